"""`Metric`, the named quantity from which expressions are built, and the registry of metrics by name."""

import inspect
import keyword
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Literal, TypeVar

import numpy as np

import windopt_pymoo
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.expressions import Expression, outcomes_of, wrap
from windopt_pymoo.metrics.vectors import Values, Vector, stacked

METRICS: dict[str, "Metric"] = {}
"""Every metric that an expression in text may name."""

_RESERVED = frozenset(
    {"aep", "gross_aep", "net_aep", "efficiency", "mean_power", "wake_loss_caused", "wake_loss_suffered"}
    | {"n_turbines", "capacity_mw", "cable_length", "road_length", "mosetti_cost"}
    | {"capex", "npv", "irr", "lcoe", "payback", "discounted_payback"}
)
"""The names that a user's metric cannot have. Never add one, since users' programs may have a metric of that name."""


Risk = Literal["certain", "direct", "averaged", "per_scenario"]
"""How a metric depends on the scenarios.

- "certain": it is the same in all of them.
- "direct": `compute` also accepts a `ScenarioEvaluation`.
- "averaged": as "direct", and the value outside a criterion is the mean over the scenarios.
- "per_scenario": `compute` is called once for each scenario.
"""


@dataclass(frozen=True, eq=False, repr=False)
class Metric(Expression):
    """A named quantity of a layout, which `compute` gives for each layout of an `Evaluation`."""

    name: str
    compute: Callable[[Evaluation], Values | float]
    _: KW_ONLY
    approximation: Callable[[Evaluation], Expression] | None = None
    """Gives the metric in terms of others, for layouts near a reference. The search follows it down to `Term`s."""
    is_local: bool = False
    """Whether the metric or its approximation is valid only near the reference layout."""
    needs: str = ""
    """The name of the argument of `FarmModel` that the metric needs, if there is one."""
    better: float = 0
    """1 if more is better, -1 if less is, 0 if no scenario changes the metric, and NaN if that is not known."""
    risk: Risk = "certain"

    @property
    def built_in(self) -> bool:
        return _BUILT_IN.get(self.name) is self

    def _values(self, evaluation: Evaluation) -> Values:
        if self not in evaluation.cache:
            self._require(evaluation.model)
            values = self._computed(evaluation)
            evaluation.cache[self] = values if isinstance(values, Vector) else np.asarray(values, dtype=np.float64)
        return evaluation.cache[self]

    def _computed(self, evaluation: Evaluation) -> Values | float:
        """Compute the values [layout], or [scenario, layout] for a `ScenarioEvaluation`, as `risk` prescribes."""
        if evaluation is evaluation.parent:
            if self.risk == "averaged" and evaluation.model.scenarios:
                return evaluation.probability @ outcomes_of(self, evaluation)
        elif self.risk == "certain":
            return self._values(evaluation.parent)
        elif self.risk == "per_scenario":
            return stacked([self._values(each) for each in evaluation.by_scenario.per_scenario])
        return self.compute(evaluation)

    def _sense(self) -> float:
        return self.better

    def _require(self, model: BaseFarmModel) -> None:
        """Raise `InputError` if the model lacks the part that this metric needs."""
        if self.needs and not getattr(model, self.needs):
            raise InputError(f"the metric {self.name} needs a model, or a study, with {self.needs}")

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[object, ...]:
        if self.built_in:
            return look_up_metric, (self.name,)
        fields = dict(vars(self))
        doc = fields.pop("__doc__", None)  # the constructor does not take it
        return partial(type(self), **fields), (), {"__doc__": doc} if doc else None


M = TypeVar("M", bound=Metric)
_BUILT_IN: dict[str, Metric] = {}


def register(made: M, doc: str | None = None) -> M:
    """Make a metric a built-in one that text can name, and return it. `doc` is what `help` shows for it."""
    document(made, doc)
    _BUILT_IN[made.name] = made
    METRICS.setdefault(made.name, made)  # modules load on first use, so a user's metric may have come first
    return made


def document(made: Metric, doc: str | None) -> None:
    """Give a metric its own docstring. It is not a field, so it is no part of what a run stores."""
    if doc:
        object.__setattr__(made, "__doc__", inspect.cleandoc(doc))


def publish(made: M, function: Callable[..., object]) -> M:
    """Let text name a metric that was made from a user's function, and give it that function's docstring.

    In text, it takes the place of any built-in metric whose name is not reserved.
    """
    if made.name in _RESERVED:
        raise InputError(f"'{made.name}' is a built-in metric. Give the function another name")
    document(made, (function.func if isinstance(function, partial) else function).__doc__)
    if made.name.isidentifier() and not keyword.iskeyword(made.name):
        METRICS[made.name] = made
    return made


def sense_of(better: str | None, default: float) -> float:
    """Convert the argument `better` of a decorator to `Metric.better`."""
    senses = {None: default, "higher": 1, "lower": -1}
    if better not in senses:
        raise InputError(f"better must be 'higher' or 'lower', not {better!r}")
    return senses[better]


def look_up_metric(name: str) -> Metric:
    """Return the built-in metric of this name."""
    return getattr(windopt_pymoo, name)


def derived(
    name: str, formula: Expression, *, better: float | None = None, needs: str = "", risk: Risk = "direct"
) -> Metric:
    """Return a metric that is a formula of other metrics. The exact evaluation and the search both use that formula."""
    better = formula._sense() if better is None else better
    return Metric(name, formula._values, approximation=lambda reference: formula, better=better, needs=needs, risk=risk)


def parameter(part: str, name: str, default: float = 0.0) -> Metric:
    """Return an input of the model for use in a formula, as in ``parameter("roads", "cost_per_m")``.

    `part` is an argument of `FarmModel`, and `name` one of its attributes. A model without that part has the `default`.
    """

    def value(evaluation: Evaluation) -> float:
        owner = (
            evaluation.economics if part == "economics" else getattr(evaluation.model, part)
        )  # it may be a scenario's
        return default if owner is None else getattr(owner, name)

    return Metric(f"{part}.{name}", value, approximation=lambda reference: wrap(value(reference)), risk="direct")
