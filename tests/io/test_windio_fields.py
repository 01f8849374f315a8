"""Each field of a windIO system is used or named, in the forms that real plants and other tools write."""

import json
import math

import netCDF4
import numpy as np
import pytest
from helpers import notes_of

import windopt_pymoo as wo

pytestmark = pytest.mark.filterwarnings("ignore::windopt_pymoo.errors.InputNote")

SPEEDS = [2, 4, 12, 24]
KW_PER_CUBE = 0.5 * 1.225 * math.pi * 50**2 / 1000  # of a rotor of 100 m, at a Cp of 1
ROW = {"coordinates": {"x": [0, 500], "y": [0, 0]}}
WEST = {"coordinates": {"x": [-600], "y": [0]}}


def curve(name, speeds, values):
    return {f"{name}_curve": {f"{name}_wind_speeds": speeds, f"{name}_values": values}}


def turbine(**performance):
    """Unless it is changed, 200 kW more for each m/s from 2 to 12 m/s."""
    power = {} if "Cp_curve" in performance else curve("power", SPEEDS, [0, 4e5, 2e6, 2e6])
    performance = power | curve("Ct", [0, 30], [0.8, 0.8]) | performance
    return {"name": "mill", "hub_height": 90, "rotor_diameter": 100, "performance": performance}


def over(data, *dims):
    return {"data": data, "dims": list(dims)}


def system(folder, *, farm=None, wind=(), site=(), study="", **keys):
    """A study of two turbines in a wind of 8 m/s, with some parts changed, and its notes."""
    usual = {"wind_direction": [270], "wind_speed": [8], "probability": over([1], "wind_direction")}
    resource = ({} if {"time", "weibull_a"} & dict(wind).keys() else usual) | dict(wind)
    circle = {"circle": {"center": {"x": 0, "y": 0}, "radius": 900}}
    data = {
        "site": {"boundaries": circle, "energy_resource": {"wind_resource": resource}} | dict(site),
        "wind_farm": farm or {"layouts": ROW, "turbines": turbine()},
        "attributes": {"analysis": {"wind_deficit_model": {"name": "Jensen"}}},
    } | keys
    (folder / "system.yaml").write_text(json.dumps(data).replace('"NETCDF"', "!include data.nc "))
    (folder / "study.yaml").write_text(f"windio: system.yaml\n{study}")
    return notes_of(lambda: wo.Study.from_yaml(folder / "study.yaml"))


def read(folder, given):
    (folder / "turbine.yaml").write_text(json.dumps(given))
    return notes_of(lambda: wo.read_turbine(folder / "turbine.yaml").curve)


def mean_kw(study):
    return study.model.energy(study.layout).mean_power_kw


def waked(metres):
    """Jensen's deficit at k = 0.04 and Ct = 0.8."""
    return (1 - math.sqrt(0.2)) / (1 + 0.08 * metres / 100) ** 2


PAIR_KW = 1200 + 200 * (8 * (1 - waked(500)) - 2)


def test_a_curve_holds_only_from_cut_in_to_cut_out(tmp_path):
    found, notes = read(tmp_path, turbine(cutin_wind_speed=5, cutout_wind_speed=20))
    assert found.power_at(np.array([4.9, 5, 20, 20.1])) == pytest.approx([0, 600, 2000, 0])
    assert found.ct_at(np.array([4.9, 5, 20, 20.1])) == pytest.approx([0, 0.8, 0.8, 0])
    assert not notes


def test_a_curve_that_ends_early_is_held_to_the_cut_out(tmp_path):
    found, notes = read(tmp_path, turbine(cutout_wind_speed=28))
    assert found.power_at(np.array([27, 28.1])) == pytest.approx([2000, 0])
    assert "held to the cut-out at 28 m/s" in notes


def test_a_cut_out_may_be_a_repeated_speed(tmp_path):
    power = curve("power", [*SPEEDS, 24, 30], [-5e3, 4e5, 2e6, 2e6, 0, 0])
    found, notes = read(tmp_path, turbine(**power, **curve("Ct", [2, 24, 24, 30], [0.8, 0.8, 0.02, 0.02])))
    assert found.power_at(np.array([2, 24, 24.01])) == pytest.approx([0, 2000, 0])
    assert found.ct_at(np.array([24, 24.01])) == pytest.approx([0.8, 0.02])
    assert "standby" in notes


def test_the_power_of_a_sparse_cp_curve_follows_the_cube_of_the_speed(tmp_path):
    cp = curve("Cp", [3, 9, 25], [0.3, 0.48, 0.05])
    found, notes = read(tmp_path, turbine(**cp, rated_power=2e6, generator_efficiency=0.9, cutin_wind_speed=4))
    expected = [0, 0.9 * 0.3909 * KW_PER_CUBE * 6.03**3, 2000]
    assert found.power_at(np.array([3.9, 6.03, 17])) == pytest.approx(expected, rel=2e-4)
    assert not notes


