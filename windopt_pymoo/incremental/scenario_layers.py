"""The wake surrogates of a model's scenarios.

Scenarios with the same wake model, curves and atmosphere form a group. Each layer of the surrogate stands for one or
more groups, and adds to the cost of a move.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.prepared import PreparedModel
from windopt_pymoo.incremental.probe_farm import typical_wake_loss
from windopt_pymoo.incremental.surrogate import Surrogate, build_surrogate
from windopt_pymoo.wakes.ensemble import ScenarioSolver

MOST_LAYERS = 4
_LEAST_WEIGHT = 0.02  # a group with less than this fraction of the greatest weight gets no layer of its own
_MOST_CACHED = 32


class Layer(NamedTuple):
    """The indices of some climates, and the group whose wake model, curves and atmosphere represent them."""

    group: int
    climates: NDArray[np.int64]


class Surrogates:
    """Builds the surrogates of one model, and caches them, because all chains and zones ask for the same ones."""

    def __init__(self, wakes: ScenarioSolver) -> None:
        self._wakes = wakes
        self._built: dict[object, Surrogate] = {}
        distinct = dict.fromkeys(solver.formula for solver in wakes.solvers)
        self.formulas = sorted(distinct, key=lambda formula: formula.name)
        """The distinct wake formulas, sorted so that the order of the scenarios does not matter."""

    @classmethod
    def of(cls, model: PreparedModel) -> "Surrogates":
        return model.cache.setdefault(cls, cls(model.wakes))

    def layers(self, weights: Floats) -> list[Layer]:
        """Return the layers for the `weights` [scenario]. Each scenario is in one layer."""
        if len(self._wakes.solvers) == 1:
            return [Layer(0, np.arange(len(weights)))]
        group_weights = np.bincount(self._wakes.group_of, weights).astype(np.float64)
        stands_for = representatives(group_weights, self._wake_losses)[self._wakes.group_of]
        return [Layer(int(group), np.flatnonzero(stands_for == group)) for group in np.unique(stands_for)]

    def build(self, layer: Layer, weights: Floats, variants: NDArray[np.complex128], directions: int) -> Surrogate:
        """Return the surrogate of one layer, with the winds of its scenarios weighted by `weights` [scenario]."""
        own_weights = weights
        if len(layer.climates) < len(weights):
            own_weights = np.zeros(len(weights))
            own_weights[layer.climates] = weights[layer.climates] / weights[layer.climates].sum()
        key = variants.tobytes(), directions, layer.group, own_weights.tobytes()
        if (surrogate := self._built.get(key)) is None:
            if len(self._built) >= _MOST_CACHED:
                self._built.clear()
            solver = self._wakes.solvers[layer.group]
            flows = self._wakes.blend(own_weights) if self._wakes.varies else solver.flows
            formula = self.formulas.index(solver.formula)
            surrogate = build_surrogate(solver, flows, variants, directions)._replace(formula=formula)
            self._built[key] = surrogate
        return surrogate

    @cached_property
    def _wake_losses(self) -> Floats:
        return np.array([typical_wake_loss(solver) for solver in self._wakes.solvers])


def representatives(weight: Floats, wake_loss: Floats) -> NDArray[np.int64]:
    """Return the index of the group that represents each group. There are at most `MOST_LAYERS` representatives.

    Groups with similar wake losses are merged by Ward's rule, which merges those of high weight last.
    """
    by_loss = np.argsort(wake_loss, kind="stable")
    clusters = [np.array([group]) for group in by_loss if weight[group] >= _LEAST_WEIGHT * weight.max()]
    kept = np.concatenate(clusters)
    mass, mean = weight[kept], wake_loss[kept]
    while len(clusters) > MOST_LAYERS:
        added_variance = mass[:-1] * mass[1:] / (mass[:-1] + mass[1:]) * np.diff(mean) ** 2
        first = int(added_variance.argmin())
        pair = slice(first, first + 2)
        clusters[pair] = [np.concatenate(clusters[pair])]
        mean[first], mass[first] = np.average(mean[pair], weights=mass[pair]), mass[pair].sum()
        mass, mean = np.delete(mass, first + 1), np.delete(mean, first + 1)

    chosen = np.array(
        [each[np.abs(wake_loss[each] - middle).argmin()] for each, middle in zip(clusters, mean, strict=True)]
    )
    found = chosen[np.abs(wake_loss[:, None] - mean).argmin(axis=1)]  # the light groups go with the nearest
    for cluster, group in zip(clusters, chosen, strict=True):
        found[cluster] = group
    return found
