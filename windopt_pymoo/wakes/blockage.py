"""Blockage: a rotor slows the wind upstream of it, and speeds it up beside its wake.

This is the self-similar model of Troldborg and Meyer Forsting (2017, doi:10.1002/we.2137), as refitted by Meyer
Forsting et al. (2023, doi:10.1016/j.renene.2023.05.129). It is read at the hub, and all rotors' terms add up.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from windopt_pymoo.compiled.jit import helper, inlined
from windopt_pymoo.compiled.lanes import Lanes, load, load_each, spread, store
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.formula import POINT_ROTOR, WakeFormula, share_in_wake
from windopt_pymoo.wakes.pairs import FIRST_PARAMETER, PAIR_LANES, Variants, Workspace, place_columns
from windopt_pymoo.wakes.reach import SMALLEST_CT

_NEAR_DECAY, _FAR_DECAY = 1 - 1 / math.sqrt(2), 1 - 6 / math.sqrt(37)  # `_decay` at 1 and at 6 rotor radii


@inlined
def _decay(x: Lanes) -> Lanes:
    """Return 1 - x / sqrt(1 + x²), the fall along the axis at x rotor radii, in a form that float32 keeps precise."""
    root = np.sqrt(1 + x * x)
    return 1 / (root * (root + x))


@inlined
def _induction(ct: Lanes, farness: Lanes) -> Lanes:
    """Return the axial induction. `farness` blends the fit near the rotor (0) into that far from it (1)."""
    near = 1.336 + ct * (-1.524 + ct * (2.627 - 1.381 * ct))
    far = 1.116 + 0.06489 * np.sin((ct - 0.4911) * (1 / 0.1577))
    scaled = ct * (near + farness * (far - near))
    return scaled * (0.246 + scaled * (0.0586 + 0.0883 * scaled))


@helper
def _measure_targets(source: int, size: int, diameter: float, work: Workspace) -> None:
    """Give `work` each turbine's s and r from a source, the shape of the blockage there, and the `farness`."""
    for target in range(size):
        work.s[target] = (work.along[target] - work.along[source]) / diameter
        aside, rise = work.across[target] - work.across[source], work.height[target] - work.height[source]
        work.r[target] = (aside * aside + rise * rise) / (diameter * diameter)
    for first in range(0, size, PAIR_LANES):
        x, r = 2 * abs(load(work.s, first, PAIR_LANES)), np.sqrt(load(work.r, first, PAIR_LANES))
        argument = 2 * math.sqrt(2) * r / (0.4897 + 0.672 * x)
        log_sech = math.log(2) - argument - np.log(1 + np.exp(-2 * argument))
        decay = _decay(x)
        store(work.r, first, r)
        store(work.rotor, first, decay * np.exp(log_sech * (8 / 9)))
        store(work.aside, first, np.clip((_NEAR_DECAY - decay) * (1 / (_NEAR_DECAY - _FAR_DECAY)), 0, 1))


@cache
def blockage_kernel(formula: WakeFormula, width: int) -> Callable[[int, Variants, Workspace], Lanes]:
    """Return the function that renews `work.blockage` from the last solution. It gives each lane's greatest change."""
    in_wake, n_parameters = share_in_wake(formula), formula.n_parameters
    columns = place_columns(n_parameters)

    def renew_blockage(size: int, variants: Variants, work: Workspace) -> Lanes:
        shape, farness, total = work.rotor, work.aside, work.total
        for target in range(size):
            store(total, target * width, spread(0, width))
        for source in range(size):
            variant = work.variant[source]
            if variants.type[variant] < 0:
                continue
            diameter = variants.diameter[variant]
            _measure_targets(source, size, diameter, work)
            ct, free = load(work.ct, source * width, width), load(work.free_at, source * width, width)
            far_loss = free * _induction(ct, spread(1, 1))
            start, growth = variants.cone[variant, work.level[source], 0], variants.cone[variant, work.level[source], 1]
            parameters = load_each(work.places, source * columns + FIRST_PARAMETER, n_parameters)
            for target in range(size):
                loss = far_loss if farness[target] == 1 else free * _induction(ct, load(farness, target, 1))
                loss = loss * load(shape, target, 1)
                downwind = work.s[target] * diameter
                if downwind > TOLERANCE:
                    loss = -loss
                    if work.r[target] * diameter < start + growth * downwind:
                        s, r, ti = (
                            load(work.s, target, 1),
                            load(work.r, target, 1),
                            load(work.ti, source * width, width),
                        )
                        at = WakePoint(s, r, spread(POINT_ROTOR, 1), np.maximum(ct, SMALLEST_CT), ti)
                        loss = np.where(in_wake(at, parameters) > 0.5, 0, loss)
                if abs(downwind) > TOLERANCE:
                    store(total, target * width, load(total, target * width, width) + loss)
        change = spread(0, width)
        for target in range(size):
            renewed = load(total, target * width, width)
            change = np.maximum(change, abs(renewed - load(work.blockage, target * width, width)))
            store(work.blockage, target * width, renewed)
        return change

    return inlined(renew_blockage)
