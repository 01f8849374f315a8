"""Scenarios and criteria, against hand values, separate models and enumeration."""

import pickle
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from helpers import collector, costed, model, plain_turbine, real_turbine, rose, steady, terms
from scipy import stats

import windopt_pymoo as wo
from windopt_pymoo.metrics.parser import expressions
from windopt_pymoo.problems.variants import remade

ONE, ROW = wo.Layout([0], [0]), wo.Layout([0, 500, 1000], [0, 30, 0])
CHANCES = [0.1, 0.2, 0.3, 0.4]


def lottery(prizes, chances=CHANCES):
    """A model in which the NPV of `ONE` is each of the prizes: 7,008 MWh for a year at 1, less the opex."""
    futures = [
        wo.Scenario(f"s{i}", p, economics={"fixed_opex": 7008 - prize})
        for i, (prize, p) in enumerate(zip(prizes, chances, strict=True))
    ]
    return replace(model(), economics=wo.Economics(lifetime=1, discount_rate=0, price_per_mwh=1), scenarios=futures)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("npv", 19),
        ("expected(npv)", 19),
        ("laplace(npv)", 20),
        ("maximin(npv)", -20),
        ("maximax(npv)", 50),
        ("hurwicz(npv, 0.3)", 1),
        ("savage(npv, best=[40, 5, 70, 10])", 25),
        ("certainty_equivalent(npv, 30)", -30 * np.log(np.dot(CHANCES, np.exp(-np.array([40, -20, 50, 10]) / 30)))),
        ("certainty_equivalent(npv, rho=-30)", 30 * np.log(np.dot(CHANCES, np.exp(np.array([40, -20, 50, 10]) / 30)))),
        ("certainty_equivalent(npv, 1e-4)", -20),
        ("certainty_equivalent(npv, 1e18)", 19),
        ("cvar(npv, 0.1)", -20),
        ("cvar(npv, 0.5)", (-4 + 3) / 0.5),
        ("cvar(npv, 1)", 19),
        ("cvar(-npv, 0.5)", 2),
        ("quantile(npv, 0.2)", -20),
        ("quantile(npv, 0.21)", 10),
        ("quantile(npv, 1)", 50),
        ("p50(npv)", 10),
        ("p90(npv)", -20),
        ("std(npv)", np.sqrt(np.dot(CHANCES, (np.array([40, -20, 50, 10]) - 19) ** 2))),
        ("probability_of_loss(npv)", 0.2),
        ("probability_of_loss(npv, 45)", 0.7),
        ("maximin(lcoe) * 7008", 7028),
        ("p90(7008 * lcoe)", 7028),
        ("probability_of_loss(lcoe, 1)", 0.2),
        ("maximin(1000 / lcoe)", 1000 * 7008 / 7028),
    ],
)
def test_each_criterion_by_hand(text, value):
    (expression,) = expressions(text)
    assert expression.evaluate(lottery([40, -20, 50, 10]), ONE) == pytest.approx(value, abs=2e-3)
    assert str(pickle.loads(pickle.dumps(expression))) == str(expression)


def test_p90_is_met_nine_times_in_ten():
    farm = lottery(range(10, 110, 10), [0.1] * 10)
    assert [each(wo.npv).evaluate(farm, ONE) for each in (wo.p90, wo.p50)] == pytest.approx([20, 60])
    assert wo.quantile(wo.npv, 0.3).evaluate(farm, ONE) == pytest.approx(
        np.quantile(range(10, 110, 10), 0.3, method="inverted_cdf")
    )


def sectors(scale=8, probability=(0.1, 0.2, 0.2, 0.5)):
    return wo.WeibullWind([0, 90, 180, 270], probability, scale, 2, direction_step=10)


