"""Drives any pymoo algorithm by ask and tell, so that it stops on time and nothing found is lost."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from windopt_pymoo.algorithms.budget import Budget
from windopt_pymoo.algorithms.front import Archive
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.compiled.threads import thread_count
from windopt_pymoo.problems.layout import LayoutProblem

Progress = Callable[[float, dict[str, Any]], object]
"""Is told the share of the budget that is spent, and the newest row of the history."""


class Search:
    """One run. Afterwards `candidates` holds its best evaluated individuals, and `history` a row per generation.

    `seeds` are rows of genes, best first, that replace the last individuals of the first generation.
    """

    def __init__(
        self, problem: LayoutProblem, algorithm: Algorithm, budget: Budget, seed: int, seeds: Sequence[Any] = ()
    ) -> None:
        self.archive, self._seeds = Archive(), seeds  # the archive is kept with several objectives only
        self.problem, self.algorithm, self.budget = problem, algorithm, budget
        self.history: list[dict[str, Any]] = []
        self._pending = Population.empty()  # asked for, and not yet told
        self._seconds_each, self._seconds_to_ask = math.inf, 0.0
        algorithm.setup(problem, termination=budget, seed=seed)

    def run(self, progress: Progress | None = None) -> str:
        """Search until the budget ends, and say why it stopped. Ctrl-C ends it early."""
        algorithm, budget = self.algorithm, self.budget
        try:
            with warnings.catch_warnings():  # some of pymoo's algorithms switch all warnings off
                while algorithm.has_next():
                    if not self._step():
                        return "time_limit"
                    self.history.append(self._row())
                    if progress is not None:
                        progress(min(budget.perc, 1.0), self.history[-1])
        except KeyboardInterrupt:
            if (unfinished := getattr(algorithm, "unfinished", None)) is not None:
                self._pending = algorithm.evaluator.eval(self.problem, unfinished)
            if not len(self.candidates()):
                raise
            return "interrupted"
        if budget.generations is not None and len(self.history) >= budget.generations:
            return "generations"
        return "converged" if budget.force_termination else "time_limit"

    @property
    def generations(self) -> int:
        return len(self.history)

    def candidates(self) -> Population:
        """The archive, the optimum, the population, and what was evaluated of an unfinished generation."""
        kept = self.archive.members, self.algorithm.opt, self.algorithm.pop, self._pending
        groups = [group for group in kept if group is not None]
        return Population.create(*(each for group in groups for each in group if "F" in each.evaluated))

    def effort(self) -> dict[str, int]:
        """The evaluations so far."""
        incremental = int(getattr(self.algorithm, "n_incremental", 0))
        return {
            "evaluations": int(self.algorithm.evaluator.n_eval) - incremental,
            "incremental_evaluations": incremental,
        }

    def _step(self) -> bool:
        """One generation. False if time ran out in it."""
        least = getattr(self.algorithm, "least_seconds", None)
        if self.history and self.budget.remaining < (self._seconds_to_ask / 2 if least is None else least):
            return False
        began = working_clock()
        infills = self.algorithm.ask()
        self._seconds_to_ask = working_clock() - began
        if infills is not None:
            self._pending = asked = Population.create(infills) if isinstance(infills, Individual) else infills
            for individual, genes in zip(asked[::-1][: max(len(asked) // 2, 8)], self._seeds, strict=False):
                individual.X = genes
            done, self._seeds = 0, ()
            while done < len(asked):
                if self.budget.remaining <= 0 and (done or self.history) and least is None:
                    return False
                # Slices of about 2% of the time limit; the first is small, to measure the pace.
                affordable = min(0.02 * (self.budget.time_limit or 100) / self._seconds_each, len(asked))
                part, began = asked[done : done + max(int(affordable), thread_count())], time.monotonic()
                self.algorithm.evaluator.eval(self.problem, part, algorithm=self.algorithm)
                self._seconds_each = max(time.monotonic() - began, 1e-9) / len(part)
                done += len(part)
            if self.problem.n_obj > 1:
                self.archive.add(asked)
        self.algorithm.tell(infills=infills)
        return True

    def _row(self) -> dict[str, Any]:
        several = self.problem.n_obj > 1
        F, violation = (self.algorithm.pop if several else self.algorithm.opt).get("F", "CV")
        if len(self.archive.members):
            F, violation = self.archive.F, np.zeros(1)
        best = self.problem.objective_values(F.min(axis=0)) if violation.min() <= 0 else np.full(F.shape[1], np.nan)
        return {
            "generation": len(self.history) + 1,
            **self.effort(),
            "seconds": round(self.budget.elapsed, 3),
            "population": len(self.algorithm.pop),
            "violation": float(violation.min()),
            **dict(zip(self.problem.objective_names, best.tolist(), strict=True)),
            **({"hypervolume": self.archive.hypervolume} if several else {}),
            **getattr(self.algorithm, "record", {}),
        }
