"""Problems whose turbines stand on a grid or in rows."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import costed, plain_turbine, problem, windopt, write_study

import windopt_pymoo as wo
from windopt_pymoo.runner import checkpoint

KINDS = ("grid", "rows")
SCATTERED = wo.Layout([105, 905, 1755, 335, 1215, 1895, 615, 1505], [115, 245, 95, 965, 805, 1335, 1725, 1885])


def distances_from(pattern, layout, first=0):
    """Return each turbine's distance from the nearest node or row, by enumeration."""
    xy = np.column_stack([layout.x, layout.y])[first:]
    if pattern["kind"] == "grid":
        nodes = np.array(list(itertools.product(range(-15, 16), repeat=2))) @ pattern["vectors"] + pattern["origin"]
    else:
        nodes = np.vstack([np.linspace(*ends, 3000) for ends in pattern["rows"]])
    return np.linalg.norm(xy[:, None] - nodes, axis=-1).min(axis=1)


def two_types():
    return [plain_turbine("low", hub_heights=[90, 110]), plain_turbine("gentle", ct=0.5)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algorithm", [None, wo.BGA(8), wo.CROSL(8), wo.PSO(4), wo.RandomSearch(4)])
def test_every_algorithm_keeps_to_the_pattern(kind, algorithm):
    fixed = wo.Layout([1003], [998], type=["low"])
    task = problem(turbines=two_types(), n_turbines=(6, 10), pattern=kind, fixed=fixed)
    result = wo.solve(task, algorithm, generations=3, evaluations=150, seed=1)
    assert task.violations(result.layout) == []
    assert distances_from(result.pattern, result.layout, first=1).max() <= 10


@pytest.mark.parametrize("kind", KINDS)
def test_operators_make_only_feasible_layouts(kind):
    site = wo.Site(wo.Circle(0, 0, 1200), [wo.Circle(200, 0, 300)])
    task = problem(site, two_types(), n_turbines=(3, 12), pattern=kind, one_type=True)
    operators, generator = task.operators(), np.random.default_rng(0)
    drawn = operators["sampling"].do(task, 10, random_state=generator)
    X = drawn.get("X")
    crossed = operators["crossover"].do(task, drawn.reshape(5, 2), random_state=generator).get("X")
    mutated = operators["mutation"].do(task, drawn, random_state=generator).get("X")
    repaired = operators["repair"]._do(task, generator.uniform(task.xl, task.xu, X.shape), generator)
    everyone = np.vstack([X, crossed, mutated, repaired])
    assert (task.evaluate(everyone)[1] <= 0).all()
    assert not any(task.violations(task.decode(genes)) for genes in everyone)
    assert (mutated != X).any(axis=1).sum() >= 8
    np.testing.assert_array_equal(operators["repair"]._do(task, X, generator), X)


def test_the_search_finds_the_best_grid_of_all():
    site = wo.Site(wo.Polygons([[0, 0], [800, 0], [800, 800], [0, 800]]))
    task = problem(site, n_turbines=4, cell_size=200, min_spacing=400, pattern="grid")
    cells = np.array(list(itertools.product(range(4), repeat=2)))
    steps = np.array([step for step in itertools.product(range(-3, 4), repeat=2) if np.hypot(*step) >= 2])
    indices = np.array([each for each in itertools.product(range(-3, 4), repeat=2) if any(each)])
    layouts = set()
    for basis in map(np.array, itertools.combinations(steps, 2)):
        if np.hypot(*(indices @ basis).T).min() >= 2 and abs(np.linalg.det(basis)) > 0.5:
            for origin in cells:
                nodes = np.vstack([origin, origin + indices @ basis])
                inside = sorted(map(tuple, nodes[((nodes >= 0) & (nodes < 4)).all(axis=1)].tolist()))
                layouts.update(itertools.combinations(inside, 4))
    best = max(wo.aep.evaluate(task.model, wo.Layout(*(200 * np.array(each).T + 100))) for each in layouts)
    assert wo.solve(task, generations=6, seed=1).objectives[0] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_start_counts_only_if_it_is_on_the_pattern(kind):
    task = problem(pattern=kind, start=SCATTERED)
    assert f"pattern is {kind}" in task.violations(SCATTERED)[0]
    assert task.evaluate(task.encode(SCATTERED))[1][0] > 0
    with pytest.warns(wo.InputNote, match="only seeds the search"):
        result = wo.solve(task, wo.BGA(4), generations=1, seed=1)
    assert not result.start_is_feasible
    assert distances_from(result.pattern, result.layout).max() <= 10

    xy = np.array(list(itertools.product(range(4), range(2)))) @ [[503.3, 41.7], [99.1, 1404.9]] + 77.7
    assert task.violations(wo.Layout(*xy.T)) == []
    xy[5, 1] += 60
    assert len(task.violations(wo.Layout(*xy.T))) == 1


def test_rows_hold_three_turbines_on_average():
    x, y = [100, 777, 1500, 100, 1300, 1900], [100, 100, 100, 900, 900, 900]
    task = problem(n_turbines=6, pattern="rows")
    assert task.violations(wo.Layout(x, y)) == []
    assert task.violations(wo.Layout(x, [*y[:-1], 1700]))


def test_a_front_and_a_regret_keep_to_the_pattern():
    front = problem(n_turbines=(3, 9), pattern="rows", maximize=wo.aep, minimize=wo.n_turbines)
    result = wo.solve(front, generations=1, seed=1, seed_front=False)
    assert [len(design.layout) for design in result.front] == list(range(9, 2, -1))
    assert not any(front.violations(design.layout) for design in result.front)

    model = replace(costed(), scenarios=[wo.Scenario("calm", speed_factor=0.8), wo.Scenario("usual")])
    regret = wo.LayoutProblem(model, n_turbines=4, cell_size=10, pattern="grid", minimize=wo.savage(wo.aep))
    with pytest.warns(wo.InputNote, match="few evaluations"):
        result = wo.solve(regret, evaluations=120, seed=1)
    assert distances_from(result.pattern, result.layout).max() < 1e-6


@pytest.mark.parametrize("options", [{"pattern": "grid"}, {"pattern": "rows"}, {"one_type": True}], ids=str)
def test_a_resumed_run_repeats_the_whole_one(options, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(wo.Result, "_write", lambda *_: None)
    task = problem(turbines=two_types(), n_turbines=5, **options)
    limits = {"generations": 4, "evaluations": 200 if "pattern" in options else 6000, "seed": 3}

    def fail(_, row):
        if row["generation"] == 3:
            raise RuntimeError("power cut")

    whole = wo.solve(task, **limits)
    with pytest.raises(RuntimeError, match="power cut"):
        wo.solve(task, out=tmp_path, progress=fail, **limits)
    with pytest.raises(wo.InputError, match=next(iter(options))):
        wo.solve(task.replace(**dict.fromkeys(options)), "bga", out=tmp_path, resume=True)
    resumed = wo.solve(task, out=tmp_path, resume=True)
    assert (resumed.objectives, resumed.evaluations) == (whole.objectives, whole.evaluations)
    np.testing.assert_array_equal(resumed.layout.x, whole.layout.x)


def test_a_study_stores_its_pattern_and_what_it_cost(tmp_path):
    study = write_study(tmp_path, ("problem: {", "problem: {pattern: grid, one_type: true, "))
    run = windopt("optimize", study, "--out", tmp_path / "out", "--generations", 1, "--seed", 1, "--pattern-cost")
    assert "The turbines stand on a grid" in run.stdout
    assert "The turbines stand on a grid" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    saved = wo.load_result(tmp_path / "out")
    assert saved.pattern == json.loads((tmp_path / "out/result.json").read_text())["pattern"]
    assert distances_from(saved.pattern, saved.layout).max() < 1e-6
    cost = saved.pattern_cost
    assert cost["cost"] == pytest.approx(cost["free_objective"] - saved.objectives[0])
    assert cost["fraction"] == pytest.approx(cost["cost"] / cost["free_objective"])


def test_a_spacing_ellipse_is_a_constraint_of_the_problem_and_of_the_study(tmp_path):
    """The two turbines are 5 diameters apart from west to east."""
    key = "problem: {spacing_ellipse: {along: 6, across: 3, direction: 270}, "
    study = wo.Study.from_yaml(write_study(tmp_path, ("problem: {", key)))
    assert "spacing ellipse" in study.evaluate()["violations"][0]
    assert "spacing ellipse" in study.problem.replace(min_spacing=200).violations(study.layout)[0]
    turned = study.problem.replace(spacing_ellipse={"along": 6, "across": 3, "direction": 0})
    assert turned.violations(study.layout) == []


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: problem(pattern="gird"), "unknown pattern 'gird'"),
        (lambda: problem(pattern="grid", n_turbines=1, positions=[[5, 5]]), "a pattern or positions"),
        (lambda: problem(pattern="grid", kind=wo.BinaryLayoutProblem, cell_size=200), "cannot hold a pattern"),
        (lambda: problem(one_type="yes"), "True or False"),
        (lambda: wo.solve(problem(pattern="grid"), "anneal"), "cannot keep to the pattern"),
        (lambda: wo.solve(problem(pattern="rows"), "zones"), "cannot keep to the pattern"),
        (lambda: wo.solve(problem(pattern="rows"), wo.BGA(4, mutation=wo.LayoutMutation())), "places turbines freely"),
        (lambda: wo.solve(problem(), "pattern"), "this one has none"),
        (lambda: wo.solve(problem(), pattern_cost=True), "needs a problem with one"),
    ],
)
def test_what_cannot_work_is_refused(act, message):
    with pytest.raises(wo.InputError, match=message):
        act()
