"""A smooth approximation of the cable network, which the annealer can update from move to move.

With f feeders for n turbines, f of the n links lead to a substation and the others to a neighbouring turbine. So the
cable length is modelled as a blend of the minimum spanning tree and the turbines' distances to their substation. The
losses are taken to be proportional to those distances. A substation that is not fixed moves with its turbines, so the
cost of its link follows their mean distance from the grid line. Each part is scaled to match the estimate for a
reference layout.
"""

from typing import NamedTuple

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.metrics.energy import aep, n_turbines
from windopt_pymoo.metrics.expressions import Expression, values_of, wrap
from windopt_pymoo.metrics.terms import TreeLength, TurbineSum
from windopt_pymoo.plant.cables.sizing import CHOICE, COST, LOAD, LOSS
from windopt_pymoo.plant.roads import RoadPlanner, Roads
from windopt_pymoo.plant.ways import NO_WAY


class CableApproximation(NamedTuple):
    """The cables' length in m, and the items of `Electrical`, as expressions in terms."""

    length: Expression
    cables: Expression
    substations: Expression
    grid_links: Expression
    loss: Expression


def cable_approximation(reference: Evaluation) -> CableApproximation:
    """Return the approximation that matches the one layout of `reference`. It is fitted once and cached."""
    parent = reference.parent
    if CableApproximation not in parent.cache:
        parent.cache[CableApproximation] = _fit(parent)
    return parent.cache[CableApproximation]


def _distance_to_points(points: Floats) -> TurbineSum:
    """Return the sum of each turbine's distance in m to the nearest of some points."""

    def distance(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
        return np.min([np.hypot(turbines.x - x, turbines.y - y) for x, y in points], axis=0)

    return TurbineSum.of(distance, is_local=True)


def _distance_to_line(line: shapely.Geometry) -> TurbineSum:
    """Return the sum of each turbine's distance in m to a line."""

    def distance(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
        return shapely.distance(shapely.points(turbines.x, turbines.y), line)

    return TurbineSum.of(distance, is_local=True)


def _fit(reference: Evaluation) -> CableApproximation:
    """Fit the approximation to the estimated network of the one layout of `reference`."""
    planner = reference.model.prepared.plant.cables
    assert planner is not None
    xy = reference.farms.points(0)
    stations, prices = planner.stations, planner.catalogue
    topology, sizes = reference.topology, reference.cable_sizes[0]

    def at_reference(expression: Expression) -> float:
        return float(values_of(expression, reference)[0])

    def scaled(expression: Expression, value: float) -> Expression:
        return expression * (float(value) / (at_reference(expression) or 1.0))

    station_of = topology.parent[0, stations : stations + len(xy)]
    while (station_of >= stations).any():
        station_of = np.where(station_of < stations, station_of, topology.parent[0, station_of])
    centres = topology.stations[0].copy()
    movable = np.intersect1d(station_of, np.flatnonzero(planner.siting.is_free))
    for station in movable:
        centres[station] = xy[station_of == station].mean(axis=0)

    tree_planner = RoadPlanner(Roads(centres[:, None]), None)
    tree = TreeLength("cable tree", lambda evaluation: tree_planner.estimate(evaluation.farms), is_local=True)
    spokes = _distance_to_points(centres)
    radial_share = max(sizes[:stations, LOAD].sum() / prices.capacity - stations, 0) / len(xy)
    shape = tree * (1 - radial_share) + spokes * radial_share

    totals = planner.totals(reference.cable_sizes)
    link_cost = wrap(totals.grid_links[0])
    if linked := [station for station in movable if not planner.router.targets[station].is_empty]:
        cost_per_m = sum(prices.price[prices.first[2 + 2 * s] + int(sizes[stations + s, CHOICE])] for s in linked)
        grid = shapely.union_all([planner.router.targets[station] for station in linked])
        mean_distance = _distance_to_line(grid) / n_turbines
        link_cost = link_cost + (mean_distance - at_reference(mean_distance)) * float(cost_per_m)

    is_laid = topology.length[0, stations:] < NO_WAY
    cables = sizes[2 * stations :][is_laid]
    return CableApproximation(
        length=scaled(shape, topology.length[0, stations:][is_laid].sum()),
        cables=scaled(shape, cables[:, COST].sum()),
        substations=wrap(totals.substations[0]),
        grid_links=link_cost,
        loss=scaled(spokes, cables[:, LOSS].sum()) + scaled(aep, sizes[: 2 * stations, LOSS].sum()),
    )
