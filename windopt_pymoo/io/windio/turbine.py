"""windIO's plant turbines."""

from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.curve_rows import CurveRows, with_increasing_speeds, without_standby_power
from windopt_pymoo.farm.turbine import power_of
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.keyed import Keyed

RATED_SPEEDS = {"cut_in": "cutin_wind_speed", "rated_speed": "rated_wind_speed", "cut_out": "cutout_wind_speed"}

_FASTEST = 200.0  # m/s, as in Turbine
_RAMP_POINTS = 400  # which keep a cubic rise within 5e-6 of rated power
_CP_POINTS_PER_MS = 20  # which keep the power within 0.02% of the cube law, from 3 m/s on
_LEAST_KW_PER_D2 = 0.004  # far below any turbine, and above any curve that is in kW in place of W
_SPEED_SLACK = 0.5  # m/s: a curve may stop this far from a stated speed, as one of bin centres does
_ROUNDING = 0.05  # m/s
_POWER_SLACK = 1.05  # a curve may pass its rated power by this factor


class _Table(NamedTuple):
    """Values that are linear between increasing speeds."""

    speed: Floats
    values: Floats

    def at(self, speed: Floats) -> Floats:
        """Return the values at other speeds. The first and the last hold beyond the table."""
        return np.interp(speed, self.speed, self.values)

    def between(self, low: float, high: float) -> "_Table":
        """Return the part of the table from the speed `low` to the speed `high`, in m/s."""
        inner = self.speed[(self.speed > low) & (self.speed < high)]
        speed = np.concatenate([[low], inner, [high]])
        return _Table(speed, self.at(speed))


def windio_turbine(turbine: Keyed) -> KeywordArguments:
    """Return the arguments of `Turbine.from_table` or `Turbine.from_rated`. The file's power is read as W."""
    performance = turbine["performance"]
    name = str(turbine["name"].value).strip()
    diameter = turbine["rotor_diameter"].number(above=0, at_most=10_000)
    arguments = {"name": name, "diameter": diameter, "hub_height": turbine["hub_height"].number()}
    label = f"turbine '{name}'"
    ct = _table(*_rows(performance, "Ct"), performance["Ct_curve"])
    if "power_curve" in performance:
        power = _while_running(_from_power_curve(turbine, diameter, label), performance, label)
    elif "Cp_curve" in performance:
        power = _while_running(_from_cp_curve(turbine, diameter, label), performance, label)
    else:  # only rated values: the cubic rise of IEA Wind Task 37
        rated_kw = performance["rated_power"].number(above=0) / 1000
        speeds = {argument: performance[key].number() for argument, key in RATED_SPEEDS.items()}
        cut_in, rated_speed, cut_out = speeds.values()
        running_ct = ct.between(cut_in, cut_out).values
        if not np.ptp(running_ct) or not cut_in < rated_speed <= cut_out:
            return arguments | speeds | {"rated_power_kw": rated_kw, "ct": float(running_ct[0])}
        speed = np.unique([*np.linspace(cut_in, rated_speed, _RAMP_POINTS), cut_out])
        power = _Table(speed, rated_kw * np.minimum((speed - cut_in) / (rated_speed - cut_in), 1) ** 3)
    _note_missing_thrust(ct, power, label)
    speed = np.union1d(power.speed, ct.between(power.speed[0], power.speed[-1]).speed)
    return arguments | {"speed": speed, "power_kw": power.at(speed), "ct": ct.at(speed)}


def _rows(performance: Keyed, name: str) -> tuple[Floats, Floats]:
    """Return the speeds and values of a curve, as they are written."""
    curve = performance[f"{name}_curve"]
    speed = curve[f"{name}_wind_speeds"].numbers()
    if speed.min() < 0 or speed.max() > _FASTEST:
        raise InputError(f"the speeds of {curve.path} must be between 0 and {_FASTEST:g} m/s")
    return speed, curve[f"{name}_values"].numbers(len(speed))


def _table(speed: Floats, values: Floats, curve: Keyed) -> _Table:
    """Return a curve with each speed once. A speed may be repeated for a step at the cut-in or the cut-out."""
    if (np.diff(speed) > 0).all():
        return _Table(speed, values)
    at_standstill = values.min()  # a parked rotor may keep a little thrust
    with located(curve.path):
        rows = with_increasing_speeds(CurveRows(speed, values - at_standstill, ct=np.ones_like(speed)))
    return _Table(rows.speed, rows.power + at_standstill)


