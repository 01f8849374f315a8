"""What 1,000 scenarios cost on Horns Rev, over one; and the time to the optimum of each criterion of a small case.

./run python benchmarks/risk.py [FOLDER]

FOLDER holds a `study.yaml` with scenarios, and an `expected.json` whose "optimum" has each criterion's true optimum.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import farms
import numpy as np
from scipy import stats

import windopt_pymoo as wo
from windopt_pymoo.problems.variants import remade


def scenarios():
    rng, built = np.random.default_rng(0), farms.problem("horns-rev")
    terms = wo.Economics(lifetime=20, discount_rate=0.06, price_per_mwh=60)
    base = replace(built.model, turbines=[replace(farms.V80, cost=3e6)], economics=terms)
    wind, sector = base.wind, (base.wind.direction + 15) // 30 % 12
    weights = wind.probability * rng.uniform(0.7, 1.3, (1000, 12))[:, sector.astype(int)]
    tables = [replace(wind, probability=each / each.sum()) for each in weights]
    sets = {
        "One scenario": lambda: [wo.Scenario("only")],
        "1,000 draws of price and sector factors": lambda: wo.SampledScenarios(
            1000, {"price_per_mwh": stats.norm(60, 8), "sector_factors": stats.uniform(0.7, 0.6)}
        ),
        "1,000 prices, each with its own wind table": lambda: [
            wo.Scenario(str(i), wind=each, economics={"price_per_mwh": 40 + i / 25}) for i, each in enumerate(tables)
        ],
        "1,000 draws of the speed factor": lambda: wo.SampledScenarios(1000, {"speed_factor": stats.norm(1, 0.05)}),
    }
    problems, building = {}, {}
    for name, make in sets.items():
        began = time.perf_counter()
        model, building[name] = replace(base, scenarios=make()), time.perf_counter() - began
        problems[name] = remade(built, model, maximize=wo.cvar(wo.npv, 0.1))
    X = built.prepared.encoding.rows(built.prepared.space.random(20, rng))
    times = {name: [] for name in sets}
    wo.set_threads(1)
    for _ in range(7):  # in turns
        for name, problem in problems.items():
            began = time.perf_counter()
            for genes in X:
                problem.evaluate(genes)
            times[name].append((time.perf_counter() - began) / len(X))
    wo.set_threads(None)
    print("| Scenarios | ms per layout | Over one | Seconds to build the model |\n|---|---|---|---|")
    for name, each in times.items():
        ratio = np.median(each) / np.median(times["One scenario"])
        print(f"| {name} | {1000 * np.median(each):.1f} | {ratio:.2f} | {building[name]:.1f} |")


def criteria(folder):
    declared = wo.Study.from_yaml(folder / "study.yaml").problem.with_start(None)
    wo.solve(declared, generations=2)
    print("\n| Criterion | Seeds at the optimum | Slowest to reach it (s) |\n|---|---|---|")
    for text, optimum in json.loads((folder / "expected.json").read_text())["optimum"].items():
        problem = remade(declared, declared.model, maximize=text)
        histories = [wo.solve(problem, time_limit=3, seed=seed).history for seed in range(1, 6)]
        reached = [each["seconds"][each[problem.objective_names[0]] >= optimum - 100].min() for each in histories]
        print(f"| `{text}` | {np.isfinite(reached).sum()} of 5 | {np.nanmax(reached):.2f} |", flush=True)


if __name__ == "__main__":
    scenarios()
    if sys.argv[1:]:
        criteria(Path(sys.argv[1]))
