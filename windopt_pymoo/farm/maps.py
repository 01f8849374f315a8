"""Quantities that vary over a site, given at the nodes of a regular grid."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, column, float_array, set_frozen
from windopt_pymoo.core.display import brief
from windopt_pymoo.errors import InputError

_SLACK = 1e-6  # of a cell


@dataclass(frozen=True, eq=False)
class Grid:
    """A regular grid with increasing axes in m. Each node stands for the cell around it.

    `values` has the axes [row, column, ...]. A node that is not `known` holds the values of the nearest one that is.
    """

    x: Floats
    y: Floats
    known: NDArray[np.bool_]  # [row, column]
    values: Floats

    @classmethod
    def of(cls, x: ArrayLike, y: ArrayLike, values: Floats) -> "Grid":
        """Check and build a grid. A node with a NaN in its `values` has no data. Either axis may decrease."""
        east, north = _axis("x", x), _axis("y", y)
        if values.shape[:2] != (len(north), len(east)):
            raise InputError(
                f"a map needs a row of values for each y and a column for each x: {len(north)} by {len(east)}, "
                f"not {' by '.join(map(str, values.shape[:2])) or 'one number'}"
            )
        if np.isinf(values).any():
            raise InputError("a map's values must be finite, or NaN where there is no data")
        values = values[np.argsort(north)][:, np.argsort(east)]
        known = ~np.isnan(values.reshape(*values.shape[:2], -1).sum(axis=-1))
        if not known.any():
            raise InputError("the map has no data")
        if not known.all():  # interpolation next to a gap uses the nearest data
            from scipy.ndimage import distance_transform_edt

            values = values[tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))]
        values = np.ascontiguousarray(values)
        values.flags.writeable = False
        return cls(np.sort(east), np.sort(north), known, values)

    @property
    def cell(self) -> tuple[float, float]:
        """The width and the height of a cell, in m."""
        return float(np.ptp(self.x)) / (len(self.x) - 1), float(np.ptp(self.y)) / (len(self.y) - 1)

    def at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Interpolate bilinearly at some points. Beyond the outermost nodes, the values stay constant."""
        column, row = self._indices(x, y)
        column, row = np.clip(column, 0, len(self.x) - 1), np.clip(row, 0, len(self.y) - 1)
        i, j = np.minimum(row.astype(np.int64), len(self.y) - 2), np.minimum(column.astype(np.int64), len(self.x) - 2)
        shape = np.shape(row) + (1,) * (self.values.ndim - 2)
        up, right = np.reshape(row - i, shape), np.reshape(column - j, shape)
        below, above = (self.values[k, j] + right * (self.values[k, j + 1] - self.values[k, j]) for k in (i, i + 1))
        return below + up * (above - below)

    def covers(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Return whether each point lies in, or on the edge of, a cell that has data."""
        column, row = self._indices(x, y)
        padded = np.pad(self.known, 1)
        rows = [np.clip(np.rint(row + side) + 1, 0, len(self.y) + 1).astype(np.int64) for side in (-_SLACK, _SLACK)]
        cols = [np.clip(np.rint(column + side) + 1, 0, len(self.x) + 1).astype(np.int64) for side in (-_SLACK, _SLACK)]
        return np.any([padded[i, j] for i in rows for j in cols], axis=0)

    def gap_in(self, area: shapely.Geometry) -> str | None:
        """Return the reason why the grid does not cover `area`, or None if it does."""
        west, south, east, north = area.bounds
        half = np.array(self.cell) * (0.5 + _SLACK)
        low, high = np.array([self.x[0], self.y[0]]) - half, np.array([self.x[-1], self.y[-1]]) + half
        if (low > [west, south]).any() or (high < [east, north]).any():
            return (
                f"it spans x {low[0]:.0f} to {high[0]:.0f} and y {low[1]:.0f} to {high[1]:.0f}, "
                f"and the site x {west:.0f} to {east:.0f} and y {south:.0f} to {north:.0f}"
            )
        found = self.cells_on(area, ~self.known)
        return f"it has no data at ({found[0, 0]:.0f}, {found[0, 1]:.0f})" if len(found) else None

    def cells_on(self, area: shapely.Geometry, among: NDArray[np.bool_]) -> Floats:
        """Return the centres [node, (x, y)] of the cells in the mask `among` [row, column] that intersect `area`."""
        row, column = np.nonzero(among)
        centres = np.column_stack([self.x[column], self.y[row]])
        half = np.array(self.cell) * (0.5 - _SLACK)
        centres = centres[((centres + half >= area.bounds[:2]) & (centres - half <= area.bounds[2:])).all(axis=1)]
        shapely.prepare(area)
        return centres[shapely.intersects(area, shapely.box(*(centres - half).T, *(centres + half).T))]

    def _indices(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return the position of each point as a fractional column index and row index."""
        (east, north), (width, height) = np.broadcast_arrays(x, y), self.cell
        return (east - self.x[0]) / width, (north - self.y[0]) / height


@dataclass(frozen=True, eq=False)
class Map:
    """A quantity that varies over the site, such as the elevation or the water depth.

    It is given at the nodes of a regular grid, and is interpolated bilinearly between them. The map covers half a cell
    beyond its outermost nodes.

    Parameters
    ----------
    x, y : array_like
        The axes of the grid in m, east and north. Each must be evenly spaced, and have at least two values.
    values : array_like
        The quantity, with a row for each y and a column for each x. NaN marks a node with no data.

    Examples
    --------
    >>> depth = wo.Map(x=[0, 1000], y=[0, 1000], values=[[20, 30], [20, 30]])
    >>> float(depth.at(500, 200))
    25.0
    """

    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    values: Floats = field(repr=False)
    _grid: Grid = field(init=False, repr=False)

    if TYPE_CHECKING:

        def __init__(self, x: ArrayLike, y: ArrayLike, values: ArrayLike): ...

    def __post_init__(self) -> None:
        values = float_array("a map's values", self.values)
        if values.ndim > 2:
            raise InputError("a map's values must be a table with one number per node")
        grid = Grid.of(self.x, self.y, values)
        set_frozen(self, x=column("x", self.x), y=column("y", self.y), values=values, _grid=grid)

    def __repr__(self) -> str:
        values = f"values {np.nanmin(self.values):g} to {np.nanmax(self.values):g}"
        return brief(self, f"{len(self.x)} by {len(self.y)} points", values)

    def at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Interpolate the map at some points.

        Parameters
        ----------
        x, y : array_like
            The coordinates of the points in m, east and north. They broadcast against each other.

        Returns
        -------
        ndarray
            The value at each point, in the unit of `values`. It is NaN where the map does not cover the point.
        """
        return np.where(self._grid.covers(x, y), self._grid.at(x, y), np.nan)


def grid_of(quantity: Map) -> Grid:
    """Return the checked grid on which a map is interpolated."""
    return quantity._grid


def level_at(quantity: Map | float | None, x: Floats, y: Floats) -> Floats:
    """Return the values of a map at some points, or the one number that holds for the whole site. None counts as 0."""
    return quantity._grid.at(x, y) if isinstance(quantity, Map) else np.array(quantity or 0.0)


def _axis(name: str, values: ArrayLike) -> Floats:
    axis = column(f"a map's {name}", values)
    steps = np.diff(np.sort(axis))
    if not len(steps):
        raise InputError(f"a map needs at least two values of {name}")
    if np.ptp(steps) >= 0.01 * steps.mean():  # coordinates may be rounded
        raise InputError(
            f"a map's {name} must be evenly spaced, but its steps run from {steps.min():g} to {steps.max():g}"
        )
    return axis
