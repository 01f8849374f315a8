"""Fixed turbines count in every figure and never move, whatever the algorithm and the encoding."""

import json
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from helpers import box, collector, costed, model, notes_of, plain_turbine, problem, real_turbine, windopt, write_study
from matplotlib.figure import Figure

import windopt_pymoo as wo
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.runner import checkpoint

BUILT = wo.Layout([703.3, 1312.7], [996.1, 1104.9], hub_height=[90, 77.5], id=["A1", "T02"])
PLACES = [[x, y] for x in (200, 450, 1000, 1800) for y in (300, 1000, 1700)]
KINDS = [wo.LayoutProblem, wo.BinaryLayoutProblem]
RENT = 7650  # MWh a turbine, which is less than some places yield and more than others do


def turbines(layout):
    return list(zip(layout.x.tolist(), layout.y.tolist(), layout.hub_height.tolist(), strict=True))


def beside_built(places):
    x, y = np.reshape(places, (-1, 2)).T
    return wo.Layout([*BUILT.x, *x], [*BUILT.y, *y], hub_height=[*BUILT.hub_height, *[90] * len(x)])


def small(**options):
    return problem(**{"n_turbines": (2, 6), "positions": PLACES, "fixed": BUILT, **options})


@cache
def best_aep_by_count():
    """The highest AEP of all layouts that keep 300 m, for each number of turbines."""
    farm, best = small().model, {}
    for added in range(5):
        for places in combinations(PLACES, added):
            layout = beside_built(places)
            if all(np.hypot(a[0] - b[0], a[1] - b[1]) >= 300 for a, b in combinations(turbines(layout), 2)):
                best[len(layout)] = max(best.get(len(layout), 0), farm.energy(layout).aep_mwh)
    return best


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "algorithm", [None, wo.BGA(pop_size=20), wo.CROSL(reef_size=20)], ids=["default", "bga", "cro"]
)
def test_a_search_finds_the_optimum_of_the_enumeration(kind, algorithm):
    net = {count: aep - RENT * count for count, aep in best_aep_by_count().items()}
    assert 2 < max(net, key=net.get) < 6
    result = wo.solve(small(kind=kind, maximize=wo.aep - RENT * wo.n_turbines), algorithm, generations=12, seed=1)
    assert result.objectives == pytest.approx([max(net.values())], abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_nsga2_finds_the_front_of_the_enumeration(kind):
    task = small(kind=kind, maximize=wo.aep, minimize=wo.n_turbines)
    result = wo.solve(task, "nsga2", generations=5, seed=1, seed_front=False)
    assert {count: aep for _, (aep, count) in result.front} == pytest.approx(best_aep_by_count())
    assert all(turbines(layout)[:2] == turbines(BUILT) for layout, _ in result.front)


ALGORITHMS = {
    "anneal": wo.Annealer(chains=1),
    "castro": wo.BGA(pop_size=20, crossover=wo.CastroCrossover(), sampling=wo.GridSampling()),
    "union": wo.BGA(pop_size=10, crossover=wo.UnionCrossover(count="problem")),
    "cro-sl": wo.CROSL(reef_size=20),
    "pso": wo.PSO(pop_size=10),
    "random": "random",
    "zones": wo.ZoneSearch(wo.Annealer(chains=1), cutoff=700, zone_generations=2),
    "islands": wo.Islands(wo.BGA(pop_size=6), islands=2, exchange_every=2, workers=1),
}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_extends_the_farm(name):
    task = problem(n_turbines=(2, 5), fixed=BUILT, start=BUILT)
    result = wo.solve(task, ALGORITHMS[name], generations=3, seed=1)
    assert turbines(result.layout)[:2] == turbines(BUILT)
    assert result.layout.id == ("A1", "T02", "T01", "T03", "T04")
    assert result.objectives == pytest.approx([task.model.energy(result.layout).aep_mwh])
    assert task.violations(result.layout) == []


@pytest.mark.parametrize("name", sorted(ALGORITHMS.keys() - {"zones"}))
def test_nothing_is_built_if_no_turbine_pays(name):
    task = problem(n_turbines=(2, 5), fixed=BUILT, maximize=wo.aep - 1e5 * wo.n_turbines)
    result = wo.solve(task, ALGORITHMS[name], generations=5, seed=1)
    assert turbines(result.layout) == turbines(BUILT)


def test_the_incremental_moves_count_the_fixed_turbines():
    built = wo.Layout([300.5, 1000.5, 1700.5], [1000.5, 1000.5, 1000.5])
    task = wo.LayoutProblem(costed(), n_turbines=9, min_spacing=300, maximize=wo.npv, fixed=built)
    space, generator = task.prepared.space, np.random.default_rng(0)
    chain = IncrementalChain(IncrementalModel(task.prepared), space.random(1, generator), generator)
    before = task.prepared.evaluate(chain.slots)[0][0, 0]
    slots, outcome, _ = chain.run(EpochSettings(3000, 1e4, 1e2, 100.0, 0.25, 0.0, 0.0), fine=True)
    layout = task.decode(task.prepared.encoding.rows(slots))
    assert task.violations(layout) == []
    exact = task.prepared.evaluate(slots)[0][0, 0]
    assert exact < before
    assert outcome[0] - before == pytest.approx(exact - before, rel=0.1)


def test_the_annealer_avoids_the_wakes_of_fixed_turbines():
    """The wind is from the west, and only the strip's northern edge is clear of the wakes of the row."""
    built = wo.Layout([10.5, 10.5], [0.5, 300.5])
    farm = model(site=wo.Site(box(0, 0, 3000, 480)))
    result = wo.solve(wo.LayoutProblem(farm, n_turbines=4, min_spacing=290, fixed=built), generations=8, seed=1)
    assert result.incremental_evaluations > result.evaluations
    assert result.objectives == pytest.approx([4 * 800 * 8.76])


def test_roads_cables_and_own_sums_include_the_fixed_turbines():
    east = wo.turbine_sum(lambda t: t.x)
    farm = costed(cables=collector())
    task = wo.LayoutProblem(farm, n_turbines=3, positions=[[1000, 1700]], fixed=BUILT, minimize=[east, wo.road_length])
    F = task.evaluate([[0]], return_values_of=["F"])[0]
    roads = 300 + np.hypot(312.7, 595.1) + np.hypot(609.4, 108.8)  # from the northern edge, by the new turbine
    assert pytest.approx([703.3 + 1312.7 + 1000, roads]) == F


def test_a_larger_type_keeps_its_own_spacing_from_a_small_fixed_turbine():
    types = [real_turbine("old", diameter=50), real_turbine("new", diameter=150, size=2)]
    spacing = {"min_spacing": None, "min_spacing_diameters": 4}
    task = problem(turbines=types, n_turbines=3, fixed=wo.Layout([1000], [1000], "old"), **spacing)
    X = wo.RandomSampling().do(task, 200, random_state=np.random.default_rng(0)).get("X")
    nearest = {"old": np.inf, "new": np.inf}
    for layout in map(task.decode, X):
        for name, x, y in zip(layout.type[1:], layout.x[1:], layout.y[1:], strict=True):
            nearest[name] = min(nearest[name], np.hypot(x - 1000, y - 1000))
    assert 200 <= nearest["old"] < 300
    assert 600 <= nearest["new"] < 700


def test_fixed_turbines_need_not_obey_the_rules():
    types = [real_turbine("old", diameter=50), real_turbine("new", hub_heights=[90, 110])]
    built = wo.Layout([-50, 60], [500, 500], ["old", "new"], [90, 95], id=["A", "B"])
    options = {"n_turbines": 4, "min_spacing_diameters": 4, "fixed": built}
    task, notes = notes_of(lambda: problem(turbines=types, **options))
    assert notes.endswith("as they stand, although turbine A is 50 m outside the boundary (and 2 more)")
    result = wo.solve(task, wo.BGA(pop_size=6), generations=2, seed=1)
    assert turbines(result.layout)[:2] == turbines(built)
    assert task.violations(result.layout) == []


def test_a_layout_must_have_the_fixed_turbines_as_they_are():
    task = problem(n_turbines=(2, 4), fixed=BUILT)
    assert task.violations(wo.Layout([703.3, 1312], [996.1, 1104.9], hub_height=80)) == [
        "the fixed turbine 'T02' at (1312.7, 1104.9) is missing or has moved",
        "turbine 1 is 'plain' with a hub at 80 m, but it is fixed as 'plain' with a hub at 90 m",
    ]
    assert task.violations(beside_built([703.3, 896.1])) == ["turbines 1 and 3 are 100 m apart: min_spacing is 300 m"]


def test_a_start_may_hold_the_fixed_turbines_or_leave_them_out():
    task, whole = problem(n_turbines=3, fixed=BUILT), beside_built([105, 205])
    for start in (wo.Layout([105], [205]), wo.Layout(whole.x[::-1] + 0.004 * np.arange(3), whole.y[::-1])):
        assert turbines(task.with_start(start).start) == turbines(whole)
        assert turbines(task.decode(task.encode(start))) == turbines(whole)
    other, notes = notes_of(lambda: task.with_start(wo.Layout([105, 703.3], [205, 996.1], None, [90, 60], ["N", "A1"])))
    assert (turbines(other.start), other.start.id) == (turbines(whole), ("A1", "T02", "N"))
    assert "has 1 of the 2 fixed turbines" in notes
    assert "turbine A1 is 'plain' with a hub at 60 m" in notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_turbines": 2}, "at most 2 turbines, and 2 are fixed"),
        ({"fixed": [[0, 0]]}, "fixed must be a Layout"),
        ({"fixed": wo.Layout([5, 5], [5, 5], id=["A", "B"])}, "turbines A and B stand at one place"),
        ({"fixed": wo.Layout([5], [5], "other")}, "fixed: .* unknown type 'other'"),
        ({"positions": [[700, 900]], "n_turbines": 3}, "the fixed turbines leave no room"),
        ({"positions": [[700, 900], [0, 0]], "n_turbines": 4}, "2 turbines besides the 2 fixed cannot fit"),
        ({"start": wo.Layout([5], [5], id=["A1"])}, "'A1' has the ID of a fixed turbine, but stands elsewhere"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(wo.InputError, match=message):
        problem(**{"fixed": BUILT, **options})


@pytest.mark.filterwarnings("ignore:the search found nothing better")
def test_a_resumed_run_repeats_exactly_and_needs_the_same_fixed_turbines(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(wo.Result, "_write", lambda *arguments: None)  # the report is slow

    def run(fixed=BUILT, **options):
        task = problem(n_turbines=(2, 6), fixed=fixed)
        return wo.solve(task, wo.Annealer(chains=2), generations=6, seed=7, **options)

    def fail(_, row):
        if row["generation"] == 4:
            raise RuntimeError

    with pytest.raises(RuntimeError):
        run(out=tmp_path, progress=fail)
    with pytest.raises(wo.InputError, match=r"problem\.fixed\.x"):
        run(wo.Layout(BUILT.x + 1, BUILT.y, hub_height=BUILT.hub_height), out=tmp_path, resume=True)
    whole, resumed = run(), run(out=tmp_path, resume=True)
    assert turbines(resumed.layout) == turbines(whole.layout)
    assert resumed.history["aep"].tolist() == whole.history["aep"].tolist()


def test_the_reference_grid_has_the_fixed_turbines():
    task = small(n_turbines=3, positions=[[1800, 1000]])
    checks = wo.solve(task, "random", generations=1, seed=1).checks
    assert checks["reference_aep_mwh"] == pytest.approx(task.model.energy(beside_built([1800, 1000])).aep_mwh)


def test_a_farm_keeps_away_from_the_fixed_turbines_of_another_from_its_first_turn():
    farm = model(turbines=[plain_turbine()])
    west = wo.LayoutProblem(farm, n_turbines=1, positions=[[0, 0], [-900, 100]], maximize=wo.turbine_sum(lambda t: t.x))
    east = wo.LayoutProblem(farm, n_turbines=2, positions=[[900, 900]], fixed=wo.Layout([100], [0]))
    results, _ = notes_of(lambda: wo.solve_together({"W": west, "E": east}, "random", generations=1, seed=1, rounds=1))
    assert (results["W"].layout.x.tolist(), results["E"].layout.x.tolist()) == ([-900], [100, 900])


def test_the_map_marks_the_fixed_turbines():
    ax = wo.plot_layout(model(), beside_built([5, 5]), Figure().subplots(), fixed=BUILT)
    (marks,) = (each for each in ax.collections if each.get_label() == "Fixed")
    assert marks.get_offsets().tolist() == [[703.3, 996.1], [1312.7, 1104.9]]


@pytest.mark.parametrize("fixed", ["built.csv", "{file: built.csv}", "[[1500.25, 300]]"])
def test_a_study_evaluates_its_layout_with_the_fixed_turbines(tmp_path, fixed):
    study = write_study(tmp_path, ("n_turbines: 2", f"fixed: {fixed}"), built="x,y\n1500.25,300\n")
    own = json.loads(windopt("evaluate", study, "--json").stdout)
    assert [(each["x"], each["fixed"]) for each in own["turbines"]] == [(1500.25, True), (500, False), (1000, False)]
    assert own["violations"] == []
    other = json.loads(windopt("evaluate", study, "--layout", tmp_path / "layout.csv", "--json").stdout)
    assert other["violations"] == ["the fixed turbine at (1500.25, 300) is missing or has moved"]


def test_the_files_of_a_search_have_the_fixed_turbines(tmp_path):
    study = write_study(tmp_path, ("n_turbines: 2", "fixed: built.csv"), built="id,x,y\nOld,1500.123456,300\n")
    assert windopt("optimize", study, "--out", tmp_path / "out", "--generations", 3, "--seed", 1).exit_code == 0
    saved = wo.load_result(tmp_path / "out")
    assert (saved.layout.id[0], saved.layout.x[0]) == ("Old", 1500.123456)
    assert [each["fixed"] for each in saved.turbines] == [True, False, False]
    assert "1 fixed" in (tmp_path / "out" / "report.html").read_text()
