"""The figure of how searches converge."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from windopt_pymoo.algorithms.history import mean_columns
from windopt_pymoo.report.figures import COLOURS, as_chart, axes_or_new, literal
from windopt_pymoo.report.records import SearchResult
from windopt_pymoo.report.wording import titled

if TYPE_CHECKING:
    import pandas as pd

_STYLES = ("-", "--", ":")


def plot_convergence(runs: "SearchResult | pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Plot the best objective value found so far against the time or the number of evaluations.

    Parameters
    ----------
    runs : Result, SavedResult or pandas.DataFrame
        One run, or the table that `Comparison.convergence` returns. A run with one objective also shows the mean of
        its population, and a run with several is shown by the hypervolume of its front. A table is shown as a median
        curve for each combination, in a band between the quartiles. Only the first 21 combinations are drawn, so filter
        the table to choose others.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    if hasattr(runs, "history"):
        _draw_history(ax, runs.history)
    else:
        _draw_table(ax, runs)
    return as_chart(ax)


def _draw_history(ax: Axes, history: "pd.DataFrame") -> None:
    """Draw the best value so far of one run, and the mean of its population if it has several members."""
    name = "hypervolume" if "hypervolume" in history else history.columns[6]
    marker = "." if len(history) < 20 else ""
    ax.plot(history["seconds"], history[name], color=COLOURS[0], drawstyle="steps-post", marker=marker, label="Best")
    (mean,) = mean_columns([name])
    if mean in history and history["population"].max() > 1:
        ax.plot(history["seconds"], history[mean], color="0.55", linewidth=0.9, zorder=1.9, label="Population's mean")
        ax.legend(frameon=False, fontsize="small")
    ax.set(xlabel="Time (s)", ylabel=titled(name), title="The best so far")
    ax.ticklabel_format(useOffset=False)


def _draw_table(ax: Axes, table: "pd.DataFrame") -> None:
    """Draw the medians and the quartiles in a table from `Comparison.convergence`."""
    *factors, by, _, _, _ = table.columns
    groups = table.groupby([name for name in factors if table[name].nunique() > 1] or factors, sort=False)
    looks = [(colour, style) for style in _STYLES for colour in COLOURS]
    for (colour, style), (labels, rows) in zip(looks, groups, strict=False):
        label = ", ".join(str(each) for each in labels if each != "")
        ax.plot(rows[by], rows["median"], style, color=colour, label=literal(label))
        ax.fill_between(rows[by], rows["q25"], rows["q75"], color=colour, alpha=0.18, linewidth=0)
    ax.set(
        xlabel="Time (s)" if by == "seconds" else "Evaluations",
        ylabel=literal(titled(table.attrs.get("objective", "Objective"))),
        title="The best so far",
    )
    if len(table):
        ax.set_xscale("log")
        ax.legend(
            frameon=False,
            fontsize="small",
            title=f"{len(looks)} of {len(groups)}" if len(groups) > len(looks) else None,
        )
