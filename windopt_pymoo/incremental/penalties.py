"""What a chain pays for being near or past the limits of its constraints. A row is one element of a constraint.

A hard penalty forbids every violation. A chain under it can hardly move along a limit, since nearly any move of one
turbine either breaks the limit or wastes some slack. So while it cools, a chain uses an augmented Lagrangian instead
(Rockafellar, 1973). Each row has a multiplier, which is the price of its g in the unit of the objective. The multiplier
grows while the row is broken and shrinks while it holds, so the chain keeps crossing the limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, keep_apart, summing_helper
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.metrics.spec import UNDEFINED

_STRAIGHT = 2.0  # the steepest slope of a penalty, in multipliers
_RATE = 0.08  # the relative change of a multiplier when it is adapted


class Rows(NamedTuple):
    """The rows of all constraints, in the order of the columns of G. Each field has one value for each row.

    A row's g is ``(value - limit) * slope + tolerance``, where the value is that of its register.
    """

    register: NDArray[np.uint32]
    limit: Floats
    slope: Floats
    tolerance: Floats
    curvature: Floats  # 0, unless the row's g stands for one that is logarithmic in the value
    leader: NDArray[np.uint32]  # the row whose multiplier it has; turbines are alike, so their rows share one
    share: Floats  # 1 over the number of rows that have this multiplier

    def as_declared(self, g: Floats) -> Floats:
        """Convert the rows' g to those of the constraints. They differ only away from the limit of a logarithm."""
        with np.errstate(all="ignore"):
            return np.where(self.curvature == 0, g, np.log1p(g * self.curvature) / self.curvature)


class PenaltyState(NamedTuple):
    """One chain's values for each row."""

    g: Floats  # the latest value
    margins: Floats  # what is added to g, for the error of the approximations
    multipliers: Floats
    prices: Floats  # the multiplier at which a move changes the penalty about as much as the objective; 0 if unknown
    pressure: Floats  # above 0 if the row has had a penalty since its multiplier was last adapted

    @classmethod
    def allocate(cls, rows: int) -> "PenaltyState":
        return cls(*np.zeros((len(cls._fields), rows)))


@summing_helper
def judge_rows(rows: Rows, state: PenaltyState, registers: Floats, softness: float) -> tuple[float, float]:
    """Compute each row's g, and return the total violation and the augmented Lagrangian's penalty.

    `softness` is in the unit of the objective. A row's penalty is half of it on the limit, and grows as a parabola
    whose slope there is the multiplier. Far past the limit it grows as a straight line.
    """
    _compute_g(rows, registers, state.g)
    violation = squares = 0.0
    per_softness = 1 / softness if softness else 0.0
    for row in range(len(state.g)):
        g = state.g[row] + state.margins[row] if state.g[row] < UNDEFINED else 1.0
        depth = 1 + g * state.multipliers[row] * per_softness
        depth = depth if depth > 0 else 0.0
        curved = depth if depth < _STRAIGHT else _STRAIGHT
        violation += g if g > 0 else 0.0
        squares += curved * (2 * depth - curved)
        state.pressure[row] += depth
    return violation, 0.5 * softness * squares


@helper
def _compute_g(rows: Rows, registers: Floats, g: Floats) -> None:
    for row in range(len(g)):
        g[row] = (registers[rows.register[row]] - rows.limit[row]) * rows.slope[row] + rows.tolerance[row]


@helper
def adapt_multipliers(rows: Rows, state: PenaltyState, is_strict: bool, ceiling: float, hard: float) -> None:
    """Raise the multipliers of the broken rows, and lower the others that have had a penalty.

    Each row is then broken about half of the time. If `is_strict`, multipliers are lowered only for a feasible layout,
    so that all rows hold together about half of the time.

    A multiplier stays below `ceiling` times its price, and below the `hard` penalty. One that rose too soon would
    freeze the chain before it has found a feasible region.
    """
    keep_apart()
    n_pressed, is_feasible = 0, True
    for row in range(len(state.g)):
        n_pressed += state.pressure[row] > 0
        is_feasible &= state.g[row] + state.margins[row] <= 0
    for row in range(len(state.g)):
        multiplier = state.multipliers[rows.leader[row]]
        if not state.g[row] + state.margins[row] <= 0:
            highest = min(ceiling * state.prices[row], hard) if state.prices[row] else hard
            multiplier = min(multiplier * (1 + _RATE * (1.0 if is_strict else rows.share[row])), highest)
        elif state.pressure[row] > 0:
            share = is_feasible / n_pressed if is_strict else rows.share[row]
            multiplier = max(multiplier / (1 + _RATE * share), 1e-30 * hard)
        state.multipliers[rows.leader[row]], state.pressure[row] = multiplier, 0.0
    for row in range(len(state.g)):
        state.multipliers[row] = state.multipliers[rows.leader[row]]
