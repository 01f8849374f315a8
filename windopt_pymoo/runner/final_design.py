"""Turns a search's best layouts into final designs, with their roads, cables, objectives and constraints."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.algorithms.front import MOST_POINTS, non_dominated, thinned
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.compiled.threads import thread_count
from windopt_pymoo.errors import note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.turbine_ids import named_after
from windopt_pymoo.metrics.constraints import constraint_values
from windopt_pymoo.metrics.expressions import Constraint, numbers_of
from windopt_pymoo.model.user_metrics import Farm
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.plant.balance import BalanceOfPlant
from windopt_pymoo.plant.cables.design import work_of
from windopt_pymoo.problems.base import assess, has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.variants import varied
from windopt_pymoo.runner.saved import Design
from windopt_pymoo.runner.stages import Stages
from windopt_pymoo.space.design_space import counts
from windopt_pymoo.termination.pace import CLOCK_TICK

_SAMPLE = 20  # turbines in the small farm that is used to time the final design
_MOST_RESERVED = 0.35  # the largest fraction of a time limit that is kept for the final designs
_FINAL_OVER_ESTIMATE = 2.0  # the time of a final evaluation without its design, over that of one in the search
_FEWEST_POINTS = 10  # this many points of a front get a final design even if time has run out
_MOST_PER_THREAD, _MOST_AT_ONCE = 8, 128  # limits on the layouts that are designed together; the cache must hold them
_RETRIES, _RETRY_SHARE = 3, 0.05  # searches to restore feasibility, and the fraction of the time limit for each


def design_of(problem: LayoutProblem, layout: Layout) -> tuple[Design, list[str]]:
    """Return a layout's `Design` with its final objectives, and a description of each constraint that it violates."""
    evaluation = Evaluation.of(problem.model, layout)
    objectives, violations = assess(problem, evaluation)
    return Design(Farm(evaluation, 0).layout, objectives), violations


def starting_design(problem: LayoutProblem, start: Layout) -> tuple[Design, list[str]]:
    """Return `design_of` the start. If the problem's own evaluation needs genes, the start is moved to the cells."""
    design, violations = design_of(problem, start)
    if violations or not has_own_evaluation(problem):
        return design, violations
    on_cells = problem.decode(problem.encode(start))
    if sorted(zip(on_cells.x, on_cells.y, strict=True)) == sorted(zip(start.x, start.y, strict=True)):
        return design, violations
    note(f"{type(problem).__name__} evaluates genes itself, so the starting layout is moved to the nearest cells")
    return design_of(problem, named_after(on_cells, start))


