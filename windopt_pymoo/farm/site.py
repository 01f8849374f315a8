"""Where turbines may stand: a boundary, less exclusions and setbacks."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, check_float, check_optional, points, set_frozen
from windopt_pymoo.core.display import brief, counted, shortened
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.geometry import TOLERANCE, Outlines, edges_of, measure
from windopt_pymoo.farm.maps import Grid, Map


@dataclass(frozen=True)
class Circle:
    """A circular area, for use as a site's boundary or as an exclusion.

    Parameters
    ----------
    x, y : float
        The coordinates of the centre in m, east and north.
    radius : float
        The radius in m. A radius of 0 with a setback describes a point, such as a house.
    setback : float, default 0
        The distance in m that turbines keep from the edge: inward for a boundary, and outward for an exclusion.

    Examples
    --------
    >>> wo.Site(wo.Circle(0, 0, 1300)).bounds
    (-1300.0, -1300.0, 1300.0, 1300.0)
    """

    x: float
    y: float
    radius: float
    setback: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        check_float("a circle's x", self.x)
        check_float("a circle's y", self.y)
        check_float("a circle's radius", self.radius, at_least=0)
        check_float("setback", self.setback, at_least=0)

    @property
    def geometry(self) -> shapely.Polygon:
        """A shapely polygon that approximates the circle, without its setback."""
        return shapely.Point(self.x, self.y).buffer(max(self.radius, TOLERANCE), quad_segs=90)

    def _edges(self) -> tuple[Floats, float]:
        """Return the rows of `Outlines.edges`, and the radius in m around them. Every shape has this method."""
        return edges_of(np.array([[self.x, self.y]] * 2, dtype=np.float64)), self.radius


@dataclass(frozen=True, eq=False, init=False)
class Polygons:
    """An area made of one or more polygons, for use as a site's boundary or as an exclusion.

    The area is the union of the polygons, which may be concave and have holes.

    Parameters
    ----------
    *outlines : array_like or shapely polygon
        Each outline is a list of [x, y] corners in m, clockwise or anticlockwise. The first corner may be repeated at
        the end.
    holes : sequence of array_like or of shapely polygons, optional
        The areas that are cut out, in the same form as the outlines.
    setback : float, default 0
        The distance in m that turbines keep from every edge: inward for a boundary, and outward for an exclusion.

    Attributes
    ----------
    geometry : shapely.Polygon or shapely.MultiPolygon
        The area without its setback.

    Raises
    ------
    InputError
        If a polygon crosses itself or has no area, if a hole lies outside every polygon, or if the holes leave no area.

    Examples
    --------
    >>> wo.Polygons([[0, 0], [2000, 0], [2000, 1000], [0, 1000]]).geometry.area
    2000000.0
    """

    geometry: Any = field(repr=False)
    setback: float

    def __init__(
        self,
        *outlines: ArrayLike | shapely.Geometry,
        holes: Sequence[ArrayLike | shapely.Geometry] = (),
        setback: float = 0.0,
    ) -> None:
        if not outlines:
            raise InputError("give at least one polygon")
        area = shapely.union_all([_polygon(f"polygon {i}", ring) for i, ring in enumerate(outlines, 1)])
        cuts = [_polygon(f"hole {i}", ring) for i, ring in enumerate(holes, 1)]
        for i, cut in enumerate(cuts, 1):
            if not area.intersects(cut):
                raise InputError(f"hole {i} lies outside every polygon")
        if cuts and (area := area.difference(shapely.union_all(cuts))).is_empty:
            raise InputError("the holes cover the whole of the polygons")
        set_frozen(self, geometry=area, setback=check_float("setback", setback, at_least=0))

    def __repr__(self) -> str:
        parts = counted(int(shapely.get_num_geometries(self.geometry)), "part")
        return brief(self, parts, f"{self.geometry.area / 1e6:,.4g} km2", f"setback {self.setback:g} m")

    def _edges(self) -> tuple[Floats, float]:
        rings = shapely.get_rings(shapely.get_parts(self.geometry))
        return np.concatenate([edges_of(shapely.get_coordinates(ring)) for ring in rings]), 0.0


@dataclass(frozen=True, eq=False)
class Line:
    """A line from which turbines keep a distance, such as a road or a pipeline.

    Parameters
    ----------
    points : array_like or shapely.LineString
        At least two [x, y] points along the line, in m.
    setback : float
        The distance in m that turbines keep on both sides. It must be greater than 0.
    """

    points: Floats = field(repr=False)
    setback: float = field(kw_only=True)

    if TYPE_CHECKING:

        def __init__(self, points: ArrayLike, *, setback: float): ...

    def __post_init__(self) -> None:
        check_float("a line's setback", self.setback, above=0)
        given = self.points.coords if isinstance(self.points, shapely.LineString) else self.points
        set_frozen(self, points=points("a line", given, at_least=2))

    def __repr__(self) -> str:
        return brief(self, f"{self.geometry.length:,.0f} m long", f"setback {self.setback:g} m")

    @property
    def geometry(self) -> shapely.LineString:
        """The line as a `shapely.LineString`, without its setback."""
        return shapely.LineString(self.points)

    def _edges(self) -> tuple[Floats, float]:
        edges = edges_of(self.points)
        edges[:, 5] = edges[:, 1]  # a line has no inside, so no ray may count as crossing it
        return edges, 0.0


Shape = Circle | Polygons | Line


def shapes_of(geometry: shapely.Geometry | Sequence[shapely.Geometry], *, setback: float = 0.0) -> list[Shape]:
    """Convert shapely geometries to shapes that a `Site` can use.

    Parameters
    ----------
    geometry : shapely geometry or sequence of them
        The geometries, with coordinates in m. Collections are split into their parts, and z coordinates are dropped.
    setback : float, default 0
        The distance in m that turbines keep from each shape.

    Returns
    -------
    list of Polygons, Line and Circle
        A `Polygons` for each polygon, a `Line` for each line, and a `Circle` of radius 0 for each point.

    Raises
    ------
    InputError
        If there is a line or a point, and no setback.
    """
    found: list[Shape] = []
    for part in shapely.get_parts(shapely.force_2d(geometry)):
        if hasattr(part, "geoms"):
            found += shapes_of(part, setback=setback)
        elif isinstance(part, shapely.Polygon):
            found.append(Polygons(part, setback=setback))
        elif not setback:
            raise InputError("points and lines have no area, so they need a setback")
        else:
            found.append(
                Circle(part.x, part.y, 0, setback=setback)
                if isinstance(part, shapely.Point)
                else Line(part, setback=setback)
            )
    return found


def closed_parts(zones: Sequence[Shape]) -> list[shapely.Geometry]:
    """Return the area that each zone closes to turbines, including its setback, as shapely geometries."""
    return [zone.geometry.buffer(zone.setback) if zone.setback else zone.geometry for zone in zones]


def closed_area(zones: Sequence[Shape]) -> shapely.Geometry:
    """Return the union of the zones' `closed_parts`."""
    return shapely.union_all(closed_parts(zones))


