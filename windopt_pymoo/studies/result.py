"""The outcome of a search, and the folder that stores it."""

import json
import math
import os
import platform
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from windopt_pymoo.appraisal import Appraisal
from windopt_pymoo.batch import Batch
from windopt_pymoo.economics.scenarios import ScenarioSet
from windopt_pymoo.errors import InputError, InputNote
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.io.layout import write_layout
from windopt_pymoo.io.table import write_table
from windopt_pymoo.io.text import PathLike, write_text
from windopt_pymoo.model import Energy
from windopt_pymoo.problems.farm import Farm
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.report.summary import summarize

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_OUTPUTS = (
    "result.json",
    "layout.csv",
    "history.csv",
    "layout.png",
    "cash_flows.csv",
    "pareto.csv",
    "pareto.png",
    "pareto/layout_*.csv",
)


class Design(NamedTuple):
    """A layout, and its objectives in their natural signs."""

    layout: Layout
    objectives: list[float]


@dataclass(frozen=True, eq=False)
class Result:
    """What `solve` found.

    Attributes
    ----------
    layout : Layout
        The best layout; with several objectives, the point of the front nearest to the ideal.
    objectives : list of float
        Its objectives in natural signs, in the order of `problem.objective_names`.
    front : list of Design
        The layouts that no other beats in every objective. With one objective, the best alone.
    start : Design or None
        The problem's starting layout.
    evaluations, incremental_evaluations : int
        Whole layouts that were solved, and moves or zones that were priced alone.
    settings : dict
        The algorithm's arguments, such as the annealer's number of chains.
    stop_reason : {"time_limit", "generations", "converged", "interrupted"}
        "converged" means that the algorithm ended by itself, as when it can make no new layout.
    """

    layout: Layout = field(repr=False)
    objectives: list[float]
    front: list[Design] = field(repr=False)
    start: Design | None = field(repr=False)
    start_is_feasible: bool = field(repr=False)
    algorithm: str
    seed: int
    stop_reason: str
    evaluations: int
    incremental_evaluations: int
    settings: dict[str, Any] = field(repr=False)
    seconds: float
    problem: LayoutProblem = field(repr=False)
    _limits: dict[str, Any] = field(repr=False)
    _rows: list[dict[str, Any]] = field(repr=False)
    _reference: list[float] | None = field(repr=False)  # of the hypervolume

    @cached_property
    def _batch(self) -> Batch:
        return Batch.of(self.problem.model, self.layout)

    @property
    def energy(self) -> Energy:
        """The energy of `layout`."""
        return Farm(self._batch, 0).energy

    @property
    def appraisal(self) -> Appraisal:
        """The costs, returns, roads and cables of `layout`."""
        return Appraisal._of(self._batch)

    @cached_property
    def objectives_on_fresh_draws(self) -> list[float] | None:
        """`objectives` under as many new draws, if the scenarios are sampled. A regret is NaN.

        A search favours the layouts that its own draws flatter, and these values are free of that.
        """
        model = self.problem.model
        if not isinstance(model.scenarios, ScenarioSet) or (fresh := model.scenarios._redrawn()) is None:
            return None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputNote)  # the model has made them already
            batch = Batch.of(model._sharing_plant(scenarios=fresh), self.layout)
        return [
            math.nan
            if any(getattr(node, "rule", "") == "savage" for node in goal._nodes())
            else float(goal._values(batch)[0])
            for goal, _ in self.problem._brief.objectives
        ]

    @property
    def history(self) -> "pd.DataFrame":
        """A row per generation: effort so far, population size, least violation, and each objective's best."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=self._history_columns())

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`, but for its notes."""
        start = self.start and {"objectives": _plain(self.start.objectives), "feasible": self.start_is_feasible}
        packages = {name: version(name) for name in ("windopt-pymoo", "pymoo", "numba", "numpy")}
        return {
            "format_version": FORMAT_VERSION,
            "algorithm": self.algorithm,
            "settings": self.settings,
            "seed": self.seed,
            "limits": self._limits,
            "stop_reason": self.stop_reason,
            "generations": len(self._rows),
            "evaluations": self.evaluations,
            "incremental_evaluations": self.incremental_evaluations,
            "seconds": round(self.seconds, 3),
            "versions": {**packages, "python": platform.python_version()},
            "start": start,
            **({"objectives_on_fresh_draws": _plain(fresh)} if (fresh := self.objectives_on_fresh_draws) else {}),
            **({"hypervolume_reference": self._reference} if self.problem.n_obj > 1 else {}),
            **summarize(self._batch, self.problem._brief),
        }

    def save(self, folder: PathLike, *, overwrite: bool = False, notes: Sequence[str] = ()) -> None:
        """Write `layout.csv`, `result.json`, `history.csv`, `layout.png`, any cash flows, and a front's files.

        Parameters
        ----------
        overwrite : bool
            Replace the results that the folder holds. Other files in it are never touched.
        notes : sequence of str
            Remarks to keep in `result.json`.
        """
        from matplotlib.figure import Figure

        from windopt_pymoo.report.figures import plot_front, plot_layout

        out = Path(folder)
        stale = set(check_folder(out, overwrite))
        out.mkdir(parents=True, exist_ok=True)
        write_layout(self.layout, out / "layout.csv")
        columns = self._history_columns()
        write_table(out / "history.csv", columns, ([row[name] for name in columns] for row in self._rows))
        written = [out / name for name in _OUTPUTS[:4]]
        if self.problem.model.economics:
            written.append(out / "cash_flows.csv")
            write_text(written[-1], self.appraisal.cash_flows.to_csv(lineterminator="\n"))
        if self.problem.n_obj > 1:
            written += self._save_front(out)
        write_text(out / "result.json", json.dumps({**self.to_dict(), "notes": list(notes)}, indent=1) + "\n")
        for path in stale.difference(written):
            path.unlink()
        figure = Figure(figsize=(8, 7), layout="constrained")
        plot_layout(self.problem.model, self.layout, figure.subplots(), before=self.problem.start)
        figure.savefig(out / "layout.png", dpi=110)
        if self.problem.n_obj > 1:
            figure = Figure(figsize=(7, 5), layout="constrained")
            plot_front(self, figure.subplots())
            figure.savefig(out / "pareto.png", dpi=110)

    def _save_front(self, out: Path) -> list[Path]:
        (out / "pareto").mkdir(exist_ok=True)
        names = [f"pareto/layout_{i:03}.csv" for i in range(1, len(self.front) + 1)]
        for name, design in zip(names, self.front, strict=True):
            write_layout(design.layout, out / name)
        rows = ([*design.objectives, name] for name, design in zip(names, self.front, strict=True))
        write_table(out / "pareto.csv", [*self.problem.objective_names, "layout"], rows)
        return [out / name for name in ("pareto.csv", "pareto.png", *names)]

    def _history_columns(self) -> list[str]:
        usual = ["generation", "evaluations", "incremental_evaluations", "seconds", "population", "violation"]
        return list(self._rows[0]) if self._rows else [*usual, *self.problem.objective_names]


def _plain(values: Sequence[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]


def check_folder(out: Path, overwrite: bool) -> list[Path]:
    """The results that `out` holds. Raises if new ones could not be stored there."""
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"results cannot go to {out}: {nearest} is not a folder that can be written to")
    present = [path for pattern in _OUTPUTS for path in out.glob(pattern)]
    if present and not overwrite:
        raise InputError(f"{out} already holds {present[0].name}. Choose another folder, or overwrite it (--overwrite)")
    return present
