"""Counts the generations in which a search finds nothing better."""

from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats

_TOLERANCE = 1e-7  # the precision of the wake solver; a smaller relative change is not an improvement


class Stall:
    """The best scores of a search, and how long they have stood.

    Attributes
    ----------
    generations : int
        The number of generations since a score last improved.
    longest : int
        The largest value that `generations` has had.
    """

    def __init__(self) -> None:
        self.generations = self.longest = 0
        self._best: Floats | None = None

    def update(self, scores: Floats) -> None:
        """Count one generation. Its `scores` are to be minimised, and one that is not known yet is NaN."""
        scores = np.where(np.isnan(scores), np.inf, scores)
        if self._best is None:
            self._best = scores
            return
        is_better = (scores < self._best) & ~np.isclose(scores, self._best, rtol=_TOLERANCE, atol=0)
        self._best = np.where(is_better, scores, self._best)
        self.generations = 0 if is_better.any() else self.generations + 1
        self.longest = max(self.longest, self.generations)

    def state(self) -> dict[str, Any]:
        """Return the counts and the best scores as plain data."""
        return {"generations": self.generations, "longest": self.longest, "best": self._best}

    def restore(self, state: dict[str, Any]) -> None:
        """Continue from what `state` returned."""
        self.generations, self.longest, self._best = state["generations"], state["longest"], state["best"]
