"""Cable networks, against calculations by hand, enumeration and shapely."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import shapely
from helpers import box, collector, costed, meetings, model, plain_turbine, scattered, terms
from py_wake.examples.data import hornsrev1
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import windopt_pymoo as wo
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.expressions import values_of

THIN = wo.Cable("thin", rating_mva=6, cost_per_m=20, resistance_ohm_per_km=0.6)
THICK = wo.Cable("thick", rating_mva=12, cost_per_m=30, resistance_ohm_per_km=0.1)
SOUTHWARD = wo.Layout([0, 0, 0], [-1000, -2000, -3000])  # abreast of the wind: 800 kW each


def with_cables(cables, **changes):
    return replace(model(), cables=cables, **changes)


def estimate(farm, layout):
    return Evaluation(farm, farm.prepared.batch_of([layout]))


def carried(parents):
    """The turbines on each link, or None if the links have a loop. Substations follow the turbines."""
    load = Counter()
    for start in range(len(parents)):
        node = start
        for _ in parents:
            if node < len(parents):
                load[node], node = load[node] + 1, parents[node]
        if node < len(parents):
            return None
    return load


def check(network, turbines, capacity, closed=None):
    nodes = np.vstack([turbines, network.substations])
    assert [link.start for link in network.links] == list(range(len(turbines)))
    assert max(carried([link.end for link in network.links]).values()) <= capacity
    for link in network.links:
        assert link.path[[0, -1]].tolist() == nodes[[link.start, link.end]].tolist()
        assert link.length == pytest.approx(shapely.LineString(link.path).length)
    for link in (*network.links, *network.grid_links):
        assert closed is None or not closed.buffer(-0.05).intersects(shapely.LineString(link.path))
    assert meetings([*network.links, *network.grid_links]) == 0


def test_sections_losses_transformer_and_grid_link_by_hand():
    link = wo.GridLink([[-9000, 4000], [9000, 4000]], voltage_kv=100, cables=[THICK])
    sizes = [
        wo.Transformer("small", rating_mva=5, cost=1),
        wo.Transformer("large", rating_mva=20, cost=7e5, resistance_ohm=0.4),
    ]
    station = wo.Substation(0, 0, cost=1e5, transformers=sizes, link=link)
    cables = wo.Collector(voltage_kv=20, cables=[THIN, THICK], substations=[station], power_factor=0.8)
    farm = with_cables(cables, economics=terms(availability=0.5, price_per_mwh=1))
    found = farm.appraise(SOUTHWARD)

    def loss(ohms, turbines, volts):
        amperes = turbines * 800e3 * 0.5 / 0.8 / (3**0.5 * volts)
        return 3 * amperes**2 * ohms * 8760 / 1e6

    # At a power factor of 0.8 the thin cable carries 4.8 MW: one turbine.
    assert [(each.end, each.cable, each.load_mw) for each in found.cables.links] == [
        (3, "thick", 9),
        (0, "thick", 6),
        (1, "thin", 3),
    ]
    assert (found.cables.transformers, found.cables.grid_links[0].length) == (("large",), 4000)
    lost = loss(0.1, 3, 20e3) + loss(0.1, 2, 20e3) + loss(0.6, 1, 20e3) + loss(0.4, 3, 20e3) + loss(0.4, 3, 100e3)
    assert (found.electrical_loss_mwh, found.net_aep_mwh) == pytest.approx((lost, 3 * 7008 * 0.5 - lost))
    assert [found.capex_items[item] for item in ("cables", "substations", "grid_links")] == pytest.approx(
        [80e3, 8e5, 120e3]
    )
    assert values_of(wo.capex, estimate(farm, SOUTHWARD)) == pytest.approx(1e6)


@pytest.mark.parametrize(("price", "section"), [(120, "thin"), (128, "thick")])
def test_the_section_is_the_cheapest_over_the_life(price, section):
    # Thick saves 0.5e-3 x 40² x 8760e-6 = 0.007008 MWh per m and year: worth 10 at 10 / 0.007008 / 11.47 = 124.4.
    cables = wo.Collector(voltage_kv=20, cables=[THIN, THICK], substations=[wo.Substation(0, 0)])
    farm = with_cables(cables, economics=terms(price_per_mwh=price))
    assert farm.appraise(wo.Layout([500], [0])).cables.links[0].cable == section


def test_losses_follow_the_root_mean_square_of_the_waked_power():
    farm = with_cables(collector([wo.Substation(500, 1000)]), wind=wo.WindTable(270, [0, 8], 0.5))
    upwind, waked = farm.appraise(wo.Layout([0, 500], [0, 0])).cables.links
    rms_kw = np.array([800, 800 + 603.4537]) / 2**0.5
    assert [upwind.loss_mwh, waked.loss_mwh] == pytest.approx(np.array([0.1, 0.2]) * (rms_kw / 20) ** 2 * 8760e-6)


@pytest.mark.parametrize("seed", range(4))
def test_six_turbines_get_the_shortest_tree_of_enumeration(seed):
    nodes, capacity = scattered(np.random.default_rng(seed), 7).T, 2 + seed % 2
    apart = np.hypot(*(nodes[:, None] - nodes).T)
    trees = sorted(product(range(7), repeat=6), key=lambda parents: apart[range(6), parents].sum())
    for parents in trees:
        links = [wo.Link(i, j, nodes[[i, j]], 1) for i, j in enumerate(parents)]
        if (load := carried(parents)) and max(load.values()) <= capacity and not meetings(links):
            break
    network = wo.design_cables(nodes[:6], nodes[6:], capacity)
    check(network, nodes[:6], capacity)
    assert network.length <= apart[range(6), parents].sum() + 1e-6


def test_on_a_real_farm_the_design_beats_the_estimate_which_beats_a_cable_per_row():
    turbines = np.column_stack([hornsrev1.wt_x, hornsrev1.wt_y]).astype(float)
    station = turbines.mean(axis=0) + np.array([0, 2400])
    network = wo.design_cables(turbines, [station], 8)
    check(network, turbines, 8)
    rows = sum(shapely.LineString([station, *row]).length for row in turbines.reshape(10, 8, 2))
    estimated = estimate(with_cables(collector([wo.Substation(*station)], 24)), wo.Layout(*turbines.T)).cable_length[0]
    assert network.length < rows
    assert estimated == pytest.approx(network.length, rel=0.06)


@pytest.mark.parametrize(
    ("turbines", "capacity", "least"),
    [
        ([[100 * i, 0] for i in range(1, 10)], 3, 1800),  # all in line with the substation
        ([[0, 0], [300, 0], [0, 400]], 1, 700),  # the substation on a turbine
        ([[0, 0]], 1, 0),
        ([[0.01, 0], [500, 0], [900, 0]], 1, 1400),
        (
            [[x, y] for x in (-300, 0, 300, 600) for y in (-300, 0, 300) if x or y],
            1,
            4 * (300 + 424.26) + 600 + 2 * 670.8,
        ),
    ],
)
def test_awkward_places_get_a_network(turbines, capacity, least):
    network = wo.design_cables(turbines, [[0, 0]], capacity)
    check(network, np.array(turbines, dtype=float), capacity)
    assert least - 0.1 <= network.length <= 1.01 * least


@pytest.mark.parametrize("seed", range(6))
def test_among_closed_zones_no_cable_crosses_a_zone_or_another(seed):
    rng = np.random.default_rng(seed)
    zones = [box(300, 900, 2100, 1000), wo.Circle(1700, 1900, 250), wo.Line([[500, 1500], [700, 2300]], setback=30)]
    area = shapely.union_all([zone.geometry.buffer(zone.setback) for zone in zones])
    turbines = np.array([point for point in scattered(rng, 26).T if area.distance(shapely.Point(point)) > 5])
    stations = [[1200, 800], [2600, 2600]][: 1 + seed % 2]
    check(wo.design_cables(turbines, stations, 2 + seed // 2, zones), turbines, 2 + seed // 2, area)


def test_many_feeders_pass_one_corner():
    turbines, wall = np.array([[2000.0, y] for y in range(-900, 901, 300)]), box(900, -9000, 1100, 1000)
    network = wo.design_cables(turbines, [[0, 0]], 1, [wall])
    check(network, turbines, 1, wall.geometry)
    assert network.length == pytest.approx(
        sum(np.hypot(900, 1000) + 200 + np.hypot(900, 1000 - turbines[:, 1])), rel=0.02
    )


def test_a_placed_substation_stands_where_its_links_cost_least():
    corners = wo.Layout([0, 2000, 0, 2000], [0, 0, 2000, 2000])
    farm = with_cables(collector([wo.Substation()], rating_mva=3))
    assert farm.appraise(corners).cables.substations[0] == pytest.approx([1000, 1000], abs=5)

    dear = wo.GridLink([[5000, -9000], [5000, 9000]], voltage_kv=66, cables=[replace(THICK, cost_per_m=1000)])
    farm = with_cables(collector([wo.Substation(link=dear)], rating_mva=3), site=wo.Site(box(0, 0, 3000, 2000)))
    network = farm.appraise(corners).cables
    assert network.substations[0, 0] == pytest.approx(3000, abs=5)  # drawn to the line, as far as the site goes
    check(network, np.column_stack([corners.x, corners.y]), 1)


def test_grid_lines_of_limited_capacity_share_the_turbines():
    def station(x, capacity_mw, fixed):
        link = wo.GridLink(
            [[x, -9000], [x, 9000]], voltage_kv=66, cables=[replace(THICK, rating_mva=99)], capacity_mw=capacity_mw
        )
        return wo.Substation(*([x, 0] if fixed else []), link=link)

    layout = wo.Layout(np.tile([300, 700, 1100], 2), np.repeat([0, 500], 3))
    for fixed in (True, False):
        farm = with_cables(collector([station(0, 7, fixed), station(5000, 12, fixed)]))
        assert [link.load_mw for link in farm.appraise(layout).cables.grid_links] == [6, 12]
        assert np.isfinite(values_of(wo.capex, estimate(farm, layout)))
    with pytest.raises(wo.InputError, match=r"turbines' 21 MW do not fit the substations.*take 7 and 12 MW"):
        farm.appraise(wo.Layout(np.arange(7) * 400, 900))

    farm = replace(farm, site=wo.Site(box(100, 0, 2000, 2000)))
    assert len(wo.solve(wo.LayoutProblem(farm, n_turbines=(1, 12)), generations=8, seed=1).layout) == 6
    with pytest.raises(wo.InputError, match="7 turbines have at least 21 MW, but the substations take 18 MW"):
        wo.LayoutProblem(farm, n_turbines=7)


@pytest.mark.parametrize("search", [lambda task: wo.BGA(60), lambda task: GA(60, **task.operators())])
def test_the_secondary_search_reaches_the_cost_of_the_final_design(search):
    cables = wo.Collector(voltage_kv=20, cables=[THIN, THICK], substations=[wo.Substation(1200, 1200, cost=5000)])
    farm, layout = costed(cables=cables, roads=None), wo.Layout(*scattered(np.random.default_rng(1), 7))
    task, best = wo.CableProblem(farm, layout), farm.appraise(layout)
    result = minimize(task, search(task), ("n_gen", 80), seed=1)
    assert result.F[0] == pytest.approx(best.capex - 21e6 + best.electrical_loss_mwh * 50 * 11.469921, rel=1e-3)
    check(task.decode(result.X), np.column_stack([layout.x, layout.y]), 4)


def test_the_genes_of_the_thesis_example():
    task = wo.CableProblem(with_cables(collector()), wo.Layout([500, 0, 900], [0, 500, 100]))
    assert [link.end for link in task.decode([1, 0, 2, 0, 0, -2]).links] == [3, 3, 0]
    with pytest.raises(wo.InputError, match="each turbine once"):
        task.evaluate(np.array([[1, 1, 2, 0, 0, 0]]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: with_cables(collector(rating_mva=2.5)),
            "largest cable, 'only', carries 2.5 MW, less than one turbine 'plain' of 3 MW",
        ),
        (
            lambda: with_cables(collector(closed=[box(-9, -9, 9, 9)])),
            r"substation 1 at \(0, 0\) stands in a zone closed",
        ),
        (
            lambda: with_cables(collector(closed=[wo.Circle(0, -2000, 50)])).appraise(SOUTHWARD),
            r"no cable can reach turbine 2 at \(0, -2000\)",
        ),
        (
            lambda: with_cables(collector([wo.Substation(transformers=[wo.Transformer("t", rating_mva=1)])])),
            "substation 1 takes 1 MW",
        ),
        (lambda: collector(coupling="seqential"), "Did you mean 'sequential'"),
        (lambda: wo.design_cables([[0, 1], [5, 5], [0, 1]], [[0, 0]], 2), r"turbine 3 at \(0, 1\) repeats turbine 1"),
        (lambda: wo.Substation(x=3), "both x and y"),
        (lambda: wo.Collector(voltage_kv=20, cables=[THIN, THIN]), "2 cables are called 'thin'"),
        (lambda: wo.design_cables([[0, 1]], [[0, 0]], 0), "capacity .turbines per feeder. must be a whole number"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(wo.InputError, match=message):
        make()


def test_turbines_of_two_sizes_keep_within_each_rating():
    small = wo.Turbine.from_table("small", diameter=60, hub_height=60, speed=[0, 30], power_kw=[0, 1300], ct=0.8)
    farm = with_cables(collector(rating_mva=7.3), turbines=[plain_turbine(), small])
    layout = wo.Layout(*scattered(np.random.default_rng(0), 14), ["plain", "small"] * 7)
    assert max(link.load_mw for link in farm.appraise(layout).cables.links) <= 7.3
    assert estimate(farm, layout).cable_sizes[0, 2:, 1].max() <= 7.3e6


def grid(columns, rows):
    return np.mgrid[:columns, :rows].reshape(2, -1).T * 500.0


def test_four_feeders_share_a_narrow_corridor():
    turbines, walls = grid(4, 4) + np.array([1000, -750]), [box(0, -9000, 200, 0), box(0, 12, 200, 9000)]
    network = wo.design_cables(turbines, [[-1000, 300]], 4, walls)
    check(network, turbines, 4, walls[0].geometry | walls[1].geometry)
    assert network.length < 4 * (1044 + 200 + 1100 + 1500)  # a feeder to each row


@pytest.mark.parametrize(
    ("line", "places"),
    [
        ([-1000, 700], [(), ()]),
        ([[1002, -5000], [1002, 5000]], [(-500, 500)]),
        ([[-3000, -900], [-3000, 900]], [(-500, 250), (2000, 300)]),
    ],
)
def test_links_to_the_grid_neither_block_each_other_nor_force_long_detours(line, places):
    link, turbines = wo.GridLink(line, voltage_kv=66, cables=[replace(THICK, rating_mva=99)]), grid(4, 4)
    network = (
        with_cables(collector([wo.Substation(*place, link=link) for place in places], 18))
        .appraise(wo.Layout(*turbines.T))
        .cables
    )
    check(network, turbines, 6)
    assert network.length < 16 * 500 * 1.25


def test_a_turbine_on_the_edge_of_a_setback_is_within_reach():
    zones = [wo.Circle(0, 2000, 400, setback=100), wo.Line([[2000, -3000], [2000, 3000]], setback=200)]
    farm = with_cables(collector(closed=zones), roads=wo.Roads([0, 0], closed=zones))
    layout = wo.Layout([0, 2200], [2500, 0])
    found, guessed = farm.appraise(layout), estimate(farm, layout)
    assert (found.cables.length, found.roads.length) == pytest.approx(
        (guessed.cable_length[0], guessed.road_length[0]), rel=0.01
    )


def test_mixed_turbines_may_fill_the_substations_exactly():
    large = wo.Turbine.from_table("large", diameter=100, hub_height=90, speed=[0, 30], power_kw=[0, 5000], ct=0.8)
    stations = [
        wo.Substation(x, -300, transformers=[wo.Transformer("t", rating_mva=size)]) for x, size in ((0, 9), (1500, 15))
    ]
    farm = with_cables(collector(stations, 20), turbines=[plain_turbine(), large])
    layout = wo.Layout(*grid(3, 2).T, ["large"] * 3 + ["plain"] * 3)
    assert values_of(wo.capex, estimate(farm, layout))[0] == pytest.approx(farm.appraise(layout).capex, rel=0.6)
    stations = [replace(each, transformers=[wo.Transformer("t", rating_mva=12)]) for each in stations]
    assert np.isnan(
        values_of(wo.capex, estimate(replace(farm, cables=collector(stations, 20)), layout))[0]
    )  # no subset makes 12
