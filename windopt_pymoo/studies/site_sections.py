"""From a study's sections on shapes and maps to a site."""

from collections.abc import Sequence
from typing import Any

from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.site import Circle, Line, Polygons, Shape, Site
from windopt_pymoo.io.maps import read_map_of
from windopt_pymoo.studies.origin import Origin
from windopt_pymoo.studies.schema import BoundarySection, ExclusionSection, SiteSection


def build_site(section: SiteSection, origin: Origin) -> Site:
    """The site, with its maps."""
    with origin.at("site", "boundary"):
        boundary = None if section.boundary is None else _area(section.boundary)
    exclusions = build_zones(section.exclusions, origin, "site", "exclusions")
    maps: dict[str, Any] = section.given("boundary", "exclusions", "roughness")
    for name, given in maps.items():
        with origin.at("site", name):
            maps[name] = read_map_of(origin.file(given), [name]) if isinstance(given, str) else given
    with origin.at("site"):
        return Site(boundary, exclusions, section.roughness, **maps)


def build_zones(sections: Sequence[ExclusionSection] | None, origin: Origin, *keys: str) -> list[Shape]:
    """The shapes in the list at `keys`."""
    zones: list[Shape] = []
    for index, zone in enumerate(sections or ()):
        with origin.at(*keys, index):
            if len(zone.given("holes", "setback")) != 1:
                raise InputError("give exactly one of circle, polygons and line")
            if zone.line is not None and zone.holes:
                raise InputError("only polygons can have holes")
            zones.append(_area(zone) if zone.line is None else Line(zone.line, setback=zone.setback))
    return zones


def _area(section: BoundarySection) -> Circle | Polygons:
    if (section.circle is None) == (section.polygons is None):
        raise InputError("give exactly one of circle and polygons")
    if section.circle is None:
        return Polygons(*section.polygons or (), holes=section.holes or (), setback=section.setback)
    if section.holes:
        raise InputError("only polygons can have holes. For a circle, use exclusions")
    return Circle(**section.circle.given(), setback=section.setback)
