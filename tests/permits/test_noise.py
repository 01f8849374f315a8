"""Noise against reference values and PyWake, and the search under a limit on it."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import SQUARE, notes_of, plain_turbine, rose, steady
from py_wake.noise_models.iso import ISONoiseModel

import windopt_pymoo as wo
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.metrics.metric import METRICS
from windopt_pymoo.metrics.parser import expressions

# The inputs and levels of the project's reference case, from two separate NumPy programs.
SPECTRUM = np.array([84.0, 91.5, 95.0, 98.0, 99.5, 97.0, 91.0, 78.0])
LAYOUT = wo.Layout([0, 430, 790, 260], [0, 110, -60, 520], hub_height=[100, 100, 120, 100])
HOUSES = wo.Receptors([-560, 1330, 420], [190, 260, -3900], id=["Mill", "Hill Farm", "Far"])
FLAT_LEVELS = [39.1832, 38.5728, 19.8074]
LOUD = plain_turbine("T", sound_power_dba=SPECTRUM)
QUIET = LOUD.mode("NR1", speed=[0, 30], power_kw=[0, 2700], ct=0.7, sound_power_dba=SPECTRUM - 4)
MODEL = wo.FarmModel(wind=steady(), turbines=[LOUD], receptors=HOUSES)


@pytest.mark.parametrize(
    ("noise", "height", "levels"),
    [
        (None, None, FLAT_LEVELS),
        (wo.Noise(ground_factor=0, temperature_c=20, humidity_percent=80), 4, [40.4844, 39.8514, 21.3291]),
        (wo.Noise(ground_factor=1, temperature_c=0, humidity_percent=50), 1.5, [33.693, 33.0122, 14.2725]),
    ],
)
def test_the_reference_levels_on_flat_ground(noise, height, levels):
    model = replace(MODEL, noise=noise, receptors=replace(HOUSES, height=height))
    assert wo.noise.evaluate(model, LAYOUT) == pytest.approx(levels, abs=1e-4)


@pytest.mark.filterwarnings("ignore:the ground's elevation")
def test_the_reference_levels_on_terrain():
    x, y = np.arange(-560, 1331, 10), np.arange(-3900, 521, 10)
    ground = np.zeros((len(y), len(x)))
    rows, columns = np.searchsorted(y, [*LAYOUT.y, *HOUSES.y]), np.searchsorted(x, [*LAYOUT.x, *HOUSES.x])
    ground[rows, columns] = [40, 55, 70, 35, 10, 95, 20]
    model = replace(MODEL, site=wo.Site(elevation=wo.Map(x, y, ground)))
    assert wo.noise.evaluate(model, LAYOUT) == pytest.approx([39.1078, 38.6265, 19.8039], abs=1e-4)


def test_the_levels_are_those_of_pywake_for_mixed_types_and_heights():
    rng = np.random.default_rng(0)
    (x, y), (house_x, house_y) = rng.uniform(0, 2000, (2, 5)), rng.uniform(-4000, 6000, (2, 2000))
    hubs, heights, is_quiet = np.array([8, 60, 90, 120, 160.0]), rng.uniform(1, 12, 2000), np.arange(5) % 2
    octaves = np.array([63, 125, 250, 500, 1000, 2000, 4000, 8000])
    peer = ISONoiseModel(x, y, hubs, octaves, SPECTRUM - 4 * is_quiet[:, None])
    expected, _ = peer(house_x, house_y, heights, patm=101325, Temp=15, RHum=60, ground_type=0.7)
    model = wo.FarmModel(
        wind=steady(),
        turbines=[LOUD, QUIET],
        receptors=wo.Receptors(house_x, house_y, height=heights),
        noise=wo.Noise(ground_factor=0.7, temperature_c=15, humidity_percent=60),
    )
    layout = wo.Layout(x, y, np.array(["T", "T NR1"])[is_quiet], hubs)
    assert wo.noise.evaluate(model, layout) == pytest.approx(np.ravel(expected), abs=1e-3)


def test_neighbours_count_with_their_own_types():
    own, others = (wo.Layout(LAYOUT.x[at], LAYOUT.y[at], None, LAYOUT.hub_height[at]) for at in ([0, 1], [2, 3]))
    neighbour = wo.Neighbour("East", others, [plain_turbine("other", sound_power_dba=SPECTRUM)])
    assert wo.noise.evaluate(replace(MODEL, neighbours=[neighbour]), own) == pytest.approx(FLAT_LEVELS, abs=1e-4)


def test_a_total_is_spread_over_a_spectrum_with_that_total():
    turbine, notes = notes_of(lambda: plain_turbine(sound_power_dba=105))
    assert 10 * np.log10(np.sum(10 ** (np.array(turbine.sound_power_dba) / 10))) == pytest.approx(105)
    assert turbine.sound_power_dba[3] == pytest.approx(105 - 5.5, abs=0.1)
    assert "generic spectrum" in notes


def limited(**changes):
    houses = wo.Receptors([-400, 2450], [1000, 700], id=["Mill", "Hill Farm"], limits={"noise": [38, 41]})
    site = wo.Site(wo.Polygons(SQUARE))
    return wo.FarmModel(**{"wind": rose(), "site": site, "turbines": [LOUD, QUIET], "receptors": houses} | changes)


def test_the_search_follows_the_noise_without_a_logarithm_or_a_black_box():
    model, fixed = limited(neighbours=[wo.Neighbour("West", wo.Layout([-900], [300]))]), wo.Layout([210], [1010])
    arguments = {"n_turbines": (2, 8), "min_spacing": 300, "cell_size": 20, "fixed": fixed}
    prepared = wo.LayoutProblem(model, subject_to="noise <= noise_limit", **arguments).prepared
    incremental = IncrementalModel(prepared)
    assert not incremental.has_black_boxes
    assert incremental._translator.first().rows.limit == pytest.approx([10**3.8, 10**4.1])
    chain = IncrementalChain(incremental, prepared.space.nearest(fixed).repeat(7, axis=1), np.random.default_rng(0))
    for _ in range(5):
        slots, outcome, _ = chain.run(EpochSettings(400, 1e30, 1e30, 100.0, 0.3, 0.1, 0.0), fine=True)
        exact = prepared.evaluate(prepared.encoding.slots(prepared.encoding.rows(slots)))[1][0, 4:]
        assert outcome[2:] == pytest.approx(exact, abs=0.02 / 40)


def test_the_search_chooses_the_modes_that_enumeration_finds_best():
    model, places = limited(), np.array([[150, 1000], [300, 1500], [1000, 1000], [1900, 700]])
    layouts = [wo.Layout(*places.T, types) for types in itertools.product(["T", "T NR1"], repeat=4)]
    permitted = [each for each in layouts if (wo.noise.evaluate(model, each) <= [38, 41]).all()]
    best = max(permitted, key=lambda each: model.energy(each).aep_mwh)
    assert set(best.type) == {"T", "T NR1"}
    problem = wo.LayoutProblem(model, n_turbines=4, positions=places, subject_to=wo.noise <= wo.noise_limit)
    result = wo.solve(problem, generations=3, seed=0)
    assert sorted(zip(result.layout.x, result.layout.type, strict=True)) == list(zip(best.x, best.type, strict=True))
    assert [name.split("[")[1] for name in result.constraints["name"]] == ["Mill]", "Hill Farm]"]
    assert list(result.constraints["limit"]) == [38, 41]


def test_a_mode_keeps_the_rated_power_and_follows_the_costs_of_its_type():
    economics = wo.Economics(lifetime=20, discount_rate=0.05, price_per_mwh=50, capex_per_mw=100)
    dearer = wo.Scenario("dear", turbines=[replace(LOUD, cost=2000)])
    model = limited(
        turbines=[QUIET, replace(LOUD, cost=1000)], economics=economics, scenarios=[wo.Scenario("as is"), dearer]
    )
    layout = wo.Layout([500], [500], "T NR1")
    assert wo.capacity_mw.evaluate(model, layout) == 3
    assert wo.capex.by_scenario(model, layout).tolist() == [1300, 2300]
    assert wo.aep.evaluate(model, layout) == pytest.approx(9 * 90 * 8.76)
    assert wo.aep.evaluate(model, wo.Layout([500], [500])) == pytest.approx(9 * 100 * 8.76)  # the standard mode
    assert np.ptp(wo.noise.by_scenario(model, layout), axis=0).tolist() == [0, 0]


def test_a_users_metric_may_have_the_name_of_a_newer_built_in_one(monkeypatch):
    monkeypatch.setitem(METRICS, "noise", wo.noise)
    own = wo.metric(lambda farm: 7.0, name="noise")
    assert expressions("noise")[0] is own
    assert pickle.loads(pickle.dumps(wo.noise)).evaluate(MODEL, LAYOUT) == pytest.approx(FLAT_LEVELS, abs=1e-4)


def searching(constraint="noise <= 40", **changes):
    return wo.LayoutProblem(limited(**changes), n_turbines=2, cell_size=100, subject_to=constraint)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: searching(receptors=None), "noise needs a model, or a study, with receptors"),
        (lambda: searching(turbines=[LOUD, plain_turbine("B")]), "sound power of the turbine type 'B'"),
        (
            lambda: searching(neighbours=[wo.Neighbour("West", wo.Layout([-900], [0]), [plain_turbine("B")])]),
            "type 'B' of the neighbour 'West'",
        ),
        (
            lambda: searching("noise <= noise_limit", receptors=replace(HOUSES, limits={"noise": [40, np.nan, 40]})),
            "there is none at 'Hill Farm'",
        ),
        (lambda: searching("noise <= flicker_hours_limit"), "flicker_hours_limit needs a limit at every receptor"),
        (lambda: searching(receptors=wo.Receptors([5e5], [4.6e6])), "4,625 km from the site. .* coordinate system"),
        (lambda: wo.noise.evaluate(MODEL, wo.Layout([5e5], [4.6e6])), "km from the turbines"),
        (
            lambda: limited(scenarios=[wo.Scenario("a", turbines=[replace(LOUD, sound_power_dba=SPECTRUM + 1)])]),
            "not the sound_power_dba",
        ),
        (lambda: plain_turbine(sound_power_dba=[100, 101]), "eight octaves .* a list of 2"),
        (lambda: plain_turbine(sound_power_dba=40), "not the level at a house"),
        (lambda: wo.Noise(humidity_percent=0.7), "humidity_percent must be at least 10"),
        (lambda: wo.Receptors([0, 1], [0, 1], id=["A", "A"]), "2 receptors are called 'A'"),
        (lambda: wo.Receptors([0], [0], limits={"noize": 40}), "Did you mean 'noise'"),
        (lambda: wo.Receptors([0, 1], [0, 1], height=[4, -1]), "receptor 'R02': the height must be at least 0"),
        (lambda: LOUD.mode("NR2", speed=[0, 30], power_kw=[0, 1]), "needs either speed, power_kw and ct"),
        (lambda: LOUD.mode("NR2", replace(LOUD, diameter=90)), "for a rotor of 90 m"),
        (lambda: QUIET.mode("NR2", LOUD), "is itself a mode"),
    ],
)
def test_bad_input_is_explained(make, message):
    with pytest.raises(wo.InputError, match=message):
        make()


def test_receptors_off_the_map_or_far_away_get_a_note():
    site = wo.Site(wo.Polygons(SQUARE), elevation=wo.Map([0, 2000], [0, 2000], np.zeros((2, 2))))
    _, notes = notes_of(lambda: limited(site=site, receptors=wo.Receptors([-400, 9e5], [0, 0], id=["Mill", "Slip"])))
    assert "does not cover the receptor 'Slip'." in notes
    assert "more than 100 km from the site: 'Slip'" in notes