def zones_of(name: str, given: Any) -> tuple[Shape, ...]:
    """Return one zone or a sequence of zones as a tuple of shapes. Shapely polygons are converted."""
    listed = given if isinstance(given, Sequence) else [given]
    zones = [zone for each in listed for zone in (shapes_of(each) if isinstance(each, shapely.Geometry) else [each])]
    if not all(isinstance(zone, Circle | Polygons | Line) for zone in zones):
        raise InputError(f"{name} must be a list of Circle, Polygons or Line, or of shapely polygons")
    return tuple(zones)


@dataclass(frozen=True, eq=False)
class Site:
    """The land or sea that a wind farm may use.

    Coordinates are in m, with x to the east and y to the north. They may be large, as UTM coordinates are.

    Parameters
    ----------
    boundary : Circle, Polygons or shapely polygon, optional
        Turbines stay inside this area, or on its edge. A search needs a boundary.
    exclusions : sequence of Circle, Polygons, Line or shapely polygons, optional
        Turbines stay outside these areas.
    roughness : float, optional
        The roughness length z0 in m. Top-hat wake models take their default expansion from it, and a wind with a
        reference height but no shear law uses it for the log law.
    elevation : Map, optional
        The height of the ground in m. Slopes make roads and cables longer. Wakes follow the ground.
    depth : Map or float, optional
        The water depth in m, positive downward. It sets the price of a model's `foundations`.
    soil_surcharge : Map or float, optional
        The fraction by which a foundation costs more than on firm ground.
    crs : str, optional
        The projected coordinate reference system of x and y, such as "EPSG:25830". It is needed to write files for GIS
        programs.
    latitude, longitude : float, optional
        The place of the site in degrees, with north and east positive. Shadow flicker needs it. By default it follows
        from the `crs`.

    Raises
    ------
    InputError
        If a map does not cover the area where turbines may stand, or if the depth or the soil surcharge is negative
        there.

    Examples
    --------
    >>> site = wo.Site(wo.Circle(0, 0, 1000), exclusions=[wo.Circle(0, 0, 100)])
    >>> site.bounds
    (-1000.0, -1000.0, 1000.0, 1000.0)
    """

    boundary: Circle | Polygons | None = None
    exclusions: Sequence[Shape] = ()
    roughness: float | None = None
    _: KW_ONLY
    elevation: Map | None = None
    depth: Map | float | None = None
    soil_surcharge: Map | float | None = None
    crs: str | None = None
    latitude: float | None = None
    longitude: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.boundary, shapely.Geometry):
            set_frozen(self, boundary=Polygons(*shapely.get_parts(self.boundary)))
        if not isinstance(self.crs, str | None):
            raise InputError(f"a site's crs must be text, such as 'EPSG:25830', not {self.crs!r}")
        if not isinstance(self.boundary, Circle | Polygons | None):
            raise InputError("a site's boundary must be a Circle or Polygons, as in Site(Polygons(corners))")
        check_optional("roughness", self.roughness, above=0, at_most=10)
        check_optional("latitude", self.latitude, at_least=-90, at_most=90)
        check_optional("longitude", self.longitude, at_least=-180, at_most=180)
        set_frozen(self, exclusions=zones_of("a site's exclusions", self.exclusions))
        if not isinstance(self.elevation, Map | None):
            raise InputError(f"a site's elevation must be a Map, not {self.elevation!r}")
        for name, grid in grids_of(self).items():
            require_cover(self, name, grid)
        soil = self.soil_surcharge._grid.values.max() if isinstance(self.soil_surcharge, Map) else self.soil_surcharge
        if isinstance(soil, int | float) and soil > 3:
            note(f"a soil_surcharge of {soil:g} is {soil:.0%} of a foundation's cost. It is a fraction, not percent")
        for name in ("depth", "soil_surcharge"):
            if not isinstance(quantity := getattr(self, name), Map | None):
                check_float(name, quantity, at_least=0)
            elif quantity is not None and (negative := quantity._grid.values < 0).any():
                whole_map = shapely.box(quantity.x.min(), quantity.y.min(), quantity.x.max(), quantity.y.max())
                found = quantity._grid.cells_on(whole_map if self.boundary is None else self._area, negative)
                if len(found):
                    cure = (
                        "Count depth downward (a file takes scale: -1), and exclude dry land"
                        if name == "depth"
                        else "Firm ground has 0"
                    )
                    raise InputError(f"the {name} map is negative at ({found[0, 0]:.0f}, {found[0, 1]:.0f}). {cure}")

    def __repr__(self) -> str:
        area = f"{self.boundary.geometry.area / 1e6:,.4g} km2" if self.boundary else "no boundary"
        maps = [name for name in ("elevation", "depth", "soil_surcharge") if getattr(self, name) is not None]
        return brief(self, area, counted(len(self.exclusions), "exclusion"), *maps, self.crs and shortened(self.crs))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The west, south, east and north limits of the boundary, in m.

        Raises
        ------
        InputError
            If the site has no boundary.
        """
        if self.boundary is None:
            raise InputError("a search needs a site with a boundary")
        if isinstance(circle := self.boundary, Circle):
            x, y = float(circle.x), float(circle.y)
            return x - circle.radius, y - circle.radius, x + circle.radius, y + circle.radius
        return tuple(self.boundary.geometry.bounds)

    def clearance(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the distance from each point to the nearest boundary or exclusion, less its setback.

        Parameters
        ----------
        x, y : array_like
            The coordinates of the points in m, east and north. They broadcast against each other.

        Returns
        -------
        ndarray
            The clearance of each point in m. It is negative where no turbine may stand, and infinite on a site with no
            boundary and no exclusions.
        """
        return self._measure(x, y)[0]

    def violations(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        """Describe each turbine that stands outside the boundary, in an exclusion or in a setback.

        Parameters
        ----------
        x, y : array_like
            The positions of the turbines in m, east and north.

        Returns
        -------
        list of str
            One sentence for each such turbine. Turbines and exclusions are numbered from 1.
        """
        clearance, limiting = self._measure(x, y)
        found = []
        for i in np.flatnonzero(clearance < -TOLERANCE):
            shape = self._shapes[limiting[i]]
            exclusion = limiting[i] + 1 if self.boundary is None else limiting[i]
            place = f"inside exclusion {exclusion}" if exclusion else "outside the boundary"
            setback = f", counting its setback of {shape.setback:g} m" if shape.setback else ""
            found.append(f"turbine {i + 1} is {-clearance[i]:.4g} m {place}{setback}")
        return found

    @cached_property
    def _area(self) -> shapely.Geometry:
        """The area where turbines may stand. It is approximate, because polygons replace the arcs."""
        assert self.boundary is not None
        return self.boundary.geometry.buffer(-self.boundary.setback).difference(closed_area(self.exclusions))

    @property
    def _shapes(self) -> list[Shape]:
        return [shape for shape in (self.boundary, *self.exclusions) if shape is not None]

    @cached_property
    def _outlines(self) -> Outlines:
        parts = [shape._edges() for shape in self._shapes]
        side = np.array(([] if self.boundary is None else [1.0]) + [-1.0] * len(self.exclusions))
        return Outlines(
            edges=np.concatenate([np.empty((0, 6)), *(edges for edges, _ in parts)]),
            first=np.cumsum([0, *(len(edges) for edges, _ in parts)]),
            side=side,
            margin=side * [radius for _, radius in parts] - [shape.setback for shape in self._shapes],
        )

    def _measure(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, NDArray[np.int64]]:
        """Return the clearance of each point in m, and the index in `_shapes` of the shape that limits it."""
        east, north = (np.array(values, dtype=np.float64, order="C") for values in np.broadcast_arrays(x, y))
        clearance, limiting = np.empty(east.shape), np.empty(east.shape, dtype=np.int64)
        measure(self._outlines, east.ravel(), north.ravel(), clearance.ravel(), limiting.ravel())
        return clearance, limiting


def grids_of(site: Site) -> dict[str, Grid]:
    """Return the grids of the site's maps, by the name of their quantity."""
    given = {name: getattr(site, name) for name in ("elevation", "depth", "soil_surcharge")}
    return {name: each._grid for name, each in given.items() if isinstance(each, Map)}


def permitted_area(site: Site) -> shapely.Geometry:
    """Return the area where turbines may stand, with polygons in place of arcs. The site must have a boundary."""
    return site._area


def outlines_of(site: Site) -> Outlines:
    """Return the edges of the site's boundary and exclusions, as arrays for the kernels."""
    return site._outlines


def require_cover(site: Site, name: str, grid: Grid) -> None:
    """Raise an `InputError` if the map of the quantity `name` has a gap where turbines may stand."""
    if site.boundary is not None and not site._area.is_empty and (gap := grid.gap_in(site._area)):
        raise InputError(f"the {name} map does not cover the site: {gap}. Extend the map, or exclude that area")


def _polygon(name: str, ring: ArrayLike | shapely.Geometry) -> shapely.Geometry:
    is_shape = isinstance(ring, shapely.Polygon | shapely.MultiPolygon)
    if isinstance(ring, shapely.Geometry) and not is_shape:
        raise InputError(f"{name} must be a polygon, not a {ring.geom_type}")
    polygon = shapely.force_2d(ring) if is_shape else shapely.Polygon(points(name, ring, at_least=3))
    if polygon.convex_hull.area == 0:
        raise InputError(f"{name} has no area")
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)
        raise InputError(f"{name} crosses itself ({reason}). List its corners in order around its edge")
    return polygon
