"""Ambient turbulence that varies with the wind's direction and speed."""

import hashlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, check_float, column, float_array, set_frozen
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.flow_cases import FASTEST_WIND, checked_directions

_RUNNING = 4.0  # m/s: the turbulence of lighter winds is high, and wakes hardly matter in them


@dataclass(frozen=True, eq=False)
class TurbulenceTable:
    """The ambient turbulence intensity by direction sector and by speed, as a wind's `turbulence_intensity`.

    A direction takes the values of the nearest sector. Between two speeds the values are interpolated linearly, and
    beyond the first and the last speed they are held. Two tables with the same numbers are equal.

    Parameters
    ----------
    direction : array_like, optional
        The centre of each sector, in degrees clockwise from north. Without it, the values hold for every direction.
    speed : array_like, optional
        The wind speeds in m/s at the wind's reference height. Without it, the values hold for every speed.
    intensity : array_like
        The mean turbulence intensity as a fraction, with the axes [direction, speed], or with the one that is given.
    std : array_like, optional
        The standard deviation of the intensity, as a fraction. It has the shape of `intensity`, or is one number.

    Raises
    ------
    InputError
        If both axes are missing, if an axis repeats a value, or if the values do not fit the axes or are no fractions.

    Examples
    --------
    >>> table = wo.TurbulenceTable(direction=[90, 270], speed=[5, 15], intensity=[[0.16, 0.12], [0.10, 0.06]])
    >>> wind = wo.WindTable([90, 270], 10, [0.25, 0.75], turbulence_intensity=table)
    >>> wind.turbulence_at([80, 300], 10).round(3).tolist()
    [0.14, 0.08]
    >>> wo.TurbulenceTable(speed=[5, 15], intensity=[0.16, 0.12])
    <TurbulenceTable: 2 speeds, from 0.12 to 0.16>
    """

    direction: Floats | None = None
    speed: Floats | None = None
    intensity: Floats = None  # type: ignore[assignment]  # it is required, but follows the optional axes
    std: Floats | None = None
    _digest: bytes = field(init=False, repr=False)

    if TYPE_CHECKING:

        def __init__(
            self,
            direction: ArrayLike | None = None,
            speed: ArrayLike | None = None,
            intensity: ArrayLike = ...,
            std: ArrayLike | None = None,
        ): ...

    def __post_init__(self) -> None:
        axes = _checked_axes(self.direction, self.speed)
        if self.intensity is None:
            raise InputError("a TurbulenceTable needs an intensity")
        values = {"intensity": _fractions("intensity", self.intensity, axes)}
        if self.std is not None:
            values["std"] = _fractions("std", self.std, axes)
        ascending = np.ix_(*(np.argsort(axis) for axis in axes.values()))
        arrays = {name: np.sort(axis) for name, axis in axes.items()}
        arrays |= {name: each[ascending] for name, each in values.items()}
        digest = hashlib.sha256()
        for name, array in arrays.items():
            digest.update(f"{name}{array.shape}".encode())
            digest.update((array + 0.0).tobytes())  # the sum turns -0.0 into 0.0
        set_frozen(self, **{name: float_array(name, array) for name, array in arrays.items()}, _digest=digest.digest())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TurbulenceTable) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        extent = f"from {self.intensity.min():.3g} to {self.intensity.max():.3g}"
        return brief(self, size_of(self), extent, self.std is not None and "with standard deviations")


def size_of(table: TurbulenceTable) -> str:
    """Return the size of a table in words, such as "12 sectors by 20 speeds"."""
    axes = {"sector": table.direction, "speed": table.speed}
    return " by ".join(counted(len(axis), noun) for noun, axis in axes.items() if axis is not None)


def look_up(table: TurbulenceTable, values: Floats, direction: ArrayLike, speed: ArrayLike) -> Floats:
    """Return `values`, which are the table's `intensity` or `std`, at directions and speeds that broadcast together."""
    directions, speeds = np.broadcast_arrays(np.asarray(direction, np.float64), np.asarray(speed, np.float64))
    centres = np.zeros(1) if table.direction is None else table.direction
    nodes = np.zeros(1) if table.speed is None else table.speed
    grid = values.reshape(len(centres), len(nodes))
    sector = nearest_centre(centres, directions)
    place = np.interp(speeds, nodes, np.arange(len(nodes)))
    below = np.floor(place).astype(np.int64)
    above = np.minimum(below + 1, len(nodes) - 1)
    rise = grid[sector, above] - grid[sector, below]
    return np.asarray(grid[sector, below] + (place - below) * rise)


def nearest_centre(centres: Floats, direction: Floats) -> NDArray[np.int64]:
    """Return the index of the nearest of some ascending `centres`. Halfway between two, it is the clockwise one."""
    around = np.concatenate([centres[-1:] - 360, centres, centres[:1] + 360])
    edges = (around[:-1] + around[1:]) / 2
    return (np.searchsorted(edges, direction % 360, side="right") - 1) % len(centres)


def while_running(weights: Floats, speed: Floats) -> Floats:
    """Set the weights of light winds to zero, unless no weight would remain."""
    running = weights * (speed >= _RUNNING)
    return running if running.any() else weights


def _checked_axes(direction: ArrayLike | None, speed: ArrayLike | None) -> dict[str, Floats]:
    """Return the axes that are given, by name."""
    axes = {}
    if direction is not None:
        axes["direction"] = checked_directions(direction)
    if speed is not None:
        axes["speed"] = column("speed", speed, at_least=0, at_most=FASTEST_WIND)
    if not axes:
        raise InputError("a TurbulenceTable needs a direction, a speed or both. For a constant, give the wind a number")
    for name, axis in axes.items():
        distinct, counts = np.unique(axis, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"the turbulence table has the {name} {distinct[counts.argmax()]:g} more than once")
    return axes


def _fractions(name: str, given: ArrayLike, axes: dict[str, Floats]) -> Floats:
    """Return values on the axes, after checking that each is from 0 to 1. One number stands for all."""
    values = float_array(name, given)
    shape = tuple(len(axis) for axis in axes.values())
    if values.ndim and values.shape != shape:
        raise InputError(f"{name} must have the axes [{', '.join(axes)}], so the shape {shape}, not {values.shape}")
    values = np.broadcast_to(values, shape)
    for index in np.argwhere(~((values >= 0) & (values <= 1)))[:1]:
        place = " and ".join(f"{axis} {axes[axis][i]:g}" for axis, i in zip(axes, index, strict=True))
        check_float(
            f"the turbulence table's {name} (a fraction) at {place}", float(values[*index]), at_least=0, at_most=1
        )
    return values
