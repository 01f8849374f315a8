"""Maps as CSV files with a row per node: `x,y,value`."""

from collections.abc import Sequence

import numpy as np

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.maps import Map
from windopt_pymoo.io.table import Table, read_table
from windopt_pymoo.io.text import PathLike

_VALUES = ("value", "elevation", "depth", "soil_surcharge")
_MOST_NODES = 50_000_000


def read_map(path: PathLike) -> Map:
    """Read the nodes of a regular grid, in any order. A node that is left out has no data.

    The columns are `x`, `y`, and one of `value`, `elevation`, `depth` and `soil_surcharge`.
    """
    return read_map_of(path, _VALUES[1:])


def read_map_of(path: PathLike, quantities: Sequence[str]) -> Map:
    """`read_map`, where the values' column is `value` or one of `quantities`."""
    with located(path):
        table = read_table(path, ("x", "y", "value", *quantities))
        if len(present := [name for name in ("value", *quantities) if name in table]) != 1:
            raise InputError(
                f"besides x and y, a map needs exactly one of these columns: value, {', '.join(quantities)}"
            )
        if (codes := np.flatnonzero(np.isin(table.numbers(present[0]), [-9999, -99999, -32768, -32767]))).size:
            raise InputError(f"line {table.lines[codes[0]]} has a code for no data. Leave such rows out")
        (y, x), (values,) = gridded(table, ("y", "x"), present)
        return Map(x, y, values)


def gridded(table: Table, axes: Sequence[str], columns: Sequence[str]) -> tuple[list[Floats], list[Floats]]:
    """The distinct values of some columns, and others as arrays over those, with NaN where no row gives one."""
    ticks, index = zip(*(np.unique(table.numbers(name), return_inverse=True) for name in axes), strict=True)
    shape = tuple(map(len, ticks))
    if np.prod(shape, dtype=float) > min(_MOST_NODES, 100 * len(table.lines)):
        raise InputError(f"the rows are not the nodes of a grid: {' and '.join(axes)} take {shape} different values")
    flat = np.ravel_multi_index(index, shape)
    first = np.unique(flat, return_index=True)[1]
    if len(first) < len(flat):
        line = table.lines[np.setdiff1d(np.arange(len(flat)), first)[0]]
        raise InputError(f"line {line} repeats the {', '.join(sorted(axes))} of an earlier line")
    arrays = np.full((len(columns), *shape), np.nan)
    arrays.reshape(len(columns), -1)[:, flat] = [table.numbers(name) for name in columns]
    return list(ticks), list(arrays)
