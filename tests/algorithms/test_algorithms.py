"""What every algorithm for one objective promises, and what is special to CRO-SL, PSO and the zone search."""

import numpy as np
import pytest
from helpers import SQUARE, model, plain_turbine, problem, real_turbine, rose
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination

import windopt_pymoo as wo
from windopt_pymoo.algorithms import substrates
from windopt_pymoo.algorithms.real_encoding import real_encoding_of
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.problems.zone import Zone
from windopt_pymoo.wakes.solver import Solver

ALGORITHMS = {
    "anneal": lambda: wo.Annealer(2),
    "bga": lambda: wo.BGA(20),
    "cro-sl": lambda: wo.CROSL(20),
    "pso": lambda: wo.PSO(20),
    "random": lambda: wo.RandomSearch(20),
    "zones": lambda: wo.ZoneSearch(wo.Annealer(2), cutoff=1200, zone_generations=3),
}
each_algorithm = pytest.mark.parametrize("make", ALGORITHMS.values(), ids=ALGORITHMS)


@each_algorithm
@pytest.mark.parametrize("termination", [("n_gen", 6), ("n_eval", 3000)])
def test_a_seed_repeats_a_run(make, termination):
    task = problem(n_turbines=(5, 9))
    first, again, other = (minimize(task, make(), termination, seed=seed) for seed in (1, 1, 2))
    assert first.X.tolist() == again.X.tolist() != other.X.tolist()
    assert first.algorithm.evaluator.n_eval == again.algorithm.evaluator.n_eval


@each_algorithm
def test_ask_and_tell_equals_minimize_and_the_best_ever_is_kept(make):
    task, algorithm, seen, calls = problem(), make(), [], []
    algorithm.setup(task, termination=("n_gen", 8), seed=1, callback=lambda each: calls.append(each.opt[0].F[0]))
    while algorithm.has_next():
        asked = algorithm.ask()
        algorithm.evaluator.eval(task, asked)
        algorithm.tell(infills=asked)
        seen += asked.get("F")[:, 0].tolist()
        assert calls[-1] == min(seen)
    assert len(calls) == 8
    assert algorithm.result().X.tolist() == minimize(task, make(), ("n_gen", 8), seed=1).X.tolist()


@each_algorithm
@pytest.mark.parametrize(
    "termination",
    [
        ("time", 0.2),
        DefaultSingleObjectiveTermination(period=3, n_max_gen=25, n_max_evals=10**9),
        TerminationCollection(MaximumGenerationTermination(5), MaximumFunctionCallTermination(10**9)),
    ],
    ids=["time", "stagnation", "collection"],
)
def test_any_termination_gives_a_feasible_layout(make, termination):
    task = problem()
    assert task.violations(task.decode(minimize(task, make(), termination, seed=1).X)) == []


@each_algorithm
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kind": wo.BinaryLayoutProblem, "cell_size": 250},
        {"turbines": [plain_turbine(hub_heights=[80, 99]), real_turbine()]},
    ],
)
def test_constraints_hold_and_every_genome_is_whole_and_in_range(make, options):
    task, evaluated = problem(n_turbines=(2, 9), subject_to=wo.capacity_mw <= 16, **options), []
    task.callback = lambda X, out: evaluated.append(X)
    result = wo.solve(task, make(), generations=8, seed=1)
    assert (len(result.layout), task.violations(result.layout)) == (5, [])
    X = np.concatenate(evaluated)
    assert X.dtype.kind in "ib"
    assert np.all((task.xl <= X) & (task.xu >= X))


@pytest.mark.parametrize("name", ["anneal", "bga", "cro-sl", "pso", "random"])
def test_every_layout_that_is_solved_is_counted(name, monkeypatch):
    task, solved, original = problem(), [], Solver.energy
    monkeypatch.setattr(
        Solver, "energy", lambda self, farms, *more: solved.append(len(farms.count)) or original(self, farms)
    )
    result = wo.solve(task, ALGORITHMS[name](), generations=8, seed=1)
    assert result.evaluations == sum(solved)
    assert (result.incremental_evaluations > 0) == (name != "random")


