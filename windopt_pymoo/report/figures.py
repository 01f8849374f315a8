"""Figures, as functions that take and return matplotlib axes."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.site import Site
from windopt_pymoo.model import FarmModel


def plot_layout(model: FarmModel, layout: Layout, ax: Axes | None = None, *, before: Layout | None = None) -> Axes:
    """A map of the site, with each turbine coloured by its wake loss.

    Parameters
    ----------
    ax : Axes, optional
        By default those of a new pyplot figure.
    before : Layout, optional
        Another layout, such as the starting one, to mark with crosses.
    """
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    _draw_site(ax, model.site)
    if before is not None:
        ax.scatter(before.x, before.y, s=16, marker="x", color="0.5", linewidths=0.8, label="Starting layout")
    energy = model.energy(layout)
    gross = energy.turbine_gross_aep_mwh
    loss = 100 * (gross - energy.turbine_aep_mwh) / np.where(gross > 0, gross, 1)
    size = float(np.clip(4000 / len(layout), 6, 70))
    dots = ax.scatter(layout.x, layout.y, c=loss, s=size, cmap="viridis", edgecolors="black", linewidths=0.5, zorder=3)
    dots.set_clim(min(loss.min(), loss.max() - 0.1), loss.max())
    ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label="Wake loss (%)")
    ax.set(xlabel="x, east (m)", ylabel="y, north (m)", aspect="equal", adjustable="datalim")
    ax.set_title(f"{len(layout)} turbines, {energy.aep_mwh:,.0f} MWh a year, {1 - energy.efficiency:.1%} wake loss")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=6)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4, frameon=False)
    return ax


def _draw_site(ax: Axes, site: Site) -> None:
    if site.boundary is not None:
        area = site.boundary.geometry
        _fill(ax, area, facecolor="#eef3f6", edgecolor="#33414d", label="Site")
        if site.boundary.setback:
            _fill(
                ax, area.buffer(-site.boundary.setback), fill=False, edgecolor="#8a97a3", linestyle=":", label="Setback"
            )
    if site.exclusions:
        closed = shapely.union_all([zone.geometry.buffer(zone.setback) for zone in site.exclusions])
        if site.boundary is not None:
            closed = closed.intersection(site.boundary.geometry)
        _fill(ax, closed, facecolor="#f6dfc3", edgecolor="#c77700", hatch="//", linewidth=0.6, label="Excluded")


def _fill(ax: Axes, area: Any, **style: Any) -> None:
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(area)))  # holes then run against outlines
    if len(rings):
        outline = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        ax.add_patch(PathPatch(outline, **style))
