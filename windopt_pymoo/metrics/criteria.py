"""Risk criteria: expressions that reduce the outcomes of a metric in a model's scenarios to one number."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, column
from windopt_pymoo.economics.risk import RULES
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.expressions import Expression, not_a_number, outcomes_of
from windopt_pymoo.metrics.vectors import Size, Values, Vector

CRITERIA: dict[str, Callable[..., Expression]] = {}
"""The functions that an expression in text may call."""

_Function = TypeVar("_Function", bound=Callable[..., Expression])

_HIGHER_IS_ASSUMED = (
    "a higher value counts as better, so the worst outcome is the lowest. If lower is better, use minimax for the "
    "highest outcome, or make the quantity a metric with better='lower'"
)
_LOWER_IS_ASSUMED = (
    "a lower value counts as better, so the worst outcome is the highest. To say so yourself, use minimax. If higher "
    "is better, make the quantity a metric with better='higher'"
)


@dataclass(frozen=True, eq=False, repr=False)
class Criterion(Expression):
    """A rule of `economics.risk`, applied to the outcomes of `operand` in the scenarios.

    The rules take more to be better. So the outcomes are multiplied by `sign`, which is -1 if less is better.
    """

    text: str
    rule: str
    operand: Expression
    sign: int
    parameters: tuple[Any, ...] = ()

    def _values(self, evaluation: Evaluation) -> Values:
        parent = evaluation.parent
        if self not in parent.cache:
            outcomes = outcomes_of(self.operand, parent)
            values = self.of(outcomes.reshape(len(outcomes), -1), parent.probability).reshape(outcomes.shape[1:])
            operand = self.operand._values(parent.by_scenario)
            parent.cache[self] = operand._replace(elements=values) if isinstance(operand, Vector) else values
        return parent.cache[self]

    def _size(self, probe: Evaluation) -> Size:
        size = self.operand._size(probe)
        if size is not None and self.rule == "savage":  # each element would need a best value in each scenario
            raise not_a_number(self.operand)
        return size

    def of(self, outcomes: Floats, probability: Floats) -> Floats:
        """Return the criterion's value [design] for outcomes [scenario, design] with the given probabilities."""
        rule = RULES[self.rule]
        with np.errstate(all="ignore"):
            value = rule.value(self.sign * outcomes, probability, *self._parameters(len(outcomes)))
        return self.sign * value if rule.is_outcome else value

    def slopes(self, reference: Evaluation) -> Floats:
        """Return the criterion's derivative by each outcome [scenario], for the one layout of `reference`."""
        rule = RULES[self.rule]
        gains = self.sign * outcomes_of(self.operand, reference)[:, 0]
        if gains.ndim > 1:  # all elements of a vector share the derivatives of their mean
            gains = np.where(np.isfinite(gains), gains, 0.0).mean(axis=1)
        is_undefined = ~np.isfinite(gains)
        if is_undefined.any():  # then the scenarios that have no value matter most
            return is_undefined / is_undefined.sum() * (1 if rule.is_outcome else -self.sign)
        slopes = rule.slope(gains, reference.probability, *self._parameters(len(gains)))
        return slopes * (1 if rule.is_outcome else self.sign)

    @property
    def needs_ideals(self) -> bool:
        """Whether this is a regret that still lacks the best value of each scenario."""
        return self.rule == "savage" and not self.parameters

    def against(self, best: ArrayLike) -> "Criterion":
        """Return this regret, measured against the given best value of each scenario."""
        return replace(self, parameters=(self.sign * column("best", best),))

    def _parameters(self, scenarios: int) -> tuple[Any, ...]:
        if self.needs_ideals:
            raise InputError(f"{self} needs each scenario's best: use it in a problem, or give it best=[...]")
        if self.rule == "savage" and len(self.parameters[0]) != scenarios:
            raise InputError(f"{self} has {len(self.parameters[0])} best values for {scenarios} scenarios")
        return self.parameters

    def _sense(self) -> float:
        return self.sign if RULES[self.rule].is_outcome else -1

    def _sign(self) -> float:
        return self.operand._sign() if RULES[self.rule].is_outcome else 1.0

    @property
    def follows_operand(self) -> bool:
        """Whether it is known which values of the operand are better, and the criterion ranks them that way."""
        return self.sign == self.operand._sense() and not self._is_sense_guessed()

    @property
    def is_pessimistic(self) -> bool:
        """Whether the criterion describes the bad outcomes, as `maximin`, `cvar` and `p90` do."""
        if self.rule == "assured":
            return self.text.startswith("p90(")
        return self.rule in ("maximin", "cvar") or (self.rule == "certainty_equivalent" and self.parameters[0] > 0)

    def __repr__(self) -> str:
        return self.text


