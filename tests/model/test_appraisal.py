"""Each formula of money, against a calculation by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import box, costed, model, plain_turbine, terms
from py_wake.examples.data import hornsrev1

import windopt_pymoo as wo
from windopt_pymoo.economics.cash_flows import annuity_factor
from windopt_pymoo.economics.returns import internal_rate, payback_time

ONE = wo.Layout([0], [0])  # 800 kW of 3 MW: 7,008 MWh a year


def single(cost=1e6, **changes):
    return replace(model(turbines=[plain_turbine(cost=cost)]), economics=terms(**changes)).appraise(ONE)


def test_the_annuity_factor():
    assert annuity_factor(0.1, 0, 2) == pytest.approx(1 / 1.1 + 1 / 1.21)
    assert annuity_factor(0.1, 0.2, 2) == pytest.approx(1 / 1.1 + 1.2 / 1.21)
    assert annuity_factor(0.04, 0.04, 20) == pytest.approx(20 / 1.04)
    assert annuity_factor(0, 0, 7) == pytest.approx(7)


def test_every_term_of_a_two_year_project():
    found = single(
        lifetime=2,
        discount_rate=0.1,
        price_per_mwh=200,
        price_growth=0.05,
        availability=0.9,
        other_losses=0.2,
        fixed_capex=70_000,
        capex_per_mw=10_000,
        fixed_opex=1000,
        opex_per_mw=2000,
        opex_per_mwh=3,
        opex_growth=0.02,
        opex_share=0.1,
        decommissioning_share=0.05,
        residual_share=0.02,
    )
    sold, capex = 7008 * 0.9 * 0.8, 1e6 + 70_000 + 30_000
    revenue, opex = sold * 200, 1000 + 6000 + 3 * sold
    net = [-capex, 0.9 * revenue - opex, 0.9 * 1.05 * revenue - 1.02 * opex - 0.03 * capex]
    costs = capex + (opex + 0.1 * revenue) / 1.1 + (1.02 * opex + 0.105 * revenue + 0.03 * capex) / 1.21
    assert (found.capex, found.capex_items["other"], found.net_aep_mwh) == pytest.approx((capex, 100_000, sold))
    assert found.npv == pytest.approx(net[0] + net[1] / 1.1 + net[2] / 1.21)
    assert found.lcoe == pytest.approx(costs / (sold / 1.1 + sold / 1.21))
    assert 1 / (1 + found.irr) == pytest.approx((-net[1] + (net[1] ** 2 - 4 * net[2] * net[0]) ** 0.5) / (2 * net[2]))
    assert found.payback == pytest.approx(1 + (capex - net[1]) / net[2])
    assert found.discounted_payback == pytest.approx(1 + (capex - net[1] / 1.1) / (net[2] / 1.21))

    table = found.cash_flows
    assert table["net"].tolist() == pytest.approx(net)
    assert table["revenue"].tolist() == pytest.approx([0, revenue, 1.05 * revenue])
    assert table.loc[2, ["decommissioning", "residual_value"]].tolist() == pytest.approx([-55_000, 22_000])
    assert table.loc[2, "cumulative_discounted"] == pytest.approx(found.npv)


@pytest.mark.parametrize("name", ["capex", "npv", "irr", "lcoe", "payback", "discounted_payback"])
def test_a_metric_is_the_appraisals_figure_and_survives_pickling(name):
    farm, layout = costed(), wo.Layout([0, 900], [0, 1500])
    assert getattr(wo, name).evaluate(farm, layout) == pytest.approx(getattr(farm.appraise(layout), name))
    assert pickle.loads(pickle.dumps(getattr(wo, name))) is getattr(wo, name)


def test_a_project_that_never_pays_has_no_payback_and_one_that_never_earns_has_no_irr():
    poor, ruinous = single(lifetime=1, price_per_mwh=100), single(fixed_opex=1e6)
    assert (poor.payback, poor.irr) == (None, pytest.approx(0.7008 - 1))
    assert (ruinous.irr, ruinous.payback, ruinous.discounted_payback) == (None, None, None)
    assert (single(cost=0).irr, single(cost=0).payback) == (None, 0)


def test_of_two_rates_the_higher_is_the_irr():
    assert internal_rate(np.array([-100.0, 230, -120])) == pytest.approx(0.5)  # and -0.2
    assert payback_time(np.array([[-100.0, 40, 40, 40], [-100, 10, 10, 10]])).tolist() == [2.5, np.inf]


def test_seven_turbines_cost_what_serranos_table_29_says():
    turbine = plain_turbine(cost=1.5e6, tower_cost_per_m=1500, foundation_cost=80_000, installation_cost=9000)
    items = model(turbines=[turbine]).appraise(wo.Layout(np.arange(7) * 500, 0, hub_height=100)).capex_items
    assert (items["turbines"], items["foundations"], items["installation"]) == (11_550_000, 560_000, 63_000)


def test_surcharges_for_height_and_soil_add():
    turbine = plain_turbine(hub_height=60, foundation_cost=80_000, foundation_surcharge_per_m=0.01)
    farm = model(turbines=[turbine], site=wo.Site(soil_surcharge=wo.Map([0, 1000], [0, 1000], [[0, 0.5], [0, 0.5]])))
    for x, height, factor in ((0, 60, 1), (0, 55, 1), (0, 100, 1.4), (500, 60, 1.25), (1000, 100, 1.9)):
        assert farm.appraise(wo.Layout([x], [0], hub_height=height)).capex == pytest.approx(80_000 * factor)


TECHNOLOGIES = [
    wo.Foundation("pile", cost_per_mw=150_000, cubic=10),
    wo.Foundation("jacket", cost_per_mw=350_000, cubic=4),
    wo.Foundation("floating", cost_per_mw=350_000, linear=16_000, floating=True),
]


@pytest.mark.parametrize(
    ("depth", "soil", "name", "per_mw"),
    [
        (20, 0, "pile", 230_000),
        (40, 0, "jacket", 606_000),
        (70, 0, "floating", 1_470_000),
        (40, 0.7, "floating", 990_000),
    ],
)
def test_each_turbine_gets_the_cheapest_foundation(depth, soil, name, per_mw):
    found = replace(model(site=wo.Site(depth=depth, soil_surcharge=soil)), foundations=TECHNOLOGIES).appraise(ONE)
    assert (found.foundations, found.capex) == ((name,), pytest.approx(3 * per_mw))


def test_transport_and_installation_from_the_nearest_port():
    vessels = wo.Installation(
        port=[[0, 84_000], [0, -200_000]],
        transport_cost_per_day=1000,
        installation_cost_per_day=3000,
        preparation_days=1,
        mobilisation_cost=500,
    )
    # 168 km at 7 km/h is a day, and 84 km half a day.
    expected = (1 + 0.5 + 0.5 + 0.5) * 1000 + 2 * (2.5 / 0.6 + 1) * 3000 + 2 * 500
    assert replace(model(), installation=vessels).appraise(wo.Layout([0, 0], [0, 42_000])).capex == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("direction", "npv"), [(0, 1_972_933), (45, 794_960), (90, 1_094_363), (135, 1_972_933)])
def test_four_turbines_with_roads_under_each_of_four_winds(direction, npv):
    """The figures come from an independent implementation. The V80 is from PyWake's example data (MIT)."""
    speed, watts = hornsrev1.power_curve.T
    curves = {"speed": speed, "power_kw": watts / 1000, "ct": hornsrev1.ct_curve[:, 1]}
    costs = {"cost": 2.4e6, "tower_cost_per_m": 1500, "foundation_cost": 120_000}
    farm = wo.FarmModel(
        wind=wo.WindTable(direction, [6, 9, 13], [0.4, 0.4, 0.2]),
        turbines=[wo.Turbine.from_table("V80", diameter=80, hub_height=70, **curves, **costs)],
        wake=wo.Jensen(0.075),
        roads=wo.Roads([[0, 1200], [1200, 1200]], cost_per_m=400),
        economics=terms(price_per_mwh=40, price_growth=0.03, availability=0.95, opex_per_mw=40_000, opex_growth=0.02),
    )
    found = farm.appraise(wo.Layout([150, 450, 1050, 750], [150, 450, 450, 1050]))
    assert (found.capex, found.npv) == pytest.approx((11_238_034, npv), abs=100)
    assert found.roads.length == pytest.approx(1845.1, abs=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: terms(discount_rate=6), "discount_rate .a fraction: 0.06 for 6%. must be at most"),
        (lambda: terms(availability=95), "availability"),
        (lambda: terms(lifetime=0), "lifetime"),
        (lambda: terms(opex_per_mw=-1), "opex_per_mw must be at least 0"),
        (lambda: plain_turbine(cost=-1), "turbine 'plain': cost must be at least 0"),
        (lambda: wo.npv.evaluate(model(), ONE), "npv needs a model, or a study, with economics"),
        (lambda: wo.LayoutProblem(model(site=wo.Site(box(0, 0, 9, 9))), n_turbines=1, minimize="road_length"), "roads"),
        (lambda: model().appraise(ONE).cash_flows, "need a model with economics"),
        (lambda: replace(model(), foundations=TECHNOLOGIES), "need the site's depth"),
        (lambda: wo.Installation(port=[0, 0], transport_weather=70), "a probability"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(wo.InputError, match=message):
        make()
