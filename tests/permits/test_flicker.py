"""Shadow flicker. The expected values are from two separate NumPy programs, one of them with pvlib's sun."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import windopt_pymoo as wo
from windopt_pymoo.permits.shadow import shadows_of
from windopt_pymoo.permits.sun import sun_path, toward_sun

X, Y, HUB, GROUND = [0, 430, 790, 260], [0, 110, -60, 520], [100, 100, 120, 100], [40, 55, 70, 35]
HOUSES = wo.Receptors([-560, 1330, 300], [190, 260, 1050], id=["West", "East", "North"])
LAYOUT = wo.Layout(X, Y, hub_height=HUB)


def model(blade_depth=2.0, **arguments):
    curve = {"speed": [0, 30], "power_kw": [0, 3000], "ct": 0.8}
    turbine = wo.Turbine.from_table("T", diameter=130, hub_height=100, blade_depth=blade_depth, **curve)
    given = {"site": wo.Site(latitude=52, longitude=11.5), "receptors": HOUSES} | arguments
    return wo.FarmModel(wind=wo.WindTable(270, 8, 1), turbines=[turbine], **given)


@pytest.mark.parametrize(
    ("latitude", "longitude", "hours", "minutes"),
    [(52, 11.5, [88.633, 70.15, 36.833], [62, 48, 50]), (-38, 143, [115.683, 30.867, 0], [54, 36, 0])],
)
def test_flicker_on_flat_ground_in_both_hemispheres(latitude, longitude, hours, minutes):
    flat = model(site=wo.Site(latitude=latitude, longitude=longitude))
    assert_allclose(wo.flicker_hours.evaluate(flat, LAYOUT), hours, atol=0.02)
    assert wo.flicker_minutes.evaluate(flat, LAYOUT).tolist() == minutes


def test_flicker_over_terrain_on_a_turned_grid():
    rotors = np.column_stack([X, Y, np.add(HUB, GROUND), np.full(4, 65.0), np.full(4, 1362.0)])[None]
    houses = np.column_stack([HOUSES.x, HOUSES.y, np.array([10, 95, 20]) + 2.0])
    found = shadows_of(sun_path(52, 11.5, 2.0), rotors, np.array([4]), houses)
    assert_allclose(found.hours[0], [90.333, 55.833, 54.283], atol=0.02)
    assert found.worst_days[0].max(axis=0).tolist() == [68, 48, 57]


@pytest.mark.filterwarnings("ignore:the ground's elevation")
def test_a_slope_acts_like_a_taller_tower():
    axis = np.array([-2000.0, 2000])
    site = wo.Site(latitude=52, longitude=11.5, elevation=wo.Map(axis, axis, np.tile(0.01 * axis, (2, 1))))
    house = wo.Receptors([-600], [100])
    on_slope = wo.flicker_hours.evaluate(model(site=site, receptors=house), wo.Layout([0], [0]))
    assert on_slope == wo.flicker_hours.evaluate(model(receptors=house), wo.Layout([0], [0], hub_height=106))


def test_shadows_that_overlap_count_once_and_those_of_neighbours_count():
    alone = wo.flicker_hours.evaluate(model(), LAYOUT)
    beside = model(neighbours=[wo.Neighbour("Old", wo.Layout(X[:3], Y[:3], hub_height=HUB[:3]))])
    assert_allclose(wo.flicker_hours.evaluate(beside, wo.Layout(X[2:], Y[2:], hub_height=HUB[2:])), alone)


def test_a_rotor_overhead_is_found_in_every_direction_of_the_sky():
    tropics = model(site=wo.Site(latitude=5, longitude=0), receptors=wo.Receptors([10], [-20]))
    sun, hub = toward_sun(np.arange(525_600) + 0.5, 5, 0), np.array([-10, 20, 98])
    along = hub @ sun
    minutes = np.count_nonzero((along > 0) & (hub @ hub - along**2 <= 65**2) & (sun[2] >= np.sin(np.radians(3))))
    assert wo.flicker_hours.evaluate(tropics, wo.Layout([0], [0])) == pytest.approx([minutes / 60])


def test_the_sun_is_where_pvlib_has_it():
    from pvlib.solarposition import spa_python

    minutes = np.random.default_rng(0).uniform(0, 525_600, 300)
    theirs = spa_python(pd.Timestamp("2025-01-01", tz="UTC") + pd.to_timedelta(minutes, "min"), 52, 11.5)
    azimuth, elevation = np.radians(theirs[["azimuth", "elevation"]].to_numpy().T)
    expected = [np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)]
    assert_allclose(toward_sun(minutes, 52, 11.5), expected, atol=np.radians(0.02))


def test_missing_inputs_are_named():
    with pytest.raises(wo.InputError, match="needs the site's latitude"):
        wo.flicker_hours.evaluate(model(site=wo.Site()), LAYOUT)
    with pytest.raises(wo.InputError, match=r"flicker_minutes needs a model.* with receptors"):
        wo.flicker_minutes.evaluate(model(receptors=None), LAYOUT)
    with pytest.warns(wo.InputNote, match="needs the blade_depth of 'T'"):
        wo.flicker_hours.evaluate(model(blade_depth=None), LAYOUT)


def test_a_limit_that_no_layout_meets_names_the_house():
    site = wo.Site(wo.Circle(0, 150, 60), latitude=52, longitude=11.5)
    problem = wo.LayoutProblem(
        model(site=site), n_turbines=1, cell_size=20, subject_to={"shadow": "flicker_hours <= 1"}
    )
    with pytest.raises(wo.NoFeasibleLayout, match=r"shadow\[West\].* against 1"):
        wo.solve(problem, generations=3, seed=1)
