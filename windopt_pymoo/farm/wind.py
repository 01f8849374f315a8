"""Wind climates: a table, Weibull sectors or a time series. Each is converted to weighted flow cases.

A direction is where the wind comes from, in degrees clockwise from north.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, check_int, check_optional, column, set_frozen
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.core.limits import FLOW_CASES
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import (
    FASTEST_WIND,
    FlowCases,
    binned,
    checked_directions,
    sector_of,
    spread_over_sectors,
)
from windopt_pymoo.farm.turbulence import TurbulenceTable, look_up, size_of, while_running
from windopt_pymoo.farm.turbulence_rows import intensities, table_of_rows
from windopt_pymoo.farm.weibull import fit_weibull, weibull_bins

WindOption = ArrayLike | TurbulenceTable | None
"""The value of a keyword of a wind."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Wind(ABC):
    """The base class of all wind climates, which describes the atmosphere.

    Use one of `WindTable`, `WeibullWind`, `WindSeries` and `WindMap`. Each takes the keywords below. A direction is
    where the wind comes from, in degrees clockwise from north.

    Parameters
    ----------
    turbulence_intensity : float, TurbulenceTable or array_like, optional
        The ambient turbulence intensity, as a fraction. A list has one value for each row of a `WindTable`, or for each
        sector of a `WeibullWind` or a `WindMap`, and is stored as a `TurbulenceTable`. If a wake model needs the
        turbulence and it is missing, 0.1 is used, with a note.
    reference_height : float, optional
        The height in m at which the speeds are given. Without it, they hold at every hub height.
    shear_exponent : float, optional
        The exponent α of the power law u = u_ref (z / z_ref)^α.
    roughness : float, optional
        The roughness length z0 in m of the log law u = u_ref ln(z / z0) / ln(z_ref / z0). With a reference height and
        neither law, a `FarmModel` uses the site's roughness.
    air_density : float, optional
        The air density in kg/m³, to which the turbines' curves are corrected. Without it, the curves are used as they
        are.

    Raises
    ------
    InputError
        If both shear laws are given, or if one is given without a `reference_height`.
    """

    turbulence_intensity: float | TurbulenceTable | None = None
    reference_height: float | None = None
    shear_exponent: float | None = None
    roughness: float | None = None
    air_density: float | None = None
    _takes_turbulence_list: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self._turbulence_list is not None:
            if not self._takes_turbulence_list:
                kind = type(self).__name__
                raise InputError(f"a {kind} takes a number or a TurbulenceTable as turbulence_intensity, not a list")
        elif not isinstance(self.turbulence_intensity, TurbulenceTable):
            check_optional("turbulence_intensity (a fraction)", self.turbulence_intensity, at_least=0, at_most=1)
        check_optional("air_density (kg/m³)", self.air_density, at_least=0.5, at_most=2)
        check_optional("shear_exponent", self.shear_exponent, at_least=-1, at_most=1)
        check_optional("roughness", self.roughness, above=0)
        if self.shear_exponent is not None and self.roughness is not None:
            raise InputError("give the wind a shear_exponent (power law) or a roughness (log law), not both")
        if self.reference_height is not None:
            check_float("reference_height", self.reference_height, above=self.roughness or 0)
        elif self.shear_exponent is not None or self.roughness is not None:
            raise InputError("shear needs the wind's reference_height: the height at which its speeds hold")

    @abstractmethod
    def cases(self) -> FlowCases:
        """Return the flow cases over which the energy is summed.

        Returns
        -------
        FlowCases
            The arrays `direction` in degrees, `speed` in m/s at the reference height, and `probability`, which totals
            1.
        """

    @property
    def _turbulence_list(self) -> Any:
        """The turbulence intensity if it was given as a list and is not yet a table, and otherwise None."""
        given: object = self.turbulence_intensity
        return given if isinstance(given, Iterable) and not isinstance(given, str) else None

    @property
    def mean_turbulence(self) -> float | None:
        """The ambient turbulence intensity as one number, or None if the wind has none.

        The values of a `TurbulenceTable` are weighted by the wind's probability. Speeds below 4 m/s are left out,
        since turbines hardly run in them.
        """
        given = self.turbulence_intensity
        if not isinstance(given, TurbulenceTable):
            return None if given is None else float(given)
        direction, speed, probability = self.cases()
        intensity = look_up(given, given.intensity, direction, speed)
        return float(np.average(intensity, weights=while_running(probability, speed)))

    def turbulence_at(self, direction: ArrayLike, speed: ArrayLike) -> Floats | None:
        """Return the mean ambient turbulence intensity in some flow cases.

        Parameters
        ----------
        direction : array_like
            The directions from which the wind comes, in degrees clockwise from north.
        speed : array_like
            The speeds in m/s at the reference height. They broadcast with the directions.

        Returns
        -------
        ndarray or None
            The intensity as a fraction, or None if the wind has no turbulence intensity.
        """
        given = self.turbulence_intensity
        if isinstance(given, TurbulenceTable):
            return look_up(given, given.intensity, direction, speed)
        return None if given is None else np.full(np.broadcast(direction, speed).shape, float(given))

    def turbulence_std_at(self, direction: ArrayLike, speed: ArrayLike) -> Floats | None:
        """Return the standard deviation of the ambient turbulence intensity in some flow cases.

        Parameters
        ----------
        direction : array_like
            The directions from which the wind comes, in degrees clockwise from north.
        speed : array_like
            The speeds in m/s at the reference height. They broadcast with the directions.

        Returns
        -------
        ndarray or None
            The standard deviation as a fraction, or None unless the wind has a `TurbulenceTable` with a `std`.
        """
        given = self.turbulence_intensity
        if not isinstance(given, TurbulenceTable) or given.std is None:
            return None
        return look_up(given, given.std, direction, speed)

    def speed_up(self, height: ArrayLike) -> Floats:
        """Return the factor by which wind shear changes the free-stream speed at some heights.

        Parameters
        ----------
        height : array_like
            The heights above the ground, in m.

        Returns
        -------
        ndarray
            The speed at each height divided by the speed at the reference height. It is 1 if the wind has no reference
            height.

        Raises
        ------
        InputError
            If a height differs from the reference height, and the wind has no shear law.

        Examples
        --------
        >>> wind = wo.WindTable(270, 8, 1, reference_height=10, shear_exponent=0.25)
        >>> float(wind.speed_up(160))
        2.0
        """
        heights = np.asarray(height, dtype=np.float64)
        if self.reference_height is None or np.all(heights == self.reference_height):
            return np.ones_like(heights)
        if self.shear_exponent is not None:
            return (heights / self.reference_height) ** self.shear_exponent
        if self.roughness is not None:
            return np.log(np.maximum(heights / self.roughness, 1)) / math.log(self.reference_height / self.roughness)
        raise InputError(
            f"the wind is given at {self.reference_height:g} m but is needed at other heights. "
            "Give it a shear_exponent or a roughness"
        )


