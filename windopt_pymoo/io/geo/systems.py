"""Coordinate systems: their names, the transformations between them, and their distortion at a place."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, extra_module
from windopt_pymoo.io.aliases import CRSLike

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

DEGREES = "EPSG:4326"
"""Longitude and latitude on WGS 84, always in that order here."""


class Distortion(NamedTuple):
    """How a projected system differs from the ground at one place."""

    length_error: float  # the largest in any direction, as a fraction
    convergence: float  # the bearing of grid north from true north, in degrees


def parsed(crs: object, *, with_height: bool = False) -> "CRS":
    """Return the `pyproj.CRS` of a code, a WKT text or a PROJ string."""
    pyproj = extra_module("pyproj", "gis")
    try:
        system = pyproj.CRS.from_user_input(crs)
        return system if with_height else system.to_2d()
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise InputError(
            f"'{' '.join(str(crs).split())[:60]}' is no known coordinate system. "
            "Give one such as EPSG:25830, for a file as its source_crs"
        ) from None


def standard_name(crs: object) -> str:
    """Return a coordinate system's code, such as "EPSG:25830", or its definition if it has no code."""
    return str(parsed(crs).to_string())


def is_beyond_degrees(xy: Floats) -> bool:
    """Return whether any of [point, (x, y)] is too large for a longitude and a latitude."""
    return bool((np.abs(xy) > [360, 90]).any())


def is_metric(crs: object) -> bool:
    """Return whether a system is projected, in metres east and north."""
    system = parsed(crs)
    axes = {(axis.direction, axis.unit_conversion_factor) for axis in system.axis_info}
    return bool(system.is_projected) and axes == {("east", 1), ("north", 1)}


def unless_local(crs: str | None) -> str | None:
    """Return `crs`, or None if it is only metres from a local origin and so names no place on the earth."""
    if crs is None:
        return None
    system = parsed(crs)
    is_local = system.is_engineering and all(axis.unit_conversion_factor == 1 for axis in system.axis_info)
    return None if is_local else crs


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> "Transformer":
    pyproj = extra_module("pyproj", "gis")
    try:
        return pyproj.Transformer.from_crs(parsed(source), parsed(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"there is no way from {title(source)} to {title(target)}") from None


def title(crs: str) -> str:
    """Return a short name of a coordinate system, for messages."""
    return crs if len(crs) < 20 else str(parsed(crs).name)


def transformed(xy: Floats, source: str, target: str) -> Floats:
    """Transform [point, (x, y)] into another system. Points that it cannot represent become infinite."""
    return xy if source == target else np.column_stack(_transformer(source, target).transform(*xy.T))


def in_own_units(metres: Floats, crs: CRSLike) -> Floats:
    """Convert lengths from m to the unit of a projected system's axes, which may be feet."""
    system = parsed(crs)
    return metres / system.axis_info[0].unit_conversion_factor if system.is_projected else metres


def degrees_of(source_crs: CRSLike) -> CRSLike:
    """Return the system of longitude and latitude columns: `source_crs` if it is given, or else WGS 84."""
    if source_crs is not None and not parsed(source_crs).is_geographic:
        raise InputError(
            "longitudes and latitudes cannot be in a projected source_crs. Remove it, or give the site that crs"
        )
    return source_crs or DEGREES


def longitudes_near(longitudes: Floats, middle: float) -> Floats:
    """Renumber longitudes to lie within 180° of `middle`. Near 0, the longitude 359 becomes -1."""
    return longitudes - 360 * np.round((longitudes - middle) / 360)


def utm_zone(crs: str, point: Floats) -> str | None:
    """Return the UTM zone on WGS 84 that holds a point (x, y) of some system. There is none near the poles."""
    longitude, latitude = transformed(point[None], crs, DEGREES)[0]
    if not abs(latitude) <= 84:
        return None
    first_zone = 32601 if latitude >= 0 else 32701
    return f"EPSG:{first_zone + int((longitude + 180) % 360 // 6)}"


def distortion(crs: str, point: Floats) -> Distortion:
    """Return the distortion of a metric system at one of its points (x, y)."""
    step = 100.0  # m
    corners = point + np.array([[0, 0], [step, 0], [0, step]])
    longitude, latitude = transformed(corners, crs, DEGREES).T
    if not np.isfinite([longitude, latitude]).all():
        return Distortion(np.inf, 0.0)
    earth = extra_module("pyproj", "gis").Geod(ellps="WGS84")
    bearing, _, length = earth.inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])
    on_the_ground = length / step * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    # A skewed system may be true along both axes and wrong along a diagonal. Singular values cover every direction.
    scales = np.linalg.svd(on_the_ground, compute_uv=False)
    return Distortion(float(np.abs(scales - 1).max()), float(bearing[1]))
