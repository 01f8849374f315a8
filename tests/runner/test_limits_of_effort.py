"""The limits in evaluations and on a stall."""

import pandas as pd
import pytest
from helpers import notes_of, problem, windopt, write_study
from resumable import SEARCHES

import windopt_pymoo as wo
from windopt_pymoo.report.html.reports import _effort
from windopt_pymoo.runner import checkpoint

pytestmark = pytest.mark.usefixtures("no_report")


def total(result):
    return result.evaluations + result.incremental_evaluations


def test_the_generation_that_reaches_the_limit_is_the_last():
    shares = []
    result = wo.solve(problem(), wo.RandomSearch(10), evaluations=25, seed=1, progress=lambda x, _: shares.append(x))
    assert (result.stop_reason, total(result), shares) == ("evaluations", 30, [0.4, 0.8, 1])
    assert result.to_dict()["limits"] == {"time_limit": None, "generations": None, "evaluations": 25}
    assert "its limit in evaluations" in _effort(result.to_dict())
    assert "seed=1, evaluations=25)" in result._how_to_repeat(None)


@pytest.mark.parametrize(
    ("name", "limit"),
    [("anneal", 300), ("anneal with late cables", 100), ("cro-sl", 600), ("pso", 50), ("nsga2", 1100)],
)
def test_all_stages_share_the_evaluations(name, limit):
    result = wo.solve(*SEARCHES[name](), evaluations=limit, seed=1)
    spent = result.history["evaluations"] + result.history["incremental_evaluations"]
    assert result.stop_reason == "evaluations"
    assert spent.iloc[-2] < limit <= spent.iloc[-1] == total(result)


def test_few_evaluations_for_a_regret_get_a_note():
    result, notes = notes_of(lambda: wo.solve(*SEARCHES["anneal for regret"](), evaluations=80, seed=1))
    spent = result.history["evaluations"] + result.history["incremental_evaluations"]
    assert 40 <= spent.iloc[0] <= spent.iloc[-2] < 80 <= total(result)
    assert "few evaluations" in notes


def test_a_front_has_no_seeds_if_it_cannot_afford_them():
    result, notes = notes_of(lambda: wo.solve(*SEARCHES["nsga2"](), evaluations=50, seed=1))
    assert total(result) == 100  # the first population
    assert "hardly optimised" in notes


@pytest.mark.parametrize("name", ["anneal", "bga", "pso", "random"])
def test_a_search_stops_at_its_first_stall(name):
    result = wo.solve(*SEARCHES[name](), stall_generations=3, seed=1)
    best = result.history["aep"].tolist()
    is_stalled = [later <= earlier * (1 + 1e-7) for earlier, later in zip(best, best[3:], strict=False)]
    assert is_stalled == [False] * (len(best) - 4) + [True]
    assert result.stop_reason == "stalled"
    assert "no longer found anything better" in _effort(result.to_dict())


def test_the_annealer_has_cooled_before_it_stalls():
    cooled = wo.solve(*SEARCHES["anneal"](), generations=5, seed=1)
    stalled = wo.solve(*SEARCHES["anneal"](), stall_generations=4, seed=1)
    assert stalled.history["aep"].head(5).tolist() == cooled.history["aep"].tolist()


def test_a_smaller_violation_is_an_improvement():
    rows = []
    impossible = problem(subject_to=wo.aep >= 1e6)
    with pytest.raises(wo.NoFeasibleLayout):
        wo.solve(impossible, wo.BGA(pop_size=10), stall_generations=3, seed=1, progress=lambda _, row: rows.append(row))
    history = pd.DataFrame(rows)
    assert history["violation"].iloc[-5] > history["violation"].iloc[-4] == history["violation"].iloc[-1]
    assert history["mean_aep"].isna().all()


def test_a_front_stalls_with_its_hypervolume():
    places = [[x, y] for x in (200, 600, 1000) for y in (200, 600, 1000, 1400)]
    task = problem(n_turbines=(2, 8), positions=places, maximize=wo.aep, minimize=wo.mosetti_cost)
    result = wo.solve(task, "nsga2", stall_generations=2, seed=1, seed_front=False)
    volume = result.history["hypervolume"]
    assert result.stop_reason == "stalled"
    assert volume.iloc[-1] == pytest.approx(volume.iloc[-3], rel=1e-7)


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("anneal", {"evaluations": 3000, "stall_generations": 4}),
        ("bga", {"stall_generations": 3}),
        ("nsga2", {"evaluations": 1100}),
        ("islands", {"evaluations": 200}),
        ("zones", {"evaluations": 120}),
    ],
)
def test_a_resumed_run_repeats_an_unbroken_one(name, limits, tmp_path, monkeypatch):
    """Each run is broken off at its third checkpoint, which is amid a front's seeds or a pass over the zones."""
    unbroken = wo.solve(*SEARCHES[name](), seed=7, **limits)
    write, written = checkpoint.Checkpoints.write, []

    def write_and_crash(*arguments):
        written.append(write(*arguments))
        if len(written) == 3:
            raise RuntimeError("crash")

    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint.Checkpoints, "write", write_and_crash)
    with pytest.raises(RuntimeError, match="crash"):
        wo.solve(*SEARCHES[name](), seed=7, out=tmp_path, **limits)
    monkeypatch.setattr(checkpoint, "INTERVAL", 60)
    resumed = wo.solve(*SEARCHES[name](), out=tmp_path, resume=True)
    pd.testing.assert_frame_equal(resumed.history.drop(columns="seconds"), unbroken.history.drop(columns="seconds"))
    assert (resumed.stop_reason, resumed.objectives) == (unbroken.stop_reason, unbroken.objectives)
    assert resumed.stop_reason in ("evaluations", "stalled")


@pytest.mark.parametrize(("option", "reason"), [("--evaluations", "evaluations"), ("--stall-generations", "stalled")])
def test_the_command_stores_its_limit_and_knows_when_it_is_reached(option, reason, tmp_path):
    command = "optimize", write_study(tmp_path), "--out", tmp_path / "out"
    assert f"stopped: {reason}" in windopt(*command, "--algorithm", "pso", option, 2).stdout
    first = wo.load_result(tmp_path / "out")
    assert "reached these limits already" in windopt(*command, "--resume").stderr
    again = wo.load_result(tmp_path / "out")
    assert (again.stop_reason, again.generations, again.limits) == (reason, first.generations, first.limits)


def test_a_comparison_passes_the_limits_on():
    found = wo.compare(problem(), [wo.RandomSearch(10)], evaluations=20, stall_generations=9, workers=1)
    assert found.table[["evaluations", "stop_reason"]].to_numpy().tolist() == [[20, "evaluations"]]
    assert found.results[0].limits["stall_generations"] == 9


@pytest.mark.parametrize("name", ["evaluations", "stall_generations"])
@pytest.mark.parametrize("value", [0, 2.5, "9", True])
def test_a_bad_limit_is_named(name, value):
    with pytest.raises(wo.InputError, match=f"{name} must be a whole number of at least 1"):
        wo.solve(problem(), "random", **{name: value})


def test_few_of_many_evaluations_go_to_the_exact_local_search():
    result = wo.solve(problem(), wo.Annealer(chains=2), evaluations=100_000, seed=1)
    of_the_chains = 2 * len(result.history)
    assert 100 < result.evaluations < 250 + of_the_chains
