"""A turbine from any file."""

from pathlib import Path
from typing import Any

from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.checks import number
from windopt_pymoo.farm.turbine import COSTS, Turbine
from windopt_pymoo.io.floris import floris_turbine
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.io.tables.columns import CT, POWER_KW, WIND_SPEED
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.sheets import is_frame, name_of
from windopt_pymoo.io.tables.table import read_table
from windopt_pymoo.io.text import ending
from windopt_pymoo.io.wasp import read_wtg
from windopt_pymoo.io.windio.turbine import windio_turbine
from windopt_pymoo.io.yaml import read_yaml

_OPTIONS = ("name", "diameter", "hub_height", "hub_heights", "ct", "air_density", *COSTS)
_WEAKEST = 0.005  # kW per m² of rotor: far below any turbine, and above any curve in MW


def read_turbine(source: Any, *, mode: str | int | None = None, **options: Any) -> Turbine:
    """Read a table of curves, a WAsP `.wtg` file, or a FLORIS or windIO turbine in YAML.

    Parameters
    ----------
    source : path or DataFrame
    mode : str or int, optional
        In a `.wtg` file with several modes of operation: the comment of its tables, or one table's number from 1.
    **options
        The arguments of `Turbine`, which take the place of the file's. A table needs `diameter` and `hub_height`, and
        one `ct` if it has no such column; it takes `columns`, `sheet`, `decimal` and `encoding`. `air_density` chooses
        or interpolates among the tables of a `.wtg` file.
    """
    with located(name_of(source)):
        reading, kind = Reading.of(options), ending(source)
        options = {name: value for name, value in options.items() if value is not None}
        for name in options.keys() - _OPTIONS:
            raise InputError(f"a turbine has no option '{name}'. {suggest(name, _OPTIONS)}")
        if mode is not None and kind != ".wtg":
            raise InputError("only a .wtg file has modes. Remove mode")
        if kind in (".wtg", ".yaml", ".yml"):
            reading.refuse(f"{kind} files")
            found = read_wtg(source, options.pop("air_density", None), mode) if kind == ".wtg" else _from_yaml(source)
        else:
            found = _from_table(source, reading, options.get("diameter"))
        if ("ct" in found) == ("ct" in options):
            raise InputError("wakes need a thrust coefficient. Give either a ct column or one ct for the turbine")
        for name in ("diameter", "air_density"):
            if name in found and options.get(name, found[name]) != found[name]:
                note(f"{source} gives the {name} as {found[name]:g}. {options[name]} is used in its place")
        turbine = turbine_of(
            {"name": "turbine" if is_frame(source) else Path(source).name.split(".")[0]} | found | options
        )
        if turbine.rated_power_kw < _WEAKEST * 0.785 * turbine.diameter**2:
            power, size = turbine.rated_power_kw, turbine.diameter
            note(f"{name_of(source)} gives only {power:g} kW for a rotor of {size:g} m. Is it in MW?")
        return turbine


def turbine_of(arguments: dict[str, Any]) -> Turbine:
    """From curves or from rated values."""
    if missing := [name for name in ("diameter", "hub_height") if name not in arguments]:
        raise InputError(f"the turbine needs its {' and '.join(missing)}, which the file does not give")
    return (Turbine.from_table if "speed" in arguments else Turbine.from_rated)(**arguments)


def _from_yaml(path: Any) -> dict[str, Any]:
    file = Keyed(read_yaml(path).data)
    if "power_thrust_table" not in file and "performance" not in file:
        raise InputError("a turbine in YAML has a power_thrust_table, as in FLORIS, or a performance, as in windIO")
    return floris_turbine(file) if "power_thrust_table" in file else windio_turbine(file)


def _from_table(source: Any, reading: Reading, diameter: Any) -> dict[str, Any]:
    table = read_table(source, (WIND_SPEED._replace(aliases=f"{WIND_SPEED.aliases} v u"), POWER_KW, CT), reading)
    table.note_unused()
    found = {name: table.numbers(name) for name in ("speed", "power_kw")}
    _, heading, unit, cells = table.columns["power_kw"]
    if (
        unit is None
        and diameter is not None
        and 0 < found["power_kw"].max() < _WEAKEST * number("diameter", diameter) ** 2 * 0.785
    ):
        raise InputError(
            f"the column '{heading}' reaches only {found['power_kw'].max():g} kW. For MW, add [MW] to its heading"
        )
    if unit is None and not cells[-1][-1].isalpha():
        note(f"{table.source}: the column '{heading}' has no unit, and is read as kW")
    return found | ({"ct": table.numbers("ct")} if "ct" in table and any(table.columns["ct"].texts) else {})
