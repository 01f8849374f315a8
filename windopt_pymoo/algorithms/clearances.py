"""The site and the spacing near one layout, as smooth constraints on the positions of its turbines."""

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.space.prepared import PreparedProblem

_STEP = 1e-3  # m, for the direction in which the site's clearance grows
_PROBES = 8  # around each turbine, which find the edges near it


class Clearances:
    """The distances in m by which turbines keep to the site and the spacing, while each moves up to `reach` m.

    The site's own clearance is that from the nearest edge, so it has a kink in a corner, where turbines like to stand.
    The tangent of each edge near a turbine is therefore a constraint too.
    """

    def __init__(self, problem: PreparedProblem, start: LayoutBatch, reach: float) -> None:
        self._site, self._fixed = problem.space.site, problem.fixed.points(0)
        points, diagonal = start.points(0), reach * np.sqrt(2)
        self._near_edge = np.flatnonzero(self._site.clearance(*points.T) < diagonal)
        self._find_tangents(points, reach)

        everyone = np.vstack([points, self._fixed])
        types = np.append(start.type[0], problem.fixed.type[0, : len(self._fixed)])
        spacings = problem.spec.spacings(problem.space.model)[types]
        first, second = np.triu_indices(len(points), 1, len(everyone))
        required = np.maximum(spacings[first], spacings[second])
        is_near = np.hypot(*(everyone[first] - everyone[second]).T) < required + 2 * diagonal
        self._first, self._second, self._required = first[is_near], second[is_near], required[is_near]

    def values(self, points: Floats) -> Floats:
        """Return the clearances of the positions [turbine, (x, y)]: from the site, the tangents, and each other."""
        from_site = self._site.clearance(*points[self._near_edge].T)
        from_tangents = (points[self._owner] * self._normals).sum(axis=1) - self._offsets
        return np.concatenate([from_site, from_tangents, np.hypot(*self._apart(points).T) - self._required])

    def slopes(self, points: Floats) -> Floats:
        """Return the derivatives [clearance, turbine x (east, north)] of `values`."""
        apart = self._apart(points)
        away = apart / np.maximum(np.hypot(*apart.T), TOLERANCE)[:, None]
        directions = np.vstack([self._inward(points[self._near_edge]), self._normals, away])
        rows = np.arange(len(directions))
        slopes = np.zeros((len(rows), len(points) + len(self._fixed), 2))
        slopes[rows, np.concatenate([self._near_edge, self._owner, self._first])] = directions
        slopes[rows[len(rows) - len(away) :], self._second] = -away
        return slopes[:, : len(points)].reshape(len(rows), points.size)

    def _apart(self, points: Floats) -> Floats:
        return points[self._first] - np.vstack([points, self._fixed])[self._second]

    def _inward(self, points: Floats) -> Floats:
        """Return the derivatives [point, (east, north)] of the site's clearance."""
        ahead, behind = (points[:, None] + sign * _STEP * np.eye(2) for sign in (1, -1))
        return (self._site.clearance(*ahead.T) - self._site.clearance(*behind.T)).T / (2 * _STEP)

    def _find_tangents(self, points: Floats, reach: float) -> None:
        """Find the distinct tangents near each turbine that it does not cross, seen from points on the site."""
        angles = (np.arange(_PROBES) + 0.3) * 2 * np.pi / _PROBES
        ring = np.column_stack([np.cos(angles), np.sin(angles)])
        around = np.vstack([0.05 * ring, 0.5 * ring]) * reach
        owner = np.repeat(self._near_edge, len(around))
        probes = points[owner] + np.tile(around, (len(self._near_edge), 1))
        normals = self._inward(probes)
        offsets = (probes * normals).sum(axis=1) - self._site.clearance(*probes.T)
        is_valid = (points[owner] * normals).sum(axis=1) - offsets > -_STEP
        is_valid &= np.abs(np.hypot(*normals.T) - 1) < 1e-3  # it is shorter on a kink
        valid = np.flatnonzero(is_valid)
        kept = valid[np.unique(np.column_stack([owner, np.rint(10 * normals)])[valid], axis=0, return_index=True)[1]]
        self._owner, self._normals, self._offsets = owner[kept], normals[kept], offsets[kept]
