"""The share of a rotor that lies inside a wake's disc, and the mean of a Gaussian wake over a rotor."""

import math

import numpy as np

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanemath import fit_polynomial
from windopt_pymoo.compiled.lanes import Lanes

_LARGEST_EXPONENT = 64.0  # so that float32 can hold its exponential

# A segment of height h cut from the unit disc has the area h^1.5 g(h), and g is smooth up to h = 1.
_G0, _G1, _G2, _G3, _G4, _G5, _G6 = fit_polynomial(
    lambda h: (np.arccos(1 - h) - (1 - h) * np.sqrt(h * (2 - h))) / h**1.5, 0, 1, 6
)


@inlined
def _segment(height: Lanes) -> Lanes:
    h = np.maximum(np.minimum(height, 2 - height), 0)
    area = h * np.sqrt(h) * (_G0 + h * (_G1 + h * (_G2 + h * (_G3 + h * (_G4 + h * (_G5 + h * _G6))))))
    return np.where(height > 1, math.pi - area, area)


@inlined
def overlap(distance: Lanes, wake_radius: Lanes, rotor_radius: Lanes) -> Lanes:
    """Return the fraction of a rotor's area that lies inside a circular wake.

    Use it in the `deficit` of a top-hat wake model. The three lengths may be in any one unit, and they broadcast.

    Parameters
    ----------
    distance : float or ndarray
        The distance from the wake's axis to the hub.
    wake_radius, rotor_radius : float or ndarray
        The radii of the wake and of the rotor. Both must be greater than 0.

    Returns
    -------
    float or ndarray
        The fraction, from 0 to 1, with an error below 1e-6.

    Notes
    -----
    The common area is the sum of two circular segments, which are computed from their heights. Unlike the usual arc
    cosines, the heights stay precise in float32 when one disc is far wider than the other. They also cover discs that
    are nested or that do not touch.

    Examples
    --------
    >>> round(float(wo.overlap(0.0, 0.25, 0.5)), 4)  # a centred wake of half the rotor's radius
    0.25
    """
    apart = np.maximum(distance, 1e-12)
    excess = wake_radius - rotor_radius
    depth = (wake_radius - apart + rotor_radius) / (2 * apart)
    of_rotor = _segment(depth * (apart + excess) / rotor_radius)
    of_wake = _segment(depth * (apart - excess) / wake_radius)
    return np.minimum((of_rotor + of_wake * (wake_radius / rotor_radius) ** 2) * (1 / math.pi), 1)


@inlined
def gaussian_overlap(distance: Lanes, sigma: Lanes, rotor_radius: Lanes, tolerance: float) -> Lanes:
    """Return the mean of exp(-r² / 2σ²) over a rotor whose hub is at the `distance` from the axis, within `tolerance`.

    With a = R² / 2σ² and b = distance² / 2σ², it is exp(-a - b) Σ aⁿ / (n + 1)! (1 + b + ... + bⁿ / n!) over n ≥ 0.
    """
    narrowness = 0.5 / sigma**2
    spread = rotor_radius**2 * narrowness
    shrink = _LARGEST_EXPONENT / np.maximum(spread, _LARGEST_EXPONENT)  # below 1 only for a wake far narrower than R
    a, far = spread * shrink, distance**2 * narrowness * shrink
    b = np.minimum(far, _LARGEST_EXPONENT)
    weight, term = np.exp(-0.5 * a) ** 2, np.exp(-0.5 * b) ** 2  # the exp of kernels gives nothing below 1e-15
    partial_sum, n = term, 1
    total = weight * partial_sum
    while np.any((weight > tolerance) | (a > n)):
        term = term * (b * (1 / n))
        partial_sum = partial_sum + term
        n += 1
        weight = weight * (a * (1 / n))
        total = total + weight * partial_sum
    return np.where(far > _LARGEST_EXPONENT, 0, total * shrink)
