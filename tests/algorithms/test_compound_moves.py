"""Under a budget, the search finds the best mix of types. The wakes can be avoided, so enumeration knows it."""

from itertools import product

import numpy as np
import pytest
from helpers import box, model, real_turbine, terms

import windopt_pymoo as wo
from windopt_pymoo.algorithms.annealing.compound import margins_at, mix_of, mixes_of_one_type, with_mix

SIZES, COSTS = np.array([1.0, 1.75, 2.3]), np.array([3.0, 5.0, 7.1])
ONE_TURBINE = 8760 * np.interp(8, [6, 8.05], [450, 1150]) / 1000  # MWh of size 1 at 8 m/s


def under(budget):
    types = [
        real_turbine(f"T{i}", size=size, cost=1e6 * cost)
        for i, (size, cost) in enumerate(zip(SIZES, COSTS, strict=True))
    ]
    farm = model(turbines=types, site=wo.Site(box(0, 0, 400, 9000)))
    farm = wo.FarmModel(site=farm.site, wind=farm.wind, turbines=types, wake=farm.wake, economics=terms())
    return wo.LayoutProblem(
        farm, n_turbines=(2, 16), min_spacing=250, cell_size=20, subject_to=wo.capex <= 1e6 * budget
    )


@pytest.mark.parametrize("budget", [24.0, 31.0, 37.2, 44.0])
def test_the_best_mix_is_found(budget):
    mixes = np.array(list(product(range(16), repeat=3)))
    best = (mixes @ SIZES)[mixes @ COSTS <= budget].max() * ONE_TURBINE
    result = wo.solve(under(budget), wo.Annealer(chains=1), generations=12, seed=1)
    assert result.objectives[0] == pytest.approx(best, rel=1e-6)


def test_the_margins_are_each_types_energy_and_cost():
    prepared = under(20).prepared
    slots = prepared.space.nearest(wo.Layout([110] * 4, [510, 2510, 4510, 6510], ["T0", "T0", "T1", "T2"]))
    margins, evaluations = margins_at(prepared, slots, np.random.default_rng(0))
    assert margins.mix.tolist() == [2, 1, 1]
    assert margins.objective == pytest.approx(-SIZES * ONE_TURBINE, rel=1e-6)
    assert margins.costs[:, 0] == pytest.approx(COSTS / 20)
    assert margins.is_binding
    assert evaluations == 1 + 4 * (1 + 3)


def test_each_type_gets_a_mix_of_its_own():
    prepared, generator = under(30.5).prepared, np.random.default_rng(0)
    slots = prepared.space.nearest(wo.Layout([110] * 4, [510, 2510, 4510, 6510], ["T0", "T0", "T1", "T2"]))
    mixes = mixes_of_one_type(prepared.space, margins_at(prepared, slots, generator)[0], generator)
    assert sorted(int((mix * COSTS).argmax()) for mix in mixes) == [0, 1, 2]
    assert all(mix @ COSTS <= 30.5 for mix in mixes)


@pytest.mark.parametrize("mix", [[0, 3, 0], [2, 1, 1], [5, 1, 3]])
def test_a_layout_is_given_a_mix(mix):
    given = under(100)
    space = given.prepared.space
    slots = space.nearest(wo.Layout([110] * 4, [510, 2510, 4510, 6510], ["T0", "T0", "T1", "T2"]))
    changed = with_mix(space, slots, np.array(mix), np.random.default_rng(0))
    assert mix_of(space, changed)[0].tolist() == mix
    assert (given.prepared.evaluate(changed)[1] <= 0).all()


@pytest.mark.parametrize("generation", [13, 42], ids=["compound moves", "recombination"])
def test_a_run_resumes_exactly(generation, tmp_path, monkeypatch, no_report):
    def crash(_, row):
        if row["generation"] == generation:
            raise ConnectionError

    def search(**options):
        return wo.solve(under(24), wo.Annealer(chains=2), generations=45, seed=1, **options)

    monkeypatch.setattr("windopt_pymoo.runner.checkpoint.INTERVAL", 0)
    with pytest.raises(ConnectionError):
        search(out=tmp_path, progress=crash)
    resumed, unbroken = (each.history.drop(columns="seconds") for each in (search(out=tmp_path, resume=True), search()))
    assert resumed.equals(unbroken)
    assert unbroken["population"].max() > 20  # three rounds of compound moves
    assert unbroken["population"].iloc[-1] == 1  # the local search
