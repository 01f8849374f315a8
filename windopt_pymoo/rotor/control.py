"""A rotor's power and thrust against the wind speed, under variable speed and pitch control."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.optimize.elementwise import find_root

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError, note, quiet, suggest
from windopt_pymoo.farm.turbine import COSTS, PERMIT_DATA, STANDARD_AIR_DENSITY, Turbine
from windopt_pymoo.rotor.inflow import Inflow
from windopt_pymoo.rotor.performance import RotorPerformance

Solve = Callable[[Floats, Floats, Inflow, Floats], RotorPerformance]
"""Solves a rotor at tip-speed ratios and pitch angles, in an inflow whose speed is multiplied by some factors."""

_STEP = 0.25  # m/s
_PITCHES, _FINE_PITCHES = np.arange(0.0, 91, 5), np.arange(0.0, 31)
_RATIOS = np.arange(1.0, 20)  # the tip-speed ratios that are scanned for the best
_CONTROLS = ("cut_in", "cut_out", "min_rpm", "max_tip_speed", "efficiency", "air_density")


def controlled(
    solve: Solve,
    solve_trial: Solve,
    tip_radius: float,
    /,
    name: str,
    hub_height: float,
    rated_power_kw: float,
    *,
    cut_in: float = 3.0,
    cut_out: float = 25.0,
    min_rpm: float = 0.0,
    max_tip_speed: float | None = None,
    efficiency: float = 0.95,
    air_density: float = STANDARD_AIR_DENSITY,
    **options: Any,
) -> Turbine:
    """Build the turbine that `Rotor.turbine` describes.

    `solve_trial` serves the search for the operating points, and accepts Reynolds numbers outside the polars.
    The wind is uniform, because a farm model knows only the speed at each hub.
    """
    for key in options.keys() - {*COSTS, *PERMIT_DATA, "hub_heights"}:
        raise InputError(f"a turbine has no option '{key}'. {suggest(key, [*_CONTROLS, *COSTS, 'hub_heights'])}")
    rated_shaft_kw = check_float("rated_power_kw", rated_power_kw, above=0) / check_float(
        "efficiency", efficiency, above=0, at_most=1
    )
    check_float("cut_out", cut_out, above=check_float("cut_in", cut_in, above=0), at_most=60)
    slowest = check_float("min_rpm", min_rpm, at_least=0) * np.pi / 30 * tip_radius
    fastest = np.inf if max_tip_speed is None else check_float("max_tip_speed", max_tip_speed, above=slowest)
    unit_inflow = Inflow(1, air_density=air_density)

    def run(
        speed: Floats | float, tip_speed: Floats | float, pitch: Floats | float = 0.0, by: Solve = solve_trial
    ) -> RotorPerformance:
        speed, tip_speed, pitch = np.broadcast_arrays(speed, tip_speed, pitch)
        return by(tip_speed / speed, pitch, unit_inflow, speed)

    speeds = np.unique([*np.arange(cut_in, cut_out - 1e-6, _STEP), cut_out])
    with quiet():  # only the points that are kept must lie within the polars
        typical_speed = (cut_in + min(cut_out, 13)) / 2  # a wind speed below rated power
        coarse_tsr = _RATIOS[run(typical_speed, typical_speed * _RATIOS).cp.argmax()]
        best_tsr = minimize_scalar(
            lambda tsr: -run(typical_speed, typical_speed * tsr).cp,
            bounds=(coarse_tsr - 0.9, coarse_tsr + 1),
            options={"xatol": 0.01},
        ).x

        def below_rated(speed: Floats) -> tuple[Floats, Floats, Floats]:
            """Return the tip speed (m/s), the pitch (degrees) and the shaft power (kW) at each wind speed.

            Where a speed limit keeps the rotor from its best tip-speed ratio, it takes its best pitch.
            """
            tip, pitch = np.clip(best_tsr * speed, slowest, fastest), np.zeros(len(speed))
            if (is_held := tip != best_tsr * speed).any():
                scan = run(speed[is_held, None], tip[is_held, None], _FINE_PITCHES).power_kw
                pitch[is_held] = _FINE_PITCHES[scan.argmax(axis=1)]
            return tip, pitch, run(speed, tip, pitch).power_kw

        rated, power = cut_out, below_rated(speeds)[2]
        for first in np.flatnonzero(power >= rated_shaft_kw)[:1]:
            ends = speeds[first - 1 : first + 1]
            rated = (
                brentq(lambda u: below_rated(np.array([u]))[2][0] - rated_shaft_kw, *ends, xtol=1e-9)
                if first
                else cut_in
            )
        speeds = np.unique([*speeds[np.abs(speeds - rated) > 1e-3], rated])
        held, place = np.unique(np.minimum(speeds, rated), return_inverse=True)
        tip_speed, pitch, _ = (each[place] for each in below_rated(held))
        if (above := speeds >= rated if cut_in == rated else speeds > rated).any():
            pitch[above] = _feathered(
                lambda angle, u, tip: run(u, tip, angle).power_kw - rated_shaft_kw, speeds[above], tip_speed[above]
            )
    if power.max() < rated_shaft_kw:
        note(f"the rotor never gives {rated_power_kw:,.10g} kW. It reaches {power.max() * efficiency:,.6g} kW")
    found = run(speeds, tip_speed, pitch, solve)
    curves = {
        "speed": speeds,
        "power_kw": np.clip(found.power_kw * efficiency, 0, rated_power_kw).round(6),
        "ct": np.maximum(found.ct, 0),
    }
    return Turbine.from_table(
        name, diameter=2 * tip_radius, hub_height=hub_height, air_density=air_density, **curves, **options
    )


def _feathered(excess: Callable[[Floats, Floats, Floats], Floats], speed: Floats, tip_speed: Floats) -> Floats:
    """Return the largest pitch in degrees at which `excess`, the power above rated, is zero.

    The largest is chosen because a stalled blade can also give rated power at a smaller pitch.
    """
    scan = excess(_PITCHES, speed[:, None], tip_speed[:, None])
    last = np.minimum(len(_PITCHES) - 1 - (scan >= 0)[:, ::-1].argmax(axis=1), len(_PITCHES) - 2)
    found = find_root(excess, (_PITCHES[last], _PITCHES[last + 1]), args=(speed, tip_speed), tolerances={"xatol": 1e-8})
    return np.where(found.success, found.x, _PITCHES[scan.argmax(axis=1)])
