"""Tables with a header row, separated by commas, semicolons or tabs."""

import csv
import difflib
import io
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.io.text import PathLike, read_text, write_text

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Table:
    """Cells as text, under lower-case column names. Messages leave the file's name to the caller."""

    columns: dict[str, Sequence[str]]
    lines: Sequence[int]
    decimal_comma: bool
    unused: dict[str, Sequence[str]]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def texts(self, name: str) -> Sequence[str]:
        """A column in which no cell is empty."""
        if name not in self:
            raise InputError(
                f"there is no column '{name}'. The columns are: {', '.join([*self.columns, *self.unused])}"
            )
        cells = self.columns[name]
        if "" in cells:
            raise InputError(f"line {self.lines[cells.index('')]}: {name} is empty. Fill it in, or remove the row")
        return cells

    def numbers(self, name: str) -> Floats:
        """A column of finite numbers."""
        cells = self.texts(name)
        plain = [cell.replace(",", ".") for cell in cells] if self.decimal_comma else cells
        for line, cell, text in zip(self.lines, cells, plain, strict=True):
            if not _NUMBER.fullmatch(text) or (self.decimal_comma and "." in cell):
                mark = "comma, as elsewhere in the file," if self.decimal_comma else "point"
                raise InputError(
                    f"line {line}: {name} is '{cell[:40]}', which is not a number. "
                    f"Write one with a decimal {mark} and no unit or thousands separator"
                )
        return np.array(plain, dtype=np.float64)


def read_table(path: PathLike, known: Collection[str]) -> Table:
    """Read a table. Blank lines are skipped, and so are lines that start with # above the header.

    A column that is not `known` is refused if its name is close to a missing one, and otherwise noted.
    """
    text = read_text(path)
    first = next((line for line in text.split("\n") if line.strip(' \t,;"') and not line.lstrip().startswith("#")), "")
    delimiter = max(",;\t", key=first.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        stripped = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    # Comments end at the header. Below it, a first cell such as #DIV/0! must not make its row vanish.
    rows = list(dropwhile(lambda each: each[1][0].startswith("#"), (each for each in stripped if any(each[1]))))
    if not rows:
        raise InputError(f"the file is empty. It needs a header with columns among: {', '.join(known)}")
    (header_line, header), *body = rows
    names = [re.sub(r"[\s-]+", "_", name.lower()) for name in header]
    _check_header(path, header_line, names, known)
    if not body:
        raise InputError("there are no rows below the header")
    for line, row in body:
        if any(row[len(names) :]) or any(names[len(row) :]):
            raise InputError(f"line {line} has {len(row)} values under {len(names)} columns")
        if any(
            cell and not name for name, cell in list(zip(names, row, strict=False))[1:]
        ):  # the first may be an index
            raise InputError(f"line {line} has a value in a column with no name. Name the column, or remove it")
    cells_of: dict[str, Sequence[str]] = {name: [row[i] for _, row in body] for i, name in enumerate(names) if name}
    columns = {name: cells for name, cells in cells_of.items() if name in known}
    unused = {name: cells for name, cells in cells_of.items() if name not in known}
    with_comma = [cell for cells in columns.values() for cell in cells if "," in cell and cell[-1].isdigit()]
    decimal_comma = delimiter != "," and bool(with_comma)
    if decimal_comma and all(_THOUSANDS.fullmatch(cell) for cell in with_comma):
        raise InputError(f"the comma in '{with_comma[0]}' may mark decimals or thousands. Use decimal points alone")
    return Table(columns, [line for line, _ in body], decimal_comma, unused)


def _check_header(path: PathLike, line: int, names: list[str], known: Collection[str]) -> None:
    if not set(names) & set(known):
        raise InputError(
            f"line {line} must be a header with columns among: {', '.join(known)}. It reads: {', '.join(names)[:80]}"
        )
    others = [name for name in names if name and name not in known]
    missing = [name for name in known if name not in names]
    for name in others:
        bare = re.split(r"_*[(\[]", name)[0]  # without a unit in brackets
        if close := difflib.get_close_matches(bare, missing, n=1, cutoff=0.7):
            raise InputError(f"unknown column '{name}'. Did you mean '{close[0]}'? Units are m, m/s, kW and degrees")
    for name in known:
        if names.count(name) > 1:
            raise InputError(f"the column '{name}' appears {names.count(name)} times")
    if others:
        note(f"{path}: these columns are not used: {', '.join(others)}")


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file. Floats get the digits that read back exactly."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([header, *rows])
    write_text(path, buffer.getvalue())
