"""A fast estimate of the cable network, for the search loop.

It respects the capacities and avoids closed zones, but its cables may cross. It starts from the better of the
Esau-Williams savings heuristic and a sweep around each substation, and improves that by exchanging links.
"""

import math
from typing import NamedTuple

import numpy as np

from windopt_pymoo.compiled.jit import helper, inlined, keep_apart, kernel
from windopt_pymoo.compiled.lanes import signed
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.cables.siting import Siting, place_initially, relocate
from windopt_pymoo.plant.cables.sizing import CableCatalogue, Topology, Whole
from windopt_pymoo.plant.cables.tree import Tree, copy_into, evaluate_tree, exchange, gate_of, in_subtree, span_feeder
from windopt_pymoo.plant.ways import Terminals, VisibilityGraph, distance_between, path_length, path_length_to_line

_NEIGHBOURS = 7  # how many of its nearest turbines a turbine may be joined to
_SWEEPS = 4
_EXACT_SPACINGS = 2.2  # paths around zones are measured between turbines up to this many mean spacings apart
_SMALL_FARM = 30  # up to this many nodes, all such paths are measured
_DETOUR = 1.5  # the assumed ratio of any other path to the straight line
_OVERLOAD_PENALTY = 1e9  # the penalty per W of overload, which outweighs any saving


class Workspace(NamedTuple):
    """The work arrays of one thread. The first axis of each is the node."""

    neighbours: Whole  # [node, rank]: the nearest turbines; the node itself where there are too few
    station: Whole  # the nearest substation
    by_bearing: Whole  # the turbines of one substation, in the order of a sweep
    best_parent: Whole
    spare_ints: Whole
    spare_floats: Floats

    @classmethod
    def allocate(cls, nodes: int) -> "Workspace":
        station, by_bearing, best_parent, spare_ints = np.zeros((4, nodes), np.int64)
        return cls(
            np.zeros((nodes, _NEIGHBOURS), np.int64), station, by_bearing, best_parent, spare_ints, np.zeros(nodes)
        )


@helper
def _fill_distances(
    graph: VisibilityGraph, terminals: Terminals, tree: Tree, stations: int, new: int, nodes: int
) -> None:
    """Fill in the distances from each of the first `new` nodes to all other nodes.

    Turbines that are several mean spacings apart are seldom joined, so their detour around zones is only guessed.
    """
    keep_apart()
    for node in range(new):
        terminals.n_visible[node] = -1
    exact_up_to = _EXACT_SPACINGS * _mean_spacing(terminals.xy, stations, nodes) if nodes > _SMALL_FARM else math.inf
    for i in range(new):
        for j in range(i + 1, nodes):
            length = distance_between(terminals.xy, i, j)
            if len(graph.walls):
                is_exact = i < stations or length < exact_up_to
                length = path_length(graph, terminals, i, j, over_terrain=j < 0) if is_exact else _DETOUR * length
            tree.distance[i, j] = tree.distance[j, i] = length


@inlined
def _mean_spacing(xy: Floats, first: int, stop: int) -> float:
    """Estimate the mean spacing in m of the nodes from `first` to `stop`, from their bounding box."""
    west = south = math.inf
    east = north = -math.inf
    for node in range(first, stop):
        west, east = min(west, xy[node, 0]), max(east, xy[node, 0])
        south, north = min(south, xy[node, 1]), max(north, xy[node, 1])
    return max(east - west, north - south) / math.sqrt(stop - first)


@inlined
def _insert_sorted(order: Whole, count: int, node: int, key: Floats) -> None:
    """Insert `node` among the first `count` entries of `order`, which are sorted by their `key`."""
    rank = count
    while rank and key[order[rank - 1]] > key[node]:
        order[rank] = order[rank - 1]
        rank -= 1
    order[rank] = node


