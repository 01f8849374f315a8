"""How results change with one input."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from windopt_pymoo.core.callables import name_of
from windopt_pymoo.errors import InputError, NoFeasibleLayout, located, note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.expressions import Expression, values_of
from windopt_pymoo.metrics.parser import expressions
from windopt_pymoo.metrics.spec import distinct_names
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.problems.base import Goals, find_scenario_optima, has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.overrides import verdict_of_override
from windopt_pymoo.problems.variants import remade
from windopt_pymoo.runner.solve import NOTES_ON_THE_START, solve
from windopt_pymoo.studies.variation import carried, varied


def sensitivity(
    subject: FarmModel | LayoutProblem,
    input: str | Callable[[FarmModel, Any], FarmModel],
    values: Iterable[object],
    layout: Layout | None = None,
    *,
    metrics: Goals = None,
    optimize: bool = False,
    **search: Any,
) -> pd.DataFrame:
    """Tabulate how some metrics change with one input, for a fixed layout or with the layout optimised again.

    Parameters
    ----------
    subject : FarmModel or LayoutProblem
        The model or problem to vary. It is not changed.
    input : str or callable
        The input to vary. It is a path of arguments from the model, such as "economics.price_per_mwh",
        "turbines[0].cost" or "opex_items.lease"; or "speed_factor", which scales the wind speeds; or an argument of the
        problem, such as "problem.n_turbines". It may also be a function that takes a model and a value, and returns
        another model. The wind and the power curves cannot be varied under an unchanged `energy_model`.
    values : iterable
        The values of the input, in its own unit.
    layout : Layout, optional
        The layout to evaluate, which also starts each search. The default is the problem's `start`.
    metrics : Expression, str or list of them, optional
        The columns of the table. For a problem, the default is its objectives, as any subclass evaluates them. For a
        model it is `aep`, and `npv` if the model has economics.
    optimize : bool, default False
        Whether to search again for each value. This needs a problem, and varying a problem's argument needs this.
    **search
        The arguments of `solve` for each search. The seed is 0 by default.

    Returns
    -------
    DataFrame
        One row per value and one column per metric. With `optimize`, there are also the columns `n_turbines` and
        `layout`, and the metrics are NaN where no feasible layout was found.

    Examples
    --------
    >>> study = wo.Study.from_name("example-npv")  # doctest: +SKIP
    >>> wo.sensitivity(study.model, "economics.price_per_mwh", [50, 70], study.layout)  # doctest: +SKIP
    """
    problem = subject if isinstance(subject, LayoutProblem) else None
    model = problem.model if problem else subject
    name = input if isinstance(input, str) else name_of(input)
    layout = layout or (problem and problem.start)
    if not isinstance(model, FarmModel):
        raise InputError(f"sensitivity takes a FarmModel or a LayoutProblem, not {subject!r}")
    if (optimize or name.startswith("problem.")) and not (problem and optimize):
        raise InputError("to optimise again, or to vary a problem's argument, give a LayoutProblem and optimize=True")
    if not optimize and (layout is None or search):
        raise InputError("without optimize=True, give a layout, and no arguments for a search")
    search.setdefault("seed", 0)
    default = ["aep", "npv"] if model.economics else ["aep"]
    asked = expressions(metrics or (None if problem else default))
    rows: list[Mapping[str, object]] = []
    values = list(values)
    for value in values:
        with located(f"with {name} = {value}"):
            changes = {name.removeprefix("problem."): value} if name.startswith("problem.") else {}
            other = model if changes else varied(model, input, value)
            found = carried(layout, model, other)
            start = found
            if problem and problem.prepared.spec.gains and not optimize:  # or the layout would be compared with itself
                start = carried(problem.start, model, other)
            task = remade(problem, other, start=start, **changes) if problem and (optimize or not asked) else None
            if task and optimize:
                try:
                    with warnings.catch_warnings():
                        warnings.filterwarnings("ignore", NOTES_ON_THE_START)
                        result = solve(task, **search)
                    task, found = result.problem, result.layout
                except NoFeasibleLayout as error:
                    note(f"with {name} = {value}: {error}")
                    found = None
            row: dict[str, Any] = _objectives(task, found) if task and not asked else _figures(asked, other, found)
            if optimize:
                row |= {"n_turbines": len(found or ()), "layout": found}
            rows.append(row)
    return pd.DataFrame(rows, pd.Index(values, name=name, tupleize_cols=False))


def _figures(metrics: list[Expression], model: FarmModel, layout: Layout | None) -> dict[str, float]:
    """Return the value of each metric under a distinct heading, or NaN if there is no layout."""
    evaluation = None if layout is None else Evaluation.of(model, layout)
    values = [math.nan if evaluation is None else float(values_of(each, evaluation)[0]) for each in metrics]
    return dict(zip(distinct_names(metrics), values, strict=True))


def _objectives(problem: LayoutProblem, layout: Layout | None) -> dict[str, float]:
    """Return the problem's objectives by name, as its own evaluation gives them."""
    if layout is not None:
        find_scenario_optima(problem)
    if layout is None or not has_own_evaluation(problem):
        return _figures([each.expression for each in problem.prepared.spec.objectives], problem.model, layout)
    verdict = verdict_of_override(problem, layout)
    if all(map(math.isnan, verdict.objectives)) and verdict.violations:
        note(verdict.violations[0])
    return dict(zip(problem.objective_names, verdict.objectives, strict=True))
