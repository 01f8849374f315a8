"""The population's mean in the history, and the count of a stall."""

import numpy as np
import pytest
from helpers import problem

import windopt_pymoo as wo
from windopt_pymoo.algorithms.history import History, mean_columns
from windopt_pymoo.termination.stall import Stall


def test_the_mean_is_over_the_feasible_members():
    task, counts = problem(n_turbines=(2, 9), maximize=wo.n_turbines, subject_to=wo.capacity_mw <= 16), []

    def count(algorithm):
        counts.append(np.array([len(task.decode(genes)) for genes in algorithm.pop.get("X")]))

    result = wo.solve(task, wo.RandomSearch(20, callback=count), generations=2, seed=1)
    assert counts[0].max() > 5  # five turbines of 3 MW are the most that are feasible
    means = [each[each <= 5].mean() for each in counts]
    assert result.history["mean_n_turbines"].tolist() == pytest.approx(means)
    assert list(result.history.columns[5:]) == ["violation", "n_turbines", "mean_n_turbines"]
    assert wo.plot_convergence(result).lines[1].get_ydata().tolist() == pytest.approx(means)


def test_a_mean_never_takes_the_name_of_an_objective():
    assert mean_columns(["aep", "mean_aep"]) == ["mean_aep (2)", "mean_mean_aep"]


def test_a_history_without_means_gets_them_from_now_on():
    history = History({"generation": [1, 2], "aep": [5.0, 6.0]})
    history.append({"generation": 3, "aep": 7.0, "mean_aep": 6.5})
    np.testing.assert_equal(
        history.columns(), {"generation": [1, 2, 3], "aep": [5, 6, 7], "mean_aep": [np.nan, np.nan, 6.5]}
    )


def test_a_stall_is_measured_against_the_best_scores_so_far():
    stall, counts = Stall(), []
    for scores in [(2, np.nan), (2, np.nan), (1, np.nan), (0, -5), (0, -4), (0, -5), (0, -5 - 1e-9), (0, -6)]:
        stall.update(np.array(scores))
        counts.append(stall.generations)
    assert (counts, stall.longest) == ([0, 1, 0, 0, 1, 2, 3, 0], 3)
