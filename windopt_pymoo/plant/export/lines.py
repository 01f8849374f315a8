"""What one export cable loses, and how much it can carry. Powers are in MW, as sent from the platform."""

import math

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.export.catalogue import ACCable, DCCable, LinkCatalogue

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_POSITIONS, _SHARES = np.concatenate([[0], (_NODES + 1) / 2, [1]]), np.concatenate([[0], _WEIGHTS / 2, [0]])


class ACLine:
    """An AC cable with distributed parameters, which is held at its nominal voltage at the platform.

    Reactors on the platform absorb the fraction `offshore_share` of its charging power. Those on shore absorb the rest.
    """

    def __init__(self, cable: ACCable, km: float, offshore_share: float, catalogue: LinkCatalogue) -> None:
        self.cable, self.km, self.catalogue = cable, km, catalogue
        omega = 2 * math.pi * catalogue.frequency_hz
        susceptance = omega * cable.capacitance_nf_per_km * 1e-9
        self._series = complex(cable.resistance_ohm_per_km, omega * cable.inductance_mh_per_km * 1e-3)
        self._shunt = complex(susceptance * catalogue.loss_tangent, susceptance)
        self.charging_mvar = susceptance * cable.voltage_kv**2 * km
        self.offshore_mvar = offshore_share * self.charging_mvar

    def _profile(self, power: Floats) -> tuple[Floats, Floats]:
        """Return the voltage and the current along the cable, per unit, each with axes [power, position]."""
        gamma, surge_impedance = np.sqrt(self._series * self._shunt), np.sqrt(self._series / self._shunt)
        volts = self.cable.voltage_kv / math.sqrt(3)
        current = np.conj(power[:, None] - 1j * self.offshore_mvar) / (3 * volts)
        cosh, sinh = np.cosh(gamma * self.km * _POSITIONS), np.sinh(gamma * self.km * _POSITIONS)
        voltage, current = (
            volts * cosh - surge_impedance * current * sinh,
            current * cosh - volts / surge_impedance * sinh,
        )
        return np.abs(voltage) / volts, np.abs(current) * 3 * volts / self.cable.rating_mva

    def loss(self, power: Floats) -> Floats:
        """Return the loss in MW at each power, by Brakelmann's model.

        The resistance at each position follows from the temperature that the local current causes.
        """
        data, cable = self.catalogue, self.cable
        voltage, load = self._profile(power)
        cold = 1 - data.resistance_per_kelvin * (20 - data.seabed_celsius)
        spare = data.resistance_per_kelvin * (data.hottest_celsius - data.seabed_celsius) * np.maximum(1 - load**2, 0)
        ohmic = cable.resistance_ohm_per_km * (load * cable.rating_mva / cable.voltage_kv) ** 2 * cold / (cold + spare)
        return (ohmic + self._shunt.real * (voltage * cable.voltage_kv) ** 2) @ _SHARES * self.km

    @property
    def capacity(self) -> float:
        """The greatest power in MW up to which the current and the voltage stay within their limits."""
        power = np.linspace(0, self.cable.rating_mva, 2001)
        voltage, load = self._profile(power)
        within_limits = (load.max(axis=1) <= 1 + 1e-9) & (
            np.abs(voltage - 1).max(axis=1) <= self.catalogue.voltage_tolerance
        )
        return float(power[np.logical_and.accumulate(within_limits)].max(initial=0))


class DCLine:
    """A pair of cables, whose temperature rises with the square of the current."""

    charging_mvar = offshore_mvar = 0.0

    def __init__(self, cable: DCCable, km: float, catalogue: LinkCatalogue) -> None:
        self.cable, self.km, self.catalogue = cable, km, catalogue

    def loss(self, power: Floats) -> Floats:
        """Return the loss of both cables in MW at each power."""
        data, cable = self.catalogue, self.cable
        celsius = data.seabed_celsius + (data.hottest_celsius - data.seabed_celsius) * (power / cable.rating_mw) ** 2
        ohms = 2 * self.km * cable.resistance_ohm_per_km * (1 + data.resistance_per_kelvin * (celsius - 20))
        return ohms * (power / (2 * cable.voltage_kv)) ** 2

    @property
    def capacity(self) -> float:
        """The greatest power in MW within the rating and the voltage tolerance.

        The voltage falls by the same fraction as the power.
        """
        power = np.linspace(0, self.cable.rating_mw, 2001)
        return float(power[self.loss(power) <= self.catalogue.voltage_tolerance * power].max())
