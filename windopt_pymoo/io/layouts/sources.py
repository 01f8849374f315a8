"""Points with their attributes, from a table or from the features of a GIS file."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.io.aliases import Attributes, CRSLike, ShapeSource, TableSource
from windopt_pymoo.io.geo.features import ENDINGS
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.geo.layers import POINTS, Layers, features_in, note_names
from windopt_pymoo.io.layouts.positions import COORDINATES, is_in_degrees, positions, without_false_metres
from windopt_pymoo.io.tables.columns import HUB_HEIGHT, LATITUDE, LONGITUDE, Column, MatchQuality, X, Y, match
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import Cells, Table, read_table
from windopt_pymoo.io.text import ending, name_of

_LABELS = ("name", "nombre", "id", "fid", "layer", "node")
_USUAL = {column.name: column for column in (X, Y, LONGITUDE, LATITUDE, HUB_HEIGHT)}  # without databases' headings


class Points(NamedTuple):
    """Positions [point, (x, y)] in m, and a table with a row for each. A GIS feature's number counts as its line."""

    xy: Floats
    table: Table


def read_points_with(
    frame: ProjectCRS,
    source: ShapeSource,
    wanted: Sequence[Column],
    select: Callable[[Table], Table] | None,
    noun: str = "turbine",
    /,
    layer: Layers = None,
    source_crs: CRSLike = None,
    **options: Any,
) -> Points:
    """Read points, with those of the `wanted` columns that the source has. `select` may drop rows of the table.

    The plural of `noun`, which says what a point is, names the layer that is taken by default.
    """
    name = name_of(source)
    with located(name):
        reading = Reading.of(options, strict=True)
    is_gis = ending(source) in ENDINGS or isinstance(source, shapely.Geometry) or hasattr(type(source), "crs")
    if is_gis:
        features = features_in(frame, source, POINTS, f"{noun}s", layer, source_crs)
        with located(name):
            table = _attributes(name, [each.attributes for each in features], wanted, reading)
            table = select(table) if select else table
        features = [features[number - 1] for number in table.lines]
        note_names(name, features, "points", layer, f"{noun}s")
        return Points(shapely.get_coordinates([each.geometry for each in features]), table)

    with located(name):
        if layer is not None:
            raise InputError("a table has no layers. Remove layer")
        table = _without_second_header(_table(source, (*COORDINATES, *wanted), reading))
        table = select(table) if select else table
        table = without_false_metres(frame, table, source_crs)
        return Points(positions(frame, table, source_crs, name), table)


def note_unused(table: Table, *, is_complete: bool) -> None:
    """Give a note on unused columns. The many attributes of GIS features are listed only if one may be missing."""
    if any(column.name in table for column in COORDINATES):
        table.note_unused(*("x", "y") if is_in_degrees(table) else ("longitude", "latitude"))
    elif not is_complete:
        labels = [heading for heading in table.unused if heading.lower() in _LABELS]
        table.without_unused(*labels).note_unused()


def _table(source: TableSource, known: Sequence[Column], reading: Reading) -> Table:
    """Read the table. A usual heading wins over a database's own, such as hub_height beside t_hh."""
    try:
        return read_table(source, known, reading)
    except InputError as error:
        with suppress(InputError):
            table = read_table(source, [_USUAL.get(column.name, column) for column in known], reading)
            if "x" in table or "longitude" in table:
                return table
        raise error from None


def _without_second_header(table: Table) -> Table:
    """Drop a first row that repeats the header in another language, as the Danish register's does."""
    first_cells = [table.columns[axis].texts[0].lower() for axis in ("x", "y") if axis in table]
    is_header = len(first_cells) == 2 and all(re.search("[ck]oordinat", cell) for cell in first_cells)
    if not is_header or len(table.lines) == 1:
        return table
    note(f"{table.source}: line {table.lines[0]} is a second header, and is skipped")
    return table.only_rows(np.arange(len(table.lines)) > 0)


def _attributes(name: str, rows: list[Attributes], wanted: Sequence[Column], reading: Reading) -> Table:
    """Return the attributes of some features as a table."""
    keys = list(dict.fromkeys(str(key) for row in rows for key in row))
    texts = {key: [_text(row.get(key)) for row in rows] for key in keys}
    columns = {}
    for column in wanted:
        found = [key for key in keys if (each := match(key, column)) and each.quality == MatchQuality.EXACT]
        found = [key for key in found if match(key, _USUAL.get(column.name, column))] or found
        if column.name in reading.columns:
            found = [key for key in [reading.columns[column.name]] if key is not None]
        if len(found) > 1 or not set(found) <= set(keys):
            raise InputError(
                f"say which attribute is {column.name}: columns: {{{column.name}: NAME}}. It has: {', '.join(keys)}"
            )
        if found and any(texts[found[0]]):
            unit = getattr(match(found[0], column), "unit", None)
            columns[column.name] = Cells(column, found[0], unit, texts[found[0]])
    table = Table(name, columns, range(1, len(rows) + 1), texts, reading, None)
    return table.without_unused(*(each.heading for each in columns.values()))


def _text(value: object) -> str:
    is_empty = value is None or (isinstance(value, float | np.floating) and np.isnan(value))
    return "" if is_empty else str(value).strip()
