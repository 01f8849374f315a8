"""Polars from tables, and from the files of XFOIL and AeroDyn."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.limits import YAML_BYTES
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.io.aliases import TableSource
from windopt_pymoo.io.file_names import stem_of
from windopt_pymoo.io.lines import Line, lines_with_decimal_points
from windopt_pymoo.io.tables.columns import ANGLE, SHARE, Column
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import read_table
from windopt_pymoo.io.tables.writing import write_table
from windopt_pymoo.io.text import PathLike, ending, is_frame, name_of, read_text
from windopt_pymoo.rotor.polar import Polar

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?0?[0-9]{1,2})?"

_ROW = re.compile(rf"\s*({NUMBER})[\s,]+({NUMBER})[\s,]+({NUMBER})((?:[\s,]+{NUMBER})*)\s*(?:!.*)?")
_KEYED = re.compile(rf"\s*({NUMBER})\s+(Re\b|Reynolds|NumAlf|NumTabs|Number of airfoil tables)", re.IGNORECASE)
_NAMED = re.compile(r"[ _.-]Re[ _=]?([0-9]{4,9}|[0-9](?:\.[0-9]+)?e0?[3-8])$", re.IGNORECASE)
_STATED = re.compile(rf"Reynolds number[ ,]+({NUMBER})")
_LOWEST_REYNOLDS = 1000  # A lower one is in millions, or has a separator of thousands.
_COLUMNS = (
    Column("alpha", "aoa angle angleattack alfa angulo anguloataque", ANGLE),
    Column("cl", "lift liftcoefficient coeficientesustentacion", SHARE),
    Column("cd", "drag dragcoefficient coeficientearrastre", SHARE),
    Column("reynolds", "re reynoldsnumber numeroreynolds", SHARE),
    Column("confidence", "analysisconfidence", SHARE),
    Column("cm", "", SHARE),
)


def read_polar(source: "TableSource | Sequence[TableSource]", **options: Any) -> Polar:
    r"""Read the polar of an airfoil from tables, XFOIL polars or AeroDyn airfoil files.

    Parameters
    ----------
    source : str, path-like, DataFrame, or a list of them
        A table has the columns ``alpha`` (the angle of attack in degrees), ``cl`` and ``cd``, and may have
        ``reynolds`` and ``confidence``. Several sources describe one airfoil at different Reynolds numbers. Each must
        then state its Reynolds number, inside the file or in a name such as ``NAME_Re1e6.csv``.
    **options
        `cd_max` is the drag coefficient at 90°, and is 1.3 by default, as in `Polar`.
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250").

    Returns
    -------
    Polar
        The lift and drag coefficients of all the sources together.

    Raises
    ------
    InputError
        If a source cannot be read, or one of several sources has no Reynolds number.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("polar.csv").write_text("alpha,cl,cd\n-10,-0.6,0.02\n0,0.4,0.01\n10,1.4,0.02\n")
    >>> lift, drag = wo.read_polar("polar.csv").at(5)
    >>> round(float(lift), 3), round(float(drag), 3)
    (0.9, 0.015)
    """
    sources = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    cd_max = options.pop("cd_max", 1.3)
    reading = Reading.of(options, strict=True)
    parts = [_read_rows(each, reading) for each in sources]
    with located(", ".join(map(name_of, sources)) or "read_polar"):
        alpha, cl, cd, reynolds, confidence = np.vstack(parts or [np.empty((0, 5))]).T
        if np.isnan(reynolds).any() and len(parts) > 1:
            raise InputError("each of several polars needs its Reynolds number: in a column, or as in NAME_Re1e6.csv")
        return Polar(
            alpha,
            cl,
            cd,
            None if np.isnan(reynolds).any() else reynolds,
            None if (confidence == 1).all() else confidence,
            cd_max,
        )


def _read_rows(source: TableSource, reading: Reading) -> Floats:
    """Read one source as [row, (alpha in degrees, cl, cd, Reynolds number, confidence)]."""
    with located(name_of(source)):
        text = "" if is_frame(source) or ending(source) == ".xlsx" else read_text(source, YAML_BYTES, reading.encoding)
        lines = lines_with_decimal_points(text)
        words = " ".join(word for line in lines for word in line.text.split())
        if "Calculated polar for" in words:
            return _xfoil(source, lines, words)
        if not re.search(r"\bNumAlf\b|Number of airfoil tables", words, re.IGNORECASE):
            return _table(source, lines, reading)
        if re.search(r"(?<!\S)3 InterpOrd\b", words, re.IGNORECASE):
            note(f"{source}: its InterpOrd of 3 asks for cubic splines, but a polar is linear between its rows here")
        return _aerodyn(lines)


def _table(source: TableSource, lines: list[Line], reading: Reading) -> Floats:
    """Read the rows of a table."""
    table = read_table(source, _COLUMNS, reading)
    table.note_unused()
    usual = {"reynolds": _stated_reynolds(source, lines), "confidence": 1.0}
    columns = [table.numbers(name) for name in ("alpha", "cl", "cd")]
    columns += [
        table.numbers(name) if name in table else np.full(len(table.lines), value) for name, value in usual.items()
    ]
    return np.column_stack(columns)


def _stated_reynolds(source: TableSource, lines: list[Line]) -> float:
    """Return the Reynolds number above the header, as Airfoil Tools writes it, or in the file's name, or NaN."""
    for line in lines:
        stated = _STATED.fullmatch(line.text)
        if stated and float(stated[1]) >= _LOWEST_REYNOLDS:
            return float(stated[1])
    named = None if is_frame(source) else _NAMED.search(stem_of(source))
    return float(named[1]) if named else np.nan


