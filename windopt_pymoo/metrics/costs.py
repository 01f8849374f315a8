"""The capital expenditure (capex), item by item, and the sums of the items that a user adds to a model.

`CAPEX_ITEMS` declares each item once. The metric `capex` is their sum, so an item reaches the NPV and the other
returns, the `Appraisal`, the report and the incremental search.
"""

import operator
from contextvars import ContextVar
from functools import reduce
from typing import Literal

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation, ScenarioEvaluation
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.metrics.cable_approximation import cable_approximation
from windopt_pymoo.metrics.energy import capacity_mw
from windopt_pymoo.metrics.expressions import Expression, nodes_of, values_of, wrap
from windopt_pymoo.metrics.metric import Metric, derived, parameter, register
from windopt_pymoo.metrics.terms import TreeLength, TurbineSum
from windopt_pymoo.plant.foundations import foundation_costs
from windopt_pymoo.plant.installation import installation_costs


@TurbineSum.of
def _turbine_cost(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    """Return the price of each turbine with its tower."""
    return turbines.of_type("cost") + turbines.of_type("tower_cost_per_m") * turbines.hub_height


@TurbineSum.of
def _foundation_cost(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    """Return the cost of the cheapest foundation for each turbine."""
    return foundation_costs(turbines, model.foundations, model.site).min(axis=0)


@TurbineSum.of
def _installation_cost(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    """Return the cost of erecting each turbine, with that of the vessels if it stands at sea."""
    at_sea = installation_costs(model.installation, turbines.x, turbines.y) if model.installation else 0.0
    return turbines.of_type("installation_cost") + at_sea


_road_tree = TreeLength("road tree", lambda evaluation: evaluation.road_length)
_road_cost = _road_tree * parameter("roads", "cost_per_m")
_cable_stand_in = (_foundation_cost + _road_cost) * parameter("cables", "stand_in")


def _electrical_cost(item: str, without_cables: Expression | float = 0.0) -> Metric:
    """Return the cost of one item of `Electrical`. `without_cables` takes its place if no cables are laid out."""
    stand_in = wrap(without_cables)

    def compute(evaluation: Evaluation) -> Floats:
        return getattr(evaluation.electrical, item) if evaluation.has_cables else values_of(stand_in, evaluation)

    def approximate(reference: Evaluation) -> Expression:
        return getattr(cable_approximation(reference), item) if reference.has_cables else stand_in

    return Metric(item, compute, approximation=approximate)


CAPEX_ITEMS = {
    "turbines": _turbine_cost,
    "foundations": _foundation_cost,
    "installation": _installation_cost
    + parameter("installation", "vessels") * parameter("installation", "mobilisation_cost"),
    "roads": _road_cost,
    "cables": _electrical_cost("cables", without_cables=_cable_stand_in),
    "substations": _electrical_cost("substations"),
    "grid_links": _electrical_cost("grid_links") + parameter("export", "cost"),
    "other": capacity_mw * parameter("economics", "capex_per_mw") + parameter("economics", "fixed_capex"),
}
"""Each item of the capex before the `capex_factor`, by the name under which results show it."""

ItemKind = Literal["capex_items", "opex_items"]
"""The arguments of `FarmModel` that hold a user's own items."""

_BEING_COMPUTED: ContextVar[frozenset[Expression]] = ContextVar("items being computed", default=frozenset())


def own_items(model: BaseFarmModel) -> list[Expression]:
    """Return the expressions of all the items that a user has added to a model."""
    return [*model.capex_items.values(), *model.opex_items.values()]


def nodes_of_own_items(model: BaseFarmModel) -> list[Expression]:
    """Return every subexpression of a model's own items."""
    return [node for item in own_items(model) for node in nodes_of(item)]


def _item_values(kind: ItemKind, name: str, evaluation: Evaluation) -> Floats:
    """Return the cost of one of a user's items. Only now can it be seen whether a user's function asks for itself."""
    item = getattr(evaluation.model, kind)[name]
    if item in _BEING_COMPUTED.get():
        raise InputError(f"{kind}['{name}'] depends on itself: {item} asks for a figure that includes this item")
    token = _BEING_COMPUTED.set(_BEING_COMPUTED.get() | {item})
    try:
        values = values_of(item, evaluation)
    finally:
        _BEING_COMPUTED.reset(token)
    # Under the mean economics of some scenarios, a user's function still has a value for each of them.
    needs_mean = values.ndim > 1 and not isinstance(evaluation, ScenarioEvaluation)
    return evaluation.probability @ values if needs_mean else values


def _sum_of_items(kind: ItemKind) -> Metric:
    """Return the metric that adds up a user's items of one kind. It is 0 for a model that has none."""

    def compute(evaluation: Evaluation) -> Floats:
        costs = [_item_values(kind, name, evaluation) for name in getattr(evaluation.model, kind)]
        return sum(costs, start=np.zeros(len(evaluation)))

    def approximate(reference: Evaluation) -> Expression:
        return sum(getattr(reference.model, kind).values(), start=wrap(0))

    return Metric(kind, compute, approximation=approximate, risk="direct")


_own_capex = _sum_of_items("capex_items")

own_opex = _sum_of_items("opex_items")
"""The sum of a model's `opex_items` in year 1."""

capex_factor = parameter("economics", "capex_factor", default=1.0)

capex = register(
    derived(
        "capex",
        reduce(operator.add, (item * capex_factor for item in (*CAPEX_ITEMS.values(), _own_capex))),
        better=-1,
        risk="averaged",
    ),
    doc="""Capital expenditure (capex): the whole investment, in the currency of the model's costs.

    It adds up turbines, foundations, installation, roads, cables, substations and links to the grid, as far as the
    model has them, and the model's `capex_items`. With `economics`, it also has the fixed capex and the capex per MW,
    and is multiplied by the `capex_factor`. With scenarios, the value is the mean over them.
    """,
)

road_length = register(
    derived("road_length", _road_tree, needs="roads"),
    doc="""Length of the roads to the turbines, in m.

    A search uses an estimate, and `evaluate` uses the final design. It needs a model with `roads`.
    """,
)

cable_length = register(
    Metric(
        "cable_length",
        lambda evaluation: evaluation.cable_length,
        approximation=lambda reference: cable_approximation(reference).length if reference.has_cables else wrap(0),
        needs="cables",
    ),
    doc="""Length of the collector's cables, in m, without the links to the grid.

    A search uses an estimate, and `evaluate` uses the final design. It needs a model with `cables`. A search cannot use
    it if their coupling is "sequential" or "ignored".
    """,
)
