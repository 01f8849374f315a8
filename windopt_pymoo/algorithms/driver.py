"""Runs any pymoo algorithm by ask and tell, so that it stops on time and no result is lost."""

import math
import time
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from windopt_pymoo.algorithms.front import Archive, non_dominated, thinned
from windopt_pymoo.algorithms.history import mean_columns
from windopt_pymoo.algorithms.state import (
    State,
    algorithm_state,
    attributes,
    deserialize,
    restore_algorithm,
    serialize,
    set_attributes,
)
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.compiled.threads import thread_count
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.termination.budget import Budget
from windopt_pymoo.termination.pace import CLOCK_TICK

Progress = Callable[[float, dict[str, float]], object]
"""A function that is called with the fraction of the budget that is spent, and the newest row of the history."""

CheckpointCallback = Callable[[Callable[[], State]], object]
"""A function that is called wherever a search could be resumed. Its argument returns the state of the search."""

_SLOW = 0.5  # s; a generation that takes longer can also be checkpointed between slices of its evaluation
_ARCHIVE = ("members", "F", "ideal", "reference")


class Driver:
    """The ask-and-tell loop of one search. Afterwards, `candidates` returns its best evaluated individuals.

    `seeds` are rows of genes, best first, that replace the last individuals of the next generation. With several
    objectives, those for which there is no room join the archive.
    """

    def __init__(
        self,
        problem: BaseLayoutProblem,
        algorithm: Algorithm,
        budget: Budget,
        seed: int,
        seeds: Sequence[GeneArray] = (),
    ) -> None:
        self.archive, self.seeds = Archive(), seeds  # the archive is kept with several objectives only
        self.problem, self.algorithm, self.budget = problem, algorithm, budget
        self.generations = 0
        self._pending = Population.empty()  # asked for, and not yet told
        self._restored: dict[bytes, Individual] = {}  # this generation's evaluations from before the resume
        self._seconds_per_individual, self._seconds_to_ask, self._seconds_per_generation = math.inf, 0.0, math.inf
        algorithm.setup(problem, termination=budget, seed=seed)

    def run(
        self, progress: Progress | None = None, keep: CheckpointCallback | None = None, pause: Callable[[], bool] = bool
    ) -> str:
        """Search until the budget ends, Ctrl-C is pressed, or `pause` returns True after a generation.

        Return the reason, which is one of those of `Budget.stop_reason`, "interrupted" or "paused".
        """
        algorithm, budget = self.algorithm, self.budget
        algorithm.offer_state = (lambda: keep(self.state)) if keep else None
        try:
            with warnings.catch_warnings():  # some of pymoo's algorithms switch all warnings off
                while algorithm.has_next():
                    if keep:
                        keep(self.state)
                    began = working_clock()
                    if not self._step(keep):
                        return "time_limit"
                    self.generations += 1
                    self._seconds_per_generation = working_clock() - began
                    self._record(progress)
                    if pause() and algorithm.has_next():
                        return "paused"
        except KeyboardInterrupt:
            if (unfinished := getattr(algorithm, "unfinished", None)) is not None:
                self._pending = algorithm.evaluator.eval(self.problem, unfinished)
            if not len(self.candidates()):
                raise
            return "interrupted"
        finally:
            algorithm.offer_state = None
        return budget.stop_reason(self.generations, algorithm.evaluator.n_eval)

    def state(self) -> State:
        """Return the state of the search as plain data, for `restore`."""
        return {
            "generations": self.generations,
            "has_converged": bool(self.budget.force_termination),
            "algorithm": algorithm_state(self.algorithm),
            "archive": attributes(self.archive, _ARCHIVE),
            "scored": serialize(Population.empty()),
            **({"stall": self.budget.stall.state()} if self.budget.stall_generations else {}),
        }

    def restore(self, state: State, has_new_limits: bool = False) -> None:
        """Continue from the `state` of a search that was set up in the same way. Only its limits may differ."""
        self.generations = state["generations"]
        self._restored = {each.X.tobytes(): each for each in deserialize(state["scored"])}
        restore_algorithm(self.algorithm, state["algorithm"], has_new_limits)
        set_attributes(self.archive, _ARCHIVE, state["archive"])
        # An algorithm that fits its schedule to new limits cools again, and needs a whole stall's length for that.
        cools_again = has_new_limits and getattr(self.algorithm, "least_seconds", None) is not None
        if "stall" in state and not cools_again:
            self.budget.stall.restore(state["stall"])
        self.algorithm.start_time = time.time() - self.budget.elapsed
        if self.generations:
            self.seeds, self.budget.force_termination = (), state["has_converged"]
            self.budget.perc = (
                1.0 if state["has_converged"] else self.budget.spent(self.generations, self.algorithm.evaluator.n_eval)
            )

    @property
    def has_found(self) -> bool:
        """Whether the search would have a layout to return if it were interrupted now."""
        return bool(len(self.candidates())) or getattr(self.algorithm, "unfinished", None) is not None

    def candidates(self) -> Population:
        """Return the evaluated members of the archive, the optimum, the population and any unfinished generation."""
        kept = Population.merge(self.archive.members, self.algorithm.opt, self.algorithm.pop, self._pending)
        return Population.create(*(each for each in kept if "F" in each.evaluated))

    def best(self, most: int) -> Population:
        """Return up to `most` distinct individuals, best first. With several objectives, they span the front."""
        if len(self.archive.members):
            front = self.archive.members[non_dominated(self.archive.F)]
            return front[thinned(front.get("F"), most)]
        found = self.candidates()
        return Population.create(*list({each.X.tobytes(): each for each in found[best_first(found)]}.values())[:most])

    def effort(self) -> dict[str, int]:
        """Return the numbers of full and of incremental evaluations so far."""
        incremental = int(getattr(self.algorithm, "n_incremental", 0))
        return {
            "evaluations": int(self.algorithm.evaluator.n_eval) - incremental,
            "incremental_evaluations": incremental,
        }

    def _step(self, keep: CheckpointCallback | None) -> bool:
        """Run one generation. Return False if time ran out before it was complete."""
        least = getattr(self.algorithm, "least_seconds", None)
        needed = self._seconds_to_ask / 2 if least is None else least
        if self.generations > 1 and self.budget.remaining < needed:  # the first generation's times include loading
            return False
        before = self.state() if keep and least is None and self._seconds_per_generation > _SLOW else None
        began = working_clock()
        infills = self.algorithm.ask()
        self._seconds_to_ask = working_clock() - began
        if infills is not None:
            self._pending = Population.create(infills) if isinstance(infills, Individual) else infills
            self._prepare(self._pending)
            if not self._evaluate(self._pending, keep, before, may_stop=least is None):
                return False
            if self.problem.n_obj > 1:
                self.archive.add(self._pending)
        if not self.generations:  # the first generation only evaluates the starting layouts
            self.budget.begin_search()
        self.algorithm.tell(infills=infills)
        return True

    def _evaluate(
        self, asked: Population, keep: CheckpointCallback | None, before: State | None, may_stop: bool
    ) -> bool:
        """Evaluate a generation in slices. Return False if it `may_stop` early and time has run out.

        `before` is the state from which asking again gives the same individuals. With it, each slice is checkpointed.
        """
        # Slices of 2% of the time limit, up to a second; the first is small, to measure the pace.
        slice_seconds = min(0.02 * (self.budget.time_limit or 50), 1)
        shortest = min(CLOCK_TICK, slice_seconds / 4)  # a coarse clock may not have ticked
        done = 0
        while done < len(asked):
            if may_stop and self.budget.remaining <= 0 and (done or self.generations):
                return False
            if keep and before and done:
                keep(lambda evaluated=asked[:done]: before | {"scored": serialize(evaluated)})  # type: ignore[misc]
            affordable = min(slice_seconds / self._seconds_per_individual, len(asked))
            part = asked[done : done + max(int(affordable), thread_count())]
            began = time.monotonic()
            self.algorithm.evaluator.eval(self.problem, part, algorithm=self.algorithm)
            self._seconds_per_individual = max(time.monotonic() - began, shortest) / len(part)
            if not (done or self.generations):  # the first evaluation has loaded the kernels
                self.budget.begin_search()
            done += len(part)
        return True

    def _prepare(self, asked: Population) -> None:
        """Put the seeds into a new generation, and fill in the values that a checkpoint already holds."""
        replaced = asked[::-1][: len(asked) if self.problem.n_obj > 1 else max(len(asked) // 2, 8)]
        for individual, genes in zip(replaced, self.seeds, strict=False):
            individual.X = genes
        if self.problem.n_obj > 1 and len(others := self.seeds[len(replaced) :]):
            self.archive.add(self.algorithm.evaluator.eval(self.problem, Population.new(X=np.array(others))))
        for individual in asked if self._restored else ():
            if (known := self._restored.get(individual.X.tobytes())) is not None:
                individual.F, individual.G = known.F, known.G
                individual.evaluated.update("FGH")
                self.algorithm.evaluator.n_eval += 1
        self.seeds, self._restored = (), {}

    def _record(self, progress: Progress | None) -> None:
        """Count the latest generation toward the limit on a stall, and pass its row of the history to `progress`."""
        budget = self.budget
        if progress is None and budget.stall_generations is None:
            return
        row = self._row()
        if budget.stall_generations is not None:
            F = self.problem.objective_values([row[name] for name in self.problem.objective_names])
            budget.stall.update(np.array([row["violation"], *F, -row.get("hypervolume", 0.0)]))
            budget.perc = max(budget.perc, budget.stalled_share)
        if progress is not None:
            progress(min(budget.perc, 1.0), row)

    def _means(self) -> dict[str, float]:
        """Return each objective's mean over the feasible members of the population, by the name of its column."""
        feasible = [each.F for each in self.algorithm.pop if each.CV[0] <= 0]
        F = np.mean(feasible, axis=0) if feasible else np.full(self.problem.n_obj, np.nan)
        names = mean_columns(self.problem.objective_names)
        return dict(zip(names, self.problem.objective_values(F).tolist(), strict=True))

    def _row(self) -> dict[str, float]:
        """Return the history's row for the latest generation."""
        several = self.problem.n_obj > 1
        F, violation = (self.algorithm.pop if several else self.algorithm.opt).get("F", "CV")
        if len(self.archive.members):
            F, violation = self.archive.F, np.zeros(1)
        best = self.problem.objective_values(F.min(axis=0)) if violation.min() <= 0 else np.full(F.shape[1], np.nan)
        return {
            "generation": self.generations,
            **self.effort(),
            "seconds": round(self.budget.elapsed, 3),
            "population": len(self.algorithm.pop),
            "violation": float(violation.min()),
            **dict(zip(self.problem.objective_names, best.tolist(), strict=True)),
            **({"hypervolume": self.archive.hypervolume} if several else {}),
            **getattr(self.algorithm, "record", {}),
            **self._means(),
        }