def test_a_cp_curve_without_a_rated_power_stays_on_its_own_plateau(tmp_path):
    found, notes = read(tmp_path, turbine(**curve("Cp", [3, 10, 20], [0.4, 0.4, 0.05])) | {"generator_efficiency": 0.5})
    assert found.power_at(15.0) == pytest.approx(0.5 * 0.4 * KW_PER_CUBE * 1000)
    assert "It is limited to that" in notes


@pytest.mark.parametrize(
    ("performance", "words"),
    [
        ({"generator_efficiency": 0.9}, "generator_efficiency of 0.9 is not used"),
        ({"rated_power": 1.5e6}, "rated_power of 1,500,000 W is not used"),
        (curve("Ct", [4, 15], [0.8, 0.3]), "Ct_curve covers 4 to 15 m/s"),
        (curve("power", [5, 12], [6e5, 2e6]) | {"cutin_wind_speed": 3}, "no power from the cut-in at 3 m/s"),
        (curve("Cp", [3, 10, 25], [0.4, 0.4, 0.01]), "Give the turbine a rated_power"),
    ],
)
def test_a_turbines_figures_that_disagree_are_named(tmp_path, performance, words):
    assert words in read(tmp_path, turbine(**performance))[1]


@pytest.mark.parametrize(
    "farm",
    [
        {"layouts": {"initial_layout": ROW}, "turbines": turbine()},
        {"layouts": {"older": WEST, "initial_layout": ROW}, "turbines": turbine()},
        {"layouts": ROW, "turbine": turbine()},
        [{"layouts": [ROW], "turbines": turbine()}],
        {"layouts": ROW | {"turbine_types": [0, 0]}, "turbine_types": [turbine()]},
        {"layouts": ROW | {"turbine_types": ["a", "a"]}, "turbine_types": {"a": turbine()}},
    ],
)
def test_other_forms_of_a_farm_give_the_same_energy(tmp_path, farm):
    study, _ = system(tmp_path, farm=farm, attributes={"analyses": {"wake_model": {"name": "Jensen"}}})
    assert mean_kw(study) == pytest.approx(PAIR_KW)


def test_further_farms_are_neighbours_with_types_of_their_own(tmp_path):
    alone = {"coordinates": {"x": [0], "y": [0]}}
    weak = turbine(**curve("Ct", [0, 30], [0.36, 0.36]))
    farms = [{"layouts": alone, "turbines": turbine()}, {"name": "West", "layouts": WEST, "turbines": weak}]
    study, notes = system(tmp_path, farm=farms)
    assert mean_kw(study) == pytest.approx(200 * (8 * (1 - 0.2 / 1.48**2) - 2))
    assert [each.name for each in study.model.neighbours] == ["West"]
    assert "has 2 farms" in notes


@pytest.mark.parametrize("study", ["", "turbines: [{name: mill, hub_height: 99}]", "turbines: [{curve: other.yaml}]"])
def test_turbine_identifiers_are_the_layouts_ids(tmp_path, study):
    (tmp_path / "other.yaml").write_text(json.dumps(turbine() | {"name": "other"}))
    farm = {"layouts": ROW | {"turbine_identifiers": ["A1", 7]}, "turbines": turbine()}
    assert system(tmp_path, farm=farm, study=study)[0].layout.id == ("A1", "7")


@pytest.mark.parametrize("identifiers", [["A", "A"], ["A", " "], ["A"]])
def test_identifiers_that_do_not_tell_turbines_apart_are_dropped_with_a_note(tmp_path, identifiers):
    study, notes = system(tmp_path, farm={"layouts": ROW | {"turbine_identifiers": identifiers}, "turbines": turbine()})
    assert study.layout.id is None
    assert "turbine_identifiers is not used" in notes


def analysis(deficit=(), **keys):
    return {"attributes": {"analysis": {"wind_deficit_model": {"name": "Bastankhah2014"} | dict(deficit), **keys}}}


@pytest.mark.parametrize(
    ("k_a", "k_b", "words"),
    [(0, 0.04, "implausibly small"), (0.38, 0.004, "implausibly large"), (0.004, 0.38, ""), (0.01, 0, "")],
)
def test_a_growth_that_looks_swapped_is_kept_with_a_warning(tmp_path, k_a, k_b, words):
    growth = analysis({"wake_expansion_coefficient": {"k_a": k_a, "k_b": k_b}})
    study, notes = system(tmp_path, wind={"turbulence_intensity": over(0.08)}, **growth)
    assert study.model.wake.k == pytest.approx(k_a + 0.08 * k_b)
    assert words in notes
    assert ("Tools disagree" in notes) == bool(words)


