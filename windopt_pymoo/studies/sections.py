"""From the sections of a study file to the model that they describe."""

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.io.layout import read_layout
from windopt_pymoo.model import FarmModel
from windopt_pymoo.studies.farm_sections import build_turbines, build_wake, build_wind
from windopt_pymoo.studies.origin import Origin
from windopt_pymoo.studies.plant_sections import build_plant
from windopt_pymoo.studies.risk_sections import build_scenarios
from windopt_pymoo.studies.schema import SiteSection, StudyFile
from windopt_pymoo.studies.site_sections import build_site


def build_model(study: StudyFile, origin: Origin) -> FarmModel:
    """All of a study but its layout and its problem."""
    site = build_site(study.site or SiteSection(), origin)
    scenarios, wind = build_scenarios(study, origin), None
    if study.wind is not None and (study.wind.file or not scenarios):
        with origin.at("wind"):
            wind = build_wind(study.wind.given(), origin)
    elif not scenarios:
        with origin.at("wind"):
            raise InputError("this key is required")
    turbines, neighbours = build_turbines(study.turbines, origin, "turbines"), []
    with origin.at("wake"):
        wake = build_wake(study.wake.given() if study.wake else {})
    for index, other in enumerate(study.neighbours or ()):
        types = build_turbines(other.turbines or (), origin, "neighbours", index, "turbines")
        with origin.at("neighbours", index):
            layout = read_layout(origin.file(other.layout))
            neighbours.append(Neighbour(other.name, layout, types, min_spacing=other.min_spacing))
    plant = build_plant(study, origin)
    with located(origin.path):
        return FarmModel(
            site=site, wind=wind, turbines=turbines, wake=wake, neighbours=neighbours, scenarios=scenarios, **plant
        )
