"""How results change with one input."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

from windopt_pymoo.batch import Batch
from windopt_pymoo.economics.scenarios import Scenario, ScenarioProduct
from windopt_pymoo.errors import InputError, NoFeasibleLayout, located, note, suggest
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.model import FarmModel
from windopt_pymoo.problems.layout import Goals, LayoutProblem
from windopt_pymoo.problems.parser import expressions
from windopt_pymoo.studies.solve import solve

if TYPE_CHECKING:
    import pandas as pd


def sensitivity(
    subject: FarmModel | LayoutProblem,
    input: str | Callable[[FarmModel, Any], FarmModel],
    values: Iterable[Any],
    layout: Layout | None = None,
    *,
    metrics: Goals = None,
    optimize: bool = False,
    **search: Any,
) -> "pd.DataFrame":
    """A row of metrics for each value of an input, for one layout or with the layout optimised again.

    Parameters
    ----------
    subject : FarmModel or LayoutProblem
    input : str or callable
        A path of arguments from the model, such as "economics.price_per_mwh" or "turbines[0].cost"; "speed_factor";
        an argument of the problem, such as "problem.n_turbines"; or a function of a model and a value that returns
        another model.
    values : iterable
    layout : Layout, optional
        By default the problem's `start`. It also starts each search.
    metrics : expression, text, or a list of them
        By default the problem's objectives; for a model, `aep` and any `npv`.
    optimize : bool
        Search again for each value. The table then has `n_turbines` and `layout` too.
    **search
        Arguments of `solve`, for each search. The seed is 0 by default.
    """
    import pandas as pd

    problem = subject if isinstance(subject, LayoutProblem) else None
    model = problem.model if problem else subject
    name, layout = input if isinstance(input, str) else input.__name__, layout or (problem and problem.start)
    if not isinstance(model, FarmModel):
        raise InputError(f"sensitivity takes a FarmModel or a LayoutProblem, not {subject!r}")
    if (optimize or name.startswith("problem.")) and not (problem and optimize):
        raise InputError("to optimise again, or to vary a problem's argument, give a LayoutProblem and optimize=True")
    if not optimize and (layout is None or search):
        raise InputError("without optimize=True, give a layout, and no arguments for a search")
    search.setdefault("seed", 0)
    asked = expressions(metrics or (None if problem else ["aep", *["npv"] * bool(model.economics)]))
    rows, values = [], list(values)
    for value in values:
        with located(f"with {name} = {value}"):
            changes = {name.removeprefix("problem."): value} if name.startswith("problem.") else {}
            varied = model if changes else _varied(model, input, value)
            task, found = problem and problem._remade(varied, start=layout, **changes), layout
            if task and optimize:
                try:
                    with warnings.catch_warnings():
                        warnings.filterwarnings("ignore", "the search found nothing better|the starting layout is not")
                        result = solve(task, **search)
                    task, found = result.problem, result.layout
                except NoFeasibleLayout as error:
                    note(f"with {name} = {value}: {error}")
                    found = None
            elif task and not asked:
                task._find_ideals()
            shown = asked or [each.expression for each in (task._brief.objectives if task else ())]
            batch = found and Batch.of(varied, found)
            rows.append({str(each): float(each._values(batch)[0]) if batch else float("nan") for each in shown})
            rows[-1] |= {"n_turbines": len(found or ()), "layout": found} if optimize else {}  # type: ignore[dict-item]
    return pd.DataFrame(rows, pd.Index(values, name=name, tupleize_cols=False))


def _varied(model: FarmModel, input: str | Callable[[FarmModel, Any], FarmModel], value: Any) -> FarmModel:
    if callable(input):
        return input(model, value)
    if input == "speed_factor":
        factor = [Scenario(f"speed x {value}", speed_factor=value)]
        return replace(model, scenarios=ScenarioProduct(model.scenarios, factor) if model.scenarios else factor)
    key = input.removeprefix("economics.").split(".")[0].split("[")[0]
    for each in model.scenarios:
        if key in each.economics or (key in ("wind", "wake", "turbines") and getattr(each, key)):
            note(f"scenario '{each.name}' sets {key} itself, and is not changed by the sweep")
            break
    return _replaced(model, re.findall(r"[^.\[\]]+", input) or [""], value)


def _replaced(owner: Any, path: list[str], value: Any) -> Any:
    if not path:  # np.linspace gives even whole years as floats
        return int(value) if isinstance(owner, int) and isinstance(value, float) and value.is_integer() else value
    step, *rest = path
    if isinstance(owner, Sequence):
        if not step.isdigit() or int(step) >= len(owner):
            raise InputError(f"'{step}' must be an index from 0 to {len(owner) - 1}")
        return [_replaced(each, rest, value) if i == int(step) else each for i, each in enumerate(owner)]
    if not is_dataclass(owner) or isinstance(owner, type):
        raise InputError(f"the model has nothing in which to set '{step}'")
    if step not in (known := [each.name for each in fields(owner) if each.init]):
        raise InputError(f"{type(owner).__name__} has no '{step}'. {suggest(step, known)}")
    return replace(owner, **{step: _replaced(getattr(owner, step), rest, value)})
