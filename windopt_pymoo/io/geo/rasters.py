"""A grid in any coordinate system, cut to the site and brought into the site's system."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.maps import Grid
from windopt_pymoo.io.aliases import CRSLike
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.geo.systems import longitudes_near, parsed, standard_name, transformed

_WHOLE = 1_000_000  # cells, up to which a raster is kept whole
_TOO_WIDE = 90.0  # degrees of longitude, which no site's system can hold
_MARGIN = 2000.0  # m around the site at least, for roads and cables that leave it
_BEYOND_ZONE = 4.0  # degrees, by which a system is used outside the area for which it is meant


class Raster(NamedTuple):
    """The centres of cells, and their values [y, x] with NaN for no data.

    `crs` is the file's coordinate system and `unit` that of its values, if it names them.
    """

    x: Floats
    y: Floats
    values: Floats
    crs: Any
    unit: str | None = None


class Window(NamedTuple):
    """The rows and columns of a raster that a site needs. `x` has the columns' coordinates, which do not wrap."""

    rows: slice
    columns: NDArray[np.intp]
    x: Floats


def outline(x: Floats | Sequence[float], y: Floats | Sequence[float]) -> Floats:
    """Return nine by nine points, as [point, (x, y)], over the rectangle between the ends of two axes."""
    mesh = np.meshgrid(np.linspace(x[0], x[-1], 9), np.linspace(y[0], y[-1], 9))
    return np.stack(mesh, axis=-1).reshape(-1, 2)


def window_of(frame: ProjectCRS, x: Floats, y: Floats, crs: CRSLike) -> Window:
    """Return the rows and columns around the site; or all of them, if the raster is small."""
    in_degrees = crs is not None and parsed(crs).is_geographic and np.abs(x).max() <= 720
    middle = _middle_longitude(x) if in_degrees else None
    is_global = in_degrees and middle is None
    whole = _without_jump(x, y, middle)
    is_too_wide = is_global or (in_degrees and np.ptp(whole.x) > _TOO_WIDE)
    if not is_too_wide and (frame.around is None or len(x) * len(y) <= _WHOLE):
        return whole

    if frame.crs is None and crs is not None:
        if is_global:
            raise InputError("a map of the whole world cannot say where the site is. Give the site a crs")
        frame.adopt(crs, outline(whole.x, y), "a map")
    wanted = _surroundings(frame, crs)
    if in_degrees:
        middle = float(wanted[len(wanted) // 2, 0]) if middle is None else middle
        whole = _without_jump(x, y, middle)
        wanted[:, 0] = longitudes_near(wanted[:, 0], middle)
    rows, columns = _span(y, wanted[:, 1]), _span(whole.x, wanted[:, 0])
    return Window(rows, whole.columns[columns], whole.x[columns])


def _middle_longitude(longitudes: Floats) -> float | None:
    """Return the middle of a raster's longitudes, from -180 to 180 degrees, or None if it circles the globe."""
    around = np.unique(np.round(longitudes % 360, 6) % 360)
    gaps = np.diff(around, append=around[0] + 360)
    widest = int(np.argmax(gaps))
    if len(around) > 2 and gaps[widest] < 1.5 * np.median(gaps):
        return None
    opposite_the_gap = around[widest] + gaps[widest] / 2 + 180
    return float((opposite_the_gap + 180) % 360 - 180)


def _without_jump(x: Floats, y: Floats, middle: float | None) -> Window:
    """Return a window on the whole raster, with longitudes numbered around `middle`. Of 0 and 360, one is kept."""
    if middle is None:
        return Window(slice(0, len(y)), np.arange(len(x)), x)
    longitudes = longitudes_near(x, middle)
    _, columns = np.unique(longitudes.round(6), return_index=True)
    return Window(slice(0, len(y)), columns, longitudes[columns])


def _surroundings(frame: ProjectCRS, crs: CRSLike) -> Floats:
    """Return [point, (x, y)] over the site and its margin, in the raster's system `crs`."""
    if frame.around is None:  # With no boundary, the site is somewhere in the area of its system.
        area = parsed(frame.crs).area_of_use
        if area is None:
            raise InputError("the map is too wide for the site's coordinate system. Cut it, or give a boundary")
        return outline([area.west - _BEYOND_ZONE, area.east + _BEYOND_ZONE], [area.south, area.north])
    west, south, east, north = frame.around
    margin = max(_MARGIN, (east - west) / 4, (north - south) / 4)
    points = outline([west - margin, east + margin], [south - margin, north + margin])
    return points if crs is None else transformed(points, str(frame.crs), standard_name(crs))


def _span(axis: Floats, wanted: Floats) -> slice:
    """Return the nodes of an axis that cover some values, with two to spare at each end."""
    step = abs(axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    inside = np.flatnonzero((axis >= wanted.min() - 2 * step) & (axis <= wanted.max() + 2 * step))
    if not inside.size:
        raise InputError("the map does not reach the site. Check its coordinate system")
    return slice(int(inside[0]), int(inside[-1]) + 1)


def aligned(frame: ProjectCRS, x: Floats, y: Floats, values: Floats, crs: CRSLike) -> tuple[Floats, Floats, Floats]:
    """Return the x, y and values [y, x, ...] of a grid in the site's coordinate system.

    A grid in another system is resampled bilinearly, on cells that are no larger than its own.
    """
    if crs is None and max(np.abs(x).max(), np.abs(y).max()) <= 360 and np.ptp(x) / max(len(x) - 1, 1) < 0.3:
        raise InputError("its cells are far below a metre. Are they degrees? Say so: source_crs: EPSG:4326")
    window = window_of(frame, x, y, crs)
    x, y, values = window.x, y[window.rows], values[window.rows][:, window.columns]
    if crs is None:
        return x, y, values
    own = frame.adopt(crs, outline(x, y), "a map")
    return (x, y, values) if frame.is_own(own) else _resampled(Raster(x, y, values, own), str(frame.crs))


def _resampled(raster: Raster, target: str) -> tuple[Floats, Floats, Floats]:
    grid = Grid.of(raster.x, raster.y, raster.values)
    extent = outline(raster.x, raster.y)
    centre = extent[len(extent) // 2]
    cell_corners = transformed(centre + np.array([[0, 0], [grid.cell[0], 0], [0, grid.cell[1]]]), raster.crs, target)
    new_extent = transformed(extent, raster.crs, target)
    if not np.isfinite([*cell_corners, *new_extent]).all():
        raise InputError("the map reaches beyond the site's coordinate system. Cut it to the site")

    cell_sides = np.hypot(*(cell_corners[1:] - cell_corners[0]).T)
    cell = check_float("the map's cell size", float(cell_sides.min()), above=0)
    counts = [math.ceil(side / cell) + 1 for side in np.ptp(new_extent, axis=0)]
    MAP_NODES.check(math.prod(counts) * raster.values[0, 0].size)
    east, north = (start + cell * np.arange(count) for start, count in zip(new_extent.min(axis=0), counts, strict=True))

    nodes = np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
    source_x, source_y = np.nan_to_num(transformed(nodes, target, raster.crs), posinf=1e9, neginf=-1e9).T
    if parsed(raster.crs).is_geographic:
        source_x = longitudes_near(source_x, centre[0])
    values = grid.at(source_x, source_y)
    values[~grid.covers(source_x, source_y)] = np.nan
    return east, north, values.reshape(len(north), len(east), *raster.values.shape[2:])
