"""The figure of a front that pymoo's `minimize` has found."""

import numpy as np
import pytest
from helpers import problem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import windopt_pymoo as wo


def minimized(task, **options):
    return minimize(task, NSGA2(pop_size=12, **task.operators()), ("n_gen", 2), seed=1, **options)


def test_the_objectives_have_their_names_and_natural_signs():
    task = problem(n_turbines=(2, 5), maximize=wo.aep, minimize=wo.n_turbines)
    result = minimized(task)
    ax = wo.plot_front(result)
    layouts = [task.decode(genes) for genes in result.X]
    expected = [[len(layout), task.model.energy(layout).aep_mwh] for layout in layouts]
    np.testing.assert_allclose(ax.collections[0].get_offsets(), expected, rtol=1e-6)
    assert ax.get_ylabel().startswith("AEP")
    assert (ax.get_ylabel()[-11:], ax.get_xlabel()[-11:]) == ("to maximize", "to minimize")


def test_any_other_problem_is_drawn_by_its_plain_values():
    result = minimize(get_problem("zdt1"), NSGA2(pop_size=8), ("n_gen", 1), seed=1)
    np.testing.assert_equal(np.array(wo.plot_front(result).collections[0].get_offsets()), result.F[:, ::-1])


@pytest.mark.parametrize("least_infeasible", [False, True])
def test_a_result_with_nothing_feasible_is_refused(least_infeasible):
    task = problem(n_turbines=(2, 5), maximize=wo.aep, minimize=wo.n_turbines, subject_to=wo.aep >= 1e6)
    with pytest.raises(wo.InputError, match="no feasible point"):
        wo.plot_front(minimized(task, return_least_infeasible=least_infeasible))


def test_a_result_with_one_objective_is_refused():
    with pytest.raises(wo.InputError, match="at least two objectives"):
        wo.plot_front(minimized(problem()))
