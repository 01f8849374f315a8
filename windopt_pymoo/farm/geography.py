"""Where on the earth a site lies, and how its grid is turned against true north."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.errors import InputError, extra_module, note
from windopt_pymoo.farm.site import Site

_SAME_PLACE = 1.0  # degrees by which a given latitude or longitude may differ from that of the coordinates


class Geography(NamedTuple):
    """The place of a site, in degrees."""

    latitude: float  # north is positive
    longitude: float  # east is positive
    grid_north_bearing: float  # the direction of the y axis, clockwise from true north


def geography_of(site: Site, x: ArrayLike, y: ArrayLike) -> Geography:
    """Return the place of a site: from its own latitude and longitude, and otherwise from its coordinate system.

    The centre of the boundary stands for the whole site. Without a boundary, the centre of the points `x`, `y` does.
    """
    mapped = _from_crs(site.crs, *_centre(site, x, y)) if site.crs else None
    if mapped is not None:
        return _with_given_place(site, mapped)
    if site.latitude is None:
        raise InputError(
            "the sun's path needs the site's latitude. Give the site a latitude and a longitude in degrees, "
            "or a crs such as EPSG:25830"
        )
    if site.longitude is None:
        note("the site has a latitude but no longitude, so 0 is used. That hardly changes the shadow flicker")
    return Geography(float(site.latitude), float(site.longitude or 0), 0.0)


def _centre(site: Site, x: ArrayLike, y: ArrayLike) -> tuple[float, float]:
    west, south, east, north = site.bounds if site.boundary else (np.min(x), np.min(y), np.max(x), np.max(y))
    return float(west + east) / 2, float(south + north) / 2


def _from_crs(crs: str, x: float, y: float) -> Geography | None:
    """Return the place of a point of a projected system, or None if the system is not tied to the earth."""
    pyproj = extra_module("pyproj", "gis")
    try:
        system = pyproj.CRS.from_user_input(crs).to_2d()
    except pyproj.exceptions.CRSError:
        raise InputError(f"the site's crs '{crs[:60]}' is no known coordinate system, such as EPSG:25830") from None
    if not system.is_projected:
        return None
    to_degrees = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    longitudes, latitudes = to_degrees.transform([x, x], [y - 1, y + 1])
    if not all(map(math.isfinite, [*longitudes, *latitudes])):
        raise InputError(f"the point ({x:.0f}, {y:.0f}) is no place on the earth in the site's crs. Check the crs")
    # This equals pyproj's meridian_convergence, and also holds where the prime meridian is not that of Greenwich.
    bearing = pyproj.Geod(ellps="WGS84").inv(longitudes[0], latitudes[0], longitudes[1], latitudes[1])[0]
    longitude, latitude = to_degrees.transform(x, y)
    return Geography(latitude, longitude, bearing)


def _with_given_place(site: Site, mapped: Geography) -> Geography:
    """Let the site's own latitude and longitude replace those of its coordinates, with a note if they disagree."""
    given = {name: value for name in ("latitude", "longitude") if (value := getattr(site, name)) is not None}
    for name, value in given.items():
        if abs((value - getattr(mapped, name) + 180) % 360 - 180) > _SAME_PLACE:
            note(
                f"the site's {name} is given as {value:g}°, but its crs puts it at {getattr(mapped, name):.2f}°. "
                f"The given {name} is used"
            )
    return mapped._replace(**given)
