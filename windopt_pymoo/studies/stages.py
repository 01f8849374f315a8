"""The searches of one `solve`: each scenario's best, seeds for a front, a part without cables, the main one."""

import copy
import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms import ideals
from windopt_pymoo.algorithms.annealing.annealer import Annealer
from windopt_pymoo.algorithms.budget import Budget
from windopt_pymoo.algorithms.driver import Progress, Search
from windopt_pymoo.algorithms.front import non_dominated, spread_out
from windopt_pymoo.errors import note
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.brief import Objective
from windopt_pymoo.problems.expressions import Constraint
from windopt_pymoo.problems.layout import LayoutProblem

Genes = list[NDArray[Any]]

_IDEALS, _SEEDING, _EARLY = 0.5, 0.4, 0.6  # shares of what is left of the budget
_INNER_POINTS = 6
_SHORT = 6  # generations of a short run, where the clock does not rule
_CARRIED = 50


class Stages:
    """Runs searches under one budget, and adds up their effort. After Ctrl-C, the rest only score their seeds."""

    def __init__(self, budget: Budget, seed: int, progress: Progress | None) -> None:
        self.budget, self.seed, self._progress = budget, seed, progress
        self.history: list[dict[str, Any]] = []
        self.effort = {"evaluations": 0, "incremental_evaluations": 0}
        self.stop_reason, self._runs = "", 0

    def with_ideals(self, problem: LayoutProblem) -> LayoutProblem:
        """The problem once any regret in it knows each scenario's best."""
        if not problem._brief.open_regrets:
            return problem
        until = time.monotonic() + _IDEALS * self.budget.remaining

        most, fewest = int(np.clip(_IDEALS * self.budget.remaining, 4, ideals.MOST_SEARCHES)), math.inf

        def run(single: LayoutProblem, left: int, seeds: Genes) -> Search:
            nonlocal fewest
            search = self.short(
                single, max((until - time.monotonic()) / left, 0.01 * self._limit), seeds, ideals.GENERATIONS
            )
            fewest = min(fewest, search.generations)
            return search

        brief = ideals.with_ideals(problem, run, most)
        if self._limit and fewest < _SHORT:
            note("there was little time to search for each scenario's best, so the regret may be far too low")
        return problem._varied(objectives=brief.objectives, constraints=brief.constraints)

    def search(self, problem: LayoutProblem, algorithm: Algorithm, seed_front: bool) -> Search:
        """The main search, with whatever must come before it."""
        cables, left = problem.model.cables, self.budget.generations
        is_late = cables is not None and cables.coupling == "late" and left != 1
        first = problem._varied("stand_in") if is_late else problem
        seeds = self._front_seeds(first) if seed_front and problem.n_obj > 1 and not problem._has_own_evaluation else []
        if is_late:
            early = copy.deepcopy(algorithm)
            early.callback = algorithm.callback
            seeds = _best_genes(self._run(first, early, self._part(_EARLY, left and math.floor(_EARLY * left)), seeds))
            left = left and left - len(self.history)
        is_whole = not is_late and self.stop_reason != "interrupted"
        return self._run(problem, algorithm, self.budget if is_whole else self._part(1, left), seeds)

    def short(self, problem: LayoutProblem, seconds: float, seeds: Genes, most: int = _SHORT) -> Search:
        """An annealing run that leaves no history."""
        limits = (None, most) if self.budget.time_limit is None else (seconds, None)
        if self.stop_reason == "interrupted":
            limits = None, 1
        self._runs += 1
        seed = int(np.random.default_rng([self.seed, self._runs]).integers(2**63))
        search = Search(problem, Annealer(chains=2), Budget(*limits), seed, seeds)
        if search.run() == "interrupted":
            self.stop_reason = "interrupted"
        self._count(search)
        return search

    def _front_seeds(self, problem: LayoutProblem) -> Genes:
        """The best for each objective alone; then for the first one, with another held to levels between those."""
        objectives, found = problem._brief.objectives, Genes()
        runs = len(objectives) + _INNER_POINTS
        until = time.monotonic() + _SEEDING * self.budget.remaining

        def best(objective: Objective, *limits: Constraint) -> None:
            single = problem._varied(objectives=(objective,), constraints=(*problem._brief.constraints, *limits))
            seconds = max((until - time.monotonic()) / (runs - len(found)), 0.2 * _SEEDING / runs * self._limit)
            found.append(_best_genes(self.short(single, seconds, []))[0])

        for objective in objectives:
            best(objective)
        ends = problem.evaluate(np.array(found), return_values_of=["F"])
        self.effort["evaluations"] += len(ends)
        for point in range(_INNER_POINTS):
            other, share = 1 + point % (len(objectives) - 1), (point + 1) / (_INNER_POINTS + 1)
            level = float(ends[other, other] + share * (ends[0, other] - ends[other, other]))
            if self.budget.remaining > 0.5 * self._limit:
                best(objectives[0], objectives[other].sign * objectives[other].expression <= level)
        return found

    @property
    def _limit(self) -> float:
        return self.budget.time_limit or 0.0

    def _part(self, share: float, generations: int | None) -> Budget:
        if self.stop_reason == "interrupted":
            return Budget(None, 1)
        seconds = None if self.budget.time_limit is None else max(share * self.budget.remaining, 1e-3)
        return Budget(seconds, None if generations is None else max(generations, 1))

    def _run(self, problem: LayoutProblem, algorithm: Algorithm, budget: Budget, seeds: Genes) -> Search:
        def record(share: float, row: dict[str, Any]) -> None:
            row = row | {name: row[name] + spent for name, spent in self.effort.items()}
            self.history.append(row | {"generation": len(self.history) + 1, "seconds": round(self.budget.elapsed, 3)})
            if self._progress is not None:
                self._progress(min(self.budget.spent(len(self.history)), 1.0), self.history[-1])

        search = Search(problem, algorithm, budget, self.seed, seeds)
        reason = search.run(record)
        self.stop_reason = "interrupted" if self.stop_reason == "interrupted" else reason
        self._count(search)
        return search

    def _count(self, search: Search) -> None:
        self.effort = {name: spent + search.effort()[name] for name, spent in self.effort.items()}


def _best_genes(search: Search) -> Genes:
    """Those of a search's best distinct layouts, from the very best down; or of its front."""
    found = search.candidates()
    if search.problem.n_obj > 1 and len(search.archive.members):
        found = search.archive.members[non_dominated(search.archive.F)]
        return list(found[spread_out(found.get("F"), _CARRIED)].get("X"))
    return list({row.tobytes(): row for row in found[best_first(found)].get("X")}.values())[:_CARRIED]