def atmosphere_of(wind: Wind) -> dict[str, Any]:
    """Return the fields of `Wind` as keywords, to make another wind with the same turbulence, shear and air."""
    return {shared.name: getattr(wind, shared.name) for shared in fields(Wind)}


@dataclass(frozen=True, eq=False)
class WindTable(Wind):
    """A wind climate given as a table of flow cases, which are used row by row.

    Parameters
    ----------
    direction : array_like
        The direction from which the wind comes in each row, in degrees clockwise from north.
    speed : array_like
        The wind speed in each row, in m/s.
    probability : array_like
        The share of the time of each row, in fractions or in percent. The total must be within 5% of 1 or of 100, and
        is scaled to 1. In all three columns, one number stands for every row.
    rescale : bool, default False
        Whether to accept probabilities with any other total, and scale them to 1.
    direction_step : float, optional
        If given, each row is spread evenly over its sector, in steps of at most this many degrees. The table then holds
        the spread rows. Without it, a search can hide wakes between directions that lie far apart.
    turbulence_intensity, reference_height, shear_exponent, roughness, air_density : optional
        These keywords describe the atmosphere, as in `Wind`.

    Examples
    --------
    >>> wind = wo.WindTable(direction=[270, 90], speed=8, probability=[0.75, 0.25])
    >>> wind.speed.tolist()
    [8.0, 8.0]
    """

    direction: Floats = field(repr=False)
    speed: Floats = field(repr=False)
    probability: Floats = field(repr=False)
    rescale: bool = field(default=False, kw_only=True)
    direction_step: float | None = field(default=None, kw_only=True)
    _takes_turbulence_list = True

    if TYPE_CHECKING:

        def __init__(self, direction: ArrayLike, speed: ArrayLike, probability: ArrayLike, **options: WindOption): ...

    def __post_init__(self) -> None:
        super().__post_init__()
        rows = max(np.size(self.direction), np.size(self.speed))
        FLOW_CASES.check(rows)
        cases = FlowCases(
            direction=checked_directions(self.direction, rows),
            speed=column("speed", self.speed, rows=rows, at_least=0, at_most=FASTEST_WIND),
            probability=_probabilities(self.probability, rows, self.rescale),
        )
        if self._turbulence_list is not None:
            set_frozen(self, turbulence_intensity=table_of_rows(cases, intensities(self._turbulence_list, rows)))
        if self.direction_step is not None:
            cases = spread_over_sectors(cases, self.direction_step)
        set_frozen(self, **{name: column(name, values) for name, values in cases._asdict().items()})

    def __repr__(self) -> str:
        mean = np.average(self.speed, weights=self.probability)
        return described(self, counted(len(self.speed), "flow case"), f"mean {mean:.2f} m/s")

    def cases(self) -> FlowCases:
        """Return the rows of the table as flow cases.

        Returns
        -------
        FlowCases
            The arrays `direction` in degrees, `speed` in m/s at the reference height, and `probability`, which totals
            1.
        """
        return FlowCases(self.direction, self.speed, self.probability)


