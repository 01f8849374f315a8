"""The crossings among candidate paths, against shapely."""

import numpy as np
import pytest
import shapely

from windopt_pymoo.plant.cables.crossings import crossing_pairs


@pytest.mark.parametrize("origin", [(0, 0), (500_000.1, 4_700_000.3)])
@pytest.mark.parametrize("angle", [0, 0.3])
def test_paths_on_a_grid_cross_where_shapely_says_so(origin, angle):
    """Paths between a few grid points often share ends and bends, overlap, touch, or lie on one line."""
    generator = np.random.default_rng(1)
    grid = (np.arange(4)[:, None] + 1j * np.arange(4)).ravel() * 350 * np.exp(1j * angle)
    xy = np.column_stack([grid.real, grid.imag]) + origin
    lines = np.array([shapely.LineString(generator.choice(xy, 2 + k % 3, replace=False)) for k in range(90)])
    found = crossing_pairs(shapely.STRtree(lines))
    assert sorted(found.T.tolist()) == np.argwhere(shapely.crosses(lines[:, None], lines)).tolist()
    assert (np.diff(found[0]) >= 0).all()
