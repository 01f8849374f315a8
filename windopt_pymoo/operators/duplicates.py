"""The elimination of duplicate layouts from a population."""

import numpy as np
from numpy.typing import NDArray
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.population import Population

from windopt_pymoo.operators.interfaces import LayoutGenes
from windopt_pymoo.space.encoding import IntegerEncoding


class LayoutDuplicateElimination(DuplicateElimination):
    """A duplicate elimination that treats individuals as equal if they hold the same turbines, in any order.

    It compares hashes instead of all pairs, so it is fast for a large population.

    Parameters
    ----------
    problem : LayoutProblem
        The problem whose genes are compared.
    """

    def __init__(self, problem: LayoutGenes) -> None:
        super().__init__()
        self._encoding = problem.prepared.encoding

    def __deepcopy__(self, memo: dict[int, object]) -> "LayoutDuplicateElimination":
        return self  # it never changes, and pymoo's copy of an algorithm would take the whole model along

    def _keys(self, pop: Population) -> list[bytes]:
        X = np.array([individual.X for individual in pop])
        rows = self._encoding.slots(X) if isinstance(self._encoding, IntegerEncoding) else X.astype(np.int32)
        return [row.tobytes() for row in rows]

    def _do(self, pop: Population, other: Population | None, is_duplicate: NDArray[np.bool_]) -> NDArray[np.bool_]:
        seen = set() if other is None else set(self._keys(other))
        for i, key in enumerate(self._keys(pop)):
            is_duplicate[i] = key in seen
            if other is None:
                seen.add(key)
        return is_duplicate