@dataclass(frozen=True, eq=False)
class WeibullWind(Wind):
    """A wind climate given as sectors of equal width, each with a Weibull distribution of the speed.

    A sector's probability is spread evenly over its width. If the wind came only from the centres, a search would hide
    wakes in the gaps between them.

    Parameters
    ----------
    direction : array_like
        The centre of each sector, in degrees clockwise from north. The sectors must cover the whole circle.
    probability : array_like
        The share of the time of each sector, in fractions or in percent.
    weibull_a : array_like
        The Weibull scale parameter of each sector in m/s, or one value for all.
    weibull_k : array_like
        The Weibull shape parameter of each sector, or one value for all.
    direction_step : float, default 1
        The greatest width of a direction bin, in degrees.
    speed_step : float, default 1
        The width of a speed bin, in m/s. Each bin is evaluated at its own mean speed.
    rescale : bool, default False
        Whether to accept probabilities whose total is more than 5% from 1 or 100, and scale them to 1.
    turbulence_intensity, reference_height, shear_exponent, roughness, air_density : optional
        These keywords describe the atmosphere, as in `Wind`.

    Examples
    --------
    >>> wind = wo.WeibullWind([0, 90, 180, 270], [0.1, 0.2, 0.3, 0.4], weibull_a=9, weibull_k=2)
    >>> len(np.unique(wind.cases().direction))
    360
    """

    direction: Floats
    probability: Floats
    weibull_a: Floats
    weibull_k: Floats
    direction_step: float = field(default=1.0, kw_only=True)
    speed_step: float = field(default=1.0, kw_only=True)
    rescale: bool = field(default=False, kw_only=True)
    _takes_turbulence_list = True

    if TYPE_CHECKING:

        def __init__(
            self,
            direction: ArrayLike,
            probability: ArrayLike,
            weibull_a: ArrayLike,
            weibull_k: ArrayLike,
            **options: WindOption,
        ): ...

    def __post_init__(self) -> None:
        super().__post_init__()
        check_float("direction_step", self.direction_step, at_least=0.05)
        check_float("speed_step", self.speed_step, at_least=0.05, at_most=5)
        centres = checked_directions(self.direction)
        rows = len(centres)
        gaps = np.diff(np.sort(centres), append=centres.min() + 360)
        if np.abs(gaps - 360 / rows).max() > 1.01:  # centres may be rounded to whole degrees
            raise InputError(
                f"the centres of {rows} sectors must lie {360 / rows:g} degrees apart, but the gaps run from "
                f"{gaps.min():g} to {gaps.max():g}. List each sector once, with probability 0 if it has no wind"
            )
        probability = _probabilities(self.probability, rows, self.rescale)
        scale = column("weibull_a", self.weibull_a, rows=rows, at_least=0, at_most=FASTEST_WIND / 3)
        shape = column("weibull_k", self.weibull_k, rows=rows, at_least=0, at_most=1000)
        column("weibull_a", np.where(probability > 0, scale, 1), above=0)
        column("weibull_k", np.where(probability > 0, shape, 1), at_least=0.5)
        set_frozen(self, direction=centres, probability=probability, weibull_a=scale, weibull_k=shape)
        if self._turbulence_list is not None:
            by_sector = intensities(self._turbulence_list, rows)
            set_frozen(self, turbulence_intensity=TurbulenceTable(direction=centres, intensity=by_sector))

    def __repr__(self) -> str:
        means = self.weibull_a * [math.gamma(1 + 1 / k) for k in self.weibull_k]
        mean = np.average(means, weights=self.probability)
        return described(self, counted(len(self.direction), "sector"), f"mean {mean:.2f} m/s")

    def cases(self) -> FlowCases:
        """Return one flow case for each bin of direction and speed.

        Returns
        -------
        FlowCases
            The arrays `direction` in degrees, `speed` in m/s at the reference height, and `probability`, which totals
            1.
        """
        width = 360 / len(self.direction)
        parts = math.ceil(width / self.direction_step - 1e-9)
        offsets = ((np.arange(parts) + 0.5) / parts - 0.5) * width
        FLOW_CASES.check(len(self.direction) * parts * FASTEST_WIND / 3 / self.speed_step)
        blocks = []
        for centre, share, scale, shape in zip(
            self.direction, self.probability, self.weibull_a, self.weibull_k, strict=True
        ):
            speed, chance = weibull_bins(scale, shape, self.speed_step) if share else (np.zeros(1), np.ones(1))
            direction = np.repeat((centre + offsets) % 360, len(speed))
            blocks.append([direction, np.tile(speed, parts), np.tile(chance * share / parts, parts)])
        return FlowCases(*np.concatenate(blocks, axis=1))

    def sample(self, rows: int = 8760, *, seed: int | None = None, spread: bool = True) -> "WindSeries":
        """Draw a synthetic time series whose rows are independent of each other.

        Parameters
        ----------
        rows : int, default 8760
            The length of the series. The default is the number of hours in a year.
        seed : int, optional
            The seed of the random numbers. The same seed gives the same series.
        spread : bool, default True
            Whether directions are drawn over the width of each sector. If false, they are the sectors' centres.

        Returns
        -------
        WindSeries
            The series, with the same turbulence, shear and air density as this wind.
        """
        generator = np.random.default_rng(seed)
        sector = generator.choice(len(self.direction), size=check_int("rows", rows), p=self.probability)
        speed = np.minimum(self.weibull_a[sector] * generator.weibull(self.weibull_k[sector]), FASTEST_WIND)
        offset = generator.uniform(-0.5, 0.5, rows) * 360 / len(self.direction) if spread else 0
        return WindSeries(speed=speed, direction=(self.direction[sector] + offset) % 360, **atmosphere_of(self))


