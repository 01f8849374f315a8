"""The site and the spacing near one layout, as smooth constraints on the positions of its turbines."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.geometry import TOLERANCE, Outlines, measure
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.space.prepared import PreparedProblem

_STEP = 1e-3  # m, for the direction in which a clearance grows
_ANGLES = (np.arange(8) + 0.3) * np.pi / 4
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_PROBES = np.vstack([0.05 * _RING, 0.5 * _RING, _RING])  # points around a turbine, in reaches, that find the edges


class Clearances:
    """The distances in m by which turbines keep to the site and the spacing, while each moves up to `reach` m.

    The site's own clearance is that from the nearest edge, so it has a kink in a corner, where turbines like to stand.
    Each shape near a turbine is therefore a constraint of its own, and so is each straight edge.
    """

    def __init__(self, problem: PreparedProblem, start: LayoutBatch, reach: float) -> None:
        self._outlines, self._fixed = problem.space.lattice.outlines, problem.fixed.points(0)
        points, diagonal = start.points(0), reach * np.sqrt(2)
        near_edge = np.flatnonzero(_measured(self._outlines, points)[0] < diagonal)
        owners = np.repeat(near_edge, len(_PROBES))
        probes = points[owners] + reach * np.tile(_PROBES, (len(near_edge), 1))
        shapes = _measured(self._outlines, probes)[1]
        self._near_shape, self._shapes = np.unique(np.column_stack([owners, shapes]), axis=0).T
        self._find_edges(points, owners, probes, reach)

        everyone = np.vstack([points, self._fixed])
        types = np.append(start.type[0], problem.fixed.type[0, : len(self._fixed)])
        spacings = problem.spec.spacings(problem.space.model)[types]
        first, second = np.triu_indices(len(points), 1, len(everyone))
        required = np.maximum(spacings[first], spacings[second])
        is_near = np.hypot(*(everyone[first] - everyone[second]).T) < required + 2 * diagonal
        self._first, self._second, self._required = first[is_near], second[is_near], required[is_near]

    def values(self, points: Floats) -> Floats:
        """Return the clearances of the positions [turbine, (x, y)]: from the shapes, the edges, and each other."""
        from_shapes = self._from_shapes(points[self._near_shape])
        from_edges = (points[self._near_edge] * self._normals).sum(axis=1) - self._offsets
        return np.concatenate([from_shapes, from_edges, np.hypot(*self._apart(points).T) - self._required])

    def slopes(self, points: Floats) -> Floats:
        """Return the derivatives [clearance, turbine x (east, north)] of `values`."""
        apart = self._apart(points)
        away = apart / np.maximum(np.hypot(*apart.T), TOLERANCE)[:, None]
        directions = np.vstack([_gradient(self._from_shapes, points[self._near_shape]), self._normals, away])
        rows = np.arange(len(directions))
        slopes = np.zeros((len(rows), len(points) + len(self._fixed), 2))
        slopes[rows, np.concatenate([self._near_shape, self._near_edge, self._first])] = directions
        slopes[rows[len(rows) - len(away) :], self._second] = -away
        return slopes[:, : len(points)].reshape(len(rows), points.size)

    def _apart(self, points: Floats) -> Floats:
        return points[self._first] - np.vstack([points, self._fixed])[self._second]

    def _from_site(self, points: Floats) -> Floats:
        return _measured(self._outlines, points)[0]

    def _from_shapes(self, points: Floats) -> Floats:
        """Return the clearance of each point from its own one of `_shapes`."""
        edges, first, side, margin = self._outlines
        clearances = np.empty(len(points))
        for shape in np.unique(self._shapes):
            alone = Outlines(edges, first[shape : shape + 2], side[[shape]], margin[[shape]])
            clearances[self._shapes == shape] = _measured(alone, points[self._shapes == shape])[0]
        return clearances

    def _find_edges(self, points: Floats, owners: NDArray[np.int64], probes: Floats, reach: float) -> None:
        """Find the distinct straight edges that are nearest to the `probes`, and that their turbines do not cross."""
        normals, clearances = _gradient(self._from_site, probes), self._from_site(probes)
        offsets = (probes * normals).sum(axis=1) - clearances
        along = 0.01 * reach * normals[:, ::-1] * [1, -1]
        is_valid = np.abs(np.hypot(*normals.T) - 1) < _STEP  # the gradient is shorter on a kink
        is_valid &= np.abs(self._from_site(probes + along) - clearances) < 10 * TOLERANCE
        is_valid &= (points[owners] * normals).sum(axis=1) - offsets > -_STEP
        valid = np.flatnonzero(is_valid)
        kept = valid[np.unique(np.column_stack([owners, np.rint(1e3 * normals)])[valid], axis=0, return_index=True)[1]]
        self._near_edge, self._normals, self._offsets = owners[kept], normals[kept], offsets[kept]


def _measured(outlines: Outlines, points: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Return the clearance of each point, and the shape that limits it."""
    clearances, shapes = np.empty(len(points)), np.empty(len(points), np.int64)
    measure(outlines, points[:, 0].copy(), points[:, 1].copy(), clearances, shapes)
    return clearances, shapes


def _gradient(clearance: Callable[[Floats], Floats], points: Floats) -> Floats:
    """Return the derivatives [point, (east, north)] of a clearance, by central differences."""
    differences = [clearance(points + step) - clearance(points - step) for step in _STEP * np.eye(2)]
    return np.column_stack(differences) / (2 * _STEP)
