"""Layouts on the nodes of a grid. Its two vectors are whole numbers of cells, so its lines are exactly straight."""

import math

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.metrics.patterns import axes_of, find_grid, nearest_grid, reduced
from windopt_pymoo.space.design_space import DesignSpace
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.pattern import Pattern, Placed

_MOST_STRETCH = 3.0  # of a random grid: the distance between its lines, over that between nodes on a line
_MOST_SPARE = 4.0  # of a random grid: its nodes on the site, as a multiple of the count
_MOST_NODES = 20_000  # that are listed at once; of a finer grid, only a random part is listed


class GridPattern(Pattern):
    """A grid, whose four genes are its two vectors. It passes through the turbines, so its origin needs no genes."""

    name = "grid"
    _reshapes = 0.8

    def __init__(self, space: DesignSpace) -> None:
        super().__init__(space)
        self.upper = np.full(4, min(math.ceil(2 * self._extent), 2**31 - 1), dtype=np.int32)
        self.lower = -self.upper

    def misfit(self, placed: Placed) -> float:
        """Return the share of the turbines that are not on a node, or 1 if the nodes are too close together."""
        basis = placed.shape.reshape(2, 2).astype(np.float64)
        if not self._is_valid(basis):
            return 1.0
        steps = placed.turbines[:, :2] - placed.turbines[0, :2]
        return float((np.rint(steps @ _inverse(basis)) @ basis != steps).any(axis=1).mean())

    def shape_near(self, turbines: Ints) -> Ints:
        points = turbines[:, :2].astype(np.float64)
        _, basis = find_grid(points, self.spacing) or nearest_grid(points, self.spacing)
        return _genes(np.clip(np.rint(basis), self.lower[0], self.upper[0]))

    def _is_valid(self, basis: Floats) -> bool:
        """Return whether the genes can hold two vectors, and the nodes of their grid keep the spacing."""
        shortest = math.hypot(*reduced(basis)[0])
        return shortest >= max(self.space.limits.spacing / self.space.lattice.cell, 1) and (
            np.abs(basis).max() <= self.upper[0]
        )

    def _nodes(self, origin: Floats, basis: Floats, generator: np.random.Generator) -> Floats:
        """Return the nodes of a grid that are on the site, in a random order."""
        corners = (self._box - origin) @ _inverse(basis)
        low, high = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
        sides = (high - low + 1).astype(np.int64)
        most = _MOST_NODES + 20 * self.space.limits.n_max
        chosen = generator.choice(sides[0] * sides[1], min(sides[0] * sides[1], most), replace=False)
        nodes = (np.column_stack(np.divmod(chosen, sides[1])) + low) @ basis + origin
        return self._on_site(nodes[((nodes >= self._box[0]) & (nodes <= self._box[1])).all(axis=1)])

    def _drawn(self, count: int, is_tight: bool, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """Draw an angle, a stretch and a skew, and shrink that grid until it has enough nodes on the site."""
        skew, stretch = generator.uniform(-0.5, 0.5), _MOST_STRETCH ** generator.random() ** 2
        angle = generator.uniform(0, math.pi)
        wanted = count * _MOST_SPARE ** max(generator.uniform(-0.7, 1), 0)
        if is_tight:
            skew, stretch, wanted = generator.choice([0, 0.5]), 1, count
            angle = generator.choice([angle, 0, math.pi / 2])
        form = np.array([[1, 0], [skew, stretch * math.sqrt(1 - skew**2)]]) @ axes_of(angle)
        lattice = self.space.lattice
        origin = lattice.blocks[generator.integers(len(lattice.blocks))] + generator.integers(lattice.stride, size=2)
        size = 1.1 * math.sqrt(self._area / wanted / abs(np.linalg.det(form)))
        shape, nodes = self.upper, np.empty((0, 2))
        while len(nodes) < wanted:
            basis = np.rint(max(size, self.spacing, 1) * form)
            basis = basis if self._is_valid(basis) else np.rint((max(size, self.spacing) + 1.5) * form)
            if self._is_valid(basis):
                shape, nodes = _genes(basis), self._nodes(origin, basis, generator)
            if size <= max(self.spacing, 1):
                break
            size *= min(max(len(nodes) / wanted, 0.25) ** 0.4, 0.99)
        return shape, nodes

    def _aligned(self, placed: Placed, count: int, generator: np.random.Generator) -> Placed | None:
        """Put each turbine on its nearest node. The grid passes through as many of them as it can."""
        basis, points = placed.shape.reshape(2, 2).astype(np.float64), placed.turbines[:, :2].astype(np.float64)
        if not self._is_valid(basis):
            return None
        remainders = (points - np.floor(points @ _inverse(basis) + 1e-9) @ basis) @ [1, 1j]
        _, first, frequency = np.unique(remainders, return_index=True, return_counts=True)
        origin = points[first[frequency == frequency.max()].min()]
        indices = np.rint((points - origin) @ _inverse(basis))
        return self._filled(origin, basis, self._at(indices @ basis + origin, placed.turbines[:, 2:]), count, generator)

    def _reshaped(self, placed: Placed, generator: np.random.Generator) -> Placed | None:
        """Shift, turn, stretch or skew the grid around one turbine. The turbines go with their nodes."""
        basis, points = placed.shape.reshape(2, 2).astype(np.float64), placed.turbines[:, :2].astype(np.float64)
        indices = np.rint((points - points[0]) @ _inverse(basis))
        step, is_changed = self._step(len(points), generator), generator.random((3, 1)) < 0.6
        of_vectors = max(2 * step / math.sqrt(len(points)), 0.6)
        change = np.rint(generator.normal(size=(3, 2)) * is_changed * [[step], [of_vectors], [of_vectors]])
        origin, basis = points[0] + change[0], basis + change[1:]
        if not change.any() or not self._is_valid(basis):
            return None
        carried = self._at(indices @ basis + origin, placed.turbines[:, 2:])
        return self._filled(origin, reduced(basis), carried, len(points), generator)

    def _moved(self, placed: Placed, generator: np.random.Generator) -> Placed | None:
        """Move the last turbine to a free node, which is most often a near one."""
        basis, (*_, last) = placed.shape.reshape(2, 2).astype(np.float64), placed.turbines
        if generator.random() < 0.6:
            nodes = last[:2] + generator.integers(-1, 2, size=(12, 2)) @ basis
        else:
            nodes = self._nodes(last[:2].astype(np.float64), basis, generator)
        nodes = nodes[(nodes != last[:2]).any(axis=1)]
        proposed = np.vstack([placed.turbines[:-1], self._equipped(nodes, last[None, 2:], generator)])
        return self._selected(placed.shape, proposed, len(placed.turbines), generator)

    def _filled(
        self, origin: Floats, basis: Floats, turbines: Ints, count: int, generator: np.random.Generator
    ) -> Placed | None:
        """Return `count` turbines on a grid: those given that fit, and then others on random nodes."""
        if found := self._selected(_genes(basis), turbines, count, generator):
            return found
        spare = self._equipped(self._nodes(origin, basis, generator), turbines[:, 2:], generator)
        return self._selected(_genes(basis), np.vstack([turbines, spare]), count, generator)


def _genes(basis: Floats) -> Ints:
    return basis.ravel().astype(np.int32)


def _inverse(basis: Floats) -> Floats:
    """Return the inverse of a 2 by 2 matrix, faster than the general routine does."""
    (a, b), (c, d) = basis.tolist()
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)
