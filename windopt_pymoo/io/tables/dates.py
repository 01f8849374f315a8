"""Parses dates and times in their usual spellings."""

import math
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.io.tables.headings import words

_MONTHS = "jan ene,feb,mar,apr abr,may,jun,jul,aug ago,sep set,oct,nov,dec dic"
_MONTH = {name: number for number, names in enumerate(_MONTHS.split(","), 1) for name in names.split()}
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.? ?m\.?)? ?(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^((?:19|20)\d{6})[ T_:]?(\d\d)(\d\d)?(?:\d\d)?$")
_HOURS_BEFORE = {"a": 0, "p": 12}  # a.m. and p.m.
DAY = 86_400  # s
_EPOCH = date(1970, 1, 1).toordinal()
_EPOCH_IN_A_SPREADSHEET = 25_569


def parse_times(cells: Sequence[str]) -> dict[str, Floats]:
    """Return seconds since 1970, for each way to read the cells: "day first" and "month first", or "" for the only one.

    Times of day that have no date fall in the year 0.
    """
    is_spreadsheet_days = re.fullmatch(r"\d{5}([.,]\d+)?", cells[0])
    if is_spreadsheet_days or re.fullmatch(r"1[0-8]\d{8}([.,]\d+)?", cells[0]):  # the latter is Unix time
        try:
            numbers = np.array([cell.replace(",", ".") for cell in cells], dtype=np.float64)
        except ValueError:
            return {}
        if not np.all(np.abs(numbers) < 1e10):
            return {}
        return {"": np.round((numbers - _EPOCH_IN_A_SPREADSHEET) * DAY if is_spreadsheet_days else numbers)}
    if _COMPACT.fullmatch(cells[0]):
        cells = [_COMPACT.sub(lambda found: f"{found[1]} {found[2]}:{found[3] or '00'}", cell) for cell in cells]
    # Rows share their days and their times of day, so each is parsed once.
    day_index, clock_index = dict[str, int](), dict[str, int]()
    days, clocks = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)
    for row, cell in enumerate(cells):
        colon = cell.find(":")
        hour_digits = 2 if cell[colon - 2 : colon - 1].isdigit() else 1
        cut = len(cell) if colon < 0 else max(colon - hour_digits, 0)
        days[row] = day_index.setdefault(cell[:cut], len(day_index))
        clocks[row] = clock_index.setdefault(cell[cut:], len(clock_index))
    within = np.array([_seconds(text) for text in clock_index])[clocks]
    found = {
        order: np.array([_day(text, order == "day first") for text in day_index])[days] * DAY + within
        for order in ("day first", "month first")
    }
    found = {order: seconds for order, seconds in found.items() if not np.isnan(seconds).any()}
    is_plain = len(found) == 1 or (len(found) == 2 and np.array_equal(*found.values()))
    return {"": next(iter(found.values()))} if is_plain else found


def month_number(text: str) -> float:
    """Return a month's number from that number or from its name, or else NaN."""
    return float(text) if re.fullmatch(r"\d\d?(\.0*)?", text) else _MONTH.get(text[:3].lower(), math.nan)


def _seconds(text: str) -> float:
    if not (found := _CLOCK.fullmatch(text or "0:00")):
        return math.nan
    hour, minute, second, half, zone_hour, zone_minute = found.groups()
    hours = int(hour) % 12 + _HOURS_BEFORE[half.lower()] if half else int(hour)
    zone = math.copysign(abs(int(zone_hour)) * 60 + int(zone_minute or 0), float(zone_hour)) if zone_hour else 0
    return (hours * 60 + int(minute) - zone) * 60 + int(second or 0)


def _day(text: str, is_day_first: bool) -> float:
    parts = words(re.sub(r"^(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", text))
    if not parts:
        return -_EPOCH
    numbers = [part for part in parts if part.isdigit()]
    named_months = [_MONTH[part[:3]] for part in parts if part[:3] in _MONTH]
    if named_months and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        month = str(named_months[-1])
    elif len(numbers) == 3 and len(numbers[0]) == 4:
        year, month, day = numbers
    elif len(numbers) == 3:
        day, month, year = numbers if is_day_first else (numbers[1], numbers[0], numbers[2])
    else:
        return math.nan
    try:
        full_year = int(year) if len(year) > 2 else 1970 + (int(year) - 70) % 100  # from 1970 to 2069
        return date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return math.nan
