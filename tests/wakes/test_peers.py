"""Against PyWake itself, and against published figures on the data that PyWake ships (MIT)."""

from itertools import product

import numpy as np
import pytest
from helpers import SIXTEEN_SPEEDS, grady_layout, mosetti_model, scattered
from py_wake.deficit_models import (
    BastankhahGaussianDeficit,
    GCLDeficit,
    NOJDeficit,
    NOJLocalDeficit,
    SelfSimilarityDeficit2020,
)
from py_wake.deficit_models.gaussian import BlondelSuperGaussianDeficit2023
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data import hornsrev1
from py_wake.examples.data.iea37 import IEA37Site
from py_wake.flow_map import Points
from py_wake.literature.gaussian_models import Blondel_Cathelain_2020, Niayifar_PorteAgel_2016
from py_wake.literature.turbopark import Nygaard_2022
from py_wake.rotor_avg_models import CGIRotorAvg
from py_wake.site import UniformSite
from py_wake.site.shear import PowerShear
from py_wake.superposition_models import LinearSum, MaxSum, SquaredSum
from py_wake.turbulence_models import CrespoHernandez, STF2017TurbulenceModel
from py_wake.wind_farm_models import All2AllIterative, PropagateDownwind
from py_wake.wind_turbines import WindTurbines
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

import windopt_pymoo as wo

SPEED, POWER, CT = hornsrev1.power_curve[:, 0], hornsrev1.power_curve[:, 1] / 1000, hornsrev1.ct_curve[:, 1]
V80 = wo.Turbine.from_table("V80", diameter=80, hub_height=70, speed=SPEED, power_kw=POWER, ct=CT)
PEERS = {
    "jensen": (wo.Jensen(0.05), NOJDeficit(k=0.05, ct2a=ct2a_mom1d), SquaredSum()),
    "park2": (wo.Park2(0.06), NOJLocalDeficit(a=[0, 0.06], use_effective_ti=False, ct2a=ct2a_mom1d), LinearSum()),
    "bastankhah": (wo.Bastankhah(0.04), BastankhahGaussianDeficit(k=0.04, ct2a=ct2a_mom1d), SquaredSum()),
    "larsen": (wo.Larsen(), GCLDeficit(), LinearSum()),
    "dominant": (wo.Jensen(0.05, superposition="dominant"), NOJDeficit(k=0.05, ct2a=ct2a_mom1d), MaxSum()),
}


# With mixed heights, PyWake's MaxSum takes the source's free speed and `dominant` the target's. And its overlap is
# off where a wake is narrower than the rotor that it meets, which the spacing below avoids.
@pytest.mark.parametrize(("name", "mixed"), [*product(list(PEERS)[:4], [False, True]), ("dominant", False)])
def test_irregular_layouts_match_pywake(name, mixed):
    ours, deficit, superposition = PEERS[name]
    rng = np.random.default_rng(list(PEERS).index(name))
    x, y = scattered(rng, 25, 3000, apart=320)
    kinds = rng.integers(2, size=25) * mixed
    directions, speeds = np.sort(rng.uniform(0, 360, 24)), np.array([5.3, 8.1, 10.9, 12.6, 15.2, 20.0])

    curves = [PowerCtTabular(SPEED, POWER * size, "kW", CT) for size in (1, 2)]
    site = UniformSite(ti=0.08, shear=PowerShear(h_ref=70, alpha=0.1))
    peer = PropagateDownwind(site, WindTurbines(["V80", "big"], [80, 104], [70, 105], curves), deficit, superposition)
    flow = peer(x, y, type=kinds, wd=directions, ws=speeds)

    big = wo.Turbine.from_table("big", diameter=104, hub_height=105, speed=SPEED, power_kw=2 * POWER, ct=CT)
    air = {"turbulence_intensity": 0.08, "reference_height": 70, "shear_exponent": 0.1}
    wind = wo.WindTable(np.repeat(directions, 6), np.tile(speeds, 24), 1 / 144, **air)
    farm = wo.FarmModel(wind=wind, turbines=[V80, big], wake=ours)
    layout = wo.Layout(x, y, np.array(["V80", "big"])[kinds])
    energy, expected = farm.energy(layout), flow.Power.values * 8760e-6 / 144
    assert energy.turbine_aep_mwh == pytest.approx(expected.sum(axis=(1, 2)), rel=2e-6)
    assert energy.direction_aep_mwh == pytest.approx(expected.sum(axis=(0, 2)), rel=2e-6)
    assert farm.hub_speeds(layout, direction=directions[3], speed=8.1) == pytest.approx(
        flow.WS_eff.values[:, 3, 1], abs=2e-5
    )


