"""Problems in which the whole farm has one type and hub height."""

import itertools

import numpy as np
import pytest
from helpers import plain_turbine, problem, real_turbine

import windopt_pymoo as wo

PLACES = [[200, 200], [900, 300], [1700, 250], [600, 1500], [1500, 1400]]
ALGORITHMS = {
    "anneal": wo.Annealer(chains=1),
    "bga": wo.BGA(10),
    "cro-sl": wo.CROSL(10),
    "pso": wo.PSO(6),
    "random": wo.RandomSearch(6),
    "zones": wo.ZoneSearch(wo.Annealer(chains=1), cutoff=1500, zone_generations=2),
}


def types():
    return [real_turbine("small", hub_height=80, hub_heights=[80, 100]), real_turbine("large", diameter=120, size=1.5)]


def test_the_annealer_finds_the_best_uniform_farm():
    """A mixed farm would come nearer to the limit on the capacity."""
    small, large = types()
    limit = (small.rated_power_kw + 2 * large.rated_power_kw) / 1000
    task = problem(turbines=types(), n_turbines=(2, 4), positions=PLACES, subject_to=wo.capacity_mw <= limit)
    farms = [
        wo.Layout(*np.transpose(places), type=[name] * count, hub_height=[height] * count)
        for count in (2, 3, 4)
        for places in itertools.combinations(PLACES, count)
        for name, height in (("small", 80), ("small", 100), ("large", 90))
    ]
    best = max(wo.aep.evaluate(task.model, farm) for farm in farms if not task.violations(farm))
    result = wo.solve(task.replace(one_type=True), wo.Annealer(chains=1), generations=3, evaluations=600, seed=1)
    assert result.objectives[0] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_evaluates_only_uniform_farms(name):
    fixed = wo.Layout([1000], [1000], type=["small"])
    task = problem(turbines=types(), n_turbines=(4, 7), min_spacing_diameters=3, one_type=True, fixed=fixed)
    mixed = []

    def check(algorithm):
        layouts = map(task.decode, algorithm.pop.get("X"))
        mixed.extend(len(set(zip(each.type[1:], each.hub_height[1:], strict=True))) > 1 for each in layouts)

    algorithm = ALGORITHMS[name]
    algorithm.callback = check
    result = wo.solve(task, algorithm, generations=4, evaluations=5000, seed=1)
    assert mixed
    assert not any(mixed)
    assert task.violations(result.layout) == []
    assert result.layout.type[:2] == ("small", "large")


@pytest.mark.parametrize(("names", "heights"), [(["a", "b"], [90, 90]), (["a", "a"], [90, 110])])
def test_a_mixed_farm_is_a_violation(names, heights):
    turbines = [plain_turbine("a", hub_heights=[90, 110]), plain_turbine("b")]
    task = problem(turbines=turbines, n_turbines=2, one_type=True)
    layout = wo.Layout([105, 905], [105, 905], type=names, hub_height=heights)
    assert task.violations(layout) == ["turbines 1 and 2 differ in type or hub height: one_type is set"]
    assert task.evaluate(task.encode(layout))[1].tolist() == [0, 0, 1, 0]
    assert task.replace(one_type=None).violations(layout) == []


def test_the_modes_of_a_type_may_be_mixed():
    turbines = [real_turbine("a"), real_turbine("b", size=0.5), real_turbine("quiet a", size=0.8, mode_of="a")]

    @wo.turbine_sum
    def loud(t):
        return 1.0 * (t.type == 0)

    task = problem(turbines=turbines, n_turbines=4, one_type=True, subject_to=loud <= 2.5)
    result = wo.solve(task, wo.Annealer(chains=1), generations=5, seed=1)
    assert sorted(result.layout.type) == ["a", "a", "quiet a", "quiet a"]