@pytest.mark.parametrize("name", ["anneal", "bga", "cro-sl", "pso"])
def test_each_beats_random_search(name):
    task = problem(n_turbines=14)
    assert (
        wo.solve(task, name, generations=40, seed=1).objectives
        > wo.solve(task, "random", generations=40, seed=1).objectives
    )


@pytest.mark.parametrize("make", [wo.CROSL, wo.PSO])
@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [("sphere", {}, 0), ("ackley", {"n_var": 5}, 0), ("rastrigin", {}, 0), ("g6", {}, -6961.8139)],
)
def test_pymoos_ordinary_problems_are_solved(make, name, options, optimum):
    result = minimize(get_problem(name, **options), make(), ("n_gen", 300), seed=1)
    assert result.F[0] == pytest.approx(optimum, abs=1e-3, rel=1e-3)


def test_a_users_substrate_wins_a_larger_share_and_the_history_records_it():
    def eastward(reef, parents):
        return parents + [10, 0, 0, 0]  # noqa: RUF005

    def westward(reef, parents):
        return parents - [10, 0, 0, 0]

    task, algorithms = problem(n_turbines=1, maximize=wo.metric(lambda farm: farm.layout.x[0]), cell_size=1), []
    reef = wo.CROSL(substrates=[eastward, westward, "two_point"], budding=0, spawning=1, callback=algorithms.append)
    history = wo.solve(task, reef, generations=6, seed=1).history
    assert history["wins_eastward"].iloc[-1] > 10
    assert history["wins_westward"].iloc[-1] == 0
    assert algorithms[-1].shares["westward"] == pytest.approx(0.1, abs=0.03)  # its third of the even 30%
    assert algorithms[-1].shares["eastward"] > 1 / 3


def test_the_reef_has_free_cells_and_depredation_frees_more():
    def sizes(**options):
        found = []
        minimize(
            get_problem("sphere"),
            wo.CROSL(50, **options),
            ("n_gen", 15),
            seed=1,
            callback=lambda each: found.append(len(each.pop)),
        )
        return found[0], found[-1]

    assert sizes(depredation_prob=0) == (30, 50)
    assert sizes(occupation=0.2, depredation=0.2, depredation_prob=1) == (10, pytest.approx(39, abs=1))


@pytest.mark.parametrize(("progress", "sigma"), [(0, 0.2), (0.5, 0.11), (1, 0.02)])
def test_the_gaussian_shrinks_over_the_run(progress, sigma):
    parents, encoding = np.zeros((5000, 1, 1)), real_encoding_of(get_problem("rastrigin", n_var=1))  # from -5 to 5
    reef = wo.Reef(parents, progress, np.random.default_rng(0), encoding, None)
    assert substrates.gaussian_mutation(reef, parents).std() == pytest.approx(10 * sigma, rel=0.05)


def test_the_most_waked_turbine_is_the_one_that_moves():
    task = wo.LayoutProblem(model(site=wo.Site(wo.Polygons(SQUARE))), n_turbines=3, cell_size=10)
    encoding = real_encoding_of(task)
    parents = encoding.points(task.encode(wo.Layout([5, 505, 905], [5, 5, 1505]))[None])
    (larva,) = substrates.move_most_waked(wo.Reef(parents, 0, np.random.default_rng(0), encoding, wo.CROSL()), parents)
    assert set(map(tuple, parents[0, :, :2])) - set(map(tuple, larva[:, :2])) == {(505, 5)}


def test_turbines_are_matched_before_layouts_are_subtracted():
    task = problem(n_turbines=(1, 3))
    encoding = real_encoding_of(task)
    own, other = (
        encoding.points(task.encode(layout)[None])
        for layout in (wo.Layout([105, 115], [5, 1805]), wo.Layout([95, 125, 1905], [1815, 15, 905]))
    )
    assert encoding.matched(own, other)[0, :, :2].tolist() == [[125, 15], [95, 1815], [1905, 905]]
    assert np.isnan(encoding.matched(other, own)[0, 2]).all()


def test_a_large_layout_is_matched_with_its_own_shuffled_and_shaken_copy():
    rng, task = np.random.default_rng(0), wide_problem(20)
    own = real_encoding_of(task).points(task.encode(task.start)[None])
    shaken = own + rng.uniform(-100, 100, own.shape)
    assert real_encoding_of(task).matched(own, shaken[:, rng.permutation(400)]).tolist() == shaken.tolist()


