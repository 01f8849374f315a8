"""What adapts a chain to its problem: the scales of its temperatures, its step size, and the prices of its limits."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.chain import EpochResult, IncrementalChain
from windopt_pymoo.incremental.metropolis import LOCAL_MOVE, RELOCATION, RETYPE, SIZE, TRIED, UPHILL, EpochSettings
from windopt_pymoo.space.design_space import DesignSpace

EDITS = 0.1
"""The fraction of the trials that change the count, the type or the height."""

QUENCH_BEGINS = 0.88
"""The progress of a cooling from which the temperature falls to almost zero."""

_UPHILL_LOCAL_MOVES = 0.13  # the target fraction of local moves accepted uphill
_SOFTNESS = 6.0  # of the constraints, as in `EpochSettings`
_STRICT_FROM = 0.5  # the progress from which the chain seeks to meet all constraints at once
_CEILINGS = (3.0, 100.0, 1e4)  # of their multipliers, at the start, at the quench and at the end


class RunsEpochs(Protocol):
    """A chain, whether it evaluates its moves incrementally or in full."""

    def run(self, epoch: EpochSettings, fine: bool) -> EpochResult: ...


class Scales(NamedTuple):
    """The typical sizes of changes, in the unit of the objective."""

    move: float  # the mean change when a turbine is relocated to a random position
    edit: float  # the mean change when the count, a type or a height changes; 0 if none can
    penalty: float  # a cost per unit of violation that outweighs any gain


def first_step_size(space: DesignSpace) -> float:
    """Return the step size with which a hot chain begins, in m."""
    return space.limits.mean_spacing / 4


def adapted_step_size(step_size: float, move_stats: Floats, space: DesignSpace) -> float:
    """Return the step size after an epoch, so that a steady fraction of the local moves is accepted uphill."""
    uphill = (move_stats[LOCAL_MOVE, UPHILL] + 10 * _UPHILL_LOCAL_MOVES) / (move_stats[LOCAL_MOVE, TRIED] + 10)
    step_size *= math.exp(3 * (uphill - _UPHILL_LOCAL_MOVES))
    return min(max(step_size, space.lattice.cell), space.limits.mean_spacing / 2)


def with_soft_limits(epoch: EpochSettings, progress: float) -> EpochSettings:
    """Return an epoch in which the chain may cross the limits, at the prices that suit a cooling's `progress`."""
    ceiling = math.exp(np.interp(progress, (0, QUENCH_BEGINS, 1), np.log(_CEILINGS)))
    return epoch._replace(softness=_SOFTNESS, ceiling=ceiling, is_strict=bool(progress >= _STRICT_FROM))


def calibrate(chain: RunsEpochs, space: DesignSpace, moves: int, step_size: float, samples: int = 32) -> Scales:
    """Measure the scales on about `moves` moves that are all accepted. They leave the chain at a random layout.

    An incremental chain also gets the prices of its limits, from a further number of `samples`.
    """
    has_edits = space.possible_edits[1:].any()
    epoch = EpochSettings(
        moves=max(moves // 2 if has_edits else moves, 1),
        first_temperature=1e200,
        last_temperature=1e200,
        step_size=step_size,
        relocations=0.8,
        edits=0.0,
        penalty=0.0,
    )
    _, outcome, move_stats = chain.run(epoch, fine=False)
    size = abs(outcome[0])
    can_relocate = move_stats[RELOCATION, TRIED] >= 0.1 * move_stats[LOCAL_MOVE, TRIED]
    sample = move_stats[RELOCATION if can_relocate else LOCAL_MOVE]
    edit = 0.0
    if has_edits:
        edits = chain.run(epoch._replace(edits=0.5), fine=False).move_stats[RETYPE:].sum(axis=0)
        edit = min(edits[SIZE] / max(edits[TRIED], 1), size or math.inf)
    floor = 1e-4 * edit + 1e-9 * size or 1e-9  # in case positions make no difference
    move = max(sample[SIZE] / max(sample[TRIED], 1), floor)
    scales = Scales(move, edit, penalty=1e3 * (size + edit * space.limits.n_max + move))
    if isinstance(chain, IncrementalChain):
        chain.prices[:] = _prices(chain, epoch, scales, samples)
    return scales


def _prices(chain: IncrementalChain, epoch: EpochSettings, scales: Scales, samples: int) -> Floats:
    """Return each row's price: a move's change in the objective per change in g, for relocations or for edits."""
    prices = np.zeros(len(chain.prices))
    for scale, edits in ((scales.move, 0.0), (scales.edit, 0.5)):
        if scale and len(prices):
            changes = chain.measure_rows(epoch._replace(edits=edits), samples)
            prices = np.maximum(prices, np.divide(scale, changes, out=np.zeros(len(prices)), where=changes > 1e-12))
    return prices
