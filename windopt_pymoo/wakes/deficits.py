"""The wake models of the source publications. docs/wakes.md lists their equations and sources."""

import math
from dataclasses import dataclass, field

import numpy as np

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.compiled.lanes import Lanes
from windopt_pymoo.core.checks import check_float
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.wakes.base import WakeModel, WakePoint
from windopt_pymoo.wakes.overlap import overlap
from windopt_pymoo.wakes.shapes import USUAL_MOST_CT, TurbulentWake, expansion, gaussian, momentum

_ONSHORE_GROWTH = 0.075  # WAsP's default on land


@inlined
def _jensen_radius(at: WakePoint, k: Lanes) -> Lanes:
    return 0.5 + k * at.s


@inlined
def _mosetti_radius(at: WakePoint, k: Lanes) -> Lanes:
    return 0.5 * expansion(at.ct, USUAL_MOST_CT) + k * at.s


@inlined
def _frandsen_radius(at: WakePoint, k: Lanes) -> Lanes:
    return expansion(at.ct, USUAL_MOST_CT) * (0.5 + k * at.s)


@inlined
def _bastankhah_radius(at: WakePoint, k: Lanes) -> Lanes:
    return 2 * (k * at.s + 0.2 * expansion(at.ct, USUAL_MOST_CT))


@inlined
def _iea37_radius(at: WakePoint) -> Lanes:
    return 2 * (0.0324555 * at.s + 0.125**0.5)


@inlined
def _larsen_radius(at: WakePoint) -> Lanes:
    start, growth = _larsen_shape(np.minimum(at.ct, 0.96), at.ti)
    return start * np.cbrt(1 + at.s * growth)


@inlined
def _ishihara_radius(at: WakePoint) -> Lanes:
    return 2 * (0.11 * at.ct**1.07 * at.ti**0.2 * at.s + 0.23 * at.ct**-0.25 * at.ti**0.17)


@inlined
def _zhang_radius(at: WakePoint, k: Lanes) -> Lanes:
    added = (0.29 / at.ti / np.cbrt(at.s)) ** 2 * momentum(at.ct)  # (J / I)²
    return 0.5 + k * at.s * np.sqrt(1 + added)


@dataclass(frozen=True)
class _LinearGrowth(WakeModel):
    """The base of models whose expansion k, in m of radius per m downwind, can be derived from the roughness."""

    k: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.k is not None:
            check_float("k", self.k, at_least=0, at_most=1)

    def parameters(self, hub_height: float, roughness: float | None) -> tuple[float, ...]:
        """Return the arguments that `deficit` takes after `at`, with the default of `k` filled in.

        Parameters
        ----------
        hub_height : float
            The hub height of the turbine that makes the wake, in m.
        roughness : float or None
            The roughness length of the site in m, if it has one.

        Returns
        -------
        tuple of float
            The values, in the order of `parameter_names`.
        """
        growth = self._growth(hub_height, roughness)
        if type(self).parameters is not _LinearGrowth.parameters:  # the override adds its own fields to k
            return (growth,)
        return tuple(
            growth if name == "k" else check_float(name, getattr(self, name)) for name in self.parameter_names()
        )

    def _growth(self, hub_height: float, roughness: float | None) -> float:
        if self.k is not None:
            return self.k
        if roughness is None:
            return _ONSHORE_GROWTH
        return 0.5 / math.log(check_float("hub_height", hub_height, above=2 * roughness) / roughness)

    def check(self, turbulence_intensity: float, roughness: float | None) -> None:
        """Give a note if there is neither a `k` nor a roughness from which to derive it.

        Parameters
        ----------
        turbulence_intensity : float
            The ambient turbulence intensity, as a fraction.
        roughness : float or None
            The roughness length of the site in m, if it has one.
        """
        if self.k is None and roughness is None:
            note(f"the wake has no k and the site no roughness: using k = {_ONSHORE_GROWTH}, usual on land")


