"""The points of a Pareto front, taken from any kind of result, for a figure."""

from typing import NamedTuple

import numpy as np
from pymoo.core.result import Result as PymooResult

from windopt_pymoo.algorithms.front import compromise
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.report.records import JsonObject, SearchResult


class FrontPoints(NamedTuple):
    """A front with the natural signs of its objectives. `values` has the axes [point, objective]."""

    names: list[str]
    senses: list[str]
    values: Floats
    compromise: list[float]
    start: list[float] | None


def front_points(result: SearchResult | PymooResult) -> FrontPoints:
    """Return the front of a `Result`, a `SavedResult` or a pymoo result. Raise `InputError` if it has none."""
    if isinstance(result, PymooResult):
        return _of_pymoo_result(result)
    if not hasattr(result, "front"):
        raise InputError(f"a front is drawn from a result of solve or of minimize, not from a {type(result).__name__}")
    saved: JsonObject | None = getattr(result, "summary", None)
    if saved:
        names, senses = saved["objective_names"], saved["objective_senses"]
        start = saved["start"] and saved["start"]["objectives"]
    else:
        names, senses = _objectives_of(result.problem)
        start = result.start and result.start[1]
    _require_several(len(names))
    values = np.array([objectives for _, objectives in result.front])
    return FrontPoints(names, senses, values, result.objectives, start)


def _of_pymoo_result(result: PymooResult) -> FrontPoints:
    """Return the feasible optima of a pymoo result. Those of any other problem than a layout's are its plain `F`."""
    problem = result.problem
    _require_several(problem.n_obj)
    optima = () if result.opt is None else result.opt
    F = np.array([each.F for each in optima if each.CV[0] <= 0])
    if not len(F):
        raise InputError("the result has no feasible point, so there is no front. Search longer, or relax a constraint")
    if isinstance(problem, BaseLayoutProblem):
        names, senses = _objectives_of(problem)
        values = problem.objective_values(F)
    else:
        names = [f"f{number}" for number in range(1, problem.n_obj + 1)]
        senses = ["minimize"] * problem.n_obj
        values = F
    return FrontPoints(names, senses, values, values[compromise(F)].tolist(), None)


def _objectives_of(problem: BaseLayoutProblem) -> tuple[list[str], list[str]]:
    """Return the names of a problem's objectives, and whether each is to "maximize" or to "minimize"."""
    return problem.objective_names, [each.sense for each in problem.prepared.spec.objectives]


def _require_several(n_objectives: int) -> None:
    if n_objectives < 2:
        raise InputError("a front needs at least two objectives")
