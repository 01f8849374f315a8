"""`replace`, `pprint`, and how problems and their inputs show themselves."""

import io
from dataclasses import replace

import numpy as np
import pytest
from own_rules import LAYOUT, MODEL, place

import windopt_pymoo as wo

LIMITS = {"<b>grid</b>": wo.capacity_mw <= 10, "place": place <= 3000}


def problem(kind=wo.LayoutProblem):
    return kind(MODEL, n_turbines=(2, 4), min_spacing=300, cell_size=10, subject_to=LIMITS, start=LAYOUT)


def test_replace_changes_only_what_it_is_given():
    first = problem()
    second = first.replace(min_spacing=600)
    assert second.violations(LAYOUT) == ["turbines 1 and 3 are 500 m apart: min_spacing is 600 m"]
    assert first.violations(LAYOUT) == []
    assert (second.start, second.model, second.n_ieq_constr) == (LAYOUT, MODEL, 7)
    assert first.replace(subject_to=None).n_ieq_constr == 4


def test_replace_takes_a_model_and_a_start():
    other = replace(MODEL, wind=wo.WindTable(270, 5, 1))
    second = problem().replace(model=other, start=None)
    genes = second.encode(wo.Layout([5, 5], [5, 905], ["small", "small"]))
    assert second.start is None
    assert second.evaluate(genes)[0] == pytest.approx([-2 * 500 * 8.76])


def test_replace_keeps_a_subclass_with_its_attributes_and_columns():
    class Own(wo.LayoutProblem):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.owner = "us"
            self.n_ieq_constr += 1

    second = problem(Own).replace(subject_to=wo.aep >= 1)
    assert (type(second), second.owner, second.n_ieq_constr) == (Own, "us", 6)


@pytest.mark.parametrize(("wrong", "meant"), [("min_spaceing", "min_spacing"), ("modle", "model"), ("strat", "start")])
def test_replace_suggests_a_name(wrong, meant):
    with pytest.raises(wo.InputError, match=f"no argument '{wrong}'. Did you mean '{meant}'"):
        problem().replace(**{wrong: 1})


def test_an_assignment_points_to_replace():
    with pytest.raises(wo.InputError, match=r"problem.replace\(min_spacing=...\)"):
        problem().min_spacing = 5


def test_pprint_gives_names_and_sizes(capsys):
    task, stream = problem(), io.StringIO()
    task.pprint()
    task.pprint(stream)
    assert capsys.readouterr().out == stream.getvalue()
    lines = {" ".join(line.split()) for line in stream.getvalue().splitlines()}
    assert lines >= {
        "LayoutProblem: 12 genes, 1 objective, 7 columns of G",
        "turbine <Turbine: large, 4,000 kW, diameter 120 m, hub 90 m>",
        "count 2 to 4 turbines",
        "position the centres of cells of 10 m",
        "type small and large",
        "aep maximize aep",
        "the spacing 1 at least 300 m between turbines",
        "<b>grid</b> 1 capacity_mw <= 10",
        "place 2 place <= 3000",
    }


def test_fixed_turbines_are_kept_replaced_and_shown(capsys):
    task = problem().replace(fixed=wo.Layout([0], [0], ["small"])).replace(min_spacing=350)
    task.pprint()
    assert "fixed     <Layout: 1 turbine of small" in capsys.readouterr().out
    assert "2 to 4 turbines, 1 of them fixed" in repr(task)
    assert (task.n_var, task.replace(fixed=None).n_var) == (9, 12)


def test_the_html_of_a_problem_is_escaped():
    html = problem()._repr_html_()
    assert "&lt;b&gt;grid&lt;/b&gt;" in html
    assert "<b>" not in html


def test_a_problem_prints_as_one_line():
    task = problem()
    assert str(task) == repr(task) == "<LayoutProblem: 2 to 4 turbines, maximize aep, 2 constraints>"


@pytest.mark.parametrize(
    ("subject", "text"),
    [
        (LAYOUT, "<Layout: 3 turbines of small and large, x 0 to 800 m, y 0 to 400 m>"),
        (wo.Layout(np.arange(900), np.zeros(900)), "<Layout: 900 turbines, x 0 to 899 m, y 0 to 0 m>"),
        (MODEL, "<FarmModel: small and large, WindTable, Jensen wakes>"),
        (MODEL.site, "<Site: 1 km2, 0 exclusions>"),
        (MODEL.site.boundary, "<Polygons: 1 part, 1 km2, setback 0 m>"),
        (wo.Site(), "<Site: no boundary, 0 exclusions>"),
        (wo.Line([[0, 0], [30, 40]], setback=5), "<Line: 50 m long, setback 5 m>"),
        (wo.Map([0, 1, 2], [0, 1], [[1, 2, 3], [4, 5, np.nan]]), "<Map: 3 by 2 points, values 1 to 5>"),
        (wo.WindTable([0, 90], [4, 8], [0.25, 0.75]), "<WindTable: 2 flow cases, mean 7.00 m/s>"),
        (wo.WeibullWind([0, 180], [0.5, 0.5], [6, 8], 1), "<WeibullWind: 2 sectors, mean 7.00 m/s>"),
        (wo.WindSeries(speed=[4, 6], direction=[0, 9]), "<WindSeries: 2 rows, mean 5.00 m/s>"),
        (wo.DecisionTable({"a": [1, 2, 3]}), "<DecisionTable: result, 1 design, 3 scenarios>"),
        (wo.Annealer(chains=3), "Annealer(chains=3)"),
    ],
    ids=lambda each: "" if isinstance(each, str) else type(each).__name__,
)
def test_a_repr_is_one_useful_line(subject, text):
    assert repr(subject) == text
