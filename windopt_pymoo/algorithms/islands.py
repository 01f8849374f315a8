"""The island model: searches that run on many cores or machines, and regularly exchange their best layouts."""

import copy
import math
import time
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.adapters import adapt_algorithm
from windopt_pymoo.algorithms.annealing.annealer import usual_search
from windopt_pymoo.algorithms.base import SingleObjective, layout_problem, slowdown_of
from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.algorithms.front import non_dominated
from windopt_pymoo.algorithms.presets import nsga2
from windopt_pymoo.algorithms.state import State, deserialize, serialize
from windopt_pymoo.algorithms.workers import Workers, packed, unpacked
from windopt_pymoo.core.checks import check_int
from windopt_pymoo.errors import InputError
from windopt_pymoo.problems.base import BaseLayoutProblem, find_scenario_optima
from windopt_pymoo.termination.budget import Budget, Limits, RemainingBudget, evaluations_left

if TYPE_CHECKING:
    from distributed import Client

_SECONDS = 2.0  # the longest duration of a task, so that checkpoints are not delayed
_MIGRANTS, _FRONT = 3, 50  # the layouts that an island reports, with one objective and with several


class _TaskLimits(NamedTuple):
    """The limits of one task of an island, and of the island's whole run.

    The task ends after `seconds`, or when the island has reached `generations`, where the next exchange is due.
    """

    seconds: float
    generations: float
    elapsed: float
    whole: Limits
    has_new_limits: bool


def _advance_island(
    pickled: bytes, seed: int, island: State | None, migrants: State | None, limits: _TaskLimits
) -> State:
    """Run one task on a worker: restore the island, add the migrants, search, and return the new state."""
    problem, algorithm = unpacked(pickled)
    until = time.monotonic() + limits.seconds
    budget = Budget(*limits.whole, carried=limits.elapsed)
    search = Driver(problem, copy.deepcopy(algorithm), budget, seed)
    if island is not None:
        search.restore(island["search"], limits.has_new_limits)
    if migrants is not None and hasattr(search.algorithm, "adopt"):
        search.algorithm.adopt(deserialize(migrants)[0])
    elif migrants is not None:
        search.seeds = list(deserialize(migrants).get("X")[:_MIGRANTS])
    reason = search.run(pause=lambda: search.generations >= limits.generations or time.monotonic() >= until)
    if reason == "interrupted":
        raise KeyboardInterrupt
    best = serialize(search.best(_MIGRANTS if problem.n_obj == 1 else _FRONT))
    return {"search": search.state(), "best": best, "effort": search.effort(), "reason": reason}


