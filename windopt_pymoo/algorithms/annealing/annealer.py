"""The annealer as a pymoo algorithm. It divides the budget, and has the chains' layouts evaluated exactly."""

import math
import threading
import time

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.annealing.cooling import AdaptiveSchedule
from windopt_pymoo.algorithms.annealing.exact import ExactChain
from windopt_pymoo.algorithms.annealing.schedule import GenerationBudget, Schedule
from windopt_pymoo.algorithms.annealing.support import incremental_model_of, obstacle
from windopt_pymoo.algorithms.base import SingleObjective, layout_problem
from windopt_pymoo.algorithms.budget import Budget
from windopt_pymoo.algorithms.horizon import RemainingBudget
from windopt_pymoo.algorithms.pace import CLOCK_TICK, Pace
from windopt_pymoo.algorithms.state import State, serialize
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.compiled.threads import in_parallel, thread_count
from windopt_pymoo.core.checks import Floats, check_int
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.operators.sampling import RandomSampling, SeededSampling
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.space.lattice import Ints

# An epoch is a run of moves. The temperature is adapted between epochs.
_STRETCHES = 10  # the least number of epochs per generation, if there is no time limit
_STRETCH_SECONDS = 0.03  # the duration of an epoch under a time limit
_MOST_MOVES = 50_000  # per chain and generation, which takes about 2 s with 1,000 turbines
# With at most 10**6 possible layouts, moves are evaluated exactly, or the surrogate's error would pick the winner.
_MOST_FOR_SCORING = 0.2  # the share of the remaining time that the first scoring is taken to need at most
_FEW_LAYOUTS = 6


