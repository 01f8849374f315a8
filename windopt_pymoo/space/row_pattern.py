"""Layouts on parallel straight rows, each with its own offset and its own positions along it."""

import math

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.metrics.patterns import axes_of, find_direction, most_rows, nearest_grid, row_distance, rows_at
from windopt_pymoo.space.design_space import DesignSpace
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.pattern import Pattern, Placed

_ANGLES = 180_000  # in half a turn
_WIDEST_ROW = 1.5  # in cells; rounding to the centres of cells spreads a line over up to √2


class RowPattern(Pattern):
    """Rows, whose one gene is their angle from east in thousandths of a degree. The turbines give their offsets."""

    name = "rows"
    _reshapes = 0.3

    def __init__(self, space: DesignSpace) -> None:
        super().__init__(space)
        self.lower, self.upper = np.zeros(1, dtype=np.int32), np.full(1, _ANGLES - 1, dtype=np.int32)
        self._distance = row_distance(self.spacing)
        self._samples = space.lattice.blocks[:: len(space.lattice.blocks) // 2000 + 1] + (space.lattice.stride - 1) / 2

    def misfit(self, placed: Placed) -> float:
        """Return the number of rows that are too many, too wide or too near to the next, per turbine."""
        rows = rows_at(placed.turbines[:, :2] @ _axes(placed.shape)[1])
        surplus = max(len(rows.offsets) - most_rows(len(placed.turbines)), 0)
        faults = (rows.widths > _WIDEST_ROW).sum() + (np.diff(rows.offsets) < self._distance - 1e-6).sum()
        return float(surplus + faults) / len(placed.turbines)

    def shape_near(self, turbines: Ints) -> Ints:
        points = turbines[:, :2].astype(np.float64)
        if (angle := find_direction(points, self.spacing)) is None:
            east, north = nearest_grid(points, self.spacing)[1][0]
            angle = math.atan2(north, east)
        return _genes(angle)

    def _drawn(self, count: int, is_tight: bool, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """Draw evenly spaced rows across the site, and shorten the step along them until they hold the count."""
        shape = _genes(generator.choice([generator.uniform(0, math.pi), 0, math.pi / 2], p=[0.8, 0.1, 0.1]))
        axes = _axes(shape)
        across, along = self._samples @ axes[1], self._box @ axes[0]
        margins = generator.random(2) * np.ptp(across) * (0.02 if is_tight else 0.2)
        low, high = across.min() + margins[0], across.max() - margins[1]
        wanted = count if is_tight else round(math.sqrt(count) * generator.uniform(0.5, 1.5))
        n_rows = max(min(wanted, most_rows(count), int((high - low) / (self._distance + 1)) + 1), 1)
        offsets = np.linspace(low, high, n_rows) if n_rows > 1 else generator.choice(across, 1)
        phases, shortest = generator.random((n_rows, 1)), self.spacing + 1.5
        step = max(np.ptp(along) * n_rows / count, shortest)
        while True:
            positions = along.min() + (np.arange(math.ceil(np.ptp(along) / step) + 1) + phases) * step
            points = np.column_stack([positions.ravel(), np.repeat(offsets, positions.shape[1])]) @ axes
            points = self._on_site(points)
            if len(points) >= count or step <= shortest:
                return shape, generator.permutation(points)
            step = max(step * min(max(len(points) / count, 0.5), 0.97), shortest)

    def _aligned(self, placed: Placed, count: int, generator: np.random.Generator) -> Placed | None:
        """Keep the fullest rows that are far enough apart, and put every turbine on the nearest of them."""
        local = placed.turbines[:, :2] @ _axes(placed.shape).T
        rows = rows_at(local[:, 1])
        kept: list[float] = []
        for offset in rows.offsets[np.argsort(-np.bincount(rows.row_of), kind="stable")].tolist():
            if len(kept) < most_rows(count) and all(abs(offset - other) >= self._distance - 1e-6 for other in kept):
                kept.append(offset)
        local[:, 1] = np.array(kept)[np.abs(local[:, 1:] - kept).argmin(axis=1)]
        return self._filled(placed.shape, local, placed.turbines[:, 2:], count, generator)

    def _reshaped(self, placed: Placed, generator: np.random.Generator) -> Placed | None:
        """Turn all rows around one turbine, or shift or stretch the row of that turbine."""
        shape, local = placed.shape, self._on_lines(placed)
        step, is_in_row = self._step(len(local), generator), local[:, 1] == local[0, 1]
        kind = generator.integers(4)
        if kind == 0:
            shape = _genes(math.pi * shape[0] / _ANGLES + 3 * step * generator.normal() / self._extent)
            sign = np.sign(_axes(shape)[0] @ _axes(placed.shape)[0])  # the angle starts again after half a turn
            local = sign * (local - local[0]) + placed.turbines[0, :2] @ _axes(shape).T
        elif kind == 1:
            local[is_in_row, 0] += (local[is_in_row, 0] - local[0, 0]) * 3 * step * generator.normal() / self._extent
        else:
            local[is_in_row] += step * generator.normal(size=2) * [kind == 2, 1]
        return self._filled(shape, local, placed.turbines[:, 2:], len(local), generator)

    def _moved(self, placed: Placed, generator: np.random.Generator) -> Placed | None:
        """Slide the last turbine along its row, or move it to any row, or seldom to a new one."""
        axes, local, draw = _axes(placed.shape), self._on_lines(placed), generator.random()
        if draw < 0.7:
            targets = local[-1] + 2 * self._step(len(local), generator) * generator.normal(size=(3, 1)) * [1, 0]
        elif draw < 0.97:
            targets = self._anywhere_on(local[:, 1], axes, 20, generator)
        else:
            targets = generator.choice(self._samples, 1) @ axes.T
        moved = self._equipped(targets @ axes, placed.turbines[-1:, 2:], generator)
        proposed = np.vstack([placed.turbines[:-1], moved[(moved != placed.turbines[-1]).any(axis=1)]])
        return self._selected(placed.shape, proposed, len(local), generator)

    def _on_lines(self, placed: Placed) -> Floats:
        """Return each turbine's position along the rows, and the offset of its row."""
        along, across = _axes(placed.shape) @ placed.turbines[:, :2].T
        rows = rows_at(across)
        return np.column_stack([along, rows.offsets[rows.row_of]])

    def _anywhere_on(self, offsets: Floats, axes: Floats, size: int, generator: np.random.Generator) -> Floats:
        """Return random positions along random ones of some rows, with the offsets of those rows."""
        along = self._box @ axes[0]
        return np.column_stack([generator.uniform(along.min(), along.max(), size), generator.choice(offsets, size)])

    def _filled(
        self, shape: Ints, local: Floats, variants: Ints, count: int, generator: np.random.Generator
    ) -> Placed | None:
        """Return `count` turbines on rows. One that does not fit at its `local` position slides, or goes anywhere."""
        axes = _axes(shape)
        turbines = self._at(local @ axes, variants)
        if found := self._selected(shape, turbines, count, generator):
            return found
        slides = np.outer([0.03, -0.03, 0.1, -0.1, 0.3, -0.3, 0.7, -0.7], [self.spacing, 0])
        slid = self._at((local + slides[:, None]).reshape(-1, 2) @ axes, np.tile(variants, (len(slides), 1)))
        spare = self._equipped(self._anywhere_on(local[:, 1], axes, 10 * count, generator) @ axes, variants, generator)
        return self._selected(shape, np.vstack([turbines, slid, spare]), count, generator)


def _genes(angle: float) -> Ints:
    return np.array([round(angle / math.pi * _ANGLES) % _ANGLES], dtype=np.int32)


def _axes(shape: Ints) -> Floats:
    return axes_of(math.pi * int(shape[0]) / _ANGLES)
