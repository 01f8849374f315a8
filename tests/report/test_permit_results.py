"""Noise, flicker and turbulence in summaries, maps, reports and exports."""

import csv
import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import windopt_pymoo as wo
from windopt_pymoo.errors import InputNote
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.impact_maps import flicker_map, noise_map
from windopt_pymoo.report.html import permits
from windopt_pymoo.report.html.page import write_page
from windopt_pymoo.report.summary import as_text, summarize
from windopt_pymoo.runner.result import as_saved

# The flicker of this farm at these houses is known from the separate programs of tests/permits/test_flicker.py.
LAYOUT = wo.Layout([0, 430, 790, 260], [0, 110, -60, 520], hub_height=[100, 100, 120, 100])
NAMES = ["<b>West</b>", "=East", "$North^$"]
HOUSES = wo.Receptors([-560, 1330, 300], [190, 260, 1050], id=NAMES, limits={"noise": [30, np.nan, 45]})
CURVE = {"speed": [3, 11, 25], "power_kw": [0, 3000, 3000], "ct": 0.75}
BARE = wo.Turbine.from_table("T", diameter=130, hub_height=100, blade_depth=2, **CURVE)
TURBINE = replace(BARE, sound_power_dba=[85, 92, 96, 98, 98, 95, 89, 78], turbulence_class="A")
WIND = wo.WindTable([0, 270], 8, [0.5, 0.5], turbulence_intensity=0.1, direction_step=10)
MODEL = wo.FarmModel(wind=WIND, turbines=[TURBINE], site=wo.Site(latitude=52, longitude=11.5), receptors=HOUSES)


def summary(model=MODEL, subject_to=None):
    return summarize(Evaluation.of(model, LAYOUT), ProblemSpec.declare(model, subject_to=subject_to))


def column(records, key):
    return [record[key] for record in records]


def test_the_summary_has_each_receptor_and_turbine():
    found = summary()
    assert column(found["receptors"], "id") == NAMES
    assert_allclose(column(found["receptors"], "flicker_hours"), [88.633, 70.15, 36.833], atol=0.02)
    assert column(found["receptors"], "flicker_minutes") == [62, 48, 50]
    assert column(found["receptors"], "noise_dba") == wo.noise.evaluate(MODEL, LAYOUT).tolist()
    assert column(found["turbines"], "turbulence_ratio") == wo.turbulence_ratio.evaluate(MODEL, LAYOUT).tolist()
    assert "flicker_hours_limit" not in found["receptors"][0]
    assert "at most 88.6 h a year, at <b>West</b>\n" in as_text(found)
    assert "; 1 receptor above the limit" in as_text(found)


@pytest.mark.parametrize(
    ("subject_to", "limits"),
    [
        ([], [30, None, 45]),
        ([wo.noise <= 39], [30, 39, 39]),
        ([wo.noise.max() <= 41, wo.noise <= [40, 42, 43]], [30, 41, 41]),
        (["38 >= noise[1]"], [30, 38, 45]),
        ([wo.noise >= 20, wo.noise.mean() <= 35, wo.noise + 2 <= 40], [30, None, 45]),
    ],
)
def test_a_limit_is_the_stricter_of_the_constraints_and_the_receptors_own(subject_to, limits):
    assert column(summary(subject_to=subject_to)["receptors"], "noise_limit") == limits


@pytest.mark.parametrize(
    ("change", "missing", "keys"),
    [
        ({"site": wo.Site()}, "shadow flicker.*latitude", ["noise_dba", "noise_limit"]),
        ({"turbines": [BARE]}, "noise.*sound power", ["flicker_hours", "flicker_minutes"]),
    ],
)
def test_a_figure_without_its_inputs_is_left_out_with_a_note(change, missing, keys):
    with pytest.warns(InputNote, match=missing):
        found = summary(replace(MODEL, **change))
    assert list(found["receptors"][0]) == ["id", "x", "y", *keys]


def test_a_saved_result_keeps_the_note_on_a_missing_figure():
    model = replace(MODEL, site=wo.Site(shapely.box(0, 0, 900, 900)))
    result = wo.solve(wo.LayoutProblem(model, n_turbines=1), wo.RandomSearch(2), generations=1, seed=1)
    with pytest.warns(InputNote, match="latitude") as given:
        saved = as_saved(result, notes=[])
    assert saved.notes[-1] == str(given[-1].message)


def test_receptors_in_another_coordinate_system_are_an_error_and_no_note():
    with pytest.raises(wo.InputError, match="another coordinate system"):
        summary(replace(MODEL, receptors=wo.Receptors([500_000], [5_760_000])))


def test_a_model_without_receptors_and_classes_gets_no_new_keys():
    found = summary(replace(MODEL, turbines=[BARE], receptors=None))
    assert "receptors" not in found
    assert "turbulence_ratio" not in found["turbines"][0]


