"""The base class of the metrics with a value at each receptor, and the receptors' own limits as metrics."""

from functools import partial

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import first_few
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.receptors import Receptors, require_near
from windopt_pymoo.metrics.expressions import Expression, wrap
from windopt_pymoo.metrics.metric import Metric, register
from windopt_pymoo.metrics.vectors import Size, Vector


class PerReceptor(Metric):
    """A vector with one element for each receptor of the model."""

    def _size(self, probe: Evaluation) -> Size:
        self._require(probe.model)
        receptors = receptors_of(probe.model)
        if probe.model.site.boundary is None:  # otherwise the model has made this check
            require_near(receptors, shapely.multipoints(probe.farms.points(0)), "the turbines")
        return len(receptors)


def receptors_of(model: BaseFarmModel) -> Receptors:
    """Return the receptors of a model, for a metric that `needs` them."""
    assert model.receptors is not None
    return model.receptors


def at_receptors(evaluation: Evaluation, values: Floats) -> Vector:
    """Return values [layout, receptor] or [receptor] as a vector whose elements have the receptors' IDs."""
    ids = receptors_of(evaluation.model).id
    return Vector(np.broadcast_to(values, (len(evaluation), len(ids))), labels=ids)


def _limits(quantity: str, model: BaseFarmModel) -> Floats:
    """Return each receptor's limit on a quantity. Raise an `InputError` if one has none."""
    receptors = receptors_of(model)
    limits = receptors.limits.get(quantity, np.full(len(receptors), np.nan))
    if missing := [f"'{receptors.id[index]}'" for index in np.flatnonzero(np.isnan(limits))]:
        raise InputError(
            f"{quantity}_limit needs a limit at every receptor, but there is none at {first_few(missing)}. "
            f"Give the receptors a column {quantity}_limit, or a default as in limits: {{{quantity}: NUMBER}}"
        )
    return limits


def _limit_values(quantity: str, evaluation: Evaluation) -> Vector:
    return at_receptors(evaluation, _limits(quantity, evaluation.model))


def _limit_constants(quantity: str, reference: Evaluation) -> Expression:
    return wrap(_limits(quantity, reference.model))


class _Limit(PerReceptor):
    """The receptors' own limits on one quantity."""

    def _require(self, model: BaseFarmModel) -> None:
        super()._require(model)
        _limits(self.name.removesuffix("_limit"), model)


def _limit_on(quantity: str, meaning: str) -> Metric:
    compute, approximation = partial(_limit_values, quantity), partial(_limit_constants, quantity)
    return register(
        _Limit(f"{quantity}_limit", compute, approximation=approximation, needs="receptors"),
        doc=f"""Each receptor's own limit on {meaning}, as a vector.

        Use it as in ``{quantity} <= {quantity}_limit``. It needs a model with `receptors` that all have this limit.
        """,
    )


noise_limit = _limit_on("noise", "the noise, in dB(A)")
flicker_hours_limit = _limit_on("flicker_hours", "shadow flicker, in hours a year")
flicker_minutes_limit = _limit_on("flicker_minutes", "shadow flicker, in minutes a day")
