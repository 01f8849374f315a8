"""A custom study from nothing: the extension of a farm under a lease, a noise limit and a limit on one parcel."""

import numpy as np
import shapely

import windopt_pymoo as wo

FOREST = shapely.Polygon([[1800, 0], [3000, 0], [3000, 1400]])
HOUSE_X, HOUSE_Y = np.array([[-300, 1500, 3400], [900, 2900, 400]])


@wo.turbine_sum
def lease(t):
    """The rent of a year. The forest is dearer."""
    return np.where(shapely.contains_xy(FOREST, t.x, t.y), 30_000, 12_000)


@wo.turbine_sum
def sound(t):
    """The sound intensity at each house, from a source that only spreads."""
    return 1e9 / ((t.x[..., None] - HOUSE_X) ** 2 + (t.y[..., None] - HOUSE_Y) ** 2)


@wo.pair_sum
def close_pairs(a, b):
    """The pairs that are so close that the supplier asks for a load assessment."""
    return np.hypot(a.x - b.x, a.y - b.y) < 5 * a.diameter


turbine = wo.Turbine.from_rated(
    "3 MW", diameter=120, hub_height=100, rated_power_kw=3000, cut_in=3, rated_speed=11, cut_out=25, ct=0.8, cost=4e6
)
model = wo.FarmModel(
    site=wo.Site(wo.Polygons([[0, 0], [3000, 0], [3000, 2500], [0, 2500]])),
    wind=wo.WeibullWind([0, 90, 180, 270], [0.1, 0.2, 0.2, 0.5], weibull_a=9, weibull_k=2.2),
    turbines=[turbine],
    wake=wo.Bastankhah(),
    economics=wo.Economics(lifetime=20, discount_rate=0.06, price_per_mwh=50),
    capex_items={"load assessments": 40_000 * close_pairs},
    opex_items={"lease": lease},
)
problem = wo.LayoutProblem(
    model,
    n_turbines=(8, 20),
    min_spacing=420,
    fixed=wo.Layout([900, 1500], [250, 260]),
    maximize=wo.npv,
    subject_to={
        "noise": 10 * wo.log10(sound) <= 39,
        "north parcel": wo.count_in(wo.Circle(0, 2000, radius=800)) <= 1,
        "no turbine buried": wo.turbine_efficiency >= 0.9,
    },
)
problem.pprint()
result = wo.solve(problem, generations=20, seed=1)

print(f"{len(result.layout)} turbines give {result.energy.aep_mwh:,.0f} MWh, and an NPV of {result.objectives[0]:,.0f}")
print(result.constraints.to_string())
