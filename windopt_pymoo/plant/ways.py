"""Kernels for the distance between points, around closed zones and over the terrain.

On the plane, a shortest path bends only at the convex corners of the zones, and leaves each corner along a tangent. The
paths between corners are precomputed, so a pair of points with a zone between them needs only a few look-ups.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, inlined, keep_apart, kernel
from windopt_pymoo.core.checks import Floats

NO_WAY = 1e9
"""The distance between points that nothing joins. It is finite, so that sums and differences stay numbers."""

_MAX_SAMPLES = 2000  # of the terrain, along one straight line


class VisibilityGraph(NamedTuple):
    """The closed zones and the terrain, as arrays for the kernels.

    A wall is one edge of a zone. A run is a group of consecutive walls that share a bounding box.
    """

    walls: Annotated[Floats, 2]  # [wall, (x, y, x, y)], 1 mm inside the zones, so that a path may run along their edges
    first: NDArray[np.int64]  # [run + 1]: where each run's walls begin
    boxes: Annotated[Floats, 2]  # [run, (west, south, east, north)]
    corners: Annotated[Floats, 2]  # [corner, (x, y, the unit vectors along its two edges)]
    tolerance: float  # m by which the corners of a round zone stand off from it
    between: Annotated[Floats, 2]  # [corner, corner]: the length of the shortest path, in m
    frame: Floats  # the terrain's first x and y, and the width and height of its cells
    heights: Annotated[Floats, 2]  # [row, column]; no rows on flat ground


class TargetLines(NamedTuple):
    """Destinations that may be joined anywhere, such as a road or a grid line."""

    segments: Annotated[Floats, 2]  # [segment, (x, y, x, y)]
    first: NDArray[np.int64]  # [line + 1]: where each line's segments begin
    from_corner: Annotated[Floats, 2]  # [line, corner]: the length of the shortest path, in m


class Terminals(NamedTuple):
    """The end points of paths, with a cache of the corners that are visible from each."""

    xy: Annotated[Floats, 2]  # [point, 2]
    n_visible: NDArray[np.int64]  # [point]: how many entries of `visible` are valid; -1 until they are needed
    visible: Annotated[NDArray[np.int32], 2]  # [point, rank]: the corners at which a path from the point may first bend

    @classmethod
    def allocate(cls, points: int, graph: VisibilityGraph) -> "Terminals":
        visible = np.empty((points, len(graph.corners)), np.int32)
        return cls(np.zeros((points, 2)), np.empty(points, np.int64), visible)


@inlined
def norm(dx: float, dy: float) -> float:
    """Return the length of a vector. This is several times faster than `math.hypot`."""
    return math.sqrt(dx * dx + dy * dy)


@inlined
def distance_between(xy: Floats, i: int, j: int) -> float:
    """Return the straight distance between two rows of `xy`."""
    return norm(xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1])


@inlined
def nearest_on_segment(segments: Floats, k: int, x: float, y: float) -> tuple[float, float]:
    """Return the point of segment `k` that is nearest to (x, y)."""
    ax, ay = segments[k, 0], segments[k, 1]
    dx, dy = segments[k, 2] - ax, segments[k, 3] - ay
    along = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    return ax + along * dx, ay + along * dy


@inlined
def crosses(segments: Floats, k: int, ax: float, ay: float, bx: float, by: float) -> bool:
    """Return whether segment `k` crosses the segment from a to b. A point on a line counts as right of it."""
    px, py = segments[k, 0] - ax, segments[k, 1] - ay
    qx, qy = segments[k, 2] - ax, segments[k, 3] - ay
    dx, dy = bx - ax, by - ay
    if (dx * py > dy * px) == (dx * qy > dy * qx):  # p and q are on the same side of the line through a and b
        return False
    return bool((px * qy > py * qx) != ((px - dx) * (qy - dy) > (py - dy) * (qx - dx)))


@helper
def is_clear(graph: VisibilityGraph, ax: float, ay: float, bx: float, by: float) -> bool:
    """Return whether the straight line from a to b crosses no wall."""
    west, east = min(ax, bx), max(ax, bx)
    south, north = min(ay, by), max(ay, by)
    boxes = graph.boxes
    for run in range(len(boxes)):
        if west <= boxes[run, 2] and east >= boxes[run, 0] and south <= boxes[run, 3] and north >= boxes[run, 1]:
            for wall in range(graph.first[run], graph.first[run + 1]):
                if crosses(graph.walls, wall, ax, ay, bx, by):
                    return False
    return True


@inlined
def _height_at(z: Floats, frame: Floats, x: float, y: float) -> float:
    """Interpolate the heights `z` bilinearly. Beyond the outermost nodes, they stay constant."""
    column = min(max((x - frame[0]) / frame[2], 0.0), z.shape[1] - 1.0)
    row = min(max((y - frame[1]) / frame[3], 0.0), z.shape[0] - 1.0)
    i, j = min(int(row), z.shape[0] - 2), min(int(column), z.shape[1] - 2)
    below = z[i, j] + (column - j) * (z[i, j + 1] - z[i, j])
    above = z[i + 1, j] + (column - j) * (z[i + 1, j + 1] - z[i + 1, j])
    return float(below + (row - i) * (above - below))


@helper
def surface_length(graph: VisibilityGraph, ax: float, ay: float, bx: float, by: float) -> float:
    """Return the length in m of the line from a to b over the terrain, which is sampled every half cell."""
    keep_apart()
    flat = norm(bx - ax, by - ay)
    if not len(graph.heights):
        return flat
    steps = min(int(2 * flat / min(graph.frame[2], graph.frame[3])) + 4, _MAX_SAMPLES)
    length = previous_height = 0.0
    for step in range(steps + 1):
        height = _height_at(graph.heights, graph.frame, ax + (bx - ax) * step / steps, ay + (by - ay) * step / steps)
        length += norm(flat / steps, height - previous_height) if step else 0.0
        previous_height = height
    return length


@kernel
def measure_straight(graph: VisibilityGraph, segments: Floats, length: Floats) -> None:
    """Fill in the length over the terrain of each [segment, (x, y, x, y)], or infinity where it is blocked."""
    for k in range(len(segments)):
        ax, ay = segments[k, 0], segments[k, 1]
        bx, by = segments[k, 2], segments[k, 3]
        length[k] = surface_length(graph, ax, ay, bx, by) if is_clear(graph, ax, ay, bx, by) else math.inf


@helper
def _find_visible_corners(graph: VisibilityGraph, terminals: Terminals, i: int) -> int:
    """Cache the corners that point `i` sees along a tangent, and return their number."""
    keep_apart()
    if terminals.n_visible[i] < 0:
        x, y = terminals.xy[i, 0], terminals.xy[i, 1]
        corners = graph.corners
        count = 0
        for c in range(len(corners)):
            dx, dy = corners[c, 0] - x, corners[c, 1] - y
            # A tangent has both edges of the corner on one side, so its cross products with them have one sign.
            back, ahead = dx * corners[c, 3] - dy * corners[c, 2], dx * corners[c, 5] - dy * corners[c, 4]
            is_tangent = min(back, ahead) > -graph.tolerance or max(back, ahead) < graph.tolerance
            if is_tangent and is_clear(graph, x, y, corners[c, 0], corners[c, 1]):
                terminals.visible[i, count] = c
                count += 1
        terminals.n_visible[i] = count
    return int(terminals.n_visible[i])


@helper
def path_length(graph: VisibilityGraph, terminals: Terminals, i: int, j: int, over_terrain: bool) -> float:
    """Return the length in m of the shortest path on the plane between points `i` and `j`, or `NO_WAY`.

    With `over_terrain`, that path is measured over the terrain. Kernels pass a comparison for it, because a literal
    True or False would compile this helper once more.
    """
    keep_apart()
    ax, ay = terminals.xy[i, 0], terminals.xy[i, 1]
    bx, by = terminals.xy[j, 0], terminals.xy[j, 1]
    if is_clear(graph, ax, ay, bx, by):
        return surface_length(graph, ax, ay, bx, by) if over_terrain else norm(bx - ax, by - ay)

    # Try each corner that a sees as the first bend, with each corner that b sees as the last.
    corners = graph.corners
    n_visible_from_b = _find_visible_corners(graph, terminals, j)
    shortest, best_first, best_last = NO_WAY, 0, 0
    for first in terminals.visible[i, : _find_visible_corners(graph, terminals, i)]:
        first_leg = norm(corners[first, 0] - ax, corners[first, 1] - ay)
        for last in terminals.visible[j, :n_visible_from_b]:
            length = first_leg + graph.between[first, last] + norm(corners[last, 0] - bx, corners[last, 1] - by)
            if length < shortest:
                shortest, best_first, best_last = length, first, last
    if over_terrain and shortest < NO_WAY:
        return (
            surface_length(graph, ax, ay, corners[best_first, 0], corners[best_first, 1])
            + graph.between[best_first, best_last]
            + surface_length(graph, corners[best_last, 0], corners[best_last, 1], bx, by)
        )
    return shortest


@helper
def path_length_to_line(graph: VisibilityGraph, lines: TargetLines, line: int, terminals: Terminals, i: int) -> float:
    """Return the length in m over the terrain of the path from point `i` to a target line, or `NO_WAY`."""
    keep_apart()
    x, y = terminals.xy[i, 0], terminals.xy[i, 1]
    shortest = ignoring_zones = NO_WAY
    to_x, to_y, remainder = x, y, 0.0  # the end of the path's first straight leg, and the length beyond it
    for k in range(lines.first[line], lines.first[line + 1]):
        end_x, end_y = nearest_on_segment(lines.segments, k, x, y)
        length = norm(end_x - x, end_y - y)
        ignoring_zones = min(ignoring_zones, length)
        if length < shortest and is_clear(graph, x, y, end_x, end_y):
            shortest, to_x, to_y = length, end_x, end_y
    if shortest > ignoring_zones:  # a zone hides the nearest point, so a path around it may be shorter
        for c in terminals.visible[i, : _find_visible_corners(graph, terminals, i)]:
            length = norm(graph.corners[c, 0] - x, graph.corners[c, 1] - y) + lines.from_corner[line, c]
            if length < shortest:
                shortest, remainder = length, lines.from_corner[line, c]
                to_x, to_y = graph.corners[c, 0], graph.corners[c, 1]
    return surface_length(graph, x, y, to_x, to_y) + remainder if shortest < NO_WAY else NO_WAY
