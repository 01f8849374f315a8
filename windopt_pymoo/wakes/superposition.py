"""How wakes add up. U is the free speed, u the result, u_i the waked speed of source i, d_i its deficit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.core.checks import Floats

LINEAR, SQUARED, ENERGY, GEOMETRIC, DOMINANT = range(5)


class PairSum(NamedTuple):
    """A rule as a plain sum, from which the incremental search can take a wake out again."""

    series: tuple[float, float, float, float]  # what a deficit d adds to the sum, as coefficients of d to d⁴
    roots: int  # how many times the square root of the sum is taken
    deficit_of: Callable[[Floats], Floats] = lambda root: root  # the combined deficit


class Superposition(NamedTuple):
    """A way in which wakes add up."""

    rule: int  # for `add_wake` and `waked_speed`, which are exact
    from_rotor: bool  # whether a deficit is a share of u_i rather than of U
    pair_sum: PairSum


_SQUARES = PairSum((0, 1, 0, 0), 1)
# The series of -ln(1 - d). A product of speeds is also close to the rules that scale by the source's waked speed.
_LOGARITHMS = PairSum((1, 1 / 2, 1 / 3, 1 / 4), 0, lambda total: 1 - np.exp(-total))
_ENERGIES = PairSum((1, -1 / 2, 0, 0), 0, lambda total: 1 - np.sqrt(np.maximum(1 - 2 * total, 0)))

SUPERPOSITIONS = {
    "linear": Superposition(LINEAR, False, PairSum((1, 0, 0, 0), 0)),  # u = U - Σ U d_i
    "squared": Superposition(SQUARED, False, _SQUARES),  # u = U - sqrt(Σ (U d_i)²)
    "energy": Superposition(ENERGY, False, _ENERGIES),  # u² = U² - Σ U² (1 - (1 - d_i)²)
    "rotor_linear": Superposition(LINEAR, True, _LOGARITHMS),
    "rotor_squared": Superposition(SQUARED, True, _SQUARES),
    "rotor_energy": Superposition(ENERGY, True, _LOGARITHMS),
    "geometric": Superposition(GEOMETRIC, False, _LOGARITHMS),  # u = U Π (1 - d_i)
    "dominant": Superposition(DOMINANT, False, PairSum((0, 0, 0, 1), 2)),  # u = U (1 - max d_i)
}


@inlined
def add_wake(rule: int, total: Lanes, speed: Lanes, deficit: Lanes) -> Lanes:
    """Return the running `total`, which starts at 0, after adding a wake whose `deficit` is a fraction of `speed`."""
    lost = speed * deficit
    if rule == SQUARED:
        return total + lost * lost
    if rule == LINEAR:
        return total + lost
    if rule == ENERGY:
        return total + lost * (2 * speed - lost)
    if rule == GEOMETRIC:
        return total + deficit * (1 - total)
    return np.maximum(total, deficit)


@inlined
def waked_speed(rule: int, total: Lanes, free: Lanes) -> Lanes:
    """Return the speed that the wakes in `total` leave of the free-stream speed `free`. It is never negative."""
    if rule == SQUARED:
        return np.maximum(free - np.sqrt(total), 0)
    if rule == LINEAR:
        return np.maximum(free - total, 0)
    if rule == ENERGY:
        return np.sqrt(np.maximum(free * free - total, 0))
    return np.maximum(free * (1 - total), 0)
