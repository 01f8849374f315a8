"""The criterion `worst_gain`, which compares a layout with the starting layout in each scenario."""

import math
from dataclasses import dataclass, replace

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, located
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.criteria import CRITERIA, Criterion, made_criterion
from windopt_pymoo.metrics.expressions import Expression, map_operands, nodes_of, not_a_number, outcomes_of
from windopt_pymoo.metrics.vectors import Size, Values

_TIE = 1e-6  # gains that differ by less than this are equal, as far as the wake solver's rounding can tell


@dataclass(frozen=True, eq=False, repr=False)
class WorstGain(Criterion):
    """The least gain of `operand` on the `reference` layout in any scenario, as a fraction.

    The reference is evaluated under the model and the fidelity of each evaluation, so both sides are always alike.
    """

    reference: Layout | None = None

    def _values(self, evaluation: Evaluation) -> Values:
        return self._gains(evaluation.parent).min(axis=0) + 0.0  # adding zero turns -0.0 into 0.0

    def _size(self, probe: Evaluation) -> Size:
        if self.operand._size(probe) is not None:
            raise not_a_number(self.operand)
        self._reference_outcomes(probe.parent)  # so that an unusable reference is refused before a search
        return None

    def slopes(self, reference: Evaluation) -> Floats:
        """Return the derivative by each outcome [scenario]. Scenarios that tie, as all do at the start, share it."""
        gains = self._gains(reference)[:, 0]
        gains = np.where(np.isnan(gains), -np.inf, gains)
        is_worst = gains <= gains.min() + _TIE
        scale = np.abs(self._reference_outcomes(reference)[:, 0])
        return self.sign * is_worst / is_worst.sum() / scale

    def _gains(self, evaluation: Evaluation) -> Floats:
        """Return the gains [scenario, layout]."""
        before = self._reference_outcomes(evaluation)
        return self.sign * (outcomes_of(self.operand, evaluation) - before) / np.abs(before)

    def _reference_outcomes(self, evaluation: Evaluation) -> Floats:
        """Return the operand's values [scenario, 1] for the reference layout."""
        if self.reference is None:
            raise InputError(
                f"{self} is measured against the starting layout, and there is none. "
                "Use it in a problem with a start, or in a study with a layout"
            )
        prepared, key = evaluation.model.prepared, (self, evaluation.fidelity)
        if key not in prepared.cache or prepared.outside:  # an outside model may have changed since the last run
            with located(f"the starting layout of {self}"):
                start = Evaluation(evaluation.model, prepared.batch_of([self.reference]), evaluation.fidelity)
                outcomes = outcomes_of(self.operand, start)
                for value in outcomes[~np.isfinite(outcomes) | (outcomes == 0)]:
                    raise InputError(f"{self.operand} is {value:g}, so a gain cannot be a fraction of it")
            prepared.cache[key] = outcomes
        return prepared.cache[key]

    def _sense(self) -> float:
        return 1

    def _sign(self) -> float:
        return math.nan

    @property
    def is_pessimistic(self) -> bool:
        return False  # the note on such criteria suggests `maximax`, which has no counterpart among gains


def worst_gain(metric: Expression) -> Criterion:
    """The least gain of a metric on the starting layout in any scenario, which is to be maximised.

    In each scenario, the layout is compared with the problem's `start` in that same scenario. So under several wake
    models, this seeks a gain that all of them confirm, whereas `maximin` follows the most pessimistic model alone.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``aep``. If less is better, as of ``lcoe``, a fall is a gain.

    Returns
    -------
    Expression
        The gain as a fraction of the magnitude of the starting layout's value, so 0.02 is a gain of 2%. It can be
        evaluated only in a problem that has a `start`.

    Examples
    --------
    >>> wo.worst_gain(wo.aep) >= 0.01
    worst_gain(aep) >= 0.01
    """
    worst = made_criterion("worst_gain", metric, rule="maximin")
    for node in nodes_of(metric):
        if isinstance(node, Criterion):
            raise InputError(f"worst_gain compares each scenario by itself, but {node} judges all scenarios together")
    return WorstGain(worst.text, worst.rule, metric, worst.sign)


CRITERIA["worst_gain"] = worst_gain


def measured_against(start: Layout, expression: Expression) -> Expression:
    """Return an expression in which each `worst_gain` has `start` as its reference."""
    if isinstance(expression, WorstGain):
        return replace(expression, reference=start)
    if not any(isinstance(node, WorstGain) for node in nodes_of(expression)):
        return expression
    return map_operands(expression, lambda operand: measured_against(start, operand))
