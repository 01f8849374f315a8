"""WAsP's turbine files (.wtg), which have a table of power and thrust for each air density and mode."""

from xml.etree.ElementTree import Element

import numpy as np

from windopt_pymoo.core.checks import check_float
from windopt_pymoo.core.limits import MARKUP_BYTES
from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.curve_rows import CurveRows, with_increasing_speeds, without_standby_power
from windopt_pymoo.farm.flow_cases import FASTEST_WIND
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.lines import is_number, to_float
from windopt_pymoo.io.messages import listed_numbers
from windopt_pymoo.io.text import PathLike, read_bytes
from windopt_pymoo.io.xml import parse_xml


def read_wtg(
    path: PathLike, air_density: float | None, mode: str | int | None, has_hub_height: bool = False
) -> KeywordArguments:
    """Return the arguments of `Turbine.from_table` for an air density in kg/m³.

    The curves are interpolated between the two tables around that density, or else are those of the nearest table.
    `has_hub_height` says that the user has chosen a hub height, so the file's suggestions need no note.
    """
    root = parse_xml(read_bytes(path, MARKUP_BYTES), path)
    tables = list(root.iter("PerformanceTable"))
    if root.tag != "WindTurbineGenerator" or not tables:
        raise InputError("this is no WAsP turbine: it needs a WindTurbineGenerator with a PerformanceTable")
    tables = sorted(_of_mode(tables, mode), key=_density)
    densities = [_density(table) for table in tables]
    wanted = STANDARD_AIR_DENSITY if air_density is None else check_float("air_density", air_density, above=0)
    density = min(max(wanted, densities[0]), densities[-1])
    if len(tables) > 1 and (air_density is None or density != wanted):
        why = "no air_density is given" if air_density is None else f"it has no table around {wanted:g} kg/m³"
        note(f"{path}: {why}, so the curves for {density:g} kg/m³ are read")
    if air_density is not None and density != wanted and root.get("ControlSystem", "").lower() == "stall":
        note(
            f"{path}: the turbine is stall-regulated, but its curve is carried to {wanted:g} kg/m³ by the rule for "
            "pitch control, which keeps the highest power. Add a table for that density"
        )

    rows = _at_density(path, tables, density)
    arguments: KeywordArguments = {
        "speed": rows.speed,
        "power_kw": rows.power / 1000,
        "ct": rows.ct,
        "air_density": density,
        "diameter": to_float("RotorDiameter", root.get("RotorDiameter")),
    }
    heights = [to_float("a Height", each.text) for each in root.findall("SuggestedHeights/Height")]
    if heights:
        arguments["hub_height"] = heights[0]
    if len(set(heights)) > 1 and not has_hub_height:
        note(
            f"{path} suggests the hub heights {listed_numbers(heights)} m. "
            "The first is used; for another, set hub_height"
        )
    if name := root.get("Description", "").strip():
        arguments["name"] = name
    return arguments


def _density(table: Element) -> float:
    return to_float("AirDensity", table.get("AirDensity"))


def _of_mode(tables: list[Element], mode: str | int | None) -> list[Element]:
    """Return the tables of one mode of operation, which is chosen by their comment or by a table's number."""
    comments = [" ".join((table.findtext("Comments") or "").split()) for table in tables]
    if isinstance(mode, int):
        return [tables[int(check_float("mode (a table's number)", mode, at_least=1, at_most=len(tables))) - 1]]
    if mode is not None and mode not in comments:
        raise InputError(f"no table has the comment '{mode}'. {suggest(mode, set(comments))}")
    chosen = [table for table, comment in zip(tables, comments, strict=True) if mode in (None, comment)]
    if len({_density(table) for table in chosen}) < len(chosen):
        listed = "; ".join(
            f"{i} '{text[:40]}' at {_density(tables[i - 1]):g}" for i, text in enumerate(comments[:12], 1)
        )
        raise InputError(f"several tables have the same air density. Set mode to a number or a comment: {listed}")
    return chosen


