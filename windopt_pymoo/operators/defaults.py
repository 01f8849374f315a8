"""The operators that suit a problem."""

from typing import Any

from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.sampling.rnd import BinaryRandomSampling, FloatRandomSampling, IntegerRandomSampling

from windopt_pymoo.operators.blade import blade_operators
from windopt_pymoo.operators.crossover import OnePointCrossover
from windopt_pymoo.operators.duplicates import LayoutDuplicateElimination
from windopt_pymoo.operators.mutation import LayoutMutation, ResetMutation
from windopt_pymoo.operators.repair import LayoutRepair
from windopt_pymoo.operators.sampling import RandomSampling, SeededSampling
from windopt_pymoo.problems.blade import BladeProblem
from windopt_pymoo.problems.cables import CableProblem
from windopt_pymoo.problems.layout import BinaryLayoutProblem, LayoutProblem


def default_operators(problem: Problem, prob: float = 1.0, prob_var: float | None = None) -> dict[str, Any]:
    """Keyword arguments for a pymoo genetic algorithm, on a layout problem or on any other with bounds.

    `prob` and `prob_var` are the mutation's rates per individual and per gene.
    """
    if isinstance(problem, CableProblem):
        return problem.operators()
    if isinstance(problem, BladeProblem):
        return blade_operators(problem, prob)
    if not isinstance(problem, LayoutProblem):
        sampling = {bool: BinaryRandomSampling, int: IntegerRandomSampling}.get(problem.vtype, FloatRandomSampling)
        return {"sampling": sampling(), "crossover": SinglePointCrossover(), "mutation": ResetMutation(prob, prob_var)}
    is_binary = isinstance(problem, BinaryLayoutProblem)
    return {
        "sampling": RandomSampling() if problem.start is None else SeededSampling(),
        "crossover": SinglePointCrossover() if is_binary and problem.n_var > 1 else OnePointCrossover(),
        "mutation": LayoutMutation(prob, prob_var),
        "repair": LayoutRepair(),
        "eliminate_duplicates": LayoutDuplicateElimination(problem),
    }
