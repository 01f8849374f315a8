"""Shortest paths for roads and cables, around closed zones and over the terrain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, points
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.maps import Map, grid_of
from windopt_pymoo.farm.site import Circle, Polygons, Shape
from windopt_pymoo.plant.ways import NO_WAY, Lines, VisibilityGraph, measure_straight

_HAIR = 1e-3  # m by which zones are shrunk, so that a path may run along their edges
_RUN = 32  # the most walls that share one bounding box
_STEPS_ACROSS = 80  # sets the resolution of the grid on which paths over terrain are searched
_REACH = 3.7  # in grid steps; this joins each node to neighbours in 32 directions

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
    return tuple(points(name, line) for line in ([[given]] if depth == 1 else given if depth == 3 else [given]))


def line_geometry(lines: Sequence[Floats]) -> shapely.Geometry:
    """Convert the result of `polylines` to one shapely geometry."""
    return shapely.union_all([shapely.LineString(p) if np.ptp(p, axis=0).any() else shapely.Point(p[0]) for p in lines])


def _outline(zone: Shape) -> shapely.Geometry:
    """Return a polygon with few corners that encloses a zone and its setback. Paths bend at these corners."""
    if isinstance(zone, Circle):
        return shapely.Point(zone.x, zone.y).buffer((zone.radius + zone.setback) / math.cos(math.pi / 32), quad_segs=8)
    return zone.geometry.buffer(zone.setback / math.cos(math.pi / 16), quad_segs=4)


def _inline(zone: Shape) -> shapely.Geometry:
    """Return a polygon that lies just inside the edge of a zone and its setback. Paths may not enter it."""
    if isinstance(zone, Circle):
        return shapely.Point(zone.x, zone.y).buffer(zone.radius + zone.setback, quad_segs=48)
    return zone.geometry.buffer(zone.setback, quad_segs=24)


def _segments(geometry: shapely.Geometry) -> Floats:
    """Return the straight segments of lines and points, with axes [segment, (x, y, x, y)]."""
    chains = [shapely.get_coordinates(part) for part in shapely.get_parts(shapely.get_parts(geometry))]
    pairs = [np.hstack([c[:-1], c[1:]] if len(c) > 1 else [c, c]) for c in chains]
    return np.concatenate([np.empty((0, 4)), *pairs])


def _convex_corners(area: shapely.Geometry) -> Floats:
    """Return the convex corners of an area, in the form of `VisibilityGraph.corners`."""
    found = [np.empty((0, 6))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.normalize(area))):  # the area is right of each ring
        at = shapely.get_coordinates(shapely.remove_repeated_points(ring))[:-1]
        back, ahead = (np.roll(at, shift, axis=0) - at for shift in (1, -1))
        back, ahead = (each / np.hypot(*each.T)[:, None] for each in (back, ahead))
        found.append(np.hstack([at, back, ahead])[back[:, 0] * ahead[:, 1] - back[:, 1] * ahead[:, 0] > 1e-12])
    return np.concatenate(found)


def _shortest(
    size: int, edges: Sequence[tuple[ArrayLike, ArrayLike, Floats]], sources: ArrayLike | None
) -> tuple[Floats, NDArray[np.int32]]:
    """Return Dijkstra's path lengths and predecessors, for directed edges given as (from, to, length) arrays."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    rows = [np.reshape(np.broadcast_arrays(*each), (3, -1)) for each in edges]
    start, end, length = np.hstack([each[:, np.isfinite(each[2])] for each in rows])
    start, end = start.astype(np.int32), end.astype(np.int32)
    once = np.unique(start * np.int64(size) + end, return_index=True)[1]  # SciPy would add up repeats
    graph = csr_array((length[once] + 1e-12, (start[once], end[once])), shape=(size, size))
    return dijkstra(graph, indices=sources, return_predecessors=True)


