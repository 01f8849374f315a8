"""CSV files in which a spreadsheet finds no formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from windopt_pymoo.io.text import PathLike, write_text

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escaped(cell: Any) -> Any:
    """Text that would pass for a formula gets an apostrophe in front."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unescaped(cell: str) -> str:
    """The reverse of `escaped`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Floats get the digits that read back exactly."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(escaped, row) for row in [header, *rows])
    write_text(path, buffer.getvalue())


def write_frame(path: PathLike, frame: Any, **options: Any) -> None:
    """A DataFrame, with the options of its `to_csv`."""
    texts = {name: values.map(escaped) for name, values in frame.items() if values.dtype.kind == "O"}
    safe = frame.copy()
    for name, values in texts.items():
        safe[name] = values
    write_text(path, safe.rename(columns=escaped).to_csv(lineterminator="\n", **{"index": False} | options))
