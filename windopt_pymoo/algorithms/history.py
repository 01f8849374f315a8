"""The history of a run. It is stored by column, so that each value takes only eight bytes."""

import math
from array import array
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd


def mean_columns(objective_names: Sequence[str]) -> list[str]:
    """Return the name of the column of each objective's mean, such as "mean_aep". One that is in use gets a number."""
    names: list[str] = []
    for objective in objective_names:
        name, count = f"mean_{objective}", 1
        while name in objective_names or name in names:
            count += 1
            name = f"mean_{objective} ({count})"
        names.append(name)
    return names


class History:
    """A table of numbers with one row per generation."""

    def __init__(self, columns: Mapping[str, ArrayLike] | None = None) -> None:
        self._columns: dict[str, array[float]] = {
            name: array("q" if np.asarray(values).dtype.kind == "i" else "d", np.asarray(values).tolist())
            for name, values in (columns or {}).items()
        }

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def append(self, row: Mapping[str, float]) -> None:
        """Add a row. A column that the earlier rows lack, as in a checkpoint of an earlier release, is NaN in them."""
        if not self._columns:
            self._columns = {name: array("q" if isinstance(value, int) else "d") for name, value in row.items()}
        for name in row:
            if name not in self._columns:
                self._columns[name] = array("d", [math.nan] * len(self))
        for name, column in self._columns.items():
            column.append(row[name])

    def amend(self, values: Mapping[str, float]) -> None:
        """Change some values of the last row."""
        for name, value in values.items():
            self._columns[name][-1] = value

    def columns(self) -> dict[str, ArrayLike]:
        """Return a copy of each column as an array, by name."""
        return {name: np.array(column) for name, column in self._columns.items()}

    def frame(self, empty: list[str]) -> "pd.DataFrame":
        """Return the history as a DataFrame. If there are no rows, its columns are those named in `empty`."""
        import pandas as pd

        return pd.DataFrame(self.columns() or {name: [] for name in empty})
