"""What a user changes in place, assigns, uses up or names twice reaches nothing else."""

import copy
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import box, collector, costed, notes_of, problem, thin_airfoil, wake

import windopt_pymoo as wo

ROW = wo.Layout([205, 805, 1405], [1005, 1005, 1305])


def objectives(task, layout):
    return task.objective_values(task.evaluate(task.encode(layout))[0]).tolist()


def test_a_metric_that_changes_its_energy_in_place_changes_no_other():
    @wo.metric
    def spoiler(farm):
        for values in vars(farm.energy).values():
            values *= 0
        return farm.energy.aep_mwh

    task = problem(n_turbines=3, maximize=[spoiler, wo.aep, wo.gross_aep])
    energy = problem().model.energy(ROW)
    assert objectives(task, ROW) == pytest.approx([energy.aep_mwh, energy.aep_mwh, energy.gross_aep_mwh])


def test_the_networks_of_an_appraisal_are_not_those_that_the_model_remembers():
    model = costed(cables=collector())

    def arrays():
        found = model.appraise(ROW)
        return [found.cables.substations, *(link.path for link in (*found.roads.links, *found.cables.links))]

    expected = [each.tolist() for each in arrays()]
    for each in arrays():
        each += 1
    assert [each.tolist() for each in arrays()] == expected


def extent(axis):
    return wo.metric(lambda farm: np.ptp(getattr(farm.layout, axis)))


def test_metrics_of_one_name_get_a_column_each():
    def generation(farm):
        return 7.5

    def layout(farm):
        return 2.5

    goals = [extent("x"), extent("y"), wo.metric(generation), wo.metric(layout), wo.capacity_mw, wo.capacity_mw]
    task = problem(n_turbines=3, minimize=goals[:4], maximize=goals[4:])
    names = ["capacity_mw", "capacity_mw (2)", "<lambda>", "<lambda> (2)", "generation (2)", "layout (2)"]
    assert task.objective_names == names
    row = wo.sensitivity(task, "speed_factor", [1.0], ROW).iloc[0]
    assert row.to_dict() == dict(zip(names, [9, 9, 1200, 300, 7.5, 2.5], strict=True))
    history = wo.solve(task, "nsga2", generations=2, seed=1, seed_front=False).history
    assert (history["generation"].tolist(), history["generation (2)"].tolist()) == ([1, 2], [7.5, 7.5])
    assert set(names) <= set(history)


def test_text_keeps_the_metric_that_it_named_when_the_problem_was_made():
    def declare(value):
        def rent(farm):
            return value

        wo.metric(rent)

    declare(1.0)
    task = problem(n_turbines=3, minimize="rent")
    declare(2.0)
    assert wo.sensitivity(task, "speed_factor", [1.0], ROW)["rent"].tolist() == [1.0]


def scaled_width(farm, scale):
    return scale * np.ptp(farm.layout.x)


class Width:
    def __call__(self, farm):
        return np.ptp(farm.layout.x)


def test_a_partial_and_a_callable_object_are_metrics_too():
    made = pickle.loads(pickle.dumps([wo.metric(partial(scaled_width, scale=2)), wo.metric(Width())]))
    assert {str(each): each.evaluate(problem().model, ROW) for each in made} == {"scaled_width": 2400, "Width": 1200}


def test_a_problem_that_is_made_again_has_the_arguments_that_it_was_given():
    count, places, goals = [2, 3], ROW.x[:, None].repeat(2, axis=1), [wo.aep]
    task = problem(n_turbines=count, positions=places, maximize=goals, subject_to=iter([wo.capacity_mw <= 6]))
    count[:], places[:], goals[:] = [1, 1], 0, [wo.gross_aep]
    table = wo.sensitivity(task, "wake.k", [0.05], optimize=True, algorithm="random", generations=1)
    assert (list(table), table["n_turbines"].item()) == (["aep", "n_turbines", "layout"], 2)
    assert set(table["layout"].item().x) <= set(ROW.x)


def test_the_factors_of_a_comparison_may_be_iterators():
    settings = {"wake.k": (k for k in (0.04, 0.06)), "problem.subject_to": {"small": iter([wo.capacity_mw <= 9])}}
    found = wo.compare(problem(n_turbines=(2, 6)), iter(["random"]), settings=settings, generations=1, workers=1)
    assert found.table[["wake.k", "n_turbines"]].to_numpy().tolist() == [[0.04, 3], [0.06, 3]]


@pytest.mark.parametrize("change", [{"wake": wake("jensen", k=0.1)}, {"site": wo.Site(box(5000, 0, 6500, 900))}])
def test_an_assigned_model_is_followed_by_the_whole_problem(change):
    task = problem(n_turbines=3)
    task.callback, twin = len, copy.copy(task)
    task.model = replace(task.model, **change)
    assert task.callback is len
    assert twin.model is not task.model
    task.callback = None
    fresh = wo.LayoutProblem(task.model, n_turbines=3, min_spacing=300, cell_size=10)
    found, expected = (wo.solve(each, generations=2, seed=1) for each in (pickle.loads(pickle.dumps(task)), fresh))
    assert (found.layout.x.tolist(), found.objectives) == (expected.layout.x.tolist(), expected.objectives)


def test_an_assignment_that_cannot_be_followed_fails_and_changes_nothing():
    task = problem(n_turbines=3)
    before = dict(vars(task))
    tiny = replace(task.model, site=wo.Site(box(0, 0, 50, 50)))
    for name, value in {"model": tiny, "start": [1, 2], "n_turbines": 5, "min_spacing": 9, "subject_to": []}.items():
        with pytest.raises(wo.InputError):
            setattr(task, name, value)
    assert all(value is before[name] for name, value in vars(task).items())
    task.n_turbines, task.start = 3, ROW
    assert task.start is ROW


def test_the_other_problems_refuse_new_arguments_too():
    blade = wo.BladeProblem([thin_airfoil(naca="2412")], tip_radius=20, tsr=7, elements=6, segments=2)
    with pytest.raises(wo.InputError, match="Make a new problem"):
        blade.tsr = 8
    with pytest.raises(wo.InputError, match="Make a new problem"):
        wo.CableProblem(costed(cables=collector()), ROW).layout = ROW


def test_a_subclass_may_use_the_names_of_arguments_for_itself():
    class Houses(wo.LayoutProblem):
        def __init__(self, model, **options):
            self.model = model
            super().__init__(model, **options)
            self.positions = [[0, 0]]

    task = problem(kind=Houses, n_turbines=3)
    task.positions = [[5, 5]]
    assert notes_of(lambda: task.violations(ROW)) == ([], "")
