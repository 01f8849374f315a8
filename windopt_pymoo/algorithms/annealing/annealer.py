"""The annealer as a pymoo algorithm: it shares out the budget, and has its chains' layouts scored exactly."""

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.annealing.cooling import Cooling
from windopt_pymoo.algorithms.annealing.exact import ExactChain
from windopt_pymoo.algorithms.annealing.incremental import IncrementalChain, Pricing
from windopt_pymoo.algorithms.base import SingleObjective, layout_problem
from windopt_pymoo.algorithms.horizon import Horizon
from windopt_pymoo.compiled.threads import in_parallel, thread_count
from windopt_pymoo.farm.checks import whole
from windopt_pymoo.operators.sampling import RandomSampling, SeededSampling

_POLISH_BEGINS = 0.97
_STRETCHES = 10  # per generation at least; the thermostat acts between them
_STRETCH_SECONDS = 0.03


@dataclass
class _Plan:
    """One generation of one chain: it ends after `moves`, or at the time `until`."""

    begin: float  # the progress, of the whole budget
    end: float
    moves: float
    began: float
    until: float
    polishing: bool

    def share_done(self, moves: int) -> float:
        return max(moves / self.moves, (time.monotonic() - self.began) / (self.until - self.began))


class Annealer(SingleObjective):
    """Simulated annealing on independent chains, which needs no tuning.

    Where the objective and constraints are built from the built-in metrics, a move is priced incrementally under a
    surrogate of the wakes; otherwise in full. Each generation hands the best layout of each chain to the problem
    for its exact value, and the last ones polish the best layout on exact values alone. The cooling is fitted to
    the termination's limit in time, generations or evaluations. With no such limit, it runs ever longer cycles.

    Parameters
    ----------
    chains : int, optional
        By default one per core. A seed repeats a run on another machine only if this is the same.
    **options
        Those of any pymoo algorithm, such as `callback` and `seed`.
    """

    keeps_time = True

    def __init__(self, chains: int | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.chains = thread_count() if chains is None else whole("chains", chains)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(layout_problem(self, problem))
        self._pricing = Pricing.of(problem)
        self._coolings: list[Cooling] = []
        self._polisher: Cooling | None = None
        self._progress = 0.0
        self._rates: dict[bool, float] = {}  # a chain's moves per second, by whether it is polishing
        self._handed_over, self._seconds_to_score = 0.0, 0.0
        self._believed: list[Any] = []

    def _initialize_infill(self) -> Population:
        sampling = RandomSampling() if self.problem.start is None else SeededSampling(share=1)
        return sampling.do(self.problem, self.chains, random_state=self.random_state)

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        for row, generator in zip(infills.get("X"), self.random_state.spawn(len(infills)), strict=True):
            slots = self.problem._slots(row)
            chain = (
                IncrementalChain(self._pricing, slots, generator)
                if self._pricing
                else ExactChain(self.problem, slots, generator)
            )
            self._coolings.append(Cooling(chain, self.problem._space))

    def _infill(self) -> Population:
        if not self._believed:
            self._calibrate()
        plan = self._plan(Horizon.of(self))
        if plan.polishing and self._polisher is None:
            chain = ExactChain(self.problem, self.problem._slots(self.opt[0].X), self.random_state.spawn(1)[0])
            self._polisher = self._coolings[0].continued_by(chain)
        active = [self._polisher] if plan.polishing and self._polisher else self._coolings
        self._run_all(active, plan)
        self._progress = plan.end
        if self._progress >= 1:  # a new cycle, should the run go on
            self._progress, self._polisher = 0.0, None
        self._believed = [(cooling, *cooling.take()) for cooling in active]
        self._handed_over = time.monotonic()
        return Population.new(X=self.problem._encoding.rows(np.concatenate([slots for _, slots, _ in self._believed])))

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        self._seconds_to_score = time.monotonic() - self._handed_over
        self.pop = infills
        for (cooling, _, outcome), exact in zip(self._believed, infills, strict=False):
            if excess := len(outcome) - 2:
                cooling.chain.correct(exact.G[-excess:] - outcome[2:])

    def _calibrate(self) -> None:
        """Measure the problem's scales on the first chain, with at most a twentieth of the budget."""
        first, horizon = self._coolings[0], Horizon.of(self)
        moves = min(4000 if self._pricing else 64, horizon.evaluations / 20)
        if not self._pricing and horizon.seconds < math.inf:
            began = time.monotonic()
            first.calibrate(2)
            moves = min(moves, 0.05 * horizon.seconds * 3 / (time.monotonic() - began + 1e-9))
        if moves > 2 or not first.chain.full_evaluations:
            first.calibrate(int(moves))
        self._coolings[1:] = [first.continued_by(other.chain) for other in self._coolings[1:]]
        self._count([first])

    def _plan(self, horizon: Horizon) -> _Plan:
        """The next generation's part of whatever is left of each limit."""
        left, turbines = 1 - self._progress, self._coolings[0].turbines
        can_polish = self._pricing is not None and self._seconds_to_score * 10 < horizon.seconds
        polishing = can_polish and self._progress > 0 and (left <= 1.001 - _POLISH_BEGINS or horizon.generations == 1)
        boundary = left if polishing or not can_polish else max(left - (1 - _POLISH_BEGINS), 1e-9)
        seconds = max(horizon.seconds - self._seconds_to_score, 1e-4)

        usual = max(500 * turbines, 5000) if self._pricing and not polishing else min(max(10 * turbines, 100), 400)
        workers = 1 if polishing else self.chains
        if horizon.generations < math.inf and seconds == math.inf == horizon.evaluations:
            share = 1 / horizon.generations
            if can_polish and not polishing and horizon.generations > 1:  # leave whole generations for the polish
                share = (
                    boundary / left / max(min(round(horizon.generations * boundary / left), horizon.generations - 1), 1)
                )
        else:
            # About a hundredth of the run, but long against the exact scoring that follows it.
            share = max(0.01 / left, min(20 * self._seconds_to_score / seconds, 0.2 / left))
            share = min(share, max(2.0, 20 * self._seconds_to_score) / seconds) if seconds < math.inf else share
            share = min(max(share, 1 / horizon.generations), boundary / left)
        moves = usual if horizon.generations < math.inf else math.inf
        moves = min(moves, max(share * horizon.evaluations / workers - 1, 1))
        if polishing and moves < math.inf:
            moves = min(moves, usual)
        now = time.monotonic()
        return _Plan(
            self._progress, min(self._progress + share * left + 1e-12, 1), moves, now, now + share * seconds, polishing
        )

    def _run_all(self, coolings: list[Cooling], plan: _Plan) -> None:
        halt = threading.Event()
        lanes = min(thread_count(), len(coolings)) if self._pricing else 1  # exact chains use the cores themselves

        def work(first: int, stop: int) -> None:
            try:
                for lane in range(first, stop):
                    self._run(coolings[lane::lanes], plan, halt)
            except BaseException:
                halt.set()
                raise

        try:
            in_parallel(work, lanes)
        finally:
            self._count(coolings)

    def _run(self, coolings: list[Cooling], plan: _Plan, halt: threading.Event) -> None:
        """Take turns among the chains of one thread, in stretches, until the generation is over."""
        done, span = 0, plan.until - plan.began
        # An incremental stretch begins by summing all wakes afresh, so it should last a visit to each turbine.
        shortest = 16 * coolings[0].turbines if self._pricing and not plan.polishing else 1
        while (share := plan.share_done(done)) < 1 and not halt.is_set():
            if span == math.inf:
                size, seconds = min(max(plan.moves / _STRETCHES, 8), max(shortest, 20_000)), 0.0
            else:
                rate = self._rates.get(plan.polishing, 2 / _STRETCH_SECONDS)
                size = min(max(rate * _STRETCH_SECONDS, shortest), rate * span * (1 - share))
                seconds = size / rate
            moves = math.ceil(min(size, plan.moves - done))
            ends = np.array([share, min(share + max(seconds / span, moves / plan.moves), 1)])
            begin, end = (plan.begin + ends * (plan.end - plan.begin)) / (_POLISH_BEGINS if self._pricing else 1)
            began = time.monotonic()
            for cooling in coolings:
                if plan.polishing:
                    cooling.polish(moves)
                else:
                    cooling.advance(moves, begin, end)
            done += moves
            rate = moves / (time.monotonic() - began + 1e-9)
            if moves >= shortest or rate > self._rates.get(plan.polishing, 0):  # a short stretch only looks slow
                self._rates[plan.polishing] = rate

    def _count(self, coolings: list[Cooling]) -> None:
        for chain in (cooling.chain for cooling in coolings):
            self.count(chain.full_evaluations, chain.incremental_evaluations)
            chain.full_evaluations = chain.incremental_evaluations = 0
