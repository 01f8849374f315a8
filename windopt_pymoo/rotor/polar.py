"""Lift and drag against the Reynolds number and the angle of attack, from -180° to 180°."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, check_float, column, set_frozen
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.errors import InputError, located, note

_BACKWARD_LIFT = 0.7  # the factor on the lift in reverse flow and at negative stall, as in NREL's AirfoilPrep
_FAR = 3.0  # a polar with one Reynolds number gives a note if the flow's differs by more than this factor


@dataclass(frozen=True, eq=False)
class Polar:
    """The lift and drag coefficients of an airfoil, against the angle of attack and the Reynolds number.

    The coefficients are interpolated linearly in the angle, and in the logarithm of the Reynolds number. Beyond the
    ends of the table, they follow Viterna's extension [1]_ up to ±90°, and the curves of a flat plate from there to
    ±180°.

    Parameters
    ----------
    alpha_deg : array_like
        The angle of attack of each row. Give one row for each angle at each Reynolds number, in any order. [degrees]
    cl, cd : array_like
        The lift coefficient and the drag coefficient of each row. [unitless]
    reynolds : array_like, optional
        The Reynolds number of each row. A polar that has none, or only one, is used at every Reynolds number.
    confidence : array_like, optional
        The confidence in each row, from 0 to 1, as NeuralFoil gives it. By default it is 1.
    cd_max : float, default 1.3
        The drag coefficient at 90°, for the extension. Viterna's formula is 1.11 + 0.018 times the aspect ratio of the
        blade, and the default is for a ratio of about 10. [unitless]

    Raises
    ------
    InputError
        If one angle has two different rows, or the angles do not run from 5° or less to 5° or more.

    References
    ----------
    .. [1] Viterna and Corrigan (1982), "Fixed pitch rotor performance of large horizontal axis wind turbines".
    """

    alpha_deg: Floats = field(repr=False)
    cl: Floats = field(repr=False)
    cd: Floats = field(repr=False)
    reynolds: Floats | None = field(default=None, repr=False)
    confidence: Floats | None = field(default=None, repr=False)
    cd_max: float = 1.3
    _levels: Floats = field(init=False, repr=False)  # the Reynolds numbers, increasing; NaN if there is none
    _tables: list[Floats] = field(init=False, repr=False)  # each [(alpha, cl, cd, confidence), angle]

    if TYPE_CHECKING:

        def __init__(
            self,
            alpha_deg: ArrayLike,
            cl: ArrayLike,
            cd: ArrayLike,
            reynolds: ArrayLike | None = None,
            confidence: ArrayLike | None = None,
            cd_max: float = 1.3,
        ): ...

    def __post_init__(self) -> None:
        alpha = column("alpha_deg", self.alpha_deg, at_least=-180.5, at_most=180.5)
        rows = len(alpha)
        cl = column("cl", self.cl, rows=rows, at_least=-10, at_most=10)
        cd = column("cd", self.cd, rows=rows, at_least=0, at_most=5)
        reynolds = (
            None
            if self.reynolds is None
            else column("reynolds (not in millions)", self.reynolds, rows=rows, at_least=1000)
        )
        confidence = (
            None if self.confidence is None else column("confidence", self.confidence, rows=rows, at_least=0, at_most=1)
        )
        check_float("cd_max", self.cd_max, above=0, at_most=5)
        table = np.array([alpha, cl, cd, np.ones(rows) if confidence is None else confidence])
        levels = np.array([np.nan]) if reynolds is None else np.unique(reynolds)
        tables = []
        for level in levels:
            with located("the polar" if reynolds is None else f"the polar at a Reynolds number of {level:,.0f}"):
                at_level = table if reynolds is None else table[:, reynolds == level]
                tables.append(_extended(np.unique(at_level, axis=1), self.cd_max))
        set_frozen(
            self,
            alpha_deg=alpha,
            cl=cl,
            cd=cd,
            reynolds=reynolds,
            confidence=confidence,
            _levels=levels,
            _tables=tables,
        )

    def __repr__(self) -> str:
        angles = f"angles of attack {self.alpha_deg.min():g} to {self.alpha_deg.max():g} degrees"
        levels = self.reynolds is not None and counted(len(self._levels), "Reynolds number")
        return brief(self, counted(len(self.alpha_deg), "row"), angles, levels)

    def at(self, alpha_deg: ArrayLike, reynolds: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """Interpolate the lift and drag coefficients.

        Parameters
        ----------
        alpha_deg : array_like
            The angles of attack, which may have any value. [degrees]
        reynolds : array_like, optional
            The Reynolds numbers, which broadcast with the angles. They are required if the polar has more than one.

        Returns
        -------
        cl, cd : numpy.ndarray
            The lift coefficients and the drag coefficients. [unitless]

        Raises
        ------
        InputError
            If the polar has several Reynolds numbers, and `reynolds` is missing or outside their range.

        Examples
        --------
        >>> polar = wo.Polar([-10, 0, 10], cl=[-1, 0, 1], cd=[0.02, 0.01, 0.02])
        >>> cl, cd = polar.at(5)
        >>> print(f"{cl:.3f} {cd:.3f}")
        0.500 0.015
        """
        if reynolds is None and len(self._levels) > 1:
            raise InputError("this polar depends on the Reynolds number, so give one")
        stack, given = Stack.of([self]), np.asarray(self._levels[0] if reynolds is None else reynolds, dtype=np.float64)
        cl, cd, _ = stack.at(np.asarray(alpha_deg, dtype=np.float64), stack.place(0, given, "the polar", False))
        return cl, cd


def polar_tables(polar: Polar) -> list[tuple[float, Floats]]:
    """Return each Reynolds number, in increasing order, with its table [(alpha, cl, cd, confidence), angle].

    The tables reach ±180°, and the added angles have a confidence of -1. A polar with no Reynolds number gives NaN.
    """
    return list(zip(polar._levels, polar._tables, strict=True))


def _extended(table: Floats, cd_max: float) -> Floats:
    """Extend a table [(alpha, cl, cd, confidence), angle] to ±180°. The added angles get a confidence of -1."""
    alpha, cl, cd, _ = table
    if (repeats := np.flatnonzero(np.diff(alpha) == 0)).size:
        raise InputError(f"the angle {alpha[repeats[0]]:g} has two different rows. Keep one")
    if len(alpha) < 2 or alpha[-1] < 5 or alpha[0] > 5:
        raise InputError(
            f"its angles run from {alpha[0]:g} to {alpha[-1]:g}. They must be degrees, from 5 or less to 5 or more"
        )
    if -alpha[0] < alpha[-1] < 90:  # the negative stall, where the table does not reach as far
        table = np.column_stack([[-alpha[-1], min(-_BACKWARD_LIFT * cl[-1], cl[0]), max(cd[-1], cd[0]), -1], table])
    parts = [table]
    for sign, (end, lift, drag, _) in ((-1, table[:, 0]), (1, table[:, -1])):
        if sign * end < 179:
            angle = np.arange(np.floor(max(sign * end, 0)) + 1, 181)
            beyond = _past_stall(angle, sign * end, sign * lift, drag, max(cd_max, cd.max()), cd.min())
            parts.append(np.array([sign * angle, sign * beyond[0], beyond[1], -np.ones_like(angle)]))
    whole = np.hstack(parts)
    return whole[:, np.argsort(whole[0])]


def _past_stall(
    degrees: Floats, end: float, cl: float, cd: float, cd_max: float, cd_min: float
) -> tuple[Floats, Floats]:
    """Return the lift and drag coefficients at angles beyond `end`, where a table ends with `cl` and `cd`.

    They follow Viterna and Corrigan (1982) up to 90°, and a flat plate beyond. `cd_max` is the drag coefficient at 90°,
    and `cd_min` is its lower limit.
    """
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    lift, drag = cd_max * sin * cos, cd_max * sin**2
    is_ahead = degrees < 90
    if 0 < end < 90:
        s, c = np.sin(np.radians(end)), np.cos(np.radians(end))
        lift += np.where(is_ahead, (cl - cd_max * s * c) * s / c**2 * cos**2 / np.maximum(sin, s * 1e-3), 0)
        drag += np.where(is_ahead, (cd - cd_max * s**2) / c * cos, 0)
    return np.where(is_ahead, lift, _BACKWARD_LIFT * lift), np.maximum(drag, cd_min)


class Stack(NamedTuple):
    """The tables of several polars on one grid of angles, with one row for each Reynolds number of each polar.

    A `place` is a fractional row index. It selects a polar, and interpolates between two of its Reynolds numbers.
    """

    polars: Sequence[Polar]
    alpha: Floats
    values: Floats  # [row, angle, (cl, cd, confidence)]
    first: NDArray[np.int64]  # [polar]: its first row

    @classmethod
    def of(cls, polars: Sequence[Polar]) -> "Stack":
        tables = [table for polar in polars for table in polar._tables]
        alpha = np.unique(np.concatenate([[-180, 180], *(table[0] for table in tables)]))
        values = np.array([[np.interp(alpha, table[0], each) for each in table[1:]] for table in [*tables, tables[-1]]])
        return cls(
            polars, alpha, values.transpose(0, 2, 1).copy(), np.cumsum([0, *(len(polar._tables) for polar in polars)])
        )

    def place(self, index: int, reynolds: Floats, name: str, may_clip: bool) -> Floats:
        """Return the fractional row index of each Reynolds number in polar `index`.

        Outside the polar's range, the nearest row is used with a note if `may_clip` is set or the polar has only one.
        Otherwise an `InputError` is raised.
        """
        levels = self.polars[index]._levels
        slack = _FAR if len(levels) == 1 else 1 + 1e-9
        outside = ~((reynolds >= levels[0] / slack) & (reynolds <= levels[-1] * slack))
        if outside.any() and not np.isnan(levels[0]):
            has = f"{levels[0]:,.0f}" + (f" to {levels[-1]:,.0f}" if len(levels) > 1 else "")
            example = float(f"{np.asarray(reynolds)[outside].flat[0]:.2g}")
            text = f"a Reynolds number of {example:,.0f} is outside those of {name}: {has}"
            if len(levels) > 1 and not may_clip:
                raise InputError(
                    f"{text}. Add a polar for it, or allow the nearest (nearest_reynolds, --nearest-reynolds)"
                )
            note(f"{text}. The nearest is used")
        if len(levels) == 1:
            return np.full(np.shape(reynolds), float(self.first[index]))
        return self.first[index] + np.interp(np.log(np.maximum(reynolds, 1)), np.log(levels), np.arange(len(levels)))

    def at(self, alpha_deg: Floats, place: Floats) -> Floats:
        """Interpolate at angles of attack and fractional rows. The result has axes [(cl, cd, confidence), ...]."""
        alpha = (alpha_deg + 180) % 360 - 180
        row = np.asarray(place).astype(np.int64)
        left = np.clip(np.searchsorted(self.alpha, alpha) - 1, 0, len(self.alpha) - 2)
        along = ((alpha - self.alpha[left]) / np.diff(self.alpha)[left])[..., None]
        lower, upper = (
            (1 - along) * self.values[each, left] + along * self.values[each, left + 1] for each in (row, row + 1)
        )
        return np.moveaxis(lower + np.asarray(place - row)[..., None] * (upper - lower), -1, 0)
