"""FLORIS's main input file, as the parts of a study."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.limits import FLOW_CASES
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.flow_cases import FlowCases
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind, WindSeries
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.climate import Climate
from windopt_pymoo.io.floris.turbine import floris_turbine
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.keyed import Keyed, read_keyed, unquoted
from windopt_pymoo.io.turbine import turbine_of
from windopt_pymoo.io.turbulence_by_row import HINT, is_by_row, turbulence_by_row
from windopt_pymoo.io.wake_keys import wake_text
from windopt_pymoo.io.wind import build_wind
from windopt_pymoo.io.windio.analysis import own_name
from windopt_pymoo.wakes.base import WakeModel, wake_model

_VELOCITY_MODELS = {"jensen": "jensen", "turboparkgauss": "turbopark"}
_TURBOPARK_GROWTH = 0.04  # FLORIS calls it A
_COMBINATIONS = {"sosfs": "squared", "fls": "linear", "max": "dominant"}
_JENSEN_EXPANSION = 0.05  # FLORIS's default for `we`
_AT_THE_HUB = -1  # as a reference_wind_height
_FARM_KEYS = ("layout_x", "layout_y", "turbine_type", "turbine_library_path")
_FLOW_KEYS = (
    *("wind_directions", "wind_speeds", "time_series", "turbulence_intensities", "turbulence_intensity"),
    *("air_density", "reference_wind_height", "wind_shear"),
)


def is_floris_input(data: object) -> bool:
    """Return whether a YAML file's data are meant for FLORIS, and not as a study."""
    return isinstance(data, dict) and ("floris_version" in data or "flow_field" in data)


def in_a_study(source: str) -> str:
    """Return advice on how to add what another program's file cannot hold, for use in a message."""
    return f"write a study with 'windio: {Path(source).name}'"


