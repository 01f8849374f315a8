"""The published cases, against their sources' figures."""

import numpy as np
import pytest
from helpers import grady_layout
from py_wake.examples.data.iea37 import IEA37Site

import windopt_pymoo as wo
from windopt_pymoo.studies.study import bundled_names

ALONE = wo.Layout([0], [0])


def case(name):
    return wo.Study.from_name(name)


# Random layouts break the limits at the houses. tests/report/test_permit_results.py checks that example's own layout.
@pytest.mark.parametrize("name", [name for name in bundled_names() if name != "example-houses"])
def test_each_case_gives_a_feasible_problem(name):
    task = case(name).problem.with_start(None)
    assert task.violations(wo.solve(task, wo.RandomSearch(2), generations=1, seed=1).layout) == []


def test_mosetti_a():
    assert case("mosetti-a").evaluate(grady_layout())["mean_power_kw"] == pytest.approx(14_311.7, abs=0.1)


def test_mosetti_b_beats_grady():
    assert wo.solve(case("mosetti-b").problem, wo.Annealer(2), generations=30, seed=1).objectives[0] <= 0.0015320


@pytest.mark.parametrize(("count", "published"), [(16, 366_941.6), (36, 737_883.1), (64, 1_294_974.3)])
def test_iea37(count, published):
    baseline = wo.Layout(*IEA37Site(count).initial_position.T)
    assert case(f"iea37-{count}").evaluate(baseline)["aep_mwh"] == pytest.approx(published, rel=1e-6)


def test_the_best_submitted_layout_of_16_turbines_is_beaten():
    assert wo.solve(case("iea37-16").problem, wo.Annealer(2), generations=150, seed=1).objectives[0] > 418_924


def test_buentello():
    result = wo.solve(case("buentello").problem, wo.Annealer(2), generations=30, seed=1)
    assert result.energy.gross_aep_mwh / 8.76 == pytest.approx(92_259.98 / 0.9748, rel=1e-4)
    assert result.objectives[0] >= 0.982


def test_kusiak_and_song():
    # Their 28,091.47 for two free turbines is the mean power times the 15 degrees of a sector.
    assert case("kusiak-song").model.energy(ALONE).mean_power_kw == pytest.approx(28_091.47 / 30, rel=0.015)


def test_vectors_point_where_the_wind_blows_to():
    day = case("pso-article").model.energy(ALONE)
    hours = dict(zip(day.directions, day.direction_aep_mwh / 365 / 2, strict=True))
    assert hours == pytest.approx({270: 3.5, 90: 1.5, 180: 3, 0: 5, 225: 3, 135: 2, 315: 3, 45: 3})
    wind = case("romero-20").model.wind
    rose = [wind.probability[wind.direction == direction].sum() for direction in (270, 225, 180, 135, 90, 45, 0, 315)]
    assert rose == pytest.approx([0.15, 0.05, 0.05, 0.05, 0.05, 0.1, 0.25, 0.3], abs=0.015)
    assert np.dot(wind.speed, wind.probability) == pytest.approx(7 * 0.88929, rel=0.01)  # A Γ(1 + 1/1.8)
