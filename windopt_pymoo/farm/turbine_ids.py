"""The names by which tables, figures, exports and messages know the turbines of a layout."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.layout import Layout

_TURBINE_NUMBERS = re.compile(r"\b(turbines?) (\d+)(?: and (\d+))?")


def ids_of(layout: Layout) -> tuple[str, ...]:
    """Return the layout's own IDs, or else T01, T02 and so on."""
    return layout.id or tuple(islice(_new_ids("T", taken=()), len(layout)))


def with_ids(layout: Layout) -> Layout:
    """Return the layout with an ID for every turbine."""
    return replace(layout, id=ids_of(layout))


def filled_ids(ids: Sequence[str | None]) -> tuple[str, ...]:
    """Return the IDs with the first unused of T01, T02 and so on in place of each None."""
    new_ids = _new_ids("T", taken=[name for name in ids if name])
    return tuple(name or next(new_ids) for name in ids)


def node_ids(layout: Layout, substations: int) -> tuple[str, ...]:
    """Return the ID of each node of a network: those of the turbines, and then S01, S02 and so on."""
    turbines = ids_of(layout)
    return (*turbines, *islice(_new_ids("S", taken=turbines), substations))


def with_own_ids(sentence: str, ids: Sequence[str] | None) -> str:
    """Put a layout's own IDs, if it has any, in a sentence about "turbine 3" or "turbines 3 and 5"."""
    if ids is None:
        return sentence

    def by_id(found: re.Match[str]) -> str:
        noun, *numbers = filter(None, found.groups())
        return f"{noun} " + " and ".join(ids[int(number) - 1] for number in numbers)

    return _TURBINE_NUMBERS.sub(by_id, sentence, count=1)


def named_after(layout: Layout, start: Layout | None) -> Layout:
    """Return a layout that a search made from `start`, with the IDs of the turbines that it moved.

    The nearest pairs of an old and a new place are matched first, so a turbine that has not moved keeps its ID.
    Turbines that the search has added get IDs that the start does not use. If the start has no IDs, nothing changes.
    """
    if start is None or start.id is None:
        return layout
    origins = _nearest_pairs(np.column_stack([layout.x, layout.y]), np.column_stack([start.x, start.y]))
    new_ids = _new_ids("T", taken=start.id)
    ids = [start.id[origins[row]] if row in origins else next(new_ids) for row in range(len(layout))]
    return replace(layout, id=tuple(ids))


def _new_ids(prefix: str, taken: Sequence[str]) -> Iterator[str]:
    in_use = set(taken)
    return (name for number in count(1) if (name := f"{prefix}{number:02}") not in in_use)


def _nearest_pairs(new: Floats, old: Floats) -> dict[int, int]:
    """Pair rows of `new` with rows of `old`, the nearest first, until either runs out."""
    from scipy.spatial import KDTree

    pairs: dict[int, int] = {}
    new_rows, old_rows = np.arange(len(new)), np.arange(len(old))
    while len(new_rows) and len(old_rows):
        distance, nearest_old = KDTree(old[old_rows]).query(new[new_rows])
        nearest_new = KDTree(new[new_rows]).query(old[old_rows])[1]
        is_paired = nearest_new[nearest_old] == np.arange(len(new_rows))  # each is the other's nearest
        if not is_paired.any():  # equal distances can chase each other in a ring
            is_paired[distance.argmin()] = True
        pairs.update(zip(new_rows[is_paired].tolist(), old_rows[nearest_old[is_paired]].tolist(), strict=True))
        new_rows, old_rows = new_rows[~is_paired], np.delete(old_rows, nearest_old[is_paired])
    return pairs