@dataclass(frozen=True)
class FlorisInput:
    """FLORIS's main input file.

    Each part is read only when it is asked for, so that a study can replace a part that is not modelled.
    `has_other_turbines` says that the study gives the turbines, so types from FLORIS's own library are not needed.
    """

    file: Keyed
    source: str
    frame: ProjectCRS
    has_other_turbines: bool = False

    def site(self) -> Site:
        """Return an empty site, since FLORIS's input has no boundary."""
        return Site()

    def min_spacing(self) -> None:
        """Return None, because FLORIS's input has no constraints."""

    def farm(self) -> tuple[list[Turbine], Layout, list[Neighbour]]:
        """Return the turbine types, the layout, and an empty list of neighbours."""
        farm = self.file["farm"]
        farm.note_unmodelled(self.source, "the farm", *_FARM_KEYS)
        x = farm["layout_x"].numbers()
        xy = self.frame.points(np.column_stack([x, farm["layout_y"].numbers(len(x))]), None, self.source)
        names, types = self._types
        if len(names) not in (1, len(x)):
            raise InputError(f"{farm.path}.turbine_type must have one type, or one for each of the {len(x)} turbines")
        return types, Layout(xy[:, 0], xy[:, 1], names[0] if len(names) == 1 else names), []

    @cached_property
    def _types(self) -> tuple[list[str], list[Turbine]]:
        """The name of each entry of `turbine_type`, and the distinct types that are defined."""
        names: list[str] = []
        definitions: dict[str, object] = {}
        types: list[Turbine] = []
        for entry in self.file["farm"]["turbine_type"]:
            name = str(entry.value if isinstance(entry.value, str) else entry["turbine_type"].value).strip()
            names.append(name)
            if name not in definitions:
                definitions[name] = entry.value
                types += self._defined(entry, name)
            elif isinstance(entry.value, dict) and repr(entry.value) != repr(definitions[name]):
                raise InputError(f"{entry.path}: two different turbines are called '{name}'. Give each its own name")
        return names, types

    def _defined(self, entry: Keyed, name: str) -> list[Turbine]:
        """Return a list of the one type that an entry holds or names. It is empty if the study gives that type."""
        if isinstance(entry.value, dict):
            with located(entry.path):
                return [turbine_of(floris_turbine(Keyed(entry.value)))]
        if (path := self._library_file(name)) is not None:
            with located(path):
                return [turbine_of(floris_turbine(read_keyed(path)) | {"name": name})]
        if self.has_other_turbines:
            return []
        raise InputError(
            f"{entry.path} is only the name '{name}', and FLORIS's turbine library is not part of this package. Give "
            f"the turbine's file: copy {name}.yaml beside this one and write '!include {name}.yaml' in place of the "
            "name, or name the folder that holds it as farm.turbine_library_path"
        )

    def _library_file(self, name: str) -> Path | None:
        """Find a type's file. A relative library path starts at the input's folder, or else at the current one."""
        library = self.file.get("farm", "turbine_library_path").value
        if library is None:
            return None
        file_name = f"{name.removesuffix('.yaml')}.yaml"
        folder = str(library).replace("\\", "/")
        places = (Path(self.source).parent / folder / file_name, Path(folder) / file_name)
        return next((path for path in places if os.path.isfile(path)), None)

    def wind(self, options: KeywordArguments, has_roughness: bool) -> Wind:
        """Return the flow cases, with equal weights. A study's `options` override the file's values."""
        flow = self.file["flow_field"]
        direction, speed = _flow_cases(flow, self.source)
        cases = (
            "its one flow case stands" if len(speed) == 1 else f"its {len(speed):,} flow cases stand, in equal shares,"
        )
        note(
            f"{self.source} gives no frequencies, so {cases} for the whole year. "
            f"For a wind climate, {in_a_study(self.source)} and a wind.file"
        )
        idle_keys = ["wind_veer"] if unquoted(flow.get("wind_veer").value) == 0 else []
        flow.note_unmodelled(self.source, "the flow_field", *_FLOW_KEYS, *idle_keys)
        arguments: KeywordArguments = {"direction": direction, "speed": speed}
        if "air_density" in flow:
            arguments["air_density"] = flow["air_density"].number()
        if is_by_row(options):
            arguments |= self._varying_turbulence(flow, FlowCases(direction, speed, np.ones(len(speed))))
        elif "turbulence_intensity" not in options:
            arguments |= self._turbulence(flow)
        arguments |= self._profile(flow, options)
        with located(flow.path):
            return build_wind(Climate(WindSeries, arguments), options, self.source, has_roughness)

    def _turbulence(self, flow: Keyed) -> dict[str, float]:
        given = flow.either("turbulence_intensities", "turbulence_intensity")
        if given.value is None:
            return {}
        values = given.numbers()
        mean = round(float(values.mean()), 12)
        if np.ptp(values):
            note(f"{self.source}: {given.path} varies. Its mean is used: {mean:.4g}. {HINT}")
        return {"turbulence_intensity": mean}

    def _varying_turbulence(self, flow: Keyed, cases: FlowCases) -> KeywordArguments:
        given = flow.either("turbulence_intensities", "turbulence_intensity")
        if given.value is None:
            return {}
        is_one_number = len(given.numbers()) == 1  # as in version 3
        values = np.full(len(cases.speed), given.numbers()[0]) if is_one_number else given.numbers(len(cases.speed))
        with located(given.path):
            return {"turbulence_intensity": turbulence_by_row(self.source, cases, values)}

    def _profile(self, flow: Keyed, options: KeywordArguments) -> dict[str, float]:
        """Return the wind's `reference_height` in m and its `shear_exponent`, as far as the file decides them."""
        shear = {"shear_exponent": flow.number_or("wind_shear", 0.0)}
        height = flow.number_or("reference_wind_height", _AT_THE_HUB)
        if height != _AT_THE_HUB:
            return {"reference_height": height} | shear
        if "reference_height" in options:
            return shear
        hub_heights = {turbine.hub_height for turbine in self._types[1]}
        if len(hub_heights) > 1 and shear["shear_exponent"]:
            raise InputError(
                f"{flow.path}.reference_wind_height is -1, which means the hub height, but the farm has several. "
                "Give the height of the wind speeds in m"
            )
        return {"reference_height": hub_heights.pop()} | shear if len(hub_heights) == 1 else {}

    def wake(self, turbulence: float | None) -> WakeModel:
        """Return the wake model. Neither of those that are supported has a parameter that needs the `turbulence`."""
        section = self.file["wake"]
        models = section["model_strings"]
        name = own_name(models["velocity_model"], _VELOCITY_MODELS)
        superposition = own_name(models["combination_model"], _COMBINATIONS)
        if name == "turbopark":
            _refuse_another_turbopark(section)
            is_one_point = self.file.get("solver").number_or("turbine_grid_points", 0) == 1
            wake = wake_model(name, superposition=superposition, rotor_average="hub" if is_one_point else "overlap")
        else:
            expansion = section.get("wake_velocity_parameters", "jensen").number_or("we", _JENSEN_EXPANSION)
            wake = wake_model(name, k=expansion, superposition=superposition)
        left_out = ["the solver's points on each rotor (a wake counts by its exact overlap, and shear at the hub)"]
        left_out = [] if wake.rotor_average == "hub" else left_out
        deflection = section.get("wake_deflection_parameters", models.get("deflection_model").lower())
        left_out += [deflection[key].path for key in ("ad", "bd") if deflection.number_or(key, 0)]
        remark = f". Not modelled: {', '.join(left_out)}" if left_out else ""
        note(f"{self.source}: the wake is {wake_text(wake)}{remark}")
        return wake


def _refuse_another_turbopark(section: Keyed) -> None:
    """Refuse the settings of FLORIS's `turboparkgauss` that make it differ from the published model."""
    parameters = section.get("wake_velocity_parameters", "turboparkgauss")
    turbulence_model = section.get("model_strings", "turbulence_model")
    mirror = parameters.get("include_mirror_wake")
    differences = [
        (parameters.get("A"), parameters.number_or("A", _TURBOPARK_GROWTH) != _TURBOPARK_GROWTH),
        (mirror, mirror.value is not None and not mirror.value),
        (turbulence_model, turbulence_model.lower() != "none"),
    ]
    for key, differs in differences:
        if differs:
            raise InputError(
                f"{key.path} is {key.value}, which is not modelled with turboparkgauss. "
                "--wake turbopark chooses the published model"
            )


def _flow_cases(flow: Keyed, source: str) -> tuple[Floats, Floats]:
    """Return the direction in degrees and the speed in m/s of each flow case.

    Version 4 pairs its two lists, while version 3 combines each speed with each direction.
    """
    if flow.get("wind_directions").value in (None, []):
        raise InputError(
            f"{flow.path} has no wind_directions. Add them and the wind_speeds, or {in_a_study(source)} and a wind.file"
        )
    direction = flow["wind_directions"].numbers()
    is_version_3 = "turbulence_intensity" in flow and "turbulence_intensities" not in flow
    if not is_version_3 or flow.get("time_series").value:
        return direction, flow["wind_speeds"].numbers(len(direction))
    speed = flow["wind_speeds"].numbers()
    FLOW_CASES.check(len(direction) * len(speed))
    return np.repeat(direction, len(speed)), np.tile(speed, len(direction))
