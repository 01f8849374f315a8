"""The exact evaluation of a batch of layouts. Each quantity is computed on first use, once for the whole batch."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.cash_flows import net_factor
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.turbine_ids import with_own_ids
from windopt_pymoo.plant.cables.design import CableRoutes
from windopt_pymoo.plant.cables.planner import Electrical
from windopt_pymoo.plant.cables.sizing import LOAD, Topology, size_up
from windopt_pymoo.plant.network import Network
from windopt_pymoo.plant.ways import NO_WAY
from windopt_pymoo.wakes.solver import AEPResult

Fidelity = Literal["final", "estimate", "stand_in"]
"""How roads and cables are found: "final" designs both, and "estimate" uses fast approximations.

"stand_in" estimates the roads, and prices the cables as a multiple of the cost of the roads and foundations.
"""


class Evaluation:
    """The energy, roads and cables of a batch of layouts under one model, as arrays [farm] or [farm, slot].

    The metrics are computed from these. If a farm's roads or cables cannot be built, their values are NaN. Energy is
    the expected value over the model's scenarios; `by_scenario` gives it for each one.
    """

    def __init__(self, model: BaseFarmModel, farms: LayoutBatch, fidelity: Fidelity = "estimate") -> None:
        self.model, self.farms, self.fidelity = model, farms, fidelity
        self.economics = model.economics
        self.ids: tuple[str, ...] | None = None  # the turbine IDs of a user's layout, if it has any
        self.cache: dict[object, Any] = {}  # the metrics' values, and what they share
        self._parent: Evaluation | None = None

    @classmethod
    def of(cls, model: BaseFarmModel, layout: Layout) -> "Evaluation":
        """Return the evaluation of a user's layout, with the final design of its roads and cables."""
        evaluation = cls(model, model.prepared.batch_of([layout]), "final")
        evaluation.ids = layout.id
        return evaluation

    def __len__(self) -> int:
        return len(self.farms.count)

    @property
    def parent(self) -> "Evaluation":
        """The evaluation from which `by_scenario` or `with_economics` made this one, or else this one itself."""
        return self if self._parent is None else self._parent

    def with_economics(self, economics: Economics | None) -> "Evaluation":
        """Return the evaluation of the same farms with other economics, which no scenario changes."""
        other = copy.copy(self)
        other.economics, other.cache, other._parent = economics, {}, self
        return other

    @cached_property
    def by_scenario(self) -> "ScenarioEvaluation":
        """The same farms, with separate results for each scenario."""
        return ScenarioEvaluation(self)

    @property
    def probability(self) -> Floats:
        """The probability of each scenario."""
        return self.model.prepared.scenarios.probability

    @property
    def aep(self) -> Floats:
        """Each farm's energy after wakes, in MWh per year."""
        return self.yields.net.sum(axis=1)

    @property
    def gross_aep(self) -> Floats:
        """Each farm's energy without wakes, in MWh per year. Reading it does not start a wake calculation."""
        self.note_built_in_gross()
        return (self.yields.gross if "yields" in self.__dict__ else self.model.prepared.wakes.gross(self.farms)).sum(
            axis=1
        )

    def note_built_in_gross(self) -> None:
        """Say that the energy without wakes is not that of an outside energy model, if there is one."""
        if outside := self.model.prepared.outside:
            outside.note_built_in("the energies without wakes, in gross_aep and in every efficiency,")

    def for_turbine_types(self, compute: Callable[[Sequence[Turbine]], Floats]) -> Floats:
        """Return what `compute` gives for each farm with the turbine types that hold in this evaluation."""
        return compute(self.model.turbines)

    @cached_property
    def yields(self) -> AEPResult:
        """The wake solver's results for all farms, with the energy of the model's `energy_model` if it has one."""
        built_in, outside = self.model.prepared.wakes.energy(self.farms), self.model.prepared.outside
        return outside.in_place_of(built_in, self.farms) if outside else built_in

    @cached_property
    def blockage_loss(self) -> Floats:
        """The energy that each farm loses to blockage, in MWh per year. An outside energy model does not tell it."""
        wakes = self.model.prepared.wakes
        if not wakes.has_blockage or self.model.prepared.outside:
            return np.zeros(len(self))
        return wakes.energy(self.farms, blockage=False).net.sum(axis=1) - self.aep

    @cached_property
    def loss_suffered(self) -> Floats:
        """The energy that each farm loses to its neighbours' wakes, in MWh per year."""
        return self.model.prepared.wakes.energy(self.farms, alone=True).net.sum(axis=1) - self.yields.net.sum(axis=1)

    @cached_property
    def loss_caused(self) -> Floats:
        """The energy that each neighbour loses to each farm's wakes, in MWh per year, as [farm, neighbour]."""
        neighbours = self.model.prepared.neighbours
        owners = neighbours.owner[neighbours.farm.type[0], None] == np.arange(len(self.model.neighbours))
        return (self.model.prepared.wakes.undisturbed - self.yields.neighbours) @ owners

    @cached_property
    def road_designs(self) -> list[Network | str]:
        """Each farm's final road network, or the reason why it has none."""
        return [self.model.prepared.plant.road_design(self.farms.one(row)) for row in range(len(self))]

    @cached_property
    def road_length(self) -> Floats:
        """The length of each farm's roads, in m."""
        if (planner := self.model.prepared.plant.roads) is None:
            return np.zeros(len(self))
        if self.fidelity != "final":
            return planner.estimate(self.farms)
        return np.array([np.nan if isinstance(each, str) else each.length for each in self.road_designs])

    @property
    def has_cables(self) -> bool:
        """Whether this evaluation lays out cables, which it does not at the fidelity "stand_in"."""
        return self.model.prepared.plant.cables is not None and self.fidelity != "stand_in"

    @cached_property
    def cable_routes(self) -> list[CableRoutes | str]:
        """Each farm's final cable routes, or the reason why it has none."""
        return [self.model.prepared.plant.cable_design(self.farms.one(row)) for row in range(len(self))]

    @cached_property
    def topology(self) -> Topology:
        """Each farm's cable tree, from the final routes or from the estimate."""
        planner = self.model.prepared.plant.cables
        assert planner is not None
        if self.fidelity != "final":
            return planner.estimate(self.farms)
        topology = planner.blank(self.farms)
        for row, routes in enumerate(self.cable_routes):
            if isinstance(routes, str):
                topology.length[row] = NO_WAY
            else:
                topology.parent[row, : len(routes.xy)] = routes.parent
                topology.length[row, : len(routes.xy)] = routes.length
        return topology

    @cached_property
    def cable_length(self) -> Floats:
        """The length of each farm's collection cables in m, without the links to the grid."""
        planner = self.model.prepared.plant.cables
        if planner is None or not self.has_cables:
            return np.zeros(len(self))
        length = self.topology.length
        return np.where(length.max(axis=1) < NO_WAY, length[:, planner.stations :].sum(axis=1), np.nan)

    @cached_property
    def cable_sizes(self) -> Floats:
        """The result of `size_up`. Powers are scaled by `net_factor`, after Serrano González (2012, eq. 105)."""
        planner = self.model.prepared.plant.cables
        assert planner is not None
        rms = self.yields.rms_kw * net_factor(self.economics)
        return size_up(planner.catalogue, self.topology, planner.load_of(self.farms), rms)

    @cached_property
    def electrical(self) -> Electrical:
        """Each farm's electrical capex by item, and its electrical losses in MWh per year."""
        planner = self.model.prepared.plant.cables
        if planner is None or not self.has_cables:
            return Electrical(*np.zeros((4, len(self))))
        # Too much total capacity is not a failure here: a separate constraint tells the search how large the excess is.
        overloaded = (self.cable_sizes[:, : planner.stations, LOAD] > planner.catalogue.limit).any(axis=1)
        failed = np.isnan(self.cable_length)
        for row in np.flatnonzero(overloaded):
            watts = planner.load_of(self.farms)[row]
            failed[row] |= watts.sum() / 1e6 <= planner.most_mw + 1e-9 and not planner.can_share(watts)
        return Electrical(*(np.where(failed, np.nan, each) for each in planner.totals(self.cable_sizes)))

    def faults(self) -> list[str]:
        """Return the reasons why the final roads or cables of the first farm cannot be designed."""
        return [with_own_ids(fault, self.ids) for fault in self.model.prepared.plant.faults(self.farms.one(0))]

    def require_networks(self) -> None:
        """Raise the first of the `faults` as an `InputError`, if there is one."""
        for fault in self.faults():
            raise InputError(fault)


