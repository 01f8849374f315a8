"""Figures, as functions that take and return matplotlib axes."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import EngFormatter
from pymoo.core.result import Result as PymooResult

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import shortened
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.maps import Map
from windopt_pymoo.farm.receptors import Receptors
from windopt_pymoo.farm.site import Site, closed_area
from windopt_pymoo.farm.turbine_ids import ids_of, node_ids
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.plant.network import Link
from windopt_pymoo.report.front_points import front_points
from windopt_pymoo.report.labels import Label, place_labels, take_labels
from windopt_pymoo.report.records import SearchResult
from windopt_pymoo.report.wording import loss_title, titled

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
"""The palette of Okabe and Ito, whose colours readers with a colour deficiency can tell apart."""

_MOST_LABELS = 200
_NEAR = 3000.0  # m from a turbine, within which a map shows a receptor
_MOST_NAMES = 60  # of receptors
_HOUSE = Path([(-1, -1), (1, -1), (1, 0.2), (0, 1.2), (-1, 0.2), (-1, -1)], closed=True)
_ROAD, _CABLE, _GRID = "#a08060", "#0072b2", "#cc79a7"


def plot_layout(
    model: FarmModel,
    layout: Layout,
    ax: Axes | None = None,
    *,
    before: Layout | None = None,
    fixed: Layout | None = None,
) -> Axes:
    """Draw a map of the site and the turbines, with any roads, cables and receptors.

    Each turbine is coloured by its wake loss. In a farm of up to 200 turbines, it is also labelled with its ID.

    Parameters
    ----------
    model : FarmModel
        The model that gives the site, computes the wake losses, and designs the roads and cables.
    layout : Layout
        The layout to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    before : Layout, optional
        Another layout, such as the starting one, which is marked with crosses.
    fixed : Layout, optional
        The fixed turbines of a problem, whose places are marked with squares.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    _draw_site(ax, model.site)
    _draw_plant(ax, model, layout)
    if before is not None:
        ax.scatter(before.x, before.y, s=16, marker="x", color="0.5", linewidths=0.8, label="Starting layout")
    energy = model.energy(layout)
    gross = energy.turbine_gross_aep_mwh
    loss = 100 * (gross - energy.turbine_aep_mwh) / np.where(gross > 0, gross, 1)
    size = float(np.clip(4000 / len(layout), 6, 70))
    dots = ax.scatter(
        layout.x,
        layout.y,
        c=loss,
        s=size,
        cmap="viridis",
        vmin=loss.min(),
        vmax=max(loss.max(), loss.min() + 0.1),
        edgecolors="black",
        linewidths=0.5,
        zorder=3,
    )
    if fixed is not None:
        ax.scatter(fixed.x, fixed.y, s=2 * size, marker="s", facecolors="none", edgecolors="black", label="Fixed")
    label_turbines(ax, layout)
    names = draw_receptors(ax, model.receptors, layout)
    loss_name = loss_title(energy.energy_model, model.prepared.wakes.has_blockage)
    ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=f"{loss_name} (%)")
    remark = " from the outside model" if energy.energy_model else f", {1 - energy.efficiency:.1%} {loss_name.lower()}"
    ax.set_title(f"{len(layout)} turbines, {energy.aep_mwh:,.0f} MWh a year{remark}")
    as_map(ax, adjustable="datalim")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4, frameon=False)
    if names:
        labels = names + take_labels(ax)
        markers = np.vstack([np.column_stack([layout.x, layout.y]), *([label.x, label.y] for label in labels)])
        place_labels(ax, labels, markers)
    return ax


