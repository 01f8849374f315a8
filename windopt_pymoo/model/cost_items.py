"""Reads and checks the cost items that a user adds to a model. `metrics/costs.py` adds them up."""

from collections.abc import Mapping
from numbers import Real

from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.metrics.costs import CAPEX_ITEMS, ItemKind, cable_length, capex
from windopt_pymoo.metrics.criteria import Criterion
from windopt_pymoo.metrics.expressions import Expression, nodes_of, wrap
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.money import RETURNS
from windopt_pymoo.metrics.parser import expressions


def checked_items(model: BaseFarmModel, kind: ItemKind) -> dict[str, Expression]:
    """Return a copy of the `capex_items` or `opex_items` that a model was given, with an expression for each value."""
    given = getattr(model, kind)
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f'{kind} must give each cost by its name, as in {{"fee": 5e4 * capacity_mw}}, not {given!r}')
    if given and kind == "opex_items" and model.economics is None:
        raise InputError("opex_items need a model, or a study, with economics, which give the lifetime and the rates")
    taken = {_plain(name): f"the built-in item '{name}'" for name in CAPEX_ITEMS if kind == "capex_items"}
    items = {}
    for name, value in given.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"each of the {kind} needs a text as its name, not {name!r}")
        with located(f"{kind}['{name}']"):
            if _plain(name) in taken:
                raise InputError(f"this name is that of {taken[_plain(name)]}. Choose another")
            taken[_plain(name)] = f"the item '{name}'"
            items[name] = as_expression(value)
            for node in nodes_of(items[name]):
                _check_part(node, model, kind)
    return items


def as_expression(value: object) -> Expression:
    """Return the expression of an item that is given as an expression, as text or as a number."""
    if isinstance(value, str | Expression):
        return expressions([value])[0]
    if isinstance(value, Real) and not isinstance(value, bool):
        return wrap(float(value))
    cure = ". Make a function an expression with turbine_sum or metric" if callable(value) else ""
    raise InputError(f"a cost must be an expression, its text or a number, not {value!r}{cure}")


def _plain(name: str) -> str:
    """Return a name without the differences that a report does not show."""
    return " ".join(name.lower().replace("_", " ").split())


def _check_part(node: Expression, model: BaseFarmModel, kind: ItemKind) -> None:
    """Raise an `InputError` if an item of this model cannot have `node` as a part."""
    if node is capex and kind == "capex_items":
        raise InputError(
            "the item is a part of capex, so it cannot depend on capex. "
            "For a share of the whole capex, use the capex_factor of the economics"
        )
    if any(node is each for each in RETURNS):
        raise InputError(f"{node} is computed from this item, so the item cannot depend on {node}")
    if isinstance(node, Criterion):
        raise InputError(
            f"an item has a cost in each scenario by itself, but {node} judges all scenarios together. "
            "Apply the criterion in the objective or in a constraint instead, as in cvar(npv, 0.1)"
        )
    if isinstance(node, Metric):
        node._require(model)
    coupling = model.cables.coupling if model.cables and node is cable_length else None
    if coupling == "ignored":
        raise InputError("there is no cable_length under the coupling 'ignored'")
    if coupling == "sequential":
        note(f"under the coupling 'sequential', the cable_length in the {kind} counts only after a search has ended")
