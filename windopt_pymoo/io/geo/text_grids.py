"""Grids as text: ESRI's ASCII grid, and Surfer's, which WAsP exports."""

import re

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import InputError
from windopt_pymoo.io.geo.rasters import Raster

SURFER_BLANK = 1.7014e38
"""In a Surfer grid, a value from here up means no data. It is written as 1.70141e38."""

_ESRI_KEY = r"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|[xy]dim|nodata(?:_value)?"
_ESRI_LINE = re.compile(rf"\s*({_ESRI_KEY})[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)
_ESRI_SYNONYMS = {"xllcentre": "xllcenter", "yllcentre": "yllcenter", "xdim": "dx", "ydim": "dy"}
_FIRST_WORD = re.compile(r'[\s",;]*(dsaa|ncols|nrows)\b', re.IGNORECASE)
_COMMAS_BETWEEN_CELLS = re.compile(r"\s*(?:[a-z]+ *,|dsaa\s+\d+,\d)", re.IGNORECASE)


def is_grid(text: str) -> bool:
    """Return whether a text begins as one of these grids does."""
    return bool(_FIRST_WORD.match(text))


def parse_grid(text: str) -> Raster:
    """Parse a grid as Surfer's if it begins with DSAA, and otherwise as ESRI's."""
    first = _FIRST_WORD.match(text)
    parse = _parse_surfer if first and first[1].lower() == "dsaa" else _parse_esri
    return parse(_with_spaces(text))


def _parse_esri(text: str) -> Raster:
    """Parse an ESRI ASCII grid. Its header has a keyword on each line, and its rows run from north to south."""
    written: dict[str, str] = {}
    start = 0
    while line := _ESRI_LINE.match(text, start):
        key = line[1].lower()
        written[_ESRI_SYNONYMS.get(key, key)] = line[2]
        start = line.end()
    no_data = written.pop("nodata_value", None) or written.pop("nodata", "-9999")
    header = {key: float(_numbers(value, f"its {key}")[0]) for key, value in written.items()}

    sizes = [header.get("cellsize", header.get(key)) for key in ("dx", "dy")]
    has_origin = all(f"{axis}llcorner" in header or f"{axis}llcenter" in header for axis in "xy")
    if not {"ncols", "nrows"} <= header.keys() or None in sizes or not has_origin:
        raise InputError("an ESRI ASCII grid begins with ncols, nrows, xllcorner, yllcorner and cellsize")
    body = text[start:]
    if no_data.lower() in ("null", "na", "none", "*"):  # GRASS and R write a word
        body = re.sub(rf"(?<!\S){re.escape(no_data)}(?!\S)", "nan", body)
        no_data = "nan"
    values = _rows(_numbers(body, "a value"), header["ncols"], header["nrows"])
    values[values == _numbers(no_data, "its nodata_value")[0]] = np.nan

    def centres(axis: str, size: float | None, count: int) -> Floats:
        key = f"{axis}llcorner" if f"{axis}llcorner" in header else f"{axis}llcenter"
        steps = np.arange(count) + (0.5 if key.endswith("corner") else 0.0)
        return check_float(key, header[key]) + check_float("cellsize", size, above=0) * steps

    rows, columns = values.shape
    return Raster(centres("x", sizes[0], columns), centres("y", sizes[1], rows)[::-1], values, None)


def _parse_surfer(text: str) -> Raster:
    """Parse a Surfer ASCII grid, whose rows run from south to north.

    The word DSAA is followed by the numbers of columns and rows, and by the ranges of x, y and the values.
    """
    numbers = _numbers(text.lstrip()[len("DSAA") :], "a value")
    if len(numbers) < 8:
        raise InputError("a Surfer grid begins with DSAA, its columns and rows, and the ranges of x, y and z")
    columns, rows, west, east, south, north = numbers[:6].tolist()
    values = _rows(numbers[8:], columns, rows)
    values[values >= SURFER_BLANK] = np.nan
    x = np.linspace(check_float("its least x", west), check_float("its greatest x", east, above=west), values.shape[1])
    y = np.linspace(
        check_float("its least y", south), check_float("its greatest y", north, above=south), values.shape[0]
    )
    return Raster(x, y, values, None)


def _with_spaces(text: str) -> str:
    """Return the text with spaces between its values, and decimal points, however a spreadsheet saved it."""
    text = text.replace('"', " ").replace(";", " ")
    return text.replace(",", " " if _COMMAS_BETWEEN_CELLS.match(text) else ".")


def _numbers(text: str, what: str) -> Floats:
    lines = text.replace("_", "?").split("\n")  # NumPy would read 1_000, which no grid has
    try:
        return np.concatenate([np.array(line.split(), dtype=np.float64) for line in lines])
    except ValueError as error:
        raise InputError(f"{what} is not a number: {str(error).partition(': ')[2][:40]}") from None


def _rows(values: Floats, stated_columns: float, stated_rows: float) -> Floats:
    columns = int(check_float("the number of columns", stated_columns, at_least=1))
    rows = int(check_float("the number of rows", stated_rows, at_least=1))
    MAP_NODES.check(columns * rows)
    if len(values) != columns * rows:
        raise InputError(
            f"it has {len(values):,} values, where {columns} columns and {rows} rows need {columns * rows:,}"
        )
    return values.reshape(rows, columns)
