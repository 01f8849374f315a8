"""The .prj file beside a raster, in WKT or in ArcInfo's keywords."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from windopt_pymoo.errors import InputError, extra_module, located
from windopt_pymoo.io.geo.systems import parsed, unless_local
from windopt_pymoo.io.text import PathLike, read_text

_ONE_CELL = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"


class Projection(NamedTuple):
    """A coordinate system, and the unit of heights if the file gives one."""

    crs: str | None = None
    unit: str | None = None


def projection_beside(raster: PathLike) -> Projection:
    """Read the .prj file that has the raster's name. If there is none, both fields of the result are None."""
    unpacked = Path(str(raster).removesuffix(".gz"))
    path = next((each for each in map(unpacked.with_suffix, (".prj", ".PRJ")) if each.exists()), None)
    if path is None:
        return Projection()
    with located(path.name):
        text = read_text(path).strip()
        if not text:
            return Projection()
        if re.match(r"projection\s", text, re.IGNORECASE):
            return _from_keywords(text)
        axes = parsed(text, with_height=True).axis_info
        return Projection(unless_local(text), axes[2].unit_name if len(axes) > 2 else None)


def _from_keywords(text: str) -> Projection:
    """Read a .prj file in ArcInfo's keywords.

    GDAL knows these projections and datums, but only reads them beside a grid, so it is given a grid of one cell.
    """
    keywords = dict(re.findall(r"^\s*([a-z]+)[ \t]+(\S+)", text.lower(), re.MULTILINE))
    rasterio = extra_module("rasterio", "gis")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.asc").write_text(_ONE_CELL)
        Path(folder, "grid.prj").write_text(text + "\n", encoding="utf-8")
        try:
            with rasterio.open(Path(folder, "grid.asc"), driver="AAIGrid") as grid:
                crs, cell = grid.crs, grid.transform.a
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError):
            crs, cell = None, 1

    advice = "Give the raster a source_crs, such as EPSG:25830"
    if not crs or not (crs.is_projected or crs.is_geographic):
        raise InputError(f"the projection '{keywords.get('projection', '').upper()}' is not known. {advice}")
    if cell != 1:
        raise InputError("its coordinates are in seconds of arc. Save the raster in degrees, or as GeoTIFF")
    usual_shifts = {"xshift": r"0*\.?0*", "yshift": r"(0*|10000000)\.?0*"}  # a southern UTM zone has 10,000 km
    for key, usual in usual_shifts.items():
        if not re.fullmatch(usual, keywords.get(key, "0")):
            raise InputError(f"its {key} of {keywords[key]} cannot be applied. {advice}")
    code = crs.to_epsg(confidence_threshold=90)
    unit = keywords.get("zunits", "no")
    return Projection(f"EPSG:{code}" if code else crs.to_wkt(), None if unit == "no" else unit)
