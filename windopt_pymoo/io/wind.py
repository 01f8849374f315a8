"""Wind as a CSV file. Its columns say which kind it is."""

import re
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from windopt_pymoo.errors import InputError, located, suggest
from windopt_pymoo.farm.wind import WeibullWind, Wind, WindSeries, WindTable
from windopt_pymoo.io.table import read_table
from windopt_pymoo.io.text import PathLike

_KINDS: dict[Any, tuple[str, ...]] = {
    WeibullWind: ("direction", "probability", "weibull_a", "weibull_k"),
    WindTable: ("direction", "speed", "probability"),
    WindSeries: ("direction", "speed"),
}
# Were one of these ignored, a table would pass for a series whose rows weigh the same.
_OTHER_WEIGHTS = ("frequency", "freq", "prob", "p", "weight", "hours", "duration", "count", "percent")


def read_wind(path: PathLike, **options: Any) -> Wind:
    """Read a table, Weibull sectors or a time series.

    Parameters
    ----------
    path
        A CSV file with the columns `direction,speed,probability` (a `WindTable`),
        `direction,probability,weibull_a,weibull_k` (a `WeibullWind`) or `speed,direction` (a `WindSeries`).
    **options
        The keyword arguments of that class, such as `turbulence_intensity`.
    """
    with located(path):
        table = read_table(path, ("direction", "speed", "probability", "weibull_a", "weibull_k"))
        if "probability" not in table:
            for name, cells in table.unused.items():
                if re.split(r"[_(\[]", name)[0] in _OTHER_WEIGHTS or _totals_a_whole(cells):
                    raise InputError(f"if the column '{name}' weighs the rows, call it probability; if not, remove it")
        is_weibull = "weibull_a" in table or "weibull_k" in table
        kind = WeibullWind if is_weibull else WindTable if "probability" in table else WindSeries
        allowed = [each.name for each in fields(kind) if each.name not in _KINDS[kind]]
        for name in options:
            if name not in allowed:
                raise InputError(f"the file holds a {kind.__name__}, which takes no '{name}'. {suggest(name, allowed)}")
        return kind(**{name: table.numbers(name) for name in _KINDS[kind]}, **options)


def _totals_a_whole(cells: Sequence[str]) -> bool:
    """Whether a column looks like probabilities, as fractions or in percent."""
    try:
        total = sum(float(cell.replace(",", ".").rstrip("%")) for cell in cells)
    except ValueError:
        return False
    return len(cells) > 1 and (abs(total - 1) < 0.01 or abs(total - 100) < 1)
