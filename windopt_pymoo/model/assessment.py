"""The noise, shadow flicker and effective turbulence of one layout, and the limits that apply to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.receptors import require_near
from windopt_pymoo.metrics.expressions import Constraint, Element, Expression, Reduction, unnamed, value_in_row
from windopt_pymoo.metrics.flicker import flicker_hours, flicker_minutes
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.noise import noise
from windopt_pymoo.metrics.turbulence import turbulence_ratio

RECEPTOR_KEYS = {"noise": "noise_dba", "flicker_hours": "flicker_hours", "flicker_minutes": "flicker_minutes"}
"""The key of each metric in a receptor's record. The key of its limit is the metric's name and "_limit"."""

_SUBJECTS = {"noise": (noise,), "shadow flicker": (flicker_hours, flicker_minutes)}


def receptor_values(evaluation: Evaluation) -> dict[Metric, Floats]:
    """Return the values at the receptors by metric. A metric whose inputs are missing is left out, with a note."""
    if evaluation.model.receptors is None:
        return {}
    if evaluation.model.site.boundary is None:  # otherwise the model has made this check
        require_near(evaluation.model.receptors, shapely.multipoints(evaluation.farms.points(0)), "the turbines")
    values: dict[Metric, Floats] = {}
    for subject, metrics in _SUBJECTS.items():
        values |= _values_or_note(evaluation, subject, metrics)
    return values


def turbulence_ratios(evaluation: Evaluation) -> Floats | None:
    """Return each turbine's ratio, or None if an input is missing. That gets a note if any type has a class."""
    if all(each.turbulence_class is None for each in evaluation.model.turbines):
        return None
    return _values_or_note(evaluation, "effective turbulence", [turbulence_ratio]).get(turbulence_ratio)


def receptor_records(evaluation: Evaluation, constraints: Sequence[Constraint]) -> list[dict[str, Any]]:
    """Return the ID, position, values and limits of each receptor.

    A limit is the stricter of the receptor's own and that of the `constraints`. It is None if a
    receptor has neither, and is left out if no receptor has one. A value that is not finite is None.
    """
    receptors = evaluation.model.receptors
    if receptors is None:
        return []
    columns: dict[str, Sequence[object]] = {"id": receptors.id, "x": receptors.x.tolist(), "y": receptors.y.tolist()}
    for metric, values in receptor_values(evaluation).items():
        columns[RECEPTOR_KEYS[metric.name]] = _with_gaps(values)
        own = receptors.limits.get(metric.name, np.full(len(receptors), np.nan))
        limits = np.fmin(own, limits_on(metric, constraints, evaluation, otherwise=own))
        if np.isfinite(limits).any():
            columns[f"{metric.name}_limit"] = _with_gaps(limits)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def omission_notes(evaluation: Evaluation) -> list[str]:
    """Return the notes that have been given so far on figures that are left out."""
    return evaluation.cache.setdefault(omission_notes, [])


def limits_on(metric: Metric, constraints: Sequence[Constraint], evaluation: Evaluation, otherwise: Floats) -> Floats:
    """Return the lowest upper limit that the constraints put on each element of a metric, or else `otherwise`.

    A constraint counts if its lesser side is the metric itself, its `max()`, or one of its elements.
    """
    lowest = np.full(len(otherwise), np.inf)
    for constraint in constraints:
        lesser, greater = constraint.left, constraint.right
        if constraint.relation.startswith(">"):
            lesser, greater = greater, lesser
        if (chosen := _elements_in(unnamed(lesser), metric, len(lowest))) is not None:
            lowest[chosen] = np.fmin(lowest[chosen], value_in_row(greater, evaluation, 0))
    return np.where(np.isfinite(lowest), lowest, otherwise)


def _elements_in(side: Expression, metric: Metric, count: int) -> slice | int | None:
    """Return which of a metric's `count` elements are limited by an upper limit on `side`, or None if none are."""
    if isinstance(side, Element) and unnamed(side.operand) is metric:
        return side.index if -count <= side.index < count else None
    if isinstance(side, Reduction) and side.symbol == "max":
        side = unnamed(side.operand)
    return slice(None) if side is metric else None


def _values_or_note(evaluation: Evaluation, subject: str, metrics: Sequence[Metric]) -> dict[Metric, Floats]:
    """Return the values of some metrics. If they cannot be computed, return none, and say why once."""
    key = (_values_or_note, subject)
    if key not in evaluation.cache:
        try:
            evaluation.cache[key] = {metric: value_in_row(metric, evaluation, 0) for metric in metrics}
        except InputError as missing:
            remark = f"the results leave out the {subject}, because {missing}"
            note(remark)
            omission_notes(evaluation).append(remark)
            evaluation.cache[key] = {}
    return evaluation.cache[key]


def _with_gaps(values: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.tolist()]
