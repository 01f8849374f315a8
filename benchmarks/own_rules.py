"""What a user's own rules cost the default search, in speed and in quality.

./run python benchmarks/own_rules.py [speed | costs | black-box]
"""

import sys
import time
import warnings
from dataclasses import replace

import farms
import numpy as np

import windopt_pymoo as wo

SEEDS = range(1, 6)
SIDE = 4000
MODEL = wo.FarmModel(
    site=wo.Site(wo.Polygons([[0, 0], [SIDE, 0], [SIDE, SIDE], [0, SIDE]])),
    wind=farms.wind(),
    turbines=[farms.V80],
    wake=wo.Bastankhah(),
)
BEARINGS = np.radians(np.arange(20) * 18)
HOUSE_X, HOUSE_Y = SIDE * (0.5 + 0.75 * np.array([np.sin(BEARINGS), np.cos(BEARINGS)]))


@wo.turbine_sum
def lease(t):
    return 9000 + 0.5 * np.hypot(t.x - 500, t.y - 300) + 600 * (t.x > 2500)


def sound_of(x, y):
    return 1e9 / ((x[..., None] - HOUSE_X) ** 2 + (y[..., None] - HOUSE_Y) ** 2)


@wo.turbine_sum
def sound(t):
    return sound_of(t.x, t.y)


@wo.pair_sum
def crowding(a, b):
    return np.exp(-np.hypot(a.x - b.x, a.y - b.y) / 400)


@wo.metric
def loudest(farm):
    return 10 * np.log10(sound_of(farm.layout.x, farm.layout.y).sum(axis=0).max())


NOISE = 10 * wo.log10(sound) <= 38.5  # a layout for the AEP alone is far louder


def problem(**goals):
    return wo.LayoutProblem(MODEL, n_turbines=40, min_spacing=320, **goals)


def speed():
    cases = {
        "AEP alone": problem(),
        "`turbine_sum` in the objective, 20 houses": problem(maximize=wo.aep - 0.1 * lease, subject_to=NOISE),
        "the same with a `pair_sum`": problem(maximize=wo.aep - 0.1 * lease - 50 * crowding, subject_to=NOISE),
        "`turbine_efficiency` of each turbine": problem(subject_to=wo.turbine_efficiency >= 0.955),
    }
    time_moves(cases)


def time_moves(cases):
    """Time whole searches on one core, so that the moves have their true temperatures, and all overheads count."""
    wo.set_threads(1)
    microseconds = {name: [] for name in cases}
    for seed in (0, *SEEDS):  # the first round compiles, and builds the tables
        for name, case in cases.items():
            began = time.perf_counter()
            result = wo.solve(case, time_limit=2, seed=seed)
            microseconds[name].append((time.perf_counter() - began) * 1e6 / result.incremental_evaluations)
    wo.set_threads(None)
    print("| Problem | µs per move | Ratio |\n|---|---|---|")
    for name, times in microseconds.items():
        ratio = np.median(np.divide(times, microseconds["AEP alone"])[1:])
        print(f"| {name} | {np.median(times[1:]):.2f} | {ratio:.2f} |")


def compare(first, second, seconds, value):
    """Print the mean `value` of the results of two problems at equal time, and their ratio."""
    found = np.array(
        [[value(wo.solve(each, time_limit=seconds, seed=seed)) for each in (first, second)] for seed in SEEDS]
    )
    means, ratios = found.mean(axis=0), found[:, 1] / found[:, 0] - 1
    print(f"{means[0]:,.0f} against {means[1]:,.0f}: {means[1] / means[0] - 1:+.3%}, at worst {ratios.min():+.3%}")


def costs():
    """The built-in costs of turbines and foundations, against a copy of them in a `turbine_sum`."""
    axis = np.linspace(0, SIDE, 21)
    depth = 12 + axis / 400 + 4 * np.sin(axis[:, None] / 500)
    economics = wo.Economics(lifetime=20, discount_rate=0.06, price_per_mwh=60)
    turbine = replace(farms.V80, hub_heights=(70, 90))
    free = replace(
        MODEL, site=replace(MODEL.site, depth=wo.Map(axis, axis, depth)), turbines=[turbine], economics=economics
    )
    priced = replace(turbine, cost=2.2e6, tower_cost_per_m=4000)
    built_in = replace(free, turbines=[priced], foundations=[wo.Foundation("pile", linear=60_000)])

    from scipy.interpolate import RegularGridInterpolator

    depth_at = RegularGridInterpolator((axis, axis), depth)
    one = wo.Layout([0], [0], hub_height=70)
    at_origin = wo.capex.evaluate(built_in, one)
    per_depth = (wo.capex.evaluate(built_in, replace(one, x=[400])) - at_origin) / 1.0  # 1 m deeper

    @wo.turbine_sum
    def own_costs(t):
        return at_origin + 4000 * (t.hub_height - 70) + per_depth * (depth_at((t.y, t.x)) - 12)

    arguments = {"n_turbines": (20, 60), "min_spacing": 320}
    print("NPV, built-in costs and own costs: ", end="")
    compare(
        wo.LayoutProblem(built_in, maximize=wo.npv, **arguments),
        wo.LayoutProblem(free, maximize=wo.npv - own_costs, **arguments),
        5,
        lambda result: wo.npv.evaluate(built_in, result.layout),
    )


def black_box():
    """One noise limit as a `turbine_sum`, and as a plain `metric`."""
    warnings.filterwarnings("ignore", ".*whole layouts")
    print("AEP, turbine_sum and metric: ", end="")
    compare(problem(subject_to=NOISE), problem(subject_to=loudest <= 38.5), 10, lambda result: result.objectives[0])


if __name__ == "__main__":
    parts = {"speed": speed, "costs": costs, "black-box": black_box}
    for part in sys.argv[1:] or parts:
        parts[part]()
