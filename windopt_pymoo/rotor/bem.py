"""Blade element momentum: the flow angle and the induction of any number of independent elements."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.rotor.polar import Stack

_EDGE = 1e-6  # radians: the residual has poles at 0 and at π
_RELAXATION, _ITERATIONS, _TOLERANCE = 0.7, 300, 1e-8  # the first and the last are from Núñez García (2023)


class Elements(NamedTuple):
    """The inputs of some blade elements, as arrays that broadcast together.

    `tip` and `hub` are the exponents of Prandtl's loss factors, multiplied by sin φ. They are infinite where there is
    no loss.
    """

    solidity: Floats
    speed_ratio: Floats  # Ω r / U
    setting: Floats  # twist and pitch, in radians
    tip: Floats
    hub: Floats
    place: Floats  # the fractional row index in the `Stack` of polars

    def loss(self, phi: Floats) -> Floats:
        """Return Prandtl's loss factor F, for tip and hub together, at the flow angle `phi` in radians."""
        tip, hub = (np.arccos(np.exp(-each / np.abs(np.sin(phi)))) for each in (self.tip, self.hub))
        return np.maximum((2 / np.pi) ** 2 * tip * hub, 1e-9)


class Solution(NamedTuple):
    """The flow angle in radians, and the axial and tangential induction factors, of each element."""

    phi: Floats
    a: Floats
    a_prime: Floats
    is_solved: NDArray[np.bool_]


def _momentum_balance(phi: Floats, element: Elements, polars: Stack) -> tuple[Floats, Floats, Floats]:
    """Return Ning's residual, the axial induction a, and his κ' cos φ. Above a = 0.4, Buhl's thrust is used."""
    sin, cos, F = np.sin(phi), np.cos(phi), element.loss(phi)
    cl, cd, _ = polars.at(np.degrees(phi - element.setting), element.place)
    k = element.solidity * (cl * cos + cd * sin) / (4 * F * sin**2)
    swirl = element.solidity * (cl * sin - cd * cos) / (4 * F * sin)
    # 1 / (1 - a), which has no pole. In Buhl's branch, it is the root of his parabola in this form.
    slowing = np.where(k <= 2 / 3, 1 + k, 5 / 3 - F + np.sqrt(np.maximum(2 * F * k - F * (4 / 3 - F), 0)))
    slowing = np.where(phi > 0, slowing, 1 - k)  # a propeller brake
    with np.errstate(divide="ignore"):
        return sin * slowing - (cos - swirl) / element.speed_ratio, 1 - 1 / slowing, swirl


def solve_bracketed(elements: Elements, polars: Stack) -> Solution:
    """Solve Ning's (2014) single equation for the flow angle φ, which has a root in one of three brackets.

    Ning tries the bracket of the propeller brake second. Here it is tried last, because a feathered blade also has a
    root there, with an induction factor in the hundreds.
    """
    from scipy.optimize.elementwise import find_root

    def residual(phi: Floats, *parts: Floats) -> Floats:
        return _momentum_balance(phi, Elements(*parts), polars)[0]

    element = Elements(*np.broadcast_arrays(*elements))
    low, high = np.full(element.place.shape, _EDGE), np.full(element.place.shape, np.pi / 2)
    if (elsewhere := residual(low, *element) * residual(high, *element) > 0).any():
        rest = [part[elsewhere] for part in element]
        ends = [residual(np.full(len(rest[0]), phi), *rest) for phi in (np.pi / 2, np.pi - _EDGE)]
        brakes = ends[0] * ends[1] > 0
        low[elsewhere] = np.where(brakes, -np.pi / 4, np.pi / 2)
        high[elsewhere] = np.where(brakes, -_EDGE, np.pi - _EDGE)
    found = find_root(residual, (low, high), args=tuple(element), tolerances={"xatol": 1e-13, "xrtol": 1e-11})
    phi = np.where(found.success, found.x, np.arctan2(1, element.speed_ratio))
    _, a, swirl = _momentum_balance(phi, element, polars)
    with np.errstate(divide="ignore", invalid="ignore"):
        a_prime = swirl / (np.cos(phi) - swirl)
    return Solution(phi, a, a_prime, found.success & np.isfinite(a + a_prime))


def solve_fixed_point(elements: Elements, polars: Stack, attack: Callable[[Floats], Floats] | None = None) -> Solution:
    """Solve by the fixed-point iteration of Núñez García (2023, 3.3), which may fail to converge.

    It uses Glauert's thrust, and leaves the drag out of the induction. For a blade whose twist is not yet known,
    `attack` gives the angle of attack in degrees as a function of Prandtl's F.
    """
    element = Elements(*np.broadcast_arrays(*elements))
    a = np.full(element.place.shape, 1 / 3)
    a_prime = 2 / 9 / np.maximum(element.speed_ratio, 0.5) ** 2
    is_solved = np.zeros(a.shape, dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            phi = np.nan_to_num(np.arctan((1 - a) / ((1 + a_prime) * element.speed_ratio)), nan=0.0)
            sin, cos, F = np.sin(phi), np.cos(phi), element.loss(phi)
            cl, cd, _ = polars.at(attack(F) if attack else np.degrees(phi - element.setting), element.place)
            load, thrust = (
                element.solidity * cl / (4 * F),
                element.solidity * (1 - a) ** 2 * (cl * cos + cd * sin) / sin**2,
            )
            heavy = (0.143 + np.sqrt(0.0203 - 0.6427 * (0.889 - thrust))) / F
            steps = (
                np.where(thrust < 0.96, load * cos / (sin**2 + load * cos), heavy) - a,
                load / (cos - load) - a_prime,
            )
            is_solved = (np.abs(steps).max(axis=0) < _TOLERANCE) & (a < 0.99) & (phi > _EDGE)  # a = 1 is no solution
            if (is_solved | np.isnan(a)).all():
                break
            a, a_prime = a + _RELAXATION * steps[0], a_prime + _RELAXATION * steps[1]
    return Solution(np.where(is_solved, phi, np.arctan2(1, element.speed_ratio)), a, a_prime, is_solved)


SOLVERS: dict[str, Callable[[Elements, Stack], Solution]] = {"ning": solve_bracketed, "fixed_point": solve_fixed_point}
