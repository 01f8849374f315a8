"""What the operators need of a problem. The problems depend on the operators, and not the other way round."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.prepared import PreparedProblem


class LayoutGenes(Protocol):
    """A problem whose genes hold a layout, such as `LayoutProblem`."""

    n_var: int
    xl: Floats
    xu: Floats
    start: Layout | None
    prepared: PreparedProblem

    def _is_ready_for_moves(self) -> bool: ...


def slots_of(problem: LayoutGenes, X: ArrayLike) -> Ints:
    """Check rows of genes, which pymoo does not do, and return their slots as `space.placement` describes."""
    if X is None:
        raise InputError("there are no genes: pymoo returns None for X when it finds nothing feasible")
    genes = np.atleast_2d(X)
    if genes.ndim != 2 or genes.shape[1] != problem.n_var:
        raise InputError(f"a layout has {problem.n_var} genes, not {genes.shape[-1]}")
    if not (np.all(genes >= problem.xl) and np.all(genes <= problem.xu)) or (
        genes.dtype.kind == "f" and (genes % 1).any()
    ):
        raise InputError(
            "genes must be whole numbers between xl and xu. Use a genetic algorithm with **problem.operators(), "
            "or with repair=LayoutRepair() at least"
        )
    return problem.prepared.encoding.slots(genes)


class CableGenes(Protocol):
    """A problem whose genes hold a tree of cables, such as `CableProblem`."""

    n_var: int  # twice the number of turbines
    _distance: Floats  # [node, node] in m, with the substations first


class BladeGenes(Protocol):
    """A problem whose genes choose an airfoil for each segment of a blade, such as `BladeProblem`."""

    n_var: int
    airfoils: Sequence[object]
    _lack: Floats  # [airfoil, segment]: the thickness that the airfoil lacks, in chords
