"""Builds the tables of the terms that have their own: over the site's cells, or over the offsets of pairs."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import Kernel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.incremental.quadtrees import NO_TREE, CoarseGrid, Points, Quadtree, Quadtrees, build_quadtree
from windopt_pymoo.incremental.segments import (
    SegmentTables,
    update_influence_sum,
    update_pair_sum,
    update_turbine_sum,
    update_turbine_value,
)
from windopt_pymoo.metrics.terms import InfluenceSum, PairSum, RefinedSum, Term, TurbineValue
from windopt_pymoo.space.design_space import DesignSpace
from windopt_pymoo.space.prepared import PreparedProblem

TabulatedTerm = RefinedSum | TurbineValue | PairSum | InfluenceSum

_MOST_VALUES = 3_000_000  # of all the tables of one term, which is 24 MB
_MOST_POINTS = 80_000  # a very wide vector may have four times as many values, to reach this many points
_MOST_ACROSS, _LEAST_ACROSS = 128, 16  # squares of a coarse grid
_COARSE_VALUES = 150_000  # a wide vector, or many variants, get a coarser grid that has about this many values
_OFFSETS_ACROSS = 8192  # the columns of a table of pairs per side of the site, if the positions are a list
_MOST_REACH = 10  # diameters, of an `InfluenceSum` that counts neighbours
_INTERVALS = 2048  # of a profile
_PROBED_PAIRS = 4000
_AT_ONCE = 20_000  # points in one call of a formula, which bounds the memory that it takes


class _TermTables(NamedTuple):
    """The tables of one term. Variants with the same values share a table."""

    trees: list[Quadtree]
    profiles: list[Floats | None]  # [tree]: as in `SegmentTables`
    tree_of: NDArray[np.int64]  # [variant, other variant]
    sample: Floats  # the formula's values at some points, by which a change in it is noticed


_BUILT: WeakKeyDictionary[DesignSpace, dict[Hashable, _TermTables]] = WeakKeyDictionary()
"""The tables are kept with the design space, since a run may have many stages that share it."""


def kernel_of(term: Term) -> Kernel:
    """Return the kernel that updates a term's segment."""
    kernels = {
        RefinedSum: update_turbine_sum,
        TurbineValue: update_turbine_value,
        PairSum: update_pair_sum,
        InfluenceSum: update_influence_sum,
    }
    return next(kernel for shape, kernel in kernels.items() if isinstance(term, shape))  # type: ignore[return-value]


def depends_on_offset_only(term: PairSum, space: DesignSpace) -> bool:
    """Return whether random pairs of turbines keep their values when they are shifted together."""
    generator = np.random.default_rng(0)
    farms = space.farms(space.random(math.ceil(_PROBED_PAIRS / space.limits.n_max), generator))
    turbines = farms.turbines(space.model.turbines).selected(farms.used)
    first, second = (turbines.selected(each) for each in generator.integers(len(turbines.x), size=(2, _PROBED_PAIRS)))
    is_apart = np.hypot(first.x - second.x, first.y - second.y) >= space.limits.spacings.max()
    if not is_apart.any():
        return False
    first, second = first.selected(is_apart), second.selected(is_apart)
    east, north = _anchor(space) - np.array([first.x, first.y])
    shifted = [each._replace(x=each.x + east, y=each.y + north) for each in (first, second)]
    here, there = term.formula(first, second, space.model), term.formula(shifted[0], shifted[1], space.model)
    return bool(np.allclose(here, there, rtol=1e-6, atol=1e-9 * np.abs(here[np.isfinite(here)]).max(initial=0)))


