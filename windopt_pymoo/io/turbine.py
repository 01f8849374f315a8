"""Reads a turbine type from any supported format."""

from os import PathLike
from typing import Any

from windopt_pymoo.core.checks import check_float
from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.turbine import COSTS, PERMIT_DATA, Turbine
from windopt_pymoo.io.aliases import KeywordArguments, TableSource
from windopt_pymoo.io.file_names import stem_of
from windopt_pymoo.io.floris.turbine import floris_turbine
from windopt_pymoo.io.keyed import read_keyed
from windopt_pymoo.io.sound_power import with_sound_power_from
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.text import YAML_ENDINGS, ending, is_frame, name_of
from windopt_pymoo.io.turbine_table import is_too_weak, require_size, table_turbine
from windopt_pymoo.io.wasp.wtg import read_wtg
from windopt_pymoo.io.windio.turbine import windio_turbine

_CURVE_OPTIONS = ("ct", "air_density", "rated_power_kw")
_OPTIONS = ("name", "diameter", "hub_height", "hub_heights", "mode_of", *_CURVE_OPTIONS, *COSTS, *PERMIT_DATA)


def read_turbine(source: TableSource, *, mode: str | int | None = None, **options: Any) -> Turbine:
    r"""Read a turbine type from a table of curves, a WAsP file, or a FLORIS or windIO file.

    Parameters
    ----------
    source : str, path-like or DataFrame
        A table, a WAsP ``.wtg`` file, or a FLORIS or windIO turbine in YAML. A table usually has the columns ``speed``
        in m/s, ``power_kw`` and ``ct``. It may give the power as a share of rated power or as ``cp``, and the thrust
        as a force.
    mode : str or int, optional
        The mode of operation, in a ``.wtg`` file that has several. Give the comment of the mode's tables, or the
        number of one table, counted from 1.
    **options
        The arguments of `Turbine`, which override the values in the file. The default `name` is the one in the file,
        or else the name of the file. A table needs `diameter` and `hub_height` in m, and one constant `ct` if it has
        no column of thrust. `air_density`, in kg/m³, chooses or interpolates among the tables of a ``.wtg`` file.
        `rated_power_kw` scales a table whose power is a share of rated power, and limits a table that has only Cp.
        `sound_power_dba` may be the path of a table for `read_sound_power`, whose rows are chosen by the type's name.
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250").

    Returns
    -------
    Turbine
        The turbine type, with its power curve in kW.

    Raises
    ------
    InputError
        If the source cannot be read, a required value is missing, or an option is unknown or does not suit the file.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("T2.csv").write_text("speed,power [MW],ct\n4,0,0.8\n8,0.7,0.8\n12,2,0.6\n25,2,0.1\n")
    >>> turbine = wo.read_turbine("T2.csv", diameter=80, hub_height=70)
    >>> turbine.name, turbine.rated_power_kw
    ('T2', 2000.0)
    """
    has_sound_file = isinstance(options.get("sound_power_dba"), str | PathLike)
    sound_file = options.pop("sound_power_dba") if has_sound_file else None
    with located(name_of(source)):
        reading = Reading.of(options)
        options = {name: value for name, value in options.items() if value is not None}
        for name in options.keys() - _OPTIONS:
            raise InputError(f"a turbine has no option '{name}'. {suggest(name, _OPTIONS)}")
        from_file = _read_file(source, reading, options, mode)
        if ("ct" in from_file) == ("ct" in options):
            raise InputError("wakes need a thrust coefficient. Give either a ct column or one ct for the turbine")
        for name in ("diameter", "air_density"):
            if name in from_file and options.get(name, from_file[name]) != from_file[name]:
                note(f"{name_of(source)} gives the {name} as {from_file[name]:g}. {options[name]} is used in its place")

        default_name = "turbine" if is_frame(source) else stem_of(source)
        turbine = turbine_of({"name": default_name} | from_file | options)
        if is_too_weak(turbine.rated_power_kw, turbine.diameter):
            note(
                f"{name_of(source)} gives only {turbine.rated_power_kw:g} kW for a rotor of {turbine.diameter:g} m. "
                "Is it in MW?"
            )
    return turbine if sound_file is None else with_sound_power_from(turbine, sound_file)


def turbine_of(arguments: KeywordArguments) -> Turbine:
    """Build a turbine from curves if the arguments have a `speed`, and otherwise from rated values."""
    require_size(arguments)
    return (Turbine.from_table if "speed" in arguments else Turbine.from_rated)(**arguments)


def _read_file(
    source: TableSource, reading: Reading, options: KeywordArguments, mode: str | int | None
) -> KeywordArguments:
    """Return the turbine's arguments from its file. Options that only control the reading leave `options`."""
    kind = ending(source)
    if mode is not None and kind != ".wtg":
        raise InputError("only a .wtg file has modes. Remove mode")
    rated_power_kw = options.pop("rated_power_kw", None)
    if rated_power_kw is not None:
        rated_power_kw = check_float("rated_power_kw", rated_power_kw, above=0)
    if kind not in (".wtg", *YAML_ENDINGS):
        return table_turbine(source, reading, options, rated_power_kw)

    reading.refuse(f"{kind} files")
    if rated_power_kw is not None:
        raise InputError(
            "give a curve or rated values, not both. This file has its own power, so remove rated_power_kw"
        )
    if kind == ".wtg":
        return read_wtg(source, options.pop("air_density", None), mode, has_hub_height="hub_height" in options)
    file = read_keyed(source)
    if "power_thrust_table" not in file and "performance" not in file:
        raise InputError("a turbine in YAML has a power_thrust_table, as in FLORIS, or a performance, as in windIO")
    return floris_turbine(file) if "power_thrust_table" in file else windio_turbine(file)
