"""The kernel that runs one Markov chain of the annealer. It knows moves and temperatures, and not what it optimises.

In a block of trials, it takes one turbine out of the farm, tries several cells for it by the Metropolis rule, and puts
it back at the last one accepted. The rest of the farm does not change within a block, so each trial costs one pass over
the other turbines. With a variable count, a trial may remove the turbine, and an empty slot gets trials too. A sweep is
one block for each turbine.
"""

import math
from typing import Annotated, NamedTuple

from windopt_pymoo.compiled.jit import body, inlined, kernel
from windopt_pymoo.compiled.lanes import signed
from windopt_pymoo.compiled.rng import RngState, below, uniform
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.bytecode import Bytecode, run_bytecode
from windopt_pymoo.incremental.running_sums import RunningSums, put_in, recompute, take_out, try_turbine
from windopt_pymoo.space.lattice import Ints, Lattice, is_permitted, onto_edge, place_anywhere, place_near, position
from windopt_pymoo.space.placement import EMPTY, PlacementLimits, place_of
from windopt_pymoo.space.spatial_hash import SpatialHash, clear, enter, leave, meets_spacing

LOCAL_MOVE, RELOCATION, RETYPE, ADD_OR_REMOVE, _NO_MOVE = range(5)
TRIED, UPHILL, SIZE = range(3)
_TRIALS_PER_BLOCK = 16
_SWEEPS_PER_RESTART = 16  # the running sums are then computed afresh, so that rounding errors cannot pile up
_ONTO_EDGE = 0.3  # the share of relocations that go to the site's edge
_RETYPES = 0.6  # the share of edits that change the type or height, if the count is free too


class EpochSettings(NamedTuple):
    """The settings of one epoch, which is a run of `moves` trials of a chain."""

    moves: int
    first_temperature: float  # in the objective's unit
    last_temperature: float
    step_size: float  # in m: local moves are between a quarter of this and four times it
    relocations: float  # the share of trials that go to a random cell
    edits: float  # the share that remove the turbine, or change its type or height
    penalty: float  # the cost per unit of violation, in the objective's unit


class Chain(NamedTuple):
    """One chain's layout and work space. The first `n_fixed` slots hold turbines that never move."""

    n_fixed: int
    slots: Annotated[Ints, 2]  # [slot, (column, row, variant)]
    best: Annotated[Ints, 2]  # the slots at the lowest cost of this epoch
    outcome: Floats  # of `best`: the objective, the violation, and each constraint's value g
    spatial_hash: SpatialHash  # its positions are measured from the lattice's south-west corner
    stack: Floats
    g: Floats  # [constraint]: the latest value
    margins: Floats  # [constraint]: the margin for the surrogate's error in g, from the last exact evaluation
    move_stats: Annotated[Floats, 2]  # [kind of move, (TRIED, accepted UPHILL, the total SIZE of the changes in cost)]


@kernel
def run_chain(
    chain: Chain,
    sums: RunningSums,
    bytecode: Bytecode,
    lattice: Lattice,
    limits: PlacementLimits,
    epoch: EpochSettings,
    rng: RngState,
) -> None:
    """Run one epoch, in place. `chain.best` and `chain.outcome` get the layout with the lowest cost."""
    slots, xy = chain.slots, chain.spatial_hash.xy
    slot = used = len(slots)  # the slots from `used` on are empty
    count = moves = sweeps = 0
    lowest_cost = math.inf
    while True:
        slot += 1
        if slot >= min(used + (limits.n_min < limits.n_max), len(slots)):  # a sweep covers one empty slot too
            while used > chain.n_fixed and slots[used - 1, 0] == EMPTY:
                used -= 1
            if sweeps % _SWEEPS_PER_RESTART == 0:
                count = _index_turbines(chain, used)
                recompute(sums, slots, xy, chain.n_fixed, used)
            slot = (
                chain.n_fixed if sweeps else chain.n_fixed + below(rng, used - chain.n_fixed)
            )  # an epoch may be short
            sweeps += 1
        cost = _cost(chain, bytecode, epoch, sums.current)
        if cost < lowest_cost:
            lowest_cost = cost
            _keep_as_best(chain, bytecode, sums.current)
        if moves >= epoch.moves:
            return

        take_out(sums, slots, xy, chain.n_fixed, used, slot)
        if slots[slot, 0] != EMPTY:
            leave(chain.spatial_hash, slot)
            count -= 1
        _run_block(chain, sums, bytecode, lattice, limits, epoch, rng, slot, used, count, moves, cost)
        moves += _TRIALS_PER_BLOCK
        if slots[slot, 0] != EMPTY:
            column, row = place_of(slots, slot)
            x, y = _position(lattice, column, row)
            enter(chain.spatial_hash, slot, x, y, limits.spacings[limits.variants[slots[slot, 2], 0]])
            put_in(sums, slots, xy, used, slot)
            count += 1
            used = max(used, slot + 1)


