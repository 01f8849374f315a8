"""A model and a layout as one windIO file."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import shapely
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import wakes_of
from windopt_pymoo.farm.flow_cases import FASTEST_WIND
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.site import Circle, Site, closed_parts
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY, Turbine
from windopt_pymoo.farm.turbulence import TurbulenceTable
from windopt_pymoo.farm.wind import WeibullWind, Wind, WindSeries, WindTable
from windopt_pymoo.farm.wind_map import WindMap, wind_grid
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.text import PathLike, write_text
from windopt_pymoo.io.wake_keys import choices_in_use, unusual_choices
from windopt_pymoo.io.windio.analysis_writing import analysis_of, is_written_as_a_grid
from windopt_pymoo.io.windio.farm import hub_suffix
from windopt_pymoo.io.windio.system import BIN_WIDTHS, OWN_KEY
from windopt_pymoo.io.windio.turbine import RATED_SPEEDS
from windopt_pymoo.io.windio.turbulence import record_of, turbulence_variables
from windopt_pymoo.model.appraisal import Appraisal
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.wakes.base import WAKE_MODELS

_MOST_VALUES = 1_200_000  # of the wind, which keeps the file within the size that is read back
_UNPRINTABLE = re.compile("[\x7f-\x9f\u2028\u2029\ufffe\uffff]")


class NotExpressible(InputError):
    """The error for a model that a file format cannot express."""


def write_windio(path: PathLike, name: str, model: FarmModel, layout: Layout, appraisal: Appraisal | None) -> list[str]:
    """Write a windIO system, and return a remark on each reason why other tools will compute another energy.

    The file begins with the same remarks as comments. Setbacks become part of the shapes, and neighbours become further
    layouts.
    """
    if model.site.boundary is None or model.wind is None:
        raise NotExpressible("a windIO file needs a boundary, and a wind that is not a scenario's")
    crs = {"crs": model.site.crs} if model.site.crs else {}
    resource = _resource(model.wind, model.site.roughness)
    hub_heights = _hub_heights(model, layout)
    analysis = analysis_of(wakes_of(model)[0], float(hub_heights.mean()), model.site.roughness)
    recorded: dict[str, PlainData] = _bin_widths(model.wind)
    if isinstance(model.wind.turbulence_intensity, TurbulenceTable):
        recorded["turbulence_intensity"] = record_of(model.wind.turbulence_intensity)
    remarks = []
    if difference := _wake_difference(model, analysis, hub_heights):
        recorded |= _recorded_wake(model)
        remarks.append(difference + ("" if "wake" in recorded else ", and so will windopt"))
    if model.prepared.outside:
        remarks.append("windIO cannot hold the study's energy_model. This is the built-in wake, with another energy")
    if model.scenarios:
        recorded["scenarios_left_out"] = len(model.scenarios)
        remarks.append("windIO has no scenarios. This is the wind, turbines and wake that the study has outside them")
    if len(wakes_of(model)) > 1:
        remarks.append("windIO holds one wake model. This is the first of those that the study lists")
    site = {"name": name, **_areas(model.site, crs), "energy_resource": {"name": name, "wind_resource": resource}}
    if recorded:
        site[OWN_KEY] = recorded
    farm = {"name": name, **_farm(model, layout, crs), **_electrical(model, appraisal, crs)}
    system = {"name": name, "site": site, "wind_farm": farm}
    if analysis:
        system["attributes"] = {"analysis": analysis}
    comments = [f"# {remark}.\n" for remark in remarks]
    write_text(path, "".join(comments + _lines(system, "")))
    return remarks


def write_turbine(path: PathLike, turbine: Turbine) -> None:
    """Write a turbine as a windIO plant turbine, with its curves at the standard air density."""
    write_text(path, "".join(_lines(_turbine(turbine, turbine.name, turbine.hub_height, STANDARD_AIR_DENSITY), "")))


def _bin_widths(wind: Wind) -> dict[str, float]:
    """Return the wind's bin widths that differ from the defaults. A table has none, as its rows are already spread."""
    if isinstance(wind, WindTable):
        return {}
    widths = {each.name: each.default for each in fields(wind) if each.name in BIN_WIDTHS}
    return {name: float(getattr(wind, name)) for name, default in widths.items() if getattr(wind, name) != default}


