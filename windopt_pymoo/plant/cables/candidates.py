"""The links among which a final network is chosen, and which of them cross."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.cables.crossings import crossing_pairs
from windopt_pymoo.plant.cables.sizing import Whole
from windopt_pymoo.plant.ground import Routes
from windopt_pymoo.plant.ways import NO_WAY

GAP = 5.0
"""How far cables keep from the turbines that they pass and from each other's bends, in m, where there is room."""

_NEIGHBOURS = 14  # how many of its nearest nodes each turbine may be joined to


class Candidates(NamedTuple):
    """The links that a tree may use, and which of them cross."""

    pairs: Annotated[Whole, 2]  # [option, (turbine, node)]: each link from either end that is a turbine
    link: Annotated[Whole, 2]  # [node, node]: the index of a candidate
    distance: Annotated[Floats, 2]  # [node, node]: `NO_WAY` for a link that is no candidate
    first: Whole  # [link + 1]: where its entries in `crossing` begin
    crossing: Whole  # the links that each link crosses
    base_crossings: Floats  # [link]: 1 for each fixed path that it crosses, and 0.5 for each node that it passes over

    @classmethod
    def among(cls, routes: Routes, stations: int, fixed: Sequence[Floats]) -> "Candidates":
        """Collect each turbine's links to the substations, to its nearest nodes, and to its Delaunay neighbours."""
        xy, nodes = routes.xy, len(routes.xy)
        length = routes.length[:, :nodes]
        is_candidate = np.zeros((nodes, nodes), dtype=bool)
        np.put_along_axis(is_candidate, np.argsort(length, axis=1, kind="stable")[:, : _NEIGHBOURS + 1], True, axis=1)
        node_at = {point: node for node, point in enumerate(map(tuple, xy.tolist()))}
        delaunay_ends = shapely.get_coordinates(shapely.delaunay_triangles(shapely.multipoints(xy), only_edges=True))
        ends = [node_at[tuple(point)] for point in delaunay_ends.tolist()]
        is_candidate[ends[::2], ends[1::2]] = is_candidate[:stations] = True
        is_candidate[:stations, :stations] = False
        i, j = np.nonzero(np.tril((is_candidate | is_candidate.T) & np.isfinite(length), -1))
        link = np.full((nodes, nodes), -1)
        link[i, j] = link[j, i] = np.arange(len(i))

        # Link k joins the nodes i[k] and j[k]. Find what the path of each link crosses.
        paths = np.asarray(shapely.linestrings(np.stack([xy[i], xy[j]], axis=1)))
        for k in np.flatnonzero(routes.has_bends(i, j)).tolist():
            paths[k] = shapely.linestrings(_offset_path(routes, int(i[k]), int(j[k])))
        search_tree = shapely.STRtree(paths)
        crossed, crossing = crossing_pairs(search_tree)
        base_crossings = np.zeros(len(paths))
        node, passing = search_tree.query(shapely.points(xy), predicate="dwithin", distance=GAP)
        is_end = np.minimum(*(np.hypot(*(xy[node] - xy[end[passing]]).T) for end in (i, j))) < GAP
        np.add.at(base_crossings, passing[~is_end], 0.5)

        distance = np.where(link < 0, NO_WAY, length)
        for path in fixed:  # a link to the grid is long, and a cable that meets it must go round one of its ends
            blocked = search_tree.query(shapely.LineString(path), predicate="crosses")
            a, b = i[blocked], j[blocked]
            around = np.minimum(length_via(path[0], xy[a], xy[b]), length_via(path[-1], xy[a], xy[b]))
            distance[a, b] = distance[b, a] = np.maximum(distance[a, b], around)
            base_crossings[blocked] += 1
        pairs = np.column_stack([np.append(i, j), np.append(j, i)])
        first = np.searchsorted(crossed, np.arange(len(paths) + 1))
        return cls(
            np.ascontiguousarray(pairs[pairs[:, 0] >= stations]), link, distance, first, crossing.copy(), base_crossings
        )


def length_via(points: Floats, start: Floats, end: Floats) -> Floats:
    """Return the length in m from `start` to `end` by way of each of the `points`. All three broadcast together."""
    return np.hypot(*(points - start).T) + np.hypot(*(points - end).T)


def total_turn(path: Floats) -> float:
    """Return the sum of the absolute angles by which a path turns, in radians."""
    if len(path) <= 2:
        return 0.0
    steps = np.diff(path, axis=0) @ [1, 1j]
    return float(np.abs(np.angle(steps[1:] * steps[:-1].conj())).sum())


def outward(corners: Floats) -> Floats:
    """Return the unit vector that points away from the zone at each of `VisibilityGraph.corners`."""
    inward = corners[:, 2:4] + corners[:, 4:]
    return -inward / np.hypot(*inward.T)[:, None]


def _offset_path(routes: Routes, start: int, end: int) -> Floats:
    """Return a path whose bends are moved slightly off the zones' corners. A path that turns more is moved less.

    Two paths that share a corner then intersect only if they really must cross there.
    """
    path, corners = routes.path(start, end), routes.router.graph.corners
    offset = 0.5 / (1 + total_turn(path))
    nearest = np.abs(corners[:, :2] - path[1:-1, None]).sum(axis=2).argmin(axis=1)
    path[1:-1] += offset * outward(corners[nearest])
    return path