RUN = {"model_outputs_specification": {"run_configuration": {"times_run": {"subset": [0]}}}}
RAISED = {"coordinates": ROW["coordinates"] | {"z": [0, 40]}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (analysis({"ceps": 0.25}), "Not modelled: ceps"),
        (analysis({"k2": 0.25}), "Not modelled: k2"),
        (analysis(axial_induction_model="Madsen"), "axial_induction_model"),
        (analysis(rotor_averaging={"background_averaging": "center", "wake_averaging": "grid"}), "rotor_averaging"),
        (analysis({"name": "Jensen"}, rotor_averaging={"background_averaging": "grid"}), "rotor_averaging"),
        (analysis({"name": None}, blockage_model={"name": "Rathmann"}), "blockage_model"),
        ({"problem": {"n_turbines": 3}}, "keys of a study are not read here: problem"),
        ({"attributes": RUN}, "run_configuration"),
        ({"wind": {"operating": over([1, 0], "wind_turbine")}}, "stops the turbines 50.0% of the time"),
        ({"wind": {"LMO": over(200)}}, "not modelled: LMO"),
        ({"wind": {"reference_height": 90, "shear": {"alpha": 0.1, "h_ref": 10}}}, "not at shear.h_ref"),
        ({"farm": {"layouts": RAISED, "turbines": turbine()}}, "coordinates.z is not used"),
        ({"farm": {"layouts": {"a": ROW, "b": WEST}, "turbines": turbine()}}, "are not used: b"),
    ],
)
def test_what_changes_the_energy_and_is_not_modelled_is_named(tmp_path, changes, words):
    assert words in system(tmp_path, **changes)[1]


NIAYIFAR = {"wake_expansion_coefficient": {"k_a": 0.003678, "k_b": 0.3837}}
CRESPO = {"turbulence_model": {"name": "CrespoHernandez"}}
AMBIENT = {"wake_expansion_coefficient": {"free_stream_ti": True}}
GRID = {"rotor_averaging": {"wake_averaging": "grid"}}
BLOCKAGE = {"name": "SelfSimilarityDeficit2020"}


@pytest.mark.parametrize(
    ("changes", "wake", "left_out"),
    [
        (analysis({"name": "TurbOPark", "ceps": 0.25}), wo.TurbOPark(), ""),
        (analysis({"name": "TurbOPark"} | AMBIENT, **CRESPO), wo.TurbOPark(), "turbulence_model"),
        (analysis({"name": "SuperGaussian"}), wo.Blondel2020(), ""),
        (
            analysis({"name": "SuperGaussian"}, **GRID),
            wo.Blondel2020(rotor_average="cgi7"),
            "rotor_averaging (the rotor_average is cgi7)",
        ),
        (analysis(NIAYIFAR, **CRESPO), wo.Niayifar(superposition="squared", rotor_average="hub"), ""),
        (analysis(NIAYIFAR), wo.Bastankhah(k=0.003678 + 0.3837 * 0.1), ""),
        (
            analysis({"wake_expansion_coefficient": {"k_a": 0, "k_b": 0.5}}, **CRESPO),
            wo.Bastankhah(k=0.05),
            "turbulence_model",
        ),
        (
            analysis(**CRESPO, superposition_model={"ti_superposition": "Linear"}),
            wo.Bastankhah(k=0.04, added_turbulence="crespo"),
            "ti_superposition",
        ),
        (analysis(turbulence_model={"name": "STF2005"}), wo.Bastankhah(k=0.04), "turbulence_model"),
        (
            analysis(blockage_model=BLOCKAGE | {"ss_alpha": 1}),
            wo.Bastankhah(k=0.04, blockage="self_similar"),
            "blockage_model.ss_alpha",
        ),
        (
            analysis({"name": "Jensen"}, rotor_averaging={"wake_averaging": "center"}),
            wo.Jensen(k=0.04, rotor_average="hub"),
            "",
        ),
    ],
)
def test_an_analysis_gives_its_own_model_or_names_the_difference(tmp_path, changes, wake, left_out):
    study, notes = system(tmp_path, wind={"turbulence_intensity": over(0.1)}, **changes)
    assert study.model.wake == wake
    assert notes.partition("Not modelled: ")[2] == left_out


@pytest.mark.parametrize("name", ["TurbOPark", "SuperGaussian"])
def test_another_calibration_of_a_published_growth_is_refused(tmp_path, name):
    with pytest.raises(wo.InputError, match=f"wake_expansion_coefficient is not modelled: {name} has only its"):
        system(tmp_path, **analysis({"name": name, "wake_expansion_coefficient": {"k_a": 0.06}}))


