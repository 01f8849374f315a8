"""FLORIS's main input file as a study.

The mean powers in `CASES` come from FLORIS 4.7 and 3.6, with one point on each rotor. The wakes cover whole
rotors, so that both programs average them alike.
"""

import json

import pytest
from helpers import notes_of

import windopt_pymoo as wo

pytestmark = pytest.mark.filterwarnings("ignore::windopt_pymoo.errors.InputNote")

TURBINE = {
    "turbine_type": "mill",
    "hub_height": 90.0,
    "rotor_diameter": 100.0,
    "TSR": 8.0,
    "operation_model": "simple",
    "power_thrust_table": {
        "ref_air_density": 1.225,
        "ref_tilt": 0.0,
        "wind_speed": [0, 3, 12, 25],
        "power": [0, 0, 1800, 1800],
        "thrust_coefficient": [0.8, 0.8, 0.8, 0.1],
    },
}
TURBINE_3 = {
    **{key: TURBINE[key] for key in ("turbine_type", "hub_height", "rotor_diameter", "TSR")},
    "pP": 1.88,
    "pT": 1.88,
    "generator_efficiency": 0.95,
    "ref_density_cp_ct": 1.225,
    "ref_tilt_cp_ct": 0.0,
    "power_thrust_table": {"wind_speed": [3, 12, 25], "power": [0.4, 0.4, 0.04], "thrust": [0.8, 0.8, 0.1]},
}
FLOW_3 = {"turbulence_intensities": None, "turbulence_intensity": 0.06}


def floris(folder, *, farm=(), flow=(), models=(), **wake):
    """A row of three turbines in two flow cases, with some keys changed."""
    flow_field = {
        "air_density": 1.225,
        "reference_wind_height": -1,
        "turbulence_intensities": [0.06, 0.06],
        "wind_directions": [270, 0],
        "wind_speeds": [10, 7],
        "wind_shear": 0.2,
        "wind_veer": 0.0,
    } | dict(flow)
    names = {"velocity_model": "jensen", "combination_model": "sosfs", "deflection_model": "jimenez"} | dict(models)
    data = {
        "name": "Row",
        "description": "Three turbines",
        "floris_version": "v4",
        "solver": {"type": "turbine_grid", "turbine_grid_points": 1},
        "farm": {"layout_x": [0, 500, 1000], "layout_y": [0, 0, 0], "turbine_type": [TURBINE]} | dict(farm),
        "flow_field": {key: value for key, value in flow_field.items() if value is not None},
        "wake": {"model_strings": names, "wake_velocity_parameters": {"jensen": {"we": 0.06}}} | wake,
    }
    (folder / "floris.yaml").write_text(json.dumps(data))
    return folder / "floris.yaml"


def mean_kw(path, **options):
    study = wo.Study.from_yaml(path, **options)
    return study.model.energy(study.layout).mean_power_kw


CASES = {
    "sosfs": ({}, 2839.80),
    "fls": ({"models": {"combination_model": "fls"}}, 2753.94),
    "max": ({"models": {"combination_model": "max"}}, 2868.15),
    "shear": ({"flow": {"reference_wind_height": 60}}, 3231.73),
    "density": ({"flow": {"air_density": 1.1}}, 2676.29),
    "version 3": ({"farm": {"turbine_type": [TURBINE_3]}, "flow": FLOW_3}, 5173.00),
    "version 3 series": ({"farm": {"turbine_type": [TURBINE_3]}, "flow": FLOW_3 | {"time_series": True}}, 5053.75),
}


@pytest.mark.parametrize("case", CASES)
def test_the_mean_power_is_that_of_floris(tmp_path, case):
    changes, floris_kw = CASES[case]
    assert mean_kw(floris(tmp_path, **changes)) == pytest.approx(floris_kw, rel=1e-4)