class Router:
    """Measures paths around closed zones and over the terrain, between points or to target lines.

    The attributes `ways` and `lines` hold the same geometry as arrays, for the kernels.
    """

    def __init__(self, closed: Sequence[Shape], elevation: Map | None, targets: dict[str, Sequence[Floats]]) -> None:
        self.area = shapely.union_all([shapely.Polygon(), *map(_inline, closed)])
        self._core = self.area.buffer(-_HAIR, join_style="mitre")
        rings = shapely.get_rings(shapely.get_parts(self._core))
        walls = [run for each in map(_segments, rings) for run in np.array_split(each, -(-len(each) // _RUN))]
        corners = _convex_corners(shapely.union_all([shapely.Polygon(), *map(_outline, closed)]))
        ends = [run.reshape(-1, 2) for run in walls]
        grid = elevation and grid_of(elevation)
        self.ways = VisibilityGraph(
            walls=np.concatenate([np.empty((0, 4)), *walls]),
            first=np.cumsum([0, *map(len, walls)]),
            boxes=np.reshape([[*each.min(axis=0), *each.max(axis=0)] for each in ends], (-1, 4)),
            corners=corners,
            leeway=max([_HAIR, *(0.021 * zone.setback + 0.005 * getattr(zone, "radius", 0) for zone in closed)]),
            between=np.empty((0, 0)),
            frame=np.array([grid.x[0], grid.y[0], *grid.cell] if grid else np.ones(4)),
            heights=grid.values.copy() if grid else np.empty((0, 0)),
        )
        self.targets = []
        for name, lines in targets.items():
            open_part = line_geometry(lines).difference(self._core.buffer(_HAIR / 2, join_style="mitre"))
            if lines and open_part.is_empty:
                raise InputError(f"{name} lies wholly inside a closed zone")
            self.targets.append(open_part)
        parts = [_segments(target) for target in self.targets]
        first, from_corner = np.cumsum([0, *map(len, parts)]), np.empty((len(parts), 0))
        self.lines = Lines(np.concatenate([np.empty((0, 4)), *parts]), first, from_corner)
        self._edges = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        if len(corners):
            self._join_corners()

    def straight(self, a: Floats, b: Floats) -> Floats:
        """Return the length in m over the terrain from each point of `a` to its partner in `b`.

        The length is infinite where a closed zone blocks the straight line.
        """
        segments = np.concatenate(np.broadcast_arrays(a, b), axis=-1, dtype=np.float64)
        if not len(self.ways.walls) and not len(self.ways.heights):
            return np.hypot(segments[..., 2] - segments[..., 0], segments[..., 3] - segments[..., 1])
        length = np.empty(segments.shape[:-1])
        measure_straight(self.ways, np.ascontiguousarray(segments).reshape(-1, 4), length.reshape(-1))
        return length

    def along(self, path: Floats) -> float:
        """Return the length of a path over the terrain, in m."""
        return float(self.straight(path[:-1], path[1:]).sum())

    def is_closed(self, xy: Floats) -> NDArray[np.bool_]:
        """Whether each point lies inside a closed zone."""
        return np.asarray(shapely.contains_xy(self._core, *xy.T))

    def cut_off_from(self, anchors: shapely.Geometry, boundary: Circle | Polygons | None) -> shapely.Geometry:
        """Return the closed zones, together with the land that they separate from `anchors`.

        If `anchors` is empty, the land that counts as reachable is the piece that holds the largest part of the site.
        """
        pieces = shapely.get_parts(shapely.box(-1e9, -1e9, 1e9, 1e9).difference(self.area))
        share = shapely.area(pieces if boundary is None else shapely.intersection(pieces, boundary.geometry))
        reached = share == share.max() if anchors.is_empty else shapely.dwithin(pieces, anchors, _HAIR)
        return shapely.union_all([self.area, *pieces[~reached]])

    def feet(self, line: int, xy: Floats) -> tuple[Floats, Floats]:
        """Return the length of the shortest straight path from each point to a target line, and that path's end."""
        length, foot = np.full(len(xy), np.inf), xy.copy()
        for start, end in self.lines.segments[self.lines.first[line] : self.lines.first[line + 1]].reshape(-1, 2, 2):
            share = (xy - start) @ (end - start) / max(np.sum((end - start) ** 2), 1e-300)
            to = start + np.clip(share, 0, 1)[:, None] * (end - start)
            rivals = np.flatnonzero(np.hypot(*(to - xy).T) < length)
            found = self.straight(xy[rivals], to[rivals])
            better = rivals[found < length[rivals]]
            length[rivals], foot[better] = np.minimum(found, length[rivals]), to[better]
        return length, foot

    def _join_corners(self) -> None:
        """Precompute the shortest paths between all corners, and from each corner to each target line."""
        corners = self.ways.corners
        at, (i, j) = corners[:, :2], np.nonzero(~np.eye(len(corners), dtype=bool))
        if not len(self.ways.heights):  # on flat ground, a shortest path is tangent to the zones at both corners
            dx, dy = (at[j] - at[i]).T
            sides = [[dx * corners[end, k + 1] - dy * corners[end, k] for k in (2, 4)] for end in (i, j)]
            tangent = ((np.min(sides, axis=1) > -_HAIR) | (np.max(sides, axis=1) < _HAIR)).all(axis=0)
            i, j = i[tangent], j[tangent]
        self._edges = (i, j, self.straight(at[i], at[j]))
        between = np.minimum(_shortest(len(at), [self._edges], None)[0], NO_WAY)
        onward = [(between + self.feet(line, at)[0]).min(axis=1) for line in range(len(self.targets))]
        self.ways = self.ways._replace(between=between)
        self.lines = self.lines._replace(from_corner=np.minimum(np.reshape(onward, (-1, len(at))), NO_WAY))


@dataclass(frozen=True, eq=False)
class Routes:
    """The shortest paths among some points, and from each point to the target lines of a `Router`.

    A destination is either the index of a point, or the number of points plus the index of a line.
    """

    ground: Router
    xy: Floats
    length: Floats  # [point, destination]; infinite where there is no way
    _waypoints: Floats
    _before: NDArray[np.int32]  # [point, waypoint or destination]: the waypoint that precedes it; negative for none

    @classmethod
    def among(cls, ground: Router, xy: Floats, follow_terrain: bool = False) -> "Routes":
        """Find the shortest paths among the points `xy`.

        With `follow_terrain`, a path may go around a hill. Otherwise it bends only at the corners of closed zones, and
        the terrain only adds to its length.
        """
        lines = range(len(ground.targets))
        direct = np.column_stack([ground.straight(xy[:, None], xy), *(ground.feet(line, xy)[0] for line in lines)])
        direct[ground.is_closed(xy)] = np.inf
        at, edges, n_corners = ground.ways.corners[:, :2], [ground._edges], len(ground.ways.corners)
        useful = np.ones((len(xy), n_corners), dtype=bool)
        if follow_terrain and len(ground.ways.heights):
            from scipy.spatial import KDTree
            from scipy.spatial.distance import cdist

            nodes, step = _grid_around(np.vstack([xy, *(ground.feet(line, xy)[1] for line in lines)]))
            at, useful = np.vstack([at, nodes]), np.hstack([useful, cdist(xy, nodes) < _REACH * step])
            i, j = KDTree(at).query_pairs(_REACH * step, output_type="ndarray").T
            length = ground.straight(at[i], at[j])
            edges += [(i, j, length), (j, i, length)]
        if not len(at):
            return cls(ground, xy, direct, at, np.full(direct.shape, -1, np.int32))

        # The graph's nodes are the waypoints, the destinations, and then the points again as sources.
        (point, waypoint), sources = np.nonzero(useful), len(at) + direct.shape[1] + np.arange(len(xy))
        length = ground.straight(xy[point], at[waypoint])
        edges += [(sources[point], waypoint, length), (waypoint, len(at) + point, length)]
        onto = [(np.arange(len(at)), len(at) + len(xy) + line, ground.feet(line, at)[0]) for line in lines]
        around, before = _shortest(sources[-1] + 1, [*edges, *onto], sources)
        around, before = around[:, len(at) : sources[0]], np.where(before < len(at), before, -1)[:, : sources[0]]
        before[:, len(at) :][direct <= around + 1e-6] = -1
        return cls(ground, xy, np.minimum(direct, around), at, before)

    def path(self, start: int, destination: int) -> Floats:
        """Return the path from a point to a destination that it can reach, with axes [point, (x, y)]."""
        chain, node = [], self._before[start, len(self._waypoints) + destination]
        while node >= 0:
            chain.append(self._waypoints[node])
            node = self._before[start, node]
        path = np.array([self.xy[start], *chain[::-1]])
        line = destination - len(self.xy)
        path = np.vstack([path, self.xy[destination] if line < 0 else self.ground.feet(line, path[-1:])[1]])
        return path if len(path) < 3 else self._straightened(path)

    def _straightened(self, path: Floats) -> Floats:
        """Drop the points of a path that make it longer. This removes the zigzag that a grid causes."""
        hop = self.ground.straight(path[:, None], path) + 1e-6
        total, before = np.zeros(len(path)), np.zeros(len(path), np.int64)
        for k in range(1, len(path)):
            before[k] = np.argmin(total[:k] + hop[:k, k])
            total[k] = total[before[k]] + hop[before[k], k]
        kept = [len(path) - 1]
        while kept[-1]:
            kept.append(before[kept[-1]])
        return path[kept[::-1]]


def _grid_around(xy: Floats) -> tuple[Floats, float]:
    """Return the nodes of a square grid that covers the points with a margin, and its step in m."""
    side = max(float(np.ptp(xy, axis=0).max()), 1.0)
    low, high, step = xy.min(axis=0) - 0.4 * side, xy.max(axis=0) + 0.4 * side, 1.4 * side / _STEPS_ACROSS
    axes = np.meshgrid(*(np.arange(a, b + step, step) for a, b in zip(low, high, strict=True)))
    return np.stack(axes, axis=-1).reshape(-1, 2), step
