"""The five crossovers of Castro et al., as Serrano González (2012, 3.4.1) describes them.

Each takes two parents' turbines as [turbine, (column, row, type, height step)], from west to east, and gives two
children's.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.operators.base import check_choice
from windopt_pymoo.operators.crossover import TurbineCrossover
from windopt_pymoo.space.design_space import DesignSpace, counts, empty_slots
from windopt_pymoo.space.lattice import Ints

Children = tuple[Ints, Ints]


def _swapped(a: Ints, b: Ints, mask: NDArray[np.bool_]) -> Children:
    """Return copies of two parents that have swapped the genes where `mask` [turbine, gene] is true."""
    first, second = a.copy(), b.copy()
    swapped = np.nonzero(mask)
    first[swapped], second[swapped] = b[swapped], a[swapped]
    return first, second


def simple(space: DesignSpace, a: Ints, b: Ints, generator: np.random.Generator) -> Children:
    """Swap each of the four genes from a random turbine onward."""
    common = min(len(a), len(b))
    return _swapped(a, b, np.arange(common)[:, None] >= generator.integers(common + 1, size=4))


def exchange(space: DesignSpace, a: Ints, b: Ints, generator: np.random.Generator) -> Children:
    """Swap each gene with a probability of one half."""
    return _swapped(a, b, generator.random((min(len(a), len(b)), 4)) < 0.5)


def mean(space: DesignSpace, a: Ints, b: Ints, generator: np.random.Generator) -> Children:
    """Average the parents turbine by turbine, rounding down for one child and up for the other."""
    common, children = min(len(a), len(b)), []
    for rounded in (np.floor, np.ceil):
        one, other = (each[np.sort(generator.permutation(len(each))[:common])] for each in (a, b))
        child = rounded((one + other) / 2).astype(np.int32)
        if space.lattice.is_listed:
            child[:, :2] = space.lattice.snap(
                *(space.lattice.listed[one[:, 0]] + space.lattice.listed[other[:, 0]]).T / 2
            )
        children.append(child)
    return children[0], children[1]


def union(space: DesignSpace, a: Ints, b: Ints, generator: np.random.Generator) -> Children:
    """Give both children all turbines of both parents, each in a random order."""
    both = np.unique(np.vstack([a, b]), axis=0)
    return generator.permutation(both), generator.permutation(both)


def mixed_union(space: DesignSpace, a: Ints, b: Ints, generator: np.random.Generator) -> Children:
    """Cut both parents at random. One child gets the western parts, and the other the eastern parts."""
    i, j = (generator.integers(1, max(len(each), 2)) for each in (a, b))
    heads, tails = (np.unique(np.vstack(parts), axis=0) for parts in ([a[:i], b[:j]], [a[i:], b[j:]]))
    return generator.permutation(heads), generator.permutation(tails)


_KINDS: dict[str, Callable[[DesignSpace, Ints, Ints, np.random.Generator], Children]] = {
    kind.__name__: kind for kind in (simple, mean, union, mixed_union, exchange)
}


class CastroCrossover(TurbineCrossover):
    """A crossover that combines each pair of layouts in one of the five ways of Castro et al.

    Each way is equally likely. A turbine that does not fit in the child moves to a place nearby.

    - "simple" swaps each attribute (column, row, type, height) from a cut of its own onward.
    - "mean" averages the parents turbine by turbine, and has the smaller count.
    - "union" has all turbines of both, up to the most allowed.
    - "mixed_union" cuts both parents, and joins their western parts in one child and their eastern parts in the other.
    - "exchange" swaps single genes at random.

    Parameters
    ----------
    prob : float, default 0.9
        The probability that a pair of parents is crossed, from 0 to 1.
    kinds : str or sequence of str, optional
        The names of the ways to draw from. The default is all five.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de
       riesgos", doctoral thesis, Universidad de Sevilla, section 3.4.1.
    """

    _relocates = True

    def __init__(self, prob: float = 0.9, kinds: str | Sequence[str] = tuple(_KINDS)) -> None:
        super().__init__(prob)
        self.kinds = (kinds,) if isinstance(kinds, str) else tuple(kinds)
        for kind in self.kinds or [""]:
            check_choice("kind of crossover", kind, _KINDS)

    def _propose(
        self, space: DesignSpace, own: Ints, other: Ints, generator: np.random.Generator
    ) -> tuple[Ints, NDArray[np.int64]]:
        matings = len(own) // 2
        proposed = empty_slots(len(own), 2 * own.shape[1])
        for mating, kind in enumerate(generator.integers(len(self.kinds), size=matings)):
            pair = mating, matings + mating
            a, b = (own[row, : counts(own[row])] for row in pair)
            for row, child in zip(pair, _KINDS[self.kinds[kind]](space, a, b, generator), strict=True):
                proposed[row, : len(child)] = child
        proposed[..., 3] = np.minimum(proposed[..., 3], space.steps[proposed[..., 2]] - 1)
        return proposed, counts(proposed)
