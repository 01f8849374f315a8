"""What a rotor gives at its operating points."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import note
from windopt_pymoo.rotor.bem import Elements, Solution
from windopt_pymoo.rotor.inflow import Inflow
from windopt_pymoo.rotor.polar import Stack

if TYPE_CHECKING:
    import pandas as pd

LOW_CONFIDENCE = 0.8
"""A point of a polar is flagged if NeuralFoil's confidence in it is below this value."""

_FLAGS = {
    "failed": "the solver failed, so they carry no load",
    "extended": "the angle of attack is beyond the polar's table, in its extension",
    "low confidence": f"the polar's confidence is below {LOW_CONFIDENCE}",
}


class RotorArrays(NamedTuple):
    """What the loads need to know of a `Rotor`. The arrays have one value for each station."""

    r: Floats
    chord: Floats
    twist_deg: Floats
    airfoil_names: NDArray[np.str_]
    widths: Floats  # m: the weights of the trapezoid rule, with zero load at the hub and at the tip
    blades: int
    tip_radius: float
    polars: Stack


@dataclass(frozen=True, eq=False, repr=False)
class RotorPerformance:
    """The power and the loads of a rotor at its operating points, as `Rotor.analyze` returns them.

    Each quantity is a number for one operating point, or an array in the shape of the operating points. In a wind that
    varies with height, `cp` and `ct` refer to the mean wind speed of each annulus, as the loads do.

    Attributes
    ----------
    cp, ct : float or numpy.ndarray
        The power coefficient and the thrust coefficient. [unitless]
    power_kw : float or numpy.ndarray
        The power at the shaft. [kW]
    thrust_kn : float or numpy.ndarray
        The thrust on the rotor. [kN]
    rpm : float or numpy.ndarray
        The rotor speed. [1/min]
    failed : int or numpy.ndarray
        The number of stations at which the solver failed.
    stations : pandas.DataFrame
        The geometry, the flow and the loads at each station.
    """

    _rotor: RotorArrays
    _inflow: Inflow
    _tsr: Floats
    _pitch: Floats
    _speed_up: Floats
    _elements: Elements
    _reynolds: Floats
    _solution: Solution

    @property
    def cp(self) -> Any:
        """The power coefficient.

        Returns
        -------
        float or numpy.ndarray
            The shaft power divided by the power of the free wind through the rotor disc. [unitless]
        """
        return cp_by_station(self).sum(axis=-1)

    @property
    def ct(self) -> Any:
        """The thrust coefficient.

        Returns
        -------
        float or numpy.ndarray
            The thrust divided by the dynamic pressure of the free wind, integrated over the rotor disc. [unitless]
        """
        return 1000 * self.thrust_kn / self._available(2)

    @property
    def power_kw(self) -> Any:
        """The power at the shaft.

        Returns
        -------
        float or numpy.ndarray
            The power before the losses of the drivetrain. [kW]
        """
        return self.cp * self._available(3) / 1000

    @property
    def thrust_kn(self) -> Any:
        """The thrust on the rotor.

        Returns
        -------
        float or numpy.ndarray
            The force on all blades together, along the rotor's axis. [kN]
        """
        return self._rotor.blades * (self._columns["normal_n_per_m"] @ self._rotor.widths) / 1000

    @property
    def rpm(self) -> Any:
        """The rotor speed.

        Returns
        -------
        float or numpy.ndarray
            The revolutions per minute.
        """
        return self._omega * 30 / np.pi

    @property
    def failed(self) -> Any:
        """The number of stations at which the solver failed.

        Returns
        -------
        int or numpy.ndarray
            The count at each operating point. These stations carry no load.
        """
        return (~self._solution.is_solved).sum(axis=-1)

    @property
    def stations(self) -> "pd.DataFrame":
        """A table of the geometry, the flow and the loads along one blade.

        Returns
        -------
        pandas.DataFrame
            One row for each station. With arrays of operating points, the rows repeat for each point, and the columns
            ``tsr`` and ``pitch_deg`` come first. The other columns are:

            - ``r_m``, ``chord_m``, ``twist_deg`` and ``airfoil``: the geometry.
            - ``wind_speed`` and ``reynolds``: the mean free speed of the annulus in m/s, and the Reynolds number.
            - ``a`` and ``a_prime``: the axial and the tangential induction factor.
            - ``phi_deg`` and ``alpha_deg``: the flow angle and the angle of attack.
            - ``cl``, ``cd`` and ``loss_factor``: the lift and drag coefficients, and Prandtl's factor F.
            - ``normal_n_per_m`` and ``tangential_n_per_m``: the loads across and in the rotor plane, in N/m.
            - ``confidence``: the confidence of the polar, from 0 to 1.
            - ``flag``: "failed", "extended" (beyond the polar's table), "low confidence", or empty.
        """
        import pandas as pd

        return pd.DataFrame(station_table(self))

    def __repr__(self) -> str:
        return f"RotorPerformance(cp={np.round(self.cp, 4)}, ct={np.round(self.ct, 4)})"

    @property
    def _omega(self) -> Floats:
        """The rotor speed in rad/s."""
        return self._tsr * self._speed_up * self._inflow.speed / self._rotor.tip_radius

    def _available(self, power: int) -> Floats:
        """Return half the air density times the integral over the rotor disc of the wind speed raised to `power`."""
        radii = self._rotor.tip_radius * np.sqrt((np.arange(100) + 0.5) / 100)
        mean = np.mean(self._inflow.around(radii) ** power) * self._speed_up**power
        return 0.5 * self._inflow.air_density * np.pi * self._rotor.tip_radius**2 * mean

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        at, rotor = self._elements, self._rotor
        phi, a, a_prime, is_solved = self._solution
        a, a_prime = np.where(is_solved, a, 0), np.where(is_solved, a_prime, 0)
        alpha = np.degrees(phi - at.setting)
        wind = self._speed_up[..., None] * self._inflow.around(rotor.r)
        cl, cd, confidence = rotor.polars.at(alpha, at.place)
        pressure = 0.5 * self._inflow.air_density * wind**2 * ((1 - a) ** 2 + (at.speed_ratio * (1 + a_prime)) ** 2)
        load = pressure * rotor.chord * (is_solved & (at.solidity > 0))
        return {
            "wind_speed": wind,
            "reynolds": self._reynolds,
            "a": a,
            "a_prime": a_prime,
            "phi_deg": np.degrees(phi),
            "alpha_deg": alpha,
            "cl": cl,
            "cd": cd,
            "loss_factor": at.loss(phi),
            "normal_n_per_m": load * (cl * np.cos(phi) + cd * np.sin(phi)),
            "tangential_n_per_m": load * (cl * np.sin(phi) - cd * np.cos(phi)),
            "confidence": np.maximum(confidence, 0),
        }

    @cached_property
    def _flags(self) -> NDArray[np.str_]:
        confidence = self._rotor.polars.at(self._columns["alpha_deg"], self._elements.place)[2]
        return np.select([~self._solution.is_solved, confidence < 0, confidence < LOW_CONFIDENCE], list(_FLAGS), "")

    def _remark(self) -> None:
        """Give one note for each kind of flag, which lists the stations that have it."""
        for flag, meaning in _FLAGS.items():
            if (radii := self._rotor.r[(self._flags == flag).reshape(-1, len(self._rotor.r)).any(axis=0)]).size:
                listed = ", ".join(f"{each:.4g}" for each in radii[:8]) + (", ..." if len(radii) > 8 else "")
                note(f"at the stations r = {listed} m, {meaning}")


def station_table(performance: RotorPerformance) -> dict[str, list[Any]]:
    """Return the columns of `RotorPerformance.stations` as lists, which need no pandas."""
    rotor = performance._rotor
    shape = performance._solution.phi.shape
    points = {"tsr": performance._tsr[..., None], "pitch_deg": performance._pitch[..., None]} if len(shape) > 1 else {}
    geometry = {"r_m": rotor.r, "chord_m": rotor.chord, "twist_deg": rotor.twist_deg, "airfoil": rotor.airfoil_names}
    columns = {**points, **geometry, **performance._columns, "flag": performance._flags}
    return {name: np.broadcast_to(values, shape).ravel().tolist() for name, values in columns.items()}


def axial_induction(performance: RotorPerformance) -> Floats:
    """Return the axial induction factor, with axes [..., station]. It is 0 where the solver failed."""
    return performance._columns["a"]


def cp_by_station(performance: RotorPerformance) -> Floats:
    """Return each station's part of the power coefficient, with axes [..., station]."""
    rotor = performance._rotor
    torque = rotor.blades * performance._columns["tangential_n_per_m"] * rotor.r * rotor.widths
    return torque * np.asarray(performance._omega / performance._available(3))[..., None]
