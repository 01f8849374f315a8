"""Estimates, designs and prices the electrical networks of one model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from windopt_pymoo.compiled.threads import in_parallel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.site import Polygons, Site, outlines_of
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.plant.cables.design import CableRouter, CableRoutes, refuse_closed_substations
from windopt_pymoo.plant.cables.equipment import Collector
from windopt_pymoo.plant.cables.estimate import Workspace, estimate
from windopt_pymoo.plant.cables.siting import Siting, place_for_tree
from windopt_pymoo.plant.cables.sizing import CHOICE, COST, LOAD, LOSS, CableCatalogue, Topology, Whole, watts
from windopt_pymoo.plant.cables.tree import Tree
from windopt_pymoo.plant.ground import Router
from windopt_pymoo.plant.network import Network
from windopt_pymoo.plant.ways import Terminals


class Electrical(NamedTuple):
    """The investment in each item of the electrical network, and its loss in MWh per year, for each layout."""

    cables: Floats
    substations: Floats
    grid_links: Floats
    loss: Floats


class CablePlanner:
    """Estimates, designs and prices the cable networks of one model.

    `energy_value` and `rms_ratio` have the same meaning as in `CableCatalogue`.
    """

    def __init__(
        self, collector: Collector, site: Site, turbines: Sequence[Turbine], energy_value: float, rms_ratio: float
    ):
        self.collector = collector
        self.catalogue = CableCatalogue.of(collector, energy_value, rms_ratio)
        self.stations = len(collector.substations)
        self.loads = watts(np.array([turbine.rated_power_kw for turbine in turbines]))
        for turbine, load in zip(turbines, self.loads, strict=True):
            if load > self.catalogue.capacity:
                largest = max(collector.cables, key=lambda cable: cable.rating_mva)
                raise InputError(
                    f"the largest cable, '{largest.name}', carries {self.catalogue.capacity / 1e6:g} MW, less than one "
                    f"turbine '{turbine.name}' of {load / 1e6:g} MW. Add a larger cable"
                )
        if (small := np.flatnonzero(self.catalogue.limit < self.loads.min())).size:
            raise InputError(
                f"substation {small[0] + 1} takes {self.catalogue.limit[small[0]] / 1e6:g} MW, less than one turbine. "
                "Check its transformers, its link's cables and its line's capacity_mw"
            )
        lines = {
            f"the grid line of substation {s}": station.link.line if station.link else ()
            for s, station in enumerate(collector.substations, 1)
        }
        self.router = router = Router(collector.closed, site.elevation, lines)
        given = np.array([[station.x or 0.0, station.y or 0.0] for station in collector.substations])
        is_free = np.array([station.x is None for station in collector.substations])
        refuse_closed_substations(router, given, ~is_free)
        targets = [target for target, free in zip(router.targets, is_free, strict=True) if free]
        anchors = shapely.union_all([*shapely.points(given[~is_free]), *targets])
        self.cut_off = router.cut_off_from(anchors, site.boundary)
        closed = [] if self.cut_off.is_empty else [Polygons(self.cut_off)]
        self.siting = Siting(
            given, is_free, outlines_of(Site(site.boundary, [*site.exclusions, *closed])), router.lines
        )

    @property
    def most_mw(self) -> float:
        """The most rated power in MW that the substations accept, in whole turbines if all have the same rating."""
        step = np.gcd.reduce(self.loads)
        return float((self.catalogue.limit // step * step / 1e6).sum())

    def can_share(self, load: Whole) -> bool:
        """Return whether turbines with these loads in W can be divided among the substations within their limits.

        If there are too many possibilities to check, the answer is True.
        """
        limits = self.catalogue.limit.tolist()
        rooms = {tuple(sorted(limits))}  # each way in which the spare capacity can be spread over the substations
        for each in np.sort(load[load > 0])[::-1].tolist():
            choices = ((room, i) for room in rooms for i in range(len(limits)) if room[i] >= each)
            rooms = {tuple(sorted((*room[:i], room[i] - each, *room[i + 1 :]))) for room, i in choices}
            if len(rooms) > 2000:
                break
        return bool(rooms)

    def load_of(self, farms: LayoutBatch) -> Whole:
        """Return each turbine's rated power in W, with axes [farm, slot]. An empty slot gets 0."""
        return self.loads[farms.type] * farms.used

    def blank(self, farms: LayoutBatch) -> Topology:
        """Return a `Topology` of zeros that has the right shape for these layouts."""
        shape = len(farms.count), self.stations + farms.x.shape[1]
        return Topology(np.zeros(shape, np.int64), np.zeros(shape), np.zeros((shape[0], self.stations, 2)))

    def estimate(self, farms: LayoutBatch) -> Topology:
        """Return a fast estimate of each layout's network for the search loop. Its cables may cross."""
        out = self.blank(farms)
        nodes = out.parent.shape[1]
        load = self.load_of(farms)

        def work(first: int, stop: int) -> None:
            estimate(
                self.router.graph,
                self.siting,
                self.catalogue,
                np.stack([farms.x[first:stop], farms.y[first:stop]], axis=-1),
                load[first:stop],
                np.ascontiguousarray(farms.count[first:stop]),
                Terminals.allocate(nodes, self.router.graph),
                Tree.allocate(np.zeros((nodes, nodes))),
                Workspace.allocate(nodes),
                Topology(out.parent[first:stop], out.length[first:stop], out.stations[first:stop]),
            )

        in_parallel(work, len(farms.count), smallest=1 + 200 // nodes)
        return out

    def design(self, farm: LayoutBatch) -> CableRoutes:
        """Return the final network for a batch of one layout.

        A substation with no fixed position starts where the estimate puts it, and is then moved to suit the final tree.
        """
        load = self.load_of(farm)[0, : farm.count[0]]
        any_free = self.siting.is_free.any()
        xy = np.vstack([self.estimate(farm).stations[0] if any_free else self.siting.given, farm.points(0)])
        designer = CableRouter(self.router, self.catalogue, xy, load)
        first = designer.best()
        if not any_free:
            return first
        moved = xy.copy()
        place_for_tree(
            self.siting, self.catalogue, designer.star._replace(parent=first.parent), moved, np.empty(len(xy))
        )
        if np.abs(moved - xy).max() < 1:
            return first
        designer = CableRouter(self.router, self.catalogue, moved, load)
        return min(filter(None, [first, designer.route(first.parent), designer.best(0.5)]), key=lambda each: each.cost)

    def totals(self, sized: Floats) -> Electrical:
        """Add up the costs and the losses in the result of `size_up`, for each layout."""
        cost, stations = sized[..., COST], self.stations
        return Electrical(
            cables=cost[:, 2 * stations :].sum(axis=1),
            substations=cost[:, :stations].sum(axis=1) + sum(each.cost for each in self.collector.substations),
            grid_links=cost[:, stations : 2 * stations].sum(axis=1),
            loss=sized[..., LOSS].sum(axis=1),
        )

    def network(self, cables: CableRoutes, sized: Floats) -> Network:
        """Combine routed cables with their sizes, costs and losses. `sized` is one layout's row of `size_up`."""
        stations, links = self.collector.substations, []
        for link in cables.links(self.stations):
            node = (link.start + self.stations) % len(cables.xy)
            grid = stations[node].link if link.end is None else None
            row = sized[self.stations + node].tolist()
            name = (grid or self.collector).cables[int(row[CHOICE])].name
            links.append(replace(link, cable=name, cost=row[COST], load_mw=row[LOAD] / 1e6, loss_mwh=row[LOSS]))
        return Network(
            links=tuple(link for link in links if link.end is not None),
            substations=cables.xy[: self.stations].copy(),
            transformers=tuple(
                station.transformers[int(sized[s, CHOICE])].name if station.transformers else None
                for s, station in enumerate(stations)
            ),
            grid_links=tuple(link for link in links if link.end is None),
        )
