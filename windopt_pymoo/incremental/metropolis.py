"""The kernel that runs one Markov chain of the annealer. It knows moves and temperatures, and not what it optimises.

In a block of trials, it takes one turbine out of the farm, tries several cells for it by the Metropolis rule, and puts
it back at the last one accepted. The rest of the farm does not change within a block, so each trial costs one pass over
the other turbines. With a variable count, a trial may remove the turbine, and an empty slot gets trials too. A sweep is
one block for each turbine.

A trial is judged in up to three stages, each with a hopeful estimate of its cost: by the objective, then with the
constraints, and then with the black boxes. Most trials fail at the first stage, which saves the rest.
"""

import math
from typing import Annotated, NamedTuple

from windopt_pymoo.compiled.jit import body, helper, inlined, kernel
from windopt_pymoo.compiled.lanes import signed
from windopt_pymoo.compiled.rng import RngState, below, uniform
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.bytecode import Bytecode, run_steps
from windopt_pymoo.incremental.penalties import PenaltyState, Rows, adapt_multipliers, judge_rows
from windopt_pymoo.incremental.running_sums import (
    RunningSums,
    keep_black_boxes,
    put_in,
    recompute,
    take_out,
    try_black_boxes,
    try_turbine,
)
from windopt_pymoo.incremental.segments import Others, Turbine
from windopt_pymoo.space.lattice import Ints, Lattice, is_permitted, onto_edge, place_anywhere, place_near, position
from windopt_pymoo.space.placement import EMPTY, PlacementLimits, place_of
from windopt_pymoo.space.spatial_hash import SpatialHash, clear, enter, leave, meets_spacing

LOCAL_MOVE, RELOCATION, RETYPE, ADD_OR_REMOVE, _NO_MOVE = range(5)
TRIED, UPHILL, SIZE = range(3)
_BY_OBJECTIVE, _WITH_CONSTRAINTS, _WITH_BLACK_BOXES = range(3)
_TRIALS_PER_BLOCK = 16
_BLOCKS_PER_ADAPTATION = 4  # of the multipliers
_NOT_DRAWN = -1.0
_HOPE = 3.0  # a move reaches the black boxes if this multiple of their mean gain would let it pass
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
    softness: float = 0.0  # of the augmented Lagrangian, in temperatures; with 0, `penalty` holds instead
    ceiling: float = 1.0  # this and `is_strict` are as in `adapt_multipliers`
    is_strict: bool = False


class Chain(NamedTuple):
    """One chain's layout and work space. The first `n_fixed` slots hold turbines that never move."""

    n_fixed: int
    slots: Annotated[Ints, 2]  # [slot, (column, row, variant)]
    best: Annotated[Ints, 2]  # the slots at the lowest cost of this epoch
    outcome: Floats  # of `best`: the objective, the violation, and each row's value g
    spatial_hash: SpatialHash  # its positions are measured from the lattice's south-west corner
    penalties: PenaltyState
    black_box_effects: Floats  # [kind of move]: by how much the black boxes lower a move's cost, on average
    move_stats: Annotated[Floats, 2]  # [kind of move, (TRIED, accepted UPHILL, the total SIZE of the changes in cost)]


class _Block(NamedTuple):
    """The settings of a block of trials."""

    slot: int
    used: int  # the slots from this one on are empty
    n_others: int  # the other turbines that may move
    trials: int
    temperature: float


