"""A chain follows flicker, effective turbulence and spacing ellipses, and a search keeps to their limits."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import plain_turbine, rose

import windopt_pymoo as wo
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.metrics.ellipse import ellipse_constraint

MODEL = wo.FarmModel(
    wind=replace(rose(), turbulence_intensity=0.09, direction_step=5),
    site=wo.Site(wo.Polygons([[0, 0], [2000, 0], [2000, 2000], [0, 2000]]), latitude=52, longitude=11.5),
    turbines=[plain_turbine(blade_depth=2, turbulence_class="A")],
    receptors=wo.Receptors([-400, 2400], [1200, 1500]),
    neighbours=[wo.Neighbour("South", wo.Layout([1010], [-350]))],
)
FIXED = wo.Layout([710, 1050], [1010, 1010])  # on the centres of cells, where a table is exact at a jump
ELLIPSE = {"along": 6, "across": 3.5, "direction": 250}


@pytest.mark.parametrize(
    ("constraint", "tolerance"),
    [
        (wo.flicker_hours <= 30, 0.05),
        (wo.flicker_minutes <= 30, 0.1),
        (wo.turbulence_ratio <= 1, 0.01),
        (ellipse_constraint(ELLIPSE, FIXED), 0.002),
    ],
    ids=["hours", "minutes", "turbulence", "ellipse"],
)
def test_the_running_value_is_near_the_exact_one_as_turbines_come_and_move(constraint, tolerance):
    arguments = {"n_turbines": (2, 9), "min_spacing": 300, "cell_size": 20, "fixed": FIXED}
    prepared, rng = wo.LayoutProblem(MODEL, subject_to=constraint, **arguments).prepared, np.random.default_rng(0)
    chain = IncrementalChain(IncrementalModel(prepared), prepared.space.nearest(FIXED).repeat(7, axis=1), rng)
    exact, running = [], []
    for _ in range(10):
        slots, outcome, _ = chain.run(EpochSettings(400, 1e30, 1e30, 100.0, 0.3, 0.1, 0.0), fine=True)
        exact.append(np.sort(prepared.evaluate(prepared.encoding.slots(prepared.encoding.rows(slots)))[1][0, 4:]))
        running.append(np.sort(outcome[2:]))
    errors = np.subtract(running, exact)
    assert np.ptp(exact, axis=0).max() > 5 * tolerance
    assert np.median(np.abs(errors)) < tolerance
    assert errors.min() > -tolerance  # what overlaps is counted twice, so larger errors are on the safe side


def test_a_search_keeps_turbines_out_of_each_others_ellipses():
    problem = wo.LayoutProblem(
        MODEL, n_turbines=16, cell_size=10, fixed=FIXED, subject_to=ellipse_constraint(ELLIPSE, FIXED)
    )
    layout = wo.solve(problem, generations=12, seed=1).layout
    along = np.array([np.sin(np.radians(250)), np.cos(np.radians(250))])
    pairs = list(itertools.combinations(np.column_stack([layout.x, layout.y]), 2))[1:]  # the fixed pair is exempt
    radii = [np.hypot((a - b) @ along / 600, (a - b) @ [along[1], -along[0]] / 350) for a, b in pairs]
    assert 1 <= min(radii) < 1.05
