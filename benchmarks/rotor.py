"""The rotor against CCBlade's results, the solvers' failures, and the search for airfoils against the exact optimum.

./run python benchmarks/rotor.py FOLDER

FOLDER holds the NREL 5 MW rotor: `nrel5mw_blade.csv`, `polars/`, and CCBlade's `ccblade_cp_ct.csv` and
`ccblade_stations_linear.csv`.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import windopt_pymoo as wo


def against_ccblade(folder):
    rotor = wo.read_rotor(folder / "nrel5mw_blade.csv", polars=folder / "polars", hub_radius=1.5, tip_radius=63)
    totals, stations = pd.read_csv(folder / "ccblade_cp_ct.csv"), pd.read_csv(folder / "ccblade_stations_linear.csv")
    found, ours = rotor.analyze(totals["tsr"]), rotor.analyze(7.5).stations
    print(
        f"Largest difference: Cp {abs(found.cp - totals['cp']).max():.0e}, Ct {abs(found.ct - totals['ct']).max():.0e}"
    )
    print(f"At the stations: {max(abs(ours[name.lower()] - stations[name]).max() for name in stations):.0e}")
    rng = np.random.default_rng(1)
    tsr, pitch = rng.uniform(0.5, 20, 10_000), rng.uniform(-5, 90, 10_000)
    for solver in ("ning", "fixed_point"):
        began, failed = time.perf_counter(), rotor.analyze(tsr, pitch, solver=solver).failed
        print(f"{solver}: {failed.mean() / len(rotor.r):.2%} of stations fail; {time.perf_counter() - began:.1f} s")


def optimum(problem):
    """By dynamic programming: a segment's fitness depends only on its own airfoil and the next."""
    own = np.where(problem._lack > 0, -np.inf, problem._cp - problem._error)
    best = own[:, 0]
    for segment in range(1, problem.n_var):
        best = (best[:, None] - problem._steps[..., segment - 1]).max(axis=0) + own[:, segment]
    return best.max()


def designs():
    airfoils = [wo.read_airfoil(name) for name in wo.THESIS_AIRFOILS]
    cases = {f"{count} segments": {"segments": count} for count in (2, 3, 8)}
    cases["8, with limits"] = {"segments": 8, "max_chord": 4.5, "min_thickness": [0.29, 0.25, 0.21, 0.17, 0, 0, 0, 0]}
    print(
        "\n| Blade | Algorithm | Cp | Fitness | Seeds at the optimum | Slowest (s) | Airfoils |"
        "\n|---|---|---|---|---|---|---|"
    )
    for name, options in cases.items():
        for algorithm in ("bga", "cro-sl"):
            began = time.perf_counter()
            problem = wo.BladeProblem(airfoils, tip_radius=50, tsr=8, inflow=wo.Inflow(13.7), **options)
            setup = time.perf_counter() - began
            found = [wo.design_rotor(problem, algorithm, seed=seed) for seed in range(1, 6)]
            hits = sum(each.fitness > optimum(problem) - 1e-9 for each in found)
            best = max(found, key=lambda each: each.fitness)
            figures = f"{best.best.cp:.3f} | {best.fitness:.3f} | {hits} of 5"
            figures += f" | {setup + max(each.seconds for each in found):.1f}"
            print(
                f"| {name} | `{algorithm}` | {figures} | {', '.join(dict.fromkeys(best.best.airfoils))} |", flush=True
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", wo.InputNote)
    against_ccblade(Path(sys.argv[1]))
    designs()
