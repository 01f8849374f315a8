"""The wake models that industry uses, whose growth follows the turbulence. The formulas follow PyWake 2.6.20."""

import math
from dataclasses import dataclass, field

import numpy as np

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanemath import fit_polynomial
from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.errors import InputError
from windopt_pymoo.wakes.base import WakeModel, WakePoint
from windopt_pymoo.wakes.shapes import USUAL_MOST_CT, TurbulentWake, expansion, gaussian

# 1 / Γ(1 + x) for x from 0 to 1.
_R0, _R1, _R2, _R3, _R4, _R5, _R6, _R7 = fit_polynomial(np.vectorize(lambda x: 1 / math.gamma(1 + x)), 0, 1, 7)
_LEAST_BLONDEL_TURBULENCE = 0.018


@inlined
def _turbopark_radius(at: WakePoint) -> Lanes:
    a, b = 1.5 * at.ti, 0.8 * at.ti / np.sqrt(at.ct)
    t = a + b * at.s
    p, q = np.sqrt(1 + t * t), np.sqrt(1 + a * a)
    growth = (0.04 * at.ti / b) * (p - q - np.log((p + 1) * (a / (q + 1)) / t))
    return 2 * (0.25 * expansion(at.ct, 0.96) + growth)


@inlined
def _niayifar_radius(at: WakePoint) -> Lanes:
    return 2 * ((0.3837 * at.ti + 0.003678) * at.s + 0.2 * expansion(at.ct, USUAL_MOST_CT))


@inlined
def _blondel2020_radius(at: WakePoint) -> Lanes:
    return 2 * ((0.17 * at.ti + 0.005) * at.s + 0.2 * expansion(at.ct, 0.999))


@inlined
def _blondel2023_radius(at: WakePoint) -> Lanes:
    return 2 * ((0.28 * at.ti + 0.01) * at.s + 0.1 * (1 + at.ct) * expansion(at.ct, 0.999))


@inlined
def _super_gaussian(at: WakePoint, sigma: Lanes, order: Lanes) -> Lanes:
    """Return the deficit of a wake with the profile exp(-r ** order / 2σ²). An order of 2 is a Gaussian."""
    x = 2 / order
    per_gamma = _R0 + x * (_R1 + x * (_R2 + x * (_R3 + x * (_R4 + x * (_R5 + x * (_R6 + x * _R7))))))
    deepest = np.exp((x - 1) * math.log(2))
    thrust = 0.125 * at.ct * per_gamma * sigma ** (-2 * x)
    on_axis = deepest - np.sqrt(np.maximum(deepest * deepest - thrust, 0))
    return on_axis * np.exp(-0.5 * at.r**order / sigma**2)


@dataclass(frozen=True)
class TurbOPark(TurbulentWake):
    """Ørsted's Gaussian TurbOPark wake [1]_, which is made for large offshore farms and clusters of them.

    The wake's own turbulence decays downwind, so the wake grows ever more slowly and reaches for tens of km. The ground
    acts as a mirror.

    Parameters
    ----------
    superposition, rotor_average, added_turbulence, blockage : str, optional
        These are as in `WakeModel`. The defaults are "squared", "overlap", no added turbulence, and no blockage.

    References
    ----------
    .. [1] Pedersen, Svensson, Poulsen and Nygaard (2022), "Turbulence Optimized Park model with Gaussian wake
       profile". :doi:`10.1088/1742-6596/2265/2/022063`
    """

    name = "turbopark"
    wake_radius = staticmethod(_turbopark_radius)
    wake_profile = "gaussian"
    has_ground_mirror = True
    scales_by_receiver = True

    rotor_average: str | None = field(default="overlap", kw_only=True)

    @staticmethod
    def deficit(at: WakePoint) -> Lanes:
        """Return the Gaussian deficit at a point, without the ground's mirror.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        return gaussian(at, 0.5 * _turbopark_radius(at))


@dataclass(frozen=True)
class _WithLocalTurbulence(WakeModel):
    """The base of the models whose wake grows with the turbulence at its source, the wakes upwind of it included."""

    uses_turbulence = True

    superposition: str = field(default="rotor_linear", kw_only=True)
    added_turbulence: str | None = field(default="crespo", kw_only=True)


@dataclass(frozen=True)
class Niayifar(_WithLocalTurbulence):
    """The Gaussian wake of Niayifar and Porté-Agel [1]_.

    It is the wake of `Bastankhah` with k = 0.3837 I + 0.003678, where I is the turbulence intensity at the source.

    Parameters
    ----------
    superposition, rotor_average, added_turbulence, blockage : str, optional
        These are as in `WakeModel`. The defaults are "rotor_linear", "overlap", "crespo", and no blockage.

    References
    ----------
    .. [1] Niayifar and Porté-Agel (2016), "Analytical modeling of wind farms: a new approach for power prediction".
       :doi:`10.3390/en9090741`
    """

    name = "niayifar"
    wake_radius = staticmethod(_niayifar_radius)
    wake_profile = "gaussian"

    rotor_average: str | None = field(default="overlap", kw_only=True)

    @staticmethod
    def deficit(at: WakePoint) -> Lanes:
        """Return the Gaussian deficit at a point.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        return gaussian(at, 0.5 * _niayifar_radius(at))


