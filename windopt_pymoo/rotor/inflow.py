"""The wind in front of a rotor."""

from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, check_optional, column, set_frozen
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.flow_cases import FASTEST_WIND
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY

_AZIMUTHS = (np.arange(360) + 0.5) / 360 * np.pi


@dataclass(frozen=True, eq=False)
class Inflow:
    """The wind in front of a rotor, which is uniform, sheared, or given by a measured profile.

    Each annulus of the rotor is given the mean wind speed around it, as in [1]_.

    Parameters
    ----------
    speed : float, optional
        The wind speed at the hub. A `profile` is scaled to it. By default it is the profile's own speed at the hub, or
        10 if there is no profile. [m/s]
    hub_height : float, optional
        The height of the hub. It is required with `shear_exponent` or `profile`. [m]
    shear_exponent : float, optional
        The exponent of a power law for the speed against the height. [unitless]
    profile : pair of array_like, optional
        Heights in m, and the wind speed at each in m/s. The speed is linear between the heights, which must cover the
        rotor. It cannot be combined with `shear_exponent`.
    air_density : float, default 1.225
        The density of the air. The default is the standard one at sea level. [kg/m³]
    viscosity : float, default 1.81206e-5
        The dynamic viscosity of the air. The default is that of CCBlade. [Pa s]

    References
    ----------
    .. [1] Núñez García (2023), "Optimización de perfiles aerodinámicos de álabes para aerogeneradores mediante
       algoritmos genéticos", UNAM, section 3.6.

    Examples
    --------
    >>> wo.Inflow(hub_height=100, profile=([50, 150], [6, 10])).speed
    8.0
    """

    speed: float = None  # type: ignore[assignment]
    _: KW_ONLY
    hub_height: float | None = None
    shear_exponent: float | None = None
    profile: tuple[Floats, Floats] | None = field(default=None, repr=False)
    air_density: float = STANDARD_AIR_DENSITY
    viscosity: float = 1.81206e-5

    if TYPE_CHECKING:

        def __init__(
            self,
            speed: float | None = None,
            *,
            hub_height: float | None = None,
            shear_exponent: float | None = None,
            profile: object = None,
            air_density: float = ...,
            viscosity: float = ...,
        ): ...

    def __post_init__(self) -> None:
        check_float("air_density (kg/m³)", self.air_density, at_least=0.5, at_most=2)
        check_float("viscosity (Pa s)", self.viscosity, above=0)
        if self.shear_exponent is not None and self.profile is not None:
            raise InputError("give a shear_exponent or a profile, not both")
        if self.hub_height is not None:
            check_float("hub_height", self.hub_height, above=0)
        elif self.shear_exponent is not None or self.profile is not None:
            raise InputError("a wind that varies with height needs the hub_height")
        check_optional("shear_exponent", self.shear_exponent, at_least=-1, at_most=1)
        own = 10.0
        if self.profile is not None:
            if not hasattr(self.profile, "__len__") or len(self.profile) != 2:
                raise InputError("a profile is a pair: the heights, and the speeds")
            heights = column("the profile's height", self.profile[0], at_least=0)
            speeds = column("the profile's speed", self.profile[1], rows=len(heights), at_least=0, at_most=FASTEST_WIND)
            if len(np.unique(heights)) < max(len(heights), 2):
                raise InputError("a profile needs two or more heights, each given once")
            set_frozen(self, profile=(np.sort(heights), speeds[np.argsort(heights)]))
            own = check_float("the profile's speed at the hub", float(self._at(np.zeros(1))[0]), above=0)
        set_frozen(
            self, speed=check_float("speed", own if self.speed is None else self.speed, above=0, at_most=FASTEST_WIND)
        )

    def around(self, radius: ArrayLike) -> Floats:
        """Return the mean wind speed on circles about the hub, in the plane of the rotor.

        Parameters
        ----------
        radius : array_like
            The radius of each circle. [m]

        Returns
        -------
        numpy.ndarray
            The mean speeds, in the shape of `radius`. [m/s]

        Raises
        ------
        InputError
            If a circle reaches the ground, or leaves the heights of the profile.

        Examples
        --------
        >>> wo.Inflow(8).around([10, 40]).tolist()
        [8.0, 8.0]
        """
        above = np.asarray(radius, dtype=np.float64)[..., None] * np.cos(_AZIMUTHS)
        return self.speed * self._at(above).mean(axis=-1) / self._at(np.zeros(1))[0]

    def _at(self, above_hub: Floats) -> Floats:
        """Return values proportional to the wind speed, at some heights in m above the hub."""
        if self.hub_height is None:
            return np.ones_like(above_hub)
        height = self.hub_height + above_hub
        if height.min() <= 0:
            raise InputError(f"on a hub at {self.hub_height:g} m, the rotor reaches into the ground")
        if self.profile is None:
            return height ** (self.shear_exponent or 0)
        if height.min() < self.profile[0][0] or height.max() > self.profile[0][-1]:
            ends = f"{self.profile[0][0]:g} to {self.profile[0][-1]:g} m"
            raise InputError(
                f"the profile runs from {ends}, and is needed from {height.min():.0f} to {height.max():.0f} m"
            )
        return np.interp(height, *self.profile)
