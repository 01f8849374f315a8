"""Fronts whose shape is known by hand, from `solve` and from pymoo alone."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import box, costed, model, problem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import windopt_pymoo as wo
from windopt_pymoo.algorithms.front import thinned

TARGETS = np.array([[500, 500], [1500, 500], [1000, 1500]])


def distances(count):
    """The root mean square distance of the turbines from each of the first targets."""

    @wo.turbine_sum
    def squares(t):
        return (t.x[..., None] - TARGETS[:, 0]) ** 2 + (t.y[..., None] - TARGETS[:, 1]) ** 2

    return {f"to {index}": wo.sqrt(squares[index] / wo.n_turbines) for index in range(count)}


def between_two_targets():
    """On its front, both turbines stand together on the line between the targets, so the distances add up to 1 km."""
    return problem(n_turbines=2, min_spacing=1, cell_size=1, minimize=distances(2))


def test_solve_leaves_no_gaps():
    result = wo.solve(between_two_targets(), generations=1, seed=1)
    F = np.array(sorted(objectives for _, objectives in result.front))
    assert np.quantile(F.sum(axis=1), 0.9) < 1010
    assert F.min(axis=0) == pytest.approx([0, 0], abs=10)
    assert np.diff(F[:, 0]).max() < 50


def test_plain_nsga2_comes_near_the_front_and_reaches_its_ends():
    given = between_two_targets()
    assisted, published = (
        minimize(given, NSGA2(pop_size=12, **given.operators(assisted=each)), ("n_gen", 4), seed=1).F
        for each in (True, False)
    )
    assert np.median(assisted.sum(axis=1)) < 1010 < np.median(published.sum(axis=1))
    assert assisted.min(axis=0).max() < 15


def test_three_objectives_fill_their_triangle():
    result = wo.solve(problem(n_turbines=2, min_spacing=1, cell_size=1, minimize=distances(3)), generations=1, seed=1)
    centres = np.array([[layout.x.mean(), layout.y.mean()] for layout, _ in result.front])
    probes = np.random.default_rng(0).dirichlet(np.ones(3), 100) @ TARGETS
    assert np.hypot(*(probes[:, None] - centres).T).min(axis=0).max() < 130


def test_every_count_has_its_best_layout():
    farm = model(site=wo.Site(box(0, 0, 400, 9000)))  # one row across the wind has no wakes
    given = wo.LayoutProblem(
        farm, n_turbines=(2, 24), min_spacing=250, cell_size=20, maximize=wo.aep, minimize=wo.n_turbines
    )
    front = sorted(objectives[::-1] for _, objectives in wo.solve(given, generations=1, seed=1).front)
    assert np.array(front) == pytest.approx(np.array([[n, n * 800 * 8.76] for n in range(2, 25)]), rel=1e-6)


def test_risk_against_return_covers_the_counts():
    """Each turbine gains if the price is high, and loses if it is low, so every count is on the front."""
    prices = [wo.Scenario(name, economics={"price_per_mwh": price}) for name, price in (("low", 20), ("high", 120))]
    farm = replace(costed(roads=None), scenarios=prices)
    given = wo.LayoutProblem(
        farm, n_turbines=(3, 8), min_spacing=300, cell_size=10, maximize=[wo.npv, wo.maximin(wo.npv)]
    )
    result = wo.solve(given, generations=1, seed=1)
    assert {len(layout) for layout, _ in result.front} == set(range(3, 9))
    assert result.incremental_evaluations > result.evaluations


def test_thinning_drops_the_points_that_add_least():
    F = np.array([[0, 10], [1, 5], [1.1, 4.99], [5, 1], [9.9, 0.9], [10, 0]])
    assert sorted(thinned(F, 4)) == [0, 1, 3, 5]
    assert sorted(thinned(F, 4, groups=np.array([0, 0, 0, 0, 1, 2]))) in ([0, 1, 4, 5], [0, 3, 4, 5])
    assert sorted(thinned(F, 2, groups=np.arange(6))) == list(range(6))


@pytest.mark.parametrize("limit", [3000, 4500, 30_000])
def test_the_sweep_keeps_to_a_limit_in_evaluations(limit):
    result = wo.solve(problem(n_turbines=(3, 20), maximize=wo.aep, minimize=wo.n_turbines), evaluations=limit, seed=1)
    assert limit <= result.evaluations + result.incremental_evaluations < 1.1 * limit
    assert result.incremental_evaluations
