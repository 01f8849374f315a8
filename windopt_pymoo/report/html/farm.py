"""The sections that describe one layout: its map, losses, money and risk."""

import numpy as np
from matplotlib.axes import Axes

from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.appraisal import Appraisal, appraise
from windopt_pymoo.model.user_metrics import Farm
from windopt_pymoo.report.figures import COLOURS, as_chart, plot_layout
from windopt_pymoo.report.flow_figures import plot_wakes
from windopt_pymoo.report.html.constraints import constraints_section
from windopt_pymoo.report.html.page import Block, drawn, pictures, table
from windopt_pymoo.report.html.permits import permit_sections
from windopt_pymoo.report.money import item_title, outcomes_in, p50_and_p90, why_undefined
from windopt_pymoo.report.money_figures import plot_cash_flow, plot_costs
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.report.wording import loss_rows, loss_title, rounded, titled

_MOST_LISTED = 20


def map_of(evaluation: Evaluation, before: Layout | None = None, fixed: Layout | None = None) -> bytes:
    """Return the map of one evaluated layout as PNG data. Crosses mark `before`, and squares the `fixed` turbines."""
    farm = Farm(evaluation, 0)
    return drawn(lambda ax: plot_layout(farm.model, farm.layout, ax, before=before, fixed=fixed), (8, 7), "png")


def cards_of(summary: JsonObject) -> dict[str, str]:
    """Return the main results for the top of a report, by their labels."""
    return {
        titled("aep"): rounded(summary["aep_mwh"]),
        **dict(loss_rows(summary, loss_title(summary.get("energy_model")))),
        "Turbines": f"{summary['n_turbines']}, of {summary['capacity_mw']:,.6g} MW in all",
        **{titled(name): rounded(summary[name]) for name in ("capex", "npv") if summary.get(name) is not None},
    }


def farm_sections(
    evaluation: Evaluation, spec: ProblemSpec, summary: JsonObject, picture: bytes
) -> dict[str, list[Block]]:
    """Return the sections on one layout, by title. `summary` comes from `summarize`, and `picture` from `map_of`."""
    broken = [Block("text", "The layout breaks these limits:"), Block("items", summary["violations"][:100])]
    return {
        "Layout": [*(broken if summary["violations"] else []), pictures(the_site_and_its_turbines=picture)],
        "Constraints": constraints_section(summary.get("constraints", ())),  # an earlier release stored none
        **permit_sections(evaluation, summary, spec.constraints),
        "Losses": _losses(Farm(evaluation, 0), summary),
        "Money": _money(evaluation, summary),
        "Risk": _risk(summary),
    }


def _losses(farm: Farm, summary: JsonObject) -> list[Block]:
    gross, aep = summary["gross_aep_mwh"], summary["aep_mwh"]
    theirs = summary.get("wake_loss_suffered_mwh", 0.0)
    has_blockage, blockage = "blockage_loss_mwh" in summary, summary.get("blockage_loss_mwh", 0.0)
    effects = "wakes and blockage" if has_blockage else "wakes"
    steps = {f"Without {effects}": gross, "Lost to its own wakes": aep + theirs + blockage - gross}
    steps |= {"Lost to the neighbours' wakes": -theirs} if theirs else {}
    steps |= {"Lost to blockage": -blockage} if has_blockage else {}
    steps[f"After {effects} (AEP)"] = aep
    if outside := summary.get("energy_model"):
        steps = {
            "Without wakes, from the built-in model": gross,
            "Wakes, and any other difference between the models": aep - gross,
            f"After wakes (AEP), from the outside model '{outside}'": aep,
        }
    if (sold := summary.get("net_aep_mwh")) is not None:
        cables = summary.get("electrical_loss_mwh", 0.0)
        steps |= {"Lost in the electrical network": -cables} if cables else {}
        others = "downtime, the export link" if farm.model.export else "downtime"
        steps |= {f"Lost to {others} and other causes": sold + cables - aep, "Sold": sold}
    rows = [
        (name, f"{round(value) + 0:,}", f"{round(value / gross, 4) + 0:.2%}" if gross else "")
        for name, value in steps.items()
    ]
    loss = [
        1 - each["aep_mwh"] / each["gross_aep_mwh"] if each["gross_aep_mwh"] else 0.0 for each in summary["turbines"]
    ]
    worst = summary["turbines"][int(np.argmax(loss))]
    least = min(loss) if outside or has_blockage else max(min(loss), 0)  # blockage speeds up the wind beside a wake
    cause = "on the built-in gross AEP" if outside else f"to {effects}"
    text = (
        f"Turbines lose from {least:.1%} to {max(loss):.1%} {cause}. "
        f"Turbine {worst['id']}, at ({worst['x']:.0f}, {worst['y']:.0f}), loses the most."
    )
    text += "".join(
        f" The farm takes {mwh:,.0f} MWh a year from {name}."
        for name, mwh in summary.get("wake_loss_caused_mwh", {}).items()
    )
    wakes = drawn(lambda ax: plot_wakes(farm.model, farm.layout, ax), (8, 5.6))
    each_turbine = [
        [row["id"], f"{row['x']:.0f}", f"{row['y']:.0f}", row["type"], row["hub_height"], row["aep_mwh"], f"{lost:.1%}"]
        for row, lost in zip(summary["turbines"], loss, strict=True)
    ]
    header = ["Turbine", "x (m)", "y (m)", "Type", "Hub (m)", "MWh a year", loss_title(outside, has_blockage)]
    if "turbulence_intensity" in worst:
        header.append("Mean turbulence")
        for cells, row in zip(each_turbine, summary["turbines"], strict=True):
            cells.append(f"{row['turbulence_intensity']:.1%}")
    if "fixed" in worst:
        header.append("Fixed")
        for cells, row in zip(each_turbine, summary["turbines"], strict=True):
            cells.append("yes" if row["fixed"] else "no")
    return [
        table(["Energy", "MWh a year", "Share"], rows),
        Block("text", text),
        table(header, each_turbine, folded="Each turbine"),
        pictures(the_wakes_in_one_wind=wakes),
    ]


