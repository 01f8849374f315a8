"""The polish ends at optima that are known by hand, on every kind of limit."""

import numpy as np
import pytest
from helpers import SQUARE, problem

import windopt_pymoo as wo
from windopt_pymoo.algorithms.polish import Polish


def pull_to(x, y):
    @wo.turbine_sum
    def squared_distance(t):
        return (t.x - x) ** 2 + (t.y - y) ** 2

    return squared_distance


def polished(given, x, y):
    prepared = given.prepared
    polish = Polish(prepared, prepared.space.placed(prepared.space.nearest(wo.Layout(x, y))))
    polish.run(iterations=40)
    return polish.best.points(0)


def test_a_turbine_ends_in_a_corner():
    found = polished(problem(n_turbines=1, minimize=pull_to(2300, 2100)), [1935], [1965])
    assert found == pytest.approx(np.array([[2000, 2000]]), abs=1e-3)


def test_a_turbine_ends_on_a_round_boundary():
    given = problem(wo.Site(wo.Circle(0, 0, 1000)), n_turbines=1, minimize=pull_to(1200, 1600))
    assert polished(given, [625], [745]) == pytest.approx(np.array([[600, 800]]), abs=0.02)


def test_a_turbine_ends_on_the_setback_of_an_exclusion():
    site = wo.Site(wo.Polygons(SQUARE), [wo.Circle(1000, 1000, 150, setback=50)])
    found = polished(problem(site, n_turbines=1, minimize=pull_to(1030, 1040)), [1185], [1145])
    assert found == pytest.approx(np.array([[1120, 1160]]), abs=0.05)


def test_two_turbines_end_at_their_spacing():
    found = polished(problem(n_turbines=2, minimize=pull_to(1000, 1000)), [805, 1205], [1015, 1035])
    assert np.hypot(*(found - 1000).T) == pytest.approx([150, 150], abs=0.01)
    assert np.hypot(*(found[0] - found[1])) >= 300 - 1e-6


def test_a_turbine_keeps_the_spacing_from_a_fixed_one():
    given = problem(n_turbines=2, fixed=wo.Layout([1000], [1000]), minimize=pull_to(1060, 1080))
    assert polished(given, [1235], [1225]) == pytest.approx(np.array([[1180, 1240]]), abs=0.05)


def test_a_curved_constraint_of_the_user_holds():
    given = problem(n_turbines=1, minimize=pull_to(1600, 1800), subject_to=pull_to(1000, 1000) <= 500**2)
    found = polished(given, [1325], [1345])
    assert found == pytest.approx(np.array([[1300, 1400]]), abs=0.05)
    assert not given.violations(wo.Layout(*found.T))


@pytest.mark.parametrize(("cell_size", "polish", "expected"), [(1, None, 0.3), (1, False, 0.5), (10, None, 5)])
def test_only_the_finest_cells_are_left(cell_size, polish, expected):
    given = problem(n_turbines=1, cell_size=cell_size, minimize=pull_to(700.3, 700.3) + 1)
    result = wo.solve(given, generations=20, seed=1, polish=polish)
    assert np.append(result.layout.x, result.layout.y) % cell_size == pytest.approx([expected] * 2, abs=0.01)
    last = result.history.iloc[-1]
    assert (last[given.objective_names[0]], last["evaluations"]) == (result.objectives[0], result.evaluations)


def test_any_algorithm_can_end_with_the_polish():
    given = problem(n_turbines=1, cell_size=1, minimize=pull_to(700.3, 700.3) + 1)
    result = wo.solve(given, wo.BGA(pop_size=10), generations=20, seed=1, polish=True)
    assert result.layout.x[0] == pytest.approx(700.3, abs=0.01)


@pytest.mark.parametrize(
    ("options", "limits", "cause"),
    [
        ({"maximize": wo.aep, "minimize": wo.n_turbines}, {}, "several objectives"),
        ({"pattern": "grid"}, {}, "pattern"),
        ({"n_turbines": 1, "positions": [[5, 5], [900, 900]]}, {}, "listed positions"),
        ({"cell_size": 100}, {}, "too large"),
        ({}, {"evaluations": 1000}, "limit in evaluations"),
    ],
)
def test_an_impossible_polish_is_refused(options, limits, cause):
    with pytest.raises(wo.InputError, match=cause):
        wo.solve(problem(**options), generations=2, polish=True, **limits)


def test_the_polish_stops_when_it_is_told_to():
    prepared, asked = problem(minimize=pull_to(0, 0)).prepared, iter(range(100))
    polish = Polish(prepared, prepared.space.placed(prepared.space.fallback_layout))
    polish.run(np.inf, should_stop=lambda: next(asked) >= 3)
    assert 1 < polish.evaluations < 4 * 8  # not even one whole derivative


def test_the_polish_of_an_infeasible_layout_ends():
    prepared = problem(n_turbines=1, minimize=pull_to(0, 0), subject_to=wo.aep <= 1).prepared
    polish = Polish(prepared, prepared.space.placed(prepared.space.fallback_layout))
    polish.run(np.inf)
    assert polish.objective == np.inf


def test_a_resumed_run_keeps_its_choice(tmp_path, no_report):
    given = problem(n_turbines=1, cell_size=1, minimize=pull_to(700.3, 700.3) + 1)
    wo.solve(given, generations=6, seed=1, polish=False, out=tmp_path)
    assert wo.solve(given, generations=12, out=tmp_path, resume=True).layout.x[0] % 1 == 0.5
