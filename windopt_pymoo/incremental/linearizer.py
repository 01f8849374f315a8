"""Rewrites an expression in terms, for layouts near a reference layout.

A risk criterion is replaced by its tangent: its operand, with each scenario weighted by the criterion's derivative by
that scenario's outcome. The weights of the objective also choose the wind of the surrogate. Where one scenario decides,
as in `maximin`, the next layout would be good for that scenario alone. So the weights are averaged over all reference
layouts so far.

Where the scenarios differ in their wakes, curves or atmosphere, the energy under each set of weights is a term of its
own. The objective and each constraint then follow the wakes that matter to them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.cash_flows import energy_value, net_factor
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.criteria import Criterion
from windopt_pymoo.metrics.energy import aep
from windopt_pymoo.metrics.expressions import (
    Constant,
    ConstantVector,
    Element,
    Expression,
    Extremum,
    Function,
    Named,
    Negation,
    Operation,
    Reduction,
    any_values_of,
    map_operands,
    outcomes_of,
    value_in_row,
    wrap,
)
from windopt_pymoo.metrics.groups import GroupMaximum
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.terms import BlackBox, PairSum, Term, WakedEnergy
from windopt_pymoo.metrics.vectors import Values, Vector

_ARITHMETIC = (
    Constant | ConstantVector | Negation | Operation | Function | Extremum | Reduction | Element | GroupMaximum
)
_LEAST_NEWS = 0.05  # the least weight of the latest reference layout in a `GradientAverage`


class NotIncremental(Exception):
    """Raised if the objective or a constraint cannot be updated incrementally. The message names the cause."""


def black_box(node: Expression, weights: Floats | None = None) -> BlackBox:
    """Return the term that evaluates `node` in full, or the mean of its outcomes under some `weights` [scenario]."""

    def mean(evaluation: Evaluation) -> Values:
        assert weights is not None
        values = np.tensordot(weights[weights > 0], outcomes_of(node, evaluation)[weights > 0], axes=1)
        return Vector(values) if values.ndim > 1 else values

    return BlackBox(str(node), partial(any_values_of, node) if weights is None else mean)


@dataclass
class GradientAverage:
    """One chain's average derivatives [scenario] of each criterion, each with its number of reference layouts."""

    slopes: dict[str, tuple[Floats, int]] = field(default_factory=dict)

    def averaged(self, criterion: Criterion, latest: Floats) -> Floats:
        """Add the `latest` derivatives of a criterion to its moving average, and return the new average."""
        key = f"{criterion} {criterion.sign}"
        before, count = self.slopes.get(key, (latest, 0))
        average = before + (latest - before) * max(1 / (count + 1), _LEAST_NEWS)
        self.slopes[key] = average, count + 1
        return average


@dataclass(frozen=True, eq=False)
class _MeanScenario:
    """The scenarios under one set of weights, as one scenario."""

    reference: Evaluation  # with the mean economics
    energy: Expression  # the mean AEP
    weights: Floats  # [scenario]


class Linearizer:
    """Rewrites expressions in terms, for layouts near the one layout of `reference`.

    `is_local` says whether an approximation so far is valid only near that layout. `wind_weights` [scenario] has the
    first weights that were used, which choose the wind of the surrogate. A sum over pairs becomes a black box unless it
    `has_table`.
    """

    def __init__(self, reference: Evaluation, gradients: GradientAverage, has_table: Callable[[PairSum], bool]) -> None:
        self._reference, self._gradients, self._has_table = reference, gradients, has_table
        self.is_local = False
        self.wind_weights: Floats | None = None
        self._done: dict[tuple[Expression, _MeanScenario | None], Expression] = {}

    def rewrite(self, expression: Expression, scenario: _MeanScenario | None = None) -> Expression:
        """Return `expression` in terms. Inside a criterion, `scenario` is that in which it is to hold."""
        if (expression, scenario) not in self._done:
            self._done[expression, scenario] = self._rewrite(expression, scenario)
        return self._done[expression, scenario]

    def _rewrite(self, node: Expression, scenario: _MeanScenario | None) -> Expression:
        if isinstance(node, Criterion):
            return self._tangent(node, self._gradients.averaged(node, node.slopes(self._reference)), node.operand)
        if isinstance(node, Named):
            return self.rewrite(node.operand, scenario)
        if not isinstance(node, Metric | _ARITHMETIC) or (isinstance(node, PairSum) and not self._has_table(node)):
            return black_box(node, scenario.weights if scenario else None)
        if not isinstance(node, Metric):
            return map_operands(node, lambda operand: self.rewrite(operand, scenario))
        if scenario is None and node.risk == "averaged" and self._reference.model.scenarios:
            return self._tangent(node, self._reference.probability, node)
        if node.approximation is not None:
            self.is_local |= node.is_local
            return self.rewrite(node.approximation(scenario.reference if scenario else self._reference), scenario)
        if not isinstance(node, Term):
            return black_box(node, scenario.weights if scenario else None)
        return scenario.energy if scenario and node is aep else node

    def _tangent(self, node: Expression, slopes: Floats, operand: Expression) -> Expression:
        """Return the linear approximation of `node`, given its derivatives [scenario] by the outcomes of `operand`."""
        self.is_local = True
        exact = value_in_row(node, self._reference, 0)
        tangent = wrap(0)
        for part in (np.maximum(slopes, 0), np.minimum(slopes, 0)):
            if total := float(part.sum()):
                tangent = tangent + total * self.rewrite(operand, self._mean_scenario(part / total))
        with np.errstate(all="ignore"):
            offset = exact - value_in_row(tangent, self._reference, 0)
        return tangent + np.nan_to_num(offset, posinf=0, neginf=0)

    def _mean_scenario(self, weights: Floats) -> _MeanScenario:
        """Return the mean of the scenarios with the `weights` [scenario]."""
        table = self._reference.model.prepared.scenarios
        # Where the price is high, energy counts for more.
        value = np.ravel(energy_value(table.economics) * net_factor(table.economics)) if table.economics else 1
        wind_weights = weights * np.abs(value)
        wind_weights = wind_weights / wind_weights.sum() if wind_weights.any() else weights
        if self.wind_weights is None:
            self.wind_weights = wind_weights
        reference = self._reference.with_economics(table.mean_economics(weights))
        return _MeanScenario(reference, self._energy(wind_weights), weights)

    def _energy(self, weights: Floats) -> Expression:
        """Return the AEP with the `weights` [scenario], in terms."""
        if len(self._reference.model.prepared.wakes.solvers) > 1:
            return WakedEnergy.weighted(weights)
        return aep * float(weights @ outcomes_of(aep, self._reference)[:, 0] / (self._reference.aep[0] or 1.0))
