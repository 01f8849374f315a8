"""Search of a large farm zone by zone, after Serrano González (2012, 5.3.2)."""

import copy
import math
import time
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.adapters import adapt_algorithm
from windopt_pymoo.algorithms.annealing.annealer import Annealer
from windopt_pymoo.algorithms.annealing.one_type import first_of_each_family
from windopt_pymoo.algorithms.base import SingleObjective, layout_problem, require_free, slowdown_of
from windopt_pymoo.algorithms.bga import BGA
from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.algorithms.state import State
from windopt_pymoo.algorithms.subpopulations import SubpopulationSampling, members_of, require_genetic
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.core.checks import Floats, check_flag, check_float, check_int
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.operators.sampling import GridSampling, SeededSampling
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem, find_scenario_optima, has_own_evaluation
from windopt_pymoo.problems.variants import with_each_family
from windopt_pymoo.problems.wake_size import wake_length
from windopt_pymoo.problems.zone import NoRoom, Zone
from windopt_pymoo.space.design_space import counts
from windopt_pymoo.termination.budget import Budget, RemainingBudget, evaluations_left
from windopt_pymoo.wakes.solver import AEPResult

_USUAL_DIAMETERS = 40  # beyond this, Serrano González finds ordinary wakes too uniform to affect a layout
_ZONE_SECONDS = 3.0  # the approximate time for one zone, if the time limit allows it


