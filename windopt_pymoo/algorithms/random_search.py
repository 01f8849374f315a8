"""Random search, the baseline that every other algorithm should beat."""

from pymoo.core.population import Population

from windopt_pymoo.algorithms.base import SingleObjective
from windopt_pymoo.core.checks import check_int
from windopt_pymoo.operators.defaults import default_operators
from windopt_pymoo.operators.patterns import PatternSampling
from windopt_pymoo.operators.sampling import RandomSampling
from windopt_pymoo.problems.base import BaseLayoutProblem


class RandomSearch(SingleObjective):
    """Random search, which draws new feasible layouts in each generation and keeps the best.

    It is the baseline that every other algorithm should beat.

    Parameters
    ----------
    pop_size : int, default 100
        The number of layouts per generation.
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.
    """

    def __init__(self, pop_size: int = 100, **options: object) -> None:
        super().__init__(**options)
        self.pop_size = check_int("pop_size", pop_size)

    def _infill(self) -> Population:
        is_layout = isinstance(self.problem, BaseLayoutProblem)
        sampling = RandomSampling() if is_layout else default_operators(self.problem)["sampling"]
        if is_layout and self.problem.prepared.spec.pattern:
            sampling = PatternSampling(is_seeded=False)
        return sampling.do(self.problem, self.pop_size, random_state=self.random_state)
