"""`solve`: a search with sensible defaults, whose result is exact and never worse than its start."""

import secrets

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms.budget import Budget
from windopt_pymoo.algorithms.driver import Progress
from windopt_pymoo.algorithms.front import compromise, non_dominated
from windopt_pymoo.errors import InputError, NoFeasibleLayout, note
from windopt_pymoo.farm.checks import whole
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.studies.algorithms import choose
from windopt_pymoo.studies.finishing import Finisher, design_of
from windopt_pymoo.studies.result import Result
from windopt_pymoo.studies.stages import Stages

DEFAULT_TIME_LIMIT = 60.0


def solve(
    problem: LayoutProblem,
    algorithm: str | Algorithm | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    seed_front: bool = True,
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
    seed_front : bool
        With several objectives, begin with short annealing runs for the front's ends and some points between.

    Raises
    ------
    NoFeasibleLayout
        With the violations of the layout that came nearest.
    """
    return solve_within(problem, algorithm, budget_of(time_limit, generations), seed, progress, seed_front)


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
    seed_front: bool = True,
) -> Result:
    """`solve`, under a budget whose clock may be running already."""
    if not isinstance(problem, LayoutProblem):
        raise InputError(f"solve takes a LayoutProblem, such as study.problem, not a {type(problem).__name__}")
    name, chosen = choose(problem, algorithm)
    seed = chosen.seed if seed is None else seed
    seed = secrets.randbelow(2**31) if seed is None else whole("seed", seed, at_least=0)
    stages = Stages(budget, seed, progress)
    problem = stages.with_ideals(problem)
    start, start_violations = None, list[str]()
    if problem.start is not None:
        began, (start, start_violations) = budget.elapsed, design_of(problem, problem.start)
        budget.reserve += min(budget.elapsed - began, 0.03 * (budget.time_limit or 0))  # the result needs as long
    if start_violations:
        note(f"the starting layout is not feasible, so it only seeds the search: {start_violations[0]}")

    finisher = Finisher(problem, stages)
    search = stages.search(problem, chosen, seed_front)

    designs, nearest = finisher.designs(search)
    if start is not None and not start_violations:
        designs.insert(0, start)  # first, so that it wins a tie
    if not designs:
        raise NoFeasibleLayout(f"No feasible layout was found. The smallest violation: {'; '.join(nearest[:3])}")
    F, corner = problem.objective_values([design.objectives for design in designs]), search.archive.reference
    kept = non_dominated(F)
    best = designs[kept[compromise(F[kept])]]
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
        stop_reason=stages.stop_reason,
        evaluations=stages.effort["evaluations"],
        incremental_evaluations=stages.effort["incremental_evaluations"],
        settings=getattr(chosen, "settings", {}),
        seconds=budget.elapsed,
        problem=problem,
        _limits={"time_limit": budget.time_limit, "generations": budget.generations},
        _rows=stages.history,
        _reference=None if corner is None else problem.objective_values(corner).tolist(),
    )
