import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from own_rules import LAYOUT, MODEL, place

import windopt_pymoo as wo

CASES = {
    "sum": (place.sum(), 1500),
    "mean": (place.mean(), 750),
    "max": (np.max(place), 1100),
    "min": (place.min(), 400),
    "index": (place[-1], 400),
    "weights": (np.array([2, -1]) * place, [2200, -400]),
    "product": ([2, -1] @ place, 1800),
    "abs": (abs(500 - place), [600, 100]),
    "sqrt": (np.sqrt(place)[1], 20),
    "exp": (wo.exp(wo.n_turbines), math.e**3),
    "log": (wo.log(place / 400), [math.log(2.75), 0]),
    "log10": (np.log10(place[1] / 4), 2),
    "maximum": (np.maximum(place, 500), [1100, 500]),
    "minimum": (wo.minimum([900, 500], place), [900, 400]),
    "named": ((place / wo.n_turbines).named("centre"), [1100 / 3, 400 / 3]),
}


@pytest.mark.parametrize("case", CASES)
def test_an_expression_has_the_value_of_a_hand_calculation(case):
    expression, expected = CASES[case]
    assert_allclose(expression.evaluate(MODEL, LAYOUT), expected, atol=1e-12)


def test_each_turbine_has_its_own_energy_and_efficiency():
    # The wind is from the west. Only the second turbine stands in a wake, 8 diameters behind the first.
    speed_ratio = 1 - (1 - math.sqrt(1 - 0.75)) / (1 + 2 * 0.05 * 8) ** 2
    efficiency = [1, speed_ratio, 1]  # the power curve is a straight line through zero
    assert_allclose(wo.turbine_efficiency.evaluate(MODEL, LAYOUT), efficiency, rtol=1e-5)
    assert_allclose(wo.turbine_aep.evaluate(MODEL, LAYOUT), np.multiply(efficiency, [8760, 8760, 2 * 8760]), rtol=1e-5)


def problem(**arguments):
    return wo.LayoutProblem(MODEL, n_turbines=(2, 4), min_spacing=200, positions=np.c_[LAYOUT.x, LAYOUT.y], **arguments)


def test_a_vector_constraint_has_a_column_for_each_element():
    limited = problem(subject_to={"place": place <= [1000, 800], "wakes": wo.turbine_efficiency >= 0.5})
    two = wo.Layout([0, 300], [0, 400], "small")
    G = limited.evaluate(limited.encode(two), return_values_of=["G"])
    # Three positions hold at most three turbines, and the absent one meets its limit.
    assert_allclose(G[4:], [-0.7, -0.5, -1, -1, -1], atol=1e-6)


def test_a_violation_gives_the_name_the_value_and_the_slack():
    limited = problem(subject_to={"place": place <= [1000, 800], "wakes": wo.turbine_efficiency >= 0.9})
    first, second = limited.violations(LAYOUT)
    assert first == "place[0] (place <= [1000, 800]) does not hold: 1100 against 1000, a slack of -100"
    assert second.startswith("wakes[T02] (turbine_efficiency >= 0.9) does not hold: 0.8456")


def test_a_dict_names_objectives():
    assert problem(maximize={"yield": wo.aep / 1000}, minimize=place[0]).objective_names == ["yield", "place[0]"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maximize": place}, "place is a vector, where a single number is needed"),
        ({"subject_to": place <= [1, 2, 3]}, "different numbers of elements: 2 and 3"),
        ({"subject_to": place <= wo.turbine_aep}, "2 and one for each turbine"),
        ({"subject_to": place[2] <= 1}, r"there is no place\[2\]: place has 2 elements"),
        ({"maximize": wo.aep.sum()}, "needs a vector, but aep is a single number"),
        ({"subject_to": {"": wo.aep >= 1}}, "a name must be text"),
    ],
)
def test_a_problem_refuses_sizes_that_do_not_fit(arguments, message):
    with pytest.raises(wo.InputError, match=message):
        problem(**arguments)


def test_a_numpy_function_that_expressions_lack_is_refused():
    with pytest.raises(wo.InputError, match=r"np\.sin cannot take the expression aep"):
        np.sin(wo.aep)
