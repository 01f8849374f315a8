"""Final cable networks against the best known, and the time and the error of the estimate in the search loop.

./run python benchmarks/cables.py FOLDER

FOLDER holds `lengths.csv` (farm,capacity,esau_williams_m,best_known_m), and for each farm a table `FARM.csv` as
`windopt cables` reads it. The docs use Ormonde and Horns Rev 1 from OptiWindNet.
"""

import sys
import time
from pathlib import Path

import farms
import numpy as np
import pandas as pd
import shapely

import windopt_pymoo as wo
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.io.points import read_points


def model_with(capacity, substation, site=None, closed=()):
    cable = wo.Cable("only", rating_mva=2 * capacity, cost_per_m=1)
    cables = wo.Collector(voltage_kv=33, cables=[cable], substations=[substation], closed=closed)
    return wo.FarmModel(site=site, wind=wo.WindTable(0, 8, 1), turbines=[farms.V80], cables=cables)


def estimated(model, layout):
    """The length, and the milliseconds of one call with one layout."""
    farm, times = LayoutBatch.of([layout], model.turbines), []
    for _ in range(200):
        began = time.perf_counter()
        length = Evaluation(model, farm).cable_length[0]
        times.append(time.perf_counter() - began)
    return length, 1000 * np.median(times)


def crossings(network):
    lines = [shapely.LineString(link.path) for link in network.links]
    return sum(
        not (a.intersection(b) - (a.boundary & b.boundary)).is_empty for i, a in enumerate(lines) for b in lines[:i]
    )


def published(folder):
    print("| Farm | Capacity | Best known (m) | Final | Seconds | Crossings | Estimate | ms | Esau-Williams |")
    print("|---|---|---|---|---|---|---|---|---|")
    for row in pd.read_csv(folder / "lengths.csv").itertuples():
        xy, is_substation, _ = read_points(folder / f"{row.farm}.csv")
        began = time.perf_counter()
        network = wo.design_cables(xy[~is_substation], xy[is_substation], row.capacity)
        seconds, model = time.perf_counter() - began, model_with(row.capacity, wo.Substation(*xy[is_substation][0]))
        length, ms = estimated(model, wo.Layout(*xy[~is_substation].T))
        final, estimate, peer = (
            f"{each / row.best_known_m - 1:+.2%}" for each in (network.length, length, row.esau_williams_m)
        )
        print(
            f"| {row.farm} | {row.capacity} | {row.best_known_m:,.0f} | {final} | {seconds:.1f} | {crossings(network)} "
            f"| {estimate} | {ms:.2f} | {peer} |"
        )


def scattered():
    print("\n| 80 scattered turbines | Estimate over final, mean | Least | Most | ms |\n|---|---|---|---|---|")
    site = wo.Site(wo.Circle(0, 0, 3500))
    zones = [wo.Polygons(shapely.box(x, y, x + 900, y + 500)) for x, y in ((-2000, 500), (600, -1500), (900, 1200))]
    for name, substation, closed in (
        ("A fixed substation", wo.Substation(0, 0), []),
        ("A placed substation", wo.Substation(), []),
        ("A placed substation, three closed zones", wo.Substation(), zones),
    ):
        errors, times = [], []
        for capacity in (5, 6, 7, 8, 9, 10):
            model = model_with(capacity, substation, site, closed)
            space = wo.LayoutProblem(model, n_turbines=80, min_spacing=400).prepared.space
            layout = space.farms(space.random(1, np.random.default_rng(capacity))).layout(0, model.turbines)
            length, ms = estimated(model, layout)
            errors.append(length / wo.cable_length.evaluate(model, layout) - 1)
            times.append(ms)
        print(f"| {name} | {np.mean(errors):+.1%} | {min(errors):+.1%} | {max(errors):+.1%} | {max(times):.2f} |")


if __name__ == "__main__":
    wo.design_cables([[0, 1], [0, 2]], [[0, 0]], 1)  # compiles
    published(Path(sys.argv[1]))
    scattered()
