"""A wake model's formula as the kernels use it: averaged over the receiving rotor, and with the ground's mirror."""

import math
import sys
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.errors import InputError
from windopt_pymoo.wakes.base import WakeModel, WakePoint
from windopt_pymoo.wakes.overlap import gaussian_overlap, overlap

POINT_ROTOR = 1e-6
"""The radius of a rotor that stands for a point, in diameters."""

_SIDE, _SLANT, _RISE = math.sqrt(2 / 3), math.sqrt(1 / 6), math.sqrt(1 / 2)  # the points of "cgi7", in rotor radii
_EDGE = math.exp(-2)  # a Gaussian's deficit at 2σ, as a fraction of that on its axis


class Offsets(NamedTuple):
    """Where the receiving hub is, in diameters of the source."""

    aside: Lanes  # crosswind from the wake's axis
    rise: Lanes  # above the axis
    above_image: Lanes  # above the axis of the wake's mirror image in the ground


Parameters = tuple[Lanes, ...]
AtRotor = Callable[[WakePoint, Offsets, Parameters], Lanes]
"""Gives the deficit that a rotor meets."""


class WakeFormula(NamedTuple):
    """All that decides the machine code of a wake."""

    deficit: Callable[..., Lanes]
    n_parameters: int
    thrust_factor: Callable[[Lanes], Lanes] | None
    wake_radius: Callable[..., Lanes] | None
    average: str  # "as_written", "point", "cgi7", or the profile that is averaged exactly: "gaussian" or "top_hat"
    has_ground_mirror: bool
    scales_by_receiver: bool

    @classmethod
    def of(cls, wake: WakeModel) -> "WakeFormula":
        """Return the formula of a pinned wake model. Raise an `InputError` if its rotor average makes no sense."""
        scales_by_receiver = wake.scales_by_receiver and not wake.superposition.startswith("rotor_")
        own = wake.deficit, len(wake.parameter_names()), wake.thrust_factor, wake.wake_radius
        return cls(*own, _average_of(wake), wake.has_ground_mirror, scales_by_receiver)

    @property
    def name(self) -> str:
        """A text that tells the kernels of different formulas apart."""
        parts = [getattr(each, "__qualname__", each) for each in self]
        return "_".join(map(str, parts))

    @property
    def needs_offsets(self) -> bool:
        """Whether the deficit at a rotor depends on more than the hub's distance from the axis."""
        return self.average == "cgi7" or self.has_ground_mirror

    def register(self) -> bool:
        """Make the functions callable from kernels. Return whether all are built in, so that kernels may be cached."""
        functions = self.deficit, self.thrust_factor, self.wake_radius
        return all([callable_from_kernels(each) for each in functions if each is not None])  # noqa: C419


def _average_of(wake: WakeModel) -> str:
    is_averaged = wake.wake_profile == "averaged"
    if wake.rotor_average == "hub" and is_averaged:
        return "point"
    if wake.rotor_average == "cgi7":
        return "cgi7"
    if wake.rotor_average != "overlap" or is_averaged:
        return "as_written"
    if wake.wake_profile not in ("gaussian", "top_hat") or wake.wake_radius is None:
        raise InputError(
            f"the rotor_average 'overlap' needs a top-hat or Gaussian wake with a known radius, and "
            f"{getattr(wake, 'name', type(wake).__name__)} is none. Use 'cgi7', which suits any wake"
        )
    return wake.wake_profile


@cache
def callable_from_kernels(formula: Callable[..., Lanes]) -> bool:
    """Register a wake formula with numba. Return whether it is built in, so that its kernels may be cached."""
    inlined(formula)
    module = sys.modules.get(formula.__module__) if formula.__module__.startswith("windopt_pymoo.") else None
    return module is not None and getattr(formula, "__globals__", None) is vars(module)


@inlined
def _at_radius(at: WakePoint, r: Lanes) -> WakePoint:
    """Return the point of the flow that is as far downwind as `at`, and at `r` from the axis."""
    return WakePoint(at.s, r, at.rotor * 0 + POINT_ROTOR, at.ct, at.ti)


@cache
def deficit_at_rotor(formula: WakeFormula, tolerance: float) -> AtRotor:
    """Return the function for a formula. It serves NumPy arrays, and kernels once the formula is registered."""
    averaged = _averaged(formula, tolerance)
    if not formula.has_ground_mirror:
        return averaged

    @inlined
    def mirrored(at: WakePoint, offsets: Offsets, parameters: Parameters) -> Lanes:
        aside, _, above_image = offsets
        image = WakePoint(at.s, np.sqrt(aside * aside + above_image * above_image), at.rotor, at.ct, at.ti)
        direct = averaged(at, offsets, parameters)
        reflected = averaged(image, Offsets(aside, above_image, above_image), parameters)
        return np.sqrt(direct * direct + reflected * reflected)

    return mirrored


def _averaged(formula: WakeFormula, tolerance: float) -> AtRotor:
    deficit, radius = formula.deficit, formula.wake_radius or formula.deficit

    def as_written(at: WakePoint, offsets: Offsets, parameters: Parameters) -> Lanes:
        return deficit(at, *parameters)

    def point(at: WakePoint, offsets: Offsets, parameters: Parameters) -> Lanes:
        return deficit(_at_radius(at, at.r), *parameters)

    @inlined
    def off_hub(at: WakePoint, offsets: Offsets, parameters: Parameters, aside: float, rise: float) -> Lanes:
        r = np.sqrt((offsets.aside + aside * at.rotor) ** 2 + (offsets.rise + rise * at.rotor) ** 2)
        return deficit(_at_radius(at, r), *parameters)

    def cgi7(at: WakePoint, offsets: Offsets, parameters: Parameters) -> Lanes:
        total = 2 * off_hub(at, offsets, parameters, 0.0, 0.0)
        for side in (-1.0, 1.0):
            total = total + off_hub(at, offsets, parameters, side * _SIDE, 0.0)
            total = total + off_hub(at, offsets, parameters, side * _SLANT, _RISE)
            total = total + off_hub(at, offsets, parameters, side * _SLANT, -_RISE)
        return total * 0.125

    def gaussian(at: WakePoint, offsets: Offsets, parameters: Parameters) -> Lanes:
        on_axis = deficit(_at_radius(at, at.r * 0), *parameters)
        return on_axis * gaussian_overlap(at.r, 0.5 * radius(at, *parameters), at.rotor, tolerance)

    def top_hat(at: WakePoint, offsets: Offsets, parameters: Parameters) -> Lanes:
        return deficit(_at_radius(at, at.r * 0), *parameters) * overlap(at.r, radius(at, *parameters), at.rotor)

    return inlined({each.__name__: each for each in (as_written, point, cgi7, gaussian, top_hat)}[formula.average])


@cache
def share_in_wake(formula: WakeFormula) -> Callable[[WakePoint, Parameters], Lanes]:
    """Return a function that gives the fraction of a rotor within the wake's radius."""
    deficit, radius = formula.deficit, formula.wake_radius

    def by_radius(at: WakePoint, parameters: Parameters) -> Lanes:
        edge = radius(at, *parameters) + at.ct * 0  # type: ignore[misc]
        if np.any(at.r < edge + at.rotor):
            return overlap(at.r, edge, at.rotor)
        return edge * 0

    def by_depth(at: WakePoint, parameters: Parameters) -> Lanes:
        on_axis = deficit(_at_radius(at, at.r * 0), *parameters) + at.ct * 0
        return np.where(deficit(_at_radius(at, at.r), *parameters) > _EDGE * on_axis, 1, 0)

    return inlined(by_depth if radius is None else by_radius)
