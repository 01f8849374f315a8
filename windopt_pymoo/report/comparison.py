"""The figure of a comparison."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from windopt_pymoo.report.figures import COLOURS, axes_or_new

if TYPE_CHECKING:
    import pandas as pd


def plot_convergence(table: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """What `Comparison.convergence` gave: medians within their quartiles, for the first seven combinations.

    Filter the table to choose others.
    """
    ax, (*factors, by, _, _, _) = axes_or_new(ax), table.columns
    varying = [name for name in factors if table[name].nunique() > 1] or factors
    groups = table.groupby(varying, sort=False)
    for colour, (labels, rows) in zip(COLOURS, groups, strict=False):
        ax.plot(rows[by], rows["median"], color=colour, label=", ".join(map(str, labels)))
        ax.fill_between(rows[by], rows["q25"], rows["q75"], color=colour, alpha=0.18, linewidth=0)
    ax.set(xlabel=by.capitalize(), ylabel="Best objective so far")
    ax.grid(alpha=0.3)
    if len(table):
        ax.set_xscale("log")
        title = f"{len(COLOURS)} of {len(groups)}" if len(groups) > len(COLOURS) else None
        ax.legend(frameon=False, fontsize="small", title=title)
    return ax
