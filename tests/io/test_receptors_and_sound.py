"""Receptors and sound powers from files, and their keys in a study."""

import json

import numpy as np
import pytest
from helpers import notes_of, write_study

import windopt_pymoo as wo
from windopt_pymoo.farm.geography import geography_of

OCTAVES = "hz_63,hz_125,hz_250,hz_500,hz_1000,hz_2000,hz_4000,hz_8000"
SPECTRUM = (86.0, 93.0, 97.0, 99.0, 99.5, 96.0, 89.0, 77.0)  # 104.6 dB(A) in total


def row(less=0):
    return ",".join(f"{level - less:g}" for level in SPECTRUM)


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text)
    return folder / name


def test_defaults_fill_the_gaps_of_a_table_of_receptors(tmp_path):
    text = "Name;Easting;Northing;Height (ft);Night limit dB(A)\nMill;0;0;;\nHill Farm;900,5;50;10;45\n"
    houses = wo.read_receptors(written(tmp_path, text), limits={"noise": 40, "flicker_hours": 30})
    assert (houses.id, houses.x.tolist()) == (("Mill", "Hill Farm"), [0, 900.5])
    assert houses.heights(4) == pytest.approx([4, 3.048])
    assert {name: each.tolist() for name, each in houses.limits.items()} == {
        "noise": [40, 45],
        "flicker_hours": [30, 30],
    }


def test_receptors_in_a_gis_file_are_brought_to_the_site(tmp_path):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [-3, north]}, "properties": properties}
        for north, properties in ((0, {"name": "Mill", "night_limit_dba": 40}), (0.01, {"name": "Hill Farm"}))
    ]
    path = written(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}), "houses.geojson")
    houses, _ = notes_of(lambda: wo.read_receptors(path, crs="EPSG:32630"))
    assert houses.x == pytest.approx([500_000, 500_000])  # the zone's central meridian
    assert houses.y == pytest.approx([0, 0.9996 * 1105.74], abs=0.1)
    assert houses.id == ("Mill", "Hill Farm")
    np.testing.assert_equal(houses.limits["noise"], [40, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n-3.01,42.1\n-3.02,42.11\n", "Are they degrees"),
        ("x,y,noise_limit\n0,0,loud\n", "line 2: noise_limit is 'loud'"),
        ("id,x,y,height\nA,0,0,850\n", "receptor 'A': the height must be at most 300"),
    ],
)
def test_bad_receptors_are_explained(tmp_path, text, message):
    with pytest.raises(wo.InputError, match=message):
        wo.read_receptors(written(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        f"{OCTAVES}\n{row()}\n",
        f"LWA,63,125,250,500,1000,2000,4000,8000\n104.6,{row()}\n",
        f"63 Hz,125 Hz,250 Hz,500 Hz,1 kHz,2 kHz,4 kHz,8 kHz\n{row()}\n",
        "Frequency (Hz),LWA (dB)\n" + "".join(f"{62.5 * 2**k},{SPECTRUM[k]}\n" for k in reversed(range(8))),
    ],
)
def test_the_forms_of_a_spectrum(tmp_path, text):
    assert wo.read_sound_power(written(tmp_path, text)) == SPECTRUM


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("type,lwa\nA,105\nB,106\n", "it has the types A, B. Choose one"),
        (f"lwa,{OCTAVES}\n101,{row()}\n", "line 2: the octaves add up to 104.6 dB, but the total is 101"),
        (f"hz_80,{OCTAVES}\n80,{row()}\n", "'hz_80' is a third-octave band"),
        ("lwa,hz_63,hz_125\n105,86,93\n", "there is no column 'hz_250'"),
        ("frequency,lwa\n63,86\n80,88\n", "one row for each of the octaves"),
    ],
)
def test_a_bad_sound_power_is_explained(tmp_path, text, message):
    with pytest.raises(wo.InputError, match=message):
        notes_of(lambda: wo.read_sound_power(written(tmp_path, text)))


