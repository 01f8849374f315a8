"""Whether a time series covers the months of the year evenly."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import note

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

# The share of the rows that may lie in the wrong month. In one year, a gap of two weeks misplaces 4% of them, a
# thirteenth month 7%, and a missing month 8%.
_TOLERATED_SHARE = 0.05
_MISSING, _IN_PART = 0.0, 0.5  # as counts of a month


def note_uneven_seasons(source: str, times: NDArray[np.datetime64]) -> None:
    """Name the months that a series lacks or counts more often than others, if that can bias the annual energy.

    Parameters
    ----------
    source : str
        What the note calls the series, such as its file's name.
    times : ndarray of datetime64
        The times of the rows that are used, in any order. NaT is left out.
    """
    days = times[~np.isnat(times)].astype("datetime64[D]")
    if len(days) < 2:
        return
    month_of_row = days.astype("datetime64[M]").astype(np.int64) % 12
    rows_in_month = np.bincount(month_of_row, minlength=12)
    excess_share = rows_in_month / len(days) - _DAYS_IN_MONTH / _DAYS_IN_MONTH.sum()
    if excess_share[excess_share > 0].sum() <= _TOLERATED_SHARE:
        return
    coverage = rows_in_month * _days_per_row(days) / _DAYS_IN_MONTH
    if remarks := _remarks(coverage):
        note(
            f"{source} covers the seasons unevenly: {'; '.join(remarks)}. Every row weighs the same, so the annual "
            "energy may be biased. Use whole years, or a long-term wind climate"
        )


def _days_per_row(days: NDArray[np.datetime64]) -> float:
    """Return the time in days that a typical row stands for."""
    distinct_days, rows_on_day = np.unique(days, return_counts=True)
    days_apart = np.diff(distinct_days).astype(np.int64)
    usual_days_apart = np.median(days_apart) if len(days_apart) else 1
    return float(usual_days_apart / np.median(rows_on_day))


def _remarks(coverage: Floats) -> list[str]:
    """Return a clause for each group of unusual months. `coverage` is how often the series holds each month."""
    months_by_count = defaultdict[float, list[str]](list)
    for month, times_covered in zip(_MONTHS, coverage, strict=True):
        months_by_count[_rounded(times_covered, coverage.max())].append(month)
    whole_counts = sorted(count for count in months_by_count if count >= 1)
    usual = 1.0 if 1 in whole_counts else max(whole_counts, key=lambda count: len(months_by_count[count]), default=1.0)
    remarks = [_clause(months, count) for count, months in sorted(months_by_count.items()) if count != usual]
    if remarks and usual > 1:
        remarks.append(f"the other months count {_how_often(usual)}")
    return remarks


def _rounded(times_covered: float, most: float) -> float:
    if times_covered < 0.01 * min(most, 1):  # the stamp at the end of a period may fall in the next month
        return _MISSING
    return _IN_PART if times_covered < 0.8 else round(2 * times_covered) / 2


def _clause(months: list[str], count: float) -> str:
    *others, last = months
    names = f"{', '.join(others)} and {last}" if others else last
    be, counts = ("are", "count") if others else ("is", "counts")
    if count == _MISSING:
        return f"{names} {be} missing"
    if count == _IN_PART:
        return f"{names} {be} covered only in part"
    return f"{names} {counts} {_how_often(count)}"


def _how_often(count: float) -> str:
    return "twice" if count == 2 else f"{count:g} times"
