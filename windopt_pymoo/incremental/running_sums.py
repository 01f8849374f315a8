"""Kernels that keep the running sums up to date while turbines are taken out of a layout, tried, and put back.

This module knows how each shape of term changes with a move. The Metropolis chain knows only its public functions.
Positions are in m from the lattice's south-west corner.
"""

from typing import Annotated, NamedTuple

import numpy as np

from windopt_pymoo.compiled.addresses import call_back
from windopt_pymoo.compiled.jit import body, helper, inlined, keep_apart
from windopt_pymoo.compiled.lanes import signed
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.black_boxes import BlackBoxes
from windopt_pymoo.incremental.efficiencies import Efficiencies, update_efficiencies
from windopt_pymoo.incremental.layers import Layers, surrogate_of
from windopt_pymoo.incremental.segments import Others, Segments, Turbine, update_segment
from windopt_pymoo.incremental.spanning_trees import MSTState, grow, insertion_cost
from windopt_pymoo.incremental.tables import NO_FIELD, TermTables, look_up
from windopt_pymoo.incremental.trial_energy import Addresses, trial_energy
from windopt_pymoo.incremental.wake_updates import NOWHERE, WakeState, commit, others_loss
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY, place_of


class RunningSums(NamedTuple):
    """The running sums of one chain, with the tables and the work space from which they are updated.

    They are the first registers of the `Bytecode`: the sums of `tables`, the segments, the efficiencies, and then the
    black boxes.
    """

    offset: Floats  # [sum]: what makes each sum exact for the reference layout
    current: Floats  # [register]
    trial: Floats  # [register]: after the move that is being tried
    tables: TermTables
    trees: MSTState
    layers: Layers
    layer_weights: Annotated[Floats, 2]  # [layer, sum]
    wakes: WakeState
    addresses: Addresses
    segments: Segments
    efficiencies: Efficiencies
    black_boxes: BlackBoxes


@inlined
def recompute(sums: RunningSums, slots: Ints, xy: Floats, n_fixed: int, used: int) -> None:
    """Compute the current sums from nothing, for the first `used` slots. `xy` has their positions."""
    for slot in range(len(slots)):
        sums.wakes.x[slot] = NOWHERE
    for index in range(len(sums.offset)):
        sums.current[index] = sums.offset[index]
    for slot in range(used):
        if slots[slot, 0] != EMPTY:
            _shift(sums, slots, xy, slot, slot, 1.0)
    _rebuild_trees(sums.tables, sums.trees, sums.offset, sums.current, slots, xy, n_fixed, signed(EMPTY))
    if sums.black_boxes.address:
        call_back(sums.black_boxes.address)
        keep_black_boxes(sums)


@inlined
def take_out(sums: RunningSums, slots: Ints, xy: Floats, n_fixed: int, used: int, slot: int) -> None:
    """Make the current sums those of the layout without `slot`, which may be empty. Black boxes keep their values."""
    if slots[slot, 0] != EMPTY:
        _shift(sums, slots, xy, used, slot, -1.0)
    _rebuild_trees(sums.tables, sums.trees, sums.offset, sums.current, slots, xy, n_fixed, slot)


@body
def try_turbine(sums: RunningSums, turbine: Turbine, others: Others, for_objective: bool) -> None:
    """After `take_out`, give `sums.trial` the sums that `turbine` would make, or no turbine if its column is EMPTY.

    The first call is `for_objective`. If the move is still promising, a second one adds what only constraints need.
    """
    segments, efficiencies = sums.segments, sums.efficiencies
    if turbine.column == EMPTY:
        _copy(sums.current, sums.trial, signed(0), len(sums.offset))
        return
    if for_objective:
        _try_shared_sums(sums, turbine, others.used)
        _copy(sums.current, sums.trial, sums.black_boxes.first, sums.black_boxes.stop)
    first, stop = (0, segments.n_in_objective) if for_objective else (segments.n_in_objective, len(segments.spans))
    for segment in range(first, stop):
        _copy(sums.current, sums.trial, segments.spans[segment, 0], segments.spans[segment, 1])
        update_segment(segments, segment, sums.trial, turbine, others, 1.0)
    if efficiencies.address and efficiencies.is_in_objective == for_objective:
        update_efficiencies(
            efficiencies, sums.layers, sums.wakes, sums.addresses, others.used, turbine, sums.current, sums.trial
        )


