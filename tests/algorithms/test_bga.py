"""BGA, and pymoo's own algorithms on layout problems."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from helpers import mosetti_model, problem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.soo.nonconvex import ga
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import windopt_pymoo as wo

SMALL = {"cell_size": 500, "min_spacing": 500}  # 16 cells


def best_by_enumeration(task, count):
    cells = [(x, y) for x in range(250, 2000, 500) for y in range(250, 2000, 500)]
    layouts = [wo.Layout(*np.transpose(chosen)) for chosen in combinations(cells, count)]
    return max(energy.aep_mwh for energy in task.model.energy(layouts))


@pytest.mark.parametrize("kind", [wo.LayoutProblem, wo.BinaryLayoutProblem])
@pytest.mark.parametrize("selection", ["tournament", "roulette"])
def test_bga_finds_the_optimum_of_enumeration(kind, selection):
    task = problem(kind=kind, n_turbines=6, **SMALL)
    result = minimize(task, wo.BGA(selection=selection), ("n_gen", 60), seed=1)
    assert -result.F[0] == pytest.approx(best_by_enumeration(task, 6), rel=1e-7)


def test_bga_reaches_gradys_cost_from_a_random_start():
    task = wo.LayoutProblem(
        mosetti_model(), n_turbines=(1, 100), min_spacing=200, cell_size=200, minimize=wo.mosetti_cost / wo.mean_power
    )
    assert wo.solve(task, wo.BGA(assisted=False), generations=400, seed=1).objectives[0] <= 0.0015436


def test_the_best_of_parents_and_children_survive():
    task, algorithm = problem(), wo.BGA(10, n_offsprings=6)
    algorithm.setup(task, termination=("n_gen", 5), seed=1)
    seen = []
    while algorithm.has_next():
        children = algorithm.ask()
        algorithm.evaluator.eval(task, children)
        algorithm.tell(infills=children)
        seen += children.get("F")[:, 0].tolist()
        assert sorted(algorithm.pop.get("F")[:, 0]) == sorted(seen)[:10]
    assert algorithm.evaluator.n_eval - algorithm.n_incremental == len(seen) == 10 + 4 * 6


@pytest.mark.parametrize(
    ("per_child", "per_gene", "mutated", "moved"), [(1, 0, 1, 1), (0.3, 0, 0.3, 1), (1, 0.25, 1, 1.85)]
)
def test_the_two_mutation_rates(per_child, per_gene, mutated, moved):
    # Eight turbines, each edit on a random one: Binomial(8, 0.25) edits, but at least one, move about 1.9.
    task = problem(min_spacing=0)
    genes = np.arange(16) * 10
    rates = {"mutation_prob": per_child, "gene_mutation_prob": per_gene}
    algorithm = wo.BGA(2, n_offsprings=1000, sampling=np.array([genes, genes]), eliminate_duplicates=False, **rates)
    algorithm.setup(task, seed=1).next()
    before = set(map(tuple, genes.reshape(8, 2)))
    changed = np.array([len(before - set(map(tuple, x.reshape(8, 2)))) for x in algorithm.ask().get("X")])
    assert np.mean(changed > 0) == pytest.approx(mutated, abs=0.05)
    assert changed[changed > 0].mean() == pytest.approx(moved, abs=0.15)


def test_a_stalled_population_is_drawn_anew_and_the_optimum_kept():
    task, best = problem(n_turbines=6, **SMALL), []
    result = minimize(
        task,
        wo.BGA(20, restart_after=3),
        ("n_gen", 60),
        seed=1,
        callback=lambda each: best.append(each.pop.get("F").min()),
    )
    assert np.diff(best).max() > 0
    assert result.F[0] == min(best)


def test_bga_solves_an_ordinary_problem():
    assert minimize(get_problem("sphere", n_var=4), wo.BGA(), ("n_gen", 60), seed=1).F[0] < 1e-3


def test_bga_refuses_typos_and_several_objectives():
    with pytest.raises(wo.InputError, match="Did you mean 'pop_size'"):
        wo.BGA(popsize=10)
    with pytest.raises(wo.InputError, match="one objective"):
        wo.BGA().setup(problem(maximize=wo.aep, minimize=wo.n_turbines))


@pytest.mark.parametrize("make", [lambda task: wo.BGA(20), lambda task: ga.GA(20, **task.operators())])
def test_a_seed_repeats_a_run_and_every_genome_is_whole_and_in_range(make):
    task, evaluated = problem(n_turbines=(4, 9)), []
    task.callback = lambda X, out: evaluated.append(X)
    first, again, other = (minimize(task, make(task), ("n_gen", 10), seed=seed) for seed in (1, 1, 2))
    assert first.pop.get("X").tolist() == again.pop.get("X").tolist() != other.pop.get("X").tolist()
    X = np.concatenate(evaluated)
    assert X.dtype == np.int32
    assert np.all((task.xl <= X) & (task.xu >= X))


def test_nsga2_finds_the_front_of_enumeration():
    task = problem(n_turbines=(1, 5), maximize=wo.aep, minimize=wo.n_turbines, **SMALL)
    result = minimize(task, NSGA2(pop_size=60, **task.operators()), ("n_gen", 80), seed=1)
    front = {count: energy for energy, count in task.objective_values(result.F)}
    assert front == pytest.approx({count: best_by_enumeration(task, count) for count in range(1, 6)}, rel=1e-7)


@pytest.mark.parametrize("kind", [SMSEMOA, SPEA2, partial(NSGA3, np.linspace([0, 1], [1, 0], 10))])
def test_pymoos_other_genetic_algorithms_give_a_front(kind):
    task = problem(n_turbines=(1, 3), maximize=wo.aep, minimize=wo.n_turbines)
    result = wo.solve(task, kind(pop_size=20, **task.operators()), generations=5, seed=1)
    assert [len(design.layout) for design in result.front] == [3, 2, 1]


def test_pymoos_stock_operators_work():
    binary = problem(kind=wo.BinaryLayoutProblem, n_turbines=(1, 4), **SMALL)
    found = minimize(binary, ga.BGA(pop_size=50), ("n_gen", 60), seed=1)
    assert -found.F[0] == pytest.approx(best_by_enumeration(binary, 4), rel=1e-7)
    integer = problem()
    found = minimize(integer, ga.GA(pop_size=10, repair=wo.LayoutRepair()), ("n_gen", 5), seed=1)
    assert integer.violations(integer.decode(found.X)) == []