class Islands(SingleObjective):
    """Island model, in which copies of an algorithm run on several workers and exchange their best layouts.

    The islands form a ring, and after every generation each one receives the best layouts of its neighbour. One
    generation is `exchange_every` generations of the islands, or a few seconds if only time is limited. Without a time
    limit, the result does not depend on the workers, even if one of them dies. The islands share a limit in evaluations
    equally. The problem may have several objectives.

    Parameters
    ----------
    algorithm : pymoo Algorithm, optional
        The algorithm that each island runs. The default is an annealer with one chain, or NSGA-II for several
        objectives.
    islands : int, optional
        The number of islands, at least 2. The default is one per worker.
    exchange_every : int, default 10
        The number of generations that each island runs between two exchanges.
    workers : int, optional
        The number of local processes. The default is one per core. With 1, all islands run in this process.
    scheduler : str or distributed.Client, optional
        The address or client of a Dask cluster, which is used in place of local processes.
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.

    Examples
    --------
    >>> wo.Islands(wo.BGA(), islands=4, workers=1).settings["algorithm"]
    'BGA'
    """

    least_seconds = 0.0
    _islands: list[Any]
    _exchanged = 1  # the latest generation that began with an exchange; the first has none

    def __init__(
        self,
        algorithm: Algorithm | None = None,
        *,
        islands: int | None = None,
        exchange_every: int = 10,
        workers: int | None = None,
        scheduler: "str | Client | None" = None,
        **options: object,
    ) -> None:
        super().__init__(**options)
        if not isinstance(algorithm, Algorithm | None):
            raise InputError(f"Islands takes a pymoo Algorithm object, not {algorithm!r}")
        self.algorithm, self._workers = algorithm, Workers(workers, scheduler)
        self.islands = max(self._workers.count, 2) if islands is None else check_int("islands", islands, at_least=2)
        self.exchange_every = check_int("exchange_every", exchange_every)

    @property
    def settings(self) -> dict[str, object]:
        """The number of islands, the interval of exchange, and the name and settings of the inner algorithm."""
        return {
            "islands": self.islands,
            "exchange_every": self.exchange_every,
            "algorithm": self.algorithm and type(self.algorithm).__name__,
            **getattr(self.algorithm, "settings", {}),
        }

    def own_state(self) -> State:
        """Return the part of a checkpoint that is specific to this algorithm.

        Returns
        -------
        dict
            The state of each island, the generation of the latest exchange, and the elapsed time in s.
        """
        return super().own_state() | {
            "islands": self._islands,
            "exchanged": self._exchanged,
            "elapsed": time.monotonic() - self._began,
        }

    def restore(self, state: State, has_new_limits: bool) -> None:
        """Restore all islands from a checkpoint.

        Parameters
        ----------
        state : dict
            What `own_state` returned.
        has_new_limits : bool
            Whether the run is resumed with different limits. This is passed on to each island.
        """
        super().restore(state, has_new_limits)
        self._islands, self._began = state["islands"], time.monotonic() - state["elapsed"]
        self._has_new_limits, self._exchanged = has_new_limits, state["exchanged"]

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        find_scenario_optima(layout_problem(self, problem))
        usual = usual_search(problem, chains=1) if problem.n_obj == 1 else nsga2(problem)
        inner = adapt_algorithm(copy.deepcopy(self.algorithm or usual), problem)
        self._inner = copy.deepcopy(inner)
        self._inner.setup(problem, termination=Budget(None, 1))  # raises here, and not on a worker
        self._pickled = packed((problem, inner))
        self._seeds = self.random_state.integers(2**63, size=self.islands).tolist()
        self._islands = [None] * self.islands
        self._began, self._has_new_limits = time.monotonic(), False
        if RemainingBudget.of(self).seconds < math.inf and not self._workers.is_here:
            # Compile the kernels in this process, where the time limit allows for that.
            Driver(problem, copy.deepcopy(inner), Budget(0.02, 3), 0).run()

    def _slowdown(self, problem: BaseLayoutProblem) -> str | None:
        return slowdown_of(self.algorithm or usual_search(problem, chains=1), problem) if problem.n_obj == 1 else None

    def _infill(self) -> Population:
        while True:
            limits = self._task_limits()
            self._run_tasks(limits)
            self._exchanged = self.n_gen
            genes = np.concatenate([each["best"]["population"]["X"] for each in self._islands])
            found = Population.new(X=np.unique(genes, axis=0))
            reasons = {each["reason"] for each in self._islands}
            if reasons - {"evaluations"} == {"converged"}:  # no island can go on, although evaluations may be left
                self.termination.terminate()
            if (
                limits.generations == math.inf
                or not self._unfinished_islands(limits)
                or RemainingBudget.of(self).seconds <= 0
            ):
                self.unfinished = None
                return found
            self.unfinished = found
            if self.offer_state:
                self.offer_state()

    def _unfinished_islands(self, limits: _TaskLimits) -> list[int]:
        """Return the indices of the islands that have not finished this generation."""
        return [
            i
            for i, each in enumerate(self._islands)
            if self._exchanged < self.n_gen
            or not each
            or (each["search"]["generations"] < limits.generations and each["reason"] == "paused")
        ]

    def _run_tasks(self, limits: _TaskLimits) -> None:
        """Run one task for each island that has not finished this generation, and count their evaluations."""
        began = time.monotonic()
        before, after = self._islands, list(self._islands)
        is_exchange = self._exchanged < self.n_gen
        tasks = (
            (i, (self._pickled, self._seeds[i], before[i], before[i - 1]["best"] if is_exchange else None, limits))
            for i in self._unfinished_islands(limits)
        )
        for i, found in self._workers.map(_advance_island, tasks):
            if isinstance(found, BaseException):
                raise found
            after[i] = found
        full, incremental = (
            sum(each["effort"][name] for each in after) - sum(each["effort"][name] for each in before if each)
            for name in ("evaluations", "incremental_evaluations")
        )
        self.count(full, incremental)
        self._islands, self._has_new_limits = after, False
        if limits.generations == math.inf and before[0]:
            self.least_seconds = min(
                max(time.monotonic() - began - limits.seconds * self._islands_per_worker, 0.0), limits.seconds
            )

    @property
    def _islands_per_worker(self) -> int:
        """How many islands a worker runs one after the other."""
        return math.ceil(self.islands / max(self._workers.count, 1))

    def _task_limits(self) -> _TaskLimits:
        """Return the limits of the islands' next task."""
        remaining = RemainingBudget.of(self)
        elapsed = time.monotonic() - self._began
        left = max(remaining.seconds - self.least_seconds, 1e-3)
        seconds = min(_SECONDS, (elapsed + left) / 10, left) / self._islands_per_worker
        time_limit = elapsed + left if left < math.inf else None
        generations = None
        if remaining.generations < math.inf:
            generations = (self.n_gen - 1 + int(remaining.generations)) * self.exchange_every
        whole = Limits(time_limit, generations, self._evaluations_per_island())
        next_exchange = math.inf if time_limit and generations is None else self.n_gen * self.exchange_every
        return _TaskLimits(seconds, next_exchange, elapsed, whole, self._has_new_limits)

    def _evaluations_per_island(self) -> int | None:
        """Return the limit on the evaluations of each island's whole run. All tasks of a generation get the same."""
        left = evaluations_left(self)
        if left == math.inf:
            return None
        spent = sum(sum(each["effort"].values()) for each in self._islands if each)
        return max(math.ceil((spent + left) / self.islands), 1)

    def _set_optimum(self) -> None:
        if self.problem.n_obj == 1:
            super()._set_optimum()
        else:
            known = Population.merge(self.pop, self.opt)
            least = known[known.get("CV")[:, 0] <= known.get("CV").min()]
            self.opt = least[non_dominated(least.get("F"))[: self.islands * _FRONT]]
