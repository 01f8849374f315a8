"""Tables of a function of two coordinates that are fine only where the function bends or jumps.

A table is a grid of squares, each of which is split into four as long as bilinear interpolation does not fit it. The
coordinates of all corners are whole numbers. Where squares have the side 1, the table is therefore exact for whole
coordinates, such as a cell's column and row.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.core.checks import Floats

Points = NDArray[np.int64]
"""[point, (column, row)]"""

NO_TREE = -1
_FIRST_NODE, _SHIFT, _ACROSS, _LAST_COLUMN, _LAST_ROW = range(5)
_TOLERANCE = 2e-3  # of the interpolation, relative to how far a value is from the usual one
_PER_SIDE = 0.5 ** np.arange(32)
_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
_AROUND = np.array([[east, north] for east in (-1, 0, 1) for north in (-1, 0, 1)])
# A square that is split has nine points: its corners, the middles of its sides, and its centre.
_MIDDLES = np.array([[1, 0], [0, 1], [1, 1], [2, 1], [1, 2]])
_MIDDLE_WEIGHTS = np.array([[2, 2, 0, 0], [2, 0, 2, 0], [1, 1, 1, 1], [0, 2, 0, 2], [0, 0, 2, 2]]) / 4
_CHILD_CORNERS = np.array([[0, 4, 5, 6], [4, 1, 6, 7], [5, 6, 2, 8], [6, 7, 8, 3]])


class Quadtree(NamedTuple):
    """One table. Its first nodes are the squares of the coarse grid, row by row."""

    grid: "CoarseGrid"
    nodes: NDArray[np.int64]  # [node, corner]: a leaf's rows in `values`; other nodes have minus their first child
    values: Floats  # [corner, element]
    points: Points  # [corner]


class Quadtrees(NamedTuple):
    """Several tables, in a form that kernels can read."""

    trees: Annotated[NDArray[np.int64], 2]  # [tree, column]
    nodes: Annotated[NDArray[np.int32], 2]  # as in `Quadtree`, with indices into the flat `values`
    values: Floats

    @classmethod
    def of(cls, tables: Sequence[Quadtree]) -> "Quadtrees":
        trees, nodes = [], [np.empty((0, 4), np.int64)]
        first_node = first_value = 0
        for grid, own, values, _ in tables:
            trees.append((first_node, grid.shift, grid.across[0], grid.columns - 1, grid.rows - 1))
            nodes.append(np.where(own < 0, own - first_node, first_value + own * values.shape[1]))
            first_node, first_value = first_node + len(own), first_value + values.size
        flat = np.concatenate([np.empty(0), *(each.values.ravel() for each in tables)])
        return cls(np.array(trees, np.int64).reshape(-1, 5), np.concatenate(nodes).astype(np.int32), flat)


@inlined
def _leaf_at(tables: Quadtrees, tree: int, u: float, v: float) -> tuple[int, float, float]:
    """Return the leaf that holds the column `u` and the row `v`, and how far to the right and up in it they are."""
    trees, nodes, at = tables.trees, tables.nodes, np.uint64(tree)
    column, row = min(max(int(u), 0), trees[at, _LAST_COLUMN]), min(max(int(v), 0), trees[at, _LAST_ROW])
    shift = trees[at, _SHIFT]
    node = np.uint64(trees[at, _FIRST_NODE] + (row >> shift) * trees[at, _ACROSS] + (column >> shift))
    while nodes[node, 0] < 0:
        shift -= 1
        node = np.uint64(2 * (row >> shift & 1) + (column >> shift & 1) - nodes[node, 0])
    per_side = _PER_SIDE[np.uint64(shift)]
    return node, (u - (column >> shift << shift)) * per_side, (v - (row >> shift << shift)) * per_side  # type: ignore[return-value]


@inlined
def _bilinear(
    south_west: float, south_east: float, north_west: float, north_east: float, right: float, up: float
) -> float:
    below = south_west + right * (south_east - south_west)
    above = north_west + right * (north_east - north_west)
    return below + up * (above - below)


@inlined
def interpolated(tables: Quadtrees, tree: int, u: float, v: float) -> float:
    """Return the value of a table with one element at the column `u` and the row `v`."""
    leaf, right, up = _leaf_at(tables, tree, u, v)
    values, nodes = tables.values, tables.nodes
    south_west, south_east = values[np.uint32(nodes[leaf, 0])], values[np.uint32(nodes[leaf, 1])]
    north_west, north_east = values[np.uint32(nodes[leaf, 2])], values[np.uint32(nodes[leaf, 3])]
    return _bilinear(south_west, south_east, north_west, north_east, right, up)


@inlined
def add_interpolated(tables: Quadtrees, tree: int, u: float, v: float, sign: float, out: Floats) -> None:
    """Add (`sign` 1) or subtract (-1) a table's elements at the column `u` and the row `v` to `out`."""
    leaf, right, up = _leaf_at(tables, tree, u, v)
    values, nodes = tables.values, tables.nodes
    south_west, south_east = values[nodes[leaf, 0] :], values[nodes[leaf, 1] :]
    north_west, north_east = values[nodes[leaf, 2] :], values[nodes[leaf, 3] :]
    for at in range(len(out)):
        out[at] += sign * _bilinear(south_west[at], south_east[at], north_west[at], north_east[at], right, up)


