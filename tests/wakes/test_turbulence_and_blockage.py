"""Rotor averages, added turbulence, blockage and the shortcut at rated power, against the plain solver.

Each combination of model, average, turbulence and blockage compiles a kernel, so these tests share theirs with
test_peers.py, and all their winds take 16 lanes.
"""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import plain_solver
import pytest
from helpers import SIXTEEN_SPEEDS, collector, model, notes_of, real_turbine, scattered, wake

import windopt_pymoo as wo

TYPES = {"small": real_turbine("small", 60, 70, 0.6), "large": real_turbine("large", 150, 110, 1.4)}
SHEAR = {"reference_height": 100, "shear_exponent": 0.14}
BLOCKED = {"blockage": "self_similar"}
VARYING = wo.TurbulenceTable(direction=[90, 270], speed=[5, 20], intensity=[[0.22, 0.12], [0.07, 0.03]])
TO_THE_CUT_OUT = np.append(SIXTEEN_SPEEDS, np.arange(15.9, 28, 0.8))
COMBINATIONS = [
    *[(name, {}) for name in ("turbopark", "niayifar", "blondel2020", "blondel2023")],
    *[(name, {"rotor_average": "hub"}) for name in ("jensen", "turbopark", "niayifar")],
    *[(name, {"rotor_average": "cgi7"}) for name in ("jensen", "bastankhah", "blondel2023")],
    *[(name, {"rotor_average": "overlap"}) for name in ("mosetti", "bastankhah")],
    *[(name, BLOCKED) for name in ("jensen", "bastankhah", "turbopark", "niayifar")],
    ("bastankhah", {"added_turbulence": "frandsen"}),
    ("niayifar", {"superposition": "squared", **BLOCKED}),
]
INDUSTRIAL = [("niayifar", {}), ("turbopark", BLOCKED)]


def label(value):
    return value if isinstance(value, str) else "-".join(value.values())


def mixed_farm(seed=0, count=9, east=0):
    rng = np.random.default_rng(seed)
    x, y = scattered(rng, count, 1200, apart=200)
    return wo.Layout(x + east, y, rng.choice(list(TYPES), count), rng.choice([80, 95, 130], count))


def joined(*layouts):
    return wo.Layout(
        *(np.concatenate([getattr(each, key) for each in layouts]) for key in ("x", "y", "type", "hub_height"))
    )


def table(speeds=SIXTEEN_SPEEDS, turbulence=0.08, directions=(83, 201.5, 268)):
    direction, speed = np.repeat(directions, len(speeds)), np.tile(speeds, len(directions))
    weight = np.random.default_rng(0).uniform(1, 2, len(speed))
    return wo.WindTable(direction, speed, weight / weight.sum(), turbulence_intensity=turbulence, **SHEAR)


def farm_of(name, options, wind, **parts):
    return replace(model(name, wind, list(TYPES.values()), **options), **parts)


def plain(name, options, wind, layout, direction, speed, *, local_speed=None, points=((), (), ())):
    """The speeds, intensities and powers of the turbines, and then of the points, in one flow case."""
    options = {"superposition": wake(name).superposition} | options
    x, y, height = np.hstack([[layout.x, layout.y, layout.hub_height], points])
    turbines = [*(TYPES[each] for each in layout.type), *[None] * len(points[0])]
    free = (speed if local_speed is None else local_speed) * (height / 100) ** 0.14
    ambient = float(wind.turbulence_at(direction, speed))
    rule = options.pop("superposition")
    return plain_solver.solve(name, rule, x, y, height, turbines, direction, free, ambient, **options)


def plain_table(name, options, wind, layout, factor=1):
    """The results of `plain` for all rows of a wind table, each as [case, turbine]."""
    cases = zip(wind.direction, wind.speed * factor, strict=True)
    return np.moveaxis([plain(name, options, wind, layout, *case) for case in cases], 1, 0)


def annual(wind, power):
    return 8.76 * wind.probability @ power


@pytest.mark.parametrize(("name", "options"), COMBINATIONS, ids=label)
def test_mixed_rotors_under_a_varying_ambient_turbulence(name, options):
    layout, wind = mixed_farm(), table(turbulence=VARYING)
    farm, (_, intensity, power) = farm_of(name, options, wind), plain_table(name, options, wind, layout)
    assert farm.energy(layout).turbine_aep_mwh == pytest.approx(annual(wind, power), rel=1e-5)
    assert farm.hub_turbulence(layout, direction=wind.direction, speed=wind.speed) == pytest.approx(intensity, abs=1e-5)


