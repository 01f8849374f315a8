"""Builds the scenarios from their sections of a study."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from windopt_pymoo.config.farm_sections import (
    RATED_KEYS,
    build_modes,
    build_turbine,
    build_turbines,
    build_wake,
    build_wind,
)
from windopt_pymoo.config.keys.risk import DistributionSection, ScenarioSection
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.config.source import StudySource
from windopt_pymoo.core.checks import check_float
from windopt_pymoo.economics.scenarios import SampledScenarios, Scenario, ScenarioProduct, probabilities_of
from windopt_pymoo.errors import InputError, quiet, suggest
from windopt_pymoo.farm.wind import Wind

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen


def build_scenarios(study: StudyFile, origin: StudySource, air_density: float | None) -> Sequence[Scenario]:
    """Return all combinations of the study's `scenarios`, its `scenario_factors` and its `sampling`.

    `air_density` is that of the study's wind, in kg/m³. A .wtg file is read at that density.
    """
    winds: dict[str, Wind] = {}
    lists: dict[tuple[str | int, ...], Sequence[ScenarioSection]] = (
        {("scenarios",): study.scenarios} if study.scenarios is not None else {}
    )
    lists |= {("scenario_factors", index): each for index, each in enumerate(study.scenario_factors or ())}
    factors: list[Sequence[Scenario]] = []
    for keys, sections in lists.items():
        factors.append(
            [_scenario(each, study, origin, winds, air_density, *keys, index) for index, each in enumerate(sections)]
        )
        with origin.at(*keys):
            if not probabilities_of(factors[-1]).size:
                raise InputError("the list of scenarios is empty")
    if (sampling := study.sampling) is not None:
        distributions = {}
        for name, section in sampling.distributions.items():
            with origin.at("sampling", "distributions", name):
                distributions[name] = _distribution(section)
        with origin.at("sampling"):
            factors.append(SampledScenarios(distributions=distributions, **sampling.given("distributions")))
    if len(factors) < 2:
        return factors[0] if factors else ()
    with origin.at("scenario_factors" if study.scenario_factors else "sampling"):
        return ScenarioProduct(*factors)


def _scenario(
    section: ScenarioSection,
    study: StudyFile,
    origin: StudySource,
    winds: dict[str, Wind],
    air_density: float | None,
    *keys: str | int,
) -> Scenario:
    """Build one scenario by applying its changes to the study's sections. `winds` caches the winds already read."""
    given = section.given()
    types = {each.name: each for each in study.turbines or () if each.name}
    if any(changes.name not in types for changes in section.turbines or ()):  # Types may be named by their files.
        from_files = [each for each in study.turbines or () if each.curve]
        with quiet():
            built = build_turbines(from_files, origin, "turbines", air_density=None)
        types |= {turbine.name: each for turbine, each in zip(built, from_files, strict=True)}
    if section.wind is not None:
        with origin.at(*keys, "wind"):
            merged = (study.wind.given() if study.wind else {}) | section.wind.given()
            if "file" not in merged:
                raise InputError("give a file here: this wind builds on the study's own, which has none")
            if str(merged) not in winds:
                winds[str(merged)] = build_wind(merged, origin)
            given["wind"] = winds[str(merged)]
    if section.wake is not None:
        with origin.at(*keys, "wake"):
            base = study.wakes[0].given() if study.wakes and "model" not in section.wake.model_fields_set else {}
            given["wake"] = build_wake(base | section.wake.given("model") if base else section.wake.given())
    given["economics"], given["turbines"] = section.economics.given() if section.economics else {}, []
    for index, changes in enumerate(section.turbines or ()):
        with origin.at(*keys, "turbines", index):
            if changes.name is None or changes.name not in types:
                raise InputError(f"the study has no turbine '{changes.name}'. {suggest(changes.name, types)}")
            if types[changes.name].curve and not changes.curve and changes.given().keys() & set(RATED_KEYS):
                raise InputError(f"'{changes.name}' is given by a curve, so give the scenario another curve")
            replaced = dict.fromkeys((*RATED_KEYS, "ct", "mode")) if changes.curve else {}
            changed = types[changes.name].model_copy(update=replaced | changes.given())
            turbine = build_turbine(changed, origin, air_density)
        given["turbines"].append(turbine)
        if changes.modes:
            given["turbines"] += build_modes(turbine, changed, origin, air_density, *keys, "turbines", index)
    with origin.at(*keys):
        return Scenario(**given)


def _distribution(section: DistributionSection) -> "rv_frozen":
    """Return the frozen distribution of `scipy.stats` that a section names."""
    import scipy.stats

    known = {
        name: each
        for name, each in vars(scipy.stats).items()
        if isinstance(each, scipy.stats.rv_continuous | scipy.stats.rv_discrete)
    }
    if section.distribution not in known:
        raise InputError(
            f"scipy.stats has no distribution '{section.distribution}'. {suggest(section.distribution, known)}"
        )
    family, parameters = known[section.distribution], section.given("distribution")
    try:
        return family(**{name: check_float(name, value) for name, value in parameters.items()})
    except TypeError:
        names = [
            *(family.shapes or "").replace(",", " ").split(),
            "loc",
            *(["scale"] if hasattr(family, "pdf") else []),
        ]
        raise InputError(f"{section.distribution} takes these numbers: {', '.join(names)}") from None
