"""A model and a layout as one windIO file."""

import json
import re
from typing import Any

import numpy as np
import shapely

from windopt_pymoo.appraisal import Appraisal
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Farms, Layout
from windopt_pymoo.farm.site import Circle, Site, closed_parts
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY, Turbine
from windopt_pymoo.farm.wind import WeibullWind, Wind, WindSeries
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.io.text import PathLike, write_text
from windopt_pymoo.io.windio.system import DEFICITS, SUPERPOSITIONS
from windopt_pymoo.model import FarmModel

_MOST_VALUES = 1_200_000  # of the wind, which keeps the file within the size that is read back
_UNPRINTABLE = re.compile("[\x7f-\x9f\u2028\u2029\ufffe\uffff]")


class NotExpressible(InputError):
    """A model that a format has no way to hold."""


def write_windio(path: PathLike, name: str, model: FarmModel, layout: Layout, appraisal: Appraisal | None) -> None:
    """Setbacks become part of the shapes, and neighbours further layouts. Costs and scenarios have no place in it."""
    if model.site.boundary is None or model.wind is None:
        raise NotExpressible("a windIO file needs a boundary, and a wind that is not a scenario's")
    crs = {"crs": model.site.crs} if model.site.crs else {}
    site = {
        "name": name,
        **_areas(model.site, crs),
        "energy_resource": {"name": name, "wind_resource": _resource(model.wind, model.site.roughness)},
    }
    farm = {"name": name, **_farm(model, layout, crs), **_electrical(model, appraisal, crs)}
    analysis = _analysis(model)
    system = {"name": name, "site": site, "wind_farm": farm} | (
        {"attributes": {"analysis": analysis}} if analysis else {}
    )
    remark = (
        "" if analysis else f"# The wake model was {type(model.wake).__name__}, for which windIO has no name here.\n"
    )
    write_text(path, remark + "".join(_lines(system, "")))


def write_turbine(path: PathLike, turbine: Turbine) -> None:
    """A plant turbine's file."""
    write_text(path, "".join(_lines(_turbine(turbine, turbine.hub_height), "")))


def _lines(mapping: dict[Any, Any], indent: str) -> list[str]:
    """Block mappings with flow values, which is many times faster than a YAML library."""
    lines = []
    for key, value in mapping.items():
        if isinstance(value, dict):
            lines += [f"{indent}{key}:\n", *_lines(value, indent + "  ")]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            items = (_lines(each, indent + "  ") for each in value)
            lines += [
                f"{indent}{key}:\n",
                *(line for first, *rest in items for line in (f"{indent}- {first.lstrip()}", *rest)),
            ]
        elif isinstance(value, np.ndarray):  # with a point in every exponent form, for readers of YAML 1.1
            text = re.sub(r"(?<![\d.])(\d+)e", r"\1.0e", json.dumps(value.tolist())).replace("NaN", ".nan")
            lines.append(f"{indent}{key}: {text}\n")
        else:
            text = _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))
            lines.append(f"{indent}{key}: {text}\n")
    return lines


def _xy(points: Floats, crs: dict[str, str]) -> dict[str, Any]:
    return {"x": points[:, 0], "y": points[:, 1], **crs}


def _areas(site: Site, crs: dict[str, str]) -> dict[str, Any]:
    """windIO's polygons have no holes. Those of the boundary become exclusions, and a zone with one is cut up."""
    assert site.boundary is not None
    closed = closed_parts(site.exclusions)
    if isinstance(edge := site.boundary, Circle):
        centre = {"x": float(edge.x), "y": float(edge.y), **crs}
        boundary: dict[str, Any] = {"circle": {"center": centre, "radius": float(edge.radius - edge.setback)}}
    else:
        parts = shapely.get_parts(edge.geometry.buffer(-edge.setback) if edge.setback else edge.geometry)
        boundary = {"polygons": [_xy(np.array(part.exterior.coords)[:-1], crs) for part in parts]}
        closed += [shapely.Polygon(ring) - shapely.union_all(parts) for part in parts for ring in part.interiors]
    zones = [_xy(np.array(piece.exterior.coords)[:-1], crs) for area in closed for piece in _without_holes(area)]
    return {"boundaries": boundary} | ({"exclusions": {"polygons": zones}} if zones else {})


def _without_holes(area: Any) -> list[Any]:
    pieces = []
    for part in (each for each in shapely.get_parts(area) if each.area):
        if not part.interiors:
            pieces.append(part)
            continue
        (west, south, east, north), cut = part.bounds, shapely.Polygon(part.interiors[0]).representative_point().x
        for half in (shapely.box(west, south, cut, north), shapely.box(cut, south, east, north)):
            pieces += _without_holes(part & half)
    return pieces


