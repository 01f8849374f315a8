"""Shortest paths for roads and cables, around closed zones and over the terrain."""

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, points
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.maps import Map, grid_of
from windopt_pymoo.farm.site import Circle, Polygons, Shape
from windopt_pymoo.plant.network import named
from windopt_pymoo.plant.ways import NO_WAY, TargetLines, VisibilityGraph, measure_straight

_MARGIN = 1e-3  # m by which zones are shrunk, so that a path may run along their edges
_WALLS_PER_BOX = 32  # the most walls that share one bounding box
_STEPS_ACROSS = 80  # sets the resolution of the grid on which paths over terrain are searched
_GRID_REACH = 3.7  # in grid steps; this joins each node to neighbours in 32 directions
_PREPARED_GEOMETRY = threading.Lock()  # shapely's index of a geometry must not be used by two threads at once

LinesLike: TypeAlias = "ArrayLike | Sequence[ArrayLike] | shapely.Geometry"
"""A point, a line of points, a list of lines, or shapely lines and points, as a user may give them."""


def polylines(name: str, given: Any) -> tuple[Floats, ...]:
    """Check a point, a line, a list of lines or a shapely geometry, and return it as arrays [point, (x, y)]."""
    if isinstance(given, shapely.Geometry):
        parts = shapely.get_parts(shapely.get_parts(given))
        if not len(parts) or shapely.get_dimensions(parts).max() > 1:
            raise InputError(f"{name} must be lines or points, not {given.geom_type}")
        given = [shapely.get_coordinates(part) for part in parts]
    depth, inner = 0, given
    while isinstance(inner, Sequence | np.ndarray) and not isinstance(inner, str) and len(inner):
        depth, inner = depth + 1, inner[0]
    as_lines = {1: [[given]], 3: given}.get(depth, [given])  # a point has a depth of 1, and a list of lines of 3
    return tuple(points(name, line) for line in as_lines)


def line_geometry(lines: Sequence[Floats]) -> shapely.Geometry:
    """Convert the result of `polylines` to one shapely geometry."""
    return shapely.union_all([shapely.LineString(p) if np.ptp(p, axis=0).any() else shapely.Point(p[0]) for p in lines])


def _outer_polygon(zone: Shape) -> shapely.Geometry:
    """Return a polygon with few corners that encloses a zone and its setback. Paths bend at these corners."""
    if isinstance(zone, Circle):
        return shapely.Point(zone.x, zone.y).buffer((zone.radius + zone.setback) / math.cos(math.pi / 32), quad_segs=8)
    distance = zone.setback / math.cos(math.pi / 16)
    coarse = zone.geometry.buffer(distance, quad_segs=4)
    # shapely may give a bend one side too few. That side would cut into the zone, and no path could follow it.
    is_outside = not zone.setback or coarse.covers(zone.geometry.buffer(zone.setback - _MARGIN, quad_segs=24))
    return coarse if is_outside else zone.geometry.buffer(distance, quad_segs=8)


def _inner_polygon(zone: Shape) -> shapely.Geometry:
    """Return a polygon that lies just inside the edge of a zone and its setback. Paths may not enter it."""
    if isinstance(zone, Circle):
        return shapely.Point(zone.x, zone.y).buffer(zone.radius + zone.setback, quad_segs=48)
    return zone.geometry.buffer(zone.setback, quad_segs=24)


def segments_of(paths: Iterable[Floats]) -> Floats:
    """Return the straight segments of some paths, with axes [segment, (x, y, x, y)]. A point gives one of no length."""
    pairs = [np.concatenate([path[:-1], path[1:]] if len(path) > 1 else [path, path], axis=1) for path in paths]
    return np.concatenate([np.empty((0, 4)), *pairs])


def _segments(geometry: shapely.Geometry) -> Floats:
    """Return the `segments_of` shapely lines and points."""
    return segments_of(map(shapely.get_coordinates, shapely.get_parts(shapely.get_parts(geometry))))


def _convex_corners(area: shapely.Geometry) -> Floats:
    """Return the convex corners of an area, in the form of `VisibilityGraph.corners`."""
    found = [np.empty((0, 6))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.normalize(area))):  # the area is right of each ring
        xy = shapely.get_coordinates(shapely.remove_repeated_points(ring))[:-1]
        edges = [np.roll(xy, shift, axis=0) - xy for shift in (1, -1)]
        back, ahead = (edge / np.hypot(*edge.T)[:, None] for edge in edges)
        is_convex = back[:, 0] * ahead[:, 1] - back[:, 1] * ahead[:, 0] > 1e-12
        found.append(np.hstack([xy, back, ahead])[is_convex])
    return np.concatenate(found)


