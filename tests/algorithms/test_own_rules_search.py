"""Searches under users' own rules: the true optimum where it can be enumerated, and limits that bind."""

import functools
import itertools

import numpy as np
import pytest
from helpers import plain_turbine, rose
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import windopt_pymoo as wo

MODEL = wo.FarmModel(wind=rose(), site=wo.Site(wo.Circle(0, 0, 1500)), turbines=[plain_turbine()])
POSITIONS = np.array([[x, y] for x in (-600, -200, 200, 600) for y in (-450, 0, 450)], float)
FIXED = np.array([[-950.0, 30], [930, -60]])
HOUSES = np.array([[-700, 900], [650, 950], [100, -1000]])
LIMITS = [5.3, 5.0, 6.4]

pytestmark = pytest.mark.filterwarnings("ignore:.* whole layouts", "ignore:.*directions")


def sound_of(x, y):
    return 1e6 / ((x[:, None] - HOUSES[:, 0]) ** 2 + (y[:, None] - HOUSES[:, 1]) ** 2)


sound = wo.turbine_sum(lambda t: sound_of(t.x, t.y), name="sound level")
crowding = wo.pair_sum(lambda a, b: np.exp(-np.hypot(a.x - b.x, a.y - b.y) / 400), name="crowding of pairs")


def problem(**arguments):
    rules = {"fixed": wo.Layout(*FIXED.T), "min_spacing": 300, "subject_to": {"noise": sound <= LIMITS}}
    return wo.LayoutProblem(MODEL, **{"n_turbines": (3, 7), "positions": POSITIONS} | rules | arguments)


@functools.cache
def enumerated():
    """The AEP and the crowding of every feasible layout. The sums are computed here, and not by the package."""
    found, n_broken = [], 0
    for count in range(1, 6):
        for chosen in itertools.combinations(POSITIONS, count):
            xy = np.vstack([FIXED, chosen])
            if (sound_of(*xy.T).sum(axis=0) > LIMITS).any():
                n_broken += 1
                continue
            pairs = sum(np.exp(-np.hypot(*(a - b)) / 400) for a, b in itertools.combinations(xy, 2))
            found.append((MODEL.energy(wo.Layout(*xy.T)).aep_mwh, pairs))
    assert n_broken > len(found) > 100
    return np.array(found)


@pytest.mark.parametrize("algorithm", [None, "bga", "cro-sl"])
def test_a_search_finds_the_true_optimum(algorithm):
    energy, pairs = enumerated().T
    result = wo.solve(problem(maximize=wo.aep - 2000 * crowding), algorithm, generations=30, seed=1)
    assert result.objectives[0] == pytest.approx((energy - 2000 * pairs).max(), rel=1e-9)


def test_nsga2_finds_the_true_front():
    F = enumerated() * [-1, 1]
    front = F[[not ((row >= F).all(axis=1) & (row - 1e-9 > F).any(axis=1)).any() for row in F]]
    task = problem(maximize=wo.aep, minimize=crowding)
    found = minimize(task, NSGA2(pop_size=80, **task.operators()), ("n_gen", 40), seed=1).F
    assert np.unique(found.round(4), axis=0) == pytest.approx(np.unique(front.round(4), axis=0), rel=1e-6)


RESUMED = {
    "small": lambda: problem(maximize=wo.aep - 2000 * crowding),
    "tables": lambda: problem(maximize=wo.aep - 2000 * crowding, positions=None),
    "each turbine": lambda: problem(positions=None, subject_to=wo.turbine_efficiency >= 0.97),
    "black box": lambda: problem(positions=None, subject_to=wo.metric(lambda farm: np.ptp(farm.layout.y)) <= 700),
}


def stop_at_third(_, row):
    if row["generation"] == 3:
        raise KeyboardInterrupt


@pytest.mark.parametrize("kind", RESUMED)
def test_a_resumed_run_repeats_the_whole_one(kind, tmp_path):
    settings = {"generations": 6, "seed": 3}
    whole = wo.solve(RESUMED[kind](), wo.Annealer(chains=2), **settings)
    first = wo.solve(RESUMED[kind](), wo.Annealer(chains=2), out=tmp_path, progress=stop_at_third, **settings)
    resumed = wo.solve(RESUMED[kind](), wo.Annealer(chains=2), out=tmp_path, resume=True, **settings)
    assert first.stop_reason == "interrupted"
    assert (resumed.layout.x.tolist(), resumed.objectives) == (whole.layout.x.tolist(), whole.objectives)


def moment(x, y):
    return x**2 + y**2


@pytest.mark.parametrize(
    "spread",
    [wo.turbine_sum(lambda t: moment(t.x, t.y)), wo.metric(lambda farm: moment(farm.layout.x, farm.layout.y).sum())],
    ids=["turbine_sum", "metric"],
)
def test_a_search_ends_on_a_limit_that_binds(spread):
    # The sum of x is greatest, for a given sum of squared radii, if all four turbines stand at x = 500.
    eastward = wo.turbine_sum(lambda t: t.x)
    task = wo.LayoutProblem(MODEL, n_turbines=4, min_spacing=0, maximize=eastward, subject_to=spread <= 4 * 500**2)
    result = wo.solve(task, wo.Annealer(chains=1), generations=40, seed=1)
    assert 1980 < result.objectives[0] <= 2000
    assert result.incremental_evaluations > 5000


def test_a_black_box_is_called_only_for_promising_moves():
    task = wo.LayoutProblem(MODEL, n_turbines=12, subject_to=wo.metric(lambda farm: len(farm.layout)) <= 20)
    result = wo.solve(task, generations=10, seed=1)
    assert result.evaluations < 0.5 * result.incremental_evaluations


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_a_black_box_gets_out_of_the_kernel(error):
    calls = itertools.count()

    def fragile(farm):
        if next(calls) == 600:
            raise error
        return 1.0

    task = wo.LayoutProblem(MODEL, n_turbines=12, subject_to=wo.metric(fragile) <= 20)
    if error is KeyboardInterrupt:
        assert wo.solve(task, generations=30, seed=1).stop_reason == "interrupted"
    else:
        with pytest.raises(error, match="the metric 'fragile'"):
            wo.solve(task, generations=30, seed=1)


def test_a_function_with_a_gap_is_named_before_the_search_reaches_the_gap():
    patchy = wo.turbine_sum(lambda t: np.where(np.hypot(t.x - 700, t.y) < 60, np.nan, 1), name="soil")
    with pytest.raises(wo.InputError, match="the turbine_sum 'soil' returned NaN"):
        wo.solve(wo.LayoutProblem(MODEL, n_turbines=5, maximize=wo.aep - patchy), generations=2)
