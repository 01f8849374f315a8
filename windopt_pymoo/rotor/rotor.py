"""A rotor's blades, and their loads at any operating point."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, as_tuple, check_float, check_int, column, set_frozen
from windopt_pymoo.core.limits import FLOW_CASES
from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.rotor.airfoil import Airfoil
from windopt_pymoo.rotor.bem import SOLVERS, Elements
from windopt_pymoo.rotor.inflow import Inflow
from windopt_pymoo.rotor.performance import RotorArrays, RotorPerformance
from windopt_pymoo.rotor.polar import Stack

if TYPE_CHECKING:
    from windopt_pymoo.farm.turbine import Turbine


@dataclass(frozen=True, eq=False)
class Rotor:
    """A rotor with straight blades, and with no cone, tilt or yaw.

    A blade is described at stations along its span. `read_rotor`, `ideal_rotor` and `design_rotor` also make rotors.

    Parameters
    ----------
    r : array_like
        The distance of each station from the rotor's axis, increasing, between the hub and the tip. [m]
    chord : array_like
        The chord at each station. [m]
    twist_deg : array_like
        The angle between the chord and the rotor plane at each station. [degrees]
    airfoils : Airfoil or sequence of Airfoil
        One airfoil for the whole blade, or one for each station.
    hub_radius, tip_radius : float
        The radii at which the blade begins and ends. [m]
    blades : int, default 3
        The number of blades.
    tip_loss, hub_loss : bool, default True
        Whether Prandtl's loss factor is applied at the tip, and at the hub.
    nearest_reynolds : bool, default False
        If True, a Reynolds number outside the range of a polar gets the nearest table, with a note. If False, it raises
        an `InputError`.
    """

    r: Floats = field(repr=False)
    chord: Floats = field(repr=False)
    twist_deg: Floats = field(repr=False)
    airfoils: Sequence[Airfoil] = field(repr=False)
    _: KW_ONLY
    hub_radius: float
    tip_radius: float
    blades: int = 3
    tip_loss: bool = True
    hub_loss: bool = True
    nearest_reynolds: bool = False

    if TYPE_CHECKING:

        def __init__(
            self,
            r: ArrayLike,
            chord: ArrayLike,
            twist_deg: ArrayLike,
            airfoils: Airfoil | Sequence[Airfoil],
            *,
            hub_radius: float,
            tip_radius: float,
            blades: int = 3,
            tip_loss: bool = True,
            hub_loss: bool = True,
            nearest_reynolds: bool = False,
        ): ...

    def __post_init__(self) -> None:
        hub = check_float("hub_radius", self.hub_radius, at_least=0)
        tip, r = check_float("tip_radius", self.tip_radius, above=hub), column("r", self.r, above=0)
        check_int("blades", self.blades)
        for row in np.flatnonzero(np.diff(r) <= 0)[:1]:
            raise InputError(
                f"the stations must go outward, and station {row + 2} is at {r[row + 1]:g} m after {r[row]:g}"
            )
        if r[0] < hub or r[-1] > tip:
            raise InputError(
                f"the stations must lie between the hub's radius, {hub:g} m, and the tip's, {tip:g} m. "
                f"They run from {r[0]:g} to {r[-1]:g}"
            )
        if r[-1] < hub + 0.7 * (tip - hub):
            note(f"the last station is at {r[-1]:g} m. From there the load falls to zero at the tip, at {tip:g} m")
        airfoils = as_tuple("airfoils", self.airfoils, Airfoil)
        if len(airfoils) not in (1, len(r)):
            raise InputError(f"airfoils has {len(airfoils)} values where {len(r)} are needed")
        set_frozen(
            self,
            r=r,
            chord=column("chord", self.chord, rows=len(r), at_least=0, at_most=2 * tip),
            twist_deg=column("twist_deg", self.twist_deg, rows=len(r), at_least=-180, at_most=180),
            airfoils=airfoils * (len(r) // len(airfoils)),
        )

    def analyze(
        self, tsr: ArrayLike, pitch_deg: ArrayLike = 0.0, inflow: Inflow | None = None, *, solver: str = "ning"
    ) -> RotorPerformance:
        """Compute the power and the loads by blade element momentum theory.

        Parameters
        ----------
        tsr : array_like
            The tip-speed ratio: the speed of the tip divided by the wind speed at the hub. Arrays of `tsr` and
            `pitch_deg` broadcast together, and give one operating point for each element. [unitless]
        pitch_deg : array_like, default 0
            The pitch angle, which is positive toward feather. [degrees]
        inflow : Inflow, optional
            The wind. By default it is a uniform 10 m/s.
        solver : {"ning", "fixed_point"}, default "ning"
            "ning" solves one equation for the flow angle, within a bracket that holds a root [2]_. "fixed_point" is the
            iteration of [1]_, which may fail. A station at which it fails carries no load, and is named in a note.

        Returns
        -------
        RotorPerformance
            The coefficients, the power, the thrust and the loads at each operating point.

        Raises
        ------
        InputError
            If an airfoil has no polar, or a Reynolds number is outside its polar and `nearest_reynolds` is False.

        References
        ----------
        .. [1] Núñez García (2023), "Optimización de perfiles aerodinámicos de álabes para aerogeneradores mediante
           algoritmos genéticos", UNAM, section 3.3.
        .. [2] Ning (2014), "A simple solution method for the blade element momentum equations with guaranteed
           convergence", Wind Energy.

        Examples
        --------
        In a wind of 10 m/s, this rotor turns at 7 * 10 / 50 = 1.4 rad/s.

        >>> airfoil = wo.Airfoil("plain", polar=wo.Polar([-20, 0, 20], cl=[-2, 0, 2], cd=0.01))
        >>> rotor = wo.ideal_rotor(airfoil, tip_radius=50, tsr=7)
        >>> print(f"{rotor.analyze(tsr=7).rpm:.2f}")
        13.37
        """
        if not isinstance(inflow, Inflow | None):
            raise InputError(f"inflow must be an Inflow object, such as Inflow(8), not {inflow!r}")
        ratio = column("tsr", np.ravel(tsr), above=0, at_most=100)
        pitch = column("pitch_deg", np.ravel(pitch_deg), at_least=-180, at_most=180)
        try:
            points = np.broadcast_arrays(ratio.reshape(np.shape(tsr)), pitch.reshape(np.shape(pitch_deg)))
        except ValueError:
            raise InputError("tsr and pitch_deg must have shapes that broadcast together") from None
        FLOW_CASES.check(points[0].size * len(self.r))
        found = solve_points(self, points[0], points[1], inflow or Inflow(), solver=solver)
        found._remark()
        return found

    def turbine(self, name: str = "rotor", *, hub_height: float, rated_power_kw: float, **options: Any) -> "Turbine":
        """Make a turbine type for a farm from this rotor, under variable speed and pitch control.

        Below rated power, the rotor keeps its best tip-speed ratio at zero pitch. Where a limit on its speed prevents
        that, it takes its best pitch instead. Above rated power, it keeps its speed and pitches toward feather. The
        wind is uniform. A note is given if the rotor never reaches `rated_power_kw`.

        Parameters
        ----------
        name : str, default "rotor"
            The name of the turbine type.
        hub_height : float
            The height of the hub. [m]
        rated_power_kw : float
            The rated electrical power. [kW]
        cut_in, cut_out : float, default 3 and 25
            The wind speeds between which the turbine runs. [m/s]
        min_rpm : float, default 0
            The lowest rotor speed. [1/min]
        max_tip_speed : float, optional
            The highest speed of the blade tip. By default there is no limit. [m/s]
        efficiency : float, default 0.95
            The fraction of the shaft power that reaches the grid. [unitless]
        air_density : float, default 1.225
            The air density for which the curves are computed. [kg/m³]
        **options
            The `hub_heights` and the costs of `Turbine`, such as `cost`.

        Returns
        -------
        Turbine
            A turbine whose power and thrust curves have a point every 0.25 m/s, and one at the rated wind speed.
        """
        from windopt_pymoo.rotor.control import controlled  # SciPy's optimizers are slow to import

        solve = partial(solve_points, self)
        solve_trial = partial(solve_points, replace(self, nearest_reynolds=True))
        return controlled(solve, solve_trial, self.tip_radius, name, hub_height, rated_power_kw, **options)

    @cached_property
    def _polars(self) -> Stack:
        for each in self.airfoils:
            if each.polar is None:
                raise InputError(f"airfoil '{each.name}' has no polar. read_airfoil finds or computes one")
        return Stack.of([each.polar for each in dict.fromkeys(self.airfoils) if each.polar])

    @cached_property
    def _arrays(self) -> RotorArrays:
        edges = np.concatenate([[self.hub_radius], self.r, [self.tip_radius]])
        widths = (edges[2:] - edges[:-2]) / 2
        names = np.array([each.name for each in self.airfoils])
        return RotorArrays(
            self.r, self.chord, self.twist_deg, names, widths, self.blades, self.tip_radius, self._polars
        )

    def _elements(
        self, tsr: Floats, pitch_deg: Floats, inflow: Inflow, speed_up: ArrayLike = 1.0
    ) -> tuple[Elements, Floats]:
        """Return the blade elements and their Reynolds numbers, with axes [..., station].

        The Reynolds numbers neglect the induction. `speed_up` multiplies the wind speed of `inflow`.
        """
        r = self.r
        wind = inflow.around(r)
        ratio = np.asarray(tsr)[..., None] * inflow.speed * r / self.tip_radius / wind
        relative = np.asarray(speed_up)[..., None] * wind * np.hypot(1, ratio)
        reynolds = relative * self.chord * inflow.air_density / inflow.viscosity
        place = np.zeros(reynolds.shape)
        for index, airfoil in enumerate(dict.fromkeys(self.airfoils)):
            own = np.array([each is airfoil for each in self.airfoils]) & (self.chord > 0)
            name = f"the polar of '{airfoil.name}'"
            place[..., own] = self._polars.place(index, reynolds[..., own], name, self.nearest_reynolds)
        tip = self.blades / 2 * (self.tip_radius - r) / r if self.tip_loss else np.full(len(r), np.inf)
        hub = np.full(len(r), np.inf)
        if self.hub_loss and self.hub_radius:
            hub = self.blades / 2 * (r - self.hub_radius) / self.hub_radius
        is_loaded = np.minimum(tip, hub) > 0  # where F is 0, so is the load
        solidity = self.blades * self.chord / (2 * np.pi * r) * is_loaded
        setting = np.radians(self.twist_deg + np.asarray(pitch_deg)[..., None])
        return Elements(solidity, ratio, setting, tip, hub, place), reynolds


def solve_points(
    rotor: Rotor, tsr: Floats, pitch_deg: Floats, inflow: Inflow, speed_up: ArrayLike = 1.0, solver: str = "ning"
) -> RotorPerformance:
    """Solve the operating points as `Rotor.analyze` does, without checking them or noting flagged stations."""
    if solver not in SOLVERS:
        raise InputError(f"unknown solver '{solver}'. {suggest(solver, SOLVERS)}")
    elements, reynolds = rotor._elements(tsr, pitch_deg, inflow, speed_up)
    solution = SOLVERS[solver](elements, rotor._polars)
    return RotorPerformance(rotor._arrays, inflow, tsr, pitch_deg, np.asarray(speed_up), elements, reynolds, solution)
