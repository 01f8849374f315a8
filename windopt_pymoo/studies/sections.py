"""From the sections of a study file to the objects that they describe."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.site import Circle, Line, Polygons, Site
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.io.turbine import read_turbine
from windopt_pymoo.io.wind import read_wind
from windopt_pymoo.io.yaml import Document
from windopt_pymoo.model import FarmModel
from windopt_pymoo.studies.schema import BoundarySection, SiteSection, StudyFile, TurbineSection, WakeSection, place
from windopt_pymoo.wakes.base import wake_model

_RATED_KEYS = ("rated_power_kw", "cut_in", "rated_speed", "cut_out")


@dataclass(frozen=True)
class Origin:
    """The file that the sections came from."""

    path: Path
    document: Document

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        """A block whose errors name the file, the line and the keys."""
        return located(f"{self.path}, {place(self.document, keys)}")

    def file(self, name: str) -> Path:
        """A file that the study names."""
        return self.path.parent / name


def build_model(study: StudyFile, origin: Origin) -> FarmModel:
    """The study's site, wind, turbines and wake."""
    site = _site(study.site or SiteSection(), origin)
    with origin.at("wind"):
        wind = read_wind(origin.file(study.wind.file), **study.wind.given("file"))
    turbines = []
    for index, section in enumerate(study.turbines):
        with origin.at("turbines", index):
            turbines.append(_turbine(section, origin))
    with origin.at("wake"):
        chosen = study.wake or WakeSection()
        wake = wake_model(chosen.model, **chosen.given("model"))
    with located(origin.path):
        return FarmModel(site=site, wind=wind, turbines=turbines, wake=wake)


def _site(section: SiteSection, origin: Origin) -> Site:
    with origin.at("site", "boundary"):
        boundary = None if section.boundary is None else _area(section.boundary)
    exclusions: list[Circle | Polygons | Line] = []
    for index, zone in enumerate(section.exclusions or ()):
        with origin.at("site", "exclusions", index):
            if len(zone.given("holes", "setback")) != 1:
                raise InputError("give exactly one of circle, polygons and line")
            if zone.line is not None and zone.holes:
                raise InputError("only polygons can have holes")
            exclusions.append(_area(zone) if zone.line is None else Line(zone.line, setback=zone.setback))
    with origin.at("site"):
        return Site(boundary, exclusions, section.roughness)


def _area(section: BoundarySection) -> Circle | Polygons:
    if (section.circle is None) == (section.polygons is None):
        raise InputError("give exactly one of circle and polygons")
    if section.circle is None:
        return Polygons(*section.polygons or (), holes=section.holes or (), setback=section.setback)
    if section.holes:
        raise InputError("only polygons can have holes. For a circle, use exclusions")
    return Circle(**section.circle.given(), setback=section.setback)


def _turbine(section: TurbineSection, origin: Origin) -> Turbine:
    given = section.given("curve")
    if section.curve is not None:
        if extra := [key for key in _RATED_KEYS if key in given]:
            raise InputError(f"give a curve or rated values, not both. Remove curve, or remove {', '.join(extra)}")
        return read_turbine(origin.file(section.curve), **given)
    if missing := [key for key in (*_RATED_KEYS, "ct") if key not in given]:
        raise InputError(f"a turbine needs a curve file, or all of its rated values. Missing: {', '.join(missing)}")
    return Turbine.from_rated(**given)
