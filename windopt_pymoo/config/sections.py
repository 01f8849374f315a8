"""Builds the model, the layout and the problem from a study file, and from any windIO or FLORIS file that it names."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

from windopt_pymoo.config.farm_sections import build_turbines, build_wake, build_wind, wind_options
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.config.plant_sections import build_plant
from windopt_pymoo.config.risk_sections import build_scenarios
from windopt_pymoo.config.site_sections import build_areas, build_site
from windopt_pymoo.config.source import StudySource
from windopt_pymoo.core.checks import points
from windopt_pymoo.economics.wake_scenarios import checked_wakes
from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.sound import Noise
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.floris.system import FlorisInput
from windopt_pymoo.io.layout import layout_in, points_in
from windopt_pymoo.io.receptors import receptors_in
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.windio.system import System
from windopt_pymoo.metrics.parser import Areas, constraints, expressions
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.wakes.base import WakeModel

ForeignFile = System | FlorisInput
"""Another program's description of a whole farm, which a study's own sections override."""


def build(
    study: StudyFile, origin: StudySource, system: ForeignFile | None
) -> tuple[FarmModel, Layout | None, KeywordArguments | None]:
    """Read every file that a study names. Return its model, its layout, and the keys of its problem.

    The study's own sections override `system`.
    """
    with located(system.source) if system else nullcontext():
        base = system.site() if system else Site()
        types, layout, neighbours = system.farm() if system else ([], None, [])
        spacing = system.min_spacing() if system else None
    site = build_site(study, origin, base)
    wind = _wind(study, origin, system)
    stated_density = study.wind.air_density if study.wind else None  # the scenarios' winds may build on this section
    density = wind.air_density if wind else stated_density
    scenarios = build_scenarios(study, origin, density)
    turbines = build_turbines(study.turbines or (), origin, "turbines", air_density=density, known=types) or types
    for key, is_missing in (
        ("wind", wind is None and not scenarios),
        ("turbines", study.turbines is None and not types),
    ):
        if is_missing:
            with origin.at(key):
                raise InputError("this key is required")
    wake: WakeModel | Sequence[WakeModel]
    if system is not None and study.wake is None:
        with located(system.source):
            wake = system.wake(wind.mean_turbulence if wind else None)
    else:
        wake = _wake(study, origin)
    for index, other in enumerate(study.neighbours or ()):
        own = build_turbines(other.turbines or (), origin, "neighbours", index, "turbines", air_density=density)
        with origin.at("neighbours", index):
            its_layout = origin.read(layout_in, other.layout, own or turbines)
            neighbours.append(Neighbour(other.name, its_layout, own, min_spacing=other.min_spacing))
    if study.layout is not None:
        with origin.at("layout"):
            layout = origin.read(layout_in, study.layout, turbines)
    elif layout is not None and not set(layout.type or ()) & {each.name for each in turbines}:
        layout = replace(layout, type=None, hub_height=None)  # the study's own turbines take the places of the file's
    elif layout is not None and any(each.hub_height is not None for each in study.turbines or ()):
        layout = replace(layout, hub_height=None)
    problem = _problem(study, origin, turbines, system is not None, spacing)
    areas = build_areas(study, origin)
    if problem is not None and areas:
        problem |= _with_areas(problem, areas, origin)
    plant = build_plant(study, origin, areas)
    surroundings = _receptors_and_noise(study, origin)
    with located(origin.path):
        site = replace(site, crs=origin.frame.crs) if origin.frame.crs else site
        parts: KeywordArguments = {"neighbours": neighbours, "scenarios": scenarios} | plant | surroundings
        model = FarmModel(site=site, wind=wind, turbines=turbines, wake=wake, **parts)
    return model, layout, problem


def _wake(study: StudyFile, origin: StudySource) -> WakeModel | Sequence[WakeModel]:
    """Return the study's wake model, or all that it lists."""
    if not isinstance(study.wake, list):
        with origin.at("wake"):
            return build_wake(study.wake.given() if study.wake else {})
    wakes = []
    for index, section in enumerate(study.wakes):
        with origin.at("wake", index):
            wakes.append(build_wake(section.given()))
    with origin.at("wake"):
        return checked_wakes(wakes)


def _receptors_and_noise(study: StudyFile, origin: StudySource) -> KeywordArguments:
    """Return the model's arguments `receptors` and `noise`, as far as the study gives them."""
    found: KeywordArguments = {}
    if study.receptors is not None:
        path, options = origin.source(study.receptors)
        if "limits" in options:
            options["limits"] = options["limits"].given()
        with origin.at("receptors"):
            found["receptors"] = receptors_in(origin.frame, path, **options)
    if study.noise is not None:
        found["noise"] = origin.make(Noise, study.noise, "noise")
    return found


def _wind(study: StudyFile, origin: StudySource, system: ForeignFile | None) -> Wind | None:
    """Return the wind of the study or of its windIO or FLORIS file, or None if neither gives one."""
    given = study.wind.given() if study.wind else {}
    if system is not None and "file" not in given:
        with origin.at("wind"):
            given = wind_options(given, origin)
        with located(system.source):
            Reading.of(given).refuse("windIO and FLORIS files")
            return system.wind(given, origin.has_roughness)
    if study.wind is None or ("file" not in given and (study.scenarios or study.scenario_factors)):
        return None
    with origin.at("wind"):
        return build_wind(given, origin)


def _problem(
    study: StudyFile, origin: StudySource, turbines: Sequence[Turbine], is_foreign: bool, spacing: float | None
) -> KeywordArguments | None:
    """Return the arguments of the layout problem, if there is one. `spacing` is the windIO file's minimum, in m."""
    if study.problem is None and not is_foreign:
        return None
    given = study.problem.given() if study.problem else {}
    if spacing is not None and "min_spacing_diameters" not in given:
        given.setdefault("min_spacing", spacing)
    if not isinstance(given.get("positions", []), list):
        with origin.at("problem", "positions"):
            given["positions"] = origin.read(points_in, given["positions"])[0]
    if study.problem and study.problem.spacing_ellipse:
        given["spacing_ellipse"] = study.problem.spacing_ellipse.given()
    if "fixed" in given:
        with origin.at("problem", "fixed"):
            if isinstance(given["fixed"], list):
                given["fixed"] = Layout(*points("fixed", given["fixed"]).T)
            else:
                given["fixed"] = origin.read(layout_in, given["fixed"], turbines)
    return given


def _with_areas(problem: KeywordArguments, areas: Areas, origin: StudySource) -> KeywordArguments:
    """Read the objectives and the constraints here, where the areas that they may name are known."""
    found: KeywordArguments = {}
    for key, read in (("maximize", expressions), ("minimize", expressions), ("subject_to", constraints)):
        with origin.at("problem", key):
            found[key] = read(problem.get(key), areas)
    return found
