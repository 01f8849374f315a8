"""A whole windIO wind energy system, as the parts of a study."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.maps import Map
from windopt_pymoo.farm.neighbour import Neighbour
from windopt_pymoo.farm.site import Circle, Polygons, Site
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.io.geo.frame import Frame
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.io.turbine import turbine_of
from windopt_pymoo.io.wind import made
from windopt_pymoo.io.windio.farm import coordinates, farm_of
from windopt_pymoo.io.windio.resource import climate_of
from windopt_pymoo.wakes.base import WakeModel, wake_model
from windopt_pymoo.wakes.solver import USUAL_TURBULENCE

DEFICITS = {"Jensen": "jensen", "Bastankhah2014": "bastankhah"}
SUPERPOSITIONS = {"Linear": "linear", "Squared": "squared", "Max": "dominant", "Product": "geometric"}

_GROWTH = 0.04  # the default of k_a in windIO's schema


def is_system(data: Any) -> bool:
    """Whether a YAML file's data are meant as windIO, and not as a study."""
    return isinstance(data, dict) and "wind_farm" in data


@dataclass(frozen=True)
class System:
    """Each part is read when it is asked for, so that a study can replace one that is not modelled."""

    file: Keyed
    source: str
    frame: Frame

    def site(self) -> Site:
        site, limits = self.file["site"], self.file.get("optimisation", "constraints", "area_constraints")
        if "parcels" in limits:
            note(f"{self.source}: the parcels of its optimisation are the boundary")
        boundary, *_ = self._shapes(limits["parcels"] if "parcels" in limits else site["boundaries"], merged=True)
        closed = [each for each in (site.get("exclusions"), limits.get("exclusion_zones")) if each.value is not None]
        if unread := [key for key in ("elevation", "roads") if key in site]:
            note(f"{self.source}: windIO gives no form to the site's {' and '.join(unread)}, which is not read")
        return Site(
            boundary, [zone for each in closed for zone in self._shapes(each, merged=False)], depth=self._depth()
        )

    def _shapes(self, given: Keyed, merged: bool) -> list[Circle | Polygons]:
        if "circle" in given:
            ((x, y),) = coordinates(given["circle"]["center"], self.frame, self.source)
            return [Circle(float(x), float(y), given["circle"]["radius"].number(at_least=0))]
        rings = [coordinates(ring, self.frame, self.source) for ring in given["polygons"]]
        with located(given.path):
            return [Polygons(*rings)] if merged else [Polygons(ring) for ring in rings]

    def _depth(self) -> Map | None:
        if (bathymetry := self.file.get("site", "bathymetry")).value is None:
            return None
        xy = coordinates(bathymetry["coordinates"], self.frame, self.source)
        (x, j), (y, i) = (np.unique(axis, return_inverse=True) for axis in xy.T)
        if len(x) * len(y) > 4 * len(xy) or min(len(x), len(y)) < 2:
            note(f"{self.source}: the bathymetry is not on a grid, and is not read")
            return None
        values = np.full((len(y), len(x)), np.nan)
        values[i, j] = bathymetry["depth"].numbers(len(xy))
        with located(bathymetry.path):
            return Map(x, y, values)

    def wind(self, options: dict[str, Any], has_roughness: bool) -> Wind:
        resource = self.file["site"]["energy_resource"]["wind_resource"]
        climate = climate_of(resource, options, self.source)
        with located(resource.path):
            return made(climate, options, self.source, has_roughness)

    def farm(self) -> tuple[list[Turbine], Layout, list[Neighbour]]:
        """The types, the first layout, and any others as neighbours."""
        types, (layout, *others) = farm_of(self.file["wind_farm"], self.frame, self.source)
        if others:
            note(
                f"{self.source} has {len(others) + 1} layouts. The first is the farm, and the others are its neighbours"
            )
        if any(key.startswith("electrical") for key in map(str, self.file["wind_farm"].keys())):
            note(f"{self.source}: its substations and cables are not read. A study's section cables designs them")
        turbines = [turbine_of(each) for each in types]
        return turbines, layout, [Neighbour(f"layout {i}", each, turbines) for i, each in enumerate(others, 2)]

    def wake(self, turbulence: float | None) -> WakeModel:
        analysis = self.file.get("attributes", "analysis")
        deficit, rule = analysis.get("wind_deficit_model"), analysis.get("superposition_model", "ws_superposition")
        if "name" not in deficit:
            note(f"{self.source} names no wake model, so bastankhah is used. --wake chooses another")
            return wake_model("bastankhah")
        for given, known in ((deficit["name"], DEFICITS), (rule, SUPERPOSITIONS)):
            if given.value is not None and str(given.value) not in known:
                raise InputError(
                    f"{given.path} is {given.value}, which is not modelled. Choose another, as with --wake"
                )
        growth = deficit.get("wake_expansion_coefficient")
        k_a, k_b = (growth[key].number() if key in growth else usual for key, usual in (("k_a", _GROWTH), ("k_b", 0)))
        if k_b and turbulence is None:
            note(f"{self.source}: k_b needs a turbulence_intensity, and the wind has none: using {USUAL_TURBULENCE}")
            turbulence = USUAL_TURBULENCE
        summed = SUPERPOSITIONS[rule.value or "Squared"]
        summed = (
            f"rotor_{summed}" if deficit.get("use_effective_ws").value and summed in ("linear", "squared") else summed
        )
        wake = wake_model(DEFICITS[deficit["name"].value], k=k_a + k_b * (turbulence or 0), superposition=summed)
        unread = [
            key
            for key in ("turbulence_model", "blockage_model")
            if analysis.get(key, "name").value not in (None, "None")
        ]
        unread += ["rotor_averaging"] * ("rotor_averaging" in analysis) + ["ceps"] * (
            deficit.get("ceps").value not in (None, 0.2)
        )
        unread += ["axial_induction_model"] * (analysis.get("axial_induction_model").value not in (None, "1D"))
        note(
            f"{self.source}: the wake is {wake}, with k = k_a + k_b x turbulence"
            + f". Not modelled: {', '.join(unread)}" * bool(unread)
        )
        return wake

    def min_spacing(self) -> float | None:
        spacing = self.file.get("optimisation", "constraints", "minimum_spacing")
        if "major_axis" in spacing:
            note(f"{self.source}: an elliptic spacing is not modelled, so its major axis holds in all directions")
        return next((spacing[key].number(at_least=0) for key in ("radius", "major_axis") if key in spacing), None)
