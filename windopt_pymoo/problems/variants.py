"""Copies of a layout problem with a part changed. They keep the class and the attributes of a user's subclass."""

import copy
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.evaluation.results import Fidelity
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.problems.base import BaseLayoutProblem, has_own_evaluation
from windopt_pymoo.problems.overrides import EVALUATION_METHODS
from windopt_pymoo.space.design_space import counts
from windopt_pymoo.space.encoding import FamilyEncoding, IntegerEncoding
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.packing import densest

Problem = TypeVar("Problem", bound=BaseLayoutProblem)


def varied(problem: Problem, fidelity: Fidelity | None = None, **changes: Any) -> Problem:
    """Return a copy with the same design space, but another `Fidelity` or changed fields of the spec."""
    other, prepared = copy.copy(problem), problem.prepared
    other.prepared = replace(prepared, fidelity=fidelity or prepared.fidelity, spec=replace(prepared.spec, **changes))
    other._count_columns_like(problem)
    return other


def with_family(problem: Problem, variants: Ints) -> Problem:
    """Return a copy with the same genes and no start, in which all turbines are of one family's `variants`."""
    other, encoding = problem.with_start(None), FamilyEncoding(IntegerEncoding(problem.prepared.space), variants)
    space, generator = encoding.space, np.random.default_rng(0)
    space.fallback_layout = space.assemble(space.fallback_layout, space.limits.n_min, generator, relocate=True)
    if counts(space.fallback_layout)[0] < space.limits.n_min:
        space.fallback_layout = densest(space, problem.start, generator)
    other.prepared = replace(problem.prepared, space=space, encoding=encoding)
    return other


def with_each_family(problem: Problem) -> list[Problem]:
    """Return a problem for each type and hub height of which enough turbines fit on the site."""
    families, fewest = problem.prepared.space.families, problem.prepared.space.limits.n_min
    problems = [with_family(problem, variants) for variants in (families.members if families else ())]
    return [each for each in problems if counts(each.prepared.space.fallback_layout)[0] >= fewest] or problems


def remade(problem: Problem, model: FarmModel, **changes: Any) -> Problem:
    """Return the problem built again from its arguments, for another model and with some of them changed."""
    for name in changes.keys() - {*problem._arguments, "start"}:
        raise InputError(f"a problem has no '{name}'. {suggest(name, problem._arguments)}")
    other = _copy_to_rebuild(problem, model)
    BaseLayoutProblem.__init__(other, model, **problem._arguments | changes)
    other._keep_settings_of(problem)
    return other


def with_model(problem: Problem, model: FarmModel, start: Layout | None) -> Problem:
    """Return a problem with the same `ProblemSpec`, for another model and starting layout."""
    other = _copy_to_rebuild(problem, model)
    other._build(model, problem.prepared.spec, start)
    other._keep_settings_of(problem)
    return other


def _copy_to_rebuild(problem: Problem, model: FarmModel) -> Problem:
    """Return a copy to build again for `model`. Raise if an evaluation was assigned to the problem."""
    for name in EVALUATION_METHODS:
        if name in vars(problem):
            raise InputError(
                f"the problem must be made again, but the function that was assigned to its {name} belongs to the "
                f"old one. Override {name} in a subclass of LayoutProblem instead"
            )
    if has_own_evaluation(problem) and model is not problem.model:
        for name in (name for name, value in vars(problem).items() if value is problem.model and name != "model"):
            note(f"{type(problem).__name__}.{name} keeps the original model. Use self.model to follow the varied one")
    return copy.copy(problem)
