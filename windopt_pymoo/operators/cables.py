"""The operators of Serrano González (2012, 3.4.2) for the genes of a `CableProblem`."""

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.operators.base import WholeGeneSampling
from windopt_pymoo.operators.interfaces import CableGenes
from windopt_pymoo.space.encoding import GeneArray


def _distances(problem: CableGenes) -> tuple[Floats, Floats]:
    """Return the distances in m from each turbine to each substation, and to each turbine."""
    n_stations = len(problem._distance) - problem.n_var // 2
    from_turbines = problem._distance[n_stations:]
    return from_turbines[:, :n_stations], from_turbines[:, n_stations:]


def _rejoin(problem: CableGenes, genes: GeneArray, place: int, generator: np.random.Generator) -> None:
    """Choose a new parent for the turbine at `place` in the permutation, and write it into `genes`.

    The parent is a substation or an earlier turbine. It is mostly one of the nearest, and sometimes any substation.
    """
    to_station, to_turbine = _distances(problem)
    n, stations = to_station.shape
    ranked = np.argsort(np.append(to_station[genes[place]], to_turbine[genes[place], genes[:place]]))
    choice = (
        ranked[min(generator.geometric(0.6), len(ranked)) - 1]
        if generator.random() < 0.9
        else generator.integers(stations)
    )
    genes[n + place] = choice if choice < stations else stations - 1 - choice


class TreeSampling(WholeGeneSampling):
    """Orders the turbines roughly by their distance from a substation, and joins each to a nearby node."""

    def _do(
        self, problem: CableGenes, n_samples: int, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        to_station, _ = _distances(problem)
        n = len(to_station)
        X = np.zeros((n_samples, 2 * n), np.int64)
        X[:, :n] = np.argsort(to_station.min(axis=1) * random_state.uniform(0.85, 1.15, (n_samples, n)), axis=1)
        for genes in X[1:]:  # the first is a star, whose cables are never overloaded
            for place in range(n):
                _rejoin(problem, genes, place, random_state)
        X[0, n:] = to_station[X[0, :n]].argmin(axis=1)
        return X


class TreeCrossover(Crossover):
    """Crosses two trees at one random gene.

    If that gene is in the permutation, each child takes the other parent's turbine there. Otherwise the parents swap
    all joins from that gene onward.
    """

    def __init__(self, prob: float = 0.75) -> None:
        super().__init__(2, 2, prob=prob)

    def _do(
        self, problem: CableGenes, X: GeneArray, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        children, n = X.copy(), problem.n_var // 2
        for mating, cut in enumerate(random_state.integers(2 * n, size=len(X[0]))):
            for child, mate in zip(children[:, mating], X[::-1, mating], strict=True):
                if cut < n:
                    child[np.flatnonzero(child[:n] == mate[cut])[0]], child[cut] = child[cut], mate[cut]
                else:
                    child[cut:] = mate[cut:]
        return children


class TreeMutation(Mutation):
    """Swaps two turbines of the permutation, or gives one turbine a new parent.

    The thesis always takes the cheapest join. That would never relieve a full feeder, so others get a chance here.
    """

    def _do(
        self, problem: CableGenes, X: GeneArray, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        X, n = X.copy(), problem.n_var // 2
        chosen, partners = random_state.integers([[2 * n], [n]], size=(2, len(X)))
        for genes, gene, other in zip(X, chosen, partners, strict=True):
            if gene < n:
                genes[[gene, other]] = genes[[other, gene]]
            else:
                _rejoin(problem, genes, gene - n, random_state)
        return X
