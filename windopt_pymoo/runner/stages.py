"""The sequence of searches in one `solve`.

Up to three stages come before the main search: the optimum of each scenario, seeds for a Pareto front, and an early
search if the cables' coupling is "late". A resumed run goes through the same stages. Each has a label, under which the
stage log (`_journal`) keeps what it found or decided.
"""

import copy
import math
import time
import zlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms import scenario_optima
from windopt_pymoo.algorithms.annealing.annealer import usual_search
from windopt_pymoo.algorithms.driver import Driver, Progress
from windopt_pymoo.algorithms.front import MOST_POINTS
from windopt_pymoo.algorithms.front_sweep import FrontSweep
from windopt_pymoo.algorithms.history import History
from windopt_pymoo.algorithms.state import State
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.errors import note
from windopt_pymoo.incremental.bursts import model_for_bursts
from windopt_pymoo.metrics.expressions import Constraint
from windopt_pymoo.metrics.spec import Objective
from windopt_pymoo.problems.base import has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.variants import varied
from windopt_pymoo.runner.behaviour import changes_among_winners, changes_since_checkpoint
from windopt_pymoo.runner.checkpoint import Checkpoints
from windopt_pymoo.runner.timing import Timesheet
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.termination.budget import Budget, Limits

Genes = list[GeneArray]
T = TypeVar("T")

_IDEALS, _SEEDING, _EARLY = 0.5, 0.4, 0.6  # the fraction of the remaining budget for each of those stages
_ENDS, _SWEEP = 0.1, 0.75  # in place of `_SEEDING`, for the ends of a front and for a sweep between them
_INNER_POINTS = 6  # the most seeds between the ends of a front
_SHORT = 6  # the generations of a short search, if there is no time limit
_SHORTEST = 0.15  # the least seconds in which a short search is useful, under a time limit
_FEWEST_EVALUATIONS = 200  # the least evaluations in which a short search is useful
_EXTRA = 0.05  # the fraction of a limit in evaluations for a short search that follows the main one
_CARRIED = 50  # the most layouts that a stage with one objective passes on to the next


