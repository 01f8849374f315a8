"""A chain's running values of users' own sums, vectors and black boxes, against the exact evaluation."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from helpers import plain_turbine, rose
from numpy.testing import assert_allclose

import windopt_pymoo as wo
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.problems.zone import Zone

MODEL = wo.FarmModel(
    wind=rose(),
    site=wo.Site(wo.Polygons([[0, 0], [2000, 0], [2000, 2000], [0, 2000]])),
    turbines=[plain_turbine(hub_heights=[80, 100])],
)
RANDOM_WALK = EpochSettings(400, 1e30, 1e30, step_size=100.0, relocations=0.3, edits=0.1, penalty=0.0)
WEDGE = shapely.Polygon([[100, 100], [1900, 700], [900, 1900], [800, 700]])
HOUSES = np.array([[-300, 500], [2200, 2100], [1000, -250]])


def apart(a, b):
    return np.hypot(a.x - b.x, a.y - b.y)


sound = wo.turbine_sum(
    lambda t: 1e6 * t.hub_height[:, None] / ((t.x[:, None] - HOUSES[:, 0]) ** 2 + (t.y[:, None] - HOUSES[:, 1]) ** 2),
    name="sound at the houses",
)
width = wo.metric(lambda farm: np.ptp(farm.layout.x) + farm.layout.hub_height[0], name="width of the farm")

EXACT, TABULATED, WAKED = 1e-7, 3e-3, 1e-2
CASES = {
    "a jump": (wo.count_in(WEDGE), EXACT),
    "a vector": (sound, TABULATED),
    "a level": (10 * wo.log10(sound), TABULATED),
    "functions": (wo.sqrt(abs(-sound)).mean() + wo.exp(-wo.n_turbines / 9) * wo.maximum(sound, 900).min(), TABULATED),
    "a distance": (wo.pair_sum(lambda a, b: np.exp(-apart(a, b) / 400)), TABULATED),
    "a jump with distance": (wo.pair_sum(lambda a, b: apart(a, b) < 4 * (a.hub_height + b.hub_height)), EXACT),
    "an offset": (wo.pair_sum(lambda a, b: np.stack([abs(a.x - b.x), (a.y - b.y) ** 2], axis=-1)), TABULATED),
    "pairs by place": (wo.pair_sum(lambda a, b: a.x * b.x), EXACT),
    "a black box": (width + sound[1] * 0 + wo.n_turbines, EXACT),
    "each turbine": (wo.turbine_aep, WAKED),
    "the worst turbine": (wo.turbine_efficiency.min() + wo.turbine_efficiency.mean(), WAKED),
}
PROBLEMS = {
    "free": {},
    "fixed": {"fixed": wo.Layout([333.3, 1500], [401.7, 2100], hub_height=[100, 70])},
    "listed": {"positions": np.random.default_rng(0).uniform(0, 2000, (150, 2)), "cell_size": None},
}


def assert_follows(prepared, tolerance):
    """Walk at random from one reference layout, and compare the rows of G at the best layout of each epoch."""
    rng = np.random.default_rng(0)
    chain = IncrementalChain(IncrementalModel(prepared), prepared.space.random(1, rng), rng)
    layouts = set()
    for _ in range(4):
        slots, outcome, _ = chain.run(RANDOM_WALK, fine=True)
        genes = prepared.encoding.rows(slots)
        exact = prepared.evaluate(prepared.encoding.slots(genes))[1][0, 4:]
        assert_allclose(np.sort(outcome[2:]) + 1, np.sort(exact) + 1, rtol=tolerance, atol=1e-8)
        layouts.add(genes.tobytes())
    assert len(layouts) > 1


@pytest.mark.filterwarnings("ignore:.*fixed")
@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize("case", CASES)
def test_the_running_value_is_the_exact_one(case, kind):
    expression, tolerance = CASES[case]
    arguments = {"n_turbines": (6, 12), "min_spacing": 300, "cell_size": 5} | PROBLEMS[kind]
    problem = wo.LayoutProblem(MODEL, subject_to=expression <= 30, **arguments)
    assert_follows(problem.prepared, tolerance)


def test_only_pairs_that_depend_on_their_place_need_whole_layouts():
    for case, (expression, _) in CASES.items():
        problem = wo.LayoutProblem(MODEL, n_turbines=8, cell_size=20, subject_to=expression <= 30)
        assert IncrementalModel(problem.prepared).has_black_boxes == (case in ("pairs by place", "a black box"))


@pytest.mark.parametrize("case", ["a vector", "a distance", "a black box", "each turbine"])
def test_the_running_value_holds_under_a_criterion_and_beside_neighbours(case):
    expression, tolerance = CASES[case]
    scenarios = [wo.Scenario("calm", speed_factor=0.98), wo.Scenario("windy", speed_factor=1.02)]
    model = replace(MODEL, scenarios=scenarios, neighbours=[wo.Neighbour("East", wo.Layout([2600], [1000]))])
    problem = wo.LayoutProblem(model, n_turbines=8, cell_size=5, subject_to=wo.expected(expression) <= 30)
    assert_follows(problem.prepared, tolerance)


@pytest.mark.parametrize("case", ["a vector", "each turbine"])
def test_the_running_value_holds_in_a_zone(case):
    expression, tolerance = CASES[case]
    problem = wo.LayoutProblem(MODEL, n_turbines=16, cell_size=5, subject_to=expression <= 30)
    whole = problem.prepared.evaluation(problem.prepared.space.random(1, np.random.default_rng(1)))
    assert_follows(Zone(problem, whole.farms, whole.yields, np.array([0, 0, 1000, 1000]), 600).prepared, tolerance)


def test_a_table_follows_a_change_in_what_its_function_reads():
    prices = [1.0]
    lease = wo.turbine_sum(lambda t: prices[0] * t.x)
    problem = wo.LayoutProblem(MODEL, n_turbines=8, cell_size=20, subject_to=lease <= 30)
    for prices[0] in (1.0, 3.0):
        assert_follows(problem.prepared, EXACT)