class Annealer(SingleObjective):
    """Simulated annealing on independent chains, which needs no tuning.

    If the objective and the constraints use only built-in metrics, a move is evaluated incrementally with a surrogate
    of the wakes. Otherwise it is evaluated in full. In each generation the problem evaluates the best layout of each
    chain exactly, and the last generations are a local search on exact values alone.

    The cooling schedule is fitted to the termination's limit in time, generations or evaluations. Without such a limit,
    the annealer runs cycles of 10, 20, 40, ... generations. It needs a layout problem with one objective.

    Parameters
    ----------
    chains : int, optional
        The number of chains. The default is one per core. A seed repeats a run on another machine only if this number
        is the same.
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.

    References
    ----------
    .. [1] Kirkpatrick, Gelatt and Vecchi (1983), "Optimization by simulated annealing".

    Examples
    --------
    >>> wo.Annealer(chains=2).settings
    {'chains': 2}
    """

    least_seconds = 0.0
    _remembered = ("_idle", "_is_calibrated", "least_seconds")

    def __init__(self, chains: int | None = None, **options: object) -> None:
        super().__init__(**options)
        self.chains = thread_count() if chains is None else check_int("chains", chains)

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        super()._setup(layout_problem(self, problem))
        self._is_small = problem.prepared.space.log10_layouts <= _FEW_LAYOUTS
        self._incremental_model = None if self._is_small else incremental_model_of(problem)
        self._is_calibrated = False
        self._idle = 0  # the number of trials since the last one that found a feasible position
        self._coolings: list[AdaptiveSchedule] = []
        self._polisher: AdaptiveSchedule | None = None
        self._schedule: Schedule | None = None
        self._paces: dict[tuple[int, bool], Pace] = {}  # moves per second, by thread and by phase (True: local search)
        # Each chain's layout that awaits exact evaluation, with the chain's own estimate of its values.
        self._believed: list[tuple[AdaptiveSchedule, Ints, Floats]] = []

    def _slowdown(self, problem: BaseLayoutProblem) -> str | None:
        if problem.prepared.space.log10_layouts <= _FEW_LAYOUTS or getattr(self, "_incremental_model", None):
            return None
        cause = obstacle(problem)
        return cause and (
            f"{cause}, so the annealer must evaluate every move in full. That is often hundreds of times slower than "
            "its incremental moves, so it tries far fewer layouts. Allow it more time or generations"
        )

    def _initialize_infill(self) -> Population:
        sampling = RandomSampling() if self.problem.start is None else SeededSampling(share=1)
        return self._hand_over(sampling.do(self.problem, self.chains, random_state=self.random_state))

    def _initialize_advance(self, infills: Population, **kwargs: object) -> None:
        self._time_scoring()
        # The first evaluation also loads kernels and libraries, which must not pass for the cost of every generation.
        self.least_seconds = min(self.least_seconds, _MOST_FOR_SCORING * max(RemainingBudget.of(self).seconds, 0.0))
        for row, generator in zip(infills.get("X"), self.random_state.spawn(len(infills)), strict=True):
            self._coolings.append(self._new_cooling(row, generator, is_exact=not self._incremental_model))

    def _new_cooling(self, genes: GeneArray, generator: np.random.Generator, is_exact: bool) -> AdaptiveSchedule:
        slots, space = slots_of(self.problem, genes), self.problem.prepared.space
        if is_exact or self._incremental_model is None:
            return AdaptiveSchedule(
                ExactChain(self.problem, slots, generator, at_once=32 if self._is_small else 8), space
            )
        return AdaptiveSchedule(IncrementalChain(self._incremental_model, slots, generator), space)

    def own_state(self) -> State:
        """Return the part of a checkpoint that is specific to this algorithm.

        Returns
        -------
        dict
            The state of each chain, of the final local search and of the cooling schedule.
        """
        return super().own_state() | {
            "chains": [each.state() for each in self._coolings],
            "polisher": self._polisher and self._polisher.state(),
            "schedule": self._schedule and serialize(self._schedule.state()),
        }

    def restore(self, state: State, has_new_limits: bool) -> None:
        """Restore the chains and the cooling schedule from a checkpoint.

        Parameters
        ----------
        state : dict
            What `own_state` returned.
        has_new_limits : bool
            Whether the run is resumed with different limits. The annealer then cools again over the remaining budget.
        """
        super().restore(state, has_new_limits)

        def restored(saved: State, is_exact: bool) -> AdaptiveSchedule:
            cooling = self._new_cooling(self.opt[0].X, self.random_state, is_exact)
            cooling.restore(saved)
            return cooling

        self._coolings = [restored(each, is_exact=False) for each in state["chains"]]
        if state["schedule"] and not has_new_limits:
            self._schedule = Schedule.restored(state["schedule"], RemainingBudget.of(self).deadline)
            self._polisher = state["polisher"] and restored(state["polisher"], is_exact=True)

    def adopt(self, migrant: Individual) -> None:
        """Continue one chain from a layout that another island found, if it beats this annealer's optimum.

        Parameters
        ----------
        migrant : pymoo Individual
            The evaluated layout.
        """
        if best_first(Population.merge(self.opt, migrant))[0]:
            (self._polisher or self._coolings[0]).chain.slots = slots_of(self.problem, migrant.X)

    def _infill(self) -> Population:
        if not self._is_calibrated:
            self._calibrate()
            if isinstance(self.termination, Budget):  # calibrating has loaded the kernel and built the surrogate
                self.termination.begin_search()
        horizon, spent = RemainingBudget.of(self), (self.n_gen, self.evaluator.n_eval)
        schedule, scoring = self._schedule, self.least_seconds
        if schedule is None or self.n_gen >= schedule.first_generation + schedule.whole.generations:
            schedule = self._schedule = Schedule.over(
                horizon, *spent, scoring, polish=self._incremental_model is not None
            )
            self._polisher = None
        cooled = schedule.progress(time.monotonic(), *spent) >= 1
        if cooled and self._polisher is None and self._incremental_model and 10 * scoring < horizon.seconds:
            chain = ExactChain(self.problem, slots_of(self.problem, self.opt[0].X), self.random_state.spawn(1)[0])
            self._polisher = self._coolings[0].continued_by(chain)
        active = self._coolings if self._polisher is None else [self._polisher]
        for cooling in active:
            cooling.chain.refit()
        turbines = active[0].turbines
        usual = (
            min(max(500 * turbines, 5000), _MOST_MOVES) if self._is_incremental else min(max(10 * turbines, 100), 400)
        )
        self._run_all(active, schedule.plan(*spent, len(active), usual, scoring))
        self._believed = [(cooling, *cooling.take()) for cooling in active]
        slots = np.concatenate([slots for _, slots, _ in self._believed])
        return self._hand_over(Population.new(X=self.problem.prepared.encoding.rows(slots)))

    def _advance(self, infills: Population, **kwargs: object) -> None:
        self._time_scoring()
        self.pop = infills
        for (cooling, slots, outcome), exact in zip(self._believed, infills, strict=False):
            cooling.judged(slots, exact.F[0], exact.CV[0])
            if excess := len(outcome) - 2:
                cooling.chain.correct(exact.G[-excess:] - outcome[2:])

    @property
    def _is_incremental(self) -> bool:
        return self._incremental_model is not None and self._polisher is None

    def _hand_over(self, layouts: Population) -> Population:
        """Note the time at which layouts go to exact evaluation, so that `_time_scoring` can measure it."""
        self._handed_over = working_clock()
        return layouts

    def _time_scoring(self) -> None:
        self.least_seconds = max(working_clock() - self._handed_over, 0.0)

    def _calibrate(self) -> None:
        """Measure the problem's scales on the first chain, with at most a twentieth of the budget."""
        first, horizon = self._coolings[0], RemainingBudget.of(self)
        moves = min(4000 if self._incremental_model else 64, horizon.evaluations / 20)
        if not self._incremental_model:
            scoring = self.least_seconds or CLOCK_TICK / 2  # a coarse clock may not have ticked
            moves = min(moves, horizon.seconds / 20 * self.chains / scoring)
        first.calibrate(max(int(moves), 2))
        self._coolings[1:] = [first.continued_by(other.chain) for other in self._coolings[1:]]
        self._count([first])
        self._is_calibrated = True

    def _run_all(self, coolings: list[AdaptiveSchedule], plan: GenerationBudget) -> None:
        """Run one generation of all chains, in parallel threads if their moves are incremental."""
        halt, tries = threading.Event(), []
        lanes = min(thread_count(), len(coolings)) if self._is_incremental else 1  # exact chains use all cores

        def work(first: int, stop: int) -> None:
            try:
                for lane in range(first, stop):
                    pace = self._paces.setdefault((lane, self._polisher is not None), Pace(2 / _STRETCH_SECONDS))
                    tries.append(self._run(coolings[lane::lanes], plan, pace, halt))
            except BaseException:
                halt.set()
                raise

        try:
            in_parallel(work, lanes)
        finally:
            self._count(coolings)
        self._idle = self._idle + sum(tries) if self.evaluator.n_eval == plan.evaluation else 0
        if self._idle >= 1000:  # no turbine has anywhere to go
            self.termination.terminate()

    def _run(self, coolings: list[AdaptiveSchedule], plan: GenerationBudget, pace: Pace, halt: threading.Event) -> int:
        """Run epochs of one thread's chains in turn until the generation ends. Return the number of trials."""
        done, polishing = dict.fromkeys(coolings, 0), self._polisher is not None
        # An incremental epoch begins by summing all wakes again, so it should last at least one sweep of the turbines.
        shortest = 16 * coolings[0].turbines if self._is_incremental else 1
        while not halt.is_set() and time.monotonic() < plan.until:
            going = [each for each in coolings if done[each] < plan.moves and each.evaluations < plan.quota]
            if not going:
                break
            for cooling in going:
                now, rate = time.monotonic(), pace.rate
                if plan.until < math.inf:
                    size = min(max(rate * _STRETCH_SECONDS, shortest), rate * (plan.until - now) / len(going))
                else:
                    size = min(max(min(plan.moves, plan.quota) / _STRETCHES, 8), max(shortest, 20_000))
                moves = max(math.ceil(min(size, plan.moves - done[cooling], plan.quota - cooling.evaluations)), 1)
                if polishing:
                    cooling.polish(moves)
                else:
                    begin = plan.progress(now, done[cooling], cooling.evaluations)
                    end = plan.progress(now + moves / rate, done[cooling] + moves, cooling.evaluations + moves)
                    if self._is_small:  # one cooling could end in a local optimum, and there is time for several
                        begin, end = cooling.in_cycles(plan.schedule.cycles, begin, end)
                    cooling.advance(moves, begin, end)
                done[cooling] += moves
                pace.record(moves, time.monotonic() - now, is_typical=moves >= shortest)
        return sum(done.values())

    def _count(self, coolings: list[AdaptiveSchedule]) -> None:
        for chain in (cooling.chain for cooling in coolings):
            self.count(chain.full_evaluations, chain.incremental_evaluations)
            chain.full_evaluations = chain.incremental_evaluations = 0