@dataclass(frozen=True)
class Jensen(_LinearGrowth):
    """The top-hat wake of Jensen [1]_, with the sum of squares of Katic et al. [2]_.

    At s diameters downwind, the wake's radius is 1/2 + k s diameters and its deficit is (1 - sqrt(1 - Ct)) / (1 + 2 k
    s)². The deficit is multiplied by the fraction of the receiving rotor that is inside the wake.

    Parameters
    ----------
    k : float, optional
        The wake expansion coefficient, in m of radius per m downwind, from 0 to 1. The default is 0.5 / ln(hub height /
        roughness). On a site without a roughness it is 0.075, WAsP's default on land, and a note says so.
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Jensen (1983), "A note on wind generator interaction", Risø-M-2411.
    .. [2] Katic, Højstrup and Jensen (1986), "A simple model for cluster efficiency".

    Examples
    --------
    Ten diameters downwind, this wake is twice as wide as the rotor, so its deficit has fallen from 1/2 to 1/8.

    >>> at = wo.WakePoint(s=10, r=0, rotor=0.5, ct=0.75, ti=0.1)
    >>> round(float(wo.Jensen.deficit(at, k=0.05)), 4)
    0.125
    """

    name = "jensen"
    wake_radius = staticmethod(_jensen_radius)
    wake_profile = "averaged"
    thrust_factor = staticmethod(momentum)

    @staticmethod
    def deficit(at: WakePoint, k: Lanes) -> Lanes:
        """Return the top-hat deficit, averaged over the receiving rotor.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.
        k : float or ndarray
            The wake expansion coefficient, in m per m downwind.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        radius = _jensen_radius(at, k)
        return momentum(at.ct) * (overlap(at.r, radius, at.rotor) * 0.25 / radius**2)


@dataclass(frozen=True)
class Park2(_LinearGrowth):
    """The Park2 model of WAsP [1]_.

    A single wake is that of `Jensen`. Wakes add up linearly, and each is scaled by the waked speed of its source.

    Parameters
    ----------
    k : float, optional
        The wake expansion coefficient, in m of radius per m downwind, from 0 to 1. The default is 0.5 / ln(hub height /
        roughness). On a site without a roughness it is 0.075, WAsP's default on land, and a note says so.
    superposition : str, default "rotor_linear"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Rathmann et al. (2018), "Validation of the revised WAsP Park model".
    """

    name = "park2"
    wake_radius = staticmethod(_jensen_radius)
    wake_profile = "averaged"
    thrust_factor = staticmethod(momentum)
    deficit = staticmethod(Jensen.deficit)
    superposition: str = field(default="rotor_linear", kw_only=True)


@dataclass(frozen=True)
class Mosetti(_LinearGrowth):
    """The top-hat wake of Mosetti et al. [1]_.

    The wake starts at the expanded radius behind the rotor, and is evaluated at the hub of the receiving turbine, with
    no partial overlap. Ct is capped at 0.899.

    Parameters
    ----------
    k : float, optional
        The wake expansion coefficient, in m of radius per m downwind, from 0 to 1. The default is 0.5 / ln(hub height /
        roughness). On a site without a roughness it is 0.075, WAsP's default on land, and a note says so.
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Mosetti, Poloni and Diviacco (1994), "Optimization of wind turbine positioning in large windfarms by means of
       a genetic algorithm".
    """

    name = "mosetti"
    wake_radius = staticmethod(_mosetti_radius)
    wake_profile = "top_hat"

    @staticmethod
    def deficit(at: WakePoint, k: Lanes) -> Lanes:
        """Return the top-hat deficit at the hub of the receiving turbine.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.
        k : float or ndarray
            The wake expansion coefficient, in m per m downwind.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        start = 0.5 * expansion(at.ct, USUAL_MOST_CT)
        radius = _mosetti_radius(at, k)
        return np.where(at.r < radius, momentum(np.minimum(at.ct, USUAL_MOST_CT)) * (start / radius) ** 2, 0)


