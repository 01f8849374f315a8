import pickle

import numpy as np
import pytest
import shapely
from own_rules import LAYOUT, MODEL, linear_turbine, place
from scipy.interpolate import RegularGridInterpolator

import windopt_pymoo as wo


@wo.pair_sum
def distances(a, b):
    return np.hypot(a.x - b.x, a.y - b.y)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda t: t.hub_height + t.diameter / 2, 140 + 140 + 150),
        (lambda t: t.rated_power_kw, 8000),
        (lambda t: np.array([5, 7])[t.type], 17),
        (lambda t: t.type == "large", 1),
        (lambda t: t.type != "large", 2),
        (lambda t: [9 if each == "small" else [0, 4][each] for each in t.type], 22),
        (lambda t: [each != "small" for each in t.type.tolist()], 1),
        (lambda t: np.isin(t.type, ["small"]), 2),
        (lambda t: [len(name) for name in t.type_name], 15),
        (lambda t: shapely.distance(shapely.points(t.x, t.y), shapely.Point(0, 0)), 1300),
        (lambda t: 2.5, 7.5),
    ],
)
def test_a_turbine_sum_adds_up_its_function(function, expected):
    assert wo.turbine_sum(function).evaluate(MODEL, LAYOUT) == expected


def test_a_pair_sum_counts_each_pair_once():
    assert distances.evaluate(MODEL, LAYOUT) == pytest.approx(800 + 500 + 410_000**0.5)
    assert distances.evaluate(MODEL, wo.Layout([5], [5], "small")) == 0
    offsets = wo.pair_sum(lambda a, b: np.stack([abs(a.x - b.x), abs(a.y - b.y)], axis=-1))
    assert offsets.evaluate(MODEL, LAYOUT).tolist() == [1600, 800]


@pytest.mark.parametrize(
    ("area", "expected"),
    [
        (wo.Circle(0, 0, radius=500), 2),  # the third turbine is on the edge
        (wo.Circle(0, 0, radius=499), 1),
        ([[100, -10], [900, -10], [900, 500], [100, 500]], 2),
        (shapely.box(700, -50, 900, 50), 1),
        ([wo.Circle(0, 0, 10), wo.Circle(5, 0, 10), wo.Circle(800, 0, 1)], 2),
        (wo.Line([[0, -20], [1000, -20]], setback=30), 2),
    ],
)
def test_count_in_counts_the_turbines_in_an_area(area, expected):
    assert wo.count_in(area).evaluate(MODEL, LAYOUT) == expected


def test_a_scenario_that_replaces_a_turbine_type_changes_the_sum():
    scenarios = [wo.Scenario("as planned"), wo.Scenario("uprated", turbines=[linear_turbine("small", 150)])]
    model = wo.FarmModel(wind=MODEL.wind, turbines=MODEL.turbines[:1], scenarios=scenarios)
    sizes = wo.turbine_sum(lambda t: np.stack([t.rated_power_kw, t.diameter], axis=-1), better="higher")
    layout = wo.Layout([0, 0], [0, 500])
    assert sizes.by_scenario(model, layout).tolist() == [[4000, 200], [6000, 200]]
    assert wo.maximax(sizes).evaluate(model, layout).tolist() == [6000, 200]


def test_a_decorated_function_can_be_sent_to_a_worker():
    sent = pickle.loads(pickle.dumps(place[0] + distances + wo.count_in(wo.Circle(0, 0, 1))))
    assert sent.evaluate(MODEL, LAYOUT) == pytest.approx(1100 + 1300 + 410_000**0.5 + 1)


def shifted(t):
    t.x[:] -= 500
    return t.x


def shifted_in_place(t):
    t.x -= 500
    return t.x


FAULTS = {
    "raised ZeroDivisionError: division by zero": lambda t: 1 / 0,
    r"returned NaN for a turbine at \(": lambda t: np.sqrt(t.x - 2000),
    r"returned the shape \(2, 3\) for arrays of the shape \(3,\)": lambda t: np.stack([t.x, t.y]),
    r"returned the shape \(3, 1, 1\)": lambda t: t.x[:, None, None],
    r"returned the shape \(1, 1\)|another value": lambda t: t.x[:, None] - t.x,
    "must return an array of numbers, not None": lambda t: None,
    "changed its input x": shifted,
    "changed its input x|raised FrozenInstanceError": shifted_in_place,
    "gives another value if other turbines are passed along": lambda t: t.x.sum() + len(t.x),
    "raised InputError: there is no turbine type 'lage'": lambda t: t.type == "lage",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_function_is_named(message):
    faulty = wo.turbine_sum(FAULTS[message], name="my rule")
    with pytest.raises(wo.InputError, match=f"the turbine_sum 'my rule' ({message})"):
        wo.LayoutProblem(MODEL, n_turbines=3, subject_to=faulty <= 1)
    with pytest.raises(wo.InputError, match=f"the pair_sum 'my rule' ({message})"):
        wo.pair_sum(lambda a, b: FAULTS[message](a), name="my rule").evaluate(MODEL, LAYOUT)


def test_a_pair_sum_that_depends_on_the_order_is_refused():
    with pytest.raises(wo.InputError, match="'eastward' gives another value if its two turbines change places"):
        wo.pair_sum(lambda a, b: a.x - b.x, name="eastward").evaluate(MODEL, LAYOUT)


def test_a_function_may_fail_outside_the_site():
    ground = RegularGridInterpolator(([0, 1000], [0, 1000]), [[0, 0], [10, 10]])  # it raises outside its grid
    height = wo.turbine_sum(lambda t: ground((t.x, t.y)))
    assert height.evaluate(MODEL, LAYOUT) == pytest.approx(11)
    assert np.isnan(height.evaluate(MODEL, wo.Layout([0, 1500], [0, 0], "small")))


def test_a_faulty_metric_is_named():
    with pytest.raises(ZeroDivisionError, match="raised in the metric 'broken'"):
        wo.metric(lambda farm: 1 / 0, name="broken").evaluate(MODEL, LAYOUT)
    with pytest.raises(wo.InputError, match="the metric 'sorting' tried to change its input"):
        wo.metric(lambda farm: farm.layout.x.sort(), name="sorting").evaluate(MODEL, LAYOUT)
