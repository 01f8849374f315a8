"""The reports of an evaluation, a search and a comparison."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.turbine_ids import ids_of
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.farm_model import model_of
from windopt_pymoo.report.comparison import plot_convergence
from windopt_pymoo.report.html.assumptions import assumptions
from windopt_pymoo.report.html.checks import check_cards, checks_section, verdict_of
from windopt_pymoo.report.html.farm import cards_of, farm_sections, map_of
from windopt_pymoo.report.html.front import front_block
from windopt_pymoo.report.html.page import Block, drawn, pictures, table, write_page
from windopt_pymoo.report.patterns import pattern_in_words
from windopt_pymoo.report.records import JsonObject, Leader, SearchResult
from windopt_pymoo.report.search import algorithm_in_words
from windopt_pymoo.report.wording import rounded, titled

if TYPE_CHECKING:
    import pandas as pd

_STOPS = {
    "time_limit": "stopped at its time limit",
    "generations": "stopped at its limit in generations",
    "evaluations": "stopped at its limit in evaluations",
    "stalled": "stopped because it no longer found anything better",
    "converged": "ended by itself",
    "interrupted": "was interrupted",
}

_ON_THE_FRONT = (
    "No layout on the front beats another in every objective. Choose one to see it. "
    "The other sections describe the compromise."
)
_ON_THE_OPERATORS = (
    "Assisted operators improve children by the annealer's incremental moves, and the published ones do not. "
    "A run's whole effort is the sum of its evaluations and its incremental evaluations."
)
_ON_THE_RANK_TEST = (
    "First wins is the chance that a run of the first beats one of the second. "
    "With P holm below 0.05, luck is an unlikely cause."
)
_ON_THE_SCORES = (
    "Each layout's score under all wake models: 0 for turbines in one line along the wind, and 1 for no wakes."
)


class RunInfo(NamedTuple):
    """The facts about a run: the study's name and files, the notes on the input, and the command that repeats it."""

    title: str
    files: Sequence[str]
    notes: Sequence[str]
    command: str


def evaluation_report(
    path: Path, evaluation: Evaluation, spec: ProblemSpec, summary: JsonObject, info: RunInfo, start: JsonObject | None
) -> None:
    """Write the report on one evaluated layout.

    If that layout is not the study's own, `start` is the summary of the study's layout, for comparison.
    """
    npv = f", and an NPV of {summary['npv']:,.0f}" if summary.get("npv") is not None else ""
    lead = (
        f"This layout of {summary['n_turbines']} turbines gives {summary['aep_mwh']:,.0f} MWh a year{npv}."
        + _spread(summary)
    )
    for key, name in (("aep_mwh", "AEP"), ("npv", "NPV")):
        if start and (gain := _gain(summary.get(key), start.get(key))):
            lead += f" Its {name} is {gain} that of the study's own layout."
    if violations := summary["violations"]:
        lead += f" It is not feasible: see the {len(violations)} violations below."
    sections = farm_sections(evaluation, spec, summary, map_of(evaluation, fixed=spec.fixed))
    _write(path, lead, {}, sections, evaluation, spec, summary, info)


def search_report(
    path: Path, result: SearchResult, evaluation: Evaluation, summary: JsonObject, info: RunInfo, picture: bytes
) -> None:
    """Write the report on a search. The `evaluation`, the `summary` and the map in `picture` are of its best layout."""
    problem, front = result.problem, result.front
    subject = (
        f"The compromise among the {len(front)} layouts of the front" if len(front) > 1 else "The best layout found"
    )
    lead = f"{subject} has {summary['n_turbines']} turbines. {_outcome(summary)}"
    sections = {"Front": [], "Checks": checks_section(summary["checks"])}
    sections |= farm_sections(evaluation, problem.prepared.spec, summary, picture)
    if "pattern" in summary:
        sections["Layout"].insert(0, Block("text", pattern_in_words(summary)))
    if len(result.objectives) > 1:
        first = next(i for i, (layout, _) in enumerate(front) if layout is result.layout)
        block = front_block(problem.model, problem.objective_names, front, first, result.start)
        sections["Front"] = [Block("text", _ON_THE_FRONT), block]
    convergence = drawn(lambda ax: plot_convergence(result, ax), (8, 3.4))
    sections["Search"] = [Block("text", _effort(summary)), pictures(the_convergence=convergence)]
    _write(path, lead, {}, sections, evaluation, problem.prepared.spec, summary, info)


