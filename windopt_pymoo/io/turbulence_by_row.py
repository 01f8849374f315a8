"""What ``turbulence_intensity: by_row`` makes of the turbulence in a wind's own file, whatever its format."""

from collections.abc import Mapping

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import counted
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import FlowCases, checked_directions, sector_of
from windopt_pymoo.farm.turbulence import TurbulenceTable, size_of
from windopt_pymoo.farm.turbulence_rows import table_of_rows
from windopt_pymoo.io.climate import sector_centres

BY_ROW = "by_row"
"""The value of the option `turbulence_intensity` that keeps the variation in the wind's file."""

HINT = f"To let it vary with direction and speed, set the wind's turbulence_intensity: {BY_ROW}"
"""The end of the note that a varying turbulence intensity is replaced by its mean."""

_SHORT_SERIES = 100  # rows, which are too few for bins
_MOST_EXACT = 100_000  # pairs of a direction and a speed, beyond which flow cases are binned
_SECTORS = 12
_LIGHTEST = 2.5  # m/s: no turbine runs in lighter winds, and their measured turbulence is erratic
_FEWEST = 10  # rows of a series in a bin


def is_by_row(options: Mapping[str, object]) -> bool:
    """Return whether the options of a wind ask for the varying turbulence of its file."""
    given = options.get("turbulence_intensity")
    return isinstance(given, str) and given == BY_ROW


def turbulence_by_row(
    source: str, rows: FlowCases, intensity: Floats, is_series: bool = False
) -> float | TurbulenceTable:
    """Return the turbulence of a file's rows as a table, or as a number if it does not vary.

    The rows' probabilities may have any total, and those of 0 are left out. NaN in `intensity` is a gap. Flow cases
    keep their own values. A long series is binned, and so are flow cases that lie on no grid of a moderate size.
    """
    has_wind = (rows.probability > 0) & ~np.isnan(rows.direction + rows.speed)
    is_used = has_wind & (intensity >= 0) & (intensity <= 1)
    if not is_used.any():
        raise InputError(f"turbulence_intensity is {BY_ROW}, but no row has a turbulence intensity from 0 to 1")
    if unusable := int(np.sum(has_wind & ~is_used)):
        note(
            f"{source}: the turbulence intensity is missing or is no fraction in {counted(unusable, 'row')}. "
            "The values of the other rows stand in for those"
        )
    cases = FlowCases(checked_directions(rows.direction[is_used]), rows.speed[is_used], rows.probability[is_used])
    values = intensity[is_used]
    if not np.ptp(values):
        return round(float(values[0]), 12)
    pairs = len(np.unique(cases.direction)) * len(np.unique(cases.speed))
    if pairs <= _MOST_EXACT and not (is_series and len(values) > _SHORT_SERIES):
        return table_of_rows(cases, values)
    table = _binned(cases, values, is_series)
    sparse = f". A bin with fewer than {_FEWEST} rows takes the values of all sectors at its speed" if is_series else ""
    note(f"{source}: the turbulence intensity is averaged in bins, for {size_of(table)}{sparse}")
    return table


def _binned(cases: FlowCases, intensity: Floats, is_series: bool) -> TurbulenceTable:
    """Return the mean in each sector and each bin of 1 m/s. A series also gives the standard deviation.

    Each bin stands at the mean speed of its rows. Bins of speed that have too few rows are left out.
    """
    fewest = _FEWEST if is_series else 1
    whole_speed = np.floor(cases.speed + 0.5).astype(np.int64)
    is_windy = cases.speed >= min(_LIGHTEST, cases.speed.max())
    counts = np.bincount(whole_speed[is_windy], minlength=whole_speed.max() + 1)
    is_kept = is_windy & (counts[whole_speed] >= min(fewest, counts.max()))
    bins, member = np.unique(whole_speed[is_kept], return_inverse=True)
    weights, values = cases.probability[is_kept], intensity[is_kept]
    cell = sector_of(cases.direction[is_kept], _SECTORS) * len(bins) + member
    shape = (_SECTORS, len(bins))

    def means(quantity: Floats) -> tuple[Floats, Floats]:
        """Return the means by speed, and by sector and speed, where those of a bin with too few rows are NaN."""
        by_speed = np.bincount(member, weights * quantity) / np.bincount(member, weights)
        rows, total, weight = (np.bincount(cell, each, np.prod(shape)) for each in (None, weights * quantity, weights))
        return by_speed, np.divide(total, weight, out=np.full(len(rows), np.nan), where=rows >= fewest).reshape(shape)

    speed = means(cases.speed[is_kept])[0]
    mean, square = (np.where(np.isnan(own), of_all, own) for of_all, own in (means(values), means(values**2)))
    std = np.sqrt(np.maximum(square - mean**2, 0)) if is_series else None
    return TurbulenceTable(sector_centres(_SECTORS), speed, np.minimum(mean, 1), std)
