"""windIO's own examples, and what is written for it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import samples
import windIO
from helpers import SQUARE, box, collector, costed, notes_of, plain_turbine, real_turbine, windopt

import windopt_pymoo as wo

pytestmark = pytest.mark.filterwarnings("ignore::windopt_pymoo.errors.InputNote")

EXAMPLES = Path(windIO.__file__).parent / "examples/plant"
CASE_1 = EXAMPLES / "wind_energy_system/IEA37_case_study_1_2_wind_energy_system.yaml"
PAIR_KW = 1403.4537  # by hand, with k = 0.05


def test_iea37_case_1_gives_its_published_energy():
    assert json.loads(windopt("evaluate", CASE_1, "--wake", "iea37", "--json").stdout)["aep_mwh"] == pytest.approx(
        366_941.6, abs=0.1
    )


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("wind_energy_system/*.yaml")), ids=lambda path: path.stem)
def test_each_example_gives_the_gross_energy_that_its_numbers_imply(path):
    system = windIO.load_yaml(path)
    wind, turbine = system["site"]["energy_resource"]["wind_resource"], system["wind_farm"]["turbines"]["performance"]
    if "weibull_a" in wind:
        speed = np.arange(0.005, 40, 0.01)
        (a, k, share) = (np.c_[wind[key]["data"]] for key in ("weibull_a", "weibull_k", "sector_probability"))
        weight = (share * k / a * (speed / a) ** (k - 1) * np.exp(-((speed / a) ** k))).sum(axis=0)
    elif "time" in wind:
        weight = np.ones_like(speed := np.array(wind["wind_speed"]["data"]))
    else:
        speed, table = np.array(wind["wind_speed"]), np.array(wind["probability"]["data"])
        weight = wind["sector_probability"]["data"] @ table if "sector_probability" in wind else np.ones(1)
    low, knee, high = (turbine[f"{key}_wind_speed"] for key in ("cutin", "rated", "cutout"))
    mw = turbine["rated_power"] / 1e6 * np.clip((speed - low) / (knee - low), 0, 1) ** 3 * (speed <= high)
    found = wo.Study.from_yaml(path).evaluate()
    expected = 8760 * found["n_turbines"] * np.average(mw, weights=weight)
    assert found["gross_aep_mwh"] == pytest.approx(expected, rel=5e-3 if "weibull_a" in wind else 2e-5)
    assert 0.5 < found["efficiency"] < 1


def test_a_system_goes_straight_into_a_search(tmp_path):
    (tmp_path / "system.yaml").write_text(samples.WINDIO)
    study = wo.Study.from_yaml(tmp_path / "system.yaml")
    assert (study.name, study.evaluate()["mean_power_kw"]) == ("Two in a row", pytest.approx(PAIR_KW))
    assert len(study.problem.violations(wo.Layout([1500, 1500], [350, 790]))) == 2  # the exclusion, and the spacing
    run = windopt("optimize", tmp_path / "system.yaml", "--out", tmp_path / "out", "--generations", 3, "--json")
    assert json.loads(run.stdout)["mean_power_kw"] == pytest.approx(1600)


def test_a_study_adds_to_a_system(tmp_path):
    (tmp_path / "system.yaml").write_text(samples.WINDIO.replace("Jensen", "Bastankhah2016"))
    (tmp_path / "study.yaml").write_text("windio: system.yaml\nturbines: [{name: plain, cost: 1000000}]\n")
    with pytest.raises(wo.InputError, match=r"system.yaml: .*Bastankhah2016, which is not modelled"):
        wo.Study.from_yaml(tmp_path / "study.yaml")
    with (tmp_path / "study.yaml").open("a") as file:
        file.write("wake: {model: jensen, k: 0.05}\n")
    found = wo.Study.from_yaml(tmp_path / "study.yaml").evaluate()
    assert (found["capex"], found["mean_power_kw"]) == pytest.approx((2e6, PAIR_KW))


def test_its_parts_are_read_on_their_own():
    layout = wo.read_layout(EXAMPLES / "plant_wind_farm/multiple_types.yaml")
    assert (len(layout), layout.hub_height[:2].tolist()) == (25, [150, 119])
    curve = wo.read_turbine(EXAMPLES / "plant_energy_turbine/IEA37_15MW_turbine.yaml").curve
    assert curve.power_at(4.0) == pytest.approx(637.18, abs=0.01)  # 0.5 x 1.225 x 45,238.9 m² x 64 x Cp 0.359305
    text, binary = (
        wo.read_wind(EXAMPLES / f"plant_energy_resource/UniformWeibullResource.{kind}") for kind in ("yaml", "nc")
    )
    assert text.weibull_a.tolist() == binary.weibull_a.tolist()


WINDS = {
    "table": lambda: costed().wind,
    "weibull": lambda: wo.WeibullWind(
        [0, 120, 240], [0.2, 0.3, 0.5], [7, 8, 9], 2.1, reference_height=80, shear_exponent=0.14
    ),
    "series": lambda: wo.WindSeries(
        speed=[5, 1e-05, 11.5], direction=[10, 0, 265], air_density=1.1, reference_height=60, roughness=0.05
    ),
    "map": lambda: wo.WindMap(
        [0, 1000, 2000], [0, 2000], [90, 270], [0.3, 0.7], 7 + np.arange(12).reshape(2, 3, 2) / 4, 2
    ),
}


@pytest.mark.parametrize("wind", WINDS)
def test_an_export_passes_the_validator_and_gives_the_same_energy(tmp_path, wind):
    rated = wo.Turbine.from_rated(
        "r: 1", diameter=120, hub_height=100, rated_power_kw=3000, cut_in=3, rated_speed=11, cut_out=25, ct=0.8
    )
    model = costed(
        site=wo.Site(
            wo.Polygons(SQUARE, holes=[box(900, 900, 1000, 1000).geometry], setback=50), [wo.Circle(1500, 300, 100)]
        ),
        wind=WINDS[wind](),
        turbines=[real_turbine(), rated, plain_turbine()],
        wake=wo.Park2(k=0.06),
        cables=collector(rating_mva=20),
        neighbours=[wo.Neighbour("West", wo.Layout([60], [1500], "plain"))],
    )
    layout = wo.Layout([300, 800, 1400], [1400, 1450, 1500], ["real", "r: 1", "real"], [90, 100, 130])
    wo.export(model, layout, tmp_path / "farm.yaml", name="Año #1")
    written = windIO.validate(tmp_path / "farm.yaml", "plant/wind_energy_system")
    assert len(written["wind_farm"]["electrical_collection_array"]["edges"]) == 3
    back = wo.Study.from_yaml(tmp_path / "farm.yaml")
    assert back.model.energy(back.layout).turbine_aep_mwh == pytest.approx(
        model.energy(layout).turbine_aep_mwh, rel=1e-6
    )
    x, y = np.random.default_rng(1).uniform(-100, 2100, (2, 3000))
    is_plain = np.abs(model.site.clearance(x, y)) > 0.2
    assert ((back.model.site.clearance(x, y) > 0) == (model.site.clearance(x, y) > 0))[is_plain].all()


def test_a_wake_that_windio_cannot_name_is_not_passed_off_as_another(tmp_path):
    wo.export(replace(costed(), wake=wo.IEA37()), wo.Layout([0], [0]), tmp_path / "farm.yaml")
    assert "names no wake model" in notes_of(lambda: wo.Study.from_yaml(tmp_path / "farm.yaml"))[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[1, 0], [0, 0]]", "[[1, 0, 0], [0, 0, 0]]", "has 3 values along wind_direction, which has 2"),
        ("[[1, 0], [0, 0]]", "[[2, -1], [0, 0]]", "must be at least 0"),
        ("dims: [wind_speed,", "dims: [wind_turbine,", "must have wind_speed among its dims"),
        ("y: [1000, 1000]", "y: [1000]", r"wind_farm.layouts.coordinates.y must be a list of 2 numbers"),
        ("rotor_diameter: 100", "rotor_diameter: -1", "rotor_diameter must be greater than 0"),
        ("3000000", "3000", "Give it in W"),
        ("  turbines:", "  machines:", "needs turbines or turbine_types"),
        ("name: Pair", "name: !include system.yaml", "includes itself"),
        ("name: Pair", "name: !include run.py", "only a .yaml"),
    ],
)
def test_what_the_validator_lets_pass_is_refused_with_the_reason(tmp_path, old, new, message):
    (tmp_path / "system.yaml").write_text(samples.WINDIO.replace(old, new))
    with pytest.raises(wo.InputError, match=f"system.yaml.*{message}"):
        wo.Study.from_yaml(tmp_path / "system.yaml")


def test_an_export_keeps_the_log_law_that_the_sites_roughness_gives(tmp_path):
    model = costed(
        site=wo.Site(wo.Polygons(SQUARE), roughness=0.1), wind=wo.WindTable([0], [8], [1], reference_height=10)
    )
    wo.export(model, wo.Layout([0], [0], hub_height=100), tmp_path / "farm.yaml")
    assert wo.Study.from_yaml(tmp_path / "farm.yaml").evaluate()["mean_power_kw"] == pytest.approx(
        1200
    )  # ln 1000 / ln 100
