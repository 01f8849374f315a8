"""The value, limit and slack of each constraint: in a result, its files, the summary and the report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import collector, costed
from own_rules import LAYOUT, MODEL, place

import windopt_pymoo as wo
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.report.html.constraints import constraints_section
from windopt_pymoo.report.html.page import write_page
from windopt_pymoo.report.summary import as_text, summarize

HOSTILE = "<img src=x>"


def summary_of(subject_to):
    """LAYOUT has 8 MW, and its x and y add up to 1,100 and 400 m."""
    return summarize(Evaluation.of(MODEL, LAYOUT), ProblemSpec.declare(MODEL, subject_to=subject_to))


@pytest.fixture(scope="module")
def result():
    """The positions permit one layout, whose x and y add up to 900 and 600 m."""
    limits = {HOSTILE: wo.n_turbines >= 2, "place": place <= [1000, 600]}
    problem = wo.LayoutProblem(MODEL, n_turbines=2, positions=[[100, 100], [800, 500]], subject_to=limits)
    return wo.solve(problem, generations=2, seed=1)


def test_a_result_has_a_row_for_each_element(result):
    assert result.constraints.to_dict("list") == {
        "name": [HOSTILE, "place[0]", "place[1]"],
        "value": [2, 900, 600],
        "relation": [">=", "<=", "<="],
        "limit": [2, 1000, 600],
        "slack": [0, 100, 0],
    }


@pytest.mark.usefixtures("no_report")
def test_a_saved_result_has_the_same_table_and_shows_itself_alike(result, tmp_path):
    result.save(tmp_path)
    saved = wo.load_result(tmp_path)
    pd.testing.assert_frame_equal(saved.constraints, result.constraints)
    for each in (result, saved):
        assert repr(each).startswith(f"<{type(each).__name__}: aep = 35,040, 2 turbines, anneal, seed 1, ")
        assert "&lt;img src=x&gt;" in each._repr_html_()
        assert "<img" not in each._repr_html_()
        assert "binding in 1 of 2 elements" in each._repr_html_()


def test_a_result_of_an_earlier_release_has_no_table_but_shows_itself():
    saved = wo.load_result(Path(__file__).parents[1] / "data" / "format_1" / "front")
    assert saved.constraints is None
    assert "a front of 4 layouts" in repr(saved)
    assert "The compromise on a front of 4 layouts" in saved._repr_html_()


def test_the_table_of_a_front_is_that_of_the_final_design_of_the_compromise():
    model = costed(cables=collector())
    goals = {"maximize": wo.aep, "minimize": wo.n_turbines}
    problem = wo.LayoutProblem(model, n_turbines=(2, 5), cell_size=100, subject_to=wo.cable_length <= 1e5, **goals)
    found = wo.solve(problem, generations=2, seed=1, seed_front=False)
    assert len(found.front) > 1
    assert found.constraints["value"].tolist() == [wo.cable_length.evaluate(model, found.layout)]


def test_a_number_that_is_not_finite_is_null():
    summary = summary_of({"ratio": wo.n_turbines / (wo.n_turbines - 3) <= 1})
    assert json.loads(json.dumps(summary["constraints"], allow_nan=False)) == [
        {
            "name": "ratio",
            "value": None,
            "relation": "<=",
            "limit": 1,
            "slack": None,
            "met": False,
            "constraint": "ratio",
        }
    ]
    assert "ratio: undefined for <= 1, slack undefined; broken" in as_text(summary)


def test_the_text_has_one_line_for_each_constraint():
    limits = {"grid": wo.capacity_mw <= 8.03, "bank": wo.capacity_mw - 7 >= 0, "place": place <= [2000, 300]}
    assert [line for line in as_text(summary_of(limits)).splitlines() if "; " in line] == [
        "Constraints grid: 8 for <= 8.03, slack 0.03; binding",
        "            bank: 1 for >= 0, slack 1; met",
        "            place[1]: 400 for <= 300, slack -100; broken in 1 of 2 elements",
    ]
    assert "Constraints" not in as_text(summary_of(None))


def test_the_report_folds_a_long_vector_and_escapes_names(tmp_path):
    limits = {HOSTILE: wo.n_turbines <= np.arange(502, 2, -1), "grid": wo.capacity_mw <= 20}
    blocks = constraints_section(summary_of(limits)["constraints"])
    write_page(tmp_path / "page.html", "", "", {}, {"Constraints": blocks})
    shown, folded = (tmp_path / "page.html").read_text().split("<details>")
    assert "<img" not in shown + folded
    assert "Binding: &lt;img src=x&gt;." in shown
    assert shown.count("<tr>") == 3
    assert "binding in 1 of 500 elements" in shown
    assert folded.index("[499]") < folded.index("[498]")
    assert "200 more rows" in folded