def _at_density(path: PathLike, tables: list[Element], density: float) -> CurveRows:
    """Interpolate the curves, with power in W, at a density within the range of `tables`, sorted by density."""
    densities = [_density(table) for table in tables]
    weights = np.array([np.interp(density, densities, row) for row in np.eye(len(tables))])
    _note_unmodelled(path, tables[int(weights.argmax())])
    used = np.flatnonzero(weights)
    curves = [_running_rows(path, tables[index]) for index in used]
    speed = np.unique(np.concatenate([curve.speed for curve in curves]))
    watts, ct = np.zeros(len(speed)), np.zeros(len(speed))
    for weight, curve in zip(weights[used], curves, strict=True):
        rows = curve.at(speed)
        watts += weight * rows.power
        ct += weight * rows.ct
    return CurveRows(speed, watts, ct)


def _running_rows(path: PathLike, table: Element) -> CurveRows:
    """Return a table's curve, with power in W, cut or extended to run from its cut-in to its cut-out speed."""
    label = f"the table for {_density(table):g} kg/m³"
    names = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    points = [
        [to_float(f"a DataPoint's {name}", point.get(name)) for name in names] for point in table.iter("DataPoint")
    ]
    if len(points) < 2:
        raise InputError(f"{label} needs two or more points")
    speed, watts, ct = np.transpose(points)
    with located(label):
        rows = without_standby_power(CurveRows(speed, watts, ct), f"{path}, {label}", unit="W")
        rows = with_increasing_speeds(rows)

    cut_in = _limit(table, "LowSpeedCutIn") or speed[0]
    cut_out = _limit(table, "HighSpeedCutOut") or speed[-1]
    if cut_in >= min(cut_out, speed[-1]) or cut_out <= speed[0]:
        raise InputError(f"{label} has no rows between its cut-in of {cut_in:g} and its cut-out of {cut_out:g} m/s")
    # The checks use the rows as written, since a step down to zero shows that the turbine stops there.
    if cut_in < speed[0] and watts[0] > 0:
        note(
            f"{path}: {label} starts at {speed[0]:g} m/s, above its LowSpeedCutIn of {cut_in:g} m/s. "
            "The power is taken to rise linearly from zero at the cut-in, with the first row's Ct"
        )
        rows = CurveRows(np.append(cut_in, rows.speed), np.append(0, rows.power), np.append(rows.ct[0], rows.ct))
    if cut_out > speed[-1] and watts[-1] > 0:
        note(
            f"{path}: {label} ends at {speed[-1]:g} m/s, below its HighSpeedCutOut of {cut_out:g} m/s. "
            "The power and Ct of its last row are held up to the cut-out"
        )
        rows = CurveRows(
            np.append(rows.speed, cut_out), np.append(rows.power, rows.power[-1]), np.append(rows.ct, rows.ct[-1])
        )
    return rows.at(np.unique(np.clip(rows.speed, cut_in, cut_out)))


def _limit(table: Element, name: str) -> float | None:
    """Return a speed of a table's StartStopStrategy in m/s, or None if it is missing, zero or beyond any wind."""
    strategy = table.find(".//StartStopStrategy")
    text = "" if strategy is None else strategy.get(name, "")
    if not text.strip():
        return None
    speed = to_float(name, text)
    return speed if 0 < speed <= FASTEST_WIND else None


def _note_unmodelled(path: PathLike, table: Element) -> None:
    """Give notes on a table's thrust at standstill and its hysteresis, neither of which is modelled."""
    thrust = table.get("StationaryThrustCoEfficient", "")
    if is_number(thrust) and to_float("StationaryThrustCoEfficient", thrust) > 0:
        note(
            f"{path}: the StationaryThrustCoEfficient of {thrust.strip()} is not used. "
            "A turbine that stands still casts no wake here"
        )
    for unused, used in (("LowSpeedCutOut", "LowSpeedCutIn"), ("HighSpeedCutIn", "HighSpeedCutOut")):
        unused_speed, used_speed = _limit(table, unused), _limit(table, used)
        if unused_speed and used_speed and unused_speed != used_speed:
            note(
                f"{path}: the {unused} of {unused_speed:g} m/s is not used, since hysteresis is not modelled. "
                f"The turbine both starts and stops at the {used} of {used_speed:g} m/s"
            )
