"""The points of a cable network from a table `kind,x,y`, or from a GIS file."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats, points
from windopt_pymoo.core.limits import TURBINES
from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.io.geo.features import ENDINGS
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.layouts.ids import id_columns, take_ids
from windopt_pymoo.io.layouts.rows import own_substations
from windopt_pymoo.io.layouts.sources import note_unused, read_points_with
from windopt_pymoo.io.layouts.vocabulary import is_just_turbine, says_substation
from windopt_pymoo.io.tables.columns import Column
from windopt_pymoo.io.tables.table import Table
from windopt_pymoo.io.text import PathLike, ending

_KINDS = ("substation", "turbine")
_KIND = Column("kind", "type tipo clase")


class NetworkPoints(NamedTuple):
    """The rows of a file of turbines and substations."""

    xy: Floats
    is_substation: NDArray[np.bool_]
    ids: list[str] | None


def read_points(path: PathLike) -> NetworkPoints:
    """Read the points of a cable network. If nothing marks the substations, the first row is the only one."""
    xy, table = read_points_with(ProjectCRS(), path, [_KIND], None, layer="*" if ending(path) in ENDINGS else None)
    with located(path):
        ids, without_ids = take_ids(table)
        note_unused(without_ids, is_complete="kind" in table)
        xy = points("the points", xy)
        TURBINES.check(len(xy))
        kinds = [_kind_of(text) for text in table.texts("kind")] if "kind" in table else _implied_kinds(table)
        advice = "" if set(kinds) & set(_KINDS) else ". A layout needs a column kind, and a row for each substation"
        for line, kind in zip(table.lines, kinds, strict=True):
            if kind not in _KINDS:
                raise InputError(f"line {line}: unknown kind '{kind}'. {suggest(kind, _KINDS)}{advice}")
        for kind in _KINDS:
            if kind not in kinds:
                raise InputError(f"no row has the kind {kind}")
        return NetworkPoints(xy, np.array(kinds) == "substation", ids)


def _kind_of(text: str) -> str:
    if says_substation(text):
        return "substation"
    return "turbine" if is_just_turbine(text) else text.lower()


def _implied_kinds(table: Table) -> list[str]:
    """Infer each row's kind from its ID: a substation is marked as in ORBIT, or has a name such as OSS."""
    named = {row for cells in id_columns(table).values() for row, name in enumerate(cells) if says_substation(name)}
    substations = own_substations(table) or named
    if 0 < len(substations) < len(table.lines):
        lines = ", ".join(str(table.lines[row]) for row in sorted(substations))
        note(f"{table.source} has no column 'kind': by their IDs, the substations are on these lines: {lines}")
    else:
        substations = {0}
        note(f"{table.source} has no column 'kind': its first row is taken as the substation")
    return ["substation" if row in substations else "turbine" for row in range(len(table.lines))]
