"""The NPV that each coupling of the cables reaches on the two examples, beside that of a search for energy.

./run python benchmarks/money.py onshore:10 offshore:20 --seeds 3
"""

import argparse
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np

import windopt_pymoo as wo

EXAMPLES = {"onshore": "04_onshore_npv.py", "offshore": "05_offshore_npv.py"}
RUNS = {
    "NPV, cables in the loop": (wo.npv, {}),
    "NPV, cables from late on": (wo.npv, {"coupling": "late"}),
    "NPV, sequential": (wo.npv, {"coupling": "sequential"}),
    "NPV, sequential, `stand_in=1`": (wo.npv, {"coupling": "sequential", "stand_in": 1}),
    "Energy": (wo.aep, {}),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", metavar="CASE:SECONDS")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print(
        "| Case | Seconds | Search | Median NPV | Worst | Best | Median over the first |\n|---|---|---|---|---|---|---|"
    )
    for case, seconds in (each.split(":") for each in options.cases):
        script, first = runpy.run_path(str(Path(__file__).parent.parent / "examples" / EXAMPLES[case])), None
        for name, (objective, changes) in RUNS.items():
            model = replace(script["model"], cables=replace(script["model"].cables, **changes))
            problem = wo.LayoutProblem(model, maximize=objective, **script["limits"])
            wo.solve(problem, generations=2)  # compiles
            results = [wo.solve(problem, time_limit=float(seconds), seed=seed + 1) for seed in range(options.seeds)]
            npv, longest = [result.appraisal.npv / 1000 for result in results], max(each.seconds for each in results)
            first = first or np.median(npv)
            figures = " | ".join(f"{value:,.0f}" for value in (np.median(npv), min(npv), max(npv)))
            print(f"| {case} | {longest:.1f} | {name} | {figures} | {np.median(npv) / first:.4f} |", flush=True)


if __name__ == "__main__":
    main()