def test_every_override_gives_what_a_model_of_its_own_gives():
    base = costed(wind=sectors(), turbines=[real_turbine(cost=3e6)], cables=collector())
    worn, dear = real_turbine(cost=3e6, size=0.9), real_turbine(cost=4e6)
    cases = [
        ({}, {}),
        ({"wind": sectors(probability=[0.5, 0, 0.2, 0.3])}, {"wind": sectors(probability=[0.5, 0, 0.2, 0.3])}),
        ({"wind": rose()}, {"wind": rose()}),
        ({"speed_factor": 0.9}, {"wind": sectors(7.2)}),
        ({"sector_factors": [5, 0, 0, 1]}, {"wind": sectors(probability=[0.5, 0, 0, 0.5])}),
        ({"wake": wo.Bastankhah()}, {"wake": wo.Bastankhah()}),
        ({"turbines": [dear]}, {"turbines": [dear]}),
        ({"turbines": [worn], "economics": {"opex_per_mw": 27_000}}, {"turbines": [worn]}),
        (
            {"economics": {"lifetime": 12, "availability": 0.8, "capex_factor": 1.2}},
            {"economics": terms(opex_per_mw=30_000, lifetime=12, availability=0.8, capex_factor=1.2)},
        ),
    ]
    farm = replace(base, scenarios=[wo.Scenario(str(i), **changes) for i, (changes, _) in enumerate(cases)])
    apart = [replace(base, **changes) for _, changes in cases]
    for metric in (wo.aep, wo.gross_aep, wo.efficiency, wo.capex, wo.net_aep, wo.npv, wo.lcoe, wo.irr):
        expected = [metric.evaluate(each, ROW) for each in apart]
        assert metric.by_scenario(farm, ROW) == pytest.approx(expected, rel=1e-6 if "aep" in str(metric)[:5] else 1e-3)
    energies = [each.energy(ROW) for each in apart]
    assert farm.energy(ROW).turbine_aep_mwh == pytest.approx(
        np.mean([each.turbine_aep_mwh for each in energies], axis=0)
    )
    assert [farm.in_scenario(str(i)).energy(ROW).aep_mwh for i in range(9)] == pytest.approx(
        [each.aep_mwh for each in energies]
    )
    found = farm.appraise(ROW)
    assert found.cash_flows["discounted"].sum() == pytest.approx(found.npv) == wo.npv.by_scenario(farm, ROW).mean()


def test_scenarios_on_a_wind_map_and_beside_neighbours():
    wind = wo.WindMap([0, 1000], [0, 1000], [90, 270], [[0.3, 0.7], [0.6, 0.4]], [[7], [9]], 2, direction_step=20)
    base = replace(model(wind=wind), neighbours=[wo.Neighbour("West", wo.Layout([-400], [0]))])
    farm = replace(base, scenarios=[wo.Scenario("a"), wo.Scenario("b", speed_factor=1.1)])
    windier = replace(base, wind=replace(wind, weibull_a=1.1 * wind.weibull_a))
    for metric in (wo.aep, wo.gross_aep, wo.wake_loss_caused):
        assert metric.by_scenario(farm, ROW) == pytest.approx(
            [metric.evaluate(each, ROW) for each in (base, windier)], rel=3e-3
        )


def test_scenarios_of_probability_and_money_share_one_wake_computation(monkeypatch):
    rng = np.random.default_rng(0)
    tables = [wo.WindTable([0, 0, 270, 270], [6, 9, 6, 9], rng.dirichlet(np.ones(4))) for _ in range(30)]
    futures = [wo.Scenario(str(i), wind=each, economics={"price_per_mwh": 40 + i}) for i, each in enumerate(tables)]
    farm, calls = costed(wind=None, scenarios=futures), []
    energy = farm.prepared.solver.energy
    monkeypatch.setattr(
        farm.prepared.solver, "energy", lambda *given, **more: calls.append(1) or energy(*given, **more)
    )
    found = wo.aep.by_scenario(farm, ROW)
    assert (len(calls), len(farm.prepared.solver.flows.speed)) == (1, 4)
    assert found == pytest.approx([costed(wind=each).energy(ROW).aep_mwh for each in tables], rel=1e-6)


def test_a_users_metric_sees_each_scenario_and_says_which_way_is_better():
    @wo.metric(better="lower")
    def idle(farm):
        return 3000 - farm.energy.mean_power_kw

    farm = replace(model(), scenarios=[wo.Scenario("calm", wind=steady(speed=5)), wo.Scenario("usual")])
    assert (wo.maximin(idle).evaluate(farm, ONE), idle.evaluate(farm, ONE)) == pytest.approx((2500, 2350))
    with pytest.warns(wo.InputNote, match="a higher value counts as better"):
        assert wo.maximin(wo.aep + idle).evaluate(farm, ONE) == pytest.approx(4380 + 2500)


