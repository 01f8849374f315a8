"""The limits of a search: the termination of `solve`, and what any termination has left."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.core.checks import check_float, check_int
from windopt_pymoo.termination.stall import Stall

_LEAST_SHARE = 0.25  # the fraction of the time limit that the search always gets
_FIRST_CYCLE = 10  # generations


class Limits(NamedTuple):
    """The limits of a search, as `Budget` describes them. One that is None does not apply."""

    time_limit: float | None = None
    generations: int | None = None
    evaluations: int | None = None
    stall_generations: int | None = None


class Budget(Termination):
    """A pymoo termination that ends a search at whichever limit comes first.

    The search always gets a quarter of the time limit, counted from `begin_search`, even if the run then ends late.

    Parameters
    ----------
    time_limit : float or None
        The limit in s.
    generations : int or None
        The limit on the number of generations.
    evaluations : int, optional
        The limit on the number of full and incremental evaluations together.
    stall_generations : int, optional
        The limit on the number of generations in a row without an improvement. The `Driver` counts them in `stall`.
    started : float, optional
        The `time.monotonic` at which the run began, so that loading and compiling count. The default is now.
    carried : float
        The seconds that the run had used before it was resumed.
    """

    def __init__(
        self,
        time_limit: float | None,
        generations: int | None,
        evaluations: int | None = None,
        stall_generations: int | None = None,
        *,
        started: float | None = None,
        carried: float = 0.0,
    ) -> None:
        super().__init__()
        self.time_limit = None if time_limit is None else check_float("time_limit (seconds)", time_limit, above=0)
        self.generations = None if generations is None else check_int("generations", generations)
        self.evaluations = None if evaluations is None else check_int("evaluations", evaluations)
        self.stall_generations = (
            None if stall_generations is None else check_int("stall_generations", stall_generations)
        )
        self.stall = Stall()
        self.earlier_evaluations = 0  # those of the run's earlier stages, which count toward the limit
        self.earlier_search = 0.0  # seconds of earlier stages that count toward the search's guaranteed share
        self.reserve = 0.0  # seconds to keep for what follows the search
        self.started = (time.monotonic() if started is None else started) - carried
        self.carried = carried
        self.begin_search()

    def begin_search(self) -> None:
        """Mark the end of set-up. The search's guaranteed quarter of the time limit is counted from here."""
        self._search_began = working_clock()

    @property
    def limits(self) -> dict[str, float | None]:
        """The limits by name, as `solve` takes them and as results and checkpoints store them.

        The last two are left out unless they are set, so that the runs of a stored comparison keep their keys.
        """
        optional = {"evaluations": self.evaluations, "stall_generations": self.stall_generations}
        given = {name: value for name, value in optional.items() if value is not None}
        return {"time_limit": self.time_limit, "generations": self.generations, **given}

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
        searched = self.earlier_search + working_clock() - self._search_began
        until_least_share = _LEAST_SHARE * (self.time_limit - self.carried) - searched
        return max(until_limit, until_least_share)

    @property
    def stalled_share(self) -> float:
        """The longest stall so far, as a fraction of the limit on it."""
        return self.stall.longest / (self.stall_generations or math.inf)

    def evaluations_left(self, evaluations: int) -> float:
        """Return the number of evaluations that are left once the current stage has made `evaluations`."""
        return (self.evaluations or math.inf) - self.earlier_evaluations - evaluations

    def spent(self, generations: int, evaluations: int = 0) -> float:
        """Return the largest fraction that has been used of any of the limits."""
        elapsed, remaining = self.elapsed, self.remaining
        by_time = elapsed / (elapsed + remaining) if remaining > 0 else 1.0
        by_generations = generations / (self.generations or math.inf)
        by_evaluations = (self.earlier_evaluations + evaluations) / (self.evaluations or math.inf)
        return max(by_time, by_generations, by_evaluations, self.stalled_share)

    def stop_reason(self, generations: int, evaluations: int) -> str:
        """Return why a search has ended after this many generations and evaluations."""
        if generations >= (self.generations or math.inf):
            return "generations"
        if self.evaluations_left(evaluations) <= 0:
            return "evaluations"
        if self.stalled_share >= 1:
            return "stalled"
        return "converged" if self.force_termination else "time_limit"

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


def evaluations_left(algorithm: Algorithm) -> float:
    """Return the evaluations that an algorithm's termination still allows. The number is negative past the limit."""
    return _left(algorithm.termination, algorithm)[2]


def _left_in_cycle(algorithm: Algorithm) -> int:
    """Return the generations that are left in the current one of the cycles of 10, 20, 40, ... generations."""
    done = (algorithm.n_gen or 1) - 1
    return int(_FIRST_CYCLE * (2 ** (done // _FIRST_CYCLE + 1).bit_length() - 1) - done)


def _left(termination: Termination, algorithm: Algorithm) -> tuple[float, float, float]:
    """Return the seconds, generations and evaluations for which an algorithm can plan under a termination."""
    seconds = generations = evaluations = math.inf
    done = (algorithm.n_gen or 1) - 1
    if isinstance(termination, TerminationCollection | TerminateIfAny | DefaultTermination):
        members = getattr(termination, "terminations", None) or termination.criteria
        seconds, generations, evaluations = map(min, zip(*(_left(each, algorithm) for each in members), strict=True))
        if isinstance(termination, DefaultTermination):  # it may also stop at any time if progress stalls
            generations = min(generations, _left_in_cycle(algorithm))
        return seconds, generations, evaluations
    if isinstance(termination, Budget):
        generations = (termination.generations or math.inf) - done
        # A cooling that is no longer than the limit on a stall always ends before that limit can stop the search.
        generations = min(generations, termination.stall_generations or math.inf)
        return termination.remaining, generations, termination.evaluations_left(algorithm.evaluator.n_eval)
    if isinstance(termination, TimeBasedTermination):
        seconds = termination.max_time - (time.time() - algorithm.start_time)
    elif isinstance(termination, MaximumGenerationTermination):
        generations = termination.n_max_gen or math.inf
    elif isinstance(termination, MaximumFunctionCallTermination):
        evaluations = (termination.n_max_evals or math.inf) - algorithm.evaluator.n_eval
    return seconds, generations - done, evaluations
