"""Spacing ellipses: turbines keep a larger distance along the prevailing wind than across it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError, located
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import are_fixed
from windopt_pymoo.farm.layout import Layout, TurbineArrays
from windopt_pymoo.metrics.expressions import Constraint, wrap
from windopt_pymoo.metrics.terms import InfluenceSum
from windopt_pymoo.metrics.vectors import Vector

_KEYS = ("along", "across", "direction")
_STEP = 0.05  # what the least intrusion counts for, so that the search's table is exact at the ellipse's edge


@dataclass(frozen=True, eq=False)
class _Ellipse:
    """The semi-axes in diameters of the larger rotor of a pair, and the direction of `along` in degrees."""

    along: float
    across: float
    direction: float
    fixed: Layout | None  # these turbines may stand within each other's ellipses

    def intrusion(self, first: TurbineArrays, second: TurbineArrays, model: BaseFarmModel) -> Floats:
        """Return how deep each turbine stands in the other's ellipse, from 0 outside it to about 1 at its centre."""
        diameter = np.maximum(first.of_type("diameter"), second.of_type("diameter"))
        east, north = (second.x - first.x) / diameter, (second.y - first.y) / diameter
        sine, cosine = math.sin(math.radians(self.direction)), math.cos(math.radians(self.direction))
        radius = np.hypot((east * sine + north * cosine) / self.along, (east * cosine - north * sine) / self.across)
        is_own = first.type < len(model.turbines)  # a neighbour has a spacing of its own
        return np.where((radius < 1 - 1e-9) & is_own, _STEP + 1 - radius, 0.0)

    def of_each_turbine(self, evaluation: Evaluation) -> Vector:
        farms = evaluation.farms
        totals = np.zeros(farms.x.shape)
        for row in np.flatnonzero(farms.count).tolist():
            farm = farms.one(row)
            turbines, is_fixed = farm.turbines(evaluation.model.turbines).selected(0), are_fixed(self.fixed, farm)
            depth = self.intrusion(turbines.selected(np.arange(len(is_fixed))[:, None]), turbines, evaluation.model)
            is_exempt = np.eye(len(is_fixed), dtype=bool) | (is_fixed[:, None] & is_fixed)
            totals[row, : len(is_fixed)] = depth.sum(axis=0, where=~is_exempt)
        return Vector(totals, farms.used)


def ellipse_constraint(given: Mapping[str, float], fixed: Layout | None = None) -> Constraint:
    """Return the constraint for the argument `spacing_ellipse`. It has an element for each turbine."""
    with located("spacing_ellipse"):
        if not isinstance(given, Mapping) or set(given) != set(_KEYS):
            raise InputError(f"give along and across in rotor diameters, and direction in degrees, not {given!r}")
        along, across = (check_float(f"{key} (in diameters)", given[key], above=0, at_most=100) for key in _KEYS[:2])
        ellipse = _Ellipse(along, across, check_float("direction", given["direction"]), fixed)
    name = f"the intrusion into ellipses of {along:g} by {across:g} diameters at {ellipse.direction:g} degrees"
    term = InfluenceSum(name, ellipse.of_each_turbine, formula=ellipse.intrusion, reach=max(along, across))
    return Constraint(term, "<=", wrap(0), name="spacing ellipse")