def _hub_heights(model: FarmModel, layout: Layout) -> Floats:
    """Return the hub heights in m of the farm's turbines and of its neighbours' turbines."""
    farms = [LayoutBatch.of([each], types) for each, types in _all_layouts(model, layout)]
    return np.concatenate([farm.hub_height[0] for farm in farms])


def _all_layouts(model: FarmModel, layout: Layout) -> list[tuple[Layout, Sequence[Turbine]]]:
    """Return the farm and then its neighbours, each with its types."""
    return [(layout, model.turbines), *((each.layout, each.turbines or model.turbines) for each in model.neighbours)]


def _wake_difference(model: FarmModel, analysis: dict[str, PlainData], hub_heights: Floats) -> str:
    """Return why windIO's `analysis` differs from the model's wake, or "" if they are the same."""
    wake = wakes_of(model)[0]
    if not analysis:
        return (
            f"windIO has no name for the wake {type(wake).__name__} with the superposition {wake.superposition}, "
            "so other tools will give another energy"
        )
    if len({wake.parameters(float(height), model.site.roughness) for height in np.unique(hub_heights)}) > 1:
        return "windIO has one k for all hubs, so other tools get that of the mean hub height, and another energy"
    if is_written_as_a_grid(wake):
        return (
            f"windIO has no name for the rotor average {wake.rotor_average}, so other tools will use a grid of points, "
            "and give a slightly different energy"
        )
    return ""


def _recorded_wake(model: FarmModel) -> dict[str, PlainData]:
    """Return the wake as the keys of a study, with the site's roughness. It is empty for a user's own wake class."""
    wake = wakes_of(model)[0]
    kind = type(wake)
    if WAKE_MODELS.get(getattr(wake, "name", "")) is not kind or not kind.__module__.startswith("windopt_pymoo."):
        return {}
    parameters = {name: float(value) for name in wake.parameter_names() if (value := getattr(wake, name)) is not None}
    roughness = {} if model.site.roughness is None else {"roughness": float(model.site.roughness)}
    choices = {"superposition": wake.superposition, **unusual_choices(wake.name, choices_in_use(wake))}
    return {"wake": {"model": wake.name, **choices, **parameters}, **roughness}


def _lines(mapping: dict[str, PlainData], indent: str) -> list[str]:
    """Return YAML lines, with block mappings and flow values. This is many times faster than a YAML library."""
    lines = []
    for key, value in mapping.items():
        if isinstance(value, dict):
            lines += [f"{indent}{key}:\n", *_lines(value, indent + "  ")]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lines.append(f"{indent}{key}:\n")
            for first, *rest in (_lines(item, indent + "  ") for item in value):
                lines += [f"{indent}- {first.lstrip()}", *rest]
        elif isinstance(value, np.ndarray):  # with a point in every exponent form, for readers of YAML 1.1
            text = re.sub(r"(?<![\d.])(\d+)e", r"\1.0e", json.dumps(value.tolist())).replace("NaN", ".nan")
            lines.append(f"{indent}{key}: {text}\n")
        else:
            text = _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))
            lines.append(f"{indent}{key}: {text}\n")
    return lines


def _xy(points: Floats, crs: dict[str, str]) -> dict[str, PlainData]:
    return {"x": points[:, 0], "y": points[:, 1], **crs}


