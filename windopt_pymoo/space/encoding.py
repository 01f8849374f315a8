"""Converts between pymoo's rows of genes and the slots that `placement` describes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError
from windopt_pymoo.space.design_space import DesignSpace, canonical, empty_slots
from windopt_pymoo.space.families import Families
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY

GeneArray = NDArray[Any]
"""pymoo's `X`: genes [..., gene]. They are integers or booleans, or floats after an operator for real numbers."""


class IntegerEncoding:
    """An encoding with up to four integer genes for each turbine.

    They are the column and row, or an index into a list of positions, and then the type and the height step if there is
    a choice. With a variable count, a first gene of -1 marks an empty slot.
    """

    dtype: type = np.int32

    def __init__(self, space: DesignSpace) -> None:
        self.space, lattice, limits = space, space.lattice, space.limits
        highest = np.array([lattice.columns, lattice.rows, len(space.steps), space.steps.max()]) - 1
        lowest = np.array([EMPTY if space.has_free_count else 0, 0, 0, 0])
        self.genes = np.flatnonzero([True, not lattice.is_listed, *(highest[2:] > 0)])
        self.lower, self.upper = (np.tile(lowest[self.genes], limits.n_max), np.tile(highest[self.genes], limits.n_max))

    def slots(self, X: GeneArray) -> Ints:
        """Return the canonical slots of genes within bounds. A height step beyond a type's last becomes its last."""
        slots = np.zeros((len(X), X.shape[1] // len(self.genes), 4), dtype=np.int32)  # a zone's rows are shorter
        slots[..., self.genes] = X.reshape(*slots.shape[:2], len(self.genes))
        slots[..., 3] = np.minimum(slots[..., 3], self.space.steps[slots[..., 2]] - 1)
        return canonical(slots)

    def rows(self, slots: Ints) -> GeneArray:
        """Return the genes [layout, gene] of slots, with the turbines in canonical order."""
        full = empty_slots(len(slots), self.space.limits.n_max)
        full[:, : slots.shape[1]] = canonical(slots)[:, : self.space.limits.n_max]
        return full[..., self.genes].reshape(len(slots), len(self.lower))


class FamilyEncoding(IntegerEncoding):
    """The genes of a whole problem, for its design space `narrowed` to one family. Other types become its own."""

    def __init__(self, whole: IntegerEncoding, variants: Ints) -> None:
        self.space, self._whole = whole.space.narrowed(variants), whole
        self.genes, self.lower, self.upper = whole.genes, whole.lower, whole.upper
        self._in_whole = Families([variants], *whole.space.heights.shape)
        self._in_part = Families([self.space.limits.variants], *whole.space.heights.shape)

    def slots(self, X: GeneArray) -> Ints:
        return self._in_part.imposed(self._whole.slots(X), 0)

    def rows(self, slots: Ints) -> GeneArray:
        return self._whole.rows(self._in_whole.imposed(slots, 0))


class BinaryEncoding:
    """An encoding with one gene per permitted cell, by column and then row, that is true where a turbine stands."""

    dtype: type = np.bool_

    def __init__(self, space: DesignSpace) -> None:
        if space.lattice.stride > 1:
            raise InputError(
                f"cells of {space.lattice.cell:g} m are too many for a gene each. "
                "Use a larger cell_size, or the integer encoding"
            )
        if len(space.limits.variants) > 1:
            raise InputError("a gene per cell cannot choose types or hub heights. Use the integer encoding")
        self.space, self.places = space, space.lattice.blocks
        self.lower, self.upper = np.zeros(len(self.places)), np.ones(len(self.places))

    def slots(self, X: GeneArray) -> Ints:
        """Return the canonical slots of genes [layout, gene]."""
        chosen = X.astype(bool)
        slots = empty_slots(len(X), max(chosen.sum(axis=1).max(initial=0), self.space.limits.n_max))
        layout, place = np.nonzero(chosen)
        slots[layout, (np.cumsum(chosen, axis=1) - 1)[layout, place], :2] = self.places[place]
        return slots

    def rows(self, slots: Ints) -> GeneArray:
        """Return the genes [layout, gene] of slots. A turbine on a cell that is not permitted is dropped."""
        weights = np.array([self.space.lattice.rows, 1], dtype=np.int64)
        keys, wanted = self.places @ weights, slots[..., :2] @ weights
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        found = keys[place] == wanted
        X = np.zeros((len(slots), len(keys)), dtype=bool)
        X[np.nonzero(found)[0], place[found]] = True
        return X
