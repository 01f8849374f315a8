"""An outside energy model, against calculations by hand and enumeration."""

import json
import pickle
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from helpers import SQUARE, collector, model, plain_turbine, rose, steady, terms
from matplotlib.figure import Figure

import windopt_pymoo as wo
from windopt_pymoo.report.summary import as_text
from windopt_pymoo.runner.identity import differences, problem_identity

PAIR = wo.Layout([0, 500], [0, 1000])  # without wakes, each gives 800 kW, or 7,008 MWh a year
SLOPE = {"per_m": 1.0}


def eastward(layout):
    return 5000 + SLOPE["per_m"] * layout.x


@dataclass
class Counted:
    function: object
    calls: int = 0

    def __call__(self, layout):
        self.calls += 1
        return self.function(layout)


def outside(function=eastward, **changes):
    return replace(model(site=wo.Site(wo.Polygons(SQUARE))), energy_model=function, **changes)


def search(farm, **options):
    return wo.LayoutProblem(farm, **{"n_turbines": 2, "min_spacing": 300, "cell_size": 250, **options})


def test_the_energy_and_the_money_are_the_functions():
    economics = terms(lifetime=2, discount_rate=0, price_per_mwh=100)
    farm = pickle.loads(pickle.dumps(outside(turbines=[plain_turbine(cost=1e6)], economics=economics)))
    energy, money = farm.energy(PAIR), farm.appraise(PAIR)
    assert (energy.turbine_aep_mwh.tolist(), energy.energy_model) == ([5000, 5500], "eastward")
    assert energy.gross_aep_mwh == pytest.approx(2 * 7008)
    assert np.isnan(energy.direction_aep_mwh).all()
    assert (money.npv, money.lcoe) == pytest.approx((2 * 1_050_000 - 2e6, 2e6 / 21_000))
    assert [each.aep_mwh for each in farm.energy([wo.Layout([7], [0]), PAIR])] == [5007, 10_500]


def test_scenarios_may_change_prices_and_costs():
    dear = wo.Scenario("dear", turbines=[plain_turbine(cost=2e6)])
    cheap = wo.Scenario("cheap energy", economics={"price_per_mwh": 50})
    function, economics = Counted(eastward), terms(lifetime=2, discount_rate=0, price_per_mwh=100)
    farm = outside(function, turbines=[plain_turbine(cost=1e6)], economics=economics, scenarios=[dear, cheap])
    assert wo.npv.by_scenario(farm, PAIR) == pytest.approx([2.1e6 - 4e6, 1.05e6 - 2e6])
    assert farm.in_scenario("dear").energy(PAIR).aep_mwh == 10_500
    assert function.calls == 1


def test_half_the_energy_loses_a_quarter_in_the_cables():
    built_in = replace(model(site=wo.Site(wo.Polygons(SQUARE))), cables=collector())
    halved = replace(built_in, energy_model=lambda layout: [3504, 3504])
    full = built_in.appraise(PAIR).electrical_loss_mwh
    assert full > 0
    assert halved.appraise(PAIR).electrical_loss_mwh == pytest.approx(full / 4)


def test_a_layout_is_computed_once_and_its_values_are_safe():
    buffer, seen = np.zeros(2), []

    def reusing(layout):
        seen.append((layout.type, layout.hub_height.tolist()))
        buffer[:] = layout.hub_height * 50
        return buffer

    farm = outside(reusing)
    farm.energy(PAIR).turbine_aep_mwh[:] = 0
    found = farm.energy([replace(PAIR, hub_height=100), PAIR, replace(PAIR, id=["A", "B"])])
    assert [each.aep_mwh for each in found] == [10_000, 9000, 9000]
    assert seen == [(("plain", "plain"), [90, 90]), (("plain", "plain"), [100, 100])]


def writes(layout):
    layout.x[0] = 1


def unlocks(layout):
    layout.x.flags.writeable = True
    layout.x[0] = 1
    return [5000, 5000]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda layout: {}["wind"], "raised KeyError for a layout of 2 turbines: 'wind'"),
        (lambda layout: [1, np.nan], r"returned NaN for turbine 2 of 2, at \(500, 1000\)"),
        (lambda layout: np.ma.array([1, 2], mask=[True, False]), "returned NaN for turbine 1"),
        (lambda layout: [np.inf, 1], "returned inf for turbine 1"),
        (lambda layout: [1, -3], "returned -3 for turbine 2"),
        (lambda layout: 9000.0, r"shape \(2,\), but it returned a single number"),
        (lambda layout: np.ones((2, 12)), r"returned the shape \(2, 12\)"),
        (lambda layout: None, "but it returned None"),
        (lambda layout: ["1", "2"], r"but it returned \['1', '2'\]"),
        (lambda layout: [[1], [1, 2]], r"but it returned \[\[1\], "),
        (writes, "must not change the layout"),
        (lambda layout: vars(layout).update(x=[1, 2]), "must not change the layout"),
        (unlocks, "must not change the layout"),
        (lambda layout: setattr(layout, "x", 0), "must not change the layout"),
    ],
)
def test_a_faulty_function_is_named(function, words):
    def faulty(layout, inner):
        return inner(layout)

    with pytest.raises(wo.InputError, match=f"the energy_model 'faulty' .*{words}"):
        outside(partial(faulty, inner=function)).energy(PAIR)
    assert PAIR.x.tolist() == [0, 500]


