"""pymoo's own algorithms for several objectives, set up for layouts. They are slow to import, so that waits."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.sampling.rnd import FloatRandomSampling

from windopt_pymoo.errors import InputError
from windopt_pymoo.problems.layout import LayoutProblem

_POPULATION = 100


def nsga2(problem: LayoutProblem) -> Algorithm:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return NSGA2(pop_size=_POPULATION, **problem.operators())


def nsga3(problem: LayoutProblem) -> Algorithm:
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.util.ref_dirs import get_reference_directions
    from pymoo.util.reference_direction import get_partition_closest_to_points

    parts = get_partition_closest_to_points(_POPULATION, _several("nsga3", problem))
    directions = get_reference_directions("das-dennis", problem.n_obj, n_partitions=max(parts, 1))
    return mended(NSGA3(directions, pop_size=max(_POPULATION, len(directions)), **problem.operators()), problem)


def spea2(problem: LayoutProblem) -> Algorithm:
    from pymoo.algorithms.moo.spea2 import SPEA2

    _several("spea2", problem)
    return mended(SPEA2(pop_size=_POPULATION, **problem.operators()), problem)


def sms_emoa(problem: LayoutProblem) -> Algorithm:
    from pymoo.algorithms.moo.sms import SMSEMOA

    _several("smsemoa", problem)
    return SMSEMOA(pop_size=_POPULATION, **problem.operators())


def mended(algorithm: Algorithm, problem: LayoutProblem) -> Algorithm:
    """`algorithm`, changed so that it can search layouts, and so that a seed repeats its run.

    One that still has pymoo's operators for real numbers gets the problem's. NSGA3 would break ties in violation with
    an unseeded generator. All SPEA2 objects would share one survival, which keeps its scales from run to run.
    """
    if not isinstance(algorithm, GeneticAlgorithm):
        return algorithm
    start, mating = algorithm.initialization, algorithm.mating
    if type(start.sampling) is FloatRandomSampling and isinstance(algorithm.repair, NoRepair):
        given = problem.operators()
        start.sampling = given["sampling"]
        for name in ("crossover", "mutation"):
            if type(getattr(mating, name)).__name__ in ("SBX", "PM"):
                setattr(mating, name, given[name])
        for holder in (algorithm, start, mating):
            holder.repair, holder.eliminate_duplicates = given["repair"], given["eliminate_duplicates"]
    third, second = (sys.modules.get(f"pymoo.algorithms.moo.{name}") for name in ("nsga3", "spea2"))
    if third and getattr(mating.selection, "func_comp", None) is third.comp_by_cv_then_random:
        mating.selection = type(mating.selection)(func_comp=_by_violation)
    if second and type(algorithm.survival) is second.SPEA2Survival:
        algorithm.survival = second.SPEA2Survival(algorithm.survival.normalize, algorithm.survival.filter_infeasible)
    return algorithm


def _by_violation(pop: Population, P: NDArray[np.int64], **kwargs: Any) -> NDArray[np.int64]:
    """The less violating of each pair. The pairs come in random order, so the first may win a tie."""
    violation = np.array([individual.CV[0] for individual in pop])
    return np.take_along_axis(P, violation[P].argmin(axis=1)[:, None], axis=1)


def _several(name: str, problem: LayoutProblem) -> int:
    if problem.n_obj < 2:
        raise InputError(f"{name} is for several objectives, and this problem has one")
    return int(problem.n_obj)
