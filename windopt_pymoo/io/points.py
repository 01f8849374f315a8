"""The points of a cable network as a CSV file: `kind,x,y`."""

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.checks import Floats, points
from windopt_pymoo.io.table import read_table
from windopt_pymoo.io.text import PathLike

_KINDS = ("substation", "turbine")


def read_points(path: PathLike) -> tuple[Floats, NDArray[np.bool_]]:
    """[row, (x, y)], and which rows are substations. With no `kind` column, the first is."""
    with located(path):
        table = read_table(path, ("kind", "x", "y"))
        xy = points("the points", np.column_stack([table.numbers("x"), table.numbers("y")]))
        if "kind" not in table:
            note(f"{path} has no column 'kind': its first row is taken as the substation")
        kinds = (
            [kind.lower() for kind in table.texts("kind")]
            if "kind" in table
            else [*_KINDS[:1], *_KINDS[1:] * (len(xy) - 1)]
        )
        for line, kind in zip(table.lines, kinds, strict=True):
            if kind not in _KINDS:
                raise InputError(f"line {line}: unknown kind '{kind}'. {suggest(kind, _KINDS)}")
        for kind in _KINDS:
            if kind not in kinds:
                raise InputError(f"no row has the kind {kind}")
        if np.ptp(xy, axis=0).max() < 2 and np.abs(xy).max() <= 180:
            raise InputError("the points lie within 2 m of each other. Are they degrees? Give metres")
        return xy, np.array(kinds) == "substation"
