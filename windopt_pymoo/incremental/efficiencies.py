"""The kernel that gives the wake efficiency of each turbine, from the losses that the surrogates keep track of."""

from typing import NamedTuple

import numba
import numpy as np

from windopt_pymoo.compiled.addresses import caller_returning
from windopt_pymoo.compiled.jit import inlined, kernel
from windopt_pymoo.compiled.lanes import load, signed, spread, total_of
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.layers import Layers, surrogate_of
from windopt_pymoo.incremental.segments import Turbine
from windopt_pymoo.incremental.surrogate import WINDOW
from windopt_pymoo.incremental.trial_energy import Addresses, trial_energy
from windopt_pymoo.incremental.wake_updates import NOWHERE, WakeState, loss_in_window
from windopt_pymoo.space.placement import EMPTY

_call = caller_returning(numba.none)


class Efficiencies(NamedTuple):
    """Where the efficiencies are among the registers. There is one for each slot, or none if they are not needed."""

    first: int
    stop: int
    is_in_objective: bool
    layer_shares: Floats  # [layer]: they add up to 1
    address: int  # of `subtract_losses`


@inlined
def update_efficiencies(
    efficiencies: Efficiencies,
    layers: Layers,
    wakes: WakeState,
    addresses: Addresses,
    used: int,
    turbine: Turbine,
    before: Floats,
    registers: Floats,
) -> None:
    """Set the efficiencies to their values `before`, less the losses that `subtract_losses` finds."""
    first, stop = efficiencies.first, efficiencies.stop
    arguments = efficiencies.layer_shares, layers, wakes, addresses, used, turbine
    _call(efficiencies.address, (*arguments, before[first:stop], registers[first:stop]))


@kernel
def subtract_losses(
    layer_shares: Floats,
    layers: Layers,
    wakes: WakeState,
    addresses: Addresses,
    used: int,
    turbine: Turbine,
    before: Floats,
    out: Floats,
) -> None:
    """Fill `out` [slot] with the values `before`, less relative wake losses.

    These are the losses that come with `turbine`, which is being tried. If its column is EMPTY, they are all the losses
    of the turbines in `wakes`.
    """
    for slot in range(len(out)):
        out[slot] = before[slot]
    for layer in range(len(layer_shares)):
        surrogate, share = surrogate_of(layers, layer), layer_shares[layer]
        if turbine.column == EMPTY:
            for slot in range(used):
                if wakes.x[slot] < NOWHERE / 2:
                    lost = _sum_over_directions(wakes, layer, slot, surrogate.directions)
                    out[slot] -= share * lost / max(surrogate.gross[wakes.variant[slot]], 1e-9)
            continue
        windows, own_energy = trial_energy(addresses, surrogate, wakes, used, turbine.x, turbine.y, turbine.variant)
        gross = surrogate.gross[turbine.variant]
        out[turbine.slot] -= share * (gross - own_energy) / max(gross, 1e-9)
        for window in range(np.uint64(windows)):
            other = wakes.other[window]
            lost = total_of(loss_in_window(surrogate, wakes, wakes.total[layer], wakes.lost[layer], window))
            out[other] -= share * lost / max(surrogate.gross[wakes.variant[other]], 1e-9)


@inlined
def _sum_over_directions(wakes: WakeState, layer: int, slot: int, directions: int) -> float:
    lost = spread(0, WINDOW)
    for first in range(0, directions, WINDOW):
        lost = lost + load(wakes.lost[layer], signed(slot * (directions + WINDOW) + first), WINDOW)
    return total_of(lost)
