"""Layouts as CSV files: `x,y`, and optionally `type` and `hub_height`."""

import numpy as np

from windopt_pymoo.errors import located
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.io.table import read_table, write_table
from windopt_pymoo.io.text import PathLike

_COLUMNS = ("x", "y", "type", "hub_height")


def read_layout(path: PathLike) -> Layout:
    """Read a layout, with lengths in m."""
    with located(path):
        table = read_table(path, _COLUMNS)
        return Layout(
            table.numbers("x"),
            table.numbers("y"),
            table.texts("type") if "type" in table else None,
            table.numbers("hub_height") if "hub_height" in table else None,
        )


def read_positions(path: PathLike) -> Floats:
    """Read [position, (x, y)] from the columns `x` and `y`."""
    with located(path):
        table = read_table(path, _COLUMNS[:2])
        return np.column_stack([table.numbers("x"), table.numbers("y")])


def write_layout(layout: Layout, path: PathLike) -> None:
    """Write a layout so that `read_layout` gives back the same numbers."""
    names = [name for name in _COLUMNS if getattr(layout, name) is not None]
    write_table(path, names, zip(*(np.asarray(getattr(layout, name)).tolist() for name in names), strict=True))
