"""The annealer as a pymoo algorithm. It divides the budget, and has the chains' layouts evaluated exactly."""

import math
import threading
import time

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.annealing.budgets import CoolingBudget, GenerationBudget
from windopt_pymoo.algorithms.annealing.cooling import AdaptiveSchedule
from windopt_pymoo.algorithms.annealing.exact import ExactChain
from windopt_pymoo.algorithms.annealing.interludes import Interludes
from windopt_pymoo.algorithms.annealing.one_type import successive_halving
from windopt_pymoo.algorithms.annealing.pattern_annealer import PatternAnnealer
from windopt_pymoo.algorithms.annealing.support import incremental_model_of, slow_moves_note
from windopt_pymoo.algorithms.base import SingleObjective, layout_problem, require_free
from windopt_pymoo.algorithms.state import State, serialize
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.compiled.threads import in_parallel, thread_count
from windopt_pymoo.core.checks import check_int
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.operators.sampling import RandomSampling, SeededSampling
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.problems.variants import with_family
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.termination.budget import Budget, RemainingBudget
from windopt_pymoo.termination.pace import CLOCK_TICK, Pace

# An epoch is a run of moves. The temperature is adapted between epochs.
_LEAST_EPOCHS = 10  # per generation, if there is no time limit
_EPOCH_SECONDS = 0.03  # the duration of an epoch under a time limit
_MOST_MOVES = 50_000  # per chain and generation, which takes about 2 s with 1,000 turbines
_ASSUMED_RATE = 1e5  # moves per second, until a resumed run has measured them
_FIRST_EVALUATION_SHARE = 0.2  # the first exact evaluation is taken to need at most this share of the remaining time