def _areas(site: Site, crs: dict[str, str]) -> dict[str, PlainData]:
    """Return the site's boundaries and exclusions for windIO.

    windIO's polygons have no holes, so holes in the boundary become exclusions, and a zone with a hole is cut up.
    """
    assert site.boundary is not None
    closed = closed_parts(site.exclusions)
    if isinstance(edge := site.boundary, Circle):
        centre = {"x": float(edge.x), "y": float(edge.y), **crs}
        boundary: dict[str, PlainData] = {"circle": {"center": centre, "radius": float(edge.radius - edge.setback)}}
    else:
        parts = shapely.get_parts(edge.geometry.buffer(-edge.setback) if edge.setback else edge.geometry)
        boundary = {"polygons": [_xy(np.array(part.exterior.coords)[:-1], crs) for part in parts]}
        closed += [shapely.Polygon(ring) - shapely.union_all(parts) for part in parts for ring in part.interiors]
    zones = [_xy(np.array(piece.exterior.coords)[:-1], crs) for area in closed for piece in _without_holes(area)]
    return {"boundaries": boundary} | ({"exclusions": {"polygons": zones}} if zones else {})


def _without_holes(area: shapely.Geometry) -> list[shapely.Polygon]:
    pieces = []
    for part in (each for each in shapely.get_parts(area) if each.area):
        if not part.interiors:
            pieces.append(part)
            continue
        west, south, east, north = part.bounds
        cut = shapely.Polygon(part.interiors[0]).representative_point().x
        for half in (shapely.box(west, south, cut, north), shapely.box(cut, south, east, north)):
            pieces += _without_holes(part & half)
    return pieces


