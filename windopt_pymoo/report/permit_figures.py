"""Maps of noise and shadow flicker, as functions that take and return matplotlib axes."""

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.sound import RECEPTOR_HEIGHT as NOISE_HEIGHT
from windopt_pymoo.farm.turbine_ids import ids_of
from windopt_pymoo.metrics.flicker import RECEPTOR_HEIGHT as FLICKER_HEIGHT
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.model.impact_maps import ImpactMap, flicker_map, noise_map
from windopt_pymoo.model.user_metrics import Farm
from windopt_pymoo.report.figures import as_map, axes_or_new, draw_receptors, literal
from windopt_pymoo.report.labels import Label, place_labels

_MOST_TURBINE_LABELS = 40


def plot_noise(model: FarmModel, layout: Layout, ax: Axes | None = None) -> Axes:
    """Draw a map of the noise by ISO 9613-2 in dB(A), 4 m above the ground, with any receptors.

    Parameters
    ----------
    model : FarmModel
        The model. Each of its types needs a `sound_power_dba`. The turbines of its `neighbours` count too.
    layout : Layout
        The turbines of the farm.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If a turbine type has no sound power.
    """
    return draw_noise(Evaluation.of(model, layout), ax)


def plot_flicker(model: FarmModel, layout: Layout, ax: Axes | None = None) -> Axes:
    """Draw a map of the worst-case shadow flicker in hours a year, 2 m above the ground, with any receptors.

    Parameters
    ----------
    model : FarmModel
        The model. Its site needs a `latitude` or a `crs`. The turbines of its `neighbours` count too.
    layout : Layout
        The turbines of the farm.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the site has neither a latitude nor a coordinate system.
    """
    return draw_flicker(Evaluation.of(model, layout), ax)


def draw_noise(evaluation: Evaluation, ax: Axes | None) -> Axes:
    """Do as `plot_noise` for an evaluated layout, whose map may be computed already."""
    field = noise_map(evaluation)
    ax = axes_or_new(ax)
    ax.set_title(f"Noise by ISO 9613-2, {NOISE_HEIGHT:g} m above the ground")
    return _draw_map(ax, evaluation, field, "YlOrBr", "Sound pressure level in dB(A)")


def draw_flicker(evaluation: Evaluation, ax: Axes | None) -> Axes:
    """Do as `plot_flicker` for an evaluated layout, whose map may be computed already."""
    field = flicker_map(evaluation)
    ax = axes_or_new(ax)
    ax.set_title(f"Worst-case shadow flicker, {FLICKER_HEIGHT:g} m above the ground")
    return _draw_map(ax, evaluation, field, "Purples", "Shadow flicker (hours a year)")


def _draw_map(ax: Axes, evaluation: Evaluation, field: ImpactMap, palette: str, title: str) -> Axes:
    """Draw the bands between the contours, and on them the boundary, the turbines and the receptors."""
    model, layout = evaluation.model, Farm(evaluation, 0).layout
    colours = colormaps[palette](np.linspace(0.18, 0.7, len(field.levels)))
    bands = ax.contourf(field.x, field.y, field.values, levels=field.levels, colors=colours, extend="max")
    ax.contour(field.x, field.y, field.values, levels=field.levels, colors="0.4", linewidths=0.4)
    _view_bands(ax, field)
    ax.figure.colorbar(bands, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=title)
    if model.site.boundary is not None:
        rings = shapely.get_rings(shapely.get_parts(model.site.boundary.geometry))
        outline = LineCollection([ring.coords for ring in rings], color="#33414d", linewidth=0.9, label="Site")
        ax.add_collection(outline, autolim=False)
    others = model.prepared.neighbours.farm
    if others.count[0]:
        ax.scatter(others.x, others.y, s=14, marker="^", color="0.3", label="Neighbours")
    ax.scatter(layout.x, layout.y, s=18, color="white", edgecolors="black", zorder=3, label="Turbines")
    labels = draw_receptors(ax, model.receptors, layout)
    markers = np.vstack([evaluation.farms.points(0), *([label.x, label.y] for label in labels)])
    if len(layout) <= _MOST_TURBINE_LABELS:
        named = zip(ids_of(layout), layout.x, layout.y, strict=True)
        labels += [Label(literal(name), x, y, size=6.5) for name, x, y in named]
    as_map(ax, adjustable="datalim")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4, frameon=False)
    place_labels(ax, labels, markers)
    return ax


def _view_bands(ax: Axes, field: ImpactMap) -> None:
    """Narrow the view from the whole grid to the coloured part. Whatever is drawn later widens it again."""
    rows, columns = np.nonzero(field.values >= field.levels[0])
    ax.ignore_existing_data_limits = True
    ax.update_datalim(np.column_stack([field.x[columns], field.y[rows]]))
    ax.use_sticky_edges = False
