"""Measured values in a table: their gaps, loggers' codes and calms."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import FASTEST_WIND
from windopt_pymoo.io.tables.table import Table
from windopt_pymoo.io.text import ending

_NINES = re.compile(r"-?9{2,}(\.9+)?")
_CODE = re.compile(r"-?(\d)\1+(\.\1+)?|-?9\.9+|-9|-10*")  # such as 99.9, -888 or -1
_FULL_SCALES = (255, 327.67, 327.68, 655.35)  # the ends of a logger's 8 or 16 bits, the latter in hundredths
_SMALL_CODES = (-1, -9, -9.9, -9.99)  # which could also be directions
_ALWAYS_A_CODE = 900  # in any unit of speed or of angle
_GAP_TEXT = re.compile(
    r"[^\w]+|x+|_+|#.*|[+-]?(?:inf|infinity|q?nan\S*|1[.,]#.*)|m+|nd|nil|n\.?[adv]\.?|err(?:or)?|e-?rr?\d+|"
    r"missing|miss|no ?data|sin datos?|invalid|bad|void|gap|ovf|overflow|over ?range|"
    r"[+-]?9{3,}[.,][09]*|-9+[., ]999(?:[.,][09]*)?|[+-]?\d[.,]?\d*[ed]\+?0*[1-9]\d+",
    re.IGNORECASE,
)
_NO_DIRECTION = ("calm", "calma", "c", "vrb", "var", "variable")
_MEASURED = {"speed", "direction", "u", "v", "turbulence_intensity"}
_MANY = 20  # distinct speeds, from which their range shows


def without_gap_texts(table: Table) -> Table:
    """Empty the measured cells that can only mark a gap, so that they do not affect the choice of decimal mark."""
    for name in table.columns.keys() & _MEASURED:
        texts = table.columns[name].texts
        if marks := {text for text in set(texts) if _GAP_TEXT.fullmatch(text)}:
            table = table.with_cells(name, texts=["" if text in marks else text for text in texts])
    return table


def with_gaps(table: Table, name: str, also_gaps: Sequence[str] = ()) -> tuple[Floats, float]:
    """Return a column in the file's unit, with NaN for gaps and for the user's codes, and the factor of that unit."""
    values, factor = table.as_written(name, also_gaps)
    values[np.isin(values, table.reading.missing)] = np.nan
    return values, factor


def is_code(value: float) -> bool:
    """Return whether a number that no wind can have looks like a logger's mark for a gap, and not like a mistake."""
    return abs(value) >= _ALWAYS_A_CODE or abs(value) in _FULL_SCALES or bool(_CODE.fullmatch(f"{value:.6g}"))


def speeds(table: Table, name: str, is_signed: bool = False) -> Floats:
    """Return a column of speeds in m/s, with NaN for gaps and codes. `is_signed` allows negative wind components."""
    values, factor = with_gaps(table, name)
    highest = FASTEST_WIND / factor
    distinct = np.unique(values[np.abs(values) < _ALWAYS_A_CODE])
    if len(distinct) > _MANY and distinct[-2] < 0.75 * distinct[-1] and _NINES.fullmatch(f"{distinct[-1]:g}"):
        highest = min(highest, distinct[-2])  # 99.9 km/h is a wind, but not far above all others
    lowest = -FASTEST_WIND / factor if is_signed else 0
    return _without_codes(table, name, values, lowest, highest) * factor


def directions(table: Table) -> Floats:
    """Return the column of directions in degrees, with NaN for each gap and code."""
    values, factor = with_gaps(table, "direction", _NO_DIRECTION)
    _, heading, unit, _ = table.columns["direction"]
    distinct = np.unique(values[np.abs(values) < _ALWAYS_A_CODE])
    uncoded = distinct[distinct > -9]
    if unit is None and len(uncoded) > 50 and 6 < np.ptp(uncoded) < 6.3:
        raise InputError(f"the column '{heading}' spans 2π. For radians, add [rad] to its heading")
    lowest = -360 / factor
    is_from_zero = np.sum(distinct < -5) < 10  # directions that run from -180 may well be -99
    if is_from_zero and all(_NINES.fullmatch(f"{each:g}") for each in distinct[distinct < -98]):
        lowest = max(lowest, -98)
    negative = distinct[(distinct < 0) & (distinct >= lowest)]
    if len(negative) == 1 and (code := negative[0]) in _SMALL_CODES and factor == 1:
        if _marks_gaps_with(table, code):
            lowest = 0
        else:
            note(
                f"{table.source}: a direction of {code:g} is read as {code % 360:g}°. If it marks a gap, set missing: "
                f"[{code:g}]"
            )
    return _without_codes(table, "direction", values, lowest, 720 / factor) * factor


def _marks_gaps_with(table: Table, code: float) -> bool:
    """Return whether a number is known as a code: it is in WindSim's series, and in any whose speeds have it."""
    is_windsim = ending(table.source) == ".tws" or table.columns["direction"].heading == "dir:"
    return is_windsim or ("speed" in table and bool(np.any(with_gaps(table, "speed")[0] == code)))


def _without_codes(table: Table, name: str, values: Floats, lowest: float, highest: float) -> Floats:
    """Replace the values outside a range by NaN. Raise if one of them does not look like a logger's code."""
    outside = (values < lowest) | (values > highest)
    for value in np.unique(values[outside]):
        if not is_code(value):
            raise InputError(
                f"line {table.lines[int(np.argmax(values == value))]}: {name} is {value:g}, which no wind has. Check "
                f"the unit in the heading; or, if it marks a gap, set missing: [{value:g}]"
            )
    return np.where(outside, np.nan, values)


def complete_rows(table: Table, speed: Floats, direction: Floats) -> NDArray[np.bool_]:
    """Return a mask of the rows with no gap, and give a note on the others.

    A calm needs no direction, so a missing one is set to north in `direction` itself.
    """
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
