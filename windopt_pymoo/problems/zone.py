"""One zone of a large farm as a problem of its own, in which only nearby turbines exchange wakes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import are_fixed
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.site import Circle, Polygons, Site
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.space.design_space import DesignSpace
from windopt_pymoo.space.encoding import FamilyEncoding, GeneArray, IntegerEncoding
from windopt_pymoo.space.lattice import Lattice, grid_lattice, listed_lattice
from windopt_pymoo.space.placement import EMPTY
from windopt_pymoo.space.prepared import PreparedProblem
from windopt_pymoo.wakes.solver import AEPResult


class NoRoom(Exception):
    """Raised for a zone that has no movable turbine and cannot take one."""


class _FarField(NamedTuple):
    """What is held constant while a zone is searched: the far turbines, and their effect on the energy in MWh."""

    turbines: LayoutBatch
    yields: list[Floats]  # their net and gross energy and their root-mean-square power, each [1, turbine]
    on_near: Floats  # [near turbine]
    on_own: float  # the mean over the turbines of the zone
    on_neighbours: Floats  # as `AEPResult.neighbours`
    on_climates: Floats  # as `AEPResult.by_climate`


@dataclass(frozen=True, eq=False, kw_only=True)
class _PreparedZone(PreparedProblem):
    """A zone's own turbines, with those near it that exchange wakes with them, and the rest of the farm."""

    near: LayoutBatch
    far: _FarField

    @property
    def is_part(self) -> bool:
        return True

    @property
    def fixed(self) -> LayoutBatch:
        return self.near

    def evaluation_of(self, placed: LayoutBatch) -> Evaluation:
        return _ZoneEvaluation(self, placed)


class _ZoneEvaluation(Evaluation):
    """The evaluation of whole farms that differ only in one zone.

    Wakes are solved for the turbines in and near the zone. The far turbines keep the energy that they had.
    """

    def __init__(self, zone: _PreparedZone, own: LayoutBatch) -> None:
        super().__init__(zone.space.model, own.behind(zone.near).behind(zone.far.turbines), zone.fidelity)
        self._own, self._zone = own, zone

    @cached_property
    def yields(self) -> AEPResult:
        near, far = self._zone.near, self._zone.far
        local = self.model.prepared.wakes.energy(self._own.behind(near))
        near_net, own_net = np.hsplit(local.net, near.count)
        net = np.hstack([near_net + far.on_near, own_net + far.on_own * self._own.used])
        net, gross, rms_kw = (
            np.hstack([np.repeat(of_far, len(self), axis=0), of_rest])
            for of_far, of_rest in zip(far.yields, (net, local.gross, local.rms_kw), strict=True)
        )
        neighbours, by_climate = local.neighbours + far.on_neighbours, local.by_climate + far.on_climates
        return local._replace(net=net, gross=gross, rms_kw=rms_kw, neighbours=neighbours, by_climate=by_climate)


