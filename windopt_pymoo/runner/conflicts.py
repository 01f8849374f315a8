"""The search for constraints that conflict, after a run has found no feasible layout.

Constraints are added one by one until a short search fails to meet them. Then each is left out in turn, and stays out
if the search still fails. These are the additive method and the deletion filter that solvers use to find an irreducible
infeasible subsystem. A search proves nothing when it fails, so the outcome is only a likely cause.
"""

import math
from typing import NamedTuple

import numpy as np
from pymoo.core.population import Population

from windopt_pymoo.algorithms.annealing.annealer import usual_search
from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import quiet
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.expressions import Constraint
from windopt_pymoo.metrics.spec import FIRST_CONSTRAINT
from windopt_pymoo.problems.base import has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.variants import varied
from windopt_pymoo.runner.stages import Stages
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.termination.budget import Budget

_SHARE = 0.1  # of the run's time, for all searches together
_USUAL_SECONDS = 2.0  # a short run gets this much instead, but no more than half of its time limit
_LEAST_SECONDS = 0.2  # with less, there are no searches
_FAILURES = 4  # the time suffices for so many searches that fail; one that succeeds ends early
_LEAST_GENERATIONS = 6  # of one search, if the run has no time limit


class Conflict(NamedTuple):
    """Constraints that no layout was found to meet together. There are none if a layout met all constraints."""

    constraints: tuple[Constraint, ...]
    nearest: Layout  # the layout that came nearest to meeting them
    is_irreducible: bool  # whether a layout was found for the rest, whichever of them is left out


class _OutOfTime(Exception):
    """The time for the searches is used up."""


def find_conflict(problem: LayoutProblem, stages: Stages, found: Population) -> Conflict | None:
    """Return a small set of constraints that conflict, given the infeasible individuals that a run has `found`.

    The result is None if the cause may lie elsewhere, if time runs out, and after Ctrl-C. The searches change nothing
    of `stages`, and write no checkpoints.
    """
    if has_own_evaluation(problem) or stages.is_interrupted:
        return None
    finder = _ConflictFinder(problem, stages)
    finder.remember(*found.get("X", "G"))
    if not len(finder.genes) or finder.is_met(finder.everything):  # the site or the final design is at fault
        return None
    try:
        with quiet():
            return finder.conflict()
    except (_OutOfTime, KeyboardInterrupt):
        return None


class _ConflictFinder:
    """Searches for layouts that meet some of the constraints, which it knows by their indices.

    It keeps every layout that it has seen, so that it needs no search for constraints that one of them meets.
    """

    def __init__(self, problem: LayoutProblem, stages: Stages) -> None:
        self._problem, self._stages = problem, stages
        self.everything = list(range(len(problem.prepared.spec.constraints)))
        self.genes: list[GeneArray] = []
        self._violations = np.zeros((0, len(self.everything)))  # [layout, constraint]
        limit = stages.budget.time_limit
        self._seconds = max(_SHARE * (limit or stages.budget.elapsed), min(_USUAL_SECONDS, (limit or math.inf) / 2))
        self._generations = None if limit else max(int(_SHARE * len(stages.history)), _LEAST_GENERATIONS)
        self._until = working_clock() + self._seconds

    def remember(self, X: GeneArray, G: Floats) -> None:
        """Keep those layouts that keep to the site, the spacing and the count, and whose objectives are defined."""
        first_columns = np.unique(self._problem.prepared.rule_of_column, return_index=True)[1]
        by_rule = np.add.reduceat(np.maximum(G, 0), first_columns, axis=1)
        is_sound = ~by_rule[:, :FIRST_CONSTRAINT].any(axis=1)
        self.genes += list(X[is_sound])
        self._violations = np.vstack([self._violations, by_rule[is_sound, FIRST_CONSTRAINT:]])

    def is_met(self, chosen: list[int]) -> bool:
        """Return whether one of the known layouts meets all the chosen constraints."""
        return not self._violations[self._nearest(chosen), chosen].any()

    def conflict(self) -> Conflict:
        """Return one constraint that was never met, or else a set of them, or no constraints if all were met."""
        if len(self.everything) == 1:  # the run itself was the search for it
            return self._conflict_of(self.everything)
        for index in self.everything:
            if not self._can_meet([index]):
                return self._conflict_of([index])
        chosen: list[int] = []
        while self._can_meet(chosen):
            if self.is_met(self.everything):
                return self._conflict_of([])
            chosen.append(int(self._violations[self._nearest(chosen)].argmax()))
        return self._reduced(chosen)

    def _reduced(self, chosen: list[int]) -> Conflict:
        """Leave out each constraint without which the others still conflict."""
        is_irreducible = True
        try:
            for index in list(chosen):
                rest = [each for each in chosen if each != index]
                chosen = chosen if self._can_meet(rest) else rest
        except _OutOfTime:
            is_irreducible = False
        if self.is_met(chosen):  # a later search has met by chance what an earlier one could not
            return self.conflict()
        return self._conflict_of(chosen, is_irreducible)

    def _conflict_of(self, chosen: list[int], is_irreducible: bool = True) -> Conflict:
        nearest = self._problem.decode(self.genes[self._nearest(chosen)])
        return Conflict(self._constraints(chosen), nearest, is_irreducible)

    def _constraints(self, chosen: list[int]) -> tuple[Constraint, ...]:
        return tuple(self._problem.prepared.spec.constraints[index] for index in sorted(chosen))

    def _nearest(self, chosen: list[int]) -> int:
        """Return the known layout that breaks the chosen constraints least. The other constraints decide a tie."""
        return int(np.lexsort([self._violations.sum(axis=1), self._violations[:, chosen].sum(axis=1)])[0])

    def _can_meet(self, chosen: list[int]) -> bool:
        """Return whether a layout meets the chosen constraints, after a search if no known layout does."""
        if not self.is_met(chosen):
            X = self._search(chosen)
            self.remember(X, self._problem.evaluate(X, return_values_of=["G"]))
        return self.is_met(chosen)

    def _search(self, chosen: list[int]) -> GeneArray:
        """Anneal under the chosen constraints alone until they are met, and return the genes of the best layouts."""
        seconds = self._seconds / _FAILURES
        if self._seconds < _LEAST_SECONDS or self._until - working_clock() < seconds / 2:
            raise _OutOfTime
        objectives = self._problem.prepared.spec.objectives[:1]
        relaxed = varied(self._problem, objectives=objectives, constraints=self._constraints(chosen))
        annealer, budget = usual_search(relaxed, chains=2), Budget(seconds, self._generations)
        search = Driver(relaxed, annealer, budget, self._stages.seed, [self.genes[self._nearest(chosen)]])
        reason = search.run(pause=lambda: self._stages.is_interrupted or annealer.opt[0].CV[0] <= 0)
        if reason == "interrupted" or self._stages.is_interrupted:
            raise KeyboardInterrupt
        return search.best(2).get("X")
