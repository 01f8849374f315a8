"""Algorithms by name."""

import copy
from collections.abc import Callable

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms.bga import BGA
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.problems.layout import LayoutProblem


def _nsga2(problem: LayoutProblem) -> Algorithm:
    from pymoo.algorithms.moo.nsga2 import NSGA2  # slow to import

    return NSGA2(pop_size=100, **problem.operators())


ALGORITHMS: dict[str, Callable[[LayoutProblem], Algorithm]] = {"bga": lambda problem: BGA(), "nsga2": _nsga2}


def choose(problem: LayoutProblem, algorithm: str | Algorithm | None) -> tuple[str, Algorithm]:
    """A name and a fresh algorithm: the one named, a copy of the one given, or the best for the problem."""
    if algorithm is None:
        algorithm = "bga" if problem.n_obj == 1 else "nsga2"
    if isinstance(algorithm, str):
        if algorithm.lower() not in ALGORITHMS:
            raise InputError(f"unknown algorithm '{algorithm}'. {suggest(algorithm, ALGORITHMS)}")
        return algorithm.lower(), ALGORITHMS[algorithm.lower()](problem)
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm must be a name or a pymoo Algorithm object, not {algorithm!r}")
    if algorithm.problem is not None:
        raise InputError("this algorithm has been set up already. Pass a new one")
    fresh = copy.deepcopy(algorithm)
    fresh.callback = algorithm.callback  # the user reads it afterwards
    return type(algorithm).__name__, fresh
