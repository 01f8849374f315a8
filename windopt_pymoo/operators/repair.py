"""The repair that turns any genes into a layout that respects the site, the spacing and the count."""

import zlib
from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from windopt_pymoo.operators.base import mend_termination
from windopt_pymoo.operators.free_count import counts_collapse
from windopt_pymoo.operators.interfaces import LayoutGenes
from windopt_pymoo.space.encoding import GeneArray


class LayoutRepair(Repair):
    """A repair that turns any genes into a layout that respects the site, the spacing and the range of counts.

    Genes are rounded and clipped first, so pymoo's operators for real numbers work too. A turbine that cannot
    stay goes to a place nearby, or failing that anywhere. The turbines are then sorted by column and row, so that
    equal layouts have equal genes. A feasible layout is only sorted. The repair has no parameters.

    With a free count, pymoo's own samplings give nearly every layout the most turbines. The repair then spreads the
    counts of the first population evenly over their range, and a note advises `problem.operators()`.
    """

    def __init__(self) -> None:
        super().__init__()

    def _do(
        self, problem: LayoutGenes, X: GeneArray, random_state: np.random.Generator | None = None, **kwargs: Any
    ) -> GeneArray:
        algorithm = kwargs.get("algorithm")
        mend_termination(algorithm)
        genes = np.clip(
            np.rint(np.nan_to_num(np.reshape(X, (-1, problem.n_var)).astype(float))), problem.xl, problem.xu
        )
        # pymoo passes no generator to a repair that is attached to an operator. The genes then seed one.
        generator = random_state or np.random.default_rng(zlib.crc32(genes.tobytes()))
        wanted, limits = None, problem.prepared.space.limits
        if algorithm is not None and not algorithm.is_initialized and counts_collapse(problem, algorithm):
            wanted = np.rint(np.linspace(limits.n_min, limits.n_max, len(genes)))
        return problem.prepared.encoding.rows(
            problem.prepared.space.repaired(problem.prepared.encoding.slots(genes), generator, wanted)
        )