def _anchor(space: DesignSpace) -> Floats:
    """Return the position [(x, y), 1] at which the first turbine of a pair stands while a table is built."""
    blocks = space.lattice.blocks
    return np.array(space.lattice.coordinates(*blocks[[len(blocks) // 2]].T))


class SegmentTabulator:
    """Builds the `SegmentTables` of one problem.

    Each of the `variants` is a type index + 1j x a hub height. Those that the search may choose come first.
    """

    def __init__(self, problem: PreparedProblem, variants: NDArray[np.complex128]) -> None:
        self._space, self._fixed, self._variants = problem.space, problem.fixed, variants
        self._types = problem.space.model.prepared.neighbours.turbines  # the model's own come first
        self._last: tuple[Sequence[TabulatedTerm], SegmentTables] | None = None

    def tables(self, terms: Sequence[TabulatedTerm]) -> SegmentTables:
        """Return the tables of some terms, which are the segments in this order."""
        if self._last is None or list(map(id, terms)) != list(map(id, self._last[0])):
            trees: list[Quadtree] = []
            profiles: list[Floats | None] = []
            tree_of = np.empty((len(terms), len(self._variants), len(self._variants)), np.int64)
            for segment, built in enumerate(map(self._term_tables, terms)):
                tree_of[segment] = np.where(built.tree_of == NO_TREE, NO_TREE, built.tree_of + len(trees))
                trees += built.trees
                profiles += built.profiles
            unit, (columns, rows) = self._offsets
            widest = max(each.diameter for each in self._types)
            has_profile = np.array([each is not None for each in profiles], np.bool_)
            tables = SegmentTables(
                Quadtrees.of(trees),
                tree_of,
                columns_per_m=1 / unit,
                no_offset=(float(columns), float(rows)),
                profile_of=np.where(has_profile, (np.cumsum(has_profile) - 1) * _INTERVALS, NO_TREE),
                profiles=np.vstack([np.empty((0, 2)), *(each for each in profiles if each is not None)]),
                intervals_per_m=_INTERVALS / self._longest / unit,
                reach=widest * np.array([each.reach if isinstance(each, InfluenceSum) else 0.0 for each in terms]),
            )
            self._last = terms, tables
        return self._last[1]

    def _term_tables(self, term: TabulatedTerm) -> _TermTables:
        own, lattice = range(len(self._space.limits.variants)), self._space.lattice
        is_by_offset = isinstance(term, PairSum | InfluenceSum)
        if isinstance(term, PairSum | InfluenceSum):
            is_of_farm = self._variants.real < len(self._space.model.turbines)  # and not a neighbour's
            cases = list(product(own, np.flatnonzero(is_of_farm).tolist()))
            if isinstance(term, InfluenceSum):
                cases += product(range(len(own), len(self._variants)), own)
            columns, rows = (2 * self._offsets[1] + 1).tolist()
            function, is_needed = partial(self._at_offsets, term), self._has_permitted_offsets
        else:
            cases, columns, rows = [(variant, 0) for variant in own], lattice.columns, lattice.rows
            function, is_needed = partial(self._at_cells, term), self._has_permitted_cells
        sample = function(cases[0], CoarseGrid.over(columns, rows, _LEAST_ACROSS).corners)
        built = _BUILT.setdefault(self._space, {})
        key = term, self._variants.tobytes()
        if key not in built or not np.array_equal(built[key].sample, sample, equal_nan=True):
            across = int(np.clip(math.sqrt(_COARSE_VALUES / len(cases) / sample.shape[1]), 64, _MOST_ACROSS))
            if lattice.is_listed and not is_by_offset:
                across = columns  # a list of positions has no order in which to interpolate
            grid = CoarseGrid.over(columns, rows, across)
            trees, tree_of = self._build(cases, grid, function, is_needed, getattr(term, "roughness", 1.0))
            is_pair = isinstance(term, PairSum) and sample.shape[1] == 1
            profiles = [
                self._profile(tree, partial(function, case)) if is_pair else None for case, tree in trees.items()
            ]
            built[key] = _TermTables(list(trees.values()), profiles, tree_of, sample)
        return built.pop(key) if term.is_local else built[key]

    def _build(
        self,
        cases: list[tuple[int, int]],
        grid: CoarseGrid,
        function: Callable[[tuple[int, int], Points], Floats],
        is_needed: Callable[[Points, int], NDArray[np.bool_]],
        roughness: float,
    ) -> tuple[dict[tuple[int, int], Quadtree], NDArray[np.int64]]:
        """Return a table for one of each group of cases that agree on the coarse grid, and each case's group."""
        groups: dict[bytes, tuple[int, tuple[int, int], Floats]] = {}
        tree_of = np.full((len(self._variants),) * 2, NO_TREE)
        for case in cases:
            values = function(case, grid.corners)
            tree_of[case] = groups.setdefault(values.tobytes(), (len(groups), case, values))[0]
        most = max(_MOST_VALUES, min(_MOST_POINTS * values.shape[1], 4 * _MOST_VALUES)) // len(groups)
        trees = {
            case: build_quadtree(grid, values, partial(function, case), is_needed, most, roughness)
            for _, case, values in groups.values()
        }
        return trees, tree_of

    def _profile(self, tree: Quadtree, function: Callable[[Floats], Floats]) -> Floats | None:
        """Return a table of pairs as a profile along the distance, or None if the direction matters."""
        centre = self._offsets[1]
        distances = np.linspace(0, self._longest, 2 * _INTERVALS + 1)  # in columns: the ends and the middles
        values = function(centre + distances[:, None] * [1, 0])[:, 0]
        starts, middles, rises = values[:-1:2], values[1::2], np.diff(values[::2])
        noise = 1e-6 * np.abs(tree.values).max()
        profile = np.column_stack([starts, rises])
        profile[~np.isclose(starts + rises / 2, middles, rtol=1e-4, atol=noise)] = np.nan
        interval, part = np.divmod(np.hypot(*(tree.points - centre).T) * _INTERVALS / self._longest, 1)
        is_near = interval < _INTERVALS
        start, rise = profile[interval[is_near].astype(np.int64)].T
        agrees = np.isclose(start + part[is_near] * rise, tree.values[is_near, 0], rtol=1e-3, atol=10 * noise)
        return profile if (agrees | np.isnan(start)).all() else None

    @property
    def _longest(self) -> float:
        """A bound on the distance between two turbines, in columns of a table of pairs."""
        return float(np.hypot(*self._offsets[1]) + 2)

    def _turbines(self, x: Floats, y: Floats, variant: int) -> TurbineArrays:
        key, own = self._variants[variant], self._space.model.turbines
        types = own if key.real < len(own) else self._types
        return TurbineArrays(x, y, np.full(len(x), int(key.real)), np.full(len(x), key.imag), types)

    def _at_cells(self, term: RefinedSum | TurbineValue, case: tuple[int, int], points: Points) -> Floats:
        lattice = self._space.lattice
        column = np.minimum(points[:, 0], lattice.columns - 1) if lattice.is_listed else points[:, 0]
        turbines = self._turbines(*lattice.coordinates(column, points[:, 1]), case[0])
        return self._in_chunks(term.formula, turbines)

    def _has_permitted_cells(self, corners: Points, side: int) -> NDArray[np.bool_]:
        lattice = self._space.lattice
        if lattice.is_listed:
            return np.ones(len(corners), np.bool_)
        x, y = lattice.coordinates(*corners.T)
        half = side * lattice.cell / 2
        return self._space.site.clearance(x + half, y + half) >= -1.5 * half

    @cached_property
    def _offsets(self) -> tuple[float, NDArray[np.int64]]:
        """The width in m of a column of a table of pairs, and the columns and rows from its centre to its edges."""
        lattice = self._space.lattice
        sides = np.ptp(np.vstack([*self._space.corners, self._fixed.points(0)]), axis=0)
        if self._space.model.neighbours:  # they may influence the turbines at the site's edge
            sides = np.maximum(sides, _MOST_REACH * max(each.diameter for each in self._types))
        unit = max(sides.max(), 1.0) / _OFFSETS_ACROSS if lattice.is_listed else lattice.cell
        return float(unit), np.ceil(sides / unit).astype(np.int64)

    def _at_offsets(self, term: PairSum | InfluenceSum, case: tuple[int, int], points: Points | Floats) -> Floats:
        """Evaluate pairs. One that is closer than the least spacing gets the value at that spacing."""
        unit, centre = self._offsets
        offsets = (points - centre).T * unit
        offsets[0, ~offsets.any(axis=0)] = unit
        offsets *= np.maximum(self._space.limits.spacing / np.hypot(*offsets), 1)
        x, y = np.broadcast_to(_anchor(self._space), offsets.shape)
        first, second = self._turbines(x, y, case[0]), self._turbines(x + offsets[0], y + offsets[1], case[1])
        return self._in_chunks(term.formula, first, second)

    def _has_permitted_offsets(self, corners: Points, side: int) -> NDArray[np.bool_]:
        unit, centre = self._offsets
        return np.hypot(*(np.abs(corners + side / 2 - centre) + side / 2).T) * unit >= self._space.limits.spacing

    def _in_chunks(self, formula: Callable[..., Floats], *groups: TurbineArrays) -> Floats:
        """Return a formula's values as [point, element]."""
        count = len(groups[0].x)
        chunks = ([each.selected(slice(at, at + _AT_ONCE)) for each in groups] for at in range(0, count, _AT_ONCE))
        return np.concatenate([formula(*chunk, self._space.model) for chunk in chunks]).reshape(count, -1)
