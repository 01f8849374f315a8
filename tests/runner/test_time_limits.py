"""A time limit never skips the search in silence. The clock here moves only when a test moves it."""

import json
import time
from types import SimpleNamespace

import pytest
from helpers import notes_of, problem

import windopt_pymoo as wo
from windopt_pymoo.algorithms.base import SingleObjective
from windopt_pymoo.runner import final_design
from windopt_pymoo.space.prepared import PreparedProblem
from windopt_pymoo.termination.budget import Budget

STEPS = {
    "setting up": (final_design.Finisher, "__init__"),
    "the first evaluation": (PreparedProblem, "evaluate"),
    "the end of the first generation": (SingleObjective, "_set_optimum"),
}


@pytest.fixture
def clock(monkeypatch):
    """Each reading takes a millisecond."""
    for name in ("bga", "anneal"):
        wo.solve(problem(), name, generations=3, seed=1)  # compile on the real clock
    state = SimpleNamespace(now=0.0)

    def read():
        state.now += 0.001
        return state.now

    monkeypatch.setattr(time, "monotonic", read)
    return state


def slowed(monkeypatch, clock, owner, name, seconds):
    """Let the first call of a function take so long."""
    function, waits = getattr(owner, name), [seconds]

    def slow(*arguments, **options):
        clock.now += waits.pop() if waits else 0
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, slow)


@pytest.mark.parametrize("algorithm", ["anneal", "bga"])
@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_slow_start_leaves_the_search_its_share_and_a_note(monkeypatch, clock, algorithm, step):
    slowed(monkeypatch, clock, *step, seconds=10)
    result, notes = notes_of(lambda: wo.solve(problem(), algorithm, time_limit=0.8, generations=40, seed=1))
    assert len(result.history) >= 3
    assert result.history["aep"].iloc[-1] > result.history["aep"].iloc[0]
    assert result.evaluations + result.incremental_evaluations > 200
    assert 10 < result.seconds < 10.4
    assert f"the time limit of 0.8 s was passed by {result.seconds - 0.8:.1f} s" in notes


def test_slow_final_designs_are_named_in_the_stored_notes(monkeypatch, clock, tmp_path, no_report):
    slowed(monkeypatch, clock, final_design.Finisher, "designs", seconds=7)
    notes_of(lambda: wo.solve(problem(), "bga", time_limit=0.4, seed=1, out=tmp_path))
    notes = "\n".join(json.loads((tmp_path / "result.json").read_text())["notes"])
    assert "The run spent 7.0 s on the final designs" in notes


def test_a_run_on_time_has_no_note(clock):
    result, notes = notes_of(lambda: wo.solve(problem(), "bga", time_limit=0.4, seed=1))
    assert result.seconds == pytest.approx(0.4, abs=0.05)
    assert "time limit" not in notes


def test_a_limit_that_ends_in_the_first_generation_is_noted(clock):
    @wo.metric
    def slow(farm):
        clock.now += 1
        return farm.layout.x.sum()

    _, notes = notes_of(lambda: wo.solve(problem(maximize=slow), "bga", time_limit=20, seed=1))
    assert "ran out before the search got past its first layouts" in notes


def test_a_sweep_counts_toward_the_guaranteed_quarter_of_the_limit():
    budget = Budget(40, None, started=time.monotonic() - 38)
    assert budget.remaining == pytest.approx(10, abs=1)
    budget.earlier_search = 30
    assert budget.remaining == pytest.approx(2, abs=1)
