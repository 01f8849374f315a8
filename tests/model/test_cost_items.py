"""A user's own items of capex and opex, against calculations by hand."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import collector, costed, model, plain_turbine, terms, windopt, write_study
from matplotlib.figure import Figure

import windopt_pymoo as wo
from windopt_pymoo.incremental.model import Translator
from windopt_pymoo.runner.behaviour import changes_since_probing, has_hidden_inputs, probe

ONE = wo.Layout([200], [0])  # 800 kW of 3 MW: 7,008 MWh a year
ECONOMICS = "economics: {lifetime: 2, discount_rate: 0, price_per_mwh: 100}\n"
RENT = {"per_m": 10}


@wo.metric
def east_rent(farm):
    return RENT["per_m"] * farm.layout.x.sum()


def two_years(**changes):
    """The capex is 1.1 x (1e6 + 150,000 + 50,000) = 1.32e6. The opex of year 1 is 1000 + 13,200 + 2000 + 14,016."""
    economics = terms(lifetime=2, discount_rate=0.1, price_per_mwh=200, fixed_opex=1000, opex_growth=0.5)
    parts = {
        "economics": replace(economics, capex_factor=1.1),
        "capex_items": {"grid fee": 5e4 * wo.capacity_mw, "EPC": 50_000},
        "opex_items": {"insurance": 0.01 * wo.capex, "lease": east_rent, "royalty": "2 * net_aep"},
    }
    return replace(model(turbines=[plain_turbine(cost=1e6)]), **parts | changes)


def test_items_reach_every_figure():
    found = pickle.loads(pickle.dumps(two_years())).appraise(ONE)
    capex, opex, revenue = 1.32e6, 30_216, 1_401_600
    first, second = revenue - opex, revenue - 1.5 * opex
    assert (found.capex, found.capex_items["grid fee"], found.capex_items["EPC"]) == pytest.approx((capex, 165e3, 55e3))
    assert found.opex_items == pytest.approx({"insurance": 13_200, "lease": 2000, "royalty": 14_016})
    assert found.npv == pytest.approx(-capex + first / 1.1 + second / 1.21)
    assert found.lcoe == pytest.approx((capex + opex / 1.1 + 1.5 * opex / 1.21) / (7008 / 1.1 + 7008 / 1.21))
    assert first / (1 + found.irr) + second / (1 + found.irr) ** 2 == pytest.approx(capex)
    assert found.payback == pytest.approx(capex / first)
    assert found.discounted_payback == pytest.approx(1 + (capex - first / 1.1) / (second / 1.21))

    table = found.cash_flows
    assert table["opex"].tolist() == pytest.approx([0, -opex, -1.5 * opex])
    assert table["net"].tolist() == pytest.approx([-capex, first, second])
    assert table["capex: grid fee"].tolist() == pytest.approx([-165e3, 0, 0])
    assert table["opex: lease"].tolist() == pytest.approx([0, -2000, -3000])
    labels = wo.plot_costs(found, Figure().subplots()).get_yticklabels()
    assert [each.get_text() for each in labels] == ["EPC", "Grid fee", "Turbines"]


def test_each_scenario_has_its_own_costs():
    calm = wo.Scenario("calm", 0.25, speed_factor=0.5, economics={"capex_factor": 2, "lifetime": 1})
    farm = two_years(scenarios=[calm, wo.Scenario("usual", 0.75)])
    in_calm = -2.4e6 + (700_800 - 1000 - 24_000 - 2000 - 7008) / 1.1
    usual = -1.32e6 + (1_401_600 - 30_216) / 1.1 + (1_401_600 - 45_324) / 1.21
    assert wo.npv.by_scenario(farm, ONE) == pytest.approx([in_calm, usual])
    assert farm.in_scenario("calm").appraise(ONE).npv == pytest.approx(in_calm)
    found = farm.appraise(ONE)
    assert found.opex_items["insurance"] == pytest.approx(6000 + 9900)
    assert found.cash_flows["opex: insurance"].tolist() == pytest.approx([0, -15_900, -9900 * 1.5])


@pytest.mark.parametrize("scenarios", [(), [wo.Scenario("a", economics={"capex_factor": 1.2}), wo.Scenario("b")]])
def test_the_search_follows_the_items(scenarios):
    """With 20 turbines in place of 10, the running NPV changes by the items of 10 turbines."""
    farm = costed(
        economics=terms(lifetime=2, discount_rate=0, price_per_mwh=0),
        turbines=[plain_turbine()],
        roads=None,
        scenarios=scenarios,
        capex_items={"fee": 100 * wo.capacity_mw},
        opex_items={"insurance": 0.5 * wo.capex, "staff": "7 * n_turbines"},
    )
    prepared = wo.LayoutProblem(farm, n_turbines=10, maximize=wo.npv).prepared
    lowered, reference = Translator(prepared).first(), prepared.evaluation(prepared.space.fallback_layout)
    sums = np.array([each.value(reference) for each in lowered.sums])
    per_turbine = 2 * 300 * (1.1 if scenarios else 1) + 14
    assert lowered.bytecode.objective(sums) == pytest.approx(10 * per_turbine)
    assert lowered.bytecode.objective(2 * sums) == pytest.approx(20 * per_turbine)


def test_an_item_changes_the_best_count():
    """Each turbine earns far more than nothing, and the item takes it all from the fourth on."""
    farm = costed(turbines=[plain_turbine()], roads=None, capex_items={"grid": "1e7 * 100 ** (n_turbines - 4)"})
    task = wo.LayoutProblem(farm, n_turbines=(1, 8), cell_size=10, maximize=wo.npv)
    assert len(wo.solve(task, generations=3, seed=1).layout) == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capex_items": {"fee": 0.1 * wo.capex}}, r"capex_items\['fee'\]: .* cannot depend on capex"),
        ({"capex_items": {"fee": "1 + irr"}}, "cannot depend on irr"),
        ({"opex_items": {"tax": 0.1 * wo.npv}}, r"opex_items\['tax'\]: .* cannot depend on npv"),
        ({"opex_items": {"tax": wo.discounted_payback}}, "cannot depend on discounted_payback"),
        ({"capex_items": {"Grid links": 1}}, "the built-in item 'grid_links'"),
        ({"opex_items": {"a b": 1, "A_b": 2}}, "that of the item 'a b'"),
        ({"opex_items": {"cover": wo.std(wo.aep)}}, r"std\(aep\) judges all scenarios"),
        ({"economics": None}, "opex_items need a model, or a study, with economics"),
        ({"opex_items": {"upkeep": wo.road_length}}, "road_length needs a model, or a study, with roads"),
        ({"opex_items": {"upkeep": wo.cable_length}, "cables": collector(coupling="ignored")}, "no cable_length"),
        ({"capex_items": [wo.aep]}, "must give each cost by its name"),
        ({"capex_items": {"": 1}}, "needs a text as its name"),
        ({"capex_items": {"fee": len}}, "Make a function an expression"),
        ({"capex_items": {"fee": wo.aep <= 1}}, "a cost must be an expression"),
        ({"capex_items": {"fee": np.nan}}, r"capex_items\['fee'\]"),
        ({"capex_items": {"fee": "2 * capacity"}}, "Did you mean 'capacity_mw'"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(wo.InputError, match=message):
        two_years(**changes)


def test_a_function_that_asks_for_its_own_cost_is_refused():
    @wo.metric
    def profit_tax(farm):
        return 0.2 * farm.model.appraise(farm.layout).npv

    with pytest.raises(wo.InputError, match=r"opex_items\['tax'\] depends on itself: profit_tax"):
        two_years(opex_items={"tax": profit_tax}).appraise(ONE)


def test_the_model_keeps_its_own_copy_and_can_be_varied():
    items = {"no. 1": 5}
    farm = two_years(capex_items=items)
    items["no. 1"] = 6
    assert farm.appraise(ONE).capex_items["no. 1"] == pytest.approx(5.5)
    table = wo.sensitivity(farm, "capex_items.no. 1", [0, 1e6], ONE, metrics=wo.capex)
    assert table["capex"].tolist() == pytest.approx([1.1e6, 2.2e6])
    with_roads = costed(opex_items={"upkeep": wo.road_length})
    assert len(wo.cross_model(with_roads, {"one": ONE}, ["jensen"], spacing=300)) == 1


def test_a_changed_item_stops_a_resume(tmp_path, monkeypatch):
    def task(**items):
        return wo.LayoutProblem(costed(roads=None, **items), n_turbines=3, cell_size=10, maximize=wo.npv)

    def run(problem, resume=False):
        return wo.solve(problem, wo.RandomSearch(4), generations=1 + resume, seed=1, out=tmp_path, resume=resume)

    run(task(capex_items={"fee": 5}, opex_items={"lease": east_rent}))
    with pytest.raises(wo.InputError, match=r"capex_items\.fee was 5 and is now 6"):
        run(task(capex_items={"fee": 6}, opex_items={"lease": east_rent}), resume=True)

    same = task(capex_items={"fee": 5}, opex_items={"lease": east_rent})
    probes = probe(same, [])
    assert has_hidden_inputs(same)
    assert not has_hidden_inputs(task(capex_items={"fee": 5}))
    monkeypatch.setitem(RENT, "per_m", 1000)
    assert "east_rent" in changes_since_probing(same, probes)
    with pytest.raises(wo.InputError, match="npv"):
        run(same, resume=True)


def test_a_study_file_gives_items_by_name(tmp_path):
    items = "capex_items: {Grid fee: 5e4 * capacity_mw, 2030: 7}\nopex_items: {O&M: 0.01 * capex, lease: '40'}\n"
    study = write_study(tmp_path, ("layout: ", ECONOMICS + items + "layout: "))
    summary = json.loads(windopt("evaluate", study, "--json").stdout)
    assert (summary["capex"], summary["capex_items"]["Grid fee"], summary["capex_items"]["2030"]) == (300_007, 3e5, 7)
    assert summary["opex_items"] == pytest.approx({"O&M": 3000.07, "lease": 40})
    text = windopt("evaluate", study, "--out", tmp_path / "out").stdout
    assert "300,000  Grid fee" in text
    assert "3,000  O&M" in text
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(each in page for each in ("Grid fee: 50000 * capacity_mw", "Opex of year 1", "the opex items"))


@pytest.mark.parametrize(
    ("items", "code", "message"),
    [
        ("{fee: 2 * capacty_mw}", 2, "capex_items.fee"),
        ("{fee: 1,500}", 2, "a comma splits this number"),
        ("{fee: 1 / (n_turbines - 2)}", 0, "the cost of 'fee' is not a finite number"),
    ],
)
def test_a_study_file_with_a_faulty_item(tmp_path, items, code, message):
    study = write_study(tmp_path, ("layout: ", f"{ECONOMICS}capex_items: {items}\nlayout: "))
    ended = windopt("evaluate", study)
    assert ended.exit_code == code
    assert message in " ".join(ended.output.split())
