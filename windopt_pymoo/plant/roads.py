"""Site roads: the shortest tree that joins the turbines and the access road."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
import shapely
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import kernel
from windopt_pymoo.compiled.threads import in_parallel
from windopt_pymoo.core.checks import Floats, amounts, set_frozen
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.maps import Map
from windopt_pymoo.farm.site import Shape, zones_of
from windopt_pymoo.plant.ground import LinesLike, Router, Routes, polylines
from windopt_pymoo.plant.network import Link, Network
from windopt_pymoo.plant.ways import (
    NO_WAY,
    TargetLines,
    Terminals,
    VisibilityGraph,
    distance_between,
    path_length,
    path_length_to_line,
)


@dataclass(frozen=True, eq=False)
class Roads:
    """The roads that must be built to reach the turbines.

    They form the shortest tree that joins all turbines to the access road. They branch only at turbines.

    Parameters
    ----------
    access : array_like or shapely.Geometry
        The existing road, which may be joined anywhere and more than once. Give a line of [x, y] points, a list of such
        lines, one point, or shapely lines. [m]
    cost_per_m : float, default 0
        The cost of new road. [currency/m]
    closed : sequence of Circle, Polygons or Line, optional
        The zones that roads may not cross. Roads may cross the site's exclusions, and may leave its boundary.

    Examples
    --------
    >>> roads = wo.Roads([[0, 0], [2000, 0]], cost_per_m=80)
    >>> roads.access[0].tolist()
    [[0.0, 0.0], [2000.0, 0.0]]
    """

    access: Sequence[Floats] = field(repr=False)
    _: KW_ONLY
    cost_per_m: float = 0.0
    closed: Sequence[Shape] = ()

    if TYPE_CHECKING:

        def __init__(self, access: LinesLike, *, cost_per_m: float = 0.0, closed: Sequence[Shape] = ()): ...

    def __post_init__(self) -> None:
        amounts(self, "cost_per_m")
        closed = zones_of("the zones closed to roads", self.closed)
        set_frozen(self, access=polylines("the access road", self.access), closed=closed)


class RoadPlanner:
    """Estimates and designs the roads of one model."""

    def __init__(self, roads: Roads, elevation: Map | None) -> None:
        self.roads = roads
        self.router = Router(roads.closed, elevation, {"the access road": roads.access})

    @cached_property
    def cut_off(self) -> shapely.Geometry:
        """The area that no road can reach."""
        return self.router.cut_off_from(self.router.targets[0], None)

    def estimate(self, farms: LayoutBatch) -> Floats:
        """Return the road length of each layout in m, or NaN if a turbine cannot be reached.

        The tree and its paths are the shortest on the plane, and are then measured over the terrain. On flat ground,
        the result equals the length of the final design.
        """
        slots = farms.x.shape[1]
        total = np.empty(len(farms.count))

        def work(first: int, stop: int) -> None:
            spanning_tree_lengths(
                self.router.graph,
                self.router.lines,
                np.stack([farms.x[first:stop], farms.y[first:stop]], axis=-1),
                np.ascontiguousarray(farms.count[first:stop]),
                Terminals.allocate(slots, self.router.graph),
                np.empty(slots),
                np.empty(slots, np.int64),
                np.empty(slots, np.bool_),
                total[first:stop],
            )

        in_parallel(work, len(total), smallest=1 + 100_000 // slots**2)
        return np.where(total < NO_WAY, total, np.nan)

    def design(self, xy: Floats) -> Network:
        """Return the final road network for turbines at `xy`, which has axes [turbine, (x, y)]."""
        from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

        routes = Routes.among(self.router, xy, follow_terrain=True)
        access = len(xy)  # the access road's number as a destination
        self.router.require_reachable(xy, routes.length[:, access], "road")
        weights = np.vstack([routes.length + 1, np.zeros(access + 1)])  # SciPy reads a weight of zero as no edge
        tree = minimum_spanning_tree(np.triu(np.where(np.isfinite(weights), weights, 0), 1))
        links = []
        for start, end in enumerate(breadth_first_order(tree, access, directed=False)[1][:access].tolist()):
            path = routes.path(start, end)
            length = self.router.length_of(path)
            links.append(Link(start, None if end == access else end, path, length, length * self.roads.cost_per_m))
        return Network(tuple(links))


@kernel
def spanning_tree_lengths(
    graph: VisibilityGraph,
    lines: TargetLines,
    xy: Annotated[Floats, 3],
    counts: NDArray[np.int64],
    terminals: Terminals,
    gap: Floats,
    parent: NDArray[np.int64],
    waiting: NDArray[np.bool_],
    total: Floats,
) -> None:
    """Fill `total` with the length of each layout's minimum spanning tree, by Prim's method from the access road.

    `gap` is each turbine's distance to the tree so far, and `parent` is its nearest turbine there, or -1 for the road.
    """
    for farm in range(len(counts)):
        count = counts[farm]
        access = farm * 0  # the first target line; a literal 0 would compile the helpers again
        total[farm] = 0.0
        for i in range(count):
            terminals.xy[i, 0], terminals.xy[i, 1] = xy[farm, i, 0], xy[farm, i, 1]
            terminals.n_visible[i] = parent[i] = -1
            gap[i] = path_length_to_line(graph, lines, access, terminals, i)
            waiting[i] = True
        for _ in range(count):
            new = access - 1  # none yet
            for i in range(count):
                if waiting[i] and (new < 0 or gap[i] < gap[new]):
                    new = i
            total[farm] += (
                gap[new] if parent[new] < 0 else path_length(graph, terminals, new, parent[new], over_terrain=count > 0)
            )
            waiting[new] = False
            for i in range(count):
                flat = distance_between(terminals.xy, i, new)
                if waiting[i] and flat < gap[i]:
                    length = path_length(graph, terminals, new, i, over_terrain=count < 0) if len(graph.walls) else flat
                    if length < gap[i]:
                        gap[i], parent[i] = length, new
