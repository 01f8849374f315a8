"""Measured wind in a table: its gaps, loggers' codes, calms and times."""

import re

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.wind import FASTEST_WIND
from windopt_pymoo.io.tables.dates import readings
from windopt_pymoo.io.tables.table import Table

_RANGES = {
    "speed": (0.0, FASTEST_WIND),
    "direction": (-360, 720),
    "u": (-FASTEST_WIND, FASTEST_WIND),
    "v": (-FASTEST_WIND, FASTEST_WIND),
    "turbulence_intensity": (0, 100),
}
_CODE = re.compile(r"-?(9{2,}(\.9+)?|[67]999|8888|3276[78]|65535)")
_NO_DIRECTION = ("calm", "calma", "c", "vrb", "var", "variable")


def measured(table: Table, name: str, quantity: str) -> Floats:
    """A column with NaN for each gap and code. A code is a number such as -999 or 99.9 that the wind cannot have."""
    values, factor = table.as_written(name, _NO_DIRECTION if quantity == "direction" else ())
    values[np.isin(values, table.reading.missing)] = np.nan
    lowest, highest = _RANGES[quantity]
    distinct = np.unique(values[~np.isnan(values)])
    if quantity == "direction" and np.sum(distinct < -5) < 10:  # they are not counted from -180, so -99 is none
        lowest = -98 if all(_CODE.fullmatch(f"{each:g}") for each in distinct[distinct < -98]) else lowest
        if distinct[distinct < 0].tolist()[-1:] == [-1] and len(values) > 20:
            note(f"{table.source}: a direction of -1 is read as 359°. If it marks a gap, set missing: [-1]")
    elif (
        quantity == "speed"
        and len(distinct) > 20
        and distinct[-2] < 0.75 * distinct[-1]
        and _CODE.fullmatch(f"{distinct[-1]:g}")
    ):
        highest = min(highest, distinct[-2] * factor)  # 99.9 km/h is a wind, but not far above all others
    if (
        quantity == "direction"
        and table.columns[name].unit is None
        and len(distinct) > 50
        and 6 < np.ptp(distinct) < 6.3
    ):
        raise InputError(f"the column '{table.columns[name].heading}' spans 2π. For radians, add [rad] to its heading")
    outside = (values * factor < lowest) | (values * factor > highest)
    for value in np.unique(values[outside]):
        if not _CODE.fullmatch(f"{value:.10g}"):
            raise InputError(
                f"line {table.lines[int(np.argmax(values == value))]}: {name} is {value:g}, which no wind has. Check "
                f"the unit in the heading; or, if it marks a gap, set missing: [{value:g}]"
            )
    return np.where(outside, np.nan, values * factor)


def complete_rows(table: Table, speed: Floats, direction: Floats) -> NDArray[np.bool_]:
    """The rows that have no gap, with a note on the others. A calm needs no direction, and is given north."""
    direction[(speed == 0) & np.isnan(direction)] = 0
    kept = ~np.isnan(speed + direction)
    if not kept.any():
        raise InputError("every row has a gap or a logger's code")
    if not kept.all():
        note(
            f"{table.source}: {np.sum(~kept):,} of {len(kept):,} rows have a gap or a logger's code and are dropped; "
            f"the first is on line {table.lines[int(np.argmin(kept))]}"
        )
    return kept


def check_times(table: Table) -> None:
    """Note what makes rows of equal weight misleading: times that are missing, repeated or unevenly spaced."""
    columns = [table.columns[name].texts for name in ("date", "time") if name in table]
    if not columns or len(table.lines) < 3:
        return
    is_split = (
        len(columns) == 2
        and ":" in columns[1][0]
        and not re.search("[1-9]", columns[0][0].partition(" ")[2][:8] * (":" in columns[0][0]))
    )
    cells = (
        [f"{day.removesuffix(' 00:00:00')} {clock}" for day, clock in zip(*columns, strict=True)]
        if is_split
        else columns[0]
    )
    if not (found := readings(cells)):
        if not cells[0].replace(".", "").replace(",", "").isdigit():
            note(f"{table.source}: not all times can be read as dates, so they are not checked for gaps")
        return
    # The order of day and month changes no result. Of two that fit, the one in which time runs more evenly is reported.
    order, seconds = min(found.items(), key=lambda each: np.abs(np.diff(each[1])).sum())
    steps = np.diff(np.sort(seconds))
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    if not len(lengths):
        return
    usual, remarks = lengths[counts.argmax()], []
    if missing := int(np.maximum(np.round(steps / usual) - 1, 0).sum()):
        remarks.append(f"{missing:,} steps of {usual / 60:g} min have no row")
    if shorter := np.sum((steps > 0) & (steps < 0.75 * usual)):
        remarks.append(f"{shorter:,} steps are shorter than {usual / 60:g} min")
    if repeated := np.sum(steps == 0):
        remarks.append(f"{repeated:,} rows repeat a time")
    if remarks:
        how = f" (with dates read {order})" * bool(order)
        note(f"{table.source}: {', and '.join(remarks)}{how}. Every row weighs the same")
