"""Kernels that update a segment, which is the range of registers of one term with a table of its own.

The chain calls them by their addresses. So each is compiled only for a problem that has such a term.
"""

import math
from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.addresses import caller_returning
from windopt_pymoo.compiled.jit import inlined, kernel
from windopt_pymoo.compiled.lanes import signed
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.quadtrees import NO_TREE, Quadtrees, add_interpolated, interpolated
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY

_call = caller_returning(numba.none)


class Turbine(NamedTuple):
    """The turbine that is added to the sums or taken out of them."""

    slot: int
    column: int
    row: int
    x: float  # in m from the lattice's south-west corner
    y: float
    variant: int


class Others(NamedTuple):
    """The rest of the layout: the first `used` slots, except for the empty ones and that of the `Turbine`."""

    slots: Annotated[Ints, 2]
    xy: Annotated[Floats, 2]
    used: int


class SegmentTables(NamedTuple):
    """The tables of all segments. A table of pairs is over the offset between two turbines.

    If a pair's value is one number that depends only on the distance, a profile along the distance is a quicker way.
    """

    quadtrees: Quadtrees
    tree_of: Annotated[NDArray[np.int64], 3]  # [segment, variant, the other variant of a pair or 0], or NO_TREE
    columns_per_m: float  # of a table of pairs
    no_offset: tuple[float, float]  # the column and the row of such a table at which the offset is zero
    profile_of: NDArray[np.int64]  # [tree]: its first row in `profiles`, or NO_TREE
    profiles: Annotated[Floats, 2]  # [interval of distance, (the value at its start, its rise)]; NaN at a jump
    intervals_per_m: float
    reach: Floats  # [segment]: in m, beyond which the turbines of an `InfluenceSum` do nothing to each other


class Segments(NamedTuple):
    """The segments of a problem. Those of the objective come first."""

    spans: Annotated[NDArray[np.int64], 2]  # [segment, (first register, stop)]
    n_in_objective: int
    tables: SegmentTables
    addresses: NDArray[np.int64]  # [segment]: of its kernel


@inlined
def update_segment(
    segments: Segments, segment: int, registers: Floats, turbine: Turbine, others: Others, sign: float
) -> None:
    """Add (`sign` 1) or remove (-1) the part of a segment that is due to one turbine."""
    out = registers[segments.spans[segment, 0] : segments.spans[segment, 1]]
    _call(segments.addresses[segment], (segments.tables, segment, out, turbine, others, sign))


@kernel
def update_turbine_sum(
    tables: SegmentTables, segment: int, out: Floats, turbine: Turbine, others: Others, sign: float
) -> None:
    """Update the elements of a `RefinedSum`."""
    tree = tables.tree_of[segment, turbine.variant, 0]
    if tree != NO_TREE:
        add_interpolated(tables.quadtrees, tree, float(turbine.column), float(turbine.row), sign, out)


@kernel
def update_turbine_value(
    tables: SegmentTables, segment: int, out: Floats, turbine: Turbine, others: Others, sign: float
) -> None:
    """Update a `TurbineValue`, which has a register for each slot."""
    tree = tables.tree_of[segment, turbine.variant, 0]
    if tree != NO_TREE:
        own = out[turbine.slot : turbine.slot + 1]
        add_interpolated(tables.quadtrees, tree, float(turbine.column), float(turbine.row), sign, own)


@kernel
def update_pair_sum(
    tables: SegmentTables, segment: int, out: Floats, turbine: Turbine, others: Others, sign: float
) -> None:
    """Update the elements of a `PairSum`."""
    tree_of, total = tables.tree_of[segment, turbine.variant], 0.0
    for other in range(np.uint64(others.used)):
        tree = tree_of[np.uint32(others.slots[other, 2])]
        if tree == NO_TREE or others.slots[other, 0] == EMPTY or signed(other) == turbine.slot:
            continue
        east, north = others.xy[other, 0] - turbine.x, others.xy[other, 1] - turbine.y
        value = _on_profile(tables, tree, east, north)
        if value == value:
            total += value
            continue
        u, v = tables.no_offset[0] + east * tables.columns_per_m, tables.no_offset[1] + north * tables.columns_per_m
        if len(out) == 1:
            total += interpolated(tables.quadtrees, tree, u, v)
        else:
            add_interpolated(tables.quadtrees, tree, u, v, sign, out)
    out[0] += sign * total


@kernel
def update_influence_sum(
    tables: SegmentTables, segment: int, out: Floats, turbine: Turbine, others: Others, sign: float
) -> None:
    """Update an `InfluenceSum`, which has a register for each slot. Its tables are by source, and then by receiver."""
    tree_of, (middle_u, middle_v) = tables.tree_of[segment], tables.no_offset
    for other in range(others.used):
        east, north = others.xy[other, 0] - turbine.x, others.xy[other, 1] - turbine.y
        is_near = east * east + north * north <= tables.reach[segment] ** 2
        if is_near and others.slots[other, 0] != EMPTY and other != turbine.slot:
            u, v, variant = east * tables.columns_per_m, north * tables.columns_per_m, others.slots[other, 2]
            given, taken = tree_of[turbine.variant, variant], tree_of[variant, turbine.variant]
            if given != NO_TREE:
                out[other] += sign * interpolated(tables.quadtrees, given, middle_u + u, middle_v + v)
            if taken != NO_TREE:
                out[turbine.slot] += sign * interpolated(tables.quadtrees, taken, middle_u - u, middle_v - v)


@inlined
def _on_profile(tables: SegmentTables, tree: int, east: float, north: float) -> float:
    """Return the value of a pair with an offset in m, or NaN if no profile has it."""
    first = tables.profile_of[np.uint64(tree)]
    if first == NO_TREE:
        return math.nan
    along = math.sqrt(east * east + north * north) * tables.intervals_per_m
    interval = np.uint64(first + int(along))
    return tables.profiles[interval, 0] + (along - int(along)) * tables.profiles[interval, 1]
