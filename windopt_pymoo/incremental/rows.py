"""Translates constraints in terms into `Rows`, with as few steps of bytecode as their form allows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.assembler import ONE, Assembler, Registers, linear_form
from windopt_pymoo.incremental.bytecode import EXCESS
from windopt_pymoo.incremental.penalties import Rows
from windopt_pymoo.metrics.constraints import ABSENT, tolerance_of
from windopt_pymoo.metrics.expressions import Constant, ConstantVector, Constraint, Function


class _Comparison(NamedTuple):
    """The fields of `Rows` that depend on the form of a constraint."""

    value: Registers
    limit: Floats | float
    slope: Floats | float
    curvature: Floats | float = 0.0


def rows_of_constraints(constraints: Sequence[Constraint], widths: Sequence[int], assembler: Assembler) -> Rows:
    """Return the rows of some constraints, each of which has its number of `widths`."""
    columns: list[Floats] = [np.empty((len(Rows._fields), 0))]
    first = 0
    for constraint, width in zip(constraints, widths, strict=True):
        value, limit, slope, curvature = _with_fixed_limit(constraint, assembler) or _general(constraint, assembler)
        leader, share = (first, 1 / width) if value.is_per_turbine else (first + np.arange(width), 1)
        fields = value.indices, limit, slope, tolerance_of(constraint), curvature, leader, share
        columns.append(np.array([np.broadcast_to(each, width) for each in fields], dtype=np.float64))
        first += width
    rows = Rows(*np.hstack(columns))
    return rows._replace(register=rows.register.astype(np.uint32), leader=rows.leader.astype(np.uint32))


def _side_of(constraint: Constraint) -> float:
    """Return 1 if the right side is an upper limit, and -1 if it is a lower one."""
    return -1.0 if ">" in constraint.relation else 1.0


def _general(constraint: Constraint, assembler: Assembler) -> _Comparison:
    excess = assembler.step(EXCESS, assembler.emit(constraint.left), assembler.emit(constraint.right))
    if constraint.relation == "==":
        excess = assembler.function("abs", excess)
    side = _side_of(constraint)
    return _Comparison(assembler.where_present(excess, side * ABSENT), 0.0, side)


def _with_fixed_limit(constraint: Constraint, assembler: Assembler) -> _Comparison | None:
    """Compare the left side itself with a limit that is a number or a list. Return None for other constraints.

    A level such as ``10 * log10(sound) <= 39`` becomes a limit on `sound`, which saves a logarithm in each row.
    """
    right = constraint.right
    if constraint.relation == "==" or not isinstance(right, Constant | ConstantVector):
        return None
    limit = np.array(right.value if isinstance(right, Constant) else right.elements)
    slope = _side_of(constraint) / np.where(limit == 0, 1, np.abs(limit))
    form = linear_form(constraint.left)
    number = form.pop(ONE, 0.0)
    match list(form.items()):
        case [(Function(symbol="log", operand=operand), factor)] if np.abs((limit - number) / factor).max() < 300:
            inner_limit = np.exp((limit - number) / factor)
            found = _Comparison(
                assembler.emit(operand), inner_limit, slope * factor / inner_limit, 1 / (slope * factor)
            )
        case _:
            found = _Comparison(assembler.emit(constraint.left), limit, slope)
    return None if found.value.is_per_turbine else found