@pytest.mark.parametrize(("name", "options"), COMBINATIONS, ids=label)
def test_the_flow_around_mixed_rotors(name, options):
    layout, wind = mixed_farm(1), table(turbulence=VARYING)
    points = np.random.default_rng(0).uniform([-400, 0, 10], [2500, 1200, 200], (150, 3)).T
    expected = plain(name, options, wind, layout, 262, 9, points=points)[0]
    farm = farm_of(name, options, wind)
    assert farm.hub_speeds(layout, direction=262, speed=9) == pytest.approx(expected[:9], abs=1e-4)
    assert farm.flow(layout, *points, direction=262, speed=9) == pytest.approx(expected[9:], abs=1e-4)


@pytest.mark.parametrize(("name", "options"), [*INDUSTRIAL, ("jensen", {}), ("niayifar", BLOCKED)], ids=label)
def test_cases_at_rated_power_with_a_neighbour_shear_and_cables(name, options):
    layout, neighbour, wind = mixed_farm(2, 7), mixed_farm(3, 4, east=-1500), table(TO_THE_CUT_OUT)
    farm = farm_of(name, options, wind, neighbours=[wo.Neighbour("West", neighbour)], cables=collector(rating_mva=20))
    _, intensity, power = plain_table(name, options, wind, joined(layout, neighbour))
    energy, own = farm.energy(layout), power[:, :7]
    assert energy.turbine_aep_mwh == pytest.approx(annual(wind, own), rel=1e-5)
    by_direction = (8.76 * wind.probability * own.sum(axis=1)).reshape(3, -1).sum(axis=1)
    assert energy.direction_aep_mwh == pytest.approx(by_direction, rel=1e-5)
    found = farm.hub_turbulence(layout, direction=wind.direction, speed=wind.speed)
    assert found == pytest.approx(intensity[:, :7], abs=1e-5)

    solver = farm.prepared.solver
    assert solver._may_skip_rated
    found = solver.energy(farm.prepared.batch_of([layout]), by_case=True)
    assert found.by_case[0] == pytest.approx(own.sum(axis=1), rel=1e-5, abs=0.05)
    assert found.rms_kw[0] == pytest.approx(np.sqrt(wind.probability @ own**2), rel=1e-5)
    assert found.neighbours[0] == pytest.approx(annual(wind, power[:, 7:]), rel=1e-5)


@pytest.mark.parametrize(("name", "options"), INDUSTRIAL, ids=label)
def test_scenarios_of_speed_and_of_the_wake(name, options):
    layout, wind, other = mixed_farm(4, 6), table(TO_THE_CUT_OUT), ("bastankhah", BLOCKED)
    futures = [
        wo.Scenario("usual", 0.5),
        wo.Scenario("windy", 0.3, speed_factor=1.02),
        wo.Scenario("other", 0.2, wake=wake(other[0], **other[1])),
    ]
    physics = [(name, options, 1), (name, options, 1.02), (*other, 1)]
    blocked, unblocked = (
        np.array([annual(wind, plain_table(n, o if keeps else {}, wind, layout, f)[2]).sum() for n, o, f in physics])
        for keeps in (True, False)
    )
    farm = farm_of(name, options, wind, scenarios=futures)
    assert wo.aep.by_scenario(farm, layout) == pytest.approx(blocked, rel=1e-5)
    assert farm.energy(layout).blockage_loss_mwh == pytest.approx((unblocked - blocked) @ [0.5, 0.3, 0.2], abs=0.1)


@pytest.mark.parametrize(("name", "options"), INDUSTRIAL, ids=label)
def test_a_wind_map_gives_each_turbine_its_own_free_speed(name, options):
    # With one Weibull shape, a turbine's speed is that of the mean climate times the ratio of the scales.
    scale, bins = np.array([7.0, 9.0])[None, :, None], {"direction_step": 90, "speed_step": 1.6}
    wind = wo.WindMap([0, 1200], [0, 1200], [90, 270], [0.3, 0.7], scale, 2, **bins, turbulence_intensity=0.08, **SHEAR)
    layout, expected = mixed_farm(5, 7), np.zeros(7)
    for direction, speed, chance in zip(*wind.cases(), strict=True):
        local = speed * (7 + layout.x / 600) / 8
        expected += 8.76 * chance * plain(name, options, wind, layout, direction, speed, local_speed=local)[2]
    assert farm_of(name, options, wind).energy(layout).turbine_aep_mwh == pytest.approx(expected, rel=1e-5)


def test_turboparks_wake_reaches_a_farm_50_km_away():
    layout, neighbour, wind = mixed_farm(6, 3), mixed_farm(7, 9, east=-50_000), table(directions=[270])
    farm = farm_of("turbopark", {}, wind, neighbours=[wo.Neighbour("Far", neighbour)])
    alone, behind = (plain("turbopark", {}, wind, each, 270, 9)[0][:3] for each in (layout, joined(layout, neighbour)))
    assert (alone - behind).max() > 0.01
    assert farm.hub_speeds(layout, direction=270, speed=9) == pytest.approx(behind, abs=1e-5)


