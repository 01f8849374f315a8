"""The annealer's time per move as the farm grows, beside the exact solver; and the error of its surrogate.

./run python benchmarks/moves.py [moves | errors | bga]
"""

import sys
import time
from dataclasses import replace

import farms
import numpy as np

import windopt_pymoo as wo
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.problems.zone import Zone

RNG = np.random.default_rng(0)
COLD = EpochSettings(30_000, 1.0, 1.0, step_size=60.0, relocations=0.25, edits=0.0, penalty=0.0)


def microseconds_per_move(problem):
    chain = IncrementalChain(IncrementalModel(problem.prepared), problem.prepared.space.nearest(problem.start), RNG)
    chain.run(COLD._replace(moves=1), fine=False)
    began = time.perf_counter()
    chain.run(COLD, fine=False)
    return (time.perf_counter() - began) / chain.incremental_evaluations * 1e6


def moves():
    wo.set_threads(1)
    print(
        "| Turbines | Exact solver (µs) | A move, whole farm (µs) | A move, in a middle zone (µs) |\n|---|---|---|---|"
    )
    for count in (100, 1000, 4000):
        problem = farms.problem(f"grid-{count}")
        problem.model.energy(wo.Layout([0], [0]))
        began, whole = time.perf_counter(), Evaluation.of(problem.model, problem.start)
        yields, exact = whole.yields, time.perf_counter() - began
        middle = np.array([problem.start.x.mean(), problem.start.y.mean()])
        zone = Zone(problem, whole.farms, yields, np.concatenate([middle - 1600, middle + 1600]), 3200)
        whole_farm, in_zone = microseconds_per_move(problem), microseconds_per_move(zone)
        print(f"| {count:,} | {exact * 1e6:,.0f} | {whole_farm:.1f} | {in_zone:.1f} |")
    wo.set_threads(None)


def errors():
    print("\n| Wake | Error, built farm | Error, annealed | Gain believed | Gain, exact |\n|---|---|---|---|---|")
    built = farms.problem("horns-rev")
    older = wo.Bastankhah(), wo.Jensen(0.05), wo.Park2(0.06), wo.Larsen()
    turbulent = wo.TurbOPark(), wo.Niayifar(), wo.Blondel2020(), wo.Blondel2023()
    for wake in (*older, *turbulent, wo.Bastankhah(blockage="self_similar")):
        model = replace(built.model, wake=wake)
        problem = wo.LayoutProblem(model, n_turbines=80, min_spacing=320, cell_size=10, start=built.start)
        believed, exact = [], []
        for layout in (built.start, wo.solve(problem, generations=12, seed=1).layout):
            slots = problem.prepared.space.repaired(problem.prepared.space.nearest(layout), RNG)
            believed.append(
                -IncrementalChain(IncrementalModel(problem.prepared), slots, RNG).run(
                    COLD._replace(moves=0), fine=True
                )[1][0]
            )
            exact.append(problem.prepared.evaluation(slots).yields.net.sum())
        (a, b), (c, d) = believed, exact
        name = f"`{wake.name}`" + " with blockage" * bool(wake.blockage)
        print(f"| {name} | {a / c - 1:+.2%} | {b / d - 1:+.2%} | {b / a - 1:.2%} | {d / c - 1:.2%} |")


def against_bga():
    """The gain on Horns Rev in 10 s: the median of three seeds."""
    print("\n| Wake | Default search | BGA |\n|---|---|---|")
    bga = wo.BGA(assisted=False)
    for wake in (wo.TurbOPark(), wo.Niayifar()):
        built = farms.problem("horns-rev")
        problem = built.replace(model=replace(built.model, wake=wake))
        start = problem.model.energy(built.start).aep_mwh
        runs = [[wo.solve(problem, name, time_limit=10, seed=seed) for seed in (1, 2, 3)] for name in ("anneal", bga)]
        annealed, bred = (np.median([result.objectives[0] for result in each]) / start - 1 for each in runs)
        print(f"| `{wake.name}` | {annealed:.2%} | {bred:.2%} |")


if __name__ == "__main__":
    parts = {"moves": moves, "errors": errors, "bga": against_bga}
    for part in sys.argv[1:] or parts:
        parts[part]()
