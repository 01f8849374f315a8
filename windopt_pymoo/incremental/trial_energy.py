"""The one step of a move that depends on the wake model: the wakes to and from the turbine that is being tried.

It is a small kernel for each wake model, which the chain calls by its address. So all models share the chain's kernel.
"""

from collections.abc import Sequence
from functools import cache
from typing import cast

import numba
import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.addresses import address_of, caller_returning
from windopt_pymoo.compiled.jit import Kernel, inlined, kernel
from windopt_pymoo.compiled.lanes import Lanes, load_each, signed
from windopt_pymoo.incremental.surrogate import PARAMETERS, Surrogate
from windopt_pymoo.incremental.wake_updates import WakeState, cast_wakes, find_windows
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.formula import Offsets, WakeFormula, deficit_at_rotor

Addresses = NDArray[np.int64]
"""[wake model]: the address of its kernel. `Surrogate.formula` is an index into these."""

_SERIES_TOLERANCE = 1e-2  # of the last term in the mean of a Gaussian over a rotor
_call = caller_returning(numba.types.Tuple((numba.int64, numba.float64)))


@inlined
def trial_energy(
    addresses: Addresses, surrogate: Surrogate, wakes: WakeState, used: int, x: float, y: float, variant: int
) -> tuple[int, float]:
    """Compute the wakes to and from a turbine at (x, y). Return the number of windows, and its AEP in MWh."""
    arguments = surrogate, wakes, signed(used), np.float64(x), np.float64(y), signed(variant)
    return _call(addresses[surrogate.formula], arguments)


def addresses_of(models: Sequence[WakeFormula]) -> Addresses:
    """Return what `trial_energy` needs for some wake models."""
    return np.array([address_of(energy_kernel(model)) for model in models], dtype=np.int64)


@cache
def energy_kernel(model: WakeFormula) -> Kernel:
    """Return the kernel that `trial_energy` calls for one wake model."""
    is_built_in, at_rotor = model.register(), deficit_at_rotor(model, _SERIES_TOLERANCE)
    n_parameters, by_receiver = model.n_parameters, model.scales_by_receiver

    @inlined
    def formula(at: WakePoint, offsets: Offsets, variants: NDArray[np.float32], row: int) -> Lanes:
        return at_rotor(at, offsets, load_each(variants, row + PARAMETERS, n_parameters))

    def energy(
        surrogate: Surrogate, wakes: WakeState, used: int, x: float, y: float, variant: int
    ) -> tuple[int, float]:
        windows = find_windows(surrogate, wakes, used, x, y)
        return windows, surrogate.gross[variant] - cast_wakes(
            formula, by_receiver, surrogate, wakes, windows, x, y, variant
        )

    compiled = cast(Kernel, kernel(energy, model.name, on_disk=is_built_in))
    compiled.made_by = energy_kernel, (model,)
    return compiled