def test_a_wrong_unit_and_built_in_figures_get_notes():
    with pytest.warns(wo.InputNote, match="gives 0.001 times the gross AEP"):
        outside(lambda layout: [7.008, 7.008]).energy(PAIR)
    farm = outside()
    with pytest.warns(wo.InputNote, match="without wakes.* from the built-in model"):
        assert wo.efficiency.evaluate(farm, PAIR) == pytest.approx(10_500 / 14_016)
    with pytest.warns(wo.InputNote, match="the wind speeds come from the built-in model"):
        assert farm.hub_speeds(PAIR, direction=270, speed=8) == pytest.approx([8, 8])
    with pytest.warns(wo.InputNote, match="without the energy_model 'eastward'"):
        assert wo.cross_model(farm, {"pair": PAIR}, ["jensen"], spacing=300)["aep_mwh"][0] == pytest.approx(14_016)
    title = wo.plot_wakes(outside(), PAIR, Figure().subplots()).get_title()
    assert title == "The built-in model's wakes in a wind of 15 m/s from 270°"


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: outside("pywake"), "energy_model must be a function"),
        (lambda: outside(neighbours=[wo.Neighbour("West", wo.Layout([-900], [0]))]), "cannot have neighbours"),
        (lambda: outside(scenarios=[wo.Scenario("a", wind=rose())]), "'a' changes the wind"),
        (lambda: outside(scenarios=[wo.Scenario("a", speed_factor=0.9)]), "changes the speed_factor"),
        (lambda: outside(scenarios=[wo.Scenario("a", sector_factors=[1, 2])]), "changes the sector_factors"),
        (lambda: outside(scenarios=[wo.Scenario("a", wake=wo.Larsen())]), "changes the wake"),
        (lambda: outside(scenarios=[wo.Scenario("a", turbines=[plain_turbine(ct=0.5)])]), "the turbines' curves"),
        (lambda: wo.sensitivity(outside(), "speed_factor", [0.9], PAIR), "changes the speed_factor"),
        (lambda: wo.sensitivity(outside(), "wind", [steady(speed=9)], PAIR), "not follow a change of the wind"),
        (lambda: wo.sensitivity(outside(), "site.roughness", [0.1], PAIR), "a change of the roughness"),
        (lambda: wo.sensitivity(outside(), "turbines[0].diameter", [110], PAIR), "rotors or curves"),
        (lambda: wo.Transmission(distance_km=50).choose(outside(), PAIR), "an energy_model does not give"),
        (lambda: wo.solve_together({"a": search(outside()), "b": search(outside())}), "cannot use an energy_model"),
    ],
)
def test_what_the_function_cannot_see_is_refused(attempt, words):
    with pytest.raises(wo.InputError, match=words):
        attempt()


def test_sensitivity_to_what_the_function_sees():
    farm = outside(lambda layout: 50 * layout.hub_height)
    assert wo.sensitivity(farm, "turbines[0].hub_height", [80, 100], PAIR)["aep"].tolist() == [8000, 10_000]
    assert wo.sensitivity(farm, "energy_model", [eastward], PAIR)["aep"].tolist() == [10_500]
    with pytest.warns(wo.InputNote, match="another wake only guides"):
        assert wo.sensitivity(farm, "wake.k", [0.1], PAIR)["aep"].tolist() == [9000]


@pytest.mark.parametrize("algorithm", ["anneal", "bga", "cro-sl"])
def test_a_search_finds_the_optimum_of_the_function_and_not_of_the_guide(algorithm):
    """The function rewards turbines that stand in a row along the wind, which is the built-in model's worst."""

    def in_a_row(layout):
        return 7000 + layout.x / 10 + layout.y / 100 - np.abs(layout.y - layout.y.mean())

    places = np.array([[x, y] for x in (100, 700, 1300) for y in (100, 700, 1300)])
    best = max(in_a_row(wo.Layout(*np.transpose(each))).sum() for each in combinations(places, 3))
    function = Counted(in_a_row)
    problem = wo.LayoutProblem(outside(function), n_turbines=3, positions=places)
    result = wo.solve(problem, algorithm, generations=8, seed=1)
    assert result.objectives == pytest.approx([best]) == [21_249]
    assert function.calls <= 84  # the number of layouts


