"""The operators that carry the incremental moves into genetic algorithms."""

import pickle

import numpy as np
import pytest
import shapely
from helpers import box, model, problem, real_turbine
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultSingleObjectiveTermination

import windopt_pymoo as wo

FREE_TURBINE = 800 * 8.76  # MWh


def crowded(**options):
    """Twenty turbines that escape all wakes only in nearly one even row across the wind."""
    farm = model(site=wo.Site(box(0, 0, 1000, 3600)))
    return wo.LayoutProblem(farm, **{"n_turbines": 20, "min_spacing": 120, "cell_size": 5, **options})


@pytest.mark.parametrize("kind", [wo.BGA, wo.CROSL, wo.PSO])
def test_bursts_find_what_the_published_operators_do_not(kind):
    assisted, published = (
        wo.solve(crowded(), kind(20, assisted=each), generations=4, seed=1) for each in (True, False)
    )
    assert published.objectives[0] < 0.99 * 20 * FREE_TURBINE
    assert assisted.objectives[0] == pytest.approx(20 * FREE_TURBINE, rel=1e-3)
    assert (assisted.settings["assisted"], published.settings["assisted"]) == (True, False)
    assert published.incremental_evaluations == 0 < assisted.incremental_evaluations


def test_a_burst_keeps_to_the_constraints():
    given = crowded(n_turbines=(5, 20), subject_to=wo.capacity_mw <= 36)
    found = minimize(given, GA(pop_size=6, **given.operators()), ("n_gen", 3), seed=1)
    assert -found.F[0] == pytest.approx(12 * FREE_TURBINE, rel=1e-6)


def test_pymoo_counts_every_move_toward_its_limit():
    given = crowded()
    found = minimize(given, GA(pop_size=10, **given.operators()), ("n_eval", 40_000), seed=1)
    assert 40_000 <= found.algorithm.evaluator.n_eval < 44_000
    assert found.algorithm.n_incremental > 30_000


def test_the_default_termination_allows_for_the_moves():
    given = crowded(n_turbines=10)
    assert minimize(given, GA(pop_size=6, **given.operators()), seed=1).algorithm.evaluator.n_eval > 110_000


def test_the_result_does_not_depend_on_the_threads():
    found = []
    for threads in (1, 3):
        wo.set_threads(threads)
        try:
            found.append(wo.solve(problem(), wo.BGA(pop_size=8), generations=3, seed=1).layout.x.tolist())
        finally:
            wo.set_threads(None)
    assert found[0] == found[1]


def test_one_type_stays_one_type():
    given = problem(turbines=[real_turbine("a"), real_turbine("b", size=1.2)], one_type=True)
    result = wo.solve(given, wo.BGA(pop_size=8), generations=3, seed=1)
    assert result.incremental_evaluations
    assert result.history["mean_aep"].notna().all()
    assert len(set(result.layout.type)) == 1


def test_a_plain_metric_is_called_once_for_each_child():
    calls = []

    @wo.metric
    def east(farm):
        calls.append(None)
        return farm.layout.x.sum()

    result = wo.solve(problem(maximize=wo.aep + east), wo.BGA(pop_size=10), generations=3, seed=1)
    assert (result.evaluations, result.incremental_evaluations) == (30, 0)
    assert len(calls) < 45  # a few more check the metric, and value the result


def test_the_mutation_works_alone_and_is_copied_without_its_tables():
    given, generator = crowded(), np.random.default_rng(1)
    before = wo.RandomSampling().do(given, 2, random_state=generator).get("X")
    mutation = wo.AssistedMutation()
    after = mutation.do(given, Population.new(X=before), random_state=generator).get("X")
    assert (given.evaluate(after)[0] < given.evaluate(before)[0]).all()
    assert len(pickle.dumps(mutation)) < 2000


def test_a_child_has_a_disc_of_one_parent_in_the_other():
    given = problem(n_turbines=(1, 50), min_spacing=100)
    x, y = np.mgrid[105:2000:400, 105:2000:400].reshape(2, -1)
    parents = np.array([given.encode(wo.Layout(x + shift, y + shift)) for shift in (0, 200)])
    matings = np.repeat(parents[:, None], 30, axis=1)
    children = wo.NeighbourhoodCrossover()._do(given, matings, random_state=np.random.default_rng(1))[0]
    mixed = 0
    for layout in map(given.decode, children):
        assert np.array_equal(layout.x % 400, layout.y % 400)  # every turbine is a parent's
        is_mates = layout.x % 400 == 305
        mixed += 2 < is_mates.sum() < len(layout)
        if is_mates.sum() > 2:  # no turbine of the first parent is left among those of its mate
            points = np.column_stack([layout.x, layout.y])
            hull = shapely.MultiPoint(points[is_mates]).convex_hull
            assert not shapely.contains_xy(hull, *points[~is_mates].T).any()
    assert mixed > 10


@pytest.mark.parametrize("make", [wo.BGA, wo.CROSL, wo.PSO, lambda assisted: problem().operators(assisted)])
def test_assisted_is_true_or_false(make):
    with pytest.raises(wo.InputError, match="assisted must be True or False"):
        make(assisted="no")


def test_a_users_limit_of_100000_evaluations_stays():
    given, limits = crowded(), DefaultSingleObjectiveTermination(n_max_evals=100_000, n_max_gen=40)
    assert minimize(given, GA(pop_size=6, **given.operators()), limits, seed=1).algorithm.evaluator.n_eval < 105_000
