"""The surface of a blade in three dimensions, in m.

z runs along the span, x points in the direction of the blade's motion, and y points downwind. The rotor therefore turns
clockwise when seen from upwind.
"""

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError
from windopt_pymoo.rotor.airfoil import STATIONS
from windopt_pymoo.rotor.rotor import Rotor

_THINNEST = 0.001  # the least thickness of the trailing edge, in chords, so that the solid has a volume there


def sections(rotor: Rotor, pitch_axis: float) -> Floats:
    """Return the outline of the blade at each station, with axes [station, point, (x, y, z)].

    The points run from the trailing edge over the suction side and back. `pitch_axis` is the fraction of the chord
    about which each section is twisted. That point lies on the z axis.
    """
    if len(rotor.r) < 2 or not rotor.chord.all():
        raise InputError("a blade's surface needs two or more stations, each with a chord")
    upper, lower = np.stack([each._surfaces for each in rotor.airfoils], axis=1)
    more = np.maximum(_THINNEST * STATIONS - (upper - lower), 0) / 2
    along = np.concatenate([STATIONS[::-1], STATIONS[1:]]) - check_float(
        "pitch_axis", pitch_axis, at_least=0, at_most=1
    )
    outline = along + 1j * np.hstack([(upper + more)[:, ::-1], (lower - more)[:, 1:]])
    placed = outline * (rotor.chord * np.exp(1j * np.radians(rotor.twist_deg)))[:, None]
    return np.stack([-placed.real, placed.imag, np.broadcast_to(rotor.r[:, None], placed.shape)], axis=-1)


def triangles(stations: int, points: int) -> NDArray[np.int64]:
    """Return a closed mesh [triangle, corner] as indices into the flattened points of `sections`.

    The corners run anticlockwise when seen from outside.
    """
    index = np.arange(stations * points).reshape(stations, points)
    following = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], following[:-1], following[1:], index[1:]], axis=-1).reshape(-1, 4)
    upper = np.arange(points // 2)
    lower = points - 1 - upper  # at the same place on the chord
    cap = np.vstack([np.column_stack([upper, upper + 1, lower]), np.column_stack([upper + 1, lower - 1, lower])[:-1]])
    return np.vstack([quads[:, :3], quads[:, [0, 2, 3]], cap[:, ::-1], cap + index[-1, 0]])[:, ::-1]
