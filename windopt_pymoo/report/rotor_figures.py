"""Figures of airfoils and rotors, as functions that take and return matplotlib axes."""

from dataclasses import replace
from itertools import groupby

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from windopt_pymoo.errors import quiet
from windopt_pymoo.report.figures import COLOURS, axes_or_new, literal, with_legend
from windopt_pymoo.rotor.inflow import Inflow
from windopt_pymoo.rotor.performance import LOW_CONFIDENCE
from windopt_pymoo.rotor.polar import Polar, polar_tables
from windopt_pymoo.rotor.rotor import Rotor


def plot_blade(rotor: Rotor, ax: Axes | None = None) -> Axes:
    """Plot the chord along the blade, coloured by airfoil, with the twist on a second vertical axis.

    Parameters
    ----------
    rotor : Rotor
        The rotor whose blade is drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the chord.
    """
    ax = axes_or_new(ax)
    names = [each.name for each in rotor.airfoils]
    edges = np.concatenate([rotor.r[:1], (rotor.r[1:] + rotor.r[:-1]) / 2, rotor.r[-1:]])
    colours = {name: COLOURS[i % 6] for i, name in enumerate(dict.fromkeys(names))}  # black is for the twist
    for name, run in groupby(range(len(names)), names.__getitem__):
        stations = list(run)
        r = np.array([edges[stations[0]], *rotor.r[stations], edges[stations[-1] + 1]])
        label = literal(name) if stations[0] == names.index(name) else None
        ax.fill_between(r, np.interp(r, rotor.r, rotor.chord), color=colours[name], alpha=0.6, linewidth=0, label=label)
    twist = ax.twinx()
    line = twist.plot(rotor.r, rotor.twist_deg, color="black", label="Twist")
    ax.set(
        xlabel="Distance from the axis (m)",
        ylabel="Chord (m)",
        xlim=(0, rotor.tip_radius),
        ylim=(0, None),
        title="The blade",
    )
    twist.set_ylabel("Twist (°)")
    twist.legend(
        handles=[*ax.get_legend_handles_labels()[0], *line], frameon=False, fontsize="small", loc="upper right"
    )
    return ax


def plot_cp(rotor: Rotor, ax: Axes | None = None, *, pitch_deg: float = 0.0, inflow: Inflow | None = None) -> Axes:
    """Plot the power and thrust coefficients against the tip-speed ratio, from 1 to 15.

    Where a Reynolds number is outside the range of a polar, the nearest table is used without a note.

    Parameters
    ----------
    rotor : Rotor
        The rotor to analyse.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    pitch_deg : float, default 0
        The pitch angle, which is positive toward feather. [degrees]
    inflow : Inflow, optional
        The wind. By default it is a uniform 10 m/s.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, tsr = axes_or_new(ax), np.arange(1, 15.1, 0.25)
    with quiet():  # low ratios are past stall
        found = replace(rotor, nearest_reynolds=True).analyze(tsr, pitch_deg, inflow)
    ax.plot(tsr, found.cp, color=COLOURS[0], label="Power, Cp")
    ax.plot(tsr, found.ct, "--", color=COLOURS[1], label="Thrust, Ct")
    ax.axhline(16 / 27, color="0.5", linewidth=0.8, linestyle=":", label="Betz's limit")
    ax.set(xlabel="Tip-speed ratio", ylabel="Coefficient", ylim=(0, None), title=f"Cp reaches {found.cp.max():.3f}")
    return with_legend(ax)


def plot_polar(polar: Polar, ax: Axes | None = None) -> Axes:
    """Plot the lift coefficient against the drag coefficient, for up to five Reynolds numbers of a polar.

    Only the tabulated angles of attack within ±30° are drawn. Crosses mark the points whose confidence is below 0.8.

    Parameters
    ----------
    polar : Polar
        The polar to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    tables = polar_tables(polar)
    levels = np.unique(np.linspace(0, len(tables) - 1, 5).round().astype(int))
    for place, level in enumerate(levels):
        reynolds, (alpha, cl, cd, confidence) = tables[level]
        kept = (confidence >= 0) & (np.abs(alpha) <= 30)
        colour = colormaps["viridis"](0.85 * place / len(levels))
        ax.plot(cd[kept], cl[kept], color=colour, label=None if polar.reynolds is None else f"{reynolds:,.0f}")
        ax.plot(*(each[kept & (confidence < LOW_CONFIDENCE)] for each in (cd, cl)), "x", color=colour, markersize=4)
    ax.set(xlabel="Drag coefficient", ylabel="Lift coefficient", xscale="log" if polar.cd.min() > 0 else "linear")
    ax.grid(alpha=0.3)
    if polar.reynolds is not None:
        ax.legend(title="Reynolds number", frameon=False, fontsize="small")
    return ax
