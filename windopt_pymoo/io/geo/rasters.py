"""GeoTIFF and ESRI ASCII grids as maps, and any grid in another coordinate system."""

import math
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windopt_pymoo.errors import InputError, extra_module, note
from windopt_pymoo.farm.checks import Floats, number
from windopt_pymoo.farm.maps import Grid
from windopt_pymoo.io.geo.frame import Frame, transformed
from windopt_pymoo.io.text import PathLike, read_text, reading
from windopt_pymoo.limits import MAP_NODES

_WHOLE = 1_000_000  # cells, up to which a raster is kept whole
_MARGIN = 2000.0  # m around the site at least, for roads and cables that leave it
_ASCII_KEYS = (
    "ncols",
    "nrows",
    "xllcorner",
    "xllcenter",
    "yllcorner",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
)


class Raster(NamedTuple):
    """The centres of cells, their values with NaN for no data, and the file's coordinate system if it names one."""

    x: Floats
    y: Floats
    values: Floats
    crs: Any


def read_ascii(path: PathLike, source_crs: Any) -> Raster:
    """Rows run from north to south. A .prj file beside it names the coordinate system."""
    text, header, start = read_text(path), dict[str, float](), 0
    while found := re.compile(r"\s*([A-Za-z_]+)[ \t]+(\S+)[ \t]*\n").match(text, start):
        if (key := found[1].lower()) not in _ASCII_KEYS:
            break
        header[key], start = float(_parsed(found[2], f"its {key}")[0]), found.end()
    sizes = [header.get("cellsize", header.get(key)) for key in ("dx", "dy")]
    corners = [[key for key in (f"{axis}llcorner", f"{axis}llcenter") if key in header] for axis in "xy"]
    if not {"ncols", "nrows"} <= header.keys() or None in sizes or not all(corners):
        raise InputError("an ESRI ASCII grid begins with ncols, nrows, xllcorner, yllcorner and cellsize")
    columns, rows = (int(number(key, header[key], at_least=1)) for key in ("ncols", "nrows"))
    MAP_NODES.check(columns * rows)
    values = np.concatenate([_parsed(line, "a value") for line in text[start:].split("\n")])
    if len(values) != columns * rows:
        raise InputError(
            f"it has {len(values):,} values, where {columns} columns and {rows} rows need {columns * rows:,}"
        )
    values[values == header.get("nodata_value", -9999)] = np.nan
    x, y = (
        number(key, header[key]) + number("cellsize", size, above=0) * (np.arange(count) + 0.5 * key.endswith("corner"))
        for (key, *_), size, count in zip(corners, sizes, (columns, rows), strict=True)
    )
    stem = Path(str(path).removesuffix(".gz"))
    beside = [each for each in map(stem.with_suffix, (".prj", ".PRJ")) if each.exists()]
    crs = source_crs or (read_text(beside[0]).strip() if beside else None)
    return Raster(x, y[::-1], values.reshape(rows, columns), crs)


def _parsed(text: str, what: str) -> Floats:
    try:
        return np.array(text.replace(",", ".").replace("_", "?").split(), dtype=np.float64)
    except ValueError as error:
        raise InputError(f"{what} is not a number: {str(error).partition(': ')[2][:40]}") from None


def read_geotiff(path: PathLike, frame: Frame, source_crs: Any, band: int | None) -> Raster:
    """Of a large file, only the part around the site."""
    with reading(), open(path, "rb"):
        rasterio = extra_module("rasterio", "gis")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file = rasterio.open(Path(path).absolute(), driver="GTiff")
        with file:
            where, crs = file.transform, source_crs or (file.crs.to_wkt() if file.crs else None)
            if where.is_identity or where.b or where.d:
                raise InputError("the image must be georeferenced, with north up")
            if band is None and file.count > 1:
                raise InputError(f"the file has {file.count} bands. Choose one: band: NUMBER")
            index = int(number("band", 1 if band is None else band, at_least=1, at_most=file.count))
            MAP_NODES.check(max(file.shape))
            x, y = where.c + where.a * (np.arange(file.width) + 0.5), where.f + where.e * (np.arange(file.height) + 0.5)
            rows, columns = _window(frame, x, y, crs)
            MAP_NODES.check(len(x[columns]) * len(y[rows]))
            values = file.read(index, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
            values = values.astype(np.float64).filled(np.nan) * file.scales[index - 1] + file.offsets[index - 1]
            if (unit := file.units[index - 1] or "m").lower() not in ("m", "metre", "meter", "metres", "meters"):
                note(f"{path} gives its values in '{unit}', and they are not converted. If need be, set scale")
            return Raster(x[columns], y[rows], values, crs)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"this is not a sound GeoTIFF file: {error}") from None


