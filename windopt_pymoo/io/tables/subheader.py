"""The rows between a table's header and its data, in which loggers give units, statistics and heights."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from windopt_pymoo.io.tables.columns import Column, is_remark
from windopt_pymoo.io.tables.headings import joined_words, words

_DASHES = {"-", "[-]"}  # for no unit. A column of text may have nothing in their place.
_MOST_ROWS = 6
_HEIGHT = re.compile(r"(\d{1,3}(?:[.,]\d+)?) ?(m)?")
_LEAST_PRESSURE = {"atm": 0.5, "bar": 0.5, "kpa": 50, "hpa": 500, "mb": 500, "mbar": 500, "pa": 50_000}
"""Half an atmosphere, in each unit."""


@dataclass
class Subheader:
    """The rows between a header and the data. Columns are identified by their index, counted from 0."""

    last_line: int
    """The line of the last such row, or that of the header if there is none."""
    rows: dict[int, list[str]] = field(default_factory=dict)
    """The rows with units or statistics, by their line numbers."""
    names: dict[int, str] = field(default_factory=dict)
    """The headings in a second header."""
    heights: dict[int, float] = field(default_factory=dict)

    def remarks(self, index: int) -> list[tuple[int, str]]:
        """Return the units and statistics under one heading, each with its line."""
        return [(line, row[index]) for line, row in self.rows.items() if index < len(row) and row[index]]


def read_subheader(
    head: Sequence[tuple[int, list[str]]],
    header_line: int,
    headings: Sequence[str],
    columns: Mapping[int, Column],
    has_heights: bool,
) -> Subheader:
    """Read the rows after the header, until the data begin.

    `columns` are the known columns that the headings name, by index. `has_heights` says that the file's format always
    has a row of heights under its units.
    """
    found = Subheader(header_line)
    names: dict[int, str] = {}
    is_wind = any(column.name == "direction" for column in columns.values())
    for line, raw_row in head[header_line : header_line + _MOST_ROWS]:
        row = [cell.strip() for cell in raw_row]
        cells = {index: row[index] for index in columns if index < len(row) and row[index]}
        remarks = {index for index, cell in cells.items() if is_remark(cell, columns[index])}
        has_values = any(re.match(r"[^a-zA-Z]*\d", cell) for index, cell in cells.items() if index not in remarks)
        may_be_empty = {index for index, column in columns.items() if not column.units and set(row) <= {"", *_DASHES}}
        is_dashes = cells.keys() >= columns.keys() - may_be_empty and set(cells.values()) <= _DASHES
        if not any(row):
            continue
        if has_values:
            if not is_wind or found.heights or not _is_heights(row, headings, found, has_heights):
                break
            found.heights = _heights(row)
        elif remarks or is_dashes:
            found.rows[line] = row
        else:  # a second header if units follow, and else a row of data with gaps
            names = dict(enumerate(row))
            continue
        found.last_line, found.names = line, names
    return found


def _heights(row: Sequence[str]) -> dict[int, float]:
    numbers = {index: _HEIGHT.fullmatch(cell) for index, cell in enumerate(row)}
    return {index: float(number[1].replace(",", ".")) for index, number in numbers.items() if number}


def _is_heights(row: Sequence[str], headings: Sequence[str], above: Subheader, has_heights: bool) -> bool:
    """Return whether a row gives the height of each column, as in the files of NREL's System Advisor Model."""
    heights = _heights(row)
    others = [cell for index, cell in enumerate(row) if cell and index not in heights]
    if others:
        return len(others) == 1 and bool(heights) and bool({"height", "heights", "altura"} & set(words(others[0])))
    if all(row[index].endswith("m") for index in heights):
        return True
    if not above.rows:
        return False
    is_one_height = len(heights) > 2 and len(set(heights.values())) == 1 and 0 < heights[min(heights)] <= 300
    return has_heights or is_one_height or _has_impossible_pressure(heights, headings, above)


def _has_impossible_pressure(numbers: Mapping[int, float], headings: Sequence[str], above: Subheader) -> bool:
    """Return whether a column of pressures has a number that is impossible as a pressure but usual as a height."""
    for index, number in numbers.items():
        if index < len(headings) and headings[index].lower().startswith("pres") and 2 <= number <= 300:
            lower_bounds = [_LEAST_PRESSURE.get(joined_words(unit)) for _, unit in above.remarks(index)]
            if any(least and not least < number < 2.4 * least for least in lower_bounds):
                return True
    return False
