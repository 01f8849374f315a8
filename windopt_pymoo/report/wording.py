"""The titles of metrics and the formatting of numbers, for reports and figures."""

import math
import re

from windopt_pymoo.report.records import JsonObject

_TITLES = {
    "aep": "AEP (MWh a year)",
    "gross_aep": "Gross AEP (MWh a year)",
    "net_aep": "Energy sold (MWh a year)",
    "mean_power": "Mean power (kW)",
    "efficiency": "Efficiency",
    "n_turbines": "Turbines",
    "capacity_mw": "Capacity (MW)",
    "capex": "Capex",
    "npv": "NPV",
    "irr": "IRR",
    "lcoe": "LCOE (per MWh)",
    "payback": "Payback (years)",
    "discounted_payback": "Discounted payback (years)",
    "road_length": "Roads (m)",
    "cable_length": "Cables (m)",
}
_ENDINGS = {
    "_per_mwh": "per MWh",
    "_per_mw": "per MW",
    "_per_m": "per m",
    "_per_day": "a day",
    "_days": "days",
    "_kv": "kV",
    "_kmh": "km/h",
    "_mw": "MW",
}
_UNITS = {"lifetime": "years", "reference_height": "m", "roughness": "m", "air_density": "kg/m³"}


def titled(expression: str) -> str:
    """Return the title of a metric with its unit. Any other expression is returned unchanged."""
    return _TITLES.get(expression, expression)


def rounded(value: object) -> str:
    """Format a number with five significant digits, or as a whole number from 10,000 on.

    None and NaN give an empty text, and other values are converted with `str`.
    """
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    return "" if math.isnan(value) else significant(value, 5)


def significant(value: float, digits: int) -> str:
    """Format a number with so many significant digits, or in full if its whole part has that many or more."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def setting(name: str, value: float | str) -> str:
    """Describe an input in words with its unit, such as "discount rate 7%" or "price 48 per MWh"."""
    if isinstance(value, str):
        return f"{name} {value}".replace("_", " ")
    if re.search("_rate$|_growth$|_share$|_weather$|^availability$|_losses$|_intensity$", name):
        return f"{name.replace('_', ' ')} {100 * value:.4g}%"
    for ending, unit in _ENDINGS.items():
        if name.endswith(ending):
            return f"{name.removesuffix(ending).replace('_', ' ')} {rounded(value)} {unit}"
    return f"{name.replace('_', ' ')} {rounded(value)} {_UNITS.get(name, '')}".rstrip()


def loss_title(energy_model: str | None, with_blockage: bool = False) -> str:
    """Return the title of 1 - efficiency. Under an outside energy model, that is more than a loss to wakes."""
    if energy_model:
        return "Loss on the built-in gross AEP"
    return "Wake and blockage loss" if with_blockage else "Wake loss"


def loss_rows(summary: JsonObject, title: str = "Wake loss") -> list[tuple[str, str]]:
    """Return the loss to wakes under `title`, and any loss to blockage apart from it, as shares of the gross AEP."""
    loss = 1 - summary["efficiency"]
    if "blockage_loss_mwh" not in summary:
        return [(title, f"{loss:.2%}")]
    blockage = summary["blockage_loss_mwh"] / summary["gross_aep_mwh"] if summary["gross_aep_mwh"] else 0.0
    return [(title, f"{round(loss - blockage, 4) + 0:.2%}"), ("Blockage", f"{round(blockage, 4) + 0:.2%}")]
