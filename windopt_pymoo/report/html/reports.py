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
from windopt_pymoo.report.html.page import Block, Page, drawn, pictures, table
from windopt_pymoo.report.json_object import JsonObject
from windopt_pymoo.report.wording import rounded, titled

if TYPE_CHECKING:
    import pandas as pd

    from windopt_pymoo.runner.result import Result
    from windopt_pymoo.studies.comparison import Comparison

_STOPS = {
    "time_limit": "stopped at its time limit",
    "generations": "stopped at its limit in generations",
    "converged": "ended by itself",
    "interrupted": "was interrupted",
}


class RunInfo(NamedTuple):
    """The facts about a run: the study's name and files, the notes on the input, and the command that repeats it."""

    title: str
    files: Sequence[str]
    notes: Sequence[str]
    command: str


def evaluation_report(
    path: Path,
    evaluation: Evaluation,
    spec: ProblemSpec,
    summary: JsonObject,
    account: RunInfo,
    start: JsonObject | None,
) -> None:
    """Write the report on one evaluated layout.

    If that layout is not the study's own, `start` is the summary of the study's layout, for comparison.
    """
    lead = f"This layout of {summary['n_turbines']} turbines gives {summary['aep_mwh']:,.0f} MWh a year"
    lead += f", and an NPV of {summary['npv']:,.0f}." if summary.get("npv") is not None else "."
    lead += _spread(summary)
    for name in ("aep_mwh", "npv") if start else ():
        if start and (gain := _gain(summary.get(name), start.get(name))):
            lead += f" Its {'AEP' if name == 'aep_mwh' else 'NPV'} is {gain} that of the study's own layout."
    lead += f" It is not feasible: see the {len(summary['violations'])} violations below." * bool(summary["violations"])
    sections = farm_sections(evaluation, summary, map_of(evaluation)) | _closing(evaluation, spec, account, [])
    Page(account.title, lead, cards_of(summary), sections).write(path)


def search_report(path: Path, result: "Result", summary: JsonObject, account: RunInfo, picture: bytes) -> None:
    """Write the report on a search. `picture` is the map of the result, from `map_of`."""
    problem, several = result.problem, len(result.objectives) > 1
    lead = f"The compromise among the {len(result.front)} layouts of the front"
    lead = lead if len(result.front) > 1 else "The best layout found"
    lead += f" has {summary['n_turbines']} turbines. " + _outcome(summary)
    sections = {"Checks": checks_section(summary["checks"])} | farm_sections(result._evaluation, summary, picture)
    if several:
        first = next(i for i, design in enumerate(result.front) if design.layout is result.layout)
        text = "No layout on the front beats another in every objective. Choose one to see it."
        text += " The other sections describe the compromise."
        sections = {
            "Front": [
                Block("text", text),
                front_block(problem.model, problem.objective_names, result.front, first, result.start),
            ]
        } | sections
    effort = f"{result.evaluations:,} layouts" + f" and {result.incremental_evaluations:,} moves" * bool(
        result.incremental_evaluations
    )
    text = f"The search ({result.algorithm}, seed {result.seed}) evaluated {effort} in {result.seconds:,.1f} s,"
    text += f" and {_STOPS[result.stop_reason]}."
    if fresh := summary.get("objectives_on_fresh_draws"):
        text += f" On fresh draws of the scenarios, its objectives are: {'; '.join(map(rounded, fresh))}."
    sections["Search"] = [
        Block("text", text),
        pictures(the_convergence=drawn(lambda ax: plot_convergence(result, ax), (8, 3.4))),
    ]
    closing = _closing(result._evaluation, problem.prepared.spec, account, _exactness(summary))
    cards = cards_of(summary) | check_cards(summary["checks"])
    Page(account.title, lead, cards, sections | closing, verdict_of(summary["checks"])).write(path)


