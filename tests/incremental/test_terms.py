"""The running sums of a chain against the exact evaluation, for the metrics that need no cables or neighbours."""

import numpy as np
import pytest
from helpers import plain_turbine, rose

import windopt_pymoo as wo
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel, Translator
from windopt_pymoo.metrics.expressions import values_of
from windopt_pymoo.metrics.terms import TurbineSum

AXIS = np.linspace(0, 2000, 5)
SQUARE = wo.Polygons([[0, 0], [2000, 0], [2000, 2000], [0, 2000]])
RANDOM_WALK = EpochSettings(1500, 1e30, 1e30, step_size=100.0, relocations=0.3, edits=0.1, penalty=0.0)


@pytest.fixture(scope="module")
def model():
    """A model in which every cost depends on a turbine's height or position, and the roads are straight."""
    return wo.FarmModel(
        wind=rose(),
        site=wo.Site(SQUARE, depth=wo.Map(AXIS, AXIS, 20 + AXIS / 100 + AXIS[:, None] / 200)),
        turbines=[plain_turbine(cost=2e6, tower_cost_per_m=900, hub_heights=[80, 100])],
        foundations=[wo.Foundation("pile", linear=9000)],
        installation=wo.Installation(port=[9000, 0], transport_cost_per_day=1e5, mobilisation_cost=4e5),
        roads=wo.Roads([[0, 0], [0, 2000]], cost_per_m=100),
        economics=wo.Economics(lifetime=20, discount_rate=0.06, price_per_mwh=90, capex_per_mw=1e5, availability=0.95),
    )


def running_and_exact(model, metric):
    """The value of a metric after a random walk that moves, adds, removes and raises turbines."""
    problem = wo.LayoutProblem(model, n_turbines=(6, 12), min_spacing=300, maximize=wo.aep, subject_to=metric <= 0)
    rng, prepared = np.random.default_rng(0), problem.prepared
    start = prepared.space.random(1, rng)
    chain = IncrementalChain(IncrementalModel(prepared), start, rng)
    slots, outcome, _ = chain.run(RANDOM_WALK, fine=True)
    assert not np.array_equal(slots, start)
    return outcome[2], metric.evaluate(model, problem.decode(prepared.encoding.rows(slots)[0]))


@pytest.mark.parametrize(
    ("metric", "tolerance"),
    [
        *((each, 1e-7) for each in (wo.n_turbines, wo.capacity_mw, wo.mosetti_cost, wo.gross_aep)),
        *((each, 1e-6) for each in (wo.capex, wo.road_length)),
        *((each, 1e-3) for each in (wo.aep, wo.mean_power, wo.efficiency, wo.net_aep, wo.npv, wo.lcoe)),
        *((each, 0.05) for each in (wo.irr, wo.payback, wo.discounted_payback)),  # linearised at the first layout
    ],
    ids=str,
)
def test_the_running_value_is_the_exact_one(model, metric, tolerance):
    running, exact = running_and_exact(model, metric)
    assert running == pytest.approx(exact, rel=tolerance)


def test_one_formula_serves_the_evaluation_and_the_search(model):
    @TurbineSum.of
    def lease(turbines, model):
        return 50 * turbines.hub_height + 3 * turbines.x

    layout = wo.Layout([100, 900], [0, 0], hub_height=[80, 100])
    assert lease.evaluate(model, layout) == 50 * 180 + 3 * 1000
    running, exact = running_and_exact(model, lease)
    assert running == pytest.approx(exact, rel=1e-9)


def test_all_sums_over_turbines_share_one_running_sum(model):
    prepared = wo.LayoutProblem(model, n_turbines=8, maximize=wo.npv - 2e4 * wo.n_turbines).prepared
    lowered = Translator(prepared).first()
    assert len(lowered.sums) == 3  # the energy, the roads, and all that a turbine costs

    reference = prepared.evaluation(prepared.space.fallback_layout)
    sums = np.array([each.value(reference) for each in lowered.sums])
    assert -lowered.bytecode.objective(sums) == pytest.approx(values_of(wo.npv, reference)[0] - 16e4, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (lambda n: 3 - n / 4 * 2, -1),
        (lambda n: -(n - 2 * n) * (1 + 1), 16),
        (lambda n: 2 / n - n * n + 0 * n, -63.75),
        (lambda n: (n - n + 3) ** 2 - 2**n, -247),
    ],
)
def test_multiplying_out_keeps_the_value(model, formula, value):
    prepared = wo.LayoutProblem(model, n_turbines=8, minimize=formula(wo.n_turbines)).prepared
    lowered, reference = Translator(prepared).first(), prepared.evaluation(prepared.space.fallback_layout)
    assert lowered.bytecode.objective(np.array([each.value(reference) for each in lowered.sums])) == value
