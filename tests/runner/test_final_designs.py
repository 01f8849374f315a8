"""The final designs of a front: made on several threads, once each, and within their time."""

import threading
import time

import pytest
from helpers import collector, costed, notes_of
from pymoo.algorithms.moo.nsga2 import NSGA2

import windopt_pymoo as wo
from windopt_pymoo.plant.cables.planner import CablePlanner
from windopt_pymoo.runner import final_design


def front_problem():
    """A new model, with no cached designs."""
    farm = costed(cables=collector([wo.Substation()]))
    return wo.LayoutProblem(farm, n_turbines=(2, 9), min_spacing=300, cell_size=10, maximize=wo.aep, minimize=wo.capex)


def solved(**options):
    return wo.solve(front_problem(), NSGA2(60), generations=4, seed=1, seed_front=False, **options)


@pytest.fixture
def three_threads():
    wo.set_threads(3)
    yield
    wo.set_threads(None)


def test_each_point_is_designed_once_and_as_if_alone(monkeypatch, three_threads, tmp_path, no_report):
    designed, assessing_threads = [], set()
    design, assess = CablePlanner.design, final_design.assess

    def counted(planner, farm):
        designed.append(farm.points(0).tobytes())
        return design(planner, farm)

    def watched(*arguments):
        assessing_threads.add(threading.current_thread())
        return assess(*arguments)

    monkeypatch.setattr(CablePlanner, "design", counted)
    monkeypatch.setattr(final_design, "assess", watched)
    result = solved(out=tmp_path / "run")
    assert len(designed) == len(set(designed)) > 10
    assert assessing_threads == {threading.current_thread()}

    wo.set_threads(1)
    fresh = front_problem().model
    for layout, objectives in result.front:
        assert objectives == [wo.aep.evaluate(fresh, layout), wo.capex.evaluate(fresh, layout)]


def test_a_note_counts_the_points_for_which_the_time_ran_out(monkeypatch):
    """On this clock a design takes 3 s, and nothing else takes time. So 35% of 100 s are enough for 11 designs."""
    now, offered = [0.0], []
    design_of, finalized = final_design.design_of, final_design.Finisher._finalized

    def slow(problem, layout):
        now[0] += 3
        return design_of(problem, layout)

    def counted(finisher, layouts):
        offered.append(len(layouts))
        return finalized(finisher, layouts)

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(final_design, "design_of", slow)
    monkeypatch.setattr(final_design.Finisher, "_finalized", counted)
    _, notes = notes_of(lambda: solved(time_limit=100))
    assert now[0] == 33
    assert f"so {offered[0] - 11} of the front's {offered[0]} points are left out" in notes
    assert "give a longer time limit" in notes
