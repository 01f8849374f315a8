"""The changes that let pymoo's own algorithms search layouts, work under `solve`, and repeat a seeded run."""

import math
import sys
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.survival import Survival
from pymoo.core.termination import Termination
from pymoo.termination.max_gen import MaximumGenerationTermination

from windopt_pymoo.algorithms.suitability import refusal, require_suitable
from windopt_pymoo.operators.free_count import counts_collapse
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.termination.budget import Budget

_REAL_SAMPLINGS = ("FloatRandomSampling", "LatinHypercubeSampling", "LHS")


def adapt_algorithm(algorithm: Algorithm, problem: BaseLayoutProblem) -> Algorithm:
    """Change `algorithm` in place so that it can search layouts and a seed repeats its run, and return it.

    Raises
    ------
    InputError
        If it is one of pymoo's algorithms and cannot solve the problem.
    """
    require_suitable(algorithm, problem)
    if any(each.__module__.startswith("pymoo.algorithms") for each in type(algorithm).__mro__):
        _replace_real_operators(algorithm, problem)
        _make_repeatable(algorithm)
        _rank_one_objective(algorithm, problem)
        _mix_in_adapter(algorithm)
        counts_collapse(problem, algorithm)
    return algorithm


def _replace_real_operators(algorithm: Algorithm, problem: BaseLayoutProblem) -> None:
    """Give the problem's operators to an algorithm that would draw real numbers, and would not repair them."""
    start, mating = getattr(algorithm, "initialization", algorithm), getattr(algorithm, "mating", None)
    draws_real_numbers = type(getattr(start, "sampling", None)).__name__ in _REAL_SAMPLINGS
    if not draws_real_numbers or _repairs(start):
        return
    given = problem.operators()
    start.sampling = given["sampling"]
    if _repairs(algorithm):  # the user's repair serves the later generations, as in pymoo's PSO
        return
    for name in ("crossover", "mutation"):
        if type(getattr(mating, name, None)).__name__ in ("SBX", "PM"):
            setattr(mating, name, given[name])
    for holder in (algorithm, start, mating):
        for name in ("repair", "eliminate_duplicates"):
            if hasattr(holder, name):
                setattr(holder, name, given[name])


def _repairs(holder: object) -> bool:
    """Return whether `holder` has a repair that does more than keep real numbers within their bounds."""
    repair = getattr(holder, "repair", None)
    return not (repair is None or isinstance(repair, NoRepair) or type(repair).__name__ == "ToBoundOutOfBoundsRepair")


def _make_repeatable(algorithm: Algorithm) -> None:
    """Replace the parts of pymoo's algorithms that keep a seed from repeating a run.

    NSGA3 breaks ties in constraint violation, and ISRES ranks its offspring, with an unseeded generator. All SPEA2
    objects share one survival operator, which keeps its scales from run to run.
    """
    nsga3_module, spea2_module = (sys.modules.get(f"pymoo.algorithms.moo.{name}") for name in ("nsga3", "spea2"))
    mating: Any = getattr(algorithm, "mating", None)
    if (
        nsga3_module
        and getattr(getattr(mating, "selection", None), "func_comp", None) is nsga3_module.comp_by_cv_then_random
    ):
        mating.selection = type(mating.selection)(func_comp=_by_violation)
    survival: Any = getattr(algorithm, "survival", None)
    if spea2_module and type(survival).__name__ == "SPEA2Survival":
        algorithm.survival = spea2_module.SPEA2Survival(survival.normalize, survival.filter_infeasible)
    if type(survival).__name__ == "StochasticRankingSurvival":
        algorithm.survival = _SeededSurvival(survival)


class _SeededSurvival:
    """Wraps a survival operator whose algorithm passes it no random generator, and seeds one from the genes."""

    def __init__(self, survival: Survival) -> None:
        self.survival = survival

    def do(self, problem: BaseLayoutProblem, pop: Population, **options: object) -> Population:
        if options.get("random_state") is None:
            options["random_state"] = np.random.default_rng(zlib.crc32(pop.get("X").tobytes()))
        return self.survival.do(problem, pop, **options)


def _rank_one_objective(algorithm: Algorithm, problem: BaseLayoutProblem) -> None:
    """Replace SMSEMOA's survival if there is one objective, because it then has no hypervolume to break ties."""
    survival = getattr(algorithm, "survival", None)
    if problem.n_obj == 1 and type(survival).__name__ == "LeastHypervolumeContributionSurvival":
        from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

        algorithm.survival = RankAndCrowding()


def _by_violation(pop: Population, P: NDArray[np.int64], **kwargs: object) -> NDArray[np.int64]:
    """Return the less violating individual of each pair. The pairs are in random order, so the first wins a tie."""
    violation = np.array([individual.CV[0] for individual in pop])
    return np.take_along_axis(P, violation[P].argmin(axis=1)[:, None], axis=1)


class _PlannedRVEA(Algorithm):
    """Gives RVEA the total number of generations that it needs. Under a time limit, that number is estimated."""

    termination: Termination

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        budget = self.termination
        if not isinstance(budget, Budget):
            super()._setup(problem, **kwargs)
            return
        self.termination = MaximumGenerationTermination()  # only for RVEA's check
        super()._setup(problem, **kwargs)
        self.termination = budget

    def advance(self, infills: Population | None = None, **kwargs: object) -> object:
        budget = self.termination
        if isinstance(budget, Budget):
            generation = self.n_gen or 1
            spent = min(budget.spent(generation, self.evaluator.n_eval), 1.0)
            budget.n_max_gen = round(generation / spent) if spent > 0 else math.inf
        return super().advance(infills, **kwargs)


class _UnattendedPINSGA2(Algorithm):
    """Turns PINSGA2's failure to read the user's ranking, where there is no keyboard, into a clear error."""

    def advance(self, infills: Population | None = None, **kwargs: object) -> object:
        try:
            return super().advance(infills, **kwargs)
        except (EOFError, OSError) as error:
            if self.automated_dm is not None:
                raise
            cause = f"it asks for preferences, and cannot read an answer ({error}). Give it an automated_dm"
            raise refusal(self, self.problem, cause) from None


_ADAPTERS = {"RVEA": _PlannedRVEA, "PINSGA2": _UnattendedPINSGA2}


def _mix_in_adapter(algorithm: Algorithm) -> None:
    """Mix its adapter, if it needs one, into an algorithm's class. The class keeps its name."""
    for each in type(algorithm).__mro__:
        adapter = _ADAPTERS.get(each.__name__) if each.__module__.startswith("pymoo.") else None
        if adapter is not None and not isinstance(algorithm, adapter):
            algorithm.__class__ = type(type(algorithm).__name__, (adapter, type(algorithm)), {})
