"""A table's columns, as text and as numbers. Messages leave the source's name to the caller."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.io.tables.columns import ANGLE, Column, is_remark, unit_in
from windopt_pymoo.io.tables.header import choose_columns, find_header
from windopt_pymoo.io.tables.numbers import GAPS, compass_points, decimal_mark, number_in, plain_numbers, sexagesimal
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.sheets import Sheet, name_of, sheets_of
from windopt_pymoo.io.tables.writing import unescaped

_SUMMARY = re.compile(r" *((grand |sub)?total(s|es)?|suma?|average|mean|promedio|media):? *", re.IGNORECASE)
_SAMPLE = 20_000  # rows, up to which the unused columns are kept too


class Cells(NamedTuple):
    """A column as the table has it."""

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
        """A column in which no cell is empty."""
        if "" in (cells := self._cells(name).texts):
            raise InputError(f"line {self.lines[cells.index('')]}: {name} is empty. Fill it in, or remove the row")
        return [unescaped(cell) for cell in cells]

    def numbers(self, name: str) -> Floats:
        """A column of finite numbers, in the package's units."""
        values, factor = self.as_written(name)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            cell = self.columns[name].texts[row]
            raise InputError(
                f"line {self.lines[row]}: {name} is {f'{cell!r}' if cell else 'empty'}. Fill it in, or remove the row"
            )
        return values * factor

    def as_written(self, name: str, also_gaps: Sequence[str] = ()) -> tuple[Floats, float]:
        """A column's numbers with NaN for its gaps, and the factor to the package's units."""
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
        known_values, factors, bare = dict[str, float](), {units[unit]} if unit else set(), None
        for cell in distinct:
            if cell.lower() in GAPS or cell.lower() in also_gaps:
                known_values[cell] = np.nan
                continue
            found = (points[cell], next(iter(ANGLE))) if cell in points else number_in(cell, self._mark, units)
            if found is None:
                mark = "comma, as elsewhere in the table" if self._mark == "," else "point"
                raise InputError(
                    f"line {self.lines[cells.index(cell)]}: {name} is '{cell[:40]}', which is not a number. "
                    f"Write one with a decimal {mark}"
                )
            known_values[cell], bare = found[0], cell if found[0] and not (found[1] or unit) else bare
            factors |= {units[found[1]]} if found[1] else set()
        if len(factors | ({1} if bare else set())) > 1:
            raise InputError(f"the column '{heading}' mixes units. Give one, in its heading")
        if self._mark == "," and (
            dotted := next((cell for cell in distinct if cell.count(".") == 1 and "," not in cell), None)
        ):
            note(f"{self.source}: decimals have a comma, so {name} '{dotted}' is read as {known_values[dotted]:.0f}")
        return np.fromiter(map(known_values.__getitem__, cells), np.float64, len(cells)), next(iter(factors), 1)

    def note_unused(self, *also: str) -> None:
        """Tell which columns are left aside, with some that were found but are of no use."""
        if names := [*self.unused, *(self.columns[name].heading for name in also if name in self)]:
            note(f"{self.source}: these columns are not used: {', '.join(names[:20])}{', ...' * (len(names) > 20)}")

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


def read_table(source: Any, known: Sequence[Column], reading: Reading | None = None) -> Table:
    """The `known` columns of a file or a DataFrame. The caller should `note_unused`."""
    reading, name = reading or Reading(), name_of(source)
    for key in reading.columns:
        if key not in (names := [column.name for column in known]):
            raise InputError(f"columns has the unknown key '{key}'. {suggest(key, names)}")
    sheet, line, header = find_header(sheets_of(source, reading.sheet, reading.encoding), known, reading)
    place = f"{name}, sheet {sheet.name}" if sheet.name else name
    above = [row for at, row in sheet.head if at < line and "".join(row).strip(" \t,;")]
    if titles := sum(not "".join(row).lstrip().startswith(("#", "sep=")) for row in above):
        note(f"{place}: the header is on line {line}; rows above it that were skipped: {titles}")
    chosen = choose_columns(place, header, known, reading)
    for at, row in sheet.head[line : line + 3]:  # units and the like, in rows of their own
        cells = {key: row[each.index].strip() for key, each in chosen.items() if each.index < len(row)}
        remarks = [key for key, cell in cells.items() if cell and is_remark(cell, chosen[key].column)]
        is_blank = all(cell in ("-", "[-]") for cell in cells.values())
        if not (remarks or is_blank) or any(
            re.search(r"^[^a-zA-Z]*\d", cell) for key, cell in cells.items() if key not in remarks
        ):
            break
        for key in (key for key, cell in cells.items() if cell and chosen[key].column.units):
            column, _, own = chosen[key]
            units, unit = column.units or {}, unit_in(f"[{cells[key]}]", column)
            if own and unit and own in units and unit in units and units[own] != units[unit]:
                raise InputError(f"the column '{header[chosen[key].index]}' has another unit on line {at}. Keep one")
            chosen[key] = chosen[key]._replace(unit=own or unit)
        line = at
    lines, texts, sample = _body(place, sheet, line, header, [each.index for each in chosen.values()])
    columns = {
        key: Cells(each.column, header[each.index], each.unit, cells)
        for (key, each), cells in zip(chosen.items(), texts, strict=True)
    }
    taken = {each.index for each in chosen.values()}
    unused = {text: [row[i] for row in sample] for i, text in enumerate(header) if text and i not in taken}
    return Table(place, columns, lines, unused, reading, sheet.delimiter)


def _body(
    source: str, sheet: Sheet, after: int, header: list[str], places: list[int]
) -> tuple[list[int], list[list[str]], list[list[str]]]:
    """The lines of the rows, the cells at some places, and the rows themselves unless they are many."""
    width = max(i for i, text in enumerate(header) if text) + 1
    nameless = [i for i in range(1, width) if not header[i]]  # the first may be an index
    lines, sample, texts = list[int](), list[list[str]](), [list[str]() for _ in places]
    comments, tail = list[int](), deque[tuple[int, list[str]]](maxlen=5)
    pairs, first = list(zip(places, texts, strict=True)), header[places[0]]
    for line, row in sheet.rows_after(after):
        if not "".join(row).strip():
            continue
        if row[0].startswith("# "):  # a first cell such as #DIV/0! is no comment
            comments.append(line)
            continue
        if len(row) != width or nameless:
            row = row + [""] * (width - len(row)) if sheet.delimiter is None else row
            if len(row) < width or "".join(row[len(header) :]).strip():
                cure = (
                    "With decimal commas, put semicolons between the columns"
                    if len(row) > width
                    else "Mend or remove it"
                )
                raise InputError(f"line {line} has {len(row)} values under {width} columns. {cure}")
            if "".join([*(row[i] for i in nameless), *row[width:]]).strip():
                raise InputError(f"line {line} has a value in a column with no name. Name the column, or remove it")
        if row[places[0]] == first and [cell.strip() for cell in row[:width]] == header[:width]:
            continue  # files that were joined repeat their header
        for place, cells in pairs:
            cells.append(row[place].strip())
        lines.append(line)
        tail.append((line, row))
        if len(lines) <= _SAMPLE:
            sample.append(row)
    if comments:
        note(f"{source}: rows that begin with '# ' are skipped: {len(comments)}, from line {comments[0]}")
    for line, row in tail:
        if labels := [cell for cell in row if _SUMMARY.fullmatch(cell)]:
            raise InputError(f"line {line} is no data, but a row of '{labels[0].strip()}'. Remove it")
    if not lines:
        raise InputError("there are no rows below the header")
    return lines, texts, sample if len(lines) <= _SAMPLE else []