def _outline(bounds: Any) -> Floats:
    return np.stack(
        np.meshgrid(np.linspace(bounds[0], bounds[2], 9), np.linspace(bounds[1], bounds[3], 9)), -1
    ).reshape(-1, 2)


def _window(frame: Frame, x: Floats, y: Floats, crs: Any) -> tuple[slice, slice]:
    """The rows and columns around the site."""
    if frame.around is None or len(x) * len(y) <= _WHOLE:
        return slice(0, len(y)), slice(0, len(x))
    west, south, east, north = frame.around
    margin = max(_MARGIN, (east - west) / 4, (north - south) / 4)
    wanted = _outline([west - margin, south - margin, east + margin, north + margin])
    if crs is not None:
        own = frame.adopt(crs, _outline([x[0], y[0], x[-1], y[-1]]), "a map")
        wanted = transformed(wanted, str(frame.crs), own)
    spans = []
    for axis, values in zip((y, x), wanted.T[::-1], strict=True):
        step = abs(axis[-1] - axis[0]) / max(len(axis) - 1, 1)
        if not (inside := np.flatnonzero((axis >= values.min() - 2 * step) & (axis <= values.max() + 2 * step))).size:
            raise InputError("the map does not reach the site. Check its coordinate system")
        spans.append(slice(int(inside[0]), int(inside[-1]) + 1))
    return spans[0], spans[1]


def aligned(frame: Frame, x: Floats, y: Floats, values: Floats, crs: Any) -> tuple[Floats, Floats, Floats]:
    """A grid [y, x, ...] in the frame's system. From another, it is sampled bilinearly, on cells that are no larger."""
    if crs is None and max(np.abs(x).max(), np.abs(y).max()) <= 360 and np.ptp(x) / max(len(x) - 1, 1) < 0.3:
        raise InputError("its cells are far below a metre. Are they degrees? Say so: source_crs: EPSG:4326")
    rows, columns = _window(frame, x, y, crs)
    x, y, values = x[columns], y[rows], values[rows, columns]
    outline = _outline([x[0], y[0], x[-1], y[-1]])
    if crs is None or frame.is_own(own := frame.adopt(crs, outline, "a map")):
        return x, y, values
    grid, target = Grid.of(x, y, values), str(frame.crs)
    middle = transformed(outline[40] + np.array([[0, 0], [grid.cell[0], 0], [0, grid.cell[1]]]), own, target)
    corners = transformed(outline, own, target)
    if not np.isfinite([*middle, *corners]).all():
        raise InputError("the map reaches beyond the site's coordinate system. Cut it to the site")
    cell = number("the map's cell size", float(np.hypot(*(middle[1:] - middle[0]).T).min()), above=0)
    low, counts = corners.min(axis=0), [math.ceil(side / cell) + 1 for side in np.ptp(corners, axis=0)]
    MAP_NODES.check(math.prod(counts) * values[0, 0].size)
    east, north = (start + cell * np.arange(count) for start, count in zip(low, counts, strict=True))
    back = np.nan_to_num(
        transformed(np.stack(np.meshgrid(east, north), -1).reshape(-1, 2), target, own), posinf=1e9, neginf=-1e9
    )
    found = grid.at(*back.T)
    found[~grid.covers(*back.T)] = np.nan
    return east, north, found.reshape(len(north), len(east), *values.shape[2:])
