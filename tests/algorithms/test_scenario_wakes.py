"""The annealer's surrogate follows each scenario's own wake."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SQUARE, plain_turbine, rose, wake

import windopt_pymoo as wo
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.incremental.scenario_layers import representatives
from windopt_pymoo.report.html.assumptions import _wakes

SHORT, LONG = wake("jensen", k=0.15), wake("jensen", k=0.02)
WESTERLY = wo.WindTable([240, 270, 300], 8, [0.3, 0.5, 0.2], turbulence_intensity=0.1)


def farm(*scenarios, own=SHORT, wind=WESTERLY):
    site = wo.Site(wo.Polygons(SQUARE))
    return wo.FarmModel(site=site, wind=wind, turbines=[plain_turbine()], wake=own, scenarios=scenarios)


def two_wakes(chance_of_long, other=SHORT, **options):
    return farm(
        wo.Scenario("other", 1 - chance_of_long, wake=other), wo.Scenario("long", chance_of_long, wake=LONG), **options
    )


def best(model, goal, algorithm=None):
    task = wo.LayoutProblem(model, n_turbines=24, min_spacing=250, maximize=goal)
    return wo.solve(task, algorithm or wo.Annealer(chains=1), generations=4, seed=1)


def believed_and_exact(model, goal, **options):
    """The change in the objective, and in each constraint's excess, over a walk from a crowded layout."""
    task, rng = (
        wo.LayoutProblem(model, n_turbines=16, min_spacing=200, maximize=goal, **options),
        np.random.default_rng(0),
    )
    crowded = wo.Layout(*np.mgrid[500:1300:230, 500:1300:230].reshape(2, -1))
    chain = IncrementalChain(IncrementalModel(task.prepared), task.prepared.space.nearest(crowded), rng)
    believed, exact = [], []
    for moves in (0, 500):
        slots, outcome, _ = chain.run(EpochSettings(moves, 1e-9, 1e-9, 100.0, 0.3, 0.0, 0.0), fine=True)
        F, G = task.evaluate(task.prepared.encoding.rows(slots)[0])
        believed.append([outcome[0], *outcome[2:]])
        exact.append([F[0], *G[4:]])
    return np.diff(believed, axis=0)[0], np.diff(exact, axis=0)[0]


@pytest.mark.parametrize(
    "goal",
    [
        wo.aep,
        wo.maximin(wo.aep),
        wo.maximax(wo.aep),
        wo.cvar(wo.aep, 0.5),
        wo.hurwicz(wo.aep, 0.4),
        wo.aep - wo.std(wo.aep),
        -wo.savage(wo.aep, best=[1e5, 1.5e5]),
    ],
    ids=str,
)
def test_the_surrogate_weighs_the_wakes_as_the_criterion_does(goal):
    believed, exact = believed_and_exact(two_wakes(0.2, wind=rose()), goal)
    assert believed == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    "other",
    [
        {"wake": wake("jensen", k=0.02, superposition="geometric")},
        {"wake": wake("bastankhah")},
        {"turbines": [plain_turbine(ct=0.3)]},
        {"wind": replace(WESTERLY, turbulence_intensity=0.2), "wake": SHORT},
    ],
    ids=["superposition", "formula", "thrust", "wind"],
)
def test_each_scenario_has_its_own_physics(other):
    model = farm(wo.Scenario("likely", 0.6), wo.Scenario("other", 0.4, **other), own=LONG, wind=rose())
    believed, exact = believed_and_exact(model, wo.aep)
    assert believed == pytest.approx(exact, rel=0.02)


def test_a_constraint_follows_other_wakes_than_the_objective():
    limit = wo.maximin(wo.aep) >= 1000
    believed, exact = believed_and_exact(two_wakes(0.2, wind=rose()), wo.maximax(wo.aep), subject_to=limit)
    assert believed == pytest.approx(exact, rel=0.02)


def test_many_wakes_share_a_few_layers():
    model = farm(*(wo.Scenario(f"k = {k}", wake=wake("jensen", k=k)) for k in np.linspace(0.15, 0.03, 13)), wind=rose())
    believed, exact = believed_and_exact(model, wo.aep)
    assert believed == pytest.approx(exact, rel=0.05)


def test_similar_wakes_are_merged_and_a_light_one_joins_the_nearest():
    weight = np.array([0.2, 0.1, 0.2, 0.2, 0.299, 0.001])
    wake_loss = np.array([0.05, 0.051, 0.1, 0.15, 0.2, 0.16])
    assert representatives(weight, wake_loss).tolist() == [0, 0, 2, 3, 4, 3]


@pytest.mark.parametrize("zones", [False, True])
def test_the_worst_case_does_not_depend_on_which_wake_is_likelier(zones):
    def search():
        return wo.ZoneSearch(wo.Annealer(chains=1), cutoff=1500, zone_generations=2) if zones else None

    unlikely, likely = (best(two_wakes(chance), wo.maximin(wo.aep), search()) for chance in (0.2, 0.8))
    assert unlikely.objectives == pytest.approx(likely.objectives, rel=0.002)


def test_a_wake_that_no_scenario_uses_has_no_effect():
    models = [two_wakes(0.5, own=own) for own in (SHORT, wake("bastankhah", superposition="linear"))]
    first, second = (best(model, wo.aep) for model in models)
    assert first.objectives == second.objectives
    speeds = [model.flow(first.layout, 2100, [500, 1000], direction=270, speed=8).tolist() for model in models]
    assert speeds[0] == speeds[1]
    assert _wakes(models[1]) == (
        "By scenario: Jensen, k 0.15, with squared superposition; Jensen, k 0.02, with squared superposition"
    )
