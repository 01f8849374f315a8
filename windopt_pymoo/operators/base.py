"""What the operators share: the base of the samplings, a termination for integer genes, and the choice by name."""

from collections.abc import Collection

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, suggest

Operators = dict[str, Operator | DuplicateElimination]
"""The operators of a genetic algorithm, by the names of pymoo's keyword arguments."""


class WholeGeneSampling(Sampling):
    """A sampling of integer genes. It prepares the termination of the algorithm that calls it for such genes."""

    def do(self, problem: Problem, n_samples: int, *args: object, **kwargs: object) -> Population:
        """Override pymoo's `do` to prepare the calling algorithm for integer genes. It adds nothing for a user."""
        mend_termination(kwargs.get("algorithm"))
        return super().do(problem, n_samples, *args, **kwargs)


def mend_termination(algorithm: Algorithm | None) -> None:
    """Make an algorithm's termination detect changes in integer genes.

    pymoo 0.6.2 scales the best genes to the range from 0 to 1 in an array of their own type. Integers then all become
    0, so its `DesignSpaceTermination`, a part of every default termination, would end the run at its first chance.
    """
    from pymoo.termination.xtol import DesignSpaceTermination  # slow to import, and only a search needs it

    waiting = [getattr(algorithm, "termination", None)]
    while waiting:
        criterion = waiting.pop()
        if isinstance(criterion, DesignSpaceTermination) and type(criterion)._data is DesignSpaceTermination._data:
            criterion._data = _scaled_optimum
        waiting += [*getattr(criterion, "criteria", ()), *getattr(criterion, "terminations", ())]
        if (wrapped := getattr(criterion, "termination", None)) is not None:
            waiting.append(wrapped)


def _scaled_optimum(algorithm: Algorithm) -> Floats:
    """Return the genes of the best individuals as floats, scaled from 0 to 1 if the problem has bounds."""
    from pymoo.util.normalization import normalize

    problem, genes = algorithm.problem, algorithm.opt.get("X").astype(np.float64)
    return normalize(genes, xl=problem.xl, xu=problem.xu) if problem.has_bounds() else genes


def check_choice(what: str, name: str, known: Collection[str]) -> str:
    """Return `name`, after checking that it is one of the `known` names. The message calls it a `what`."""
    if name not in known:
        raise InputError(f"unknown {what} '{name}'. {suggest(name, known)}")
    return name
