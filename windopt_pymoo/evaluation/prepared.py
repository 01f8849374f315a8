"""What a model derives from its inputs once, for all the layouts that it evaluates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.cash_flows import energy_value, net_factor
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.economics.scenario_table import ScenarioTable
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.evaluation.outside_model import EnergyFunction, OutsideModel
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.site import Site, grids_of, require_cover
from windopt_pymoo.farm.terrain import flat_wind_remark
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.turbine_ids import with_own_ids
from windopt_pymoo.farm.wind_map import WindMap, wind_grid
from windopt_pymoo.plant.balance import BalanceOfPlant
from windopt_pymoo.plant.cables.equipment import Collector
from windopt_pymoo.plant.cables.planner import CablePlanner
from windopt_pymoo.plant.network import named
from windopt_pymoo.plant.roads import RoadPlanner, Roads
from windopt_pymoo.wakes.ensemble import ScenarioSolver


class PreparedModel:
    """The solvers and planners of a `FarmModel`, which holds this object as `prepared`.

    Attributes
    ----------
    scenarios : ScenarioTable
        The inputs of each scenario.
    wakes : ScenarioSolver
        Computes the energy in all scenarios.
    solver : Solver
        The wake solver of the most probable scenarios, for uses that allow only one.
    outside : OutsideModel or None
        The user's `energy_model`. If there is one, its energy takes the place of that of `wakes` in every evaluation.
    neighbours : Neighbourhood
        The turbines of the other farms.
    plant : BalanceOfPlant
        Designs the roads and cables.
    grids : dict of str to Grid
        The grids of the site's maps and of any wind maps, by name.
    cache : dict
        What the packages above this one derive from the model, each under a key of its own.
    """

    def __init__(
        self,
        scenarios: ScenarioTable,
        site: Site,
        turbines: Sequence[Turbine],
        economics: Economics | None,
        roads: Roads | None,
        cables: Collector | None,
        energy_model: EnergyFunction | None,
    ) -> None:
        collector = None if cables is None or cables.coupling == "ignored" else cables
        self.scenarios, self._turbines = scenarios, turbines
        self.wakes = ScenarioSolver(scenarios.climates, scenarios.probability, site.roughness, with_rms=bool(collector))
        self.solver, self.neighbours = self.wakes.solver, self.wakes.solver.neighbours
        self.outside = None if energy_model is None else OutsideModel(energy_model, turbines)
        self.grids = grids_of(site)
        self.cache: dict[object, Any] = {}
        for number, wind in enumerate(scenarios.winds, 1):
            if isinstance(wind, WindMap):
                self.grids["wind" if number == 1 else f"wind {number}"] = wind_grid(wind)
                require_cover(site, "wind", wind_grid(wind))
                if not wind_grid(wind).covers(self.neighbours.farm.x, self.neighbours.farm.y).all():
                    note("the wind map does not cover every neighbouring turbine: those get the nearest wind it has")
        if remark := flat_wind_remark(site, scenarios.winds):
            note(remark)
        self.plant = BalanceOfPlant(
            RoadPlanner(roads, site.elevation) if roads else None,
            self._cable_planner(collector, site, economics) if collector else None,
        )

    def _cable_planner(self, collector: Collector, site: Site, economics: Economics | None) -> CablePlanner:
        """Return a planner that values electrical losses at the root-mean-square power of the first turbine type."""
        solver, turbine = self.solver, self._turbines[0]
        hub_speed = solver.cases.speed * solver.wind.speed_up(turbine.hub_height)
        share_of_rated = solver.curves[0].power_at(hub_speed) / turbine.rated_power_kw
        rms_share = float(np.sqrt(solver.cases.probability @ share_of_rated**2)) * net_factor(economics)
        return CablePlanner(collector, site, self._turbines, energy_value(economics) if economics else 0, rms_share)

    def batch_of(self, layouts: Sequence[Layout]) -> LayoutBatch:
        """Convert a user's layouts to a batch, after checking that the maps cover every turbine."""
        farms = LayoutBatch.of(layouts, self._turbines)
        for row in range(len(layouts) if self.grids else 0):
            self.require_cover(farms.points(row), "turbine", layouts[row].id)
        return farms

    def require_cover(self, xy: Floats, kind: str, ids: Sequence[str] | None = None) -> None:
        """Raise an `InputError` if a map does not cover one of the points `xy`, which the message calls a `kind`."""
        for name, grid in self.grids.items():
            if (missed := np.flatnonzero(~grid.covers(*xy.T))).size:
                uncovered = with_own_ids(named(xy, missed[0], kind), ids)
                raise InputError(f"the {name} map does not cover {uncovered}. Extend the map")
