"""The stack machine by which a kernel computes an objective and its constraints from the running sums."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.metrics.spec import UNDEFINED

NUMBER, SUM, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, INEQUALITY, EQUALITY = range(9)


class Bytecode(NamedTuple):
    """The steps of the machine. The objective is computed first, and stays at the bottom of the stack."""

    code: NDArray[np.int64]  # [step]
    operand: Floats  # [step]: a number, the index of a sum, or 1 for an upper limit and -1 for a lower one
    tolerance: Floats  # [step]: what is added to a constraint's value g

    def objective(self, sums: Floats) -> float:
        """Return the objective to minimise, for use outside kernels."""
        stack, margins, g = np.zeros((3, len(self.code)))
        with np.errstate(all="ignore"):
            return run_bytecode(self, sums, stack, margins, g)[0]


@inlined
def run_bytecode(bytecode: Bytecode, sums: Floats, stack: Floats, margins: Floats, g: Floats) -> tuple[float, float]:
    """Return the objective to minimise and the total violation, given the running `sums`.

    It writes each constraint's value into `g`. The `margins` [constraint] are added to g in the violation only. `stack`
    is work space.
    """
    top = constraint = 0
    violation = 0.0
    for step in range(len(bytecode.code)):
        code, operand = bytecode.code[step], bytecode.operand[step]
        if code <= SUM:
            stack[top] = operand if code == NUMBER else sums[int(operand)]
            top += 1
            continue
        top -= 1
        left, right = stack[top - 1], stack[top]
        if code == MULTIPLY:
            stack[top - 1] = left * right
        elif code == DIVIDE:
            stack[top - 1] = left / right
        elif code == POWER:
            stack[top - 1] = left**right
        elif code < INEQUALITY:
            stack[top - 1] = left + right if code == ADD else left - right
        else:
            excess = (left - right) / (abs(right) if right else 1.0)
            g[constraint] = (abs(excess) if code == EQUALITY else excess * operand) + bytecode.tolerance[step]
            violation += max(g[constraint] + margins[constraint], 0.0) if g[constraint] < UNDEFINED else 1.0
            top -= 1
            constraint += 1
    return (stack[0], violation) if math.isfinite(stack[0]) else (0.0, violation + 1e6)