def test_fields_that_change_nothing_get_no_note(tmp_path):
    farm = {"layouts": {"coordinates": ROW["coordinates"] | {"z": [0, 0]}}, "turbines": turbine(rated_power=2e6)}
    wind = {"wind_turbine": [0, 1], "operating": over([1, 1], "wind_turbine")}
    stated = analysis({"ceps": 0.2}, rotor_averaging={"wake_averaging": "center"}, blockage_model={"name": "None"})
    notes = system(tmp_path, farm=farm, wind=wind, **stated)[1]
    assert notes.endswith("with k = k_a + k_b x turbulence")
    assert "\n" not in notes


def sectors(directions, shares):
    fields = {"sector_probability": shares, "weibull_a": [8] * len(shares), "weibull_k": [2] * len(shares)}
    return {"wind_direction": directions} | {name: over(data, "wind_direction") for name, data in fields.items()}


def test_shear_by_sector_and_turbulence_by_speed_are_averaged_over_the_time(tmp_path):
    wind = sectors([0, 180], [0.25, 0.75]) | {
        "shear": {"alpha": over([0.2, 0.1], "wind_direction"), "h_ref": 90},
        "wind_speed": [4, 12],
        "turbulence_intensity": over([0.2, 0.1], "wind_speed"),
    }
    found = system(tmp_path, wind=wind)[0].model.wind
    assert found.shear_exponent == pytest.approx(0.125)
    assert found.turbulence_intensity == pytest.approx(0.2 - 0.1 / math.e)  # 1 / e of the time is above 8 m/s


@pytest.mark.parametrize("table", [[[0.5, 0.5], [0, 1]], [[0.1, 0.1], [0, 0.8]]], ids=["by sector", "of all"])
def test_a_table_may_include_the_sectors_shares_or_not(tmp_path, table):
    wind = {
        "wind_direction": [0, 180],
        "wind_speed": [5, 9],
        "sector_probability": over([0.2, 0.8], "wind_direction"),
        "probability": over(table, "wind_direction", "wind_speed"),
    }
    assert system(tmp_path, wind=wind)[0].model.wind.probability == pytest.approx([0.1, 0.1, 0, 0.8])


FOUR = [0, 90, 180, 270]
CLOSED = [*FOUR, 360]


@pytest.mark.parametrize(
    "wind",
    [
        sectors(FOUR, [0.25] * 4),
        sectors(CLOSED, [0.25] * 5),
        {"wind_direction": FOUR, "probability": over([0.25] * 4, "wind_direction")},
        {"wind_direction": CLOSED, "probability": over([0.25] * 5, "wind_direction")},
        {"time": [0, 1, 2, 3], "wind_speed": over([8] * 4, "time"), "wind_direction": over(FOUR, "time")},
    ],
)
def test_a_study_spreads_each_kind_of_wind_and_north_counts_once(tmp_path, wind):
    cases = system(tmp_path, wind=wind, study="wind: {direction_step: 30}")[0].model.wind.cases()
    shares = np.bincount(np.round(cases.direction / 30).astype(int) % 12, cases.probability)
    assert shares == pytest.approx([1 / 12] * 12)


@pytest.mark.parametrize(("days", "is_uneven"), [(365, False), (550, True)])
@pytest.mark.parametrize("form", ["text", "netcdf"])
def test_a_series_with_uneven_seasons_gets_a_note(tmp_path, form, days, is_uneven):
    if form == "text":
        times = [f"{day}T12:00:00Z" for day in np.datetime64("2021-01-01") + np.arange(days)]
        resource = {"time": times, "wind_speed": over(8), "wind_direction": over(270)}
    else:
        resource = "NETCDF"
        with netCDF4.Dataset(tmp_path / "data.nc", "w") as file:
            file.createDimension("time", days)
            for name, values in {"time": 24 * np.arange(days), "wind_speed": 8, "wind_direction": 270}.items():
                file.createVariable(name, "f8", ["time"])[:] = values
            file["time"].units = "hours since 2021-01-01 12:00:00"
    notes = system(tmp_path, site={"energy_resource": {"wind_resource": resource}})[1]
    assert ("covers the seasons unevenly" in notes) == is_uneven


def test_the_bathymetry_may_be_a_netcdf_grid(tmp_path):
    with netCDF4.Dataset(tmp_path / "data.nc", "w") as file:
        for axis, values in {"x": [-1000, 0, 1000], "y": [-1000, 1000]}.items():
            file.createDimension(axis, len(values))
            file.createVariable(axis, "f8", [axis])[:] = values
        file.createVariable("depth", "f8", ["x", "y"])[:] = [[10, 11], [20, 21], [30, 31]]
    depth = system(tmp_path, site={"bathymetry": "NETCDF"})[0].model.site.depth
    assert np.asarray(depth.values).tolist() == [[10, 20, 30], [11, 21, 31]]
