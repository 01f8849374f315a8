"""The part of a site, and the cells on it, where a search may put turbines."""

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.site import Circle, Shape, Site
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.space.lattice import Lattice, grid_lattice, listed_lattice


def open_places(model: FarmModel, spec: ProblemSpec, cell_size: float) -> tuple[Lattice, Site]:
    """Return the cells where a search may put turbines, and the site with every closed area as an exclusion."""
    site = _open_site(model, spec)
    if spec.positions is None:
        lattice = grid_lattice(site, cell_size)
    else:
        lattice = listed_lattice(site, spec.positions)
        model.prepared.require_cover(lattice.listed, "permitted position")
    if spec.fixed is None:
        return lattice, site

    # These circles hold for every type. Placement keeps a type with a larger spacing further away.
    fixed = model.prepared.batch_of([spec.fixed])
    site = _without(site, _circles_on(site, fixed.points(0), spec.spacings(model)[fixed.type[0]]))
    try:
        if spec.positions is None:
            return grid_lattice(site, cell_size), site
        is_free = site.clearance(*lattice.listed.T) >= -TOLERANCE
        return listed_lattice(site, lattice.listed[is_free]), site
    except InputError:
        raise InputError(
            "the fixed turbines leave no room: every place on the site is too near one of them. "
            "Lower min_spacing, or add places"
        ) from None


def _open_site(model: FarmModel, spec: ProblemSpec) -> Site:
    """Return the site without the areas that roads or cables cannot reach, or that are too near a neighbour."""
    others = model.prepared.neighbours
    radii = np.maximum(others.spacing, spec.spacings(model).max())
    circles = _circles_on(model.site, others.farm.points(0), radii)
    return _without(model.site, [*model.prepared.plant.out_of_reach, *circles])


def _circles_on(site: Site, centres: Floats, radii: Floats) -> list[Shape]:
    """Return those circles with `centres` [circle, (x, y)] and `radii`, in m, that reach onto the site."""
    reaches_site = site.clearance(*centres.T) > -radii
    return [Circle(*each) for each in np.column_stack([centres, radii])[reaches_site].tolist()]


def _without(site: Site, closed: list[Shape]) -> Site:
    return Site(site.boundary, [*site.exclusions, *closed]) if closed else site