def _money(evaluation: Evaluation, summary: JsonObject) -> list[Block]:
    if "undefined_items" in summary:
        return [Block("text", f"There are no figures, since {why_undefined(summary)}.")]
    if summary.get("capex") is None:
        why = "its roads or cables cannot be built" if "capex" in summary else "the study gives no costs"
        return [Block("text", f"There are no figures, since {why}.")]
    appraisal = appraise(evaluation)
    names = ("capex", "npv", "irr", "lcoe", "payback", "discounted_payback", "road_length", "cable_length")
    never = "none in at least one scenario" if "scenario_names" in summary else "none"
    rows = [
        (titled(name), never if summary[name] is None else _amount(name, summary[name]))
        for name in names
        if name in summary
    ]
    has_items = sum(map(bool, appraisal.capex_items.values())) > 1
    figures = {"the_capex_by_item": drawn(lambda ax: plot_costs(appraisal, ax))} if has_items else {}
    if sum(map(bool, appraisal.opex_items.values())) > 1:
        figures["the_opex_items"] = drawn(lambda ax: plot_costs(appraisal, ax, kind="opex"))
    figures |= {"the_cash_flow": drawn(lambda ax: plot_cash_flow(appraisal, ax))} if "npv" in summary else {}
    return [
        Block("text", "Money is in the study's currency, before tax and financing."),
        table(["Figure", "Value"], rows),
        *_own_items(evaluation, appraisal),
        pictures(**figures),
    ]


def _own_items(evaluation: Evaluation, appraisal: Appraisal) -> list[Block]:
    """Return a table of the cost items that the user has added to the model, if there are any."""
    rows = [(item_title(name), "Capex", f"{appraisal.capex_items[name]:,.0f}") for name in evaluation.model.capex_items]
    rows += [(item_title(name), "Opex of year 1", f"{cost:,.0f}") for name, cost in appraisal.opex_items.items()]
    return [table(["The study's own item", "Part of", "Cost"], rows)] if rows else []


def _amount(name: str, value: float) -> str:
    """Format the value of a metric for the table of money."""
    if name == "irr":
        return f"{value:.2%}"
    return f"{value:,.1f}" if abs(value) < 1000 else f"{value:,.0f}"


def _risk(summary: JsonObject) -> list[Block]:
    if "scenario_names" not in summary:
        return [Block("text", "The study has no scenarios, so its figures assume one future and show no uncertainty.")]
    names, p = summary["scenario_names"], np.array(summary["scenario_probabilities"])
    shown = outcomes_in(summary)
    spread = [(titled(name), p @ each, *p50_and_p90(each, p), each.min(), each.max()) for name, each in shown.items()]
    name, values = list(shown.items())[-1]
    loss = f" The probability of a loss is {p @ (values < 0):.1%}." if name == "npv" else ""
    text = (
        f"The figures above are expected values over {len(names):,} scenarios. "
        f"P90 is reached or exceeded with 90% probability.{loss}"
    )
    blocks = [Block("text", text), table(["", "Expected", "P50", "P90", "Worst", "Best"], spread)]
    if len(names) <= _MOST_LISTED:
        rows = zip(names, (f"{each:.1%}" for each in p), *(each.tolist() for each in shown.values()), strict=True)
        blocks.append(table(["Scenario", "Probability", *map(titled, shown)], rows))

    def distribution(ax: Axes) -> None:
        ax.ecdf(values, weights=p, color=COLOURS[0])
        ax.set(xlabel=titled(name), ylabel="Probability of this or less")
        as_chart(ax)

    return [*blocks, pictures(the_distribution_over_the_scenarios=drawn(distribution, (8, 3.6)))]
