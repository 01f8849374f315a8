"""Kernels that place substations.

They minimise the cost of each feeder's first link plus that of the grid link (Serrano González 2012, eq. 68).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, keep_apart, kernel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.geometry import Outlines, nearest_limit
from windopt_pymoo.plant.cables.sizing import ARRAY_CABLES, CableCatalogue, grid_cables
from windopt_pymoo.plant.cables.tree import Tree, cost_per_metre, evaluate_tree
from windopt_pymoo.plant.ways import TargetLines, distance_between, nearest_on_segment, norm

_CLEARANCE = 50.0  # m from turbines and other substations
_GOLDEN_ANGLE = 2.39996  # radians between the directions that the search tries in turn


class Siting(NamedTuple):
    """The positions of the fixed substations, and the limits on where the free ones may be placed."""

    given: Floats  # [substation, (x, y)]
    is_free: NDArray[np.bool_]  # [substation]
    outlines: Outlines
    lines: TargetLines  # one for each substation, with no segments if it has no link


@helper
def _distance_to_line(lines: TargetLines, line: int, x: float, y: float) -> float:
    """Return the straight distance in m from (x, y) to a grid line, or 0 if the line has no segments."""
    least = math.inf if lines.first[line] < lines.first[line + 1] else 0.0
    for k in range(lines.first[line], lines.first[line + 1]):
        fx, fy = nearest_on_segment(lines.segments, k, x, y)
        least = min(least, norm(fx - x, fy - y))
    return least


@helper
def _compass_search(
    siting: Siting, xy: Floats, nodes: int, s: int, weights: Floats, line_weight: float, min_step: float
) -> None:
    """Move substation `s`, to minimise a weighted sum of straight distances.

    `weights` weigh the distance to each node, and `line_weight` the distance to the grid line. The search ends when its
    step is shorter than `min_step`, in m.
    """
    keep_apart()
    total_weight = line_weight + 1e-9
    for node in range(nodes):
        total_weight += weights[node]
    x, y = xy[s, 0], xy[s, 1]
    least_cost, step = math.inf, 0.0  # the first trial is the start itself
    turn = failures = 0
    while True:
        to_x, to_y = x + step * math.cos(turn * _GOLDEN_ANGLE), y + step * math.sin(turn * _GOLDEN_ANGLE)
        cost = line_weight * _distance_to_line(siting.lines, s, to_x, to_y)
        for node in range(nodes):
            if weights[node]:
                cost += weights[node] * norm(xy[node, 0] - to_x, xy[node, 1] - to_y)
        if cost < least_cost:  # add a penalty for each m outside the site, or too near to another node
            violation = max(0.01 - nearest_limit(siting.outlines, to_x, to_y)[0], 0.0)
            for node in range(nodes):
                dx, dy = xy[node, 0] - to_x, xy[node, 1] - to_y
                if dx * dx + dy * dy < _CLEARANCE * _CLEARANCE and node != s:
                    violation += 0.1 * (_CLEARANCE - norm(dx, dy))
            cost += 1000 * total_weight * violation
        if cost < least_cost:
            least_cost, x, y = cost, to_x, to_y
            step = step or 400.0
            failures = 0
        else:
            turn, failures = turn + 1, failures + 1
            if failures == 6:  # no direction helps, so shorten the step
                step, failures = step * 0.4, 0
                if step < min_step:
                    break
    xy[s, 0], xy[s, 1] = x, y


@helper
def place_initially(
    siting: Siting, catalogue: CableCatalogue, tree: Tree, xy: Floats, nodes: int, weights: Floats
) -> None:
    """Place the free substations by Lloyd's method, and join each turbine directly to its nearest substation."""
    keep_apart()
    stations = len(catalogue.limit)
    for s in range(stations):
        xy[s, 0], xy[s, 1] = siting.given[s, 0], siting.given[s, 1]
    for s in range(stations):  # each starts on the turbine that is nearest to its line and farthest from the others
        best = -math.inf
        for node in range(stations, nodes if siting.is_free[s] else 0):
            distance = 1e7
            for other in range(stations):
                if other < s or not siting.is_free[other]:
                    distance = min(distance, distance_between(xy, other, node))
            score = 2 * distance - _distance_to_line(siting.lines, s, xy[node, 0], xy[node, 1])
            if score > best:
                best, xy[s, 0], xy[s, 1] = score, xy[node, 0], xy[node, 1]
    for _ in range(1 if stations == 1 else 3):
        for node in range(stations, nodes):
            least = math.inf
            for s in range(stations):
                distance = distance_between(xy, s, node)
                if distance < least:
                    least, tree.parent[node] = distance, s
        evaluate_tree(tree, catalogue, nodes)
        for s in range(stations):
            if siting.is_free[s]:
                feeder_load = max(min(catalogue.capacity, tree.load[s] // 3), 1)  # a small farm has several feeders too
                per_watt = cost_per_metre(catalogue, ARRAY_CABLES, feeder_load) / feeder_load + 1e-12
                for node in range(nodes):
                    weights[node] = tree.own_load[node] * per_watt if tree.parent[node] == s else 0.0
                _compass_search(
                    siting, xy, nodes, s, weights, cost_per_metre(catalogue, grid_cables(s), tree.load[s]), 50.0
                )


@helper
def relocate(siting: Siting, catalogue: CableCatalogue, tree: Tree, xy: Floats, nodes: int, weights: Floats) -> None:
    """Move the free substations to suit a tree whose loads are known."""
    keep_apart()
    stations = len(catalogue.limit)
    for s in range(stations):
        if siting.is_free[s]:
            for node in range(nodes):
                is_gate = node >= stations and tree.parent[node] == s
                weights[node] = cost_per_metre(catalogue, ARRAY_CABLES, tree.load[node]) + 1e-9 if is_gate else 0.0
            _compass_search(siting, xy, nodes, s, weights, cost_per_metre(catalogue, grid_cables(s), tree.load[s]), 0.5)


@kernel
def place_for_tree(siting: Siting, catalogue: CableCatalogue, tree: Tree, xy: Floats, weights: Floats) -> None:
    """Compute the loads of a tree from its parents, and then move the free substations with `relocate`."""
    evaluate_tree(tree, catalogue, len(xy))
    relocate(siting, catalogue, tree, xy, len(xy), weights)
