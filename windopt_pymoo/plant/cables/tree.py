"""A cable network under construction, and the link exchange that changes it.

The module `sizing` explains how nodes and loads are counted.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from windopt_pymoo.compiled.jit import helper, inlined, keep_apart
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.cables.sizing import ARRAY_CABLES, CableCatalogue, Whole, cheapest


class Tree(NamedTuple):
    """A network in which each turbine has one parent. The first axis of each array is the node."""

    distance: Annotated[Floats, 2]  # [node, node]
    own_load: Whole  # the turbine's own rated power, in W
    parent: Whole
    load: Whole  # the rated power of all turbines whose power passes through the node, in W

    @classmethod
    def allocate(cls, distance: Floats) -> "Tree":
        return cls(distance, *np.zeros((3, len(distance)), np.int64))


@inlined
def cost_per_metre(catalogue: CableCatalogue, group: int, load: int) -> float:
    """Return the price plus the present value of the losses for one metre of a link that carries `load` W."""
    # Adding 0 turns a literal into a plain integer, for which `cheapest` is compiled only once.
    return cheapest(catalogue, group + 0, load, load * catalogue.rms_ratio)[1]


@inlined
def _cost_and_overload(tree: Tree, catalogue: CableCatalogue, node: int) -> tuple[float, int]:
    """Return the cost of a node's link, and the overload in W of the feeder or substation that the node heads."""
    load, parent = tree.load[node], tree.parent[node]
    if node < len(catalogue.limit):
        return 0.0, max(load - catalogue.limit[node], 0)
    overload = max(load - catalogue.capacity, 0) if parent < len(catalogue.limit) else 0
    return tree.distance[node, parent] * cost_per_metre(catalogue, ARRAY_CABLES, load), overload


@inlined
def update_loads(tree: Tree, stations: int, nodes: int) -> None:
    """Compute the loads of the first `nodes` nodes from their parents."""
    for node in range(nodes):
        tree.load[node] = tree.own_load[node]
    for turbine in range(stations, nodes):
        node, load = turbine, tree.own_load[turbine]
        while node >= stations:
            node = tree.parent[np.uint64(node)]
            tree.load[np.uint64(node)] += load


@helper
def evaluate_tree(tree: Tree, catalogue: CableCatalogue, nodes: int) -> tuple[float, int]:
    """Update the loads, and return the tree's cost and its total overload in W."""
    keep_apart()
    update_loads(tree, len(catalogue.limit), nodes)
    return price_tree(tree, catalogue, nodes)


@inlined
def price_tree(tree: Tree, catalogue: CableCatalogue, nodes: int) -> tuple[float, int]:
    """Return the cost and the total overload in W of a tree whose loads are up to date."""
    cost, overload = 0.0, 0
    for node in range(nodes):
        added_cost, added_overload = _cost_and_overload(tree, catalogue, node)
        cost, overload = cost + added_cost, overload + added_overload
    return cost, overload


@inlined
def gate_of(tree: Tree, stations: int, node: int) -> int:
    """Return the gate of a node's feeder: the turbine that is joined to the substation. A substation is its own."""
    while node >= stations and tree.parent[node] >= stations:
        node = tree.parent[node]
    return node


@inlined
def in_subtree(tree: Tree, stations: int, node: int, root: int) -> bool:
    """Return whether a node's power passes through the turbine `root`."""
    while node >= stations and node != root:
        node = tree.parent[node]
    return node == root


@helper
def span_feeder(tree: Tree, distance: Floats, station: int, members: Whole, gap: Floats) -> None:
    """Join the turbines `members` to a substation by Prim's method.

    `members` is reordered so that each turbine comes before its parent, and `gap` is overwritten.
    """
    keep_apart()
    for node in members:
        tree.parent[node], gap[node] = station, distance[node, station]
    new = station
    for left in range(len(members), 0, -1):  # `members[:left]` are not yet joined, and `gap` is their distance
        nearest, least_gap = 0, math.inf
        for rank in range(left):  # both choices are unpredictable, so they are written without branches
            node = np.uint64(members[rank])
            old_gap, new_gap = gap[node], distance[np.uint64(new), node] if new != station else math.inf
            tree.parent[node] += (new_gap < old_gap) * (new - tree.parent[node])
            gap[node] = node_gap = min(old_gap, new_gap)
            nearest = rank if node_gap < least_gap else nearest
            least_gap = min(least_gap, node_gap)
        new, members[nearest] = members[nearest], members[left - 1]
        members[left - 1] = new


@helper
def _reattach(tree: Tree, catalogue: CableCatalogue, node: int, parent: int, load: int) -> tuple[float, int]:
    """Give a node a new parent and load, and return the changes in cost and in overload."""
    cost, overload = _cost_and_overload(tree, catalogue, node)
    tree.parent[node], tree.load[node] = parent, load
    new_cost, new_overload = _cost_and_overload(tree, catalogue, node)
    return new_cost - cost, new_overload - overload


@helper
def exchange(tree: Tree, catalogue: CableCatalogue, inner: int, cut: int, outer: int) -> tuple[float, int]:
    """Remove the link from `cut` to its parent, and reconnect the loose subtree by a link from `inner` to `outer`.

    `inner` is a turbine of that subtree. The result is the change in cost and the change in overload. An exchange with
    the nodes (`cut`, `inner`, the old parent of `cut`) undoes the move.
    """
    keep_apart()
    subtree_load, old_parent = tree.load[cut], tree.parent[cut]
    cost, overload = 0.0, 0

    # Reverse the links from `inner` to `cut`.
    node, parent, load = inner, outer, subtree_load
    while parent != cut:
        next_node, load_before = tree.parent[node], tree.load[node]
        added_cost, added_overload = _reattach(tree, catalogue, node, parent, load)
        cost, overload = cost + added_cost, overload + added_overload
        node, parent = next_node, node
        load = subtree_load - load_before

    # Move the subtree's load from its old path to a substation onto its new one.
    for node, change in ((old_parent, -subtree_load), (outer, subtree_load)):
        while True:
            added_cost, added_overload = _reattach(tree, catalogue, node, tree.parent[node], tree.load[node] + change)
            cost, overload = cost + added_cost, overload + added_overload
            if node < len(catalogue.limit):
                break
            node = tree.parent[node]
    return cost, overload


@helper
def copy_into(target: Whole, source: Whole) -> None:
    """Do `target[:] = source`, for which numba would allocate."""
    for i in range(len(source)):
        target[i] = source[i]
