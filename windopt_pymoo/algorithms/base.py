"""What the algorithms for one objective share."""

import inspect
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.util.display.single import SingleObjectiveOutput

from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.operators.selection import best_first

_PYMOO_OPTIONS = (
    *("termination", "output", "display", "callback", "archive", "return_least_infeasible"),
    *("save_history", "verbose", "seed", "evaluator"),
)


class SingleObjective(Algorithm):
    """An algorithm whose optimum is the best individual that it has ever seen, and that refuses typos."""

    pop: Population
    opt: Population

    def __init__(self, **options: Any) -> None:
        for name in options:
            if name not in _PYMOO_OPTIONS:
                known = [*inspect.signature(type(self)).parameters, *_PYMOO_OPTIONS]
                raise InputError(f"{type(self).__name__} has no option '{name}'. {suggest(name, known)}")
        super().__init__(**{"output": SingleObjectiveOutput(), **options})

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        if problem.n_obj != 1:
            raise InputError(f"{type(self).__name__} takes one objective, not {problem.n_obj}. Use NSGA2 for several")

    def _set_optimum(self) -> None:
        known = [group for group in (self.opt, self.pop, self.off) if group is not None and len(group)]
        candidates = Population.merge(known[0], None, *known[1:])
        self.opt = candidates[best_first(candidates)[:1]]