@helper
def _find_neighbours(tree: Tree, stations: int, nodes: int, work: Workspace) -> None:
    """Fill in each turbine's nearest substation (`work.station`) and nearest turbines (`work.neighbours`)."""
    keep_apart()
    for node in range(stations, nodes):
        distance, neighbours = tree.distance[node], work.neighbours[node]
        work.station[node] = found = 0
        for rank in range(_NEIGHBOURS):
            neighbours[rank] = node
        for other in range(nodes):
            if other < stations:
                work.station[node] = other if distance[other] < distance[work.station[node]] else work.station[node]
            elif other != node and (found < _NEIGHBOURS or distance[other] < distance[neighbours[_NEIGHBOURS - 1]]):
                _insert_sorted(neighbours, min(found, _NEIGHBOURS - 1), other, distance)
                found += 1


@helper
def _esau_williams(tree: Tree, catalogue: CableCatalogue, nodes: int, work: Workspace) -> None:
    """Build a tree by the savings heuristic: from a star, keep merging the two feeders that save the most."""
    keep_apart()
    stations, gates = len(catalogue.limit), work.spare_ints
    for node in range(stations, nodes):
        tree.parent[node], gates[node] = work.station[node], node
    evaluate_tree(tree, catalogue, nodes)
    while True:
        best_saving, inner, outer = 0.0, 0, 0
        for node in range(stations, nodes):
            gate = gates[node]
            gate_length = tree.distance[gate, tree.parent[gate]]
            spare_capacity = catalogue.capacity - tree.load[gate]
            for other in work.neighbours[node]:
                saving = gate_length - tree.distance[node, other]
                if saving <= best_saving:
                    break
                if gates[other] != gate and tree.load[gates[other]] <= spare_capacity:
                    best_saving, inner, outer = saving, node, other
        if not best_saving:
            return
        gate = gates[inner]
        exchange(tree, catalogue, signed(inner), gate, signed(outer))
        for node in range(stations, nodes):
            gates[node] = gates[outer] if gates[node] == gate else gates[node]


@helper
def _sweep(tree: Tree, catalogue: CableCatalogue, xy: Floats, nodes: int, variant: int, work: Workspace) -> None:
    """Build a tree by filling feeders with turbines in the order of their bearing from the substation.

    Each feeder becomes a minimum spanning tree. An odd `variant` sweeps clockwise. Variants 0 and 1 start at the widest
    gap between bearings, and variants 2 and 3 two turbines further on.
    """
    keep_apart()
    stations, order = len(catalogue.limit), work.by_bearing
    members, bearing = work.spare_ints, work.spare_floats
    shift, is_clockwise = divmod(variant, 2)
    for s in range(stations):
        count = 0
        for node in range(stations, nodes):
            if work.station[node] == s:
                bearing[node] = math.atan2(xy[node, 1] - xy[s, 1], xy[node, 0] - xy[s, 0])
                _insert_sorted(order, count, node, bearing)
                count += 1
        after_gap, widest_gap = 0, -1.0
        for rank in range(count):
            gap = (bearing[order[rank]] - bearing[order[(rank + count - 1) % count]]) % (2 * math.pi)
            if gap > widest_gap:
                after_gap, widest_gap = rank, gap
        start = after_gap + count + 2 * shift
        done = 0
        while done < count:
            size = load = 0
            while done < count:
                node = order[(start - 1 - done if is_clockwise else start + done) % count]
                load += tree.own_load[node]
                if load > catalogue.capacity:
                    break
                members[size] = node
                size, done = size + 1, done + 1
            span_feeder(tree, tree.distance, s, members[:size], work.spare_floats)


