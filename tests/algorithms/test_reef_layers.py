"""CRO-SL with fixed substrate layers."""

import numpy as np
import pytest
from helpers import problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import windopt_pymoo as wo
from windopt_pymoo.runner.identity import algorithm_identity


def test_a_coral_spawns_with_the_substrate_of_its_cell():
    spawned, expected = [], []

    def substrate(layer):
        def spawn(reef, parents):
            spawned.append((layer, sorted(parents[:, 0, 0])))
            return parents + reef.random_state.normal(0, 0.01, parents.shape)

        return spawn

    def read_reef(reef):
        for layer, cells in enumerate([reef.cells[:4], reef.cells[4:7], reef.cells[7:]]):
            if corals := [reef.pop[index].X[0] for index in cells if index >= 0]:
                expected.append((layer, sorted(corals)))

    reef = wo.CROSL(10, substrates=[substrate(layer) for layer in range(3)], spawning=1, fixed_layers=True)
    result = minimize(get_problem("sphere"), reef, ("n_gen", 8), seed=1, callback=read_reef)
    assert len(spawned) >= 14
    assert spawned == expected[: len(spawned)]
    assert list(result.algorithm.shares.values()) == [0.4, 0.3, 0.3]


def test_a_run_with_layers_resumes_exactly(tmp_path):
    task = problem(n_turbines=(3, 8), subject_to=wo.capacity_mw <= 18)
    reef = wo.CROSL(10, substrates=wo.CROSL.GENERAL, fixed_layers=True)
    whole = wo.solve(task, reef, generations=5, seed=1)

    def interrupt(_, row):
        if row["generation"] == 3:
            raise KeyboardInterrupt

    assert wo.solve(task, reef, generations=5, seed=1, out=tmp_path, progress=interrupt).stop_reason == "interrupted"
    resumed = wo.solve(task, reef, generations=5, seed=1, out=tmp_path, resume=True)
    assert np.array_equal(resumed.layout.x, whole.layout.x)
    assert resumed.evaluations == whole.evaluations
    assert task.violations(resumed.layout) == []


def test_layers_are_part_of_a_fingerprint_only_if_they_are_asked_for():
    def keys(**options):
        return set(algorithm_identity("zones", wo.ZoneSearch(wo.CROSL(**options)), problem()))

    assert keys(fixed_layers=True) - keys() == {"algorithm.algorithm.fixed_layers"}


def test_bad_layers_are_refused():
    with pytest.raises(wo.InputError, match="reef_size of at least 5"):
        minimize(get_problem("sphere"), wo.CROSL(4, fixed_layers=True), ("n_gen", 2))
    with pytest.raises(wo.InputError, match="True or False, not 5"):
        wo.CROSL(fixed_layers=5)
