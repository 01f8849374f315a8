"""The parts of a report that say whether a gain survives."""

from windopt_pymoo.report.checks import Checks, gains_of, is_doubtful, percent, reference_of
from windopt_pymoo.report.html.page import Block, Remark, table

_METHOD = (
    "A search exploits whatever is wrong with its model, so the gain is worked out again under other assumptions. "
    "First, each wind direction is spread evenly over its sector, in steps of at most 1°. Then other wake models, with "
    "their default parameters, are used on that wind. A gain that can be trusted stays positive in every row."
)
_METHOD_FOR_OUTSIDE = (
    "The first row comes from the outside energy model. A search exploits whatever is wrong with its model, so the "
    "gain is worked out again with built-in wake models. They have their default parameters and the study's wind, with "
    "each direction spread evenly over its sector. A gain that can be trusted stays positive in every row."
)


def verdict_of(checks: Checks) -> Remark:
    """Return the remark that stands under the headline."""
    gain = checks["gain"]
    headline = "" if gain is None else f"The AEP is {percent(gain)} on {reference_of(checks)}. "
    return Remark(headline + checks["verdict"], is_doubtful(checks))


def check_cards(checks: Checks) -> dict[str, str]:
    """Return the gain, and its range over the checks, by their labels."""
    if checks["gain"] is None:
        return {}
    _, *checked = gains_of(checks).values()
    cards = {"Gain in AEP": percent(checks["gain"])}
    if checked:
        cards["Gain in the checks"] = f"{percent(min(checked))} to {percent(max(checked))}"
    return cards


def checks_section(checks: Checks) -> list[Block]:
    """Return a table of the gains, with their method."""
    if checks["reference_aep_mwh"] is None:
        return [Block("text", checks["verdict"])]
    reference = f"The reference is {reference_of(checks)}, which gives {checks['reference_aep_mwh']:,.0f} MWh a year."
    if checks["reference"] == "grid":
        reference += " It has the same turbines, and stands in for a feasible starting layout."
    rows = [(condition[0].upper() + condition[1:], percent(gain)) for condition, gain in gains_of(checks).items()]
    method = _METHOD_FOR_OUTSIDE if "energy_model" in checks else _METHOD
    return [Block("text", f"{reference} {method}"), table(["Check", "Gain in AEP"], rows)]
