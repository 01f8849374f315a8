"""One objective that stands for several, near one point of their Pareto front."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.expressions import values_of, wrap
from windopt_pymoo.metrics.functions import exp, log
from windopt_pymoo.metrics.rules import Objective
from windopt_pymoo.metrics.scores import UNDEFINED

_SMOOTHING = 0.003  # as a fraction of each objective's range
_LEAST_RANGE = 1e-3  # as a fraction of the objective's size
_TIE_BREAK = 1e-3  # the weight of the other objectives at an end of the front


class Aim(NamedTuple):
    """Where a search is to improve a front. The arrays are in the units and with the signs of pymoo's F."""

    ranges: Floats  # of the objectives over the front
    point: Floats | None = None  # the search improves all objectives from here; by default, from its start
    weights: Floats | None = None  # in place of that, it lowers this weighted sum of the objectives over their ranges

    @classmethod
    def at_end(cls, ranges: Floats, objective: int) -> "Aim":
        """Return the aim at the best value of one objective. The others only break ties."""
        return cls(ranges, weights=np.where(np.arange(len(ranges)) == objective, 1.0, _TIE_BREAK))


def ranges_of(F: Floats) -> Floats:
    """Return the range of each objective over the rows of F that are defined. Every range is positive."""
    F = F[(F < UNDEFINED).all(axis=1)]
    if not len(F):
        return np.ones(F.shape[1])
    ranges = np.maximum(np.ptp(F, axis=0), _LEAST_RANGE * np.abs(F).max(axis=0))
    return np.where(ranges > 0, ranges, 1.0)


def trade_off(objectives: Sequence[Objective], aim: Aim, start: Evaluation) -> Objective:
    """Return the objective for an `aim`. Its minimum is where the front meets the diagonal through the aim's point.

    Without weights, it is the smooth Tchebycheff function of Lin et al. (2024): the largest excess over that point, in
    units of the ranges, with its corners rounded. Unlike a weighted sum, it needs no slope of the front, and it reaches
    the parts of a front that are not convex. Unlike the plain maximum, it rewards a gain in any one objective.
    """
    own = [each.sign * values_of(each.expression, start)[0] for each in objectives]
    point = np.nan_to_num(own, posinf=0, neginf=0) if aim.point is None else aim.point
    excesses = [
        (each.sign * each.expression - level) / width
        for each, level, width in zip(objectives, point.tolist(), (_SMOOTHING * aim.ranges).tolist(), strict=True)
    ]
    if aim.weights is None:
        merit = log(sum(map(exp, excesses), wrap(0)))
    else:
        merit = sum((weight * each for weight, each in zip(aim.weights.tolist(), excesses, strict=True)), wrap(0))
    return Objective(merit + 1 / _SMOOTHING, 1)  # penalties are scaled to its size, so that is kept away from 0