@body
def _run_block(
    chain: Chain,
    sums: RunningSums,
    bytecode: Bytecode,
    lattice: Lattice,
    limits: PlacementLimits,
    epoch: EpochSettings,
    rng: RngState,
    slot: int,
    used: int,
    n_others: int,
    moves_done: int,
    cost: float,
) -> None:
    """Try moves of a turbine that has been taken out of the sums, and leave the last accepted one in its slot."""
    cooling = epoch.last_temperature / epoch.first_temperature
    temperature = epoch.first_temperature * cooling ** (moves_done / epoch.moves)
    column, row = place_of(chain.slots, slot)
    variant = signed(chain.slots[slot, 2])
    for _ in range(min(_TRIALS_PER_BLOCK, epoch.moves - moves_done)):
        move = _draw_move(limits, epoch, column == EMPTY, rng)
        if move == _NO_MOVE or (move == ADD_OR_REMOVE and n_others < limits.n_min):
            continue
        if move == ADD_OR_REMOVE:
            new_column, new_row, new_variant = EMPTY, 0, 0
            new_sums = sums.current
        else:
            new_variant = below(rng, len(limits.variants)) if move == RETYPE or column == EMPTY else variant
            new_column, new_row = (
                (column, row) if move == RETYPE else _draw_cell(lattice, epoch, move, column, row, rng)
            )
            if new_column == EMPTY or (new_column == column and new_row == row and new_variant == variant):
                continue
            x, y = _position(lattice, new_column, new_row)
            if not meets_spacing(chain.spatial_hash, x, y, limits.spacings[limits.variants[new_variant, 0]]):
                continue
            try_turbine(sums, used, signed(new_column), signed(new_row), x, y, signed(new_variant))
            new_sums = sums.trial
        change = _cost(chain, bytecode, epoch, new_sums) - cost
        stats = chain.move_stats[ADD_OR_REMOVE if column == EMPTY else move]
        stats[TRIED] += 1
        stats[SIZE] += abs(change)
        if _accepts(change, temperature, rng):
            column, row, variant = new_column, new_row, new_variant
            cost += change
            stats[UPHILL] += change > 1e-6 * temperature
    chain.slots[slot, 0], chain.slots[slot, 1], chain.slots[slot, 2] = column, row, variant


@inlined
def _draw_move(limits: PlacementLimits, epoch: EpochSettings, is_empty: bool, rng: RngState) -> int:
    """Draw the kind of the next move. An empty slot gets a turbine by a relocation."""
    if is_empty:
        return RELOCATION if epoch.edits else _NO_MOVE
    move = RELOCATION if uniform(rng) < epoch.relocations else LOCAL_MOVE
    can_remove, can_retype = limits.n_min < limits.n_max, len(limits.variants) > 1
    if (can_remove or can_retype) and uniform(rng) < epoch.edits:
        return RETYPE if can_retype and (not can_remove or uniform(rng) < _RETYPES) else ADD_OR_REMOVE
    return move


@inlined
def _draw_cell(
    lattice: Lattice, epoch: EpochSettings, move: int, column: int, row: int, rng: RngState
) -> tuple[int, int]:
    """Draw a permitted cell for a local move or a relocation. The column is EMPTY if none is found.

    Good layouts have many turbines on the site's edges, so a cell outside the site is moved onto the nearest edge.
    """
    if move == LOCAL_MOVE:
        column, row = place_near(lattice, column, row, epoch.step_size / 4, epoch.step_size * 4, rng)
    else:
        column, row = place_anywhere(lattice, rng)
        if uniform(rng) < _ONTO_EDGE:
            column, row = onto_edge(lattice, column, row)
    for _ in range(3):  # at a corner, it takes two moves to get inside
        if is_permitted(lattice, column, row):
            return column, row
        column, row = onto_edge(lattice, column, row)
    return EMPTY, 0


@inlined
def _accepts(change: float, temperature: float, rng: RngState) -> bool:
    """Apply the Metropolis rule. A rise of over 20 temperatures is so unlikely to pass that it gets no draw."""
    return change <= 0 or (change < 20 * temperature and uniform(rng) < math.exp(-change / temperature))


@inlined
def _cost(chain: Chain, bytecode: Bytecode, epoch: EpochSettings, sums: Floats) -> float:
    """Return what the chain minimises: the objective, plus a penalty if a constraint is broken."""
    objective, violation = run_bytecode(bytecode, sums, chain.stack, chain.margins, chain.g)
    return objective + epoch.penalty * (violation + 1e-3) if violation else objective


@inlined
def _position(lattice: Lattice, column: int, row: int) -> tuple[float, float]:
    """Return the position of a cell in m from the lattice's south-west corner."""
    x, y = position(lattice, column, row)
    return x - lattice.west, y - lattice.south


@inlined
def _index_turbines(chain: Chain, used: int) -> int:
    """Enter all turbines in the spatial hash anew. Return the number of those that may move."""
    xy, count = chain.spatial_hash.xy, -chain.n_fixed
    clear(chain.spatial_hash)
    for slot in range(used):
        if chain.slots[slot, 0] != EMPTY:
            enter(chain.spatial_hash, slot, xy[slot, 0], xy[slot, 1], xy[slot, 2])
            count += 1
    return count


@inlined
def _keep_as_best(chain: Chain, bytecode: Bytecode, sums: Floats) -> None:
    """Copy the current layout to `chain.best`, and its values to `chain.outcome`."""
    chain.outcome[0], chain.outcome[1] = run_bytecode(bytecode, sums, chain.stack, chain.margins, chain.g)
    for constraint in range(len(chain.g)):
        chain.outcome[2 + constraint] = chain.g[constraint]
    for slot in range(chain.n_fixed, len(chain.slots)):
        for gene in range(3):
            chain.best[slot, gene] = chain.slots[slot, gene]
