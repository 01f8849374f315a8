import pickle

import pytest
from numpy.testing import assert_allclose
from own_rules import LAYOUT, MODEL

import windopt_pymoo as wo
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.parser import expressions
from windopt_pymoo.metrics.spec import ProblemSpec

VALUES = {
    "sqrt(abs(1 - 10 ** log10(17))) + log(exp(n_turbines))": 7,
    "maximum(n_turbines, [1, 5])": [3, 5],
    "(n_turbines * [1, -2]).min() + (n_turbines * [1, -2])[-2]": -3,
    "turbine_efficiency.max()": 1,
    "turbine_sum(2)": 6,
    "turbine_sum(hypot(x, y) * (100 < x <= 800))": 1300,
    "turbine_sum(hub_height * (type == 'large'))": 90,
    "turbine_sum(abs(x - [0, 1000]))": [1100, 1900],
    "pair_sum(distance < 700)": 2,
    "pair_sum(a.diameter + b.diameter)": 640,
    "count_in(Circle(0, 0, radius=500))": 2,
    "count_in([[700, -5], [900, -5], [800, 50]])": 1,
}


@pytest.mark.parametrize("text", VALUES)
def test_text_has_the_value_of_a_hand_calculation_and_can_be_read_again(text):
    (read,) = expressions(text)
    for expression in (read, *expressions(str(read)), pickle.loads(pickle.dumps(read))):
        assert_allclose(expression.evaluate(MODEL, LAYOUT), VALUES[text])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sqrt(aep, 2)", "sqrt takes one argument"),
        ("min(turbine_aep)", r"turbine_aep\.min\(\)"),
        ("turbine_aep[0.5]", "must be one whole number"),
        ("aep * [1, npv]", "'npv' is not allowed.* must be a number"),
        ("turbine_sum(hub_hight)", "has no 'hub_hight'.*hub_height"),
        ("turbine_sum(distance)", "has no 'distance'"),
        ("turbine_sum(x.__class__)", "has no 'x.__class__'"),
        ("turbine_sum(open('f'))", "is not allowed in a formula"),
        ("turbine_sum(x * [1, 2] + [1, 2, 3])", "differ in length"),
        ("count_in(north)", "no 'north' among its areas"),
    ],
)
def test_wrong_text_is_refused(text, message):
    with pytest.raises(wo.InputError, match=message):
        expressions(text)


STUDY = """
site: {boundary: {circle: {x: 0, y: 0, radius: 1000}}}
wind: {file: wind.csv}
turbines: [{name: T, diameter: 100, hub_height: 90, curve: curve.csv}]
areas:
  north: {polygons: [[[-900, 100], [900, 100], [0, 900]]]}
capex_items: {survey: 500 * count_in(north)}
problem:
  n_turbines: 3
  maximize: {yield: aep}
  subject_to:
    North parcel: count_in(north) <= 1
"""


def test_a_study_names_its_areas_and_its_constraints(tmp_path):
    (tmp_path / "wind.csv").write_text("direction,speed,probability\n270,10,1\n")
    (tmp_path / "curve.csv").write_text("speed,power_kw,ct\n3,0,0.8\n12,3000,0.8\n25,3000,0.1\n")
    (tmp_path / "study.yaml").write_text(STUDY)
    problem = wo.Study.from_yaml(tmp_path / "study.yaml").problem
    layout = wo.Layout([0, 0, 0], [-200, 200, 600])
    assert problem.objective_names == ["yield"]
    assert wo.capex.evaluate(problem.model, layout) == 1000
    assert problem.violations(layout) == [
        "North parcel (count_in(north) <= 1) does not hold: 2 against 1, a slack of -1"
    ]


def test_a_study_that_is_only_evaluated_refuses_vectors_that_do_not_fit():
    spec = ProblemSpec.declare(MODEL, subject_to="n_turbines * [1, 2, 3] <= [39, 40]")
    with pytest.raises(wo.InputError, match="different numbers of elements: 3 and 2"):
        spec.violations(Evaluation.of(MODEL, LAYOUT))
