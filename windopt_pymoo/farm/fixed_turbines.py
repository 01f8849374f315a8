"""Fixed turbines, which belong to the farm but never move. A layout's turbine at the place of one is that turbine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.geometry import SAME_PLACE
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.turbine_ids import filled_ids, with_own_ids

_ABSENT = -1


def require_own_places(fixed: Layout) -> None:
    """Raise an `InputError` if two fixed turbines cannot be told apart by their places."""
    from scipy.spatial import KDTree

    if pairs := KDTree(np.column_stack([fixed.x, fixed.y])).query_pairs(2 * SAME_PLACE):
        first, second = min(pairs)
        sentence = f"the fixed turbines {first + 1} and {second + 1} stand at one place. List each only once"
        raise InputError(with_own_ids(sentence, fixed.id))


def are_fixed(fixed: Layout | None, farm: Layout | LayoutBatch) -> NDArray[np.bool_]:
    """Return whether each turbine of one farm stands at the place of a fixed turbine."""
    if fixed is None:
        return np.zeros(farm.x.size, dtype=bool)
    return np.isin(np.arange(farm.x.size), _rows_in(farm, fixed))


def with_fixed_ids(layout: Layout, fixed: Layout | None) -> Layout:
    """Return a layout that begins with the fixed turbines, with their IDs if they have any."""
    if fixed is None or fixed.id is None:
        return layout
    unnamed = [None] * (len(layout) - len(fixed))
    return replace(layout, id=filled_ids([*fixed.id, *unnamed]))


def with_fixed(layout: Layout, fixed: Layout | None, turbines: Sequence[Turbine]) -> Layout:
    """Return the whole farm: first the fixed turbines, whether or not `layout` has them, and then its other ones."""
    if fixed is None:
        return layout
    given, built = (LayoutBatch.of([each], turbines) for each in (layout, fixed))
    rows = _rows_in(layout, fixed)
    is_new = ~are_fixed(fixed, layout)
    ids = _joint_ids(layout, fixed, rows, is_new)
    if 0 < (held := int((rows != _ABSENT).sum())) < len(fixed):
        note(f"the layout has {held} of the {len(fixed)} fixed turbines, so the others are added to it")
    if layout.hub_height is None:  # a height that the layout does not state contradicts nothing
        given.hub_height[0, rows[rows != _ABSENT]] = built.hub_height[0, rows != _ABSENT]
    if change := next(_changes(given, built, rows, turbines), None):
        note(f"in the layout, {with_own_ids(change, layout.id)}. The fixed turbines are used as they are declared")
    whole = given.only(is_new).behind(built).layout(0, turbines, ids)
    has_heights = layout.hub_height is not None or fixed.hub_height is not None
    return whole if has_heights else replace(whole, hub_height=None)


def departures(fixed: Layout, farm: LayoutBatch, turbines: Sequence[Turbine]) -> Iterator[str]:
    """Yield a sentence for each fixed turbine that one farm lacks, or has with another type or hub height."""
    rows = _rows_in(farm, fixed)
    for index in np.flatnonzero(rows == _ABSENT):
        name = f" '{fixed.id[index]}'" if fixed.id else ""
        yield f"the fixed turbine{name} at ({fixed.x[index]:.10g}, {fixed.y[index]:.10g}) is missing or has moved"
    yield from _changes(farm, LayoutBatch.of([fixed], turbines), rows, turbines)


def _rows_in(farm: Layout | LayoutBatch, fixed: Layout) -> NDArray[np.int64]:
    """Return the index of each fixed turbine in one farm, or `_ABSENT`."""
    from scipy.spatial import KDTree

    places = KDTree(np.column_stack([farm.x.ravel(), farm.y.ravel()]))
    distance, rows = places.query(np.column_stack([fixed.x, fixed.y]))
    return np.where(distance <= SAME_PLACE, rows, _ABSENT)


def _changes(
    farm: LayoutBatch, built: LayoutBatch, rows: NDArray[np.int64], turbines: Sequence[Turbine]
) -> Iterator[str]:
    """Yield a sentence for each of the `built` turbines that has another type or hub height in its row of `farm`."""

    def described(batch: LayoutBatch, row: int) -> str:
        return f"'{turbines[batch.type[0, row]].name}' with a hub at {batch.hub_height[0, row]:g} m"

    for index, row in enumerate(rows.tolist()):
        if row != _ABSENT and described(farm, row) != described(built, index):
            yield f"turbine {row + 1} is {described(farm, row)}, but it is fixed as {described(built, index)}"


def _joint_ids(
    layout: Layout, fixed: Layout, rows: NDArray[np.int64], is_new: NDArray[np.bool_]
) -> tuple[str, ...] | None:
    """Return the IDs of the fixed turbines and then of the layout's new ones, or None if neither has any."""
    if layout.id is None:
        return fixed.id and filled_ids([*fixed.id, *[None] * int(is_new.sum())])
    of_new = [layout.id[row] for row in np.flatnonzero(is_new)]
    if shared := [name for name in of_new if name in (fixed.id or ())]:
        raise InputError(
            f"the layout's turbine '{shared[0]}' has the ID of a fixed turbine, but stands elsewhere. "
            "Give it the place of that turbine, or another ID"
        )
    of_fixed = fixed.id or [None if row == _ABSENT else layout.id[row] for row in rows]
    return filled_ids([*of_fixed, *of_new])
