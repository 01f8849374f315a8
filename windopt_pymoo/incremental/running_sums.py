"""Kernels that keep the running sums up to date while turbines are taken out of a layout, tried, and put back.

This module knows how each shape of term changes with a move. The Metropolis chain knows only its four public functions.
Positions are in m from the lattice's south-west corner.
"""

from typing import Annotated, NamedTuple

from windopt_pymoo.compiled.jit import helper, inlined, keep_apart
from windopt_pymoo.compiled.lanes import signed
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.layers import Layers, surrogate_of
from windopt_pymoo.incremental.spanning_trees import MSTState, grow, insertion_cost
from windopt_pymoo.incremental.tables import NO_FIELD, TermTables, look_up
from windopt_pymoo.incremental.trial_energy import Addresses, trial_energy
from windopt_pymoo.incremental.wake_updates import NOWHERE, WakeState, commit, others_loss
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY, place_of


class RunningSums(NamedTuple):
    """The running sums of one chain, with the tables and the work space from which they are updated."""

    offset: Floats  # [sum]: what makes each sum exact for the reference layout
    current: Floats  # [sum]
    trial: Floats  # [sum]: after the move that is being tried
    tables: TermTables
    trees: MSTState
    layers: Layers
    layer_weights: Annotated[Floats, 2]  # [layer, sum]
    wakes: WakeState
    addresses: Addresses


@inlined
def recompute(sums: RunningSums, slots: Ints, xy: Floats, n_fixed: int, used: int) -> None:
    """Compute the current sums from nothing, for the first `used` slots. `xy` has their positions."""
    for slot in range(len(slots)):
        sums.wakes.x[slot] = NOWHERE
    for index in range(len(sums.current)):
        sums.current[index] = sums.offset[index]
    for slot in range(used):
        if slots[slot, 0] != EMPTY:
            _shift(sums, slots, xy, slot, slot, 1.0)
    _rebuild_trees(sums.tables, sums.trees, sums.offset, sums.current, slots, xy, n_fixed, signed(EMPTY))


@inlined
def take_out(sums: RunningSums, slots: Ints, xy: Floats, n_fixed: int, used: int, slot: int) -> None:
    """Make the current sums those of the layout without `slot`, which may be empty."""
    if slots[slot, 0] != EMPTY:
        _shift(sums, slots, xy, used, slot, -1.0)
    _rebuild_trees(sums.tables, sums.trees, sums.offset, sums.current, slots, xy, n_fixed, slot)


@inlined
def try_turbine(sums: RunningSums, used: int, column: int, row: int, x: float, y: float, variant: int) -> None:
    """After `take_out`, fill `sums.trial` with the sums that one more turbine would give."""
    for index in range(len(sums.trial)):
        sums.trial[index] = sums.current[index] + sums.tables.per_variant[variant, index]
    for layer in range(len(sums.layers.directions)):
        surrogate = surrogate_of(sums.layers, layer)
        windows, own_energy = trial_energy(sums.addresses, surrogate, sums.wakes, used, x, y, variant)
        gain = own_energy - others_loss(surrogate, sums.wakes, layer, windows)
        _add_energy(sums.layer_weights, sums.trial, layer, gain)
    if len(sums.tables.fields):
        _add_fields(sums.tables, sums.trial, variant, column, row, 1.0)
        _add_branches(sums.tables, sums.trees, sums.trial, column, row, x, y)


@inlined
def put_in(sums: RunningSums, slots: Ints, xy: Floats, used: int, slot: int) -> None:
    """After `take_out`, add the turbine that `slot` now holds to the current sums."""
    column, row = place_of(slots, slot)
    _add_branches(sums.tables, sums.trees, sums.current, column, row, xy[slot, 0], xy[slot, 1])
    _shift(sums, slots, xy, used, slot, 1.0)


@helper
def _shift(sums: RunningSums, slots: Ints, xy: Floats, used: int, slot: int, sign: float) -> None:
    """Add (`sign` 1) or remove (-1) the turbine of a slot, and update the wakes and all sums but the trees'."""
    keep_apart()
    x, y = xy[slot, 0], xy[slot, 1]
    column, row = place_of(slots, slot)
    variant, wakes = signed(slots[slot, 2]), sums.wakes
    wakes.x[slot] = NOWHERE
    for layer in range(len(sums.layers.directions)):
        surrogate = surrogate_of(sums.layers, layer)
        windows, own_energy = trial_energy(sums.addresses, surrogate, wakes, used, x, y, variant)
        gain = sign * own_energy - commit(surrogate, wakes, layer, windows, slot, variant, sign)
        _add_energy(sums.layer_weights, sums.current, layer, gain)
    for index in range(len(sums.current)):
        sums.current[index] += sign * sums.tables.per_variant[variant, index]
    if len(sums.tables.fields):
        _add_fields(sums.tables, sums.current, variant, column, row, sign)
    if sign > 0:
        wakes.x[slot], wakes.y[slot], wakes.variant[slot] = x, y, variant


@inlined
def _add_energy(layer_weights: Floats, values: Floats, layer: int, gain: float) -> None:
    """Add a layer's gain in MWh to each sum of energy, by the layer's weight in it."""
    for index in range(len(values)):
        values[index] += layer_weights[layer, index] * gain


@helper
def _add_fields(tables: TermTables, values: Floats, variant: int, column: int, row: int, sign: float) -> None:
    """Add (`sign` 1) or subtract (-1) the part of each sum that depends on a turbine's cell, except for trees."""
    keep_apart()
    for index in range(len(values)):
        if tables.field_of[variant, index] != NO_FIELD:
            values[index] += sign * look_up(tables, tables.field_of[variant, index], column, row)


@helper
def _add_branches(
    tables: TermTables, trees: MSTState, values: Floats, column: int, row: int, x: float, y: float
) -> None:
    """Add to the sum of each spanning tree the length in m that one more turbine at (x, y) adds."""
    keep_apart()
    for tree in range(len(tables.trees)):
        to_root = look_up(tables, tables.trees[tree, 1], column, row)
        values[tables.trees[tree, 0]] += insertion_cost(trees, tree, x, y, to_root)


@helper
def _rebuild_trees(
    tables: TermTables,
    trees: MSTState,
    offset: Floats,
    values: Floats,
    slots: Ints,
    xy: Floats,
    n_fixed: int,
    without: int,
) -> None:
    """Rebuild each spanning tree without the turbine of slot `without`, and set its sum."""
    keep_apart()
    for tree in range(len(tables.trees)):
        index = tables.trees[tree, 0]
        values[index] = offset[index] + grow(tables, trees, tree, slots, xy, n_fixed, without)
