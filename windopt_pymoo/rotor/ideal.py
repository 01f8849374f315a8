"""The chord and the twist of an ideal blade with wake rotation, after Núñez García (2023, 3.2, 3.3 and eq. 4.1)."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float, check_int
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.rotor.airfoil import Airfoil
from windopt_pymoo.rotor.bem import SOLVERS, solve_fixed_point
from windopt_pymoo.rotor.inflow import Inflow
from windopt_pymoo.rotor.rotor import Rotor

_ATTACHED = np.arange(-20, 25.01, 0.05)  # the angles of attack, in degrees, that are searched for the target lift
_STALL_MARGIN = 0.9  # the highest target, as a fraction of the greatest lift coefficient
_OPTIONS = ("tip_loss", "hub_loss", "nearest_reynolds")


class Ideal(NamedTuple):
    """An ideal rotor, and the axial induction factor `a` for which each of its stations is designed."""

    rotor: Rotor
    a: Floats


def ideal_rotor(airfoil: Airfoil, *, tip_radius: float, tsr: float, **options: Any) -> Rotor:
    """Design Glauert's optimum rotor, with wake rotation, for one airfoil.

    The chord of each station gives the ideal load at `design_lift`. The station is then twisted so that its lift
    coefficient is `design_lift` times Prandtl's loss factor F, which keeps the induction ideal up to the tip. Where
    `max_chord` limits the chord, the station aims at a higher lift coefficient, up to 90% of the airfoil's greatest.

    Parameters
    ----------
    airfoil : Airfoil
        The airfoil of the whole blade. It needs a polar.
    tip_radius : float
        The radius of the rotor. [m]
    tsr : float
        The design tip-speed ratio: the speed of the tip divided by the wind speed at the hub. [unitless]
    blades : int, default 3
        The number of blades.
    elements : int, default 48
        The number of blade elements, which have equal widths. Each has a station at its middle.
    hub_radius : float, optional
        The radius of the hub. By default it is 3% of `tip_radius`. [m]
    design_lift : float, default 0.92
        The lift coefficient for which the chord is sized. [unitless]
    max_chord : float, optional
        The greatest chord. By default there is no limit. [m]
    inflow : Inflow, optional
        The design wind. By default it is a uniform 10 m/s.
    solver : {"ning", "fixed_point"}, default "ning"
        With "ning", the twist follows from the ideal flow angle. With "fixed_point", the iteration of [1]_ finds it.
    tip_loss, hub_loss, nearest_reynolds : bool, optional
        These are passed on to `Rotor`.

    Returns
    -------
    Rotor
        The rotor with the ideal chord and twist.

    References
    ----------
    .. [1] Núñez García (2023), "Optimización de perfiles aerodinámicos de álabes para aerogeneradores mediante
       algoritmos genéticos", UNAM, sections 3.2 and 3.3, and eq. 4.1.

    Examples
    --------
    >>> polar = wo.Polar([-20, 0, 20], cl=[-2, 0, 2], cd=0.01)
    >>> rotor = wo.ideal_rotor(wo.Airfoil("plain", polar=polar), tip_radius=50, tsr=7, hub_radius=10, elements=4)
    >>> rotor.r.tolist()
    [15.0, 25.0, 35.0, 45.0]
    """
    return ideal(airfoil, tip_radius=tip_radius, tsr=tsr, **options).rotor


def ideal(
    airfoil: Airfoil,
    *,
    tip_radius: float,
    tsr: float,
    blades: int = 3,
    elements: int = 48,
    hub_radius: float | None = None,
    design_lift: float = 0.92,
    max_chord: float | None = None,
    inflow: Inflow | None = None,
    solver: str = "ning",
    **options: bool,
) -> Ideal:
    """Design the rotor that `ideal_rotor` describes, and return it with its design induction."""
    for name in options.keys() - _OPTIONS:
        raise InputError(f"a blade has no option '{name}'. {suggest(name, [*_OPTIONS, *(ideal.__kwdefaults__ or ())])}")
    if solver not in SOLVERS or not isinstance(inflow, Inflow | None):
        raise InputError(f"solver must be one of {', '.join(SOLVERS)}, and inflow an Inflow object")
    inflow = inflow or Inflow()
    tip = check_float("tip_radius", tip_radius, above=0)
    hub = check_float("hub_radius", 0.03 * tip if hub_radius is None else hub_radius, at_least=0, at_most=0.9 * tip)
    count = int(check_float("elements", check_int("elements", elements, at_least=2), at_most=5000))
    r = hub + (tip - hub) * (np.arange(count) + 0.5) / count
    ratio = check_float("tsr", tsr, above=0, at_most=100) * inflow.speed * r / tip / inflow.around(r)
    phi = 2 / 3 * np.arctan(1 / ratio)
    lift = check_float("design_lift", design_lift, at_least=0.1, at_most=3)
    ideal_chord = 8 * np.pi * r * (1 - np.cos(phi)) / (check_int("blades", blades) * lift)
    chord = np.minimum(ideal_chord, np.inf if max_chord is None else check_float("max_chord", max_chord, above=0))
    untwisted = Rotor(r, chord, 0, airfoil, hub_radius=hub, tip_radius=tip, blades=blades, **options)
    at, _ = untwisted._elements(np.array(tsr), np.array(0.0), inflow)
    attack = partial(
        _angle_of_attack, untwisted._polars.at(_ATTACHED, at.place[:, None])[0], lift * ideal_chord / chord
    )
    a = np.cos(phi) / (1 + 2 * np.cos(phi))
    if solver == "fixed_point":
        found = solve_fixed_point(at, untwisted._polars, attack)
        phi = np.where(found.is_solved, found.phi, phi)
    return Ideal(replace(untwisted, twist_deg=np.degrees(phi) - attack(at.loss(phi))), a)


def _angle_of_attack(lift: Floats, ideal: Floats, loss: Floats) -> Floats:
    """Return the angle of attack in degrees at which each station reaches its target lift, `loss` times `ideal`.

    `lift` has axes [station, angle]. The angle lies on the branch of the curve that rises to the greatest lift.
    """
    rows, peak = np.arange(len(lift)), lift.argmax(axis=1)
    target = np.minimum(np.nan_to_num(loss) * ideal, _STALL_MARGIN * lift[rows, peak])
    # Start at the last angle without lift before the peak, and find the first angle that reaches the target.
    before_peak = np.arange(len(_ATTACHED)) <= peak[:, None]
    start = np.where((lift <= 0) & before_peak, np.arange(len(_ATTACHED)), 0).max(axis=1)
    reached = np.maximum(((lift >= target[:, None]) & (np.arange(len(_ATTACHED)) >= start[:, None])).argmax(axis=1), 1)
    low, high = lift[rows, reached - 1], lift[rows, reached]
    share = np.clip(np.divide(target - low, high - low, out=np.ones(len(lift)), where=high > low), 0, 1)
    return _ATTACHED[reached - 1] + share * (_ATTACHED[reached] - _ATTACHED[reached - 1])
