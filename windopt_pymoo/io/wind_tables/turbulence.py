"""Reads a table of the ambient turbulence by direction and speed."""

from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import counted
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.turbulence import TurbulenceTable
from windopt_pymoo.farm.turbulence_rows import filled_along_speed
from windopt_pymoo.io.aliases import TableSource
from windopt_pymoo.io.maps import gridded
from windopt_pymoo.io.tables import columns as c
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import Table, read_table
from windopt_pymoo.io.text import name_of

_DEVIATIONS = ("std", "sd", "stdev", "stddev", "standarddeviation", "sigma")
_STD = c.Column(
    "turbulence_std",
    "std sd stdev stddev standarddeviation desviacion "
    + " ".join(f"{name}{word} {word}{name}" for name in sorted(c.TURBULENCE.names) for word in _DEVIATIONS),
    c.SHARE,
)
_COLUMNS = (c.DIRECTION, c.WIND_SPEED, c.TURBULENCE, _STD)


def read_turbulence(source: TableSource, **options: Any) -> TurbulenceTable:
    r"""Read the ambient turbulence intensity by direction, by speed, or by both.

    Parameters
    ----------
    source : str, path-like or DataFrame
        A table with the column ``turbulence_intensity``, and with ``direction`` in degrees, ``speed`` in m/s, or both.
        The column ``turbulence_std``, if there is one, is the standard deviation of the intensity. Both are fractions,
        unless their headings have [%]. Where a sector has no value at one of the speeds, the value is interpolated
        between its other speeds, with a note.
    **options
        The options of every table: `columns`, `sheet`, `decimal`, `encoding` and `missing`, as in `read_wind`.

    Returns
    -------
    TurbulenceTable
        The table, which a wind takes as its `turbulence_intensity`.

    Raises
    ------
    InputError
        If the source cannot be read, if two rows have the same direction and speed, or if a sector has no value.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("ti.csv").write_text("speed,TI [%]\n5,16\n15,11\n")
    >>> wo.read_turbulence("ti.csv")
    <TurbulenceTable: 2 speeds, from 0.11 to 0.16>
    """
    with located(name_of(source)):
        table = read_table(source, _COLUMNS, Reading.of(options, strict=True))
        table.note_unused()
        names = [c.TURBULENCE.name, *([_STD.name] if _STD.name in table else [])]
        for name in names:
            _check_fractions(table, name)
        axis_names = [name for name in ("direction", "speed") if name in table]
        if not axis_names:
            raise InputError("a table of turbulence needs a column 'direction', a column 'speed', or both")
        ticks, grids = gridded(table, axis_names, names)
        axes = dict(zip(axis_names, ticks, strict=True))
        grids = [_without_gaps(table, name, axes, grid) for name, grid in zip(names, grids, strict=True)]
        if "direction" in axes and _repeats_first_sector(axes["direction"], grids):
            first, last = axes["direction"][[0, -1]]
            note(f"{table.source}: the sector at {last:g}° repeats the one at {first:g}°, and is dropped")
            axes["direction"] = axes["direction"][:-1]
            grids = [grid[:-1] for grid in grids]
        return TurbulenceTable(axes.get("direction"), axes.get("speed"), *grids)


def _check_fractions(table: Table, name: str) -> None:
    """Raise for the first value that is neither a gap nor from 0 to 1."""
    written, factor = table.as_written(name)
    is_wrong = ((written < 0) | (written * factor > 1)) & ~np.isin(written, table.reading.missing)
    for row in np.flatnonzero(is_wrong)[:1]:
        raise InputError(
            f"line {table.lines[row]}: {name} is {written[row]:g}, which is not from 0 to {1 / factor:g}. "
            "For percent, add [%] to its heading. If it marks a gap, list it under missing"
        )


def _without_gaps(table: Table, name: str, axes: dict[str, Floats], grid: Floats) -> Floats:
    """Return the values of a column on the axes, with each gap interpolated between the speeds of its sector."""
    codes = np.multiply(table.reading.missing, table.as_written(name)[1])
    speed = axes.get("speed", np.zeros(1))
    by_sector = np.where(np.isin(grid, codes), np.nan, grid).reshape(-1, len(speed))
    is_gap = np.isnan(by_sector)
    if is_gap.all():
        raise InputError(f"the column '{table.columns[name].heading}' has no values. Fill it in, or remove it")
    for sector in np.flatnonzero(is_gap.all(axis=1))[:1]:
        direction = axes["direction"][sector]
        raise InputError(f"{name} has no value for the direction {direction:g}. Fill it in, or remove those rows")
    if is_gap.any():
        note(
            f"{table.source}: {name} lacks {is_gap.sum():,} of {counted(is_gap.size, 'value')}. They are interpolated "
            "between the speeds that have one, and held beyond those"
        )
    return filled_along_speed(speed, by_sector).reshape(grid.shape)


def _repeats_first_sector(direction: Floats, grids: list[Floats]) -> bool:
    """Return whether the last of some ascending directions is the first one again, with the same values."""
    return bool(direction[-1] == direction[0] + 360) and all(np.array_equal(grid[0], grid[-1]) for grid in grids)
