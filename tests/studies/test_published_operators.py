"""The published operators are one option away, and results and comparisons say which operators were used."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import problem, windopt, write_study
from pymoo.algorithms.soo.nonconvex.ga import GA

import windopt_pymoo as wo
from windopt_pymoo.operators.assisted import AssistedMutation
from windopt_pymoo.runner.algorithms import AlgorithmConfig, choose, settings_of

pytestmark = pytest.mark.usefixtures("no_report")

STORED = Path(__file__).parents[1] / "data" / "format_1"


def front():
    return problem(n_turbines=(3, 4), maximize=wo.aep, minimize=wo.n_turbines)


@pytest.fixture
def commands(monkeypatch):
    """The commands that the reports would give for repeating their runs."""
    found = []
    monkeypatch.setattr(
        "windopt_pymoo.report.html.reports.search_report", lambda *given: found.append(given[4].command)
    )
    return found


def test_unassisted_is_shown_recorded_and_kept_on_resuming(tmp_path, commands):
    command = "optimize", write_study(tmp_path), "--out", tmp_path / "out"
    first = windopt(*command, "--algorithm", "pso", "--unassisted", "--no-polish", "--generations", 1)
    resumed = windopt(*command, "--resume", "--generations", 2)
    assert all("Search      pso with published operators, seed" in run.stdout for run in (first, resumed))
    assert [" --unassisted" in each for each in commands] == [True, True]
    assert " --no-polish" in commands[0]
    assert "pso with published operators" in repr(wo.load_result(tmp_path / "out"))


def test_an_assisted_run_does_not_resume_unassisted(tmp_path):
    command = "optimize", write_study(tmp_path), "--out", tmp_path / "out"
    assert "pso with assisted operators" in windopt(*command, "--algorithm", "pso", "--generations", 1).stdout
    resumed = windopt(*command, "--resume", "--unassisted")
    assert resumed.exit_code == 2
    assert "algorithm.assisted" in resumed.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--unassisted"], "anneal has no assisted operators"),
        (["--unassisted", "--algorithm", "bgaa"], "Did you mean 'bga'"),
        (["--polish", "--evaluations", 100], "the polish cannot run"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(tmp_path, options, message):
    refused = windopt("optimize", write_study(tmp_path), "--out", tmp_path / "out", *options)
    assert refused.exit_code == 2
    assert message in refused.stderr


@pytest.mark.parametrize("name", ["bga", "cro-sl", "pso", "nsga2", "nsga3", "spea2", "smsemoa"])
def test_the_option_reaches_every_algorithm_also_in_zones_and_on_islands(name):
    task = front()
    for around, called in (({}, name), ({"zones": True}, "zones"), ({"zones": True, "islands": 2}, "islands")):
        for unassisted in (True, False):
            config = AlgorithmConfig(name, unassisted=unassisted, **around).completed(task)
            found, algorithm = choose(task, config.made(task))
            assert (found, settings_of(algorithm)["assisted"]) == (called, not unassisted)


def test_a_preset_on_islands_from_an_earlier_release_resumes_with_the_operators_that_it_names():
    recipe = {"name": "nsga2", "chains": None, "zones": False, "islands": 2}
    assert AlgorithmConfig().after(recipe).unassisted
    assert not AlgorithmConfig().after(recipe | {"unassisted": False}).unassisted


@pytest.mark.parametrize(
    ("inner", "expected"),
    [
        (wo.BGA(mutation=wo.LayoutMutation()), False),
        (wo.BGA(mutation=AssistedMutation(), assisted=False), True),
        (GA(), True),
        (wo.Annealer(1), None),
    ],
)
def test_the_setting_follows_the_mutation_that_is_used(inner, expected):
    task = problem()
    for given in (inner, wo.ZoneSearch(inner), wo.Islands(wo.ZoneSearch(inner), workers=1)):
        algorithm = choose(task, given)[1].setup(task)
        assert settings_of(algorithm).get("assisted") is expected


def test_a_preset_is_compared_with_and_without_assistance():
    settings = {"algorithm.assisted": [True, False]}
    found = wo.compare(front(), ["nsga2"], settings=settings, evaluations=150, workers=1)
    assert found.table["operators"].tolist() == found.summary()["operators"].tolist() == ["assisted", "published"]
    assert [result.algorithm for result in found.results] == ["nsga2", "nsga2"]
    assert found.table["run"].nunique() == 2


def test_the_command_takes_the_setting_in_either_spelling(tmp_path, monkeypatch):
    monkeypatch.setattr(wo.Comparison, "save", lambda *_: None)
    command = "compare", write_study(tmp_path), "--out", tmp_path / "out", "--algorithms", "pso", "--json"
    found = windopt(
        *command, "--set", "algorithm.assisted=true,False", "--seeds", 1, "--generations", 1, "--workers", 1
    )
    assert [row["operators"] for row in json.loads(found.stdout)["summary"]] == ["assisted", "published"]


@pytest.fixture
def compare_with_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(wo.Comparison, "save", lambda *_: None)
    out = shutil.copytree(STORED / "comparison", tmp_path / "comparison")
    task = wo.Study.from_yaml(STORED / "money.yaml").problem
    return lambda names, **options: wo.compare(task, names, generations=2, workers=1, out=out, **options)


def test_stored_runs_are_published_and_not_pooled_with_assisted_ones(compare_with_stored):
    found = compare_with_stored(["pso", "random"], seeds=2)
    assert found.table["operators"].tolist() == ["published", "assisted", "", ""]
    summary = found.summary()
    assert summary[["operators", "runs"]].to_numpy().tolist() == [["published", 1], ["assisted", 1], ["", 2]]
    assert (summary["incremental_evaluations"] > 0).tolist() == [False, True, False]
    assert found.rank_test().loc[0, ["first", "second"]].tolist() == ["pso (published)", "pso (assisted)"]
    assert set(found.convergence()["operators"]) == {"published", "assisted", ""}


def test_a_stored_run_does_not_stand_in_for_one_that_is_asked_to_be_assisted(compare_with_stored):
    found = compare_with_stored(["pso"], settings={"algorithm.assisted": [True]})
    assert found.table["operators"].tolist() == ["assisted"]
    assert compare_with_stored(["pso"]).table["operators"].tolist() == ["published"]


def test_a_stored_result_names_its_operators():
    assert "nsga2 with published operators" in repr(wo.load_result(STORED / "front"))
    assert "operators" not in repr(wo.load_result(STORED / "money"))
