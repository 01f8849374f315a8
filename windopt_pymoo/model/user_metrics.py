"""A user's own metrics: the decorator `metric`, and the `Farm` that it passes to the user's function."""

import keyword
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import overload

import numpy as np

import windopt_pymoo
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.expressions import Expression, values_of
from windopt_pymoo.metrics.metric import METRICS, Metric, document, look_up_metric
from windopt_pymoo.model.energy import Energy, energy_of
from windopt_pymoo.model.farm_model import FarmModel, model_of


@dataclass(frozen=True)
class Farm:
    """One layout under one model, as it is passed to a function that is decorated with `metric`.

    The package makes these objects itself. Wakes are solved only if the function asks for energy.

    Attributes
    ----------
    model : FarmModel
        The model under which the layout is evaluated.
    layout : Layout
        The turbines, each with its type and hub height.
    energy : Energy
        The energy of the layout.
    """

    _evaluation: Evaluation
    _row: int

    @property
    def model(self) -> FarmModel:
        """The `FarmModel` under which the layout is evaluated."""
        return model_of(self._evaluation)

    @cached_property
    def layout(self) -> Layout:
        """The `Layout`, with every turbine's type and hub height. Its arrays are read-only."""
        return self._evaluation.farms.layout(self._row, self.model.turbines, self._evaluation.ids)

    @property
    def energy(self) -> Energy:
        """The `Energy` of the layout. Its arrays are copies, so a change to them affects no other metric."""
        return energy_of(self._evaluation, self._row)

    def value(self, expression: Expression) -> float:
        """Compute another metric or expression for this layout.

        Parameters
        ----------
        expression : Expression
            What to compute, such as ``npv / capex``.

        Returns
        -------
        float
            The value, in the unit of `expression`.
        """
        return float(values_of(expression, self._evaluation)[self._row])


@dataclass(frozen=True)
class _EachFarm:
    """Applies a user's function of one `Farm` to each layout of an `Evaluation`. An empty layout gives NaN."""

    name: str
    function: Callable[[Farm], float]

    def __call__(self, evaluation: Evaluation) -> Floats:
        values = [
            self.function(Farm(evaluation, row)) if count else np.nan
            for row, count in enumerate(evaluation.farms.count)
        ]
        for value in values:
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"the metric '{self.name}' must return one number, not a {type(value).__name__}")
        return np.array(values, dtype=np.float64)


class _UserMetric(Metric):
    """A user's own metric, which `metric` has made from a function of a `Farm`."""

    compute: _EachFarm

    def __reduce__(self) -> tuple[object, ...]:
        function = self.compute.function
        if getattr(sys.modules.get(function.__module__), getattr(function, "__qualname__", ""), None) is self:
            function.__qualname__ += ".compute.function"  # the decorator took its name: tell pickle where it is
        return super().__reduce__()


@overload
def metric(function: Callable[[Farm], float], *, better: str | None = None) -> Metric: ...
@overload
def metric(*, better: str) -> Callable[[Callable[[Farm], float]], Metric]: ...
def metric(
    function: Callable[[Farm], float] | None = None, *, better: str | None = None
) -> Metric | Callable[..., Metric]:
    """Turn a function of a `Farm` into a metric, usually as a decorator.

    The metric takes the function's name and docstring. Expressions in text can then use that name.

    Parameters
    ----------
    function : callable, optional
        It takes a `Farm` and returns one number, or NaN for a layout that must count as infeasible. It may be a
        function, a `functools.partial` or a callable object. Leave it out to write ``@metric(better="lower")``.
    better : {"higher", "lower"}, optional
        Which values are better. A risk criterion needs this to know which outcomes are the worst.

    Returns
    -------
    Expression or callable
        The metric, in the unit that `function` returns. Without `function`, a decorator that makes the metric.

    Raises
    ------
    InputError
        If the function has the name of a built-in metric.

    Examples
    --------
    >>> @wo.metric(better="lower")
    ... def east_west_km(farm):
    ...     return np.ptp(farm.layout.x) / 1000
    >>> east_west_km <= 2
    east_west_km <= 2
    """
    if better not in (senses := {None: math.nan, "higher": 1, "lower": -1}):
        raise InputError(f"better must be 'higher' or 'lower', not {better!r}")
    if function is None:
        return partial(metric, better=better)
    if not callable(function):
        raise InputError(f"metric takes a function of a Farm, not {function!r}")
    name = name_of(function)
    if name in dir(windopt_pymoo) and isinstance(look_up_metric(name), Metric):
        raise InputError(f"'{name}' is a built-in metric. Give the function another name")

    made = _UserMetric(name, _EachFarm(name, function), better=senses[better], risk="per_scenario")
    document(made, (function.func if isinstance(function, partial) else function).__doc__)
    if name.isidentifier() and not keyword.iskeyword(name):
        METRICS[name] = made
    return made


def name_of(function: Callable[..., object]) -> str:
    """Return the name of a function, of the function inside a `partial`, or of the class of a callable object."""
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)
