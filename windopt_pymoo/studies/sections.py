"""From the sections of a study file to the model that they describe."""

from collections.abc import Sequence

import numpy as np

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.checks import number
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.io.layout import read_layout
from windopt_pymoo.io.turbine import read_turbine
from windopt_pymoo.io.wind import read_wind
from windopt_pymoo.model import FarmModel
from windopt_pymoo.studies.origin import Origin
from windopt_pymoo.studies.plant_sections import build_plant
from windopt_pymoo.studies.schema import HeightsSection, SiteSection, StudyFile, TurbineSection, WakeSection
from windopt_pymoo.studies.site_sections import build_site
from windopt_pymoo.wakes.base import wake_model

_RATED_KEYS = ("rated_power_kw", "cut_in", "rated_speed", "cut_out")


def build_model(study: StudyFile, origin: Origin) -> FarmModel:
    """All of a study but its layout and its problem."""
    site = build_site(study.site or SiteSection(), origin)
    with origin.at("wind"):
        wind = read_wind(origin.file(study.wind.file), **study.wind.given("file"))
    turbines, neighbours = _turbines(study.turbines, origin, "turbines"), []
    with origin.at("wake"):
        chosen = study.wake or WakeSection()
        wake = wake_model(chosen.model, **chosen.given("model"))
    for index, other in enumerate(study.neighbours or ()):
        types = _turbines(other.turbines or (), origin, "neighbours", index, "turbines")
        with origin.at("neighbours", index):
            layout = read_layout(origin.file(other.layout))
            neighbours.append(Neighbour(other.name, layout, types, min_spacing=other.min_spacing))
    plant = build_plant(study, origin)
    with located(origin.path):
        return FarmModel(site=site, wind=wind, turbines=turbines, wake=wake, neighbours=neighbours, **plant)


def _turbines(sections: Sequence[TurbineSection], origin: Origin, *keys: str | int) -> list[Turbine]:
    turbines = []
    for index, section in enumerate(sections):
        with origin.at(*keys, index):
            turbines.append(_turbine(section, origin))
    return turbines


def _turbine(section: TurbineSection, origin: Origin) -> Turbine:
    given = section.given("curve")
    if isinstance(span := section.hub_heights, HeightsSection):
        number("hub_heights.max", span.max, at_least=span.min)
        steps = (span.max - span.min) / number("hub_heights.step", span.step, above=0)
        if abs(steps - round(steps)) > 1e-6 or steps > 200:
            raise InputError(f"hub_heights must go from min to max in at most 200 whole steps, not {steps:g}")
        given["hub_heights"] = np.linspace(span.min, span.max, round(steps) + 1).round(6).tolist()
    if section.curve is not None:
        if extra := [key for key in _RATED_KEYS if key in given]:
            raise InputError(f"give a curve or rated values, not both. Remove curve, or remove {', '.join(extra)}")
        return read_turbine(origin.file(section.curve), **given)
    if missing := [key for key in (*_RATED_KEYS, "ct") if key not in given]:
        raise InputError(f"a turbine needs a curve file, or all of its rated values. Missing: {', '.join(missing)}")
    return Turbine.from_rated(**given)
