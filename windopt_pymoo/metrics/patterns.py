"""Finds the grid or the parallel rows on which given turbines stand.

Except in `pattern_of`, lengths are in cells, and `points` has the axes [turbine, (x, y)].
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats

PATTERNS = ("grid", "rows")
_TURBINES_PER_ROW = 3  # the least mean number
_ROW_WIDTH = 2.0  # in cells: a turbine may stand one cell to either side of its line


class Rows(NamedTuple):
    """Parallel lines, by their distances from the origin."""

    offsets: Floats  # [row], ascending
    widths: Floats  # [row]: the distance across the row between its outermost turbines
    row_of: NDArray[np.int64]  # [turbine]


def pattern_of(kind: str, xy: Floats, cell: float, spacing: float) -> dict[str, Any] | None:
    """Describe the pattern of turbines at `xy` as `result.json` does, or return None if none is found.

    The positions, the side of a `cell` and the least `spacing` of the turbines are in m.
    """
    points = (xy - xy[0]) / cell
    if kind == "grid":
        grid = find_grid(points, spacing / cell)
        return grid and {
            "kind": kind,
            "origin": (xy[0] + cell * grid[0]).tolist(),
            "vectors": (cell * grid[1]).tolist(),
        }
    if (angle := find_direction(points, spacing / cell)) is None:
        return None
    along, across = (points @ axes_of(angle).T).T
    rows = rows_at(across)
    ends = [
        [[extreme(along[rows.row_of == row]), offset] for extreme in (np.min, np.max)]
        for row, offset in enumerate(rows.offsets)
    ]
    return {"kind": kind, "rows": (xy[0] + cell * np.array(ends) @ axes_of(angle)).tolist()}


def reduced(basis: Floats) -> Floats:
    """Return the two shortest vectors that span the same grid, the shorter first. This is Lagrange's reduction."""
    first, second = sorted(basis, key=lambda vector: vector @ vector)
    while first.any():
        second = second - round(first @ second / (first @ first)) * first
        if second @ second >= first @ first:
            break
        first, second = second, first
    return np.array([first, second])


def find_grid(points: Floats, spacing: float) -> tuple[Floats, Floats] | None:
    """Return the origin and vectors of a grid with nodes `spacing` apart and one within a cell of each point.

    A grid whose vectors are whole numbers of cells is always found. Any other is found if its shortest vectors occur
    between the points.
    """
    steps = points - points[0]
    if np.abs(steps - np.rint(steps)).max() < 1e-4:
        basis = _spanned_by(np.rint(steps).astype(np.int64).tolist(), spacing)
        if np.hypot(*basis[0]) >= spacing * (1 - 1e-4):
            return points[0], basis
    origin, basis = nearest_grid(points, spacing)
    if np.hypot(*basis[0]) < max(spacing - 1, 1):
        return None
    nodes = np.rint((points - origin) @ np.linalg.inv(basis)) @ basis + origin
    return (origin, basis) if np.hypot(*(points - nodes).T).max() <= 1 else None


def _spanned_by(steps: list[list[int]], spacing: float) -> Floats:
    """Return the vectors of the widest grid that holds all whole-numbered steps, by Euclid's algorithm."""
    east, north, period = 0, 0, 0  # the grid is spanned by (east, north) and (0, period)
    for x, y in steps:
        while x:
            times = east // x
            east, north, x, y = x, y, east - times * x, north - times * y
        period = math.gcd(period, y)
        north = north % period if period else north
    if east and period:
        return reduced(np.array([[east, north], [0, period]], dtype=np.float64))
    x, y = (east, north) if east else (0, period or math.ceil(spacing))  # the steps lie on one line
    return np.array([[x, y], [-y, x]], dtype=np.float64)


def nearest_grid(points: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Return the origin and vectors of a grid that is fitted to the points, from the shortest steps between them."""
    from scipy.spatial import KDTree

    if len(points) < 2:
        return points[0], math.ceil(spacing) * np.eye(2)
    neighbours = KDTree(points).query(points, k=min(len(points), 30))[1][:, 1:]
    steps = (points[neighbours] - points[:, None]).reshape(-1, 2)
    steps = steps[np.argsort(np.hypot(*steps.T), kind="stable")]
    first, normal = steps[0], np.array([-steps[0, 1], steps[0, 0]])
    aside = steps[np.abs(steps @ normal) > 0.5 * first @ first]
    origin, basis = points[0], np.array([first, aside[0] if len(aside) else normal])
    ordered = points[np.argsort(np.hypot(*(points - origin).T), kind="stable")]
    for size in np.unique(np.geomspace(2, len(points), 12).round().astype(int)):  # outward, so errors cannot add up
        if abs(np.linalg.det(basis)) < 1e-6:
            return points[0], math.ceil(spacing) * np.eye(2)
        indices = np.rint((ordered[:size] - origin) @ np.linalg.inv(basis))
        errors = ordered[:size] - origin - indices @ basis
        change = np.linalg.lstsq(np.column_stack([np.ones(size), indices]), errors, rcond=None)[0]
        origin, basis = origin + change[0], basis + change[1:]
    return origin, reduced(basis)


def most_rows(count: int) -> int:
    """Return the highest number of rows for so many turbines."""
    return math.ceil(count / _TURBINES_PER_ROW)


def row_distance(spacing: float) -> float:
    """Return the least distance between rows. Rows that are under four cells apart could not be told apart."""
    return max(spacing, 2 * _ROW_WIDTH)


def axes_of(angle: float) -> Floats:
    """Return the unit vectors along and across rows that run at an angle in radians, anticlockwise from east."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, sin], [-sin, cos]])


def rows_at(across: Floats) -> Rows:
    """Group turbines into rows, by their coordinates across the rows."""
    ordered = np.sort(across)
    gaps = np.flatnonzero(np.diff(ordered) > _ROW_WIDTH)
    low, high = ordered[np.append(0, gaps + 1)], ordered[np.append(gaps, -1)]
    return Rows((low + high) / 2, high - low, np.searchsorted(high, across))


def find_direction(points: Floats, spacing: float) -> float | None:
    """Return the angle in radians of the fewest rows that have each point within a cell of a line, or None.

    Ranges of angles are halved, and one is dropped once even lines that are wide enough for all of it are too many.
    """
    extent = float(np.hypot(*np.ptp(points, axis=0)))
    step = math.pi / 64
    angles: Floats = np.linspace(0, math.pi, 64, endpoint=False)
    while len(angles):
        angles = angles[_lines_needed(points, angles, _ROW_WIDTH + extent * step / 2) <= most_rows(len(points))]
        if extent * step <= 0.25:
            break
        step /= 2
        angles = np.concatenate([angles - step / 2, angles + step / 2])
    found = []
    for angle in angles.tolist():
        rows = rows_at(points @ axes_of(angle)[1])
        if rows.widths.max() <= _ROW_WIDTH and (np.diff(rows.offsets) >= row_distance(spacing) - 1).all():
            found.append((len(rows.offsets), rows.widths.max(), angle % math.pi))
    return min(found)[2] if found else None


def _lines_needed(points: Floats, angles: Floats, width: float) -> NDArray[np.int64]:
    """Return, for each angle, the least number of parallel strips of a width that cover the points."""
    needed, edge = np.zeros(len(angles), dtype=np.int64), np.full(len(angles), -np.inf)
    for across in np.sort(points @ np.array([-np.sin(angles), np.cos(angles)]), axis=0):
        is_beyond = across > edge
        needed += is_beyond
        edge[is_beyond] = across[is_beyond] + width
    return needed