def test_a_turbine_may_be_included_or_in_a_library(tmp_path):
    (tmp_path / "types").mkdir()
    (tmp_path / "types/mill_1.8MW.yaml").write_text(json.dumps(TURBINE))
    path = floris(tmp_path, farm={"turbine_type": ["mill_1.8MW"] * 3, "turbine_library_path": "types"})
    assert mean_kw(path) == pytest.approx(CASES["sosfs"][1], rel=1e-4)
    path = floris(tmp_path, farm={"turbine_type": ["HERE"]})
    path.write_text(path.read_text().replace('"HERE"', "!include types/mill_1.8MW.yaml "))
    assert mean_kw(path) == pytest.approx(CASES["sosfs"][1], rel=1e-4)


def test_a_cut_out_may_be_a_repeated_speed(tmp_path):
    table = {"wind_speed": [3, 12, 25, 25], "power": [0, 1800, 1800, 0], "thrust_coefficient": [0.8, 0.8, 0.1, 0]}
    farm = {"turbine_type": [TURBINE | {"power_thrust_table": table}]}
    path = floris(tmp_path, farm=farm, flow={"wind_directions": [0, 0], "wind_speeds": [25, 25.1]})
    assert mean_kw(path) == pytest.approx(3 * 1800 / 2)


def test_each_turbine_has_its_own_type_and_hub(tmp_path):
    tall = TURBINE | {"turbine_type": "tall", "hub_height": 180}
    flow = {"reference_wind_height": 90, "wind_directions": [0], "wind_speeds": [8], "turbulence_intensities": [0.06]}
    path = floris(tmp_path, farm={"turbine_type": [TURBINE, tall, TURBINE]}, flow=flow)
    assert mean_kw(path) == pytest.approx(2 * 1000 + 200 * (8 * 2**0.2 - 3))


def test_a_study_gives_the_turbine_and_the_wind_that_the_file_lacks(tmp_path):
    floris(tmp_path, farm={"turbine_type": ["nrel_5MW"]}, flow={"wind_directions": [], "wind_speeds": []})
    (tmp_path / "mill.yaml").write_text(json.dumps(TURBINE))
    (tmp_path / "wind.csv").write_text("speed,direction\n10,270\n7,0\n")
    (tmp_path / "study.yaml").write_text("windio: floris.yaml\nturbines: [{curve: mill.yaml}]\nwind: {file: wind.csv}")
    assert mean_kw(tmp_path / "study.yaml") == pytest.approx(CASES["sosfs"][1], rel=1e-4)


def test_a_study_spreads_the_directions(tmp_path):
    floris(tmp_path, flow={"wind_directions": [0, 90, 180, 270], "wind_speeds": [8] * 4})
    (tmp_path / "study.yaml").write_text("windio: floris.yaml\nwind: {direction_step: 30}")
    directions = wo.Study.from_yaml(tmp_path / "study.yaml").model.wind.cases().direction
    assert sorted(directions) == pytest.approx(range(0, 360, 30))


TURBOPARK = {"velocity_model": "turboparkgauss", "turbulence_model": "none"}


def test_turboparkgauss_is_turbopark(tmp_path):
    """The figure is that of FLORIS 4.7, which sums the wakes at each point and then averages the cube of the speed."""
    path = floris(tmp_path, models=TURBOPARK, flow={"wind_shear": 0})
    assert wo.Study.from_yaml(path).model.wake == wo.TurbOPark(rotor_average="hub")
    solver = {"type": "turbine_cubature_grid", "turbine_grid_points": 10}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"solver": solver}))
    assert mean_kw(path) == pytest.approx(2632.14, rel=0.01)


@pytest.mark.parametrize(
    ("turbulence", "parameters", "key"),
    [
        ("crespo_hernandez", {}, "turbulence_model"),
        ("none", {"A": 0.06}, "A"),
        ("none", {"include_mirror_wake": False}, "include_mirror_wake"),
    ],
)
def test_another_turboparkgauss_is_refused(tmp_path, turbulence, parameters, key):
    models = TURBOPARK | {"turbulence_model": turbulence}
    path = floris(tmp_path, models=models, wake_velocity_parameters={"turboparkgauss": parameters})
    with pytest.raises(wo.InputError, match=rf"\.{key} is .*not modelled with turboparkgauss.*--wake turbopark"):
        wo.Study.from_yaml(path)


