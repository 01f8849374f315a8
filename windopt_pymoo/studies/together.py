"""Several farms optimised for their sum, after Serrano González (2012, 5.4.1)."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pymoo.core.algorithm import Algorithm

from windopt_pymoo.core.checks import check_int
from windopt_pymoo.errors import InputError, NoFeasibleLayout, located, note
from windopt_pymoo.evaluation.inputs import with_same_plant
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.metrics.expressions import values_of
from windopt_pymoo.metrics.spec import Objective
from windopt_pymoo.metrics.terms import NeighbourLoss
from windopt_pymoo.problems.base import has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.variants import varied, with_model
from windopt_pymoo.runner.final_design import design_of
from windopt_pymoo.runner.result import Result, without_notes
from windopt_pymoo.runner.solve import NOTES_ON_THE_START, budget_of, seed_or_new, solve
from windopt_pymoo.termination.budget import Limits


def solve_together(
    problems: Mapping[str, LayoutProblem],
    algorithm: str | Algorithm | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    rounds: int = 2,
) -> dict[str, Result]:
    """Optimise several farms that wake each other, for the sum of their objectives.

    Each farm keeps its own site, number of turbines, turbine types, costs, networks and constraints. The farms take
    turns. In its turn a farm has the others as neighbours, and is charged what its wakes cost their objectives. A turn
    that would break another farm's constraints is undone.

    Parameters
    ----------
    problems : mapping of str to LayoutProblem
        Two or more farms by name. Each has one objective. All objectives must have the same unit, and must all be
        maximised or all be minimised.
    algorithm : str or pymoo Algorithm, optional
        The algorithm of each turn, as in `solve`.
    time_limit : float, optional
        The limit on all turns together, in s. It is 60 if neither limit is given.
    generations : int, optional
        The limit on the number of generations of each turn.
    seed : int, optional
        The seed of the random numbers. The default is a new one, which the results record.
    rounds : int, default 2
        The number of turns of each farm.

    Returns
    -------
    dict of str to Result
        The result of each farm. Its model has the other farms' final layouts as neighbours, and its history is that of
        its last turn.

    Raises
    ------
    NoFeasibleLayout
        If no layouts were found that are feasible beside each other.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla, section 5.4.1.
    """
    if not isinstance(problems, Mapping) or len(problems) < 2:
        raise InputError('solve_together takes two or more problems by name, as in {"West": first, "East": second}')
    if not all(isinstance(each, LayoutProblem) and each.n_obj == 1 for each in problems.values()):
        raise InputError("each farm needs a LayoutProblem with one objective")
    if any(each.model.energy_model is not None for each in problems.values()):
        raise InputError("solve_together cannot use an energy_model, since that does not see the other farms' turbines")
    if len({each.prepared.spec.objectives[0].sign for each in problems.values()}) > 1:
        raise InputError("the farms' objectives are added up, so all must be maximised or all minimised")
    if any(each.prepared.spec.open_regrets for each in problems.values()):
        raise InputError("beside farms that move, a scenario has no fixed best. Give savage its best=[...]")
    if any(each.prepared.spec.gains for each in problems.values()):
        raise InputError("the farms' objectives are added up, and worst_gain is a fraction. Use aep or maximin(aep)")
    if len(asked := {each.objective_names[0] for each in problems.values()}) > 1:
        note(f"the farms' objectives are added up as they are, so they must share a unit: {', '.join(sorted(asked))}")
    for name, problem in problems.items():
        if has_own_evaluation(problem):
            note(
                f"{name} is searched and judged by its own evaluation, but the other farms are charged for their wakes "
                f"on it by its declared objective, {problem.objective_names[0]}"
            )
    budget = budget_of(Limits(time_limit, generations))
    turns = list(problems) * check_int("rounds", rounds)
    seed = seed_or_new(seed)
    layouts = {name: each.start for name, each in problems.items() if each.start is not None}
    results: dict[str, Result] = {}
    agreed: dict[str, Result] = {}
    complaint, is_interrupted = "", False
    for turn, name in enumerate(turns):
        if is_interrupted and turn >= len(problems):
            break
        problem = _charged(problems, layouts, name)
        seconds = budget.time_limit and max(budget.remaining / (len(turns) - turn), 0.1)
        limits = (None, 1) if is_interrupted else (seconds, generations)
        try:
            with located(name), warnings.catch_warnings():
                warnings.filterwarnings("ignore", NOTES_ON_THE_START)
                results[name] = solve(problem, algorithm, time_limit=limits[0], generations=limits[1], seed=seed + turn)
        except NoFeasibleLayout as error:
            complaint = f"{name}: {error}"
            continue
        layouts[name] = results[name].layout
        is_interrupted = is_interrupted or results[name].stop_reason == "interrupted"
        if len(results) == len(problems):
            beside = {each: _among(problems, layouts, each) for each in problems}
            broken = [f"{each}: {text}" for each in problems for text in beside[each].violations(layouts[each])]
            if not broken:
                agreed = {each: _restated(results[each], beside[each], problems[each].start, seed) for each in problems}
            elif agreed:  # this farm's gain would break another's limits
                results[name], layouts[name] = agreed[name], agreed[name].layout
            complaint = f"No layouts were found that are feasible beside each other. {broken[0]}" if broken else ""
    if not agreed:
        raise NoFeasibleLayout(complaint)
    return {name: replace(each, stop_reason="interrupted") if is_interrupted else each for name, each in agreed.items()}


def _charged(problems: Mapping[str, LayoutProblem], layouts: Mapping[str, Layout], name: str) -> LayoutProblem:
    """Return one farm's problem, with the cost of its wakes to the other farms taken off its objective."""
    problem = _among(problems, layouts, name)
    if not (values := tuple(_energy_value(_among(problems, layouts, other)) for other in layouts if other != name)):
        return problem
    uncharged = len(problem.model.neighbours) - len(values)
    cost = NeighbourLoss.weighted("cost_to_others", (0.0,) * uncharged + values)
    own, sign = problem.prepared.spec.objectives[0]
    return varied(problem, objectives=(Objective(own - cost, sign),))


