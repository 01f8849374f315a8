"""Metrics and numbers, as a reader expects them."""

import math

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


def titled(expression: str) -> str:
    """A metric's title with its unit; any other expression as it is."""
    return _TITLES.get(expression, expression)


def rounded(value: object) -> str:
    """A number to five digits or to the unit, with thousands marked."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    return "" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"