def test_the_loss_to_blockage_is_the_difference_that_it_makes():
    layout, wind = mixed_farm(), table()
    blocked, free = (annual(wind, plain_table("jensen", each, wind, layout)[2]).sum() for each in (BLOCKED, {}))
    assert farm_of("jensen", BLOCKED, wind).energy(layout).blockage_loss_mwh == pytest.approx(free - blocked, abs=0.1)
    assert farm_of("jensen", {"blockage": "none"}, wind).energy(layout).blockage_loss_mwh == 0


def sharp_turbine(**curve):
    return wo.Turbine.from_table("sharp", diameter=100, hub_height=90, power_kw=[1000, 1000], ct=0.8, **curve)


def test_a_gain_beside_a_wake_does_not_stop_a_turbine_at_the_cut_out():
    wind = wo.WindTable(270, np.linspace(10, 25, 16), 1 / 16)
    farm, layout = model("jensen", wind, [sharp_turbine(speed=[3, 25])], **BLOCKED), wo.Layout([0, 150], [0, 130])
    assert farm.hub_speeds(layout, direction=270, speed=25)[1] > 25.01
    assert farm.energy(layout).mean_power_kw == pytest.approx(2000)


def test_a_blockage_that_does_not_converge_gets_one_note():
    # At 4.001 m/s the lower turbine starts only by the gain beside the other's wake. Its blockage then stops the other.
    wind = wo.WindTable(270, [4.001, *range(5, 14)], 0.1, reference_height=90, shear_exponent=0.14)
    farm = model("jensen", wind, [sharp_turbine(speed=[4, 25])], **BLOCKED)
    layout = wo.Layout([0, 150], [0, 130], hub_height=[90, 89.5])
    energy, notes = notes_of(lambda: farm.energy(layout))
    assert notes.count("the blockage did not converge in 12 iterations for 10% of the wind") == 1
    assert 1800 <= round(energy.mean_power_kw) <= 2000
    assert notes_of(lambda: farm.energy(layout))[1] == ""


def own_radius(at, growth):
    return 2 * ((growth * at.ti + 0.003678) * at.s + 0.2 * np.sqrt(0.5 + 0.5 / np.sqrt(1 - np.minimum(at.ct, 0.899))))


@dataclass(frozen=True)
class WithoutRadius(wo.WakeModel):
    """Niayifar's wake, as a user would write it."""

    growth: float = 0.3837

    @staticmethod
    def deficit(at, growth):
        sigma = own_radius(at, growth) / 2
        return (1 - np.sqrt(np.maximum(1 - at.ct / (8 * sigma**2), 0))) * np.exp(-(at.r**2) / (2 * sigma**2))


class WithRadius(WithoutRadius):
    wake_radius = staticmethod(own_radius)
    wake_profile = "gaussian"


@pytest.mark.parametrize(("kind", "average"), [(WithRadius, "overlap"), (WithoutRadius, "hub")])
def test_a_users_formula_reads_the_local_turbulence_with_blockage_and_after_pickling(kind, average):
    options = {"superposition": "rotor_linear", "rotor_average": average, "added_turbulence": "crespo", **BLOCKED}
    layout, wind = mixed_farm(), table(turbulence=VARYING)
    farm = wo.FarmModel(wind=wind, turbines=list(TYPES.values()), wake=kind(**options))
    _, intensity, power = plain_table("niayifar", options | {"has_radius": kind is WithRadius}, wind, layout)
    for each in (farm, pickle.loads(pickle.dumps(farm))):
        assert each.prepared.solver.formula == farm.prepared.solver.formula  # so that no kernel is compiled again
        assert each.energy(layout).turbine_aep_mwh == pytest.approx(annual(wind, power), rel=1e-5)
        found = each.hub_turbulence(layout, direction=wind.direction, speed=wind.speed)
        assert found == pytest.approx(intensity, abs=1e-5)


def test_the_exact_average_of_a_users_formula_needs_its_profile():
    with pytest.raises(wo.InputError, match=r"with a known radius, and WithoutRadius .*Use 'cgi7'"):
        wo.FarmModel(wind=table(), turbines=[TYPES["small"]], wake=WithoutRadius(rotor_average="overlap"))


def test_a_pickled_model_without_added_turbulence_stays_without():
    farm = farm_of("jensen", {}, table())
    assert pickle.loads(pickle.dumps(farm)).prepared.solver.added_turbulence is farm.prepared.solver.added_turbulence
