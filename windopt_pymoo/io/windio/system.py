"""A whole windIO wind energy system, as the parts of a study."""

from dataclasses import dataclass

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.maps import Map
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.farm.site import Circle, Polygons, Site
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.io.turbine import turbine_of
from windopt_pymoo.io.wake_keys import wake_text
from windopt_pymoo.io.wind import build_wind
from windopt_pymoo.io.windio.analysis import wake_of
from windopt_pymoo.io.windio.farm import coordinates, farms_of
from windopt_pymoo.io.windio.resource import climate_of
from windopt_pymoo.io.windio.turbulence import recorded_table
from windopt_pymoo.wakes.base import CHOICES, WakeModel, wake_model

OWN_KEY = "windopt"
"""The key of a site under which an export keeps what windIO cannot express. Other tools ignore it."""

BIN_WIDTHS = ("direction_step", "speed_step")


def is_system(data: object) -> bool:
    """Return whether a YAML file's data are meant as windIO, and not as a study."""
    return isinstance(data, dict) and "wind_farm" in data


@dataclass(frozen=True)
class System:
    """A windIO wind energy system.

    Each part is read only when it is asked for, so that a study can replace a part that is not modelled.
    """

    file: Keyed
    source: str
    frame: ProjectCRS

    def site(self) -> Site:
        """Return the site, with its boundary, exclusion zones, roughness and water depth."""
        site = self.file["site"]
        limits = self.file.get("optimisation", "constraints", "area_constraints")
        if "parcels" in limits:
            note(f"{self.source}: the parcels of its optimisation are the boundary")
        boundary, *_ = self._shapes(limits["parcels"] if "parcels" in limits else site["boundaries"], merged=True)
        closed = [each for each in (site.get("exclusions"), limits.get("exclusion_zones")) if each.value is not None]
        if unread := site.other_keys("name", "boundaries", "exclusions", "energy_resource", "bathymetry", OWN_KEY):
            note(
                f"{self.source}: these parts of the site have no form in windIO, and are not read: {', '.join(unread)}"
            )
        exclusions = [zone for each in closed for zone in self._shapes(each, merged=False)]
        roughness = site[OWN_KEY]["roughness"].number() if "roughness" in site.get(OWN_KEY) else None
        return Site(boundary, exclusions, roughness=roughness, depth=self._depth())

    def _shapes(self, given: Keyed, merged: bool) -> list[Circle | Polygons]:
        if "circle" in given:
            ((x, y),) = coordinates(given["circle"]["center"], self.frame, self.source)
            return [Circle(float(x), float(y), given["circle"]["radius"].number(at_least=0))]
        rings = [coordinates(ring, self.frame, self.source) for ring in given["polygons"]]
        with located(given.path):
            return [Polygons(*rings)] if merged else [Polygons(ring) for ring in rings]

    def _depth(self) -> Map | None:
        bathymetry = self.file.get("site", "bathymetry")
        if bathymetry.value is None:
            return None
        if "coordinates" in bathymetry:
            xy = coordinates(bathymetry["coordinates"], self.frame, self.source)
            depth = bathymetry["depth"].numbers(len(xy))
        else:
            xy, depth = _netcdf_soundings(bathymetry)
        (x, column), (y, row) = (np.unique(axis, return_inverse=True) for axis in xy.T)
        if len(x) * len(y) > 4 * len(xy) or min(len(x), len(y)) < 2:
            note(f"{self.source}: the bathymetry is not on a grid, and is not read")
            return None
        values = np.full((len(y), len(x)), np.nan)
        values[row, column] = depth
        with located(bathymetry.path):
            return Map(x, y, values)

    def wind(self, options: KeywordArguments, has_roughness: bool) -> Wind:
        """Return the wind resource. A study's `options` override the file's values."""
        resource = self.file["site"]["energy_resource"]["wind_resource"]
        recorded = self.file.get("site", OWN_KEY)
        if "scenarios_left_out" in recorded:
            note(f"{self.source} was exported from a study with scenarios. It lacks them, so its energy may differ")
        options = {key: recorded[key].number() for key in BIN_WIDTHS if key in recorded} | options
        if "turbulence_intensity" in recorded and "turbulence_intensity" not in options:
            options["turbulence_intensity"] = recorded_table(recorded["turbulence_intensity"])
        climate = climate_of(resource, options, self.source)
        run = self.file.get("attributes", "model_outputs_specification", "run_configuration")
        if any(_is_a_choice(run.get(key)) for key in ("times_run", "wind_speeds_run", "directions_run")):
            note(f"{self.source}: the run_configuration chooses a part of the wind, but all of it is used")
        with located(resource.path):
            return build_wind(climate, options, self.source, has_roughness)

    def farm(self) -> tuple[list[Turbine], Layout, list[Neighbour]]:
        """Return the types and the first layout of the first farm, and all other layouts as neighbours."""
        farms = farms_of(self.file["wind_farm"], self.frame, self.source)
        all_layouts: list[Neighbour] = []
        for farm in farms:
            turbines = [turbine_of(each) for each in farm.types]
            for layout in farm.layouts:
                is_named = farm.name and len(farm.layouts) == 1 and all(farm.name != each.name for each in all_layouts)
                all_layouts.append(
                    Neighbour(farm.name if is_named else f"layout {len(all_layouts) + 1}", layout, turbines)
                )
        own, *neighbours = all_layouts
        if neighbours:
            kind = "farms" if len(farms) == len(all_layouts) else "layouts"
            note(
                f"{self.source} has {len(all_layouts)} {kind}. The first is the farm, and the others are its neighbours"
            )
        if any(key.startswith("electrical") for each in self.file["wind_farm"] for key in each.other_keys()):
            note(f"{self.source}: its substations and cables are not read. A study's section cables designs them")
        for design in ("initial_design", "final_design"):
            if "layout" in self.file.get("optimisation", design):
                note(f"{self.source}: optimisation.{design}.layout is not read. The layout is that of wind_farm")
        return list(own.turbines), own.layout, neighbours

    def wake(self, turbulence: float | None) -> WakeModel:
        """Return the wake model at the wind's turbulence intensity."""
        recorded = self.file.get("site", OWN_KEY, "wake")
        if recorded.value is None:
            return wake_of(self.file.get("attributes"), turbulence, self.source)
        parameters = {key: recorded[key].number() for key in recorded.other_keys("model", *CHOICES)}
        choices = {key: str(recorded[key].value) for key in CHOICES if key in recorded}
        with located(recorded.path):
            wake = wake_model(str(recorded["model"].value), **choices, **parameters)
        text = wake_text(wake)
        if "analysis" in self.file.get("attributes"):
            note(f"{self.source}: the wake is {text}, from {recorded.path}. That holds in place of the analysis")
        else:
            note(f"{self.source} names no wake model in windIO's terms. The wake is {text}, from {recorded.path}")
        return wake

    def min_spacing(self) -> float | None:
        """Return the minimum distance between turbines in m, if the system gives one."""
        spacing = self.file.get("optimisation", "constraints", "minimum_spacing")
        if "major_axis" in spacing:
            note(f"{self.source}: an elliptic spacing is not modelled, so its major axis holds in all directions")
        return next((spacing[key].number(at_least=0) for key in ("radius", "major_axis") if key in spacing), None)


def _is_a_choice(run: Keyed) -> bool:
    """Return whether a part of a `run_configuration` asks for only some times, speeds or directions."""
    wants_all = run.get("all_occurences").value or run.get("all_values").value
    return not wants_all and ("subset" in run or "specific_values" in run)


def _netcdf_soundings(bathymetry: Keyed) -> tuple[Floats, Floats]:
    """Return [point, (x, y)] and the depth at each point, from a NetCDF file with a grid or a list of points."""
    x, y, depth = (bathymetry[key].within("data").array() for key in ("x", "y", "depth"))
    dims = bathymetry["depth"].get("dims").value
    if dims in (["x", "y"], ["y", "x"]) and x.ndim == y.ndim == 1:
        MAP_NODES.check(x.size * y.size)
        x, y = np.meshgrid(x, y, indexing="ij" if dims[0] == "x" else "xy")
    if not x.shape == y.shape == depth.shape:
        raise InputError(f"{bathymetry.path}.depth must have the dims x and y, or one value for each x and y")
    return np.column_stack([x.ravel(), y.ravel()]), depth.ravel()
