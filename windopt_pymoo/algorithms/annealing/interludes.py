"""The generations of the annealer that consist of bursts: compound moves, and the recombination of its chains."""

import math
import time
from functools import partial
from itertools import cycle

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from windopt_pymoo.algorithms.annealing.budgets import CoolingBudget
from windopt_pymoo.algorithms.annealing.compound import (
    margins_at,
    mix_of,
    mixes_of_one_type,
    proposed_mixes,
    scalar_columns,
    with_mix,
)
from windopt_pymoo.algorithms.annealing.cooling import AdaptiveSchedule
from windopt_pymoo.algorithms.base import ranks
from windopt_pymoo.incremental.bursts import SHORTEST_USEFUL, Burst, run_bursts, temperature_for
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.operators.crossover import NeighbourhoodCrossover
from windopt_pymoo.operators.effort import count_evaluations
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.space.design_space import canonical, counts

_COMPOUND_FROM, _COMPOUND_UNTIL = 0.25, 0.7  # the progress of the cooling between which the compound moves are made
_COMPOUND_ROUNDS, _COMPOUND_SHARE, _COMPOUND_BURSTS = 6, 0.06, 10  # generations, and the budget and bursts of each
_RIVAL_COUNTS = 5  # the most counts whose best layouts go on in the next round
_CLOSE, _FEWEST_ROUNDS = 0.006, 3  # the rounds end early if no other count is within this fraction of the best
_HOLDS_MIX = "holds_mix"  # the key under which an individual keeps that setting of its burst
_REHEATING = (0.008, 0.03)  # the temperatures of a recombined layout: enough to mend the seam, and not to melt the rest


