"""A small farm on which a user's own sums can be calculated by hand."""

import numpy as np

import windopt_pymoo as wo


def linear_turbine(name, kw_per_speed, diameter=100):
    return wo.Turbine.from_table(
        name, diameter=diameter, hub_height=90, speed=[0, 20], power_kw=[0, 20 * kw_per_speed], ct=[0.75, 0.75]
    )


MODEL = wo.FarmModel(
    site=wo.Site(wo.Polygons([[0, 0], [1000, 0], [1000, 1000], [0, 1000]])),
    wind=wo.WindTable(270, 10, 1),
    turbines=[linear_turbine("small", 100), linear_turbine("large", 200, diameter=120)],
    wake=wo.Jensen(k=0.05),
)
LAYOUT = wo.Layout([0, 800, 300], [0, 0, 400], ["small", "small", "large"])


@wo.turbine_sum
def place(t):
    return np.stack([t.x, t.y], axis=-1)