@helper
def _local_search(tree: Tree, catalogue: CableCatalogue, nodes: int, passes: int, work: Workspace) -> None:
    """Make the link exchanges that lower the cost, for `passes` passes or for as long as they reduce an overload.

    For each new link from `inner` to `outer`, it tries to cut each link on the path from `inner` to its substation.
    """
    keep_apart()
    stations = len(catalogue.limit)
    _, overload = evaluate_tree(tree, catalogue, nodes)
    max_ratio = 1 + 30 / nodes**2  # a longer link may save in sections and losses; in a large farm, too little to try
    while passes:
        passes -= 1
        improved = False
        for inner in range(stations, nodes):
            inner_gate = gate_of(tree, stations, inner)
            for option in range(stations + _NEIGHBOURS):
                outer = signed(option if option < stations else work.neighbours[inner, option - stations])
                if outer == tree.parent[inner] or (outer >= stations and tree.parent[outer] == inner):
                    continue
                gate = gate_of(tree, stations, outer)
                spare_capacity = catalogue.capacity - (0 if gate < stations or gate == inner_gate else tree.load[gate])
                cut = inner
                while cut >= stations and tree.load[cut] <= spare_capacity:
                    old_parent = tree.parent[cut]
                    if overload or tree.distance[inner, outer] < max_ratio * tree.distance[cut, old_parent]:
                        if in_subtree(tree, stations, outer, cut):
                            break
                        added_cost, added_overload = exchange(tree, catalogue, inner, cut, outer)
                        if added_cost + _OVERLOAD_PENALTY * added_overload < -1e-6:
                            improved = True
                            overload += added_overload
                            passes = 2 if added_overload else passes
                            inner_gate = gate_of(tree, stations, inner)
                            break
                        exchange(tree, catalogue, cut, inner, old_parent)  # undo it
                    cut = old_parent
        if not improved:
            return


@kernel
def estimate(
    graph: VisibilityGraph,
    siting: Siting,
    catalogue: CableCatalogue,
    xy: Floats,
    load: Whole,
    counts: Whole,
    terminals: Terminals,
    tree: Tree,
    work: Workspace,
    out: Topology,
) -> None:
    """Fill `out` with each layout's topology, from the positions `xy` [farm, slot, 2] and the `load` [farm, slot]."""
    stations = len(catalogue.limit)
    any_free = False
    for s in range(stations):
        any_free |= siting.is_free[s]
    for farm in range(len(counts)):
        nodes = stations + counts[farm]
        for slot in range(counts[farm]):
            node = stations + slot
            terminals.xy[node, 0], terminals.xy[node, 1] = xy[farm, slot, 0], xy[farm, slot, 1]
            tree.own_load[node] = load[farm, slot]
        place_initially(siting, catalogue, tree, terminals.xy, nodes, work.spare_floats)
        _fill_distances(graph, terminals, tree, stations, nodes, nodes)
        _find_neighbours(tree, stations, nodes, work)

        least_cost = math.inf
        for variant in range(-1, _SWEEPS):
            if variant < 0:
                _esau_williams(tree, catalogue, nodes, work)
            else:
                _sweep(tree, catalogue, terminals.xy, nodes, variant, work)
            cost = evaluate_tree(tree, catalogue, nodes)[0]
            if cost < least_cost:
                least_cost = cost
                copy_into(work.best_parent, tree.parent)
        copy_into(tree.parent, work.best_parent)

        _local_search(tree, catalogue, nodes, signed(2), work)  # `signed` avoids a compilation for each literal
        if any_free:
            relocate(siting, catalogue, tree, terminals.xy, nodes, work.spare_floats)
            _fill_distances(graph, terminals, tree, stations, stations, nodes)
            _local_search(tree, catalogue, nodes, signed(1), work)

        for node in range(nodes):
            out.parent[farm, node] = tree.parent[node]
            if node >= stations:
                out.length[farm, node] = path_length(graph, terminals, node, tree.parent[node], over_terrain=nodes > 0)
            else:
                out.stations[farm, node, 0], out.stations[farm, node, 1] = terminals.xy[node, 0], terminals.xy[node, 1]
                if siting.lines.first[node] < siting.lines.first[node + 1]:
                    out.length[farm, node] = path_length_to_line(graph, siting.lines, node, terminals, node)