def test_the_swarm_keeps_its_speed_limit_and_exchanges_particles():
    swarm = wo.PSO(12, max_velocity=0.05, groups=3, exchange_every=2, mutation_prob=0)
    assert swarm.constriction == pytest.approx(0.7298, abs=1e-4)  # Clerc and Kennedy's, for c1 + c2 = 4.1
    swarm.setup(problem(), termination=("n_gen", 5), seed=1).next()
    groups, before = swarm.group.copy(), swarm.positions.copy()
    swarm.next()
    assert np.abs(swarm.positions - before).max() == pytest.approx(0.05 * 1990)
    assert (swarm.positions[..., :2] % 5).any()  # positions are real, not the lattice's
    assert ((swarm.group != groups).sum(), np.bincount(swarm.group).tolist()) == (3, [4, 4, 4])
    assert wo.PSO(inertia=0.7).constriction == 1
    with pytest.raises(wo.InputError, match="above 4"):
        wo.PSO(cognitive=1, social=1)


def wide_problem(side=12, **options):
    x, y = np.mgrid[:side, :side].reshape(2, -1) * 500 + 255
    site = wo.Site(wo.Polygons(np.array(SQUARE) * side / 4))
    return wo.LayoutProblem(
        model(wind=rose(), site=site), **{"n_turbines": side**2, "cell_size": 10, "start": wo.Layout(x, y), **options}
    )


@pytest.mark.parametrize("cutoff", [1500, 20_000])
def test_a_zone_prices_the_whole_farm(cutoff):
    task = wide_problem()
    whole = Evaluation.of(task.model, task.start)
    zone = Zone(task, whole.farms, whole.yields, np.array([2000.0, 2000, 3500, 3500]), cutoff)
    before = task.model.energy(task.start).aep_mwh
    assert -zone.evaluate(zone.encode(zone.start))[0][0] == pytest.approx(before, rel=1e-9)
    found = wo.solve(zone, generations=10, seed=1)
    farms = zone.prepared.evaluation(slots_of(zone, zone.encode(found.layout))).farms
    layout = farms.layout(0, task.model.turbines)
    assert task.violations(layout) == []
    assert found.objectives[0] - before == pytest.approx(
        task.model.energy(layout).aep_mwh - before, rel=1e-3 if cutoff > 2000 else 0.3
    )


@pytest.mark.parametrize(
    "inner",
    [wo.Annealer(1), wo.BGA(10), wo.CROSL(10), wo.PSO(10), None],
    ids=["anneal", "bga", "cro-sl", "pso", "stock"],
)
def test_zones_improve_a_grid_around_any_algorithm_and_the_result_counts_all_wakes(inner):
    task = wide_problem(8)
    inner = inner or GA(10, **task.operators())
    result = wo.solve(task, wo.ZoneSearch(inner, cutoff=1500, zone_generations=5), generations=2, seed=1)
    assert task.violations(result.layout) == []
    assert result.objectives[0] == task.model.energy(result.layout).aep_mwh > result.start.objectives[0]


def test_ctrl_c_keeps_the_zones_that_are_done():
    zones = []

    def interrupt_in_the_fourth_zone(inner):
        zones.append(inner.n_gen == 1)
        if sum(zones) == 4:
            raise KeyboardInterrupt

    search = wo.ZoneSearch(wo.Annealer(1, callback=interrupt_in_the_fourth_zone), cutoff=1500, zone_generations=3)
    result = wo.solve(wide_problem(8), search, generations=9, seed=1)
    assert (result.stop_reason, len(result.history)) == ("interrupted", 1)
    assert result.objectives[0] > result.start.objectives[0]


def test_a_zone_solves_no_more_turbines_in_a_larger_farm_and_is_the_default_there():
    def neighbours(side):
        task = wide_problem(side)
        whole = Evaluation.of(task.model, task.start)
        return Zone(task, whole.farms, whole.yields, np.array([2000.0, 2000, 3500, 3500]), 1000).prepared.fixed.count[0]

    assert neighbours(12) == neighbours(30) == 49 - 9 - 4  # a square of 7 x 7, less the zone and the far corners
    assert wo.solve(wide_problem(39, start=None), generations=1).algorithm == "zones"