def comparison_report(
    path: Path,
    tables: dict[str, "pd.DataFrame"],
    factors: list[str],
    methods: list[str],
    leaders: list[Leader],
    info: RunInfo,
) -> None:
    """Write the report on a comparison, from its `tables` by the names of their files.

    `methods` are the `factors` that describe the algorithm. There is a leader for each case. The report begins with
    that of the first case, and describes its best run.
    """
    best, runs = leaders[0], tables["runs"]
    has_failed = runs["error"] != ""
    summary = best.summary
    if "id" not in summary["turbines"][0]:  # an earlier release stored this run
        named = zip(ids_of(best.layout), summary["turbines"], strict=True)
        summary = summary | {"turbines": [{"id": name} | turbine for name, turbine in named]}
    goal = titled(runs["objective_name"][~has_failed].iloc[0])
    has_rivals = len(runs.groupby(methods)) > 1 or len(tables["rank_test"]) > 0
    lead = f"{best.label} has {'the best' if has_rivals else 'a'} median {goal}: {rounded(best.median)}."
    sections = {
        "Runs": [_listed(tables["summary"])],
        "Convergence": [
            pictures(
                the_convergence_in_time=drawn(partial(plot_convergence, tables["convergence_seconds"])),
                the_convergence_in_evaluations=drawn(partial(plot_convergence, tables["convergence_evaluations"])),
            )
        ],
    }
    if (runs["operators"] != "").any():
        sections["Runs"].append(Block("text", _ON_THE_OPERATORS))
    if len(leaders) > 1:
        lead = f"Each of the {len(leaders)} cases has its own ranking. In the first, {lead[0].lower()}{lead[1:]}"
        sections["Runs"].insert(0, table(["Best in its case", "Median"], [(one.label, one.median) for one in leaders]))
    lead += f" In its best run: {_outcome(summary)}"
    if len(tables["rank_test"]):
        sections["Rank test"] = [Block("text", _ON_THE_RANK_TEST), _listed(tables["rank_test"])]
    if "cross_model" in tables:
        layouts = tables["cross_model"].drop(columns=["judged_by", "aep_mwh", "efficiency", "score"]).drop_duplicates()
        sections["Across wake models"] = [Block("text", _ON_THE_SCORES), _listed(layouts)]
    if has_failed.any():
        sections["Failed runs"] = [_listed(runs.loc[has_failed, [*factors, "replicate", "error"]])]
    evaluation = Evaluation.of(best.problem.model, best.layout)
    spec = best.problem.prepared.spec
    own = farm_sections(evaluation, spec, summary, map_of(evaluation, best.problem.start, spec.fixed))
    opening = Block("text", f"From here on, the report describes the best run of {best.label}, in runs/{best.key}.")
    sections["Layout"] = [opening, *own.pop("Layout")]
    if checks := summary.get("checks"):  # a run that an earlier release stored has none
        sections["Checks"] = checks_section(checks)
    cards = {"Runs": f"{(~has_failed).sum()} of {len(runs)}"}
    _write(path, lead, cards, sections | own, evaluation, spec, summary, info)


def _listed(frame: "pd.DataFrame") -> Block:
    header = [name.replace("_", " ").capitalize() for name in frame.columns]
    return table(header, frame.astype(object).to_numpy().tolist())


def _effort(summary: JsonObject) -> str:
    """Return sentences on how much a search has evaluated, and why it ended."""
    moves = f" and {summary['incremental_evaluations']:,} moves" if summary["incremental_evaluations"] else ""
    text = (
        f"The search ({algorithm_in_words(summary)}, seed {summary['seed']}) evaluated {summary['evaluations']:,} "
        f"layouts{moves} in {summary['seconds']:,.1f} s, and {_STOPS[summary['stop_reason']]}."
    )
    if fresh := summary.get("objectives_on_fresh_draws"):
        text += f" On fresh draws of the scenarios, its objectives are: {'; '.join(map(rounded, fresh))}."
    return text


def _gain(value: float | None, before: float | None) -> str:
    """Compare a value with an earlier one, as in "1.20% above". The text is empty if they cannot be compared."""
    if value is None or not before:
        return ""
    side = "above" if value > before else "below"
    return "the same as" if value == before else f"{abs(value - before) / abs(before):.2%} {side}"


def _spread(summary: JsonObject) -> str:
    """Return a sentence on the scenarios and the chance of a loss, or nothing if there are no scenarios."""
    if "scenario_names" not in summary:
        return ""
    outcomes = zip(summary["scenario_probabilities"], summary.get("npv_by_scenario", ()), strict=False)
    chance = sum(p for p, npv in outcomes if npv < 0)
    loss = f", with a {chance:.0%} chance of a loss" if "npv_by_scenario" in summary else ""
    return f" Energy and money are expected values over {len(summary['scenario_names']):,} scenarios{loss}."


def _outcome(summary: JsonObject) -> str:
    """Return sentences that give each objective, and compare it with that of the starting layout."""
    start, parts = summary["start"], []
    for i, (name, value) in enumerate(zip(summary["objective_names"], summary["objectives"], strict=True)):
        gain = start and _gain(value, start["objectives"][i])
        against = f", {gain} the starting layout's {rounded(start['objectives'][i])}" if gain else ""
        parts.append(f"{titled(name)}: {rounded(value)}{against}.")
    if not (start and start["feasible"]):
        parts.append("The starting layout was not feasible." if start else "There was no starting layout.")
    return " ".join(parts) + _spread(summary)


def _exactness(summary: JsonObject) -> str:
    """Return a remark on whether repeating a search gives exactly the same result."""
    versions = ", ".join(f"{name} {number}" for name, number in summary["versions"].items())
    if summary["limits"]["time_limit"] is None:
        return f"With the same versions ({versions}) and kind of processor, this gives the same result."
    return f"Under a time limit, a repeat gives a similar result, and not the same. Versions: {versions}."


def _write(
    path: Path,
    lead: str,
    cards: dict[str, str],
    sections: dict[str, list[Block]],
    evaluation: Evaluation,
    spec: ProblemSpec,
    summary: JsonObject,
    info: RunInfo,
) -> None:
    """Write a report, with what all reports share added to its own `cards` and `sections`.

    That is the main results, the verdict of any checks, the assumptions, the notes, and how to repeat the run.
    """
    notes = list(dict.fromkeys(info.notes))
    exactness = [Block("text", _exactness(summary))] if "versions" in summary else []  # only a search has them
    closing = {
        "Assumptions": assumptions(model_of(evaluation), spec, info.files),
        "Notes on the input": [Block("items", notes) if notes else Block("text", "No notes were recorded.")],
        "How to repeat this": [Block("code", info.command), *exactness],
    }
    checks = summary.get("checks")
    cards = cards | cards_of(summary) | (check_cards(checks) if checks else {})
    write_page(path, info.title, lead, cards, sections | closing, verdict_of(checks) if checks else None)
