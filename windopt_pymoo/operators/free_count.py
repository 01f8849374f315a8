"""Finds out whether one of pymoo's own samplings suits a free number of turbines.

Such a sampling draws each gene evenly from its range. Only one value in that range marks an empty slot, so nearly every
layout gets the most turbines that are allowed. pymoo's mutations seldom remove one, so the search stays there.
"""

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from windopt_pymoo.errors import note
from windopt_pymoo.metrics.energy import aep
from windopt_pymoo.space.design_space import counts

_SAMPLES = 32


def counts_collapse(problem: Problem, algorithm: Algorithm) -> bool:
    """Return whether the algorithm's sampling would miss a layout problem's lower counts, and note that once."""
    sampling = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
    is_from_pymoo = type(sampling).__module__.startswith("pymoo.operators.sampling")
    if not is_from_pymoo or not hasattr(problem, "prepared"):
        return False
    if not hasattr(algorithm, "_counts_collapse"):
        algorithm._counts_collapse = _lower_counts_matter(problem) and _fills_every_slot(problem, sampling)
        if algorithm._counts_collapse:
            space = problem.prepared.space
            fewest, most = space.n_fixed + space.limits.n_min, space.most_turbines
            note(
                f"pymoo's {type(sampling).__name__} draws hardly any layout with fewer than {most} turbines, "
                f"so the search may miss or neglect the counts from {fewest} upward. "
                "Give the algorithm **problem.operators(), which add and remove turbines"
            )
    return bool(algorithm._counts_collapse)


def _lower_counts_matter(problem: Problem) -> bool:
    """Return whether fewer turbines may be better. They are not if the count is fixed or only AEP matters."""
    spec = problem.prepared.spec
    wants_only_energy = all(expression is aep and sign < 0 for expression, sign in spec.objectives)
    is_unconstrained = not spec.constraints and not problem._has_own_evaluation()
    return bool(problem.prepared.space.has_free_count) and not (wants_only_energy and is_unconstrained)


def _fills_every_slot(problem: Problem, sampling: Sampling) -> bool:
    """Return whether most trial layouts have the highest count, and none is in the range's lowest quarter."""
    limits = problem.prepared.space.limits
    drawn = sampling.do(problem, _SAMPLES, random_state=np.random.default_rng(0)).get("X")
    genes = np.clip(np.rint(drawn.astype(np.float64)), problem.xl, problem.xu)
    found = counts(problem.prepared.encoding.slots(genes))
    return bool(np.median(found) >= limits.n_max and found.min() > limits.n_min + (limits.n_max - limits.n_min) / 4)
