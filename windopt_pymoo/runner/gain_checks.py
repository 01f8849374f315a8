"""Checks on a result: whether its gain in energy survives finer directions and other wake models."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.wake_scenarios import WakeScenarios
from windopt_pymoo.errors import InputError, quiet
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.flow_cases import (
    FINE_STEP,
    FlowCases,
    binned,
    parts_of_sector,
    sectors_around,
    spread_over_sectors,
)
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.wind import WeibullWind, Wind, atmosphere_of
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.metrics.energy import capacity_mw
from windopt_pymoo.metrics.expressions import values_of
from windopt_pymoo.problems.base import has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.report.checks import Checks, verdict_on
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.regular_grids import regular_grids
from windopt_pymoo.wakes.base import WAKE_MODELS, wake_model
from windopt_pymoo.wakes.ensemble import ScenarioSolver
from windopt_pymoo.wakes.solver import Solver

_OTHER_WAKES = ("jensen", "park2", "bastankhah", "larsen")
"""Two top hats, a Gaussian and a shear-layer model, which add their wakes up in three ways."""
_SPARE_WAKES = ("iea37", "frandsen", "serrano", "mosetti")  # for a study that uses several of those, or rules one out
_FEWEST_WAKES = 3
_LIKE_BASTANKHAH = ("niayifar", "turbopark", "blondel2020", "blondel2023")
"""These take the place of the Gaussian among the other models, which saves a first run one kernel."""

_WORK_PER_SECOND = 1e9  # of one core, as `_work` measures it
_WORK_ON_GRIDS = 3e8
_BLOCKAGE_WORK = 5  # about how many times as long an evaluation takes with blockage
_WORK_WORTH_BINNING = 6e7
_MOST_CASES = 100_000
_FEWEST_GRIDS = 3
_SPEED_BIN = 0.5  # m/s

SharedSolvers = list[tuple[float, Solver]]
"""Solvers, each with the probability of the scenarios that it stands for."""


@dataclass(frozen=True, eq=False)
class _WithOtherCases(Wind):
    """A wind with other flow cases. It keeps the shear of the original, which a user's subclass may define."""

    original: Wind
    flow_cases: FlowCases

    def cases(self) -> FlowCases:
        return self.flow_cases

    def speed_up(self, height: ArrayLike) -> Floats:
        return self.original.speed_up(height)