class Stages:
    """Runs searches under one budget, and adds up their effort. After Ctrl-C, later ones only evaluate their seeds."""

    def __init__(self, budget: Budget, seed: int, progress: Progress | None, checkpoints: Checkpoints | None) -> None:
        self.budget, self.seed = budget, seed
        self._progress, self._checkpoints = progress, checkpoints
        self._stop = checkpoints.stop if checkpoints else None
        self._saved: State = checkpoints.saved["run"] if checkpoints and checkpoints.saved else {}
        self.history, self._journal = History(self._saved.get("history")), dict(self._saved.get("journal", {}))
        self.effort = dict(self._saved.get("effort", {"evaluations": 0, "incremental_evaluations": 0}))
        self.stop_reason = ""
        self.timesheet = Timesheet(budget)
        self.is_resumed = bool(self._saved)

    @property
    def is_interrupted(self) -> bool:
        """Whether Ctrl-C or SIGTERM has ended a search, or has come since the last one."""
        return self.stop_reason == "interrupted" or bool(self._stop and self._stop.is_set())

    @property
    def has_reached_limits(self) -> bool:
        """Whether a resumed run had reached one of its present limits at its checkpoint."""
        if not (self._checkpoints and self.is_resumed):
            return False
        stage = self._saved["stage"]
        evaluations = self._evaluations + stage["search"]["algorithm"]["evaluations"]
        if self.budget.spent(len(self.history), evaluations) >= 1:
            return True
        if stage["label"] != "main" or self._checkpoints.has_new_limits or "stall" not in stage["search"]:
            return False
        return bool(stage["search"]["stall"]["longest"] >= self.budget.stall_generations)

    def with_ideals(self, problem: LayoutProblem) -> LayoutProblem:
        """Return the problem with the scenario optima that its regrets need, searching for them if necessary."""
        if not problem.prepared.spec.open_regrets:
            return problem
        until = time.monotonic() + _IDEALS * self.budget.remaining
        last_evaluation = _IDEALS * (self.budget.evaluations or math.inf)
        affordable = min(_IDEALS * self.budget.remaining, last_evaluation / _FEWEST_EVALUATIONS)
        most = self._decided("ideals", int(np.clip(affordable, 4, scenario_optima.MOST_SEARCHES)))

        def run(single: LayoutProblem, label: str, left: int, seeds: Genes) -> GeneArray:
            seconds = max((until - time.monotonic()) / left, 0.01 * self._limit)
            evaluations = (last_evaluation - self._evaluations) / left
            if label not in self._journal and evaluations < _FEWEST_EVALUATIONS:
                note("there were few evaluations to search for each scenario's best, so the regret may be far too low")
            found = self.short(label, single, seconds, seeds, scenario_optima.GENERATIONS, evaluations)
            if self._limit and self._journal[label]["generations"] < _SHORT:
                note("there was little time to search for each scenario's best, so the regret may be far too low")
            return found

        spec = scenario_optima.with_scenario_optima(problem, run, most)
        return varied(problem, objectives=spec.objectives, constraints=spec.constraints)

    def search(self, problem: LayoutProblem, algorithm: Algorithm, seed_front: bool) -> Driver:
        """Run the main search, after the seeding of a front and the early search if those are needed."""
        cables, left = problem.model.cables, self.budget.generations
        is_late = self._decided("is late", cables is not None and cables.coupling == "late" and left != 1)
        first = varied(problem, "stand_in") if is_late else problem
        seeds = self._front_seeds(first) if seed_front and problem.n_obj > 1 and not has_own_evaluation(problem) else []
        if is_late:
            early = copy.deepcopy(algorithm)
            early.callback = algorithm.callback
            limits = self._part(_EARLY, left and math.floor(_EARLY * left))
            seeds = self._once("early", lambda: self._run("early", first, early, limits, self.seed, seeds, True))
            left = left and left - self._journal["early"]["generations"]
        own = self._part(1, left) if is_late or self.stop_reason == "interrupted" else None
        search = self._run("main", problem, algorithm, own, self.seed, seeds, True)
        self._checkpoints = None  # the remaining steps are short, so a resumed run repeats them
        return search

    def short(
        self,
        label: str,
        problem: LayoutProblem,
        seconds: float,
        seeds: Genes,
        most: int = _SHORT,
        evaluations: float | None = None,
    ) -> GeneArray:
        """Return the best genes of a short annealing run that is not recorded in the history.

        It lasts `seconds` if the whole run has a time limit, and `most` generations otherwise. If the whole run has a
        limit in evaluations, it also ends after `evaluations`, by default a twentieth of that limit.
        """
        limits = Limits(generations=most) if self.budget.time_limit is None else Limits(seconds)
        if self.budget.evaluations is not None:
            evaluations = _EXTRA * self.budget.evaluations if evaluations is None else evaluations
            limits = limits._replace(evaluations=max(int(evaluations), 1))
        seed = int(np.random.default_rng([self.seed, zlib.crc32(label.encode())]).integers(2**63))
        algorithm = usual_search(problem, chains=2)
        return self._once(label, lambda: self._run(label, problem, algorithm, limits, seed, seeds, False))[0]

    def add_to_last_generation(self, evaluations: int, values: dict[str, float]) -> None:
        """Count the full evaluations of a step after the search, and record the objectives that it reached."""
        self.effort["evaluations"] += evaluations
        self.history.amend(values | self.effort | {"seconds": round(self.budget.elapsed, 3)})

    def _front_seeds(self, problem: LayoutProblem) -> Genes:
        """Return genes that seed a Pareto front. First each objective is optimised alone, which gives its ends.

        A `FrontSweep` then traces the front between them. Where that cannot run, the ε-constraint method finds a few
        points: the first objective is optimised with another one constrained to levels between the ends.
        """
        objectives, found = problem.prepared.spec.objectives, Genes()
        model = None if "inner points" in self._journal else model_for_bursts(problem.prepared)
        share = _SEEDING if model is None else _ENDS
        whole = self.budget.remaining
        until, affordable = time.monotonic() + share * whole, share * whole / _SHORTEST - len(objectives)
        useful = 10 * _FEWEST_EVALUATIONS * len(objectives)
        evaluations = max(share * self._evaluations_left, min(_SEEDING * self._evaluations_left, useful))
        if evaluations < math.inf:
            evaluations = self._decided("evaluations for seeds", evaluations)
        if evaluations < _FEWEST_EVALUATIONS * len(objectives):
            return found
        affordable = min(affordable, evaluations / _FEWEST_EVALUATIONS - len(objectives))
        inner = self._decided("inner points", int(np.clip(affordable, 0, _INNER_POINTS))) if model is None else 0
        runs = len(objectives) + inner

        def best(objective: Objective, *limits: Constraint) -> None:
            single = varied(problem, objectives=(objective,), constraints=(*problem.prepared.spec.constraints, *limits))
            seconds = max((until - time.monotonic()) / (runs - len(found)), 0.5 * share * whole / runs, 1e-3)
            label = f"seed {len(found)}"
            allowed = min(evaluations / runs, self._evaluations_left)
            genes = self.short(label, single, seconds, [], evaluations=allowed)
            if not found and self._journal[label]["generations"] < _SHORT:  # its time went on loading the kernels
                genes = self.short(f"{label} again", single, seconds, [genes], evaluations=allowed)
            found.append(genes)

        for objective in objectives:
            best(objective)
        if model is not None:
            return self._swept(problem, FrontSweep(model, np.array(found)))
        if not inner:
            return found
        ends = problem.evaluate(np.array(found), return_values_of=["F"])
        self.effort["evaluations"] += 0 if "inner seed 0" in self._journal else len(ends)  # counted once, if resumed
        for point in range(inner):
            other, part = 1 + point % (len(objectives) - 1), (point + 1) / (inner + 1)
            level = float(ends[other, other] + part * (ends[0, other] - ends[other, other]))
            if self._decided(f"inner seed {point}", self.budget.remaining >= 0.4 * whole):
                best(objectives[0], objectives[other].sign * objectives[other].expression <= level)
        return found

    def _swept(self, problem: LayoutProblem, sweep: FrontSweep) -> Genes:
        """Run a sweep. Its generations join the history, unless the user's limits count generations."""
        limits = self._part(_SWEEP, None)._replace(stall_generations=None)
        has_history = self.budget.generations is None and self.budget.stall_generations is None
        began = working_clock()
        genes = self._once("sweep", lambda: self._run("sweep", problem, sweep, limits, self.seed, [], has_history))
        self.budget.earlier_search += working_clock() - began
        return genes

    @property
    def _limit(self) -> float:
        return self.budget.time_limit or 0.0

    @property
    def _evaluations(self) -> int:
        """The full and incremental evaluations of the stages that have ended."""
        return sum(self.effort.values())

    @property
    def _evaluations_left(self) -> float:
        return (self.budget.evaluations or math.inf) - self._evaluations

    def _part(self, share: float, generations: int | None) -> Limits:
        """Return the limits of a stage that gets a fraction of the remaining time and evaluations."""
        seconds = None if self.budget.time_limit is None else max(share * self.budget.remaining, 1e-3)
        generations = None if generations is None else max(generations, 1)
        evaluations = None if self.budget.evaluations is None else max(int(share * self._evaluations_left), 1)
        return Limits(seconds, generations, evaluations, self.budget.stall_generations)

    def _decided(self, label: str, choice: T) -> T:
        """Log a decision and return it. A resumed run gets the logged decision instead."""
        return self._journal.setdefault(label, choice)

    def _once(self, label: str, run: Callable[[], Driver]) -> Genes:
        """Return the genes of a stage's best layouts. The stage is run only if the log does not have them yet."""
        if label not in self._journal:
            search = run()
            best = search.best(_CARRIED if search.problem.n_obj == 1 else 2 * MOST_POINTS)
            self._journal[label] = {"genes": best.get("X"), "generations": search.generations}
        return list(self._journal[label]["genes"])

    def _run(
        self,
        label: str,
        problem: LayoutProblem,
        algorithm: Algorithm,
        limits: Limits | None,
        seed: int,
        seeds: Genes,
        has_history: bool,
    ) -> Driver:
        """Run or resume one stage under its own `limits`, or under the whole budget if they are None."""
        saved = self._saved["stage"] if self._saved.get("stage", {}).get("label") == label else None
        has_new_limits = bool(self._checkpoints and self._checkpoints.has_new_limits)
        if self.stop_reason == "interrupted":
            limits, saved, self._checkpoints = Limits(generations=1), None, None
        elif saved and limits and limits.time_limit:
            seconds = limits.time_limit + saved["seconds"] if label == "main" or has_new_limits else saved["limit"]
            limits = limits._replace(time_limit=seconds)
        carried = saved["seconds"] if saved else 0.0
        self.budget.earlier_evaluations = self._evaluations
        budget = Budget(*limits, carried=carried) if limits else self.budget
        search = Driver(problem, algorithm, budget, seed, seeds)
        if has_history and "box" in self._journal:  # so that the hypervolumes of all stages compare
            search.archive.ideal, search.archive.reference = self._journal["box"]
        if saved and self._checkpoints:
            self._checkpoints.refuse_values(changes_since_checkpoint(problem, saved["search"]))
            search.restore(saved["search"], has_new_limits)

        def record(share: float, row: dict[str, float]) -> None:
            row |= {name: row[name] + spent for name, spent in self.effort.items()}
            row = row | {"generation": len(self.history) + 1, "seconds": round(self.budget.elapsed, 3)}
            self.history.append(row)
            if self._progress is not None:
                spent = self.budget.spent(len(self.history), algorithm.evaluator.n_eval)
                stalled = budget.stalled_share if label == "main" else 0.0
                self._progress(min(max(spent, stalled), 1.0), row)

        def checkpoint(state: Callable[[], State], is_last: bool = False) -> None:
            is_asked = not is_last and bool(self._checkpoints and self._checkpoints.stop.is_set()) and search.has_found
            if self._checkpoints and (is_last or is_asked or self._checkpoints.is_due):
                run = {
                    "journal": self._journal,
                    "effort": self.effort,
                    "history": self.history.columns(),
                    "stage": {"label": label, "limit": budget.time_limit, "seconds": budget.elapsed, "search": state()},
                }
                self._checkpoints.write(run, self.budget.elapsed)
            if is_asked:
                raise KeyboardInterrupt

        reason = search.run(record if has_history else None, checkpoint if self._checkpoints else None)
        if saved and self._checkpoints:
            self._checkpoints.refuse_values(changes_among_winners(search, saved["search"]))
        if has_history and search.archive.reference is not None:
            self._journal["box"] = [search.archive.ideal, search.archive.reference]
        if label == "main" and reason != "interrupted":
            checkpoint(search.state, is_last=True)
        if reason == "interrupted" or (has_history and self.stop_reason != "interrupted"):
            self.stop_reason = reason
        self.effort = {name: spent + search.effort()[name] for name, spent in self.effort.items()}
        return search