@dataclass(frozen=True, eq=False, kw_only=True)
class WindSeries(Wind):
    """A wind climate given as a time series, in which every row has the same weight.

    Parameters
    ----------
    speed : array_like
        The wind speed in each row, in m/s.
    direction : array_like
        The direction from which the wind comes in each row, in degrees clockwise from north.
    direction_step : float, optional
        If given, each row is spread over its sector, in steps of at most this many degrees. Use it for a wind vane that
        logs only sectors.
    turbulence_intensity, reference_height, shear_exponent, roughness, air_density : optional
        These keywords describe the atmosphere, as in `Wind`.

    Examples
    --------
    >>> series = wo.WindSeries(speed=[6, 8, 8, 11], direction=[250, 270, 270, 300])
    >>> series.cases().probability.tolist()
    [0.25, 0.25, 0.25, 0.25]
    """

    speed: Floats = field(repr=False)
    direction: Floats = field(repr=False)
    direction_step: float | None = None

    if TYPE_CHECKING:

        def __init__(self, *, speed: ArrayLike, direction: ArrayLike, **options: WindOption): ...

    def __post_init__(self) -> None:
        super().__post_init__()
        speed = column("speed", self.speed, at_least=0, at_most=FASTEST_WIND)
        FLOW_CASES.check(len(speed))
        check_optional("direction_step", self.direction_step, at_least=0.05)
        set_frozen(self, speed=speed, direction=checked_directions(self.direction, len(speed)))

    def __repr__(self) -> str:
        return described(self, counted(len(self.speed), "row"), f"mean {self.speed.mean():.2f} m/s")

    def cases(self) -> FlowCases:
        """Return the rows of the series as flow cases, spread over their sectors if there is a `direction_step`.

        Returns
        -------
        FlowCases
            The arrays `direction` in degrees, `speed` in m/s at the reference height, and `probability`, which totals
            1.
        """
        rows = FlowCases(self.direction, self.speed, np.full(len(self.speed), 1 / len(self.speed)))
        return rows if self.direction_step is None else spread_over_sectors(rows, self.direction_step)

    def binned(self, sectors: int = 360, speed_step: float = 1.0) -> WindTable:
        """Group the series into bins of direction and speed, which are much faster to evaluate.

        Parameters
        ----------
        sectors : int, default 360
            The number of direction bins. The first is centred on north.
        speed_step : float, default 1
            The width of the speed bins, in m/s.

        Returns
        -------
        WindTable
            One row for each bin that is not empty, at the centre of its sector and the mean speed of its rows.
        """
        step = check_float("speed_step", speed_step, at_least=0.01)
        counted = FlowCases(self.direction, self.speed, np.ones(len(self.speed)))
        if self.direction_step is not None:
            counted = self.cases()
        return WindTable(*binned(counted, check_int("sectors", sectors), step), **atmosphere_of(self))

    def fit_weibull(self, sectors: int = 12) -> WeibullWind:
        """Fit a Weibull distribution to the speeds in each sector.

        The fit is that of the European Wind Atlas [1]_. It keeps each sector's wind energy and its share of speeds
        above the mean, so calms do not distort it.

        Parameters
        ----------
        sectors : int, default 12
            The number of sectors. The first is centred on north.

        Returns
        -------
        WeibullWind
            The fitted climate, with the same turbulence, shear and air density as the series.

        Raises
        ------
        InputError
            If no distribution fits a sector, for example because it has only one row.

        References
        ----------
        .. [1] Troen and Petersen (1989), "European Wind Atlas", Risø National Laboratory.
        """
        member = sector_of(self.direction, check_int("sectors", sectors))
        centres = np.arange(sectors) * (360 / sectors)
        parameters = np.zeros((sectors, 2))
        for sector in np.unique(member):
            speeds = self.speed[member == sector]
            if (fit := fit_weibull(speeds)) is None:
                raise InputError(
                    f"no Weibull distribution fits the {len(speeds)} rows of the sector at {centres[sector]:g} "
                    "degrees. Use fewer sectors, or the series itself"
                )
            parameters[sector] = fit
        share = np.bincount(member, minlength=sectors) / len(member)
        return WeibullWind(centres, share, parameters[:, 0], parameters[:, 1], **atmosphere_of(self))


