"""Raster files: GeoTIFF, and the grids of ESRI and of Surfer."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import InputError, extra_module
from windopt_pymoo.io.aliases import CRSLike, TableSource
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.geo.prj import Projection, projection_beside
from windopt_pymoo.io.geo.rasters import Raster, Window, outline, window_of
from windopt_pymoo.io.geo.systems import unless_local
from windopt_pymoo.io.geo.text_grids import SURFER_BLANK, is_grid, parse_grid
from windopt_pymoo.io.text import PathLike, as_input_error, ending, explaining_file_errors, read_bytes, read_text

GEOTIFF_ENDINGS = (".tif", ".tiff")

_SURFER_DRIVERS = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}  # GDAL's, by the first bytes of the binary forms 6 and 7


def is_raster(source: TableSource) -> bool:
    """Return whether a source is a raster rather than a table. ArcGIS gives its ASCII grids the ending .txt."""
    if ending(source) == ".txt":
        start = read_bytes(source)[:400].replace(b"\0", b"").decode("ascii", errors="ignore")  # also of UTF-16
        return is_grid(start)
    return ending(source) in (*GEOTIFF_ENDINGS, ".asc", ".grd")


def read_raster(path: PathLike, frame: ProjectCRS, source_crs: CRSLike, band: int | None) -> Raster:
    """Read a raster, or of a large binary file the part around the site. `source_crs` overrides the file's system."""
    if ending(path) in GEOTIFF_ENDINGS:
        return _by_gdal(path, "GTiff", frame, source_crs, band)
    with explaining_file_errors(), open(path, "rb") as file:
        signature = file.read(4)
    if signature in _SURFER_DRIVERS:
        raster = _by_gdal(path, _SURFER_DRIVERS[signature], frame, source_crs, band)
        return raster._replace(values=np.where(raster.values >= SURFER_BLANK, np.nan, raster.values))
    if signature.startswith((b"CDF", b"\x89HDF")):
        raise InputError("this grid is NetCDF, as GMT writes it. Save it as GeoTIFF")

    text = read_text(path)
    if ending(path) == ".grd" and not is_grid(text):
        raise InputError("a Surfer grid begins with DSAA, DSBB or DSRB, and an ESRI ASCII grid with ncols")
    raster = parse_grid(text)
    projection = _projection(path, source_crs, None)
    crs = projection.crs or frame.system_of_plain(outline(raster.x, raster.y), str(path))
    return raster._replace(crs=crs, unit=projection.unit)


def _projection(path: PathLike, source_crs: Any, own_crs: str | None) -> Projection:
    """Return the user's system, or else the file's own, or else that of a .prj file."""
    if source_crs is None and own_crs is None:
        return projection_beside(path)
    try:
        unit = projection_beside(path).unit
    except InputError:  # a source_crs is the cure for a .prj file that cannot be read
        unit = None
    return Projection(source_crs or own_crs, unit)


def _by_gdal(path: PathLike, driver: str, frame: ProjectCRS, source_crs: CRSLike, band: int | None) -> Raster:
    with explaining_file_errors(), open(path, "rb"):
        rasterio = extra_module("rasterio", "gis")
    kind = "GeoTIFF" if driver == "GTiff" else "Surfer"
    faults = (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError)
    with as_input_error(f"this is not a sound {kind} file", *faults):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file = rasterio.open(Path(path).absolute(), driver=driver)
        with file:
            where = file.transform  # GDAL gives that of the cells' corners, also where a pixel is a point
            if where.is_identity or where.b or where.d:
                raise InputError("the image must be georeferenced, with north up. Warp it to such a grid")
            if band is None and file.count > 1:
                raise InputError(f"the file has {file.count} bands. Choose one: band: NUMBER")
            index = int(check_float("band", 1 if band is None else band, at_least=1, at_most=file.count))
            MAP_NODES.check(max(file.shape))
            x = where.c + where.a * (np.arange(file.width) + 0.5)
            y = where.f + where.e * (np.arange(file.height) + 0.5)

            projection = _projection(path, source_crs, unless_local(file.crs.to_wkt() if file.crs else None))
            crs = projection.crs or frame.system_of_plain(outline(x, y), str(path))
            window = window_of(frame, x, y, crs)
            MAP_NODES.check(len(window.x) * len(y[window.rows]))
            values = _values_in(file, index, window) * file.scales[index - 1] + file.offsets[index - 1]
            return Raster(window.x, y[window.rows], values, crs, file.units[index - 1] or projection.unit)


def _values_in(file: Any, band: int, window: Window) -> Floats:
    """Read a window's values [y, x], with NaN where they are masked. Where longitudes wrap, it has two parts."""
    rows = (window.rows.start, window.rows.stop)
    runs = np.split(window.columns, np.flatnonzero(np.diff(window.columns) != 1) + 1)
    parts = [file.read(band, window=(rows, (int(run[0]), int(run[-1]) + 1)), masked=True) for run in runs]
    return np.hstack([part.astype(np.float64).filled(np.nan) for part in parts])
