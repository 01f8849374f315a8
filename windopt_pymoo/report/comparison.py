"""The figure of how searches converge."""

from typing import Any

from matplotlib.axes import Axes

from windopt_pymoo.report.figures import COLOURS, axes_or_new, literal, shorten_numbers
from windopt_pymoo.report.wording import titled

_STYLES = ("-", "--", ":")


def plot_convergence(runs: Any, ax: Axes | None = None) -> Axes:
    """The best objective so far against the effort.

    Parameters
    ----------
    runs : Result, SavedResult or DataFrame
        One run, whose front is shown by its hypervolume; or what `Comparison.convergence` gave, as medians within their
        quartiles. Of that, the first 21 combinations are drawn: filter it to choose others.
    """
    ax = axes_or_new(ax)
    if hasattr(runs, "history"):
        history = runs.history
        name = "hypervolume" if "hypervolume" in history else history.columns[6]
        ax.plot(
            history["seconds"],
            history[name],
            color=COLOURS[0],
            drawstyle="steps-post",
            marker="." * (len(history) < 20),
        )
        ax.set(xlabel="Time (s)", ylabel=titled(name), title="The best so far")
        ax.ticklabel_format(useOffset=False)
    else:
        _draw_table(ax, runs)
    shorten_numbers(ax)
    ax.grid(alpha=0.3)
    return ax


def _draw_table(ax: Axes, table: Any) -> None:
    *factors, by, _, _, _ = table.columns
    groups = table.groupby([name for name in factors if table[name].nunique() > 1] or factors, sort=False)
    looks = [(colour, style) for style in _STYLES for colour in COLOURS]
    for (colour, style), (labels, rows) in zip(looks, groups, strict=False):
        ax.plot(rows[by], rows["median"], style, color=colour, label=literal(", ".join(map(str, labels))))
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