def _xfoil(path: PathLike, lines: list[Line], words: str) -> Floats:
    """Read the rows of an XFOIL polar. `words` is all of its text, with single spaces."""
    stated = re.search(rf"\bRe\s*=\s*({NUMBER})\s*e\s*(\d\d?)", words)
    if not stated or not float(stated[1]) or not re.search("Reynolds number fixed", words):
        raise InputError("an XFOIL polar must be viscous, and of type 1: at a fixed Reynolds number")
    rule = next((i for i, line in enumerate(lines) if line.text.lstrip().startswith("---")), len(lines))
    rows: dict[float, list[float]] = {}
    for line in lines[rule + 1 :]:
        found = _ROW.fullmatch(line.text)
        if not found or len(line.text.split()) != len(lines[rule + 1].text.split()):
            raise line.fault("alpha, CL, CD and the other numbers")
        row = [*map(float, found.groups()[:3]), float(stated[1]) * 10 ** int(stated[2]), 1.0]
        if rows.setdefault(row[0], row) != row:
            note(f"{path} has two results at {row[0]:g}°. The first is used")
    return np.array(list(rows.values())).reshape(-1, 5)


def _aerodyn(lines: list[Line]) -> Floats:
    """Read the rows of an AeroDyn 13 or 15 file, which has Reynolds numbers in millions."""
    tables: list[tuple[int, list[list[float]]]] = []  # the declared number of rows of each, and its rows
    reynolds = np.nan
    table_count = None
    row_count = -1  # for none declared
    is_in_table = False
    for line in lines:
        if keyed := _KEYED.match(line.text):
            key, value = keyed[2].lower(), float(keyed[1])
            is_in_table = False
            row_count = int(value) if key == "numalf" else -1
            reynolds = (1e6 * value or np.nan) if key.startswith("re") else reynolds
            table_count = value if "tab" in key else table_count
        elif (found := _ROW.fullmatch(line.text)) and (table_count is not None or row_count >= 0):
            if not is_in_table:
                tables.append((row_count, []))
            tables[-1][1].append([*map(float, found.groups()[:3]), reynolds, 1.0])
            is_in_table = True
        elif line.text.strip().upper().startswith("EOT"):
            is_in_table = False
        elif is_in_table and not line.text.lstrip().startswith("!"):
            raise line.fault("the angle, Cl and Cd")
    if not tables or table_count not in (None, len(tables)):
        raise InputError(
            f"it declares {table_count or 1:g} tables of coefficients, and has {len(tables)} below each other"
        )
    for row_count, rows in tables:
        if row_count not in (-1, len(rows)):
            raise InputError(f"a table has {len(rows)} rows, where NumAlf is {row_count}")
    if len({rows[0][3] for _, rows in tables}) < len(tables):
        raise InputError(
            "its tables differ in something besides the Reynolds number, such as a flap. Keep one for each"
        )
    return np.vstack([rows for _, rows in tables])


def write_polar(polar: Polar, path: PathLike) -> None:
    """Write a polar's own rows as a CSV file, without Viterna's extension beyond them."""
    columns = {
        name: values
        for name in ("alpha_deg", "cl", "cd", "reynolds", "confidence")
        if (values := getattr(polar, name)) is not None
    }
    write_table(path, list(columns), np.column_stack(list(columns.values())).tolist())
