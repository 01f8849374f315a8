"""Zones that keep a subpopulation between visits."""

import numpy as np
import pytest
from helpers import plain_turbine, problem
from pymoo.algorithms.soo.nonconvex.ga import GA

import windopt_pymoo as wo
from windopt_pymoo.problems.zone import Zone
from windopt_pymoo.runner import checkpoint
from windopt_pymoo.runner.identity import algorithm_identity

QUARTERS = wo.Layout([305, 705, 1505, 505, 1505], [505, 505, 505, 1505, 1505])
"""Two turbines in the south-west quarter of the 2 km square, and one in each of the others."""


def zones(inner=None, **options):
    options = {"cutoff": 1000, "zone_generations": 2, **options}
    return wo.ZoneSearch(inner or wo.BGA(6), subpopulations=True, **options)


def test_a_visit_begins_with_the_population_that_the_last_one_left():
    populations = {}

    def record(inner):
        layouts = [inner.problem.decode(each.X) for each in inner.pop]
        quarter = (layouts[0].x[0] // 1000, layouts[0].y[0] // 1000)
        populations.setdefault(quarter, []).append({(*each.x, *each.y) for each in layouts})

    # The places are further apart than the spacing, so no zone can force a repair in another.
    places = [[x, y] for x in range(125, 2000, 250) for y in range(125, 2000, 250)]
    start = wo.Layout([125, 375, 1125, 125, 1125], [125, 125, 125, 1125, 1125])
    task = problem(n_turbines=5, positions=places, min_spacing=200, start=start)
    inner = wo.BGA(6, mutation=wo.LayoutMutation(), repair=wo.LayoutRepair(), callback=record)
    result = wo.solve(task, zones(inner), generations=3, seed=1)
    assert len(populations) == 4
    for first, bred, again, _ in populations.values():
        assert first != bred
        assert bred <= again
    counts, *_ = np.histogram2d(result.layout.x, result.layout.y, bins=[0, 1000, 2000])
    assert counts.tolist() == [[2, 1], [1, 1]]


@pytest.mark.parametrize("cutoff", [100, 3000])
def test_zones_are_filled_and_emptied_up_to_the_enumerated_optimum(cutoff):
    # Only a turbine on one of the two northern places adds to the objective, and the start is in the south.
    places = [[500, 500], [1500, 500], [500, 1500], [1500, 1500]]
    north = wo.metric(lambda farm: float(np.sum(farm.layout.y - 1000)))
    task = problem(n_turbines=(1, 4), positions=places, start=wo.Layout([500], [500]), maximize=north + wo.aep / 1e6)
    result = wo.solve(task, zones(cutoff=cutoff, side=1000), generations=3, seed=1)
    assert sorted(zip(result.layout.x, result.layout.y, strict=True)) == [(500, 1500), (1500, 1500)]


def test_fixed_turbines_one_type_and_a_constraint_hold_with_pymoos_ga():
    task = problem(
        turbines=[plain_turbine(), plain_turbine("tall", hub_height=120)],
        n_turbines=(2, 12),
        fixed=wo.Layout([505], [505], ["plain"]),
        start=wo.Layout([505, 905], [505, 905], ["plain", "tall"]),
        one_type=True,
        subject_to=wo.capacity_mw <= 18,
    )
    result = wo.solve(task, zones(GA(6)), generations=3, seed=1)
    assert task.violations(result.layout) == []
    assert len(result.layout) == 6  # of 3 MW each


def test_a_run_that_is_interrupted_within_a_pass_resumes_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    task, calls, stop = problem(n_turbines=(3, 9), start=QUARTERS), [], []

    def interrupt(_):
        calls.append(None)
        if len(calls) in stop:
            raise KeyboardInterrupt

    def run(**options):
        calls.clear()
        return wo.solve(task, zones(wo.BGA(6, callback=interrupt)), generations=3, seed=1, **options)

    whole = run()
    stop.append(12)  # in the second zone of the second pass
    assert run(out=tmp_path).stop_reason == "interrupted"
    resumed = run(out=tmp_path, resume=True)
    assert np.array_equal([resumed.layout.x, resumed.layout.y], [whole.layout.x, whole.layout.y])
    assert resumed.incremental_evaluations == whole.incremental_evaluations


def test_every_layout_of_a_zone_counts_toward_a_limit_in_evaluations(monkeypatch):
    scored, evaluate = [], Zone._evaluate

    def counting(zone, X, *arguments, **options):
        scored.append(len(X))
        evaluate(zone, X, *arguments, **options)

    monkeypatch.setattr(Zone, "_evaluate", counting)
    result = wo.solve(problem(n_turbines=5, start=QUARTERS), zones(), evaluations=150, seed=1)
    assert result.stop_reason == "evaluations"
    assert result.incremental_evaluations >= sum(scored) > 0


def test_subpopulations_are_part_of_a_fingerprint_only_if_they_are_asked_for():
    def keys(**options):
        return set(algorithm_identity("islands", wo.Islands(wo.ZoneSearch(wo.BGA(), **options)), problem()))

    assert keys(subpopulations=True) - keys() == {"algorithm.algorithm.subpopulations"}


def test_subpopulations_need_a_genetic_algorithm():
    assert isinstance(wo.ZoneSearch(subpopulations=True).algorithm, wo.BGA)
    with pytest.raises(wo.InputError, match=r"need a genetic algorithm.* not Annealer"):
        zones(wo.Annealer())
    with pytest.raises(wo.InputError, match="True or False, not 4"):
        wo.ZoneSearch(subpopulations=4)