@inlined
def try_black_boxes(sums: RunningSums, slots: Ints, turbine: Turbine) -> None:
    """Give `sums.trial` the values of the black boxes for the layout with `turbine`, which is left in its slot."""
    slots[turbine.slot, 0], slots[turbine.slot, 1], slots[turbine.slot, 2] = (
        turbine.column,
        turbine.row,
        turbine.variant,
    )
    call_back(sums.black_boxes.address)


@inlined
def keep_black_boxes(sums: RunningSums) -> None:
    """Make the trial values of the black boxes the current ones, once a move is accepted."""
    _copy(sums.trial, sums.current, sums.black_boxes.first, sums.black_boxes.stop)


@inlined
def put_in(sums: RunningSums, slots: Ints, xy: Floats, used: int, slot: int) -> None:
    """After `take_out`, add the turbine that `slot` now holds to the current sums."""
    column, row = place_of(slots, slot)
    _add_branches(sums.tables, sums.trees, sums.current, column, row, xy[slot, 0], xy[slot, 1])
    _shift(sums, slots, xy, used, slot, 1.0)


@body
def _try_shared_sums(sums: RunningSums, turbine: Turbine, used: int) -> None:
    """Do what `try_turbine` does for the energy and the other sums of `sums.tables`."""
    _, column, row, x, y, variant = turbine
    for index in range(sums.tables.per_variant.shape[1]):
        sums.trial[index] = sums.current[index] + sums.tables.per_variant[variant, index]
    for layer in range(len(sums.layers.directions)):
        surrogate = surrogate_of(sums.layers, layer)
        windows, own_energy = trial_energy(sums.addresses, surrogate, sums.wakes, used, x, y, variant)
        gain = own_energy - others_loss(surrogate, sums.wakes, layer, windows)
        _add_energy(sums.layer_weights, sums.trial, layer, gain)
    if len(sums.tables.fields):
        _add_fields(sums.tables, sums.trial, variant, column, row, 1.0)
        _add_branches(sums.tables, sums.trees, sums.trial, column, row, x, y)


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
    for index in range(sums.tables.per_variant.shape[1]):
        sums.current[index] += sign * sums.tables.per_variant[variant, index]
    if len(sums.tables.fields):
        _add_fields(sums.tables, sums.current, variant, column, row, sign)
    turbine = Turbine(slot, column, row, x, y, variant)
    for segment in range(len(sums.segments.spans)):
        update_segment(sums.segments, segment, sums.current, turbine, Others(slots, xy, used), sign)
    if sign > 0:
        wakes.x[slot], wakes.y[slot], wakes.variant[slot] = x, y, variant
    if sums.efficiencies.address:
        nobody, stop = Turbine(slot, signed(EMPTY), row, x, y, variant), max(used, slot + 1)
        update_efficiencies(
            sums.efficiencies, sums.layers, wakes, sums.addresses, stop, nobody, sums.offset, sums.current
        )


@inlined
def _copy(source: Floats, target: Floats, first: int, stop: int) -> None:
    for index in range(np.uint64(first), np.uint64(stop)):
        target[index] = source[index]


@inlined
def _add_energy(layer_weights: Floats, values: Floats, layer: int, gain: float) -> None:
    """Add a layer's gain in MWh to each sum of energy, by the layer's weight in it."""
    for index in range(layer_weights.shape[1]):
        values[index] += layer_weights[layer, index] * gain


@helper
def _add_fields(tables: TermTables, values: Floats, variant: int, column: int, row: int, sign: float) -> None:
    """Add (`sign` 1) or subtract (-1) the part of each sum that depends on a turbine's cell, except for trees."""
    keep_apart()
    for index in range(tables.field_of.shape[1]):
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
