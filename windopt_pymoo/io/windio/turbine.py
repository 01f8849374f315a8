"""windIO's plant turbines."""

from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.turbine import power_of
from windopt_pymoo.io.keyed import Keyed

_RATED = {"cut_in": "cutin_wind_speed", "rated_speed": "rated_wind_speed", "cut_out": "cutout_wind_speed"}
_RAMP_POINTS = 400  # which keep a cubic rise within 5e-6 of rated power


def windio_turbine(turbine: Keyed) -> dict[str, Any]:
    """The arguments of `Turbine.from_table` or `Turbine.from_rated`. Power is in W, as windIO's rated power is."""
    performance, diameter = turbine["performance"], turbine["rotor_diameter"].number(above=0)
    found = {
        "name": str(turbine["name"].value).strip(),
        "diameter": diameter,
        "hub_height": turbine["hub_height"].number(),
    }
    ct_speed, ct = _curve(performance, "Ct")
    if "power_curve" in performance:
        speed, power = _curve(performance, "power")
        if (power := power / 1000).max() < 0.004 * diameter**2:
            raise InputError(f"{performance.path}.power_curve reaches only {1000 * power.max():g} W. Give it in W")
    elif "Cp_curve" in performance:
        speed, cp = _curve(performance, "Cp")
        efficiency = performance["generator_efficiency"].number() if "generator_efficiency" in performance else 1
        most = performance["rated_power"].number(above=0) / 1000 if "rated_power" in performance else np.inf
        power = np.minimum(power_of(cp, speed, diameter) * efficiency, most)
    else:  # only rated values: the cubic rise of IEA Wind Task 37
        rated = performance["rated_power"].number(above=0) / 1000
        speeds = {name: performance[key].number() for name, key in _RATED.items()}
        low, knee, high = speeds.values()
        running = np.interp([low, *ct_speed[(ct_speed > low) & (ct_speed < high)], high], ct_speed, ct)
        if not np.ptp(running) or not low < knee <= high:
            return found | speeds | {"rated_power_kw": rated, "ct": float(running[0])}
        speed = np.unique([*np.linspace(low, knee, _RAMP_POINTS), high])
        power = rated * np.minimum((speed - low) / (knee - low), 1) ** 3
    both = np.union1d(speed, ct_speed[(ct_speed > speed[0]) & (ct_speed < speed[-1])])
    return found | {"speed": both, "power_kw": np.interp(both, speed, power), "ct": np.interp(both, ct_speed, ct)}


def _curve(performance: Keyed, name: str) -> tuple[Floats, Floats]:
    curve = performance[f"{name}_curve"]
    speed = curve[f"{name}_wind_speeds"].numbers()
    if (np.diff(speed) <= 0).any():
        raise InputError(f"the speeds of {curve.path} must increase")
    return speed, curve[f"{name}_values"].numbers(len(speed))
