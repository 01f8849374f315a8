"""Several surrogates side by side, for scenarios that differ in their wakes, curves or atmosphere.

Each is a layer with a wake model and a wind of its own. The annealer evaluates a move in every layer, and adds up the
changes in energy by the weights that the objective and the constraints give to the layers' scenarios.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.surrogate import Surrogate


class Layers(NamedTuple):
    """The fields of some `Surrogate`s, each with the layer as its first axis. Shorter tables are padded with zeros."""

    directions: NDArray[np.int64]
    east: Annotated[NDArray[np.float32], 2]
    north: Annotated[NDArray[np.float32], 2]
    before: Annotated[NDArray[np.int16], 2]
    variants: Annotated[NDArray[np.float32], 3]
    gross: Annotated[Floats, 2]
    loss: Annotated[NDArray[np.float32], 2]  # flat within a layer, which is how the kernels read it
    deepest: Floats
    series: Annotated[Floats, 2]
    roots: NDArray[np.int64]
    cone: Annotated[Floats, 2]
    ti: Floats
    formula: NDArray[np.int64]

    @classmethod
    def of(cls, surrogates: Sequence[Surrogate]) -> "Layers":
        """Stack some surrogates, which must all be for the same variants of turbine."""
        flattened = [each._replace(loss=each.loss.ravel()) for each in surrogates]
        return cls(*(_stacked(field) for field in zip(*flattened, strict=True)))


def _stacked(values: Sequence[NDArray | float]) -> NDArray:
    """Stack values along a new first axis. Those that are shorter along their last axis are padded with zeros."""
    arrays = [np.asarray(each) for each in values]
    if arrays[0].ndim == 0:
        return np.array(arrays)
    longest = max(each.shape[-1] for each in arrays)
    stack = np.zeros((len(arrays), *arrays[0].shape[:-1], longest), arrays[0].dtype)
    for layer, each in enumerate(arrays):
        stack[layer, ..., : each.shape[-1]] = each
    return stack


@inlined
def surrogate_of(layers: Layers, layer: int) -> Surrogate:
    """Return the `Surrogate` of one layer. Its arrays are views of the stacked tables."""
    series, cone = layers.series[layer], layers.cone[layer]
    return Surrogate(
        layers.directions[layer],
        layers.east[layer],
        layers.north[layer],
        layers.before[layer],
        layers.variants[layer],
        layers.gross[layer],
        layers.loss[layer],
        layers.deepest[layer],
        (series[0], series[1], series[2], series[3]),
        layers.roots[layer],
        (cone[0], cone[1]),
        layers.ti[layer],
        layers.formula[layer],
    )