def comparison_report(path: Path, found: "Comparison", account: RunInfo) -> None:
    """Write the report on a comparison.

    It begins with the best combination of the first case, and describes the best run of that combination.
    """
    leaders, runs = found._leaders(), found.table
    (label, median, best), done = leaders[0], int((runs["error"] == "").sum())
    assert best.result is not None
    summary, evaluation = best.result.summary, Evaluation.of(best.problem.model, best.result.layout)
    if "id" not in summary["turbines"][0]:  # an earlier release stored this run
        named = zip(ids_of(best.result.layout), summary["turbines"], strict=True)
        summary = summary | {"turbines": [{"id": name} | turbine for name, turbine in named]}
    goal = titled(runs["objective_name"][runs["error"] == ""].iloc[0])
    has_rivals = len(runs.groupby(found._methods)) > 1
    lead = f"{label} has {'the best' if has_rivals else 'a'} median {goal}: {rounded(median)}."
    if len(leaders) > 1:
        lead = f"Each of the {len(leaders)} cases has its own ranking. In the first, {lead[0].lower()}{lead[1:]}"
    lead += f" In its best run: {_outcome(summary)}"

    def listed(frame: "pd.DataFrame") -> Block:
        return table(
            [name.replace("_", " ").capitalize() for name in frame.columns], frame.astype(object).to_numpy().tolist()
        )

    curves = {by: drawn(partial(plot_convergence, found.convergence(by))) for by in ("seconds", "evaluations")}
    winners = table(["Best in its case", "Median"], [(label, median) for label, median, _ in leaders])
    sections = {
        "Runs": [*[winners] * (len(leaders) > 1), listed(found.summary())],
        "Convergence": [
            pictures(the_convergence_in_time=curves["seconds"], the_convergence_in_evaluations=curves["evaluations"])
        ],
    }
    if len(tests := found.rank_test()):
        text = "First wins is the chance that a run of the first beats one of the second."
        text += " With P holm below 0.05, luck is an unlikely cause."
        sections["Rank test"] = [Block("text", text), listed(tests)]
    if "wake" in found._factors:
        layouts = found._crossed.drop(columns=["judged_by", "aep_mwh", "efficiency", "score"]).drop_duplicates()
        text = (
            "Each layout's score under all wake models: 0 for turbines in one line along the wind, and 1 for no wakes."
        )
        sections["Across wake models"] = [Block("text", text), listed(layouts)]
    if done < len(runs):
        sections["Failed runs"] = [listed(runs.loc[runs["error"] != "", [*found._factors, "replicate", "error"]])]
    own = farm_sections(evaluation, summary, map_of(evaluation, best.problem.start))
    own["Layout"].insert(
        0, Block("text", f"From here on, the report describes the best run of {label}, in runs/{best.key}.")
    )
    checks = summary.get("checks")  # a run that an earlier release stored has none
    own = {"Layout": own["Layout"], "Checks": checks_section(checks) if checks else []} | own
    notes = [*account.notes, *(each for result in found.results if result for each in result.notes)]
    closing = _closing(evaluation, best.problem.prepared.spec, account._replace(notes=notes), _exactness(summary))
    cards = {"Runs": f"{done} of {len(runs)}"} | cards_of(summary) | (check_cards(checks) if checks else {})
    Page(account.title, lead, cards, sections | own | closing, verdict_of(checks) if checks else None).write(path)


def _gain(value: float | None, before: float | None) -> str:
    """Compare a value with an earlier one, as in "1.20% above". The text is empty if they cannot be compared."""
    if value is None or not before:
        return ""
    return (
        "the same as"
        if value == before
        else f"{abs(value - before) / abs(before):.2%} {'above' if value > before else 'below'}"
    )


def _spread(summary: JsonObject) -> str:
    """Return a sentence on the scenarios and the chance of a loss, or nothing if there are no scenarios."""
    if "scenario_names" not in summary:
        return ""
    outcomes = zip(summary["scenario_probabilities"], summary.get("npv_by_scenario", ()), strict=False)
    loss = f", with a {sum(p for p, npv in outcomes if npv < 0):.0%} chance of a loss" * ("npv_by_scenario" in summary)
    return f" Energy and money are expected values over {len(summary['scenario_names']):,} scenarios{loss}."


def _outcome(summary: JsonObject) -> str:
    """Return sentences that give each objective, and compare it with that of the starting layout."""
    start, parts = summary["start"], []
    for i, (name, value) in enumerate(zip(summary["objective_names"], summary["objectives"], strict=True)):
        gain = start and _gain(value, start["objectives"][i])
        against = f", {gain} the starting layout's {rounded(start['objectives'][i])}" if gain else ""
        parts.append(f"{titled(name)}: {rounded(value)}{against}.")
    ending = (
        " There was no starting layout."
        if not start
        else " The starting layout was not feasible." * (not start["feasible"])
    )
    return " ".join(parts) + ending + _spread(summary)


def _exactness(summary: JsonObject) -> list[Block]:
    """Return a remark on whether repeating the run gives exactly the same result."""
    versions = ", ".join(f"{name} {number}" for name, number in summary["versions"].items())
    if summary["limits"]["time_limit"] is None:
        return [
            Block("text", f"With the same versions ({versions}) and kind of processor, this gives the same result.")
        ]
    return [
        Block("text", f"Under a time limit, a repeat gives a similar result, and not the same. Versions: {versions}.")
    ]


def _closing(
    evaluation: Evaluation, spec: ProblemSpec, account: RunInfo, remarks: list[Block]
) -> dict[str, list[Block]]:
    """Return the last sections of every report: the assumptions, the notes, and how to repeat the run."""
    notes = list(dict.fromkeys(account.notes))
    return {
        "Assumptions": assumptions(model_of(evaluation), spec, account.files),
        "Notes on the input": [Block("items", notes) if notes else Block("text", "No notes were recorded.")],
        "How to repeat this": [Block("code", account.command), *remarks],
    }