def _criterion(function: _Function) -> _Function:
    """Register a criterion, so that an expression in text may call it."""
    CRITERIA[function.__name__] = function
    return function


def made_criterion(
    name: str,
    metric: object,
    *shown: float,
    rule: str = "",
    given: tuple[float, ...] | None = None,
    sign: int = 0,
    quietly: bool = False,
) -> Criterion:
    """Build the `Criterion` whose text is ``name(metric, *shown)``.

    `rule` defaults to `name`, the rule's parameters `given` to `shown`, and `sign` to the sense of the metric. If that
    sense is a guess, the user gets a note. `quietly` suppresses it, for a rule whose value does not depend on the
    sense.
    """
    if not isinstance(metric, Expression):
        raise InputError(f"{name} takes a metric expression such as npv, not {metric!r}")
    text = f"{name}({', '.join([str(metric), *(f'{each:.15g}' for each in shown)])})"
    sense = sign or metric._sense()
    if not (sign or quietly) and (math.isnan(sense) or metric._is_sense_guessed()):
        note(f"in {text}, {_LOWER_IS_ASSUMED if sense < 0 else _HIGHER_IS_ASSUMED}")
    return Criterion(text, rule or name, metric, -1 if sense < 0 else 1, shown if given is None else given)


def _share(name: str, value: float, **limits: float) -> float:
    return check_float(f"{name} (a fraction)", value, at_most=1, **limits)


def checked_rho(rho: float) -> float:
    """Return the risk tolerance `rho` as a float, or raise `InputError` if it is 0 or not a finite number."""
    if check_float("rho", rho) == 0:
        raise InputError(
            "the risk tolerance rho cannot be 0. A small positive one is the most averse, as maximin is; "
            "a large one is neutral, as expected is"
        )
    return float(rho)


@_criterion
def expected(metric: Expression) -> Criterion:
    """Expected value of a metric: its mean over the scenarios, weighted by their probabilities.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.

    Returns
    -------
    Expression
        The weighted mean, in the unit of `metric`.

    Examples
    --------
    >>> wo.expected(wo.npv) - 0.5 * wo.std(wo.npv)
    expected(npv) - 0.5 * std(npv)
    """
    return made_criterion("expected", metric, quietly=True)


@_criterion
def laplace(metric: Expression) -> Criterion:
    """Laplace's criterion: the mean of a metric with the same weight for every scenario.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.

    Returns
    -------
    Expression
        The plain mean, in the unit of `metric`. The scenarios' probabilities play no part.
    """
    return made_criterion("laplace", metric, quietly=True)


@_criterion
def maximin(metric: Expression) -> Criterion:
    """Wald's criterion: the worst outcome of a metric in any scenario.

    Which outcome is the worst follows from the metric: it is the lowest NPV, but the highest LCOE. If that is not
    certain, a note says what was assumed.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.

    Returns
    -------
    Expression
        The worst outcome, in the unit of `metric`.

    References
    ----------
    .. [1] Wald (1950), "Statistical Decision Functions".

    Examples
    --------
    >>> wo.maximin(wo.npv) >= 0
    maximin(npv) >= 0
    """
    return made_criterion("maximin", metric)


@_criterion
def minimax(metric: Expression) -> Criterion:
    """The highest outcome: the worst case of a quantity of which less is better.

    Parameters
    ----------
    metric : Expression
        A cost, a loss or a deviation, such as ``lcoe`` or ``gross_aep - aep``. Unlike `maximin`, this criterion
        need not work out which way is better.

    Returns
    -------
    Expression
        The highest value of `metric` in any scenario, in the unit of `metric`.

    Raises
    ------
    InputError
        If more of `metric` is known to be better.
    """
    made = made_criterion("minimax", metric, rule="maximin", sign=-1)
    if metric._sense() > 0 and not metric._is_sense_guessed():
        raise InputError(
            f"minimax is for a quantity of which less is better, and more of {metric} is better. Its worst case is "
            f"maximin({metric}), its highest outcome maximax({metric}), and its greatest regret savage({metric})"
        )
    return made


@_criterion
def maximax(metric: Expression) -> Criterion:
    """The best outcome of a metric in any scenario, such as the highest NPV or the lowest LCOE.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.

    Returns
    -------
    Expression
        The best outcome, in the unit of `metric`.
    """
    return made_criterion("maximax", metric)


@_criterion
def hurwicz(metric: Expression, optimism: float) -> Criterion:
    """Hurwicz's criterion: a weighted mean of the best and the worst outcome of a metric.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.
    optimism : float
        The weight of the best outcome, from 0 (as `maximin`) to 1 (as `maximax`).

    Returns
    -------
    Expression
        `optimism` times the best outcome plus ``1 - optimism`` times the worst, in the unit of `metric`.

    References
    ----------
    .. [1] Hurwicz (1951), "Optimality criteria for decision making under ignorance".
    """
    return made_criterion("hurwicz", metric, _share("hurwicz's optimism", optimism, at_least=0))


