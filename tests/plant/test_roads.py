"""Roads, against geometry by hand and a plain visibility graph."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from helpers import box, costed, model, scattered
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

import windopt_pymoo as wo
from windopt_pymoo.evaluation.results import Evaluation

NORTH = [[-5000, 1000], [5000, 1000]]


def lengths(layout, access=NORTH, closed=(), elevation=None):
    """That of the final design, and that of the estimate."""
    farm = replace(model(site=wo.Site(elevation=elevation)), roads=wo.Roads(access, closed=closed))
    return farm.appraise(layout).roads.length, Evaluation(farm, farm.prepared.batch_of([layout])).road_length[0]


@pytest.mark.parametrize(
    ("x", "y", "options", "expected"),
    [
        ([0, 3000], [900, 800], {}, 300),  # two junctions
        ([0, 300], [600, 200], {}, 900),
        ([0], [1000], {}, 0),
        ([300], [400], {"access": [0, 0]}, 500),
        ([0, 0], [100, 900], {"access": [[[0, 0], [9, 0]], [[0, 1000], [9, 1000]]]}, 200),
        ([0], [0], {"closed": [box(-300, 400, 900, 600)]}, 500 + 600),
        ([0], [400], {"closed": [box(-300, 400, 900, 600)]}, 300 + 600),  # along the zone's edge
        ([0], [0], {"closed": [box(-300, 400, 900, 1200)]}, 500 + 600),  # the zone hides part of the access road
        ([0], [0], {"access": [1000, 1000], "closed": [box(400, 400, 600, 600)]}, 2 * np.hypot(400, 600)),
    ],
)
def test_lengths_by_hand(x, y, options, expected):
    assert lengths(wo.Layout(x, y), **options) == pytest.approx((expected, expected), abs=0.01)


def test_a_way_around_a_circle():
    exact = 2 * np.sqrt(1000**2 - 500**2) + 500 * np.pi / 3
    for length in lengths(wo.Layout([-1000], [0]), [1000, 0], [wo.Circle(0, 0, 300, setback=200)]):
        assert exact <= length <= 1.003 * exact


@pytest.mark.parametrize("seed", range(6))
def test_among_random_zones_both_methods_match_a_plain_visibility_graph(seed):
    rng = np.random.default_rng(seed)
    blobs = [shapely.MultiPoint(rng.normal(at, 220, (5, 2))).convex_hull for at in rng.uniform(300, 2200, (5, 2))]
    area = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(shapely.union_all(blobs))])
    xy = np.array([point for point in scattered(rng, 16).T if not area.intersects(shapely.Point(point))])
    nodes, core = np.vstack([[-900, -900], xy, np.unique(shapely.get_coordinates(area), axis=0)]), area.buffer(-1e-4)
    graph = np.zeros((len(nodes), len(nodes)))
    for i, j in combinations(range(len(nodes)), 2):
        graph[i, j] = 0 if core.intersects(line := shapely.LineString(nodes[[i, j]])) else line.length
    expected = minimum_spanning_tree(shortest_path(graph, directed=False)[: len(xy) + 1, : len(xy) + 1]).sum()
    assert lengths(wo.Layout(*xy.T), [-900, -900], [wo.Polygons(area)]) == pytest.approx((expected, expected), abs=0.01)


@pytest.mark.filterwarnings("ignore:.*the terrain does not change the wind")
def test_a_slope_lengthens_a_road_and_a_steep_hill_turns_it_aside():
    axis = np.arange(-1000, 1001, 20)
    slope = wo.Map(axis, axis, np.tile(0.75 * axis[:, None], len(axis)))
    assert lengths(wo.Layout([0], [200]), elevation=slope) == pytest.approx((1000, 1000))

    hill = wo.Map(axis, axis, np.maximum(900 - 3 * np.hypot(axis, axis[:, None]), 0))  # a cone of radius 300 m
    final, over_the_top = lengths(wo.Layout([-600], [0]), [600, 0], elevation=hill)
    assert over_the_top == pytest.approx(600 + 2 * np.hypot(300, 900), rel=0.01)
    assert final == pytest.approx(2 * np.sqrt(600**2 - 300**2) + 300 * np.pi / 3, rel=0.015)


MOAT = wo.Polygons(
    [[500, 500], [1500, 500], [1500, 1500], [500, 1500]], holes=[[[700, 700], [1300, 700], [1000, 1300]]]
)


@pytest.mark.parametrize(("x", "why"), [(1000, "it is cut off by zones"), (550, "it stands in a zone")])
def test_an_unreachable_turbine_is_named(x, why):
    farm, layout = costed(roads=wo.Roads(NORTH[0], closed=[MOAT])), wo.Layout([0, x], [0, 900])
    message = f"no road can reach turbine 2 at ({x}, 900): {why} closed to roads"
    assert wo.LayoutProblem(farm, n_turbines=2).violations(layout) == [message]
    for ask in (farm.appraise, lambda each: wo.npv.evaluate(farm, each)):
        with pytest.raises(wo.InputError, match="no road can reach turbine 2"):
            ask(layout)


def test_a_search_keeps_to_what_roads_can_reach_and_roads_cross_what_is_closed_to_turbines_alone():
    site = wo.Site(box(0, 0, 2000, 2000), exclusions=[box(0, 1700, 2000, 2000)])
    farm = costed(site=site, roads=wo.Roads([[0, 2000], [2000, 2000]], closed=[MOAT]))
    task = wo.LayoutProblem(farm, n_turbines=12, cell_size=50, minimize=wo.road_length)
    assert (
        task.evaluate(task.prepared.encoding.rows(task.prepared.space.random(50, np.random.default_rng(0))))[1] <= 0
    ).all()
    assert farm.appraise(wo.Layout([100], [1600])).roads.length == pytest.approx(400)
    with pytest.raises(wo.InputError, match="the access road lies wholly inside a closed zone"):
        costed(roads=wo.Roads([550, 550], closed=[MOAT]))


@pytest.mark.parametrize("seed", range(12))
def test_a_road_leads_around_any_zone_with_a_setback(seed):
    """The shortest way around a convex zone is a part of the convex hull of the zone and the two ends."""
    zone = shapely.MultiPoint(np.random.default_rng(seed).uniform(700, 1300, (5, 2))).convex_hull
    ends = np.array([[zone.centroid.x, 0], [zone.centroid.x, 2000]])
    hull = shapely.union_all([zone.buffer(70, quad_segs=64), shapely.MultiPoint(ends)]).convex_hull.exterior
    one_way = abs(np.diff(shapely.line_locate_point(hull, shapely.points(ends)))[0])
    farm = costed(roads=wo.Roads(ends[0], cost_per_m=1, closed=[wo.Polygons(zone, setback=70)]))
    length = farm.appraise(wo.Layout(*ends[1:].T)).roads.length
    assert length == pytest.approx(min(one_way, hull.length - one_way), rel=2e-3)
