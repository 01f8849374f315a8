"""The final network: no cable crosses another, passes over a turbine or enters a closed zone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.compiled.threads import in_parallel
from windopt_pymoo.core.checks import Floats, as_tuple, check_int, points
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.site import Circle, Line, Polygons, Shape
from windopt_pymoo.plant.cables.candidates import Candidates
from windopt_pymoo.plant.cables.laying import route_cables
from windopt_pymoo.plant.cables.sizing import ARRAY_CABLES, CableCatalogue, Whole, grid_cables
from windopt_pymoo.plant.cables.topology import anneal_tree, star_tree
from windopt_pymoo.plant.cables.tree import cost_per_metre, update_loads
from windopt_pymoo.plant.ground import Router, Routes
from windopt_pymoo.plant.network import Link, Network, named

_ROUNDS_PER_PAIR, _MOST_WORK = 12, 6_000_000
_LARGE = 120  # a farm with more nodes is large
# The true cost of a crossing is known only once the cables are routed, so each annealing run tries another penalty for
# it. Large farms use high penalties, because routing around many crossings would be slow.
_PENALTIES, _LARGE_PENALTIES = (0.25, 0.4, 0.6, 2.0), (2.0, 6.0)


def work_of(nodes: int) -> int:
    """Return the number of rounds times the number of nodes for one annealing run, as a measure of its time."""
    return min((_ROUNDS_PER_PAIR * nodes**2 + 1000) * nodes, _MOST_WORK * (1 if nodes <= _LARGE else 4))


class CableRoutes(NamedTuple):
    """The routed cables of a network, before their sections are chosen.

    The nodes are the substations, followed by the turbines.
    """

    xy: Floats  # [node, 2]
    parent: Whole
    paths: list[Floats | None]  # [node]: the path to its parent, or from a substation to its grid line
    length: Floats  # [node]
    cost: float  # the price plus the present value of the losses, at the typical load

    def links(self, stations: int) -> list[Link]:
        """Return the link of each node that has one. The nodes are renumbered as in `Link`, with the turbines first."""
        number = np.roll(np.arange(len(self.xy)), stations).tolist()
        return [
            Link(number[node], number[self.parent[node]] if node >= stations else None, path, float(self.length[node]))
            for node, path in enumerate(self.paths)
            if path is not None
        ]


class CableRouter:
    """Designs and routes cable networks among given points. The same points always give the same network."""

    def __init__(self, router: Router, catalogue: CableCatalogue, xy: Floats, load: Whole) -> None:
        self.router, self.catalogue = router, catalogue
        self.stations = stations = len(catalogue.limit)
        self.routes = routes = Routes.among(router, xy)
        router.require_reachable(xy[stations:], routes.length[stations:, :stations].min(axis=1), "cable")
        linked = np.flatnonzero(np.diff(router.lines.first)).tolist()  # the substations that have a grid line
        for s in linked:
            if math.isinf(routes.length[s, len(xy) + s]):
                raise InputError(f"zones closed to cables cut {named(xy, s, 'substation')} off from its grid line")
        to_grid = route_cables(router, xy, [routes.path(s, len(xy) + s) for s in linked]) if linked else []
        if to_grid is None:
            raise InputError(
                "the links to the grid cannot be laid without crossing. Widen the gaps between closed zones"
            )
        self.to_grid = dict(zip(linked, to_grid, strict=True))
        self.star = star_tree(routes, stations, load)
        self._routed: dict[bytes, CableRoutes | None] = {}  # by the parents of the tree

    def best(self, effort: float = 1.0) -> CableRoutes:
        """Return the cheapest network of several annealing runs. `effort` scales the length of each run."""
        xy = self.routes.xy
        links = Candidates.among(self.routes, self.stations, list(self.to_grid.values()))
        rounds = int(effort * work_of(len(xy)) / len(xy))
        penalties = _PENALTIES if len(xy) <= _LARGE else _LARGE_PENALTIES
        found: list[Whole | None] = [None] * len(penalties)

        def work(first: int, stop: int) -> None:
            found[first:stop] = [
                anneal_tree(self.star, self.catalogue, links, rounds, run, penalties[run]) for run in range(first, stop)
            ]

        in_parallel(work, len(penalties))
        distinct = {parent.tobytes(): parent for parent in found if parent is not None}
        if not distinct:
            limits = " and ".join(f"{limit / 1e6:g}" for limit in self.catalogue.limit)
            raise InputError(
                f"the turbines' {self.star.own_load.sum() / 1e6:g} MW do not fit the substations, whose transformers, "
                f"links and grid lines take {limits} MW"
            )
        routed = filter(None, map(self.route, distinct.values()))
        if (cheapest := min(routed, key=lambda each: each.cost, default=None)) is None:
            raise InputError("the cables cannot be laid without crossing. Widen the gaps between closed zones")
        return cheapest

    def route(self, parent: Whole) -> CableRoutes | None:
        """Route the cables of the tree that `parent` describes. Return None if they cannot avoid crossing."""
        key = parent.tobytes()
        if key not in self._routed:
            self._routed[key] = self._route(parent)
        return self._routed[key]

    def _route(self, parent: Whole) -> CableRoutes | None:
        xy, stations = self.routes.xy, self.stations
        ideal = [self.routes.path(node, parent[node]) for node in range(stations, len(xy))]
        if (cables := route_cables(self.router, xy, ideal, list(self.to_grid.values()))) is None:
            return None
        paths = [*map(self.to_grid.get, range(stations)), *cables]
        length = np.array([0.0 if path is None else self.router.length_of(path) for path in paths])
        tree = self.star._replace(parent=parent, load=np.empty_like(self.star.load))
        update_loads(tree, stations, len(xy))
        rates = [
            cost_per_metre(self.catalogue, grid_cables(node) if node < stations else ARRAY_CABLES, load)
            for node, load in enumerate(tree.load.tolist())
        ]
        return CableRoutes(xy, parent, paths, length, float(length @ rates))


def design_cables(turbines: ArrayLike, substations: ArrayLike, capacity: int, closed: Sequence[Shape] = ()) -> Network:
    """Design a short cable network in which no cables cross.

    The search is by simulated annealing, so the network need not be the shortest possible. The same input always gives
    the same network. Only the length counts: for prices and losses, give a `Collector` to a `FarmModel`.

    Parameters
    ----------
    turbines : array_like
        The positions of the turbines, as a list of [x, y]. [m]
    substations : array_like
        The positions of the substations, as a list of [x, y]. [m]
    capacity : int
        The greatest number of turbines on one feeder.
    closed : sequence of Circle, Polygons or Line, optional
        The zones that cables may not cross.

    Returns
    -------
    Network
        One link for each turbine, with its path and its length in m. The links have no cost, section, load or loss.

    Raises
    ------
    InputError
        If two turbines have the same position, a substation stands in a closed zone, a turbine cannot be reached, or
        the cables cannot be laid without crossing.
    """
    roots, xy = points("substations", substations), points("turbines", turbines)
    _, first, same = np.unique(xy, axis=0, return_index=True, return_inverse=True)
    if (repeats := np.flatnonzero(first[same] != np.arange(len(xy)))).size:
        raise InputError(f"{named(xy, repeats[0])} repeats turbine {first[same[repeats[0]]] + 1}. Give each once")
    catalogue = CableCatalogue.by_length(
        min(check_int("capacity (turbines per feeder)", capacity), len(xy)), len(roots)
    )
    router = Router(as_tuple("the closed zones", closed, Circle, Polygons, Line), None, {})
    refuse_closed_substations(router, roots, np.ones(len(roots), dtype=bool))
    cables = CableRouter(router, catalogue, np.vstack([roots, xy]), np.ones(len(xy), np.int64)).best()
    return Network(tuple(cables.links(len(roots))), roots, (None,) * len(roots))


def refuse_closed_substations(router: Router, xy: Floats, is_fixed: np.ndarray) -> None:
    """Raise if a fixed substation stands where no cable may go."""
    if (closed := np.flatnonzero(router.is_closed(xy) & is_fixed)).size:
        raise InputError(f"{named(xy, closed[0], 'substation')} stands in a zone closed to cables")
