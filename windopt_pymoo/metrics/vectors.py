"""The values of an expression that has several elements for each layout, such as the sound at each house."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats

PER_TURBINE = -1
"""The `Size` of a vector with one element for each turbine, whose length therefore depends on the layout."""

Size = int | None
"""The number of an expression's elements: None for a single number, or else a count or `PER_TURBINE`."""


class Vector(NamedTuple):
    """The elements [layout, element] or [scenario, layout, element] of an expression."""

    elements: Floats
    is_present: NDArray[np.bool_] | None = None  # [layout, element]: given if the elements are the turbines' slots
    labels: tuple[str, ...] | None = None  # the name of each element, such as a receptor's ID


Values = Floats | Vector
"""What an expression gives for a batch of layouts. A plain array is [layout] or [scenario, layout]."""


def elements_of(values: Values) -> Floats:
    """Return values with the elements as their last axis. A single number counts as one element."""
    return values.elements if isinstance(values, Vector) else np.asarray(values)[..., None]


def elementwise(function: Callable[..., Floats], *operands: Values) -> Values:
    """Apply a NumPy function to each element. A single number is combined with every element of a vector."""
    vectors = [each for each in operands if isinstance(each, Vector)]
    with np.errstate(all="ignore"):  # a problem treats a result that is not finite as infeasible
        if not vectors:
            return function(*operands)
        elements = function(*map(elements_of, operands))
    is_present = next((each.is_present for each in vectors if each.is_present is not None), None)
    labels = next((each.labels for each in vectors if each.labels is not None), None)
    return Vector(elements, is_present, labels)


def reduced(vector: Vector, reduction: str) -> Floats:
    """Return the "sum", "mean", "max" or "min" of each layout's elements."""
    is_present = np.ones(vector.elements.shape[-1], bool) if vector.is_present is None else vector.is_present
    if reduction == "max":
        return vector.elements.max(axis=-1, where=is_present, initial=-np.inf)
    if reduction == "min":
        return vector.elements.min(axis=-1, where=is_present, initial=np.inf)
    total = sum_in_order(np.where(is_present, vector.elements, 0.0), axis=-1)
    with np.errstate(all="ignore"):
        return total if reduction == "sum" else total / is_present.sum(axis=-1)


def sum_in_order(values: Floats, axis: int) -> Floats:
    """Add values one after the other. Unlike `np.sum`, this rounds alike however many zeros pad a batch."""
    with np.errstate(all="ignore"):
        return np.moveaxis(np.cumsum(values, axis=axis), axis, 0)[-1]


def stacked(by_scenario: list[Values]) -> Values:
    """Join the values of each scenario along a new first axis."""
    if isinstance(first := by_scenario[0], Vector):
        return first._replace(elements=np.array([elements_of(each) for each in by_scenario]))
    return np.array(by_scenario)
