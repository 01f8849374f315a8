"""Energy against capex: whole fronts beside separate annealing runs, each at one count and one level of capex.

./run python benchmarks/fronts.py [FIGURE.png]
"""

import sys
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import windopt_pymoo as wo

SECONDS, SEEDS, LOWEST_LEVEL = 20, range(1, 6), 52e6
PROBLEM = wo.Study.from_name("example-npv").problem
PROBLEM = PROBLEM.replace(model=replace(PROBLEM.model, cables=None), start=None, n_turbines=30, maximize=wo.aep)
FRONT = PROBLEM.replace(n_turbines=(5, 30), minimize=wo.capex)


def by_solve(seed):
    """Rows of capex, AEP and count, by rising capex."""
    front = wo.solve(FRONT, time_limit=SECONDS, seed=seed).front
    return np.array(sorted((capex, aep, len(layout)) for layout, (aep, capex) in front))


def by_pymoo(seed, assisted=True):
    found = minimize(FRONT, NSGA2(**FRONT.operators(assisted)), ("time", SECONDS), seed=seed)
    rows = zip(FRONT.objective_values(found.F), found.X, strict=True)
    return np.array(sorted((capex, aep, len(FRONT.decode(x))) for (aep, capex), x in rows))


def annealed(front):
    """Five levels of capex up to that of the most energy, and the AEP that annealing at the front's count finds."""
    top = wo.solve(PROBLEM, time_limit=SECONDS, seed=1)
    levels = np.linspace(LOWEST_LEVEL, top.appraisal.capex, 5)
    energies = []
    for level in levels[:-1]:
        count = int(front[front[:, 0] <= level][-1, 2])
        limited = PROBLEM.replace(n_turbines=count, subject_to=wo.capex <= level)
        energies.append(wo.solve(limited, time_limit=SECONDS, seed=1).objectives[0])
    return levels, np.array([*energies, top.objectives[0]])


def draw(fronts, levels, energies, path):
    figure, (whole, detail) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    for (name, (front, *_)), marker in zip(fronts.items(), "o+x", strict=True):
        capex, aep = front[:, 0] / 1e6, front[:, 1] / 1e3
        whole.plot(capex, aep, marker, markersize=3, label=name.replace("`", ""))
        detail.plot(capex, aep / capex, marker, markersize=3)
    star = {"color": "black", "marker": "*", "linestyle": "", "markersize": 10}
    whole.plot(levels / 1e6, energies / 1e3, label="Annealing at one count, 20 s each", **star)
    detail.plot(levels / 1e6, energies / levels * 1e3, **star)
    whole.set(xlabel="Capex (M€)", ylabel="AEP (GWh)")
    detail.set(xlabel="Capex (M€)", ylabel="AEP per capex (GWh per M€)")
    whole.legend()
    figure.savefig(path, dpi=90)


def main():
    warnings.simplefilter("ignore", wo.InputNote)
    wo.solve(FRONT, generations=2, seed=0)  # this compiles
    fronts = {
        "`wo.solve`": [by_solve(seed) for seed in SEEDS],
        "Plain NSGA-II": [by_pymoo(seed) for seed in SEEDS],
        "Plain NSGA-II, published operators": [by_pymoo(1, assisted=False)],
    }
    levels, energies = annealed(fronts["`wo.solve`"][0])
    print("| Search |", " | ".join(f"{level / 1e6:.0f} M" for level in levels), "| Worst | Points | Widest gap (M) |")
    for name, runs in fronts.items():
        between = np.array([np.interp(levels, run[:, 0], run[:, 1]) for run in runs]) / energies - 1
        below = np.array([[run[run[:, 0] <= level, 1].max() for level in levels] for run in runs]) / energies - 1
        gap = np.median([np.diff(run[:, 0]).max() for run in runs]) / 1e6
        for label, errors in ((name, between), ("... its best point within the level", below)):
            medians = " | ".join(f"{each:+.2%}" for each in np.median(errors, axis=0))
            print(f"| {label} | {medians} | {errors.min():+.2%} | {np.median(list(map(len, runs))):.0f} | {gap:.1f} |")
    if len(sys.argv) > 1:
        draw(fronts, levels, energies, sys.argv[1])


if __name__ == "__main__":
    main()
