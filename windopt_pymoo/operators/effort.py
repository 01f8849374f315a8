"""How many children of a generation get a burst of incremental moves, and how long each burst is."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.termination.default import DefaultTermination

from windopt_pymoo.incremental.bursts import FEWEST_TURBINES, SHORTEST_USEFUL, work_of
from windopt_pymoo.termination.budget import RemainingBudget
from windopt_pymoo.termination.pace import Pace


class _Shape(NamedTuple):
    """The effort of a generation, for one objective or for several."""

    moves: int  # per turbine, over all bursts, if the generations are limited
    bursts: float  # the most
    length: int  # the fewest moves per turbine in a burst, if that leaves more than one
    generations: int  # into which a limit in time or in evaluations is divided


# With one objective, a few long bursts find more than many short ones. A front needs a burst at each of its points.
_SINGLE = _Shape(moves=600, bursts=2, length=50, generations=12)
_FRONT = _Shape(moves=2000, bursts=math.inf, length=150, generations=12)
_MOST_TURBINES = 100  # a larger farm is given the moves of one with this many
_LONGEST = 3.0  # s for one generation, so that checkpoints and Ctrl-C need not wait
_FIRST_PACE = 2e5  # moves per second

MOST_EVALUATIONS = 10_000_000
"""The limit of a run with no termination. Single moves count as evaluations, so pymoo's 100,000 would be too few."""


class Plan(NamedTuple):
    """The bursts of one call of a mutation."""

    children: NDArray[np.int64]  # their indices
    moves: NDArray[np.int64]  # for each of them
    deadline: float  # on the clock of `time.monotonic`


class Effort:
    """Fits the bursts to an algorithm's termination. Only under a time limit does the plan depend on a clock."""

    def __init__(self) -> None:
        self._pace = Pace(_FIRST_PACE)

    def plan(
        self, algorithm: Algorithm | None, turbines: NDArray[np.int64], is_front: bool, generator: np.random.Generator
    ) -> Plan:
        """Choose among children that have these numbers of `turbines`."""
        turbines = np.maximum(turbines, FEWEST_TURBINES)
        shape, size = _FRONT if is_front else _SINGLE, min(turbines.mean(), _MOST_TURBINES)
        # pymoo breeds again to replace duplicates, and such a call gets only its share of the generation's effort.
        share = min(len(turbines) / (getattr(algorithm, "n_offsprings", None) or len(turbines)), 1)
        seconds, most_moves, deadline = _allowance(algorithm, shape, size)
        most_work, most_moves = share * seconds * self._pace.rate, share * most_moves
        length = shape.length * size
        affordable = min(most_work / work_of(length, bursts=1), most_moves / length)
        if min(most_work, most_moves) >= SHORTEST_USEFUL * size:
            affordable = max(affordable, 1)
        bursts = round(min(share * shape.bursts, len(turbines), affordable))
        preparation = min(work_of(0, bursts), most_work / 2)  # a single short burst may pass its time a little
        moves = min(most_moves, most_work - preparation)
        children = generator.permutation(len(turbines))[:bursts]
        return Plan(children, (moves * turbines[children] / turbines[children].sum()).astype(np.int64), deadline)

    def record(self, plan: Plan, seconds: float) -> None:
        """Note how long the bursts of a plan took."""
        self._pace.record(work_of(plan.moves.sum(), len(plan.moves)), seconds)


def _allowance(algorithm: Algorithm | None, shape: _Shape, turbines: float) -> tuple[float, float, float]:
    """Return the most seconds and moves for the bursts of the next generation, and the deadline of the run."""
    termination = getattr(algorithm, "termination", None)
    if algorithm is None or termination is None:
        return math.inf, shape.moves * turbines, math.inf
    if isinstance(termination, DefaultTermination) and _has_default_limits(termination):
        termination.max_evals.n_max_evals = MOST_EVALUATIONS
    left = RemainingBudget.of(algorithm)
    generations = max(shape.generations * (1 - termination.perc), 1) / 0.9  # a tenth is for the children's evaluation
    seconds = min(max(left.seconds, 0) / generations, _LONGEST) if left.deadline < math.inf else math.inf
    usual = shape.moves * turbines if left.generations < math.inf else math.inf
    return seconds, min(left.evaluations / generations, usual), left.deadline


def _has_default_limits(termination: DefaultTermination) -> bool:
    return (termination.max_gen.n_max_gen, termination.max_evals.n_max_evals) == (1000, 100_000)


def count_evaluations(algorithm: Algorithm | None, full: int, incremental: int) -> None:
    """Add evaluations that did not pass through pymoo's evaluator to an algorithm's counters."""
    if algorithm is not None:
        algorithm.evaluator.n_eval += full + incremental
        algorithm.n_incremental = getattr(algorithm, "n_incremental", 0) + incremental
