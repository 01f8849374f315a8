"""The money, roads and cables of a layout, as plain data and as text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.risk import RULES
from windopt_pymoo.errors import note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.turbine_ids import node_ids
from windopt_pymoo.metrics.energy import aep
from windopt_pymoo.metrics.expressions import values_of
from windopt_pymoo.metrics.money import npv
from windopt_pymoo.model.appraisal import appraise
from windopt_pymoo.plant.network import Link, ends_by_id
from windopt_pymoo.report.records import JsonObject

_MOST_SCENARIOS = 12
_IMPLAUSIBLE_LOSS = 0.2
_RETURNS = ("npv", "irr", "lcoe", "payback", "discounted_payback")


def links_of(links: Sequence[Link], rows: Sequence[int] | None = None) -> list[JsonObject]:
    """Return links as JSON objects. If `rows` is given, node i is renumbered as ``rows[i]``."""
    found = []
    for link in links:
        start, end = (node if rows is None or node is None else rows[node] for node in (link.start, link.end))
        sized = {
            name: getattr(link, name) for name in ("cable", "load_mw", "loss_mwh", "cost") if link.cable is not None
        }
        found.append({"from": start, "to": end, "length": link.length, **sized, "path": link.path.tolist()})
    return found


def _named_links(links: Sequence[Link], ids: Sequence[str]) -> list[JsonObject]:
    """Return links as JSON objects that also hold the IDs of their ends."""
    return [ends_by_id(link, ids) | row for link, row in zip(links, links_of(links), strict=True)]


def money_of(evaluation: Evaluation, layout: Layout) -> JsonObject:
    """Return the costs, returns and networks of one evaluated layout, as far as the model has inputs for them.

    The capex and the returns are None if its roads or cables cannot be designed, or if a cost item has no value.
    """
    model = evaluation.model
    unknown = dict.fromkeys(["capex", *(_RETURNS if model.economics else ())])
    if evaluation.faults():
        return unknown
    appraisal, found = appraise(evaluation), dict[str, Any]()
    costs = [*appraisal.capex_items.items(), *appraisal.opex_items.items()]
    if undefined := [name for name, cost in costs if not math.isfinite(cost)]:
        return unknown | {"undefined_items": undefined}
    if appraisal.capex or model.economics or model.capex_items:
        found |= {"capex": appraisal.capex, "capex_items": appraisal.capex_items}
    if appraisal.opex_items:
        found["opex_items"] = appraisal.opex_items
    if model.economics:
        found |= {name: getattr(appraisal, name) for name in (*_RETURNS, "net_aep_mwh")}
    if model.scenarios:
        names, each = [scenario.name for scenario in model.scenarios], evaluation.by_scenario
        found |= {"scenario_names": names, "scenario_probabilities": evaluation.probability.tolist()}
        for name, metric in {"aep_by_scenario": aep, **({"npv_by_scenario": npv} if model.economics else {})}.items():
            found[name] = np.broadcast_to(values_of(metric, each), (len(names), 1))[:, 0].tolist()
    ids = node_ids(layout, len(appraisal.cables.substations) if appraisal.cables else 0)
    if roads := appraisal.roads:
        found |= {"road_length": roads.length, "roads": _named_links(roads.links, ids)}
    if cables := appraisal.cables:
        if appraisal.electrical_loss_mwh > _IMPLAUSIBLE_LOSS * evaluation.aep[0]:
            loss = f"{appraisal.electrical_loss_mwh:,.0f} of {evaluation.aep[0]:,.0f} MWh"
            note(f"the electrical network loses {loss}. Check the substations' places, the voltage and the resistances")
        stations = zip(ids[len(layout) :], cables.substations.tolist(), cables.transformers, strict=True)
        found |= {
            "cable_length": cables.length,
            "electrical_loss_mwh": appraisal.electrical_loss_mwh,
            "substations": [{"id": name, "x": x, "y": y, "transformer": size} for name, (x, y), size in stations],
            "cables": _named_links(cables.links, ids),
            "grid_links": _named_links(cables.grid_links, ids),
        }
    if model.neighbours:
        found |= {name: getattr(appraisal, name) for name in ("wake_loss_suffered_mwh", "wake_loss_caused_mwh")}
    return found | ({"foundations": appraisal.foundations} if appraisal.foundations else {})


def money_rows(summary: JsonObject) -> list[tuple[str, str]]:
    """Return the labels and texts with which a terminal shows the result of `money_of`."""
    rows = []
    if "wake_loss_caused_mwh" in summary:
        caused = ", ".join(f"{loss:,.1f} MWh from {name}" for name, loss in summary["wake_loss_caused_mwh"].items())
        rows.append(("Neighbours", f"they take {summary['wake_loss_suffered_mwh']:,.1f} MWh; this farm takes {caused}"))
    if "road_length" in summary:
        rows.append(("Roads", f"{summary['road_length']:,.0f} m"))
    if "cable_length" in summary:
        rows.append(
            ("Cables", f"{summary['cable_length']:,.0f} m; electrical loss {summary['electrical_loss_mwh']:,.1f} MWh")
        )
    if "undefined_items" in summary:
        return [*rows, ("Capex", f"unknown, since {why_undefined(summary)}")]
    if summary.get("capex") is None:
        return [*rows, ("Capex", "unknown: see the violations")] if "capex" in summary else rows
    rows.append(("Capex", f"{summary['capex']:,.0f}"))
    rows += _item_rows(summary["capex_items"])
    if "opex_items" in summary:
        rows.append(("Opex items", f"{sum(summary['opex_items'].values()):,.0f} in year 1"))
        rows += _item_rows(summary["opex_items"])
    if "npv" in summary:
        never = "in some scenarios never" if "scenario_names" in summary else "not within the lifetime"
        plain, discounted = (never if summary[name] is None else f"{summary[name]:.1f} years" for name in _RETURNS[3:])
        rows += [
            ("NPV", f"{summary['npv']:,.0f}"),
            ("IRR", "none: no rate makes the NPV zero" if summary["irr"] is None else f"{summary['irr']:.2%}"),
            ("LCOE", "none: no energy is sold" if summary["lcoe"] is None else f"{summary['lcoe']:,.2f} per MWh"),
            ("Payback", f"{plain}; discounted, {discounted}"),
        ]
    return rows


def _item_rows(items: dict[str, float]) -> list[tuple[str, str]]:
    return [("", f"{cost:>15,.0f}  {name.replace('_', ' ')}") for name, cost in items.items() if cost]


def why_undefined(summary: JsonObject) -> str:
    """Return a clause that names the cost items of a summary that have no value."""
    return f"the cost of {' and of '.join(map(repr, summary['undefined_items']))} is not a finite number"


def item_title(name: str) -> str:
    """Return the name of a cost item as a table or a figure shows it."""
    return (name[0].upper() + name[1:]).replace("_", " ")


def outcomes_in(summary: JsonObject) -> dict[str, Floats]:
    """Return the "aep" in each scenario of a summary, and the "npv" if there are economics."""
    return {
        name: np.array(summary[f"{name}_by_scenario"]) for name in ("aep", "npv") if f"{name}_by_scenario" in summary
    }


def p50_and_p90(values: Floats, probability: Floats) -> list[float]:
    """Return the values that are reached or exceeded with a probability of 50% and of 90%."""
    return [float(RULES["assured"].value(values, probability, chance)) for chance in (0.5, 0.9)]


def scenario_rows(summary: JsonObject) -> list[tuple[str, str]]:
    """Return labels and texts for each scenario if there are few, or for their distribution if there are many."""
    if "scenario_names" not in summary:
        return []
    names, p = summary["scenario_names"], np.array(summary["scenario_probabilities"])
    shown = {name.upper(): values for name, values in outcomes_in(summary).items()}
    rows = [("Scenarios", f"{len(names):,}; the figures above are expected values")]
    if len(names) <= _MOST_SCENARIOS:
        texts = [", ".join(f"{label} {values[i]:,.0f}" for label, values in shown.items()) for i in range(len(names))]
        return rows + [
            ("", f"{chance:>6.1%}  {name}: {text}") for chance, name, text in zip(p, names, texts, strict=True)
        ]
    for label, values in shown.items():
        p50, p90 = p50_and_p90(values, p)
        loss = f", a loss in {p @ (values < 0):.1%}" if label == "NPV" else ""
        rows.append(("", f"{label}: P50 {p50:,.0f}, P90 {p90:,.0f}, worst {values.min():,.0f}{loss}"))
    return rows
