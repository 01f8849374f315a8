"""The outcome of a search."""

import math
import platform
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windopt_pymoo.algorithms.history import History, mean_columns
from windopt_pymoo.economics.scenarios import distributions_of, redrawn
from windopt_pymoo.economics.wake_scenarios import declared_scenarios
from windopt_pymoo.errors import quiet
from windopt_pymoo.evaluation.inputs import with_same_plant
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.io.export import export_all
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.metrics.expressions import nodes_of, values_of
from windopt_pymoo.model.appraisal import Appraisal, appraise
from windopt_pymoo.model.assessment import omission_notes
from windopt_pymoo.model.energy import Energy
from windopt_pymoo.model.user_metrics import Farm
from windopt_pymoo.problems.base import assess, has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.report.checks import Checks
from windopt_pymoo.report.constraints import constraint_frame, constraint_records
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.report.summary import finite_or_none, summarize
from windopt_pymoo.runner import checkpoint
from windopt_pymoo.runner.display import result_html, result_line
from windopt_pymoo.runner.folder import RESULTS, claimed, remove
from windopt_pymoo.runner.gain_checks import GainChecker
from windopt_pymoo.runner.saved import FORMAT_VERSION, Design, SavedResult, write_result

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a search, as `solve` returns it.

    Attributes
    ----------
    layout : Layout
        The best layout. With several objectives, it is the point of the front that is nearest to the ideal point.
    objectives : list of float
        The objectives of `layout`, in the order of `problem.objective_names`. Each has its metric's unit and its
        natural sign, so a maximised value is not negated.
    front : list of Design
        The Pareto front: the designs that no other dominates. With one objective, it holds the best design alone.
    start : Design or None
        The problem's starting layout with its objectives, if there is one.
    start_is_feasible : bool
        Whether there is a starting layout and it meets all constraints.
    algorithm : str
        The name of the algorithm.
    seed : int
        The seed of the run.
    stop_reason : {"time_limit", "generations", "evaluations", "stalled", "converged", "interrupted"}
        Why the search ended. "stalled" means that it reached `stall_generations`. "converged" means that the algorithm
        ended by itself, for example because it could make no new layout.
    evaluations : int
        The number of whole layouts that were evaluated.
    incremental_evaluations : int
        The number of single moves or zones that were evaluated.
    settings : dict
        The algorithm's arguments, such as the annealer's number of chains.
    seconds : float
        The duration of the run in s, including any part before it was resumed.
    problem : LayoutProblem
        A copy of the problem that was solved.
    pattern_cost : dict or None
        If `solve` was asked for it: the `free_objective` of the best layout found without the pattern, the `cost` of
        the pattern in the objective's unit, and that cost as a `fraction` of the free objective.
    """

    layout: Layout
    objectives: list[float]
    front: list[Design]
    start: Design | None
    start_is_feasible: bool
    algorithm: str
    seed: int
    stop_reason: str
    evaluations: int
    incremental_evaluations: int
    settings: dict[str, Any]
    seconds: float
    problem: LayoutProblem
    _limits: dict[str, Any]
    _history: History
    _reference: list[float] | None  # the reference point of the hypervolume
    _notes: tuple[str, ...] = ()  # the notes that were given during the run
    pattern_cost: JsonObject | None = None
    _polish: bool | None = None  # as `solve` was given it

    def __repr__(self) -> str:
        return result_line(self, self._headline, len(self.front))

    def _repr_html_(self) -> str:
        summary = summarize(self._evaluation, self.problem.prepared.spec, self.objectives, violations=[])
        return result_html(self, summary | self._headline, len(self.front))

    @property
    def _headline(self) -> JsonObject:
        """The part of `to_dict` that needs no evaluation."""
        own = {name: getattr(self, name) for name in ("objectives", "algorithm", "seed", "seconds", "stop_reason")}
        return own | {"objective_names": self.problem.objective_names, "n_turbines": len(self.layout)}

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation.of(self.problem.model, self.layout)

    @property
    def energy(self) -> Energy:
        """The energy production of `layout`, as an `Energy`."""
        return Farm(self._evaluation, 0).energy

    @property
    def appraisal(self) -> Appraisal:
        """The costs, returns, roads and cables of `layout`, as an `Appraisal`."""
        return appraise(self._evaluation)

    @property
    def constraints(self) -> "pd.DataFrame":
        """A DataFrame with one row for each constraint, or for each element of a vector, for the design of `layout`.

        The columns are `name`, `value`, `relation`, `limit` and `slack`. The slack is how far the value may still move,
        in its own unit. A number that is not finite is NaN. The site, the spacing and the count have no rows.
        """
        return constraint_frame(constraint_records(self.problem.prepared.spec, self._evaluation))

    @cached_property
    def pattern(self) -> JsonObject | None:
        """The pattern of `layout` as in `result.json`, or None if the problem has none.

        Its `kind` is "grid" or "rows". A grid has an `origin` and two `vectors`, and `rows` has the two ends of each
        row. All are [x, y] in m.
        """
        return self.problem.prepared.spec.pattern_in(self._evaluation)

    @cached_property
    def checks(self) -> Checks:
        """The gain in AEP of `layout` over a reference layout, and whether it survives other assumptions.

        The reference is the starting layout if that is feasible, and otherwise the best regular grid of the same
        turbines. The keys are those of `checks` in `result.json`: `reference`, `reference_aep_mwh`, `gain`,
        `gain_spread_directions`, `gain_by_wake`, and a `verdict` in words. Gains are fractions of the reference's AEP.
        If the model's `wake` is a list, `gain_by_own_wake` has the gain under each of its models.
        """
        return checks_of(self, GainChecker(self.problem))

    @cached_property
    def objectives_on_fresh_draws(self) -> list[float] | None:
        """The objectives of `layout` under a new sample of scenarios of the same size.

        A search favours layouts that happen to do well in its own sample, and these values are free of that bias. A
        regret is NaN. The property is None if the scenarios are not sampled, or if the problem overrides its
        evaluation.
        """
        model = self.problem.model
        if not distributions_of(model.scenarios):
            return None
        if has_own_evaluation(self.problem):  # an overridden evaluation cannot use other scenarios
            return None
        fresh = redrawn(declared_scenarios(model.scenarios))
        with quiet():  # the model has given its notes already
            evaluation = Evaluation.of(with_same_plant(model, scenarios=fresh), self.layout)
        return [
            math.nan
            if any(getattr(node, "rule", "") == "savage" for node in nodes_of(goal))
            else float(values_of(goal, evaluation)[0])
            for goal, _ in self.problem.prepared.spec.objectives
        ]

    @property
    def history(self) -> "pd.DataFrame":
        """A DataFrame with one row per generation.

        The columns are `generation`, the `evaluations`, `incremental_evaluations` and `seconds` so far, the size of the
        `population`, the smallest constraint `violation`, and the best value of each objective. With several objectives
        there is also the `hypervolume`, and an algorithm may add columns of its own. The last columns, such as
        `mean_aep`, hold each objective's mean over the feasible members of the population, or NaN if there are none.
        """
        usual = ["generation", "evaluations", "incremental_evaluations", "seconds", "population", "violation"]
        names = self.problem.objective_names
        return self._history.frame([*usual, *names, *mean_columns(names)])

    def to_dict(self) -> JsonObject:
        """Summarise the result as plain data.

        Returns
        -------
        dict
            The content of `result.json`, except for its notes.
        """
        start = self.start and {"objectives": finite_or_none(self.start.objectives), "feasible": self.start_is_feasible}
        fresh = self.objectives_on_fresh_draws
        _, violations = assess(self.problem, self._evaluation)
        packages = {name: version(name) for name in ("windopt-pymoo", "pymoo", "numba", "numpy")}
        return {
            "format_version": FORMAT_VERSION,
            "algorithm": self.algorithm,
            "settings": self.settings,
            "seed": self.seed,
            "limits": self._limits,
            "stop_reason": self.stop_reason,
            "generations": len(self._history),
            "evaluations": self.evaluations,
            "incremental_evaluations": self.incremental_evaluations,
            "seconds": round(self.seconds, 3),
            "versions": {**packages, "python": platform.python_version()},
            "start": start,
            **({"objectives_on_fresh_draws": finite_or_none(fresh)} if fresh else {}),
            **({"hypervolume_reference": self._reference} if self.problem.n_obj > 1 else {}),
            "checks": self.checks,
            **({"pattern_cost": self.pattern_cost} if self.pattern_cost else {}),
            **summarize(self._evaluation, self.problem.prepared.spec, self.objectives, violations),
        }

    def save(self, folder: PathLike, *, overwrite: bool = False, notes: Sequence[str] = ()) -> None:
        """Write the files that `windopt optimize` writes, such as `layout.csv`, `result.json` and `report.html`.

        Parameters
        ----------
        folder : path
            The folder to write to. It is created if it does not exist.
        overwrite : bool, default False
            Whether to replace the results and checkpoints that the folder holds. Other files are never touched.
        notes : sequence of str, optional
            Remarks to keep in `result.json` and the report, besides the notes that the search gave.

        Raises
        ------
        InputError
            If the folder cannot be written to, is in use, or holds results that may not be replaced.
        """
        with claimed(Path(folder), overwrite):
            self._write(Path(folder), notes)
            remove(Path(folder), checkpoint.NAMES)  # any checkpoints belong to another run

    def _write(self, out: Path, notes: Sequence[str], command: str | None = None) -> None:
        """Write all files. The result comes first, so that a failure in the exports or the report cannot lose it."""
        from windopt_pymoo.report.figures import plot_front
        from windopt_pymoo.report.html.farm import map_of
        from windopt_pymoo.report.html.page import drawn
        from windopt_pymoo.report.html.reports import RunInfo, search_report

        saved = as_saved(self, notes)
        remove(out, RESULTS, keep=write_result(saved, out))
        with suppress(OSError):  # the folder is removed only if it is empty
            (out / "pareto").rmdir()
        prepared = self.problem.prepared
        export_all(self._evaluation, out / "export", prepared.title, prepared.spec.constraints)
        picture = map_of(self._evaluation, self.problem.start, prepared.spec.fixed)
        (out / "layout.png").write_bytes(picture)
        if self.problem.n_obj > 1:
            (out / "pareto.png").write_bytes(drawn(lambda ax: plot_front(self, ax), (7, 5), "png"))
        info = RunInfo(prepared.title, prepared.files, saved.notes, self._how_to_repeat(command))
        search_report(out / "report.html", self, self._evaluation, saved.summary, info, picture)

    def _how_to_repeat(self, command: str | None) -> str:
        """Return the `command` with this run's seed and limits, or a call of `solve` if there is none."""
        given = {name: value for name, value in self._limits.items() if value is not None}
        limits = {name: f"{value:.10g}" if name == "time_limit" else value for name, value in given.items()}
        if command is not None:
            options = "".join(f" --{name.replace('_', '-')} {value}" for name, value in limits.items())
            return f"{command} --seed {self.seed}{options}"
        arguments = "".join(f", {name}={value}" for name, value in limits.items())
        arguments += ", pattern_cost=True" if self.pattern_cost else ""
        arguments += "" if self._polish is None else f", polish={self._polish}"
        settings = f"\n# The algorithm's settings: {self.settings}" if self.settings else ""
        return f'wo.solve(problem, "{self.algorithm}", seed={self.seed}{arguments}){settings}'


def checks_of(result: Result, checker: GainChecker) -> Checks:
    """Return the checks on a result's gain over its starting layout, or over a grid if that is not feasible."""
    return checker.check(result.layout, result.start.layout if result.start and result.start_is_feasible else None)


def as_saved(result: Result, notes: Sequence[str]) -> SavedResult:
    """Return a result without its model. The `notes` come before those that the search gave."""
    flows = result.appraisal.cash_flows if result.problem.model.economics else None
    summary = result.to_dict()
    summary["notes"] = list(dict.fromkeys([*notes, *result._notes, *omission_notes(result._evaluation)]))
    return SavedResult(summary, result.layout, result.front, result.history, flows)


def without_notes(result: Result, pattern: str) -> Result:
    """Return a copy of a result without the notes whose beginning matches a regular expression."""
    return replace(result, _notes=tuple(each for each in result._notes if not re.match(pattern, each)))
