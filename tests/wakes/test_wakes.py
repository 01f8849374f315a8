"""Single wakes and their sums, against values worked by hand."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import MODELS, RULES, model, plain_turbine, real_turbine, steady
from plain_solver import lens
from scipy.special import chndtr

import windopt_pymoo as wo
from windopt_pymoo.wakes.overlap import gaussian_overlap

PAIR = wo.Layout([0, 500], [0, 0])

# D = 100 m, Ct = 0.8, s = 5, k = 0.05, I = 0.1. Then sqrt(1 - Ct) = 0.447214 and β = 1.618034.
BY_HAND = {
    "jensen": 0.552786 / 1.5**2,
    "park2": 0.552786 / 1.5**2,
    "mosetti": 0.552786 / (1 + 25 / 63.601) ** 2,  # r1 = 63.601 m
    "frandsen": (1 - 0.748672) / 2,  # w² = 3.640576
    "serrano": (1 - 0.537484) / 2,  # w² = 2.25
    "bastankhah": 1 - 0.779073,  # σ = 0.504404
    "iea37": 1 - 0.790048,  # σ = 0.515831
    "larsen": 1.555556 / 9.853321,  # R96 = 1.929763 D, x0 = 0.356438 D, R = 1.5695 D
    "ishihara": 1 / (0.743302 + 5 * 0.231795 + 0.794911 / 36) ** 2,
    "zhang": 2 * (0.431309 - 0.088778),  # J = 0.126092, R = 0.902331 D
    # The means of a Gaussian over the rotor are by quadrature. TurbOPark's second term is the image, 1.8 D away.
    "niayifar": 0.267327 * 0.759143,  # σ = 0.464644
    "turbopark": 0.434665 * np.hypot(0.673486, 0.000197),  # σ = 0.383371
    "blondel2020": 0.867906 - 0.466291,  # σ = 0.364404, n = 2.513791
    "blondel2023": 0.984870 - 0.645462,  # σ = 0.418964, n = 2.044979
}


def speeds(farm, layout, direction=270, speed=8):
    return farm.hub_speeds(layout, direction=direction, speed=speed)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_gives_the_deficit_worked_by_hand(name):
    assert speeds(model(name), PAIR) == pytest.approx([8, 8 * (1 - BY_HAND[name])], abs=1e-4)


@pytest.mark.parametrize("rule", RULES)
def test_each_superposition_gives_the_speed_worked_by_hand(rule):
    near, far, second = 0.245683, 0.138197, 6.034537  # Jensen at 5 and 10 D, and the second turbine's speed
    expected = {
        "linear": 8 * (1 - far - near),
        "squared": 8 * (1 - np.hypot(far, near)),
        "energy": 8 * np.sqrt((1 - far) ** 2 + (1 - near) ** 2 - 1),
        "rotor_linear": 8 - 8 * far - second * near,
        "rotor_squared": 8 - np.hypot(8 * far, second * near),
        "rotor_energy": np.sqrt(64 * (1 - far) ** 2 - second**2 * (1 - (1 - near) ** 2)),
        "geometric": 8 * (1 - far) * (1 - near),
        "dominant": 8 * (1 - near),
    }[rule]
    line = wo.Layout([0, 500, 1000], [0, 0, 0])
    assert speeds(model(superposition=rule), line) == pytest.approx([8, second, expected], abs=2e-5)


@pytest.mark.parametrize(
    ("direction", "expected"), [(0, [8, 6.0345]), (180, [6.0345, 8]), (270, [8, 8]), (-90, [8, 8]), (360, [8, 6.0345])]
)
def test_a_direction_is_where_the_wind_comes_from(direction, expected):
    layout = wo.Layout([0, 0], [0, -500])
    assert speeds(model(), layout, direction) == pytest.approx(expected, abs=1e-4)
    energy = model(wind=steady(direction)).energy(layout)
    assert energy.turbine_aep_mwh == pytest.approx(np.array(expected) * 876, rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_turbines_side_by_side_do_not_wake_each_other(name):
    angle = np.radians(37)
    abreast = wo.Layout(4e5 + np.array([0, 101 * np.cos(angle)]), 6e6 - np.array([0, 101 * np.sin(angle)]))
    assert speeds(model(name), abreast, 37).tolist() == [8, 8]


def test_partial_overlap_is_the_lens_of_the_two_discs():
    # A wake of radius 75 m, 75 m from the hub of a rotor of 50 m: the lens is 3366.2 of 7854.0 m².
    assert speeds(model(), wo.Layout([0, 500], [0, 75]))[1] == pytest.approx(8 * (1 - 0.245683 * 0.42845), abs=5e-4)
    rng = np.random.default_rng(0)
    wake, rotor = rng.uniform(0.2, 8, 2000), rng.uniform(0.2, 2, 2000)
    apart = np.abs(wake + rotor * rng.uniform(-1.5, 1.5, 2000))
    assert wo.overlap(apart, wake, rotor) == pytest.approx(np.vectorize(lens, "d")(apart, wake, rotor), abs=1e-6)
    assert wo.overlap(np.zeros(3), np.array([1, 2, 0.5]), np.ones(3)) == pytest.approx([1, 1, 0.25], abs=1e-6)


def test_thrust_is_read_at_the_waked_speed():
    # Ct = u / 10. The second turbine sees 6.034537 m/s, so its Ct is 0.603454 and its deficit 0.370281 / 2.25.
    turbine = wo.Turbine.from_table("t", diameter=100, hub_height=90, speed=[0, 10], power_kw=[0, 1000], ct=[0, 1])
    farm = model(turbines=[turbine], superposition="linear")
    third = speeds(farm, wo.Layout([0, 500, 1000], [0, 0, 0]))[2]
    assert third == pytest.approx(8 * (1 - 0.138197 - 0.164569), abs=2e-5)


@pytest.mark.parametrize("name", MODELS)
def test_close_turbines_keep_speeds_between_zero_and_the_free_speed(name):
    found = speeds(model(name, superposition="linear"), wo.Layout(np.arange(10) * 100, np.zeros(10)))
    assert found[0] == 8
    assert np.all((found[1:] >= 0) & (found[1:] < 8))


@pytest.mark.parametrize("name", MODELS)
def test_a_line_in_strong_wind_with_little_thrust_gives_rated_power(name):
    wind = wo.WindTable(270, [23, 24, 25], 1 / 3, turbulence_intensity=0.1)
    energy = model(name, wind, [real_turbine()]).energy(wo.Layout(np.arange(6) * 300, np.zeros(6)))
    assert energy.mean_power_kw == pytest.approx(6 * 3000, rel=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_a_calm_row_halves_the_energy(name):
    half = wo.WindTable(270, [0, 8], 0.5, turbulence_intensity=0.1)
    assert model(name, half).energy(PAIR).aep_mwh == pytest.approx(438 * 8 * (2 - BY_HAND[name]), rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_a_ct_above_one_is_capped_with_one_note(name):
    with pytest.warns(wo.InputNote, match="1.13.*capped at 1") as notes:
        found = speeds(model(name, turbines=[plain_turbine(ct=1.13)]), PAIR, speed=3)
    assert len(notes) == 1
    assert 0 <= found[1] < 3
    assert found.tolist() == speeds(model(name, turbines=[plain_turbine(ct=1)]), PAIR, speed=3).tolist()


def test_growth_follows_from_the_roughness_and_each_hub_height():
    farm = model(k=None, site=wo.Site(roughness=0.3))
    for height, k in [(60, 0.0943696), (120, 0.0834521)]:  # 0.5 / ln(200) and 0.5 / ln(400)
        found = speeds(farm, wo.Layout(PAIR.x, PAIR.y, hub_height=height))[1]
        assert found == pytest.approx(8 * (1 - 0.552786 / (1 + 10 * k) ** 2), abs=1e-5)


def test_defaults_for_growth_and_turbulence_are_announced():
    with pytest.warns(wo.InputNote, match="k = 0.075"):
        assert speeds(model(k=None), PAIR)[1] == pytest.approx(8 * (1 - 0.552786 / 1.75**2), abs=1e-5)
    with pytest.warns(wo.InputNote, match="turbulence_intensity"):
        farm = model("larsen", wo.WindTable(270, 8, 1))
    assert speeds(farm, PAIR)[1] == pytest.approx(8 * (1 - BY_HAND["larsen"]), abs=1e-4)


@pytest.mark.parametrize("name", ["larsen", "ishihara", "zhang", "turbopark", "blondel2023"])
def test_too_little_turbulence_is_refused(name):
    with pytest.raises(wo.InputError, match="turbulence_intensity"):
        model(name, wo.WindTable(270, 8, 1, turbulence_intensity=0))


def test_blondel2023_needs_its_least_turbulence_in_every_flow_case():
    def wind(lowest):
        table = wo.TurbulenceTable(direction=[90, 270], intensity=[0.1, lowest])
        return wo.WindTable([90, 270], 8, 0.5, turbulence_intensity=table)

    with pytest.raises(wo.InputError, match=r"0\.017 is too low for the blondel2023 wake.*0\.018 or more"):
        model("blondel2023", wind(0.017))
    assert model("blondel2023", wind(0.018)).hub_turbulence(PAIR, direction=270, speed=8)[0] == pytest.approx(0.018)


@pytest.mark.parametrize("name", ["blondel2020", "blondel2023", "larsen", "zhang"])
def test_the_exact_rotor_average_is_refused_for_other_profiles(name):
    with pytest.raises(wo.InputError, match=f"'overlap' needs a top-hat or Gaussian wake.* {name} .*Use 'cgi7'"):
        model(name, rotor_average="overlap")


def test_the_mean_of_a_gaussian_over_a_rotor_is_the_noncentral_chi_squared_distribution():
    rng = np.random.default_rng(0)
    sigma, rotor = np.exp(rng.uniform(np.log([0.2, 1e-3]), np.log([30, 2]), (5000, 2))).T
    apart = (rotor + 6 * sigma) * rng.uniform(-0.1, 1, 5000).clip(0)
    a, b = rotor**2 / (2 * sigma**2), apart**2 / (2 * sigma**2)
    expected = chndtr(2 * a, 2, 2 * b) / a
    found = np.vectorize(gaussian_overlap)(apart, sigma, rotor, 1e-6)  # one by one, so that each series stops early
    assert found == pytest.approx(expected, abs=2e-6)


def test_flow_at_points():
    farm, alone = model(), wo.Layout([0], [0])
    found = farm.flow(
        alone, [-100, 500, 500, 500, 500], [0, 0, 74, 76, 0], [90, 90, 90, 90, 166], direction=270, speed=8
    )
    assert found == pytest.approx([8, 6.034537, 6.034537, 8, 8], abs=1e-5)
    x, y = np.meshgrid(np.full(40, 500), np.linspace(-150, 150, 31))
    gaussian = 8 * (1 - BY_HAND["bastankhah"] * np.exp(-((y / 100) ** 2) / (2 * 0.504404**2)))
    assert model("bastankhah").flow(alone, x, y, direction=270, speed=8) == pytest.approx(gaussian, abs=2e-5)


def test_flow_follows_the_shear():
    farm = model(wind=steady(reference_height=90, shear_exponent=0.12))
    assert farm.flow(PAIR, -100, 0, [90, 150], direction=270, speed=8) == pytest.approx([8, 8.5057], abs=1e-4)


def test_a_user_defines_a_model_with_one_function():
    @dataclass(frozen=True)
    class Bell(wo.WakeModel):
        name = "bell"
        depth: float = 0.5
        width: float = 3.0

        @staticmethod
        def deficit(at, depth, width):
            return depth * at.ct / np.sqrt(at.s) * np.where(at.r < width, np.cos(at.r / width * np.pi / 2) ** 2, 0)

    farm = wo.FarmModel(wind=steady(), turbines=[plain_turbine()], wake=wo.wake_model("bell", width=4))
    assert speeds(farm, wo.Layout([0, 400], [0, 200]))[1] == pytest.approx(8 * (1 - 0.5 * 0.8 / 2 * 0.5), abs=1e-5)


def test_a_model_that_cannot_work_is_explained():
    class Sloped(wo.WakeModel):
        deficit = staticmethod(lambda at: np.arctan(at.ct) * np.exp(-at.r))

    class Undefined(wo.WakeModel):
        deficit = staticmethod(lambda at: np.sqrt(at.s - 1))

    with pytest.raises(wo.InputError, match="does not compile"):
        wo.FarmModel(wind=steady(), turbines=[plain_turbine()], wake=Sloped()).energy(PAIR)
    with pytest.raises(wo.InputError, match="NaN at s"):
        wo.FarmModel(wind=steady(), turbines=[plain_turbine()], wake=Undefined())


def test_unknown_names_get_a_suggestion():
    with pytest.raises(wo.InputError, match="Did you mean 'jensen'"):
        wo.wake_model("jenson")
    with pytest.raises(wo.InputError, match="Did you mean 'squared'"):
        wo.Jensen(superposition="sqared")


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("rotor_average", "cgi", "cgi7"),
        ("added_turbulence", "Crespo", "crespo"),
        ("blockage", "selfsimilar", "self_similar"),
    ],
)
def test_an_unknown_choice_gets_a_suggestion(key, typed, meant):
    with pytest.raises(wo.InputError, match=f"unknown {key} '{typed}'. Did you mean '{meant}'"):
        wo.wake_model("niayifar", **{key: typed})


def test_a_second_process_compiles_nothing():
    code = (
        "import windopt_pymoo as wo; from windopt_pymoo.compiled.jit import COMPILING;"
        "wo.solve(wo.Study.from_name('example').problem, generations=2, seed=0); print(COMPILING.seconds)"
    )
    runs = [subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True) for _ in range(2)]
    assert float(runs[1].stdout) == 0
