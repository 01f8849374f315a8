"""Builds the site, with its shapes and maps, from the sections of a study."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from windopt_pymoo.config.keys.base import Lines, ShapesFile
from windopt_pymoo.config.keys.farm import BoundarySection, ExclusionSection, SiteSection
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.config.source import StudySource
from windopt_pymoo.core.checks import Floats, points
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.site import Circle, Line, Polygons, Shape, Site
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.geo.layers import LINES, POINTS, boundary_in, features_in, zones_in
from windopt_pymoo.io.maps import map_in


def build_site(study: StudyFile, origin: StudySource, base: Site) -> Site:
    """Build the site and its maps. What the study does not give comes from `base`.

    The result has no `crs` yet, because a file that is read later may decide it.
    """
    for xy in _inline_points(study) if origin.frame.crs is None else ():
        origin.frame.system_of_plain(xy, "the study")  # so that the choice of a system takes them into account
    section = study.site or SiteSection()
    boundary = base.boundary
    with origin.at("site", "boundary"):
        if section.boundary is not None:
            given = BoundarySection(file=section.boundary) if isinstance(section.boundary, str) else section.boundary
            _check(given, "file, circle and polygons")
            boundary = _area(given, origin) if given.file is None else origin.read(boundary_in, given)
        if boundary is not None:
            origin.frame.around = boundary.geometry.bounds
            origin.frame.inspect(np.array(boundary.geometry.centroid.coords[0]))
    exclusions = build_zones(section.exclusions, origin, "site", "exclusions", near=boundary and boundary.geometry)
    parts: KeywordArguments = section.given("boundary", "exclusions", "crs")
    for name, value in parts.items():
        if not isinstance(value, int | float):
            with origin.at("site", name):
                parts[name] = origin.read(map_in, value, [name])
    with origin.at("site"):
        return replace(base, boundary=boundary, exclusions=[*base.exclusions, *exclusions], **parts)


def _inline_points(study: StudyFile) -> list[Floats]:
    """Return an array [point, (x, y)] for each key of a study whose coordinates are never transformed."""

    def pairs(value: object) -> list[list[float]]:
        if not isinstance(value, list):
            return []
        is_pair = len(value) == 2 and all(isinstance(each, int | float) for each in value)
        return [value] if is_pair else [pair for item in value for pair in pairs(item)]

    given: list[object] = [
        study.problem and study.problem.positions,
        study.roads and study.roads.access,
        study.installation and study.installation.given().get("port"),
    ]
    for station in (study.cables and study.cables.substations) or ():
        given += [[station.x, station.y], station.link and station.link.line]
    return [np.array(found, dtype=np.float64) for found in map(pairs, given) if found]


def build_zones(
    sections: Sequence[ExclusionSection | str] | None,
    origin: StudySource,
    *keys: str,
    near: shapely.Geometry | None = None,
) -> list[Shape]:
    """Build the zones in the list at `keys`. Shapes from a file are left out if they cannot reach the area `near`."""
    zones: list[Shape] = []
    for index, given in enumerate(sections or ()):
        with origin.at(*keys, index):
            zones += _zone(given, origin, near)
    return zones


def build_areas(study: StudyFile, origin: StudySource) -> dict[str, list[Shape]]:
    """Build the areas that expressions may name."""
    areas = {}
    for name, given in (study.areas or {}).items():
        with origin.at("areas", name):
            areas[name] = _zone(given, origin, near=None)
    return areas


def _zone(given: ExclusionSection | str, origin: StudySource, near: shapely.Geometry | None) -> list[Shape]:
    zone = ExclusionSection(file=given) if isinstance(given, str) else given
    _check(zone, "file, circle, polygons and line")
    if zone.file is not None:
        return origin.read(zones_in, zone, near=near)
    if zone.line is None:
        return [_area(zone, origin)]
    return [Line(_placed("a line", zone.line, zone, origin), setback=zone.setback)]


def build_lines(given: Lines, origin: StudySource) -> ArrayLike | shapely.GeometryCollection:
    """Return a road or a grid line in a form that `polylines` takes, reading it from a file if one is named."""
    if not isinstance(given, str | ShapesFile):
        return given
    path, options = origin.source(given)
    found = [each.geometry for each in features_in(origin.frame, path, (*POINTS, *LINES), "roads", **options)]
    return shapely.GeometryCollection([each for each in found if each.length] or found)


def _check(section: BoundarySection, choices: str) -> None:
    """Raise unless a section gives exactly one shape, and only options that suit that shape."""
    if len(section.given("holes", "setback", "layer", "source_crs")) != 1:
        raise InputError(f"give exactly one of {choices}")
    if section.holes and section.polygons is None:
        raise InputError("only polygons can have holes. For other shapes, use exclusions")
    if section.layer is not None and section.file is None:
        raise InputError("only a file has layers")


def _placed(name: str, corners: ArrayLike, section: BoundarySection, origin: StudySource) -> Floats:
    """Return the corners as [point, (x, y)] in m, in the site's coordinate system."""
    return origin.frame.points(points(name, corners), section.source_crs, name)


def _area(section: BoundarySection, origin: StudySource) -> Circle | Polygons:
    if (circle := section.circle) is not None:
        ((x, y),) = _placed("the circle", [[circle.x, circle.y]], section, origin).tolist()
        return Circle(x, y, circle.radius, setback=section.setback)
    outlines, holes = (
        [_placed(f"{name} {i}", ring, section, origin) for i, ring in enumerate(rings or (), 1)]
        for name, rings in (("polygon", section.polygons), ("hole", section.holes))
    )
    return Polygons(*outlines, holes=holes, setback=section.setback)
