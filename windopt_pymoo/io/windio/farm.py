"""windIO's wind farms: turbine types, and where they stand."""

from typing import Any

import numpy as np

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.io.geo.frame import Frame
from windopt_pymoo.io.keyed import Keyed
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.io.windio.turbine import windio_turbine
from windopt_pymoo.io.yaml import read_yaml


def coordinates(given: Keyed, frame: Frame, source: str) -> Floats:
    """[point, (x, y)] in the frame."""
    x = given["x"].numbers()
    xy = np.column_stack([x, given["y"].numbers(len(x))])
    with located(given.path):
        return frame.points(xy, given.get("crs").value, source)


def read_farm(path: PathLike, frame: Frame) -> Layout:
    """The layout of a farm's file, or of a whole system's."""
    file = Keyed(read_yaml(path).data)
    layouts = farm_of(file.within("wind_farm"), frame, str(path))[1]
    if len(layouts) > 1:
        raise InputError(f"it has {len(layouts)} layouts, where one is needed")
    return layouts[0]


def farm_of(farm: Keyed, frame: Frame, source: str) -> tuple[list[dict[str, Any]], list[Layout]]:
    """The arguments of each turbine type, and the layouts. Types that differ only in their hub height become one."""
    listed = farm["turbine_types"].keys() if "turbine_types" in farm else []
    given = {str(key): windio_turbine(farm["turbine_types"][key]) for key in listed}
    if "turbines" in farm:
        given[""] = windio_turbine(farm["turbines"])
    if not given:
        raise InputError(f"{farm.path or 'the farm'} needs turbines or turbine_types")
    types: dict[str, dict[str, Any]] = {}
    for key, each in given.items():
        first = types.setdefault(each["name"], each)
        if any(
            not np.array_equal(value, first.get(name, np.nan)) for name, value in each.items() if name != "hub_height"
        ):
            each["name"] += f" ({key})"
            types[each["name"]] = each
    layouts = []
    for layout in farm["layouts"]:
        x, y = coordinates(layout["coordinates"], frame, source).T
        if "turbine_types" in layout:
            keys = [f"{key:g}" for key in layout["turbine_types"].numbers(len(x))]
        elif "" in given or len(given) == 1:
            keys = ["" if "" in given else next(iter(given))] * len(x)
        else:
            raise InputError(f"{layout.path} needs turbine_types, since the farm has several")
        for key in set(keys) - given.keys():
            raise InputError(f"{layout.path}.turbine_types has {key}, which the farm's turbine_types lack")
        layouts.append(Layout(x, y, [given[key]["name"] for key in keys], [given[key]["hub_height"] for key in keys]))
    if not layouts:
        raise InputError(f"{farm['layouts'].path} is empty")
    return list(types.values()), layouts
