"""Seeded properties of the solver, swept over every model."""

import multiprocessing
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import plain_solver
import pytest
from helpers import MODELS, RULES, model, real_turbine, rose, scattered

import windopt_pymoo as wo

TYPES = [real_turbine("small", 80, 70, 0.6), real_turbine("large", 130, 110, 1.4)]
SHEAR = {"reference_height": 100, "shear_exponent": 0.14, "turbulence_intensity": 0.1}


def random_farm(rng, count=14, side=1500):
    x, y = scattered(rng, count, side)
    return wo.Layout(x, y, rng.choice(["small", "large"], count), rng.choice([70, 95, 130], count))


def random_wind(rng, speeds, turn=0):
    direction = np.repeat(rng.uniform(0, 360, 6), speeds)
    weight = rng.random(len(direction))
    return wo.WindTable(direction + turn, rng.uniform(2, 27, len(direction)), weight / weight.sum(), **SHEAR)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("rule", RULES)
def test_mixed_types_and_heights_match_a_plain_solver(name, rule):
    rng = np.random.default_rng([MODELS.index(name), RULES.index(rule)])
    many = 40 if name == "jensen" else 22  # for 24 and for 16 lanes
    layout, wind = random_farm(rng), random_wind(rng, speeds=many if rule == "squared" else 2)
    turbines = [TYPES[kind == "large"] for kind in layout.type]
    net, gross = np.zeros((2, len(layout)))
    for direction, speed, probability in zip(wind.direction, wind.speed, wind.probability, strict=True):
        free = speed * (layout.hub_height / 100) ** 0.14
        waked = plain_solver.hub_speeds(name, rule, layout.x, layout.y, layout.hub_height, turbines, direction, free)
        for total, seen in ((net, waked), (gross, free)):
            power = [np.interp(u, t.curve.speed, t.curve.power_kw, 0, 0) for u, t in zip(seen, turbines, strict=True)]
            total += 8.76 * probability * np.array(power)
    energy = model(name, wind, TYPES, superposition=rule).energy(layout)
    assert energy.turbine_aep_mwh == pytest.approx(net, rel=1e-5)
    assert energy.turbine_gross_aep_mwh == pytest.approx(gross, rel=1e-6)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("seed", range(4))
def test_shifting_rotating_and_reordering_change_nothing(name, seed):
    rng = np.random.default_rng(seed)
    layout, order, turn = random_farm(rng, 30, 2500), rng.permutation(30), rng.uniform(0, 360)
    x, y, kinds, heights = layout.x, layout.y, np.array(layout.type), layout.hub_height

    def energy(layout, turn=0):
        return model(name, random_wind(np.random.default_rng(seed), 10, turn), TYPES).energy(layout).turbine_aep_mwh

    expected = energy(layout)
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    assert energy(wo.Layout(x + 612_345.678, y + 9_876_543.21, kinds, heights)) == pytest.approx(expected, rel=1e-6)
    assert energy(wo.Layout(x * cos + y * sin, y * cos - x * sin, kinds, heights), turn) == pytest.approx(
        expected, rel=1e-6
    )
    assert energy(wo.Layout(x[order], y[order], kinds[order], heights[order])) == pytest.approx(
        expected[order], rel=1e-6
    )


def test_a_large_farm_matches_a_plain_solver():
    x, y = scattered(np.random.default_rng(1), 300, 5000)
    turbine = real_turbine()
    expected = plain_solver.hub_speeds("bastankhah", "squared", x, y, 0 * x, [turbine] * 300, 203, np.full(300, 11))
    found = model("bastankhah", turbines=[turbine]).hub_speeds(wo.Layout(x, y), direction=203, speed=11)
    assert found == pytest.approx(expected, abs=2e-5)


def test_a_distant_turbine_costs_no_precision():
    near = wo.Layout([0, 500], [0.3, 60.1])
    with_far = wo.Layout([3e6, 0, 500], [4e6, 0.3, 60.1])
    farm = model("bastankhah")
    expected = farm.hub_speeds(near, direction=268, speed=8)
    assert farm.hub_speeds(with_far, direction=268, speed=8)[1:] == pytest.approx(expected, rel=1e-6)


def test_a_model_keeps_no_state():
    rng = np.random.default_rng(0)
    farm, first, second = model(wind=random_wind(rng, 10), turbines=TYPES), random_farm(rng), random_farm(rng, 20)
    before = farm.energy(first).turbine_aep_mwh.tolist()
    assert farm.energy(second).aep_mwh != sum(before)
    assert farm.energy(first).turbine_aep_mwh.tolist() == before


def test_results_do_not_depend_on_threads_or_on_the_batch():
    rng = np.random.default_rng(0)
    farm = model("bastankhah", wo.WeibullWind([0, 180], 0.5, [8, 10], 2, **SHEAR), TYPES)
    layouts = [random_farm(rng, count, 3000) for count in (40, 3, 25, 60, 1)]
    expected = [farm.energy(layout).turbine_aep_mwh.tolist() for layout in layouts]
    try:
        for threads in (1, 2, 5):
            wo.set_threads(threads)
            assert [energy.turbine_aep_mwh.tolist() for energy in farm.energy(layouts)] == expected
    finally:
        wo.set_threads(None)
    with ThreadPoolExecutor(3) as pool:
        assert [energy.turbine_aep_mwh.tolist() for energy in pool.map(farm.energy, layouts)] == expected


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_a_forked_process_can_evaluate():
    farm = model(wind=wo.WeibullWind([0], 1, 9, 2))
    layouts = [wo.Layout(*scattered(np.random.default_rng(0), 40))] * 4
    expected = farm.energy(layouts)[0].aep_mwh
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(farm.energy, [layouts]).get(60)[0].aep_mwh == expected


def test_energy_by_direction_adds_up_and_keeps_a_direction_without_wind():
    wind = wo.WindTable([90, 270, 0, 270], 8, [0.25, 0.5, 0, 0.25])
    energy = model(wind=wind).energy(wo.Layout([0, 500], [0, 0]))
    assert energy.directions.tolist() == [0, 90, 270]
    assert energy.direction_aep_mwh == pytest.approx(np.array([0, 0.25, 0.75]) * 876 * 14.034537, rel=1e-6)
    assert energy.direction_aep_mwh.sum() == pytest.approx(energy.aep_mwh, rel=1e-12)
    assert energy.efficiency == pytest.approx(14.034537 / 16, rel=1e-6)


def test_a_lone_turbine_loses_nothing():
    assert model(wind=rose(), turbines=[real_turbine()]).energy(wo.Layout([5], [5])).efficiency == 1


def test_memory_does_not_grow_with_pairs_times_cases():
    wind = wo.WindTable(np.repeat(np.arange(360), 23), np.tile(np.arange(3, 26), 360), 1 / 8280)
    farm, layout = model(wind=wind), wo.Layout(*np.random.default_rng(0).uniform(0, 8000, (2, 200)))
    farm.energy(layout)
    tracemalloc.start()  # kernels allocate nothing, so this sees everything
    farm.energy(layout)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6  # pairs x cases would be 1.3 GB of float32