def peer_farm(name, *inputs):
    crespo = {"turbulenceModel": CrespoHernandez(ct2a=ct2a_mom1d, c=[0.73, 0.8325, 0.0325, -0.32])}
    gaussian = BastankhahGaussianDeficit(ct2a=ct2a_mom1d, rotorAvgModel=CGIRotorAvg(7) if name == "cgi7" else None)
    blockage = SelfSimilarityDeficit2020(superpositionModel=LinearSum())
    blondel = BlondelSuperGaussianDeficit2023(use_effective_ws=True)
    return {
        "turbopark": lambda: Nygaard_2022(*inputs),
        "niayifar": lambda: Niayifar_PorteAgel_2016(*inputs),
        "blondel2020": lambda: Blondel_Cathelain_2020(*inputs, **crespo),
        "blondel2023": lambda: PropagateDownwind(*inputs, blondel, LinearSum(), **crespo),
        "cgi7": lambda: PropagateDownwind(*inputs, gaussian, SquaredSum()),
        "frandsen": lambda: PropagateDownwind(
            *inputs, gaussian, SquaredSum(), turbulenceModel=STF2017TurbulenceModel()
        ),
        "blockage": lambda: All2AllIterative(*inputs, gaussian, SquaredSum(), blockage_deficitModel=blockage),
    }[name]()


WITH_OPTIONS = {
    "cgi7": wo.Bastankhah(rotor_average="cgi7"),
    "frandsen": wo.Bastankhah(added_turbulence="frandsen"),
    "blockage": wo.Bastankhah(blockage="self_similar"),
}


# The rotors have one size, because PyWake's share of a rotor in a narrower wake is not exact. The speeds stay clear
# of the cut-out, above which it keeps a turbine running.
@pytest.mark.parametrize("name", ["turbopark", "niayifar", "blondel2020", "blondel2023", *WITH_OPTIONS])
def test_turbulent_wakes_averages_and_blockage_match_pywake_with_mixed_heights(name):
    rng = np.random.default_rng(5)
    (x, y), height = scattered(rng, 20, 2500, apart=320), rng.choice([60, 70, 95], 20)
    directions, speeds = np.sort(rng.uniform(0, 360, 12)), SIXTEEN_SPEEDS[4:]
    site = UniformSite(ti=0.08, shear=PowerShear(h_ref=70, alpha=0.1))
    flow = peer_farm(name, site, hornsrev1.V80())(x, y, h=height, wd=directions, ws=speeds)

    air = {"turbulence_intensity": 0.08, "reference_height": 70, "shear_exponent": 0.1}
    wind = wo.WindTable(np.repeat(directions, 12), np.tile(speeds, 12), 1 / 144, **air)
    farm = wo.FarmModel(wind=wind, turbines=[V80], wake=WITH_OPTIONS.get(name) or wo.wake_model(name))
    layout = wo.Layout(x, y, hub_height=height)
    expected = flow.Power.values.sum(axis=(1, 2)) * 8760e-6 / 144
    assert farm.energy(layout).turbine_aep_mwh == pytest.approx(expected, rel=1e-5)
    found = farm.hub_turbulence(layout, direction=directions[:, None], speed=speeds)
    assert found == pytest.approx(np.moveaxis(flow.TI_eff.values, 0, -1), abs=1e-5)