def test_the_product_of_case_4_2():
    strength = [wo.Scenario(f"{a}", p, speed_factor=a / 6.5) for a, p in ((7.5, 0.15), (6.5, 0.55), (5.5, 0.3))]
    turned = [wo.Scenario(f"{d}", p, wind=steady(d)) for d, p in ((90, 0.15), (67.5, 0.65), (112.5, 0.2))]
    both = wo.ScenarioProduct(turned, strength)
    assert [100 * each.probability for each in both] == pytest.approx([2.25, 8.25, 4.5, 9.75, 35.75, 19.5, 3, 11, 6])
    assert (both[5].name, both[5].wind.direction[0], both[5].speed_factor) == ("67.5, 5.5", 67.5, 5.5 / 6.5)


@pytest.mark.parametrize(("method", "error"), [("sobol", 0.02), ("monte_carlo", 0.5)])
def test_draws_are_seeded_and_follow_their_distribution(method, error):
    def prices(seed):
        drawn = wo.SampledScenarios(1024, {"price_per_mwh": stats.norm(40, 5)}, method=method, seed=seed)
        return [each.economics["price_per_mwh"] for each in drawn]

    assert prices(1) == prices(1) != prices(2)
    assert (np.mean(prices(1)), np.std(prices(1))) == pytest.approx((40, 5), abs=error)


def test_draws_that_make_no_sense_are_cut_from_the_distribution():
    with pytest.warns(wo.InputNote, match="of the distribution of (lifetime|availability) lies outside"):
        drawn = wo.SampledScenarios(2048, {"lifetime": stats.norm(5, 6), "availability": stats.norm(0.95, 0.05)})
    life, available = (np.array([each.economics[name] for each in drawn]) for name in ("lifetime", "availability"))
    assert (life.min(), life.dtype.kind) == (1, "i")
    assert available.max() < 1
    assert available.mean() == pytest.approx(stats.truncnorm(-19, 1, 0.95, 0.05).mean(), abs=1e-4)


def test_many_speed_factors_are_interpolated_closely():
    drawn = wo.SampledScenarios(
        64, {"speed_factor": stats.norm(1, 0.06), "sector_factors": stats.uniform(0.5, 1)}, sectors=4
    )
    base = model(wind=sectors(), turbines=[real_turbine()])
    weights = [np.array([0.1, 0.2, 0.2, 0.5]) * each.sector_factors for each in drawn[:8]]
    expected = [
        replace(base, wind=sectors(8 * each.speed_factor, w / w.sum())).energy(ROW).aep_mwh
        for each, w in zip(drawn[:8], weights, strict=True)
    ]
    assert wo.aep.by_scenario(replace(base, scenarios=drawn), ROW)[:8] == pytest.approx(expected, rel=1e-3)


WINDS = {0: 0.7, 45: 0.15, 90: 0.1, 135: 0.05}
CELLS = list(product([150.0, 450, 750, 1050], [1250.0, 1550, 1850]))


def windy(direction):
    return wo.WindTable(
        direction, np.array([6, 9, 13]) * {0: 1, 45: 0.97, 90: 1.06, 135: 0.94}[direction], [0.4, 0.4, 0.2]
    )


def risky():
    base = costed(turbines=[real_turbine(cost=5.2e6)], roads=wo.Roads([[0, 2000], [2000, 2000]], cost_per_m=500))
    return replace(base, scenarios=[wo.Scenario(f"from {d}", p, wind=windy(d)) for d, p in WINDS.items()])


@cache
def matrix():
    """[layout, scenario]: the NPV, from models that have no scenarios."""
    layouts = [wo.Layout(*np.transpose(chosen)) for count in range(3, 8) for chosen in combinations(CELLS, count)]
    farms = [replace(risky(), wind=windy(direction), scenarios=()) for direction in WINDS]
    task = wo.LayoutProblem(farms[0], n_turbines=(3, 7), min_spacing=300, positions=CELLS, maximize=wo.npv)
    X = np.array([task.encode(layout) for layout in layouts])
    return -np.hstack([remade(task, farm).evaluate(X)[0] for farm in farms])


