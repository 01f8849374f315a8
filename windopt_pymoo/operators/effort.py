"""How many children of a generation get a burst of incremental moves, and how long each burst is."""

import math
import os
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm

from windopt_pymoo.termination.budget import RemainingBudget
from windopt_pymoo.termination.pace import Pace


class _Shape(NamedTuple):
    """The effort of a generation, for one objective or for several."""

    moves: int  # per turbine, over all bursts, unless a limit in time or in evaluations decides
    bursts: float  # the most
    length: int  # the fewest moves per turbine of a burst, if that leaves more than one
    generations: int  # into which a limit in time or in evaluations is divided


# With one objective, a few long bursts find more than many short ones. A front needs a burst at each of its points.
_SINGLE = _Shape(moves=1000, bursts=2, length=50, generations=12)
_FRONT = _Shape(moves=3000, bursts=math.inf, length=int(os.environ.get("LL",100)), generations=int(os.environ.get("GG",16)))
_SHORTEST = 50  # the fewest moves per turbine with which a burst is worth its preparation
_MOST_TURBINES = 100  # without a limit in time, a larger farm gets no more moves than one of this size
_LONGEST = 3.0  # s for one generation, so that checkpoints and Ctrl-C need not wait
_FIRST_PACE = 2e5  # moves per second


class Plan(NamedTuple):
    """The bursts of one call of a mutation."""

    children: NDArray[np.int64]  # their indices
    moves: NDArray[np.int64]  # for each of them


class Effort:
    """Fits the bursts to an algorithm's termination. Only under a time limit does the plan depend on a clock."""

    def __init__(self) -> None:
        self._pace = Pace(_FIRST_PACE)

    def plan(
        self, algorithm: Algorithm | None, turbines: NDArray[np.int64], is_front: bool, generator: np.random.Generator
    ) -> Plan:
        """Choose among children that have these numbers of `turbines`."""
        shape, size = _FRONT if is_front else _SINGLE, turbines.mean()
        # pymoo breeds again to replace duplicates, and such a call gets only its share of the generation's effort.
        share = min(len(turbines) / (getattr(algorithm, "n_offsprings", None) or len(turbines)), 1)
        moves = share * self._moves_of_generation(algorithm, shape, size)
        per_turbine = moves / min(size, _MOST_TURBINES)
        wanted = min(share * shape.bursts, len(turbines), max(per_turbine / shape.length, per_turbine >= _SHORTEST))
        children = generator.permutation(len(turbines))[: round(wanted)]
        weights = turbines[children] / max(turbines[children].sum(), 1)
        return Plan(children, (moves * weights).astype(np.int64))

    def record(self, plan: Plan, seconds: float) -> None:
        """Note how long the bursts of a plan took."""
        self._pace.record(plan.moves.sum(), seconds)

    def _moves_of_generation(self, algorithm: Algorithm | None, shape: _Shape, turbines: float) -> float:
        usual = shape.moves * min(turbines, _MOST_TURBINES)
        if algorithm is None or algorithm.termination is None:
            return usual
        left = RemainingBudget.of(algorithm)
        spent = min(algorithm.termination.perc, 1.0)
        generations = max(min(shape.generations * (1 - spent), left.generations), 1)
        seconds = min(left.seconds / generations, _LONGEST) if left.seconds < math.inf else math.inf
        affordable = 0.9 * min(seconds * self._pace.rate, left.evaluations / generations)
        return max(affordable if left.generations == math.inf else min(usual, affordable), 0.0)


def count_evaluations(algorithm: Algorithm | None, full: int, incremental: int) -> None:
    """Add evaluations that did not pass through pymoo's evaluator to an algorithm's counters."""
    if algorithm is not None:
        algorithm.evaluator.n_eval += full + incremental
        algorithm.n_incremental = getattr(algorithm, "n_incremental", 0) + incremental
