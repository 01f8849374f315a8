"""The built-in metrics, and the decorator that turns a user's function into one."""

import keyword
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
    """A named quantity of a layout."""

    name: str
    compute: Callable[[Batch], Floats]
    built_in: bool = False

    def _values(self, batch: Batch) -> Floats:
        if id(self) not in batch.known:
            batch.known[id(self)] = np.asarray(self.compute(batch), dtype=np.float64)
        return batch.known[id(self)]

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> Any:
        return self.name if self.built_in else (Metric, (self.name, self.compute))


def metric(function: Callable[[Farm], float]) -> Metric:
    """Turn a function of a `Farm` into a metric. Expressions in text can then use the function's name.

    The function returns one number, or NaN for a layout that must count as infeasible.
    """
    name = function.__name__
    if name in METRICS and METRICS[name].built_in:
        raise InputError(f"'{name}' is a built-in metric. Give the function another name")

    def compute(batch: Batch) -> Floats:
        values = [function(Farm(batch, row)) if count else np.nan for row, count in enumerate(batch.farms.count)]
        for value in values:
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"the metric '{name}' must return one number, not a {type(value).__name__}")
        return np.array(values, dtype=np.float64)

    made = Metric(name, compute)
    if name.isidentifier() and not keyword.iskeyword(name):
        METRICS[name] = made
    return made


def _built_in(compute: Callable[[Batch], Floats]) -> Metric:
    made = METRICS[compute.__name__] = Metric(compute.__name__, compute, built_in=True)
    return made


@_built_in
def aep(batch: Batch) -> Floats:
    """Annual energy after wakes, in MWh."""
    return batch.yields.net.sum(axis=1)


@_built_in
def gross_aep(batch: Batch) -> Floats:
    """Annual energy without wakes, in MWh."""
    return batch.yields.gross.sum(axis=1)


@_built_in
def mean_power(batch: Batch) -> Floats:
    """Mean power after wakes, in kW."""
    return aep._values(batch) * (1000 / HOURS_PER_YEAR)


@_built_in
def efficiency(batch: Batch) -> Floats:
    """Net over gross energy, as a fraction."""
    gross = gross_aep._values(batch)
    return np.divide(aep._values(batch), gross, out=np.ones(len(batch)), where=gross > 0)


@_built_in
def n_turbines(batch: Batch) -> Floats:
    """The number of turbines."""
    return batch.farms.count.astype(np.float64)


@_built_in
def capacity_mw(batch: Batch) -> Floats:
    """The sum of the rated powers, in MW."""
    rated = np.array([turbine.rated_power_kw for turbine in batch.model.turbines])
    return (rated[batch.farms.type] * batch.farms.used).sum(axis=1) / 1000


@_built_in
def mosetti_cost(batch: Batch) -> Floats:
    """The yearly cost of Mosetti et al. (1994), in single turbines: up to a third less each in a large farm."""
    count = n_turbines._values(batch)
    return count * (2 + np.exp(-0.00174 * count**2)) / 3
