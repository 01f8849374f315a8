"""The pieces that several built-in wake models share."""

from dataclasses import dataclass

import numpy as np

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.core.checks import check_float
from windopt_pymoo.wakes.base import WakeModel, WakePoint

USUAL_MOST_CT = 0.899
"""The Ct above which most models let the wake behind the rotor expand no further."""


@inlined
def momentum(ct: Lanes) -> Lanes:
    """Return 1 - sqrt(1 - Ct), the deficit of one-dimensional momentum theory."""
    return 1 - np.sqrt(np.maximum(1 - ct, 0))


@inlined
def expansion(ct: Lanes, most_ct: float) -> Lanes:
    """Return sqrt(β), the diameter of the expanded wake just behind the rotor, in rotor diameters."""
    return np.sqrt(0.5 + 0.5 / np.sqrt(1 - np.minimum(ct, most_ct)))


@inlined
def gaussian(at: WakePoint, sigma: Lanes) -> Lanes:
    """Return the deficit of a Gaussian wake whose standard deviation is `sigma` rotor diameters."""
    narrowness = 1 / sigma**2
    return momentum(at.ct * 0.125 * narrowness) * np.exp(-0.5 * at.r**2 * narrowness)


@dataclass(frozen=True)
class TurbulentWake(WakeModel):
    """The base of models whose formula divides by the ambient turbulence intensity."""

    uses_turbulence = True

    def check(self, turbulence_intensity: float, roughness: float | None) -> None:
        """Check that there is some turbulence, because the formula divides by it.

        Parameters
        ----------
        turbulence_intensity : float
            The ambient turbulence intensity, as a fraction.
        roughness : float or None
            The roughness length of the site in m, if it has one.

        Raises
        ------
        InputError
            If the turbulence intensity is below 0.001.
        """
        check_float(f"the turbulence_intensity of the {self.name} wake", turbulence_intensity, at_least=0.001)
        super().check(turbulence_intensity, roughness)
