"""A turbine's curves from a table, which may give the power and the thrust in several forms."""

import re

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float, column
from windopt_pymoo.errors import InputError, note, quiet
from windopt_pymoo.farm.curve_rows import CurveRows, with_increasing_speeds
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY, power_of
from windopt_pymoo.io.aliases import KeywordArguments, TableSource
from windopt_pymoo.io.tables.columns import CT, POWER, POWER_KW, SHARE, WIND_SPEED, Column, match
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import Table, read_table

_SHARE_UNITS = {"pct": 0.01, "percent": 0.01, "pu": 1, "fraction": 1, "normalized": 1, "normalised": 1}
_SHARE_NAMES = "normalizedpower normalisedpower relativepower powerfraction potencianormalizada"
_SPEED = WIND_SPEED.with_aliases("v u")
_POWER_OR_SHARE = POWER_KW.with_aliases(_SHARE_NAMES)._replace(units={**POWER, **_SHARE_UNITS})
_CP = Column("cp", "powercoefficient powercoeff powercoef coeficientepotencia", SHARE)
_THRUST = Column("thrust", "rotorthrust thrustforce empuje", {"kn": 1, "n": 0.001, "mn": 1000})
_DENSITY = Column("air_density", "density rho densidad densidadaire", {"kgm3": 1})

_DIMENSIONLESS = re.compile(r"[(\[]\s*[-–−]\s*[)\]]|normali[sz]|relative|fraction", re.IGNORECASE)
_DENSITY_IN_HEADING = re.compile(r"(?<![\d.,])([01][.,]\d{1,4})(?![\d.,])[\s_]*(kg|[mk]w)?", re.IGNORECASE)
_USUAL_DENSITIES = (0.85, 1.4)  # kg/m³

_WEAKEST_KW_PER_M2 = 0.005  # This is far below any turbine, and above any curve in MW.
_HIGHEST_SHARE = 1.5  # Small turbines pass their rated power by up to 45%.
_SAME_POWER = 0.01  # The share by which a curve's highest power may differ from a rated power beside it.
_BETZ_LIMIT = 16 / 27
_CP_ROWS_PER_MS = 20  # These keep the power within 0.02% of the cube law, from 3 m/s on.


def is_too_weak(power_kw: float, diameter: float) -> bool:
    """Return whether a rated power is so small for its rotor that it cannot be in kW."""
    return power_kw < _WEAKEST_KW_PER_M2 * np.pi / 4 * diameter**2


def require_size(arguments: KeywordArguments) -> None:
    """Raise if a turbine's arguments lack its diameter or its hub height."""
    if missing := [name for name in ("diameter", "hub_height") if name not in arguments]:
        raise InputError(f"the turbine needs its {' and '.join(missing)}, which the file does not give")


def table_turbine(
    source: TableSource, reading: Reading, options: KeywordArguments, rated_power_kw: float | None
) -> KeywordArguments:
    """Return the arguments of `Turbine.from_table` that a table gives. `options` are the user's arguments."""
    table = _read(source, reading, has_ct="ct" in options)
    table.note_unused()
    table = _with_standstill_filled(table)
    arguments: KeywordArguments = {"speed": table.numbers("speed")}
    stated_density = _stated_density(table)
    if stated_density is not None:
        arguments["air_density"] = stated_density
    density = check_float("air_density", options.get("air_density", stated_density or STANDARD_AIR_DENSITY), above=0)
    require_size(options)
    diameter = check_float("diameter", options["diameter"], above=0)

    if _has_values(table, "ct"):
        arguments["ct"] = table.numbers("ct")
    elif _has_values(table, "thrust"):
        arguments["ct"] = _ct_from_thrust(table, diameter, density)
    if "power_kw" in table or "cp" not in table:
        return arguments | {"power_kw": _power_kw(table, diameter, rated_power_kw)}

    rows = _rows_from_cp(table, arguments.get("ct"), diameter, density, rated_power_kw)
    if "ct" in arguments:
        arguments["ct"] = rows.ct
    return arguments | {"speed": rows.speed, "power_kw": rows.power}


