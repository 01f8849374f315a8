"""Effective turbulence. The first values agree with PyWake's STF2017 model; the others are from a NumPy program."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import windopt_pymoo as wo

X, Y = [0, 430, 790, 260, 2150], [0, 110, -60, 520, -300]
EVEN = {"direction": [0], "probability": 1, "weibull_a": 9, "weibull_k": 2}
UNEVEN = {
    "direction": [0, 90, 180, 270],
    "probability": [0.1, 0.2, 0.25, 0.45],
    "weibull_a": [6, 7, 8, 9.5],
    "weibull_k": [2, 2, 2.2, 2.4],
}
FALLING_CT = np.interp([3, 9, 10.999, 11, 15, 25], [3, 9, 11, 15, 25], [0.8, 0.8, 0.65, 0.22, 0.05])

pytestmark = pytest.mark.filterwarnings("ignore:the wind has so few directions")


def model(wind, ct=0.75, turbulence_class="A", **options):
    curve = {"speed": [3, 9, 10.999, 11, 15, 25], "power_kw": [0, 1500, 2900, 3000, 3000, 3000], "ct": ct}
    turbine = wo.Turbine.from_table(
        "T", diameter=130, hub_height=100, turbulence_class=turbulence_class, **curve, **options
    )
    return wo.FarmModel(wind=wind, turbines=[turbine])


def ratios(model, x=X, y=Y):
    return wo.turbulence_ratio.evaluate(model, wo.Layout(x, y))


@pytest.mark.parametrize(
    ("rose", "intensity", "turbine", "expected"),
    [
        (EVEN, 0.09, {}, [1.20625, 1.3433, 1.25295, 1.20671, 0.72536]),
        (
            EVEN,
            0.12,
            {"ct": 0.4, "turbulence_class": "B", "woehler_exponent": 4},
            [1.21757, 1.28685, 1.21881, 1.2188, 1.10531],
        ),
        (UNEVEN, 0.09, {"ct": FALLING_CT}, [0.83349, 0.9921, 1.01572, 0.89357, 0.72536]),
    ],
)
def test_the_ratios_of_the_reference(rose, intensity, turbine, expected):
    assert_allclose(
        ratios(model(wo.WeibullWind(**rose, turbulence_intensity=intensity), **turbine)), expected, rtol=2e-5
    )


def test_only_the_nearest_turbine_upwind_counts_and_it_may_be_a_neighbours():
    westerly = model(wo.WindTable(270, 10, 1, turbulence_intensity=0.1), ct=0.64)
    # Five diameters upwind add 1 / (1.5 + 0.8 x 5 / 0.8). With a constant Ct, the cut-out is the worst speed.
    free, waked = np.array([0.1256, np.hypot(0.1256, 1 / 6.5)]) * 25 / (0.16 * (0.75 * 25 + 5.6))
    assert_allclose(ratios(westerly, [0, 650, 1300], [0, 0, 0]), [free, waked, waked])
    beside = replace(westerly, neighbours=[wo.Neighbour("West", wo.Layout([0], [0]))])
    assert_allclose(ratios(beside, [650, 650], [0, 400]), [waked, free])


def test_the_ambient_turbulence_of_each_direction_and_its_deviation_count():
    table = wo.TurbulenceTable([90, 270], intensity=[0.08, 0.12], std=[0.01, 0.03])
    wind = wo.WindTable([90, 270], 10, [0.25, 0.75], turbulence_intensity=table)
    effective = (0.25 * 0.0928**10 + 0.75 * 0.1584**10) ** 0.1
    assert_allclose(ratios(model(wind), [0], [0]), [effective * 25 / (0.16 * 24.35)])


def test_a_table_of_whole_degrees_is_an_even_rose_and_a_coarse_one_gets_a_note():
    def table(step):
        return wo.WindTable(np.arange(0, 360, step), 10, step / 360, turbulence_intensity=0.09)

    assert_allclose(ratios(model(table(1))), [1.20625, 1.3433, 1.25295, 1.20671, 0.72536], rtol=2e-5)
    with pytest.warns(wo.InputNote, match="so few directions that the effective turbulence"):
        ratios(model(table(30)))


def test_the_ratio_under_scenarios_is_their_mean():
    calm, rough = (wo.WeibullWind(**EVEN, turbulence_intensity=each) for each in (0.09, 0.15))
    scenarios = [wo.Scenario("calm", 0.75, wind=calm), wo.Scenario("rough", 0.25, wind=rough)]
    both, per_intensity = replace(model(calm), scenarios=scenarios), 1.256 * 25 / (0.16 * 24.35)
    assert_allclose(ratios(both, [0], [0]), [0.105 * per_intensity])
    assert_allclose(wo.maximin(wo.turbulence_ratio).evaluate(both, wo.Layout([0], [0])), [0.15 * per_intensity])


def test_missing_inputs_are_named():
    with pytest.raises(wo.InputError, match="turbulence_class of the type 'T'"):
        ratios(model(wo.WindTable(270, 10, 1, turbulence_intensity=0.1), turbulence_class=None))
    with pytest.raises(wo.InputError, match="needs the wind's turbulence_intensity"):
        ratios(model(wo.WindTable(270, 10, 1)))
