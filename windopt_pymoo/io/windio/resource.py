"""windIO's energy resources."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.flow_cases import FlowCases
from windopt_pymoo.farm.turbulence import TurbulenceTable
from windopt_pymoo.farm.wind import WeibullWind, WindSeries, WindTable
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.io.aliases import KeywordArguments, PlainData
from windopt_pymoo.io.climate import Climate
from windopt_pymoo.io.keyed import Keyed, read_keyed, unquoted
from windopt_pymoo.io.seasons import note_uneven_seasons
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.io.turbulence_by_row import HINT, is_by_row, turbulence_by_row

_AIR = {"turbulence_intensity": "turbulence_intensity", "density": "air_density", "z0": "roughness"}
_READ = (
    *("wind_direction", "wind_speed", "probability", "sector_probability", "weibull_a", "weibull_k", "time", "x", "y"),
    *("height", "reference_height", "shear", "wind_turbine", "operating", *_AIR),
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class _Flows(NamedTuple):
    """A wind without its shear, turbulence and density, and the share of the time at each point of its `axes`."""

    climate: Climate
    axes: tuple[str, ...]
    weights: Floats


def read_resource(path: PathLike, options: KeywordArguments) -> Climate:
    """Read the wind resource from a windIO file, which may hold a resource, a site or a whole system."""
    return climate_of(read_keyed(path).within("site", "energy_resource", "wind_resource"), options, str(path))


def climate_of(resource: Keyed, options: KeywordArguments, source: str) -> Climate:
    """Convert a windIO wind resource. If it has several heights, `options` must choose a `reference_height`."""
    resource.note_unmodelled(source, "the wind resource", *_READ)
    if "operating" in resource and (stopped := _stopped_share(_data(resource["operating"]))):
        note(f"{source}: operating stops the turbines {stopped:.1%} of the time. That is not modelled: all of them run")
    fields = _Fields(resource, options.get("reference_height"))
    if "weibull_a" in resource:
        flows = _sectors(fields)
    elif "probability" in resource:
        flows = _table(fields)
    elif "time" in resource:
        flows = _series(fields, source)
    else:
        raise InputError("a wind resource needs a probability, or weibull_a and weibull_k, or a time")
    return Climate(flows.climate.kind, flows.climate.arguments | _atmosphere(fields, flows, options, source))


def _stopped_share(flags: Keyed) -> float:
    """Return the share of the `operating` flags that are 0 or false."""
    values = np.array(unquoted(flags.value), dtype=object)
    return float(np.sum(values == 0) / max(values.size, 1))


def _sectors(fields: "_Fields") -> _Flows:
    is_map = "x" in fields.dims("weibull_a", "weibull_k", "sector_probability")
    axes = ("y", "x", "wind_direction") if is_map else ("wind_direction",)
    arguments = {"direction" if axis == "wind_direction" else axis: fields.axis(axis) for axis in axes}
    arguments |= {name: fields.over(name, axes) for name in ("weibull_a", "weibull_k")}
    arguments["probability"] = fields.over("sector_probability", axes)
    return _Flows(Climate(WindMap if is_map else WeibullWind, arguments), axes, arguments["probability"])


def _table(fields: "_Fields") -> _Flows:
    axes = ("wind_direction", "wind_speed")
    direction, speed = np.meshgrid(*map(fields.axis, axes), indexing="ij")
    for axis, count in zip(axes, direction.shape, strict=True):
        if count > 1 and axis not in fields.dims("probability", "sector_probability"):
            raise InputError(f"{fields.resource.path}.probability must have {axis} among its dims")
    probability = fields.over("probability", axes)
    if "sector_probability" in fields.resource:
        sector_share = fields.over("sector_probability", axes)
        includes_sectors = np.allclose(probability.sum(axis=1), sector_share[:, 0], rtol=0.02, atol=1e-4)
        if not includes_sectors:  # the probability is then that within each sector
            probability = probability * sector_share
    arguments = {"direction": direction.ravel(), "speed": speed.ravel(), "probability": probability.ravel()}
    return _Flows(Climate(WindTable, arguments), axes, probability)


def _series(fields: "_Fields", source: str) -> _Flows:
    axes = ("time",)
    speed, direction = (fields.over(name, axes) for name in ("wind_speed", "wind_direction"))
    complete = ~np.isnan(speed + direction)
    if not complete.all():
        note(f"{source}: {np.sum(~complete):,} of {len(complete):,} times have a gap and are dropped")
    days = _days(_data(fields.resource["time"]).value)
    if days.shape == complete.shape:
        note_uneven_seasons(source, days[complete])
    arguments = {"speed": speed[complete], "direction": direction[complete]}
    return _Flows(Climate(WindSeries, arguments), axes, complete.astype(np.float64))


def _days(times: PlainData) -> NDArray[np.datetime64]:
    """Return the date of each time, or an empty array if the times are only numbered."""
    if isinstance(times, np.ndarray) and times.dtype.kind == "M":
        return times.astype("datetime64[D]")
    texts = [str(time)[:10] for time in times] if isinstance(times, list | np.ndarray) and np.iterable(times) else []
    if all(_DATE.fullmatch(text) for text in texts):
        with suppress(ValueError):
            return np.array(texts, dtype="datetime64[D]")
    return np.array([], dtype="datetime64[D]")


def _atmosphere(fields: "_Fields", flows: _Flows, options: KeywordArguments, source: str) -> KeywordArguments:
    """Return the reference height, shear, roughness, turbulence and air density that are given."""
    resource = fields.resource
    found: KeywordArguments = {}
    if fields.height is not None:
        found["reference_height"] = fields.height
    elif "reference_height" in resource:
        found["reference_height"] = _one_number(resource["reference_height"])
    variables = {name: resource[key] for key, name in _AIR.items() if key in resource}
    if "shear" in resource:
        shear_height = _one_number(resource["shear"]["h_ref"])
        height = found.setdefault("reference_height", shear_height)
        if height != shear_height and fields.height is None:
            note(f"{source}: the speeds are taken at the reference_height, {height:g} m, not at shear.h_ref")
        variables["shear_exponent"] = resource["shear"]["alpha"]
    if "shear" in resource or "reference_height" not in found:
        variables.pop("roughness", None)
    for name, variable in variables.items():
        if name == "turbulence_intensity" and is_by_row(options):
            found[name] = _varying_turbulence(fields, variable, flows, source)
        elif name not in options and (mean := _mean(fields, variable, flows, source)) is not None:
            found[name] = mean
    return found


def _weighted(fields: "_Fields", variable: Keyed, flows: _Flows) -> tuple[tuple[str, ...], Floats, Floats]:
    """Return the axes of a variable and of the wind, the variable's values on them, and their shares of the time."""
    other_axes = tuple(dim for dim in _dims(variable) if dim not in (*flows.axes, "height"))
    values = fields.on_axes(variable, (*other_axes, *flows.axes))
    weights = flows.weights
    if other_axes == ("wind_speed",) and flows.climate.kind is WeibullWind:
        weights = weights * _speed_shares(fields.axis("wind_speed"), flows.climate.arguments)
    return (*other_axes, *flows.axes), values, np.broadcast_to(np.nan_to_num(weights), values.shape)


