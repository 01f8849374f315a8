"""A user's own metrics: the decorator `metric`, and the `Farm` that it passes to the user's function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any, overload

import numpy as np

from windopt_pymoo.core.callables import name_of
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.expressions import Expression, checked_name, value_in_row
from windopt_pymoo.metrics.metric import Metric, publish, sense_of
from windopt_pymoo.metrics.user_functions import let_pickle_find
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

    def value(self, expression: Expression) -> Any:
        """Compute another metric or expression for this layout.

        Parameters
        ----------
        expression : Expression
            What to compute, such as ``npv / capex``.

        Returns
        -------
        float or ndarray
            The value, or the elements of a vector, in the unit of `expression`.
        """
        return value_in_row(expression, self._evaluation, self._row)

    def __repr__(self) -> str:
        return brief(self, counted(len(self.layout), "turbine"))


@dataclass(frozen=True)
class _EachFarm:
    """Applies a user's function of one `Farm` to each layout of an `Evaluation`. An empty layout gives NaN."""

    name: str
    function: Callable[[Farm], float]

    def __call__(self, evaluation: Evaluation) -> Floats:
        counts = evaluation.farms.count
        return np.array([self.of(Farm(evaluation, row)) if counts[row] else np.nan for row in range(len(counts))])

    def of(self, farm: Farm) -> float:
        """Return the function's value for one farm. An exception keeps its type, so that a caller can catch it."""
        try:
            value = self.function(farm)
        except Exception as error:
            is_writing = isinstance(error, ValueError) and "read-only" in str(error)
            if is_writing:
                raise InputError(f"the metric '{self.name}' tried to change its input, which is read-only") from error
            error.add_note(f"This was raised in the metric '{self.name}'.")
            raise
        if not isinstance(value, Real | np.bool_):
            raise InputError(f"the metric '{self.name}' must return one number, not a {type(value).__name__}")
        return float(value)


class _UserMetric(Metric):
    """A user's own metric, which `metric` has made from a function of a `Farm`."""

    compute: _EachFarm

    def __reduce__(self) -> tuple[object, ...]:
        let_pickle_find(self.compute.function, self, "compute.function")
        return super().__reduce__()


@overload
def metric(function: Callable[[Farm], float], *, name: str | None = None, better: str | None = None) -> Metric: ...
@overload
def metric(*, name: str | None = None, better: str | None = None) -> Callable[[Callable[[Farm], float]], Metric]: ...
def metric(
    function: Callable[[Farm], float] | None = None, *, name: str | None = None, better: str | None = None
) -> Metric | Callable[..., Metric]:
    """Turn a function of a `Farm` into a metric, usually as a decorator.

    The metric takes the function's name and docstring. Expressions in text can then use that name. The default search
    must call the function for each promising move, so `turbine_sum` and `pair_sum` are faster where they fit.

    Parameters
    ----------
    function : callable, optional
        It takes a `Farm` and returns one number, or NaN for a layout that must count as infeasible. It may be a
        function, a `functools.partial` or a callable object. Leave it out to write ``@metric(better="lower")``.
    name : str, optional
        What results and expressions in text call the metric. The default is the function's name.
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
    sense = sense_of(better, default=math.nan)
    if function is None:
        return partial(metric, name=name, better=better)
    if not callable(function):
        raise InputError(f"metric takes a function of a Farm, not {function!r}")
    name = name_of(function) if name is None else checked_name(name)
    return publish(_UserMetric(name, _EachFarm(name, function), better=sense, risk="per_scenario"), function)
