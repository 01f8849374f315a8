"""How a result shows itself at a prompt and in a notebook."""

from windopt_pymoo.core.display import Section, as_html, brief, counted, first_few
from windopt_pymoo.report.constraints import overview
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.report.search import algorithm_in_words
from windopt_pymoo.report.wording import loss_rows, significant


def result_line(result: object, summary: JsonObject, points: int) -> str:
    """Return the `repr` of a result whose front has so many `points`."""
    values = zip(summary["objective_names"], summary["objectives"], strict=True)
    objectives = first_few(f"{name} = {_number(value)}" for name, value in values)
    front = len(summary["objectives"]) > 1 and f"a front of {counted(points, 'layout')}"
    return brief(result, objectives, counted(summary["n_turbines"], "turbine"), front, _search(summary))


def result_html(result: object, summary: JsonObject, points: int) -> str:
    """Return tables of a result's objectives, its layout and its constraints."""
    goals = zip(summary["objective_names"], summary["objective_senses"], summary["objectives"], strict=True)
    objectives = [(name, sense, _number(value)) for name, sense, value in goals]
    farm = [
        ("Turbines", f"{summary['n_turbines']}, {summary['capacity_mw']:,.6g} MW"),
        ("AEP", f"{summary['aep_mwh']:,.1f} MWh"),
        *loss_rows(summary),
    ]
    which = f"The compromise on a front of {counted(points, 'layout')}" if len(objectives) > 1 else "The best layout"
    sections = [
        Section("Objectives", ("Name", "Sense", "Value"), objectives),
        Section(which, (), farm),
        overview(summary.get("constraints", ())),
    ]
    return as_html(f"{type(result).__name__}: {_search(summary)}", sections)


def _search(summary: JsonObject) -> str:
    algorithm = algorithm_in_words(summary)
    return f"{algorithm}, seed {summary['seed']}, {summary['seconds']:.1f} s, stopped: {summary['stop_reason']}"


def _number(value: float | None) -> str:
    return "undefined" if value is None else significant(value, 7)
