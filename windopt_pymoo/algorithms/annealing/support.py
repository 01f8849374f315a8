"""Finds out whether the moves of a problem can be evaluated incrementally."""

from windopt_pymoo.incremental.linearizer import NotIncremental
from windopt_pymoo.incremental.model import IncrementalModel, first_lowering
from windopt_pymoo.problems.base import BaseLayoutProblem, find_scenario_optima, has_own_evaluation


def incremental_model_of(problem: BaseLayoutProblem) -> IncrementalModel | None:
    """Build the model of a problem, or return None if moves must be evaluated in full. `obstacle` says why."""
    return None if obstacle(problem) else IncrementalModel(problem.prepared)


def obstacle(problem: BaseLayoutProblem) -> str | None:
    """Return a clause that says why a problem's moves cannot be evaluated incrementally, or None if they can."""
    if has_own_evaluation(problem):
        return f"{type(problem).__name__} has an evaluation of its own, which needs whole layouts"
    find_scenario_optima(problem)
    try:
        first_lowering(problem.prepared)
    except NotIncremental as cause:
        return str(cause)
    return None
