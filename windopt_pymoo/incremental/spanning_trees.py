"""Kernels that update the length of minimum spanning trees, such as the roads, while one turbine tries positions.

Prim's method builds each tree without that turbine, once per block of trials. The exact length with the turbine at a
trial position then takes one pass over the tree, from its leaves inward (Chin and Houck's vertex insertion).
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, keep_apart
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.tables import TermTables, look_up
from windopt_pymoo.plant.ways import norm
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY

X, Y, EDGE, BOTTLENECK = range(4)


class MSTState(NamedTuple):
    """Some minimum spanning trees. Each root has rank 0, and the turbines follow in the order in which they joined."""

    size: NDArray[np.int64]  # [1]: the number of turbines
    nodes: Annotated[Floats, 3]  # [tree, (X, Y, EDGE to the parent, BOTTLENECK as work space), rank], in m
    parent: Annotated[NDArray[np.int64], 2]  # [tree, rank]

    @classmethod
    def allocate(cls, trees: int, slots: int) -> "MSTState":
        return cls(np.zeros(1, np.int64), np.zeros((trees, 4, slots + 1)), np.zeros((trees, slots + 1), np.int64))


@helper
def grow(tables: TermTables, state: MSTState, tree: int, slots: Ints, xy: Floats, first: int, without: int) -> float:
    """Build a tree over the turbines from slot `first` on, leaving out slot `without`. Return its length in m."""
    keep_apart()
    node, parent = state.nodes[tree], state.parent[tree]
    size, total = 0, 0.0
    for i in range(first, len(slots)):
        if slots[i, 0] != EMPTY and i != without:
            size += 1
            node[X, size], node[Y, size], parent[size] = xy[i, 0], xy[i, 1], 0
            node[EDGE, size] = look_up(tables, tables.trees[tree, 1], slots[i, 0] + 0, slots[i, 1] + 0) ** 2
    state.size[0] = size
    for rank in range(1, size + 1):
        nearest, least = rank, node[EDGE, rank]
        for i in range(rank + 1, size + 1):
            if node[EDGE, i] < least:
                nearest, least = i, node[EDGE, i]
        for column in range(3):
            node[column, rank], node[column, nearest] = node[column, nearest], node[column, rank]
        parent[rank], parent[nearest] = parent[nearest], parent[rank]
        x, y = node[X, rank], node[Y, rank]
        node[EDGE, rank] = least**0.5
        total += node[EDGE, rank]
        for i in range(rank + 1, size + 1):
            square = (node[X, i] - x) ** 2 + (node[Y, i] - y) ** 2
            parent[i] = rank if square < node[EDGE, i] else parent[i]
            node[EDGE, i] = min(square, node[EDGE, i])
    return total


@helper
def insertion_cost(state: MSTState, tree: int, x: float, y: float, to_root: float) -> float:
    """Return how many m longer a tree becomes with a turbine at (x, y), which is `to_root` m from the root."""
    node, parent, change = state.nodes[tree], state.parent[tree], 0.0
    node[BOTTLENECK, 0] = to_root
    for rank in range(1, state.size[0] + 1):
        node[BOTTLENECK, rank] = norm(node[X, rank] - x, node[Y, rank] - y)
    # A node can connect through its parent or towards the new turbine. The shorter edge is kept, and the longer one
    # is passed to the parent, where it may be dropped.
    for rank in range(state.size[0], 0, -1):
        edge, own = node[EDGE, rank], node[BOTTLENECK, rank]
        change += min(own - edge, 0.0)
        node[BOTTLENECK, parent[rank]] = min(node[BOTTLENECK, parent[rank]], max(edge, own))
    return float(change + node[BOTTLENECK, 0])
