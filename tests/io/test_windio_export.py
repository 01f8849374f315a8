"""An exported windIO system gives the study's energy, or says what it cannot hold."""

from dataclasses import dataclass, replace

import pytest
import windIO
from helpers import SQUARE, notes_of, real_turbine

import windopt_pymoo as wo

pytestmark = pytest.mark.filterwarnings("ignore::windopt_pymoo.errors.InputNote")

SERIES = wo.WindSeries(speed=[5, 8, 10.5, 19], direction=[270, 266, 90, 180])
SECTORS = wo.WeibullWind([90, 270], [0.4, 0.6], 8, 2, direction_step=45, speed_step=2)
THIN = replace(real_turbine(), air_density=1.0)
RATED = wo.Turbine.from_rated(
    "real", diameter=90, hub_height=80, rated_power_kw=2000, cut_in=4, rated_speed=11, cut_out=20, ct=0.8
)
LAYOUT = wo.Layout([400, 900, 1400], [500, 500, 520], "real", [80, 140, 80], id=["A", "B", "C: 1"])
ROUGH = wo.Site(wo.Polygons(SQUARE), roughness=0.05)


def exported(folder, layout=LAYOUT, **changes):
    """A model with some parts changed, what is written for it, and the notes of that."""
    parts = {"site": wo.Site(wo.Polygons(SQUARE)), "wind": SERIES, "turbines": [real_turbine()]}
    model = wo.FarmModel(**parts | {"wake": wo.Jensen(k=0.05)} | changes)
    notes = notes_of(lambda: wo.export(model, layout, folder / "farm.yaml"))[1]
    return model, windIO.load_yaml(folder / "farm.yaml"), notes


CHANGES = {
    "a curve in thin air": ({"turbines": [THIN]}, ""),
    "two densities": ({"turbines": [THIN], "wind": replace(SERIES, air_density=1.1)}, ""),
    "rated values in thin air": ({"turbines": [replace(RATED, air_density=1.0)]}, ""),
    "no shear": ({"wind": replace(SERIES, reference_height=50, shear_exponent=0), "site": ROUGH}, ""),
    "bin widths": ({"wind": SECTORS}, ""),
    "a spread series": ({"wind": replace(SERIES, direction_step=1)}, ""),
    "a spread table": ({"wind": wo.WindTable([90, 270], 8, [0.5, 0.5], direction_step=10)}, ""),
    "a namesake next door": ({"neighbours": [wo.Neighbour("West", wo.Layout([0], [500]), [RATED])]}, ""),
    "k from the roughness": ({"wake": wo.Jensen(), "site": ROUGH}, "one k for all hubs"),
    "another wake": ({"wake": wo.IEA37()}, "no name for the wake IEA37"),
    "another superposition": ({"wake": wo.Jensen(k=0.05, superposition="energy")}, "superposition energy"),
}


@pytest.mark.parametrize("case", CHANGES)
def test_an_export_gives_the_same_energy_here_and_says_what_other_tools_miss(tmp_path, case):
    changes, words = CHANGES[case]
    model, written, notes = exported(tmp_path, **changes)
    back = wo.Study.from_yaml(tmp_path / "farm.yaml")
    expected = model.energy(LAYOUT).turbine_aep_mwh
    assert back.model.energy(back.layout).turbine_aep_mwh == pytest.approx(expected, rel=1e-6)
    assert (back.layout.type, back.layout.id) == (LAYOUT.type, LAYOUT.id)
    names = [each["name"] for each in written["wind_farm"]["turbine_types"].values()]
    assert len(set(names)) == len(names)
    assert words in notes
    assert bool(notes) == bool(words)


@pytest.mark.parametrize(
    ("wake", "words"),
    [
        (wo.TurbOPark(), ""),
        (wo.TurbOPark(rotor_average="hub", added_turbulence="frandsen", blockage="self_similar"), ""),
        (wo.Blondel2020(), ""),
        (wo.Blondel2020(added_turbulence="none", superposition="squared"), ""),
        (wo.Niayifar(rotor_average="hub"), ""),
        (wo.Niayifar(rotor_average="hub", added_turbulence="none"), ""),
        (wo.Jensen(k=0.05, rotor_average="hub", added_turbulence="crespo"), ""),
        (wo.Niayifar(), "rotor average overlap"),
        (wo.Bastankhah(rotor_average="cgi7", blockage="self_similar"), "rotor average cgi7"),
        (wo.Blondel2023(blockage="self_similar", added_turbulence="none"), "no name for the wake Blondel2023"),
    ],
)
def test_a_round_trip_keeps_the_wake_model(tmp_path, wake, words):
    _, written, notes = exported(tmp_path, wake=wake, wind=replace(SERIES, turbulence_intensity=0.08))
    windIO.validate(written, "plant/wind_energy_system")
    back, notes_on_reading = notes_of(lambda: wo.Study.from_yaml(tmp_path / "farm.yaml"))
    assert back.model.wake == wake
    assert "Not modelled" not in notes_on_reading
    assert words in notes
    assert ("wake" in written["site"].get("windopt", {})) == bool(notes) == bool(words)


def test_what_is_kept_for_this_package_passes_the_validator(tmp_path):
    written = exported(tmp_path, wind=SECTORS, wake=wo.Jensen(), site=ROUGH)[1]
    assert windIO.validate(written, "plant/wind_energy_system")["site"]["windopt"]["direction_step"] == 45


def test_k_is_that_of_the_layouts_hubs(tmp_path):
    _, written, notes = exported(tmp_path, wo.Layout([0], [0], hub_height=148.4), wake=wo.Jensen(), site=ROUGH)
    growth = written["attributes"]["analysis"]["wind_deficit_model"]["wake_expansion_coefficient"]
    assert growth["k_a"] == pytest.approx(0.5 / 7.9956, rel=1e-4)  # ln(148.4 / 0.05)
    assert not notes


def test_only_a_gaussian_is_said_to_be_read_at_the_hub(tmp_path):
    """With these, foxes 1.9.8 gives the same energy for both models."""
    assert "rotor_averaging" not in exported(tmp_path)[1]["attributes"]["analysis"]
    averaging = exported(tmp_path, wake=wo.Bastankhah())[1]["attributes"]["analysis"]["rotor_averaging"]
    assert averaging == {"background_averaging": "center", "wake_averaging": "center"}
    assert "Not modelled" not in notes_of(lambda: wo.Study.from_yaml(tmp_path / "farm.yaml"))[1]


def test_a_subclass_of_a_wake_is_not_passed_off_as_its_parent(tmp_path):
    @dataclass(frozen=True)
    class Wider(wo.Jensen):
        def parameters(self, hub_height, roughness):
            return (0.2,)

    _, written, notes = exported(tmp_path, wake=Wider(k=0.05))
    assert "attributes" not in written
    assert "and so will windopt" in notes


def test_scenarios_are_named_as_left_out(tmp_path):
    exported(tmp_path, scenarios=[wo.Scenario("calm", speed_factor=0.9)])
    assert (tmp_path / "farm.yaml").read_text().startswith("# windIO has no scenarios")
    assert "a study with scenarios" in notes_of(lambda: wo.Study.from_yaml(tmp_path / "farm.yaml"))[1]
