"""A turbine's curves as a CSV file: `speed,power_kw,ct`."""

from collections.abc import Sequence
from pathlib import Path

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.turbine import STANDARD_AIR_DENSITY, Turbine
from windopt_pymoo.io.table import read_table
from windopt_pymoo.io.text import PathLike


def read_turbine(
    path: PathLike,
    *,
    diameter: float,
    hub_height: float,
    name: str | None = None,
    ct: float | None = None,
    hub_heights: Sequence[float] = (),
    air_density: float = STANDARD_AIR_DENSITY,
    **costs: float,
) -> Turbine:
    """Read a turbine's curves. The other arguments are those of `Turbine`.

    Parameters
    ----------
    name : str, optional
        By default the file's name, without its ending.
    ct : float, optional
        One thrust coefficient, for a file with no `ct` column.
    """
    with located(path):
        table = read_table(path, ("speed", "power_kw", "ct"))
        if ("ct" in table) == (ct is not None):
            raise InputError("wakes need a thrust coefficient. Give either a ct column or one ct for the turbine")
        return Turbine.from_table(
            name or Path(path).stem,
            diameter=diameter,
            hub_height=hub_height,
            speed=table.numbers("speed"),
            power_kw=table.numbers("power_kw"),
            ct=table.numbers("ct") if ct is None else ct,
            hub_heights=hub_heights,
            air_density=air_density,
            **costs,
        )
