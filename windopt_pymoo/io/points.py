"""The points of a cable network from a table `kind,x,y`, or from a GIS file."""

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.checks import Floats, points
from windopt_pymoo.io.geo.features import ENDINGS
from windopt_pymoo.io.geo.frame import Frame
from windopt_pymoo.io.layout import points_in
from windopt_pymoo.io.tables.columns import Column, words
from windopt_pymoo.io.text import PathLike, ending
from windopt_pymoo.limits import TURBINES

_KINDS = ("substation", "turbine")
_SPANISH = {"subestacion": "substation", "turbina": "turbine", "aerogenerador": "turbine"}


def read_points(path: PathLike) -> tuple[Floats, NDArray[np.bool_]]:
    """[row, (x, y)], and which rows are substations. With no `kind` column, the first is."""
    xy, table = points_in(
        Frame(), path, [Column("kind", "type tipo clase")], layer="*" if ending(path) in ENDINGS else None
    )
    with located(path):
        TURBINES.check(len(xy := points("the points", xy)))
        if "kind" not in table:
            note(f"{path} has no column 'kind': its first row is taken as the substation")
        kinds = (
            [_SPANISH.get("".join(words(kind)), kind.lower()) for kind in table.texts("kind")]
            if "kind" in table
            else [*_KINDS[:1], *_KINDS[1:] * (len(xy) - 1)]
        )
        cure = "" if set(kinds) & set(_KINDS) else ". A layout needs a column kind, and a row for each substation"
        for line, kind in zip(table.lines, kinds, strict=True):
            if kind not in _KINDS:
                raise InputError(f"line {line}: unknown kind '{kind}'. {suggest(kind, _KINDS)}{cure}")
        for kind in _KINDS:
            if kind not in kinds:
                raise InputError(f"no row has the kind {kind}")
        return xy, np.array(kinds) == "substation"
