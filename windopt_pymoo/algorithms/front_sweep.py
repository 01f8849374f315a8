"""Traces a whole Pareto front from its ends, by bursts of annealing that each start from a neighbouring point."""

import math

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from windopt_pymoo.algorithms.front import spread_out, worth_keeping
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.bursts import (
    CALIBRATION_MOVES,
    FEWEST_TURBINES,
    Burst,
    run_bursts,
    temperature_for,
    work_of,
)
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.metrics.trade_off import Aim, ranges_of
from windopt_pymoo.operators.effort import count_evaluations
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.space.design_space import canonical, counts
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.termination.budget import RemainingBudget
from windopt_pymoo.termination.pace import Pace

_BURSTS = 12  # in one generation
_COUNTS_END = 0.5  # the fraction of the budget after which the gaps are filled
_PASSES = 3  # over all counts, after a quick first one
_GAP_GENERATIONS = 4  # under a limit in time or evaluations there are more, as most of their bursts are short
_MOST_MOVES = 1_500_000  # at the counts, and again in the gaps, if there is no such limit
_SHORTEST, _QUICK, _USUAL = 16, 200, 1000  # moves per turbine: one sweep, a small change, and a new point
_LONGEST_GENERATION = 2.0  # s
_NEARBY, _NEARLY_AS_NEAR = 8, 0.02  # how many points may start a burst in a gap, and how much farther they may be
_CANDIDATES = 600  # random points among which the gaps are sought


