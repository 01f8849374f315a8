"""Reads the wind from any supported format."""

from dataclasses import fields
from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, located, note, quiet, suggest
from windopt_pymoo.farm.flow_cases import FlowCases, spread_over_sectors
from windopt_pymoo.farm.turbulence_rows import intensities, table_of_rows
from windopt_pymoo.farm.wind import Wind, WindSeries, WindTable
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.io.aliases import CRSLike, KeywordArguments, TableSource
from windopt_pymoo.io.climate import WEIBULL_VALUES, Climate, weibull_arguments, without_repeated_sector
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.geo.rasters import aligned, outline
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.text import YAML_ENDINGS, ending, name_of
from windopt_pymoo.io.turbulence_by_row import BY_ROW, is_by_row
from windopt_pymoo.io.wasp.lib import read_lib
from windopt_pymoo.io.wasp.recognition import ending_by_content
from windopt_pymoo.io.wasp.resource import read_resource_file
from windopt_pymoo.io.wasp.tab import is_plain_table, read_tab
from windopt_pymoo.io.wind_tables.reader import read_wind_table
from windopt_pymoo.io.windio.resource import read_resource

_ARRAYS = ("x", "y", "direction", "speed", *WEIBULL_VALUES)
_SHEAR_LAWS = {"shear_exponent", "roughness"}
_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".prn", ".dat")
_FORMATS = {
    ".tab": read_tab,
    ".lib": read_lib,
    ".wrg": read_resource_file,
    ".rsf": read_resource_file,
    **dict.fromkeys((*YAML_ENDINGS, ".nc"), read_resource),
}


def read_wind(source: TableSource, *, crs: CRSLike = None, source_crs: CRSLike = None, **options: Any) -> Wind:
    r"""Read a wind resource: flow cases, Weibull sectors, a map of Weibull sectors, or a time series.

    Parameters
    ----------
    source : str, path-like or DataFrame
        A table, a WAsP ``.tab``, ``.wrg``, ``.rsf`` or ``.lib`` file, or a windIO energy resource in YAML or NetCDF.
        The columns of a table decide the kind of wind. ``direction`` in degrees and ``speed`` in m/s are a time
        series, or flow cases if there is also a ``probability`` or a ``duration``. ``direction``, ``probability``,
        ``weibull_a`` in m/s and ``weibull_k`` are Weibull sectors, or a map if there are also ``x`` and ``y``.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the site, into which a map is brought.
    source_crs : str, int or pyproj.CRS, optional
        The coordinate system of a map, if it is not that of the site.
    **options
        The keyword arguments of the wind's class, such as `turbulence_intensity`, which override the values in the
        file. If the file has several heights, `reference_height` in m chooses one. `direction_step`, in degrees,
        spreads each direction of flow cases or of a time series over its sector, which gives a `WindTable`.
        A turbulence intensity that varies in the file is replaced by its mean, unless `turbulence_intensity` is
        "by_row", which makes a `TurbulenceTable` of it.
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250"). Its `missing` lists further codes
        for a gap.

    Returns
    -------
    Wind
        A `WindTable`, `WeibullWind`, `WindMap` or `WindSeries`, according to what the source holds.

    Raises
    ------
    InputError
        If the source cannot be read or is ambiguous, or an option does not suit this kind of wind.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("wind.csv").write_text("direction,probability,weibull_a,weibull_k\n0,0.4,8,2\n180,0.6,9,2\n")
    >>> wind = wo.read_wind("wind.csv", turbulence_intensity=0.08)
    >>> type(wind).__name__, wind.weibull_a.tolist()
    ('WeibullWind', [8.0, 9.0])
    """
    return wind_in(ProjectCRS(crs), source, source_crs=source_crs, **options)


def format_of(source: TableSource) -> str:
    """Return the ending of a wind file. A WAsP file saved as text or CSV gets the ending of its WAsP format."""
    own = ending(source)
    return (ending_by_content(source) or own) if own in _TEXT_ENDINGS else own


