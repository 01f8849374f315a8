"""Chooses the default operators for a problem."""

from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.sampling.rnd import BinaryRandomSampling, FloatRandomSampling, IntegerRandomSampling

from windopt_pymoo.operators.assisted import AssistedMutation
from windopt_pymoo.operators.base import Operators
from windopt_pymoo.operators.crossover import NeighbourhoodCrossover, OnePointCrossover
from windopt_pymoo.operators.duplicates import LayoutDuplicateElimination
from windopt_pymoo.operators.interfaces import LayoutGenes
from windopt_pymoo.operators.mutation import LayoutMutation, ResetMutation
from windopt_pymoo.operators.patterns import PatternCrossover, PatternMutation, PatternRepair, PatternSampling
from windopt_pymoo.operators.repair import LayoutRepair
from windopt_pymoo.operators.sampling import RandomSampling, SeededSampling
from windopt_pymoo.space.encoding import BinaryEncoding

_FRONT_CROSSING = 0.2  # most mates are far apart on a front, and their children would need a long burst


def default_operators(
    problem: Problem, prob: float = 1.0, prob_var: float | None = None, assisted: bool = False
) -> Operators:
    """Return the operators for a pymoo genetic algorithm, on a layout problem or on any other with bounds.

    `prob` and `prob_var` are the mutation's rates per individual and per gene. Only a layout problem has `assisted`
    operators.
    """
    if hasattr(problem, "_operators_with"):  # one of this package's problems, which knows its genes
        return problem._operators_with(prob, prob_var, assisted)
    sampling = {bool: BinaryRandomSampling, int: IntegerRandomSampling}.get(problem.vtype, FloatRandomSampling)
    return {"sampling": sampling(), "crossover": SinglePointCrossover(), "mutation": ResetMutation(prob, prob_var)}


def layout_operators(
    problem: LayoutGenes, prob: float = 1.0, prob_var: float | None = None, assisted: bool = False
) -> Operators:
    """Return the `default_operators` of a layout problem."""
    if problem.prepared.spec.pattern:
        return {
            "sampling": PatternSampling(),
            "crossover": PatternCrossover(),
            "mutation": PatternMutation(prob, prob_var),
            "repair": PatternRepair(),
            "eliminate_duplicates": LayoutDuplicateElimination(problem),
        }
    is_binary = isinstance(problem.prepared.encoding, BinaryEncoding)
    is_front = len(problem.prepared.spec.objectives) > 1
    published = SinglePointCrossover() if is_binary and problem.n_var > 1 else OnePointCrossover()
    return {
        "sampling": RandomSampling() if problem.start is None else SeededSampling(),
        "crossover": NeighbourhoodCrossover(_FRONT_CROSSING if is_front else 0.9) if assisted else published,
        "mutation": (AssistedMutation if assisted else LayoutMutation)(prob, prob_var),
        "repair": LayoutRepair(),
        "eliminate_duplicates": LayoutDuplicateElimination(problem),
    }
