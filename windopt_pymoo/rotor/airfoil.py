"""An airfoil: its outline, its polar, or both."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, points, set_frozen
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.rotor.polar import Polar

NACA = re.compile(r"(?:naca)?[ _-]?((?:0\d|[1-9][1-9]|[1-5][1-5]0)(?!00)\d\d)", re.IGNORECASE)
"""The sections that can be generated. Five digits that begin with 6 name one of the 6-series, which cannot."""

STATIONS = (1 - np.cos(np.linspace(0, np.pi, 61))) / 2
"""The positions at which outlines are sampled, as fractions of the chord. They are closer together at the edges."""

_WOBBLE = 0.002  # of the chord: how far tabulated surfaces may step back, or cross at a sharp edge
_SPIKE = 0.05  # of the chord: a point this far above or below both its neighbours is probably mistyped
# Where the mean line becomes straight, and its factor, by the second digit (Abbott and von Doenhoff 1959)
_FIVE_DIGITS = {1: (0.058, 361.4), 2: (0.126, 51.64), 3: (0.2025, 15.957), 4: (0.29, 6.643), 5: (0.391, 3.23)}


@dataclass(frozen=True, eq=False)
class Airfoil:
    """An airfoil, with its outline, its polar, or both.

    Make one with `read_airfoil`, which also finds its polar, or with `Airfoil.naca` for the outline alone.

    Parameters
    ----------
    name : str
        The name that tables and figures show.
    coordinates : array_like, optional
        Eight or more points [x, y] of the outline, in units of the chord. They run from the trailing edge over the
        upper surface to the leading edge, and back along the lower surface. An outline of another scale, or in the
        reverse order, is corrected with a note. The three-dimensional shape of a blade needs the outline.
    polar : Polar, optional
        The lift and drag coefficients. The analysis of a rotor needs them.

    Raises
    ------
    InputError
        If the outline is incomplete, its points are out of order, or its surfaces cross.
    """

    name: str
    coordinates: Floats | None = field(default=None, repr=False)
    polar: Polar | None = field(default=None, repr=False)

    if TYPE_CHECKING:

        def __init__(self, name: str, coordinates: ArrayLike | None = None, polar: Polar | None = None): ...

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not isinstance(self.polar, Polar | None):
            raise InputError("an airfoil takes a name, coordinates, and a Polar object")
        if self.coordinates is not None:
            with located(f"airfoil '{self.name}'"):
                set_frozen(
                    self, coordinates=_checked(self.name, points("its coordinates", self.coordinates, at_least=8))
                )

    @classmethod
    def naca(cls, digits: str) -> "Airfoil":
        """Generate the outline of a NACA section.

        Parameters
        ----------
        digits : str
            A section of the four-digit series, such as "4412", or of the five-digit series without reflex, such as
            "23015". The prefix "NACA" is allowed.

        Returns
        -------
        Airfoil
            The section, with 201 points and no polar.

        Raises
        ------
        InputError
            If `digits` names no section of these two series.

        References
        ----------
        .. [1] Abbott and von Doenhoff (1959), "Theory of Wing Sections".

        Examples
        --------
        >>> section = wo.Airfoil.naca("0012")
        >>> section.name, round(section.thickness, 2)
        ('naca0012', 0.12)
        """
        if not (found := NACA.fullmatch(str(digits))):
            raise InputError(f"'{digits}' is no NACA section of four digits, such as 4412, or of five, such as 23015")
        code = found[1]
        x = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2
        half = int(code[-2:]) / 20 * (0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
        if len(code) == 4:
            camber = int(code[0]) / 100
            place = int(code[1]) / 10 or 0.5
            side = np.where(x < place, place, 1 - place)
            mean, slope = camber * (1 - ((x - place) / side) ** 2), -2 * camber * (x - place) / side**2
        else:
            joint, factor = _FIVE_DIGITS[int(code[1])]
            ahead = np.minimum(x - joint, 0)
            scale = factor / 6 * int(code[0]) / 2
            mean, slope = scale * (ahead**3 + joint**3 * (1 - x)), scale * (3 * ahead**2 - joint**3)
        offset = half[:, None] * np.column_stack([-slope, np.ones_like(x)]) / np.hypot(slope, 1)[:, None]
        line = np.column_stack([x, mean])
        return cls(f"naca{code}", np.vstack([(line + offset)[::-1], (line - offset)[1:]]))

    @property
    def thickness(self) -> float | None:
        """The greatest thickness of the airfoil.

        Returns
        -------
        float or None
            The thickness as a fraction of the chord, or None if the airfoil has no coordinates.
        """
        return None if self.coordinates is None else float(np.subtract(*self._surfaces).max())

    @cached_property
    def _surfaces(self) -> Floats:
        """The y of both surfaces at the `STATIONS`, in chords, with axes [(upper, lower), position]."""
        if self.coordinates is None:
            raise InputError(f"airfoil '{self.name}' has no coordinates, which its shape needs")
        return _sampled(self.coordinates)


def _sampled(xy: Floats) -> Floats:
    """Interpolate both surfaces at the `STATIONS`, against the square root of x, in which a round nose is smooth."""
    nose = int(xy[:, 0].argmin())
    root = np.sqrt((xy[:, 0] - xy[nose, 0]) / np.ptp(xy[:, 0]))
    sides = slice(nose, None, -1), slice(nose, None)
    return np.array([np.interp(np.sqrt(STATIONS), np.maximum.accumulate(root[side]), xy[side, 1]) for side in sides])


def _checked(name: str, xy: Floats) -> Floats:
    """Check an outline, and return it with a chord of 1 and with its upper surface first."""
    nose, chord = int(xy[:, 0].argmin()), float(np.ptp(xy[:, 0]))
    if not chord or min(xy[0, 0], xy[-1, 0]) < xy[:, 0].max() - 0.03 * chord:
        raise InputError("its points must go from the trailing edge round the nose and back. Is a part missing?")
    backward = np.diff(xy[:, 0]) * np.where(np.arange(len(xy) - 1) < nose, 1, -1)
    for row in np.flatnonzero(backward > _WOBBLE * chord)[:1]:
        raise InputError(f"point {row + 2}, at x = {xy[row + 1, 0]:g}, is out of order along its surface")
    if abs(chord - 1) > 0.03 or abs(xy[nose, 0]) > 0.03:
        note(f"airfoil '{name}' runs from x = {xy[nose, 0]:g} to {xy[:, 0].max():g}: scaled to run from 0 to 1")
        xy = (xy - xy[nose]) / chord
    gap = np.subtract(*_sampled(xy))
    if gap.sum() < 0:
        note(f"airfoil '{name}' lists its lower surface first: its points are read in reverse")
        xy, gap = xy[::-1], -gap
    if gap.min() < -_WOBBLE:
        raise InputError(f"its surfaces cross, near x = {STATIONS[gap.argmin()]:.2f}")
    if not 0.005 < gap.max() <= 1.01:
        raise InputError(f"it is {gap.max():.3g} chords thick. Are x and y in the same unit?")
    for row in _spikes(xy)[:1]:
        note(f"airfoil '{name}' has a spike at point {row + 1}, where y is {xy[row, 1]:g}. Is it mistyped?")
    return points("its coordinates", xy)


def _spikes(xy: Floats) -> NDArray[np.int64]:
    """Return the indices of the points that lie far above or far below both their neighbours."""
    steps = np.diff(xy[:, 1])
    return np.flatnonzero((steps[:-1] * steps[1:] < 0) & (np.minimum(abs(steps[:-1]), abs(steps[1:])) > _SPIKE)) + 1
