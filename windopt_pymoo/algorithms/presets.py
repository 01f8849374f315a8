"""pymoo's own algorithms, set up for layout problems. They are slow to import, so each is imported on first use.

Each takes `assisted`, as `problem.operators` does.
"""

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms.adapters import adapt_algorithm
from windopt_pymoo.errors import InputError
from windopt_pymoo.problems.base import BaseLayoutProblem

_POPULATION = 100


def nsga2(problem: BaseLayoutProblem, assisted: bool = True) -> Algorithm:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return _named("nsga2", NSGA2(pop_size=_POPULATION, **problem.operators(assisted)))


def nsga3(problem: BaseLayoutProblem, assisted: bool = True) -> Algorithm:
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.util.ref_dirs import get_reference_directions
    from pymoo.util.reference_direction import get_partition_closest_to_points

    parts = get_partition_closest_to_points(_POPULATION, _require_several_objectives("nsga3", problem))
    directions = get_reference_directions("das-dennis", problem.n_obj, n_partitions=max(parts, 1))
    algorithm = NSGA3(directions, pop_size=max(_POPULATION, len(directions)), **problem.operators(assisted))
    return _named("nsga3", adapt_algorithm(algorithm, problem))


def spea2(problem: BaseLayoutProblem, assisted: bool = True) -> Algorithm:
    from pymoo.algorithms.moo.spea2 import SPEA2

    _require_several_objectives("spea2", problem)
    algorithm = SPEA2(pop_size=_POPULATION, **problem.operators(assisted))
    return _named("spea2", adapt_algorithm(algorithm, problem))


def sms_emoa(problem: BaseLayoutProblem, assisted: bool = True) -> Algorithm:
    from pymoo.algorithms.moo.sms import SMSEMOA

    _require_several_objectives("smsemoa", problem)
    return _named("smsemoa", SMSEMOA(pop_size=_POPULATION, **problem.operators(assisted)))


def preset_name(algorithm: Algorithm) -> str | None:
    """Return the name of the preset that made an algorithm, or None if none did."""
    return getattr(algorithm, "_preset", None)


def _named(name: str, algorithm: Algorithm) -> Algorithm:
    algorithm._preset = name  # private, and so no part of a stored run's identity
    return algorithm


def _require_several_objectives(name: str, problem: BaseLayoutProblem) -> int:
    """Return the number of objectives, and raise `InputError` if there is only one."""
    if problem.n_obj < 2:
        raise InputError(f"{name} is for several objectives, and this problem has one")
    return int(problem.n_obj)
