"""Horns Rev 1, from the example data that PyWake ships (MIT): 80 V80 turbines, 360 directions x 23 speeds."""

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


def problem() -> wo.LayoutProblem:
    """More energy within a metre of the built farm's outline, at 4 D spacing."""
    outline = shapely.MultiPoint(np.column_stack([LAYOUT.x, LAYOUT.y])).convex_hull.buffer(1, join_style="mitre")
    model = wo.FarmModel(site=wo.Site(wo.Polygons(outline)), wind=wind(), turbines=[V80], wake=wo.Bastankhah())
    return wo.LayoutProblem(model, n_turbines=80, min_spacing=320, cell_size=10, start=LAYOUT)
