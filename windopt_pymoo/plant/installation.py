"""Transport and installation at sea: Herman's model, as Serrano González (2012, eqs. 85 to 87) gives it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, amounts, check_float, check_int, points, set_frozen


@dataclass(frozen=True, eq=False, kw_only=True)
class Installation:
    """The transport and installation of turbines at sea.

    Vessels carry each turbine from the nearest port in a straight line, erect it, and return. The default times and
    probabilities are those of table 52 in [1]_. All costs are zero by default.

    Parameters
    ----------
    port : array_like
        The position [x, y] of the port, or a list of positions. [m]
    transport_cost_per_day : float, default 0
        The cost of one day of loading or sailing. [currency/day]
    installation_cost_per_day : float, default 0
        The cost of one day of preparation or installation. [currency/day]
    speed_kmh : float, default 10
        The speed of the vessels. [km/h]
    loading_days : float, default 0.5
        The time to load one turbine, in any weather. [days]
    installation_days : float, default 2.5
        The time to erect one turbine in fair weather. [days]
    preparation_days : float, default 0
        The time to prepare the installation of one turbine, in any weather. [days]
    transport_weather : float, default 0.7
        The probability that the weather allows sailing, in (0, 1]. The time of the voyage is divided by it.
    installation_weather : float, default 0.6
        The probability that the weather allows installation, in (0, 1]. `installation_days` is divided by it.
    vessels : int, default 2
        The number of vessels that are mobilised. It affects only the cost of mobilisation.
    mobilisation_cost : float, default 0
        The cost of mobilising one vessel, which is paid once. [currency]

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla, eqs. 85 to 87, which give Herman's model.
    """

    port: Floats
    transport_cost_per_day: float = 0.0
    installation_cost_per_day: float = 0.0
    speed_kmh: float = 10.0
    loading_days: float = 0.5
    installation_days: float = 2.5
    preparation_days: float = 0.0
    transport_weather: float = 0.7
    installation_weather: float = 0.6
    vessels: int = 2
    mobilisation_cost: float = 0.0

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            port: ArrayLike,
            transport_cost_per_day: float = ...,
            installation_cost_per_day: float = ...,
            speed_kmh: float = ...,
            loading_days: float = ...,
            installation_days: float = ...,
            preparation_days: float = ...,
            transport_weather: float = ...,
            installation_weather: float = ...,
            vessels: int = ...,
            mobilisation_cost: float = ...,
        ): ...

    def __post_init__(self) -> None:
        is_one = isinstance(self.port, list | tuple | np.ndarray) and len(self.port) and np.isscalar(self.port[0])
        set_frozen(self, port=points("port", [self.port] if is_one else self.port))
        amounts(self, "transport_cost_per_day", "installation_cost_per_day", "mobilisation_cost")
        amounts(self, "loading_days", "installation_days", "preparation_days")
        check_float("speed_kmh", self.speed_kmh, above=0)
        check_int("vessels", self.vessels)
        for name in ("transport_weather", "installation_weather"):
            check_float(f"{name} (a probability)", getattr(self, name), above=0, at_most=1)


def installation_costs(installation: Installation, x: Floats, y: Floats) -> Floats:
    """Return the cost of transporting and installing a turbine at each position, without the mobilisation."""
    km = np.min([np.hypot(x - east, y - north) for east, north in installation.port], axis=0) / 1000
    transport_days = 2 * km / (24 * installation.speed_kmh * installation.transport_weather) + installation.loading_days
    erection_days = installation.installation_days / installation.installation_weather + installation.preparation_days
    return transport_days * installation.transport_cost_per_day + erection_days * installation.installation_cost_per_day
