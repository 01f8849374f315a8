"""A table's columns, as text and as numbers. The caller adds the source's name to errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.io.aliases import TableSource
from windopt_pymoo.io.messages import first_few
from windopt_pymoo.io.tables.body import read_body
from windopt_pymoo.io.tables.columns import Column
from windopt_pymoo.io.tables.header import Choice, Header, choose_columns, read_header
from windopt_pymoo.io.tables.numbers import (
    GAPS,
    compass_points,
    decimal_mark,
    loose_numbers,
    number_in,
    plain_numbers,
    sexagesimal,
)
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.writing import unescaped


class Cells(NamedTuple):
    """One column of a table as text, with its heading and its unit."""

    column: Column
    heading: str
    unit: str | None
    texts: list[str]


@dataclass(frozen=True)
class Table:
    """The columns that were asked for and found, by their names. `unused` has the others by their headings."""

    source: str
    columns: dict[str, Cells]
    lines: Sequence[int]
    unused: dict[str, list[str]]
    reading: Reading
    delimiter: str | None

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def texts(self, name: str) -> Sequence[str]:
        """Return a column as text. Raise if a cell is empty."""
        if "" in (cells := self._cells(name).texts):
            raise InputError(f"line {self.lines[cells.index('')]}: {name} is empty. Fill it in, or remove the row")
        return [unescaped(cell) for cell in cells]

    def numbers(self, name: str) -> Floats:
        """Return a column as finite numbers in the package's units. Raise if it has a gap."""
        values, factor = self.as_written(name)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            cell = self.columns[name].texts[row]
            raise InputError(
                f"line {self.lines[row]}: {name} is {f'{cell!r}' if cell else 'empty'}. Fill it in, or remove the row"
            )
        return values * factor

    def numbers_or_nan(self, name: str) -> Floats:
        """Return a column as numbers in the package's units, with NaN for gaps."""
        return np.multiply(*self.as_written(name))

    def loose_numbers(self, name: str) -> Floats:
        """Return a column's numbers in the file's unit, with NaN for every cell that is not a bare number."""
        return loose_numbers(self.columns[name].texts)

    def as_written(self, name: str, also_gaps: Sequence[str] = ()) -> tuple[Floats, float]:
        """Return a column's numbers in the file's unit, with NaN for gaps, and the factor to the package's unit."""
        column, heading, unit, cells = self._cells(name)
        units = column.units or {}
        if unit is not None and unit not in units:
            known = ", ".join({factor: each for each, factor in reversed(list(units.items()))}.values())
            raise InputError(
                f"the column '{heading}' has the unknown unit '{unit}'. Write one of {known}; "
                f"or give it in a mapping: columns: {{{name}: HEADING [UNIT]}}"
            )
        if (values := plain_numbers(cells, self._mark)) is not None:
            return values, units.get(unit or "", 1)
        distinct = dict.fromkeys(cells)
        with located(f"the column '{heading}'"):
            points = compass_points(cell for cell in distinct if cell[:1].isalpha()) if name == "direction" else {}
        points |= sexagesimal(distinct) if name in ("longitude", "latitude") else {}
        known_values: dict[str, float] = {}
        factors = {units[unit]} if unit else set()
        for cell in distinct:
            if cell.lower() in GAPS or cell.lower() in also_gaps:
                known_values[cell] = np.nan
                continue
            found = (points[cell], "deg") if cell in points else number_in(cell, self._mark, units)
            if found is None:
                mark = "comma, as elsewhere in the table" if self._mark == "," else "point"
                raise InputError(
                    f"line {self.lines[cells.index(cell)]}: {name} is '{cell[:40]}', which is not a number. "
                    f"Write one with a decimal {mark}"
                )
            known_values[cell], own_unit = found
            if own_unit or (known_values[cell] and not unit):  # a bare zero suits any unit
                factors.add(units[own_unit] if own_unit else 1)
        if len(factors) > 1:
            raise InputError(f"the column '{heading}' mixes units. Give one, in its heading")
        with_point = (cell for cell in distinct if cell.count(".") == 1 and "," not in cell)
        if self._mark == "," and (dotted := next(with_point, None)):
            note(f"{self.source}: decimals have a comma, so {name} '{dotted}' is read as {known_values[dotted]:.0f}")
        return np.fromiter(map(known_values.__getitem__, cells), np.float64, len(cells)), next(iter(factors), 1)

    def only_rows(self, kept: NDArray[np.bool_]) -> "Table":
        """Return a table with only the rows where `kept` is true."""
        columns = {name: each._replace(texts=list(compress(each.texts, kept))) for name, each in self.columns.items()}
        unused = {heading: list(compress(texts, kept)) for heading, texts in self.unused.items()}
        return replace(self, columns=columns, lines=list(compress(self.lines, kept)), unused=unused)

    def with_cells(self, name: str, **changes: Any) -> "Table":
        """Return a table in which some fields of one column's `Cells` are changed, if it has that column."""
        columns = {key: each._replace(**changes) if key == name else each for key, each in self.columns.items()}
        return replace(self, columns=columns)

    def without_unused(self, *headings: str) -> "Table":
        """Return a table without these unused columns, so that `note_unused` does not list them."""
        return replace(self, unused={other: texts for other, texts in self.unused.items() if other not in headings})

    def marking_unused(self, *names: str) -> "Table":
        """Return a table in which these columns, if it has them, count as unused."""
        columns = {name: each for name, each in self.columns.items() if name not in names}
        still_used = {each.heading for each in columns.values()}
        headings = [self.columns[name].heading for name in names if name in self]
        unused = self.unused | {heading: list[str]() for heading in headings if heading not in still_used}
        return replace(self, columns=columns, unused=unused)

    def note_unused(self, *also: str) -> None:
        """Give a note that lists the unused columns. `also` names columns that were found but are not needed."""
        if names := [*self.unused, *(self.columns[name].heading for name in also if name in self)]:
            note(f"{self.source}: these columns are not used: {first_few(names, 20)}")

    @cached_property
    def _mark(self) -> str:
        numeric = ((name, each.texts) for name, each in self.columns.items() if each.column.units)
        return self.reading.decimal or decimal_mark(numeric, self.delimiter)

    def _cells(self, name: str) -> Cells:
        if name not in self:
            headings = ", ".join([*(each.heading for each in self.columns.values()), *self.unused][:30])
            raise InputError(
                f"there is no column '{name}'. The columns are: {headings}. "
                f"If one of them is it, say so: columns: {{{name}: HEADING}}"
            )
        return self.columns[name]


def read_table(source: TableSource, known: Sequence[Column], reading: Reading | None = None) -> Table:
    """Read the `known` columns of a file or a DataFrame. The caller should then call `Table.note_unused`."""
    header = read_header(source, known, reading or Reading())
    return read_columns(header, choose_columns(header, known))


def read_columns(header: Header, chosen: Mapping[str, Choice]) -> Table:
    """Read the `chosen` columns under a header. The keys of `chosen` become their names in the table."""
    units = {name: header.unit_of(each) for name, each in chosen.items()}
    body = read_body(header, list(chosen.values()))
    columns = {
        name: Cells(each.column, each.heading, units[name], texts)
        for (name, each), texts in zip(chosen.items(), body.texts, strict=True)
    }
    taken = {each.column_index for each in chosen.values()}
    others = {index: heading for index, heading in enumerate(header.headings) if heading and index not in taken}
    unused = {heading: [row[index] for row in body.rows] for index, heading in others.items()}
    return Table(header.source, columns, body.lines, unused, header.reading, header.sheet.delimiter)
