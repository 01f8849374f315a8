"""Maps from rasters, and from tables with a row per node."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.maps import Map
from windopt_pymoo.farm.site import Site
from windopt_pymoo.io.aliases import CRSLike, TableSource
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.geo.raster_files import GEOTIFF_ENDINGS, is_raster, read_raster
from windopt_pymoo.io.geo.rasters import Raster, aligned, outline
from windopt_pymoo.io.geo.systems import degrees_of, in_own_units, parsed
from windopt_pymoo.io.tables.columns import LATITUDE, LENGTH, LONGITUDE, SHARE, Column, X, Y
from windopt_pymoo.io.tables.headings import FOOT, joined_words
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import Table, read_table
from windopt_pymoo.io.text import ending, name_of

_QUANTITIES = {
    "elevation": Column("elevation", "altitude elevacion altitud cota", LENGTH),
    "depth": Column("depth", "waterdepth profundidad", LENGTH),
    "soil_surcharge": Column("soil_surcharge", "surcharge sobrecoste", SHARE),
}
_VALUE = Column("value", "z valor", {**LENGTH, **SHARE})
_NO_DATA = (-9999, -99999, -32768, -32767)
_METRES_PER_UNIT = {**LENGTH, "foot": FOOT, "ussurveyfoot": 1200 / 3937, "footus": 1200 / 3937, "cm": 0.01}


def read_map(source: TableSource, site: Site | None = None, **options: Any) -> Map:
    r"""Read a map of elevation, water depth or another quantity from a raster or a table.

    Parameters
    ----------
    source : str, path-like or DataFrame
        A GeoTIFF file, an ESRI ASCII grid, a Surfer grid, or a table with a row for each node of a grid, in any order.
        A table has the columns ``x`` and ``y`` (or ``longitude`` and ``latitude``), and exactly one of ``value``,
        ``elevation``, ``depth`` and ``soil_surcharge``.
    site : Site, optional
        The map is brought into the coordinate system of this site. A large map is cut to the site's surroundings.
    **options
        `scale` multiplies the values, and is 1 by default. Use -1 to turn the elevation of a seabed into depth.
        `band` chooses a band of a GeoTIFF file, counted from 1. `source_crs` is the coordinate system of a file that
        names none. `missing` lists further codes for no data, besides the usual ones such as -9999.
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250").

    Returns
    -------
    Map
        The grid, with x and y in m, and NaN at the nodes that have no data. Values in a known unit of length are
        converted to m, except in a raster that is given a `scale` other than 1 or -1.

    Raises
    ------
    InputError
        If the source cannot be read, its rows form no grid, or an option does not suit its format.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("seabed.csv").write_text("x,y,elevation\n0,0,-20\n500,0,-22\n0,500,-24\n500,500,-26\n")
    >>> wo.read_map("seabed.csv", scale=-1).values.tolist()
    [[20.0, 22.0], [24.0, 26.0]]
    """
    frame = ProjectCRS(site and site.crs)
    frame.around = site.bounds if site and site.boundary else None
    return map_in(frame, source, list(_QUANTITIES), **options)


def map_in(
    frame: ProjectCRS,
    source: TableSource,
    quantities: Sequence[str],
    scale: float = 1.0,
    band: int | None = None,
    source_crs: CRSLike = None,
    **options: Any,
) -> Map:
    """Read a map as `read_map` does. A table's column of values is `value` or one of the `quantities`."""
    with located(name_of(source)):
        reading = Reading.of(options, strict=True)
        scale = check_float("scale", scale)
        if band is not None and ending(source) not in GEOTIFF_ENDINGS:
            raise InputError("only a GeoTIFF file has bands. Remove band")
        if is_raster(source):
            replace(reading, missing=()).refuse("rasters")
            raster = read_raster(source, frame, source_crs, band)
            scale *= _factor_to_metres(str(source), raster, scale)
            if raster.crs is None and frame.crs is not None:
                note(f"{source} names no coordinate system. It is taken to be in the site's x and y")
        else:
            raster = _from_table(source, quantities, reading, source_crs)
            if raster.crs is None:
                raster = raster._replace(crs=frame.system_of_plain(outline(raster.x, raster.y), name_of(source)))
        if (codes := np.isin(raster.values, [*_NO_DATA, *reading.missing]) | (np.abs(raster.values) > 1e30)).any():
            note(
                f"{name_of(source)}: nodes with a code for no data, such as {raster.values[codes][0]:g}: {codes.sum()}"
            )
        values = np.where(codes, np.nan, raster.values) * scale + 0.0
        return Map(*aligned(frame, raster.x, raster.y, values, raster.crs))


