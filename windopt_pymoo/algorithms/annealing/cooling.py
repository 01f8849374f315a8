"""The temperature of one chain, from the start of its budget (progress 0) to the end (1).

Temperatures are multiples of a scale that is measured on the problem: the mean change of the objective when a turbine
of a random layout is relocated to a random position. There are three phases:

1. If the count, type or height is free, a sizing phase cools from the far larger scale of those changes.
2. Most of the budget is spent near the temperature at which the layout freezes. That differs between problems, so
   it is adapted within a band, to make the fraction of relocations that are accepted uphill fall steadily.
3. A quench cools the best layout so far to almost zero temperature, with the fine surrogate. Under
   constraints, it cools the current layout instead.
"""

from collections.abc import Callable

import numpy as np

from windopt_pymoo.algorithms.annealing.exact import ExactChain, log_interp
from windopt_pymoo.algorithms.state import State, attributes, serialize, set_attributes
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import RELOCATION, TRIED, UPHILL, EpochSettings
from windopt_pymoo.incremental.tuning import (
    EDITS,
    QUENCH_BEGINS,
    adapted_step_size,
    calibrate,
    first_step_size,
    with_soft_limits,
)
from windopt_pymoo.space.design_space import DesignSpace, counts
from windopt_pymoo.space.lattice import Ints

_SIZING_ENDS = 0.15  # the progress at the end of phase 1
# At the start and at the end of phase 2: the band of temperatures, and the target for relocations accepted uphill.
_HOTTEST, _COLDEST = (0.14, 0.09), (0.06, 0.015)
_UPHILL_RELOCATIONS = (0.01, 0.001)
_FINAL_TEMPERATURE = 1e-4
_RELOCATIONS = 0.25  # the fraction of trials that relocate a turbine
_REMEMBERED = (
    "_step_size",
    "_scale",
    "_edit_scale",
    "_penalty",
    "_calibration_moves",
    "_is_sizing",
    "_temperature",
    "_is_quenching",
    "_generation_best",
    "_best",
    "_cycle",
)


