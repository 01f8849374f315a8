"""A result without its model, as a folder stores it and as a worker sends it back."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.turbine_ids import with_ids
from windopt_pymoo.io.layout import read_layout, write_layout
from windopt_pymoo.io.tables.writing import unescaped, write_frame, write_table
from windopt_pymoo.io.text import PathLike, read_text, write_text
from windopt_pymoo.report.constraints import constraint_frame
from windopt_pymoo.runner.display import result_html, result_line

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


class Design(NamedTuple):
    """A layout together with the values of its objectives.

    Attributes
    ----------
    layout : Layout
        The turbines.
    objectives : list of float
        The values in the order of `problem.objective_names`. A maximised value is not negated.
    """

    layout: Layout
    objectives: list[float]


@dataclass(frozen=True, eq=False)
class SavedResult:
    """A finished run without its model, as `load_result` returns it.

    Attributes
    ----------
    summary : dict
        The content of `result.json`. Its keys are also attributes, such as `objectives`, `seed` and `aep_mwh`.
    layout : Layout
        The best layout, or the compromise if there are several objectives.
    front : list of Design
        The Pareto front. With one objective, it holds the best design alone.
    history : DataFrame
        One row per generation, as in `Result.history`.
    cash_flows : DataFrame or None
        The yearly cash flows of `layout`, or None if the model had no economics.
    """

    summary: dict[str, Any]
    layout: Layout
    front: list[Design]
    history: "pd.DataFrame"
    cash_flows: "pd.DataFrame | None"

    @property
    def constraints(self) -> "pd.DataFrame | None":
        """The table of `Result.constraints`, or None if the release that stored the result did not record it."""
        return constraint_frame(self.summary["constraints"]) if "constraints" in self.summary else None

    @property
    def pattern(self) -> dict[str, Any] | None:
        """The grid or the rows of `layout`, as in `Result.pattern`, or None if the problem had no pattern."""
        return self.summary.get("pattern")

    @property
    def pattern_cost(self) -> dict[str, Any] | None:
        """What the pattern cost, as in `Result.pattern_cost`, or None if that was not asked for."""
        return self.summary.get("pattern_cost")

    def __repr__(self) -> str:
        return result_line(self, self.summary, len(self.front))

    def _repr_html_(self) -> str:
        return result_html(self, self.summary, len(self.front))

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("summary", ()):
            raise AttributeError(f"a saved result has no '{name}'")
        return self.summary[name]


def write_result(result: SavedResult, out: Path) -> list[Path]:
    """Write a result's files and return their paths. `result.json` comes last: a folder that has it is complete."""
    out.mkdir(parents=True, exist_ok=True)
    (out / "result.json").unlink(missing_ok=True)
    write_layout(with_ids(result.layout), out / "layout.csv")
    write_frame(out / "history.csv", result.history, na_rep="nan")
    names = ["layout.csv", "history.csv", "result.json"]
    if result.cash_flows is not None:
        write_frame(out / "cash_flows.csv", result.cash_flows, index=True)
        names.append("cash_flows.csv")
    if len(result.objectives) > 1:
        (out / "pareto").mkdir(exist_ok=True)
        points = {f"pareto/layout_{i:03}.csv": design for i, design in enumerate(result.front, 1)}
        for name, design in points.items():
            write_layout(with_ids(design.layout), out / name)
        rows = ([*design.objectives, name] for name, design in points.items())
        write_table(out / "pareto.csv", [*result.objective_names, "layout"], rows)
        names += ["pareto.csv", *points]
    write_text(out / "result.json", json.dumps(result.summary, indent=1) + "\n")
    return [out / name for name in names]


def load_result(folder: PathLike) -> SavedResult:
    """Read the results that `windopt optimize`, `solve` or `Result.save` wrote.

    Neither the study nor its data files are needed.

    Parameters
    ----------
    folder : path
        The folder that holds `result.json`.

    Returns
    -------
    SavedResult
        The summary, the layouts and the tables of the run.

    Raises
    ------
    InputError
        If the run has not finished, or its files are missing, damaged or of a newer format.
    """
    out = Path(folder)
    if not (out / "result.json").exists():
        cause = ": its run has not finished, or found nothing feasible. Resume it (--resume)"
        raise InputError(f"{out} has no result.json" + (cause if any(out.glob("checkpoint*.zip")) else ""))
    with located(out / "result.json"):
        try:
            summary = json.loads(read_text(out / "result.json"))
            version, objectives = int(summary["format_version"]), list(summary["objectives"])
        except (json.JSONDecodeError, KeyError, TypeError) as error:
            raise InputError(f"it is damaged, or not a result ({error!r})") from None
        if version > FORMAT_VERSION:
            raise InputError(f"it has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade it")
    layout = read_layout(out / "layout.csv")
    front = [Design(layout, objectives)]
    if len(objectives) > 1:
        points = _frame(out / "pareto.csv").itertuples(index=False)
        front = [Design(read_layout(out / str(name)), list(values)) for *values, name in points]
    flows = _frame(out / "cash_flows.csv", index_col=0) if (out / "cash_flows.csv").exists() else None
    return SavedResult(summary, layout, front, _frame(out / "history.csv"), flows)


def _frame(path: Path, **options: object) -> "pd.DataFrame":
    import pandas as pd

    try:
        with warnings.catch_warnings():  # later versions of pandas always read exactly, and deprecate the argument
            warnings.filterwarnings("ignore", ".*float_precision")
            return pd.read_csv(path, float_precision="round_trip", **options).rename(columns=unescaped)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
