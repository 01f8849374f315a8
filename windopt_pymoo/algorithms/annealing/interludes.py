"""The generations of the annealer that consist of bursts: compound moves, and the recombination of its chains."""

from typing import NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from windopt_pymoo.algorithms.annealing.compound import margins_at, mix_of, proposed_mixes, with_mix
from windopt_pymoo.incremental.bursts import Burst, run_bursts, temperature_for
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.operators.crossover import NeighbourhoodCrossover
from windopt_pymoo.operators.effort import count_evaluations
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.space.design_space import canonical

HOLDS_MIX = "holds_mix"
"""The key under which an individual says whether its burst kept the count, the types and the heights as they were."""

COMPOUND_BURSTS = 10
"""The most bursts in one generation of compound moves."""

_REHEATING = (0.008, 0.03)  # the temperatures of a recombined layout: enough to mend the seam, and not to melt the rest


class Interludes(NamedTuple):
    """Makes such generations for an `algorithm`, whose chains move on the `problem`."""

    algorithm: Algorithm
    problem: BaseLayoutProblem
    model: IncrementalModel

    def compound_moves(self, tried: Population, moves: int) -> Population | None:
        """Return layouts with other mixes than the algorithm's best and those `tried`, or None if no limit binds.

        The first such generation also has the best layout's own mix, once held and once free.
        """
        prepared, generator = self.problem.prepared, self.algorithm.random_state
        space, best = prepared.space, slots_of(self.problem, self.algorithm.opt[0].X)
        margins, evaluations = margins_at(prepared, best, generator)
        count_evaluations(self.algorithm, evaluations, 0)
        if margins is None or not margins.is_binding:
            return None
        known = np.vstack([best, *(slots_of(self.problem, each.X) for each in tried)])
        mixes = proposed_mixes(space, margins, mix_of(space, known), generator)
        starts = [best, *(with_mix(space, best, mix, generator) for mix in mixes)]
        bursts = [Burst(start, moves, temperature_for(moves, start), holds_mix=True) for start in starts]
        return self._run([*bursts, bursts[0]._replace(holds_mix=False)])

    def recombined(self, parents: Population, moves: int, holds_mix: bool) -> Population:
        """Return a child for each parent, with a neighbourhood of another parent, after a brief annealing."""
        generator, genes = self.algorithm.random_state, parents.get("X")
        matings = np.stack([genes, np.roll(genes, generator.integers(1, len(genes)), axis=0)])
        children = NeighbourhoodCrossover()._do(self.problem, matings, random_state=generator)[0]
        starts = canonical(self.problem.prepared.space.repaired(slots_of(self.problem, children), generator))
        temperatures = generator.uniform(*_REHEATING, size=len(starts)).tolist()
        pairs = zip(starts[:, None], temperatures, strict=True)
        return self._run([Burst(start, moves, temperature, holds_mix=holds_mix) for start, temperature in pairs])

    def _run(self, bursts: list[Burst]) -> Population:
        prepared = self.problem.prepared
        improved = run_bursts(prepared, self.model, bursts, self.algorithm.random_state)
        count_evaluations(self.algorithm, improved.full_evaluations, improved.incremental_evaluations)
        return Population.new(
            "X", prepared.encoding.rows(improved.slots), HOLDS_MIX, [each.holds_mix for each in bursts]
        )
