"""Kernels that put turbines on a lattice and keep them feasible.

They work on slots: an int32 array [layout, slot, (column, row, type, height step)]. An empty slot has the
column -1.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, inlined, kernel
from windopt_pymoo.compiled.rng import RngState, below, uniform
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.space.lattice import (
    Ints,
    Lattice,
    is_permitted,
    place_anywhere,
    place_in_block,
    place_near,
    position,
)
from windopt_pymoo.space.spatial_hash import SpatialHash, clear, enter, leave, meets_spacing

EMPTY = -1
MOVE, ADD, REMOVE, CHANGE = range(4)
_TRIES, _RANDOM_TRIES = 30, 120


class PlacementLimits(NamedTuple):
    """The limits on spacing and count, and the turbines' variants, in a form that kernels can read.

    The counts are those of the turbines that the search places, without the fixed ones.
    """

    spacing: float  # the least of `spacings`
    spacings: Floats  # [type]: in m, less the tolerance
    smallest: int  # the index of the type with the least spacing
    mean_spacing: float  # m: the usual distance between neighbours, which bounds a short step
    n_min: int
    n_max: int
    variants: Annotated[Ints, 2]  # [variant, (type, height step)]
    fixed_xy: Annotated[Floats, 2]  # [fixed turbine, (x, y)] in m


@inlined
def place_of(slots: Ints, i: int) -> tuple[int, int]:
    """Return the column and row of slot `i` as int64. With another integer type, kernels would compile again."""
    return slots[i, 0] + 0, slots[i, 1] + 0


@kernel
def sort_slots(layouts: Annotated[Ints, 3]) -> None:
    """Sort each layout's turbines by column and row, in place, and blank the empty slots after them."""
    for slots in layouts:
        count = 0
        for i in range(len(slots)):
            is_used = slots[i, 0] != EMPTY
            for gene in range(4):
                value = slots[i, gene]
                slots[i, gene] = 0 if gene else EMPTY
                if is_used:
                    slots[count, gene] = value
            count += is_used
        gap = count
        while gap > 1:  # Shell's sort, which is quick on the many layouts that are nearly in order
            gap = max(gap // 5, 1)
            for i in range(gap, count):
                while i >= gap and place_of(slots, i - gap) > place_of(slots, i):
                    for gene in range(4):
                        slots[i, gene], slots[i - gap, gene] = slots[i - gap, gene], slots[i, gene]
                    i -= gap


@inlined
def _clears_fixed(limits: PlacementLimits, x: float, y: float, spacing: float) -> bool:
    """Return whether (x, y) is `spacing` m from every fixed turbine. The lattice ensures only the least spacing."""
    for i in range(len(limits.fixed_xy) if spacing > limits.spacing else 0):
        if (limits.fixed_xy[i, 0] - x) ** 2 + (limits.fixed_xy[i, 1] - y) ** 2 < spacing * spacing:
            return False
    return True


@helper
def _put(
    lattice: Lattice, limits: PlacementLimits, spatial_hash: SpatialHash, slots: Ints, i: int, column: int, row: int
) -> bool:
    """Put the turbine of slot `i`, which is not in the spatial hash, on a cell if feasible. Return whether it was."""
    if not is_permitted(lattice, column, row):
        return False
    x, y = position(lattice, column, row)
    spacing = limits.spacings[slots[i, 2]]
    if not meets_spacing(spatial_hash, x, y, spacing) or not _clears_fixed(limits, x, y, spacing):
        return False
    slots[i, 0], slots[i, 1] = column, row
    enter(spatial_hash, i, x, y, spacing)
    return True


@inlined
def _equip(limits: PlacementLimits, slots: Ints, i: int, rng: RngState) -> None:
    """Give the turbine of slot `i` a random type and hub height."""
    variant = below(rng, len(limits.variants))
    slots[i, 2], slots[i, 3] = limits.variants[variant, 0], limits.variants[variant, 1]


@helper
def _fill(
    lattice: Lattice,
    limits: PlacementLimits,
    spatial_hash: SpatialHash,
    slots: Ints,
    count: int,
    wanted: int,
    scan: int,
    rng: RngState,
) -> int:
    """Add turbines at random cells until there are `wanted`, and return the count that was reached.

    Once random tries keep failing, it tries up to `scan` blocks of the lattice in turn.
    """
    blocks, failures = len(lattice.blocks), 0
    start = below(rng, blocks)
    while count < wanted and failures < _RANDOM_TRIES + scan:
        scanning = failures >= _RANDOM_TRIES
        column, row = place_in_block(lattice, (start + failures) % blocks if scanning else below(rng, blocks), rng)
        failures += 1
        _equip(limits, slots, count, rng)
        if scanning and limits.spacings[slots[count, 2]] > limits.spacing:
            slots[count, 2], slots[count, 3] = limits.smallest, 0
        if _put(lattice, limits, spatial_hash, slots, count, column, row):
            count, failures = count + 1, failures * scanning
    return count


@kernel
def assemble(
    lattice: Lattice,
    limits: PlacementLimits,
    proposed: Ints,
    wanted: NDArray[np.int64],
    relocate: bool,
    out: Ints,
    spatial_hash: SpatialHash,
    rng: RngState,
) -> None:
    """Fill each empty layout of `out` with up to its `wanted` number of feasible turbines.

    First come its `proposed` turbines that fit, in order. With `relocate`, the others are then tried at growing
    distances from their proposed cells. Any that are still missing go to random cells. `proposed` is overwritten.
    """
    for layout in range(len(out)):
        proposal, slots = proposed[layout], out[layout]
        count = layout * 0  # a literal 0 would compile the helpers twice
        clear(spatial_hash)
        for attempt in range(1 + relocate * _TRIES):
            reach = lattice.cell * (4 * limits.mean_spacing / lattice.cell) ** (attempt / _TRIES)
            for i in range(len(proposal) if count < wanted[layout] else 0):
                if count < wanted[layout] and proposal[i, 0] != EMPTY:
                    column, row = place_of(proposal, i)
                    if attempt:
                        column, row = place_near(lattice, column, row, reach / 4, reach, rng)
                    slots[count, 2], slots[count, 3] = proposal[i, 2], proposal[i, 3]
                    if _put(lattice, limits, spatial_hash, slots, count, column, row):
                        proposal[i, 0], count = EMPTY, count + 1
        _fill(lattice, limits, spatial_hash, slots, count, wanted[layout], len(lattice.blocks), rng)


@helper
def _edit(
    lattice: Lattice,
    limits: PlacementLimits,
    spatial_hash: SpatialHash,
    slots: Ints,
    count: int,
    kind: int,
    short: float,
    rng: RngState,
) -> int:
    """Try one edit of a `kind` (MOVE, ADD, REMOVE or CHANGE). Return the new count, or -1 if the edit failed."""
    if kind == ADD:
        after = _fill(lattice, limits, spatial_hash, slots, count, min(count + 1, limits.n_max), count * 0, rng)
        return after if after > count else -1
    if count == 0 or (kind == REMOVE and count <= limits.n_min):
        return -1
    i = below(rng, count)
    leave(spatial_hash, i)
    (column, row), before = place_of(slots, i), (slots[i, 2], slots[i, 3])
    if kind == REMOVE:
        last = count - 1
        if i < last:
            leave(spatial_hash, last)
            enter(spatial_hash, i, spatial_hash.xy[last, 0], spatial_hash.xy[last, 1], spatial_hash.xy[last, 2])
            for gene in range(4):
                slots[i, gene] = slots[last, gene]
        slots[last, 0] = EMPTY
        return last
    is_short = uniform(rng) < short
    for _ in range(1 if kind == CHANGE else _TRIES):
        to = column, row
        if kind == CHANGE:
            _equip(limits, slots, i, rng)
        elif is_short:
            to = place_near(lattice, column, row, limits.mean_spacing / 100, limits.mean_spacing, rng)
        else:
            to = place_anywhere(lattice, rng)
        is_new = to != (column, row) or before != (slots[i, 2], slots[i, 3])
        if is_new and _put(lattice, limits, spatial_hash, slots, i, to[0], to[1]):
            return count
    slots[i, 2], slots[i, 3] = before
    enter(spatial_hash, i, spatial_hash.xy[i, 0], spatial_hash.xy[i, 1], spatial_hash.xy[i, 2])
    return -1


@kernel
def edit(
    lattice: Lattice,
    limits: PlacementLimits,
    layouts: Annotated[Ints, 3],
    edits: NDArray[np.int64],
    odds: Floats,
    short: float,
    spatial_hash: SpatialHash,
    rng: RngState,
) -> None:
    """Make each layout's number of random `edits`, in place. Turbines must fill the first slots.

    `odds` are the cumulative chances of a move, an addition, a removal and a change of type or height. An edit
    that cannot be made gives way to another. `short` is the share of moves that are short steps.
    """
    for layout in range(len(layouts)):
        slots, count = layouts[layout], layout * 0
        clear(spatial_hash)
        while count < len(slots) and slots[count, 0] != EMPTY:
            x, y = position(lattice, *place_of(slots, count))
            enter(spatial_hash, count, x, y, limits.spacings[slots[count, 2]])
            count += 1
        made = 0
        for _ in range(edits[layout] + 10):
            if made < edits[layout]:
                draw, kind = uniform(rng), MOVE
                while kind < CHANGE and draw >= odds[kind]:
                    kind += 1
                after = _edit(lattice, limits, spatial_hash, slots, count, kind, short, rng)
                if after >= 0:
                    count, made = after, made + 1


@inlined
def _overlap(xy: Floats, i: int, x: float, y: float, spacing: float) -> float:
    """Return a penalty for turbine `i` at (x, y). It is 0 if no other is within `spacing` m, and grows as they near."""
    total = 0.0
    for j in range(len(xy)):
        square = (xy[j, 0] - x) ** 2 + (xy[j, 1] - y) ** 2
        if square < spacing * spacing and j != i:
            total += 1e-6 + (1 - math.sqrt(square) / spacing) ** 2
    return total


@kernel
def squeeze(lattice: Lattice, spacing: float, slots: Ints, xy: Floats, moves: int, rng: RngState) -> bool:
    """Move the turbines of one layout apart by annealing, and return whether all are then `spacing` m apart.

    `slots` must be on permitted cells, and is changed in place. `xy` [slot, (x, y)] is work space.
    """
    total = 0.0
    for i in range(len(slots)):
        xy[i, 0], xy[i, 1] = position(lattice, *place_of(slots, i))
    for i in range(len(slots)):
        total += _overlap(xy, i, xy[i, 0], xy[i, 1], spacing) / 2
    for move in range(moves):
        if total < 1e-7:
            return True
        i = below(rng, len(slots))
        if uniform(rng) < 0.9:
            column, row = place_of(slots, i)
            column, row = place_near(lattice, column, row, spacing / 3e3, spacing, rng)
        else:
            column, row = place_anywhere(lattice, rng)
        if is_permitted(lattice, column, row):
            x, y = position(lattice, column, row)
            change = _overlap(xy, i, x, y, spacing) - _overlap(xy, i, xy[i, 0], xy[i, 1], spacing)
            if change <= -0.02 * 1e-6 ** (move / moves) * math.log(1 - uniform(rng)):
                slots[i, 0], slots[i, 1] = column, row
                xy[i, 0], xy[i, 1] = x, y
                total += change
    return total < 1e-7
