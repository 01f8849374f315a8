"""Varying turbulence in files and studies. The expected values are worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import windIO
import yaml
from helpers import SQUARE, model, notes_of, problem

import windopt_pymoo as wo
from windopt_pymoo.report.html.assumptions import assumptions
from windopt_pymoo.runner.identity import differences, problem_identity

pytestmark = pytest.mark.filterwarnings("ignore::windopt_pymoo.errors.InputNote")

TABLE = wo.TurbulenceTable([90, 270], [5, 15], [[0.16, 0.12], [0.10, 0.06]], std=[[0.04, 0.02], [0.03, 0.01]])
TABLE_FILE = "wd,ws,TI,TI_std\n270,5,0.1,0.03\n270,15,0.06,0.01\n90,5,0.16,0.04\n90,15,0.12,0.02\n"
CASES = "direction,speed,probability,ti\n90,5,0.25,0.16\n90,15,0.25,0.12\n270,5,0.25,0.1\n270,15,0.25,0.06\n"
LAYOUT = wo.Layout([400, 900], [500, 500])


def written(folder, text, name="ti.csv"):
    (folder / name).write_text(text)
    return folder / name


def study_with(folder, turbulence, more=""):
    written(folder, TABLE_FILE)
    written(folder, CASES, "wind.csv")
    turbine = "diameter: 90, hub_height: 80, rated_power_kw: 2000, cut_in: 4, rated_speed: 11, cut_out: 20, ct: 0.8"
    text = f"wind: {{file: wind.csv, turbulence_intensity: {turbulence}}}\nturbines: [{{name: T, {turbine}}}]\n{more}"
    return wo.Study.from_yaml(written(folder, text, "study.yaml"))


def test_a_table_is_read_with_its_units(tmp_path):
    table = wo.read_turbulence(written(tmp_path, "Wind speed (km/h);Mean TI [%];Sigma TI (%)\n18;16,5;4\n54;12;2\n"))
    assert table.direction is None
    assert np.array([table.speed, table.intensity, table.std]) == pytest.approx(
        np.array([[5, 15], [0.165, 0.12], [0.04, 0.02]])
    )


def test_gaps_and_a_repeated_sector_get_notes(tmp_path):
    rows = "direction,speed,ti\n0,4,0.2\n0,6,-1\n0,8,0.1\n180,6,0.3\n360,4,0.2\n360,8,0.1\n"
    table, notes = notes_of(lambda: wo.read_turbulence(written(tmp_path, rows), missing=[-1]))
    assert table.intensity == pytest.approx(np.array([[0.2, 0.15, 0.1], [0.3, 0.3, 0.3]]))
    assert "lacks 4 of 9 values" in str(notes)
    assert "360° repeats the one at 0°" in str(notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ti\n0.1\n", "needs a column 'direction', a column 'speed', or both"),
        ("direction,speed\n0,5\n", "no column 'turbulence_intensity'"),
        ("speed,ti\n5,16\n", r"line 2: turbulence_intensity is 16.*add \[%\]"),
        ("speed,ti\n5,0.1\n5,0.2\n", "line 3 repeats the speed"),
        ("direction,ti\n0,0.1\n90,\n", "no value for the direction 90"),
        ("speed,ti,std\n5,0.1,\n", "'std' has no values"),
        ("direction,ti\n0,0.1\n360,0.2\n", "direction 0 more than once"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    with pytest.raises(wo.InputError, match=f"ti.csv.*{message}"):
        wo.read_turbulence(written(tmp_path, text))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("{file: ti.csv}", TABLE),
        ("By Row", replace(TABLE, std=None)),
        ("[0.16, 0.12, 0.1, 0.06], direction_step: 90", replace(TABLE, std=None)),
        ("by_row, direction_step: 90", replace(TABLE, std=None)),
        ("'0,08'", 0.08),
        ("null", 0.11),
    ],
)
def test_each_form_in_a_study(tmp_path, given, expected):
    assert study_with(tmp_path, given).model.wind.turbulence_intensity == expected


def test_a_scenario_keeps_or_replaces_the_table(tmp_path):
    scenarios = "scenarios: [{name: a, wind: {air_density: 1.1}}, {name: b, wind: {turbulence_intensity: 0.2}}]"
    found = study_with(tmp_path, "{file: ti.csv}", scenarios).model.scenarios
    assert [each.wind.turbulence_intensity for each in found] == [TABLE, 0.2]


def test_the_note_on_the_mean_names_by_row(tmp_path):
    notes = notes_of(lambda: wo.read_wind(written(tmp_path, CASES)))[1]
    assert "Its mean is used: 0.11" in str(notes)
    assert "turbulence_intensity: by_row" in str(notes)


@pytest.mark.parametrize(
    ("columns", "word", "message"),
    [({}, "by_row", "this wind has none"), ({"ti": 12}, "by_row", "For percent"), ({}, "rows", "or 'by_row'")],
)
def test_by_row_needs_a_column_of_fractions(columns, word, message):
    with pytest.raises(wo.InputError, match=message):
        wo.read_wind(pd.DataFrame({"direction": [0], "speed": 8} | columns), turbulence_intensity=word)


def test_sectors_and_maps_by_row():
    sectors = pd.DataFrame({"direction": [0, 180], "probability": 0.5, "A": 8, "k": 2, "ti": [0.1, 0.2]})
    nodes = pd.concat([sectors.assign(x=x, y=y, ti=sectors.ti + x / 100) for x in (0, 10) for y in (0, 10)])
    for frame, expected in ((sectors, [0.1, 0.2]), (nodes, [0.15, 0.25])):
        wind = wo.read_wind(frame, turbulence_intensity="by_row")
        assert wind.turbulence_at([10, 170], 8) == pytest.approx(expected)


def test_a_long_series_is_binned():
    rows = [(268, 7.9, 0.08), (280, 8.1, 0.12)] * 30 + [(90, 8, 0.2)] * 40  # two full bins
    rows += [(0, 8, 0.14), (0, 20, 0.5), (0, 8, -999), *[(270, 1, 0.9)] * 20]  # too few, a code, and light winds
    frame = pd.DataFrame(rows, columns=["direction", "speed", "ti"])
    wind, notes = notes_of(lambda: wo.read_wind(frame, turbulence_intensity="by_row"))
    assert len(wind.speed) == 123
    assert wind.turbulence_intensity.speed == pytest.approx([8])
    assert wind.turbulence_at([270, 90, 0], 8) == pytest.approx([0.1, 0.2, 0.14])
    assert wind.turbulence_std_at([270, 90], 8) == pytest.approx([0.02, 0], abs=1e-7)
    assert "is no fraction in 1 row" in str(notes)


@pytest.mark.parametrize(
    "wind",
    [
        wo.WindTable([90, 90, 270], [5, 10, 15], [0.2, 0.3, 0.5]),
        wo.WindSeries(speed=[5, 10, 15], direction=[90, 90, 270]),
        wo.WeibullWind([90, 270], 0.5, 8, 2, direction_step=90),
        wo.WindMap([0, 3000], [0, 3000], [90, 270], 0.5, 8, 2, direction_step=90),
    ],
    ids=lambda wind: type(wind).__name__,
)
def test_windio_holds_the_table_for_this_package_and_for_others(tmp_path, wind):
    path = tmp_path / "farm.yaml"
    wo.export(model(wind=replace(wind, turbulence_intensity=TABLE), site=wo.Site(wo.Polygons(SQUARE))), LAYOUT, path)
    assert wo.Study.from_yaml(path).model.wind.turbulence_intensity == TABLE
    resource = yaml.safe_load(path.read_text())["site"]["energy_resource"]
    windIO.validate(resource, "plant/energy_resource")
    standard = wo.read_wind(path, turbulence_intensity="by_row")
    assert standard.turbulence_at([90, 90, 270], [5, 10, 15]) == pytest.approx([0.16, 0.14, 0.06])


def test_the_table_is_in_the_fingerprint_and_the_report(tmp_path):
    base = problem()
    winds = [wo.WindTable(270, 10, 1, turbulence_intensity=each) for each in (TABLE, replace(TABLE, std=0.01))]
    first, second = (base.replace(model=replace(base.model, wind=wind)) for wind in winds)
    changed = differences(problem_identity(first), problem_identity(second))
    assert changed == ["the data of wind.turbulence_intensity.std has changed"]
    assert "2 sectors by 2 speeds (6% to 16%, mean 8%)" in str(assumptions(first.model, first.prepared.spec, [])[0])


def test_a_sweep_takes_numbers_and_tables():
    varying = model("larsen", wo.WindTable(270, 10, 1, turbulence_intensity=TABLE))
    values = [TABLE, 0.08, 0.2]
    found, notes = notes_of(lambda: wo.sensitivity(varying, "wind.turbulence_intensity", values, LAYOUT))
    of_table, of_same, of_higher = found["aep"]
    assert of_table == pytest.approx(of_same)
    assert of_higher > of_same
    assert "replaces the wind's table" in str(notes)
