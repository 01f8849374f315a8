"""Writes CSV files in which a spreadsheet cannot mistake text for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from windopt_pymoo.io.text import PathLike, write_text

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escaped(cell: object) -> object:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unescaped(cell: str) -> str:
    """Remove the apostrophe that `escaped` added."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file. Floats get enough digits to be read back exactly."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(escaped, row) for row in [header, *rows])
    write_text(path, buffer.getvalue())


def write_frame(path: PathLike, frame: "DataFrame", **options: object) -> None:
    """Write a DataFrame as a CSV file. `options` are passed to its `to_csv`."""
    safe = frame.copy()
    for name, values in frame.items():
        if values.dtype.kind == "O":
            safe[name] = values.map(escaped)
    write_text(path, safe.rename(columns=escaped).to_csv(lineterminator="\n", **{"index": False} | options))
