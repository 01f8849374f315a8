"""The turbulence that wakes add. As in a superposition, each wake changes a running total, which starts at 0."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanemath import fit_polynomial
from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.shapes import momentum

# arctan(z) / z as a polynomial of z², for z from 0 to 1.
_A0, _A1, _A2, _A3, _A4, _A5, _A6, _A7 = fit_polynomial(lambda t: np.arctan(np.sqrt(t)) / np.sqrt(t), 0, 1, 7)


class AddedTurbulence(NamedTuple):
    """A model of added turbulence."""

    add: Callable[[Lanes, WakePoint, Lanes], Lanes]  # takes the total, a point with the ambient `ti`, the waked share
    intensity: Callable[[Lanes, Lanes], Lanes]  # takes the ambient intensity and the total
    cone: tuple[float, float]  # as in `wake_cone`: where it acts even outside the wake


@inlined
def frandsen_intensity(distance: Lanes, ct: Lanes) -> Lanes:
    """Return the intensity that a wake adds at a `distance` in diameters, after Frandsen (2007) and IEC 61400-1."""
    return 1 / (1.5 + 0.8 * distance / np.sqrt(ct))


@inlined
def _add_crespo(total: Lanes, at: WakePoint, share: Lanes) -> Lanes:
    """Keep the greatest intensity that a wake adds after Crespo and Hernández (1996), weighted by the waked share."""
    at_source = 0.73 * (0.5 * momentum(at.ct)) ** 0.8325 * at.ti**0.0325
    return np.maximum(total, at_source * at.s**-0.32 * share)


@inlined
def _in_quadrature(ambient: Lanes, total: Lanes) -> Lanes:
    return np.sqrt(ambient * ambient + total * total)


@inlined
def _add_frandsen(total: Lanes, at: WakePoint, share: Lanes) -> Lanes:
    """Add a wake's rise of the intensity, weighted by a bell over the angle from its axis, as PyWake's STF2017 does."""
    relative_angle = _angle(at.r, at.s) / (0.5 * (_angle(at.s * 0 + 1, at.s) + math.radians(10)))
    added = frandsen_intensity(np.sqrt(at.s * at.s + at.r * at.r), at.ct)
    weight = np.where(relative_angle < 1, np.exp(-(relative_angle**2)), 0)
    return total + weight * (_in_quadrature(at.ti, added) - at.ti)


@inlined
def _on_top(ambient: Lanes, total: Lanes) -> Lanes:
    return ambient + total


@inlined
def _angle(opposite: Lanes, adjacent: Lanes) -> Lanes:
    """Return arctan(opposite / adjacent) in radians, for lengths that are not negative."""
    z = np.minimum(opposite, adjacent) / np.maximum(opposite, adjacent)
    t = z * z
    small = z * (_A0 + t * (_A1 + t * (_A2 + t * (_A3 + t * (_A4 + t * (_A5 + t * (_A6 + t * _A7)))))))
    return np.where(opposite > adjacent, math.pi / 2 - small, small)


@inlined
def _add_nothing(total: Lanes, at: WakePoint, share: Lanes) -> Lanes:
    return total


NO_ADDED_TURBULENCE = AddedTurbulence(_add_nothing, _on_top, (0.0, 0.0))
ADDED_TURBULENCE = {
    "crespo": AddedTurbulence(_add_crespo, _in_quadrature, (0.0, 0.0)),
    "frandsen": AddedTurbulence(_add_frandsen, _on_top, (0.53, 0.09)),
}
