"""Turns the terms that depend on each turbine's position and variant into tables, which a kernel interpolates."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import LayoutBatch, TurbineArrays
from windopt_pymoo.incremental.assembler import RunningSum
from windopt_pymoo.metrics.energy import gross_aep
from windopt_pymoo.metrics.expressions import values_of
from windopt_pymoo.metrics.terms import Term, TreeLength, TurbineSum, WakedEnergy
from windopt_pymoo.space.prepared import PreparedProblem

NO_FIELD = -1
_NODES_ACROSS = 100  # nodes per side of a field; on a lattice that is no larger, every cell is a node


class TermTables(NamedTuple):
    """What a turbine adds to each running sum. A field is a table of values over the site."""

    per_variant: Annotated[Floats, 2]  # [variant, sum]: what a turbine adds wherever it stands
    field_of: Annotated[NDArray[np.int64], 2]  # [variant, sum]: the field of what it adds by position, or NO_FIELD
    fields: Annotated[Floats, 3]  # [field, row, column]: values at some of the lattice's cells
    nodes_per_cell: float  # converts a cell's column or row to that of a field
    trees: Annotated[NDArray[np.int64], 2]  # [tree, (its sum, the field of distances to its root)]


@helper
def look_up(tables: TermTables, field: int, column: int, row: int) -> float:
    """Return the value of a field at a cell, by bilinear interpolation."""
    values = tables.fields[field]
    right, up = column * tables.nodes_per_cell, row * tables.nodes_per_cell
    i, j = min(int(up), values.shape[0] - 2), min(int(right), values.shape[1] - 2)
    below = values[i, j] + (right - j) * (values[i, j + 1] - values[i, j])
    above = values[i + 1, j] + (right - j) * (values[i + 1, j + 1] - values[i + 1, j])
    return float(below + (up - i) * (above - below))


class Tabulator:
    """Evaluates terms for a single turbine at the nodes of a grid over the site, in each variant."""

    def __init__(self, problem: PreparedProblem) -> None:
        self._model, self._fixed = problem.space.model, problem.fixed
        space, lattice = problem.space, problem.space.lattice
        self._step = 1 if lattice.is_listed else math.ceil(max(lattice.columns, lattice.rows) / _NODES_ACROSS)
        row, column = (np.arange((size - 1) // self._step + 2) * self._step for size in (lattice.rows, lattice.columns))
        if lattice.is_listed:
            column = np.minimum(column, lattice.columns - 1)
        x, y = np.broadcast_arrays(*lattice.coordinates(*np.meshgrid(column, row)))
        types, steps = space.limits.variants.T[:, :, None, None].astype(np.int64)
        self._turbines = TurbineArrays(x, y, types, space.heights[types, steps], self._model.turbines)
        self._cache: dict[Term, Floats] = {}

    def tables(self, sums: list[RunningSum], free_energy: Floats) -> TermTables:
        """Return the tables for some running sums.

        `free_energy` [variant] is the AEP without wakes that the surrogate gives a turbine, in MWh. It covers the
        variants of fixed turbines too, which come last and add nothing to the tables.
        """
        own = len(self._turbines.type)
        per_variant = np.zeros((len(free_energy), len(sums)))
        field_of = np.full(per_variant.shape, NO_FIELD)
        fields: list[Floats] = []
        trees = []
        for index, (terms, coefficients) in enumerate(sums):
            if isinstance(terms[0], TreeLength):
                trees.append((index, len(fields)))
                fields.append(self._distances_to_root(terms[0]))
            elif isinstance(terms[0], WakedEnergy) and self._model.prepared.wakes.is_mapped:
                terms = (gross_aep,)  # the map's energy replaces that of the mean climate
                per_variant[:own, index] = -free_energy[:own]
            by_position = []
            for term, coefficient in zip(terms, coefficients, strict=True):
                if isinstance(term, TurbineSum):
                    values = coefficient * self._values(term)
                    if values[0].size == 1:
                        per_variant[:own, index] += values[:, 0, 0]
                    else:
                        by_position.append(values)
            if by_position:
                total = sum(by_position[1:], start=by_position[0])
                field_of[:own, index] = len(fields) + np.arange(len(total))  # one field, or one for each variant
                fields += list(total)
        stacked = np.array(fields) if fields else np.empty((0, 2, 2))
        return TermTables(per_variant, field_of, stacked, 1 / self._step, np.array(trees, np.int64).reshape(-1, 2))

    def _values(self, term: TurbineSum) -> Floats:
        """Return a term as [variant, row, column]. An axis on which its formula does not depend has the length 1."""
        if (values := self._cache.get(term)) is None:
            values = np.array(term.formula(self._turbines, self._model), dtype=np.float64, ndmin=3)
            values = np.array([_filled(each) for each in values])
        if not term.is_local:  # a local term is made anew for each reference layout
            self._cache[term] = values
        return values

    def _distances_to_root(self, tree: TreeLength) -> Floats:
        """Return the length of a tree with one turbine, as [row, column]. Fixed turbines are connected already."""
        if (distances := self._cache.get(tree)) is None:
            x, y, types, heights, _ = self._turbines
            singles = Evaluation(self._model, LayoutBatch.singles(x, y, types[0], heights[0]))
            distances = _filled(values_of(tree, singles).reshape(x.shape))
            if self._fixed.count[0]:
                from scipy.spatial import KDTree

                distances = np.minimum(distances, KDTree(self._fixed.points(0)).query(np.dstack([x, y]))[0])
        if not tree.is_local:
            self._cache[tree] = distances
        return distances


def _filled(field: Floats) -> Floats:
    """Replace the undefined nodes of a field, such as those that no road reaches, by the nearest defined value."""
    unknown = ~np.isfinite(field)
    if unknown.all() or not unknown.any():
        return np.nan_to_num(field)
    from scipy.ndimage import distance_transform_edt

    return field[tuple(distance_transform_edt(unknown, return_distances=False, return_indices=True))]
