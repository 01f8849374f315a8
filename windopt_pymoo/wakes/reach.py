"""Finds the width of a wake from its formula, so that the solver can skip most pairs of turbines."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.errors import InputError
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.formula import POINT_ROTOR, WakeFormula

NEGLIGIBLE = 1e-7
"""A deficit below this is left out. It is the rounding of a float32 speed."""

SMALLEST_CT = 1e-6
"""The least Ct that a model is asked about, so that none has to guard against 0."""

_TYPICAL_DISTANCE = 25.0  # in diameters; the cone is made narrowest at this distance


@lru_cache(maxsize=4096)
def wake_cone(
    deficit: Callable[..., Lanes],
    parameters: tuple[float, ...],
    ct_range: tuple[float, float],
    rotor: float,
    ti: float,
    negligible: float = NEGLIGIBLE,
) -> tuple[float, float]:
    """Return (a, b) such that the deficit is negligible beyond r = a + b s, for any Ct in `ct_range`.

    Lengths are in diameters. `rotor` is the radius of the largest receiving rotor. The wake is taken to be one
    piece around its axis, which may have a hollow centre.
    """
    low, high = (max(ct, SMALLEST_CT) for ct in ct_range)
    cts = np.unique([*np.geomspace(low, high, 12), *np.linspace(low, high, 12)])
    s, ct = np.meshgrid(np.geomspace(1e-2, 5e3, 48), cts, indexing="ij")

    def matters(r: Lanes) -> Lanes:
        with np.errstate(all="ignore"):
            value = deficit(WakePoint(s, r, rotor, ct, ti), *parameters) + 0 * r
        if np.isnan(value).any():
            where = np.unravel_index(np.argmax(np.isnan(value)), value.shape)[-2:]
            raise InputError(f"the wake model gives NaN at s = {s[where]:.3g} and Ct = {ct[where]:.3g}")
        return value > negligible

    radii = 2.0 ** np.arange(-4, 16)[:, None, None]
    inner = np.where(matters(radii + 0 * s), radii, 0).max(axis=0)
    outer = np.maximum(2 * inner, radii.min())
    for _ in range(8):
        middle = (inner + outer) / 2
        found = matters(middle)
        inner, outer = np.where(found, middle, inner), np.where(found, outer, middle)

    distance, width = s[:, 0], 1.02 * outer.max(axis=1)  # the margin covers what lies between the samples
    slopes = np.maximum(np.append(np.diff(width) / np.diff(distance), 0), 0)
    starts = (width - slopes[:, None] * distance).max(axis=1)
    best = np.argmin(starts + slopes * _TYPICAL_DISTANCE)
    return float(starts[best] + slopes[best] * distance[0]), float(slopes[best])


def cone_of(
    formula: WakeFormula,
    parameters: tuple[float, ...],
    ct_range: tuple[float, float],
    rotor: float,
    ti: float,
    negligible: float = NEGLIGIBLE,
) -> tuple[float, float]:
    """Return the `wake_cone` of a formula with its rotor average. A mirror image is never nearer than the wake."""
    if formula.average == "as_written":
        return wake_cone(formula.deficit, parameters, ct_range, rotor, ti, negligible)
    start, growth = wake_cone(formula.deficit, parameters, ct_range, POINT_ROTOR, ti, negligible)
    return (start if formula.average == "point" else start + rotor), growth
