"""A Pareto front on which a reader chooses a point, and sees its layout."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.site import closed_area
from windopt_pymoo.farm.turbine_ids import ids_of
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.report.figures import COLOURS
from windopt_pymoo.report.html.page import Block
from windopt_pymoo.report.wording import rounded, titled

_COLOUR_NAMES = ("blue", "red", "green", "pink", "orange", "light blue", "black")


def front_block(
    model: FarmModel,
    names: list[str],
    front: Sequence[tuple[Layout, list[float]]],
    first: int,
    start: tuple[Layout, list[float]] | None,
) -> Block:
    """Return the interactive Pareto front, in the coordinates of the template's two SVG drawings.

    `front` and `start` pair layouts with their objective values. `first` is the index of the point that is selected
    when the page opens.
    """
    is_shown = start is not None and bool(np.isfinite(start[1]).all())
    values = np.array([objectives for _, objectives in [*front, *([start] if start and is_shown else [])]])
    (x, x_ticks), (y, y_ticks) = _axis(values[:, 1], 100, 485), _axis(values[:, 0], 350, 10)
    texts = [
        f"{i}. " + "; ".join(f"{titled(name)} {rounded(value)}" for name, value in zip(names, row, strict=True))
        for i, row in enumerate(values.tolist(), 1)
    ]
    site, places = model.site, [np.column_stack([layout.x, layout.y]) for layout, _ in front]
    area = site.boundary.geometry if site.boundary else shapely.Polygon()
    closed = closed_area(site.exclusions) & area
    everything = np.vstack([*places, shapely.get_coordinates(area)])
    sides, centre = np.ptp(everything, axis=0) + 1, (everything.min(axis=0) + everything.max(axis=0)) / 2
    scale = float(min([480, 375] / sides))

    def placed(points: Floats) -> list[list[float]]:
        return ((points - centre) * [scale, -scale] + [250, 198]).round(1).tolist()

    def outline(shape: shapely.Geometry) -> str:
        rings = shapely.get_rings(shapely.get_parts(shape.simplify(0.3 / scale)))
        return "".join("M" + "L".join(f"{x} {y}" for x, y in placed(np.array(ring.coords))) + "Z" for ring in rings)

    order = {each.name: i % len(COLOURS) for i, each in enumerate(model.turbines)}
    bar = 10 ** np.floor(np.log10(250 / scale))
    layouts = []
    for index, ((layout, _), xy) in enumerate(zip(front, places, strict=True), 1):
        types = layout.type or [model.turbines[0].name] * len(layout)
        counts = ", ".join(
            f"{n} of {name}" + (f" ({_COLOUR_NAMES[order[name]]})" if len(order) > 1 else "")
            for name, n in Counter(types).items()
        )
        colours = [COLOURS[order[name]] for name in types]
        turbines = [[*point, *rest] for point, *rest in zip(placed(xy), colours, ids_of(layout), strict=True)]
        text = f"Turbines: {counts}. The layout is in pareto/layout_{index:03}.csv."
        layouts.append(
            {"turbines": turbines, "text": text, "radius": float(np.clip(45 / np.sqrt(len(layout)), 1.5, 5.5))}
        )
    points = [{"x": a, "y": b, "text": text} for a, b, text in zip(x, y, texts, strict=True)]
    content = {
        "points": points[: len(front)],
        "first": first,
        "start": points[-1] if is_shown else None,
        "x_ticks": x_ticks,
        "y_ticks": y_ticks,
        "x_label": titled(names[1]),
        "y_label": titled(names[0]),
        "site": outline(area),
        "closed": outline(closed),
        "bar": {"at": round(bar * scale), "text": f"{bar:,.0f} m"},
        "layouts": layouts,
    }
    return Block("front", content)


def _axis(values: Floats, start: float, stop: float) -> tuple[list[float], list[dict[str, float | str]]]:
    """Map values onto an axis from `start` to `stop` in the drawing. Return their positions, and the ticks."""
    margin = 0.05 * np.ptp(values) or 0.05 * abs(values[0]) or 1
    ends = values.min() - margin, values.max() + margin
    ticks = [float(tick) for tick in MaxNLocator(4).tick_values(*ends) if ends[0] <= tick <= ends[1]]
    at = [np.interp(each, ends, (start, stop)).round(1).tolist() for each in (values, ticks)]
    return at[0], [{"at": place, "text": f"{tick:,.10g}"} for place, tick in zip(at[1], ticks, strict=True)]
