"""The benchmarks' farms. Horns Rev 1 (80 V80 turbines, 360 x 23 flow cases) is from PyWake's example data (MIT)."""

import numpy as np
import shapely
from py_wake.examples.data import hornsrev1

import windopt_pymoo as wo

LAYOUT = wo.Layout(hornsrev1.wt_x, hornsrev1.wt_y)
SPEED, POWER_W = hornsrev1.power_curve.T
V80 = wo.Turbine.from_table(
    "V80", diameter=80, hub_height=70, speed=SPEED, power_kw=POWER_W / 1000, ct=hornsrev1.ct_curve[:, 1]
)


def wind() -> wo.WindTable:
    """PyWake's own flow cases, and a calm row for the rest of the year."""
    chance = hornsrev1.Hornsrev1Site().local_wind(x=[0], y=[0], h=[70]).P_ilk.ravel()
    direction, speed = np.repeat(np.arange(360), 23), np.tile(np.arange(3, 26), 360)
    return wo.WindTable([*direction, 0], [*speed, 0], [*chance, 1 - chance.sum()], turbulence_intensity=0.1)


def around(layout: wo.Layout, margin: float) -> wo.LayoutProblem:
    """More energy within `margin` m of a layout's outline, at 4 D spacing."""
    outline = shapely.MultiPoint(np.column_stack([layout.x, layout.y])).convex_hull.buffer(margin, join_style="mitre")
    model = wo.FarmModel(site=wo.Site(wo.Polygons(outline)), wind=wind(), turbines=[V80], wake=wo.Bastankhah())
    return wo.LayoutProblem(model, n_turbines=len(layout), min_spacing=320, cell_size=10, start=layout)


def grid(count: int) -> wo.Layout:
    """Full rows, 7 D apart, as nearly square as the count allows."""
    rows = max(n for n in range(1, int(count**0.5) + 1) if count % n == 0)
    return wo.Layout(*np.mgrid[: count // rows, :rows].reshape(2, -1) * 560)


def problem(name: str) -> wo.LayoutProblem:
    """horns-rev, grid-N, a study file or a bundled study."""
    if name == "horns-rev":
        return around(LAYOUT, 1)
    if name.startswith("grid-"):
        return around(grid(int(name.removeprefix("grid-"))), 5)
    return (wo.Study.from_yaml if name.endswith(".yaml") else wo.Study.from_name)(name).problem