class ScenarioEvaluation(Evaluation):
    """An evaluation in which whatever differs between scenarios has the axes [scenario, farm].

    The other quantities stay [farm]. All scenarios share the same roads and cables.
    """

    def __init__(self, parent: Evaluation) -> None:
        super().__init__(parent.model, parent.farms, parent.fidelity)
        self._parent, self.economics = parent, parent.model.prepared.scenarios.economics

    @property
    def by_scenario(self) -> "ScenarioEvaluation":
        return self

    @cached_property
    def per_scenario(self) -> list[Evaluation]:
        """A separate evaluation for each scenario, with its own model. This is slow, and is for users' metrics."""
        if not self.model.scenarios:
            return [self.parent]
        return [Evaluation(self.model.in_scenario(i), self.farms, self.fidelity) for i in range(len(self.probability))]

    @property
    def aep(self) -> Floats:
        return self.parent.yields.by_climate if self.model.prepared.wakes.varies else self.parent.aep

    @property
    def gross_aep(self) -> Floats:
        wakes = self.model.prepared.wakes
        return wakes.gross_by_climate(self.farms) if wakes.varies else self.parent.gross_aep

    def for_turbine_types(self, compute: Callable[[Sequence[Turbine]], Floats]) -> Floats:
        table = self.model.prepared.scenarios
        values = [compute(catalogue) for catalogue in table.catalogues]
        return values[0] if len(values) == 1 else np.array(values)[table.catalogue_of]

    @cached_property
    def electrical(self) -> Electrical:
        """The parent's electrical costs, with the losses scaled by each scenario's mean square of the power."""
        electrical, scale = self.parent.electrical, np.ones(1)
        if self.has_cables and self.model.prepared.wakes.varies:
            squares = self.parent.yields.squares_by_climate
            scale = squares / np.maximum(self.probability @ squares, 1e-300)
        relative_current = net_factor(self.economics) / (net_factor(self.parent.economics) or 1.0)
        return electrical._replace(loss=electrical.loss * scale * relative_current**2)
