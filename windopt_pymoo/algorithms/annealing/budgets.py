"""The division of the annealer's budget: how far the cooling has come, and when each generation ends."""

import math
import time
from dataclasses import dataclass, replace

from windopt_pymoo.algorithms.state import State
from windopt_pymoo.termination.budget import RemainingBudget

_LOCAL_SEARCH_SHARE = 0.03  # the fraction of the budget for the final local search
# The local search evaluates in full, which takes hundreds of times as long as a move. So of a large budget in
# evaluations it gets a smaller fraction, much as it does under a limit in generations.
_LOCAL_SEARCH_EVALUATION_SHARE = 0.001
_LOCAL_SEARCH_EVALUATIONS = 200  # the smaller fraction never brings it below this number
_RECOMBINATION_SHARE = 0.1
_LONG_COOLING = (0.15, 40, 50_000)  # the least seconds per turbine, generations, and evaluations per turbine
_GENERATION_SHARE = 0.01  # the fraction of a budget in time or evaluations that one generation takes
_FEWEST_GENERATIONS = 12  # into which a small budget in evaluations is divided
_LONGEST_GENERATION = 2.0  # s; a generation may be longer if its exact evaluation takes over a twentieth of that
_TRIALS_PER_EVALUATION = 50  # an upper limit; a trial that finds no feasible position is not an evaluation


@dataclass(frozen=True)
class CoolingBudget:
    """The budget of one cooling, from its start to the end of the final local search.

    `whole` is all of it. `seconds`, `generations` and `evaluations` are the part in which the chains cool.
    """

    began: float
    first_generation: int
    first_evaluation: int
    whole: RemainingBudget
    seconds: float
    generations: float
    evaluations: float
    recombines_until: float = 1.0  # the progress up to which the chains' layouts are recombined after the cooling

    @classmethod
    def over(
        cls,
        remaining: RemainingBudget,
        generation: int,
        evaluation: int,
        evaluation_seconds: float,
        has_local_search: bool,
    ) -> "CoolingBudget":
        """Spread a cooling over the remaining budget. A generation's exact evaluation takes `evaluation_seconds`."""
        share = 1 - _LOCAL_SEARCH_SHARE if has_local_search else 1.0
        generations = remaining.generations
        if has_local_search and 1 < generations < math.inf:
            generations -= max(round(_LOCAL_SEARCH_SHARE * generations), 1)
        seconds = share * max(remaining.seconds - evaluation_seconds, 1e-4)
        exact_share = max(_LOCAL_SEARCH_EVALUATION_SHARE, _LOCAL_SEARCH_EVALUATIONS / remaining.evaluations)
        evaluations = max(share, 1 - exact_share) * remaining.evaluations
        return cls(time.monotonic(), generation, evaluation, remaining, seconds, generations, evaluations)

    def with_recombination(self, turbines: int) -> "CoolingBudget":
        """Return a budget that keeps a part for recombination, if the cooling is long for this many turbines."""
        own = self.seconds / turbines, self.generations, self.evaluations / turbines
        if any(length < least for length, least in zip(own, _LONG_COOLING, strict=True)):
            return self
        share = 1 - _RECOMBINATION_SHARE
        generations, until = self.generations, 1 / share
        if generations < math.inf:
            generations = math.ceil(share * generations)
            until = self.generations / generations
        seconds, evaluations = share * self.seconds, share * self.evaluations
        return replace(self, seconds=seconds, generations=generations, evaluations=evaluations, recombines_until=until)

    def moves_in(self, share: float, rate: float, usual_moves: int) -> float:
        """Return the moves that a share of the cooling allows, given the moves per second and per generation."""
        return share * min(self.seconds * rate, self.generations * usual_moves, self.evaluations)

    def state(self) -> State:
        """Return the budget as plain data. It holds durations only, since another process has another clock."""
        whole = [self.whole.deadline - self.began, self.whole.generations, self.whole.evaluations]
        return {name: value for name, value in vars(self).items() if name != "began"} | {"whole": whole}

    @classmethod
    def restored(cls, state: State, deadline: float) -> "CoolingBudget":
        """Rebuild a budget from its `state`, so that it ends at `deadline` on this process's clock."""
        seconds, *rest = state["whole"]
        began = deadline - seconds if seconds < math.inf else time.monotonic()
        own: State = {"began": began, "whole": RemainingBudget(deadline, *rest)}
        return cls(**state | own)

    @property
    def cycles(self) -> int:
        """The number of short coolings that replace this one if the design space is small."""
        return int(min(max(min(2 * self.seconds, self.generations / 4, self.evaluations / 2000), 6), 100))

    def progress(self, now: float, generation: float, evaluation: float) -> float:
        """Return the largest fraction that is spent of any limit. At 1 or more, the cooling is over."""
        by_generations = (generation - self.first_generation) / self.generations
        by_evaluations = (evaluation - self.first_evaluation) / self.evaluations
        return max((now - self.began) / self.seconds, by_generations, by_evaluations)

    def next_generation(
        self, generation: int, evaluation: int, chains: int, usual_moves: int, evaluation_seconds: float
    ) -> "GenerationBudget":
        """Return the next generation's budget. Each chain makes `usual_moves` if generations are limited."""
        now = time.monotonic()
        share = max(_GENERATION_SHARE, 1 / self.whole.generations)
        is_cooling = self.progress(now, generation, evaluation) < 1
        until = self.began + self.seconds if is_cooling else self.whole.deadline - evaluation_seconds
        if until < math.inf:
            length = min(share * self.seconds, _LONGEST_GENERATION if self.whole.generations == math.inf else math.inf)
            until = min(until, now + max(length, min(20 * evaluation_seconds, 0.2 * self.seconds)))
        left = self.first_evaluation + (self.evaluations if is_cooling else self.whole.evaluations) - evaluation
        least = min(usual_moves / 4 * chains, self.evaluations / _FEWEST_GENERATIONS)  # a few sweeps of the turbines
        evaluations = max(min(max(share * self.evaluations, least), left) / chains, 1)
        moves = usual_moves if self.whole.generations < math.inf else _TRIALS_PER_EVALUATION * evaluations
        return GenerationBudget(self, generation, evaluation, chains, moves, evaluations, until)


@dataclass(frozen=True)
class GenerationBudget:
    """One generation's budget per chain. It ends after `moves` trials, after `evaluations`, or at the time `until`."""

    cooling: CoolingBudget
    generation: int
    evaluation: int  # the algorithm's count at the start of the generation
    chains: int
    moves: float
    evaluations: float
    until: float

    def progress(self, now: float, moves: float, evaluations: float) -> float:
        """Return the cooling's progress once one chain has spent this much, assuming that the others do the same."""
        part = max(moves / self.moves, evaluations / self.evaluations)
        return self.cooling.progress(now, self.generation + part, self.evaluation + evaluations * self.chains)
