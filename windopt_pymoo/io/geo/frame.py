"""The coordinate system of a site, into which every layer is brought."""

from typing import NamedTuple

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.aliases import CRSLike
from windopt_pymoo.io.geo.systems import (
    distortion,
    is_beyond_degrees,
    is_metric,
    longitudes_near,
    parsed,
    standard_name,
    title,
    transformed,
    utm_zone,
)

_NOTICEABLE_ERROR = 0.003  # of lengths; national grids stay below it, and a UTM zone below 0.001
_UNUSABLE_ERROR = 0.05
_NOTICEABLE_CONVERGENCE = 1.0  # degrees between grid north and true north
_NEAR = 100_000.0  # m, within which plain x and y may belong to the same site as a layer
_FARTHEST_PORT = 1_000_000.0  # m


def refuse_degrees(xy: Floats, advice: str = "Say so: source_crs: EPSG:4326") -> None:
    """Raise if points that should be in metres can only be longitudes and latitudes."""
    if np.abs(xy).max() > 360:
        return
    distinct = np.unique(xy, axis=0)
    is_tiny = 0 < np.ptp(xy, axis=0).max() < 3
    # Longitudes from 0 to 360 jump at Greenwich. Two points alone may be 359 m apart.
    is_tiny_across_greenwich = len(distinct) > 2 and np.ptp(longitudes_near(xy, 0), axis=0).max() < 3
    if is_tiny or (is_tiny_across_greenwich and np.any(xy % 1)):
        raise InputError(f"the points lie within 3 m of each other. Are they degrees? {advice}")


class _Rejected(NamedTuple):
    """A system that was replaced by a UTM zone, with the bounding box of its layer in both systems."""

    crs: str
    box: shapely.Geometry
    box_in_utm: shapely.Geometry

    def holds(self, plain: shapely.Geometry | None, within: float) -> bool:
        """Return whether a geometry is near the layer in the rejected system, and no nearer in the UTM zone."""
        distance = shapely.distance(plain, self.box)
        return bool(distance <= min(within, shapely.distance(plain, self.box_in_utm)))


