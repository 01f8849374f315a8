"""The topology of a final network, by two stages of simulated annealing with a penalty on every crossing.

The first stage divides the turbines among the feeders. It removes a few neighbouring turbines and reinserts each where
that costs least, as Christiaens and Vanden Berghe do for vehicle routes (ruin and recreate). Moving one turbine at a
time would not work, because the feeders are full. The second stage exchanges single links, and so finds the branching
that suits the sections, the losses and the crossings.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from windopt_pymoo.compiled.jit import body, helper, inlined, keep_apart, kernel
from windopt_pymoo.compiled.lanes import signed
from windopt_pymoo.compiled.rng import RngState, below, new_rng_state, uniform
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.cables.candidates import Candidates
from windopt_pymoo.plant.cables.sizing import ARRAY_CABLES, CableCatalogue, Whole
from windopt_pymoo.plant.cables.tree import (
    Tree,
    copy_into,
    cost_per_metre,
    evaluate_tree,
    exchange,
    gate_of,
    in_subtree,
    price_tree,
    span_feeder,
)
from windopt_pymoo.plant.ground import Routes
from windopt_pymoo.plant.ways import NO_WAY

_HOT, _WARM, _COLD = 0.6, 0.1, 0.02  # temperatures, in units of a typical link's cost, as are the penalties
_OVERLOAD_PENALTY = 1e3  # the penalty, in the same unit, for each turbine too many at a substation
_MAX_REMOVED = 16  # the most turbines that one round removes
_BLINK = 0.03  # the probability that a reinsertion skips a better position
_EXCHANGES_PER_ROUND = 4
_REMOVED = -1  # the parent of a turbine that has been removed


class AnnealState(NamedTuple):
    """The cost scales and the work arrays of one annealing run."""

    unit: float  # the cost of a typical link
    crossing_penalty: float
    overload_penalty: float  # per W
    neighbours: Annotated[Whole, 2]  # [node, rank]: the nearest turbines, in the order of distance
    crossings_of: Floats  # [link]: its `base_crossings`, plus the links of `accepted` that it crosses
    accepted: Whole  # the parents that were last accepted
    accepted_load: Whole  # the loads that were last accepted, W
    accepted_gate: Whole  # [node]: its gate in the tree that was last accepted, during the first stage
    best: Whole  # the parents of the best tree without overload
    feeder: Whole  # [node]: its gate before the round; for a new feeder, its gate plus the number of nodes
    feeder_load: Whole  # [feeder], W
    station: Whole  # [feeder]
    is_changed: Whole  # [feeder]: 1 if the round has taken a turbine from it or given it one
    members: Whole  # the removed turbines, and then those of one feeder
    gap: Floats  # for `span_feeder`


def star_tree(routes: Routes, stations: int, load: Whole) -> Tree:
    """Return a star, in which each turbine is joined directly to its nearest substation."""
    tree = Tree.allocate(np.ascontiguousarray(np.minimum(routes.length[:, : len(routes.xy)], NO_WAY)))
    tree.own_load[stations:] = load
    tree.parent[stations:] = tree.distance[stations:, :stations].argmin(axis=1)
    return tree


def anneal_tree(
    star: Tree, catalogue: CableCatalogue, links: Candidates, rounds: int, run: int, crossing_penalty: float
) -> Whole | None:
    """Anneal from `star` with the seed `run`, and return each node's parent in the best tree.

    The result is None if no tree was found that respects the capacities.
    """
    stations, nodes = len(catalogue.limit), len(star.own_load)
    distance = np.where(links.link < 0, star.distance, links.distance)
    tree = Tree(distance, star.own_load, star.parent.copy(), star.load.copy())
    mean_load = float(star.own_load[stations:].mean())
    to_nearest = np.where(star.distance > 0, star.distance, np.inf)[stations:].min(axis=1)
    unit = min(float(np.median(to_nearest)), NO_WAY) * (cost_per_metre(catalogue, ARRAY_CABLES, int(mean_load)) or 1.0)
    by_distance = stations + np.argsort(star.distance[:, stations:], axis=1, kind="stable")
    state = AnnealState(
        unit=unit,
        crossing_penalty=crossing_penalty * unit,
        overload_penalty=_OVERLOAD_PENALTY * unit / mean_load,
        neighbours=np.ascontiguousarray(by_distance[:, : 3 * _MAX_REMOVED]),
        crossings_of=links.base_crossings.copy(),
        accepted=np.full(nodes, _REMOVED),
        accepted_load=np.zeros(nodes, np.int64),
        accepted_gate=np.full(nodes, _REMOVED),
        best=np.full(nodes, _REMOVED),
        feeder=np.full(nodes, _REMOVED),
        feeder_load=np.zeros(2 * nodes, np.int64),
        station=np.zeros(2 * nodes, np.int64),
        is_changed=np.zeros(2 * nodes, np.int64),
        members=np.full(nodes, _REMOVED),
        gap=np.empty(nodes),
    )
    run_rounds(tree, catalogue, links, state, rounds, new_rng_state(np.random.default_rng(run)))
    parent = np.where(np.arange(nodes) < stations, 0, state.best)
    is_found = parent[-1] != _REMOVED and star.distance[np.arange(nodes), parent][stations:].max() < NO_WAY
    return parent if is_found else None


@helper
def _count_link(links: Candidates, crossings_of: Floats, node: int, parent: int, sign: float) -> float:
    """Add (`sign` 1) or remove (`sign` -1) a link in the counts `crossings_of`, and return the change in crossings."""
    keep_apart()
    link = links.link[node, parent] if parent != _REMOVED else -1
    if link < 0:
        return 0.0
    for other in links.crossing[links.first[link] : links.first[link + 1]]:
        crossings_of[other] += sign
    return float(sign * crossings_of[link])


@helper
def _recount_crossings(links: Candidates, crossings_of: Floats, stations: int, old: Whole, new: Whole) -> float:
    """Update `crossings_of` from the parents `old` to the parents `new`, and return the change in crossings."""
    keep_apart()
    change = 0.0
    for parents, sign in ((old, -1.0), (new, 1.0)):
        for node in range(stations, len(old)):
            if old[node] != new[node]:
                change += _count_link(links, crossings_of, node, parents[node], sign)
    return change


@body
def _ruin(tree: Tree, stations: int, state: AnnealState, rng: RngState) -> int:
    """Remove some turbines near a random one, join their children to their parents, and return their number."""
    nodes = len(tree.own_load)
    copy_into(state.feeder, state.accepted_gate)
    for node in range(stations, nodes):
        state.feeder_load[node], state.station[node] = tree.load[node], tree.parent[node]
        state.is_changed[node] = state.is_changed[nodes + node] = 0
    wanted = 1 + below(rng, _MAX_REMOVED)
    probability = 0.4 + uniform(rng)
    count = 0
    for node in state.neighbours[stations + below(rng, nodes - stations)]:
        if count < wanted and uniform(rng) < probability:
            feeder = state.feeder[node]
            state.feeder_load[feeder] -= tree.own_load[node]
            tree.load[state.station[feeder]] -= tree.own_load[node]
            new_parent = tree.parent[node]
            for child in range(nodes):
                tree.parent[child] += (tree.parent[child] == node) * (new_parent - node)
            tree.parent[node] = _REMOVED
            state.is_changed[feeder] = 1
            state.members[count] = node
            count += 1
    return count


@inlined
def _station_penalty(tree: Tree, catalogue: CableCatalogue, station: int, load: int) -> float:
    """Return the length in m that an insertion is charged if the substation has no room for `load` W more."""
    return NO_WAY / 4 if tree.load[station] + load > catalogue.limit[station] else 0.0


@body
def _cheapest_insertion(
    tree: Tree, catalogue: CableCatalogue, state: AnnealState, node: int, rng: RngState
) -> tuple[int, bool]:
    """Return the best host for a removed turbine, and whether the turbine goes between that host and its parent."""
    stations, load = len(catalogue.limit), tree.own_load[node]
    least_cost, host, splits_link = math.inf, 0, False
    distance, most_load = tree.distance[node], catalogue.capacity - load
    for station in range(stations):
        cost = distance[station] + _station_penalty(tree, catalogue, station, load)
        if cost < least_cost and (least_cost == math.inf or uniform(rng) > _BLINK):
            least_cost, host = cost, station
    for turbine in range(stations, len(distance)):
        other = np.uint64(turbine)  # an unsigned index needs no test for its sign
        parent, feeder = tree.parent[other], np.uint64(state.feeder[other])
        splitting = distance[parent] - tree.distance[other, parent]
        cost = distance[other] + min(splitting, 0.0)
        has_room = (parent != _REMOVED) & (state.feeder_load[feeder] <= most_load)
        if (cost if has_room else math.inf) < least_cost:
            cost += _station_penalty(tree, catalogue, state.station[feeder], load)
            if cost < least_cost and uniform(rng) > _BLINK:
                least_cost, host = cost, turbine
                splits_link = splitting < 0
    return host, splits_link


@body
def _recreate(tree: Tree, catalogue: CableCatalogue, state: AnnealState, count: int, rng: RngState) -> None:
    """Reinsert each removed turbine: on a new feeder, as a child of another turbine, or within an existing link.

    The order is random in half of the calls. In the others, the turbine farthest from the first substation goes first.
    """
    stations, waiting = len(catalogue.limit), state.members
    farthest_first = uniform(rng) < 0.5
    for left in range(count, 0, -1):
        rank = below(rng, left)
        for other in range(left if farthest_first else 0):
            rank = other if tree.distance[waiting[other], 0] > tree.distance[waiting[rank], 0] else rank
        node, waiting[rank] = waiting[rank], waiting[left - 1]
        host, splits_link = _cheapest_insertion(tree, catalogue, state, node, rng)
        feeder = state.feeder[node] = len(tree.own_load) + node if host < stations else state.feeder[host]
        if host < stations:
            state.feeder_load[feeder], state.station[feeder] = 0, host
        tree.parent[node] = tree.parent[host] if splits_link else host
        tree.parent[host] = node if splits_link else tree.parent[host]
        state.is_changed[feeder] = 1
        state.feeder_load[feeder] += tree.own_load[node]
        tree.load[state.station[feeder]] += tree.own_load[node]


@body
def _update_feeder_loads(tree: Tree, stations: int, members: Whole) -> None:
    """Compute the loads of the turbines `members`, of which each comes before its parent."""
    for node in members:
        tree.load[node] = tree.own_load[node]
    for node in members:
        parent = tree.parent[node]
        tree.load[parent] += tree.load[node] * (parent >= stations)


@body
def _ruin_and_recreate(
    tree: Tree, catalogue: CableCatalogue, links: Candidates, state: AnnealState, rng: RngState
) -> None:
    """Remove and reinsert some turbines, and rebuild each feeder that changed as a minimum spanning tree.

    The loads are kept up to date.
    """
    stations, nodes = len(catalogue.limit), len(tree.own_load)
    _recreate(tree, catalogue, state, _ruin(tree, stations, state, rng), rng)
    for feeder in range(stations, 2 * nodes):
        if state.is_changed[feeder]:
            size = 0
            for node in range(stations, nodes):
                state.members[size] = node
                size += 1 if state.feeder[node] == feeder else 0  # only a member keeps its place
            span_feeder(tree, links.distance, state.station[feeder], state.members[:size], state.gap)
            _update_feeder_loads(tree, stations, state.members[:size])


@body
def _random_exchange(
    tree: Tree, catalogue: CableCatalogue, links: Candidates, rng: RngState
) -> tuple[bool, float, int]:
    """Try one random link exchange. Return whether it was possible, and the changes in cost and in overload."""
    stations = len(catalogue.limit)
    option = below(rng, len(links.pairs))
    inner, outer = links.pairs[option, 0], links.pairs[option, 1]
    cut = signed(inner)
    while tree.parent[cut] >= stations and uniform(rng) < 0.5:
        cut = tree.parent[cut]
    if outer == tree.parent[inner] or in_subtree(tree, stations, outer, cut):
        return False, 0.0, 0
    added_cost, added_overload = exchange(tree, catalogue, inner, cut, outer)
    return True, added_cost, added_overload


@inlined
def _differ(first: Whole, second: Whole) -> bool:
    """Return whether two arrays of the same length differ in any element."""
    different_bits = 0
    for i in range(len(first)):
        different_bits |= first[i] ^ second[i]
    return different_bits != 0


@inlined
def _temperature(step: int, rounds: int) -> float:
    """Return the temperature of a step, which falls geometrically within each of the two stages."""
    if step < rounds:
        return float(_HOT * (_COLD / _HOT) ** (step / rounds))
    return float(_WARM * 0.02 ** ((step / rounds - 1) / _EXCHANGES_PER_ROUND))


@inlined
def _accept(tree: Tree, stations: int, state: AnnealState, with_gates: bool) -> None:
    """Record the tree as the one that was last accepted."""
    copy_into(state.accepted, tree.parent)
    copy_into(state.accepted_load, tree.load)
    if with_gates:
        for node in range(stations, len(tree.parent)):
            state.accepted_gate[node] = gate_of(tree, stations, node)


@kernel
def run_rounds(
    tree: Tree, catalogue: CableCatalogue, links: Candidates, state: AnnealState, rounds: int, rng: RngState
) -> None:
    """Run both stages, and leave the parents of the best tree without overload in `state.best`."""
    stations, nodes = len(catalogue.limit), len(tree.own_load)
    accepted, accepted_load = state.accepted, state.accepted_load
    least = math.inf
    cost, overload = evaluate_tree(tree, catalogue, nodes)
    crossings = _recount_crossings(links, state.crossings_of, stations, accepted, tree.parent)
    _accept(tree, stations, state, rounds > 0)
    for step in range(rounds * (1 + _EXCHANGES_PER_ROUND)):
        if not overload and cost + state.crossing_penalty * crossings < least:
            least = cost + state.crossing_penalty * crossings - 1e-9 * state.unit
            copy_into(state.best, accepted)
        if step == rounds and least < math.inf:  # the second stage starts from the best tree
            crossings += _recount_crossings(links, state.crossings_of, stations, accepted, state.best)
            copy_into(accepted, state.best)
            copy_into(tree.parent, state.best)
            cost, overload = evaluate_tree(tree, catalogue, nodes)
            copy_into(accepted_load, tree.load)
        if step < rounds:
            _ruin_and_recreate(tree, catalogue, links, state, rng)
            is_changed = _differ(tree.parent, accepted)
            new_cost, new_overload = price_tree(tree, catalogue, nodes) if is_changed else (cost, overload)
        else:
            is_changed, added_cost, added_overload = _random_exchange(tree, catalogue, links, rng)
            new_cost, new_overload = cost + added_cost, overload + added_overload
        chance = uniform(rng)
        if not is_changed:
            continue

        # The Metropolis rule gives the rise in cost that is allowed. Crossings are slow to count, so a move is first
        # tested as if it removed four of them.
        allowed = -_temperature(step, rounds) * state.unit * math.log(1 - chance)
        allowed -= new_cost - cost + state.overload_penalty * (new_overload - overload)
        if allowed + state.crossing_penalty * min(crossings, 4.0) >= 0:
            change = _recount_crossings(links, state.crossings_of, stations, accepted, tree.parent)
            if state.crossing_penalty * change <= allowed:
                cost, overload = new_cost, new_overload
                crossings += change
                _accept(tree, stations, state, step < rounds)
                continue
            _recount_crossings(links, state.crossings_of, stations, tree.parent, accepted)
        copy_into(tree.parent, accepted)
        copy_into(tree.load, accepted_load)
