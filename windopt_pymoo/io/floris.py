"""FLORIS's turbine files, of version 4 and of version 3."""

from typing import Any

from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY, power_of
from windopt_pymoo.io.keyed import Keyed


def floris_turbine(file: Keyed) -> dict[str, Any]:
    """The arguments of `Turbine.from_table`. What concerns yaw, tilt and control is left aside."""
    if file.get("multi_dimensional_cp_ct").value:
        raise InputError("its curves depend on further conditions, such as waves. Give a table of the one to use")
    table, diameter = file["power_thrust_table"], file["rotor_diameter"].number(above=0)
    speed, is_old = table["wind_speed"].numbers(), "thrust" in table
    power, ct = (table[key].numbers(len(speed)) for key in ("power", "thrust" if is_old else "thrust_coefficient"))
    stated = file.get("ref_density_cp_ct") if is_old else table.get("ref_air_density")
    density = STANDARD_AIR_DENSITY if stated.value is None else stated.number()
    if is_old:  # its "power" is Cp
        if power.max() > 1:
            raise InputError(
                "beside thrust, as in version 3, power must be a coefficient. Rename it thrust_coefficient"
            )
        power = power_of(power, speed, diameter, density) * file["generator_efficiency"].number(above=0, at_most=1)
    found = {"speed": speed, "power_kw": power, "ct": ct, "air_density": density, "diameter": diameter}
    name = {"name": str(file["turbine_type"].value)} if "turbine_type" in file else {}
    return found | name | {"hub_height": file["hub_height"].number()}