class CoarseGrid(NamedTuple):
    """Squares with the side 2 ** `shift` that cover some columns and rows."""

    columns: int
    rows: int
    shift: int

    @classmethod
    def over(cls, columns: int, rows: int, most_across: int) -> "CoarseGrid":
        return cls(columns, rows, ((max(columns, rows) - 1) // most_across).bit_length())

    @property
    def across(self) -> tuple[int, int]:
        """The number of squares in a row, and in a column."""
        return ((self.columns - 1) >> self.shift) + 1, ((self.rows - 1) >> self.shift) + 1

    @property
    def corners(self) -> Points:
        """The corners of all squares, row by row."""
        width, height = self.across
        row, column = np.indices((height + 1, width + 1)).reshape(2, -1)
        return np.column_stack([column, row]) << self.shift


def build_quadtree(
    grid: CoarseGrid,
    at_corners: Floats,
    function: Callable[[Points], Floats],
    is_needed: Callable[[Points, int], NDArray[np.bool_]],
    most_values: int,
    roughness: float,
) -> Quadtree:
    """Tabulate a `function` [point, element], given its values `at_corners` of the grid.

    `is_needed` tells whether squares, given by their south-west corners and their side, are ever looked up. Splitting
    stops at about `most_values` values, and the worst squares are split first. `roughness` multiplies the tolerance.
    """
    width, height = grid.across
    south_west = np.arange(height)[:, None] * (width + 1) + np.arange(width)
    corners = south_west.reshape(-1, 1) + _CORNERS @ [1, width + 1]  # [square, corner]: rows of `values`
    points, values, levels = grid.corners, at_corners, [corners]
    usual, spread = _typical(at_corners[is_needed(points, 1 << grid.shift)])
    for shift in range(grid.shift, 0, -1):
        tested = np.flatnonzero(is_needed(points[corners[:, 0]], 1 << shift))
        if not len(tested):
            break
        origins = points[corners[tested, 0]]
        keys, middles = np.unique(_keys(origins[:, None] + (_MIDDLES << shift - 1)), return_inverse=True)
        middles, new_points = middles.reshape(-1, 5), np.column_stack(np.divmod(keys, 1 << 31))
        new_values = function(new_points)
        errors = _errors(values[corners[tested]], new_values[middles], usual, spread) / roughness
        room = (most_values - values.size) // (3 * values.shape[1])  # a split adds about three points
        chosen = _worst_with_neighbours(origins >> shift, errors, room // min(shift, 2))
        if not len(chosen):
            break
        kept, renumbered = np.unique(middles[chosen], return_inverse=True)
        nine = np.hstack([corners[tested[chosen]], len(points) + renumbered.reshape(-1, 5)])
        corners[tested[chosen], 0] = -sum(map(len, levels)) - 4 * np.arange(len(chosen))
        corners = nine[:, _CHILD_CORNERS].reshape(-1, 4)
        levels.append(corners)
        points, values = np.vstack([points, new_points[kept]]), np.vstack([values, new_values[kept]])
    return Quadtree(grid, np.vstack(levels), _finite(points, values, np.abs(usual) + spread), points)


def _keys(points: Points) -> NDArray[np.int64]:
    return points[..., 0] * (1 << 31) + points[..., 1]


def _typical(values: Floats) -> tuple[Floats, Floats]:
    """Return the median of each element, and the distance from it within which most values lie."""
    finite = np.nan_to_num(values[:: max(len(values) // 2000, 1)], posinf=0, neginf=0)
    usual = np.median(finite, axis=0)
    deviations = np.abs(finite - usual)
    return usual, np.maximum(np.quantile(deviations, 0.9, axis=0), 0.01 * deviations.mean(axis=0))


def _errors(at_corners: Floats, at_middles: Floats, usual: Floats, spread: Floats) -> Floats:
    """Return each square's greatest error of interpolation, as a multiple of the tolerance."""
    with np.errstate(all="ignore"):
        tolerance = _TOLERANCE * (np.abs(at_middles - usual) + spread) + 1e-12 * np.abs(usual) + 1e-300
        errors = np.abs(_MIDDLE_WEIGHTS @ at_corners - at_middles) / tolerance
    errors = errors.max(axis=(1, 2))
    odd = np.flatnonzero(np.isnan(errors))  # the edge of a region without finite values counts as a jump
    is_finite = np.isfinite(np.hstack([at_corners[odd], at_middles[odd]]))
    errors[odd] = (is_finite.any(axis=1) != is_finite.all(axis=1)).any(axis=1) / _TOLERANCE
    return errors


def _worst_with_neighbours(squares: Points, errors: Floats, most: int) -> NDArray[np.intp]:
    """Return the indices of up to `most` squares to split.

    The neighbours of a jump are split too. The corner of a parcel could reach into one of them between its points.
    """
    beside_jump = np.isin(_keys(squares), _keys(squares[errors > 0.1 / _TOLERANCE, None] + _AROUND))
    urgency = np.where(beside_jump, np.maximum(errors, 2), errors)
    return np.sort(np.argsort(-urgency, kind="stable")[: max(min(int((urgency > 1).sum()), most), 0)])


def _finite(points: Points, values: Floats, magnitude: Floats) -> Floats:
    """Replace NaN by the nearest defined value, and bound the others so that a running sum keeps its precision."""
    is_undefined = np.isnan(values).any(axis=1)
    if is_undefined.any() and not is_undefined.all():
        from scipy.spatial import KDTree

        values = values.copy()
        values[is_undefined] = values[~is_undefined][KDTree(points[~is_undefined]).query(points[is_undefined])[1]]
    bound = np.where(magnitude > 0, 1e9 * magnitude, 1e15)
    return np.clip(np.nan_to_num(values), -bound, bound)
