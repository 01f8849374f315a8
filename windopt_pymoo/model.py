"""`FarmModel`: a site, its wind, turbine types and a wake model, which together give a layout's energy."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.checks import Floats, column, number, settle
from windopt_pymoo.farm.layout import Farms, Layout
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import FASTEST_WIND, Wind
from windopt_pymoo.wakes.base import WakeModel
from windopt_pymoo.wakes.deficits import Bastankhah
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR
from windopt_pymoo.wakes.solver import Solver, Yields
from windopt_pymoo.wakes.surrogate import Surrogate, build_surrogate


@dataclass(frozen=True, eq=False)
class Energy:
    """The energy of a layout, in MWh per year of 8760 h. Gross energy is without wakes."""

    turbine_aep_mwh: Floats
    """Per turbine, in the layout's order."""
    turbine_gross_aep_mwh: Floats
    directions: Floats = field(repr=False)
    """The wind's distinct directions in degrees, increasing."""
    direction_aep_mwh: Floats = field(repr=False)
    """The farm's energy from each of `directions`."""

    @property
    def aep_mwh(self) -> float:
        """The farm's energy after wakes."""
        return float(self.turbine_aep_mwh.sum())

    @property
    def gross_aep_mwh(self) -> float:
        """The farm's energy if no turbine stood in a wake."""
        return float(self.turbine_gross_aep_mwh.sum())

    @property
    def efficiency(self) -> float:
        """Net over gross energy; 1 where the wind gives no energy to lose."""
        return self.aep_mwh / self.gross_aep_mwh if self.gross_aep_mwh else 1.0

    @property
    def mean_power_kw(self) -> float:
        """The farm's mean power after wakes."""
        return self.aep_mwh * 1000 / HOURS_PER_YEAR


@dataclass(frozen=True, eq=False, kw_only=True)
class FarmModel:
    """Everything about a wind farm but its layout. It is immutable: vary one with `dataclasses.replace`.

    Parameters
    ----------
    wind : WindTable, WeibullWind or WindSeries
    turbines : sequence of Turbine
        The types that layouts may use, each with a name of its own.
    wake : WakeModel
        `Bastankhah()` by default.
    site : Site
        Energy needs none; a search needs one with a boundary.
    """

    wind: Wind
    turbines: Sequence[Turbine]
    wake: WakeModel = field(default_factory=Bastankhah)
    site: Site = field(default_factory=Site)
    _solver: Solver = field(init=False, repr=False)
    _surrogates: dict[object, Surrogate] = field(init=False, repr=False, default_factory=dict)

    def __post_init__(self) -> None:
        turbines = tuple(self.turbines) if isinstance(self.turbines, Iterable) else (self.turbines,)
        site = Site() if self.site is None else self.site
        expected = [("wind", self.wind, Wind), ("wake", self.wake, WakeModel), ("site", site, Site)]
        for name, value, kind in expected + [("each of turbines", t, Turbine) for t in turbines]:
            if not isinstance(value, kind):
                raise InputError(f"{name} must be a {kind.__name__} object, not {value!r}")
        if not turbines:
            raise InputError("a model needs at least one turbine type")
        name, uses = Counter(turbine.name for turbine in turbines).most_common(1)[0]
        if uses > 1:
            raise InputError(f"{uses} turbine types are called '{name}'. Give each a name of its own")
        wind = self.wind
        if wind.reference_height is not None and wind.shear_exponent is None and wind.roughness is None:
            wind = replace(wind, roughness=site.roughness)
        settle(self, turbines=turbines, site=site, _solver=Solver(wind, turbines, self.wake, site.roughness))

    @overload
    def energy(self, layout: Layout) -> Energy: ...
    @overload
    def energy(self, layout: Iterable[Layout]) -> list[Energy]: ...
    def energy(self, layout: Layout | Iterable[Layout]) -> Energy | list[Energy]:
        """The energy of a layout, or of each of several, which are solved in one call on all cores."""
        if isinstance(layout, Layout):
            return self.energy([layout])[0]
        farms = Farms.of(list(layout), self.turbines)
        if not len(farms.count):
            return []
        yields = self._solver.energy(farms)
        return [self._energy_of(yields, row, count) for row, count in enumerate(farms.count)]

    def hub_speeds(self, layout: Layout, *, direction: float, speed: float) -> Floats:
        """The waked wind speed of each turbine in m/s, in one flow case.

        Parameters
        ----------
        direction, speed : float
            Where the wind comes from in degrees, and its free speed at the reference height in m/s.
        """
        return self._speeds(layout, direction, speed, np.empty((0, 3)))[0]

    def flow(
        self,
        layout: Layout,
        x: ArrayLike,
        y: ArrayLike,
        height: ArrayLike | None = None,
        *,
        direction: float,
        speed: float,
    ) -> Floats:
        """The wind speed in m/s at any points, in one flow case, in the shape of `x`, `y` and `height`.

        Parameters
        ----------
        x, y, height : array_like
            In m; they broadcast. The height is the turbines' mean hub height by default.
        direction, speed : float
            As in `hub_speeds`.
        """
        if height is None:
            height = Farms.of([layout], self.turbines).hub_height.mean()
        try:
            east, north, up = np.broadcast_arrays(x, y, height)
        except ValueError:
            raise InputError("x, y and height must have shapes that broadcast together") from None
        points = [column("x", east.ravel()), column("y", north.ravel()), column("height", up.ravel(), at_least=0)]
        return self._speeds(layout, direction, speed, np.column_stack(points))[1].reshape(east.shape)

    def _speeds(self, layout: Layout, direction: float, speed: float, points: Floats) -> tuple[Floats, Floats]:
        case = number("direction", direction), number("speed", speed, at_least=0, at_most=FASTEST_WIND)
        return self._solver.speeds(Farms.of([layout], self.turbines), *case, points)

    def _surrogate(self, kinds: NDArray[np.complex128], most_directions: int) -> Surrogate:
        """`build_surrogate`, remembered, since each zone of a large farm asks for the same."""
        key = kinds.tobytes(), most_directions
        if key not in self._surrogates:
            if len(self._surrogates) >= 16:
                self._surrogates.clear()
            self._surrogates[key] = build_surrogate(self._solver, kinds, most_directions)
        return self._surrogates[key]

    def _energy_of(self, yields: Yields, row: int, count: int) -> Energy:
        directions = self._solver.flows.direction.view()
        directions.flags.writeable = False
        return Energy(yields.net[row, :count], yields.gross[row, :count], directions, yields.by_direction[row])
