"""The tables of a comparison: runs, statistics over the seeds, convergence, rank test and cross-model analysis."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windopt_pymoo.algorithms.front import Archive
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import brief, counted, first_few
from windopt_pymoo.errors import InputError
from windopt_pymoo.io.tables.writing import write_frame
from windopt_pymoo.io.text import PathLike
from windopt_pymoo.report.records import Leader
from windopt_pymoo.report.search import operators_of
from windopt_pymoo.runner.saved import SavedResult
from windopt_pymoo.studies.cross_model import cross_model

_FIGURES = ("aep_mwh", "efficiency", "n_turbines", "capex", "npv")
_EFFORT = ("generations", "evaluations", "incremental_evaluations", "seconds", "stop_reason")
_POINTS = 60
INTERRUPTED = "interrupted"


@dataclass(eq=False)
class Run:
    """One run of a comparison, for one combination and seed. It ends with a `result` or an `error`."""

    labels: dict[str, Any]
    replicate: int
    seed: int | None = None
    key: str = ""
    problem: Any = None
    algorithm: Any = None
    result: SavedResult | None = None
    error: str = ""
    objective: float = field(default=np.nan, init=False)

    @property
    def operators(self) -> str:
        """Whether the result came from "assisted" or "published" operators. It is empty if there was no such choice."""
        return operators_of(self.result.summary) if self.result else ""

    def value_of(self, column: str) -> Hashable:
        """Return the run's label for a factor, or its `operators`."""
        return self.operators if column == "operators" else self.labels[column]

    def __str__(self) -> str:
        return ", ".join(f"{name} {label}" for name, label in self.labels.items() if label is not None)