@pytest.mark.parametrize("name", ["bastankhah", "larsen"])
def test_the_flow_matches_pywake(name):
    ours, deficit, superposition = PEERS[name]
    rng = np.random.default_rng(0)
    x, y = scattered(rng, 12, 1500, apart=320)
    points = rng.uniform([0, 0, 20], [2500, 2500, 150], (300, 3)).T
    flow = PropagateDownwind(UniformSite(ti=0.08), hornsrev1.V80(), deficit, superposition)(x, y, wd=[231], ws=[9])
    expected = np.maximum(flow.flow_map(Points(*points)).WS_eff.values.ravel(), 0)
    farm = wo.FarmModel(wind=wo.WindTable(0, 9, 1, turbulence_intensity=0.08), turbines=[V80], wake=ours)
    assert farm.flow(wo.Layout(x, y), *points, direction=231, speed=9) == pytest.approx(expected, abs=1e-4)


def label(value):
    if isinstance(value, wo.WakeModel):
        return "-".join(filter(None, [value.name, value.rotor_average, value.added_turbulence, value.blockage]))
    return ""


def horns_rev_table(**air):
    """PyWake's own flow cases, and a calm row for the rest of the year."""
    chance = hornsrev1.Hornsrev1Site().local_wind(x=[0], y=[0], h=[70]).P_ilk.ravel()
    rows = [*np.repeat(np.arange(360), 23), 0], [*np.tile(np.arange(3, 26), 360), 0], [*chance, 1 - chance.sum()]
    return wo.WindTable(*rows, **air)


# The figures of the next two tests were computed with PyWake 2.6.20 (DTU Wind and Energy Systems).
@pytest.mark.parametrize(
    ("wake", "aep_mwh"),
    [
        (wo.TurbOPark(), 634_472.26),
        (wo.Niayifar(), 689_722.36),
        (wo.Blondel2020(), 647_459.15),
        (wo.Blondel2023(), 679_368.35),
        (wo.Bastankhah(rotor_average="cgi7"), 688_045.44),
        (wo.Bastankhah(blockage="self_similar"), 681_677.11),
        (wo.Bastankhah(rotor_average="overlap"), 688_055.08),
        (wo.Niayifar(superposition="squared", rotor_average="hub"), 705_378.04),
    ],
    ids=label,
)
def test_the_energy_of_horns_rev_is_pywakes(wake, aep_mwh):
    farm = wo.FarmModel(wind=horns_rev_table(turbulence_intensity=0.1), turbines=[V80], wake=wake)
    found = farm.energy(wo.Layout(hornsrev1.wt_x, hornsrev1.wt_y)).aep_mwh
    assert found == pytest.approx(aep_mwh, rel=1e-4 if wake.blockage else 1e-5)


