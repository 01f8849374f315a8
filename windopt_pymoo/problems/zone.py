"""One zone of a large farm as a problem of its own, in which only nearby turbines exchange wakes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import Farms
from windopt_pymoo.farm.site import Circle, Polygons
from windopt_pymoo.model import FarmModel
from windopt_pymoo.problems.batch import Batch
from windopt_pymoo.problems.encoding import IntegerEncoding
from windopt_pymoo.problems.lattice import Ints, grid_lattice, listed_lattice
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.metrics import Metric, aep
from windopt_pymoo.problems.space import Space, empty_slots
from windopt_pymoo.wakes.solver import Yields


def chosen(farm: Farms, mask: NDArray[np.bool_]) -> Farms:
    """Some of the turbines of one farm."""
    return Farms(farm.x[:, mask], farm.y[:, mask], farm.type[:, mask], farm.hub_height[:, mask], np.array([mask.sum()]))


def joined(shared: Farms, own: Farms) -> Farms:
    """Each of the farms `own`, behind the turbines of the one farm `shared`."""
    x, y, kind, height = (
        np.hstack([np.repeat(a, len(b), axis=0), b]) for a, b in zip(shared[:4], own[:4], strict=True)
    )
    return Farms(x, y, kind, height, own.count + shared.count)


class _ZoneBatch(Batch):
    """Whole farms that differ in one zone. Far turbines keep their energy, and only the others are solved."""

    def __init__(self, model: FarmModel, own: Farms, zone: "Zone") -> None:
        super().__init__(model, joined(zone._far, joined(zone._near, own)))
        self._own, self._zone = own, zone

    @cached_property
    def yields(self) -> Yields:
        zone, rows, near = self._zone, len(self), int(self._zone._near.count[0])
        local = self.model._solver.energy(joined(zone._near, self._own))
        own = local.net[:, near:] + zone._own_offset * self._own.used
        net = np.hstack([np.tile(zone._far_net, (rows, 1)), local.net[:, :near] + zone._near_offset, own])
        return Yields(net, np.hstack([np.tile(zone._far_gross, (rows, 1)), local.gross]), local.by_direction)


class Zone(LayoutProblem):
    """The turbines of a farm that stand in a box, free to move within it. The objective is the whole farm's.

    What the far turbines take from the others is held at its value in the farm as given.

    Parameters
    ----------
    farm, yields
        The whole farm as it stands, and the energy of its turbines.
    box
        West, south, east and north, in m.
    cutoff
        The distance from the box in m within which turbines are solved.
    """

    def __init__(self, whole: LayoutProblem, farm: Farms, yields: Yields, box: Floats, cutoff: float) -> None:
        self.__dict__.update(whole.__dict__)
        (west, south, east, north), x, y = box, farm.x[0], farm.y[0]
        away = np.hypot(np.maximum(np.maximum(west - x, x - east), 0), np.maximum(np.maximum(south - y, y - north), 0))
        inside, spacing = away == 0, whole._brief.min_spacing
        near, far = ~inside & (away <= max(cutoff, spacing)), away > max(cutoff, spacing)
        own, self._near, self._far = chosen(farm, inside), chosen(farm, near), chosen(farm, far)

        size, local = int(own.count[0]), self.model._solver.energy(joined(self._near, own)).net[0]
        self._far_net, self._far_gross = yields.net[0, far], yields.gross[0, far]
        self._near_offset = yields.net[0, near] - local[:-size]
        self._own_offset = float(np.mean(yields.net[0, inside] - local[-size:]))

        # The rest of the site, and the spacing around turbines just outside the box, become exclusions.
        site, rules, cell = whole._space.site, whole._space.rules, whole._space.lattice.cell
        frame = Polygons(shapely.box(-1e9, -1e9, 1e9, 1e9), holes=[shapely.box(*box)])
        close = near & (away < spacing)
        rings = [Circle(*centre, spacing) for centre in zip(x[close].tolist(), y[close].tolist(), strict=True)]
        site = replace(site, exclusions=[*site.exclusions, frame, *rings])
        listed = whole._space.lattice.listed
        if len(listed):
            lattice = listed_lattice(site, listed[site.clearance(*listed.T) >= -TOLERANCE])
        else:
            lattice = grid_lattice(site, cell)
        rest = len(x) - size
        self._brief = replace(
            whole._brief, fewest=max(rules.fewest - rest, 1), most=min(rules.most - rest, 2 * size + 4)
        )
        self._space = Space(self.model, self._brief, lattice, site)
        self.start = own.layout(0, self.model.turbines)
        self._space.packed = empty_slots(1, self._space.rules.most)
        self._space.packed[:, :size] = self._space.nearest(self.start)
        self._encoding = IntegerEncoding(self._space)
        self.n_var, self.xl, self.xu = len(self._encoding.lower), self._encoding.lower, self._encoding.upper
        self.vtype, self.callback = int, None

    def _batch(self, slots: Ints) -> Batch:
        return _ZoneBatch(self.model, self._space.farms(slots), self)

    def _neighbours(self) -> Farms:
        return self._near

    def _unseen(self, sums: Sequence[Metric]) -> Floats:
        far, own = Batch(self.model, self._far), len(self.start or ()) * self._own_offset
        energy = self._far_net.sum() + self._near_offset.sum() + own
        far.__dict__["yields"] = Yields(self._far_net[None], self._far_gross[None], np.empty((1, 0)))
        return np.array([energy if metric is aep else metric._values(far)[0] for metric in sums])
