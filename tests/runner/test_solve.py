import json
import time
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import SQUARE, model, plain_turbine, problem
from pymoo.algorithms.soo.nonconvex.ga import GA

import windopt_pymoo as wo


def test_the_result_is_feasible_exact_and_repeatable():
    task = problem(subject_to=wo.efficiency >= 0.5)
    result = wo.solve(task, "bga", generations=8)
    assert task.violations(result.layout) == []
    assert result.objectives == [task.model.energy(result.layout).aep_mwh]
    assert wo.solve(task, "bga", generations=8, seed=result.seed).layout.x.tolist() == result.layout.x.tolist()
    assert (result.stop_reason, result.evaluations) == ("generations", 800 + 7 * 2)  # each burst checks the limit once
    assert result.history["generation"].tolist() == list(range(1, 9))
    assert result.history["aep"].is_monotonic_increasing


def test_a_feasible_start_is_never_made_worse_even_off_the_cells():
    farm = model(site=wo.Site(wo.Polygons(SQUARE)))
    start = wo.Layout([3, 7, 11], [100.5, 900.5, 1900.5])  # no wakes, which the 2 x 2 cells cannot match
    task = wo.LayoutProblem(farm, n_turbines=3, cell_size=1000, start=start)
    with pytest.warns(wo.InputNote, match="nothing better"):
        result = wo.solve(task, "bga", generations=50, seed=1)
    assert result.layout.x.tolist() == [3, 7, 11]
    assert result.objectives == pytest.approx([3 * 800 * 8.76])
    assert result.stop_reason == "converged"


@pytest.mark.parametrize("kind", [wo.LayoutProblem, wo.BinaryLayoutProblem])
def test_a_feasible_start_that_the_cells_cannot_hold_is_returned(kind):
    start = wo.Layout(np.tile([0, 1000, 2000], 3), np.repeat([0, 1000, 2000], 3))
    with pytest.warns(wo.InputNote, match="cells' centres"):
        task = problem(kind=kind, n_turbines=9, min_spacing=1000, cell_size=100, start=start)
    with pytest.warns(wo.InputNote, match="nothing better"):
        assert wo.solve(task, generations=3, seed=1).layout.x.tolist() == start.x.tolist()


def test_a_height_that_is_not_on_offer_is_a_violation():
    task = problem(n_turbines=1, turbines=[plain_turbine(hub_heights=[80, 100])])
    assert task.violations(wo.Layout([5], [5], hub_height=100)) == []
    assert "hub at 300 m" in task.violations(wo.Layout([5], [5], hub_height=300))[0]


def test_an_infeasible_start_is_not_returned():
    task = problem(n_turbines=2, start=wo.Layout([-9000, 1000], [-5000, 1000]))
    with pytest.warns(wo.InputNote, match="not feasible.*turbine 1"):
        assert task.violations(wo.solve(task, generations=2, seed=1).layout) == []


def test_no_feasible_layout_names_the_smallest_violation():
    with pytest.raises(wo.NoFeasibleLayout, match=r"No feasible layout.*capacity_mw <= 5 does not hold: 9 against 5"):
        wo.solve(problem(n_turbines=(3, 8), subject_to=wo.capacity_mw <= 5), generations=5, seed=1)


@pytest.mark.parametrize("seconds_each", [0.01, 0.5])
def test_the_time_limit_holds_even_within_a_generation(monkeypatch, seconds_each):
    clock = SimpleNamespace(now=0.0)

    @wo.metric
    def slow(farm):
        clock.now += seconds_each
        return farm.layout.x.sum()

    task = problem(maximize=slow)
    wo.solve(task, "bga", generations=2)  # compile on the real clock
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    wo.set_threads(2)
    try:
        result = wo.solve(task, "bga", time_limit=12, seed=1)
    finally:
        wo.set_threads(None)
    assert result.stop_reason == "time_limit"
    assert result.seconds == pytest.approx(12, rel=0.1)
    assert result.objectives == [result.layout.x.sum()]


def test_ctrl_c_keeps_the_best_so_far():
    rows = []

    def interrupt(share, row):
        rows.append(row)
        if row["generation"] == 3:
            raise KeyboardInterrupt

    result = wo.solve(problem(), "bga", generations=100, seed=1, progress=interrupt)
    assert (result.stop_reason, result.objectives) == ("interrupted", [rows[-1]["aep"]])


def test_an_algorithm_object_is_copied_and_its_callback_runs():
    task, generations = problem(), []
    algorithm = GA(pop_size=10, **task.operators(), callback=lambda each: generations.append(each.n_gen), seed=4)
    first, second = (wo.solve(task, algorithm, generations=3) for _ in range(2))
    assert (first.algorithm, first.seed, first.objectives) == ("GA", 4, second.objectives)
    assert generations == [1, 2, 3, 1, 2, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "nsga22"}, "Did you mean 'nsga2'"),
        ({"algorithm": wo.BGA}, "Algorithm object"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": np.nan}, "time_limit"),
        ({"generations": 0}, "generations"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(wo.InputError, match=message):
        wo.solve(problem(), **options)


def test_the_saved_layout_reads_back_exactly(tmp_path):
    site = wo.Site(wo.Polygons(np.add(SQUARE, [423_972.87, 6_147_555.01])))
    result = wo.solve(problem(site, cell_size=1 / 3), generations=3, seed=1)
    result.save(tmp_path)
    layout, stored = wo.read_layout(tmp_path / "layout.csv"), json.loads((tmp_path / "result.json").read_text())
    assert (layout.x.tolist(), layout.y.tolist()) == (result.layout.x.tolist(), result.layout.y.tolist())
    assert stored["objectives"] == result.objectives == [result.problem.model.energy(layout).aep_mwh]
    assert stored["format_version"] == 1


def test_a_front_is_saved_with_a_layout_per_point_and_replaced_only_on_request(tmp_path):
    task = problem(n_turbines=(1, 5), maximize=wo.aep, minimize=wo.capacity_mw)
    result = wo.solve(task, generations=5, seed=1)
    result.save(tmp_path)
    header, *rows = (line.split(",") for line in (tmp_path / "pareto.csv").read_text().splitlines())
    assert header == ["aep", "capacity_mw", "layout"]
    assert [float(row[1]) for row in rows] == [15, 12, 9, 6, 3]
    assert [task.model.energy(wo.read_layout(tmp_path / row[2])).aep_mwh for row in rows] == [
        float(row[0]) for row in rows
    ]
    assert len(result.layout) == 3  # the middle of an almost straight front

    (tmp_path / "mine.txt").write_text("kept")
    single = wo.solve(problem(), generations=1, seed=1)
    with pytest.raises(wo.InputError, match="already holds"):
        single.save(tmp_path)
    single.save(tmp_path, overwrite=True)
    names = {path.name for path in tmp_path.rglob("*.*")}
    assert names == {
        ".lock",
        "mine.txt",
        "report.html",
        "windio.yaml",
        "turbines.csv",
        "layout.csv",
        "result.json",
        "history.csv",
        "layout.png",
    }


def test_the_plot_keeps_map_coordinates():
    from matplotlib.figure import Figure

    ax = wo.plot_layout(model(), wo.Layout([5e5, 500_500], [6e6, 6e6]), Figure().subplots())
    (dots,) = ax.collections
    assert dots.get_offsets().tolist() == [[5e5, 6e6], [500_500, 6e6]]
    assert dots.get_array().tolist() == pytest.approx([0, 24.5683], abs=1e-3)
    assert ax.get_aspect() == 1
    assert not ax.yaxis_inverted()
