"""Repair."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.repair import Repair

from windopt_pymoo.problems.layout import LayoutProblem


class LayoutRepair(Repair):
    """Turns any genes into a layout that keeps to site, spacing and count, in canonical order.

    Genes are rounded and clipped first, so pymoo's operators for real numbers work too. A turbine that cannot
    stay goes to a place nearby, or failing that anywhere. A feasible layout is only sorted.
    """

    def __init__(self) -> None:
        super().__init__()

    def _do(
        self, problem: LayoutProblem, X: NDArray[Any], random_state: np.random.Generator | None = None, **kwargs: Any
    ) -> NDArray[Any]:
        genes = np.clip(
            np.rint(np.nan_to_num(np.reshape(X, (-1, problem.n_var)).astype(float))), problem.xl, problem.xu
        )
        # pymoo passes no generator to a repair that is attached to an operator. The genes then seed one.
        generator = random_state or np.random.default_rng(zlib.crc32(genes.tobytes()))
        return problem._encoding.rows(problem._space.repaired(problem._encoding.slots(genes), generator))
