"""Figures of a layout's money, as functions that take and return matplotlib axes."""

from typing import Literal

from matplotlib.axes import Axes

from windopt_pymoo.errors import InputError
from windopt_pymoo.model.appraisal import Appraisal
from windopt_pymoo.report.figures import COLOURS, axes_or_new, shorten_numbers
from windopt_pymoo.report.money import item_title


def plot_costs(appraisal: Appraisal, ax: Axes | None = None, *, kind: Literal["capex", "opex"] = "capex") -> Axes:
    """Plot the items of the capex, or the model's opex items, as bars, each labelled with its share of the total.

    Parameters
    ----------
    appraisal : Appraisal
        The result of `FarmModel.appraise`. Items that cost nothing are left out.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    kind : {"capex", "opex"}, default "capex"
        Whether to plot the appraisal's `capex_items` or its `opex_items`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if kind == "capex":
        costs, total = appraisal.capex_items, appraisal.capex
        title = f"Capex of {total:,.0f}"
    elif kind == "opex":
        costs, total = appraisal.opex_items, sum(appraisal.opex_items.values())
        title = f"Opex items of {total:,.0f} in year 1"
    else:
        raise InputError(f"kind must be 'capex' or 'opex', not {kind!r}")
    ax, items = axes_or_new(ax), sorted((cost, name) for name, cost in costs.items() if cost)
    labels = [item_title(name).replace("$", r"\$") for _, name in items]  # matplotlib reads $...$ as a formula
    bars = ax.barh(labels, [cost for cost, _ in items], color=COLOURS[0])
    if total:
        ax.bar_label(bars, [f"{cost / total:.1%}" for cost, _ in items], padding=3, fontsize="small")
    ax.set(xlabel="Cost, in the study's currency", title=title)
    ax.margins(x=0.14)
    shorten_numbers(ax)
    return ax


def plot_cash_flow(appraisal: Appraisal, ax: Axes | None = None) -> Axes:
    """Plot the net cash flow of each year, and the running sum of the present values, which ends at the NPV.

    Parameters
    ----------
    appraisal : Appraisal
        The result of `FarmModel.appraise`, for a model with economics.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, flows = axes_or_new(ax), appraisal.cash_flows
    ax.bar(flows.index, flows["net"], color=[COLOURS[int(each < 0)] for each in flows["net"]])
    ax.plot(flows.index, flows["cumulative_discounted"], color="black", label="Present value so far")
    ax.axhline(0, color="0.5", linewidth=0.6)
    ax.set(xlabel="Year", ylabel="In the study's currency", title="Net cash flow")
    ax.legend(frameon=False, fontsize="small", loc="lower right")
    shorten_numbers(ax)
    return ax
