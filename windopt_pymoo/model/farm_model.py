"""`FarmModel`: a site, its wind, turbine types, wakes and costs, which give a layout's energy and money."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import cast, overload

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, column, set_frozen
from windopt_pymoo.core.display import brief, counted, first_few
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel, wakes_of
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.flow_cases import FASTEST_WIND
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.model.appraisal import Appraisal, appraise
from windopt_pymoo.model.cost_items import checked_items
from windopt_pymoo.model.energy import Energy, energy_of


@dataclass(frozen=True, eq=False, kw_only=True)
class FarmModel(BaseFarmModel):
    """Everything about a wind farm except its layout: the wind, turbine types, wakes, site and costs.

    A model gives the energy and the financial figures of any layout. It is immutable, so use `dataclasses.replace` to
    vary one. All arguments are keywords.

    Parameters
    ----------
    wind : WindTable, WeibullWind, WindSeries or WindMap
        The wind climate. It may be left out if every scenario has its own.
    turbines : sequence of Turbine
        The types that layouts may use. Each needs a unique name.
    wake : WakeModel, or a list of WakeModel or str, optional
        The wake model. The default is `Bastankhah()`. The models of a list, given as objects or by name, become equally
        likely scenarios, in every combination with any `scenarios`. Then `aep` is the mean over them, and
        ``worst_gain(aep)`` is the least gain on the starting layout under any of them.
    site : Site, optional
        The land or sea. The energy needs no site, but a search needs one with a boundary.
    economics : Economics, optional
        The prices and rates. The NPV and the other returns need them, but the capex does not.
    roads : Roads, optional
        The rules and the price of the roads. Without it, no roads are designed.
    cables : Collector, optional
        The equipment of the electrical collection system. Without it, no cables are designed.
    foundations : sequence of Foundation, optional
        The offshore foundation technologies. Each turbine gets the one that is cheapest at the site's `depth` there.
    installation : Installation, optional
        The ports and vessels from which the cost of installation at sea follows.
    export : ExportLink, optional
        The link to the shore, which adds to the capex and loses a fraction of the energy.
    neighbours : sequence of Neighbour, optional
        Other farms that exchange wakes with this one.
    receptors : Receptors, optional
        The places, such as houses, at which noise and shadow flicker are assessed.
    noise : Noise, optional
        The ground and the air through which sound spreads. Without it, the defaults of `Noise` hold.
    scenarios : sequence of Scenario, optional
        The possible futures. With them, energy and money are expected values, and criteria such as `cvar` measure the
        risk.
    capex_items : mapping of str to Expression, str or float, optional
        Further investments by name, such as ``{"grid fee": 5e4 * capacity_mw}``. They add to `capex`, and the
        `capex_factor` of the economics multiplies them. An item cannot depend on `capex` or on a return such as `npv`.
    opex_items : mapping of str to Expression, str or float, optional
        Further running costs by name, such as ``{"insurance": 0.005 * capex}``. Each is the cost of year 1, and grows
        by the `opex_growth` of the `economics`, which the model must have. An item cannot depend on a return.
    energy_model : callable, optional
        An outside energy model: a function that takes a `Layout`, with every type and hub height, and returns an array
        of each turbine's AEP after wake losses, in MWh per year. Every AEP and all money then come from it, while
        `wind` and `wake` guide the annealer's moves and give the gross AEP. Its values are remembered, so it must give
        the same ones for the same layout. The model cannot have `neighbours`, or scenarios that change the energy.

    Raises
    ------
    InputError
        If the inputs do not fit together, as when two types share a name or a wind map does not cover the site.

    Examples
    --------
    Two turbines stand side by side in a steady west wind, so each gives 1500 kW for 8760 h.

    >>> turbine = wo.Turbine.from_table("T", diameter=100, hub_height=90, speed=[4, 12], power_kw=[0, 3000], ct=0.8)
    >>> model = wo.FarmModel(wind=wo.WindTable(direction=270, speed=8, probability=1), turbines=[turbine])
    >>> energy = model.energy(wo.Layout(x=[0, 0], y=[0, 500]))
    >>> round(energy.aep_mwh), round(energy.efficiency, 3)
    (26280, 1.0)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        set_frozen(self, capex_items=checked_items(self, "capex_items"), opex_items=checked_items(self, "opex_items"))

    def __repr__(self) -> str:
        types = first_few(each.name for each in self.turbines)
        wind = self.wind and type(self.wind).__name__
        scenarios = self.scenarios and counted(len(self.scenarios), "scenario")
        optional = ("economics", "roads", "cables", "foundations", "installation", "export", "neighbours")
        parts = [name for name in (*optional, "receptors", "energy_model") if getattr(self, name)]
        wakes = " and ".join(type(each).__name__ for each in wakes_of(self))
        return brief(self, types, wind, f"{wakes} wakes", *parts, scenarios)

    def appraise(self, layout: Layout) -> Appraisal:
        """Design the roads and cables of a layout, and compute its costs and returns.

        Parameters
        ----------
        layout : Layout
            The turbines of the farm.

        Returns
        -------
        Appraisal
            The capex, the net energy, the networks and, if the model has `economics`, the NPV and the other returns.

        Raises
        ------
        InputError
            If the roads or the cables cannot be designed, or if the layout does not fit the model's types or maps.
        """
        return appraise(Evaluation.of(self, layout))

    @overload
    def energy(self, layout: Layout) -> Energy: ...
    @overload
    def energy(self, layout: Iterable[Layout]) -> list[Energy]: ...
    def energy(self, layout: Layout | Iterable[Layout]) -> Energy | list[Energy]:
        """Compute the annual energy production of one layout or of several.

        Parameters
        ----------
        layout : Layout or iterable of Layout
            The layout or layouts. Several are solved in one call, on all cores.

        Returns
        -------
        Energy or list of Energy
            The energy in MWh per year, with and without wakes. An iterable gives a list in the same order.

        Raises
        ------
        InputError
            If a layout names an unknown type or lacks a type that it needs, or if a map does not cover a turbine.
            Also if the `energy_model` fails, or does not return a possible AEP for each turbine.
        """
        if isinstance(layout, Layout):
            return self.energy([layout])[0]
        farms = self.prepared.batch_of(list(layout))
        evaluation = Evaluation(self, farms)
        return [energy_of(evaluation, row) for row in range(len(evaluation))]

    def hub_speeds(self, layout: Layout, *, direction: float, speed: float) -> Floats:
        """Compute the waked wind speed at each turbine in one flow case.

        Parameters
        ----------
        layout : Layout
            The turbines of the farm.
        direction : float
            The direction from which the wind comes, in degrees clockwise from north.
        speed : float
            The free-stream wind speed at the wind's reference height, in m/s.

        Returns
        -------
        ndarray
            The wind speed of each turbine in m/s, in the order of the layout.
        """
        return self._speeds(layout, direction, speed, np.empty((0, 3)))[0]

    def hub_turbulence(self, layout: Layout, *, direction: ArrayLike, speed: ArrayLike) -> Floats:
        """Compute the turbulence intensity at each turbine, with what the wakes add, in any flow cases.

        It is the ambient intensity unless the wake model has `added_turbulence`.

        Parameters
        ----------
        layout : Layout
            The turbines of the farm.
        direction, speed : float or array_like
            As in `hub_speeds`. Arrays broadcast, so a column of directions and a row of speeds give a table.

        Returns
        -------
        ndarray
            The intensities as fractions, in the broadcast shape with one more axis for the turbines.
        """
        try:
            directions, speeds = np.broadcast_arrays(direction, speed)
        except ValueError:
            raise InputError("direction and speed must have shapes that broadcast together") from None
        cases = (
            column("direction", directions.ravel()),
            column("speed", speeds.ravel(), at_least=0, at_most=FASTEST_WIND),
        )
        found = self.prepared.solver.turbulence_at_hubs(self.prepared.batch_of([layout]), *cases)
        return found.reshape(*directions.shape, len(layout))

    def flow(
        self,
        layout: Layout,
        x: ArrayLike,
        y: ArrayLike,
        height: ArrayLike | None = None,
        *,
        direction: float,
        speed: float,
    ) -> Floats:
        """Compute the waked wind speed at any points in one flow case.

        Parameters
        ----------
        layout : Layout
            The turbines of the farm.
        x, y : array_like
            The coordinates of the points in m, east and north.
        height : array_like, optional
            The height of the points above the ground, in m. The default is the turbines' mean hub height.
        direction : float
            The direction from which the wind comes, in degrees clockwise from north.
        speed : float
            The free-stream wind speed at the wind's reference height, in m/s.

        Returns
        -------
        ndarray
            The wind speed in m/s, in the shape to which `x`, `y` and `height` broadcast.
        """
        if height is None:
            height = LayoutBatch.of([layout], self.turbines).hub_height.mean()
        try:
            east, north, up = np.broadcast_arrays(x, y, height)
        except ValueError:
            raise InputError("x, y and height must have shapes that broadcast together") from None
        points = [column("x", east.ravel()), column("y", north.ravel()), column("height", up.ravel(), at_least=0)]
        return self._speeds(layout, direction, speed, np.column_stack(points))[1].reshape(east.shape)

    def _speeds(self, layout: Layout, direction: float, speed: float, points: Floats) -> tuple[Floats, Floats]:
        case = check_float("direction", direction), check_float("speed", speed, at_least=0, at_most=FASTEST_WIND)
        if self.prepared.outside:
            self.prepared.outside.note_built_in("the wind speeds")
        return self.prepared.solver.speeds(self.prepared.batch_of([layout]), *case, points)


def model_of(evaluation: Evaluation) -> FarmModel:
    """Return the model of an evaluation, which knows it only by its base class."""
    return cast(FarmModel, evaluation.model)
