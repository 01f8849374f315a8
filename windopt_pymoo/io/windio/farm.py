"""windIO's wind farms: turbine types, and where they stand."""

from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.geo.frame import ProjectCRS
from windopt_pymoo.io.keyed import Keyed, read_keyed, unquoted
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.io.windio.turbine import windio_turbine

_WHOLE_FARM = ""  # the key of the type that a farm gives for all its turbines


class WindFarm(NamedTuple):
    """The arguments of each turbine type of a windIO farm, and its layouts."""

    name: str
    types: list[KeywordArguments]
    layouts: list[Layout]


def coordinates(given: Keyed, frame: ProjectCRS, source: str) -> Floats:
    """Return windIO coordinates as [point, (x, y)] in m, in the site's coordinate system."""
    x = given["x"].numbers()
    xy = np.column_stack([x, given["y"].numbers(len(x))])
    with located(given.path):
        check_float("each coordinate", np.abs(xy).max(), at_most=1e8)
        crs = given.get("crs").value
        frame.keep(crs, xy, source)  # a windIO system is declared in its crs, as a study is in that of its site
        return frame.points(xy, crs, source)


def hub_suffix(hub_height: float) -> str:
    """Return the suffix for the name of a type with several hub heights, since windIO has one height per type."""
    return f", hub at {hub_height:.10g} m"


def read_farm(path: PathLike, frame: ProjectCRS) -> Layout:
    """Return the layout of a farm's file, or of a whole system's."""
    farms = farms_of(read_keyed(path).within("wind_farm"), frame, str(path))
    layouts = [layout for farm in farms for layout in farm.layouts]
    if len(layouts) > 1:
        raise InputError(f"it has {len(layouts)} layouts, where one is needed")
    return layouts[0]


def farms_of(wind_farm: Keyed, frame: ProjectCRS, source: str) -> list[WindFarm]:
    """Read a `wind_farm` entry, which is one farm or a list of farms."""
    farms = [_farm(each, frame, source) for each in wind_farm]
    if not farms:
        raise InputError(f"{wind_farm.path or 'the list of farms'} is empty")
    return farms


def _farm(farm: Keyed, frame: ProjectCRS, source: str) -> WindFarm:
    """Read one farm. Turbine types that differ only in their hub height are merged."""
    by_key = _turbine_types(farm)
    by_name: dict[str, KeywordArguments] = {}
    for key, arguments in by_key.items():
        arguments["name"] = arguments["name"].removesuffix(hub_suffix(arguments["hub_height"]))
        namesake = by_name.setdefault(arguments["name"], arguments)
        if not _is_same_machine(arguments, namesake):
            arguments["name"] += f" ({key})"
            by_name[arguments["name"]] = arguments
    layouts = [_layout(each, by_key, frame, source) for each in _listed_layouts(farm["layouts"], source)]
    if not layouts:
        raise InputError(f"{farm['layouts'].path} is empty")
    return WindFarm(str(farm.get("name").value or ""), list(by_name.values()), layouts)


def _turbine_types(farm: Keyed) -> dict[str, KeywordArguments]:
    """Return each type, under the key by which layouts name it."""
    listed = farm.get("turbine_types")
    given: dict[str, Keyed] = {}
    if isinstance(listed.value, list):
        given = {str(index): each for index, each in enumerate(listed)}
    elif listed.value is not None:
        given = {str(key): listed[key] for key in listed.keys()}  # noqa: SIM118
    for key in ("turbine", "turbines"):  # Ard writes the first
        if key in farm:
            given[_WHOLE_FARM] = farm[key]
    if not given:
        raise InputError(f"{farm.path or 'the farm'} needs turbines or turbine_types")
    return {key: windio_turbine(each) for key, each in given.items()}


def _is_same_machine(one: KeywordArguments, other: KeywordArguments) -> bool:
    return all(np.array_equal(value, other.get(name, np.nan)) for name, value in one.items() if name != "hub_height")


def _listed_layouts(layouts: Keyed, source: str) -> list[Keyed]:
    """Return a farm's layouts as a list. Of the named layouts of windIO 1, only one is taken."""
    if not isinstance(layouts.value, dict) or "coordinates" in layouts:
        return list(layouts)
    names = [name for name in layouts.keys() if "coordinates" in layouts[name]]  # noqa: SIM118
    if not names:
        raise InputError(f"{layouts.path} must have the key coordinates")
    chosen = "initial_layout" if "initial_layout" in names else names[0]
    if others := [str(name) for name in names if name != chosen]:
        note(
            f"{source}: the layout {chosen} is the farm. These are taken for other designs of it, and are not used: "
            f"{', '.join(others)}. If they are neighbours, write the layouts as a list"
        )
    return [layouts[chosen]]


def _layout(given: Keyed, types: dict[str, KeywordArguments], frame: ProjectCRS, source: str) -> Layout:
    x, y = coordinates(given["coordinates"], frame, source).T
    turbines = [types[key] for key in _type_keys(given, types, len(x))]
    layout = Layout(x, y, [each["name"] for each in turbines], [each["hub_height"] for each in turbines])
    if "z" in given["coordinates"]:
        z = given["coordinates"]["z"]
        heights = [unquoted(each.value) for each in z]
        if not all(height in (0, turbine["hub_height"]) for height, turbine in zip(heights, turbines, strict=False)):
            note(f"{source}: {z.path} is not used. Each hub stands at its type's hub_height, on flat ground")
    if "turbine_identifiers" in given:
        identifiers = given["turbine_identifiers"]
        try:
            layout = Layout(x, y, layout.type, layout.hub_height, [each.value for each in identifiers])
        except InputError as reason:
            note(f"{source}: {identifiers.path} is not used: {reason}")
    return layout


def _type_keys(layout: Keyed, types: dict[str, KeywordArguments], count: int) -> list[str]:
    """Return the key of each turbine's type."""
    if "turbine_types" not in layout:
        if _WHOLE_FARM not in types and len(types) > 1:
            raise InputError(f"{layout.path} needs turbine_types, since the farm has several")
        return [_WHOLE_FARM if _WHOLE_FARM in types else next(iter(types))] * count
    listed = layout["turbine_types"]
    keys = [each.value if isinstance(each.value, str) else f"{each.number():g}" for each in listed]
    if len(keys) != count:
        raise InputError(f"{listed.path} must be a list of {count} types, one for each turbine")
    if types.keys() == {_WHOLE_FARM} and len(set(keys)) == 1:
        return [_WHOLE_FARM] * count
    for key in keys:
        if key not in types:
            raise InputError(f"{listed.path} has {key}, which the farm's turbine_types lack")
    return keys