def _factor_to_metres(name: str, raster: Raster, scale: float) -> float:
    """Return the factor from a raster's unit to m. A `scale` other than 1 or -1 replaces this conversion."""
    has_own_scale = abs(scale) != 1
    if raster.unit is None:
        system = None if raster.crs is None else parsed(raster.crs)
        if system and system.is_projected and system.axis_info[0].unit_conversion_factor != 1 and not has_own_scale:
            note(
                f"{name} has x and y in {system.axis_info[0].unit_name}, and no unit for its values. "
                "They are taken as metres. For feet, set scale: 0.3048"
            )
        return 1.0
    factor = _METRES_PER_UNIT.get(joined_words(raster.unit))
    if factor == 1:
        return 1.0
    if has_own_scale:
        note(f"{name} gives its values in '{raster.unit}'. They are multiplied by scale, and not converted further")
    elif factor is None:
        note(f"{name} gives its values in '{raster.unit}', and they are not converted. If need be, set scale")
    else:
        note(f"{name} gives its values in '{raster.unit}'. They are converted to metres")
        return factor
    return 1.0


def _from_table(source: TableSource, quantities: Sequence[str], reading: Reading, source_crs: CRSLike) -> Raster:
    """Read a raster from a table that has a row for each node."""
    table = read_table(
        source, (X, Y, LONGITUDE, LATITUDE, _VALUE, *(_QUANTITIES[name] for name in quantities)), reading
    )
    if len(present := [name for name in ("value", *quantities) if name in table]) != 1:
        raise InputError(f"besides x and y, a map needs exactly one of these columns: value, {', '.join(quantities)}")
    in_degrees = "longitude" in table and "x" not in table
    table.note_unused(*() if in_degrees else ("longitude", "latitude"))
    (y, x), (values,) = gridded(table, ("latitude", "longitude") if in_degrees else ("y", "x"), present)
    if source_crs is not None and not in_degrees and table.columns["x"].unit:
        x, y = in_own_units(x, source_crs), in_own_units(y, source_crs)
    return Raster(x, y, values, degrees_of(source_crs) if in_degrees else source_crs)


def gridded(table: Table, axes: Sequence[str], columns: Sequence[str]) -> tuple[list[Floats], list[Floats]]:
    """Arrange the rows of a table on a grid whose axes are the distinct values of the columns `axes`.

    Return those axes, and an array over them for each of the `columns`. A node that has no row is NaN.
    """
    ticks, index = zip(*(np.unique(table.numbers(name), return_inverse=True) for name in axes), strict=True)
    shape = tuple(map(len, ticks))
    if np.prod(shape, dtype=float) > min(MAP_NODES.most, 100 * len(table.lines)):
        raise InputError(f"the rows are not the nodes of a grid: {' and '.join(axes)} take {shape} different values")
    flat = np.ravel_multi_index(index, shape)
    first = np.unique(flat, return_index=True)[1]
    if len(first) < len(flat):
        line = table.lines[np.setdiff1d(np.arange(len(flat)), first)[0]]
        raise InputError(f"line {line} repeats the {', '.join(sorted(axes))} of an earlier line")
    arrays = np.full((len(columns), *shape), np.nan)
    arrays.reshape(len(columns), -1)[:, flat] = [table.numbers_or_nan(name) for name in columns]
    return list(ticks), list(arrays)