class ProjectCRS:
    """The site's projected coordinate system, in metres. If none is given, the first layer that names one decides.

    "Plain" x and y are coordinates that name no system. They are taken to be in the site's system, unless they were
    evidently written in the system of the layer that decided.
    """

    def __init__(self, crs: object = None) -> None:
        self.crs: str | None = None
        self.around: tuple[float, ...] | None = None  # the bounds of the site, to which large rasters are cut
        self._is_inspected = False
        # The bounding boxes of the plain x and y that came before the decision.
        self._plain: list[shapely.Geometry | None] = []
        self._rejected: _Rejected | None = None
        if crs is not None:
            if not is_metric(crs):
                raise InputError(
                    f"a site's crs must be projected, in metres east and north, and {parsed(crs).name} is not. For a "
                    "file or for corners in that system, give it as their source_crs"
                )
            self.crs = standard_name(crs)

    def points(self, xy: Floats, source: CRSLike, name: str) -> Floats:
        """Transform [point, (x, y)] from the system `source` into the site's. None stands for plain x and y."""
        if source is None:
            refuse_degrees(xy)
            source = self.system_of_plain(xy, name)
        if source is None:
            return xy
        own = self.adopt(source, xy, name)
        assert self.crs is not None
        found = transformed(xy, own, self.crs)
        if not np.isfinite(found).all():
            raise InputError(f"some points have no place in {title(self.crs)}. Is {title(own)} their system?")
        self.inspect(np.median(found, axis=0))
        return found

    def system_of_plain(self, xy: Floats, name: str) -> str | None:
        """Return the system from which plain x and y must be transformed, or None if they stay as they are.

        While the site's system is undecided, the points are recorded so that the later choice does not misplace them.
        """
        if self.crs is None:
            self._plain.append(_bounding_box(xy))
        elif self._rejected and self._rejected.holds(_bounding_box(xy), _NEAR):
            own = title(self._rejected.crs)
            note(f"{name}: its x and y lie at the site in {own}, so they are brought from there into {self.crs}")
            return self._rejected.crs
        return None

    def keep(self, source: CRSLike, xy: Floats, name: str) -> None:
        """If the site's system is undecided, take the metric system `source`, even if its north is rotated."""
        if self.crs is None and source is not None and is_metric(source):
            own = standard_name(source)
            if distortion(own, _middle(xy)).length_error <= _UNUSABLE_ERROR:
                self._decide(own, name)

    def adopt(self, source: CRSLike, xy: Floats, name: str) -> str:
        """Return the name of a layer's system, and decide the site's system if that is still open.

        The layer's system is taken if it has little distortion at the site. Otherwise a UTM zone usually is.
        """
        own = standard_name(source)
        if parsed(source).is_geographic and is_beyond_degrees(xy):
            raise InputError(
                "these are no longitudes and latitudes, in that order. Check the order, and the source_crs"
            )
        if self.crs is None:
            self._choose(own, xy, name)
        return own

    def _choose(self, own: str, xy: Floats, name: str) -> None:
        centre = _middle(xy)
        zone = utm_zone(own, centre)
        if is_metric(own) and _has_low_distortion(own, zone, centre):
            self._decide(own, name)
            return
        if zone is None:
            raise InputError("no UTM zone holds these points. Give the site a crs")
        if not parsed(own).is_projected:
            self._decide(zone, name)
            return

        rejected = _Rejected(own, _bounding_box(xy), _bounding_box(transformed(xy, own, zone)))
        plain = next((box for box in self._plain if rejected.holds(box, _FARTHEST_PORT)), None)
        if plain is None:
            self._rejected = rejected
            self._decide(zone, name, f". Its own system, {title(own)}, is not true to north or to metres there")
        elif is_metric(own):
            self._decide(own, name, ". Other x and y of the study are in that system too")
            self.inspect(_middle(shapely.get_coordinates(plain)))
        else:
            raise InputError(
                f"other x and y of the study seem to be in {title(own)} too, which is not in metres east and north. "
                "Give them that source_crs, or write them in metres and give the site a crs"
            )

    def _decide(self, crs: str, name: str, reason: str = "") -> None:
        self.crs = crs
        note(
            f"the site has no crs, so {name} decides: x and y are in {title(crs)}, unless a file names another{reason}"
        )

    def is_own(self, crs: str) -> bool:
        """Return whether `crs` is the site's system, however it is spelt."""
        return self.crs is not None and bool(parsed(crs).equals(parsed(self.crs), ignore_axis_order=True))

    def inspect(self, centre: Floats, *, may_refuse: bool = True) -> None:
        """Check the distortion at the site, on the first call only. A large one is refused, a small one noted."""
        if self.crs is None or self._is_inspected:
            return
        self._is_inspected = True
        error, convergence = distortion(self.crs, centre)
        place = f"at ({centre[0]:.0f}, {centre[1]:.0f}), {title(self.crs)}"
        if not error <= _UNUSABLE_ERROR:
            fault = f"{place} is far from true to scale. Choose another crs, or check the order of x and y"
            if may_refuse:
                raise InputError(fault)
            note(fault)
        elif error > _NOTICEABLE_ERROR:
            note(
                f"{place} distorts lengths by up to {error:.1%}, and so the wakes. For true lengths, give the site "
                f"the crs {utm_zone(self.crs, centre) or 'of a local grid'}, and plain x and y a source_crs"
            )
        if abs(convergence) > _NOTICEABLE_CONVERGENCE:
            note(
                f"{place} has its north {convergence:+.1f}° from true north. "
                "Wind directions are taken from the grid's north"
            )


def _middle(xy: Floats) -> Floats:
    """Return a median that is an actual value on each axis, so it also works where longitudes wrap around."""
    return np.sort(xy, axis=0)[len(xy) // 2]


def _bounding_box(xy: Floats) -> shapely.Geometry | None:
    finite = xy[np.isfinite(xy).all(axis=1)]
    return shapely.envelope(shapely.multipoints([finite.min(axis=0), finite.max(axis=0)])) if len(finite) else None


def _has_low_distortion(crs: str, zone: str | None, centre: Floats) -> bool:
    """Return whether a metric system is true to scale at a point, and about as true to north as the UTM zone."""
    error, convergence = distortion(crs, centre)
    if zone is None:
        return error <= _UNUSABLE_ERROR
    zone_convergence = distortion(zone, transformed(centre[None], crs, zone)[0]).convergence
    return error <= _NOTICEABLE_ERROR and abs(convergence) <= abs(zone_convergence) + _NOTICEABLE_CONVERGENCE
