"""The coordinate system of a site, into which every layer is brought."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from windopt_pymoo.errors import InputError, extra_module, note
from windopt_pymoo.farm.checks import Floats

DEGREES = "EPSG:4326"
"""Longitude and latitude on WGS 84, always in that order here."""

_NOTICEABLE, _UNUSABLE = 0.01, 0.05  # errors of scale
_TURNED = 1.0  # degrees between grid north and true north


def _parsed(crs: Any) -> Any:
    pyproj = extra_module("pyproj", "gis")
    try:
        return pyproj.CRS.from_user_input(crs).to_2d()
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise InputError(
            f"'{' '.join(str(crs).split())[:60]}' is no known coordinate system. "
            "Give one such as EPSG:25830, for a file as its source_crs"
        ) from None


def _is_metric(crs: Any) -> bool:
    axes = {(axis.direction, axis.unit_conversion_factor) for axis in crs.axis_info}
    return bool(crs.is_projected) and axes == {("east", 1), ("north", 1)}


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    pyproj = extra_module("pyproj", "gis")
    try:
        return pyproj.Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"there is no way from {title(source)} to {title(target)}") from None


def title(crs: str) -> str:
    """A short name for messages."""
    return crs if len(crs) < 20 else str(_parsed(crs).name)


def transformed(xy: Floats, source: str, target: str) -> Floats:
    """[point, (x, y)] in another system; infinite where that has no place for them."""
    return xy if source == target else np.column_stack(_transformer(source, target).transform(*xy.T))


def in_own_units(metres: Floats, crs: Any) -> Floats:
    """Lengths in the unit of a projected system's axes, which may be feet."""
    return metres / _parsed(crs).axis_info[0].unit_conversion_factor if _parsed(crs).is_projected else metres


def degrees_of(source_crs: Any) -> Any:
    """The system of columns that are headed longitude and latitude."""
    if source_crs is not None and not _parsed(source_crs).is_geographic:
        raise InputError(
            "longitudes and latitudes cannot be in a projected source_crs. Remove it, or give the site that crs"
        )
    return source_crs or DEGREES


def refuse_degrees(xy: Floats, cure: str = "Say so: source_crs: EPSG:4326") -> None:
    """Raise if points that are to be metres can only be longitudes and latitudes."""
    if 0 < np.ptp(xy, axis=0).max() < 3 and np.abs(xy).max() <= 180:
        raise InputError(f"the points lie within 3 m of each other. Are they degrees? {cure}")


class Frame:
    """A projected system in metres. If none is given, the first layer that names its own decides."""

    def __init__(self, crs: Any = None) -> None:
        self.crs: str | None = None
        self.around: tuple[float, ...] | None = None  # the bounds of the site, to which large rasters are cut
        self._is_inspected = False
        if crs is not None:
            if not _is_metric(parsed := _parsed(crs)):
                raise InputError(
                    f"a site's crs must be projected, in metres east and north, and {parsed.name} is not. For a file "
                    "or for corners in that system, give it as their source_crs"
                )
            self.crs = parsed.to_string()

    def points(self, xy: Floats, source: Any, name: str) -> Floats:
        """[point, (x, y)] of a layer, from its `source` system. With none, they are in the frame already."""
        if source is None:
            refuse_degrees(xy)
            return xy
        own = self.adopt(source, xy, name)
        assert self.crs is not None
        found = transformed(xy, own, self.crs)
        if not np.isfinite(found).all():
            raise InputError(f"some points have no place in {title(self.crs)}. Is {title(own)} their system?")
        self.inspect(np.median(found, axis=0))
        return found

    def geometry(self, shape: Any, source: Any, name: str) -> Any:
        """`points` for a shapely geometry, or an array of them."""
        return shapely.transform(shape, lambda xy: self.points(xy, source, name))

    def adopt(self, source: Any, xy: Floats, name: str) -> str:
        """The name of a layer's system. An undecided frame takes it if it is true to scale, or else a UTM zone."""
        parsed = _parsed(source)
        own = str(parsed.to_string())
        if parsed.is_geographic and (np.abs(xy) > [360, 90]).any():
            raise InputError(
                "these are no longitudes and latitudes, in that order. Check the order, and the source_crs"
            )
        if self.crs is None:
            centre = np.sort(xy, axis=0)[[len(xy) // 2]]
            if _is_metric(parsed) and _distortion(own, centre[0])[0] <= _NOTICEABLE:
                self.crs = own
            else:
                longitude, latitude = transformed(centre, own, DEGREES)[0]
                if not abs(latitude) <= 84:
                    raise InputError("no UTM zone holds these points. Give the site a crs")
                self.crs = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"
            note(
                f"the site has no crs, so {name} decides: x and y are in {title(self.crs)}, unless a file names another"
            )
        return own

    def is_own(self, crs: str) -> bool:
        """Whether a system is the frame's, however it is spelt."""
        return self.crs is not None and bool(_parsed(crs).equals(_parsed(self.crs), ignore_axis_order=True))

    def inspect(self, centre: Floats) -> None:
        """Once, at the site: refuse a system whose metres are not metres there, and note one that is turned."""
        if self.crs is None or self._is_inspected:
            return
        self._is_inspected, (error, turn) = True, _distortion(self.crs, centre)
        place = f"at ({centre[0]:.0f}, {centre[1]:.0f}), {title(self.crs)}"
        if not error <= _UNUSABLE:
            raise InputError(f"{place} is far from true to scale. Choose another crs, or check the order of x and y")
        if error > _NOTICEABLE:
            note(f"{place} distorts lengths by {error:.1%}")
        if abs(turn) > _TURNED:
            note(f"{place} has its north {turn:+.1f}° from true north. Wind directions are taken from the grid's north")


def _distortion(crs: str, centre: Floats) -> tuple[float, float]:
    """The largest error of scale at a point, and the bearing of grid north in degrees."""
    longitude, latitude = transformed(centre + np.array([[0, 0], [100, 0], [0, 100]]), crs, DEGREES).T
    if not np.isfinite([longitude, latitude]).all():
        return np.inf, 0.0
    earth = extra_module("pyproj", "gis").Geod(ellps="WGS84")
    bearing, _, length = earth.inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])
    return float(np.abs(length / 100 - 1).max()), float(bearing[1])
