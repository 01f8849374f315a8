"""Computes pymoo's F and G, the objectives and the violations of many layouts as numbers."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import kernel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.site import Site
from windopt_pymoo.metrics.constraints import ABSENT, constraint_values
from windopt_pymoo.metrics.costs import capex
from windopt_pymoo.metrics.expressions import values_of
from windopt_pymoo.metrics.money import npv
from windopt_pymoo.metrics.rules import COUNT, FIRST_CONSTRAINT, NOT_FINITE, SITE, SPACING, Rules, unlike_first

UNDEFINED = 1e30
"""The value that pymoo gets in place of NaN or infinity, as an objective or as a violation."""


def scores_of(
    rules: Rules, evaluation: Evaluation, farms: LayoutBatch, site: Site, widths: Sequence[int]
) -> tuple[Floats, Floats]:
    """Return pymoo's F [layout, objective] and G [layout, column], given the constraints' `widths`.

    G's columns are the site, the spacing, the count, the undefined objectives, and then the constraints. The first
    three concern `farms`, which are the last turbines of `evaluation`: those that the search places on `site`.
    """
    F = np.column_stack([sign * values_of(expression, evaluation) for expression, sign in rules.objectives])
    G = np.zeros((len(evaluation), FIRST_CONSTRAINT + sum(widths)))
    outside = np.where(farms.used, -site.clearance(farms.x, farms.y), 0)  # infinite with no boundary
    spacings = rules.spacings(evaluation.model)
    G[:, SITE] = np.where(outside > TOLERANCE, outside, 0).sum(axis=1) / max(spacings.min(), 1)
    near = evaluation.farms if np.ptp(spacings) else farms  # exclusions enforce only the smallest spacing
    _crowding(near.x, near.y, near.count - farms.count, near.count, spacings[near.type], G)
    count = farms.count + rules.n_fixed
    G[:, COUNT] = np.maximum(rules.n_min - count, 0) + np.maximum(count - rules.n_max, 0)
    if rules.one_type:
        G[:, COUNT] += unlike_first(farms, evaluation.model.turbines).sum(axis=1)
    G[:, NOT_FINITE] = (~np.isfinite(F)).sum(axis=1)
    first = FIRST_CONSTRAINT
    for constraint, width in zip(rules.constraints, widths, strict=True):
        g = np.nan_to_num(constraint_values(constraint, evaluation), nan=UNDEFINED, posinf=UNDEFINED, neginf=-1)
        G[:, first : first + width] = ABSENT
        G[:, first : first + min(width, g.shape[1])] = g[:, :width]  # more turbines than that break the count
        first += width
    undefined = (G[:, NOT_FINITE] > 0) | (G[:, FIRST_CONSTRAINT:] == UNDEFINED).any(axis=1)
    if evaluation.model.economics and undefined.any():
        # Where there is no IRR or payback, a smaller loss is nearer to having one.
        shortfall = np.clip(np.nan_to_num(values_of(-npv / capex, evaluation), nan=1e3), 0, 1e3)
        G[:, NOT_FINITE] += shortfall * undefined
        G[:, FIRST_CONSTRAINT:] = np.minimum(G[:, FIRST_CONSTRAINT:], 1e6)
    return np.where(np.isfinite(F), F, UNDEFINED), G


@kernel
def _crowding(
    x: Floats, y: Floats, unmoved: NDArray[np.int64], count: NDArray[np.int64], spacings: Floats, G: Floats
) -> None:
    """Add to the spacing's column of `G` how much too close each pair is, as a share of its required spacing.

    `x`, `y` and `spacings` are [layout, turbine], in m. Pairs among a layout's first `unmoved` turbines do not count.
    """
    for farm in range(len(count)):
        for i in range(unmoved[farm], count[farm]):
            for j in range(i):
                spacing = max(spacings[farm, i], spacings[farm, j])
                square = (x[farm, i] - x[farm, j]) ** 2 + (y[farm, i] - y[farm, j]) ** 2
                if square < (spacing - TOLERANCE) ** 2:
                    G[farm, SPACING] += 1 - math.sqrt(square) / spacing