def _resource(wind: Wind, roughness: float | None) -> dict[str, Any]:
    def field(data: Any, *dims: str) -> dict[str, Any]:
        return {"data": np.asarray(data, dtype=np.float64), "dims": list(dims)}

    found: dict[str, Any]
    if isinstance(wind, WindMap):
        dims = ("y", "x", "wind_direction")
        values = np.where(wind._grid.known[..., None, None], wind._grid.values, np.nan)
        found = {"x": wind._grid.x, "y": wind._grid.y, "wind_direction": wind.direction}
        found |= {
            name: field(values[..., i], *dims)
            for i, name in enumerate(("sector_probability", "weibull_a", "weibull_k"))
        }
        size = values.size
    elif isinstance(wind, WeibullWind):
        parts = {"sector_probability": wind.probability, "weibull_a": wind.weibull_a, "weibull_k": wind.weibull_k}
        found = {"wind_direction": wind.direction} | {
            name: field(each, "wind_direction") for name, each in parts.items()
        }
        size = 0
    elif isinstance(wind, WindSeries):
        size, found = 2 * len(wind.speed), {"time": np.arange(len(wind.speed))}
        found |= {"wind_speed": field(wind.speed, "time"), "wind_direction": field(wind.direction, "time")}
    else:
        cases = wind.cases()
        (direction, i), (speed, j) = (np.unique(each, return_inverse=True) for each in cases[:2])
        size = len(direction) * len(speed)
        table = (
            np.bincount(i * len(speed) + j, cases.probability, size).reshape(-1, len(speed))
            if size <= _MOST_VALUES
            else 0
        )
        found = {
            "wind_direction": direction,
            "wind_speed": speed,
            "probability": field(table, "wind_direction", "wind_speed"),
        }
    if size > _MOST_VALUES / (1 + isinstance(wind, WindSeries | WindMap)):
        raise NotExpressible("the wind is too large for a windIO file. Bin it first")
    z0 = wind.roughness or (roughness if wind.reference_height and wind.shear_exponent is None else None)
    scalars = {"turbulence_intensity": wind.turbulence_intensity, "density": wind.air_density, "z0": z0}
    found |= {name: field(value) for name, value in scalars.items() if value is not None}
    if wind.shear_exponent is not None:
        found["shear"] = {"alpha": float(wind.shear_exponent), "h_ref": float(wind.reference_height or 0)}
    return found | ({"reference_height": float(wind.reference_height)} if wind.reference_height else {})


def _farm(model: FarmModel, layout: Layout, crs: dict[str, str]) -> dict[str, Any]:
    types: dict[tuple[Turbine, float], int] = {}
    layouts = []
    for each, catalogue in [
        (layout, model.turbines),
        *((other.layout, other.turbines or model.turbines) for other in model.neighbours),
    ]:
        farm = Farms.of([each], catalogue)
        pairs = zip(farm.type[0], farm.hub_height[0].tolist(), strict=True)
        kinds = [types.setdefault((catalogue[kind], height), len(types)) for kind, height in pairs]
        layouts.append({"coordinates": _xy(farm.points(0), crs), "turbine_types": kinds})
    if len(types) == 1:  # the form that most tools read
        return {
            "layouts": [{"coordinates": each["coordinates"]} for each in layouts],
            "turbines": _turbine(*next(iter(types))),
        }
    return {"layouts": layouts, "turbine_types": {index: _turbine(*pair) for pair, index in types.items()}}


def _turbine(turbine: Turbine, hub_height: float) -> dict[str, Any]:
    curve = turbine.curve.at_density_ratio(STANDARD_AIR_DENSITY / turbine.air_density)  # windIO's turbines state none
    performance: dict[str, Any] = {"Ct_curve": {"Ct_values": curve.ct, "Ct_wind_speeds": curve.speed}}
    if curve.cubic:
        speeds = zip(
            ("cutin_wind_speed", "rated_wind_speed", "cutout_wind_speed"), curve.speed[[0, 1, -1]].tolist(), strict=True
        )
        performance |= {"rated_power": 1000 * turbine.rated_power_kw, **dict(speeds)}
    else:
        performance["power_curve"] = {"power_values": 1000 * curve.power_kw, "power_wind_speeds": curve.speed}
    return {
        "name": turbine.name,
        "hub_height": hub_height,
        "rotor_diameter": turbine.diameter,
        "performance": performance,
    }


def _electrical(model: FarmModel, appraisal: Appraisal | None, crs: dict[str, str]) -> dict[str, Any]:
    """Nodes count from 0: the turbines, and then the substations. Capacities are in MVA."""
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


def _analysis(model: FarmModel) -> dict[str, Any]:
    wake, name = model.wake, getattr(model.wake, "name", "").replace("park2", "jensen")
    deficit = {ours: theirs for theirs, ours in DEFICITS.items()}.get(name)
    rule = {ours: theirs for theirs, ours in SUPERPOSITIONS.items()}.get(wake.superposition.removeprefix("rotor_"))
    if deficit is None or rule is None:
        return {}
    growth = {"k_a": float(wake.parameters(model.turbines[0].hub_height, model.site.roughness)[0]), "k_b": 0.0}
    effective = wake.superposition.startswith("rotor_")
    return {
        "wind_deficit_model": {"name": deficit, "wake_expansion_coefficient": growth, "use_effective_ws": effective},
        "superposition_model": {"ws_superposition": rule},
    }