class Finisher:
    """Makes the final designs. It is created before the search, so that it can reserve time for them."""

    def __init__(self, problem: LayoutProblem, stages: Stages, has_polish: bool = False) -> None:
        self.problem, self.stages = problem, stages
        self._reserved = math.inf
        self.fault = ""  # why no final design was feasible, although its estimate was
        plant, budget = problem.model.prepared.plant, stages.budget
        self._has_networks = bool(plant.roads or plant.cables)
        if not self._has_networks or budget.time_limit is None:
            return
        space = problem.prepared.space
        farm = space.farms(space.repaired(space.fallback_layout, np.random.default_rng(stages.seed), wanted=_SAMPLE))
        sample = farm.only(np.arange(farm.x.shape[1]) < _SAMPLE)
        for _ in range(min(problem.n_obj, 2)):  # for a front, time a second pass, since the first also loads kernels
            began = working_clock()
            BalanceOfPlant(plant.roads, plant.cables).faults(sample)  # a new object has no cached designs
        usual = space.limits.n_max if problem.n_obj == 1 else (space.limits.n_min + 3 * space.limits.n_max) // 4
        usual += space.n_fixed
        size = int(sample.count[0])
        sample_seconds = working_clock() - began or CLOCK_TICK / 2  # a coarse clock may not have ticked
        each = sample_seconds * (work_of(usual) / work_of(size) if plant.cables else usual / size)
        if problem.n_obj > 1:  # where the roads are quick to design, a point's evaluation takes most of the time
            each += _evaluation_seconds(problem, usual - space.n_fixed)
        designs = 1 + has_polish if problem.n_obj == 1 else MOST_POINTS
        self._reserved = min(designs * each, _MOST_RESERVED * budget.time_limit)
        budget.reserve += self._reserved

    def designs(self, search: Driver, polished: Sequence[Layout] = ()) -> tuple[list[Design], Layout]:
        """Return the feasible designs among a search's best and any `polished` layouts.

        The second value is a layout that is feasible, or came nearest to it.
        """
        problem, found = self.problem, search.candidates()
        X, F, violation = found.get("X", "F", "CV")
        feasible = np.flatnonzero(violation[:, 0] <= 0)
        rows = feasible[non_dominated(F[feasible])]
        rows = rows[thinned(F[rows], MOST_POINTS, counts(slots_of(problem, X))[rows])]
        if not len(rows):
            return [], problem.decode(X[violation.argmin()])
        if not self._has_networks or has_own_evaluation(problem):
            designs = [Design(problem.decode(X[i]), problem.objective_values(F[i]).tolist()) for i in rows]
            designs += [design for design, broken in (design_of(problem, each) for each in polished) if not broken]
            return designs, designs[0].layout
        finished = self._finalized([*(problem.decode(X[i]) for i in rows), *polished])
        if designs := [design for design, broken in finished if not broken]:
            return designs, designs[0].layout
        design, violations = finished[0]
        restored, nearest = self._restore_feasibility(design)
        self.fault = "" if restored else violations[0]
        return restored, nearest

    def _finalized(self, layouts: list[Layout]) -> list[tuple[Design, list[str]]]:
        """Return `design_of` each layout. Once time is out, or after Ctrl-C, only the first few are designed."""
        prepared, began = self.problem.model.prepared, working_clock()
        finished: list[tuple[Design, list[str]]] = []
        seconds, count = self._seconds_allowed(), _FEWEST_POINTS
        try:
            while group := layouts[len(finished) : len(finished) + count]:
                prepared.plant.design_ahead([prepared.batch_of([layout]) for layout in group])
                for layout in group:  # on this thread alone, because it may call a user's functions
                    finished.append(design_of(self.problem, layout))
                if self.stages.stop_reason == "interrupted":
                    break
                count = _next_count(len(finished), working_clock() - began, seconds)
        except KeyboardInterrupt:
            self.stages.stop_reason = "interrupted"
        finished = finished or [design_of(self.problem, layouts[0])]
        left_out = len(layouts) - len(finished)
        if left_out and self.stages.stop_reason != "interrupted":
            note(
                f"the time ran out before all roads and cables were designed, so {left_out} of the front's "
                f"{len(layouts)} points are left out. To keep them, give a longer time limit, or only a limit in "
                "generations"
            )
        return finished

    def _seconds_allowed(self) -> float:
        """Return the time for the final designs: what was reserved for them, and any that the search has left over."""
        budget = self.stages.budget
        if budget.time_limit is None:
            return math.inf
        unused = max(budget.time_limit - budget.reserve - budget.elapsed, 0.0)
        return min(self._reserved + unused, _MOST_RESERVED * budget.time_limit)

    def _restore_feasibility(self, design: Design) -> tuple[list[Design], Layout]:
        """Restore feasibility by short searches, with constraints tightened by the gap between estimate and design."""
        problem, spec = self.problem, self.problem.prepared.spec
        margins = np.zeros(len(spec.constraints))
        for attempt in range(1, _RETRIES + 1):
            genes, final = problem.encode(design.layout), Evaluation.of(problem.model, design.layout)
            estimate = problem.prepared.evaluation(slots_of(problem, genes))
            for i, limit in enumerate(spec.constraints):
                if limit.relation != "==" and (constraint_values(limit, final) > 0).any():
                    margins[i] = _gap(limit, final, estimate) * 1.1**attempt
            limits = [replace(c, left=c.left + m) for c, m in zip(spec.constraints, margins, strict=True)]
            single = varied(problem, objectives=spec.objectives[:1], constraints=tuple(limits))
            seconds = _RETRY_SHARE * (self.stages.budget.time_limit or 0)
            design, broken = design_of(
                problem, problem.decode(self.stages.short(f"mend {attempt}", single, seconds, [genes]))
            )
            if not broken:
                return [design], design.layout
        return [], design.layout


def _next_count(done: int, spent: float, allowed: float) -> int:
    """Return how many layouts to design next, if `done` layouts took `spent` of the `allowed` seconds.

    A group is meant to take at most half of the time that is left, because some layouts take longer than others.
    """
    affordable = (allowed - spent) * done / max(spent, CLOCK_TICK)
    if affordable < 1:
        return 0
    return math.ceil(min(affordable / 2, _MOST_PER_THREAD * thread_count(), _MOST_AT_ONCE))


def _evaluation_seconds(problem: LayoutProblem, count: int) -> float:
    """Return about how long the objectives and violations of one layout with this many turbines take."""
    space = problem.prepared.space
    slots = space.repaired(space.fallback_layout, np.random.default_rng(0), wanted=count)
    for _ in range(2):  # the first pass loads kernels
        began = working_clock()
        problem.prepared.evaluate(slots)
    return _FINAL_OVER_ESTIMATE * (working_clock() - began)


def _gap(limit: Constraint, final: Evaluation, estimate: Evaluation) -> float:
    """Return what the final design adds to a constraint's left side less its right, in the element that is worst."""
    gaps = np.subtract(*(numbers_of(limit.left - limit.right, each) for each in (final, estimate)))
    return float(np.nan_to_num(gaps).flat[constraint_values(limit, final).argmax()])