def _varying_turbulence(fields: "_Fields", variable: Keyed, flows: _Flows, source: str) -> float | TurbulenceTable:
    """Return the turbulence intensity by direction and speed. It is averaged over any other axes, with a note."""
    axes, values, weights = _weighted(fields, variable, flows)
    is_series = "time" in flows.axes
    coordinates = []
    for name in ("wind_direction", "wind_speed"):
        if is_series:
            along = fields.over(name, flows.axes)
        elif name in axes:
            along = fields.axis(name).reshape([-1 if axis == name else 1 for axis in axes])
        else:
            along = np.zeros(1)
        coordinates.append(np.broadcast_to(along, values.shape).ravel())
    rows = FlowCases(coordinates[0], coordinates[1], weights.ravel())
    with located(variable.path):
        return turbulence_by_row(source, rows, values.ravel(), is_series)


def _mean(fields: "_Fields", variable: Keyed, flows: _Flows, source: str) -> float | None:
    """Return a variable's mean over the time. It is None if the variable has no usable values."""
    _, values, weights = _weighted(fields, variable, flows)
    weights = weights * ~np.isnan(values)
    if weights.sum() <= 0:
        return None
    mean = round(float(np.average(np.nan_to_num(values), weights=weights)), 12)
    key = variable.path.rpartition(".")[2]
    if key == "turbulence_intensity" and mean > 1:
        note(f"{source}: {key} averages {mean:.4g}, which is no fraction. It is not used")
        return None
    if np.nanmax(values) > np.nanmin(values):
        hint = f". {HINT}" if key == "turbulence_intensity" else ""
        note(f"{source}: {key} varies. Its mean is used: {mean:.4g}{hint}")
    return mean