def _generator_efficiency(turbine: Keyed) -> float:
    """Return the generator's efficiency. The schema has it under `performance`, and Ard's files beside that."""
    for place in (turbine["performance"], turbine):
        if "generator_efficiency" in place:
            return place["generator_efficiency"].number(above=0, at_most=1)
    return 1.0


def _from_power_curve(turbine: Keyed, diameter: float, label: str) -> _Table:
    """Return the power curve in kW, from the file's curve in W."""
    performance = turbine["performance"]
    speed, watts = _rows(performance, "power")
    if watts.max() / 1000 < _LEAST_KW_PER_D2 * diameter**2:
        raise InputError(f"{performance.path}.power_curve reaches only {watts.max():g} W. Give it in W")
    if (efficiency := _generator_efficiency(turbine)) < 1:
        note(
            f"{label}: the power_curve counts as electrical, so the generator_efficiency of {efficiency:g} is not used"
        )
    if "rated_power" in performance and watts.max() > _POWER_SLACK * (rated := performance["rated_power"].number()):
        note(f"{label}: the power_curve reaches {watts.max():,.0f} W. The rated_power of {rated:,.0f} W is not used")
    with located(performance["power_curve"].path):
        rows = without_standby_power(CurveRows(speed, watts / 1000, ct=np.ones_like(speed)), label)
    return _table(speed, rows.power, performance["power_curve"])


def _from_cp_curve(turbine: Keyed, diameter: float, label: str) -> _Table:
    """Return the power curve in kW. Cp is linear between its points, so the power follows the cube of the speed."""
    performance = turbine["performance"]
    cp = _table(*_rows(performance, "Cp"), performance["Cp_curve"])
    efficiency = _generator_efficiency(turbine)
    fine_speed = np.arange(_FASTEST * _CP_POINTS_PER_MS) / _CP_POINTS_PER_MS
    speed = np.union1d(cp.speed, fine_speed[(fine_speed > cp.speed[0]) & (fine_speed < cp.speed[-1])])
    power_kw = efficiency * power_of(cp.at(speed), speed, diameter)
    if "rated_power" in performance:
        return _Table(speed, np.minimum(power_kw, performance["rated_power"].number(above=0) / 1000))

    # Above rated speed Cp falls along a curve, so a straight line between two points gives too much power.
    at_points = efficiency * power_of(cp.values, cp.speed, diameter)
    highest = at_points.max()
    shows_rated_power = np.sum(at_points >= 0.99 * highest) > 1
    if power_kw.max() > _POWER_SLACK * highest:
        outcome = "It is limited to that" if shows_rated_power else "Give the turbine a rated_power, to limit it"
        note(
            f"{label}: between the points of the Cp_curve the power rises to {power_kw.max():,.0f} kW, "
            f"and at them only to {highest:,.0f} kW. {outcome}"
        )
    return _Table(speed, np.minimum(power_kw, highest) if shows_rated_power else power_kw)


def _while_running(power: _Table, performance: Keyed, label: str) -> _Table:
    """Return a power curve from the turbine's cut-in to its cut-out speed, where the file states them."""
    first, last = power.speed[0], power.speed[-1]
    if "cutin_wind_speed" not in performance and "cutout_wind_speed" not in performance:
        return power
    cut_in = performance.number_or("cutin_wind_speed", first, at_least=0)
    cut_out = performance.number_or("cutout_wind_speed", last, at_most=_FASTEST)
    if max(cut_in, first) >= min(cut_out, last):
        raise InputError(
            f"{performance.path} has a curve from {first:g} to {last:g} m/s, and none of it lies between its "
            f"cutin_wind_speed of {cut_in:g} and its cutout_wind_speed of {cut_out:g}"
        )
    if first > cut_in + _SPEED_SLACK and power.values[0] > 0:
        note(f"{label}: the curve starts at {first:g} m/s, and has no power from the cut-in at {cut_in:g} m/s to there")
    if last < cut_out and power.values[-1] > 0:
        if cut_out - last > _ROUNDING:
            note(f"{label}: the curve ends at {last:g} m/s. Its last power is held to the cut-out at {cut_out:g} m/s")
        last = cut_out
    return power.between(max(cut_in, first), min(cut_out, last))


def _note_missing_thrust(ct: _Table, power: _Table, label: str) -> None:
    running = power.speed[power.values > 0]
    if running.size and max(ct.speed[0] - running[0], running[-1] - ct.speed[-1]) > _SPEED_SLACK:
        note(
            f"{label}: the Ct_curve covers {ct.speed[0]:g} to {ct.speed[-1]:g} m/s, and the turbine runs from "
            f"{running[0]:.3g} to {running[-1]:.3g} m/s. The nearest Ct is used outside the curve"
        )
