"""NetCDF files, as windIO includes them."""

from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, extra_module
from windopt_pymoo.io.text import PathLike, read_bytes
from windopt_pymoo.limits import MAP_NODES


def read_netcdf(path: PathLike) -> dict[str, Any]:
    """Each axis as an array, and each other variable as its `data` and `dims`. What is missing is NaN."""
    content, found = read_bytes(path), dict[str, Any]()
    try:
        with extra_module("netCDF4", "windio").Dataset("memory", memory=content) as file:
            MAP_NODES.check(sum(np.prod(each.shape, dtype=float) for each in file.variables.values()))
            for name, variable in file.variables.items():
                is_numeric = np.dtype(variable.dtype).kind in "iuf"
                values = np.ma.filled(variable[...].astype(np.float64), np.nan) if is_numeric else variable[...]
                dims = list(variable.dimensions)
                found[name] = values if dims == [name] else {"data": values, "dims": dims}
    except (OSError, RuntimeError, UnicodeError) as error:
        raise InputError(f"this is not a sound NetCDF file: {error}") from None
    return found