def _speed_shares(speed: Floats, sectors: dict[str, Floats]) -> Floats:
    """Return the share of each sector's time for which each of some speeds is the nearest, as [speed, sector]."""
    ordered = np.sort(speed)
    edges = np.concatenate([[0], (ordered[1:] + ordered[:-1]) / 2, [np.inf]])
    with np.errstate(all="ignore"):  # a sector with no wind may have no distribution
        exceeded = np.exp(-((edges[:, None] / sectors["weibull_a"]) ** sectors["weibull_k"]))
        return -np.diff(exceeded, axis=0)[np.searchsorted(ordered, speed)]


def _data(variable: Keyed) -> Keyed:
    """Return a variable's values, which stand alone or under `data`."""
    return variable["data"] if isinstance(variable.value, dict) else variable


def _dims(variable: Keyed) -> list[str]:
    return [str(dim.value) for dim in variable["dims"]] if "dims" in variable else []


def _one_number(variable: Keyed) -> float:
    return float(_data(variable).numbers(1)[0])


class _Fields:
    """The variables of a resource, at one height."""

    def __init__(self, resource: Keyed, wanted: float | None) -> None:
        self.resource = resource
        self.height = None
        self._level = 0
        if "height" in resource:
            heights = self.axis("height")
            if len(set(heights)) > 1 and wanted not in heights:
                raise InputError(
                    f"the wind is given at the heights {heights[:12].tolist()}. Choose one as wind.reference_height"
                )
            self._level = int(np.argmax(heights == wanted))
            self.height = float(heights[self._level])

    def _size(self, name: str) -> int:
        values = _data(self.resource[name]).value
        return len(values) if isinstance(values, list) else int(np.size(values))

    def axis(self, name: str) -> Floats:
        return _data(self.resource[name]).numbers()

    def dims(self, *names: str) -> list[str]:
        """Return the names of the dimensions of some variables."""
        return [dim for name in names for dim in _dims(self.resource.get(name))]

    def over(self, name: str, axes: tuple[str, ...]) -> Floats:
        """Return `on_axes` of the variable that has this name."""
        return self.on_axes(self.resource[name], axes)

    def on_axes(self, variable: Keyed, axes: tuple[str, ...]) -> Floats:
        """Return a variable's values broadcast to `axes`, in that order. A list with no dims runs along the last."""
        path = variable.path
        values = _data(variable).array()
        dims = _dims(variable) or list(axes[-1:]) * values.ndim
        if len(dims) != values.ndim or len(set(dims)) < len(dims):
            raise InputError(f"{path} must name each of its {values.ndim} dims once")
        sizes = {dim: self._size(dim) for dim in (*axes, *dims) if dim in self.resource}
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in (*axes, "height"):
                raise InputError(
                    f"{path} varies with '{dim}', which is not modelled. It may vary with: {', '.join(axes)}"
                )
            if sizes.get(dim) != size:
                raise InputError(f"{path} has {size} values along {dim}, which has {sizes.get(dim, 'none')}")
        if "height" in dims:
            values = np.moveaxis(values, dims.index("height"), 0)[self._level, ...]
            dims = [dim for dim in dims if dim != "height"]
        shape = [sizes.get(axis, 1) for axis in axes]
        MAP_NODES.check(np.prod(shape, dtype=float))
        values = values.transpose([dims.index(axis) for axis in axes if axis in dims])
        return np.broadcast_to(
            values.reshape([size if axis in dims else 1 for axis, size in zip(axes, shape, strict=True)]), shape
        )