@dataclass(frozen=True)
class Blondel2020(_WithLocalTurbulence):
    """The super-Gaussian wake of Blondel and Cathelain [1]_: a top hat behind the rotor, and rounder downwind.

    Parameters
    ----------
    superposition, rotor_average, added_turbulence, blockage : str, optional
        These are as in `WakeModel`. The defaults are "rotor_linear", "hub", "crespo", and no blockage.

    References
    ----------
    .. [1] Blondel and Cathelain (2020), "An alternative form of the super-Gaussian wind turbine wake model".
       :doi:`10.5194/wes-5-1225-2020`
    """

    name = "blondel2020"
    wake_radius = staticmethod(_blondel2020_radius)

    @staticmethod
    def deficit(at: WakePoint) -> Lanes:
        """Return the super-Gaussian deficit at a point.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        return _super_gaussian(at, 0.5 * _blondel2020_radius(at), 2.41 + 3.11 * np.exp(-0.68 * at.s))


@dataclass(frozen=True)
class Blondel2023(_WithLocalTurbulence):
    """The super-Gaussian wake as Blondel [1]_ calibrated it anew. Its profile also depends on Ct and the turbulence.

    Parameters
    ----------
    superposition, rotor_average, added_turbulence, blockage : str, optional
        These are as in `WakeModel`. The defaults are "rotor_linear", "hub", "crespo", and no blockage.

    References
    ----------
    .. [1] Blondel (2023), "Brief communication: A momentum-conserving superposition method applied to the
       super-Gaussian wind turbine wake model". :doi:`10.5194/wes-8-141-2023`
    """

    name = "blondel2023"
    wake_radius = staticmethod(_blondel2023_radius)

    @staticmethod
    def deficit(at: WakePoint) -> Lanes:
        """Return the super-Gaussian deficit at a point.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        flatness = 10.7286 + at.ct * (-8.9691 + at.ct * (8.5939 - 8.2635 * at.ct))
        order = 2 + flatness * np.exp((1.68 * np.exp(-25.98 * at.ti) - 1.06) * at.s)
        return _super_gaussian(at, 0.5 * _blondel2023_radius(at), order)

    def check(self, turbulence_intensity: float, roughness: float | None) -> None:
        """Refuse a turbulence intensity below 0.018.

        Parameters
        ----------
        turbulence_intensity, roughness
            These are as in `WakeModel.check`.
        """
        if turbulence_intensity < _LEAST_BLONDEL_TURBULENCE:
            raise InputError(
                f"a turbulence_intensity of {turbulence_intensity:g} is too low for the blondel2023 wake, whose "
                f"profile would sharpen downwind. It needs {_LEAST_BLONDEL_TURBULENCE} or more"
            )
