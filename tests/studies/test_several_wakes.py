"""A list of wake models, and the worst gain under them."""

import json
import math
import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from helpers import SQUARE, model, rose, terms, windopt, write_study
from scipy import stats

import windopt_pymoo as wo
from windopt_pymoo.report.checks import verdict_on
from windopt_pymoo.runner.identity import problem_identity

JENSEN, GAUSSIAN = wo.Jensen(k=0.05), wo.Bastankhah()
NEAR, FAR = wo.Layout([500, 1000], 1000), wo.Layout([500, 1500], 1000)
WINDS = [wo.Scenario("calm", 0.25, speed_factor=0.9), wo.Scenario("usual", 0.75)]
LISTED = ("wake: {model: jensen, k: 0.05}", "wake: [{model: jensen, k: 0.05}, Bastankhah]")
WORST = ("maximize: aep", "maximize: worst_gain(aep)")


def both(wakes=(JENSEN, GAUSSIAN), wind=None, **changes):
    return replace(model(wind=wind, site=wo.Site(wo.Polygons(SQUARE))), wake=wakes, **changes)


def pair(farm=None, start=NEAR, **options):
    options = options or {"maximize": wo.worst_gain(wo.aep)}
    return wo.LayoutProblem(
        farm or both(), n_turbines=2, positions=[[500, 1000], [1000, 1000], [1500, 1000]], start=start, **options
    )


def objective(problem, layout):
    return problem.objective_values(problem.evaluate(problem.encode(layout), return_values_of=["F"]))[0]


def jensen_mwh(k, distance):
    """Two turbines in line, with D = 100 m and Ct = 0.8, of which a free one gives 800 kW."""
    deficit = (1 - math.sqrt(0.2)) / (1 + k * distance / 50) ** 2
    return 8.76 * 800 * (2 - deficit)


def test_the_mean_and_the_worst_by_hand():
    farm = both([JENSEN, wo.Jensen(k=0.1)])
    assert [each.name for each in farm.scenarios] == ["jensen", "jensen (2)"]
    assert farm.energy(FAR).aep_mwh == pytest.approx((jensen_mwh(0.05, 1000) + jensen_mwh(0.1, 1000)) / 2)
    # The narrow wake gives the least energy, but the wide one gives the least gain.
    assert wo.maximin(wo.aep).evaluate(farm, FAR) == pytest.approx(jensen_mwh(0.05, 1000))
    assert objective(pair(farm), FAR) == pytest.approx(jensen_mwh(0.1, 1000) / jensen_mwh(0.1, 500) - 1, rel=1e-4)
    assert objective(pair(farm), NEAR) == 0


def test_a_fall_of_a_cost_is_a_gain():
    problem = pair(both([JENSEN, wo.Jensen(k=0.1)]), maximize=wo.worst_gain(1 / wo.aep))
    assert objective(problem, FAR) == pytest.approx(1 - jensen_mwh(0.1, 500) / jensen_mwh(0.1, 1000), rel=1e-4)


def test_the_gain_follows_the_start_and_the_model():
    problem = pair(both([JENSEN, wo.Jensen(k=0.04)]))  # the wider wake gains less from a longer distance
    ratio = jensen_mwh(0.05, 1000) / jensen_mwh(0.05, 500)
    loss = jensen_mwh(0.04, 500) / jensen_mwh(0.04, 1000) - 1
    for other in (problem.with_start(FAR), problem.replace(start=FAR)):
        assert objective(other, NEAR) == pytest.approx(loss, rel=1e-4)
    for same in (problem, problem.with_start(None), pickle.loads(pickle.dumps(problem))):
        assert objective(same, FAR) == pytest.approx(ratio - 1, rel=1e-4)
    assert problem_identity(problem.with_start(None)) != problem_identity(problem.with_start(FAR).with_start(None))
    swept = wo.sensitivity(problem, "wake[1].k", [0.03], FAR)
    assert swept["worst_gain(aep)"].item() == pytest.approx(ratio - 1, rel=1e-4)
    problem.model = replace(problem.model, wake=[JENSEN, wo.Jensen(k=0.1)])
    assert objective(problem, FAR) == pytest.approx(jensen_mwh(0.1, 1000) / jensen_mwh(0.1, 500) - 1, rel=1e-4)


def test_wakes_combine_with_scenarios_and_either_can_be_replaced():
    farm = replace(both([JENSEN, "bastankhah"]), scenarios=WINDS)
    assert {each.name: each.probability for each in farm.scenarios} == {
        "jensen, calm": 0.125,
        "jensen, usual": 0.375,
        "bastankhah, calm": 0.125,
        "bastankhah, usual": 0.375,
    }
    assert len(replace(farm, economics=terms()).scenarios) == 4
    assert replace(farm, wake=JENSEN).scenarios == tuple(WINDS)
    assert both([JENSEN]).wake == JENSEN
    swept = wo.sensitivity(both([JENSEN, wo.Jensen(k=0.1)]), "speed_factor", [0.5], FAR)
    assert swept["aep"].item() == pytest.approx((jensen_mwh(0.05, 1000) + jensen_mwh(0.1, 1000)) / 4)


