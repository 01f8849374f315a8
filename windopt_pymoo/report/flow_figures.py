"""Figures of the wind, the turbines and their wakes, as functions that take and return matplotlib axes."""

from collections.abc import Sequence
from contextlib import nullcontext
from itertools import cycle

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from windopt_pymoo.core.checks import as_tuple, check_int
from windopt_pymoo.errors import InputError, quiet
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.report.figures import COLOURS, as_map, axes_or_new, label_turbines, literal

_SPEEDS = (0, 4, 7, 10, 13, 16)


def plot_wakes(
    model: FarmModel,
    layout: Layout,
    ax: Axes | None = None,
    *,
    direction: float | None = None,
    speed: float | None = None,
) -> Axes:
    """Draw a map of the wind speed at the mean hub height, for one wind direction and speed.

    Parameters
    ----------
    model : FarmModel
        The model that computes the wakes. They are those of its `wake`, even if it has an `energy_model`.
    layout : Layout
        The layout whose wakes are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    direction : float, optional
        Where the wind comes from, clockwise from north. By default it is the direction that gives the most energy,
        after smoothing over 15° to each side. [degrees]
    speed : float, optional
        The free wind speed. By default it is the lowest whole speed at which the model's first turbine type gives at
        least half its rated power. [m/s]

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    farm = model.prepared.batch_of([layout])
    if direction is None:
        directions = model.prepared.wakes.directions
        degrees = directions.round().astype(np.int64) % 360
        by_degree = np.bincount(degrees, model.prepared.wakes.energy(farm).by_direction[0], 360)
        smoothed = sum((16 - abs(turn)) * np.roll(by_degree, turn) for turn in range(-15, 16))  # a sector's middle wins
        direction = float(directions[np.argmax(np.take(smoothed, degrees))])
    if speed is None:
        speeds, first = np.arange(1.0, 40), model.turbines[0]
        speed = float(speeds[np.argmax(first.curve.power_at(speeds) >= first.rated_power_kw / 2)])
    radius = np.array([each.diameter / 2 for each in model.turbines])[farm.type[0]]
    xy, angle = farm.points(0), np.radians(direction)
    downwind = -np.array([np.sin(angle), np.cos(angle)])
    reach = np.vstack([xy, xy + 16 * radius.max() * downwind])
    low, high = reach.min(axis=0) - 6 * radius.max(), reach.max(axis=0) + 6 * radius.max()
    points = np.clip(5e9 / (len(layout) + 64) ** 2, 2500, 60_000)  # work grows with the square
    cell = np.sqrt(np.prod(high - low) / points)
    x, y = (np.linspace(a, b, max(round((b - a) / cell), 2)) for a, b in zip(low, high, strict=True))
    with quiet() if model.prepared.outside else nullcontext():  # the title says whose wakes these are
        field = model.flow(layout, x, y[:, None], direction=direction, speed=speed)
    image = ax.imshow(
        field,
        cmap="Blues_r",
        vmin=min(np.quantile(field, 0.02), 0.9 * field.max()),
        vmax=field.max(),
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        interpolation="bilinear",
    )
    if model.site.boundary is not None:
        rings = shapely.get_rings(shapely.get_parts(model.site.boundary.geometry))
        ax.add_collection(LineCollection([ring.coords for ring in rings], color="0.45", linewidth=0.7), autolim=False)
    across = radius[:, None] * [downwind[1], -downwind[0]]
    ax.add_collection(LineCollection(list(np.stack([xy - across, xy + across], axis=1)), color=COLOURS[1], linewidth=2))
    label_turbines(ax, layout)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label="Wind speed (m/s)", extend="min")
    whose = "The built-in model's wakes" if model.prepared.outside else "Wakes"
    ax.set_title(f"{whose} in a wind of {speed:g} m/s from {direction:.0f}°")
    return as_map(ax, adjustable="box")


def plot_wind_rose(wind: Wind, ax: Axes | None = None, *, sectors: int | None = None) -> Axes:
    """Draw a wind rose: the percentage of the time in which the wind comes from each sector, divided by speed.

    Parameters
    ----------
    wind : Wind
        The wind climate.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which must be ordinary axes and not polar ones. By default, a new pyplot figure is made.
    sectors : int, optional
        The number of sectors. If the wind has 4 to 36 evenly spaced directions, the default is one sector for each.
        Otherwise it is 12.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `ax` is polar.
    """
    ax, cases = axes_or_new(ax), wind.cases()
    if ax.name == "polar":
        raise InputError("a wind rose draws its own rings, so give it ordinary axes")
    own = np.unique(getattr(wind, "direction", cases.direction))
    is_even = 4 <= len(own) <= 36 and np.allclose(np.diff(own), 360 / len(own), atol=1)
    default = len(own) if is_even else 12
    count = default if sectors is None else check_int("sectors", sectors)
    width = 360 / count
    first = own[0] if is_even and count == len(own) else 0
    sector = np.floor((cases.direction - first) / width + 0.5).astype(np.int64) % count
    level = np.searchsorted(_SPEEDS, cases.speed, side="right") - 1
    share = 100 * np.bincount(level * count + sector, cases.probability, len(_SPEEDS) * count).reshape(-1, count)
    outer = share.cumsum(axis=0)
    angle = np.radians(first + width * (np.arange(count)[:, None] + np.linspace(-0.46, 0.46, 7)))
    arcs = np.stack([np.sin(angle), np.cos(angle)], axis=-1)
    for i, low in enumerate(_SPEEDS):
        petals = np.hstack([arcs * outer[i, :, None, None], (arcs * (outer - share)[i, :, None, None])[:, ::-1]])
        label = f"{low} to {_SPEEDS[i + 1]}" if i + 1 < len(_SPEEDS) else f"{low} or more"
        ax.add_collection(
            PolyCollection(list(petals), facecolors=colormaps["viridis"](i / 5), linewidths=0, label=label)
        )
    step = next(each for each in (1, 2, 3, 4, 5, 10, 20) if outer.max() <= 5.001 * each)
    rings = step * np.arange(1, np.ceil(outer.max() / step - 1e-6) + 1)
    turn = np.linspace(0, 2 * np.pi, 97)
    quiet = np.radians(first + width * (outer[-1].argmin() + 0.5))
    for ring in rings:
        ax.plot(ring * np.sin(turn), ring * np.cos(turn), color="0.8", linewidth=0.6, zorder=0)
        ax.text(
            ring * np.sin(quiet),
            ring * np.cos(quiet),
            f"{ring:g}%",
            color="0.3",
            size="small",
            ha="center",
            va="center",
        )
    edge = 1.1 * rings[-1]
    for name, (x, y) in {"N": (0, edge), "E": (edge, 0), "S": (0, -edge), "W": (-edge, 0)}.items():
        ax.text(x, y, name, ha="center", va="center")
    ax.set(
        xlim=(-1.08 * edge, 1.08 * edge),
        ylim=(-1.08 * edge, 1.08 * edge),
        aspect="equal",
        title="Where the wind comes from",
    )
    ax.set_axis_off()
    ax.legend(title="Speed (m/s)", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    return ax


def plot_curves(turbines: Turbine | Sequence[Turbine], ax: Axes | None = None) -> Axes:
    """Plot the power in kW against the wind speed, with the thrust coefficient on a second vertical axis.

    Parameters
    ----------
    turbines : Turbine or sequence of Turbine
        The turbine types, each of which gets a colour.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the power curves.
    """
    ax, types = axes_or_new(ax), as_tuple("turbines", turbines, Turbine)
    thrust, handles = ax.twinx(), []
    top = max(
        each.curve.speed[min(np.flatnonzero(each.curve.power_kw)[-1] + 1, len(each.curve.speed) - 1)] for each in types
    )
    speed = np.linspace(0, min(top, 40) + 1, 600)
    for each, colour in zip(types, cycle(COLOURS)):
        handles += ax.plot(speed, each.curve.power_at(speed), color=colour, label=literal(each.name))
        thrust.plot(speed, each.curve.ct_at(speed), color=colour, linestyle="--", linewidth=1)
    ax.set(
        xlabel="Wind speed (m/s)", ylabel="Power (kW)", xlim=(0, speed[-1]), ylim=(0, None), title="Power and thrust"
    )
    thrust.set(ylabel="Thrust coefficient", ylim=(0, None))
    ax.grid(alpha=0.3)
    handles.append(Line2D([], [], color="0.3", linestyle="--", linewidth=1, label="Thrust coefficient"))
    thrust.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False, fontsize="small"
    )
    return ax
