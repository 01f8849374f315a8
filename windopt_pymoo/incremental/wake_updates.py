"""Kernels that evaluate, add and remove the wakes of one turbine under a `Surrogate`.

Two turbines interact only in the wind directions near the line between them. `find_windows` lists those directions in
windows of eight, and `cast_wakes` computes the deficits of a window at once, in SIMD lanes. Then `others_loss` returns
what these wakes would cost the other turbines and changes nothing, or `commit` enters them in the `WakeState`. A
variant is a turbine type at one hub height.
"""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import body, inlined
from windopt_pymoo.compiled.lanes import Lanes, load, signed, spread, store, store_indices, total_of
from windopt_pymoo.incremental.layers import Layers
from windopt_pymoo.incremental.surrogate import BEARINGS, CT, DIAMETER, HEIGHT, SPEED_UP, WINDOW, Surrogate
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.formula import Offsets

NOWHERE = 1e12
"""The x of a slot with no turbine."""

Formula = Callable[[WakePoint, Offsets, NDArray[np.float32], int], Lanes]
"""Returns the deficit at a point, given `Surrogate.variants` and the offset of the source's row in it."""

_BLOCK = 16  # turbines whose bearings are found at once
_COPIES = 4  # of the incoming totals: a load that overlaps a recent store would stall
_ABREAST = 0.01  # m downwind within which float32 cannot tell that a turbine is behind another


class WakeState(NamedTuple):
    """The turbines of one farm with the wakes on each, and work space for one more."""

    x: NDArray[np.float32]  # [slot], in m from a nearby origin
    y: NDArray[np.float32]
    variant: NDArray[np.uint32]
    total: Annotated[
        NDArray[np.float32], 3
    ]  # [layer, slot, direction]: the sum of the terms that the superposition adds up
    lost: Annotated[NDArray[np.float32], 3]  # [layer, slot, direction]: the energy lost to wakes, in MWh
    low: NDArray[np.uint32]  # [slot]: the steps of bearing between which the pair interacts
    high: NDArray[np.uint32]
    other: NDArray[np.uint32]  # [window]: the slot of the other turbine
    first: NDArray[np.uint32]  # [window]: its first direction
    outgoing: Annotated[NDArray[np.float32], 2]  # [window, lane]: what the trial turbine adds to the other's total
    incoming: Annotated[NDArray[np.float32], 2]  # [copy, direction]: the total at the trial turbine

    @classmethod
    def allocate(cls, slots: int, layers: Layers) -> "WakeState":
        directions, n_layers = int(layers.directions.max()), len(layers.directions)
        padded, row = slots + _BLOCK, directions + WINDOW
        windows = padded * directions // WINDOW
        return cls(
            x=np.full(padded, NOWHERE, np.float32),
            y=np.zeros(padded, np.float32),
            variant=np.zeros(padded, np.uint32),
            total=np.zeros((n_layers, slots, row), np.float32),
            lost=np.zeros((n_layers, slots, row), np.float32),
            low=np.zeros(padded, np.uint32),
            high=np.zeros(padded, np.uint32),
            other=np.zeros(windows, np.uint32),
            first=np.zeros(windows, np.uint32),
            outgoing=np.zeros((windows, WINDOW), np.float32),
            incoming=np.zeros((_COPIES, row), np.float32),
        )


@inlined
def _turns(east: Lanes, north: Lanes) -> Lanes:
    """Return the bearing of a vector in full turns clockwise from north, from 0 to 1, with an error below 3e-4."""
    a, b = abs(east), abs(north)
    ratio = np.minimum(a, b) / (np.maximum(a, b) + 1e-9)
    angle = ratio * (0.125 + (1 - ratio) * (0.03895 + 0.01055 * ratio))
    angle = np.where(a > b, 0.25 - angle, angle)
    angle = np.where(north < 0, 0.5 - angle, angle)
    return np.where(east < 0, 1 - angle, angle)


