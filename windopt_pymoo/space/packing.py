"""Regular grids on a site, and the search for any feasible layout where turbines barely fit."""

import math
from collections.abc import Iterator

import numpy as np

from windopt_pymoo.compiled.rng import new_rng_state
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.site import Site
from windopt_pymoo.space.design_space import DesignSpace, counts, empty_slots
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import squeeze

SQUARE = np.eye(2)
HEXAGONAL = np.array([[1, 0], [0.5, math.sqrt(3) / 2]])
_MOST_POINTS = 2_000_000


def rotation(degrees: float) -> Floats:
    """Return the matrix that turns row vectors anticlockwise by an angle in degrees."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, sin], [-sin, cos]])


def grid_points(site: Site, corners: tuple[Floats, Floats], basis: Floats, origin: Floats) -> Floats:
    """Return the points origin + i basis[0] + j basis[1] that lie on the site and between two corners.

    The result is [point, (x, y)] in m. It is empty if the grid would have too many points.
    """
    low, high = corners
    box = (np.array([low, high, [low[0], high[1]], [high[0], low[1]]]) - origin) @ np.linalg.inv(basis)
    if np.prod(np.ptp(box, axis=0) + 1) > _MOST_POINTS:
        return np.empty((0, 2))
    steps = np.meshgrid(*(np.arange(math.floor(axis.min()), math.ceil(axis.max()) + 1) for axis in box.T))
    points = np.stack(steps, axis=-1).reshape(-1, 2) @ basis + origin
    points = points[((points >= low - TOLERANCE) & (points <= high + TOLERANCE)).all(axis=1)]
    return points[site.clearance(*points.T) >= -TOLERANCE]


def widest_grid(space: DesignSpace, count: int, shape: Floats, shift: Floats) -> Floats:
    """Return the points [point, (x, y)] in m of the widest grid that still has `count` of them on the site.

    The rows of `shape` are the grid's two basis vectors, before scaling. The grid passes through the middle of the
    site, moved by `shift` steps along them. If the site is too small, there are fewer points.
    """
    low, high = space.corners

    def points(mean_spacing: float) -> Floats:
        return grid_points(
            space.site, (low, high), mean_spacing * shape, (low + high) / 2 + shift @ shape * mean_spacing
        )

    wide = float(np.hypot(*(high - low))) + space.lattice.cell
    tight = min(wide, 2 * math.sqrt(space.lattice.area / count))
    while len(points(tight)) < count and tight > max(space.limits.spacing, space.lattice.cell) / 2:
        wide, tight = tight, tight * 0.8
    for _ in range(10):
        middle = math.sqrt(tight * wide)
        tight, wide = (middle, wide) if len(points(middle)) >= count else (tight, middle)
    return points(tight)


def pack(space: DesignSpace, start: Layout | None) -> Ints:
    """Return the slots of one feasible layout with the lowest count allowed, or raise `InputError` if none is found."""
    wanted, lattice = space.limits.n_min, space.lattice
    spacing = f"{space.limits.spacing + TOLERANCE:g} m"
    turbines = f"{wanted} turbines" + (f" besides the {space.n_fixed} fixed" if space.n_fixed else "")
    cure = "Lower n_turbines, min_spacing or cell_size, or enlarge the site"
    if wanted > (places := len(lattice.blocks) * lattice.stride**2):
        raise InputError(f"{turbines} cannot fit: the site has only {places} places for one. {cure}")
    if wanted > (bound := _upper_bound(space)):
        raise InputError(f"{turbines} cannot fit {spacing} apart: the site's area holds at most {bound}. {cure}")

    generator = np.random.default_rng(0)
    best = densest(space, start, generator)
    if (most := int(counts(best)[0])) == wanted:
        return best
    for _ in range(3 if most else 0):
        slots = best[0, np.resize(generator.permutation(most), wanted)]
        if np.ptp(space.limits.spacings):
            slots[:, 2:] = space.limits.smallest, 0
        moves = min(20_000 * wanted, 400_000_000 // wanted)
        if squeeze(lattice, space.limits.spacing, slots, np.empty((wanted, 2)), moves, new_rng_state(generator)):
            best[0, :wanted] = slots
            return best
    raise InputError(
        f"{turbines} do not fit {spacing} apart: the densest layout found has {most}. {cure}, "
        "or give a feasible layout to start from"
    )


def densest(space: DesignSpace, start: Layout | None, generator: np.random.Generator) -> Ints:
    """Return a layout with the lowest count allowed, or else the fullest one that quick attempts have found."""
    best, wanted = empty_slots(1, space.limits.n_max), space.limits.n_min
    for proposed, relocate in _attempts(space, start, generator):
        if not relocate and np.ptp(space.limits.spacings):
            proposed[..., 2:] = space.limits.smallest, 0
        found = space.assemble(proposed, wanted, generator, relocate)
        if counts(found)[0] > counts(best)[0]:
            best = found
        if counts(best)[0] == wanted:
            break
    return best


def _attempts(space: DesignSpace, start: Layout | None, generator: np.random.Generator) -> Iterator[tuple[Ints, bool]]:
    """Yield proposed slots, the quickest to try first, each with whether a turbine that does not fit may move."""
    lattice = space.lattice
    yield empty_slots(1, 1), False
    if start is not None:
        yield space.nearest(start), True
    for order in (
        lattice.blocks,
        lattice.blocks[np.lexsort(lattice.blocks.T)],
    ):  # fill up column by column, or row by row
        yield np.hstack([order, np.zeros_like(order)])[None], False
    if lattice.is_listed:
        return
    across = math.ceil(space.limits.spacing / lattice.cell)
    up = math.ceil(math.sqrt(max((space.limits.spacing / lattice.cell) ** 2 - (across // 2) ** 2, 1)))
    on_cells = [across * SQUARE, np.array([[across, 0], [across // 2, up]]), np.array([[0, across], [up, across // 2]])]
    for attempt in range(60):
        shift = generator.integers(across, size=2) * lattice.cell * (attempt > 2)
        if attempt < 30:
            basis = on_cells[attempt % 3] * lattice.cell
        else:  # turned, with room to round to the cells
            basis = HEXAGONAL @ rotation(2 * attempt) * (space.limits.spacing + 1.42 * lattice.cell)
        x, y = grid_points(space.site, space.corners, basis, space.corners[0] + shift).T
        yield space.at(x, y, generator), False


def _upper_bound(space: DesignSpace) -> float:
    """Return Oler's (1961) upper bound on how many turbines fit in the boundary's convex hull at the spacing."""
    boundary = space.site.boundary
    if boundary is None:
        return math.inf
    hull, spacing = boundary.geometry.convex_hull, space.limits.spacing
    return math.floor(1.001 * (2 / math.sqrt(3) * hull.area / spacing**2 + hull.length / (2 * spacing) + 1))
