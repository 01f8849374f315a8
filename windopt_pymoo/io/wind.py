"""Wind as a CSV file. Its columns say which kind it is."""

import re
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.farm.wind import WeibullWind, Wind, WindSeries, WindTable
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.io.maps import gridded
from windopt_pymoo.io.table import read_table
from windopt_pymoo.io.text import PathLike

_KINDS: dict[Any, tuple[str, ...]] = {
    WeibullWind: ("direction", "probability", "weibull_a", "weibull_k"),
    WindMap: ("x", "y", "direction", "probability", "weibull_a", "weibull_k"),
    WindTable: ("direction", "speed", "probability"),
    WindSeries: ("direction", "speed"),
}
# Were one of these ignored, a table would pass for a series whose rows weigh the same.
_OTHER_WEIGHTS = ("frequency", "freq", "prob", "p", "weight", "hours", "duration", "count", "percent")


def read_wind(path: PathLike, **options: Any) -> Wind:
    """Read a table, Weibull sectors, a map of those, or a time series.

    Parameters
    ----------
    path
        A CSV file with the columns `direction,speed,probability` (a `WindTable`),
        `direction,probability,weibull_a,weibull_k` (a `WeibullWind`), those and `x,y` (a `WindMap`), or
        `speed,direction` (a `WindSeries`).
    **options
        The keyword arguments of that class, such as `turbulence_intensity`.
    """
    with located(path):
        table = read_table(path, ("direction", "speed", "probability", "weibull_a", "weibull_k", "x", "y"))
        if "probability" not in table:
            for name, cells in table.unused.items():
                if re.split(r"[_(\[]", name)[0] in _OTHER_WEIGHTS or _totals_a_whole(cells):
                    raise InputError(f"if the column '{name}' weighs the rows, call it probability; if not, remove it")
        is_weibull = "weibull_a" in table or "weibull_k" in table
        kind: Any = WeibullWind if is_weibull else WindTable if "probability" in table else WindSeries
        if (places := [name for name in ("x", "y") if name in table]) and is_weibull:
            kind = WindMap
        elif places:
            note(f"{path}: these columns are not used, since only Weibull sectors make a map: {', '.join(places)}")
        allowed = [each.name for each in fields(kind) if each.init and each.name not in _KINDS[kind]]
        for name in options:
            if name not in allowed:
                raise InputError(f"the file holds a {kind.__name__}, which takes no '{name}'. {suggest(name, allowed)}")
        if kind is WindMap:
            (y, x, direction), values = gridded(table, ("y", "x", "direction"), _KINDS[WindMap][3:])
            return WindMap(x, y, direction, *values, **options)
        return kind(**{name: table.numbers(name) for name in _KINDS[kind]}, **options)


def _totals_a_whole(cells: Sequence[str]) -> bool:
    """Whether a column looks like probabilities, as fractions or in percent."""
    try:
        total = sum(float(cell.replace(",", ".").rstrip("%")) for cell in cells)
    except ValueError:
        return False
    return len(cells) > 1 and (abs(total - 1) < 0.01 or abs(total - 100) < 1)