class GainChecker:
    """Compares layouts of one problem with a reference layout, under the study's model and under others.

    Parameters
    ----------
    problem : LayoutProblem
        With scenarios, every energy is the expected AEP. With an outside energy model, the gain is that model's. Its
        directions cannot be spread, and every built-in wake model counts as another model.
    """

    def __init__(self, problem: LayoutProblem) -> None:
        self.problem = problem
        self._own = _solvers_of(problem.model.prepared.wakes)
        self._outside = problem.model.prepared.outside
        with quiet():  # notes from the other models do not concern the user's input
            self._spread = self._with_fine_directions()
            self._by_wake = self._under_other_wakes()

    def prepare(self) -> float:
        """Compile the kernels that `check` needs, and return about how many seconds it will then take."""
        space = self.problem.prepared.space
        work = _WORK_ON_GRIDS if self.problem.start is None else 0.0
        farm = space.farms(space.fallback_layout)
        first = farm.only(np.arange(farm.x.size) == 0)
        for solvers in (self._own, self._spread, *self._by_wake.values()):
            _aep(solvers, first)  # one turbine is enough
            work += 2 * sum(_work_of(solver, space.most_turbines) for _, solver in solvers)
        return work / _WORK_PER_SECOND

    def check(self, layout: Layout, start: Layout | None) -> Checks:
        """Return the gains of `layout` over a feasible `start`, or over the best regular grid if there is none."""
        model = self.problem.model
        reference, is_feasible = self._best_grid(layout) if start is None else (start, True)
        if reference is None:
            return _without_reference()
        farms = LayoutBatch.of([layout, reference], model.turbines)
        aep = self._own_aep(farms)
        if aep[1] <= 0:
            return _without_reference()
        capacity = values_of(capacity_mw, Evaluation(model, farms))
        checks = Checks(
            reference="grid" if start is None else "start",
            reference_aep_mwh=float(aep[1]),
            gain=_gain(aep),
            gain_spread_directions=None
            if self._outside
            else _gain(aep if self._spread is self._own else _aep(self._spread, farms)),
            gain_by_wake={name: _gain(_aep(solvers, farms)) for name, solvers in self._by_wake.items()},
            verdict="",
        )
        if self._outside:
            checks["energy_model"] = self._outside.name
        if isinstance(model.scenarios, WakeScenarios):
            checks["gain_by_own_wake"] = _gain_by_own_wake(model.scenarios.names, Evaluation(model, farms))
        checks["verdict"] = verdict_on(checks, *capacity.tolist())
        if not is_feasible:
            checks["verdict"] += " None of the grids meets the problem's constraints, so the reference breaks some."
        return checks

    def _own_aep(self, farms: LayoutBatch) -> Floats:
        """Return the AEP of each farm under the study's model, in MWh."""
        return self._outside.energy(farms).sum(axis=1) if self._outside else _aep(self._own, farms)

    def _best_grid(self, layout: Layout) -> tuple[Layout | None, bool]:
        """Return the grid with the most energy, and whether it meets the constraints. Those that do come first."""
        problem = self.problem
        work = sum(_work_of(solver, len(layout)) for _, solver in self._own)
        slots = regular_grids(problem.prepared.space, layout, most=max(int(_WORK_ON_GRIDS / work), _FEWEST_GRIDS))
        if not len(slots):
            return None, False
        if self._outside:
            slots = self._shortlist(slots)
        is_feasible = self._are_feasible(slots)
        grids = problem.prepared.space.farms(slots[is_feasible] if is_feasible.any() else slots)
        best = int(self._own_aep(grids).argmax())
        return grids.layout(best, problem.model.turbines), bool(is_feasible.any())

    def _shortlist(self, slots: Ints) -> Ints:
        """Return the few grids that are worth a call of an outside model, which may be slow.

        These are the best under the built-in model, or the next best if none of them meets the constraints.
        """
        ranked = slots[np.argsort(-_aep(self._own, self.problem.prepared.space.farms(slots)), kind="stable")]
        groups = [ranked[first : first + _FEWEST_GRIDS] for first in range(0, len(ranked), _FEWEST_GRIDS)]
        return next((group for group in groups if self._are_feasible(group).any()), groups[0])

    def _are_feasible(self, slots: Ints) -> NDArray[np.bool_]:
        """Return whether each grid meets the problem's constraints."""
        problem = self.problem
        if not (problem.prepared.spec.constraints or has_own_evaluation(problem)):
            return np.ones(len(slots), dtype=bool)
        if problem.prepared.spec.pattern:  # the reference need not keep to it
            G = problem.prepared.evaluate(slots)[1]
        else:
            G = problem.evaluate(problem.prepared.encoding.rows(slots), return_values_of=["G"])
        return np.asarray((G <= 0).all(axis=1))

    def _with_fine_directions(self) -> SharedSolvers:
        model = self.problem.model
        scenarios, ensemble = model.prepared.scenarios, model.prepared.wakes
        fine = {
            id(wind): _with_fine_directions(wind, self.problem.prepared.space.most_turbines) for wind in scenarios.winds
        }
        if all(fine[id(wind)] is wind for wind in scenarios.winds):
            return self._own
        climates = [
            climate._replace(wind=fine[id(climate.wind)], wake=ensemble.solvers[group].wake)
            for climate, group in zip(scenarios.climates, ensemble.group_of, strict=True)
        ]
        return _solvers_of(ScenarioSolver(climates, scenarios.probability, model.site.roughness, with_rms=False))

    def _under_other_wakes(self) -> dict[str, SharedSolvers]:
        """Return the solvers for each other wake model, which has default parameters and applies to all scenarios."""
        in_use = set() if self._outside else {type(solver.wake) for _, solver in self._own}
        if any(WAKE_MODELS[name] in in_use for name in _LIKE_BASTANKHAH):
            in_use.add(WAKE_MODELS["bastankhah"])
        found: dict[str, SharedSolvers] = {}
        for name in (*_OTHER_WAKES, *_SPARE_WAKES):
            if WAKE_MODELS[name] in in_use or (name in _SPARE_WAKES and len(found) >= _FEWEST_WAKES):
                continue
            try:
                found[name] = [
                    (share, Solver(each.wind, each.cases, each.neighbours, wake_model(name), each.roughness))
                    for share, each in self._spread
                ]
            except InputError:  # the model does not hold here, as Larsen's does not without turbulence
                continue
        return found


