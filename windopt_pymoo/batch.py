"""Layouts under evaluation. Whatever a metric needs is computed on first use, once for the whole batch."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from windopt_pymoo.economics.cash import Project
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Farms, Layout
from windopt_pymoo.plant.cables.design import Drawing
from windopt_pymoo.plant.cables.planner import Electrical
from windopt_pymoo.plant.cables.sizing import LOAD, Wiring, size_up
from windopt_pymoo.plant.foundations import foundation_costs, of_each
from windopt_pymoo.plant.network import Network
from windopt_pymoo.plant.ways import NO_WAY
from windopt_pymoo.wakes.solver import Yields

if TYPE_CHECKING:
    from windopt_pymoo.model import FarmModel

Stage = Literal["final", "estimate", "stand_in"]
"""How roads and cables are found: by their final design, by an estimate, or by that with a stand-in for the cables."""


class Batch:
    """Some farms of one model. Arrays are [farm], or [farm, slot]. Where a network is impossible, its costs are NaN."""

    def __init__(self, model: "FarmModel", farms: Farms, stage: Stage = "estimate") -> None:
        self.model, self.farms, self.stage = model, farms, stage
        self.known: dict[Any, Any] = {}  # the values of metrics, and what else they share

    @classmethod
    def of(cls, model: "FarmModel", layout: Layout) -> "Batch":
        """A user's layout, which gets the final design."""
        return cls(model, model._farms([layout]), "final")

    def __len__(self) -> int:
        return len(self.farms.count)

    @cached_property
    def yields(self) -> Yields:
        return self.model._solver.energy(self.farms)

    @cached_property
    def gross(self) -> Floats:
        """Each turbine's energy without wakes, which needs none to be solved."""
        return self.yields.gross if "yields" in self.__dict__ else self.model._solver.gross(self.farms)

    @cached_property
    def loss_suffered(self) -> Floats:
        """MWh a year that the neighbours take from each farm."""
        return self.model._solver.energy(self.farms, alone=True).net.sum(axis=1) - self.yields.net.sum(axis=1)

    @cached_property
    def loss_caused(self) -> Floats:
        """[farm, neighbour]: MWh a year that each farm takes from each neighbour."""
        solver = self.model._solver
        owners = solver.around.owner[solver.around.farm.type[0], None] == np.arange(len(self.model.neighbours))
        return (solver.undisturbed - self.yields.neighbours) @ owners

    @cached_property
    def capacity(self) -> Floats:
        """In MW."""
        return of_each(self.model.turbines, self.farms, "rated_power_kw").sum(axis=1) / 1000

    @cached_property
    def foundations(self) -> Floats:
        """[technology, farm, slot]: what each would cost."""
        return foundation_costs(self.model.turbines, self.model.foundations, self.model.site, self.farms)

    @cached_property
    def turbine_items(self) -> dict[str, Floats]:
        """The items of the capex, as far as they add up over turbines."""
        model, farms = self.model, self.farms
        machine, tower, erection = (
            of_each(model.turbines, farms, name) for name in ("cost", "tower_cost_per_m", "installation_cost")
        )
        if model.installation:
            erection = erection + model.installation._per_turbine(farms.x, farms.y) * farms.used
        return {
            "turbines": (machine + tower * farms.hub_height).sum(axis=1),
            "foundations": self.foundations.min(axis=0).sum(axis=1),
            "installation": erection.sum(axis=1),
            "other": self.capacity * (model.economics.capex_per_mw if model.economics else 0.0),
        }

    @cached_property
    def road_designs(self) -> list[Network | str]:
        return [self.model._plant.road_design(self.farms.one(row)) for row in range(len(self))]

    @cached_property
    def road_length(self) -> Floats:
        if (planner := self.model._plant.roads) is None:
            return np.zeros(len(self))
        if self.stage != "final":
            return planner.estimate(self.farms)
        return np.array([np.nan if isinstance(each, str) else each.length for each in self.road_designs])

    @property
    def has_cables(self) -> bool:
        return self.model._plant.cables is not None and self.stage != "stand_in"

    @cached_property
    def drawings(self) -> list[Drawing | str]:
        return [self.model._plant.cable_design(self.farms.one(row)) for row in range(len(self))]

    @cached_property
    def wiring(self) -> Wiring:
        planner = self.model._plant.cables
        assert planner is not None
        if self.stage != "final":
            return planner.estimate(self.farms)
        wiring = planner.blank(self.farms)
        for row, drawing in enumerate(self.drawings):
            if isinstance(drawing, str):
                wiring.length[row] = NO_WAY
            else:
                wiring.parent[row, : len(drawing.xy)], wiring.length[row, : len(drawing.xy)] = (
                    drawing.parent,
                    drawing.length,
                )
        return wiring

    @cached_property
    def cable_length(self) -> Floats:
        """Of the collector, without the links to the grid."""
        planner = self.model._plant.cables
        if planner is None or not self.has_cables:
            return np.zeros(len(self))
        length = self.wiring.length
        return np.where(length.max(axis=1) < NO_WAY, length[:, planner.stations :].sum(axis=1), np.nan)

    @cached_property
    def sized(self) -> Floats:
        """As `size_up` gives it. Like Serrano González (eq. 105), it scales the powers by the availability."""
        planner, economics = self.model._plant.cables, self.model.economics
        assert planner is not None
        rms = self.yields.rms_kw * (economics._delivered if economics else 1.0)
        return size_up(planner.prices, self.wiring, planner.load_of(self.farms), rms)

    @cached_property
    def electrical(self) -> Electrical:
        planner, none = self.model._plant.cables, np.zeros(len(self))
        if planner is None or not self.has_cables:
            share = self.model.cables.stand_in if self.model.cables else 0.0
            civil = self.turbine_items["foundations"] + self._road_cost if share else none
            return Electrical(share * civil, none, none, none)
        # Too much power in all breaks a constraint of its own, which tells a search by how much.
        overloaded = (self.sized[:, : planner.stations, LOAD] > planner.prices.limit).any(axis=1)
        failed = np.isnan(self.cable_length)
        for row in np.flatnonzero(overloaded & (self.capacity <= planner.most_mw + 1e-9)):
            failed[row] |= not planner.can_share(planner.load_of(self.farms)[row])
        return Electrical(*(np.where(failed, np.nan, each) for each in planner.totals(self.sized)))

    @cached_property
    def capex_items(self) -> dict[str, Floats]:
        own = {name: cost + self.model._fixed_items.get(name, 0.0) for name, cost in self.turbine_items.items()}
        cables, substations, grid_links, _ = self.electrical
        other = own.pop("other")
        return own | {
            "roads": self._road_cost,
            "cables": cables,
            "substations": substations,
            "grid_links": grid_links,
            "other": other,
        }

    @cached_property
    def capex(self) -> Floats:
        return np.sum(list(self.capex_items.values()), axis=0)

    @cached_property
    def net_aep(self) -> Floats:
        """MWh sold a year."""
        share = self.model.economics._delivered if self.model.economics else 1.0
        return self.yields.net.sum(axis=1) * share - (self.electrical.loss if self.has_cables else 0.0)

    @property
    def project(self) -> Project:
        return Project(self.capex, self.net_aep, self.capacity)

    def faults(self) -> list[str]:
        """Why the final roads or cables of the first farm cannot be designed."""
        return self.model._plant.faults(self.farms.one(0))

    def require_networks(self) -> None:
        """Raise the first of the `faults`."""
        for fault in self.faults():
            raise InputError(fault)

    @property
    def _road_cost(self) -> Floats:
        return self.road_length * (self.model.roads.cost_per_m if self.model.roads else 0.0)
