"""The inputs of a `FarmModel` and their checks. This base class is what the evaluation and the metrics depend on."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, cast

from windopt_pymoo.core.checks import as_tuple, check_int, set_frozen
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.economics.scenario_table import ScenarioTable
from windopt_pymoo.economics.scenarios import Scenario, ScenarioSet
from windopt_pymoo.economics.wake_scenarios import WakeScenarios, checked_wakes, declared_scenarios
from windopt_pymoo.errors import InputError, quiet, suggest
from windopt_pymoo.evaluation.outside_model import EnergyFunction
from windopt_pymoo.evaluation.prepared import PreparedModel
from windopt_pymoo.farm.modes import with_modes_following
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.farm.receptors import Receptors, require_near
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.sound import Noise
from windopt_pymoo.farm.terrain import note_receptors_off_the_map
from windopt_pymoo.farm.turbine import Turbine, differ_in_power
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.plant.cables.equipment import Collector
from windopt_pymoo.plant.export.link import ExportLink
from windopt_pymoo.plant.foundations import Foundation
from windopt_pymoo.plant.installation import Installation
from windopt_pymoo.plant.roads import Roads
from windopt_pymoo.wakes.base import WakeModel
from windopt_pymoo.wakes.deficits import Bastankhah


@dataclass(frozen=True, eq=False, kw_only=True)
class BaseFarmModel:
    """The part of `FarmModel` that evaluates no layout. `FarmModel` describes the arguments."""

    wind: Wind | None = None
    turbines: Sequence[Turbine]
    wake: WakeModel | Sequence[WakeModel | str] = field(default_factory=Bastankhah)
    site: Site = field(default_factory=Site)
    economics: Economics | None = None
    roads: Roads | None = None
    cables: Collector | None = None
    foundations: Sequence[Foundation] = ()
    installation: Installation | None = None
    export: ExportLink | None = None
    neighbours: Sequence[Neighbour] = ()
    receptors: Receptors | None = None
    noise: Noise | None = None
    scenarios: Sequence[Scenario] = field(default=(), repr=False)
    # The values of these two are expressions, which `metrics` defines. `FarmModel` checks them.
    capex_items: Mapping[str, Any] = field(default_factory=dict)
    opex_items: Mapping[str, Any] = field(default_factory=dict)
    energy_model: EnergyFunction | None = field(default=None, compare=False)  # a run's fingerprint has it apart
    prepared: PreparedModel = field(init=False, repr=False)
    """For this package's own use. It is not part of the public interface."""
    _scenario_models: dict[int, Self] = field(init=False, repr=False, default_factory=dict)

    def __post_init__(self) -> None:
        set_frozen(
            self,
            site=Site() if self.site is None else self.site,
            turbines=as_tuple("turbines", self.turbines, Turbine),
            foundations=as_tuple("foundations", self.foundations, Foundation),
            neighbours=as_tuple("neighbours", self.neighbours, Neighbour),
        )
        if isinstance(self.wake, list | tuple):
            wakes = checked_wakes(self.wake)
            set_frozen(self, wake=wakes if len(wakes) > 1 else wakes[0])
        self._check()
        set_frozen(self, turbines=with_modes_following(self.turbines))
        set_frozen(self, scenarios=self._all_scenarios())
        if self.energy_model is not None:
            self._check_energy_model()
        wake = wakes_of(self)[0]
        table = ScenarioTable(
            self.scenarios, self.wind, wake, self.turbines, self.neighbours, self.economics, self.site.roughness
        )
        prepared = PreparedModel(
            table, self.site, self.turbines, self.economics, self.roads, self.cables, self.energy_model
        )
        set_frozen(self, prepared=prepared)

    def _all_scenarios(self) -> Sequence[Scenario]:
        """Return the declared scenarios, combined with the wake models if there are several."""
        declared = declared_scenarios(self.scenarios)  # `dataclasses.replace` passes on the combined ones
        if not isinstance(declared, ScenarioSet):
            declared = as_tuple("scenarios", declared, Scenario)
        wakes = wakes_of(self)
        return WakeScenarios(wakes, declared) if len(wakes) > 1 else declared

    def _check(self) -> None:
        optional = {
            "wind": Wind,
            "export": ExportLink,
            "economics": Economics,
            "roads": Roads,
            "cables": Collector,
            "installation": Installation,
            "receptors": Receptors,
            "noise": Noise,
        }
        if not isinstance(self.wake, WakeModel | tuple):
            raise InputError(f"wake must be a WakeModel object, or a list of them, not {self.wake!r}")
        for name, kind in ({"site": Site} | optional).items():
            if not isinstance(value := getattr(self, name), kind) and not (value is None and name in optional):
                raise InputError(f"{name} must be a {kind.__name__} object, not {value!r}")
        if not self.turbines:
            raise InputError("a model needs at least one turbine type")
        for label, group in (("turbine types", self.turbines), ("neighbours", self.neighbours)):
            for name, uses in Counter(each.name for each in group).most_common(1):
                if uses > 1:
                    raise InputError(f"{uses} {label} are called '{name}'. Give each a name of its own")
        if self.site.depth is None and any(each.linear or each.cubic for each in self.foundations):
            raise InputError("foundations that are priced by depth need the site's depth, as a number or a map")
        if self.receptors is not None:
            if self.site.boundary is not None:
                require_near(self.receptors, self.site.boundary.geometry, "the site")
            note_receptors_off_the_map(self.site, self.receptors)

    def _check_energy_model(self) -> None:
        """Refuse the inputs that would change the energy, but that the user's function cannot see."""
        if not callable(self.energy_model):
            raise InputError(
                "energy_model must be a function that takes a Layout and returns each turbine's AEP in MWh, "
                f"not {self.energy_model!r}"
            )
        if self.neighbours:
            raise InputError(
                "a model with an energy_model cannot have neighbours, since that function gets only the farm's own "
                "turbines. Count the other farms' wakes inside the function"
            )
        if len(wakes_of(self)) > 1:
            raise InputError("the energy_model gives the only energy, so wake cannot list several models")
        for scenario in self.scenarios:
            changes = {
                "wind": scenario.wind is not None,
                "speed_factor": scenario.speed_factor != 1,
                "sector_factors": scenario.sector_factors is not None,
                "wake": scenario.wake is not None,
                "turbines' curves": differ_in_power(self.turbines, scenario.turbines),
            }
            if changed := [name for name in changes if changes[name]]:
                raise InputError(
                    f"scenario '{scenario.name}' changes the {changed[0]}, but the energy_model gets only the layout, "
                    "and gives one energy for all scenarios. With it, scenarios can change only economics and costs"
                )

    def in_scenario(self, scenario: int | str) -> Self:
        """Return the model as it is if one of its scenarios comes true.

        Parameters
        ----------
        scenario : int or str
            The name of the scenario, or its index from 0.

        Returns
        -------
        FarmModel
            A model with that scenario's wind, wakes, turbines and economics. It designs the same roads and cables as
            this model.

        Raises
        ------
        InputError
            If the model has no such scenario.
        """
        if isinstance(scenario, str):
            names = [each.name for each in self.scenarios]
            if scenario not in names:
                raise InputError(f"there is no scenario '{scenario}'. {suggest(scenario, names[:20])}")
            scenario = names.index(scenario)
        if check_int("a scenario's index", scenario, at_least=0) >= len(self.scenarios):
            raise InputError(f"the model has {len(self.scenarios)} scenarios, so none has the index {scenario}")
        if scenario not in self._scenario_models:
            with quiet():  # this model has given the same notes already
                self._scenario_models[scenario] = self._model_of(scenario)
        return self._scenario_models[scenario]

    def _model_of(self, index: int) -> Self:
        """Build the model of one scenario. Factors on the wind stay in a single scenario of that model."""
        scenario, table, wakes = self.scenarios[index], self.prepared.scenarios, self.prepared.wakes
        factors = Scenario(scenario.name, speed_factor=scenario.speed_factor, sector_factors=scenario.sector_factors)
        model = with_same_plant(
            self,
            wind=scenario.wind or self.wind,
            wake=wakes.solvers[wakes.group_of[index]].wake,  # as pinned for this model
            economics=table.economics_by_scenario[index],
            turbines=table.catalogues[table.catalogue_of[index]],
            scenarios=() if factors.speed_factor == 1 and factors.sector_factors is None else [factors],
        )
        model.prepared.outside = self.prepared.outside  # with the values that it remembers
        return model


def wakes_of(model: BaseFarmModel) -> tuple[WakeModel, ...]:
    """Return the one or several wake models that a model has as its `wake`."""
    return (model.wake,) if isinstance(model.wake, WakeModel) else cast(tuple[WakeModel, ...], model.wake)


Model = TypeVar("Model", bound=BaseFarmModel)


def with_same_plant(model: Model, **changes: Any) -> Model:
    """Return a model with `changes` to its fields, which designs the same roads and cables as `model`."""
    other = replace(model, **changes)
    other.prepared.plant = model.prepared.plant
    return other