@body
def find_windows(surrogate: Surrogate, wakes: WakeState, slots: int, x: float, y: float) -> int:
    """List the windows of directions in which a turbine at (x, y) may wake another. Returns their number."""
    for block in range(0, slots, _BLOCK):
        east, north = load(wakes.x, block, _BLOCK) - x, load(wakes.y, block, _BLOCK) - y
        middle = (_turns(east, north) + 0.25) * BEARINGS
        sine = surrogate.cone[0] / np.sqrt(east * east + north * north + 1e-9)
        half = np.minimum((sine * (1 + 0.6 * sine * sine) + surrogate.cone[1]) * (0.5 / math.pi), 0.25) * BEARINGS
        store_indices(wakes.low, block, middle - half)
        store_indices(wakes.high, block, np.where(east < NOWHERE / 2, middle + half + 1, middle - half))
    count, directions = np.uint64(0), surrogate.directions
    for j in range(slots):
        low = signed(surrogate.before[wakes.low[j]])
        span = min(surrogate.before[wakes.high[j]] - low, directions)
        windows = (span + WINDOW - 1) >> 3
        first = low - ((windows * WINDOW - span) >> 1)
        first += directions if first < 0 else 0
        first -= directions if first >= directions else 0
        wakes.other[count], wakes.first[count] = j, first  # even if there is none: a test would be mispredicted
        for more in range(1, windows):
            first += WINDOW - directions if first + WINDOW >= directions else WINDOW
            wakes.other[count + np.uint64(more)], wakes.first[count + np.uint64(more)] = j, first
        count += np.uint64(windows)
    return signed(count)


@inlined
def _contribution(
    formula: Formula,
    by_receiver: bool,
    surrogate: Surrogate,
    source: int,
    target: int,
    downwind: Lanes,
    across: Lanes,
    radial: Lanes,
) -> Lanes:
    """Return what a wake adds to the total of a turbine `downwind` m downwind and `radial` m from the wake's axis.

    `source` and `target` are the offsets of the two turbines' rows in `Surrogate.variants`. `across` is the
    crosswind part of `radial`, and `by_receiver` is `WakeFormula.scales_by_receiver`.
    """
    variants = surrogate.variants
    per_diameter = 1 / load(variants, source + DIAMETER, 1)
    s, rotor = np.maximum(downwind, _ABREAST) * per_diameter, load(variants, target + DIAMETER, 1) * per_diameter * 0.5
    at = WakePoint(s, radial * per_diameter, rotor, load(variants, source + CT, 1), spread(surrogate.ti, 1))
    own, other = load(variants, source + HEIGHT, 1) * per_diameter, load(variants, target + HEIGHT, 1) * per_diameter
    offsets = Offsets(across * per_diameter, other - own, other + own)
    d = np.where(downwind > _ABREAST, np.clip(formula(at, offsets, variants, source), 0, 1), 0)
    if source != target and not by_receiver:
        d = d * (load(variants, source + SPEED_UP, 1) / np.maximum(load(variants, target + SPEED_UP, 1), 1e-3))
    if surrogate.roots == 1:
        return d * d
    a, b, c, e = surrogate.series
    return d * (a + d * (b + d * (c + d * e)))


@inlined
def _loss(surrogate: Surrogate, variant: int, first: int, total: Lanes) -> Lanes:
    """Return the energy in MWh that a turbine loses to a wake `total`, in the window of directions from `first` on."""
    table, row = surrogate.loss, surrogate.directions + WINDOW
    at = variant * 6 * row + first
    root = np.sqrt(total) if surrogate.roots else total
    root = np.sqrt(root) if surrogate.roots == 2 else root
    z = np.maximum(np.minimum(root, surrogate.deepest) - load(table, at, WINDOW), 0)
    high = load(table, at + 3 * row, WINDOW) + z * (
        load(table, at + 4 * row, WINDOW) + z * load(table, at + 5 * row, WINDOW)
    )
    return z * (load(table, at + row, WINDOW) + z * (load(table, at + 2 * row, WINDOW) + z * high))