def _dijkstra(
    n_nodes: int, edges: Sequence[tuple[ArrayLike, ArrayLike, Floats]], sources: ArrayLike | None
) -> tuple[Floats, NDArray[np.int32]]:
    """Return the shortest path lengths and the predecessors, for directed edges given as (from, to, length) arrays."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    rows = [np.reshape(np.broadcast_arrays(*each), (3, -1)) for each in edges]
    start, end, length = np.hstack([each[:, np.isfinite(each[2])] for each in rows])
    start, end = start.astype(np.int32), end.astype(np.int32)
    once = np.unique(start * np.int64(n_nodes) + end, return_index=True)[1]  # SciPy would add up repeats
    graph = csr_array((length[once] + 1e-12, (start[once], end[once])), shape=(n_nodes, n_nodes))
    return dijkstra(graph, indices=sources, return_predecessors=True)


def trace_back(predecessor: NDArray[np.integer], last: int) -> list[int]:
    """Return the nodes of the path that ends at `last`, from its start. A negative number stands for no node."""
    nodes = []
    while last >= 0:
        nodes.append(last)
        last = predecessor[last]
    return nodes[::-1]


class Router:
    """Measures paths around closed zones and over the terrain, between points or to target lines.

    The attributes `graph` and `lines` hold the same geometry as arrays, for the kernels.
    """

    def __init__(self, closed: Sequence[Shape], elevation: Map | None, targets: dict[str, Sequence[Floats]]) -> None:
        self.area = shapely.union_all([shapely.Polygon(), *map(_inner_polygon, closed)])
        self._interior = self.area.buffer(-_MARGIN, join_style="mitre")
        rings = shapely.get_rings(shapely.get_parts(self._interior))
        runs = [
            run
            for walls in map(_segments, rings)
            for run in np.array_split(walls, math.ceil(len(walls) / _WALLS_PER_BOX))
        ]
        run_points = [run.reshape(-1, 2) for run in runs]
        grid = elevation and grid_of(elevation)
        self.graph = VisibilityGraph(
            walls=np.concatenate([np.empty((0, 4)), *runs]),
            first=np.cumsum([0, *map(len, runs)]),
            boxes=np.reshape([[*xy.min(axis=0), *xy.max(axis=0)] for xy in run_points], (-1, 4)),
            corners=_convex_corners(shapely.union_all([shapely.Polygon(), *map(_outer_polygon, closed)])),
            # A corner of `_outer_polygon` stands off by up to 2.1% of a setback, and 0.5% of a radius.
            tolerance=max([_MARGIN, *(0.021 * zone.setback + 0.005 * getattr(zone, "radius", 0) for zone in closed)]),
            between=np.empty((0, 0)),
            frame=np.array([grid.x[0], grid.y[0], *grid.cell] if grid else np.ones(4)),
            heights=grid.values.copy() if grid else np.empty((0, 0)),
        )
        self.targets = []
        for name, lines in targets.items():
            open_part = line_geometry(lines).difference(self._interior.buffer(_MARGIN / 2, join_style="mitre"))
            if lines and open_part.is_empty:
                raise InputError(f"{name} lies wholly inside a closed zone")
            self.targets.append(open_part)
        parts = [_segments(target) for target in self.targets]
        self.lines = TargetLines(
            segments=np.concatenate([np.empty((0, 4)), *parts]),
            first=np.cumsum([0, *map(len, parts)]),
            from_corner=np.empty((len(parts), 0)),
        )
        self._corner_edges = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        if len(self.graph.corners):
            self._join_corners()

    def straight(self, a: Floats, b: Floats) -> Floats:
        """Return the length in m over the terrain from each point of `a` to its partner in `b`.

        The length is infinite where a closed zone blocks the straight line.
        """
        segments = np.empty((*np.broadcast(a, b).shape[:-1], 4))
        segments[..., :2], segments[..., 2:] = a, b
        if not len(self.graph.walls) and not len(self.graph.heights):
            return np.hypot(segments[..., 2] - segments[..., 0], segments[..., 3] - segments[..., 1])
        length = np.empty(segments.shape[:-1])
        measure_straight(self.graph, segments.reshape(-1, 4), length.reshape(-1))
        return length

    def length_of(self, path: Floats) -> float:
        """Return the length of a path over the terrain, in m."""
        return float(self.straight(path[:-1], path[1:]).sum())

    def is_closed(self, xy: Floats) -> NDArray[np.bool_]:
        """Whether each point lies inside a closed zone."""
        with _PREPARED_GEOMETRY:
            return np.asarray(shapely.contains_xy(self._interior, *xy.T))

    def require_reachable(self, turbines: Floats, path_length: Floats, kind: str) -> None:
        """Raise an `InputError` for the first turbine whose `path_length` is infinite. `kind` is "road" or "cable"."""
        if (lost := np.flatnonzero(np.isinf(path_length))).size:
            why = "it stands in a zone" if self.is_closed(turbines)[lost[0]] else "it is cut off by zones"
            raise InputError(f"no {kind} can reach {named(turbines, lost[0])}: {why} closed to {kind}s")

    def cut_off_from(self, anchors: shapely.Geometry, boundary: Circle | Polygons | None) -> shapely.Geometry:
        """Return the closed zones, together with the land that they separate from `anchors`.

        If `anchors` is empty, the land that counts as reachable is the piece that holds the largest part of the site.
        """
        pieces = shapely.get_parts(shapely.box(-1e9, -1e9, 1e9, 1e9).difference(self.area))
        share = shapely.area(pieces if boundary is None else shapely.intersection(pieces, boundary.geometry))
        reached = share == share.max() if anchors.is_empty else shapely.dwithin(pieces, anchors, _MARGIN)
        return shapely.union_all([self.area, *pieces[~reached]])

    def straight_to_line(self, line: int, xy: Floats) -> tuple[Floats, Floats]:
        """Return the length of the shortest straight path from each point to a target line, and that path's end."""
        length, joint = np.full(len(xy), np.inf), xy.copy()
        for start, end in self.lines.segments[self.lines.first[line] : self.lines.first[line + 1]].reshape(-1, 2, 2):
            along = (xy - start) @ (end - start) / max(np.sum((end - start) ** 2), 1e-300)
            nearest = start + np.clip(along, 0, 1)[:, None] * (end - start)
            closer = np.flatnonzero(np.hypot(*(nearest - xy).T) < length)  # zones and slopes only add length
            found = self.straight(xy[closer], nearest[closer])
            improved = closer[found < length[closer]]
            length[closer] = np.minimum(found, length[closer])
            joint[improved] = nearest[improved]
        return length, joint

    def _join_corners(self) -> None:
        """Precompute the shortest paths between all corners, and from each corner to each target line."""
        corners = self.graph.corners
        xy = corners[:, :2]
        i, j = np.nonzero(~np.eye(len(corners), dtype=bool))
        if not len(self.graph.heights):  # on flat ground, a shortest path is tangent to the zones at both corners
            dx, dy = (xy[j] - xy[i]).T
            sides = [[dx * corners[end, k + 1] - dy * corners[end, k] for k in (2, 4)] for end in (i, j)]
            is_tangent = ((np.min(sides, axis=1) > -_MARGIN) | (np.max(sides, axis=1) < _MARGIN)).all(axis=0)
            i, j = i[is_tangent], j[is_tangent]
        self._corner_edges = (i, j, self.straight(xy[i], xy[j]))
        between = np.minimum(_dijkstra(len(xy), [self._corner_edges], None)[0], NO_WAY)
        to_lines = [(between + self.straight_to_line(line, xy)[0]).min(axis=1) for line in range(len(self.targets))]
        self.graph = self.graph._replace(between=between)
        self.lines = self.lines._replace(from_corner=np.minimum(np.reshape(to_lines, (-1, len(xy))), NO_WAY))