def _solvers_of(ensemble: ScenarioSolver) -> SharedSolvers:
    return list(zip(ensemble.shares, ensemble.solvers, strict=True))


def _with_fine_directions(wind: Wind, turbines: int) -> Wind:
    """Return the wind with each direction spread over its sector, or the same object if it is fine already.

    A long series is binned too, since the checks would otherwise take as long as a search.
    """
    if isinstance(wind, WeibullWind | WindMap):
        return wind if wind.direction_step <= FINE_STEP else replace(wind, direction_step=FINE_STEP)
    cases = wind.cases()
    parts = parts_of_sector(sectors_around(cases.direction).width, FINE_STEP)
    is_coarse = parts.max() > 1
    if _work(cases, turbines) * parts.mean() > _WORK_WORTH_BINNING or parts.sum() > _MOST_CASES:
        has_few_directions = len(np.unique(cases.direction)) < 360
        sectors = 360 * 16 if has_few_directions else 360  # the former leaves the points of the compass where they are
        cases = binned(cases, sectors, _SPEED_BIN)
    elif not is_coarse:
        return wind
    return _WithOtherCases(wind, spread_over_sectors(cases, FINE_STEP), **atmosphere_of(wind))


def _work(cases: FlowCases, turbines: int) -> float:
    """Return a measure of the work of one evaluation. A direction costs about as much as 24 of its speeds."""
    directions = len(np.unique(cases.direction))
    return float(turbines**1.5 * max(len(cases.speed), 24 * directions))


def _work_of(solver: Solver, turbines: int) -> float:
    return _work(solver.cases, turbines) * (_BLOCKAGE_WORK if solver.has_blockage else 1)


def _aep(solvers: SharedSolvers, farms: LayoutBatch) -> Floats:
    """Return the expected AEP of each farm, in MWh."""
    return np.sum([share * solver.energy(farms).net.sum(axis=1) for share, solver in solvers], axis=0)


def _gain(aep: Floats) -> float | None:
    """Return by what fraction the first AEP exceeds the second."""
    return float(aep[0] / aep[1] - 1) if aep[1] > 0 else None


def _gain_by_own_wake(names: list[str], evaluation: Evaluation) -> dict[str, float | None]:
    """Return the first layout's gain on the second under each listed wake model, in the mean of other scenarios."""
    weighted = evaluation.probability[:, None] * evaluation.by_scenario.aep
    by_wake = weighted.reshape(len(names), -1, len(evaluation)).sum(axis=1)
    return {name: _gain(aep) for name, aep in zip(names, by_wake, strict=True)}


def _without_reference() -> Checks:
    return Checks(
        reference=None,
        reference_aep_mwh=None,
        gain=None,
        gain_spread_directions=None,
        gain_by_wake={},
        verdict="No gain can be checked, since no feasible start or regular grid gives any energy to compare with.",
    )