class FrontSweep(Algorithm):
    """A search that first gives each number of turbines its best layout, and then fills the widest gaps of the front.

    Its population is the front so far. It ends by itself if it has no limit in time or evaluations.

    Parameters
    ----------
    model : IncrementalModel
        The model on which the bursts run.
    ends : ndarray
        The genes of the best layout for each objective alone.
    """

    pop: Population

    def __init__(self, model: IncrementalModel, ends: GeneArray) -> None:
        super().__init__()
        self._model, self._ends = model, ends
        self._pace = Pace(5e5)
        self.visits = 0  # the number of bursts so far at a fixed count
        self.targets = np.empty((0, 0))  # the rows of F at which the bursts in gaps have aimed

    def _initialize_infill(self) -> Population:
        at_ends = counts(slots_of(self.problem, self._ends))
        every_count = np.arange(at_ends.min(), at_ends.max() + 1)
        every_count = every_count[every_count > 0] if len(every_count) > 1 else every_count[:0]
        # In this order, the counts are spread over their range wherever the budget ends.
        self.counts = every_count[spread_out(every_count[:, None].astype(np.float64), len(every_count))]
        self.targets = np.empty((0, self.problem.n_obj))
        return Population.new(X=self._ends)

    def _initialize_advance(self, infills: Population, **kwargs: object) -> None:
        self._keep_front(infills)

    def _advance(self, infills: Population, **kwargs: object) -> None:
        self._keep_front(Population.merge(self.pop, infills))

    def _keep_front(self, known: Population) -> None:
        violation = known.get("CV")[:, 0]
        known = known[violation <= violation.min()]
        self.pop = known[worth_keeping(known.get("F"))]

    def _infill(self) -> Population:
        left, prepared = RemainingBudget.of(self), self.problem.prepared
        moves_left = min(max(left.seconds, 0.0) * self._pace.rate, left.evaluations)
        is_limited = moves_left < math.inf
        goes_on_with_counts = is_limited and self.termination.perc < _COUNTS_END and len(self.counts) > 0
        if self.visits < len(self.counts) or goes_on_with_counts:
            bursts = self._at_counts(self._length_at_counts(moves_left))
        else:
            bursts = self._in_gaps(moves_left)
        longest = _LONGEST_GENERATION * self._pace.rate if left.deadline < math.inf else math.inf
        bursts = _within(bursts, min(moves_left, longest))
        if not is_limited and len(self.targets) >= _GAP_GENERATIONS * _BURSTS:
            self.termination.terminate()
        began = working_clock()
        improved = run_bursts(prepared, self._model, bursts, self.random_state, left.deadline)
        self._pace.record(work_of(sum(burst.moves for burst in bursts), len(bursts)), working_clock() - began)
        count_evaluations(self, improved.full_evaluations, improved.incremental_evaluations)
        return Population.new(X=prepared.encoding.rows(improved.slots))

    def _length_at_counts(self, moves_left: float) -> float:
        """Return the moves per turbine for the next bursts at fixed counts."""
        turbines_of_a_pass = self.counts.sum()
        if moves_left == math.inf:
            return min(_USUAL, _MOST_MOVES / turbines_of_a_pass)
        whole_budget = moves_left / (1 - min(self.termination.perc, 0.99))
        length = _COUNTS_END * whole_budget / (_PASSES * turbines_of_a_pass)
        is_first_pass = self.visits < len(self.counts)
        return min(length, _QUICK) if is_first_pass else length

    def _at_counts(self, per_turbine: float) -> list[Burst]:
        """Return bursts for the next counts. Each seeks the knee that the front has at its count."""
        unvisited = len(self.counts) - self.visits
        size = min(_BURSTS, unvisited) if unvisited > 0 else _BURSTS
        chosen = self.counts[(self.visits + np.arange(size)) % len(self.counts)].tolist()
        self.visits += size
        F, slots = self.pop.get("F"), slots_of(self.problem, self.pop.get("X"))
        bursts = []
        for count in chosen:
            ranges = ranges_of(F[_around(counts(slots), count, max(len(self.counts) // 6, 1))])
            distance = np.abs(counts(slots) - count - self.random_state.integers(-1, 2))
            neighbour = np.lexsort([(F / ranges).sum(axis=1), distance])[0]
            start = self.problem.prepared.space.repaired(slots[[neighbour]], self.random_state, wanted=count)
            aim = Aim(ranges, weights=np.ones(len(ranges)))
            bursts.append(_burst(start, per_turbine, aim)._replace(holds_count=True))
        return bursts

    def _in_gaps(self, moves_left: float) -> list[Burst]:
        """Return bursts toward the points that are farthest from the front's own, and from all earlier targets."""
        F, slots = self.pop.get("F"), slots_of(self.problem, self.pop.get("X"))
        ranges = ranges_of(F)
        corners = F[self.random_state.integers(len(F), size=(_CANDIDATES, F.shape[1]))]
        shares = self.random_state.dirichlet(np.ones(F.shape[1]), size=_CANDIDATES)
        candidates = np.einsum("pc,pco->po", shares, corners)
        to_front = _distances(candidates, F, ranges)
        gaps = _distances(candidates, np.vstack([F, self.targets]), ranges).min(axis=1)
        turbines_in_all = _GAP_GENERATIONS * _BURSTS * max(counts(slots).mean(), 1)
        longest = moves_left / turbines_in_all if moves_left < math.inf else min(_USUAL, _MOST_MOVES / turbines_in_all)
        bursts = []
        for _ in range(_BURSTS):
            widest = gaps.argmax()
            per_turbine = min(max(2 * gaps[widest] * longest, _QUICK), longest)  # a near start needs little change
            start = slots[[_best_nearby(F / ranges, to_front[widest])]]
            bursts.append(_burst(start, per_turbine, Aim(ranges, point=candidates[widest])))
            self.targets = np.vstack([self.targets, candidates[widest]])
            gaps = np.minimum(gaps, _distances(candidates, candidates[[widest]], ranges)[:, 0])
        return bursts


def _burst(start: Ints, moves_per_turbine: float, aim: Aim) -> Burst:
    moves = int(max(moves_per_turbine, _SHORTEST) * max(counts(start)[0], FEWEST_TURBINES))
    return Burst(canonical(start), moves, temperature_for(moves, start), aim=aim)


def _best_nearby(scaled: Floats, distances: Floats) -> int:
    """Return the index of the point with the best sum of `scaled` objectives, among those near to a target.

    The nearest point itself may be a poor one, whose faults would then spread along the front.
    """
    near = np.argsort(distances)[:_NEARBY]
    near = near[distances[near] <= distances[near[0]] + _NEARLY_AS_NEAR]
    return int(near[scaled[near].sum(axis=1).argmin()])


def _within(bursts: list[Burst], most_moves: float) -> list[Burst]:
    """Return the bursts, or fewer and shorter ones if they would make more than `most_moves` together."""
    bursts = bursts[: max(int(min(most_moves / (3 * CALIBRATION_MOVES), len(bursts))), 1)]
    most_moves -= CALIBRATION_MOVES * len(bursts)
    share = min(most_moves / sum(burst.moves for burst in bursts), 1)
    return [burst._replace(moves=max(int(share * burst.moves), 1)) for burst in bursts]


def _around(known: NDArray[np.int64], count: int, reach: int) -> NDArray[np.bool_]:
    """Return a mask of the `known` counts within `reach` of `count`, and of the nearest ones beyond on either side."""
    lowest = known[known <= count - reach].max(initial=known.min())
    highest = known[known >= count + reach].min(initial=known.max())
    return (lowest <= known) & (known <= highest)


def _distances(points: Floats, others: Floats, ranges: Floats) -> Floats:
    """Return the distances [point, other] along a front, which leave out any gain in all objectives alike."""
    from scipy.spatial.distance import cdist

    scaled = (each / ranges for each in (points, others))
    return cdist(*(each - each.mean(axis=1, keepdims=True) for each in scaled))
