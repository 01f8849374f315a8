"""Crossovers that exchange whole turbines.

The order of a layout's turbines has no meaning. So both parents' turbines are sorted from west to east, and a cut is a
line across the site. In a swap, the children keep the turbines that both parents have, and cuts fall among the others.
"""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray
from pymoo.core.crossover import Crossover

from windopt_pymoo.core.checks import check_float
from windopt_pymoo.operators.base import check_choice
from windopt_pymoo.operators.interfaces import LayoutGenes, slots_of
from windopt_pymoo.space.design_space import DesignSpace, canonical, counts, shuffled, trimmed
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY


class TurbineCrossover(Crossover):
    """The base of the crossovers that make two feasible children of two layouts.

    A child in which too few turbines fit is replaced by a copy of its parent.
    """

    _relocates = False  # whether a turbine that does not fit looks for a place nearby

    def __init__(self, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=check_float("prob", prob, at_least=0, at_most=1))

    @abstractmethod
    def _propose(
        self, space: DesignSpace, own: Ints, other: Ints, generator: np.random.Generator
    ) -> tuple[Ints, NDArray[np.int64]]:
        """Return the slots proposed for each child, in order of preference, and the number of turbines it should have.

        `own` has the slots of all first parents and then those of all second parents. `other` has each row's mate.
        """

    def _do(
        self, problem: LayoutGenes, X: GeneArray, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        space, parents = problem.prepared.space, X.reshape(-1, problem.n_var)
        own = slots_of(problem, parents)
        proposed, wanted = self._propose(space, own, np.roll(own, X.shape[1], axis=0), random_state)
        children = space.assemble(proposed, wanted, random_state, relocate=self._relocates)
        enough = counts(children) >= space.limits.n_min
        return np.where(enough[:, None], problem.prepared.encoding.rows(children), parents).reshape(X.shape)


def _merge_parents(own: Ints, other: Ints) -> tuple[Ints, NDArray[np.bool_], NDArray[np.bool_]]:
    """Merge the turbines of two parents from west to east, so that each appears once.

    Returns their slots, and two masks [mating, slot]: the turbines that come from `own`, and those that both have.
    """
    both = np.hstack([trimmed(own), trimmed(other)])
    is_own = np.arange(both.shape[1]) < trimmed(own).shape[1]
    both[..., 3] = 2 * both[..., 3] + is_own  # the lowest bit records the parent during the sort
    union = canonical(both)
    union[..., 3], from_own = np.divmod(union[..., 3], 2)
    repeats = np.zeros(from_own.shape, dtype=bool)
    repeats[:, 1:] = (union[:, 1:] == union[:, :-1]).all(axis=-1) & (union[:, 1:, 0] != EMPTY)
    union[repeats] = EMPTY, 0, 0, 0
    return union, from_own == 1, np.roll(repeats, -1, axis=1)


class _SwapCrossover(TurbineCrossover):
    """A crossover in which parents swap some turbines. A child left with too few takes some of its sibling's."""

    @abstractmethod
    def _swapped(
        self, length: NDArray[np.int64], rank: NDArray[np.int64], generator: np.random.Generator
    ) -> NDArray[np.bool_]:
        """Return a mask [mating, slot] of the turbines to swap.

        `length` [mating, 1] is the number of turbines in which the parents differ, and `rank` [mating, slot] numbers
        those turbines from west to east.
        """

    def _propose(
        self, space: DesignSpace, own: Ints, other: Ints, generator: np.random.Generator
    ) -> tuple[Ints, NDArray[np.int64]]:
        matings = len(own) // 2
        union, from_own, shared = _merge_parents(own[:matings], other[:matings])
        differs = (union[..., 0] != EMPTY) & ~shared
        swapped = self._swapped(differs.sum(axis=1, keepdims=True), differs.cumsum(axis=1) - 1, generator)
        inherited = np.vstack([differs & (from_own != swapped), differs & (from_own == swapped)])
        priority = np.where(np.vstack([shared, shared]), 0, 2 - inherited)
        return shuffled(np.vstack([union, union]), generator, priority), (priority < 2).sum(axis=1)


class OnePointCrossover(_SwapCrossover):
    """A crossover in which two layouts swap their turbines east of a random cut.

    Both children keep the turbines that the parents share, and are made to respect the site and the spacing. This is
    the crossover of ``problem.operators(assisted=False)``.

    Parameters
    ----------
    prob : float, default 0.9
        The probability that a pair of parents is crossed, from 0 to 1.
    """

    def _swapped(
        self, length: NDArray[np.int64], rank: NDArray[np.int64], generator: np.random.Generator
    ) -> NDArray[np.bool_]:
        return rank >= generator.integers(1, np.maximum(length, 2))


class TwoPointCrossover(_SwapCrossover):
    """A crossover in which two layouts swap their turbines between two random cuts from north to south.

    Both children keep the turbines that the parents share, and are made to respect the site and the spacing.

    Parameters
    ----------
    prob : float, default 0.9
        The probability that a pair of parents is crossed, from 0 to 1.
    """

    def _swapped(
        self, length: NDArray[np.int64], rank: NDArray[np.int64], generator: np.random.Generator
    ) -> NDArray[np.bool_]:
        gaps = np.maximum(length - 1, 2)
        first = generator.integers(gaps)
        second = (first + generator.integers(1, gaps)) % gaps
        return (rank > first) != (rank > second)


class UniformCrossover(_SwapCrossover):
    """A crossover in which two layouts swap each turbine with a probability of one half.

    Both children keep the turbines that the parents share, and are made to respect the site and the spacing.

    Parameters
    ----------
    prob : float, default 0.9
        The probability that a pair of parents is crossed, from 0 to 1.
    """

    def _swapped(
        self, length: NDArray[np.int64], rank: NDArray[np.int64], generator: np.random.Generator
    ) -> NDArray[np.bool_]:
        return generator.random(rank.shape) < 0.5


class UnionCrossover(TurbineCrossover):
    """A crossover that draws each child from the union of both parents' turbines.

    It joins both parents' turbines, drops at random those that stand too close, and then removes or adds
    turbines at random until the child has its count.

    Parameters
    ----------
    prob : float, default 0.9
        The probability that a pair of parents is crossed, from 0 to 1.
    count : {"parents", "problem"}, default "parents"
        How a child's number of turbines is drawn. With "parents", it lies between those of its parents. With "problem",
        it lies anywhere in the problem's range, as in the thesis. That wastes most children if the range is wide.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de
       riesgos", doctoral thesis, Universidad de Sevilla, section 5.3.1.
    """

    def __init__(self, prob: float = 0.9, count: str = "parents") -> None:
        super().__init__(prob)
        self.count = check_choice("count", count, ("parents", "problem"))

    def _propose(
        self, space: DesignSpace, own: Ints, other: Ints, generator: np.random.Generator
    ) -> tuple[Ints, NDArray[np.int64]]:
        low, high = np.sort([counts(own), counts(other)], axis=0)
        if self.count == "problem":
            low, high = space.limits.n_min, space.limits.n_max
        return shuffled(_merge_parents(own, other)[0], generator), generator.integers(low, high + 1, size=len(own))


class NeighbourhoodCrossover(TurbineCrossover):
    """A crossover in which each child has one parent's turbines around a random point, and the other's elsewhere.

    Turbines keep their neighbours except along one seam, so the child inherits what was good in both parts. If its
    count must change, it gains or loses turbines at that seam. This is the default crossover of a `LayoutProblem`.

    Parameters
    ----------
    prob : float, default 0.9
        The probability that a pair of parents is crossed, from 0 to 1.
    """

    def _propose(
        self, space: DesignSpace, own: Ints, other: Ints, generator: np.random.Generator
    ) -> tuple[Ints, NDArray[np.int64]]:
        both = np.hstack([own, other])
        is_used = both[..., 0] != EMPTY
        x, y = space.lattice.coordinates(np.maximum(both[..., 0], 0), both[..., 1])
        centre_x, centre_y = generator.uniform(*space.corners, size=(len(both), 2)).T[..., None]
        distance = np.where(is_used, np.hypot(x - centre_x, y - centre_y), np.inf)
        # The circle holds up to half of the turbines, and its edge passes just beyond one of them.
        last_inside = generator.integers(np.maximum(is_used.sum(axis=1, keepdims=True) // 2, 1))
        radius = np.nan_to_num(np.take_along_axis(np.sort(distance), last_inside, axis=1), posinf=0) + 1e-6
        is_own = np.arange(both.shape[1]) < own.shape[1]
        depth = np.where(is_used, np.where(is_own, distance - radius, radius - distance), -np.inf)
        deepest_first = np.argsort(-depth, axis=1)
        return np.take_along_axis(both, deepest_first[..., None], axis=1), (depth > 0).sum(axis=1)
