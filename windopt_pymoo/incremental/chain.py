"""A chain whose moves are evaluated incrementally: the arrays on which the Metropolis kernel works."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.rng import new_rng_state
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.incremental.energy_model import Blend
from windopt_pymoo.incremental.linearizer import GradientAverage
from windopt_pymoo.incremental.linking import allocate_sums, linked
from windopt_pymoo.incremental.metropolis import TRIED, Chain, EpochSettings, run_chain
from windopt_pymoo.incremental.model import IncrementalModel, LocalModel
from windopt_pymoo.incremental.penalties import PenaltyState
from windopt_pymoo.incremental.running_sums import RunningSums
from windopt_pymoo.metrics.expressions import value_in_row
from windopt_pymoo.space.design_space import canonical, counts, empty_slots
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY

_STANDSTILL = EpochSettings(0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)


class EpochResult(NamedTuple):
    """The best layout of an epoch, and how its moves fared."""

    slots: Ints
    outcome: Floats  # the layout's objective, its total violation, and then the value g of each row
    move_stats: Floats  # as in `Chain`


class IncrementalChain:
    """One Markov chain, with its current layout and the `LocalModel` around it."""

    def __init__(self, model: IncrementalModel, slots: Ints, generator: np.random.Generator) -> None:
        self._model, self._space = model, model.problem.space
        self.is_local = model.is_local
        self.full_evaluations = self.incremental_evaluations = 0
        self._rng = new_rng_state(generator)
        self._is_fine = False
        self._limits = self._space.limits
        self._gradients = GradientAverage()
        self._blend: Blend | None = None
        self._local: LocalModel
        self._sums: list[RunningSums] = []  # with the coarse surrogate, and with the fine one
        n_fixed, n_rows = len(model.fixed_variants), sum(model.problem.widths)
        self._margins = np.zeros(len(model.problem.widths))  # [constraint]
        size = n_fixed + self._space.limits.n_max
        self._chain = Chain(
            n_fixed=n_fixed,
            slots=np.zeros((size, 3), np.int32),
            best=np.zeros((size, 3), np.int32),
            outcome=np.zeros(2 + n_rows),
            spatial_hash=self._space.spatial_hash(size),
            penalties=PenaltyState.allocate(n_rows),
            black_box_effects=np.zeros(4),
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
        self._set_slots(slots)
        self.refit()

    def hold_count(self, is_held: bool) -> None:
        """Set whether the moves keep the present number of turbines."""
        count, limits = int(counts(self.slots)[0]), self._space.limits
        self._limits = limits._replace(n_min=count, n_max=count) if is_held else limits

    def return_to(self, slots: Ints) -> None:
        """Go back to the layout of the last `refit`, whose `LocalModel` is still in place."""
        self._set_slots(slots)

    def refit(self) -> None:
        """Rebuild the `LocalModel` around the current layout. A model that holds everywhere is built only once."""
        if self._sums and not self.is_local:
            return
        if self._model.has_turbine_vectors:  # their elements are in the canonical order of the turbines
            self._set_slots(self.slots)
        local = self._local = self._model.near(canonical(self.slots), self._gradients, self._blend)
        self._blend = local.blend
        self._sums = allocate_sums(local, len(self._chain.slots))
        if local.exact is not None:
            self.estimate(self._is_fine)
            sums = self._sums[self._is_fine]
            sums.offset[:] = local.exact - sums.current[: len(local.exact)]
            self.full_evaluations += 1

    def run(self, epoch: EpochSettings, fine: bool) -> EpochResult:
        """Run one epoch of moves, with the fine surrogate or the coarse one."""
        chain, lowered, space = self._chain, self._local.lowered, self._space
        self._is_fine = fine
        chain.move_stats[:] = 0
        has_rows = len(chain.penalties.g) > 0
        if has_rows:
            self._prepare_penalties(epoch)
        else:
            epoch = epoch._replace(softness=0.0)
        with linked(self._sums[fine], self._local, self._model.energy.formulas, self._evaluate_black_boxes) as sums:
            run_chain(chain, sums, lowered.bytecode, lowered.rows, space.lattice, self._limits, epoch, self._rng)
        self.incremental_evaluations += int(chain.move_stats[:, TRIED].sum())
        outcome = chain.outcome.copy()
        if has_rows:
            outcome[2:] = lowered.rows.as_declared(outcome[2:])
        return EpochResult(self._widened(chain.best), outcome, chain.move_stats.copy())

    def estimate(self, fine: bool) -> Floats:
        """Return the outcome of the current layout, as `EpochResult` has it."""
        return self.run(_STANDSTILL, fine).outcome

    def measure_rows(self, epoch: EpochSettings, samples: int) -> Floats:
        """Return, for each row, the mean change in all g of its constraint, over random moves that are all accepted."""
        widths = self._model.problem.widths
        if not widths:
            return np.empty(0)
        g = []
        for _ in range(samples):
            self.run(epoch._replace(moves=2), fine=False)
            g.append(self._local.lowered.rows.as_declared(self._chain.penalties.g))
        by_row = np.nan_to_num(np.abs(np.diff(g, axis=0)), posinf=0).mean(axis=0)
        return np.repeat(np.add.reduceat(by_row, np.cumsum(widths) - widths), widths)

    @property
    def prices(self) -> Floats:
        """The array `PenaltyState.prices`, for the caller to fill."""
        return self._chain.penalties.prices

    def correct(self, exact: Floats, estimate: Floats) -> None:
        """Set each constraint's margin, from the exact and the estimated values g [row] of one layout."""
        stops = np.cumsum(self._model.problem.widths)[:-1]
        error = np.array(
            [_error_near_limit(*each) for each in zip(np.split(exact, stops), np.split(estimate, stops), strict=True)]
        )
        if self.is_local:  # the next fit takes this error out, so only a margin for the next one is needed
            error = 0.5 * np.abs(error)
        self._margins[:] = np.where(np.abs(error) < 1, error + 0.05 * np.abs(error), 0)

    def state(self) -> dict[str, object]:
        """Return the state between two epochs, under the names of format 1. The rest is rebuilt from the layout."""
        return {
            "slots": self._chain.slots,
            "xy": self._chain.spatial_hash.xy,
            "bias": self._margins,
            "multipliers": self._chain.penalties.multipliers,
            "prices": self._chain.penalties.prices,
            "black_box_effects": self._chain.black_box_effects,
            "stream": self._rng,
            "fine": self._is_fine,
            "slopes": self._gradients.slopes,
            "wind": self._blend and self._blend.weights,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Continue from what `state` returned."""
        chain = self._chain
        chain.slots[:], chain.spatial_hash.xy[:], self._margins[:] = state["slots"], state["xy"], state["bias"]
        chain.penalties.multipliers[:] = state.get("multipliers", 0.0)
        chain.penalties.prices[:] = state.get("prices", 0.0)
        chain.black_box_effects[:] = state.get("black_box_effects", 0.0)
        self._rng[:], self._is_fine = state["stream"], state["fine"]
        self._gradients = GradientAverage(dict(state["slopes"]))
        if state["wind"] is not None:
            self._blend = self._model.energy.blend(state["wind"])
        self.full_evaluations = self.incremental_evaluations = 0

    def _prepare_penalties(self, epoch: EpochSettings) -> None:
        penalties = self._chain.penalties
        penalties.pressure[:] = 0
        penalties.margins[:] = np.repeat(self._margins, self._model.problem.widths)
        if epoch.softness and not penalties.multipliers.all():
            without_price = epoch.softness * epoch.first_temperature
            penalties.multipliers[:] = np.where(penalties.prices > 0, 0.3 * penalties.prices, without_price)

    def _evaluate_black_boxes(self) -> list[float | Floats]:
        """Return the values of the black boxes for the layout in the kernel's slots, in canonical order."""
        own = self._chain.slots[self._chain.n_fixed :]
        column, row, variant = own[np.lexsort(own.T[1::-1])[np.count_nonzero(own[:, 0] == EMPTY) :]].T[:, None]
        variants = self._model.variants[variant]
        x, y = self._space.lattice.coordinates(column, row)
        placed = LayoutBatch(x, y, variants.real.astype(np.int64), variants.imag.copy(), np.array([x.size]))
        evaluation = self._model.problem.evaluation_of(placed)
        self.full_evaluations += 1
        return [value_in_row(each.term, evaluation, 0) for each in self._local.lowered.black_boxes]

    def _set_slots(self, slots: Ints) -> None:
        space, own = self._space, slice(self._chain.n_fixed, None)
        column, row, types, steps = canonical(slots)[0, : space.limits.n_max].T
        first_variant = np.cumsum(space.steps) - space.steps
        self._chain.slots[own] = np.column_stack([column, row, first_variant[types] + steps])
        self._place(own, *space.lattice.coordinates(np.maximum(column, 0), row), types)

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


def _error_near_limit(exact: Floats, estimate: Floats) -> float:
    """Return the greatest error of the estimate among the worst rows of a constraint, whatever their order."""
    exact, estimate = np.sort(exact), np.sort(estimate)
    errors = (exact - estimate)[exact >= exact[-1] - 0.02]
    return float(errors[np.abs(errors).argmax()])
