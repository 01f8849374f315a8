"""The built-in metrics, and the decorator that turns a user's function into one."""

import keyword
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.problems.batch import Batch, Farm
from windopt_pymoo.problems.expressions import Expression
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR

METRICS: dict[str, "Metric"] = {}
"""Every metric that an expression in text may name."""


@dataclass(frozen=True, eq=False, repr=False)
class Metric(Expression):
    """A named quantity of a layout. The last two fields let `program` follow it from move to move."""

    name: str
    compute: Callable[[Batch], Floats]
    built_in: bool = False
    per_turbine: bool = False  # it adds up a number that depends on each turbine's type and height alone
    formula: Expression | None = None  # the same in other metrics

    def _values(self, batch: Batch) -> Floats:
        if id(self) not in batch.known:
            batch.known[id(self)] = np.asarray(self.compute(batch), dtype=np.float64)
        return batch.known[id(self)]

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> Any:
        if isinstance(self.compute, _EachFarm):
            function = self.compute.function
            if getattr(sys.modules.get(function.__module__), function.__qualname__, None) is self:
                function.__qualname__ += ".compute.function"  # the decorator took its name: tell pickle where it is
        return self.name if self.built_in else (Metric, (self.name, self.compute))


@dataclass(frozen=True)
class _EachFarm:
    """A user's function of one farm, applied to a batch."""

    name: str
    function: Callable[[Farm], float]

    def __call__(self, batch: Batch) -> Floats:
        values = [self.function(Farm(batch, row)) if count else np.nan for row, count in enumerate(batch.farms.count)]
        for value in values:
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"the metric '{self.name}' must return one number, not a {type(value).__name__}")
        return np.array(values, dtype=np.float64)


def metric(function: Callable[[Farm], float]) -> Metric:
    """Turn a function of a `Farm` into a metric. Expressions in text can then use the function's name.

    The function returns one number, or NaN for a layout that must count as infeasible.
    """
    name = function.__name__
    if name in METRICS and METRICS[name].built_in:
        raise InputError(f"'{name}' is a built-in metric. Give the function another name")

    made = Metric(name, _EachFarm(name, function))
    if name.isidentifier() and not keyword.iskeyword(name):
        METRICS[name] = made
    return made


def _built_in(name: str, compute: Callable[[Batch], Floats], **incremental: Any) -> Metric:
    METRICS[name] = Metric(name, compute, built_in=True, **incremental)
    return METRICS[name]


def _derived(name: str, formula: Expression) -> Metric:
    return _built_in(name, formula._values, formula=formula)


def _capacity(batch: Batch) -> Floats:
    rated = np.array([turbine.rated_power_kw for turbine in batch.model.turbines])
    return (rated[batch.farms.type] * batch.farms.used).sum(axis=1) / 1000


def _efficiency(batch: Batch) -> Floats:
    gross = gross_aep._values(batch)
    return np.divide(aep._values(batch), gross, out=np.ones(len(batch)), where=gross > 0)


aep = _built_in("aep", lambda batch: batch.yields.net.sum(axis=1))
"""Annual energy after wakes, in MWh."""

gross_aep = _built_in("gross_aep", lambda batch: batch.yields.gross.sum(axis=1), per_turbine=True)
"""Annual energy without wakes, in MWh."""

mean_power = _derived("mean_power", aep * (1000 / HOURS_PER_YEAR))
"""Mean power after wakes, in kW."""

efficiency = _built_in("efficiency", _efficiency, formula=aep / gross_aep)
"""Net over gross energy, as a fraction."""

n_turbines = _built_in("n_turbines", lambda batch: batch.farms.count.astype(np.float64), per_turbine=True)
"""The number of turbines."""

capacity_mw = _built_in("capacity_mw", _capacity, per_turbine=True)
"""The sum of the rated powers, in MW."""

mosetti_cost = _derived("mosetti_cost", n_turbines * (2 + math.e ** (-0.00174 * n_turbines * n_turbines)) / 3)
"""The yearly cost of Mosetti et al. (1994), in single turbines: up to a third less each in a large farm."""