def plot_front(result: SearchResult | PymooResult, ax: Axes | None = None) -> Axes:
    """Plot a Pareto front, with the first objective on the vertical axis and the second on the horizontal axis.

    A third objective sets the colour of the points. A ring marks the compromise design, and a cross marks the starting
    layout if there is one.

    Parameters
    ----------
    result : Result, SavedResult or pymoo Result
        The result of a search with two or more objectives. One from pymoo's `minimize` is drawn with the names and the
        natural signs of a layout problem's objectives, and without the starting layout.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result has only one objective, or no feasible point.
    """
    names, senses, values, compromise, start = front_points(result)
    ax = axes_or_new(ax)
    colour: dict[str, Any] = {"c": values[:, 2], "cmap": "viridis"} if len(names) > 2 else {"color": _CABLE}
    dots = ax.scatter(values[:, 1], values[:, 0], s=18, label="Front", **colour)
    if len(names) > 2:
        ax.figure.colorbar(dots, ax=ax, label=titled(names[2]))
    y, x, *_ = compromise
    ax.scatter(x, y, s=130, facecolors="none", edgecolors=COLOURS[1], linewidths=1.8, label="Compromise")
    if start and None not in start:
        ax.scatter(start[1], start[0], marker="x", color="0.3", label="Starting layout")
    for axis, column in ((ax.xaxis, 1), (ax.yaxis, 0)):
        axis.set_label_text(f"{titled(names[column])}, to {senses[column]}")
    ax.legend(frameon=False)
    return as_chart(ax)


def label_turbines(ax: Axes, layout: Layout) -> None:
    """Write each turbine's ID above it, unless there are so many that the labels would hide the map."""
    if len(layout) <= _MOST_LABELS:
        font_size = float(np.clip(50 / np.sqrt(len(layout)), 4, 8))
        for name, x, y in zip(ids_of(layout), layout.x, layout.y, strict=True):
            _label(ax, name, x, y, font_size)


def draw_receptors(ax: Axes, receptors: Receptors | None, layout: Layout) -> list[Label]:
    """Mark the receptors near a layout, and return the labels of the nearest ones for `place_labels`."""
    if receptors is None:
        return []
    distance = np.hypot(receptors.x[:, None] - layout.x, receptors.y[:, None] - layout.y).min(axis=1)
    near = np.argsort(distance)[: np.count_nonzero(distance <= _NEAR)]
    if len(near):
        style: dict[str, Any] = {"marker": _HOUSE, "color": COLOURS[2], "edgecolors": "black", "linewidths": 0.5}
        ax.scatter(receptors.x[near], receptors.y[near], s=50, zorder=4, label="Receptors", **style)
    return [Label(literal(shortened(receptors.id[i])), receptors.x[i], receptors.y[i], 8) for i in near[:_MOST_NAMES]]


def _label(ax: Axes, name: str, x: float, y: float, font_size: float) -> None:
    ax.annotate(
        literal(name),
        (x, y),
        xytext=(0, 5),
        textcoords="offset points",
        ha="center",
        va="bottom",
        fontsize=font_size,
        zorder=5,
        in_layout=False,
    )


def as_map(ax: Axes, adjustable: str) -> Axes:
    """Give both axes the same scale, and label them in metres."""
    ax.set(xlabel="x, east (m)", ylabel="y, north (m)", aspect="equal", adjustable=adjustable)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=5)
    return ax


def as_chart(ax: Axes) -> Axes:
    """Shorten the tick labels, and add a grid."""
    shorten_numbers(ax)
    ax.grid(alpha=0.3)
    return ax


def with_legend(ax: Axes) -> Axes:
    """Do as `as_chart`, and add a small legend."""
    ax.legend(frameon=False, fontsize="small")
    return as_chart(ax)


def literal(text: object) -> str:
    """Escape a user's text, so that matplotlib neither reads it as a formula nor hides it from a legend."""
    return re.sub(r"^_|[\x00-\x1f]", lambda found: " _" if found[0] == "_" else " ", str(text)).replace("$", r"\$")


def shorten_numbers(ax: Axes) -> None:
    """Use SI prefixes, such as M for millions, on each axis that has large numbers."""
    for axis, limits in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if np.abs(limits).max() >= 1e6 and np.ptp(limits) > 1e-3 * np.abs(limits).max():
            axis.set_major_formatter(EngFormatter())