class Comparison:
    """The runs of a comparison and their statistics, as `compare` returns them.

    A combination has one value of every factor. A case has one value of every factor except the algorithm and its
    settings, so the algorithms compete within a case. Runs with assisted operators and runs with the published ones
    are never pooled, even if a folder holds both for one combination.

    Parameters
    ----------
    runs : list of Run
        All runs, with their results or errors.
    factors : list of str
        The names of the factors.
    notes : sequence of str
        Remarks for the report.
    command : str
        The command or call that made the comparison, for the report.

    Attributes
    ----------
    table : DataFrame
        One row per run.
    results : list of SavedResult or None
        The results in the order of `table`, with None where a run failed.
    """

    def __init__(self, runs: list[Run], factors: list[str], notes: Sequence[str], command: str) -> None:
        self._runs, self._factors = runs, factors
        self._notes, self._command = notes, command
        self.results = [run.result for run in runs]
        self._methods = [name for name in factors if name.split(".")[0] == "algorithm"]
        self._columns = [*factors, "operators"]
        self._cases = [name for name in factors if name not in self._methods]
        for _, alike in self._groups(self._cases):
            for run, value in zip(alike, _objectives(alike), strict=True):
                run.objective = value

    def __repr__(self) -> str:
        failed = sum(bool(run.error) for run in self._runs)
        factors = self._factors and f"over {first_few(self._factors)}"
        return brief(self, counted(len(self._runs), "run"), factors, failed and f"{failed} failed")

    @cached_property
    def table(self) -> pd.DataFrame:
        """A DataFrame with one row per run.

        The columns are the factors, `operators`, `replicate` and `seed`, the `objective` and other figures, the effort,
        any `error`, and the name of the run's folder. `operators` is "assisted" or "published", and empty if the
        algorithm has no such choice. With several objectives, `objective` is the hypervolume of the front, in a box
        that all runs of the same case share.
        """
        rows = []
        for run in self._runs:
            found = run.result.summary if run.result else {}
            names = found.get("objective_names", [None])
            rows.append(
                {
                    **self._labels_of(run),
                    "seed": run.seed,
                    "objective_name": names[0] if len(names) == 1 else "hypervolume",
                    "objective": run.objective,
                    **{name: found.get(name) for name in (*_FIGURES, *_EFFORT)},
                    "error": run.error,
                    "run": run.key,
                }
            )
        table = pd.DataFrame(rows)
        whole = dict.fromkeys(("seed", "n_turbines", *_EFFORT[:3]), "Int64")
        return table.astype(whole).drop(columns=[name for name in ("capex", "npv") if table[name].isna().all()])

    def summary(self) -> pd.DataFrame:
        """Summarise the objective over the seeds of each combination.

        Returns
        -------
        DataFrame
            One row per combination and kind of `operators`, with the number of successful `runs`, the objective's
            `median`, `q25`, `q75`, `worst` and `best`, and the medians of the full `evaluations`, of the
            `incremental_evaluations` and of the `seconds`.
        """
        rows = []
        for labels, runs in self._groups(self._columns):
            values = [run.objective for run in runs]
            ends = np.quantile(values, [0, 1])
            worst, best = ends if _sign(runs[0]) < 0 else ends[::-1]
            effort = {name: np.median([getattr(run.result, name) for run in runs]) for name in _EFFORT[1:4]}
            rows.append(labels | {"runs": len(runs)} | _quartiles(values) | {"worst": worst, "best": best} | effort)
        return pd.DataFrame(rows)

    def convergence(self, by: str = "seconds") -> pd.DataFrame:
        """Tabulate the best value so far of the first objective against the effort.

        A curve begins once every seed has a feasible layout. A run that has ended keeps its last value.

        Parameters
        ----------
        by : {"seconds", "evaluations"}, default "seconds"
            The measure of effort. The evaluations include the incremental ones.

        Returns
        -------
        DataFrame
            Up to 60 rows per combination, with the `operators`, the effort and the `median`, `q25` and `q75` over
            the seeds.
        """
        if by not in ("seconds", "evaluations"):
            raise InputError(f"convergence is by 'seconds' or by 'evaluations', not by {by!r}")
        parts = [pd.DataFrame(columns=[*self._columns, by, "median", "q25", "q75"])]
        for labels, runs in self._groups(self._columns):
            curves = [_curve(run.result, by) for run in runs if run.result]
            if all(len(spent) for spent, _ in curves):
                ends = max(spent[0] for spent, _ in curves), max(spent[-1] for spent, _ in curves)
                grid = np.unique(np.geomspace(max(ends[0], 1e-3), max(ends[1], 1e-3), _POINTS))
                values = [best[np.maximum(np.searchsorted(spent, grid, side="right") - 1, 0)] for spent, best in curves]
                parts.append(pd.DataFrame(labels | {by: grid} | _quartiles(values)))
        table = pd.concat(parts[1:] or parts, ignore_index=True)
        if len(names := {result.objective_names[0] for result in self.results if result}) == 1:
            table.attrs["objective"] = names.pop()
        return table

    def rank_test(self) -> pd.DataFrame:
        """Compare each pair of algorithms in each case with the two-sided Mann-Whitney U test.

        With three seeds or fewer, no p-value is below 0.05.

        Returns
        -------
        DataFrame
            One row per case and pair. `first_wins` is the probability that a run of the `first` algorithm beats a run
            of the `second`, with ties counted as half. `p` is the p-value, and `p_holm` is corrected for the other
            pairs of the same case. An algorithm that has runs with both kinds of operators counts as two, such as
            "bga (published)" and "bga (assisted)".

        References
        ----------
        .. [1] Mann and Whitney (1947), "On a test of whether one of two random variables is stochastically larger than
           the other".
        .. [2] Holm (1979), "A simple sequentially rejective multiple test procedure".
        """
        from scipy.stats import mannwhitneyu

        rows: list[dict[str, object]] = []
        for labels, runs in self._groups(self._cases):
            gains = {name: [-_sign(run) * run.objective for run in own] for name, own in self._rivals(runs).items()}
            tests = {pair: mannwhitneyu(gains[pair[0]], gains[pair[1]]) for pair in combinations(gains, 2)}
            p = np.nan_to_num([test.pvalue for test in tests.values()], nan=1.0)
            order, holm = np.argsort(p), np.empty(len(p))
            holm[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
            for i, ((first, second), test) in enumerate(tests.items()):
                wins = test.statistic / (len(gains[first]) * len(gains[second]))
                rows.append(
                    labels | {"first": first, "second": second, "first_wins": wins, "p": p[i], "p_holm": holm[i]}
                )
        return pd.DataFrame(rows, columns=[*self._cases, "first", "second", "first_wins", "p", "p_holm"])

    def cross_model(self) -> pd.DataFrame:
        """Evaluate the layout of every run under every wake model of the comparison.

        Returns
        -------
        DataFrame
            The table of the function `cross_model` for each case. `wake` is the model that the run optimised for, and
            `judged_by` is the model that gave the row's values.

        Raises
        ------
        InputError
            If the wake model was not a factor.
        """
        if "wake" not in self._factors:
            raise InputError("a cross-model analysis needs a comparison of wakes")
        return self._crossed.copy()

    @cached_property
    def _crossed(self) -> pd.DataFrame:
        parts = []
        for _, runs in self._groups([name for name in self._cases if name != "wake"]):
            wakes, problem = {run.labels["wake"]: run.problem.model.wake for run in runs}, runs[0].problem
            layouts = {index: run.result.layout for index, run in enumerate(runs) if run.result}
            found = cross_model(
                problem.model, layouts, wakes, spacing=problem.prepared.spec.spacings(problem.model).min()
            )
            known = [self._labels_of(runs[index]) for index in found.pop("layout")]
            parts.append(pd.concat([pd.DataFrame(known), found.rename(columns={"wake": "judged_by"})], axis=1))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    def save(self, folder: PathLike) -> None:
        """Write each table as a CSV file, and also `convergence.png` and `report.html`.

        Parameters
        ----------
        folder : path
            The folder to write to. It is created if it does not exist, and files with the same names are replaced.
        """
        from matplotlib.figure import Figure

        from windopt_pymoo.report.comparison import plot_convergence
        from windopt_pymoo.report.html.reports import RunInfo, comparison_report

        curves = {f"convergence_{by}": self.convergence(by) for by in ("seconds", "evaluations")}
        tables = {"runs": self.table, "summary": self.summary(), "rank_test": self.rank_test(), **curves}
        if "wake" in self._factors:
            tables["cross_model"] = self.cross_model()
        out = Path(folder)
        out.mkdir(parents=True, exist_ok=True)
        (out / "cross_model.csv").unlink(missing_ok=True)
        for name, table in tables.items():
            write_frame(out / f"{name}.csv", table)
        figure = Figure(figsize=(11, 4.5), layout="constrained")
        for curve, ax in zip(curves.values(), figure.subplots(1, 2), strict=True):
            plot_convergence(curve, ax)
        figure.savefig(out / "convergence.png", dpi=110)
        (out / "report.html").unlink(missing_ok=True)
        if first := next((run.problem.prepared for run in self._runs if run.result), None):
            notes = [*self._notes, *(each for result in self.results if result for each in result.notes)]
            info = RunInfo(f"{first.title}: a comparison", first.files, notes, self._command)
            leaders = [self._leader(runs) for _, runs in self._groups(self._cases)]
            comparison_report(out / "report.html", tables, self._factors, self._methods, leaders, info)

    def _rivals(self, case: list[Run]) -> dict[str, list[Run]]:
        """Group the runs of one case by their algorithm, its settings and its operators, and name each group."""
        rivals: dict[str, list[Run]] = {}
        for labels, runs in self._groups(self._methods, case):
            name = ", ".join(str(labels[each]) for each in sorted(self._methods))
            is_mixed = len({run.operators for run in runs}) > 1
            for run in runs:
                rivals.setdefault(f"{name} ({run.operators})" if is_mixed else name, []).append(run)
        return rivals

    def _leader(self, case: list[Run]) -> Leader:
        """Return the combination that has the best median among the runs of one case, with its best run."""
        rivals = self._rivals(case).values()
        runs = min(rivals, key=lambda each: np.median([_sign(run) * run.objective for run in each]))
        best = min(runs, key=lambda run: _sign(run) * run.objective)
        assert best.result is not None
        label = str(best)[:1].upper() + str(best)[1:]
        label += f" ({best.operators} operators)" if best.operators else ""
        median = float(np.median([run.objective for run in runs]))
        return Leader(label, median, best.key, best.problem, best.result.layout, best.result.summary)

    def _labels_of(self, run: Run) -> dict[str, object]:
        """Return the first columns of a run's row in a table: its factors, its operators and its number."""
        return {name: run.value_of(name) for name in self._columns} | {"replicate": run.replicate}

    def _groups(
        self, names: list[str], among: list[Run] | None = None
    ) -> Iterator[tuple[dict[str, object], list[Run]]]:
        """Group the runs that have a result by the columns in `names`, and yield each group's labels and runs."""
        groups: dict[tuple[Hashable, ...], list[Run]] = {}
        for run in among or self._runs:
            if run.result:
                groups.setdefault(tuple(run.value_of(name) for name in names), []).append(run)
        return ((dict(zip(names, labels, strict=True)), runs) for labels, runs in groups.items())


def _sign(run: Run) -> int:
    """Return -1 if a higher `objective` is better for this run, and 1 otherwise."""
    return -1 if run.problem.n_obj > 1 else int(run.problem.prepared.spec.objectives[0].sign)


def _quartiles(values: ArrayLike) -> dict[str, Floats]:
    """Return the median and the quartiles over the first axis, by the names of their columns."""
    return dict(zip(("median", "q25", "q75"), np.quantile(np.array(values), [0.5, 0.25, 0.75], axis=0), strict=True))


def _objectives(runs: list[Run]) -> list[float]:
    """Return each run's objective, or the hypervolume of its front in a box that all these runs share."""
    results, problem = [run.result for run in runs if run.result], runs[0].problem
    if problem.n_obj == 1:
        return [float(result.objectives[0]) for result in results]
    fronts = [problem.objective_values([design.objectives for design in result.front]) for result in results]
    box, values = Archive(), []
    box.frame(np.vstack(fronts))
    for box.F in fronts:
        values.append(box.hypervolume)
    return values


def _curve(result: SavedResult, by: str) -> tuple[Floats, Floats]:
    """Return the effort and the best first objective at each generation that has a feasible layout."""
    rows = result.history.dropna(subset=result.objective_names[0])
    spent = rows["seconds"] if by == "seconds" else rows["evaluations"] + rows["incremental_evaluations"]
    return spent.to_numpy(float), rows[result.objective_names[0]].to_numpy(float)
