"""A chain whose moves the problem evaluates in full. It serves any objective, and the final local search."""

import numpy as np

from windopt_pymoo.algorithms.state import State, deserialize
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.chain import EpochResult
from windopt_pymoo.incremental.metropolis import LOCAL_MOVE, RELOCATION, RETYPE, SIZE, TRIED, UPHILL, EpochSettings
from windopt_pymoo.metrics.spec import UNDEFINED
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.space.design_space import MOVES_ONLY
from windopt_pymoo.space.lattice import Ints

_RATE = 1.5  # the factor by which a batch changes the multiplier


def log_interp(ends: tuple[float, float], share: float) -> float:
    """Interpolate geometrically between two values, as `share` goes from 0 to 1."""
    return float(ends[0] * (ends[1] / ends[0]) ** min(max(share, 0.0), 1.0))


class ExactChain:
    """A chain with the same interface as `IncrementalChain`, which evaluates every move exactly.

    It evaluates `batch_size` moves together on all cores, and draws one of them by its Boltzmann weight.
    """

    is_local = False

    def __init__(
        self, problem: BaseLayoutProblem, slots: Ints, generator: np.random.Generator, batch_size: int = 8
    ) -> None:
        self._batch_size = batch_size
        self.problem, self.generator = problem, generator
        self.full_evaluations = self.incremental_evaluations = 0
        self.slots = slots
        self._known: tuple[Ints, Floats] | None = None  # a layout, and its objective and violation
        self._multiplier = 0.0  # the price of the total violation while constraints are soft; 0 until one is seen

    def run(self, epoch: EpochSettings, fine: bool) -> EpochResult:
        """Run one epoch, as `IncrementalChain.run` does. The outcome holds only the objective and the violation."""
        move_stats = np.zeros((4, 3))
        if self._known is None or self._known[0] is not self.slots:
            self._known = self.slots, self._evaluate(self.slots)[0]
        best = self._known

        def hard_cost(outcome: Floats) -> Floats:
            return outcome[..., 0] + epoch.penalty * (outcome[..., 1] + 1e-3 * (outcome[..., 1] > 0))

        def soft_cost(outcome: Floats) -> Floats:
            return outcome[..., 0] + self._multiplier * outcome[..., 1]

        cost = soft_cost if epoch.softness else hard_cost
        for done in range(0, epoch.moves, self._batch_size):
            move, tried = self._propose(epoch, min(self._batch_size, epoch.moves - done))
            if not len(tried):
                continue
            outcomes = self._evaluate(tried)
            temperature = log_interp((epoch.first_temperature, epoch.last_temperature), done / epoch.moves)
            if epoch.softness:
                self._adapt_multiplier(self._known[1][1] > 0, outcomes[:, 1], temperature, epoch.penalty)
            change = cost(outcomes) - cost(self._known[1])
            chance = np.exp(-np.clip(change / temperature, 0, 50))
            defined = change[np.maximum(outcomes[:, 0], self._known[1][0]) < UNDEFINED]
            move_stats[move, [TRIED, UPHILL, SIZE]] += len(defined), chance[change > 0].sum(), np.abs(defined).sum()
            if hard_cost(outcomes)[lowest := hard_cost(outcomes).argmin()] < hard_cost(best[1]):
                best = tried[[lowest]], outcomes[lowest]
            # Gumbel's trick draws each layout, the present one included, in proportion to its Boltzmann weight.
            noise = temperature * self.generator.gumbel(size=len(tried) + 1)
            if chosen := int(np.argmin(np.append(0, change) - noise)):
                self.slots = tried[[chosen - 1]]
                self._known = self.slots, outcomes[chosen - 1]
        return EpochResult(*best, move_stats)

    def refit(self) -> None:
        """Do nothing, because an exact chain has no local model to update."""

    def correct(self, exact: Floats, estimate: Floats) -> None:
        """Do nothing, because an exact chain has no surrogate to correct."""

    def state(self) -> State:
        """Return the state between two epochs."""
        known = self._known[1] if self._known and self._known[0] is self.slots else None
        return {
            "slots": self.slots,
            "generator_of_moves": self.generator,
            "outcome": known,
            "multiplier": self._multiplier,
        }

    def restore(self, state: State) -> None:
        self.slots, self.generator = state["slots"].copy(), deserialize(state["generator_of_moves"])
        self._multiplier = state.get("multiplier", 0.0)
        self._known = None if state["outcome"] is None else (self.slots, state["outcome"])

    def _adapt_multiplier(self, is_infeasible: bool, violations: Floats, temperature: float, highest: float) -> None:
        """Raise the price of a violation while the chain is infeasible, and lower it while only its moves are."""
        if not violations.any():
            return
        if not self._multiplier:
            self._multiplier = 10 * temperature / violations[violations > 0].min()
        self._multiplier = min(self._multiplier * (_RATE if is_infeasible else 1 / _RATE), highest)

    def _propose(self, epoch: EpochSettings, size: int) -> tuple[int, Ints]:
        """Draw a kind of move, and try it `size` times. Return the kind, and the layouts that have changed."""
        space, generator = self.problem.prepared.space, self.generator
        edit_odds = np.cumsum(space.possible_edits * [0, 1, 1, 1])  # any edit but a move
        edit_share = max(epoch.edits, 0.25) if epoch.edits and edit_odds.any() else 0
        if generator.random() < edit_share:
            move, odds = RETYPE, edit_odds / edit_odds[-1]
        else:
            move, odds = RELOCATION if generator.random() < epoch.relocations else LOCAL_MOVE, MOVES_ONLY
        copies = np.repeat(self.slots, size, axis=0)
        tried = space.edited(copies, np.ones(size), odds, move == LOCAL_MOVE, generator, longest=8 * epoch.step_size)
        return move, tried[(tried != copies).any(axis=(1, 2))]

    def _evaluate(self, slots: Ints) -> Floats:
        """Evaluate layouts exactly, and return an array with the axes [layout, (objective, total violation)]."""
        F, G = self.problem.evaluate(self.problem.prepared.encoding.rows(slots), return_values_of=["F", "G"])
        self.full_evaluations += len(slots)
        return np.column_stack([F[:, 0], np.maximum(G, 0).sum(axis=1)])
