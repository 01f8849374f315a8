"""WAsP's observed wind climates (.tab): the frequency of each speed bin in each sector."""

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float, column
from windopt_pymoo.errors import InputError, note, quiet
from windopt_pymoo.farm.flow_cases import FlowCases, spread_over_sectors
from windopt_pymoo.farm.wind import WindTable
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.climate import Climate, full_total, sector_centres
from windopt_pymoo.io.lines import Line, lines_of
from windopt_pymoo.io.text import PathLike, read_text

_HEAD_CHARACTERS = 100_000
_ROUNDING = 0.02  # The share by which the total of a sector's frequencies may be off.


def is_plain_table(path: PathLike) -> bool:
    """Return whether a .tab file is only a table with tabs, whose rows are all as long as its header."""
    with quiet():  # The reader that follows gives any note on the encoding.
        head = read_text(path)[:_HEAD_CHARACTERS]
    lines = lines_of(head)
    if starts_with_position(lines) or starts_with_position(lines[1:]):
        return False
    widths = {len(row.split("\t")) for row in head.splitlines()[:4]}
    return len(widths) == 1 and widths != {1}


def starts_with_position(lines: list[Line]) -> bool:
    """Return whether the lines are a position, the count of sectors, a frequency for each, and a speed bin."""
    if len(lines) < 4 or not (lines[0].has_numbers(3) and lines[1].has_numbers(3, 4)):
        return False
    sectors = lines[1].numbers()[0]
    return lines[2].has_numbers(sectors) and lines[3].has_numbers(sectors + 1)


def read_tab(path: PathLike, options: KeywordArguments) -> Climate:
    """Read a .tab file as flow cases at the middle of each speed bin, with each sector spread over its width.

    The `direction_step`, in degrees and 1 by default, is removed from `options`.
    """
    lines = lines_of(read_text(path))
    if not starts_with_position(lines):  # The title may be blank.
        lines = lines[1:]
    if len(lines) < 4:
        raise InputError(
            "a .tab file has a title, a position, a line on its sectors, their frequencies, and speed bins"
        )
    position_line, sector_line, frequency_line, *bin_lines = lines

    height = float(position_line.numbers(3)[2])
    settings = sector_line.numbers()
    if len(settings) not in (3, 4) or settings[3:].any() or settings[0] < 1 or settings[0] % 1:
        raise InputError(
            f"line {sector_line.number} must have the sectors, a speed factor and a direction offset, and no type but 0"
        )
    sectors = int(settings[0])
    factor = check_float("the speed factor", settings[1], above=0)
    offset = settings[2]

    percentages = column("the sectors' frequencies", frequency_line.numbers(sectors), at_least=0)
    bins = np.array([line.numbers(sectors + 1) for line in bin_lines])
    edges = np.append(0, bins[:, 0])
    counts = bins[:, 1:]
    if (np.diff(edges)[1:] <= 0).any() or edges[1] < 0 or counts.min() < 0:
        raise InputError("the speed bins must increase, and no frequency may be negative")
    row, sector = np.nonzero(counts * percentages)
    totals = counts.sum(axis=0)
    if not len(row):
        raise InputError("every frequency is zero")
    _check_totals(path, totals, percentages)

    probability = percentages[sector] * counts[row, sector] / totals[sector] / full_total(percentages)
    speed = factor * (edges[row] + edges[row + 1]) / 2
    if factor != 1:
        _note_factor(path, sector_line, factor, float(np.average(speed, weights=probability)), edges)
    direction = offset + sector_centres(sectors)[sector]
    step = options.pop("direction_step", 1.0)
    cases = spread_over_sectors(FlowCases(direction, speed, probability), step, 360 / sectors)
    return Climate(WindTable, cases._asdict()).at_height(height)


def _check_totals(path: PathLike, totals: Floats, percentages: Floats) -> None:
    """Refuse a sector whose bins do not add up, which is how a file that was cut short shows."""
    has_wind = percentages > 0
    is_wrong = has_wind & (np.abs(totals / 1000 - 1) > _ROUNDING)
    if not is_wrong.any():
        return
    for whole, unit in ((100, "percent"), (1, "fractions")):
        if np.allclose(totals[has_wind], whole, rtol=_ROUNDING):
            note(f"{path}: the frequencies of each sector total {whole}, so they are read as {unit}, not per mille")
            return
    sector = int(np.argmax(is_wrong))
    raise InputError(
        f"the frequencies of sector {sector + 1} total {totals[sector]:.6g}, not 1000 per mille. Are bins missing?"
    )


def _note_factor(path: PathLike, line: Line, factor: float, mean_speed: float, edges: Floats) -> None:
    """Tell what the speed factor does, since some programs write the width of the bins in its place."""
    is_bin_width = np.isclose(edges[-1] - edges[-2], factor)
    doubt = "It equals the width of the bins, which some programs write there by mistake. " if is_bin_width else ""
    note(
        f"{path}: every speed is multiplied by the speed factor of {factor:g} on line {line.number}, which gives a "
        f"mean speed of {mean_speed:.2f} m/s. {doubt}If the bins are already in m/s, set the factor to 1, for a mean "
        f"speed of {mean_speed / factor:.2f} m/s"
    )
