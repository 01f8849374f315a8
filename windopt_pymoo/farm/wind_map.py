"""Wind that varies over the site."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, column, float_array, set_frozen
from windopt_pymoo.core.display import counted
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import FASTEST_WIND, FlowCases
from windopt_pymoo.farm.maps import Grid
from windopt_pymoo.farm.wind import WeibullWind, Wind, WindOption, atmosphere_of, described


@dataclass(frozen=True, eq=False)
class WindMap(Wind):
    """A wind climate that varies over the site, given as Weibull sectors at the nodes of a grid.

    The parameters are interpolated bilinearly between the nodes. The flow cases are those of the map's mean climate. In
    each case, a turbine's free-stream speed is the same quantile of its own Weibull distribution, and its energy is
    weighted by its own share of the time in that sector.

    Parameters
    ----------
    x, y : array_like
        The axes of the grid in m, east and north. Each must be evenly spaced.
    direction : array_like
        The centre of each sector, in degrees clockwise from north.
    probability, weibull_a, weibull_k : array_like
        The share of the time (in fractions or percent), the Weibull scale in m/s and the Weibull shape. Each has the
        axes [y, x, sector], or a shape that broadcasts to them. NaN marks a node with no data.
    direction_step : float, default 1
        The greatest width of a direction bin, in degrees.
    speed_step : float, default 1
        The width of a speed bin, in m/s.
    rescale : bool, default False
        Whether to accept a node whose probabilities total more than 5% from 1 or 100, and scale them to 1.
    turbulence_intensity, reference_height, shear_exponent, roughness, air_density : optional
        These keywords describe the atmosphere, as in `Wind`.
    """

    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    direction: Floats
    probability: Floats = field(repr=False)
    weibull_a: Floats = field(repr=False)
    weibull_k: Floats = field(repr=False)
    direction_step: float = field(default=1.0, kw_only=True)
    speed_step: float = field(default=1.0, kw_only=True)
    rescale: bool = field(default=False, kw_only=True)
    _grid: Grid = field(init=False, repr=False)  # [y, x, sector, (probability, A, k)]
    _mean: WeibullWind = field(init=False, repr=False)
    _takes_turbulence_list = True

    if TYPE_CHECKING:

        def __init__(
            self,
            x: ArrayLike,
            y: ArrayLike,
            direction: ArrayLike,
            probability: ArrayLike,
            weibull_a: ArrayLike,
            weibull_k: ArrayLike,
            **options: WindOption,
        ): ...

    def __post_init__(self) -> None:
        super().__post_init__()
        x, y, direction = column("x", self.x), column("y", self.y), column("direction", self.direction)
        given = {name: float_array(name, getattr(self, name)) for name in ("probability", "weibull_a", "weibull_k")}
        shape = (len(y), len(x), len(direction))
        try:
            values = np.stack([np.broadcast_to(each, shape) for each in given.values()], axis=-1)
        except ValueError:
            raise InputError(f"probability, weibull_a and weibull_k must each be [y, x, sector]: {shape}") from None

        def refuse(bad: NDArray[np.bool_], shown: Floats, what: str) -> None:
            if bad.any():
                row, col, sector = np.argwhere(bad)[0]
                in_sector = f", sector {direction[sector]:g}" if bad.shape[2] > 1 else ""
                raise InputError(
                    f"the wind map at ({x[col]:.0f}, {y[row]:.0f}){in_sector}: "
                    + what.format(f"{shown[row, col, sector]:.6g}")
                )

        share, scale, shape_k = np.moveaxis(values, -1, 0)
        refuse(share < 0, share, "probability is {}, and cannot be negative")
        refuse((share > 0) & ((scale <= 0) | (scale > FASTEST_WIND / 3)), scale, "weibull_a is {}, not a usual speed")
        refuse((share > 0) & ((shape_k < 0.5) | (shape_k > 1000)), shape_k, "weibull_k is {}, not between 0.5 and 1000")
        total = share.sum(axis=-1, keepdims=True)
        expected_total = 100 if (np.abs(total - 100) <= 5).any() else 1
        error = np.abs(total / expected_total - 1)
        complaint = (
            f"the probabilities total {{}}, not {expected_total}. Add the missing sectors, or set rescale to true"
        )
        refuse((total == 0) | ((error > 0.05) & (not self.rescale)), total, complaint)
        if expected_total == 100 or (error > 1e-6).any():
            note(f"the wind map's probabilities total {np.nanmin(total):.6g} to {np.nanmax(total):.6g}: scaled to 1")
        share /= total

        known = Grid.of(x, y, values).known[np.argsort(np.argsort(y))][:, np.argsort(np.argsort(x))]
        weights = share[known]
        means = [
            (each[known] * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300) for each in (scale, shape_k)
        ]
        for each, mean in zip((scale, shape_k), means, strict=True):  # where a sector has no wind, any A and k will do
            np.copyto(each, np.where(mean > 0, mean, 1), where=share == 0)
        steps = {"direction_step": self.direction_step, "speed_step": self.speed_step}
        climate = WeibullWind(direction, weights.mean(axis=0), means[0], means[1], **steps, **atmosphere_of(self))
        set_frozen(self, x=x, y=y, direction=climate.direction, **given, _grid=Grid.of(x, y, values), _mean=climate)
        set_frozen(self, turbulence_intensity=climate.turbulence_intensity)

    def __repr__(self) -> str:
        return described(self, f"{len(self.x)} by {len(self.y)} points", counted(len(self.direction), "sector"))

    def cases(self) -> FlowCases:
        """Return the flow cases of the map's mean climate.

        Returns
        -------
        FlowCases
            The arrays `direction` in degrees, `speed` in m/s at the reference height, and `probability`, which totals
            1.
        """
        return self._mean.cases()


def wind_grid(wind: WindMap) -> Grid:
    """Return the map's grid, whose values have the axes [y, x, sector, (probability, A, k)]."""
    return wind._grid


def nearest_sector(wind: WindMap, direction: Floats) -> NDArray[np.int64]:
    """Return the index of the sector whose centre is nearest to each direction."""
    return np.abs((direction[:, None] - wind.direction + 180) % 360 - 180).argmin(axis=1)


def local_wind(wind: WindMap, x: Floats, y: Floats) -> NDArray[np.float32]:
    """Return how the wind at some points differs from the mean climate, as [..., sector, (a, b, weight)].

    A speed u of the mean climate becomes a u^b at the point, and its probability is multiplied by `weight`.
    """
    share, scale, shape_k = np.moveaxis(wind._grid.at(x, y), -1, 0)
    mean = wind._mean
    windy = mean.probability > 0
    power = np.where(windy, mean.weibull_k, 1) / shape_k
    weight = share / np.where(windy, mean.probability, 1)
    return np.stack([scale / np.where(windy, mean.weibull_a, 1) ** power, power, weight], axis=-1, dtype=np.float32)