@dataclass(frozen=True, eq=False)
class Routes:
    """The shortest paths among some points, and from each point to the target lines of a `Router`.

    A destination is either the index of a point, or the number of points plus the index of a line.
    """

    router: Router
    xy: Floats
    length: Floats  # [point, destination]; infinite where there is no way
    _waypoints: Floats
    _predecessor: NDArray[
        np.int32
    ]  # [point, waypoint or destination]: the waypoint that precedes it; negative for none

    @classmethod
    def among(cls, router: Router, xy: Floats, follow_terrain: bool = False) -> "Routes":
        """Find the shortest paths among the points `xy`.

        With `follow_terrain`, a path may go around a hill. Otherwise it bends only at the corners of closed zones, and
        the terrain only adds to its length.
        """
        to_lines = [router.straight_to_line(line, xy) for line in range(len(router.targets))]
        direct = np.column_stack([router.straight(xy[:, None], xy), *(length for length, _ in to_lines)])
        direct[router.is_closed(xy)] = np.inf

        waypoints = router.graph.corners[:, :2]
        edges: list[tuple[ArrayLike, ArrayLike, Floats]] = [router._corner_edges]
        may_join = np.ones((len(xy), len(waypoints)), dtype=bool)  # [point, waypoint]
        if follow_terrain and len(router.graph.heights):
            from scipy.spatial import KDTree, distance

            grid, step = _grid_around(np.vstack([xy, *(joints for _, joints in to_lines)]))
            waypoints = np.vstack([waypoints, grid])
            may_join = np.hstack([may_join, distance.cdist(xy, grid) < _GRID_REACH * step])
            i, j = KDTree(waypoints).query_pairs(_GRID_REACH * step, output_type="ndarray").T
            length = router.straight(waypoints[i], waypoints[j])
            edges += [(i, j, length), (j, i, length)]
        if not len(waypoints):
            return cls(router, xy, direct, waypoints, np.full(direct.shape, -1, np.int32))

        # The graph's nodes are the waypoints, the destinations, and then the points again as sources.
        destinations = len(waypoints) + np.arange(direct.shape[1])
        sources = len(waypoints) + len(destinations) + np.arange(len(xy))
        point, waypoint = np.nonzero(may_join)
        length = router.straight(xy[point], waypoints[waypoint])
        edges += [(sources[point], waypoint, length), (waypoint, destinations[point], length)]
        for line, node in enumerate(destinations[len(xy) :]):
            edges.append((np.arange(len(waypoints)), node, router.straight_to_line(line, waypoints)[0]))
        to_nodes, predecessor = _dijkstra(sources[-1] + 1, edges, sources)
        indirect = to_nodes[:, len(waypoints) : sources[0]]
        predecessor = np.where(predecessor < len(waypoints), predecessor, -1)[:, : sources[0]]
        predecessor[:, len(waypoints) :][direct <= indirect + 1e-6] = -1
        return cls(router, xy, np.minimum(direct, indirect), waypoints, predecessor)

    def has_bends(self, start: NDArray[np.int64], destination: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Return whether the path from each point in `start` to its partner in `destination` leads over a waypoint."""
        return self._predecessor[start, len(self._waypoints) + destination] >= 0

    def path(self, start: int, destination: int) -> Floats:
        """Return the path from a point to a destination that it can reach, with axes [point, (x, y)]."""
        bends = trace_back(self._predecessor[start], len(self._waypoints) + destination)[:-1]
        points = [self.xy[start], *(self._waypoints[bend] for bend in bends)]
        line = destination - len(self.xy)
        end = self.xy[destination] if line < 0 else self.router.straight_to_line(line, points[-1][None])[1][0]
        path = np.array([*points, end])
        return self._straightened(path) if bends else path

    def _straightened(self, path: Floats) -> Floats:
        """Drop the points of a path that make it longer. This removes the zigzag that a grid causes."""
        shortcut = self.router.straight(path[:, None], path) + 1e-6  # [from, to]; fewer bends win a tie
        length, predecessor = [0.0], np.full(len(path), -1)
        for k, from_each in enumerate(shortcut.T.tolist()[1:], 1):
            totals = [so_far + rest for so_far, rest in zip(length, from_each, strict=False)]
            length.append(min(totals))
            predecessor[k] = totals.index(length[k])
        return path[trace_back(predecessor, len(path) - 1)]


def _grid_around(xy: Floats) -> tuple[Floats, float]:
    """Return the nodes of a square grid that covers the points with a margin, and its step in m."""
    side = max(float(np.ptp(xy, axis=0).max()), 1.0)
    step = 1.4 * side / _STEPS_ACROSS
    low, high = xy.min(axis=0) - 0.4 * side, xy.max(axis=0) + 0.4 * side
    axes = np.meshgrid(*(np.arange(a, b + step, step) for a, b in zip(low, high, strict=True)))
    return np.stack(axes, axis=-1).reshape(-1, 2), step
