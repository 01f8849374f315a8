"""Checks the times of a series. They change no result, but show where giving all rows equal weight would mislead."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import note
from windopt_pymoo.io.seasons import note_uneven_seasons
from windopt_pymoo.io.tables.columns import CLOCK, DATE, Column
from windopt_pymoo.io.tables.dates import DAY, month_number, parse_times
from windopt_pymoo.io.tables.header import Choice, Header
from windopt_pymoo.io.tables.headings import words
from windopt_pymoo.io.tables.table import Table

DATE_PARTS = (
    Column("year", "yr yy yyyy ano anio"),
    Column("month", "mo mon mm mes"),
    Column("day", "dy dd dia"),
    Column("day_of_year", "doy julianday"),
    Column("hour", "hr hh"),
    Column("minute", "min mn mm minuto"),
)
_EARLIEST, _LATEST = -170 * 365 * DAY, 330 * 365 * DAY  # the years 1800 and 2300


def choose_date_parts(header: Header) -> dict[str, Choice]:
    """Choose the columns of a date that is split into several. One alone, such as "min", may mean something else."""
    chosen: dict[str, Choice] = {}
    for column in DATE_PARTS:
        taken = {each.column_index for each in chosen.values()}
        if free := [each for each in header.candidates(column) if each.column_index not in taken]:
            chosen[column.name] = free[0]
    names = chosen.keys()
    if {"year", "day_of_year"} <= names or ("month" in names and names & {"year", "day"}):
        return chosen
    if header.candidates(DATE) and ("hour" in names or header.candidates(CLOCK)):
        return {name: each for name, each in chosen.items() if name in ("hour", "minute")}
    return {}


def check_times(table: Table, kept: NDArray[np.bool_]) -> None:
    """Note times that are missing, repeated or unevenly spaced, and seasons that the `kept` rows cover unevenly."""
    if len(table.lines) < 3 or not (found := _times_of(table)):
        return
    # Of two orders of day and month that fit, the one in which time runs more evenly is reported.
    order, seconds = min(found.items(), key=lambda each: _unevenness(each[1]))
    how = f" (with dates read {order})" if order else ""
    steps = np.diff(np.sort(seconds))
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    if not len(lengths):
        return
    usual = lengths[counts.argmax()]
    if remarks := _remarks_on_steps(steps, usual):
        note(f"{table.source}: {', and '.join(remarks)}{how}. Every row weighs the same")
    if seconds.min() > _EARLIEST and seconds.max() < _LATEST and usual <= 31 * DAY:
        note_uneven_seasons(table.source + how, seconds[kept].astype(np.int64).astype("datetime64[s]"))


def _unevenness(seconds: Floats) -> float:
    return float(np.abs(np.diff(seconds)).sum())


def _remarks_on_steps(steps: Floats, usual: float) -> list[str]:
    remarks = []
    if missing := int(np.maximum(np.round(steps / usual) - 1, 0).sum()):
        remarks.append(f"{missing:,} steps of {usual / 60:g} min have no row")
    if shorter := np.sum((steps > 0) & (steps < 0.75 * usual)):
        remarks.append(f"{shorter:,} steps are shorter than {usual / 60:g} min")
    if repeated := np.sum(steps == 0):
        remarks.append(f"{repeated:,} rows repeat a time")
    return remarks


def _times_of(table: Table) -> dict[str, Floats]:
    """Return seconds since 1970, for each way to read the table's times."""
    stamps = [table.columns[name].texts for name in ("date", "time") if name in table]
    has_parts = "month" in table or "day_of_year" in table
    if has_parts and not (stamps and re.search(r"\d[-/. ]\w+[-/. ]\d", stamps[0][0])):
        found = {"": _days_from_parts(table) * DAY + _time_of_day(table)}
    elif not stamps:
        return {}
    elif "date" in table and not _has_time_of_day(stamps[0]) and (len(stamps) == 2 or "hour" in table):
        found = _joined(table)
    else:
        found = parse_times(stamps[0])
    found = {order: seconds for order, seconds in found.items() if not np.isnan(seconds).any()}
    is_counter = not has_parts and re.fullmatch(r"[\d.,]+", stamps[0][0])
    if not found and not is_counter:
        note(f"{table.source}: not all times can be read as dates, so they are not checked for gaps or for seasons")
    return found


def _has_time_of_day(dates: Sequence[str]) -> bool:
    """Return whether dates have a time too. A spreadsheet gives those that have none the time 00:00:00."""
    return any(re.search(r"\d:\d|^\d{10}|^\d{5}[.,]0*[1-9]", date.removesuffix(" 00:00:00")) for date in dates[:3])


def _joined(table: Table) -> dict[str, Floats]:
    """Return the times from a column of dates and others for the time of day."""
    dates = [date.removesuffix(" 00:00:00") for date in table.columns["date"].texts]
    if "time" in table and re.search(r"\d[-/.]\w+[-/.]\d", table.columns["time"].texts[0]):
        return parse_times(table.columns["time"].texts)  # it repeats the date
    time_of_day = _time_of_day(table)
    return {order: seconds + time_of_day for order, seconds in parse_times(dates).items()}


def _time_of_day(table: Table) -> Floats:
    """Return seconds after midnight, from a clock such as 13:10 or 1310, or from hours and minutes."""
    name = next((name for name in ("hour", "time") if name in table), None)
    if name is None:
        return np.zeros(len(table.lines))
    _, heading, _, texts = table.columns[name]
    if ":" in texts[0]:
        seconds = parse_times(texts).get("", np.full(len(texts), np.nan))
        return seconds - parse_times(["0:00"])[""]
    hours = table.loose_numbers(name)
    if "hhmm" in words(heading) or np.any(hours > 24):
        return hours // 100 * 3600 + hours % 100 * 60
    minutes = table.loose_numbers("minute") if "minute" in table else 0
    return hours * 3600 + minutes * 60


def _days_from_parts(table: Table) -> Floats:
    """Return days since 1970. WindSim heads the day of the month "date"."""

    def part(*names: str, default: float) -> Floats:
        name = next((name for name in names if name in table), None)
        return table.loose_numbers(name) if name else np.full(len(table.lines), float(default))

    if "month" in table:
        numbers = {text: month_number(text) for text in set(table.columns["month"].texts)}
        month = np.array([numbers[text] for text in table.columns["month"].texts])
        day = part("day", "date", default=1)
    else:
        month, day = np.ones(len(table.lines)), part("day_of_year", default=1)
    has_leap_day = np.any((month == 2) & (day == 29))
    year = part("year", default=2000 if has_leap_day else 2001)
    year = np.select([year < 70, year < 100], [year + 2000, year + 1900], year)
    is_date = (year > 0) & (year < 10_000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 366)
    months = np.where(is_date, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    return np.where(is_date, months.astype("datetime64[D]").astype(np.int64) + day - 1, np.nan)
