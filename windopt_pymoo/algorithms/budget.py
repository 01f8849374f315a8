"""Limits in seconds, generations or evaluations: the termination of `solve`, and what any termination has left."""

import math
import time
from dataclasses import dataclass

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.core.checks import check_float, check_int

_LEAST_SHARE = 0.25  # the fraction of the time limit that the search always gets
_FIRST_CYCLE = 10  # generations


class Budget(Termination):
    """A pymoo termination that ends a search at whichever limit comes first.

    The search always gets a quarter of the time limit, counted from `begin_search`, even if the run then ends late.

    Parameters
    ----------
    time_limit : float or None
        The limit in s.
    generations : int or None
        The limit on the number of generations.
    started : float, optional
        The `time.monotonic` at which the run began, so that loading and compiling count. The default is now.
    evaluations : int, optional
        The limit on the number of evaluations.
    carried : float
        The seconds that the run had used before it was resumed.
    """

    def __init__(
        self,
        time_limit: float | None,
        generations: int | None,
        started: float | None = None,
        evaluations: int | None = None,
        carried: float = 0.0,
    ) -> None:
        super().__init__()
        self.time_limit = None if time_limit is None else check_float("time_limit (seconds)", time_limit, above=0)
        self.generations = None if generations is None else check_int("generations", generations)
        self.evaluations = evaluations
        self.reserve = 0.0  # seconds to keep for what follows the search
        self.started = (time.monotonic() if started is None else started) - carried
        self.carried = carried
        self.begin_search()

    def begin_search(self) -> None:
        """Mark the end of set-up. The search's guaranteed quarter of the time limit is counted from here."""
        self._search_began = working_clock()

    @property
    def limits(self) -> dict[str, float | None]:
        """The limits by name, as `solve` takes them and as results and checkpoints store them."""
        return {"time_limit": self.time_limit, "generations": self.generations}

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Seconds that the search has left."""
        if self.time_limit is None:
            return math.inf
        until_limit = self.time_limit - self.reserve - self.elapsed
        searched = working_clock() - self._search_began
        until_least_share = _LEAST_SHARE * (self.time_limit - self.carried) - searched
        return max(until_limit, until_least_share)

    def spent(self, generations: int, evaluations: int = 0) -> float:
        """Return the largest fraction that has been used of any of the limits."""
        elapsed, remaining = self.elapsed, self.remaining
        by_time = elapsed / (elapsed + remaining) if remaining > 0 else 1.0
        return max(by_time, generations / (self.generations or math.inf), evaluations / (self.evaluations or math.inf))

    def _update(self, algorithm: Algorithm) -> float:
        if algorithm.n_gen == 1:  # all up to here has only evaluated the starting layouts, and prepared the search
            self.begin_search()
        return self.spent(algorithm.n_gen, algorithm.evaluator.n_eval)


@dataclass(frozen=True)
class RemainingBudget:
    """What a run has left at the start of a generation. A field is infinite if nothing limits it."""

    deadline: float  # s, on the clock of time.monotonic
    generations: float  # including the current one
    evaluations: float

    @classmethod
    def of(cls, algorithm: Algorithm) -> "RemainingBudget":
        """Read the algorithm's termination. If it has no limit, plan for cycles of 10, 20, 40, ... generations."""
        seconds, generations, evaluations = _left(algorithm.termination, algorithm)
        if min(seconds, generations, evaluations) == math.inf:
            generations = _left_in_cycle(algorithm)
        return cls(time.monotonic() + seconds, max(generations, 1), max(evaluations, 1))

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()


def _left_in_cycle(algorithm: Algorithm) -> int:
    """Return the generations that are left in the current one of the cycles of 10, 20, 40, ... generations."""
    done = (algorithm.n_gen or 1) - 1
    return int(_FIRST_CYCLE * (2 ** (done // _FIRST_CYCLE + 1).bit_length() - 1) - done)


def _left(termination: Termination, algorithm: Algorithm) -> tuple[float, float, float]:
    """Return the seconds, generations and evaluations that a termination still allows."""
    seconds = generations = evaluations = math.inf
    if isinstance(termination, TerminationCollection | TerminateIfAny | DefaultTermination):
        members = getattr(termination, "terminations", None) or termination.criteria
        seconds, generations, evaluations = map(min, zip(*(_left(each, algorithm) for each in members), strict=True))
        if isinstance(termination, DefaultTermination):  # it may also stop at any time if progress stalls
            generations = min(generations, _left_in_cycle(algorithm))
        return seconds, generations, evaluations
    if isinstance(termination, Budget):
        seconds, generations = termination.remaining, termination.generations or math.inf
        evaluations = (termination.evaluations or math.inf) - algorithm.evaluator.n_eval
    elif isinstance(termination, TimeBasedTermination):
        seconds = termination.max_time - (time.time() - algorithm.start_time)
    elif isinstance(termination, MaximumGenerationTermination):
        generations = termination.n_max_gen or math.inf
    elif isinstance(termination, MaximumFunctionCallTermination):
        evaluations = (termination.n_max_evals or math.inf) - algorithm.evaluator.n_eval
    return seconds, generations - ((algorithm.n_gen or 1) - 1), evaluations
