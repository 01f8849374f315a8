"""A problem's individuals as real vectors, for methods that add and subtract them."""

import numpy as np
from numpy.typing import NDArray
from pymoo.core.problem import Problem

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.operators.patterns import pattern_encoding
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.space.design_space import empty_slots
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY

_EXACTLY_MATCHED = 150  # the most turbines that are paired optimally, which takes cubic time


class RealEncoding:
    """Converts between rows of genes and real-valued points with the axes [individual, unit, coordinate].

    A unit is a group of genes that a crossover keeps together. In this base class it is one variable.
    """

    def __init__(self, problem: Problem) -> None:
        if not problem.has_bounds():
            raise InputError("this algorithm needs a problem with bounds, xl and xu")
        self.problem = problem
        self.lower, self.upper = problem.xl[:, None], problem.xu[:, None]

    def points(self, X: GeneArray) -> Floats:
        """Convert rows of genes to points."""
        return np.array(X, dtype=np.float64)[..., None]

    def genes(self, points: Floats, generator: np.random.Generator) -> GeneArray:
        """Return the genes of the valid individuals that are nearest to `points`."""
        X = np.clip(points, self.lower, self.upper)[..., 0]
        return np.rint(X).astype(self.problem.vtype) if self.problem.vtype in (int, bool) else X

    def matched(self, reference: Floats, points: Floats) -> Floats:
        """Return `points` with each individual's units reordered to correspond to those of its `reference`."""
        return points


class RealLayoutEncoding(RealEncoding):
    """The encoding of layouts. A unit is a turbine: x and y in m, type index and height step, or NaN if absent."""

    def __init__(self, problem: BaseLayoutProblem) -> None:
        self.problem, space = problem, problem.prepared.space
        low, high = space.corners
        self.lower = np.tile([*low, 0, 0], (space.limits.n_max, 1))
        self.upper = np.tile([*high, len(space.steps) - 1, space.steps.max() - 1], (space.limits.n_max, 1))

    def points(self, X: GeneArray) -> Floats:
        slots = slots_of(self.problem, X)[:, : len(self.lower)]
        x, y = self.problem.prepared.space.lattice.coordinates(np.maximum(slots[..., 0], 0), slots[..., 1])
        return np.where(slots[..., :1] == EMPTY, np.nan, np.dstack([x, y, slots[..., 2:]]))

    def genes(self, points: Floats, generator: np.random.Generator) -> GeneArray:
        prepared = self.problem.prepared
        return prepared.encoding.rows(prepared.space.repaired(self.slots(points), generator))

    def slots(self, points: Floats) -> Ints:
        """Return the slots that are nearest to `points`. They may be infeasible."""
        space, used = self.problem.prepared.space, ~np.isnan(points).any(axis=-1)
        x, y, kind, step = np.clip(points[used], self.lower[0], self.upper[0]).T
        kind = np.rint(kind).astype(np.int64)
        slots = empty_slots(*used.shape)
        slots[used] = np.column_stack(
            [space.lattice.snap(x, y), kind, np.minimum(np.rint(step), space.steps[kind] - 1)]
        )
        return slots

    def matched(self, reference: Floats, points: Floats) -> Floats:
        """Pair the turbines for the least total distance, since they have no identity. Extra ones fill empty slots."""
        result = np.full(points.shape, np.nan)
        for own, other, out in zip(reference, points, result, strict=True):
            filled = ~np.isnan(own[:, 0])
            turbines = other[~np.isnan(other[:, 0])]
            rows, chosen = _pairs(own[filled, :2], turbines[:, :2])
            out[np.flatnonzero(filled)[rows]] = turbines[chosen]
            if spare := len(turbines) - len(chosen):
                out[np.flatnonzero(~filled)[:spare]] = np.delete(turbines, chosen, axis=0)
        return result


class RealPatternEncoding(RealEncoding):
    """The encoding of layouts on a pattern. The first unit has the pattern's genes, and the others are turbines."""

    def __init__(self, problem: BaseLayoutProblem) -> None:
        self.problem, self._turbines, self._encoding = problem, RealLayoutEncoding(problem), pattern_encoding(problem)
        pattern = self._encoding.pattern
        self.lower = np.vstack([np.resize(pattern.lower, 4), self._turbines.lower])
        self.upper = np.vstack([np.resize(pattern.upper, 4), self._turbines.upper])

    def points(self, X: GeneArray) -> Floats:
        shapes = X[:, None, np.arange(4) % self._encoding.n_shape]
        return np.hstack([shapes, self._turbines.points(X)])

    def genes(self, points: Floats, generator: np.random.Generator) -> GeneArray:
        turbines = self._encoding.free.rows(self._turbines.slots(points[:, 1:]))
        return self._encoding.repaired(np.hstack([points[:, 0, : self._encoding.n_shape], turbines]), generator)

    def matched(self, reference: Floats, points: Floats) -> Floats:
        return np.hstack([points[:, :1], self._turbines.matched(reference[:, 1:], points[:, 1:])])


def _pairs(own: Floats, other: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the indices of the paired rows of `own` and `other`. In a large farm, mutual nearest ones pair first."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial import KDTree
    from scipy.spatial.distance import cdist

    if min(len(own), len(other)) <= _EXACTLY_MATCHED:
        return linear_sum_assignment(cdist(own, other))
    nearest = KDTree(other).query(own)[1]
    mutual = KDTree(own).query(other)[1][nearest] == np.arange(len(own))
    own_left, other_left = np.flatnonzero(~mutual), np.delete(np.arange(len(other)), nearest[mutual])
    rows, columns = _pairs(own[own_left], other[other_left])
    return np.append(np.flatnonzero(mutual), own_left[rows]), np.append(nearest[mutual], other_left[columns])


def real_encoding_of(problem: Problem) -> RealEncoding:
    """Return the real-valued encoding that suits a problem."""
    if not isinstance(problem, BaseLayoutProblem):
        return RealEncoding(problem)
    return RealPatternEncoding(problem) if problem.prepared.spec.pattern else RealLayoutEncoding(problem)