def _better(kept: tuple[Ints, Floats] | None, new: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
    """Return the (layout, outcome) pair with the smaller violation, or with the smaller objective if those tie."""
    return min(filter(None, (kept, new)), key=lambda each: (each[1][1], each[1][0]))


class AdaptiveSchedule:
    """Controls the temperature and the step size of one chain, and keeps its best layout until `pop_best`."""

    def __init__(self, chain: IncrementalChain | ExactChain, space: DesignSpace) -> None:
        self.chain, self._space = chain, space
        self._step_size = first_step_size(space)
        self._scale = self._edit_scale = self._penalty = 0.0
        self._calibration_moves = self._cycle = 0
        self._is_sizing = self._is_quenching = False
        self._holds_count = self.holds_mix = False
        self._temperature = _HOTTEST[0]  # of phase 2, as a multiple of the scale
        self._generation_best: tuple[Ints, Floats] | None = None
        self._best: tuple[Ints, Floats] | None = None

    def calibrate(self, moves: int) -> None:
        """Measure the temperature scales on about `moves` moves that are all accepted, and then undo those moves."""
        self._calibration_moves = moves
        start = self.chain.slots
        self._scale, self._edit_scale, self._penalty = calibrate(self.chain, self._space, moves, self._step_size)
        self.chain.slots = start

    def advance(self, moves: int, begin: float, end: float) -> None:
        """Make `moves` moves while the progress goes from `begin` to `end`."""
        quenching = bool((begin + end) / 2 >= QUENCH_BEGINS)
        if quenching != self._is_quenching:  # the surrogate changes, so earlier costs no longer compare
            # Under soft constraints, the best layout so far is merely the best of the few that were feasible.
            is_soft = isinstance(self.chain, IncrementalChain) and len(self.chain.prices) > 0
            if quenching and self._best is not None and not is_soft:
                self.chain.slots = self._best[0]
            self._is_quenching, self._best = quenching, None
            self._generation_best = self._generation_best if isinstance(self.chain, ExactChain) else None
            self._temperature = self._temperature if quenching else _HOTTEST[0]
        was_sizing, self._is_sizing = self._is_sizing, self._is_sizing_at(begin)
        if was_sizing and not self._is_sizing and not quenching:  # the scales depend on the count, now known
            self.calibrate(self._calibration_moves)
        epoch = self._settings(moves, self._temperature_at(begin), self._temperature_at(end), _RELOCATIONS)
        move_stats = self._run_epoch(with_soft_limits(epoch, begin), fine=quenching)
        freezing_from = _SIZING_ENDS if self._is_sizing_at(0) else 0.0
        if not quenching and not self._is_sizing_at(end):
            share = (end - freezing_from) / (QUENCH_BEGINS - freezing_from)
            expected = log_interp(_UPHILL_RELOCATIONS, share) * move_stats[RELOCATION, TRIED]
            steered = self._temperature * ((expected + 5) / (move_stats[RELOCATION, UPHILL] + 5)) ** 0.1
            self._temperature = min(max(steered, log_interp(_COLDEST, share)), log_interp(_HOTTEST, share))

    def in_cycles(self, cycles: int, begin: float, end: float) -> tuple[float, float]:
        """Convert overall progress to the progress within one of several coolings, which restart at random layouts."""
        cycle, within = divmod(begin * cycles, 1)
        if cycle != self._cycle and isinstance(self.chain, ExactChain):
            self._cycle, self._best = int(cycle), None
            self.chain.slots = self._space.random(1, self.chain.generator)
        return within, min(within + (end - begin) * cycles, 1)

    def go_on_from(self, slots: Ints, holds_mix: bool) -> None:
        """Continue the cooling from another layout. Its count then stays, and with `holds_mix` its variants too."""
        self.chain.slots, self._best = slots, None
        self.hold(count=True, mix=holds_mix)

    def hold(self, count: bool, mix: bool) -> None:
        """Set whether the present number of turbines stays, and whether their types and heights do."""
        self._holds_count, self.holds_mix = count, mix
        if isinstance(self.chain, IncrementalChain):
            self.chain.hold_count(count)

    def local_search(self, moves: int) -> None:
        """Run a local search of `moves` moves, in which only improvements are accepted."""
        self._run_epoch(self._settings(moves, 1e-12 * self._scale, 1e-12 * self._scale, 0.1), fine=True)

    def for_chain(self, chain: IncrementalChain | ExactChain) -> "AdaptiveSchedule":
        """Return a new schedule for another chain, with the scales that this one has measured."""
        other = AdaptiveSchedule(chain, self._space)
        other._scale, other._edit_scale, other._penalty = self._scale, self._edit_scale, self._penalty
        other._calibration_moves = self._calibration_moves
        if isinstance(chain, IncrementalChain) and isinstance(self.chain, IncrementalChain):
            chain.prices[:] = self.chain.prices
        return other

    def state(self) -> State:
        """Return the state of the schedule and its chain between two generations, as plain data."""
        return attributes(self, _REMEMBERED) | {
            "chain": serialize(self.chain.state()),
            "holds": [self._holds_count, self.holds_mix],
        }

    def restore(self, state: State) -> None:
        set_attributes(self, _REMEMBERED, state)
        self.chain.restore(state["chain"])
        self.hold(*state.get("holds", (False, False)))

    def pop_best(self) -> tuple[Ints, Floats]:
        """Return the best layout since the last call, and the chain's estimate of its objective and constraints."""
        found, self._generation_best = self._generation_best or (self.chain.slots, np.zeros(2)), None
        return found

    def record_exact(self, slots: Ints, objective: float, violation: float) -> None:
        """Record the exact values of a layout from `pop_best`.

        They are needed if the chain uses a `LocalModel`, because estimates from different local models are not
        comparable.
        """
        if self.chain.is_local:
            self._best = _better(self._best, (slots, np.array([objective, violation])))

    def report_evaluations(self, count: Callable[[int, int], None]) -> None:
        """Pass the chain's numbers of full and of incremental evaluations to `count`, and set both to zero."""
        count(self.chain.full_evaluations, self.chain.incremental_evaluations)
        self.chain.full_evaluations = self.chain.incremental_evaluations = 0

    @property
    def turbines(self) -> int:
        return int(counts(self.chain.slots)[0])

    @property
    def evaluations(self) -> int:
        """The number of the chain's evaluations that have not been added to the algorithm's count yet."""
        return self.chain.full_evaluations + self.chain.incremental_evaluations

    def _is_sizing_at(self, progress: float) -> bool:
        """Return whether the chain is in the sizing phase at this progress."""
        return progress < _SIZING_ENDS and self._edit_scale > self._scale

    def _temperature_at(self, progress: float) -> float:
        """Return the temperature at this progress, in the unit of the objective."""
        freezing = self._temperature * self._scale
        if self._is_quenching:
            return log_interp(
                (freezing, _FINAL_TEMPERATURE * self._scale), (progress - QUENCH_BEGINS) / (1 - QUENCH_BEGINS)
            )
        if self._is_sizing_at(progress):
            return log_interp((0.5 * self._edit_scale, freezing), progress / _SIZING_ENDS)
        return freezing

    def _settings(self, moves: int, first: float, last: float, relocations: float) -> EpochSettings:
        """Return the settings of an epoch from the temperature `first` to `last`, with a hard penalty."""
        step_size, penalty = float(self._step_size), float(self._penalty)
        return EpochSettings(
            int(moves), float(first), float(last), step_size, relocations, 0.0 if self.holds_mix else EDITS, penalty
        )

    def _run_epoch(self, epoch: EpochSettings, fine: bool) -> Floats:
        """Run one epoch, adapt the step size, and return the move statistics."""
        slots, outcome, move_stats = self.chain.run(epoch, fine)
        self._generation_best = _better(self._generation_best, (slots, outcome))
        if not self.chain.is_local:
            self._best = _better(self._best, (slots, outcome))
        self._step_size = adapted_step_size(self._step_size, move_stats, self._space)
        return move_stats