def _resource(wind: Wind, roughness: float | None) -> dict[str, PlainData]:
    """Return the wind as a windIO wind resource. `roughness` is that of the site, in m."""

    def field(data: ArrayLike, *dims: str) -> dict[str, PlainData]:
        return {"data": np.asarray(data, dtype=np.float64), "dims": list(dims)}

    names = ("sector_probability", "weibull_a", "weibull_k")
    found: dict[str, PlainData]
    if isinstance(wind, WindMap):
        grid = wind_grid(wind)
        values = np.where(grid.known[..., None, None], grid.values, np.nan)
        _check_size(values.size, _MOST_VALUES // 2)
        found = {"x": grid.x, "y": grid.y, "wind_direction": wind.direction}
        found |= {name: field(values[..., i], "y", "x", "wind_direction") for i, name in enumerate(names)}
    elif isinstance(wind, WeibullWind):
        parts = zip(names, (wind.probability, wind.weibull_a, wind.weibull_k), strict=True)
        found = {"wind_direction": wind.direction} | {name: field(each, "wind_direction") for name, each in parts}
    elif isinstance(wind, WindSeries):
        _check_size(2 * len(wind.speed), _MOST_VALUES // 2)
        found = {
            "time": np.arange(len(wind.speed)),
            "wind_speed": field(wind.speed, "time"),
            "wind_direction": field(wind.direction, "time"),
        }
    else:
        cases = wind.cases()
        (direction, i), (speed, j) = (np.unique(each, return_inverse=True) for each in cases[:2])
        size = len(direction) * len(speed)
        _check_size(size, _MOST_VALUES)
        table = np.bincount(i * len(speed) + j, cases.probability, size).reshape(-1, len(speed))
        found = {
            "wind_direction": direction,
            "wind_speed": speed,
            "probability": field(table, "wind_direction", "wind_speed"),
        }
    z0 = wind.roughness or (roughness if wind.reference_height and wind.shear_exponent is None else None)
    scalars = {"turbulence_intensity": wind.mean_turbulence, "density": wind.air_density, "z0": z0}
    found |= {name: field(value) for name, value in scalars.items() if value is not None}
    if isinstance(turbulence := wind.turbulence_intensity, TurbulenceTable):
        found |= turbulence_variables(turbulence, found)
        _check_size(found["turbulence_intensity"]["data"].size + 2 * turbulence.intensity.size, _MOST_VALUES // 4)
    if wind.shear_exponent:  # without the key there is no shear, and foxes cannot read it
        found["shear"] = {"alpha": float(wind.shear_exponent), "h_ref": float(wind.reference_height or 0)}
    return found | ({"reference_height": float(wind.reference_height)} if wind.reference_height else {})


def _check_size(count: int, limit: int) -> None:
    if count > limit:
        raise NotExpressible("the wind is too large for a windIO file. Bin it first")


def _farm(model: FarmModel, layout: Layout, crs: dict[str, str]) -> dict[str, PlainData]:
    """Return the layouts and turbine types for windIO, where each type is one of the model's at one hub height."""
    numbers: dict[tuple[Turbine, float], int] = {}
    layouts = []
    for each, catalogue in _all_layouts(model, layout):
        farm = LayoutBatch.of([each], catalogue)
        pairs = zip(farm.type[0], farm.hub_height[0].tolist(), strict=True)
        type_numbers = [numbers.setdefault((catalogue[kind], height), len(numbers)) for kind, height in pairs]
        identifiers = {} if each.id is None else {"turbine_identifiers": list(each.id)}
        layouts.append({"coordinates": _xy(farm.points(0), crs), "turbine_types": type_numbers, **identifiers})

    # windIO's curves hold in standard air. In a wind with no density they are used as they are, there and here.
    has_density = model.wind is not None and model.wind.air_density is not None
    types = [
        _turbine(turbine, name, height, STANDARD_AIR_DENSITY if has_density else turbine.air_density)
        for (turbine, height), name in zip(numbers, _distinct_names(list(numbers)), strict=True)
    ]
    if len(types) > 1:
        return {"layouts": layouts, "turbine_types": dict(enumerate(types))}
    for written in layouts:  # the form that most tools read
        del written["turbine_types"]
    return {"layouts": layouts, "turbines": types[0]}


def _distinct_names(types: list[tuple[Turbine, float]]) -> list[str]:
    """Return a name for each type at each of its hub heights, since some tools tell types apart by name alone."""
    own_names: dict[Turbine, str] = {}
    for turbine in dict.fromkeys(turbine for turbine, _ in types):
        name, namesakes = turbine.name, 1
        while name in own_names.values():  # a neighbour's type may be called as one of the farm's is
            namesakes += 1
            name = f"{turbine.name} ({namesakes})"
        own_names[turbine] = name
    height_counts = Counter(turbine for turbine, _ in types)
    return [
        own_names[turbine] + (hub_suffix(height) if height_counts[turbine] > 1 else "") for turbine, height in types
    ]


def _turbine(turbine: Turbine, name: str, hub_height: float, air_density: float) -> dict[str, PlainData]:
    """Return a windIO plant turbine, with its curves at `air_density` in kg/m³."""
    curve = turbine.curve.at_density_ratio(air_density / turbine.air_density)
    performance: dict[str, PlainData]
    if curve.cubic:  # it keeps its thrust at every speed
        performance = {"Ct_curve": {"Ct_values": curve.ct[[0, 0]], "Ct_wind_speeds": np.array([0, FASTEST_WIND])}}
        performance["rated_power"] = 1000 * turbine.rated_power_kw
        performance |= dict(zip(RATED_SPEEDS.values(), curve.speed[[0, 1, -1]].tolist(), strict=True))
    else:
        performance = {"Ct_curve": {"Ct_values": curve.ct, "Ct_wind_speeds": curve.speed}}
        performance["power_curve"] = {"power_values": 1000 * curve.power_kw, "power_wind_speeds": curve.speed}
    return {"name": name, "hub_height": hub_height, "rotor_diameter": turbine.diameter, "performance": performance}


def _electrical(model: FarmModel, appraisal: Appraisal | None, crs: dict[str, str]) -> dict[str, PlainData]:
    """Return the substations and cables for windIO, with capacities in MVA.

    Nodes count from 0, first the turbines and then the substations.
    """
    if model.cables is None or appraisal is None or appraisal.cables is None:
        return {}
    sections, network = model.cables.cables, appraisal.cables
    names = [each.name for each in sections]
    catalogue = {
        "cable_type": names,
        "cross_section": [None] * len(names),
        "capacity": [float(each.rating_mva) for each in sections],
        "cost": [float(each.cost_per_m) for each in sections],
    }
    edges = [[int(link.start), int(link.end or 0), names.index(str(link.cable))] for link in network.links]
    stations = [{"electrical_substation": {"coordinates": _xy(place[None], crs)}} for place in network.substations]
    return {"electrical_substations": stations, "electrical_collection_array": {"edges": edges, "cables": catalogue}}