class ZoneSearch(SingleObjective):
    """Search of a large farm that runs another algorithm on one square zone at a time.

    The rest of the farm stays fixed, and only the turbines within `cutoff` of the zone are solved. A move therefore
    costs the same in a farm of any size. A generation visits every zone once, in random order, and ends with an exact
    evaluation that counts all wakes. The zones shift between generations, so that turbines can cross their borders. The
    search starts from the problem's `start`, or else from a regular grid.

    Parameters
    ----------
    algorithm : pymoo Algorithm, optional
        The algorithm that is copied for each zone. The default is ``Annealer()``, or ``BGA()`` with `subpopulations`.
    cutoff : float, optional
        The distance in m beyond which wakes are held constant. By default it is where a single wake's deficit falls
        below 3%, and at least 40 times the largest rotor diameter. Beyond that, [1]_ finds ordinary wakes too uniform
        to affect a layout.
    side : float, optional
        The side of a zone in m. The default is the `cutoff` if that is given, and otherwise 40 diameters.
    zone_generations : int, default 20
        The number of generations of `algorithm` per zone. Without `subpopulations`, it is not used if the run is
        limited by time, or by evaluations alone.
    subpopulations : bool, default False
        Whether each zone keeps its population from one visit to the next, as in [1]_. The zones then do not shift, and
        `algorithm` must be a genetic algorithm. With a fixed number of turbines, each zone keeps its own number.
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla, section 5.3.2.

    Examples
    --------
    >>> wo.ZoneSearch(wo.BGA(pop_size=10), cutoff=2500).settings["cutoff"]
    2500.0
    """

    least_seconds = 0.0
    side: Any = None  # on the class, so that the default is no part of the identity of a stored run
    subpopulations = False  # likewise
    _always_remembered = ("n_incremental", "_pass")

    def __init__(
        self,
        algorithm: Algorithm | None = None,
        *,
        cutoff: float | None = None,
        side: float | None = None,
        zone_generations: int = 20,
        subpopulations: bool = False,
        **options: object,
    ) -> None:
        super().__init__(**options)
        if not isinstance(algorithm, Algorithm | None):
            raise InputError(f"ZoneSearch takes a pymoo Algorithm object, not {algorithm!r}")
        self._set_option("subpopulations", check_flag("subpopulations", subpopulations))
        if algorithm is None:
            algorithm = BGA() if subpopulations else Annealer()
        self.algorithm = algorithm
        if subpopulations:
            require_genetic(algorithm)
        self.cutoff: Any = None if cutoff is None else check_float("cutoff", cutoff, above=0)
        if side is not None:
            self.side = check_float("side", side, above=0)
        self.zone_generations = check_int("zone_generations", zone_generations)

    @property
    def settings(self) -> dict[str, object]:
        """The settings of the zones, and the name and settings of the inner algorithm."""
        return {
            **super().settings,
            "algorithm": type(self.algorithm).__name__,
            **getattr(self.algorithm, "settings", {}),
        }

    @property
    def _stored_attributes(self) -> tuple[str, ...]:
        return super()._stored_attributes + (("_members",) if self.subpopulations else ())

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        super()._setup(layout_problem(self, problem))
        require_free(self, problem)
        if has_own_evaluation(problem):
            raise InputError("zones cannot follow a subclass's own _evaluate. State its objective as a metric")
        find_scenario_optima(problem)
        self._inner = adapt_algorithm(copy.deepcopy(self.algorithm), problem)
        usual = _USUAL_DIAMETERS * max(turbine.diameter for turbine in problem.model.turbines)
        self.side = self.side or self.cutoff or usual
        self.cutoff = self.cutoff or max(usual, *map(wake_length, problem.model.prepared.wakes.solvers))
        self._pass: State | None = None  # the generation that is under way
        self._members: dict[str, Floats] = {}  # the subpopulation of each zone that has been visited, by its box

    def _slowdown(self, problem: BaseLayoutProblem) -> str | None:
        return slowdown_of(self.algorithm, problem)

    def _initialize_infill(self) -> Population:
        sampling = GridSampling() if self.problem.start is None else SeededSampling()
        first = sampling.do(self.problem, 1, random_state=self.random_state)
        slots, prepared = slots_of(self.problem, first.get("X")), self.problem.prepared
        if counts(slots)[0] and prepared.space.families:  # a zone keeps the farm's type, so it is chosen here
            return first_of_each_family(with_each_family(self.problem), slots, self.random_state)
        if counts(slots)[0]:
            return first
        # Only zones with a movable turbine are searched, so the fixed turbines alone would stay as they are.
        slots = prepared.space.repaired(slots, self.random_state, wanted=prepared.space.limits.n_max)
        return Population.new(X=prepared.encoding.rows(slots))

    def _begin_pass(self) -> State:
        """Evaluate the optimum exactly, and draw the zones of a generation. A checkpoint stores the keys."""
        began = working_clock()
        farm = self.problem.prepared.space.farms(slots_of(self.problem, self.opt[0].X))
        yields = Evaluation(self.problem.model, farm).yields
        self.count(full=1)
        evaluation_seconds = working_clock() - began
        movable = self.problem.prepared.space.movable(farm)
        boxes = self._boxes(movable)
        sizes = np.array([max(_inside(movable, box).sum(), 1) for box in boxes])
        return {
            "farm": farm,
            "yields": yields,
            "boxes": boxes,
            "next": 0,
            "scoring": evaluation_seconds,
            "sizes": sizes,
            "first_evaluation": self.evaluator.n_eval,
        }

    def _infill(self) -> Population:
        current = self._pass = self._pass or self._begin_pass()
        farm, yields = LayoutBatch(*current["farm"]), AEPResult(*current["yields"])
        boxes, sizes, evaluation_seconds = current["boxes"], current["sizes"], current["scoring"]
        self.least_seconds = 3 * evaluation_seconds
        remaining = RemainingBudget.of(self)
        seconds = remaining.seconds - 1.2 * evaluation_seconds
        if seconds < math.inf:  # whole passes, the last of which ends on time
            passes = round(seconds / (len(boxes) * _ZONE_SECONDS + 2 * evaluation_seconds))
            seconds /= min(max(passes, 1), remaining.generations)
        until = time.monotonic() + seconds
        # A pass takes half of the evaluations that were left at its start, also if it is resumed midway.
        evaluation_limit = self.evaluator.n_eval + evaluations_left(self)
        last_evaluation = (current.get("first_evaluation", self.evaluator.n_eval) + evaluation_limit) / 2
        try:
            for index in range(current["next"], len(boxes)):
                has_budget = time.monotonic() < until and self.evaluator.n_eval < evaluation_limit
                if has_budget and self._is_searched(self.problem.prepared.space.movable(farm), boxes[index]):
                    part = sizes[index] / sizes[index:].sum()
                    share = RemainingBudget(
                        deadline=time.monotonic() + part * (until - time.monotonic()),
                        generations=remaining.generations,
                        evaluations=part * (last_evaluation - self.evaluator.n_eval),
                    )
                    farm, yields = self._improve(farm, yields, boxes[index], share)
                    current |= {"farm": farm, "yields": yields, "next": index + 1}
                    if self.offer_state:
                        self.offer_state()
        except KeyboardInterrupt:
            self.unfinished = self._individual(farm)
            raise
        self._pass = None
        return self._individual(farm)

    def _individual(self, farm: LayoutBatch) -> Population:
        slots = self.problem.prepared.space.nearest(farm.layout(0, self.problem.model.turbines))
        return Population.new(X=self.problem.prepared.encoding.rows(slots))

    def _boxes(self, farm: LayoutBatch) -> list[Floats]:
        """Return the zones to search, in random order, as (west, south, east, north) in m.

        They are the squares of a grid. Its origin is random, or with subpopulations the corner of the cells' area.
        """
        low, high = self.problem.prepared.space.corners
        if self.subpopulations:
            origin = low - min(self.problem.prepared.space.lattice.cell, self.side) / 2
        else:
            origin = low - self.random_state.random(2) * self.side
        steps = product(*map(range, np.ceil((high - origin) / self.side).astype(int)))
        boxes = [np.concatenate([origin + self.side * np.add(step, end) for end in (0, 1)]) for step in steps]
        return [boxes[i] for i in self.random_state.permutation(len(boxes)) if self._is_searched(farm, boxes[i])]

    def _is_searched(self, movable: LayoutBatch, box: Floats) -> bool:
        """Return whether a zone holds a movable turbine, or is a fixed zone to which one may be added."""
        limits = self.problem.prepared.space.limits
        may_gain = self.subpopulations and limits.n_min < limits.n_max
        return may_gain or bool(_inside(movable, box).any())

    def _improve(
        self, farm: LayoutBatch, yields: AEPResult, box: Floats, share: RemainingBudget
    ) -> tuple[LayoutBatch, AEPResult]:
        """Search one zone within its `share` of the budget. Return the best farm and its energy."""
        try:
            zone = Zone(self.problem, farm, yields, box, self.cutoff, may_be_empty=self.subpopulations)
        except NoRoom:
            return farm, yields
        inner, seed = copy.deepcopy(self._inner), int(self.random_state.integers(2**63))
        present = Population.new(X=zone.present)
        inner.evaluator.eval(zone, present)
        search = Driver(zone, inner, self._zone_budget(share), seed)
        key = str(box.tolist())
        if self.subpopulations:
            inner.initialization.sampling = SubpopulationSampling(self._members.get(key), inner.initialization.sampling)
        if search.run() == "interrupted":
            raise KeyboardInterrupt
        if self.subpopulations and search.generations:
            self._members[key] = members_of(inner.pop, zone)
        # A zone's evaluation solves a part of the farm only, so it counts as incremental.
        self.count(incremental=inner.evaluator.n_eval + 1)  # building the zone took one more
        everyone = Population.merge(present, search.candidates())
        if (best := best_first(everyone)[0]) == 0:
            return farm, yields
        self.count(incremental=1)
        return zone.whole_farm(everyone[best].X)

    def _zone_budget(self, share: RemainingBudget) -> Budget:
        """Return the limits of the search in one zone."""
        seconds = max(share.seconds, 1e-3) if share.deadline < math.inf else None
        counts_generations = self.subpopulations or (seconds is None and share.generations < math.inf)
        generations = self.zone_generations if counts_generations else None
        evaluations = max(int(share.evaluations), 2) if share.evaluations < math.inf else None
        return Budget(seconds, generations, evaluations=evaluations)


def _inside(farm: LayoutBatch, box: Floats) -> NDArray[np.bool_]:
    """Return a mask of the turbines that lie in `box`."""
    x, y = farm.x[0], farm.y[0]
    return (box[0] <= x) & (x <= box[2]) & (box[1] <= y) & (y <= box[3])
