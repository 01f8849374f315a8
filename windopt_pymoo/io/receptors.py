"""Receptors, such as houses, from a table or a GIS file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import located
from windopt_pymoo.farm.receptors import LIMITS, Receptors
from windopt_pymoo.io.aliases import CRSLike, ShapeSource
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.layouts.ids import ID, take_ids
from windopt_pymoo.io.layouts.sources import note_unused, read_points_with
from windopt_pymoo.io.tables.columns import DECIBELS, LENGTH, Column
from windopt_pymoo.io.tables.table import Table
from windopt_pymoo.io.text import name_of

_HOURS = dict.fromkeys(("h", "hr", "hours", "hyear", "hyr", "ha", "hoursyear", "hoursperyear"), 1.0)
_MINUTES = dict.fromkeys(("min", "minutes", "minday", "mind", "minutesday", "minutesperday"), 1.0)

_HEIGHT = Column("height", "receptorheight receiverheight heightaboveground heightagl altura", LENGTH)
_LIMIT_COLUMNS = (
    Column(
        "noise_limit",
        "limit nightlimit nightnoiselimit noiselimitnight limitnight soundlimit maxnoise limite limiteruido",
        DECIBELS,
    ),
    Column("flicker_hours_limit", "flickerlimithours maxflickerhours shadowhourslimit", _HOURS),
    Column("flicker_minutes_limit", "flickerlimitminutes maxflickerminutes shadowminuteslimit", _MINUTES),
)


def read_receptors(
    source: ShapeSource,
    *,
    crs: CRSLike = None,
    height: float | None = None,
    limits: Mapping[str, float] | None = None,
    **options: Any,
) -> Receptors:
    r"""Read receptors, such as houses, from a table or from the points of a GIS file.

    Parameters
    ----------
    source : str, path-like, DataFrame, GeoDataFrame or shapely points
        A table has the columns ``x`` and ``y`` in m, or ``longitude`` and ``latitude`` in degrees. The source may also
        give each receptor's ``id`` or ``name``, its ``height`` above the ground in m, and its ``noise_limit`` in dB(A),
        ``flicker_hours_limit`` and ``flicker_minutes_limit``. Heights and limits may have empty cells.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the site, into which the points are brought. The default is that of `read_geometry`.
        Points that name no system stay as they are.
    height : float, optional
        The height in m of the receptors that have none of their own.
    limits : mapping of str to float, optional
        The limits on "noise", "flicker_hours" and "flicker_minutes" of the receptors that have none of their own.
    **options
        `layer` and `source_crs` work as in `read_geometry`.
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250").

    Returns
    -------
    Receptors
        The positions in m, with the IDs, heights and limits.

    Raises
    ------
    InputError
        If the source cannot be read, its coordinates are missing or ambiguous, or a height or a limit is impossible.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("houses.csv").write_text("name,x,y,noise_limit\nMill,0,0,\nHill Farm,900,50,45\n")
    >>> houses = wo.read_receptors("houses.csv", limits={"noise": 40})
    >>> houses.id, houses.limits["noise"].tolist()
    (('Mill', 'Hill Farm'), [40.0, 45.0])
    """
    return receptors_in(ProjectCRS(crs), source, height=height, limits=limits, **options)


def receptors_in(
    frame: ProjectCRS,
    source: ShapeSource,
    /,
    height: float | None = None,
    limits: Mapping[str, float] | None = None,
    **options: Any,
) -> Receptors:
    """Read receptors as `read_receptors` does, into a study's coordinate system."""
    mapping = options.get("columns")
    chosen = [ID] if isinstance(mapping, Mapping) and ID.name in mapping else []
    xy, table = read_points_with(frame, source, (_HEIGHT, *_LIMIT_COLUMNS, *chosen), None, "receptor", **options)
    with located(name_of(source)):
        ids, table = take_ids(table, "receptor")
        defaults = Receptors(xy[:, 0], xy[:, 1], ids, height, limits)
        found = {name: _own_or_default(table, f"{name}_limit", defaults.limits.get(name)) for name in LIMITS}
        own_limits = {name: values for name, values in found.items() if values is not None}
        receptors = replace(defaults, height=_own_or_default(table, "height", defaults.height), limits=own_limits)
        note_unused(table, is_complete=ids is not None and "noise_limit" in table)
    return receptors


def _own_or_default(table: Table, column: str, default: Floats | None) -> Floats | None:
    """Return the numbers of a column with the `default` in its gaps, or the `default` if there is no such column."""
    if column not in table:
        return default
    own = table.numbers_or_nan(column)
    return own if default is None else np.where(np.isnan(own), default, own)
