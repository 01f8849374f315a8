"""Finds out whether the moves of a problem can be evaluated incrementally."""

from windopt_pymoo.incremental.linearizer import NotIncremental
from windopt_pymoo.incremental.lowering import whole_layouts_clause
from windopt_pymoo.incremental.model import IncrementalModel, Translator
from windopt_pymoo.problems.base import BaseLayoutProblem, find_scenario_optima, has_own_evaluation


def incremental_model_of(problem: BaseLayoutProblem) -> IncrementalModel | None:
    """Build the model of a problem, or return None if moves must be evaluated in full."""
    if has_own_evaluation(problem):
        return None
    find_scenario_optima(problem)
    try:
        return IncrementalModel(problem.prepared)
    except NotIncremental:
        return None


def slow_moves_note(problem: BaseLayoutProblem, consequence: str) -> str | None:
    """Return a note if the problem's moves are slow. `consequence` says what follows if none can be incremental."""
    if has_own_evaluation(problem):
        return f"{type(problem).__name__} has an evaluation of its own, which needs whole layouts, so {consequence}"
    find_scenario_optima(problem)
    try:
        black_boxes = [each.term for each in Translator(problem.prepared).first().black_boxes]
    except NotIncremental as cause:
        return f"{cause}, so {consequence}"
    if not black_boxes:
        return None
    return (
        f"{whole_layouts_clause(black_boxes)}, so every promising move waits for an evaluation in Python, which is "
        "slow. A turbine_sum, or a pair_sum that depends only on the offset between two turbines, keeps the full speed"
    )
