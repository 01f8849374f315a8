"""The places, such as houses, at which noise and shadow flicker are assessed."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, column, float_array, set_frozen
from windopt_pymoo.core.display import brief, counted, first_few
from windopt_pymoo.errors import InputError, located, note, suggest

LIMITS = {"noise": 120.0, "flicker_hours": 8784.0, "flicker_minutes": 1440.0}
"""The metrics on which a receptor may have a limit of its own, and the greatest limit that has a meaning."""

_HIGHEST = 300.0  # m above the ground
_FARTHEST = 100_000.0  # m from a farm, beyond which a receptor must be misplaced


@dataclass(frozen=True, eq=False)
class Receptors:
    """The places, such as houses, at which noise and shadow flicker are assessed.

    Parameters
    ----------
    x, y : array_like
        The positions in m, east and north, in the coordinates of the site.
    id : sequence of str, optional
        A unique name for each receptor. The default is R01, R02 and so on.
    height : float or array_like, optional
        The height above the ground in m. Where it is not given, or is NaN, each method has its own default: 4 m for
        noise, and 2 m for shadow flicker.
    limits : mapping of str to float or array_like, optional
        The receptors' own limits: on "noise" in dB(A), on "flicker_hours" in hours a year, and on "flicker_minutes" in
        minutes a day. One number holds for all receptors, and NaN marks a receptor that has no such limit. A limit
        binds a search only through a constraint, such as ``noise <= noise_limit``.

    Examples
    --------
    >>> houses = wo.Receptors([0, 900], [0, 50], id=["Mill", "Hill Farm"], limits={"noise": [40, 45]})
    >>> len(houses), houses.heights(4).tolist()
    (2, [4.0, 4.0])
    """

    x: Floats
    y: Floats
    id: tuple[str, ...] = ()
    height: Floats | None = None
    limits: Mapping[str, Floats] = field(default_factory=dict)

    if TYPE_CHECKING:

        def __init__(
            self,
            x: ArrayLike,
            y: ArrayLike,
            id: Iterable[str] | None = None,
            height: ArrayLike | None = None,
            limits: Mapping[str, ArrayLike] | None = None,
        ): ...

    def __post_init__(self) -> None:
        x, y = column("the receptors' x", self.x), column("the receptors' y", self.y)
        if len(x) != len(y):
            raise InputError(f"the receptors have {len(x)} values of x, but {len(y)} of y")
        ids = _checked_ids(self.id, len(x))
        height = None if self.height is None else _optional_values("height", self.height, ids, _HIGHEST)
        set_frozen(self, x=x, y=y, id=ids, height=height, limits=_checked_limits(self.limits, ids))

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        limits = self.limits and f"limits on {first_few(self.limits)}"
        return brief(self, counted(len(self), "receptor"), limits)

    def heights(self, default: float) -> Floats:
        """Return the height of each receptor above the ground.

        Parameters
        ----------
        default : float
            The height in m of the receptors that have none of their own.

        Returns
        -------
        ndarray
            The heights in m.
        """
        if self.height is None:
            return np.full(len(self), float(default))
        return np.where(np.isnan(self.height), default, self.height)


def require_near(receptors: Receptors, farm: shapely.Geometry, farm_name: str) -> None:
    """Raise an `InputError` if all receptors are implausibly far from a farm. If only some are, give a note."""
    distances = shapely.distance(farm, shapely.points(receptors.x, receptors.y))
    is_far = distances > _FARTHEST
    if is_far.all():
        nearest = int(distances.argmin())
        raise InputError(
            f"the nearest receptor, '{receptors.id[nearest]}' at ({receptors.x[nearest]:.7g}, "
            f"{receptors.y[nearest]:.7g}), is {distances[nearest] / 1000:,.0f} km from {farm_name}. Are the receptors "
            "in another coordinate system, or in degrees? Give their source_crs and the site's crs, and check the "
            "order of x and y"
        )
    if names := [f"'{receptors.id[index]}'" for index in np.flatnonzero(is_far)]:
        note(
            f"some receptors are more than {_FARTHEST / 1000:g} km from {farm_name}: {first_few(names)}. "
            "Check their coordinates"
        )


def _checked_ids(given: object, count: int) -> tuple[str, ...]:
    """Return the IDs as a tuple of unique texts, or R01, R02 and so on if none are given."""
    if given is None or (isinstance(given, tuple) and not given):
        return tuple(f"R{number:02}" for number in range(1, count + 1))
    ids = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(ids) != count:
        raise InputError(f"the receptors have {counted(len(ids), 'ID')} for {counted(count, 'position')}")
    for name in ids:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a receptor's ID must be a text that is not empty, not {name!r}")
    name, uses = Counter(ids).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} receptors are called '{name}'. Give each a name of its own")
    return tuple(map(str, ids))


def _checked_limits(given: Mapping[str, ArrayLike] | None, ids: tuple[str, ...]) -> dict[str, Floats]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"the receptors' limits must be a mapping, such as {{'noise': 40}}, not {given!r}")
    for name in given.keys() - LIMITS.keys():
        raise InputError(f"a receptor cannot have a limit on '{name}'. {suggest(name, LIMITS)}")
    return {name: _optional_values(f"{name} limit", given[name], ids, LIMITS[name]) for name in LIMITS if name in given}


def _optional_values(name: str, given: ArrayLike, ids: tuple[str, ...], at_most: float) -> Floats:
    """Return a read-only array with a value from 0 to `at_most`, or NaN, for each receptor."""
    values = float_array(f"the receptors' {name}", given, "a number or a list of numbers")
    if values.shape not in ((), (len(ids),)):
        raise InputError(f"the receptors' {name} must be one number, or a list of {len(ids)}: one for each receptor")
    values = float_array(name, np.broadcast_to(values, len(ids)))
    for index in np.flatnonzero((values < 0) | (values > at_most)):
        with located(f"receptor '{ids[index]}'"):
            check_float(f"the {name}", float(values[index]), at_least=0, at_most=at_most)
    return values
