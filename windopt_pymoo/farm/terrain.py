"""The height of a site's ground, and the notes for terrain that the other inputs do not match."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import first_few
from windopt_pymoo.errors import note
from windopt_pymoo.farm.maps import grid_of
from windopt_pymoo.farm.receptors import Receptors
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.farm.wind_map import WindMap

_LEVEL = 1.0  # m of relief, up to which the ground counts as level
_SAMPLES = 100  # along each side of the site


def ground_at(site: Site, x: ArrayLike, y: ArrayLike) -> Floats:
    """Return the height of the ground in m, in the shape to which `x` and `y` broadcast.

    It is 0 without an elevation map. Where the map has no data, it is that of the nearest place that has.
    """
    if site.elevation is None:
        return np.zeros(np.broadcast(x, y).shape)
    return grid_of(site.elevation).at(x, y)


def note_receptors_off_the_map(site: Site, receptors: Receptors) -> None:
    """Tell the user of the receptors at which the site's elevation map has no data."""
    if site.elevation is None:
        return
    is_covered = grid_of(site.elevation).covers(receptors.x, receptors.y)
    if names := [f"'{receptors.id[index]}'" for index in np.flatnonzero(~is_covered)]:
        note(
            f"the elevation map does not cover the receptor{'s' * (len(names) > 1)} {first_few(names)}. "
            "The ground there is taken to be as high as at the nearest place on the map"
        )


def flat_wind_remark(site: Site, winds: Sequence[Wind]) -> str | None:
    """Return a sentence if the ground is not level, and yet one of the `winds` is the same everywhere."""
    if all(isinstance(wind, WindMap) for wind in winds):
        return None
    heights = _ground_heights(site)
    if not len(heights) or np.ptp(heights) <= _LEVEL:
        return None
    return (
        f"the ground's elevation runs from {heights.min():,.0f} to {heights.max():,.0f} m, but the terrain does not "
        "change the wind: a turbine on a crest gets the same wind as one in a valley. For the speed-up over hills, "
        "give a wind map from a flow model, such as a .wrg file"
    )


def _ground_heights(site: Site) -> Floats:
    """Return a sample of the elevations inside the boundary, or of the whole map if there is no boundary."""
    if site.elevation is None:
        return np.empty(0)
    if site.boundary is None:
        return site.elevation.values[~np.isnan(site.elevation.values)]
    west, south, east, north = site.bounds
    x, y = np.meshgrid(np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES))
    heights = site.elevation.at(x, y)
    return heights[(site.clearance(x, y) >= 0) & ~np.isnan(heights)]
