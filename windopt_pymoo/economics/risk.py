"""Risk criteria, which reduce the outcomes [scenario, ...] of a design to one number. Higher outcomes are better.

Each criterion has a `slope`, which is the derivative of its value by each outcome, smoothed where the value would jump.
The incremental search uses it to weight the scenarios.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats

_ROUNDING = 1e-9  # the rounding error that is allowed in a probability


class Rule(NamedTuple):
    """A criterion's value and slope, as functions of the outcomes, the probabilities and any parameter.

    `slope` takes the outcomes [scenario] of a single design.
    """

    value: Callable[..., Floats]
    slope: Callable[..., Floats]
    is_outcome: bool = True  # false if the value is a measure of risk, which is never negative and is best low


def _mean(gains: Floats, p: Floats) -> Floats:
    return np.tensordot(p, gains, 1)


def _ranked(gains: Floats, p: Floats) -> tuple[Floats, Floats]:
    """Return the outcomes from worst to best, and their probabilities. One NaN makes all of a design's NaN."""
    if (p == p[0]).all():
        ranked, chance = np.sort(gains, axis=0), p.reshape(-1, *[1] * (gains.ndim - 1))
    else:
        order = np.argsort(gains, axis=0)
        ranked, chance = np.take_along_axis(gains, order, axis=0), p[order]
    return np.where(np.isnan(ranked[-1]), np.nan, ranked), chance


def _tail_weights(chance: Floats, share: float) -> Floats:
    """Return the weight of each ranked outcome in the mean over the worst `share` of the probability."""
    inside = np.clip(share - (np.cumsum(chance, axis=0) - chance), 0, chance)
    return np.where(inside > _ROUNDING * share, inside, 0) / share


def _cvar(gains: Floats, p: Floats, share: float) -> Floats:
    ranked, chance = _ranked(gains, p)
    weight = _tail_weights(chance, share)
    return (np.where(weight > 0, ranked, 0) * weight).sum(axis=0)


def _cvar_slope(gains: Floats, p: Floats, share: float) -> Floats:
    order = np.argsort(gains)
    return _tail_weights(p[order], share)[np.argsort(order)]


def _assured(gains: Floats, p: Floats, chance: float) -> Floats:
    """Return the best outcome that is reached or exceeded with a probability of at least `chance`."""
    ranked, each = _ranked(gains, p)
    worse = np.cumsum(each, axis=0) - each
    rank = np.broadcast_to((worse <= 1 - chance + _ROUNDING).sum(axis=0) - 1, ranked.shape[1:])
    return np.take_along_axis(ranked, rank[None], axis=0)[0]


def _kernel_density(gains: Floats, p: Floats, level: float) -> tuple[Floats, float]:
    """Return each scenario's term in a Gaussian kernel density of the outcomes at `level`, and the bandwidth.

    The terms are not yet divided by the bandwidth.
    """
    width = max(0.3 * float(_std(gains, p)), float(np.abs(gains - level).min()), 1e-300)
    return p * np.exp(-0.5 * ((gains - level) / width) ** 2) / np.sqrt(2 * np.pi), width


def _assured_slope(gains: Floats, p: Floats, chance: float) -> Floats:
    density = _kernel_density(gains, p, float(_assured(gains, p, chance)))[0]
    return density / density.sum()


def _certainty_equivalent(gains: Floats, p: Floats, rho: float) -> Floats:
    """Return -ρ ln Σ p exp(-gain / ρ). Gains are taken relative to the extreme one, so that nothing overflows."""
    anchor = gains.min(axis=0) if rho > 0 else gains.max(axis=0)
    exponent = np.where(gains == anchor, 0, (anchor - gains) / rho)
    shortfall = _mean(np.expm1(exponent), p)
    return anchor - rho * np.where(
        shortfall > -0.5, np.log1p(np.maximum(shortfall, -0.5)), np.log(_mean(np.exp(exponent), p))
    )


def _certainty_equivalent_slope(gains: Floats, p: Floats, rho: float) -> Floats:
    weight = p * np.exp(((gains.min() if rho > 0 else gains.max()) - gains) / rho)
    return weight / weight.sum()


def _one_hot(gains: Floats, pick: Callable[[Floats], np.intp]) -> Floats:
    """Return a vector that is 1 for the scenario that `pick` selects, and 0 for the others."""
    return (np.arange(len(gains)) == pick(gains)).astype(np.float64)


def _hurwicz(gains: Floats, p: Floats, optimism: float) -> Floats:
    if optimism in (0, 1):  # the other extreme may be infinite
        return gains.max(axis=0) if optimism else gains.min(axis=0)
    return optimism * gains.max(axis=0) + (1 - optimism) * gains.min(axis=0)


def _hurwicz_slope(gains: Floats, p: Floats, optimism: float) -> Floats:
    return optimism * _one_hot(gains, np.argmax) + (1 - optimism) * _one_hot(gains, np.argmin)


def _std(gains: Floats, p: Floats) -> Floats:
    return np.sqrt(_mean((gains - _mean(gains, p)) ** 2, p))


def _probability_below(gains: Floats, p: Floats, level: float) -> Floats:
    return _mean(np.where(np.isnan(gains), np.nan, gains < level), p)


RULES = {
    "expected": Rule(_mean, lambda gains, p: p),
    "laplace": Rule(lambda gains, p: gains.mean(axis=0), lambda gains, p: np.full(len(p), 1 / len(p))),
    "maximin": Rule(lambda gains, p: gains.min(axis=0), lambda gains, p: _one_hot(gains, np.argmin)),
    "maximax": Rule(lambda gains, p: gains.max(axis=0), lambda gains, p: _one_hot(gains, np.argmax)),
    "hurwicz": Rule(_hurwicz, _hurwicz_slope),
    "certainty_equivalent": Rule(_certainty_equivalent, _certainty_equivalent_slope),
    "cvar": Rule(_cvar, _cvar_slope),
    "assured": Rule(_assured, _assured_slope),
    "in_scenario": Rule(lambda gains, p, index: gains[index], lambda gains, p, index: _one_hot(gains, lambda _: index)),
    "savage": Rule(
        lambda gains, p, best: (best - gains.T).T.max(axis=0),
        lambda gains, p, best: -_one_hot(best - gains, np.argmax),
        False,
    ),
    "std": Rule(_std, lambda gains, p: p * (gains - p @ gains) / (_std(gains, p) or 1.0), False),
    "probability_of_loss": Rule(
        _probability_below, lambda gains, p, level: -np.divide(*_kernel_density(gains, p, level)), False
    ),
}


def expected_utility(gains: Floats, p: Floats, rho: float, low: float, high: float) -> Floats:
    """Return the mean exponential utility of Serrano González (2012, eq. 76), which is 0 at `low` and 1 at `high`."""
    if np.isinf(rho):
        return (_mean(gains, p) - low) / (high - low)
    if rho < 0:  # by symmetry, so that no exponent is large
        return 1 - expected_utility(-gains, p, -rho, -high, -low)
    return _mean(np.expm1((low - gains) / rho), p) / np.expm1((low - high) / rho)
