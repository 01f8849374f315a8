"""Compares the search for a grid with the best of many random grids.

Usage: python benchmarks/patterns.py STUDY.yaml [--grids 100000] [--seconds 30] [--seeds 3]

The study needs a fixed count, one turbine type and one objective. Each random grid has a random origin, angle, ratio of
spacings (up to 3) and skew. It is shrunk until it just holds the count, and any surplus nodes are left out at random.
Only grids that keep the spacing count. All are screened with the annealer's surrogate, and the best are evaluated
exactly. The rank that the exact winner had in the screening shows whether enough of them were.
"""

import argparse
import math
import time
import warnings

import numpy as np

import windopt_pymoo as wo
from windopt_pymoo.algorithms.annealing.support import incremental_model_of
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.space.design_space import canonical, counts
from windopt_pymoo.space.packing import grid_points, rotation

EXACT = 500
NO_MOVES = EpochSettings(0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)


def random_grid(space, corners, generator):
    """Return the slots of a random grid that keeps to the site, the spacing and the count."""
    count = space.limits.n_max
    while True:
        form = np.array([[1, 0], [generator.uniform(-0.5, 0.5), 3 ** generator.random()]])
        form = form @ rotation(generator.uniform(0, 180))
        origin, size = generator.uniform(*corners), 1.04 * math.sqrt(space.lattice.area / count / form_area(form))
        while len(points := grid_points(space.site, corners, size * form, origin)) < count:
            size *= min(math.sqrt(max(len(points), 1) / count), 0.99)
        proposed = space.at(*generator.permutation(points).T, generator)
        slots = space.assemble(proposed, count, generator, relocate=False, fill=False)
        if size >= space.limits.spacing and counts(slots)[0] == count:
            return slots


def form_area(form):
    return abs(form[0, 0] * form[1, 1] - form[0, 1] * form[1, 0])


def best_random_grid(problem, grids):
    """Print the best exact objective among the random grids that the surrogate likes most."""
    space, generator, began = problem.prepared.space, np.random.default_rng(0), time.process_time()
    corners = space.corners
    layouts = np.concatenate([random_grid(space, corners, generator) for _ in range(grids)])
    chain = IncrementalChain(incremental_model_of(problem), layouts[:1], generator)
    chain.is_local = False  # one fit of the surrogate serves all grids
    estimates = np.empty((grids, 2))
    for index, slots in enumerate(layouts):
        chain.slots = slots[None]
        estimates[index] = chain.run(NO_MOVES, fine=False).outcome[:2]
    F, G = problem.prepared.evaluate(canonical(layouts[np.lexsort(estimates.T)[:EXACT]]))
    rank = np.where((G <= 0).all(axis=1), F[:, 0], np.inf).argmin()
    layout = space.farms(canonical(layouts[np.lexsort(estimates.T)[[rank]]])).layout(0, problem.model.turbines)
    final = problem.prepared.spec.objectives[0].expression.evaluate(problem.model, layout)
    print(
        f"Best of {grids:,} random grids: {problem.objective_values(F[rank])[0]:.4f} in the search's terms, and "
        f"{final:.4f} with its final design. It was number {rank + 1} of {len(F)} in the screening. "
        f"{time.process_time() - began:.0f} s of CPU time"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--grids", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--pattern", choices=["grid", "rows"], default="grid")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", wo.InputNote)
    free = wo.Study.from_yaml(asked.study).problem.replace(pattern=None, start=None)
    for seed in range(1, asked.seeds + 1):
        result = wo.solve(free.replace(pattern=asked.pattern), time_limit=asked.seconds, seed=seed)
        print(
            f"Seed {seed}: {result.history[free.objective_names[0]].iloc[-1]:.4f} in the search's terms, and "
            f"{result.objectives[0]:.4f} with its final design. {result.evaluations:,} exact evaluations and "
            f"{result.incremental_evaluations:,} estimates in {result.seconds:.1f} s",
            flush=True,
        )
    if asked.grids:
        best_random_grid(free, asked.grids)


if __name__ == "__main__":
    main()