class Annealer(SingleObjective):
    """Simulated annealing on several chains, which needs no tuning.

    A move is evaluated incrementally, with a surrogate of the wakes and tables of the other sums. A plain `metric` is
    called only for the moves that pass without it, and then only one chain runs. A chain may cross the limits of the
    constraints, at a price that it adapts itself. In each generation the problem evaluates the best layout of each
    chain exactly, and the last generations are a local search on exact values alone. Under a limit such as a budget,
    compound moves change the count and the types of several turbines at once. After a long cooling, the chains' layouts
    are recombined.

    The cooling schedule is fitted to the termination's limit in time, generations or evaluations. Without such a limit,
    the annealer runs cycles of 10, 20, 40, ... generations. It needs a layout problem with one objective and no
    pattern. With `one_type`, short runs first choose the type and the hub height, by successive halving.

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
    _remembered = ("_idle_trials", "_is_calibrated", "least_seconds")

    def __init__(self, chains: int | None = None, **options: object) -> None:
        super().__init__(**options)
        self.chains = thread_count() if chains is None else check_int("chains", chains)

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        super()._setup(layout_problem(self, problem))
        require_free(self, problem)
        self._families = problem.prepared.space.families
        self._family: int | None = None  # the one type and height, once it is chosen
        if not self._has_choice:
            self._search_on(problem)
        self._is_calibrated = False
        self._interludes: Interludes | None = None
        self._is_interlude = False  # whether they have made the present generation
        self._idle_trials = 0  # the number of trials since the last one that found a feasible position
        self._schedules: list[AdaptiveSchedule] = []  # one for each chain
        self._local_search: AdaptiveSchedule | None = None
        self._cooling: CoolingBudget | None = None
        self._paces: dict[tuple[int, bool], Pace] = {}  # moves per second, by thread and by phase (True: local search)

    @property
    def _has_choice(self) -> bool:
        """Whether the farm must have one type and hub height, and there are several to choose from."""
        return self._families is not None and len(self._families) > 1

    def _search_on(self, problem: BaseLayoutProblem) -> None:
        """Set the problem on which the chains move. It has the same genes as the whole problem."""
        self._searched = problem
        self._is_small = problem.prepared.space.has_few_layouts
        self._incremental_model = None if self._is_small else incremental_model_of(problem)

    def _keep_to(self, family: int) -> None:
        self._family = family
        self._search_on(with_family(self.problem, self._families.members[family]))

    def _family_of(self, individual: Individual) -> int:
        return max(int(self._families.used_by(slots_of(self.problem, individual.X))[0]), 0)

    def _slowdown(self, problem: BaseLayoutProblem) -> str | None:
        if problem.prepared.space.has_few_layouts:
            return None
        return slow_moves_note(
            problem,
            "the annealer must evaluate every move in full. That is often hundreds of times slower than its "
            "incremental moves, so it tries far fewer layouts. Allow it more time or generations",
        )

    def _initialize_infill(self) -> Population:
        sampling = RandomSampling() if self.problem.start is None else SeededSampling(share=1)
        first = sampling.do(self.problem, self.chains, random_state=self.random_state)
        if self._has_choice:
            ranked = successive_halving(self, first[0].X, lambda: Annealer(self.chains))
            first = Population.new(X=np.vstack([ranked, first[0].X]))
        return self._start_timer(first)

    def _initialize_advance(self, infills: Population, **kwargs: object) -> None:
        # The first evaluation also loads kernels and libraries, which must not pass for the cost of every generation.
        longest = _FIRST_EVALUATION_SHARE * max(RemainingBudget.of(self).seconds, 0.0)
        self.least_seconds = min(self._evaluation_seconds(), longest)
        if self._has_choice:
            infills = infills[best_first(infills)[[0] * self.chains]]
            self._keep_to(self._family_of(infills[0]))
        starts = zip(infills.get("X"), self.random_state.spawn(len(infills)), strict=True)
        self._schedules = [self._new_schedule(genes, generator) for genes, generator in starts]
        if self._has_black_boxes:  # Python runs one of them at a time, so more chains would only share the time
            del self._schedules[1:]

    def _new_schedule(
        self, genes: GeneArray, generator: np.random.Generator, is_exact: bool = False
    ) -> AdaptiveSchedule:
        slots, space = slots_of(self._searched, genes), self._searched.prepared.space
        if is_exact or self._incremental_model is None:
            batch_size = 32 if self._is_small else 8
            return AdaptiveSchedule(ExactChain(self._searched, slots, generator, batch_size), space)
        return AdaptiveSchedule(IncrementalChain(self._incremental_model, slots, generator), space)

    def _new_interludes(self, compound_rounds: int = 0) -> Interludes | None:
        if self._incremental_model is None or self._has_black_boxes:
            return None
        return Interludes(self, self._searched, self._incremental_model, self._schedules, compound_rounds)

    def own_state(self) -> State:
        """Return the part of a checkpoint that is specific to this algorithm.

        Returns
        -------
        dict
            The state of each chain, of the final local search and of the cooling schedule.
        """
        return super().own_state() | {
            "chains": [each.state() for each in self._schedules],
            "polisher": self._local_search and self._local_search.state(),  # its name in format 1
            "schedule": self._cooling and serialize(self._cooling.state()),
            "compound_rounds": self._interludes.compound_rounds if self._interludes else 0,
            **({} if self._family is None else {"family": self._family}),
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
        if "family" in state:
            self._keep_to(state["family"])

        def restored(saved: State, is_exact: bool) -> AdaptiveSchedule:
            schedule = self._new_schedule(self.opt[0].X, self.random_state, is_exact)
            schedule.restore(saved)
            return schedule

        if any("generator_of_moves" in each["chain"] for each in state["chains"]):  # they were `ExactChain`s
            self._incremental_model = None
        self._schedules = [restored(each, is_exact=False) for each in state["chains"]]
        self._interludes = self._new_interludes(state.get("compound_rounds", 0))
        if state["schedule"] and not has_new_limits:
            self._cooling = CoolingBudget.restored(state["schedule"], RemainingBudget.of(self).deadline)
            self._local_search = state["polisher"] and restored(state["polisher"], is_exact=True)

    def adopt(self, migrant: Individual) -> None:
        """Continue one chain from a layout that another island found, if it beats this annealer's optimum.

        Parameters
        ----------
        migrant : pymoo Individual
            The evaluated layout.
        """
        has_same_type = self._family is None or self._family == self._family_of(migrant)
        if has_same_type and best_first(Population.merge(self.opt, migrant))[0]:
            (self._local_search or self._schedules[0]).chain.slots = slots_of(self._searched, migrant.X)

    def _infill(self) -> Population:
        if not self._is_calibrated:
            self._calibrate()
        cooling = self._update_phase()
        from_bursts = None
        if self._interludes and self._is_incremental:
            rate = sum(pace.rate for pace in self._paces.values()) or _ASSUMED_RATE
            from_bursts = self._interludes.infill(cooling, rate, self._usual_moves)
        self._is_interlude = from_bursts is not None
        if from_bursts is not None:
            return self._start_timer(from_bursts)
        active = self._schedules if self._local_search is None else [self._local_search]
        for schedule in active:
            schedule.chain.refit()
        budget = cooling.next_generation(
            self.n_gen, self.evaluator.n_eval, len(active), self._usual_moves, self.least_seconds
        )
        self._run_generation(active, budget)
        # Each chain's layout that awaits exact evaluation, with the chain's own estimate of its values.
        self._candidates = [(schedule, *schedule.pop_best()) for schedule in active]
        slots = np.concatenate([slots for _, slots, _ in self._candidates])
        return self._start_timer(Population.new(X=self._searched.prepared.encoding.rows(slots)))

    def _update_phase(self) -> CoolingBudget:
        """Begin a new cooling or the final local search if one is due. Return the budget of the current cooling."""
        remaining = RemainingBudget.of(self)
        spent = self.n_gen, self.evaluator.n_eval
        has_surrogate = self._incremental_model is not None  # only then does an exact local search add anything
        if self._cooling is None or self.n_gen >= self._cooling.first_generation + self._cooling.whole.generations:
            self._cooling = CoolingBudget.over(remaining, *spent, self.least_seconds, has_local_search=has_surrogate)
            if self._has_bursts and len(self._schedules) > 1:
                self._cooling = self._cooling.with_recombination(max(self._searched.prepared.space.limits.n_max, 1))
            self._local_search, self._interludes = None, self._new_interludes()
            for schedule in self._schedules:
                schedule.hold(count=False, mix=False)
        is_cold = self._cooling.progress(time.monotonic(), *spent) >= self._cooling.recombines_until
        if is_cold and self._is_incremental and 10 * self.least_seconds < remaining.seconds:
            chain = ExactChain(self._searched, slots_of(self._searched, self.opt[0].X), self.random_state.spawn(1)[0])
            self._local_search = self._schedules[0].for_chain(chain)
        return self._cooling

    def _advance(self, infills: Population, **kwargs: object) -> None:
        if self._interludes and self._is_interlude:
            self.pop = self._interludes.advance(infills)
            return
        self.least_seconds = self._evaluation_seconds()
        self.pop = infills
        for (schedule, slots, estimate), exact in zip(self._candidates, infills, strict=False):
            schedule.record_exact(slots, exact.F[0], exact.CV[0])
            if n_rows := len(estimate) - 2:  # they follow the objective and the total violation
                schedule.chain.correct(exact.G[-n_rows:], estimate[2:])

    @property
    def _is_incremental(self) -> bool:
        return self._incremental_model is not None and self._local_search is None

    @property
    def _has_black_boxes(self) -> bool:
        return self._incremental_model is not None and self._incremental_model.has_black_boxes

    @property
    def _has_bursts(self) -> bool:
        return self._incremental_model is not None and not self._has_black_boxes

    @property
    def _usual_moves(self) -> int:
        """The moves of one chain in one generation, if generations are limited."""
        turbines = (self._local_search or self._schedules[0]).turbines
        if not self._is_incremental:
            return min(max(10 * turbines, 100), 400)
        return min(max(500 * turbines, 5000), _MOST_MOVES) // (10 if self._has_black_boxes else 1)

    def _start_timer(self, layouts: Population) -> Population:
        """Note the time at which `layouts` go to exact evaluation, and return them."""
        self._evaluation_began = working_clock()
        return layouts

    def _evaluation_seconds(self) -> float:
        return max(working_clock() - self._evaluation_began, 0.0)

    def _calibrate(self) -> None:
        """Measure the problem's scales on the first chain, with at most a twentieth of the budget."""
        first, *others = self._schedules
        remaining = RemainingBudget.of(self)
        is_fast = self._has_bursts
        moves = min(4000 if is_fast else 256 if self._has_black_boxes else 64, remaining.evaluations / 20)
        if not is_fast:
            evaluation_seconds = self.least_seconds or CLOCK_TICK / 2  # a coarse clock may not have ticked
            moves = min(moves, remaining.seconds / 20 * self.chains / evaluation_seconds)
        first.calibrate(max(int(moves), 2))
        self._schedules[1:] = [first.for_chain(other.chain) for other in others]
        first.report_evaluations(self.count)
        self._is_calibrated = True
        if isinstance(self.termination, Budget):  # calibrating has loaded the kernel and built the surrogate
            self.termination.begin_search()

    def _run_generation(self, schedules: list[AdaptiveSchedule], budget: GenerationBudget) -> None:
        """Run one generation of all chains, in parallel threads if their moves are incremental."""
        halt = threading.Event()
        trials = dict.fromkeys(schedules, 0)
        threads = min(thread_count(), len(schedules)) if self._is_incremental else 1  # exact chains use all cores

        def work(first: int, stop: int) -> None:
            try:
                for thread in range(first, stop):
                    pace = self._paces.setdefault((thread, self._local_search is not None), Pace(2 / _EPOCH_SECONDS))
                    self._run_epochs(schedules[thread::threads], budget, trials, pace, halt)
            except BaseException:
                halt.set()
                raise

        try:
            in_parallel(work, threads)
        finally:
            for schedule in schedules:
                schedule.report_evaluations(self.count)
        self._idle_trials = (
            self._idle_trials + sum(trials.values()) if self.evaluator.n_eval == budget.evaluation else 0
        )
        if self._idle_trials >= 1000:  # no turbine has anywhere to go
            self.termination.terminate()

    def _run_epochs(
        self,
        schedules: list[AdaptiveSchedule],
        budget: GenerationBudget,
        trials: dict[AdaptiveSchedule, int],
        pace: Pace,
        halt: threading.Event,
    ) -> None:
        """Run epochs of one thread's chains in turn until the generation ends, and add to each one's `trials`."""
        # An incremental epoch begins by summing all wakes again, so it should last at least one sweep of the turbines.
        shortest = 16 * schedules[0].turbines if self._is_incremental and not self._has_black_boxes else 1
        while not halt.is_set() and time.monotonic() < budget.until:
            running = [
                each for each in schedules if trials[each] < budget.moves and each.evaluations < budget.evaluations
            ]
            if not running:
                break
            for schedule in running:
                now = time.monotonic()
                if budget.until < math.inf:
                    size = min(
                        max(pace.rate * _EPOCH_SECONDS, shortest), pace.rate * (budget.until - now) / len(running)
                    )
                else:
                    size = min(max(min(budget.moves, budget.evaluations) / _LEAST_EPOCHS, 8), max(shortest, 20_000))
                    if budget.evaluations < budget.moves:  # only a whole sweep reaches the slot of a new turbine
                        size = max(size, shortest)
                size = min(size, budget.moves - trials[schedule], budget.evaluations - schedule.evaluations)
                moves = max(math.ceil(size), 1)
                if self._local_search is not None:
                    schedule.local_search(moves)
                else:
                    begin = budget.progress(now, trials[schedule], schedule.evaluations)
                    end = budget.progress(
                        now + moves / pace.rate, trials[schedule] + moves, schedule.evaluations + moves
                    )
                    if self._is_small:  # one cooling could end in a local optimum, and there is time for several
                        begin, end = schedule.in_cycles(budget.cooling.cycles, begin, end)
                    schedule.advance(moves, begin, end)
                trials[schedule] += moves
                pace.record(moves, time.monotonic() - now, is_typical=moves >= shortest)


def usual_search(problem: BaseLayoutProblem, chains: int) -> SingleObjective:
    """Return the algorithm for an auxiliary search with one objective: the annealer, unless there is a pattern."""
    return PatternAnnealer() if problem.prepared.spec.pattern else Annealer(chains=chains)
