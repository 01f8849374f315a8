"""An objective and its constraints as a program that a kernel runs on a few running sums.

The first sum is the energy after wakes. Each other one adds up a number per turbine, which depends on its type and
height alone. A metric joins in by giving that number (`per_turbine`), or by being an expression of others that do.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.problems.batch import Batch
from windopt_pymoo.problems.brief import UNDEFINED, Brief
from windopt_pymoo.problems.expressions import ROUNDING, Constant, Expression, Negation, Operation
from windopt_pymoo.problems.metrics import Metric, aep

_NUMBER, _SUM, _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER, _LIMIT, _EQUALITY = range(9)
_CODES = {"+": _ADD, "-": _SUBTRACT, "*": _MULTIPLY, "/": _DIVIDE, "**": _POWER}


class Program(NamedTuple):
    """Steps for a stack machine. The objective comes first, and stays at the bottom of the stack."""

    code: NDArray[np.int64]  # [step]
    operand: Floats  # [step]: a number, the index of a sum, or the side on which a limit is broken
    margin: Floats  # [step]: what a limit adds to its excess
    shares: Floats  # [kind, sum]: what a turbine adds to each sum; 0 for the energy

    @property
    def n_constraints(self) -> int:
        return int((self.code >= _LIMIT).sum())


class _NotIncremental(Exception):
    pass


def compile_brief(brief: Brief, kinds: Batch) -> tuple[Program, list[Metric]] | None:
    """The program and the metric of each sum, or None if a metric needs the whole layout.

    `kinds` has a farm of one turbine for each kind.
    """
    steps: list[tuple[int, float, float]] = []
    sums = [aep]

    def emit(node: Expression) -> None:
        if isinstance(node, Constant):
            steps.append((_NUMBER, node.value, 0))
        elif isinstance(node, Negation):
            emit(0 - node.operand)
        elif isinstance(node, Operation):
            emit(node.left)
            emit(node.right)
            steps.append((_CODES[node.symbol], 0, 0))
        elif isinstance(node, Metric) and node.formula is not None:
            emit(node.formula)
        elif isinstance(node, Metric) and (node is aep or node.per_turbine):
            if node not in sums:
                sums.append(node)
            steps.append((_SUM, sums.index(node), 0))
        else:
            raise _NotIncremental

    ((objective, sign),) = brief.objectives
    try:
        emit(sign * objective)
        for constraint in brief.constraints:
            emit(constraint.left)
            emit(constraint.right)
            kind = _EQUALITY if constraint.relation == "==" else _LIMIT
            strict = constraint.relation in ("<", ">")
            steps.append((kind, -1 if ">" in constraint.relation else 1, ROUNDING if strict else -ROUNDING))
    except _NotIncremental:
        return None
    code, operand, margin = np.array(steps, dtype=np.float64).T.copy()
    shares = np.column_stack([np.zeros(len(kinds)), *(metric._values(kinds) for metric in sums[1:])])
    return Program(code.astype(np.int64), operand, margin, shares), sums


@inlined
def run_program(program: Program, sums: Floats, stack: Floats, bias: Floats, excess: Floats) -> tuple[float, float]:
    """The objective to minimise, and the total violation. Fills in each constraint's `excess` before its `bias`."""
    top, limit, violation = 0, 0, 0.0
    for step in range(len(program.code)):
        code = program.code[step]
        if code <= _SUM:
            stack[top] = program.operand[step] if code == _NUMBER else sums[int(program.operand[step])]
            top += 1
            continue
        top -= 1
        left, right = stack[top - 1], stack[top]
        if code == _MULTIPLY:
            stack[top - 1] = left * right
        elif code == _DIVIDE:
            stack[top - 1] = left / right
        elif code == _POWER:
            stack[top - 1] = left**right
        elif code < _LIMIT:
            stack[top - 1] = left + right if code == _ADD else left - right
        else:
            over = (left - right) / (abs(right) if right else 1.0)
            excess[limit] = (abs(over) if code == _EQUALITY else over * program.operand[step]) + program.margin[step]
            violation += max(excess[limit] + bias[limit], 0.0) if excess[limit] < UNDEFINED else 1.0
            top, limit = top - 1, limit + 1
    return (stack[0], violation) if math.isfinite(stack[0]) else (0.0, violation + 1e6)
