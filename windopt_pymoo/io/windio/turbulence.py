"""A `TurbulenceTable` in a windIO file: on the resource's own axes for other tools, and in full for this package."""

from dataclasses import fields

import numpy as np

from windopt_pymoo.errors import located
from windopt_pymoo.farm.turbulence import TurbulenceTable, look_up
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.keyed import Keyed

_PARTS = [each.name for each in fields(TurbulenceTable) if each.init]


def turbulence_variables(table: TurbulenceTable, resource: dict[str, PlainData]) -> dict[str, PlainData]:
    """Return what a wind `resource` needs in addition to hold the mean intensity of a table.

    All variables of a resource share its directions and speeds. Weibull sectors have no speeds, and get the table's.
    """
    direction = resource["wind_direction"]
    speed: PlainData = resource.get("wind_speed", table.speed)
    added: dict[str, PlainData] = {}
    if "time" in resource:
        values, dims = look_up(table, table.intensity, direction["data"], speed["data"]), ["time"]
    elif table.speed is None:
        values, dims = look_up(table, table.intensity, direction, 0), ["wind_direction"]
    else:
        values = look_up(table, table.intensity, np.reshape(direction, (-1, 1)), speed)
        dims = ["wind_direction", "wind_speed"]
        added["wind_speed"] = speed
    return added | {"turbulence_intensity": {"data": values, "dims": dims}}


def record_of(table: TurbulenceTable) -> dict[str, PlainData]:
    """Return the arguments of a table, which `recorded_table` reads."""
    return {name: getattr(table, name) for name in _PARTS if getattr(table, name) is not None}


def recorded_table(record: Keyed) -> TurbulenceTable:
    """Return the table that an export has recorded."""
    arguments = {name: record[name].array() for name in _PARTS if name in record}
    with located(record.path):
        return TurbulenceTable(**arguments)