def _read(source: TableSource, reading: Reading, has_ct: bool) -> Table:
    """Read the table. Cp and the thrust force are only looked for if the power or Ct is missing."""
    named = [each for each in (_CP, _THRUST, _DENSITY) if each.name in reading.columns]
    power = POWER_KW if _has_power_in_watts(source, reading, named) else _POWER_OR_SHARE
    wanted = [_SPEED, power, CT, *named]
    with quiet():
        table = read_table(source, wanted, reading)
    others = [_DENSITY]
    if "power_kw" not in table:
        others.append(_CP)
    if not (has_ct or _has_values(table, "ct")):
        others.append(_THRUST)
    wanted += [each for each in others if each not in named and any(match(text, each) for text in table.unused)]
    return read_table(source, wanted, reading)


def _has_power_in_watts(source: TableSource, reading: Reading, named: list[Column]) -> bool:
    """Return whether the table has the power in W, kW or MW, so that a share of rated power is not needed."""
    try:
        with quiet():
            table = read_table(source, [_SPEED, POWER_KW, CT, *named], reading)
    except InputError:  # A true fault is raised again by the reading that follows.
        return False
    cells = table.columns.get("power_kw")
    return cells is not None and cells.unit in (None, *POWER) and not cells.texts[-1].endswith("%")


def _with_standstill_filled(table: Table) -> Table:
    """Handle the cells that data sheets leave empty where the turbine stands still.

    An empty Ct beside zero power becomes zero. Rows at either end that have neither power nor Ct are dropped.
    """
    if "power_kw" not in table or not _has_values(table, "ct"):
        return table
    power, ct = table.as_written("power_kw")[0], table.as_written("ct")[0]
    filled = np.flatnonzero(~(np.isnan(power) & np.isnan(ct)))
    if len(filled) < 2:
        return table

    # The Ct of the row just before the first power shapes the wakes in light wind, so it must be given.
    starts_power = np.append(power[1:] > 0, False)
    is_idle = (power == 0) & np.isnan(ct) & ~starts_power
    if is_idle.any():
        note(f"{table.source}: Ct is taken as zero in the rows that have no Ct and zero power: {is_idle.sum()}")
        texts = ["0" if idle else text for text, idle in zip(table.columns["ct"].texts, is_idle, strict=True)]
        table = table.with_cells("ct", texts=texts)
    rows = np.arange(len(power))
    is_inside = (rows >= filled[0]) & (rows <= filled[-1])
    if not is_inside.all():
        note(
            f"{table.source}: the curve runs from line {table.lines[filled[0]]} to line {table.lines[filled[-1]]}. "
            "The rows outside it have no power and no Ct, so the turbine stands still at their speeds"
        )
    return table.only_rows(is_inside)


def _has_values(table: Table, name: str) -> bool:
    return name in table and any(table.columns[name].texts)


def _stated_density(table: Table) -> float | None:
    """Return the air density in kg/m³ that the table states, in a column or in the heading of the power."""
    if _has_values(table, "air_density"):
        densities = table.as_written("air_density")[0]
        densities = np.unique(densities[~np.isnan(densities)])
        if len(densities) > 1:
            note(
                f"{table.source}: the column '{table.columns['air_density'].heading}' varies from row to row, and is "
                "not used. Give the turbine the air_density for which its curve holds"
            )
        return float(densities[0]) if len(densities) == 1 else None

    heading = table.columns["power_kw"].heading if "power_kw" in table else ""
    for digits, unit in _DENSITY_IN_HEADING.findall(heading):
        density = float(digits.replace(",", "."))
        if not _USUAL_DENSITIES[0] <= density <= _USUAL_DENSITIES[1]:
            continue
        is_one_of_several = any(_DENSITY_IN_HEADING.search(other) for other in table.unused)
        if unit.lower() == "kg" or (is_one_of_several and not unit) or re.search("rho|ρ|dens", heading, re.IGNORECASE):
            note(
                f"{table.source}: by its heading, the column '{heading}' holds for an air density of {density:g} kg/m³"
            )
            return density
    return None