def spelt_out():
    """Each layout's outcomes as 20 equally likely ones, from worst to best."""
    return np.sort(np.repeat(matrix(), [14, 3, 2, 1], axis=1), axis=1)


BY_ENUMERATION = {
    "expected(npv)": lambda: spelt_out().mean(axis=1).max(),
    "laplace(npv)": lambda: matrix().mean(axis=1).max(),
    "maximin(npv)": lambda: matrix().min(axis=1).max(),
    "maximax(npv)": lambda: matrix().max(),
    "hurwicz(npv, 0.6)": lambda: (0.6 * matrix().max(axis=1) + 0.4 * matrix().min(axis=1)).max(),
    "certainty_equivalent(npv, 2000000)": lambda: -2e6 * np.log(np.exp(-spelt_out() / 2e6).mean(axis=1).min()),
    "cvar(npv, 0.25)": lambda: spelt_out()[:, :5].mean(axis=1).max(),
    "p90(npv)": lambda: spelt_out()[:, 2].max(),
    "p50(npv)": lambda: spelt_out()[:, 10].max(),
    "quantile(npv, 0.2)": lambda: spelt_out()[:, 3].max(),
    "-savage(npv)": lambda: -(matrix().max(axis=0) - matrix()).max(axis=1).min(),
}


def small(**goals):
    return wo.LayoutProblem(risky(), n_turbines=(3, 7), min_spacing=300, positions=CELLS, **goals)


@pytest.mark.parametrize("text", BY_ENUMERATION)
def test_the_default_search_finds_each_criterions_optimum(text):
    assert wo.solve(small(maximize=text), generations=20, seed=1).objectives[0] == pytest.approx(
        BY_ENUMERATION[text](), abs=20
    )


def test_the_criteria_of_that_case_disagree():
    assert len({round(best()) for best in BY_ENUMERATION.values()}) >= 7


@pytest.mark.parametrize("algorithm", ["bga", "cro-sl", "pso", "zones"])
def test_a_criterion_is_a_constraint_for_every_algorithm(algorithm):
    floor = 0.9 * BY_ENUMERATION["cvar(npv, 0.25)"]()
    allowed = matrix()[spelt_out()[:, :5].mean(axis=1) >= floor].max(axis=1)
    task = small(maximize=wo.maximax(wo.npv), subject_to=wo.cvar(wo.npv, 0.25) >= floor)
    found = wo.solve(task, algorithm, generations=4 if algorithm == "zones" else 25, seed=1).objectives[0]
    # The feasible layouts lie far apart, and the swarm stays with the first that it finds.
    assert np.abs(found - (allowed if algorithm == "pso" else allowed.max())).min() < 20
    assert allowed.max() < matrix().max()


def test_regret_works_under_pymoos_own_minimize():
    from pymoo.optimize import minimize

    found = minimize(small(minimize=wo.savage(wo.npv)), wo.BGA(), ("n_gen", 15), seed=1)
    assert -found.F[0] == pytest.approx(BY_ENUMERATION["-savage(npv)"](), abs=20)


def test_expected_value_against_cvar_is_a_front():
    result = wo.solve(small(maximize=["expected(npv)", "cvar(npv, 0.05)"]), generations=15, seed=1)
    ends = np.array([design.objectives for design in result.front]).max(axis=0)
    assert ends == pytest.approx([BY_ENUMERATION[name]() for name in ("expected(npv)", "maximin(npv)")], abs=20)


@pytest.mark.parametrize(
    "goals",
    [
        {"maximize": "maximin(npv)"},
        {"maximize": "cvar(npv, 0.25)"},
        {"maximize": "expected(npv) - 2 * std(npv)"},
        {"minimize": "p90(lcoe)"},
        {"maximize": "expected(aep)", "subject_to": "probability_of_loss(npv) <= 0.1"},
    ],
    ids=str,
)
def test_on_a_large_site_criteria_are_followed_incrementally_and_beat_the_genetic_algorithm(goals):
    task = wo.LayoutProblem(risky(), n_turbines=(8, 24), min_spacing=300, cell_size=10, **goals)
    annealed = wo.solve(task, generations=40, seed=1)
    bred = wo.solve(task, wo.BGA(assisted=False), generations=20, seed=1)
    assert annealed.incremental_evaluations
    assert (annealed.objectives[0] > bred.objectives[0]) == ("maximize" in goals)