@dataclass(frozen=True)
class Frandsen(_LinearGrowth):
    """The momentum-conserving top-hat wake of Frandsen et al. [1]_, with linear expansion.

    At s diameters downwind, the wake's radius is sqrt(β) (1/2 + k s) diameters, where β is the area of the expanded
    wake just behind the rotor divided by the rotor's area. The deficit is multiplied by the fraction of the receiving
    rotor that is inside the wake.

    Parameters
    ----------
    k : float, optional
        The wake expansion coefficient, from 0 to 1. Its default is the same as in `Jensen`.
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Frandsen et al. (2006), "Analytical modelling of wind speed deficit in large offshore wind farms".
    """

    name = "frandsen"
    wake_radius = staticmethod(_frandsen_radius)
    wake_profile = "averaged"

    @staticmethod
    def deficit(at: WakePoint, k: Lanes) -> Lanes:
        """Return the momentum-conserving deficit, averaged over the receiving rotor.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.
        k : float or ndarray
            The wake expansion coefficient, in m per m downwind.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        radius = _frandsen_radius(at, k)
        return 0.5 * momentum(0.5 * at.ct / radius**2) * overlap(at.r, radius, at.rotor)


@dataclass(frozen=True)
class Serrano(_LinearGrowth):
    """The variant of the `Frandsen` wake that Serrano González [1]_ uses.

    The wake has no initial expansion, and the overlap with the receiving rotor weights the squared deficit.

    Parameters
    ----------
    k : float, optional
        The wake expansion coefficient, in m of radius per m downwind, from 0 to 1. The default is 0.5 / ln(hub height /
        roughness). On a site without a roughness it is 0.075, WAsP's default on land, and a note says so.
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla.
    """

    name = "serrano"
    wake_radius = staticmethod(_jensen_radius)
    wake_profile = "averaged"

    @staticmethod
    def deficit(at: WakePoint, k: Lanes) -> Lanes:
        """Return the momentum-conserving deficit, as a root mean square over the receiving rotor.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.
        k : float or ndarray
            The wake expansion coefficient, in m per m downwind.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        radius = _jensen_radius(at, k)
        return momentum(at.ct * (0.5 / radius**2)) * (0.5 * np.sqrt(overlap(at.r, radius, at.rotor)))


@dataclass(frozen=True)
class Bastankhah(WakeModel):
    """The Gaussian wake of Bastankhah and Porté-Agel [1]_, which is the default of a `FarmModel`.

    At s diameters downwind and r diameters from the axis, the deficit is (1 - sqrt(1 - Ct / 8σ²)) exp(-r² / 2σ²). The
    width is σ = k s + 0.2 sqrt(β), with β as in `Frandsen`. The wake is evaluated at the hub of the receiving turbine.

    Parameters
    ----------
    k : float, default 0.0324555
        The growth of σ, in m per m downwind, from 0 to 1. The default is that of IEA Wind Task 37, for a turbulence
        intensity of 7.5%.
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Bastankhah and Porté-Agel (2014), "A new analytical model for wind-turbine wakes".
    """

    name = "bastankhah"
    wake_radius = staticmethod(_bastankhah_radius)
    wake_profile = "gaussian"
    k: float = 0.0324555

    def __post_init__(self) -> None:
        super().__post_init__()
        check_float("k", self.k, at_least=0, at_most=1)

    @staticmethod
    def deficit(at: WakePoint, k: Lanes) -> Lanes:
        """Return the Gaussian deficit at the hub of the receiving turbine.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.
        k : float or ndarray
            The wake expansion coefficient, in m per m downwind.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        return gaussian(at, 0.5 * _bastankhah_radius(at, k))


@dataclass(frozen=True)
class IEA37(WakeModel):
    """The simplified Gaussian wake of the IEA Wind Task 37 case studies [1]_.

    It is the wake of `Bastankhah` with the width σ = 0.0324555 s + 1 / sqrt(8), which does not depend on Ct.

    Parameters
    ----------
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Baker et al. (2019), "Best practices for wake model and optimization algorithm selection in wind farm layout
       optimization".
    """

    name = "iea37"
    wake_radius = staticmethod(_iea37_radius)
    wake_profile = "gaussian"

    @staticmethod
    def deficit(at: WakePoint) -> Lanes:
        """Return the Gaussian deficit at the hub of the receiving turbine.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        return gaussian(at, 0.5 * _iea37_radius(at))


@inlined
def _larsen_shape(ct: Lanes, ti: Lanes) -> tuple[Lanes, Lanes]:
    """Return the wake's radius at the rotor, and 1 / x0, from the empirical radius 9.6 diameters downwind."""
    start = 0.5 * np.sqrt(0.5 + 0.5 / np.sqrt(1 - ct))
    far = 0.435449861 * (15.6298 * ti + 1) * np.exp((0.797853685 * ct - 0.124807893) * ct + 0.136821858)
    return start, ((far / start) ** 3 - 1) * (1 / 9.6)


