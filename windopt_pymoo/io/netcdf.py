"""NetCDF files, as windIO includes them."""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import extra_module
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.text import PathLike, as_input_error, read_bytes


def read_netcdf(path: PathLike) -> dict[str, PlainData]:
    """Return each axis as an array, and each other variable as a dict of `data` and `dims`. Gaps become NaN."""
    content = read_bytes(path)
    netcdf = extra_module("netCDF4", "windio")
    found: dict[str, PlainData] = {}
    with (
        as_input_error("this is not a sound NetCDF file", OSError, RuntimeError, UnicodeError),
        netcdf.Dataset("memory", memory=content) as file,
    ):
        MAP_NODES.check(sum(np.prod(each.shape, dtype=float) for each in file.variables.values()))
        for name, variable in file.variables.items():
            is_numeric = np.dtype(variable.dtype).kind in "iuf"
            values = np.ma.filled(variable[...].astype(np.float64), np.nan) if is_numeric else variable[...]
            if name == "time" and is_numeric:
                values = _as_dates(netcdf, values, str(getattr(variable, "units", "")))
            dims = list(variable.dimensions)
            found[name] = values if dims == [name] else {"data": values, "dims": dims}
    return found


def _as_dates(netcdf: ModuleType, counts: Floats, units: str) -> Floats | NDArray[np.datetime64]:
    """Convert times with units such as "hours since 2020-01-01" to dates. Other times stay numbers."""
    if not np.all(np.abs(counts) < 1e15):
        return counts
    try:
        start, following = netcdf.num2date(
            [0, 1], units, only_use_cftime_datetimes=False, only_use_python_datetimes=True
        )
    except (ValueError, TypeError, OverflowError):
        return counts
    seconds = np.round(counts * (following - start).total_seconds())
    return np.datetime64(start, "s") + seconds.astype("timedelta64[s]")