class Interludes:
    """Makes these generations for an annealer, whose chains have the `schedules` and move on the `problem`.

    Attributes
    ----------
    compound_rounds : int
        The generations of compound moves that the present cooling has had.
    """

    def __init__(
        self,
        annealer: Algorithm,
        problem: BaseLayoutProblem,
        model: IncrementalModel,
        schedules: list[AdaptiveSchedule],
        compound_rounds: int,
    ) -> None:
        self._annealer, self._problem, self._model, self._schedules = annealer, problem, model, schedules
        self.compound_rounds = compound_rounds
        self._is_recombining = False

    def infill(self, cooling: CoolingBudget, rate: float, usual_moves: int) -> Population | None:
        """Return the next generation if it is one of these, and otherwise None.

        `rate` is the moves per second of all chains together, and `usual_moves` those of one chain in a generation.
        """
        annealer = self._annealer
        progress = cooling.progress(time.monotonic(), annealer.n_gen, annealer.evaluator.n_eval)
        moves_in = partial(cooling.moves_in, rate=rate, usual_moves=len(self._schedules) * usual_moves)
        self._is_recombining = 1 <= progress < cooling.recombines_until and len(annealer.pop) > 1
        bursts = []
        if self._is_recombining:
            moves = min(moves_in(cooling.recombines_until - progress) / len(annealer.pop), usual_moves)
            bursts = self._recombinations(max(int(moves), 1))
        elif self.compound_rounds < _COMPOUND_ROUNDS and _COMPOUND_FROM <= progress < _COMPOUND_UNTIL:
            moves = min(moves_in(_COMPOUND_SHARE) / _COMPOUND_BURSTS, 10 * usual_moves)
            if cooling.seconds == cooling.evaluations == math.inf:
                moves = max(moves, usual_moves / 2)
            bursts = self._compound_moves(int(moves))
            self.compound_rounds = self.compound_rounds + 1 if bursts else _COMPOUND_ROUNDS
        if not bursts:
            return None
        prepared = self._problem.prepared
        improved = run_bursts(prepared, self._model, bursts, annealer.random_state, cooling.whole.deadline)
        count_evaluations(annealer, improved.full_evaluations, improved.incremental_evaluations)
        found = Population.new(X=prepared.encoding.rows(improved.slots))
        return found.set(_HOLDS_MIX, [burst.holds_mix for burst in bursts])

    def advance(self, infills: Population) -> Population:
        """Return the annealer's new population, once the generation from `infill` has been evaluated."""
        pop = self._annealer.pop
        if self._is_recombining:  # each child competes with its first parent
            rank = ranks(Population.merge(pop, infills))
            is_better = rank[len(pop) :] < rank[: len(pop)]
            return Population.merge(pop, infills)[np.arange(len(pop)) + len(pop) * is_better]
        tried = Population.merge(pop, infills) if self.compound_rounds > 1 else infills
        leaders = [each for each in self._best_of_each_count(tried) if each.CV[0] <= 0]
        rivals = [each for each in leaders if each.F[0] - leaders[0].F[0] <= _CLOSE * abs(leaders[0].F[0])]
        for schedule, each in zip(self._schedules, cycle(rivals), strict=False):
            schedule.go_on_from(slots_of(self._problem, each.X), bool(each.get(_HOLDS_MIX)))
        if len(rivals) == 1 and self.compound_rounds >= _FEWEST_ROUNDS:
            self.compound_rounds = _COMPOUND_ROUNDS
        return tried

    def _compound_moves(self, moves: int) -> list[Burst]:
        """Return bursts from the best layout so far: with its own mix and with new ones, and from its rivals.

        There are none if no limit on the mix binds.
        """
        annealer, prepared = self._annealer, self._problem.prepared
        space, generator, best = prepared.space, annealer.random_state, slots_of(self._problem, annealer.opt[0].X)
        can_change_mix = space.possible_edits[1:].any() and not space.families
        if not can_change_mix or not len(scalar_columns(prepared)) or moves < SHORTEST_USEFUL * counts(best)[0]:
            return []
        margins, evaluations = margins_at(prepared, best, generator)
        count_evaluations(annealer, evaluations, 0)
        if margins is None or not margins.is_binding:
            return []
        known = Population.merge(annealer.opt, annealer.pop)
        tried = slots_of(self._problem, known.get("X"))
        # A new count needs several bursts to catch up, so the best layouts of the best counts go on.
        leaders = slots_of(self._problem, self._best_of_each_count(known)[:_RIVAL_COUNTS].get("X"))
        mixes = proposed_mixes(space, margins, mix_of(space, tried), generator)
        if self.compound_rounds:  # there is no longer room for all of them
            mixes = [mixes[index] for index in generator.permutation(len(mixes))]
        else:
            mixes = mixes_of_one_type(space, margins, generator) + mixes
        room = _COMPOUND_BURSTS - 1 - len(leaders)
        starts = [best, *(with_mix(space, best, mix, generator) for mix in mixes[:room])]
        temperature = temperature_for(moves, best)
        bursts = [Burst(start, moves, temperature, holds_mix=True) for start in starts]
        return bursts + [Burst(start, moves, temperature, holds_count=True) for start in leaders[:, None]]

    def _best_of_each_count(self, layouts: Population) -> Population:
        """Return the best of the layouts with each number of turbines, with the very best first."""
        ranked = layouts[best_first(layouts)]
        first_of_count = np.unique(counts(slots_of(self._problem, ranked.get("X"))), return_index=True)[1]
        return ranked[np.sort(first_of_count)]

    def _recombinations(self, moves: int) -> list[Burst]:
        """Return a burst for each of the annealer's layouts, after it has taken a neighbourhood from another."""
        generator, genes = self._annealer.random_state, self._annealer.pop.get("X")
        matings = np.stack([genes, np.roll(genes, generator.integers(1, len(genes)), axis=0)])
        children = NeighbourhoodCrossover()._do(self._problem, matings, random_state=generator)[0]
        starts = canonical(self._problem.prepared.space.repaired(slots_of(self._problem, children), generator))
        holds_mix = self._schedules[0].holds_mix
        return [Burst(start, moves, generator.uniform(*_REHEATING), holds_mix=holds_mix) for start in starts[:, None]]