def test_fresh_draws_measure_the_start_anew():
    draws = wo.SampledScenarios(4, {"speed_factor": stats.norm(1, 0.05)})
    result = wo.solve(pair(both([JENSEN, wo.Jensen(k=0.1)], scenarios=draws)), "random", generations=2, seed=1)
    gain = jensen_mwh(0.1, 1000) / jensen_mwh(0.1, 500) - 1  # the power is linear in the speed, so no draw changes it
    assert result.objectives_on_fresh_draws == pytest.approx([gain], rel=1e-4)


def test_the_search_finds_the_enumerated_optimum():
    places = np.random.default_rng(3).uniform(0, 900, (9, 2))
    start, farm = wo.Layout(*places[:4].T), both(wind=rose())
    layouts = [wo.Layout(*np.transpose(chosen)) for chosen in combinations(places, 4)]
    alone = [replace(farm, wake=wake) for wake in (JENSEN, GAUSSIAN)]
    gains = [[found.aep_mwh / each.energy(start).aep_mwh - 1 for found in each.energy(layouts)] for each in alone]
    problem = wo.LayoutProblem(
        farm, n_turbines=4, min_spacing=0, positions=places, start=start, maximize="worst_gain(aep)"
    )
    assert wo.solve(problem, generations=3, seed=1).objectives[0] == pytest.approx(
        np.min(gains, axis=0).max(), rel=1e-4
    )


@pytest.mark.parametrize("algorithm", ["anneal", "zones"])
def test_the_incremental_search_gains_under_both_models(algorithm):
    farm, start = both(wind=rose()), wo.Layout(np.arange(6) * 300 + 200, 1000)
    problem = wo.LayoutProblem(farm, n_turbines=6, start=start, maximize=wo.worst_gain(wo.aep))
    result = wo.solve(problem, algorithm, generations=3, seed=1)
    alone = [replace(farm, wake=wake) for wake in (JENSEN, GAUSSIAN)]
    gains = [each.energy(result.layout).aep_mwh / each.energy(start).aep_mwh - 1 for each in alone]
    assert result.incremental_evaluations > 0
    assert result.objectives[0] == pytest.approx(min(gains), rel=1e-4)
    assert min(gains) > 0.01
    assert result.checks["gain_by_own_wake"] == pytest.approx(
        dict(zip(["jensen", "bastankhah"], gains, strict=True)), rel=1e-4
    )


def test_a_study_says_the_same(tmp_path):
    path = write_study(tmp_path, LISTED, WORST)
    study = wo.Study.from_yaml(path)
    assert study.model.wake == (JENSEN, GAUSSIAN)
    assert study.evaluate(FAR)["objectives"] == pytest.approx([objective(pair(), FAR)])
    assert json.loads(windopt("evaluate", path, "--json").stdout)["objectives"] == [0]
    chosen = wo.Study.from_yaml(write_study(tmp_path, LISTED), wake="jensen").model
    assert (chosen.wake, chosen.scenarios) == (JENSEN, ())


@pytest.mark.parametrize(
    ("wake", "words"),
    [
        ("[]", "wake: the list of wake models is empty"),
        ("[jensen, jensen]", "lists jensen twice"),
        ("[jensen, bastankah]", r"wake\[1\]: unknown wake model 'bastankah'"),
        ("[jensen, {model: bastankhah, kk: 1}]", r"wake\[1\]: unknown key 'kk'"),
        ("[jensen, 3]", r"wake\[1\]"),
        ("[jensen, bastankhah]\nscenarios: [{name: wide, wake: {k: 0.1}}]", "'wide' cannot have a wake of its own"),
    ],
)
def test_a_bad_list_in_a_study(tmp_path, wake, words):
    with pytest.raises(wo.InputError, match=words):
        wo.Study.from_yaml(write_study(tmp_path, (LISTED[0], f"wake: {wake}")))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: both([JENSEN, 3]), "WakeModel"),
        (lambda: both(energy_model=lambda layout: np.ones(len(layout))), "wake cannot list several"),
        (lambda: pair(start=None), "against the starting layout, and there is none"),
        (lambda: pair(maximize=wo.worst_gain(wo.n_turbines - 2)), "is 0, so a gain cannot be a fraction"),
        (lambda: pair(maximize=wo.worst_gain(wo.turbine_aep)), "is a vector"),
        (lambda: wo.worst_gain(wo.p90(wo.aep)), "judges all scenarios together"),
        (lambda: wo.solve_together({"A": pair(), "B": pair()}), "worst_gain is a fraction"),
    ],
)
def test_what_is_refused(make, words):
    with pytest.raises(wo.InputError, match=words):
        make()


@pytest.mark.parametrize(
    ("changes", "points_to_it"),
    [
        ({}, False),
        ({"gain_by_wake": {"larsen": 0.001}}, True),
        ({"gain_by_own_wake": {"jensen": 0.05, "bastankhah": -0.01}}, True),
        ({"gain_by_wake": {"larsen": 0.001}, "gain_spread_directions": 0.001}, False),
        ({"gain_by_wake": {"larsen": 0.001}, "energy_model": "cfd"}, False),
    ],
)
def test_the_verdict_names_the_cure(changes, points_to_it):
    checks = {"reference": "start", "gain": 0.02, "gain_spread_directions": 0.02, "gain_by_wake": {}}
    assert ("worst_gain(aep)" in verdict_on(checks | changes, 30, 30)) == points_to_it