def _among(problems: Mapping[str, LayoutProblem], layouts: Mapping[str, Layout], name: str) -> LayoutProblem:
    """Return one farm's problem, starting from its current layout and with the other farms as neighbours.

    The farms in `layouts` are the last neighbours. Of a farm that has no layout yet, any fixed turbines count.
    """
    built = {other: each.prepared.spec.fixed for other, each in problems.items() if other not in layouts}
    model = problems[name].model
    others = []
    for other, layout in {**built, **layouts}.items():
        if other != name and layout is not None:
            theirs = problems[other].model
            spacing = problems[other].prepared.spec.spacings(theirs)[theirs.prepared.batch_of([layout]).type].max()
            others.append(Neighbour(other, layout, theirs.turbines, min_spacing=spacing))
    joint = with_same_plant(model, neighbours=[*model.neighbours, *others])
    return with_model(problems[name], joint, layouts.get(name))


def _energy_value(problem: LayoutProblem) -> float:
    """Return what one more MWh a year adds to the objective of a problem's starting layout, by finite difference."""
    assert problem.start is not None
    now = Evaluation(problem.model, problem.model.prepared.batch_of([problem.start]), problem.prepared.fidelity)
    more, expression = Evaluation(now.model, now.farms, now.fidelity), problem.prepared.spec.objectives[0].expression
    more.yields = now.yields._replace(
        net=now.yields.net * 1.001, rms_kw=now.yields.rms_kw * 1.001, by_climate=now.yields.by_climate * 1.001
    )
    gain = values_of(expression, more)[0] - values_of(expression, now)[0]
    return float(np.nan_to_num(gain / (0.001 * now.yields.net.sum() or 1.0), posinf=0, neginf=0))


def _restated(result: Result, problem: LayoutProblem, given: Layout | None, seed: int) -> Result:
    """Return a farm's result with its own objective and its `given` start, evaluated beside the other farms."""
    problem = problem.with_start(given)
    design, _ = design_of(problem, result.layout)
    start, violations = (None, []) if given is None else design_of(problem, given)
    return replace(
        without_notes(result, NOTES_ON_THE_START),
        objectives=design.objectives,
        front=[design],
        start=start,
        start_is_feasible=start is not None and not violations,
        problem=problem,
        seed=seed,
    )
