"""The cells where a search may put a turbine: those of an implicit grid, or a list of candidate positions.

A cell, or place, is two integers: the column and row on a grid, or an index and 0 in a list.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, inlined
from windopt_pymoo.compiled.rng import RngState, below, step, uniform
from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.geometry import TOLERANCE, Outlines, nearest_limit
from windopt_pymoo.farm.site import Site, outlines_of

Ints = NDArray[np.int32]

_MOST_BLOCKS = 40_000
_RASTER = 128
_NEIGHBOURS = 24


class Lattice(NamedTuple):
    """The cells of a site, in a form that kernels can read. Lengths are in m. Small cells take no more memory."""

    west: float  # of the boundary's bounding box
    south: float
    cell: float
    columns: int
    rows: int
    listed: Annotated[Floats, 2]  # [position, (x, y)]; no rows on a grid
    neighbours: Annotated[Ints, 2]  # [position, rank]: the nearest other positions
    blocks: Annotated[Ints, 2]  # [block, (column, row)]: squares of `stride` cells that cover every permitted place
    stride: int
    outlines: Outlines
    raster: Annotated[
        Floats, 2
    ]  # [row, column]: the clearance at the centres of coarse squares, which saves most exact tests
    raster_cell: float

    @property
    def is_listed(self) -> bool:
        """Whether the cells are a list of candidate positions instead of a grid."""
        return len(self.listed) > 0

    @property
    def area(self) -> float:
        """The approximate area that the cells cover, in m²."""
        if self.is_listed:
            return float(np.prod(np.ptp(self.listed, axis=0) + self.cell))
        return len(self.blocks) * (self.stride * self.cell) ** 2

    def coordinates(self, column: NDArray[np.integer], row: NDArray[np.integer]) -> tuple[Floats, Floats]:
        """Return x and y of cells, in m."""
        if self.is_listed:
            return self.listed[column, 0], self.listed[column, 1]
        return self.west + (column + 0.5) * self.cell, self.south + (row + 0.5) * self.cell

    def snap(self, x: Floats, y: Floats) -> Ints:
        """Return the cells [..., (column, row)] nearest to points in m. On a grid they need not be permitted."""
        if self.is_listed:
            from scipy.spatial import KDTree

            index = KDTree(self.listed).query(np.stack([x, y], axis=-1))[1]
            return np.stack([index, np.zeros_like(index)], axis=-1).astype(np.int32)
        cells = np.floor(np.stack([x - self.west, y - self.south], axis=-1) / self.cell)
        return np.clip(cells, 0, [self.columns - 1, self.rows - 1]).astype(np.int32)


def grid_lattice(site: Site, cell_size: float) -> Lattice:
    """Return a grid of cells `cell_size` m wide, from the south-west corner of the boundary's bounding box."""
    west, south, east, north = site.bounds
    extent = max(east - west, north - south)
    cell = check_float("cell_size", cell_size, at_least=max(extent / 1e9, 1e-3))
    columns, rows = (math.floor(side / cell + 0.5 + 1e-9) for side in (east - west, north - south))

    # Split the squares that may hold a permitted centre, until they are cells or there are enough of them.
    stride = 1 << max(columns, rows).bit_length()
    blocks = np.zeros((1, 2), dtype=np.int64)
    while stride > 1 and len(blocks) <= _MOST_BLOCKS // 4:
        stride //= 2
        blocks = (blocks[:, None] + stride * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])).reshape(-1, 2)
        blocks = blocks[(blocks < [columns, rows]).all(axis=1)]
        x, y = ((blocks + stride / 2) * cell + [west, south]).T
        blocks = blocks[site.clearance(x, y) >= -TOLERANCE - (stride - 1) * cell / math.sqrt(2)]
    if not len(blocks) or not columns * rows:
        raise InputError(
            f"no cell of {cell:g} m has its centre on the site, once exclusions and setbacks are taken out. "
            "Check them, or use a smaller cell_size"
        )

    raster_cell = max(extent, cell) / _RASTER
    centres = (np.arange(_RASTER + 1) + 0.5) * raster_cell
    raster = site.clearance(west + centres, south + centres[:, None])
    ordered = blocks[np.lexsort(blocks.T[::-1])].astype(np.int32)
    no_list = np.empty((0, 2)), np.empty((0, 0), dtype=np.int32)
    return Lattice(west, south, cell, columns, rows, *no_list, ordered, stride, outlines_of(site), raster, raster_cell)