@_criterion
def savage(metric: Expression, best: Sequence[float] | None = None) -> Criterion:
    """Savage's criterion: the greatest regret in any scenario, which is to be minimised.

    The regret in a scenario is how far the outcome falls short of the best that is possible in that scenario.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.
    best : sequence of float, optional
        The best value in each scenario, in the unit of `metric`. Without it, a problem first searches for each
        scenario's own optimum, and the criterion cannot be evaluated outside a problem.

    Returns
    -------
    Expression
        The greatest regret, in the unit of `metric`.

    References
    ----------
    .. [1] Savage (1951), "The theory of statistical decision".
    """
    made = made_criterion("savage", metric)
    return made if best is None else made.against(best)


@_criterion
def certainty_equivalent(metric: Expression, rho: float) -> Criterion:
    """The sure value that is as good as the uncertain outcomes of a metric, under exponential utility.

    For a metric m of which more is better, it is -ρ ln Σ p exp(-m / ρ), where p is each scenario's probability.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.
    rho : float
        The risk tolerance ρ, in the unit of `metric`. A positive one is averse to risk, and the more so the smaller it
        is. A negative one seeks risk.

    Returns
    -------
    Expression
        The certainty equivalent, in the unit of `metric`.

    Raises
    ------
    InputError
        If `rho` is 0.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de
       riesgos", doctoral thesis, Universidad de Sevilla, eq. 76.
    """
    return made_criterion("certainty_equivalent", metric, checked_rho(rho))


@_criterion
def cvar(metric: Expression, share: float) -> Criterion:
    """Conditional value at risk (CVaR): the mean of the worst outcomes of a metric.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.
    share : float
        How much of the probability counts as the worst outcomes: above 0, and at most 1. A confidence level of 90% is a
        share of 0.1.

    Returns
    -------
    Expression
        The weighted mean of those outcomes, in the unit of `metric`.

    References
    ----------
    .. [1] Rockafellar and Uryasev (2000), "Optimization of conditional value-at-risk", Journal of Risk 2(3).
       :doi:`10.21314/JOR.2000.038`

    Examples
    --------
    >>> wo.cvar(wo.npv, 0.1) >= 0
    cvar(npv, 0.1) >= 0
    """
    return made_criterion("cvar", metric, _share("cvar's share", share, above=0))


@_criterion
def quantile(metric: Expression, share: float) -> Criterion:
    """A quantile of a metric over the scenarios, counted from the lowest value whichever way is better.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.
    share : float
        A probability, from 0 to 1.

    Returns
    -------
    Expression
        The least outcome that is not exceeded with a probability of `share`, in the unit of `metric`. It is not
        interpolated between scenarios.
    """
    return made_criterion("quantile", metric, _share("a quantile's share", share, at_least=0), rule="assured", sign=-1)


@_criterion
def p50(metric: Expression) -> Criterion:
    """The P50 of a metric: the best value that is met or beaten with a probability of 50%.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.

    Returns
    -------
    Expression
        The outcome of one of the scenarios, in the unit of `metric`.
    """
    return made_criterion("p50", metric, rule="assured", given=(0.5,))


@_criterion
def p90(metric: Expression) -> Criterion:
    """The P90 of a metric: the best value that is met or beaten with a probability of 90%.

    It is a cautious figure: a low energy or NPV, but a high cost.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.

    Returns
    -------
    Expression
        The outcome of one of the scenarios, in the unit of `metric`.

    Examples
    --------
    >>> wo.p90(wo.aep) / wo.p50(wo.aep)
    p90(aep) / p50(aep)
    """
    return made_criterion("p90", metric, rule="assured", given=(0.9,))


@_criterion
def std(metric: Expression) -> Criterion:
    """Standard deviation of a metric over the scenarios, weighted by their probabilities.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.

    Returns
    -------
    Expression
        The standard deviation, in the unit of `metric`.
    """
    return made_criterion("std", metric, sign=1)


@_criterion
def probability_of_loss(metric: Expression, threshold: float = 0) -> Criterion:
    """Probability that the outcome of a metric is worse than a threshold.

    Parameters
    ----------
    metric : Expression
        The quantity whose outcomes are judged, such as ``npv``.
    threshold : float, default 0
        The limit, in the unit of `metric`. An outcome that equals it is not a loss.

    Returns
    -------
    Expression
        The probability, from 0 to 1.

    Examples
    --------
    >>> wo.probability_of_loss(wo.npv) <= 0.05
    probability_of_loss(npv) <= 0.05
    """
    made = made_criterion("probability_of_loss", metric, *[check_float("threshold", threshold)] * (threshold != 0))
    return replace(made, parameters=(made.sign * float(threshold),))
