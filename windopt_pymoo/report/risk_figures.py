"""Figures of risk, of sweeps and of export links, as functions that take and return matplotlib axes."""

from itertools import cycle
from typing import TYPE_CHECKING, Protocol

import numpy as np
from matplotlib.axes import Axes

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.report.figures import COLOURS, axes_or_new, literal, with_legend
from windopt_pymoo.report.wording import titled

if TYPE_CHECKING:
    import pandas as pd

_MOST_STEPS = 2000


class ResultsByScenario(Protocol):
    """What a figure reads of a `DecisionTable`."""

    name: str
    results: "pd.DataFrame"
    probabilities: Floats


def plot_distribution(table: ResultsByScenario, ax: Axes | None = None, *, most: int = 6) -> Axes:
    """Plot the cumulative distribution of each design's result over the scenarios, with a dot at its mean.

    Parameters
    ----------
    table : DecisionTable
        The results of the designs in each scenario.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    most : int, default 6
        The greatest number of designs to draw. They are taken from the top of the table.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    for (name, row), colour in zip(table.results.head(most).iterrows(), cycle(COLOURS)):
        values = row.to_numpy()
        order = np.argsort(values)
        reached = np.cumsum(table.probabilities[order])
        shown = np.unique(np.linspace(0, len(values) - 1, _MOST_STEPS).astype(int))
        ax.step(
            [values[order[0]], *values[order[shown]]],
            [0, *reached[shown]],
            where="post",
            color=colour,
            label=literal(name),
        )
        mean = table.probabilities @ values
        ax.plot(mean, table.probabilities[values <= mean].sum(), "o", color=colour)
    ax.set(xlabel=literal(titled(table.name)), ylabel="Probability of this or less")
    return with_legend(ax)


def plot_sensitivity(table: "pd.DataFrame", ax: Axes | None = None, *, metrics: list[str] | None = None) -> Axes:
    """Plot the results of a sensitivity study against the input that was varied.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sensitivity` returns.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    metrics : list of str, optional
        The names of the columns to draw. By default, only the first column is drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table lacks one of the columns.
    """
    ax = axes_or_new(ax)
    names = metrics or list(table.columns[:1])
    values = table.index if table.index.dtype.kind in "iuf" else table.index.map(str)
    for name, colour in zip(names, cycle(COLOURS)):
        if name not in table:
            raise InputError(f"the table has no column '{name}'. It has: {', '.join(table.columns)}")
        ax.plot(values, table[name], "o-", color=colour, label=name)
    ax.set(xlabel=table.index.name, ylabel=names[0] if len(names) == 1 else "")
    return with_legend(ax)


def plot_transmission(sweep: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Plot the NPV of the best HVAC and HVDC export links, in bands of one standard deviation to each side.

    The horizontal axis is the distance in km. If the sweep has only one distance, it is the farm's capacity in MW.

    Parameters
    ----------
    sweep : pandas.DataFrame
        The table that `Transmission.sweep` returns.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    along, other = ("distance_km", "farm_mw") if sweep["distance_km"].nunique() > 1 else ("farm_mw", "distance_km")
    for ((level, technology), rows), colour in zip(
        sweep.sort_values(along).groupby([other, "technology"]), cycle(COLOURS)
    ):
        name = f"{technology.upper()}, {level:g} {'MW' if other == 'farm_mw' else 'km'}"
        mean, spread = rows["npv"], rows["npv_std"]
        ax.plot(rows[along], mean, "o-" if technology == "hvac" else "s--", color=colour, markersize=4, label=name)
        ax.fill_between(rows[along], mean - spread, mean + spread, color=colour, alpha=0.15, linewidth=0)
    ax.set(
        xlabel="Distance (km)" if along == "distance_km" else "Capacity (MW)", ylabel="NPV of the link and its losses"
    )
    return with_legend(ax)
