"""`solve`: a search with sensible defaults, whose result is exact and never worse than its start."""

import secrets

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from windopt_pymoo.algorithms.budget import Budget
from windopt_pymoo.algorithms.driver import Progress, Search
from windopt_pymoo.errors import InputError, NoFeasibleLayout, note
from windopt_pymoo.farm.checks import Floats, whole
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.problems.batch import Batch
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.studies.algorithms import choose
from windopt_pymoo.studies.result import Design, Result

DEFAULT_TIME_LIMIT = 60.0


def solve(
    problem: LayoutProblem,
    algorithm: str | Algorithm | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Search for the best layout.

    Parameters
    ----------
    problem : LayoutProblem
        If its `start` is feasible, the result is no worse.
    algorithm : str or pymoo Algorithm, optional
        A name, or an object, which is copied. By default the best for the problem.
    time_limit : float, optional
        In seconds. With no limit of either kind, 60.
    generations : int, optional
        With this limit alone, one seed always gives the same result.
    seed : int, optional
        By default the algorithm's own, or else a new one, which the result records.
    progress : callable, optional
        Called after each generation with the share of the budget that is spent, and the new row of the history.

    Raises
    ------
    NoFeasibleLayout
        With the violations of the layout that came nearest.
    """
    return solve_within(problem, algorithm, budget_of(time_limit, generations), seed, progress)


def budget_of(time_limit: float | None, generations: int | None, started: float | None = None) -> Budget:
    """The budget of some limits, or the default one."""
    limit = DEFAULT_TIME_LIMIT if time_limit is None and generations is None else time_limit
    return Budget(limit, generations, started)


def solve_within(
    problem: LayoutProblem,
    algorithm: str | Algorithm | None,
    budget: Budget,
    seed: int | None,
    progress: Progress | None,
) -> Result:
    """`solve`, under a budget whose clock may be running already."""
    if not isinstance(problem, LayoutProblem):
        raise InputError(f"solve takes a LayoutProblem, such as study.problem, not a {type(problem).__name__}")
    name, chosen = choose(problem, algorithm)
    seed = chosen.seed if seed is None else seed
    seed = secrets.randbelow(2**31) if seed is None else whole("seed", seed, at_least=0)
    search = Search(problem, chosen, budget, seed)
    start, start_violations = None, []
    if problem.start is not None:
        began, batch = budget.elapsed, Batch.of(problem.model, problem.start)
        start, start_violations = _design(problem, batch), problem._brief.violations(batch)
        budget.reserve += min(budget.elapsed - began, 0.03 * (budget.time_limit or 0))  # the result needs as long
    if start_violations:
        note(f"the starting layout is not feasible, so it only seeds the search: {start_violations[0]}")

    stop_reason = search.run(progress)

    X, F, violation = search.candidates().get("X", "F", "CV")
    designs = [
        Design(problem.decode(X[i]), problem.objective_values(F[i]).tolist()) for i in _front(F, violation[:, 0] <= 0)
    ]
    if start is not None and not start_violations:
        designs.insert(0, start)  # first, so that it wins a tie
    if not designs:
        nearest = "; ".join(problem.violations(problem.decode(X[violation.argmin()]))[:3])
        raise NoFeasibleLayout(f"No feasible layout was found. The smallest violation: {nearest}")
    F = problem.objective_values([design.objectives for design in designs])
    kept = _front(F, np.ones(len(F), dtype=bool))
    best = designs[kept[_compromise(F[kept])]]
    if best is start:
        note("the search found nothing better than the starting layout, which is returned as it was given")
    return Result(
        layout=best.layout,
        objectives=best.objectives,
        front=[designs[i] for i in kept],
        start=start,
        start_is_feasible=start is not None and not start_violations,
        algorithm=name,
        seed=seed,
        stop_reason=stop_reason,
        **search.effort(),
        settings=getattr(chosen, "settings", {}),
        seconds=budget.elapsed,
        problem=problem,
        _limits={"time_limit": budget.time_limit, "generations": budget.generations},
        _rows=search.history,
    )


def _design(problem: LayoutProblem, batch: Batch) -> Design:
    layout: Layout = batch.farms.layout(0, problem.model.turbines)
    return Design(layout, [float(objective.expression._values(batch)[0]) for objective in problem._brief.objectives])


def _front(F: Floats, eligible: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The eligible rows that none dominates, the first of any that are equal, from best to worst first column."""
    rows = np.flatnonzero(eligible)
    rows = rows[np.unique(F[rows], axis=0, return_index=True)[1]]
    if F.shape[1] == 1 or not len(rows):
        return rows[:1]
    return rows[np.sort(NonDominatedSorting().do(F[rows], only_non_dominated_front=True))]


def _compromise(F: Floats) -> int:
    """The row nearest to the ideal point, with each objective scaled to its range."""
    span = np.ptp(F, axis=0)
    return int((((F - F.min(axis=0)) / np.where(span > 0, span, 1)) ** 2).sum(axis=1).argmin())
