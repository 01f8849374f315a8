"""Routes the cables of a tree one by one, each along the shortest path that keeps clear of the earlier ones.

A tree encloses no part of the plane, so such a path always exists, though it may lead through a narrow gap.
"""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import body, helper, kernel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.cables.candidates import GAP, length_via, outward, total_turn
from windopt_pymoo.plant.ground import Router, segments_of, trace_back
from windopt_pymoo.plant.ways import NO_WAY, VisibilityGraph, crosses, distance_between, is_clear, norm

_GAP_SHARES = (1, 0.2, 0.04, 0.008)  # the fractions of the full clearance that are tried in turn
_SAME_POINT = 1e-6  # m
_ATTEMPTS = 3  # the most orders in which the cables are routed
# The points at which a cable may bend around an obstacle, in units of the clearance
_OCTAGON = 1.3 * np.array([[math.cos(k * math.pi / 4 + 0.1), math.sin(k * math.pi / 4 + 0.1)] for k in range(8)])


class Obstacles(NamedTuple):
    """What a new cable must avoid, besides the closed zones."""

    segments: Annotated[Floats, 2]  # [segment, (x, y, x, y)]: the earlier cables, which it may not cross
    points: Annotated[Floats, 2]  # [point, (x, y)]: the nodes and the bends of those cables, which it keeps clear of


def route_cables(
    router: Router, nodes: Floats, ideal: Sequence[Floats], fixed: Sequence[Floats] = ()
) -> list[Floats] | None:
    """Return paths that join the ends of the `ideal` paths, and cross neither each other nor the `fixed` paths.

    Straight cables are routed first, from short to long. Of those that bend around a zone, the one that turns most lies
    nearest to it, and is routed next. If a cable becomes far longer than its ideal, the routing is repeated with that
    cable first. The result is None if no routing is found.
    """
    ideal_length = np.array([_flat_length(path) for path in ideal])
    order = sorted(range(len(ideal)), key=lambda k: (len(ideal[k]) > 2, -total_turn(ideal[k]), ideal_length[k]))
    best, least_detour = None, math.inf
    moved_first = set()
    for _ in range(_ATTEMPTS):
        paths, detour = list(ideal), np.zeros(len(ideal))
        segments = segments_of(fixed)
        points = np.vstack([nodes, *(path[1:] for path in fixed)])
        for k in order:
            if (path := _route_one(router.graph, Obstacles(segments, points), ideal[k])) is None:
                detour[k] = math.inf
                break
            paths[k] = path
            detour[k] = _flat_length(path) - ideal_length[k]
            segments = np.concatenate([segments, segments_of([path])])
            points = np.vstack([points, path[1:]]) if len(path) > 2 else points
        if detour.sum() < least_detour:
            best, least_detour = paths, detour.sum()
        worst = int(detour.argmax())
        is_good = detour[worst] < _tolerated_detour(ideal_length[worst]) or detour.sum() < 0.01 * ideal_length.sum()
        if is_good or (worst in moved_first and best is not None):
            break
        moved_first.add(worst)
        order.insert(0, order.pop(order.index(worst)))
    return best


def _flat_length(path: Floats) -> float:
    """Return the length of a path on the plane, in m."""
    steps = path[1:] - path[:-1]
    return float(np.hypot(steps[:, 0], steps[:, 1]).sum())


def _tolerated_detour(length: float) -> float:
    """Return the detour in m that is acceptable for a cable of this length."""
    return 10 * GAP + 0.03 * length


def _route_one(graph: VisibilityGraph, obstacles: Obstacles, ideal: Floats) -> Floats | None:
    """Return the shortest free path between the ends of `ideal`, or None if there is none.

    The path is searched in ever wider ellipses about its ends, and in each with ever smaller clearances.
    """
    ends = ideal[[0, -1]]
    length = _flat_length(ideal)
    if length <= _SAME_POINT:
        return ends
    from_ends = np.hypot(*(obstacles.points[:, None] - ends).T)
    full_gap = min(GAP, float(from_ends[from_ends > _SAME_POINT].min(initial=math.inf)) / 4)
    if (straight := _shortest_path(graph, obstacles, full_gap, ends, math.inf)) is not None:
        return straight
    detour = _tolerated_detour(length)
    farthest = length_via(np.vstack([obstacles.points, graph.corners[:, :2]]), *ends).max()
    while True:
        is_last = detour > 3 * farthest
        max_length = NO_WAY if is_last else length + detour
        for share in _GAP_SHARES:
            if (path := _path_in_ellipse(graph, obstacles, full_gap * share, ends, max_length)) is not None:
                return path
        if is_last:
            return None
        detour *= 2.5


