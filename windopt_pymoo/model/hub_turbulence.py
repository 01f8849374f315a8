"""The turbulence at the turbines of one farm, with what the wakes add, as results give it."""

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.flow_cases import binned
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.wakes.added_turbulence import NO_ADDED_TURBULENCE
from windopt_pymoo.wakes.solver import Solver

_MOST_CASES = 20_000  # a wind with more is binned
_SPEED_BIN = 1.0  # m/s
_CASES_AT_ONCE = 2000  # this bounds the memory
_TABLE_DIRECTIONS = np.arange(0.0, 360, 5)
_TABLE_SPEEDS = np.arange(3.0, 26)


def has_added_turbulence(evaluation: Evaluation) -> bool:
    """Return whether wakes add turbulence in the evaluation's model, or in any of its scenarios."""
    return any(solver.added_turbulence is not NO_ADDED_TURBULENCE for solver in evaluation.model.prepared.wakes.solvers)


def mean_turbulence(evaluation: Evaluation) -> Floats:
    """Return each turbine's turbulence intensity as a mean over the time, and over any scenarios."""
    wakes = evaluation.model.prepared.wakes
    means = [_mean_under(solver, evaluation.farms) for solver in wakes.solvers]
    return np.array(wakes.shares) @ np.array(means)


def turbulence_table(evaluation: Evaluation) -> Floats:
    """Return rows of a direction, a free speed and each turbine's intensity, which is a mean over any scenarios."""
    wakes = evaluation.model.prepared.wakes
    direction, speed = (each.ravel() for each in np.meshgrid(_TABLE_DIRECTIONS, _TABLE_SPEEDS, indexing="ij"))
    intensity = sum(
        share * solver.turbulence_at_hubs(evaluation.farms, direction, speed)
        for share, solver in zip(wakes.shares, wakes.solvers, strict=True)
    )
    return np.column_stack([direction, speed, intensity])


def _mean_under(solver: Solver, farm: LayoutBatch) -> Floats:
    cases = solver.cases
    if len(cases.speed) > _MOST_CASES:
        has_few_directions = len(solver.flows.direction) < 360
        cases = binned(cases, 360 * 16 if has_few_directions else 360, _SPEED_BIN)  # the former keeps compass points
    by_direction = np.argsort(cases.direction, kind="stable")
    total = np.zeros(farm.count[0])
    for first in range(0, len(by_direction), _CASES_AT_ONCE):
        part = by_direction[first : first + _CASES_AT_ONCE]
        total += cases.probability[part] @ solver.turbulence_at_hubs(farm, cases.direction[part], cases.speed[part])
    return total
