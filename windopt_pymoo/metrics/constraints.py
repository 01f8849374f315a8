"""How far a layout is from the limits of a constraint: as pymoo's g, as rows of a table, and in words."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.turbine_ids import ids_of
from windopt_pymoo.metrics.expressions import Constraint, any_values_of, common_size, size_of
from windopt_pymoo.metrics.vectors import Size, Values, Vector, elements_of, elementwise

ROUNDING = 1e-9  # relative: 20 turbines of 3.35 MW do not exceed 67 MW
ABSENT = -1.0
"""The g of a turbine that a layout does not have."""


class ConstraintRow(NamedTuple):
    """A constraint, or one element of a vector constraint, for one layout."""

    name: str  # an element has its turbine's ID, its label or its index in brackets
    value: float
    relation: str
    limit: float
    slack: float  # in the unit of the value: how far it may still move, or, if negative, how far it is past the limit
    is_met: bool


def tolerance_of(constraint: Constraint) -> float:
    """Return what is added to a constraint's g, so that rounding neither breaks it nor meets a strict one."""
    return ROUNDING if constraint.relation in ("<", ">") else -ROUNDING


def constraint_size(constraint: Constraint, probe: Evaluation) -> Size:
    """Return the number of a constraint's elements, as `size_of` does."""
    return common_size(constraint, [size_of(constraint.left, probe), size_of(constraint.right, probe)])


def constraint_values(constraint: Constraint, evaluation: Evaluation) -> Floats:
    """Return pymoo's g [layout, element]: the violation relative to the right side, at most 0 if there is none."""
    g = _g_of(constraint, evaluation)
    if isinstance(g, Vector) and g.is_present is not None:
        return np.where(g.is_present, g.elements, ABSENT)
    return elements_of(g)


def rows_of(constraint: Constraint, evaluation: Evaluation) -> Iterator[ConstraintRow]:
    """Yield a row for each element of a constraint, for the one layout of `evaluation`."""
    constraint_size(constraint, evaluation)  # a study may be evaluated without a problem, which would check this
    g = _g_of(constraint, evaluation)
    names = [constraint.label]
    if isinstance(g, Vector):
        is_per_turbine = g.is_present is not None
        turbines = evaluation.farms.layout(0, evaluation.model.turbines, evaluation.ids)
        keys = ids_of(turbines) if is_per_turbine else g.labels or range(g.elements.shape[-1])
        names = [f"{constraint.name or f'({constraint})'}[{key}]" for key in keys]
    sides = (any_values_of(constraint.left, evaluation), any_values_of(constraint.right, evaluation), g)
    columns = np.broadcast_arrays(*(elements_of(each)[0] for each in sides))
    for name, value, limit, own_g in zip(names, *(each.tolist() for each in columns), strict=False):
        slack = 0.0 - float(_excess(constraint.relation, value, limit))
        yield ConstraintRow(name, value, constraint.relation, limit, slack, own_g <= 0)


def violation_in_words(constraint: Constraint, row: ConstraintRow) -> str:
    """Return a sentence on a row that is not met."""
    subject = f"{row.name} ({constraint})" if constraint.name else row.name
    slack = f", a slack of {row.slack:.4g}" if math.isfinite(row.slack) else ""
    return f"{subject} does not hold: {row.value:.7g} against {row.limit:.7g}{slack}"


def _g_of(constraint: Constraint, evaluation: Evaluation) -> Values:
    left, right = any_values_of(constraint.left, evaluation), any_values_of(constraint.right, evaluation)
    return elementwise(partial(_relative_excess, constraint), left, right)


def _relative_excess(constraint: Constraint, left: Floats, right: Floats) -> Floats:
    scale = np.where(right == 0, 1, np.abs(right))
    return _excess(constraint.relation, left, right) / scale + tolerance_of(constraint)


def _excess(relation: str, left: Floats, right: Floats) -> Floats:
    """Return how far the left side is past the right one. It is negative on the permitted side."""
    if relation == "==":
        return abs(left - right)
    return left - right if relation.startswith("<") else right - left