def test_a_sampled_optimum_is_rechecked_on_fresh_draws():
    drawn = wo.SampledScenarios(256, {"price_per_mwh": stats.norm(50, 8)}, method="monte_carlo")
    task = wo.LayoutProblem(costed(scenarios=drawn), n_turbines=3, maximize=wo.cvar(wo.npv, 0.1))
    result = wo.solve(task, generations=3, seed=1)
    # The NPV is linear in the price, whose worst tenth has a mean of 50 - 1.755 x 8.
    true = wo.npv.evaluate(costed(economics=terms(price_per_mwh=35.96, opex_per_mw=30_000)), result.layout)
    assert result.objectives != result.objectives_on_fresh_draws == result.to_dict()["objectives_on_fresh_draws"]
    assert result.objectives_on_fresh_draws[0] == pytest.approx(true, abs=3 * 11.47 * result.energy.aep_mwh)
    assert wo.solve(small(), generations=1).objectives_on_fresh_draws is None


def test_a_scenario_with_no_irr_counts_as_a_total_loss():
    prices = [wo.Scenario("good", 0.95), wo.Scenario("ruin", 0.05, economics={"price_per_mwh": 1})]
    farm, good = costed(scenarios=prices), wo.irr.evaluate(costed(), ROW)
    found = [each.evaluate(farm, ROW) for each in (wo.p90(wo.irr), wo.maximin(wo.irr), wo.probability_of_loss(wo.irr))]
    assert found == pytest.approx([good, -1, 0.05])
    assert wo.certainty_equivalent(wo.payback, 2).evaluate(farm, ROW) == np.inf


def with_scenarios(*scenarios):
    return costed(scenarios=scenarios)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lottery([1, 2], [0.5, 0.4]), "the scenarios' probabilities total 0.9, not 1"),
        (lambda: lottery([1, 2], [60, 40]), "scenario 's0': probability .a fraction. must be at most 1"),
        (lambda: lottery([1, 2], [1, None]), "scenario 's1' has no probability"),
        (lambda: expressions("certainty_equivalent(npv, 0)"), "rho cannot be 0"),
        (lambda: expressions("cvar(npv)"), r"write it as cvar\(metric, share\)"),
        (lambda: expressions("cvar(npv, 10)"), "share .a fraction. must be at most 1"),
        (lambda: expressions("cvar(npv, aep)"), "must be a number"),
        (lambda: expressions("expectd(npv)"), "Did you mean 'expected'"),
        (lambda: small(maximize="savage(npv)"), "put it under minimize"),
        (lambda: wo.savage(wo.npv).evaluate(risky(), ROW), "needs each scenario's best"),
        (lambda: wo.Scenario("a", economics={"price": 3}), "economics has no 'price'"),
        (lambda: with_scenarios(wo.Scenario("a", economics={"lifetime": -3})), "scenario 'a': lifetime"),
        (lambda: with_scenarios(wo.Scenario("a"), wo.Scenario("a")), "2 scenarios are called 'a'"),
        (lambda: with_scenarios(wo.Scenario("a", turbines=[plain_turbine("plane")])), "Did you mean 'plain'"),
        (
            lambda: with_scenarios(wo.Scenario("a", turbines=[plain_turbine(hub_height=120)])),
            "not the diameter or the h",
        ),
        (lambda: costed(wind=None, scenarios=[wo.Scenario("a")]), "needs a wind, since scenario 'a' has none"),
        (lambda: wo.ScenarioProduct(*[[wo.Scenario("a", wind=rose())]] * 2), "two factors both change wind"),
        (
            lambda: wo.SampledScenarios(8, {"availability": stats.norm(95, 1)}),
            "100% of the distribution of availability",
        ),
        (lambda: wo.SampledScenarios(8, {"price_per_mwh": 40}), "needs a frozen scipy.stats distribution"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(wo.InputError, match=message):
        make()
