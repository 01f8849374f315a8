"""The layouts that a problem can express, and ways to make feasible ones.

Layouts are held as slots: an array [layout, slot, (column, row, type, height step)] that `placement` describes.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.compiled.rng import new_rng_state
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.fixed_turbines import are_fixed
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.site import Site
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.space.families import Families
from windopt_pymoo.space.lattice import Ints, Lattice
from windopt_pymoo.space.placement import CHANGE, EMPTY, PlacementLimits, assemble, edit, sort_slots
from windopt_pymoo.space.spatial_hash import SpatialHash

MOVES_ONLY = np.ones(4)
"""The cumulative `odds` with which every edit is a move."""

_LOG10_FEW_LAYOUTS = 6
_NOWHERE = np.full((1, 2), -2, dtype=np.int32)  # a block outside every lattice


def counts(slots: Ints) -> NDArray[np.int64]:
    """Return the number of turbines in each layout."""
    return np.count_nonzero(slots[..., 0] != EMPTY, axis=-1).astype(np.int64)


def empty_slots(layouts: int, width: int) -> Ints:
    """Return the slots of some layouts that have `width` slots each and no turbines."""
    slots = np.zeros((layouts, width, 4), dtype=np.int32)
    slots[..., 0] = EMPTY
    return slots


def canonical(slots: Ints) -> Ints:
    """Return slots sorted by column and row, with the empty ones last, so that equal layouts are equal arrays."""
    ordered = np.array(slots, dtype=np.int32, order="C")
    sort_slots(ordered)
    return ordered


def shuffled(slots: Ints, generator: np.random.Generator, tier: NDArray[np.integer] | int = 0) -> Ints:
    """Return each layout's slots in a random order. With `tier` [layout, slot], lower tiers come first."""
    order = np.argsort(generator.random(slots.shape[:2]) + tier, axis=1)
    return slots.reshape(-1, 4).take(order + slots.shape[1] * np.arange(len(slots))[:, None], axis=0)


def trimmed(slots: Ints) -> Ints:
    """Return canonical slots without the last ones, which are empty in every layout."""
    return slots[:, : counts(slots).max(initial=1)]


