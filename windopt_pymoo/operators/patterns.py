"""The operators of a problem with a pattern. All keep to the pattern, the site, the spacing and the count."""

import zlib
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair

from windopt_pymoo.errors import InputError
from windopt_pymoo.operators.base import WholeGeneSampling, mend_termination
from windopt_pymoo.operators.interfaces import LayoutGenes
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.space.pattern_encoding import PatternEncoding

_SEEDED_SHARE = 0.25  # of a first population, which comes from the start


def pattern_encoding(problem: LayoutGenes) -> PatternEncoding:
    """Return the encoding of a problem with a pattern, and raise `InputError` for any other problem."""
    if not isinstance(encoding := problem.prepared.encoding, PatternEncoding):
        raise InputError("this method is for a problem with a pattern, such as pattern='grid', and this one has none")
    return encoding


class PatternSampling(WholeGeneSampling):
    """Random layouts on the pattern. With `is_seeded`, some are near to the problem's start, if it has one."""

    def __init__(self, is_seeded: bool = True) -> None:
        super().__init__()
        self.is_seeded = is_seeded

    def _do(
        self, problem: LayoutGenes, n_samples: int, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        encoding = pattern_encoding(problem)
        layouts = [encoding.near(problem.start, random_state)] if problem.start and self.is_seeded else []
        while layouts and len(layouts) < _SEEDED_SHARE * n_samples:
            layouts.append(encoding.pattern.mutated(layouts[0], random_state))
        layouts += [encoding.pattern.random(random_state) for _ in range(n_samples - len(layouts))]
        return encoding.genes_of(layouts)


class PatternCrossover(Crossover):
    """A crossover in which each child keeps one parent's pattern, and follows the other parent beyond a random line."""

    def __init__(self) -> None:
        super().__init__(2, 2, prob=0.9)

    def _do(
        self, problem: LayoutGenes, X: GeneArray, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        encoding = pattern_encoding(problem)
        first, second = map(encoding.placed, X)
        pairs = zip(first + second, second + first, strict=True)
        return encoding.genes_of(encoding.pattern.crossed(*pair, random_state) for pair in pairs).reshape(X.shape)


class PatternMutation(Mutation):
    """A mutation that changes the pattern, or moves, adds, removes or changes a turbine.

    It makes one change, or with `prob_var` about that many for each turbine.
    """

    def _do(
        self, problem: LayoutGenes, X: GeneArray, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        encoding = pattern_encoding(problem)
        layouts = encoding.placed(X)
        rates = 0 if self.prob_var is None else self.get_prob_var(problem, size=len(X))
        for index, changes in enumerate(random_state.binomial([len(each.turbines) for each in layouts], rates)):
            for _ in range(max(changes, 1)):
                layouts[index] = encoding.pattern.mutated(layouts[index], random_state)
        return encoding.genes_of(layouts)


class PatternRepair(Repair):
    """A repair that rounds any genes, and moves the turbines onto their pattern. A feasible layout is only sorted."""

    def _do(
        self, problem: LayoutGenes, X: GeneArray, random_state: np.random.Generator | None = None, **kwargs: Any
    ) -> GeneArray:
        mend_termination(kwargs.get("algorithm"))
        genes = np.reshape(X, (-1, problem.n_var)).astype(np.float64)
        return pattern_encoding(problem).repaired(genes, random_state or np.random.default_rng(zlib.crc32(genes.data)))
