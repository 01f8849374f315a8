"""What a layout problem declares, as tables for `pprint` and for notebooks."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from windopt_pymoo.core.display import Section, brief, counted, first_few, shortened
from windopt_pymoo.metrics.expressions import Expression, unnamed
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.problems.base import BaseLayoutProblem, has_own_evaluation

_LONGEST_FORMULA = 160  # characters


def one_line(problem: BaseLayoutProblem) -> str:
    """Return the `repr` of a problem."""
    spec = problem.prepared.spec
    goals = first_few(f"{each.sense} {each.expression}" for each in spec.objectives)
    limits = spec.constraints and counted(len(spec.constraints), "constraint")
    fixed = spec.fixed and f"{len(spec.fixed):,} of them fixed"
    return brief(problem, _count(problem), fixed, goals, limits)


def title_of(problem: BaseLayoutProblem) -> str:
    """Return the problem's class, with the sizes that pymoo sees."""
    sizes = counted(problem.n_var, "gene"), counted(problem.n_obj, "objective"), counted(problem.n_ieq_constr, "column")
    return f"{type(problem).__name__}: {', '.join(sizes)} of G"


def sections_of(problem: BaseLayoutProblem) -> list[Section]:
    """Return the tables of the model, the variables, the objectives and the constraints."""
    objectives = zip(problem.objective_names, problem.prepared.spec.objectives, strict=True)
    goals = [(shortened(name), each.sense, _formula(each.expression)) for name, each in objectives]
    return [
        Section("Model", (), _model_rows(problem.model)),
        Section("Variables", (), _variable_rows(problem)),
        Section("Objectives", ("Name", "Sense", "Expression"), goals),
        Section("Constraints", ("Name", "Size", "Rule"), _constraint_rows(problem)),
    ]


def _count(problem: BaseLayoutProblem) -> str:
    spec = problem.prepared.spec
    return counted(spec.n_min, "turbine") if spec.n_min == spec.n_max else f"{spec.n_min:,} to {spec.n_max:,} turbines"


def _formula(expression: Expression) -> str:
    return shortened(str(unnamed(expression)), _LONGEST_FORMULA)


def _model_rows(model: FarmModel) -> list[tuple[str, str]]:
    """Return a row for each input that the model has."""
    rows = []
    for name in (each.name for each in fields(model) if each.init):
        part = getattr(model, name)
        if name == "turbines":
            rows += [("turbine", repr(turbine)) for turbine in part]
        elif name == "scenarios":
            rows += [(name, f"{len(part):,}")] if part else []
        elif name in ("wind", "wake", "site"):
            rows += [(name, repr(part))] if part else []
        elif part:
            rows.append((name, _settings(part) if is_dataclass(part) else _value(part)))
    return rows


def _settings(part: Any) -> str:
    """Return those fields of a dataclass that do not have their defaults."""
    values = ((each.name, getattr(part, each.name), each.default) for each in fields(part) if each.repr)
    given = [f"{name}={_value(value)}" for name, value, default in values if _value(value) != _value(default)]
    return ", ".join(given) or "the defaults"


def _value(value: object) -> str:
    """Return a value in few words. The items of a list are named if they have names, and otherwise counted."""
    if isinstance(value, Mapping):
        return first_few(value)
    if isinstance(value, tuple | list):
        names = [getattr(each, "name", "") for each in value]
        return f"[{first_few(names)}]" if all(names) else f"[{counted(len(value), 'item')}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return shortened(str(value.tolist() if isinstance(value, np.ndarray) else getattr(value, "__name__", value)))


def _variable_rows(problem: BaseLayoutProblem) -> list[tuple[str, str]]:
    """Return a row for each thing that the search chooses, for any fixed turbines, and for the starting layout."""
    prepared, turbines = problem.prepared, problem.model.turbines
    positions = prepared.spec.positions
    cells = f"the centres of cells of {prepared.cell_size:g} m"
    rows = [
        ("count", _count(problem)),
        ("position", cells if positions is None else counted(len(positions), "permitted position")),
    ]
    if len(turbines) > 1:
        rows.append(("type", first_few(each.name for each in turbines)))
    for turbine in (each for each in turbines if len(each.hub_heights) > 1):
        heights = turbine.hub_heights
        rows.append(("hub height", f"{turbine.name}: {len(heights)} from {min(heights):g} to {max(heights):g} m"))
    if prepared.spec.pattern:
        rows.append(("pattern", prepared.spec.pattern))
    if prepared.spec.one_type:
        rows.append(("one type", "the same type and hub height for all turbines that are not fixed"))
    if prepared.spec.fixed is not None:
        rows.append(("fixed", repr(prepared.spec.fixed)))
    if problem.start is not None:
        rows.append(("start", repr(problem.start)))
    return rows


def _constraint_rows(problem: BaseLayoutProblem) -> list[tuple[str, str, str]]:
    """Return the name, the number of columns of G and the meaning of each rule, in the order of those columns."""
    spec = problem.prepared.spec
    spacings = spec.spacings(problem.model)
    by_type = f" to {spacings.max():g} m, by type," if spacings.max() > spacings.min() else " m"
    meanings = [
        "inside the boundary, and outside the exclusions" + (", on the pattern" if spec.pattern else ""),
        f"at least {spacings.min():g}{by_type} between turbines",
        _count(problem) + (", of one type and hub height" if spec.one_type else ""),
        "each objective is finite",
    ]
    rows = [(name, "1", meaning) for name, meaning in zip(spec.rule_names, meanings, strict=False)]
    for each, width in zip(spec.constraints, problem.prepared.widths, strict=True):
        rule = f"{_formula(each.left)} {each.relation} {_formula(each.right)}"
        rows.append((shortened(each.label), f"{width:,}", rule))
    if has_own_evaluation(problem):
        added = problem.n_ieq_constr - len(problem.prepared.rule_of_column)
        rows.append(("own evaluation", f"{added:,}", "the problem overrides its evaluation, which may change F and G"))
    return rows
