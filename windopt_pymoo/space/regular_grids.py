"""Regular grids of given turbines, which stand for what an engineer would draw without a search."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.site import permitted_area
from windopt_pymoo.space.design_space import DesignSpace, canonical, counts
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.packing import HEXAGONAL, SQUARE, rotation, widest_grid

_TURNED_GRIDS = 32
_STRETCHES = (1.0, 1.0, 1.25, 1.5)  # the distance between rows, as a multiple of that in a square or hexagonal grid
_LONGEST_EDGES = 4
_LEAST_ANGLE = 40  # degrees between the rows and the columns of a fitted grid
_FITTED_PER_PAIR = 4


class _Grid(NamedTuple):
    points: Floats  # [point, (x, y)]: those on the site, which may be more than are needed
    area: float  # in m² for each point


def regular_grids(space: DesignSpace, layout: Layout, most: int) -> Ints:
    """Return the slots of the `most` widest of some 50 grids of the movable turbines of `layout`.

    Some grids follow the site's edges, and the others have straight or staggered rows at any angle. Their turbines
    stand on the nearest places that the site, the cells and the spacing permit. The result is always the same.
    """
    generator, own = np.random.default_rng(0), space.nearest(layout)
    if not (count := int(counts(own)[0])):
        return own
    grids = [*_fitted_to_edges(space, count), *_turned(space, count, generator)]
    grids = sorted((grid for grid in grids if len(grid.points) >= count), key=lambda grid: -grid.area)[:most]
    slots = np.empty((len(grids), count, 4), dtype=np.int32)
    slots[..., 2:] = own[..., 2:]  # the types and hub heights
    for row, grid in enumerate(grids):
        slots[row, :, :2] = space.lattice.snap(*_outermost(grid.points, count).T)
    feasible = space.assemble(slots, count, generator, relocate=True)
    return canonical(feasible[counts(feasible) == count])


def _turned(space: DesignSpace, count: int, generator: np.random.Generator) -> Iterator[_Grid]:
    """Yield square and hexagonal grids, some of them stretched, that are as wide as the site allows."""
    for index in range(_TURNED_GRIDS):
        shape = (SQUARE, HEXAGONAL)[index % 2] * [1, generator.choice(_STRETCHES)]
        angle = (index + generator.random()) * 180 / _TURNED_GRIDS
        # On a symmetric site, the best grids have a point or the middle of a gap at its centre.
        offset = generator.random(2) if index % 4 >= 2 else generator.integers(2, size=2) / 2
        basis = shape @ rotation(angle)
        points = widest_grid(space, count, basis, offset)
        yield _Grid(points, _area_per_point(points, basis))


def _area_per_point(points: Floats, basis: Floats) -> float:
    """Return the area of a mesh of a grid whose `basis` has been scaled to give these points."""
    steps = np.abs((points - points[:1]) @ np.linalg.inv(basis))
    mean_spacing = steps[steps > 1e-3].min(initial=math.inf)
    return float(abs(np.linalg.det(basis)) * mean_spacing**2)


def _fitted_to_edges(space: DesignSpace, count: int) -> Iterator[_Grid]:
    """Yield grids whose rows and columns follow two of the site's longest edges, and reach from side to side."""
    lattice = space.lattice
    hull = (shapely.multipoints(lattice.listed) if lattice.is_listed else permitted_area(space.site)).convex_hull
    if not hull.area:
        return
    corners = shapely.get_coordinates(hull)
    edges = np.diff(corners, axis=0)
    lengths = np.hypot(*edges.T)
    directions = (edges / lengths[:, None])[np.argsort(-lengths, kind="stable")[:_LONGEST_EDGES]]
    for pair in combinations(directions, 2):
        axes = np.array(pair)
        if abs(np.linalg.det(axes)) >= math.sin(math.radians(_LEAST_ANGLE)):
            grids = _spanning(space, corners, axes, count)
            yield from sorted(grids, key=lambda grid: -grid.area)[:_FITTED_PER_PAIR]


def _spanning(space: DesignSpace, corners: Floats, axes: Floats, count: int) -> Iterator[_Grid]:
    """Yield grids along two `axes` that span the `corners`: for each number of columns, the one with fewest rows."""
    along_axes = corners @ np.linalg.inv(axes)
    low, high = along_axes.min(axis=0), along_axes.max(axis=0)
    span = high - low
    sine = abs(np.linalg.det(axes))
    open_area = span.prod() * sine if space.lattice.is_listed else space.lattice.area
    even_columns = span[0] / math.sqrt(open_area / sine / count)  # if rows and columns were equally far apart
    for columns in np.unique(np.maximum(np.round(even_columns * np.linspace(0.7, 1.5, 7)), 2)).astype(int):
        rows = max(math.ceil(count / columns), 2)
        while rows * columns <= 50 * count:
            mesh = np.meshgrid(np.linspace(low[0], high[0], columns), np.linspace(low[1], high[1], rows))
            points = np.stack(mesh, axis=-1).reshape(-1, 2) @ axes
            margin = 0.01 * span.min() / max(rows, columns)  # opposite edges are seldom parallel
            points = points[space.site.clearance(*points.T) >= -margin]
            if len(points) >= count:
                yield _Grid(points, float(span.prod() * sine / ((columns - 1) * (rows - 1))))
                break
            rows = max(rows + 1, int(rows * min(count / max(len(points), 1), 2)))


def _outermost(points: Floats, count: int) -> Floats:
    """Leave out the surplus points of a grid. Those in its middle go, since they would stand in the most wakes."""
    from_centre = np.hypot(*(points - points.mean(axis=0)).T)
    return points[np.sort(np.argsort(-from_centre, kind="stable")[:count])]