@pytest.mark.parametrize("algorithm", [wo.Annealer(chains=1), wo.ZoneSearch(cutoff=1500, zone_generations=2)])
def test_the_built_in_model_guides_the_moves(algorithm):
    guide = model(wind=rose(), site=wo.Site(wo.Polygons(SQUARE)))
    function = Counted(lambda layout: 0.9 * guide.energy(layout).turbine_aep_mwh)
    start = wo.Layout(np.arange(6) * 300, np.full(6, 1000))
    problem = search(replace(guide, energy_model=function), n_turbines=6, cell_size=10, start=start)
    result = wo.solve(problem, algorithm, generations=3, seed=1)
    assert result.objectives[0] == pytest.approx(0.9 * guide.energy(result.layout).aep_mwh)
    assert result.objectives[0] > 0.98 * 0.9 * 6 * 900 * 8.76
    assert function.calls <= result.evaluations + 1 < result.incremental_evaluations / 50


def test_the_grid_of_the_checks_needs_few_calls():
    function = Counted(lambda layout: np.full(len(layout), 6000))
    result = wo.solve(search(outside(function), n_turbines=4, subject_to=wo.aep >= 1), generations=1, seed=1)
    function.calls = 0
    assert (result.checks["reference"], result.checks["reference_aep_mwh"]) == ("grid", 24_000)
    assert function.calls <= 3


def test_results_say_where_each_figure_comes_from(tmp_path):
    result = wo.solve(search(outside(), start=PAIR), generations=5, seed=1, out=tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())
    assert [each["aep_mwh"] for each in stored["turbines"]] == [6875, 6875]  # in the easternmost cells
    assert (stored["energy_model"], stored["built_in_figures"]) == ("eastward", ["gross_aep_mwh", "efficiency"])
    checks = stored["checks"]
    assert (checks["gain"], checks["gain_spread_directions"]) == (pytest.approx(13_750 / 10_500 - 1), None)
    assert {"jensen", "bastankhah"} <= checks["gain_by_wake"].keys()
    text, report = as_text(result.to_dict()), (tmp_path / "report.html").read_text()
    assert "13,750.0 MWh, from the outside model 'eastward'" in text
    assert "14,016.0 MWh, from the built-in model" in text
    assert "under the built-in jensen" in text
    assert "comes from the outside energy model" in report
    assert "Wake loss" not in text + report
    assert ",aep_mwh,built_in_gross_aep_mwh" in (tmp_path / "export/turbines.csv").read_text()
    assert "cannot hold the study's energy_model" in (tmp_path / "export/windio.yaml").read_text()


@pytest.mark.usefixtures("no_report")
def test_a_resumed_run_notices_another_function(tmp_path, monkeypatch):
    problem = search(outside())
    wo.solve(problem, "bga", generations=2, seed=1, out=tmp_path)
    resumed = wo.solve(problem, "bga", generations=3, out=tmp_path, resume=True)
    assert resumed.objectives == wo.solve(problem, "bga", generations=3, seed=1).objectives
    with pytest.raises(wo.InputError, match="energy_model was eastward"):
        wo.solve(search(outside(None)), "bga", generations=4, out=tmp_path, resume=True)
    monkeypatch.setitem(SLOPE, "per_m", 2.0)
    with pytest.raises(wo.InputError, match="the objective aep"):
        wo.solve(problem, "bga", generations=4, out=tmp_path, resume=True)


def test_a_fingerprint_ignores_counters_and_sees_captured_names():
    def of_type(names):
        return problem_identity(search(outside(lambda layout: np.isin(layout.type, names) * 5000.0)))

    first, second = (problem_identity(search(outside(Counted(eastward, calls)))) for calls in (0, 9))
    assert first == second
    changes = differences(of_type(np.array(["plain"])), of_type(np.array(["other"])))
    assert changes == ["the data of energy_model.code has changed"]


@pytest.mark.filterwarnings("ignore:2 workers would oversubscribe")
def test_workers_use_the_function():
    problem = search(outside(lambda layout: 5000 + layout.x))
    runs = wo.compare(problem, ["bga"], seeds=2, generations=10, workers=2).table
    assert runs["aep_mwh"].tolist() == [13_750, 13_750]
