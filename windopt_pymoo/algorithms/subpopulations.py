"""The populations that the zones of a large farm keep between visits, after Serrano González (2012, 5.3.2)."""

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from windopt_pymoo.algorithms.bga import BGA
from windopt_pymoo.algorithms.real_encoding import RealLayoutEncoding
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.operators.sampling import RandomSampling
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.zone import Zone
from windopt_pymoo.space.encoding import GeneArray


def require_genetic(algorithm: Algorithm) -> None:
    """Raise `InputError` unless an algorithm can be given its whole first population."""
    if not (isinstance(algorithm, BGA) or isinstance(getattr(algorithm, "initialization", None), Initialization)):
        raise InputError(
            f"subpopulations need a genetic algorithm, such as BGA or pymoo's GA, not {type(algorithm).__name__}"
        )


def members_of(population: Population, zone: Zone) -> Floats:
    """Return a zone's population, best first, as the points of a `RealLayoutEncoding`.

    Genes would not keep their meaning until the next visit, since the turbines around the zone decide how many it may
    hold and which of the listed positions are free.
    """
    ranked = population[best_first(population)]
    return RealLayoutEncoding(zone).points(ranked.get("X"))


class SubpopulationSampling(Sampling):
    """The first population of a visit to a zone: its present layout, and the members of its last visit.

    The members are repaired, since the turbines around the zone may have moved. Any places that are left are filled by
    the algorithm's own sampling, which also makes the whole population of a restart.

    Parameters
    ----------
    members : ndarray or None
        What `members_of` returned after the last visit, or None at the first.
    own_sampling : pymoo Sampling
        The algorithm's own sampling.
    """

    def __init__(self, members: Floats | None, own_sampling: Sampling) -> None:
        super().__init__()
        self._members = members
        self._own = own_sampling
        self._is_restart = False

    def _do(self, problem: Zone, n_samples: int, *, random_state: np.random.Generator, **kwargs: object) -> GeneArray:
        if self._is_restart:
            return self._drawn(problem, n_samples, random_state)
        self._is_restart = True
        kept = self._kept(problem, random_state)[:n_samples]
        if len(kept) == n_samples:
            return kept
        return np.vstack([kept, self._drawn(problem, n_samples - len(kept), random_state)])

    def _kept(self, zone: Zone, generator: np.random.Generator) -> GeneArray:
        """Return the genes of the present layout and of the repaired members, in that order and without repeats."""
        if self._members is None:
            return zone.present
        repaired = RealLayoutEncoding(zone).genes(self._members, generator)
        genes = np.vstack([zone.present, repaired])
        _, first_rows = np.unique(genes, axis=0, return_index=True)
        return genes[np.sort(first_rows)]

    def _drawn(self, zone: Zone, size: int, generator: np.random.Generator) -> GeneArray:
        """Return the genes of new layouts. Those of an empty zone are random, as it has no layout to vary."""
        sampling = RandomSampling() if zone.start is None else self._own
        return Initialization(sampling).do(zone, size, random_state=generator).get("X")