def _power_kw(table: Table, diameter: float, rated_power_kw: float | None) -> Floats:
    """Return the power in kW, from a column that is in a unit of power or is a share of `rated_power_kw`."""
    power = table.numbers("power_kw")
    cells = table.columns["power_kw"]
    has_no_unit = cells.unit is None and not cells.texts[-1][-1].isalpha()
    may_be_share = has_no_unit and power.max() <= _HIGHEST_SHARE
    says_share = cells.unit in _SHARE_UNITS or (has_no_unit and cells.texts[-1].endswith("%"))
    says_share = says_share or (may_be_share and _DIMENSIONLESS.search(cells.heading) is not None)

    if says_share and rated_power_kw is None:
        raise InputError(
            f"the column '{cells.heading}' gives the power as a share of rated power. Give the turbine a rated_power_kw"
        )
    repeats_curve = rated_power_kw is not None and abs(power.max() / rated_power_kw - 1) <= _SAME_POWER
    if rated_power_kw is not None and (says_share or may_be_share or not repeats_curve):
        if not (says_share or may_be_share) or power.max() > _HIGHEST_SHARE:
            raise InputError(
                f"give a curve or rated values, not both: the column '{cells.heading}' is no share of rated power. "
                "Remove rated_power_kw; or, if the column is in percent, add [%] to its heading"
            )
        if not says_share:
            note(f"{table.source}: the column '{cells.heading}' has no unit, and is read as a share of rated_power_kw")
        return power * rated_power_kw

    if cells.unit is None and power.max() > 0 and is_too_weak(power.max(), diameter):
        raise InputError(
            f"the column '{cells.heading}' reaches only {power.max():g} kW. For MW, add [MW] to its heading; "
            "for a share of rated power, give the turbine a rated_power_kw"
        )
    if has_no_unit:
        note(f"{table.source}: the column '{cells.heading}' has no unit, and is read as kW")
    return power


def _ct_from_thrust(table: Table, diameter: float, density: float) -> Floats:
    """Return Ct = T / (½ ρ A u²), from a column of the thrust force T."""
    cells = table.columns["thrust"]
    if cells.unit is None:
        raise InputError(
            f"the column '{cells.heading}' has no unit. If it is a force, add [kN] to its heading. "
            f"If it is the thrust coefficient, set columns: {{ct: {cells.heading}}}"
        )
    note(
        f"{table.source}: Ct is computed from the column '{cells.heading}', at {density:g} kg/m³. "
        "That must be the aerodynamic thrust, with no part of the rotor's weight"
    )
    newtons = 1000 * table.numbers("thrust")
    full_thrust = 0.5 * density * np.pi / 4 * diameter**2 * table.numbers("speed") ** 2
    return np.divide(newtons, full_thrust, out=np.zeros(len(newtons)), where=full_thrust > 0)


def _rows_from_cp(
    table: Table, ct: Floats | None, diameter: float, density: float, rated_power_kw: float | None
) -> CurveRows:
    """Return a finely spaced curve in kW from a column of Cp.

    Cp is linear between the table's rows, so the power follows the cube of the speed there.
    """
    heading = table.columns["cp"].heading
    speed = column("speed", table.numbers("speed"), at_least=0, at_most=200)
    cp = column(f"the column '{heading}'", table.numbers("cp"), at_least=0, at_most=_BETZ_LIMIT)
    # Cp takes the place of the power here, since its steps are the same.
    rows = with_increasing_speeds(CurveRows(speed, cp, np.zeros(len(speed)) if ct is None else ct))
    steps = np.arange(np.ceil(rows.speed[0] * _CP_ROWS_PER_MS), rows.speed[-1] * _CP_ROWS_PER_MS)
    close = rows.at(np.union1d(rows.speed, steps / _CP_ROWS_PER_MS))

    # Above rated speed Cp falls along a curve, so a straight line between two rows would give too much power.
    highest = rated_power_kw or power_of(cp, speed, diameter, density).max()
    note(
        f"{table.source} has no column of power, so the power is computed from '{heading}' at {density:g} kg/m³, "
        f"up to {highest:,.6g} kW. That must be the electrical Cp, since no losses are taken off"
    )
    return close._replace(power=np.minimum(power_of(close.power, close.speed, diameter, density), highest))