def test_a_receptor_on_a_contour_has_its_level_with_a_neighbour_too():
    model = replace(MODEL, neighbours=[wo.Neighbour("Other", wo.Layout([-500], [-500]), [TURBINE])])
    points = np.vstack(noise_map(Evaluation.of(model, LAYOUT)).lines(40))[::10]
    assert_allclose(wo.noise.evaluate(replace(model, receptors=wo.Receptors(*points.T)), LAYOUT), 40, atol=0.05)


def test_the_maps_hold_their_lowest_contours_and_need_no_receptors():
    evaluation = Evaluation.of(replace(MODEL, receptors=None), LAYOUT)
    for field in (noise_map(evaluation), flicker_map(evaluation)):
        lines = field.lines(field.levels[0])
        assert lines
        assert all((line[0] == line[-1]).all() for line in lines)
    row, place = np.abs(field.y - 190).argmin(), np.abs(field.x + 560).argmin()
    house = replace(MODEL, receptors=wo.Receptors([field.x[place]], [field.y[row]]))
    assert field.values[row, place] == wo.flicker_hours.evaluate(house, LAYOUT)[0] > 60


def test_a_map_says_which_input_it_lacks():
    with pytest.raises(wo.InputError, match="sound_power_dba of the turbine type 'T'"):
        wo.plot_noise(replace(MODEL, turbines=[BARE]), LAYOUT)
    with pytest.raises(wo.InputError, match="latitude"):
        wo.plot_flicker(replace(MODEL, site=wo.Site()), LAYOUT)


def test_the_names_of_close_houses_neither_overlap_nor_leave_the_map():
    hamlet = wo.Receptors([2500, 2520, 2540], [0, 10, 0], id=[f"{name} in the hamlet" for name in NAMES])
    ax = wo.plot_noise(replace(MODEL, receptors=hamlet), LAYOUT, Figure((8, 7), layout="constrained").subplots())
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 3 + 4
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)


def test_the_report_holds_each_against_its_limit_and_escapes_names(tmp_path):
    constraints = [wo.flicker_minutes <= 50, wo.turbulence_ratio[1] <= 0.1]
    sections = permits.permit_sections(Evaluation.of(MODEL, LAYOUT), summary(subject_to=constraints), constraints)
    houses, turbines = (blocks[1].content["rows"] for blocks in sections.values())
    assert column(houses, -1) == ["too high: noise and flicker", "met", "met"]
    assert {row[0]: row[-2] for row in turbines} == {"T01": "1", "T02": "0.1", "T03": "1", "T04": "1"}
    write_page(tmp_path / "report.html", "Farm", "", {}, sections)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "exceeded at 1 of 3 receptors: &lt;b&gt;West" in page
    assert "<b>" not in page
    assert page.count("<img") == page.count("not a certified assessment") == 2


def test_the_exports_hold_receptors_ratios_and_contours(tmp_path):
    east, north = 500_000, 5_760_000
    houses = replace(HOUSES, x=HOUSES.x + east, y=HOUSES.y + north)
    model = replace(MODEL, site=wo.Site(crs="EPSG:25832"), receptors=houses)
    layout = replace(LAYOUT, x=LAYOUT.x + east, y=LAYOUT.y + north)
    wo.export(model, layout, tmp_path)
    receptors, turbines = (
        list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines())) for name in ("receptors", "turbines")
    )
    assert column(receptors, "id") == ["<b>West</b>", "'=East", "$North^$"]
    assert column(receptors, "noise_limit") == ["30.0", "", "45.0"]
    assert_allclose(np.double(column(receptors, "flicker_hours")), [88.6, 70.2, 36.8], atol=0.5)
    ratios = wo.turbulence_ratio.evaluate(MODEL, LAYOUT)
    assert_allclose(np.double(column(turbines, "turbulence_ratio")), ratios, atol=1e-4)
    features = column(json.loads((tmp_path / "farm.geojson").read_text())["features"], "properties")
    assert {each["noise_dba"] for each in features if each["layer"] == "noise_contours"} >= {35, 40, 45}
    assert {each["flicker_hours"] for each in features if each["layer"] == "flicker_contours"} == {10, 30, 60, 100}
    for name in ("farm.gpkg", "farm.kml"):
        assert_allclose(wo.read_layout(tmp_path / name, crs=model.site.crs).x, layout.x, atol=0.01)
        assert wo.read_receptors(tmp_path / name, layer="receptors", crs=model.site.crs).id == tuple(NAMES)


def test_the_example_starts_within_its_limits():
    found = wo.Study.from_name("example-houses").evaluate()
    assert found["violations"] == []
    assert column(found["receptors"], "noise_limit") == [40, 40, 45, 40, 40, 40]