@pytest.mark.parametrize(
    ("wake", "speeds", "intensities"),
    [
        (wo.TurbOPark(), [8.0, 5.864285, 7.596409], [0.1, 0.1]),
        (wo.Niayifar(), [8.0, 6.27774, 7.427811], [0.180721, 0.145543]),
        (wo.Blondel2020(), [8.0, 4.808749, 7.640009], [0.175203, 0.113188]),
        (wo.Blondel2023(), [8.0, 5.196242, 7.501285], [0.180721, 0.134106]),
        (wo.Bastankhah(), [8.0, 5.197357, 7.604472], [0.1, 0.1]),
        (wo.Bastankhah(rotor_average="cgi7"), [8.0, 5.953699, 7.569759], [0.1, 0.1]),
        (wo.Bastankhah(rotor_average="overlap"), [8.0, 5.956297, 7.569848], [0.1, 0.1]),
        (wo.Bastankhah(blockage="self_similar"), [7.973522, 5.184256, 7.617612], [0.1, 0.1]),
        (wo.TurbOPark(rotor_average="hub"), [8.0, 5.040692, 7.722985], [0.1, 0.1]),
        (wo.Niayifar(superposition="squared", rotor_average="hub"), [8.0, 5.733547, 7.552109], [0.180721, 0.145543]),
        (wo.Blondel2023(rotor_average="cgi7"), [8.0, 5.941006, 7.446021], [0.180721, 0.134106]),
        (wo.Jensen(0.05, rotor_average="hub"), [8.0, 5.71614, 6.76001], [0.1, 0.1]),
        (wo.Jensen(0.05, rotor_average="cgi7"), [8.0, 5.71614, 7.186303], [0.1, 0.1]),
        (wo.Jensen(0.05, blockage="self_similar"), [7.973568, 5.776088, 7.371123], [0.1, 0.1]),
        (wo.TurbOPark(blockage="self_similar"), [7.973572, 5.851171, 7.613884], [0.1, 0.1]),
        (wo.Niayifar(blockage="self_similar"), [7.973575, 6.270335, 7.429338], [0.180715, 0.145539]),
        (wo.Bastankhah(added_turbulence="frandsen"), [8.0, 5.197357, 7.604472], [0.210832, 0.127587]),
    ],
    ids=label,
)
def test_the_speeds_and_turbulence_of_three_turbines_are_pywakes(wake, speeds, intensities):
    wind = wo.WindTable(270, SIXTEEN_SPEEDS, 1 / 16, turbulence_intensity=0.1, shear_exponent=0, reference_height=70)
    farm = wo.FarmModel(wind=wind, turbines=[V80], wake=wake)
    layout = wo.Layout([0, 320, 720], [0, 20, -70], hub_height=[70, 70, 85])
    assert farm.hub_speeds(layout, direction=270, speed=8) == pytest.approx(speeds, rel=1e-5)
    assert farm.hub_turbulence(layout, direction=270, speed=8) == pytest.approx([0.1, *intensities], abs=2e-6)


def test_horns_rev_matches_pywake_from_its_table_and_from_its_weibull_sectors():
    site, layout = hornsrev1.Hornsrev1Site(), wo.Layout(hornsrev1.wt_x, hornsrev1.wt_y)
    ours, deficit, superposition = PEERS["jensen"]
    expected = PropagateDownwind(site, hornsrev1.V80(), deficit, superposition).aep(layout.x, layout.y) * 1000
    sectors = [site.ds[name].values[:12] for name in ("wd", "Sector_frequency", "Weibull_A", "Weibull_k")]
    for wind, tolerance in [(horns_rev_table(), 1e-6), (wo.WeibullWind(*sectors), 3e-3)]:
        found = wo.FarmModel(wind=wind, turbines=[V80], wake=ours).energy(layout).aep_mwh
        assert found == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("count", "published"), [(16, 366_941.6), (36, 737_883.1), (64, 1_294_974.3)])
def test_the_iea37_baselines(count, published):
    site = IEA37Site(count)
    wind = wo.WindTable(np.arange(16) * 22.5, 9.8, site.ds.P.values[:16])
    rated = {"rated_power_kw": 3350, "cut_in": 4, "rated_speed": 9.8, "cut_out": 25, "ct": 8 / 9}
    turbine = wo.Turbine.from_rated("IEA", diameter=130, hub_height=110, **rated)
    energy = wo.FarmModel(wind=wind, turbines=[turbine], wake=wo.IEA37()).energy(wo.Layout(*site.initial_position.T))
    assert energy.aep_mwh == pytest.approx(published, rel=1e-6)


def test_gradys_layout():
    farm, layout = mosetti_model(), grady_layout()
    assert farm.energy(layout).mean_power_kw == pytest.approx(14_311.7, abs=0.5)
    assert (wo.mosetti_cost / wo.mean_power).evaluate(farm, layout) == pytest.approx(0.0015436, abs=3e-7)
