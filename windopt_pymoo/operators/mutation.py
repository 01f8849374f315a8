"""A mutation for layouts, and one for any problem with bounds."""

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from windopt_pymoo.core.checks import check_float
from windopt_pymoo.errors import InputError
from windopt_pymoo.operators.interfaces import LayoutGenes, slots_of
from windopt_pymoo.space.design_space import counts
from windopt_pymoo.space.encoding import GeneArray


class _RatedMutation(Mutation):
    """A mutation with a rate per individual and a rate per gene."""

    def __init__(self, prob: float = 1.0, prob_var: float | None = None) -> None:
        rate = None if prob_var is None else check_float("prob_var", prob_var, at_least=0, at_most=1)
        super().__init__(prob=check_float("prob", prob, at_least=0, at_most=1), prob_var=rate)


class LayoutMutation(_RatedMutation):
    """A mutation that moves, adds and removes turbines, and changes their type or hub height.

    Every such edit respects the site, the spacing and the range of counts.

    Parameters
    ----------
    prob : float, default 1
        The probability that an individual mutates, from 0 to 1. One that does gets at least one edit.
    prob_var : float, optional
        The probability of an edit per turbine, from 0 to 1. The default is one over the number of turbines.
    move, add, remove, change : float, default 4, 1, 1 and 1
        The relative odds of each kind of edit, where `change` is that of the type or hub height. Kinds that the problem
        does not allow are left out.
    short : float, default 0.8
        The share of moves that are short steps, of any length up to the usual distance between turbines. The
        others go anywhere on the site.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de
       riesgos", doctoral thesis, Universidad de Sevilla, section 5.3.1.
    """

    def __init__(
        self,
        prob: float = 1.0,
        prob_var: float | None = None,
        *,
        move: float = 4.0,
        add: float = 1.0,
        remove: float = 1.0,
        change: float = 1.0,
        short: float = 0.8,
    ) -> None:
        super().__init__(prob, prob_var)
        odds = {"move": move, "add": add, "remove": remove, "change": change}
        self.odds = np.array([check_float(name, value, at_least=0) for name, value in odds.items()])
        self.short = check_float("short", short, at_least=0, at_most=1)

    def _do(
        self, problem: LayoutGenes, X: GeneArray, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        space, slots = problem.prepared.space, slots_of(problem, X)
        odds = np.cumsum(self.odds * space.possible_edits)
        if not odds[-1]:
            raise InputError("this problem allows none of the mutation's edits: give move some odds")
        count = np.maximum(counts(slots), 1)
        rate = 1 / count if self.prob_var is None else self.get_prob_var(problem, size=len(X))
        edits = np.maximum(random_state.binomial(count, rate), 1)
        return problem.prepared.encoding.rows(space.edited(slots, edits, odds / odds[-1], self.short, random_state))


class ResetMutation(_RatedMutation):
    """Redraws each gene of any bounded problem with the probability `prob_var`, and always at least one."""

    def _do(self, problem: Problem, X: GeneArray, *, random_state: np.random.Generator, **kwargs: object) -> GeneArray:
        chosen = random_state.random(X.shape) < np.reshape(self.get_prob_var(problem, size=len(X)), (-1, 1))
        chosen[np.arange(len(X)), random_state.integers(problem.n_var, size=len(X))] |= ~chosen.any(axis=1)
        if X.dtype.kind == "b":
            return X ^ chosen
        if X.dtype.kind == "f":
            return np.where(chosen, random_state.uniform(problem.xl, problem.xu, X.shape), X)
        drawn = random_state.integers(problem.xl.astype(np.int64), problem.xu.astype(np.int64) + 1, X.shape)
        return np.where(chosen, drawn, X).astype(X.dtype)