@dataclass(frozen=True)
class Larsen(WakeModel):
    """The wake of G. C. Larsen [1]_, a first-order solution of the thin shear layer equations.

    Its width depends on Ct, which is capped at 0.96, and on the wind's turbulence intensity. It is evaluated at the hub
    of the receiving turbine.

    Parameters
    ----------
    superposition : str, default "linear"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Larsen (2009), "A simple stationary semi-analytical wake model", Risø-R-1713.
    """

    name = "larsen"
    wake_radius = staticmethod(_larsen_radius)
    uses_turbulence = True
    superposition: str = field(default="linear", kw_only=True)

    @staticmethod
    def deficit(at: WakePoint) -> Lanes:
        """Return Larsen's first-order deficit at the hub of the receiving turbine.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        ct = np.minimum(at.ct, 0.96)
        narrowness = 1 / _larsen_radius(at)
        out = np.minimum(at.r * narrowness, 1)
        return (35 / 72) * ct * (narrowness * (1 - out * np.sqrt(out))) ** 2

    def check(self, turbulence_intensity: float, roughness: float | None) -> None:
        """Check that the turbulence is high enough for the wake to widen downwind.

        Parameters
        ----------
        turbulence_intensity : float
            The ambient turbulence intensity, as a fraction.
        roughness : float or None
            The roughness length of the site in m, if it has one.

        Raises
        ------
        InputError
            If the wake would narrow. A turbulence intensity of 0.005 is enough.
        """
        if _larsen_shape(np.linspace(0, 0.96, 961), turbulence_intensity)[1].min() <= 0:
            raise InputError(
                f"a turbulence_intensity of {turbulence_intensity:g} is too low for the larsen wake, "
                "which would narrow downwind. It needs 0.005 or more"
            )


@dataclass(frozen=True)
class Ishihara(TurbulentWake):
    """The Gaussian wake of Ishihara and Qian [1]_.

    Its width and depth are fitted to simulations over a range of Ct and of turbulence intensity, which must be at least
    0.001. It is evaluated at the hub of the receiving turbine.

    Parameters
    ----------
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Ishihara and Qian (2018), "A new Gaussian-based analytical wake model for wind turbines considering ambient
       turbulence intensities and thrust coefficient effects".
    """

    name = "ishihara"
    wake_radius = staticmethod(_ishihara_radius)
    wake_profile = "gaussian"

    @staticmethod
    def deficit(at: WakePoint) -> Lanes:
        """Return the Gaussian deficit at the hub of the receiving turbine.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        ct, ti = at.ct, at.ti
        sigma = 0.5 * _ishihara_radius(at)
        a, b, c = 0.93 * ct**-0.75 * ti**0.17, 0.42 * ct**0.6 * ti**0.2, 0.15 * ct**-0.25 * ti**-0.7
        return np.exp(-0.5 * (at.r / sigma) ** 2) / (a + b * at.s + c * (1 / (1 + at.s) ** 2)) ** 2


@dataclass(frozen=True)
class Zhang(TurbulentWake, _LinearGrowth):
    """The cosine-shaped wake of Zhang et al. [1]_, which is widened by its own turbulence.

    At s diameters downwind, the wake's radius is 1/2 + k s sqrt(I² + J²) / I diameters. I is the ambient turbulence
    intensity, which must be at least 0.001. For the added turbulence, this package uses J = 0.29 s^(-1/3) sqrt(1 -
    sqrt(1 - Ct)), from eq. 3.21 of Romero Barrera (2023). The wake is evaluated at the hub of the receiving turbine.

    Parameters
    ----------
    k : float, optional
        The wake expansion coefficient without added turbulence, from 0 to 1. Its default is the same as in `Jensen`.
    superposition : str, default "squared"
        The rule by which several wakes add up. `WakeModel` lists the rules.

    References
    ----------
    .. [1] Zhang, Huang and Sun (2020), "A novel analytical wake model with a cosine-shaped velocity deficit".
    """

    name = "zhang"
    wake_radius = staticmethod(_zhang_radius)

    @staticmethod
    def deficit(at: WakePoint, k: Lanes) -> Lanes:
        """Return the cosine-shaped deficit at the hub of the receiving turbine.

        Parameters
        ----------
        at : WakePoint
            The points in the wake, with the thrust coefficient and the turbulence.
        k : float or ndarray
            The wake expansion coefficient, in m per m downwind.

        Returns
        -------
        ndarray
            The fraction of the wind speed that is lost at each point.
        """
        narrowness = 1 / _zhang_radius(at, k)
        scale = 3 * math.pi**2 - 16
        p = (math.pi**2 - 4) / scale
        depth = p * momentum(at.ct * (math.pi**2 / (4 * scale * p * p)) * narrowness**2)
        out = at.r * narrowness
        return np.where(out < 1, depth * (1 + np.cos(math.pi * out)), 0)