def axes_or_new(ax: Axes | None) -> Axes:
    """The axes that were given, or those of a new pyplot figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    return ax


def _draw_plant(ax: Axes, model: FarmModel, layout: Layout) -> None:
    """Draw the neighbouring farms, the roads, the cables, the substations and the zones closed to them."""

    def lines(paths: Sequence[Link | Floats], label: str, far: bool = False, **style: Any) -> None:
        """Draw some paths. With `far`, they do not widen the view, so a link to the shore cannot dwarf the farm."""
        if paths:
            ax.add_collection(
                LineCollection([p.path if isinstance(p, Link) else p for p in paths], label=label, **style),
                autolim=not far,
            )

    others = model.prepared.neighbours.farm
    if others.count[0]:
        ax.scatter(others.x, others.y, s=14, marker="^", color="0.45", label="Neighbours")
    if model.roads:
        _fill(ax, closed_area(model.roads.closed), fill=False, edgecolor=_ROAD, hatch="--", label="Closed to roads")
        lines([line for line in model.roads.access if len(line) > 1], "Access road", color="0.25", linewidth=3.5)
        if gates := [line[0] for line in model.roads.access if len(line) == 1]:
            ax.scatter(*np.transpose(gates), marker="D", color="0.25", zorder=3, label="Access")
    if model.cables:
        _fill(ax, closed_area(model.cables.closed), fill=False, edgecolor=_CABLE, hatch="||", label="Closed to cables")
        grid = [line for station in model.cables.substations if station.link for line in station.link.line]
        lines([line for line in grid if len(line) > 1], "Grid line", color=_GRID, linewidth=2.5, linestyle="-.")
    if not (model.roads or model.cables) or Evaluation.of(model, layout).faults():
        return
    appraisal = model.appraise(layout)
    if appraisal.roads:
        lines(appraisal.roads.links, "Roads", color=_ROAD, linewidth=3.5, alpha=0.6)
    if cables := appraisal.cables:
        lines(cables.links, "Cables", color=_CABLE, linewidth=1.1)
        ax.scatter(
            cables.substations[:, 0],
            cables.substations[:, 1],
            s=45,
            marker="s",
            color="#d55e00",
            zorder=4,
            label="Substation",
        )
        stations = node_ids(layout, len(cables.substations))[len(layout) :]
        for name, (x, y) in zip(stations, cables.substations, strict=True):
            _label(ax, name, x, y, font_size=8)
        lines(cables.grid_links, "Grid link", far=True, color=_GRID, linewidth=1.8)


def _draw_site(ax: Axes, site: Site) -> None:
    """Draw the boundary, the setback, the contours of depth or elevation, costly soil, and the exclusions."""
    if site.boundary is not None:
        area = site.boundary.geometry
        _fill(ax, area, facecolor="#eef3f6", edgecolor="#33414d", label="Site")
        if site.boundary.setback:
            _fill(
                ax, area.buffer(-site.boundary.setback), fill=False, edgecolor="#8a97a3", linestyle=":", label="Setback"
            )
        x, y = (np.linspace(site.bounds[axis], site.bounds[axis + 2], 200) for axis in (0, 1))
        relief = site.depth if isinstance(site.depth, Map) else site.elevation
        if relief is not None and np.ptp(values := np.ma.masked_invalid(relief.at(x, y[:, None]))):
            ax.clabel(ax.contour(x, y, values, levels=6, colors="0.65", linewidths=0.6), fontsize=7, fmt="%g m")
        if isinstance(soil := site.soil_surcharge, Map) and np.ptp(extra := np.nan_to_num(soil.at(x, y[:, None]))):
            ax.contourf(x, y, extra, levels=[(extra.min() + extra.max()) / 2, extra.max()], colors="#ddd5c4")
            ax.fill([], [], color="#ddd5c4", label="Dearer foundations")
    if site.exclusions:
        closed = closed_area(site.exclusions)
        if site.boundary is not None:
            closed = closed.intersection(site.boundary.geometry)
        _fill(ax, closed, facecolor="#f6dfc3", edgecolor="#c77700", hatch="//", linewidth=0.6, label="Excluded")


def _fill(ax: Axes, area: shapely.Geometry, **style: Any) -> None:
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(area)))  # holes then run against outlines
    if len(rings):
        outline = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        ax.add_patch(PathPatch(outline, **style))
