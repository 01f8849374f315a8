"""Searches for money: count, type and height, the couplings, and fronts."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from helpers import SQUARE, box, collector, costed, model, plain_turbine, problem, real_turbine, rose, terms
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.population import Population
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist, pdist

import windopt_pymoo as wo
from windopt_pymoo.algorithms.front import Archive
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.runner.final_design import design_of

SHEARED = replace(rose(), reference_height=80, shear_exponent=0.2)
TYPES = [
    real_turbine("big", 120, 90, cost=5.6e6, tower_cost_per_m=2e4, hub_heights=[90, 120]),
    real_turbine("small", 70, 80, 0.5, cost=3.45e6),
]
KINDS = [("big", 90), ("big", 120), ("small", 80)]
PLACES = np.array(list(product([150.0, 450, 750], [1550.0, 1850])))


def small(**goals):
    farm = costed(wind=SHEARED, turbines=TYPES)
    return wo.LayoutProblem(farm, n_turbines=(1, 5), min_spacing_diameters=3, positions=PLACES, **goals)


@cache
def enumerated():
    """Energy, capex, NPV and a description of every feasible layout of `small`, with the money worked out here."""
    layouts, costs, sizes = [], [], []
    for count in range(1, 6):
        for chosen, kinds in product(combinations(PLACES, count), product(KINDS, repeat=count)):
            xy, (names, heights) = np.array(chosen), zip(*kinds, strict=True)
            needed = np.array([360 if name == "big" else 210 for name in names])
            if (cdist(xy, xy) + 1e3 * np.eye(count) >= np.maximum.outer(needed, needed)).all():
                graph = np.block([[cdist(xy, xy), 2000 - xy[:, 1:]], [np.zeros(count + 1)]])
                machines = sum(5.6e6 + 2e4 * height if name == "big" else 3.45e6 for name, height in kinds)
                layouts.append(wo.Layout(*xy.T, names, heights))
                costs.append(machines + 200 * minimum_spanning_tree(graph).sum())
                sizes.append(sum(3 if name == "big" else 1.5 for name in names))
    energy, capex = np.array([each.aep_mwh for each in small().model.energy(layouts)]), np.array(costs)
    return energy, capex, (energy * 50 - 30_000 * np.array(sizes)) * 11.469921218565255 - capex, layouts


@pytest.mark.parametrize("algorithm", [None, "bga", "cro-sl", "pso", "zones", wo.BGA(crossover=wo.CastroCrossover())])
@pytest.mark.parametrize("budget", [np.inf, 12e6])
def test_each_algorithm_finds_the_best_count_types_heights_and_places(algorithm, budget):
    _, capex, npv, layouts = enumerated()
    best = np.where(capex <= budget, npv, -np.inf).argmax()
    task = small(maximize=wo.npv, subject_to=[wo.capex <= budget] if budget < np.inf else [])
    result = wo.solve(task, algorithm, generations=4 if algorithm == "zones" else 30, seed=1)
    assert result.objectives[0] == pytest.approx(npv[best], abs=5)
    assert sorted(result.layout.type) == sorted(layouts[best].type)
    assert len(layouts[best]) > 1


@pytest.mark.parametrize(
    ("algorithm", "seeded"), [("nsga2", False), ("nsga2", True), ("nsga3", True), ("spea2", True), ("smsemoa", True)]
)
def test_the_true_front_is_found(algorithm, seeded):
    energy, capex, *_ = enumerated()
    front, most = [], 0
    for i in np.lexsort([-energy, capex.round(2)]):
        if energy[i] > most * (1 + 1e-6):
            front, most = [[energy[i], capex[i]], *front], energy[i]
    result = wo.solve(small(maximize=wo.aep, minimize=wo.capex), algorithm, generations=40, seed=1, seed_front=seeded)
    found = np.array([design.objectives for design in result.front])
    assert len(front) > 15
    for points, others in ((front, found), (found, front)):
        assert cdist(np.log(points), np.log(others), "chebyshev").min(axis=1).max() < 2e-6
    assert (np.diff(result.history["hypervolume"]) >= -1e-12).all()


def test_the_hypervolume_by_hand():
    archive = Archive()
    archive.add(Population.new(F=np.array([[0.0, 10], [10, 0], [5, 5], [-9, -9]]), G=np.array([[0.0], [0], [0], [1]])))
    assert archive.hypervolume == pytest.approx((11 + 10 + 25) / 121)


def test_seeding_gives_a_front_better_ends():
    task = wo.LayoutProblem(costed(), n_turbines=(4, 16), min_spacing=300, maximize=wo.aep, minimize=wo.capex)
    seeded, plain = (
        np.array([d.objectives for d in wo.solve(task, generations=6, seed=1, seed_front=flag).front])
        for flag in (True, False)
    )
    assert seeded[:, 0].max() > plain[:, 0].max()
    assert seeded[:, 1].min() == pytest.approx(12e6, rel=1e-4)  # four turbines by the road


@pytest.mark.parametrize("make", [lambda: NSGA3(np.linspace([0, 1], [1, 0], 12)), lambda: SPEA2(12), lambda: NSGA2(12)])
def test_pymoos_objects_get_operators_and_repeat_even_when_violations_tie(make):
    task = problem(n_turbines=(2, 12), maximize=wo.aep, minimize=wo.mosetti_cost, subject_to=wo.n_turbines <= 3)
    runs = [wo.solve(task, make(), generations=8, seed=1, seed_front=False).front for _ in range(3)]
    assert len({str([design.objectives for design in front]) for front in runs}) == 1


@pytest.mark.parametrize("kind", ["simple", "mean", "union", "mixed_union", "exchange"])
def test_castros_crossovers(kind):
    task = problem(turbines=TYPES, n_turbines=(1, 12), min_spacing=50)
    a = wo.Layout([105, 505, 905], [105, 505, 905], "big", 120)
    b = wo.Layout([305, 705, 1105, 1505], [1905, 1505, 1305, 1105], "small", 80)
    X = np.repeat([[task.encode(a)], [task.encode(b)]], 20, axis=1)
    children = wo.CastroCrossover(kinds=kind)._do(task, X, random_state=np.random.default_rng(0))
    assert (task.evaluate(children.reshape(40, -1))[1] <= 0).all()
    pairs = [[task.decode(genes) for genes in pair] for pair in children.transpose(1, 0, 2)]

    def both(pair, axis):
        return sorted(np.concatenate([getattr(child, axis) for child in pair]))

    for pair in pairs:
        if kind == "mean":
            assert all(len(child) == 3 and child.x[0] in (205, 405) for child in pair)
        elif kind == "union":
            assert all(sorted(child.x) == both([a, b], "x") for child in pair)
        else:
            assert all(both(pair, axis) == both([a, b], axis) for axis in ("x", "y", "type"))
    places = {point for pair in pairs for child in pair for point in zip(child.x, child.y, strict=True)}
    assert (len(places) == 7) == (kind in ("union", "mixed_union"))


@pytest.mark.parametrize("algorithm", ["anneal", "bga", "cro-sl", "pso", wo.ZoneSearch(cutoff=900, zone_generations=3)])
def test_spacing_follows_the_larger_rotor(algorithm):
    task = problem(turbines=TYPES, n_turbines=(16, 30), min_spacing=None, min_spacing_diameters=4)
    layout = wo.solve(task, algorithm, generations=4, seed=1).layout
    needed = np.array([480 if name == "big" else 280 for name in layout.type])
    assert (
        pdist(np.column_stack([layout.x, layout.y])) >= pdist(needed[:, None], lambda a, b: max(a[0], b[0])) - 1e-6
    ).all()
    assert task.violations(wo.Layout([0, 400], 0, ["small", "big"]))[0].endswith("400 m apart: min_spacing is 480 m")


def test_small_rotors_fill_a_site_that_large_ones_would_not_fit():
    task = problem(turbines=TYPES, n_turbines=50, min_spacing=None, min_spacing_diameters=4)
    assert task.violations(wo.solve(task, "bga", generations=1, seed=1).layout) == []


def test_a_chains_running_npv_stays_exact_with_roads_maps_and_neighbours():
    axis = np.array([0, 1000, 2000])
    farm = costed(
        site=wo.Site(wo.Polygons(SQUARE), depth=wo.Map(axis, axis, 20 + axis / 100 + axis[:, None] / 200)),
        turbines=[plain_turbine(cost=3e6, tower_cost_per_m=900, hub_heights=[80, 100])],
        foundations=[wo.Foundation("pile", linear=9000)],
        installation=wo.Installation(port=[9000, 0], transport_cost_per_day=1e5, mobilisation_cost=4e5),
        neighbours=[wo.Neighbour("West", wo.Layout([-400, -400], [500, 1200]))],
    )
    task, rng = wo.LayoutProblem(farm, n_turbines=(5, 14), maximize=wo.npv), np.random.default_rng(0)
    chain = IncrementalChain(IncrementalModel(task.prepared), task.prepared.space.random(1, rng), rng)
    for temperature in (1e30, 1e3):
        best, (believed, _), _ = chain.run(
            EpochSettings(3000, temperature, temperature, 100.0, 0.3, 0.1, 0.0), fine=True
        )
        assert -believed == pytest.approx(
            wo.npv.evaluate(farm, task.decode(task.prepared.encoding.rows(best)[0])), abs=10_000
        )


@pytest.mark.parametrize(
    "goal", [{"maximize": "irr"}, {"minimize": "payback"}, {"minimize": "discounted_payback"}, {"minimize": "lcoe"}]
)
def test_each_return_is_followed_incrementally_to_a_good_layout(goal):
    farm = costed(economics=terms(fixed_capex=9e6, opex_per_mw=30_000, price_per_mwh=90))
    task = wo.LayoutProblem(farm, n_turbines=(2, 30), min_spacing=300, cell_size=10, **goal)
    annealed, bred = wo.solve(task, generations=20, seed=1), wo.solve(task, "bga", generations=20, seed=1)
    assert annealed.incremental_evaluations
    assert (annealed.objectives[0] > bred.objectives[0]) == ("maximize" in goal)


def wired(coupling, stand_in=0, **options):
    """The substation lies far south, and the road in the north."""
    farm = costed(cables=collector([wo.Substation(1000, -1500)], coupling=coupling, stand_in=stand_in))
    return wo.LayoutProblem(
        farm, **{"n_turbines": 6, "min_spacing": 300, "cell_size": 10, "maximize": wo.npv, **options}
    )


def test_the_four_couplings():
    found = {
        name: wo.solve(wired(name), generations=20, seed=1) for name in ("ignored", "sequential", "late", "in_loop")
    }
    assert found["ignored"].appraisal.cables is None
    assert found["ignored"].layout.x.tolist() == found["sequential"].layout.x.tolist()
    npv = {name: result.objectives[0] for name, result in found.items()}
    assert npv == pytest.approx({name: result.appraisal.npv for name, result in found.items()})
    assert npv["ignored"] > min(npv["late"], npv["in_loop"]) > npv["sequential"]
    assert found["late"].history["generation"].tolist() == list(range(1, 21))

    items = wired("ignored", stand_in=1).model.appraise(wo.Layout([0], [1500])).capex_items
    assert items["cables"] == items["roads"] == 100_000


def test_the_final_design_keeps_a_budget_that_the_search_did_not_see():
    result = wo.solve(wired("sequential", n_turbines=(2, 9), subject_to=wo.capex <= 18.5e6), generations=12, seed=1)
    assert (len(result.layout), result.appraisal.capex <= 18.5e6) == (5, True)
    with pytest.raises(wo.NoFeasibleLayout, match="capex <= 1000000 does not hold"):
        wo.solve(wired("in_loop", subject_to=wo.capex <= 1e6), generations=2, seed=1)


def test_optimising_the_npv_beats_optimising_energy_also_zone_by_zone():
    energy = wo.solve(wired("in_loop", maximize=wo.aep), generations=10, seed=1)
    for search in (None, wo.ZoneSearch(cutoff=1200, zone_generations=5)):
        result = wo.solve(wired("in_loop", start=energy.layout), search, generations=10, seed=1)
        assert result.objectives[0] > energy.appraisal.npv + 50_000


def test_a_front_with_cables_holds_final_values(tmp_path):
    task = wired("late", n_turbines=(2, 5), maximize=wo.aep, minimize=wo.capex)
    result = wo.solve(task, NSGA2(10), generations=4, seed=1)
    result.save(tmp_path)
    for row in (tmp_path / "pareto.csv").read_text().splitlines()[1:4]:
        _, capex, name = row.split(",")
        assert float(capex) == pytest.approx(task.model.appraise(wo.read_layout(tmp_path / name)).capex)
    assert (tmp_path / "pareto.png").stat().st_size
    assert len(result.to_dict()["hypervolume_reference"]) == 2


@pytest.mark.usefixtures("no_report")
def test_a_saved_front_is_plotted_and_goes_when_a_single_objective_replaces_it(tmp_path):
    options = {"n_turbines": (1, 3), "positions": [[0, 0], [0, 900], [0, 1800]], "maximize": wo.aep}
    wo.solve(wo.LayoutProblem(model(), minimize=wo.n_turbines, **options), generations=3, seed=1).save(tmp_path)
    dots = wo.plot_front(wo.load_result(tmp_path)).collections[0].get_offsets()
    assert sorted(dots.tolist()) == [pytest.approx([count, 7008 * count]) for count in (1, 2, 3)]
    wo.solve(wo.LayoutProblem(model(), **options), generations=3, seed=1).save(tmp_path, overwrite=True)
    assert not list(tmp_path.glob("pareto*"))


def test_cables_that_must_stay_inside_the_boundary_leave_the_site_open():
    outside = wo.Polygons(box(-9000, -9000, 9000, 9000).geometry, holes=[SQUARE])
    task = wo.LayoutProblem(
        costed(cables=collector([wo.Substation()], closed=[outside])), n_turbines=4, maximize=wo.npv
    )
    assert task.violations(wo.solve(task, generations=3, seed=1).layout) == []


@pytest.mark.parametrize(
    ("algorithm", "goals"),
    [(None, {"subject_to": wo.discounted_payback <= 20}), ("bga", {"minimize": wo.discounted_payback})],
)
def test_a_search_finds_its_way_to_the_few_layouts_that_pay_back(algorithm, goals):
    farm = costed(economics=terms(price_per_mwh=34.5))  # a free turbine by the road earns 4% more than it costs
    task = wo.LayoutProblem(farm, n_turbines=(4, 25), min_spacing=300, cell_size=10, **goals)
    assert wo.solve(task, algorithm, generations=30, seed=1).appraisal.npv >= 0


def test_ctrl_c_during_the_final_designs_keeps_those_that_are_done(monkeypatch):
    calls = []

    def interrupted(problem, layout):
        calls.append(layout)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return design_of(problem, layout)

    monkeypatch.setattr("windopt_pymoo.runner.final_design.design_of", interrupted)
    task = wired("in_loop", n_turbines=(2, 5), maximize=wo.aep, minimize=wo.capex)
    result = wo.solve(task, NSGA2(20), generations=2, seed=1, seed_front=False)
    assert (result.stop_reason, [len(design.layout) for design in result.front]) == ("interrupted", [5, 2])
    with pytest.raises(wo.InputError, match="cannot see cable_length under the coupling 'sequential'"):
        wired("sequential", subject_to=wo.cable_length <= 5000)
