"""The register machine by which a kernel computes an objective and the sides of its constraints.

The first registers hold the running sums. Constants and the results of steps follow. A vector takes one register and
one step for each element.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.core.checks import Floats

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MAXIMUM, MINIMUM, LOG, EXP, EXCESS, SELECT = range(11)
"""The operations.

EXCESS gives the first operand less the second, relative to the second unless that is 0. SELECT gives the second operand
if the first is 1, and the third if it is 0.
"""

Steps = Annotated[NDArray[np.uint32], 2]
"""[step, (operation, the register of the result, the registers of up to three operands)]"""


class Bytecode(NamedTuple):
    """The steps of the machine. Those of the objective come first."""

    steps: Steps
    n_objective_steps: int
    result: int  # the register of the objective to minimise
    registers: Floats  # their values at the start, which matter only for the constants

    def objective(self, sums: Floats) -> float:
        """Return the objective to minimise, for use outside kernels."""
        registers = np.concatenate([sums, self.registers[len(sums) :]])
        with np.errstate(all="ignore"):
            run_steps(self.steps, 0, self.n_objective_steps, registers)
        return float(np.nan_to_num(registers[self.result], posinf=0, neginf=0))


@inlined
def run_steps(steps: Steps, first: int, stop: int, registers: Floats) -> None:
    """Run the steps from `first` up to `stop`."""
    for step in range(np.uint64(first), np.uint64(stop)):
        operation, left, right = steps[step, 0], registers[steps[step, 2]], registers[steps[step, 3]]
        if operation == ADD:
            result = left + right
        elif operation == SUBTRACT:
            result = left - right
        elif operation == MULTIPLY:
            result = left * right
        elif operation == DIVIDE:
            result = left / right
        elif operation == POWER:
            result = left**right
        elif operation == MAXIMUM:
            result = left if left > right or left != left else right  # NaN stays NaN, as in NumPy
        elif operation == MINIMUM:
            result = left if left < right or left != left else right
        elif operation == LOG:
            result = np.log(left)
        elif operation == EXP:
            result = np.exp(left)
        elif operation == EXCESS:
            result = (left - right) / (abs(right) if right else 1.0)
        else:
            result = right if left > 0.5 else registers[steps[step, 4]]
        registers[steps[step, 1]] = result