def study_with(folder, turbine_keys, *replacements):
    sound = f"type,mode,speed,{OCTAVES}\nplain,0,6,{row(5)}\nplain,0,9,{row()}\nplain,NR1,9,{row(3)}\nB,0,9,{row(-2)}\n"
    return write_study(
        folder,
        ("hub_height: 90}", f"hub_height: 90, {turbine_keys}}}"),
        (
            "layout:",
            "receptors: {file: houses.csv, height: 2, limits: {noise: 38}}\nnoise: {ground_factor: 0}\nlayout:",
        ),
        *replacements,
        sound=sound,
        quiet="speed,power_kw,ct\n0,0,0.7\n30,2700,0.7\n",
        houses="id,x,y,noise_limit\nMill,-400,0,\nHill Farm,2500,50,45\n",
    )


def test_a_study_gives_receptors_sound_powers_and_modes(tmp_path):
    keys = (
        "cost: 5, blade_depth: 2.3, turbulence_class: B, sound_power_dba: sound.csv, "
        "modes: [{name: NR1, curve: quiet.csv, sound_power_dba: sound.csv}]"
    )
    path = study_with(tmp_path, keys, ("site:\n", "site:\n  latitude: 54.2\n  longitude: -6.5\n"))
    study, notes = notes_of(lambda: wo.Study.from_yaml(path))
    model, (standard, quiet) = study.model, study.model.turbines
    assert (standard.sound_power_dba, quiet.sound_power_dba) == (SPECTRUM, tuple(np.subtract(SPECTRUM, 3)))
    assert "the loudest of the 3 rows of plain is used for the noise: line 3, with 104.6 dB(A)" in notes
    assert (quiet.name, quiet.mode_of, quiet.cost, quiet.turbulence_class) == ("plain NR1", "plain", 5, "B")
    assert (quiet.curve.power_kw.max(), quiet.rated_power_kw, quiet.blade_depth) == (2700, 3000, 2.3)
    assert wo.noise_limit.evaluate(model, study.layout).tolist() == [38, 45]
    assert (model.receptors.heights(4).tolist(), model.noise) == ([2, 2], wo.Noise(ground_factor=0))
    assert geography_of(model.site, [], []) == (54.2, -6.5, 0)


def test_a_mode_changes_the_rated_values_of_its_type(tmp_path):
    rated = "rated_power_kw: 3000, cut_in: 3, rated_speed: 11, cut_out: 25, ct: 0.8"
    keys = f"modes: [{{name: 1, rated_power_kw: 2500, sound_power_dba: [{row()}]}}]"
    _, mode = wo.Study.from_yaml(study_with(tmp_path, keys, ("curve: curve.csv", rated))).model.turbines
    assert (mode.name, mode.curve.speed.tolist(), mode.curve.power_kw.max()) == ("plain 1", [3, 11, 25], 2500)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("modes: [{name: NR1, sound_power_dba: 101}]", r"modes\[0\]: a mode needs a power curve of its own"),
        ("modes: [{name: NR2, curve: quiet.csv, sound_power_dba: sound.csv}]", "no rows of the mode 'NR2'"),
        ("sound_power_dba: {file: sound.csv, type: C}", "no rows of the type 'C'"),
        ("sound_power_dba: [90, 91]", r"turbines\[0\]: sound_power_dba must be one total"),
    ],
)
def test_bad_keys_are_explained(tmp_path, keys, message):
    with pytest.raises(wo.InputError, match=message):
        wo.Study.from_yaml(study_with(tmp_path, keys))


def test_the_place_of_a_site_follows_from_its_coordinate_system():
    pyproj = pytest.importorskip("pyproj")
    projection = pyproj.Proj("EPSG:25832")
    site = wo.Site(wo.Circle(*projection(11.5, 55), 900), crs="EPSG:25832")
    convergence = projection.get_factors(11.5, 55).meridian_convergence
    assert geography_of(site, [0], [0]) == pytest.approx((55, 11.5, convergence), abs=1e-5)
    with pytest.raises(wo.InputError, match="needs the site's latitude"):
        geography_of(wo.Site(), [0], [0])
