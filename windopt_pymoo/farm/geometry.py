"""Kernels for exact distances to a site's edges. A setback is a true distance, so no polygon replaces an arc."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import helper, kernel
from windopt_pymoo.core.checks import Floats

TOLERANCE = 1e-6
"""Metres by which a position may miss a boundary or a spacing, to allow for rounding."""

SAME_PLACE = 0.01
"""The distance in m within which two positions count as one."""


class Outlines(NamedTuple):
    """The edges of a site's shapes, in one array. A circle is an edge of zero length with a radius."""

    edges: Annotated[Floats, 2]  # [edge, (x, y, dx, dy, 1 / length², y at its end)]
    first: NDArray[np.int64]  # [shape + 1]: where each shape's edges begin
    side: Floats  # [shape]: 1 to stay inside, -1 to stay outside
    margin: Floats  # [shape]: side x radius - setback


@helper
def nearest_limit(outlines: Outlines, x: float, y: float) -> tuple[float, float, float, int]:
    """Return a point's clearance in m, the unit vector along which it grows, and the limiting shape's index."""
    least, limiting = math.inf, 0
    toward_x = toward_y = 0.0
    edges = outlines.edges
    for shape in range(len(outlines.side)):
        least_square, inside = math.inf, False
        away_x = away_y = 0.0  # from the shape's nearest point to (x, y)
        for edge in range(outlines.first[shape], outlines.first[shape + 1]):
            px, py = x - edges[edge, 0], y - edges[edge, 1]
            dx, dy = edges[edge, 2], edges[edge, 3]
            if (py < 0) != (y < edges[edge, 5]) and (px * dy < py * dx) == (dy > 0):  # a ray to the east crosses it
                inside = not inside
            along = min(max((px * dx + py * dy) * edges[edge, 4], 0.0), 1.0)
            px, py = px - along * dx, py - along * dy
            if px * px + py * py < least_square:
                least_square = px * px + py * py
                away_x, away_y = px, py
        sign = outlines.side[shape] if inside else -outlines.side[shape]
        distance = math.sqrt(least_square)
        clearance = sign * distance + outlines.margin[shape]
        if clearance < least:
            least, limiting = clearance, shape
            scale = sign / max(distance, 1e-12)
            toward_x, toward_y = away_x * scale, away_y * scale
    return least, toward_x, toward_y, limiting


@kernel
def measure(outlines: Outlines, x: Floats, y: Floats, clearance: Floats, shape: NDArray[np.int64]) -> None:
    """Fill in the clearance of each point, and the shape that limits it."""
    for i in range(len(x)):
        clearance[i], _, _, shape[i] = nearest_limit(outlines, x[i], y[i])


def edges_of(ring: Floats) -> Floats:
    """Return the rows of `Outlines.edges` for the segments between consecutive points [point, 2]."""
    step = np.diff(ring, axis=0)
    inverse = 1 / np.maximum((step**2).sum(axis=1), 1e-300)
    return np.column_stack([ring[:-1], step, inverse, ring[1:, 1]])