def test_another_wake_model_must_be_replaced(tmp_path):
    path = floris(tmp_path, models={"velocity_model": "gauss"})
    with pytest.raises(wo.InputError, match=r"velocity_model is gauss, which is not modelled.*--wake"):
        wo.Study.from_yaml(path)
    assert wo.Study.from_yaml(path, wake="bastankhah").model.wake == wo.Bastankhah()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"farm": {"turbine_type": ["nrel_5MW"]}}, "Give the turbine's file: copy nrel_5MW.yaml"),
        ({"farm": {"turbine_type": [TURBINE] * 2}}, "one for each of the 3 turbines"),
        ({"farm": {"turbine_type": [TURBINE, TURBINE, TURBINE | {"hub_height": 99}]}}, "two different turbines"),
        ({"farm": {"turbine_type": [TURBINE, TURBINE, TURBINE | {"hub_height": 99, "turbine_type": "b"}]}}, "several"),
        ({"flow": {"wind_speeds": [8]}}, "wind_speeds must be a list of 2 numbers"),
        ({"flow": {"wind_directions": []}}, "has no wind_directions"),
    ],
)
def test_what_floris_would_refuse_or_look_up_is_refused_with_the_reason(tmp_path, changes, message):
    with pytest.raises(wo.InputError, match=f"floris.yaml.*{message}"):
        wo.Study.from_yaml(floris(tmp_path, **changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"flow": {"heterogeneous_inflow_config": {"x": [0]}}}, "not modelled: heterogeneous_inflow_config"),
        ({"flow": {"wind_veer": 5}}, "wind_veer"),
        ({"flow": {"turbulence_intensities": [0.06, 0.1]}}, "Its mean is used: 0.08"),
        ({"farm": {"turbine_type": [TURBINE | {"operation_model": "peak-shaving"}]}}, "peak-shaving is not modelled"),
        ({"farm": {"turbine_type": [TURBINE | {"correct_cp_ct_for_tilt": True}]}}, "floating_tilt_table"),
        ({"farm": {"turbine_type": [TURBINE_3]}}, "From 3 to 12 m/s that gives more than the cube"),
        ({"wake_deflection_parameters": {"jimenez": {"ad": 5, "bd": 0}}}, "jimenez.ad"),
    ],
)
def test_what_changes_the_energy_and_is_not_modelled_is_named(tmp_path, changes, words):
    assert words not in notes_of(lambda: wo.Study.from_yaml(floris(tmp_path)))[1]
    assert words in notes_of(lambda: wo.Study.from_yaml(floris(tmp_path, **changes)))[1]


@pytest.mark.parametrize(("y", "inside", "outside"), [([0, 0, 0], 99, 101), ([0, 800, 0], 799, 803)])
def test_a_search_keeps_to_the_outline_of_the_layout(tmp_path, y, inside, outside):
    study = wo.Study.from_yaml(floris(tmp_path, farm={"layout_y": y}))
    problem, notes = notes_of(lambda: study.problem)
    assert "has no boundary" in notes
    assert study.model.site.boundary is None
    assert not problem.violations(study.layout)
    assert not problem.violations(wo.Layout([0, 500, 1000], [0, inside, 0]))
    assert problem.violations(wo.Layout([0, 500, 1000], [0, outside, 0]))


@pytest.mark.parametrize(("flow", "expected"), [({"turbulence_intensities": [0.06, 0.1]}, 0.1), (FLOW_3, 0.06)])
def test_by_row_gives_each_flow_case_its_own_turbulence(tmp_path, flow, expected):
    path = floris(tmp_path, flow=flow)
    (tmp_path / "study.yaml").write_text(f"windio: {path.name}\nwind: {{turbulence_intensity: by_row}}\n")
    wind = notes_of(lambda: wo.Study.from_yaml(tmp_path / "study.yaml"))[0].model.wind
    assert wind.turbulence_at([270, 0], [10, 7]).tolist() == [0.06, expected]
