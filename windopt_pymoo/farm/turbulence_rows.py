"""Makes a `TurbulenceTable` from one intensity for each row of a wind."""

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, column
from windopt_pymoo.core.display import counted
from windopt_pymoo.core.limits import Limit
from windopt_pymoo.errors import note
from windopt_pymoo.farm.flow_cases import FlowCases
from windopt_pymoo.farm.turbulence import TurbulenceTable

TABLE_VALUES = Limit(4_000_000, "pairs of a direction and a speed in a table of turbulence. Give a coarser table")


def intensities(values: ArrayLike, rows: int) -> Floats:
    """Return a list of turbulence intensities, after checking that it has a fraction for each of so many rows."""
    return column("turbulence_intensity (a fraction)", values, rows=rows, at_least=0, at_most=1)


def table_of_rows(cases: FlowCases, intensity: Floats) -> TurbulenceTable:
    """Return a table that gives each flow case its own intensity.

    Cases with the same direction and speed share their weighted mean, with a note. Where a direction has no case at one
    of the speeds, the value is interpolated between its own cases.
    """
    direction, row = np.unique(cases.direction, return_inverse=True)
    speed, col = np.unique(cases.speed, return_inverse=True)
    TABLE_VALUES.check(len(direction) * len(speed))
    cells, first, member = np.unique(row * len(speed) + col, return_index=True, return_inverse=True)
    excess = intensity - intensity[first][member]  # so that a cell with one value keeps it exactly
    weights = np.maximum(cases.probability, 1e-100)
    mean = intensity[first] + np.bincount(member, weights * excess) / np.bincount(member, weights)
    if merged := len(np.unique(member[excess != 0])):
        note(
            f"the wind has {counted(merged, 'flow case')} in several rows with different turbulence intensities. "
            "The mean of those rows is used, weighted by their probability"
        )
    grid = np.full((len(direction), len(speed)), np.nan)
    grid.flat[cells] = mean
    if len(speed) == 1:
        return TurbulenceTable(direction, None, grid[:, 0])
    return TurbulenceTable(direction, speed, filled_along_speed(speed, grid))


def filled_along_speed(speed: Floats, grid: Floats) -> Floats:
    """Return a grid [direction, speed] in which each NaN is interpolated between the values of its own direction."""
    return np.array([np.interp(speed, speed[~np.isnan(row)], row[~np.isnan(row)]) for row in grid])
