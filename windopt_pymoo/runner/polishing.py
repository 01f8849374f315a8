"""The continuous polish that follows a search: whether it runs, its budget, and the layout that it offers."""

import importlib
import math
import time

import numpy as np
from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms.annealing.annealer import Annealer
from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.algorithms.polish import Polish
from windopt_pymoo.core.checks import check_flag
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.fixed_turbines import with_fixed_ids
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.metrics.costs import nodes_of_own_items
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.terms import Term
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.problems.base import has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.runner.stages import Stages
from windopt_pymoo.space.design_space import canonical, counts
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.prepared import PreparedProblem
from windopt_pymoo.termination.budget import Budget

_FREE_CELL = 1.0  # m; cells of at most this size stand for free positions, and the polish may leave them
_COARSEST_CELL = 0.15  # rotor diameters; rounding to larger cells would undo the polish
_MOST_TURBINES = 150  # one derivative takes four evaluations for each turbine
_TIME_SHARE, _SHORTEST_LIMIT = 0.05, 3.0  # of a time limit; the least limit in s that gets a polish by default
_GENERATIONS_PER_ITERATION, _MOST_ITERATIONS = 5, 50  # if there is no time limit
_ROUNDINGS = 16  # random ways back onto the cells


def wants_polish(problem: LayoutProblem, algorithm: Algorithm, budget: Budget, asked: bool | None) -> bool:
    """Return whether a run ends with the polish. Raise `InputError` if that was `asked` for and is impossible."""
    obstacle = _obstacle(problem, budget)
    if asked is None:
        is_affordable = problem.prepared.space.limits.n_max <= _MOST_TURBINES
        is_affordable &= (budget.time_limit or math.inf) >= _SHORTEST_LIMIT
        is_affordable &= problem.model.energy_model is None and not _has_plain_metric(problem)
        return isinstance(algorithm, Annealer) and is_affordable and obstacle is None
    if check_flag("polish", asked) and obstacle:
        raise InputError(f"the polish cannot run, because {obstacle}. Leave polish out")
    return asked


def _has_plain_metric(problem: LayoutProblem) -> bool:
    """Return whether a user's function of whole layouts counts. It may be slow, and need not be smooth."""
    nodes = [*problem.prepared.spec.nodes, *nodes_of_own_items(problem.model)]
    return any(isinstance(node, Metric) and not node.built_in and not isinstance(node, Term) for node in nodes)


def _obstacle(problem: LayoutProblem, budget: Budget) -> str | None:
    spec, lattice = problem.prepared.spec, problem.prepared.space.lattice
    diameter = min(turbine.diameter for turbine in problem.model.turbines)
    obstacles = {
        "the problem has several objectives": problem.n_obj > 1,
        "the turbines must keep to a pattern": spec.pattern,
        "the turbines must keep to listed positions": lattice.is_listed,
        "the cells are too large for small shifts": lattice.cell > max(_COARSEST_CELL * diameter, _FREE_CELL),
        "the problem has an evaluation of its own, which needs genes": has_own_evaluation(problem),
        "the search takes all of a limit in evaluations": budget.evaluations,
    }
    return next((cause for cause, applies in obstacles.items() if applies), None)


class Polisher:
    """Polishes the best layout of a search. It is created before the search, so that it can reserve its time."""

    def __init__(self, problem: LayoutProblem, stages: Stages) -> None:
        self._problem, self._stages = problem, stages
        self._seconds = _TIME_SHARE * (stages.budget.time_limit or math.inf)
        if stages.budget.time_limit is not None:
            stages.budget.reserve += self._seconds
            importlib.import_module("scipy.optimize")  # now, since that may take longer than the reserve

    def layouts(self, search: Driver) -> list[Layout]:
        """Return the polished layout if it beats the search's best, and otherwise none."""
        problem, stages, best = self._problem, self._stages, search.best(1)[0]
        prepared, slots = problem.prepared, slots_of(problem, best.X)
        iterations = math.inf
        if stages.stop_reason != "time_limit":
            iterations = min(len(stages.history) // _GENERATIONS_PER_ITERATION, _MOST_ITERATIONS)
        if best.CV[0] > 0 or not counts(slots)[0] or not iterations or not stages.history or stages.is_interrupted:
            return []
        polish = Polish(prepared, prepared.space.placed(slots))
        deadline = time.monotonic() + self._seconds
        try:
            polish.run(iterations, should_stop=lambda: stages.is_interrupted or time.monotonic() > deadline)
        except KeyboardInterrupt:
            stages.stop_reason = "interrupted"
        if stages.is_interrupted:
            stages.stop_reason = "interrupted"
        placed, objective, evaluations = polish.best, polish.objective, polish.evaluations
        if objective < best.F[0] and prepared.space.lattice.cell > _FREE_CELL:
            placed, objective = _on_cells(prepared, placed, slots, np.random.default_rng(stages.seed))
            evaluations += _ROUNDINGS
        value = float(problem.objective_values([min(objective, best.F[0])])[0])
        stages.add_to_last_generation(evaluations, {problem.objective_names[0]: value})
        if objective >= best.F[0]:
            return []
        return [with_fixed_ids(placed.behind(prepared.fixed).layout(0, problem.model.turbines), prepared.spec.fixed)]


def _on_cells(
    problem: PreparedProblem, placed: LayoutBatch, original: Ints, generator: np.random.Generator
) -> tuple[LayoutBatch, float]:
    """Return the best of some feasible roundings of the polished `original` to the cells, and its value of F."""
    space, count = problem.space, int(placed.count[0])
    shifts = generator.uniform(-0.5, 0.5, (2, _ROUNDINGS, count)) * space.lattice.cell
    shifts[:, 0] = 0  # the first one is the nearest
    proposed = np.repeat(original[:, :count], _ROUNDINGS, axis=0)
    proposed[..., :2] = space.lattice.snap(placed.x + shifts[0], placed.y + shifts[1])
    slots = canonical(space.repaired(proposed, generator))
    F, G = problem.evaluate(slots)
    objectives = np.where((G <= 0).all(axis=1), F[:, 0], math.inf)
    return space.placed(slots[[objectives.argmin()]]), float(objectives.min())