@body
def cast_wakes(
    formula: Formula,
    by_receiver: bool,
    surrogate: Surrogate,
    wakes: WakeState,
    windows: int,
    x: float,
    y: float,
    variant: int,
) -> float:
    """Compute the wakes between a turbine and the others, in the listed windows. Returns its own loss in MWh."""
    directions, incoming, columns = surrogate.directions, wakes.incoming, surrogate.variants.shape[1]
    row, own, opposite = directions + WINDOW, variant * columns, directions // 2
    for at in range(0, _COPIES * row, WINDOW):
        store(incoming, at, spread(0, WINDOW))
    for window in range(np.uint64(windows)):
        j, first = signed(wakes.other[window]), signed(wakes.first[window])
        to_east, to_north = load(wakes.x, j, 1) - x, load(wakes.y, j, 1) - y
        east, north = load(surrogate.east, first, WINDOW), load(surrogate.north, first, WINDOW)
        downwind, across = to_east * east + to_north * north, to_north * east - to_east * north
        other = signed(wakes.variant[np.uint64(j)]) * columns
        if other == own:  # then each wakes the other alike, in opposite winds
            given = taken = _contribution(formula, by_receiver, surrogate, own, own, downwind, across, abs(across))
        else:
            rise = load(surrogate.variants, own + HEIGHT, 1) - load(surrogate.variants, other + HEIGHT, 1)
            radial = np.sqrt(across * across + rise * rise)
            given = _contribution(formula, by_receiver, surrogate, own, other, downwind, across, radial)
            taken = _contribution(formula, by_receiver, surrogate, other, own, downwind, across, radial)
        store(wakes.outgoing, signed(window) * WINDOW, given)
        at = (signed(window) & (_COPIES - 1)) * row + (first - opposite if first >= opposite else first + opposite)
        store(incoming, at, load(incoming, at, WINDOW) + taken)
    lost = spread(0, WINDOW)
    for first in range(directions, -1, -WINDOW):  # from the repeated window, which belongs to the first one
        total = load(incoming, directions, WINDOW) if first == 0 else spread(0, WINDOW)
        for copy in range(_COPIES):
            total = total + load(incoming, copy * row + first, WINDOW)
        store(incoming, first, total)
        if first < directions:
            lost = lost + _loss(surrogate, variant, first, total)
    return total_of(lost)


@inlined
def others_loss(surrogate: Surrogate, wakes: WakeState, layer: int, windows: int) -> float:
    """Return how much more the other turbines would lose, in MWh, to the wakes of the latest `cast_wakes`."""
    more = spread(0, WINDOW)
    totals, losses = wakes.total[layer], wakes.lost[layer]
    for window in range(np.uint64(windows)):
        more = more + loss_in_window(surrogate, wakes, totals, losses, window)
    return total_of(more)


@body
def loss_in_window(
    surrogate: Surrogate, wakes: WakeState, totals: NDArray[np.float32], losses: NDArray[np.float32], window: int
) -> Lanes:
    """Return how much more the other turbine of a window would lose, in MWh, given one layer's totals and losses."""
    j, first = wakes.other[window], signed(wakes.first[window])
    at = signed(j) * (surrogate.directions + WINDOW) + first
    total = load(totals, at, WINDOW) + load(wakes.outgoing, signed(window) * WINDOW, WINDOW)
    return _loss(surrogate, signed(wakes.variant[j]), first, total) - load(losses, at, WINDOW)


@body
def commit(
    surrogate: Surrogate, wakes: WakeState, layer: int, windows: int, slot: int, variant: int, sign: float
) -> float:
    """Add (`sign` 1) or remove (-1) the wakes of the latest `cast_wakes`.

    Return the change in the others' loss in MWh.
    """
    more, directions = spread(0, WINDOW), surrogate.directions
    row = directions + WINDOW
    totals, losses = wakes.total[layer], wakes.lost[layer]
    for window in range(np.uint64(windows)):
        j, first = wakes.other[window], signed(wakes.first[window])
        start = signed(j) * row
        change = sign * load(wakes.outgoing, signed(window) * WINDOW, WINDOW)
        total = np.maximum(load(totals, start + first, WINDOW) + change, 0)
        lost = _loss(surrogate, signed(wakes.variant[j]), first, total)
        more = more + (lost - load(losses, start + first, WINDOW))
        store(totals, start + first, total)
        store(losses, start + first, lost)
        if first < WINDOW or first > directions - WINDOW:  # keep the first window and its repeat alike
            new, old = (start, start + directions) if first < WINDOW else (start + directions, start)
            store(totals, old, load(totals, new, WINDOW))
            store(losses, old, load(losses, new, WINDOW))
    if sign > 0:
        for first in range(0, row, WINDOW):
            total = load(wakes.incoming, first if first < directions else 0, WINDOW)
            store(totals, slot * row + first, total)
            store(losses, slot * row + first, _loss(surrogate, variant, first, total))
    return total_of(more)
