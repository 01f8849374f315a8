"""windIO's energy resources."""

from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.wind import WeibullWind, WindSeries, WindTable
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.io.climate import Climate
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.io.netcdf import read_netcdf
from windopt_pymoo.io.text import PathLike, ending
from windopt_pymoo.io.yaml import read_yaml
from windopt_pymoo.limits import MAP_NODES

_AIR = {"turbulence_intensity": "turbulence_intensity", "density": "air_density", "z0": "roughness"}
_READ = (
    *("wind_direction", "wind_speed", "probability", "sector_probability", "weibull_a", "weibull_k", "time", "x", "y"),
    *("height", "reference_height", "shear", *_AIR),
)


def read_resource(path: PathLike, options: dict[str, Any]) -> Climate:
    """That of a resource's file, a site's or a whole system's."""
    found = Keyed(read_netcdf(path) if ending(path) == ".nc" else read_yaml(path).data)
    return climate_of(found.within("site", "energy_resource", "wind_resource"), options, str(path))


def climate_of(resource: Keyed, options: dict[str, Any], source: str) -> Climate:
    """Among several heights, `options` must choose one as the `reference_height`."""
    if unread := [str(key) for key in resource.keys() if key not in _READ]:  # noqa: SIM118
        note(f"{source}: these parts of the wind resource are not modelled: {', '.join(unread)}")
    fields = _Fields(resource, options.get("reference_height"))
    weights: Any
    if "weibull_a" in resource:
        is_map = "x" in fields.dims("weibull_a", "weibull_k", "sector_probability")
        axes = ("y", "x", "wind_direction")[0 if is_map else 2 :]
        found = {"direction" if axis == "wind_direction" else axis: fields.axis(axis) for axis in axes}
        found |= {name: fields.over(name, axes) for name in ("weibull_a", "weibull_k")}
        kind: Any = WindMap if is_map else WeibullWind
        weights = found["probability"] = fields.over("sector_probability", axes)
    elif "probability" in resource:
        kind, axes = WindTable, ("wind_direction", "wind_speed")
        direction, speed = np.meshgrid(*map(fields.axis, axes), indexing="ij")
        for axis, values in zip(axes, direction.shape, strict=True):
            if values > 1 and axis not in fields.dims("probability", "sector_probability"):
                raise InputError(f"{resource.path}.probability must have {axis} among its dims")
        weights = fields.over("probability", axes)
        if "sector_probability" in resource:  # the probability is then that within each sector
            weights = weights * fields.over("sector_probability", axes)
        found = {"direction": direction.ravel(), "speed": speed.ravel(), "probability": weights.ravel()}
    elif "time" in resource:
        kind, axes = WindSeries, ("time",)
        speed, direction = (fields.over(name, axes) for name in ("wind_speed", "wind_direction"))
        if not (weights := ~np.isnan(speed + direction)).all():
            note(f"{source}: {np.sum(~weights):,} of {len(weights):,} times have a gap and are dropped")
        found = {"speed": speed[weights], "direction": direction[weights]}
    else:
        raise InputError("a wind resource needs a probability, or weibull_a and weibull_k, or a time")
    return Climate(kind, found | _air(fields, axes, np.nan_to_num(weights * 1.0), options, source))


def _air(
    fields: "_Fields", axes: tuple[str, ...], weights: Floats, options: dict[str, Any], source: str
) -> dict[str, Any]:
    resource, found = fields.resource, dict[str, Any]()
    if "reference_height" in resource or fields.height is not None:
        found["reference_height"] = fields.height or resource["reference_height"].number()
    if "shear" in resource:
        found = {"reference_height": resource["shear"]["h_ref"].number()} | found
        found["shear_exponent"] = resource["shear"]["alpha"].number()
    for key, name in _AIR.items():
        is_idle = key == "z0" and ("shear" in resource or "reference_height" not in found)
        if key in resource and name not in options and not is_idle:
            others = tuple(dim for dim in fields.dims(key) if dim not in (*axes, "height"))
            values = fields.over(key, (*others, *axes))
            shares = np.broadcast_to(weights, values.shape) * ~np.isnan(values)
            if shares.sum() > 0:
                found[name] = round(float(np.average(np.nan_to_num(values), weights=shares)), 12)
                if key == "turbulence_intensity" and found[name] > 1:
                    note(f"{source}: {key} averages {found.pop(name):.4g}, which is no fraction. It is not used")
                elif np.nanmax(values) > np.nanmin(values):
                    note(f"{source}: {key} varies. Its mean is used: {found[name]:.4g}")
    return found


class _Fields:
    """The variables of a resource, at one height."""

    def __init__(self, resource: Keyed, wanted: float | None) -> None:
        self.resource, self.height, self._level = resource, None, 0
        if "height" in resource:
            heights = self._data("height").numbers()
            if len(set(heights)) > 1 and wanted not in heights:
                raise InputError(
                    f"the wind is given at the heights {heights[:12].tolist()}. Choose one as wind.reference_height"
                )
            self._level = int(np.argmax(heights == wanted))
            self.height = float(heights[self._level])

    def _data(self, name: str) -> Keyed:
        return self.resource[name]["data"] if isinstance(self.resource[name].value, dict) else self.resource[name]

    def _size(self, name: str) -> int:
        values = self._data(name).value
        return len(values) if isinstance(values, list) else int(np.size(values))

    def axis(self, name: str) -> Floats:
        return self._data(name).numbers()

    def dims(self, *names: str) -> list[str]:
        """Those that some variables name."""
        listed = [self.resource[name]["dims"] for name in names if "dims" in self.resource.get(name)]
        return [str(dim.value) for each in listed for dim in each]

    def over(self, name: str, axes: tuple[str, ...]) -> Floats:
        """A variable with these axes, in their order. A bare list runs along the last."""
        values, dims, path = self._data(name).array(), self.dims(name), self.resource[name].path
        dims = dims or list(axes[-1:]) * values.ndim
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