class Zone(LayoutProblem):
    """The problem of moving the movable turbines of a box within that box. The objective is the whole farm's.

    The wake loss that the far turbines cause to the others is held at its value in the given farm.

    Parameters
    ----------
    whole : LayoutProblem
        The problem of the whole farm.
    farm : LayoutBatch
        The current layout of the whole farm.
    yields : AEPResult
        The energy of that layout's turbines.
    box : ndarray
        The west, south, east and north limits of the zone, in m.
    cutoff : float
        The distance from the box, in m, within which wakes are solved.
    may_be_empty : bool, default False
        Whether the zone may hold no movable turbine, if the limits on the whole farm's count allow that.

    Raises
    ------
    NoRoom
        If the zone is empty, and either the farm has its most turbines or no cell of the zone is free.
    """

    def __init__(
        self,
        whole: LayoutProblem,
        farm: LayoutBatch,
        yields: AEPResult,
        box: Floats,
        cutoff: float,
        may_be_empty: bool = False,
    ) -> None:
        self.__dict__.update(whole.__dict__)
        prepared, limits = whole.prepared, whole.prepared.space.limits
        xy, spacings = farm.points(0), prepared.spec.spacings(whole.model)
        away = np.hypot(*np.maximum(np.maximum(box[:2] - xy, xy - box[2:]), 0).T)  # from the box
        is_own = (away == 0) & ~are_fixed(prepared.spec.fixed, farm)
        is_far = away > max(cutoff, spacings.max())
        is_near = ~is_own & ~is_far
        own, near = farm.only(is_own), farm.only(is_near)

        size = int(own.count[0])
        outside = len(xy) - prepared.space.n_fixed - size  # the movable turbines of other zones
        n_min = max(limits.n_min - outside, 0 if may_be_empty else 1)
        n_max = min(limits.n_max - outside, 2 * size + 4)
        if not n_max:
            raise NoRoom

        # The rest of the site, and the spacing around turbines just outside the box, become exclusions.
        frame = Polygons(shapely.box(-1e9, -1e9, 1e9, 1e9), holes=[shapely.box(*box)])
        spacing = spacings[farm.type[0]]
        rings = [Circle(*circle) for circle in np.column_stack([xy, spacing])[is_near & (away < spacing)].tolist()]
        site = Site(prepared.space.site.boundary, [*prepared.space.site.exclusions, frame, *rings])
        lattice = _cells_on(site, prepared.space.lattice)

        solved = own.behind(near)
        if not solved.count[0]:  # the solver needs a slot, even if it is empty
            solved = farm._replace(count=solved.count)
        local = self.model.prepared.wakes.energy(solved)
        near_net, own_net = np.split(local.net[0], near.count)
        on_near = yields.net[0, is_near] - near_net
        on_own = yields.net[0, is_own] - own_net if size else on_near  # an empty zone goes by the turbines around it
        far = _FarField(
            turbines=farm.only(is_far),
            yields=[each[:, is_far[: each.shape[1]]] for each in (yields.net, yields.gross, yields.rms_kw)],
            on_near=on_near,
            on_own=float(np.mean(on_own)) if len(on_own) else 0.0,
            on_neighbours=yields.neighbours - local.neighbours,
            on_climates=yields.by_climate - local.by_climate,
        )

        spec = replace(prepared.spec, n_min=n_min, n_max=n_max, fixed=None)  # `near` and `far` hold the fixed ones
        space = DesignSpace(self.model, spec, lattice, site)
        start = own.layout(0, self.model.turbines) if size else None
        if start is not None:
            space.fallback_layout[:, :size] = space.nearest(start)
        encoding = IntegerEncoding(space)
        if families := space.families:  # one zone cannot change the type of the whole farm
            movable = prepared.space.nearest(farm.layout(0, self.model.turbines))
            if (family := families.used_by(movable)[0]) != EMPTY:
                encoding = FamilyEncoding(encoding, families.members[family])
                space = encoding.space
        self.prepared = _PreparedZone(spec, space, encoding, prepared.fidelity, prepared.cell_size, near=near, far=far)
        self.start = start
        self.n_ieq_constr = len(self.prepared.rule_of_column)
        self.n_var = len(encoding.lower)
        self.xl, self.xu = encoding.lower, encoding.upper
        self.vtype, self.callback = int, None

    def _measure_gains_against_start(self) -> None:
        """Keep the whole farm's reference layout, since a zone's start holds only the zone's own turbines."""

    @property
    def present(self) -> GeneArray:
        """The genes of the zone's turbines as they stand, as an array [1, gene]."""
        if self.start is None:
            return self.prepared.encoding.rows(self.prepared.space.fallback_layout)
        return self.encode(self.start)[None]

    def whole_farm(self, genes: GeneArray) -> tuple[LayoutBatch, AEPResult]:
        """Return the whole farm with one row of the zone's genes, and its energy. Neither has empty slots."""
        evaluation = self.prepared.evaluation(slots_of(self, genes))
        farm, yields = evaluation.farms.one(0), evaluation.yields
        net, gross, rms_kw = (each[:, : farm.count[0]] for each in (yields.net, yields.gross, yields.rms_kw))
        return farm, yields._replace(net=net, gross=gross, rms_kw=rms_kw)


def _cells_on(site: Site, whole: Lattice) -> Lattice:
    """Return the cells of the whole farm's lattice that lie on a zone's site. Raise `NoRoom` if there are none."""
    try:
        if whole.is_listed:
            return listed_lattice(site, whole.listed[site.clearance(*whole.listed.T) >= -TOLERANCE])
        return grid_lattice(site, whole.cell)
    except InputError as error:
        raise NoRoom from error
