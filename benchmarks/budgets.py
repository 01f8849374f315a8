"""The most energy under a budget: a search with a free count, beside the best of separate searches at fixed counts.

./run python benchmarks/budgets.py [SECONDS [two-types]]

The site is that of example-npv, with its roads and without cables. The choice is among four heights of its turbine.
`two-types` adds a larger type that gives nearly the same energy for its price.
"""

import sys
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

import windopt_pymoo as wo

SECONDS = float(sys.argv[1]) if len(sys.argv) > 1 else 3.0
BASE = wo.Study.from_name("example-npv").problem
LARGE = wo.Turbine.from_rated(
    "Large",
    diameter=175,
    hub_height=130,
    rated_power_kw=8000,
    cut_in=3,
    rated_speed=11,
    cut_out=25,
    ct=0.8,
    cost=6.87e6,
)
MODEL = replace(BASE.model, turbines=[*BASE.model.turbines, *[LARGE] * ("two-types" in sys.argv)], cables=None)


def search(n_turbines, budget, seed):
    limits = {"n_turbines": n_turbines, "maximize": wo.aep, "subject_to": wo.capex <= budget}
    return wo.solve(BASE.replace(model=MODEL, start=None, **limits), time_limit=SECONDS, seed=seed)


def best_at_fixed_counts(budget, first):
    """The AEP by count, from `first` outward until it falls or nothing is feasible."""
    found = {}
    for step in (1, -1):
        count = first
        while True:
            if count not in found:
                found[count] = 0.0
                with suppress(wo.NoFeasibleLayout):
                    found[count] = search(count, budget, seed=1).objectives[0]
            if count != first and found[count] <= found[count - step]:
                break
            count += step
    return found


def main():
    warnings.simplefilter("ignore", wo.InputNote)
    search((3, 30), 60e6, seed=0)  # this compiles
    print("| Budget (M) | Best count | Counts found | Median | Worst |\n|---|---|---|---|---|")
    for budget in np.linspace(30e6, 120e6, 10):
        free = [search((3, 30), budget, seed) for seed in range(1, 6)]
        counts = [len(result.layout) for result in free]
        fixed = best_at_fixed_counts(budget, int(np.median(counts)))
        errors = np.array([result.objectives[0] for result in free]) / max(fixed.values()) - 1
        figures = f"{max(fixed, key=fixed.get)} | {counts} | {np.median(errors):+.2%} | {errors.min():+.2%}"
        print(f"| {budget / 1e6:.0f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
