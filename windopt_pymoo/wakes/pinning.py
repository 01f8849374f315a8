"""Pins a user's wake model: freezes the values that its formula reads, and checks its `thrust_factor`."""

import copy

import numpy as np

from windopt_pymoo.compiled.snapshot import changed_names, snapshot
from windopt_pymoo.core.checks import Floats, set_frozen
from windopt_pymoo.errors import note
from windopt_pymoo.wakes.base import FORMULAS, WakeModel, WakePoint

# Where a formula is sampled: [Ct, distance downwind, distance aside], with lengths in diameters.
_CT, _S, _R = np.meshgrid(np.linspace(0.02, 1, 50), [0.5, 2, 5, 12, 40], [0, 0.4, 0.9, 2], indexing="ij")


def pinned(wake: WakeModel, parameters: tuple[float, ...], turbulence: float) -> WakeModel:
    """Return a copy of `wake` whose formula keeps the values that it reads now. A built-in model needs no copy.

    Parameters
    ----------
    wake
        The model as the user gave it.
    parameters, turbulence
        Typical arguments of the formula, at which it is sampled.
    """
    if type(wake).__module__.startswith("windopt_pymoo.") or wake._is_pinned:
        return wake

    fixed = copy.copy(wake)
    set_frozen(fixed, **{name: getattr(wake, name) and snapshot(getattr(wake, name)) for name in FORMULAS})
    set_frozen(fixed, _is_pinned=True, _as_written=wake.deficit)
    deficits = _sample(fixed, parameters, turbulence)
    if fixed.thrust_factor is not None and not _is_proportional(deficits, fixed.thrust_factor(_CT)):
        note(f"the deficit of {type(wake).__name__} is not proportional to its thrust_factor, so that is not used")
        set_frozen(fixed, thrust_factor=None)
    in_other_air = _sample(fixed, parameters, 0.5 * turbulence + 0.15)
    set_frozen(fixed, uses_turbulence=not np.array_equal(deficits, in_other_air, equal_nan=True))
    if not np.array_equal(deficits, _sample(fixed, parameters, turbulence, rotor=0.3), equal_nan=True):
        set_frozen(fixed, wake_profile="averaged")
    return fixed


def changes_since_pinning(wake: WakeModel) -> list[str]:
    """Return the names that a `pinned` model's formula reads and whose values have changed since."""
    as_written = vars(wake).get("_as_written")
    return [] if as_written is None else changed_names(wake.deficit, as_written)


def _sample(wake: WakeModel, parameters: tuple[float, ...], turbulence: float, rotor: float = 0.5) -> Floats:
    at = WakePoint(_S, _R, np.full(_S.shape, rotor), _CT, np.full(_S.shape, turbulence))
    with np.errstate(all="ignore"):
        return np.broadcast_to(wake.deficit(at, *parameters), _S.shape)


def _is_proportional(deficits: Floats, factors: Floats) -> bool:
    """Return whether the sampled deficits are proportional to the thrust factors along the Ct axis."""
    middle = len(_CT) // 2
    with np.errstate(all="ignore"):
        ratios = np.broadcast_to(factors, _CT.shape) / np.broadcast_to(factors, _CT.shape)[middle]
        return bool(np.allclose(deficits, deficits[middle] * ratios, rtol=1e-6, atol=1e-9))
