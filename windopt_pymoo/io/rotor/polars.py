"""Polars from tables, and from the files of XFOIL and AeroDyn."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.io.tables.columns import ANGLE, SHARE, Column
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.sheets import is_frame, name_of
from windopt_pymoo.io.tables.table import read_table
from windopt_pymoo.io.tables.writing import write_table
from windopt_pymoo.io.text import PathLike, ending, read_text
from windopt_pymoo.limits import YAML_BYTES
from windopt_pymoo.rotor.polar import Polar

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?0?[0-9]{1,2})?"

_ROW = re.compile(rf"\s*({NUMBER})[\s,]+({NUMBER})[\s,]+({NUMBER})((?:[\s,]+{NUMBER})*)\s*(?:!.*)?")
_KEYED = re.compile(rf"\s*({NUMBER})\s+(Re\b|Reynolds|NumAlf|NumTabs|Number of airfoil tables)", re.IGNORECASE)
_NAMED = re.compile(r"[ _.-]Re[ _=]?([0-9]{4,9}|[0-9](?:\.[0-9]+)?e0?[3-8])$", re.IGNORECASE)
_COLUMNS = (
    Column("alpha", "aoa angle angleattack alfa angulo anguloataque", ANGLE),
    Column("cl", "lift liftcoefficient coeficientesustentacion", SHARE),
    Column("cd", "drag dragcoefficient coeficientearrastre", SHARE),
    Column("reynolds", "re reynoldsnumber numeroreynolds", SHARE),
    Column("confidence", "analysisconfidence", SHARE),
    Column("cm", "", SHARE),
)


def read_polar(source: Any, **options: Any) -> Polar:
    """Read a table `alpha,cl,cd` with an optional `reynolds`, an XFOIL polar, or an AeroDyn airfoil file.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        Several are one airfoil's, at different Reynolds numbers.
    **options
        `cd_max`, as in `Polar`; a table's `columns`, `sheet`, `decimal` and `encoding`.
    """
    sources = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    cd_max = options.pop("cd_max", 1.3)
    reading, parts = Reading.of(options, is_all=True), []
    for each in sources:
        with located(name_of(each)):
            text = "" if is_frame(each) or ending(each) == ".xlsx" else read_text(each, YAML_BYTES, reading.encoding)
            if "Calculated polar for" in text:
                parts.append(_xfoil(each, text))
            elif re.search(r"\bNumAlf\b|Number of airfoil tables", text, re.IGNORECASE):
                parts.append(_aerodyn(text))
            else:
                parts.append(_table(each, text, reading))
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


def _table(source: Any, text: str, reading: Reading) -> Floats:
    table = read_table(source, _COLUMNS, reading)
    table.note_unused()
    # Airfoil Tools writes it above the header.
    stated = re.search(rf"^Reynolds number,({NUMBER})", text[:2000], re.MULTILINE)
    stated = stated or _NAMED.search("" if is_frame(source) else Path(source).stem)
    usual = {"reynolds": float(stated[1]) if stated else np.nan, "confidence": 1.0}
    columns = [table.numbers(name) for name in ("alpha", "cl", "cd")]
    columns += [
        table.numbers(name) if name in table else np.full(len(table.lines), value) for name, value in usual.items()
    ]
    return np.column_stack(columns)


def _xfoil(path: PathLike, text: str) -> Floats:
    stated = re.search(rf"\bRe\s*=\s*({NUMBER})\s*e\s*(\d\d?)", text)
    if not stated or not float(stated[1]) or not re.search("Reynolds number fixed", text):
        raise InputError("an XFOIL polar must be viscous, and of type 1: at a fixed Reynolds number")
    lines = text.split("\n")
    rule = next((i for i, line in enumerate(lines) if line.lstrip().startswith("---")), len(lines))
    rows, widths = dict[float, list[float]](), set()
    for number, line in enumerate(lines[rule + 1 :], rule + 2):
        if found := _ROW.fullmatch(line):
            widths.add(len(line.split()))
        if line.strip() and (not found or len(widths) > 1):
            raise InputError(
                f"line {number} must have alpha, CL, CD and the other numbers, and reads: {line.strip()[:60]}"
            )
        if found:
            row = [*map(float, found.groups()[:3]), float(stated[1]) * 10 ** int(stated[2]), 1.0]
            if rows.setdefault(row[0], row) != row:
                note(f"{path} has two results at {row[0]:g}°. The first is used")
    return np.array(list(rows.values())).reshape(-1, 5)


def _aerodyn(text: str) -> Floats:
    """Of version 13 or 15. Reynolds numbers are in millions."""
    rows: list[list[float]] = []
    tables: list[list[int]] = []  # each one's first row, and its declared size
    reynolds, declared, size, is_open = np.nan, None, -1, False
    for number, line in enumerate(text.split("\n"), 1):
        if keyed := _KEYED.match(line):
            key, value, is_open = keyed[2].lower(), float(keyed[1]), False
            reynolds = (1e6 * value or np.nan) if key.startswith("re") else reynolds
            size, declared = int(value) if key == "numalf" else -1, value if "tab" in key else declared
        elif (found := _ROW.fullmatch(line)) and (declared is not None or size >= 0):
            tables += [] if is_open else [[len(rows), size]]
            rows.append([*map(float, found.groups()[:3]), reynolds, 1.0])
            is_open = True
        elif line.strip().upper().startswith("EOT"):
            is_open = False
        elif is_open and line.strip() and not line.lstrip().startswith("!"):
            raise InputError(f"line {number} must have the angle, Cl and Cd, and reads: {line.strip()[:60]}")
    if not rows or declared not in (None, len(tables)):
        raise InputError(
            f"it declares {declared or 1:g} tables of coefficients, and has {len(tables)} below each other"
        )
    for (first, size), (stop, _) in zip(tables, [*tables[1:], [len(rows), 0]], strict=True):
        if size not in (-1, stop - first):
            raise InputError(f"a table has {stop - first} rows, where NumAlf is {size}")
    if len({rows[first][3] for first, _ in tables}) < len(tables):
        raise InputError(
            "its tables differ in something besides the Reynolds number, such as a flap. Keep one for each"
        )
    return np.array(rows)


def write_polar(polar: Polar, path: PathLike) -> None:
    """As a table, without its extension."""
    columns = {
        name: values
        for name in ("alpha_deg", "cl", "cd", "reynolds", "confidence")
        if (values := getattr(polar, name)) is not None
    }
    write_table(path, list(columns), np.column_stack(list(columns.values())).tolist())