def listed_lattice(site: Site, positions: Floats) -> Lattice:
    """Return a lattice of those `positions` [position, (x, y)], in m, that the site permits."""
    from scipy.spatial import KDTree

    permitted = site.clearance(*positions.T) >= -TOLERANCE
    if not permitted.any():
        raise InputError(f"none of the {len(positions)} positions lies on the site")
    listed = np.unique(positions[permitted], axis=0)
    if not permitted.all():
        note(f"{(~permitted).sum()} of the {len(positions)} positions are off the site or excluded, and are not used")
    if len(listed) < permitted.sum():
        note(f"{permitted.sum() - len(listed)} of the positions repeat an earlier one")
    count = len(listed)
    apart, nearest = KDTree(listed).query(listed, k=list(range(min(2, count), min(_NEIGHBOURS + 1, count) + 1)))
    blocks = np.column_stack([np.arange(count), np.zeros(count)]).astype(np.int32)
    west, south = listed.min(axis=0).tolist()
    cell = max(float(np.median(apart[:, 0])), 1e-3)
    neighbours = np.ascontiguousarray(nearest, dtype=np.int32)
    return Lattice(west, south, cell, count, 1, listed, neighbours, blocks, 1, outlines_of(site), np.empty((0, 0)), 1.0)


@inlined
def position(lattice: Lattice, column: int, row: int) -> tuple[float, float]:
    """Return x and y of a cell, in m."""
    if len(lattice.listed):
        return lattice.listed[column, 0], lattice.listed[column, 1]
    return lattice.west + (column + 0.5) * lattice.cell, lattice.south + (row + 0.5) * lattice.cell


@inlined
def is_permitted(lattice: Lattice, column: int, row: int) -> bool:
    """Return whether a cell exists and the site allows a turbine there."""
    if not (0 <= column < lattice.columns and 0 <= row < lattice.rows):
        return False
    if len(lattice.listed):
        return True
    squares = lattice.cell / lattice.raster_cell
    coarse = lattice.raster[int((row + 0.5) * squares), int((column + 0.5) * squares)]
    if abs(coarse) > 0.71 * lattice.raster_cell:  # clearance changes no faster than distance
        return bool(coarse > 0)
    x, y = position(lattice, column, row)
    return nearest_limit(lattice.outlines, x, y)[0] >= -TOLERANCE


@inlined
def place_in_block(lattice: Lattice, block: int, rng: RngState) -> tuple[int, int]:
    """Draw a random cell of one block. It need not be permitted."""
    stride = lattice.stride
    return lattice.blocks[block, 0] + below(rng, stride), lattice.blocks[block, 1] + below(rng, stride)


@inlined
def place_anywhere(lattice: Lattice, rng: RngState) -> tuple[int, int]:
    """Draw a random cell of any block, for a relocation. It need not be permitted."""
    return place_in_block(lattice, below(rng, len(lattice.blocks)), rng)


@helper
def place_near(
    lattice: Lattice, column: int, row: int, shortest: float, longest: float, rng: RngState
) -> tuple[int, int]:
    """Draw a cell about `shortest` to `longest` m from a given one, for a local move. It need not be permitted.

    In a list of positions, it draws one of the nearest others, whatever their distance.
    """
    if len(lattice.listed):
        rank = int((lattice.neighbours.shape[1] + 1) ** uniform(rng)) - 1
        return int(lattice.neighbours[column, rank]), 0
    east, north = step(rng, max(shortest / lattice.cell, 0.75), max(longest / lattice.cell, 1.6))
    return column + round(east), row + round(north)


@helper
def onto_edge(lattice: Lattice, column: int, row: int) -> tuple[int, int]:
    """Return the cell just inside the edge of the permitted area that is nearest to a given cell.

    The given cell may lie on either side of that edge. In a list of positions, it is returned unchanged.
    """
    if len(lattice.listed):
        return column, row
    x, y = position(lattice, column, row)
    clearance, east, north, _ = nearest_limit(lattice.outlines, x, y)
    cells = 0.5 * (abs(east) + abs(north)) - clearance / lattice.cell  # so that rounding cannot lead outside
    return column + round(east * cells), row + round(north * cells)