def wind_in(
    frame: ProjectCRS, source: TableSource, has_roughness: bool = False, source_crs: CRSLike = None, **options: Any
) -> Wind:
    """Read a wind as `read_wind` does, into a study's coordinate system.

    `has_roughness` says whether the study's site has a roughness length.
    """
    with located(name_of(source)):
        reading = Reading.of(options)
        kind = format_of(source) if reading == Reading() else ending(source)
        read = _FORMATS.get(kind)
        if read and not (read is read_tab and (reading != Reading() or is_plain_table(source))):
            reading.refuse(f"{kind} files")
            if kind != ending(source):
                note(f"{name_of(source)} has the lines of a WAsP {kind} file, and is read as one")
            climate = read(source, options)
        else:
            climate = read_wind_table(source, reading, options)
        if climate.kind is WindMap:
            climate.arguments.update(_in_site_system(frame, climate.arguments, source_crs, name_of(source)))
        elif source_crs is not None:
            raise InputError("only a wind map has coordinates. Remove source_crs")
        return build_wind(climate, options, name_of(source), has_roughness)


def _in_site_system(frame: ProjectCRS, wind_map: KeywordArguments, crs: CRSLike, source: str) -> KeywordArguments:
    """Return those arguments of a wind map that change when it is brought from `crs` into the site's system."""
    if crs is None:
        crs = frame.system_of_plain(outline(wind_map["x"], wind_map["y"]), source)
    if crs is None:
        return {}
    values = np.stack([wind_map[name] for name in WEIBULL_VALUES], -1)
    x, y, values = aligned(frame, wind_map["x"], wind_map["y"], values, crs)
    return weibull_arguments(values, x=x, y=y)


def build_wind(climate: Climate, options: KeywordArguments, source: str, has_roughness: bool) -> Wind:
    """Build the `Wind` from what a file gives, with the user's `options` overriding the file's values."""
    kind = climate.kind
    options = dict(options)
    own = without_repeated_sector(climate.arguments, source)
    if is_by_row(options):
        del options["turbulence_intensity"]
        if "turbulence_intensity" not in own:
            raise InputError(f"turbulence_intensity is {BY_ROW}, but this wind has none. Give a number or a table")
    elif isinstance(word := options.get("turbulence_intensity"), str):
        raise InputError(
            f"turbulence_intensity must be a number, a list, a TurbulenceTable or '{BY_ROW}', not '{word}'"
        )
    step = options.pop("direction_step", None) if kind in (WindTable, WindSeries) else None
    if step is not None and kind is WindSeries:
        options.pop("rescale", None)  # an option of the table that it becomes, whose total is already 1
    allowed = [each.name for each in fields(kind) if each.init and each.name not in _ARRAYS]
    for name in options:
        if name not in allowed:
            choices = suggest(name, {*allowed, "direction_step"})
            raise InputError(f"it holds a {kind.__name__}, which takes no '{name}'. {choices}")
    own_height = own.get("reference_height")
    if own_height and (height := options.get("reference_height", own_height)) != own_height:
        note(f"{source} holds at {own_height:g} m. The reference_height of {height} m is used in its place")
    if _SHEAR_LAWS & options.keys():
        own = {name: value for name, value in own.items() if name not in _SHEAR_LAWS}
    arguments = own | options
    has_shear = has_roughness or _SHEAR_LAWS & arguments.keys()
    if "reference_height" in own and "reference_height" not in options and not has_shear:
        arguments["shear_exponent"] = 0.0
        note(
            f"{source} holds at {own_height:g} m, and is used unchanged at every hub. "
            "For other heights, give the wind a shear_exponent or a roughness"
        )
    return kind(**arguments) if step is None else _spread_wind(kind, arguments, step)


def _spread_wind(kind: type[Wind], arguments: KeywordArguments, step: float) -> WindTable:
    """Return flow cases or a series as a table, with each direction spread over its sector every `step` degrees."""
    with quiet():  # the table that is returned gives the same notes
        direction, speed, shares = kind(**arguments).cases()
    probability = np.broadcast_to(arguments.get("probability", shares), shares.shape)
    spread = spread_over_sectors(FlowCases(direction, speed, probability), step)
    if np.ndim(by_row := arguments.get("turbulence_intensity", 0)):  # a list belongs to the rows before they are spread
        table = table_of_rows(FlowCases(direction, speed, shares), intensities(by_row, len(speed)))
        arguments = arguments | {"turbulence_intensity": table}
    return WindTable(**arguments | spread._asdict())
