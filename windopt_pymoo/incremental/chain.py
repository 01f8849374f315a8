"""A chain whose moves are evaluated incrementally: the arrays on which the Metropolis kernel works."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.rng import new_rng_state
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.energy_model import Blend
from windopt_pymoo.incremental.linearizer import GradientAverage
from windopt_pymoo.incremental.metropolis import TRIED, Chain, EpochSettings, run_chain
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.incremental.running_sums import RunningSums
from windopt_pymoo.incremental.spanning_trees import MSTState
from windopt_pymoo.incremental.trial_energy import addresses_of
from windopt_pymoo.incremental.wake_updates import WakeState
from windopt_pymoo.space.design_space import canonical, empty_slots
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY

_STANDSTILL = EpochSettings(0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)


class EpochResult(NamedTuple):
    """The best layout of an epoch, and how its moves fared."""

    slots: Ints
    outcome: Floats  # the layout's objective, its total violation, and then the value of each constraint
    move_stats: Floats  # as in `Chain`


class IncrementalChain:
    """One Markov chain, with its current layout and the `LocalModel` around it."""

    def __init__(self, model: IncrementalModel, slots: Ints, generator: np.random.Generator) -> None:
        self._model, self._space = model, model.problem.space
        self.is_local = model.is_local
        self.full_evaluations = self.incremental_evaluations = 0
        self._rng = new_rng_state(generator)
        self._is_fine = False
        self._gradients = GradientAverage()
        self._blend: Blend | None = None
        self._sums: list[RunningSums] = []  # with the coarse surrogate, and with the fine one
        n_fixed, n_constraints = len(model.fixed_variants), len(model.problem.spec.constraints)
        size = n_fixed + self._space.limits.n_max
        self._chain = Chain(
            n_fixed=n_fixed,
            slots=np.zeros((size, 3), np.int32),
            best=np.zeros((size, 3), np.int32),
            outcome=np.zeros(2 + n_constraints),
            spatial_hash=self._space.spatial_hash(size),
            stack=np.empty(0),  # `refit` sizes it
            g=np.zeros(n_constraints),
            margins=np.zeros(n_constraints),
            move_stats=np.zeros((4, 3)),
        )
        self._chain.slots[:n_fixed, 2] = model.fixed_variants
        self._place(slice(n_fixed), model.fixed.x[0], model.fixed.y[0], model.fixed.type[0])
        self.slots = slots

    @property
    def slots(self) -> Ints:
        """The chain's current layout, with the axes [1, slot, (column, row, type, height step)]."""
        return self._widened(self._chain.slots)

    @slots.setter
    def slots(self, slots: Ints) -> None:
        space, own = self._space, slice(self._chain.n_fixed, None)
        column, row, types, steps = canonical(slots)[0, : space.limits.n_max].T
        first_variant = np.cumsum(space.steps) - space.steps
        self._chain.slots[own] = np.column_stack([column, row, first_variant[types] + steps])
        self._place(own, *space.lattice.coordinates(np.maximum(column, 0), row), types)
        self.refit()

    def refit(self) -> None:
        """Rebuild the `LocalModel` around the current layout. A model that holds everywhere is built only once."""
        if self._sums and not self.is_local:
            return
        local = self._model.near(canonical(self.slots), self._gradients, self._blend)
        self._bytecode, self._blend = local.bytecode, local.blend
        self._chain = self._chain._replace(stack=np.zeros(len(local.bytecode.code)))
        size = len(self._chain.slots)
        offset, current, trial = np.zeros((3, local.terms.per_variant.shape[1]))
        shared = offset, current, trial, local.terms, MSTState.allocate(len(local.terms.trees), size)
        self._sums = [
            RunningSums(
                *shared, layers, local.energy.layer_weights, WakeState.allocate(size, layers), np.empty(0, np.int64)
            )
            for layers in local.energy.layers
        ]
        if local.exact is not None:
            self.run(_STANDSTILL, self._is_fine)
            offset[:] = local.exact - current
            self.full_evaluations += 1

    def run(self, epoch: EpochSettings, fine: bool) -> EpochResult:
        """Run one epoch of moves, with the fine surrogate or the coarse one."""
        chain, sums = self._chain, self._sums[fine]
        self._is_fine = fine
        chain.move_stats[:] = 0
        # Addresses hold in one process only, and a chain may be sent to another between two epochs.
        sums = sums._replace(addresses=addresses_of(self._model.energy.formulas))
        run_chain(chain, sums, self._bytecode, self._space.lattice, self._space.limits, epoch, self._rng)
        self.incremental_evaluations += int(chain.move_stats[:, TRIED].sum())
        return EpochResult(self._widened(chain.best), chain.outcome.copy(), chain.move_stats.copy())

    def correct(self, error: Floats) -> None:
        """Set the constraint margins from `error`, which is each constraint's exact value minus its estimate."""
        if self.is_local:  # the next fit takes this error out, so only a margin for the next one is needed
            error = 0.5 * np.abs(error)
        self._chain.margins[:] = np.where(np.abs(error) < 1, error + 0.05 * np.abs(error), 0)

    def state(self) -> dict[str, object]:
        """Return the state between two epochs, under the names of format 1. The rest is rebuilt from the layout."""
        return {
            "slots": self._chain.slots,
            "xy": self._chain.spatial_hash.xy,
            "bias": self._chain.margins,
            "stream": self._rng,
            "fine": self._is_fine,
            "slopes": self._gradients.slopes,
            "wind": self._blend and self._blend.weights,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Continue from what `state` returned."""
        chain = self._chain
        chain.slots[:], chain.spatial_hash.xy[:], chain.margins[:] = state["slots"], state["xy"], state["bias"]
        self._rng[:], self._is_fine = state["stream"], state["fine"]
        self._gradients = GradientAverage(dict(state["slopes"]))
        if state["wind"] is not None:
            self._blend = self._model.energy.blend(state["wind"])
        self.full_evaluations = self.incremental_evaluations = 0

    def _place(self, slots: slice, x: Floats, y: Floats, types: NDArray[np.integer]) -> None:
        """Set the positions and spacings of some slots. Exclusions keep turbines from a neighbour's, which gets 0."""
        lattice, spacings = self._space.lattice, self._space.limits.spacings
        spacing = np.append(spacings, 0.0)[np.minimum(types, len(spacings))]
        self._chain.spatial_hash.xy[slots] = np.column_stack([x - lattice.west, y - lattice.south, spacing])

    def _widened(self, narrow: Ints) -> Ints:
        """Convert the kernel's slots (column, row, variant) to those of the `DesignSpace`, without fixed turbines."""
        own, slots = narrow[self._chain.n_fixed :], empty_slots(1, self._space.limits.n_max)
        used = own[:, 0] != EMPTY
        slots[0, used] = np.hstack([own[used, :2], self._space.limits.variants[own[used, 2]]])
        return slots
