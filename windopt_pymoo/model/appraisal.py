"""What a layout costs and earns, with its roads and cables as finally designed."""

import copy
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.cash_flows import cash_flows, investment, net_cash_flows, running_cost
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.costs import CAPEX_ITEMS, capex, capex_factor
from windopt_pymoo.metrics.expressions import Expression, outcomes_of, values_of
from windopt_pymoo.metrics.money import RETURNS, electrical_loss, net_aep, project_of
from windopt_pymoo.plant.foundations import foundation_costs
from windopt_pymoo.plant.network import Network

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Appraisal:
    """The costs and returns of one layout, as `FarmModel.appraise` gives them.

    Amounts are in the project's currency. With scenarios, each figure is an expected value. The five figures from `npv`
    to `discounted_payback` are None if the model has no `economics`. Each is also None if it does not exist in some
    scenario, as for a project that never pays back. The exception is the IRR of a scenario that is a loss at every
    rate, which counts as -1.

    Attributes
    ----------
    capex : float
        The total capital expenditure.
    capex_items : dict of str to float
        The capex by item: "turbines" (with their towers), "foundations", "installation", "roads", "cables",
        "substations", "grid_links" and "other", and then the model's own `capex_items`. All include the `capex_factor`.
    opex_items : dict of str to float
        The cost in year 1 of each of the model's `opex_items`. The running costs that `economics` gives are not listed.
    net_aep_mwh : float
        The energy sold, in MWh per year. It is the AEP less downtime, other losses, `electrical_loss_mwh` and the loss
        in any export link.
    electrical_loss_mwh : float
        The electrical losses of the model's `cables`, in MWh per year.
    roads, cables : Network or None
        The designed networks, if the model has them.
    foundations : tuple of str, or None
        The name of each turbine's foundation technology, if the model has `foundations`.
    wake_loss_suffered_mwh : float
        The energy that this farm loses to its neighbours' wakes, in MWh per year.
    wake_loss_caused_mwh : dict of str to float
        The energy that each neighbour loses to this farm's wakes, in MWh per year, by the neighbour's name.
    npv : float or None
        The net present value.
    lcoe : float or None
        The levelised cost of energy, per MWh.
    irr : float or None
        The internal rate of return, as a fraction per year.
    payback, discounted_payback : float or None
        The years until the cash flows, or their present values, have repaid the capex.
    """

    capex: float
    capex_items: dict[str, float] = field(repr=False)
    opex_items: dict[str, float] = field(repr=False)
    net_aep_mwh: float
    electrical_loss_mwh: float = field(repr=False)
    roads: Network | None = field(repr=False)
    cables: Network | None = field(repr=False)
    foundations: tuple[str, ...] | None = field(repr=False)
    wake_loss_suffered_mwh: float = field(repr=False)
    wake_loss_caused_mwh: dict[str, float] = field(repr=False)
    _evaluation: Evaluation = field(repr=False)
    npv: float | None = None
    lcoe: float | None = None
    irr: float | None = None
    payback: float | None = None
    discounted_payback: float | None = None

    @property
    def cash_flows(self) -> "pd.DataFrame":
        """The yearly cash flows, in the project's currency. Payments are negative.

        Returns
        -------
        pandas.DataFrame
            A row for each year from 0. The columns are the items `capex`, `revenue`, `opex`, `decommissioning` and
            `residual_value`, their sum `net`, its present value `discounted`, and the running total of that,
            `cumulative_discounted`. The model's own items are included in `capex` and `opex`. Further columns, such as
            "opex: lease", show how much of these each item is.

        Raises
        ------
        InputError
            If the model has no `economics`.
        """
        import pandas as pd

        outcomes, probability = self._evaluation.by_scenario, self._evaluation.probability
        if (economics := outcomes.economics) is None:
            raise InputError("cash flows need a model with economics")
        project = project_of(outcomes)
        flows = cash_flows(economics, project)
        flows["net"] = net_cash_flows(economics, project)
        flows["discounted"] = net_cash_flows(economics, project, discounted=True)
        shape = (len(probability), 1, flows["net"].shape[-1])

        def mean(flow: Floats) -> Floats:
            return probability @ np.broadcast_to(flow, shape)[:, 0]

        table = pd.DataFrame({name: mean(flow) for name, flow in flows.items()})
        table["cumulative_discounted"] = table["discounted"].cumsum()
        for name, item in outcomes.model.capex_items.items():
            payment = investment(values_of(item * capex_factor, outcomes))
            table[f"capex: {name}"] = mean(payment.by_year(economics.lifetime))
        for name, item in outcomes.model.opex_items.items():
            payment = running_cost(economics, values_of(item, outcomes))
            table[f"opex: {name}"] = mean(payment.by_year(economics.lifetime))
        return table.rename_axis("year")


def appraise(evaluation: Evaluation) -> Appraisal:
    """Appraise an `Evaluation` of one layout. Raise an `InputError` if its networks cannot be designed."""
    evaluation.require_networks()
    model, planner = evaluation.model, evaluation.model.prepared.plant.cables

    def mean(expression: Expression) -> float:
        return float(evaluation.probability @ outcomes_of(expression, evaluation)[:, 0])

    returns = {each.name: mean(each) for each in RETURNS if model.economics}
    roads = evaluation.road_designs[0] if model.roads else None
    routes = evaluation.cable_routes[0] if planner else None
    assert not isinstance(roads, str)
    assert not isinstance(routes, str)
    costs = foundation_costs(evaluation.farms.turbines(model.turbines), model.foundations, model.site)
    cheapest = costs[:, 0].argmin(axis=0)
    names = [other.name for other in model.neighbours]
    return Appraisal(
        capex=mean(capex),
        capex_items={name: mean(item * capex_factor) for name, item in {**CAPEX_ITEMS, **model.capex_items}.items()},
        opex_items={name: mean(item) for name, item in model.opex_items.items()},
        net_aep_mwh=mean(net_aep),
        electrical_loss_mwh=mean(electrical_loss),
        roads=copy.deepcopy(roads),  # a copy, because the model caches its designs and their arrays are writable
        cables=copy.deepcopy(planner.network(routes, evaluation.cable_sizes[0])) if planner and routes else None,
        foundations=tuple(model.foundations[i].name for i in cheapest) if model.foundations else None,
        wake_loss_suffered_mwh=float(evaluation.loss_suffered[0]) if names else 0.0,
        wake_loss_caused_mwh=dict(zip(names, evaluation.loss_caused[0].tolist(), strict=True)) if names else {},
        _evaluation=evaluation,
        **{name: value if math.isfinite(value) else None for name, value in returns.items()},
    )
