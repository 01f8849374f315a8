"""What the grid and the rows share: how layouts on a pattern are drawn, changed and repaired.

A layout on a pattern is a `Placed`: a few genes that describe the pattern, and the turbines' slots. Lengths are in
cells, so the centre of a cell is at its column and row.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.space.design_space import DesignSpace
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY

_TRIES = 8  # of a draw or a change, before it is given up
_TRIES_TO_FIT = 400  # of the first layout, before the problem is refused
_RESHAPE, _MOVE, _ADD, _REMOVE, _CHANGE = range(5)


class Placed(NamedTuple):
    """One layout on a pattern."""

    shape: Ints  # the genes of the pattern
    turbines: Ints  # [turbine, (column, row, type, height step)], with no empty slots


def used(slots: Ints) -> Ints:
    """Return the slots of one layout without the empty ones."""
    return slots[slots[:, 0] != EMPTY]


class Pattern(ABC):
    """The layouts of a design space that stand on a pattern. `lower` and `upper` bound the pattern's own genes."""

    name: str
    lower: Ints
    upper: Ints
    _reshapes: float  # the odds of a change to the pattern, against 1 for the move of a turbine

    def __init__(self, space: DesignSpace) -> None:
        self.space, lattice, limits = space, space.lattice, space.limits
        self.spacing = (limits.spacing + TOLERANCE) / lattice.cell
        self._area = lattice.area / lattice.cell**2
        low, high = lattice.blocks.min(axis=0), lattice.blocks.max(axis=0) + lattice.stride - 1
        self._box = np.array([low, high, [low[0], high[1]], [high[0], low[1]]], dtype=np.float64)
        self._extent = float(np.hypot(*(high - low))) + self.spacing + 1
        resizes = 0.25 * (limits.n_min < limits.n_max)
        odds = np.cumsum([self._reshapes, 1, resizes, resizes, 0.4 * (len(limits.variants) > 1)])
        self._odds = odds / odds[-1]
        self._fallback: Placed

    @abstractmethod
    def misfit(self, placed: Placed) -> float:
        """Return by how much a layout with turbines misses its pattern. It is 0 if the layout keeps to it."""

    @abstractmethod
    def shape_near(self, turbines: Ints) -> Ints:
        """Return the genes of the pattern on which some turbines stand, or else of one that is near them."""

    @abstractmethod
    def _drawn(self, count: int, is_tight: bool, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """Return a random pattern, and points on it for at least `count` turbines if they fit."""

    @abstractmethod
    def _aligned(self, placed: Placed, count: int, generator: np.random.Generator) -> Placed | None:
        """Return a layout of `count` turbines on the pattern that is near to `placed`, or None if none is found."""

    @abstractmethod
    def _reshaped(self, placed: Placed, generator: np.random.Generator) -> Placed | None:
        """Return a layout with a slightly different pattern, or None if it does not fit."""

    @abstractmethod
    def _moved(self, placed: Placed, generator: np.random.Generator) -> Placed | None:
        """Return a layout whose last turbine stands elsewhere on the pattern, or None if that fails."""

    def find_fallback(self, start: Layout | None) -> None:
        """Find one layout with the lowest count, for when a draw fails. Raise `InputError` if none is found."""
        generator, count = np.random.default_rng(0), max(self.space.limits.n_min, 1)
        found = None
        for attempt in range(_TRIES_TO_FIT):
            found = found or self._draw(count, attempt % 2 == 1, generator)
        if found is None and start is not None and len(turbines := used(self.space.nearest(start)[0])):
            found = self._aligned(Placed(self.shape_near(turbines), turbines), count, generator)
        if found is None:
            raise InputError(
                f"no way was found to fit {count} turbines in the pattern '{self.name}'. Lower n_turbines, min_spacing "
                "or cell_size, or give a layout on the pattern to start from"
            )
        self._fallback = found

    def random(self, generator: np.random.Generator) -> Placed:
        """Return a random feasible layout, with a count that is drawn evenly from its range."""
        limits = self.space.limits
        count = max(int(generator.integers(limits.n_min, limits.n_max + 1)), 1)
        for attempt in range(_TRIES):
            if found := self._draw(count, attempt % 2 == 1, generator):
                return found
            count = max((count + limits.n_min) // 2, 1) if attempt % 2 else count
        return self.mutated(self._fallback, generator)

    def repaired(self, placed: Placed, generator: np.random.Generator) -> Placed:
        """Return a feasible layout near `placed`. One that is feasible already is kept."""
        limits, count = self.space.limits, len(placed.turbines)
        if not count:
            return self.random(generator) if limits.n_min else placed
        if count >= limits.n_min and (found := self._selected(*placed, count, generator)):
            return found
        shuffled = Placed(placed.shape, generator.permutation(placed.turbines))
        for wanted in dict.fromkeys([max(count, limits.n_min), max(limits.n_min, 1)]):
            if found := self._aligned(shuffled, wanted, generator):
                return found
        return self.random(generator)

    def crossed(self, own: Placed, other: Placed, generator: np.random.Generator) -> Placed:
        """Return a layout on the pattern of `own`, which follows `other` on one side of a random line."""
        if not len(own.turbines) or not len(other.turbines):
            return own
        normal = generator.normal(size=2)
        own_side, other_side = own.turbines[:, :2] @ normal, other.turbines[:, :2] @ normal
        cut = np.quantile(own_side, generator.uniform(0.5, 0.9))
        turbines = np.vstack([own.turbines[own_side <= cut], other.turbines[other_side > cut]])
        count = int(np.clip(len(turbines), self.space.limits.n_min, self.space.limits.n_max))
        return self._aligned(Placed(own.shape, turbines), count, generator) or own

    def mutated(self, placed: Placed, generator: np.random.Generator) -> Placed:
        """Return a feasible layout after one random change to the pattern, a turbine, the count or a type."""
        if not len(placed.turbines):
            return self.random(generator)
        for _ in range(_TRIES):
            shuffled = Placed(placed.shape, placed.turbines[generator.permutation(len(placed.turbines))])
            if changed := self._changed(shuffled, int(np.searchsorted(self._odds, generator.random())), generator):
                return changed
        return placed

    def _changed(self, placed: Placed, kind: int, generator: np.random.Generator) -> Placed | None:
        """Make one change of a kind, to the last turbine if it concerns only one. Return None if it fails."""
        limits, count = self.space.limits, len(placed.turbines)
        if kind == _RESHAPE:
            return self._reshaped(placed, generator)
        if kind == _MOVE:
            return self._moved(placed, generator)
        if kind == _ADD:
            return self._aligned(placed, count + 1, generator) if count < limits.n_max else None
        if kind == _REMOVE:
            fewer = Placed(placed.shape, placed.turbines[:-1])
            return fewer if count > limits.n_min and (count == 1 or not self.misfit(fewer)) else None
        turbines = placed.turbines.copy()
        turbines[-1, 2:] = limits.variants[generator.integers(len(limits.variants))]
        if families := self.space.families:
            turbines = families.imposed(turbines, int(families.used_by(turbines[None, -1:])[0]))
        elif generator.random() < 0.1:
            turbines[:, 2:] = turbines[-1, 2:]
        is_new = (turbines != placed.turbines).any()
        return self._aligned(Placed(placed.shape, turbines), count, generator) if is_new else None

    def _draw(self, count: int, is_tight: bool, generator: np.random.Generator) -> Placed | None:
        """Return a random layout of `count` turbines, or None. One that `is_tight` is packed as densely as can be."""
        limits = self.space.limits
        shape, points = self._drawn(count, is_tight, generator)
        variants = limits.variants[generator.integers(len(limits.variants), size=generator.integers(1, 3))]
        if is_tight and np.ptp(limits.spacings):
            variants = np.array([[limits.smallest, 0]])
        return self._selected(shape, self._equipped(points, variants, generator), count, generator)

    def _selected(self, shape: Ints, proposed: Ints, count: int, generator: np.random.Generator) -> Placed | None:
        """Return the first `count` proposed turbines that fit, or None if they are fewer or miss the pattern."""
        if len(proposed) < count:
            return None
        placed = Placed(shape, used(self.space.assemble(proposed[None], count, generator, False, fill=False)[0]))
        return placed if len(placed.turbines) == count and not self.misfit(placed) else None

    def _on_site(self, points: Floats) -> Floats:
        """Return those points that the site permits."""
        x, y = self.space.lattice.coordinates(*np.rint(points).astype(np.int64).T)
        return points[self.space.site.clearance(x, y) >= -TOLERANCE]

    @staticmethod
    def _at(points: Floats, variants: Ints) -> Ints:
        """Return the slots of turbines with given `variants` [turbine, (type, height step)] on the nearest cells."""
        slots = np.hstack([np.rint(points), variants]).astype(np.int32)
        slots[slots[:, 0] < 0, 0] = EMPTY
        return slots

    def _equipped(self, points: Floats, variants: Ints, generator: np.random.Generator) -> Ints:
        """Return the slots of turbines at some points, each with a random one of the `variants`."""
        return self._at(points, variants[generator.integers(len(variants), size=len(points))])

    def _step(self, count: int, generator: np.random.Generator) -> float:
        """Draw the length of a step, from about a cell to half the usual distance between turbines."""
        longest = max(0.5 * math.sqrt(self._area / count), 1.0)
        shortest = max(longest / 100, 0.7)
        return float(shortest * (longest / shortest) ** generator.random())
