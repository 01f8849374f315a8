"""WAsP's generalised wind climates (.lib), which are also what the Global Wind Atlas gives for a point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float, column
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.wind import WeibullWind
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.climate import Climate, full_total, sector_centres
from windopt_pymoo.io.lines import Line, lines_of
from windopt_pymoo.io.messages import listed_numbers
from windopt_pymoo.io.text import PathLike, read_text

# m. WAsP writes the roughness of water as 0, and computes with this value.
_WATER_ROUGHNESS = 0.0002


class _Atlas(NamedTuple):
    """The tables of a file. Roughness lengths and heights are in m."""

    roughnesses: Floats
    heights: Floats
    percentages: Floats  # [roughness, sector]
    weibull_a: Floats  # [roughness, height, sector]
    weibull_k: Floats  # [roughness, height, sector]


def read_lib(path: PathLike, options: KeywordArguments) -> Climate:
    """Read the Weibull sectors for the `roughness` and the `reference_height`, both in m, in `options`.

    Between the file's tables, the frequencies, A and k are linear in the logarithms of the roughness and the height.
    The roughness is also used for the log law, unless a `shear_exponent` is given.
    """
    atlas = _read_atlas(lines_of(read_text(path)))
    choices = {"roughness": atlas.roughnesses, "reference_height": atlas.heights}
    missing = [key for key, values in choices.items() if options.get(key) is None and len(values) > 1]
    if missing:
        raise InputError(
            f"the file has climates for the roughness lengths {listed_numbers(atlas.roughnesses)} m, and the heights "
            f"{listed_numbers(atlas.heights)} m. Give the wind a {' and a '.join(missing)}. The roughness is that of "
            "the ground around the site (0 for water), and the best reference_height is the hub height"
        )
    roughness = max(_take_choice(options, "roughness", atlas.roughnesses), _WATER_ROUGHNESS)
    height = _take_choice(options, "reference_height", atlas.heights)

    by_roughness = _log_weights(roughness, np.maximum(atlas.roughnesses, _WATER_ROUGHNESS))
    by_height = _log_weights(height, atlas.heights)
    is_between = np.count_nonzero(by_roughness) > 1 or np.count_nonzero(by_height) > 1
    law = "the log law" if options.get("shear_exponent") is None else "the shear_exponent"
    note(
        f"{path}: the climate at {height:g} m for a roughness of {roughness:g} m is "
        f"{'interpolated between the tables' if is_between else 'used'}, and other heights follow from {law}. It is a "
        "generalised climate, for flat, uniform ground: hills, obstacles and changes of roughness are left out"
    )

    # A sector with no wind may have zeros for A and k, which must not enter a mean.
    weights = by_roughness[:, None, None] * by_height[:, None] * (atlas.weibull_a > 0)
    weights /= np.maximum(weights.sum(axis=(0, 1)), np.finfo(float).tiny)
    percentages = by_roughness @ atlas.percentages
    arguments = {
        "direction": sector_centres(atlas.percentages.shape[1]),
        "probability": percentages / full_total(percentages),
        "weibull_a": (weights * atlas.weibull_a).sum(axis=(0, 1)),
        "weibull_k": (weights * atlas.weibull_k).sum(axis=(0, 1)),
        "reference_height": height,
    }
    if options.get("shear_exponent") is None:
        options["roughness"] = roughness
    return Climate(WeibullWind, arguments)


def _read_atlas(lines: list[Line]) -> _Atlas:
    """Return the tables that follow the title, the three counts, the roughness lengths and the heights."""
    if not _starts_with_counts(lines):  # The title may be blank.
        lines = lines[1:]
    if len(lines) < 4:
        raise InputError("a .lib file has a title, three counts, the roughness lengths, the heights, and their tables")
    counts = lines[0].numbers()
    if len(counts) != 3 or counts.min() < 1 or (counts % 1).any():
        raise InputError(f"line {lines[0].number} must count the roughness lengths, the heights and the sectors")
    roughness_count, height_count, sectors = (int(count) for count in counts)
    roughnesses = column("the roughness lengths", lines[1].numbers(roughness_count), at_least=0)
    heights = column("the heights", lines[2].numbers(height_count), above=0)
    if (np.diff(np.maximum(roughnesses, _WATER_ROUGHNESS)) <= 0).any() or (np.diff(heights) <= 0).any():
        raise InputError("the roughness lengths and the heights must each increase")

    rows = list(_rows(lines[3:], sectors))
    needed = roughness_count * (1 + 2 * height_count)
    if len(rows) != needed:
        raise InputError(
            f"the file has {len(rows)} rows of {sectors} sectors, and needs {needed}: for each roughness length the "
            "frequencies, and then A and k for each height. Is it cut off?"
        )
    tables = np.reshape(rows, (roughness_count, -1, sectors))
    if tables.min() < 0:
        raise InputError("no frequency, A or k may be negative")
    return _Atlas(roughnesses, heights, tables[:, 0], tables[:, 1::2], tables[:, 2::2])


def _starts_with_counts(lines: list[Line]) -> bool:
    """Return whether the first line has three counts, of which the first is that of the values on the second line."""
    return len(lines) > 1 and lines[0].has_numbers(3) and lines[1].has_numbers(lines[0].numbers()[0])


def _rows(lines: list[Line], sectors: int) -> Iterator[list[float]]:
    """Yield rows with a value for each sector. A long row may run over several lines."""
    row: list[float] = []
    first_line = 0
    for line in lines:
        if not row:
            first_line = line.number
        row.extend(line.numbers())
        if len(row) > sectors:
            break
        if len(row) == sectors:
            yield row
            row = []
    if row:
        raise InputError(f"the row that starts on line {first_line} needs one number for each of {sectors} sectors")


def _take_choice(options: KeywordArguments, key: str, values: Floats) -> float:
    """Remove an option from `options`, check it against the file's range, and return it. The default is `values[0]`."""
    given = options.pop(key, None)
    if given is None:
        return float(values[0])
    chosen = check_float(key, given, at_least=0)
    lowest = 0 if values[0] <= _WATER_ROUGHNESS else values[0]
    if not lowest <= chosen <= values[-1]:
        advice = ": the wind's shear then carries the speeds to the hubs" if key == "reference_height" else ""
        raise InputError(
            f"a {key} of {chosen:g} m is beyond the file's tables, which are for {listed_numbers(values)} m. "
            f"Give one within their range{advice}"
        )
    return chosen


def _log_weights(value: float, nodes: Floats) -> Floats:
    """Return the weight of each node, for an interpolation that is linear in the logarithm."""
    position = np.interp(np.log(value), np.log(nodes), np.arange(len(nodes)))
    return np.maximum(1 - np.abs(np.arange(len(nodes)) - position), 0)
