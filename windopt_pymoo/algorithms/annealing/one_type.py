"""Chooses the one type and hub height of a farm for the annealer, whose moves change a single turbine."""

import math
import time
from collections.abc import Callable

import numpy as np
from pymoo.core.population import Population

from windopt_pymoo.algorithms.base import SingleObjective
from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.problems.variants import with_each_family
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.termination.budget import Budget, RemainingBudget

_SHARE = 0.35  # of the time and of the evaluations, for all short runs together
_GENERATIONS = 4  # of a run in the first round, if there is no time limit; each round adds as many


def first_of_each_family(problems: list[BaseLayoutProblem], slots: GeneArray, rng: np.random.Generator) -> Population:
    """Return, for each problem with one family, a feasible layout near the `slots` of the whole problem."""
    return Population.new(
        X=np.vstack([each.prepared.encoding.rows(each.prepared.space.repaired(slots, rng)) for each in problems])
    )


def successive_halving(
    owner: SingleObjective, genes: GeneArray, new_search: Callable[[], SingleObjective]
) -> GeneArray:
    """Return the best genes that short runs find for each type and height, with the best first.

    Every family begins near one row of `genes`. After each round of runs, the better half goes on to longer ones. The
    runs take their budget from the algorithm `owner`, and count toward its evaluations.
    """
    problem, generator, remaining = owner.problem, owner.random_state, RemainingBudget.of(owner)
    problems = with_each_family(problem)
    bests = first_of_each_family(problems, problem.prepared.encoding.slots(genes[None]), generator)
    owner.evaluator.eval(problem, bests)
    until, rounds = time.monotonic() + _SHARE * remaining.seconds, math.ceil(math.log2(len(problems)))
    running = best_first(bests)
    for turn in range(rounds):
        evaluations = _SHARE * remaining.evaluations / rounds / len(running)
        seconds = (until - time.monotonic()) / (rounds - turn) / len(running)
        for index in running:
            if time.monotonic() >= until or evaluations < 1:
                break
            budget = Budget(
                seconds if seconds < math.inf else None,
                None if seconds < math.inf else _GENERATIONS * (turn + 1),
                int(evaluations) if evaluations < math.inf else None,
            )
            search = Driver(problems[index], new_search(), budget, int(generator.integers(2**63)), [bests[index].X])
            reason = search.run()
            owner.count(*search.effort().values())
            bests[index] = search.best(1)[0]
            if reason == "interrupted":
                owner.unfinished = Population.new(X=bests.get("X"))
                raise KeyboardInterrupt
        running = running[best_first(bests[running])][: math.ceil(len(running) / 2)]
    return bests[best_first(bests)].get("X")