def _path_in_ellipse(
    graph: VisibilityGraph, obstacles: Obstacles, gap: float, ends: Floats, max_length: float
) -> Floats | None:
    """Return the shortest path with clearance `gap` that is at most `max_length` m long, or None.

    It bends only beside the obstacles' points and the zones' corners. What lies outside the ellipse of all paths of
    that length is left out of the search.
    """
    p, q = obstacles.segments[:, :2], obstacles.segments[:, 2:]
    via_segment = (length_via(p, *ends) + length_via(q, *ends)) / 2 - np.hypot(*(p - q).T)  # a lower bound
    near = Obstacles(
        segments=obstacles.segments[via_segment <= max_length + 5 * gap],
        points=obstacles.points[length_via(obstacles.points, *ends) <= max_length + 5 * gap],
    )
    beside_corners = graph.corners[:, :2] + gap * outward(graph.corners)
    bends = np.vstack([beside_corners, (near.points[:, None] + gap * _OCTAGON).reshape(-1, 2)])
    return _shortest_path(
        graph, near, gap, np.vstack([ends, bends[length_via(bends, *ends) <= max_length]]), max_length
    )


def _shortest_path(
    graph: VisibilityGraph, obstacles: Obstacles, gap: float, waypoints: Floats, max_length: float
) -> Floats | None:
    """Return the shortest free path from the first of the `waypoints` to the second by way of the others, or None."""
    obstacles = Obstacles(*map(np.ascontiguousarray, obstacles))
    waypoints = np.ascontiguousarray(waypoints)
    predecessor, is_closed = np.full(len(waypoints), -1), np.zeros(len(waypoints), np.bool_)
    length = a_star(graph, obstacles, gap, max_length, waypoints, np.empty(len(waypoints)), predecessor, is_closed)
    return None if length == math.inf else waypoints[trace_back(predecessor, 1)]


@helper
def _passes_near(px: float, py: float, ax: float, ay: float, bx: float, by: float, gap: float) -> bool:
    """Return whether the segment from a to b comes within `gap` of p, without ending there."""
    px, py = px - ax, py - ay
    dx, dy = bx - ax, by - ay
    along = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    if (px - along * dx) ** 2 + (py - along * dy) ** 2 >= gap * gap:
        return False
    return min(norm(px, py), norm(px - dx, py - dy)) > _SAME_POINT


@body
def _is_free(
    graph: VisibilityGraph, obstacles: Obstacles, gap: float, a: Floats, b: Floats, first: int
) -> tuple[bool, int]:
    """Return whether a cable may run from a to b, and the index of the segment that last blocked a cable.

    The caller passes that index back as `first`, because the same segment is likely to block the next cable too.
    """
    segments, points = obstacles
    ax, ay = a[0], a[1]
    bx, by = b[0], b[1]
    for turn in range(first, first + len(segments)):
        k = turn if turn < len(segments) else turn - len(segments)
        if crosses(segments, k, ax, ay, bx, by):
            from_a = min(norm(segments[k, 0] - ax, segments[k, 1] - ay), norm(segments[k, 2] - ax, segments[k, 3] - ay))
            from_b = min(norm(segments[k, 0] - bx, segments[k, 1] - by), norm(segments[k, 2] - bx, segments[k, 3] - by))
            if min(from_a, from_b) > _SAME_POINT:  # cables may share an end
                return False, k
    for k in range(len(points)):
        if _passes_near(points[k, 0], points[k, 1], ax, ay, bx, by, gap):
            return False, first
    return is_clear(graph, ax, ay, bx, by), first


@kernel
def a_star(
    graph: VisibilityGraph,
    obstacles: Obstacles,
    gap: float,
    max_length: float,
    waypoints: Annotated[Floats, 2],
    from_start: Floats,
    predecessor: NDArray[np.int64],
    is_closed: NDArray[np.bool_],
) -> float:
    """Search from `waypoints[0]` to `waypoints[1]`, and return the length in m, or infinity if there is no path."""
    segments, points = obstacles
    from_start[0], from_start[1] = 0.0, math.inf
    for i in range(2, len(waypoints)):  # close the waypoints that are too near to an obstacle
        from_start[i] = math.inf
        x, y = waypoints[i, 0], waypoints[i, 1]
        for k in range(len(segments)):
            is_closed[i] |= _passes_near(x, y, segments[k, 0], segments[k, 1], segments[k, 2], segments[k, 3], gap / 2)
        for k in range(len(points)):
            is_closed[i] |= norm(points[k, 0] - x, points[k, 1] - y) < gap
    blocker = 0
    while True:
        current, least_bound = -1, math.inf
        for i in range(len(waypoints)):
            if not is_closed[i]:
                bound = from_start[i] + distance_between(waypoints, i, 1)  # no path through i is shorter
                if bound < least_bound:
                    current, least_bound = i, bound
        if current < 0 or current == 1:
            return least_bound
        is_closed[current] = True
        for i in range(len(waypoints)):
            if not is_closed[i]:
                length = from_start[current] + distance_between(waypoints, i, current)
                if length + distance_between(waypoints, i, 1) <= max_length and length < from_start[i] - 1e-6:
                    is_free, blocker = _is_free(graph, obstacles, gap, waypoints[current], waypoints[i], blocker)
                    if is_free:
                        from_start[i], predecessor[i] = length, current
