"""Search quality: the median and the worst of several seeds, each beside a peer at the same time limit.

    ./run python benchmarks/search.py STUDY:SECONDS ... [--algorithms anneal,bga] [--seeds 5] [--random-start]

STUDY is a bundled name, a study file, horns-rev, or grid-N for N turbines on Horns Rev's wind. The last column is
the ratio to the median of the last algorithm. bga:3 gives that algorithm three seeds, and bga-published the
published operators.
`topfarm` is TopFarm on the iea37 cases: see topfarm_peer.py.
"""

import argparse
import json
import resource
import subprocess
import warnings
from pathlib import Path
from statistics import median

import farms

import windopt_pymoo as wo


def run(name, problem, algorithm, seconds, seed, topfarm_python):
    """The objective of one run's layout, by the exact solver."""
    if algorithm == "topfarm":
        command = [
            topfarm_python,
            Path(__file__).with_name("topfarm_peer.py"),
            name.split("-")[1],
            str(seconds),
            str(seed),
        ]
        x, y = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1])
        return problem.model.energy(wo.Layout(x, y)).aep_mwh
    if algorithm.endswith("-published"):
        algorithm = {"bga": wo.BGA, "cro-sl": wo.CROSL, "pso": wo.PSO}[algorithm.removesuffix("-published")](
            assisted=False
        )
    result = wo.solve(problem, None if algorithm == "default" else algorithm, time_limit=seconds, seed=seed)
    assert not problem.violations(result.layout)
    assert result.seconds <= 1.1 * seconds, result
    return result.objectives[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", nargs="+", metavar="STUDY:SECONDS")
    parser.add_argument("--algorithms", default="default")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--random-start", action="store_true")
    parser.add_argument("--topfarm-python", default="python", help="an interpreter that has topfarm")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wo.InputNote)

    print("| Study | Seconds | Algorithm | Start | Median | Worst | Ratio |\n|---|---|---|---|---|---|---|")
    for name, seconds in (each.rsplit(":", 1) for each in arguments.runs):
        problem = farms.problem(name)
        problem = problem.with_start(None) if arguments.random_start else problem
        start = wo.solve(problem, wo.Annealer(), generations=2, seed=0).start  # this also compiles
        values = {
            algorithm: [
                run(name, problem, algorithm, float(seconds), seed, arguments.topfarm_python)
                for seed in range(1, int(seeds or arguments.seeds) + 1)
            ]
            for algorithm, _, seeds in (each.partition(":") for each in arguments.algorithms.split(","))
        }
        peer = median([*values.values()][-1])
        for algorithm, found in values.items():
            worst = max(found, key=lambda value: problem.objective_values([value])[0])
            before = f"{start.objectives[0]:,.8g}" if start else ""
            figures = f"{before} | {median(found):,.8g} | {worst:,.8g} | {median(found) / peer:.4f}"
            print(f"| {Path(name).stem} | {seconds} | {algorithm} | {figures} |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
