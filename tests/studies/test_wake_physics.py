"""Rotor averages, added turbulence, blockage and long wakes in studies, results and searches."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import model, notes_of, plain_turbine, problem, steady, windopt, write_study

import windopt_pymoo as wo
from windopt_pymoo.problems.wake_size import wake_length, wake_width
from windopt_pymoo.runner.gain_checks import GainChecker

JENSEN = "{model: jensen, k: 0.05}"
BLOCKED = "{model: bastankhah, k: 0.05, blockage: self_similar}"
PAIR = wo.Layout([500, 1000], [1000, 1000])
MWH_PER_SPEED = 876  # of the plain turbine, for each m/s
INDUCTION = (1 - math.sqrt(1 - 0.8)) / 2
CRESPO = math.hypot(0.1, 0.73 * INDUCTION**0.8325 * 0.1**0.0325 * 5**-0.32)  # five diameters downwind


def blockage_upwind(diameters):
    """The fraction of the speed that a rotor with a Ct of 0.8 takes on its axis, three or more diameters upwind."""
    c = 0.8 * (1.116 + 0.06489 * math.sin((0.8 - 0.4911) / 0.1577))
    return (0.246 * c + 0.0586 * c**2 + 0.0883 * c**3) * (1 - 2 * diameters / math.hypot(1, 2 * diameters))


def test_the_keys_may_be_spelt_freely_and_a_scenario_changes_one(tmp_path):
    wake = "{model: jensen, k: 0.05, Rotor-Average: CGI7, added turbulence: Crespo, blockage: Self-Similar}"
    scenarios = "\nscenarios: [{name: open, wake: {blockage: none}}, {name: other, wake: {model: turbopark}}]"
    found = wo.Study.from_yaml(write_study(tmp_path, (JENSEN, wake + scenarios))).model
    assert found.wake == wo.Jensen(k=0.05, rotor_average="cgi7", added_turbulence="crespo", blockage="self_similar")
    assert [each.wake for each in found.scenarios] == [replace(found.wake, blockage="none"), wo.TurbOPark()]


@pytest.mark.parametrize(
    ("wake", "words"),
    [
        ("{blockage: true}", "name one of self_similar, none"),
        ("{blockage: selfsimilar}", "self_similar"),
        ("{model: blondel2020, rotor_average: overlap}", "Use 'cgi7'"),
    ],
)
def test_a_bad_choice_is_refused_with_a_better_one(tmp_path, wake, words):
    run = windopt("evaluate", write_study(tmp_path, (JENSEN, wake)))
    assert run.exit_code == 2
    assert words in run.stderr


def test_a_name_that_drops_the_blockage_says_so(tmp_path):
    path = write_study(tmp_path, (JENSEN, BLOCKED))
    study, notes = notes_of(lambda: wo.Study.from_yaml(path, wake="turbopark"))
    assert study.model.wake == wo.TurbOPark()
    assert "blockage is left out" in notes
    own = wo.Study.from_yaml(path, wake="bastankhah").model
    table, notes = notes_of(lambda: wo.cross_model(own, {"pair": PAIR}, ["bastankhah", "niayifar"], spacing=500))
    assert table["score"].tolist() == pytest.approx([0, 0], abs=1e-5)  # the pair is the line along the wind
    assert "'niayifar' has its defaults" in notes


def test_blockage_is_a_loss_of_its_own(tmp_path):
    path = write_study(tmp_path, (JENSEN, BLOCKED))
    found = json.loads(windopt("evaluate", path, "--json", "--out", tmp_path / "out").stdout)
    assert found["blockage_loss_mwh"] == pytest.approx(8 * MWH_PER_SPEED * blockage_upwind(5), rel=1e-3)
    assert "turbulence_intensity" not in found["turbines"][0]
    sigma = 0.05 * 5 + 0.2 * math.sqrt(0.5 + 0.5 / math.sqrt(0.2))
    wake_loss = (1 - math.sqrt(1 - 0.8 / (8 * sigma**2))) / 2
    assert f"Wake loss   {wake_loss:.2%}\nBlockage    {blockage_upwind(5) / 2:.2%}" in windopt("evaluate", path).stdout
    report = (tmp_path / "out/report.html").read_text()
    assert "Lost to blockage" in report
    assert "with no yaw or turbulence added by wakes" in report
    assert not (tmp_path / "out/export/turbulence.csv").exists()


def test_a_sweep_switches_the_blockage():
    table = wo.sensitivity(model("bastankhah"), "wake.blockage", ["none", "self_similar"], PAIR)
    assert -np.diff(table["aep"]) == pytest.approx([8 * MWH_PER_SPEED * blockage_upwind(5)], rel=1e-3)


def test_results_have_each_turbines_turbulence(tmp_path):
    wind = "direction,speed,probability\n270,8,0.75\n0,8,0.25\n"
    path = write_study(tmp_path, (JENSEN, "{model: niayifar}"), wind=wind)
    found = json.loads(windopt("evaluate", path, "--json", "--out", tmp_path / "out").stdout)
    means = [each["turbulence_intensity"] for each in found["turbines"]]
    assert means == pytest.approx([0.1, 0.75 * CRESPO + 0.25 * 0.1], rel=1e-4)
    assert "blockage_loss_mwh" not in found
    header, *rows = csv.reader((tmp_path / "out/export/turbulence.csv").read_text().splitlines())
    table = {(float(row[0]), float(row[1])): [float(each) for each in row[2:]] for row in rows}
    assert header == ["direction", "speed", "T01", "T02"]
    assert table[90, 12] == pytest.approx([CRESPO, 0.1], abs=1e-4)
    report = (tmp_path / "out/report.html").read_text()
    assert all(words in report for words in ("Mean turbulence", "(crespo)", "(overlap)", "with no blockage or yaw"))


def test_the_mean_turbulence_is_weighted_over_scenarios(tmp_path):
    scenarios = (
        "\nscenarios: [{name: a, probability: 0.6}, {name: b, probability: 0.4, wake: {model: niayifar}}]"  # a: ambient
    )
    found = wo.Study.from_yaml(write_study(tmp_path, (JENSEN, JENSEN + scenarios))).evaluate()
    assert found["turbines"][1]["turbulence_intensity"] == pytest.approx(0.6 * 0.1 + 0.4 * CRESPO, rel=1e-4)


def turbopark_deficit(diameters):
    """The deficit at a hub on the axis, with that of the image 1.8 diameters below, for Ct = 0.8 and I = 0.1."""
    a, b = 0.15, 0.08 / math.sqrt(0.8)
    t = a + b * diameters
    p, q = math.hypot(1, t), math.hypot(1, a)
    start = 0.25 * math.sqrt(0.5 + 0.5 / math.sqrt(0.2))
    sigma = start + 0.004 / b * (p - q - math.log((p + 1) * a / ((q + 1) * t)))
    return (1 - math.sqrt(1 - 0.8 / (8 * sigma**2))) * math.hypot(1, math.exp(-(1.8**2) / (2 * sigma**2)))


def test_a_neighbour_20_km_upwind_still_takes_energy_and_shows_in_the_picture():
    far = replace(model("turbopark"), neighbours=[wo.Neighbour("Far", wo.Layout([-20_000], [0]))])
    one = wo.Layout([0], [0])
    lost = far.appraise(one).wake_loss_suffered_mwh
    assert lost == pytest.approx(8 * MWH_PER_SPEED * turbopark_deficit(200), rel=0.05)  # the rotor's mean is lower
    field = wo.plot_wakes(far, one, direction=270, speed=8).images[0].get_array()
    assert 1 - field[len(field) // 2, 0] / 8 == pytest.approx(turbopark_deficit(197), rel=0.01)


def test_zones_reach_as_far_as_the_wake_and_stay_small():
    def zones(name, **options):
        task = wo.LayoutProblem(model(name), n_turbines=2, positions=[[0, 0], [500, 0], [0, 500]])
        search = wo.ZoneSearch(**options).setup(task)
        return search.cutoff, search.side

    assert zones("jensen") == zones("bastankhah") == zones("niayifar") == (4000, 4000)
    cutoff, side = zones("turbopark")
    assert turbopark_deficit(cutoff / 100) == pytest.approx(0.03, rel=0.1)  # the cutoff is for a Ct of 0.75
    assert side == 4000
    assert zones("turbopark", cutoff=900) == (900, 900)
    assert zones("jensen", side=700) == (4000, 700)


def test_the_size_of_a_wake_follows_its_rotor_average():
    # A top hat of 150 m at 500 m: a hub is inside it or not. Its deficit is 0.5 / (1 + 0.1 s)², and 3% at s = 30.8.
    at_hub = model("jensen", rotor_average="hub").prepared.solver
    assert wake_width(at_hub, 500) == pytest.approx(150, abs=1)
    assert wake_length(at_hub) == 3000
    # A disc of radius R adds about R² / 4 to the variance of a Gaussian.
    sigma = 0.05 * 10 + 0.2 * math.sqrt(1.5)
    averaged = model("bastankhah", rotor_average="overlap").prepared.solver
    assert wake_width(averaged, 1000) == pytest.approx(235.5 * math.hypot(sigma, 0.25), rel=0.01)


def test_a_newer_gaussian_takes_the_place_of_bastankhah_in_the_checks():
    site = problem().model.site
    own = wo.FarmModel(wind=steady(), turbines=[plain_turbine()], wake=wo.Niayifar(), site=site)
    checker = GainChecker(wo.LayoutProblem(own, n_turbines=2))
    assert list(checker._by_wake) == ["jensen", "park2", "larsen"]


@pytest.mark.parametrize("settings", [{}, {"wake.blockage": ["none"]}])
def test_a_comparison_notes_a_dropped_blockage_unless_a_setting_decides(tmp_path, settings):
    task = wo.Study.from_yaml(write_study(tmp_path, (JENSEN, BLOCKED))).problem
    options = {"wakes": ["turbopark"], "settings": settings, "seeds": 1, "generations": 1, "workers": 1}
    found, notes = notes_of(lambda: wo.compare(task, ["random"], **options))
    assert found.table["objective"].tolist() == pytest.approx([16 * MWH_PER_SPEED])  # the two stand abreast
    assert ("blockage is left out" in notes) == (not settings)