class DesignSpace:
    """The feasible layouts of a problem: a `Lattice`, the turbines' variants, and the limits on count and spacing.

    A variant is a turbine type at one of its hub heights. `steps` [type] is the number of heights of each type, and
    `heights` [type, height step] has them in m. Slots and `limits` concern the turbines that the search places. The
    farm's other turbines are `fixed`, and the `lattice` and the `site` must leave out the space around them.
    If the farm must have one type, `families` has the choices, and every layout that is made here keeps to one.
    """

    def __init__(self, model: FarmModel, spec: ProblemSpec, lattice: Lattice, site: Site) -> None:
        self.model, self.lattice, self.site = model, lattice, site
        self.fixed = LayoutBatch.nobody() if spec.fixed is None else model.prepared.batch_of([spec.fixed])
        self._fixed_layout = spec.fixed
        self.steps = np.array([len(turbine.hub_heights) for turbine in model.turbines])
        self.heights = np.array([np.resize(turbine.hub_heights, self.steps.max()) for turbine in model.turbines])
        variants = [(type_index, step) for type_index, steps in enumerate(self.steps) for step in range(steps)]
        # Discs of half the spacing around the turbines cannot overlap, which bounds a generous `n_max`.
        sides = self.corners[1] - self.corners[0]
        spacings = spec.spacings(model)
        room = np.prod(sides / spacings.min() + 1) * 4 / math.pi
        n_min = max(spec.n_min - spec.n_fixed, 0)
        n_max = int(max(min(spec.n_max - spec.n_fixed, len(lattice.blocks) * lattice.stride**2, room), n_min))
        mean_spacing = max(math.sqrt(lattice.area * 2 / (n_min + n_max)), spacings.min(), lattice.cell)
        self.limits = PlacementLimits(
            spacing=float(spacings.min() - TOLERANCE),
            spacings=spacings - TOLERANCE,
            smallest=int(spacings.argmin()),
            mean_spacing=float(mean_spacing),
            n_min=n_min,
            n_max=n_max,
            variants=np.array(variants, dtype=np.int32),
            fixed_xy=self.fixed.points(0),
        )
        families = Families.of(model.turbines) if spec.one_type else None
        self.families = families if families and len(families) > 1 else None
        self.fallback_layout = empty_slots(1, n_max)
        """The fallback layout, for when too few turbines fit at random positions. `packing.pack` finds it."""

    @property
    def n_fixed(self) -> int:
        """The number of fixed turbines."""
        return int(self.fixed.count[0])

    @property
    def most_turbines(self) -> int:
        """The highest number of turbines in the whole farm."""
        return self.n_fixed + self.limits.n_max

    @property
    def has_free_count(self) -> bool:
        """Whether the search chooses the number of turbines."""
        return self.limits.n_min < self.limits.n_max

    @property
    def possible_edits(self) -> NDArray[np.bool_]:
        """Whether each of four edits is allowed: to move, add, remove and change a turbine."""
        return np.array([True, self.has_free_count, self.has_free_count, len(self.limits.variants) > 1])

    @property
    def has_few_layouts(self) -> bool:
        """Whether there are so few layouts that the error of a surrogate would pick the best one."""
        return self.log10_layouts <= _LOG10_FEW_LAYOUTS

    @property
    def corners(self) -> tuple[Floats, Floats]:
        """The south-west and north-east corners (x, y) of a box around all cells, in m."""
        lattice = self.lattice
        if lattice.is_listed:
            return lattice.listed.min(axis=0), lattice.listed.max(axis=0)
        last = np.minimum(lattice.blocks.max(axis=0) + lattice.stride, [lattice.columns, lattice.rows]) - 1
        return np.array(lattice.coordinates(*lattice.blocks.min(axis=0))), np.array(lattice.coordinates(*last))

    @property
    def log10_layouts(self) -> float:
        """The base-10 logarithm of the approximate number of layouts, ignoring the spacing."""
        places = len(self.lattice.blocks) * self.lattice.stride**2
        count = np.arange(1, self.limits.n_max + 1)
        each = np.cumsum(np.log(np.maximum(places - count + 1.0, 1e-9) * len(self.limits.variants) / count))
        by_count = np.append(0.0, each)  # there is one way to place no turbine
        return float(np.logaddexp.reduce(by_count[self.limits.n_min :]) / math.log(10))

    def narrowed(self, variants: Ints) -> "DesignSpace":
        """Return the space of one family's `variants`. Each type has one height step in it, and others have none."""
        other, types = copy.copy(self), variants[:, 0]
        other.steps = np.bincount(types, minlength=len(self.steps))
        other.heights = self.heights[:, :1].copy()
        other.heights[types, 0] = self.heights[types, variants[:, 1]]
        own = np.column_stack([types, np.zeros_like(types)])
        other.limits = self.limits._replace(variants=own, smallest=int(types[0]))
        other.families = Families([own], *self.heights.shape)
        other.fallback_layout = other.families.imposed(self.fallback_layout, 0)
        return other

    def spatial_hash(self, slots: int) -> SpatialHash:
        """Allocate the `SpatialHash` that a kernel needs for a layout with this many slots."""
        return SpatialHash.allocate(slots, float(self.limits.spacings.max()))

    def farms(self, slots: Ints) -> LayoutBatch:
        """Convert canonical slots to the whole farms, which begin with the fixed turbines."""
        return self.placed(slots).behind(self.fixed)

    def placed(self, slots: Ints) -> LayoutBatch:
        """Convert canonical slots to the positions, types and hub heights of their own turbines."""
        count = counts(slots)
        width = count.max(initial=0 if self.n_fixed else 1)  # a farm needs one slot at least
        column, row, type_index, step = np.moveaxis(slots[:, :width].astype(np.int64), -1, 0)
        x, y = self.lattice.coordinates(np.maximum(column, 0), row)
        x, y, type_index = (np.ascontiguousarray(values) for values in (x, y, type_index))
        return LayoutBatch(x, y, type_index, self.heights[type_index, step], count)

    def movable(self, farm: LayoutBatch) -> LayoutBatch:
        """Return one farm without its fixed turbines, wherever they are in its order."""
        return farm.only(~are_fixed(self._fixed_layout, farm))

    def nearest(self, layout: Layout) -> Ints:
        """Return the slots nearest to a layout's movable turbines in position and height. They may be infeasible."""
        farm = self.movable(LayoutBatch.of([layout], self.model.turbines))
        if not farm.count[0]:
            return empty_slots(1, 1)
        step = np.abs(self.heights[farm.type] - farm.hub_height[..., None]).argmin(axis=-1)
        return np.dstack([self.lattice.snap(farm.x, farm.y), farm.type, step]).astype(np.int32)

    def at(self, x: Floats, y: Floats, generator: np.random.Generator) -> Ints:
        """Return the slots of one layout nearest to some points in m, with random types and hub heights."""
        variants = self.limits.variants[generator.integers(len(self.limits.variants), size=len(x))]
        return np.hstack([self.lattice.snap(x, y), variants])[None]

    def assemble(
        self, proposed: Ints, wanted: ArrayLike, generator: np.random.Generator, relocate: bool, fill: bool = True
    ) -> Ints:
        """Return layouts that respect the site and the spacing, with the `wanted` counts if there is room.

        They are built from the `proposed` slots, as `placement.assemble` describes. Without `fill`, no turbine goes to
        a random cell.
        """
        out = empty_slots(len(proposed), self.limits.n_max)
        wanted = np.clip(np.broadcast_to(wanted, len(proposed)), self.limits.n_min, self.limits.n_max).astype(np.int64)
        spatial_hash, proposed = self.spatial_hash(self.limits.n_max), np.array(proposed, dtype=np.int32, order="C")
        lattice = self.lattice if fill else self.lattice._replace(blocks=_NOWHERE, stride=1)
        for rows, family, limits in self._by_family(proposed, self.limits, generator):
            part, given = out[rows], self._alike(proposed[rows], family)
            assemble(lattice, limits, given, wanted[rows], relocate, part, spatial_hash, new_rng_state(generator))
            out[rows] = self._alike(part, family)
        out[out[..., 0] == EMPTY, 1:] = 0
        return out

    def _by_family(
        self, slots: Ints, limits: PlacementLimits, generator: np.random.Generator
    ) -> Iterator[tuple[slice | NDArray[np.bool_], int, PlacementLimits]]:
        """Yield the layouts of each family, that family, and limits with only its variants. Empty layouts draw one."""
        if self.families is None:
            yield slice(None), 0, limits
            return
        chosen = self.families.used_by(slots)
        chosen = np.where(chosen == EMPTY, generator.integers(len(self.families), size=len(slots)), chosen)
        for family in np.unique(chosen).tolist():
            variants = self.families.members[family]
            yield chosen == family, family, limits._replace(variants=variants, smallest=int(variants[0, 0]))

    def _alike(self, slots: Ints, family: int) -> Ints:
        return slots if self.families is None else self.families.imposed(slots, family)

    def repaired(self, slots: Ints, generator: np.random.Generator, wanted: ArrayLike | None = None) -> Ints:
        """Return feasible layouts near `slots`, with their own or the `wanted` counts if there is room.

        A feasible layout with that count keeps its turbines. If too few fit, a variation of the fallback layout is
        used.
        """
        wanted = counts(slots) if wanted is None else wanted
        out = self.assemble(shuffled(trimmed(canonical(slots)), generator), wanted, generator, relocate=True)
        if (jammed := np.flatnonzero(counts(out) < self.limits.n_min)).size:
            spare = shuffled(np.repeat(self.fallback_layout, len(jammed), axis=0), generator)
            spare = self.assemble(spare, self.limits.n_min, generator, relocate=False)
            out[jammed] = self.edited(spare, np.full(len(jammed), 2 * self.limits.n_min), MOVES_ONLY, 0.9, generator)
            out[counts(out) < self.limits.n_min] = self.fallback_layout
        return out

    def random(self, layouts: int, generator: np.random.Generator) -> Ints:
        """Return the slots of random feasible layouts, with counts drawn evenly from their range."""
        wanted = generator.integers(self.limits.n_min, self.limits.n_max + 1, size=layouts)
        return self.repaired(empty_slots(layouts, 1), generator, wanted)

    def edited(
        self,
        slots: Ints,
        edits: ArrayLike,
        odds: Floats,
        short: float,
        generator: np.random.Generator,
        longest: float | None = None,
    ) -> Ints:
        """Return `slots` after random feasible edits by `placement.edit`. `longest` bounds a short step, in m."""
        out = empty_slots(len(slots), max(slots.shape[1], self.limits.n_max))
        out[:, : slots.shape[1]] = canonical(slots)
        spatial_hash, edits = self.spatial_hash(out.shape[1]), np.array(edits, dtype=np.int64)
        limits = (
            self.limits
            if longest is None
            else self.limits._replace(mean_spacing=min(float(longest), self.limits.mean_spacing))
        )
        for rows, family, own in self._by_family(out, limits, generator):
            part = self._alike(out[rows], family)
            edit(self.lattice, own, part, edits[rows], odds, float(short), spatial_hash, new_rng_state(generator))
            out[rows] = part
        if self.families and len(self.families) > 1 and odds[CHANGE - 1] < 1:  # some changes concern the whole farm
            chance = (1 - odds[CHANGE - 1]) * (1 if len(self.families) == len(limits.variants) else 0.5)
            for row in np.flatnonzero((generator.random(len(out)) < chance) & (edits > 0)):
                other = self.families.imposed(out[[row]], int(generator.integers(len(self.families))))
                out[row, : limits.n_max] = self.repaired(other, generator)[0]
        return out
