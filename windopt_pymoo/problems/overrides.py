"""Evaluates a layout under a problem whose evaluation the user has overridden."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.problems.declared import DeclaredProblem

EVALUATION_METHODS = ("evaluate", "do", "_evaluate_vectorized", "_evaluate")
"""The methods that pymoo calls, one from the other, to evaluate genes."""

IS_EVALUATING: ContextVar[bool] = ContextVar("IS_EVALUATING", default=False)
"""True while genes are evaluated. An override may call `violations`, which must then not call the override again."""

_EQUALITY_TOLERANCE = 1e-4  # pymoo's default for H


class Verdict(NamedTuple):
    """The result of an overridden evaluation for one layout."""

    objectives: list[float]
    """The objectives, with their natural signs. They are NaN if the genes cannot hold the layout."""
    violations: list[str]
    """A sentence for each constraint that the override adds or tightens, and that the layout breaks."""
    lifted: frozenset[int] = frozenset()
    """The rules that the layout breaks as declared, but that the override accepts."""


@contextmanager
def evaluating() -> Iterator[None]:
    """Set `IS_EVALUATING` for the duration of a block."""
    token = IS_EVALUATING.set(True)
    try:
        yield
    finally:
        IS_EVALUATING.reset(token)


def verdict_of_override(problem: DeclaredProblem, layout: Layout) -> Verdict:
    """Evaluate the genes nearest to `layout` as a search would, and compare that with the declared constraints."""
    owner = f"the evaluation of {type(problem).__name__}"
    try:
        genes = problem.encode(layout)[None]
        if len(problem.decode(genes)) != len(layout):
            raise InputError("some turbines share a cell, or stand on none that is permitted")
    except InputError as error:
        return Verdict([np.nan] * problem.n_obj, [f"{owner} needs genes, which cannot hold this layout: {error}"])

    with evaluating():
        own: dict[str, Floats] = problem.evaluate(genes, return_values_of=["F", "G", "H"], return_as_dictionary=True)
    declared = problem._declared_values(genes)[1][0]

    violations = []
    lifted: set[int] = set()
    upheld: set[int] = set()
    for column, excess in enumerate(own["G"][0]):
        declared_excess = declared[column] if column < len(declared) else 0.0
        if not excess <= max(declared_excess, 0.0):  # NaN counts as broken
            violations.append(f"{owner} gives G[{column}] = {excess:.7g}, which must not be above 0")
        if declared_excess > 0:
            (lifted if excess <= 0 else upheld).add(int(problem.prepared.rule_of_column[column]))
    for column, residual in enumerate(own["H"][0] if problem.n_eq_constr else ()):
        if not abs(residual) <= _EQUALITY_TOLERANCE:
            violations.append(f"{owner} gives H[{column}] = {residual:.7g}, which must be 0")
    return Verdict(problem.objective_values(own["F"][0]).tolist(), violations, frozenset(lifted - upheld))
