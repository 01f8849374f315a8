"""TopFarm on IEA37 case 1: SLSQP with exact gradients from random starts, one process per core, for a time.

    python benchmarks/topfarm_peer.py TURBINES SECONDS SEED

It needs `pip install topfarm` in an environment of its own, and prints the best layout's x and y as JSON. The clock
starts after the imports. A start that is cut short counts with its best feasible layout so far.
"""

import json
import multiprocessing
import os
import sys
import time

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OPENMDAO_REPORTS": "0", "MPLBACKEND": "Agg"}

import numpy as np
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from scipy.spatial.distance import pdist
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import CircleBoundaryConstraint
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.cost_model_wrappers import CostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver

RADIUS = {16: 1300, 36: 2000, 64: 3000}
TOLERANCE = 0.1  # m by which a layout may break boundary or spacing


def multistart(count, seconds, seed):
    model, rng, radius = IEA37CaseStudy1(count), np.random.default_rng(seed), RADIUS[count]
    deadline, best = time.monotonic() + seconds, [0.0, None]

    def aep(x, y):
        if time.monotonic() > deadline:
            raise TimeoutError
        value = float(model.aep(x, y))
        feasible = (
            np.hypot(x, y).max() <= radius + TOLERANCE and pdist(np.column_stack([x, y])).min() >= 260 - TOLERANCE
        )
        if feasible and value > best[0]:
            best[:] = value, [x.tolist(), y.tolist()]
        return value

    def gradient(x, y):
        return model.aep_gradients(wrt_arg=["x", "y"], x=x, y=y)

    while time.monotonic() < deadline:
        angle, distance = rng.uniform(0, 2 * np.pi, count), radius * np.sqrt(rng.random(count))
        problem = TopFarmProblem(
            design_vars={"x": distance * np.cos(angle), "y": distance * np.sin(angle)},
            cost_comp=CostModelComponent(["x", "y"], count, aep, cost_gradient_function=gradient, maximize=True),
            constraints=[CircleBoundaryConstraint([0, 0], radius), SpacingConstraint(260)],
            driver=EasyScipyOptimizeDriver("SLSQP", maxiter=200, tol=1e-6, disp=False),
            expected_cost=1e-4,
        )
        try:
            problem.optimize()
        except TimeoutError:
            break
    return best


if __name__ == "__main__":
    count, seconds, seed = int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
    with multiprocessing.Pool() as pool:
        found = pool.starmap(multistart, [(count, seconds, [seed, core]) for core in range(os.cpu_count())])
    print(max(value for value, _ in found), json.dumps(max(found, key=lambda each: each[0])[1]), sep="\n")
