"""The wind and its sectors as a file gives them, before the user's options override the values."""

from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import note
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.io.aliases import KeywordArguments

WEIBULL_VALUES = ("probability", "weibull_a", "weibull_k")
"""The arguments that describe a Weibull sector, in their order along the last axis of an array."""

_BY_SECTOR = ("direction", "speed", *WEIBULL_VALUES)
_WHOLE_TOTALS = np.array([1, 100, 1000, 8760])  # fractions, percent, per mille and hours


class Climate(NamedTuple):
    """A subclass of `Wind`, and the arguments that a file gives for it."""

    kind: type[Wind]
    arguments: KeywordArguments

    def at_height(self, height: float | None) -> "Climate":
        """Return the climate with a `reference_height` in m. None or 0 means that the file gives no height."""
        return Climate(self.kind, self.arguments | {"reference_height": height}) if height else self


def weibull_arguments(values: Floats, **axes: Floats) -> KeywordArguments:
    """Return a wind's arguments from values [..., sector, (probability, A, k)], and from its `axes`, such as x."""
    return axes | dict(zip(WEIBULL_VALUES, np.moveaxis(values, -1, 0), strict=True))


def sector_centres(count: int) -> Floats:
    """Return the directions of equal sectors in degrees, of which the first is centred on north."""
    return np.arange(count) * 360 / count


def full_total(percentages: Floats) -> float:
    """Return the divisor that turns the sectors' frequencies into fractions.

    It is their own total if that differs from 100 or 1 only by rounding. Otherwise it is 100, and the `Wind` checks the
    total later.
    """
    total = float(percentages.sum())
    is_whole = abs(total - 100) < 0.5 or abs(total - 1) < 0.005
    return total if is_whole else 100


def without_repeated_sector(arguments: KeywordArguments, source: str) -> KeywordArguments:
    """Return a wind's arguments without a sector at 360 degrees that only repeats the one at 0.

    If the probabilities need both sectors to reach their total, these are the two halves of the northern sector, and
    both probabilities count.
    """
    direction = np.asarray(arguments["direction"], dtype=np.float64)
    if "probability" not in arguments or direction.ndim != 1 or not len(direction):
        return arguments
    first, last = direction == direction.min(), direction == direction.min() + 360
    arrays = {name: np.asarray(arguments[name], dtype=np.float64) for name in _BY_SECTOR if name in arguments}
    arrays = {name: values for name, values in arrays.items() if values.shape[-1:] == direction.shape}
    if first.sum() != last.sum() or "probability" not in arrays:
        return arguments
    others = [values for name, values in arrays.items() if name != "direction"]
    if not all(np.allclose(values[..., first], values[..., last], equal_nan=True) for values in others):
        return arguments

    kept = {name: values[..., ~last] for name, values in arrays.items()}
    start, end = f"{direction.min():g}°", f"{direction.min() + 360:g}°"
    if _distance_from_whole(arrays["probability"]) >= min(_distance_from_whole(kept["probability"]), 0.05):
        note(f"{source}: the sector at {end} repeats the one at {start}, and is dropped")
    elif "weibull_a" in arguments:
        kept["probability"][..., first[~last]] *= 2
        note(f"{source}: the probabilities need both {start} and {end} for their total, so these form one sector")
    else:
        return arguments  # flow cases may share a direction
    return arguments | kept


def _distance_from_whole(probability: Floats) -> float:
    """Return the relative distance of the sum over the last axis from the nearest usual total, such as 1 or 100."""
    totals = np.atleast_1d(np.nansum(probability, axis=-1))
    total = np.median(totals[totals > 0]) if (totals > 0).any() else 0.0
    return float(np.abs(total / _WHOLE_TOTALS - 1).min())
