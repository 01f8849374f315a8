"""Pareto fronts. As in pymoo, `F` has the axes [individual, objective], and every objective is minimised."""

import numpy as np
from numpy.typing import NDArray
from pymoo.core.population import Population
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from windopt_pymoo.core.checks import Floats

MOST_POINTS = 200
_MARGIN = 0.1
_MOST_OBJECTIVES_FOR_HYPERVOLUME = 3  # with more, it is slow to compute
_RESOLUTION = 1e-7  # the precision of the wake solver, relative to the largest value


def non_dominated(F: Floats) -> NDArray[np.int64]:
    """Return the indices of the non-dominated rows, sorted by the first objective. Equal rows count once."""
    if F.shape[1] > 1 and len(F):  # a mirror image must not stay on the front by a rounding error
        F = np.rint(F / (_RESOLUTION * np.abs(F).max(axis=0) + 1e-300))
    rows = np.unique(F, axis=0, return_index=True)[1]
    if F.shape[1] == 1 or not len(rows):
        return rows[:1]
    return rows[np.sort(NonDominatedSorting().do(F[rows], only_non_dominated_front=True))]


def compromise(F: Floats) -> int:
    """Return the index of the row nearest to the ideal point, with each objective scaled to its range."""
    return int((_scaled(F) ** 2).sum(axis=1).argmin())


def spread_out(F: Floats, most: int, ends: int | None = None) -> NDArray[np.int64]:
    """Return the indices of at most `most` rows that are spread over the front.

    The best row of each objective, or of the first `ends` objectives, comes first. Each further row is the one farthest
    from those already taken.
    """
    if len(F) < 2:
        return np.arange(len(F))
    scaled = _scaled(F)
    extremes = iter(dict.fromkeys(F.argmin(axis=0)[:ends].tolist()))
    taken: list[int] = []
    gap = np.full(len(F), np.inf)  # each row's squared distance to the nearest one that is taken
    while len(taken) < min(most, len(F)) and gap.any():
        taken.append(next(extremes, int(gap.argmax())))
        gap = np.minimum(gap, ((scaled - scaled[taken[-1]]) ** 2).sum(axis=1))
    return np.array(taken)


def thinned(F: Floats, most: int, groups: NDArray[np.int64] | None = None) -> NDArray[np.int64]:
    """Return the indices of about `most` rows of a front, in an order that may be cut anywhere.

    The rows that add least to the hypervolume are dropped one by one, so those that stay are both good and well spread.
    The ends of the front stay, and so does one row of each of the `groups`, even if that makes more than `most`.
    """
    from moocore import hv_contributions

    if F.shape[1] > _MOST_OBJECTIVES_FOR_HYPERVOLUME or len(F) <= most:
        return spread_out(F, most)
    scaled, kept = _scaled(F), np.arange(len(F))
    groups = np.zeros(len(F), np.int64) if groups is None else groups
    is_end = np.isin(kept, F.argmin(axis=0))
    while len(kept) > most:
        must_stay = is_end[kept] | (np.bincount(groups[kept])[groups[kept]] == 1)
        if must_stay.all():
            break
        contributions = hv_contributions(scaled[kept], ref=np.full(F.shape[1], 1 + _MARGIN))
        kept = np.delete(kept, np.where(must_stay, np.inf, contributions).argmin())
    return kept[spread_out(F[kept], len(kept))]


def worth_keeping(F: Floats) -> NDArray[np.int64]:
    """Return the indices of the non-dominated rows. They are thinned once they are far more than a result shows."""
    kept = non_dominated(F)
    return kept[thinned(F[kept], 4 * MOST_POINTS)] if len(kept) > 5 * MOST_POINTS else kept


def _scaled(F: Floats) -> Floats:
    span = np.ptp(F, axis=0)
    return (F - F.min(axis=0)) / np.where(span > 0, span, 1)


class Archive:
    """The best feasible individuals that a run has evaluated, whatever its algorithm keeps.

    Attributes
    ----------
    ideal, reference : ndarray or None
        The corners of the box in which the hypervolume is 1: the best values of the first feasible generation, and a
        tenth of their range beyond its worst.
    """

    def __init__(self) -> None:
        self.members, self.F = Population.empty(), np.empty((0, 0))
        self.ideal: Floats | None = None
        self.reference: Floats | None = None

    def frame(self, F: Floats) -> None:
        """Set `ideal` and `reference`, the corners of the hypervolume's box, around the objective values `F`."""
        self.ideal, span = F.min(axis=0), np.ptp(F, axis=0)
        self.reference = F.max(axis=0) + _MARGIN * np.where(span > 0, span, np.maximum(np.abs(self.ideal), 1))

    def add(self, evaluated: Population) -> None:
        """Add the feasible individuals, drop the dominated ones, and thin the archive if it has grown too large."""
        new = evaluated[[each.CV[0] <= 0 for each in evaluated]] if len(evaluated) else evaluated
        if not len(new):
            return
        F = np.array([each.F for each in new])
        if self.reference is None:
            self.frame(F)
        F = np.vstack([self.F.reshape(-1, F.shape[1]), F])
        kept = worth_keeping(F)
        self.members, self.F = Population.merge(self.members, new)[kept], F[kept]

    @property
    def hypervolume(self) -> float:
        """The fraction of the box that the members dominate. It can exceed 1 once they pass `ideal`."""
        from pymoo.indicators.hv import HV

        if self.ideal is None or self.reference is None:
            return 0.0
        return float(HV(ref_point=np.ones(len(self.ideal)))((self.F - self.ideal) / (self.reference - self.ideal)))