@kernel
def run_chain(
    chain: Chain,
    sums: RunningSums,
    bytecode: Bytecode,
    rows: Rows,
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
        cooling = epoch.last_temperature / epoch.first_temperature
        temperature = epoch.first_temperature * cooling ** (moves / max(epoch.moves, 1))
        softness = epoch.softness * temperature
        objective, undefined = _objective(bytecode, sums.current, signed(0), len(bytecode.steps))
        violation, penalty = judge_rows(rows, chain.penalties, sums.current, softness)
        violation += undefined
        cost = objective + _hard_penalty(epoch.penalty, violation)
        if cost < lowest_cost:
            lowest_cost = cost
            _keep_as_best(chain, objective, violation)
        if moves >= epoch.moves:
            return
        if softness and moves % (_BLOCKS_PER_ADAPTATION * _TRIALS_PER_BLOCK) == 0:
            adapt_multipliers(rows, chain.penalties, epoch.is_strict, epoch.ceiling, epoch.penalty)
            penalty = judge_rows(rows, chain.penalties, sums.current, softness)[1]
        if softness:
            cost = objective + _hard_penalty(epoch.penalty, undefined) + penalty

        take_out(sums, slots, xy, chain.n_fixed, used, slot)
        if slots[slot, 0] != EMPTY:
            leave(chain.spatial_hash, slot)
            count -= 1
        block = _Block(slot, used, count, min(_TRIALS_PER_BLOCK, epoch.moves - moves), temperature)
        _run_block(chain, sums, bytecode, rows, lattice, limits, epoch, rng, block, cost)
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
    rows: Rows,
    lattice: Lattice,
    limits: PlacementLimits,
    epoch: EpochSettings,
    rng: RngState,
    block: _Block,
    cost: float,
) -> None:
    """Try moves of a turbine that has been taken out of the sums, and leave the last accepted one in its slot."""
    slot = block.slot
    column, row = place_of(chain.slots, slot)
    variant = signed(chain.slots[slot, 2])
    for _ in range(block.trials):
        move = _draw_move(limits, epoch, column == EMPTY, rng)
        if move == _NO_MOVE or (move == ADD_OR_REMOVE and block.n_others < limits.n_min):
            continue
        if move == ADD_OR_REMOVE:
            new_column, new_row, new_variant, x, y = EMPTY, 0, 0, 0.0, 0.0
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
        turbine = Turbine(slot, signed(new_column), signed(new_row), x, y, signed(new_variant))
        kind = ADD_OR_REMOVE if column == EMPTY else move
        is_accepted, change = _run_trial(chain, sums, bytecode, rows, epoch, rng, block, turbine, kind, cost)
        stats = chain.move_stats[kind]
        stats[TRIED] += 1
        stats[SIZE] += abs(change)
        if is_accepted:
            column, row, variant = new_column, new_row, new_variant
            cost += change
            stats[UPHILL] += change > 1e-6 * block.temperature
            keep_black_boxes(sums)
    chain.slots[slot, 0], chain.slots[slot, 1], chain.slots[slot, 2] = column, row, variant


@body
def _run_trial(
    chain: Chain,
    sums: RunningSums,
    bytecode: Bytecode,
    rows: Rows,
    epoch: EpochSettings,
    rng: RngState,
    block: _Block,
    turbine: Turbine,
    kind: int,
    cost: float,
) -> tuple[bool, float]:
    """Judge a move in stages. Return whether it is accepted, and its change in `cost` as far as that was computed."""
    softness, effects = epoch.softness * block.temperature, chain.black_box_effects
    last_stage = _WITH_BLACK_BOXES if sums.black_boxes.address else min(len(rows.limit), _WITH_CONSTRAINTS)
    draw, change = _NOT_DRAWN, 0.0
    for stage in range(last_stage + 1):
        if stage == _WITH_BLACK_BOXES:
            try_black_boxes(sums, chain.slots, turbine)
        else:
            try_turbine(sums, turbine, Others(chain.slots, chain.spatial_hash.xy, block.used), stage == _BY_OBJECTIVE)
        first = bytecode.n_objective_steps if stage == _WITH_CONSTRAINTS else 0
        stop = bytecode.n_objective_steps if stage == _BY_OBJECTIVE else len(bytecode.steps)
        objective, undefined = _objective(bytecode, sums.trial, first, stop)
        violation = penalty = 0.0
        if stage != _BY_OBJECTIVE:
            violation, penalty = judge_rows(rows, chain.penalties, sums.trial, softness)
        screened = change
        change = objective + _hard_penalty(epoch.penalty, undefined + (0.0 if softness else violation)) + penalty - cost
        if stage == _WITH_BLACK_BOXES:
            effects[kind] += 0.02 * (max(screened - change, 0.0) - effects[kind])
        bound = change if stage == last_stage else change - _HOPE * effects[kind]
        if stage != last_stage and undefined and sums.black_boxes.address:
            continue
        if bound > 0:  # the Metropolis rule; a rise of over 20 temperatures is so unlikely to pass that it gets no draw
            if bound >= 20 * block.temperature:
                return False, change
            draw = uniform(rng) if draw == _NOT_DRAWN else draw
            if draw >= math.exp(-bound / block.temperature):
                return False, change
    return not math.isnan(change), change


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


@helper
def _objective(bytecode: Bytecode, registers: Floats, first: int, stop: int) -> tuple[float, float]:
    """Run some steps. Return the objective to minimise, and the violation that stands for it if it is undefined."""
    run_steps(bytecode.steps, first, stop, registers)
    objective = registers[bytecode.result]
    return (objective, 0.0) if math.isfinite(objective) else (0.0, 1e6)


@inlined
def _hard_penalty(per_violation: float, violation: float) -> float:
    return per_violation * (violation + 1e-3) if violation else 0.0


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
def _keep_as_best(chain: Chain, objective: float, violation: float) -> None:
    """Copy the current layout to `chain.best`, and its values to `chain.outcome`."""
    chain.outcome[0], chain.outcome[1] = objective, violation
    for row in range(len(chain.penalties.g)):
        chain.outcome[2 + row] = chain.penalties.g[row]
    for slot in range(chain.n_fixed, len(chain.slots)):
        for gene in range(3):
            chain.best[slot, gene] = chain.slots[slot, gene]
