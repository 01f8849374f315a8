"""The turbulence and the density of the air, from the columns of a wind table."""

from collections.abc import Mapping

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import FlowCases
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY
from windopt_pymoo.farm.turbulence import TurbulenceTable, while_running
from windopt_pymoo.io.tables.columns import DENSITY, Column, names_quantity
from windopt_pymoo.io.tables.header import Choice, Header
from windopt_pymoo.io.tables.headings import parse_heading, words
from windopt_pymoo.io.tables.numbers import loose_numbers
from windopt_pymoo.io.tables.table import Table
from windopt_pymoo.io.turbulence_by_row import HINT, is_by_row, turbulence_by_row
from windopt_pymoo.io.wind_tables.gaps import is_code, with_gaps

_WEATHER = (
    Column("temperature", "t temp tair airtemp airtemperature airtc ambienttemperature temperatura"),
    Column(
        "pressure", "p ps sp pre pres press bp baro barometer airpressure surfacepressure surfaceairpressure presion"
    ),
)
_UNIT_WORDS = {"c", "k", "f", "deg", "degc", "degf", "pa", "hpa", "kpa", "mb", "mbar", "atm", "bar"}
_GAS_CONSTANT = 287.05  # J/(kg K), of dry air
_NOTABLE = 0.02  # a difference in density


def air_of(
    table: Table, options: Mapping[str, object], rows: FlowCases, density_weights: Floats, is_series: bool = False
) -> dict[str, float | TurbulenceTable]:
    """Return the wind's `turbulence_intensity` and `air_density` from their columns, unless the user gave a value.

    `rows` has the direction and the speed of each row, and the weight of its turbulence. A sector's speed is 0.
    """
    found: dict[str, float | TurbulenceTable] = {}
    for name in (name for name in ("turbulence_intensity", "air_density") if name in table):
        value: float | TurbulenceTable | None = None
        if name == "turbulence_intensity" and is_by_row(options):
            value = _varying_turbulence(table, name, rows, is_series)
        elif name in options:
            note(f"{table.source}: the column '{table.columns[name].heading}' is not used, since {name} is given")
        elif name == "turbulence_intensity":
            value = _mean_turbulence(table, name, while_running(rows.probability, rows.speed))
        else:
            value = _mean_density(table, name, density_weights)
        if value is not None:
            found[name] = round(value, 12) if isinstance(value, float) else value
    return found


def _mean_turbulence(table: Table, name: str, weights: Floats) -> float | None:
    values = _intensities(table, name, weights)
    known = ~np.isnan(values)
    if not known.any():
        return None
    mean = float(np.average(values[known], weights=weights[known]))
    if np.ptp(values[known]):
        note(f"{table.source}: the turbulence intensity varies from row to row. Its mean is used: {mean:.4g}. {HINT}")
    return mean


def _varying_turbulence(table: Table, name: str, rows: FlowCases, is_series: bool) -> float | TurbulenceTable:
    values = _intensities(table, name, rows.probability, while_running(rows.probability, rows.speed))
    return turbulence_by_row(table.source, rows, values, is_series)


def _intensities(table: Table, name: str, weights: Floats, typical: Floats | None = None) -> Floats:
    """Return the turbulence intensities as fractions, with NaN for gaps, for codes and for rows with no weight.

    Raise if their mean is no fraction. It is weighted by `typical`, or else by the `weights`.
    """
    written, factor = with_gaps(table, name)
    known = (written >= 0) & (written < 900) & (weights > 0)
    if known.any():  # codes such as 9.99 stand far above the other values
        is_far = known & (written > 20 * np.median(written[known])) & (written > 9)
        known &= ~np.isin(written, [value for value in np.unique(written[is_far]) if is_code(value)])
    known &= ~np.isin(written, (99, 99.9, 99.99))
    values = np.where(known, written * factor, np.nan)
    shares = (weights if typical is None else typical)[known]
    if shares.any() and (mean := np.average(values[known], weights=shares)) > 1:
        raise InputError(
            f"the column '{table.columns[name].heading}' averages {mean:.3g}. For percent, add [%] to its heading"
        )
    return values


def _mean_density(table: Table, name: str, weights: Floats) -> float | None:
    _, heading, unit, texts = table.columns[name]
    values = loose_numbers(texts) * DENSITY.get(unit or "", 1)
    known = (values >= 0.5) & (values <= 2) & (weights > 0)
    if not known.any():
        note(f"{table.source}: the column '{heading}' holds no density of air in kg/m³, and is not used")
        return None
    mean = float(np.average(values[known], weights=weights[known]))
    note(f"{table.source}: the air_density is the mean of the column '{heading}': {mean:.4g} kg/m³")
    return mean


def choose_weather(header: Header, height: float | None) -> dict[str, Choice]:
    """Choose the temperature and pressure columns nearest to `height`. If either is missing, choose neither."""
    chosen = {}
    for column in _WEATHER:
        found = []
        for index, heading in enumerate(header.headings):
            parts = parse_heading(heading)
            name = [*parts.quantity[:1], *(word for word in parts.quantity[1:] if word not in _UNIT_WORDS)]
            if not parts.statistic and not parts.status and names_quantity(name, column):
                below = [cell for _, cell in header.subheader.remarks(index)]
                unit = " ".join(words(" ".join([heading, *below]))[1:])
                found.append(
                    Choice(column, index, heading, unit, height=header.subheader.heights.get(index, parts.height))
                )
        if not found:
            return {}
        chosen[column.name] = min(found, key=lambda each: abs((each.height or 0) - (height or 0)))
    return chosen


def note_implied_density(table: Table) -> None:
    """Give a note if the temperature and the pressure imply an air density far from the standard one."""
    if "temperature" not in table:
        return
    kelvin, pascal = _kelvin(table), _pascal(table)
    known = (kelvin > 210) & (kelvin < 335) & (pascal > 50_000) & (pascal < 110_000)
    if 2 * known.sum() < len(known):
        return
    density = np.mean(pascal[known] / (_GAS_CONSTANT * kelvin[known]))
    if abs(density / STANDARD_AIR_DENSITY - 1) > _NOTABLE:
        temperature, pressure = (table.columns[name].heading for name in ("temperature", "pressure"))
        note(
            f"{table.source}: '{temperature}' and '{pressure}' imply air of {density:.3f} kg/m³ at those sensors, "
            f"which is not applied to the curves. To apply it, set air_density: {density:.3f}"
        )


def _kelvin(table: Table) -> Floats:
    values = table.loose_numbers("temperature")
    if {"f", "degf"} & set(str(table.columns["temperature"].unit).split()):
        return (values - 32) / 1.8 + 273.15
    return np.where(values > 150, values, values + 273.15)


def _pascal(table: Table) -> Floats:
    """Return the pressures in Pa. Their size shows their unit, except that the heading tells bar from atm."""
    values = table.loose_numbers("pressure")
    units = set(str(table.columns["pressure"].unit).split())
    if units & {"mmhg", "inhg", "hg", "psi", "torr"}:
        return np.full(len(values), np.nan)
    factors = [100_000 if "bar" in units else 101_325, 1000, 100]
    return values * np.select([values < 2, values < 120, values < 1200], factors, 1)
