"""A run that finds no feasible layout names the constraints that conflict."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from own_rules import MODEL

import windopt_pymoo as wo
from windopt_pymoo.runner import conflicts

# A turbine has 2 MW, and gives 8,760 MWh a year with no wakes.
SMALL = replace(MODEL, turbines=MODEL.turbines[:1])
GRID_AND_CONTRACT = {
    "lease": wo.n_turbines <= 7,
    "grid": wo.capacity_mw <= 6,
    "bank": wo.n_turbines >= 2,
    "contract": wo.gross_aep >= 5 * 8000,
}


@pytest.fixture(autouse=True)
def ample_time(monkeypatch):
    """The searches then end by their generations, however slow the machine is."""
    monkeypatch.setattr(conflicts, "_USUAL_SECONDS", 200.0)


def problem(subject_to, **arguments):
    return wo.LayoutProblem(SMALL, **{"n_turbines": (1, 8), "cell_size": 10} | arguments, subject_to=subject_to)


def message(task, algorithm=None, **options):
    with pytest.raises(wo.NoFeasibleLayout) as caught:
        wo.solve(task, algorithm, **{"generations": 4, "seed": 1} | options)
    return str(caught.value)


def test_two_constraints_that_conflict_are_named_and_the_others_are_not():
    text = message(problem(GRID_AND_CONTRACT))
    assert "The constraints 'grid' and 'contract' seem to conflict" in text
    assert "Whichever of them was left out" in text
    assert "This is no proof" in text
    assert "lease" not in text
    assert "bank" not in text


def test_fixed_turbines_count_in_a_conflict():
    task = problem(GRID_AND_CONTRACT, fixed=wo.Layout([0, 0, 0, 0], [0, 300, 600, 900]))
    assert "No layout met 'grid', even without the other constraints" in message(task)


def test_a_conflict_of_three_of_which_any_two_can_hold():
    west, east = wo.count_in(wo.Circle(200, 500, radius=300)), wo.count_in(wo.Circle(800, 500, radius=290))
    limits = {"west": west >= 2, "spare": wo.aep >= 1, "east": east >= 2, "grid": wo.capacity_mw <= 6}
    task = problem(limits, positions=[[200, 400], [200, 650], [800, 400], [800, 650], [500, 0]], cell_size=None)
    assert "The constraints 'west', 'east' and 'grid' seem to conflict" in message(task)


def test_one_impossible_constraint_is_named_with_the_value_that_it_reaches_alone():
    text = message(problem({"grid": wo.capacity_mw <= 6, "contract": wo.n_turbines >= 9}))
    assert "No layout met 'contract', even without the other constraints" in text
    assert "8 against 9" in text
    assert "grid" not in text


def test_a_long_vector_is_described_by_its_worst_elements():
    @wo.turbine_sum
    def sound(t):
        return np.ones_like(t.x)[..., None] * np.arange(200)

    text = message(problem({"noise": sound <= 150}, n_turbines=1, cell_size=250), generations=2)
    assert "noise[199] (sound <= 150) does not hold: 199 against 150" in text
    assert "49 of 200 elements are broken; the next worst: noise[198] = 198, noise[197] = 197)" in text
    assert len(text) < 400


def test_a_search_that_was_too_short_is_not_blamed_on_the_constraints():
    limits = [wo.count_in(wo.Circle(x, 500, radius=150)) >= 1 for x in (150, 500, 850)]
    text = message(problem(limits, n_turbines=3), wo.RandomSearch(pop_size=2), generations=1)
    assert "The constraints do not seem to conflict" in text


def test_with_no_time_only_the_violations_are_given(monkeypatch):
    monkeypatch.setattr(conflicts, "_LEAST_SECONDS", np.inf)
    text = message(problem(GRID_AND_CONTRACT))
    assert text.startswith("No feasible layout was found. The smallest violation: ")
    assert "does not hold" in text
    assert "conflict" not in text


@pytest.mark.parametrize("has_folder", [False, True])
def test_ctrl_c_ends_the_search_for_a_conflict(monkeypatch, tmp_path, has_folder):
    searches = []

    class Interrupted(conflicts.Driver):
        def _step(self, keep):
            searches.append(self)
            os.kill(os.getpid(), signal.SIGINT)
            return super()._step(keep)

    monkeypatch.setattr(conflicts, "Driver", Interrupted)
    text = message(problem(GRID_AND_CONTRACT), out=tmp_path if has_folder else None)
    assert text.startswith("No feasible layout was found. The smallest violation: ")
    assert len(searches) == 1


def test_the_checkpoint_stays_that_of_the_main_search(monkeypatch, tmp_path):
    before = {}

    def watched(*arguments):
        before.update({path: path.read_bytes() for path in tmp_path.glob("checkpoint*")})
        return conflicts.find_conflict(*arguments)

    monkeypatch.setattr("windopt_pymoo.runner.solve.find_conflict", watched)
    task = problem(GRID_AND_CONTRACT)
    first = message(task, out=tmp_path)
    assert before
    assert before == {path: path.read_bytes() for path in tmp_path.glob("checkpoint*")}
    with pytest.warns(wo.InputNote, match="reached these limits already"):
        assert message(task, out=tmp_path, resume=True) == first