def _probabilities(values: ArrayLike, rows: int, rescale: bool) -> Floats:
    given = column("probability", values, rows=rows, at_least=0)
    total = given.sum()
    if total == 0:
        raise InputError("every probability is zero")
    if abs(total - 100) <= 5:
        note(f"the wind's probabilities total {total:.6g}: read as percent, and scaled to total 1")
    elif abs(total - 1) > 0.05 and not rescale:
        raise InputError(
            f"the probabilities total {total:.6g}, not 1 or 100. Add the missing rows (calm is a speed of 0), "
            "or set rescale to true"
        )
    elif abs(total - 1) > 1e-6:
        note(f"the wind's probabilities total {total:.6g}: rescaled to total 1")
    return column("probability", given / total)


def described(wind: Wind, *facts: str) -> str:
    """Return the `repr` of a wind: the facts of its own kind, and then its height and turbulence if it has them."""
    height = wind.reference_height and f"at a height of {wind.reference_height:g} m"
    given = wind.turbulence_intensity
    if isinstance(given, TurbulenceTable):
        return brief(
            wind, *facts, height, f"turbulence intensity for {size_of(given)} (mean {wind.mean_turbulence:.3g})"
        )
    turbulence = given and f"turbulence intensity {given:g}"
    return brief(wind, *facts, height, turbulence)
