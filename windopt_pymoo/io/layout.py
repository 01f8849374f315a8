"""Layouts and other points, from tables, GIS files and windIO."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.io.aliases import CRSLike, ShapeSource
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.layouts.ids import ID, escaped_id, take_ids
from windopt_pymoo.io.layouts.machines import HUB_HEIGHT, TYPE, hub_heights, note_other_diameters, take_types
from windopt_pymoo.io.layouts.positions import note_crowding
from windopt_pymoo.io.layouts.rows import KIND, STATUS, turbine_rows
from windopt_pymoo.io.layouts.sources import Points, note_unused, read_points_with
from windopt_pymoo.io.tables.writing import write_table
from windopt_pymoo.io.text import YAML_ENDINGS, PathLike, ending, name_of
from windopt_pymoo.io.windio.farm import read_farm


def read_layout(source: ShapeSource, *, crs: CRSLike = None, **options: Any) -> Layout:
    r"""Read the positions of turbines from a table, a GIS file or a windIO farm.

    Rows that are marked as substations, masts or decommissioned turbines are left out, with a note.

    Parameters
    ----------
    source : str, path-like, DataFrame, GeoDataFrame or shapely points
        A table has the columns ``x`` and ``y`` in m, or ``longitude`` and ``latitude`` in degrees. The source may also
        give each turbine's ``id``, its ``type``, and its ``hub_height`` in m.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the site, into which the points are brought. The default is that of `read_geometry`.
        Points that name no system stay as they are.
    **options
        `layer` and `source_crs` work as in `read_geometry`. A windIO file takes no options.
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250").

    Returns
    -------
    Layout
        The positions in m, with the types, hub heights and IDs that the source gives.

    Raises
    ------
    InputError
        If the source cannot be read, or its coordinates are missing or ambiguous.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("layout.csv").write_text("x [km],y [km]\n0,0\n0.5,1\n")
    >>> wo.read_layout("layout.csv").x.tolist()
    [0.0, 500.0]
    """
    return layout_in(ProjectCRS(crs), source, **options)


def layout_in(frame: ProjectCRS, source: ShapeSource, turbines: Sequence[Turbine] = (), /, **options: Any) -> Layout:
    """Read a layout as `read_layout` does, into a study's coordinate system.

    The study's `turbines` supply the types and hub heights that a turbine database leaves open.
    """
    if ending(source) in YAML_ENDINGS:
        with located(source):
            for name in options:
                raise InputError(f"a windIO file takes no {name}")
            return read_farm(source, frame)

    mapping = options.get("columns")
    chosen = [column for column in (ID, KIND, STATUS) if isinstance(mapping, Mapping) and column.name in mapping]
    xy, table = read_points_with(frame, source, (TYPE, HUB_HEIGHT, *chosen), turbine_rows, **options)
    with located(name_of(source)):
        ids, table = take_ids(table)
        types, table = take_types(table, turbines)
        heights = hub_heights(table, types, turbines)
        layout = Layout(xy[:, 0], xy[:, 1], types, heights, ids)
        note_other_diameters(table, types, turbines)
        note_unused(table, is_complete=types is not None and heights is not None)
        note_crowding(xy, table.source)
        frame.inspect(np.median(xy, axis=0), may_refuse=False)
    return layout


def points_in(frame: ProjectCRS, source: ShapeSource, **options: Any) -> Points:
    """Read positions [point, (x, y)] in m, with a table that has a row for each."""
    points = read_points_with(frame, source, (), None, **options)
    note_unused(points.table, is_complete=True)
    return points


def write_layout(layout: Layout, path: PathLike) -> None:
    """Write a layout as a CSV file, from which `read_layout` gives back the same numbers and IDs.

    Parameters
    ----------
    layout : Layout
        The turbines. The file has the columns ``x`` and ``y`` in m. It also has ``type``, ``hub_height`` in m and
        ``id``, if the layout has them.
    path : str or path-like
        The file to write. An existing file is replaced.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> wo.write_layout(wo.Layout([0, 500], [0, 250]), "layout.csv")
    >>> wo.read_layout("layout.csv").y.tolist()
    [0.0, 250.0]
    """
    names = [name for name in ("x", "y", "type", "hub_height") if getattr(layout, name) is not None]
    columns = {name: np.asarray(getattr(layout, name)).tolist() for name in names}
    if layout.id is not None:
        columns["id"] = [escaped_id(each) for each in layout.id]
    write_table(path, list(columns), zip(*columns.values(), strict=True))
