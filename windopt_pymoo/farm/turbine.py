"""A turbine type: its size, and its power and thrust against wind speed."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, amounts, check_float, check_optional, column, set_frozen
from windopt_pymoo.core.display import brief
from windopt_pymoo.errors import InputError, located, note, quiet
from windopt_pymoo.farm.curve_rows import CurveRows, with_increasing_speeds, without_standby_power
from windopt_pymoo.farm.sound import octaves_of

STANDARD_AIR_DENSITY = 1.225
"""kg/m³, at sea level and 15 °C (ISO 2533)."""

COSTS = ("cost", "tower_cost_per_m", "foundation_cost", "foundation_surcharge_per_m", "installation_cost")

PERMIT_DATA = ("sound_power_dba", "blade_depth", "turbulence_class", "woehler_exponent")
"""The fields of `Turbine` that noise, shadow flicker and effective turbulence need."""

TURBULENCE_CLASSES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
"""The reference turbulence intensity of each class of IEC 61400-1."""

# Real rotors give 0.2 to 0.6 kW per m². No turbine comes near this, and any curve in watts is beyond it.
_IMPLAUSIBLE_KW_PER_M2 = 40.0


@dataclass(frozen=True, eq=False)
class Curve:
    """The power in kW and the thrust coefficient of a turbine, at increasing wind speeds in m/s.

    The power is zero outside the range of `speed`. A `cubic` curve rises with the cube of the speed over its first
    interval, and has the same Ct at every speed. Any other curve is linear between its points, and has no thrust
    outside their range.
    """

    speed: Floats
    power_kw: Floats
    ct: Floats
    cubic: bool = False

    def power_at(self, speed: Floats) -> Floats:
        """Return the power in kW at wind speeds in m/s."""
        power = np.interp(speed, self.speed, self.power_kw, left=0, right=0)
        return power * (power / self.power_kw[1]) ** 2 if self.cubic else power

    def ct_at(self, speed: Floats) -> Floats:
        """Return the thrust coefficient at wind speeds in m/s."""
        outside = self.ct[0] if self.cubic else 0
        return np.interp(speed, self.speed, self.ct, left=outside, right=outside)

    def at_density_ratio(self, ratio: float) -> "Curve":
        """Return the curve for air that is `ratio` times as dense as the air in which it was measured.

        Up to rated power, speeds scale with ratio^(-1/3), as IEC 61400-12-1 has it for pitch control. Above,
        the shift fades out, because a turbine cuts out at the same speed in any air.
        """
        if ratio == 1:
            return self
        scaled = self.speed * ratio ** (-1 / 3)
        rated = int(np.argmax(self.power_kw >= 0.99 * self.power_kw.max()))
        cut_out = int(np.flatnonzero(self.power_kw)[-1])
        if rated < cut_out and scaled[rated] < self.speed[cut_out]:
            shift = np.interp(self.speed, self.speed[[rated, cut_out]], [scaled[rated] - self.speed[rated], 0])
            scaled[rated:] = (self.speed + shift)[rated:]
        return Curve(scaled, self.power_kw, self.ct, self.cubic)


class _OwnHeight(tuple[float, ...]):
    """Marks `hub_heights` as the default, so that it follows when `dataclasses.replace` changes `hub_height`."""


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine type, with its size, its power and thrust curves, and its costs.

    Make one with `from_table`, `from_rated` or `read_turbine`.

    Parameters
    ----------
    name : str
        The name by which layouts refer to this type.
    diameter : float
        The rotor diameter in m.
    hub_height : float
        The hub height in m, which is used where a layout gives none.
    curve : Curve
        The power in kW and the thrust coefficient against the wind speed in m/s. The functions above build it.
    hub_heights : sequence of float, optional
        The hub heights in m among which a search chooses. By default it keeps `hub_height`.
    air_density : float, default 1.225
        The air density for which the curves hold, in kg/m³. The default is that of the standard atmosphere at sea level
        (ISO 2533).
    cost, foundation_cost, installation_cost : float, default 0
        The cost of one turbine, of its foundation and of its installation, in the project's currency.
    tower_cost_per_m : float, default 0
        The cost of the tower for each m of hub height.
    foundation_surcharge_per_m : float, default 0
        The fraction by which the foundation costs more for each m of hub height above `hub_height`.
    sound_power_dba : float or sequence of float, optional
        The A-weighted sound power level in dB, in the eight octaves from 63 Hz to 8 kHz. One total is spread over a
        generic spectrum, with a note. The metric `noise` needs it.
    blade_depth : float, optional
        The mean depth (chord) of a blade in m, which sets how far its shadow counts.
    turbulence_class : {"A+", "A", "B", "C"}, optional
        The turbulence class of IEC 61400-1 for which the turbine is designed.
    woehler_exponent : float, default 10
        The exponent of the material's S-N curve, with which the effective turbulence is averaged. The default is that
        of glass fibre blades.
    mode_of : str, optional
        The name of the type of which this one is a mode of operation, which `mode` sets. In a model that has both, the
        mode always has that type's size, costs and design data.
    nameplate_kw : float, optional
        The rated power of the machine in kW, if the curve stays below it, as that of a quieter mode does.
    """

    name: str
    diameter: float
    hub_height: float
    curve: Curve = field(repr=False)
    hub_heights: Sequence[float] = ()
    air_density: float = STANDARD_AIR_DENSITY
    _: KW_ONLY
    cost: float = 0.0
    tower_cost_per_m: float = 0.0
    foundation_cost: float = 0.0
    foundation_surcharge_per_m: float = 0.0
    installation_cost: float = 0.0
    sound_power_dba: Sequence[float] | float | None = None
    blade_depth: float | None = None
    turbulence_class: str | None = None
    woehler_exponent: float = 10.0
    mode_of: str | None = None
    nameplate_kw: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or self.name != self.name.strip():
            raise InputError(f"a turbine needs a name with no spaces around it, not {self.name!r}")
        with located(f"turbine '{self.name}'"):
            diameter = check_float("diameter", self.diameter, above=0)
            height = check_float("hub_height", self.hub_height, above=0)
            is_chosen = np.size(self.hub_heights) and not isinstance(self.hub_heights, _OwnHeight)
            choices = column("hub_heights", self.hub_heights if is_chosen else height, above=0)
            check_float("air_density", self.air_density, at_least=0.5, at_most=2)
            amounts(self, *COSTS)
            check_float("foundation_surcharge_per_m (a fraction)", self.foundation_surcharge_per_m, at_most=0.2)
            self._check_permit_data()
            if self.rated_power_kw > _IMPLAUSIBLE_KW_PER_M2 * np.pi * diameter**2 / 4:
                raise InputError(
                    f"a rotor of {diameter:g} m cannot give {self.rated_power_kw:g} kW. Is the power in W? Give kW"
                )
        heights = (tuple if is_chosen else _OwnHeight)(np.unique(choices).tolist())
        set_frozen(self, diameter=diameter, hub_height=height, hub_heights=heights)
        if (lowest := min(height, choices.min())) < diameter / 2:
            note(f"turbine '{self.name}': a rotor of {diameter:g} m on a hub at {lowest:g} m reaches into the ground")
        if self.curve.ct.max() > 1:
            note(f"turbine '{self.name}': Ct reaches {self.curve.ct.max():g}; wakes use a Ct capped at 1")

    def _check_permit_data(self) -> None:
        if self.sound_power_dba is not None:
            set_frozen(self, sound_power_dba=octaves_of(self.sound_power_dba, self.name))
        check_optional("blade_depth (in m)", self.blade_depth, above=0, at_most=self.diameter / 4)
        if self.turbulence_class not in (None, *TURBULENCE_CLASSES):
            raise InputError(f"turbulence_class must be A+, A, B or C, not {self.turbulence_class!r}")
        check_float("woehler_exponent", self.woehler_exponent, at_least=1, at_most=30)
        check_optional("nameplate_kw", self.nameplate_kw, above=0)
        if not isinstance(self.mode_of, str | None) or self.mode_of == self.name:
            raise InputError(f"mode_of must be the name of another type, not {self.mode_of!r}")

    def __repr__(self) -> str:
        lowest, highest = min(self.hub_heights), max(self.hub_heights)
        hub = f"hub {self.hub_height:g} m" + (f" ({lowest:g} to {highest:g} m)" if lowest < highest else "")
        return brief(self, self.name, f"{self.rated_power_kw:,.6g} kW", f"diameter {self.diameter:g} m", hub)

    @property
    def rated_power_kw(self) -> float:
        """The highest power of the power curve in kW, or the `nameplate_kw` if that is higher."""
        return max(float(self.curve.power_kw.max()), self.nameplate_kw or 0.0)

    def mode(
        self,
        name: str,
        curves: "Turbine | None" = None,
        *,
        sound_power_dba: Sequence[float] | float | None = None,
        **table: Any,
    ) -> "Turbine":
        """Make a mode of operation of this type, such as a quieter one with less power.

        The mode is a further type. List it among a model's `turbines`, and a search chooses it turbine by turbine. It
        has this type's size, costs and rated power, since it is the same machine.

        Parameters
        ----------
        name : str
            The name of the mode. Layouts call it by the type's name, a space and this name.
        curves : Turbine, optional
            A type that has the mode's curves, such as one from `read_turbine`.
        sound_power_dba : float or sequence of float, optional
            The mode's sound power, as in `Turbine`. By default it is that of `curves`.
        **table
            In place of `curves`: `speed`, `power_kw` and `ct`, as in `from_table`. They hold for this type's
            `air_density`, unless that is given too.

        Returns
        -------
        Turbine
            The mode, with this type's name as its `mode_of`.

        Raises
        ------
        InputError
            If the curves are missing or given twice, if they are for another rotor, or if this type is itself a mode.

        Examples
        --------
        >>> turbine = wo.Turbine.from_table("T", diameter=100, hub_height=90, speed=[4, 12], power_kw=[0, 3000], ct=0.8)
        >>> quiet = turbine.mode("NR1", speed=[4, 12], power_kw=[0, 2600], ct=0.7)
        >>> quiet.name, quiet.rated_power_kw
        ('T NR1', 3000.0)
        """
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a mode needs a name, not {name!r}")
        if self.mode_of is not None:
            raise InputError(f"'{self.name}' is itself a mode. Make the mode '{name}' from '{self.mode_of}'")
        full_name = f"{self.name} {name}"
        if curves is None and table.keys() - {"air_density"} == {"speed", "power_kw", "ct"}:
            table.setdefault("air_density", self.air_density)
            curves = Turbine.from_table(full_name, diameter=self.diameter, hub_height=self.hub_height, **table)
        elif table or not isinstance(curves, Turbine):
            raise InputError(f"the mode '{full_name}' needs either speed, power_kw and ct, or a Turbine as its curves")
        if curves.diameter != self.diameter:
            raise InputError(
                f"the curves of the mode '{full_name}' are for a rotor of {curves.diameter:g} m, "
                f"but '{self.name}' has one of {self.diameter:g} m"
            )
        with located(f"turbine '{full_name}'"):
            sound = curves.sound_power_dba if sound_power_dba is None else octaves_of(sound_power_dba, full_name)
        with quiet():  # Both types have had their notes.
            return replace(
                self,
                name=full_name,
                curve=curves.curve,
                air_density=curves.air_density,
                sound_power_dba=sound,
                mode_of=self.name,
                nameplate_kw=self.rated_power_kw,
            )

    @classmethod
    def from_table(
        cls,
        name: str,
        *,
        diameter: float,
        hub_height: float,
        speed: ArrayLike,
        power_kw: ArrayLike,
        ct: ArrayLike,
        hub_heights: Sequence[float] = (),
        air_density: float = STANDARD_AIR_DENSITY,
        **options: Any,
    ) -> "Turbine":
        """Make a turbine type from a table of power and thrust.

        The curves are linear between the rows of the table, and zero outside them.

        Parameters
        ----------
        name : str
            The name by which layouts refer to this type.
        diameter : float
            The rotor diameter in m.
        hub_height : float
            The hub height in m, which is used where a layout gives none.
        speed : array_like
            The wind speeds at the hub in m/s, in increasing order. A speed may be given twice for the step at the
            cut-in or the cut-out.
        power_kw : array_like
            The power at each speed, in kW. The small negative power of a turbine on standby is taken as zero, with a
            note.
        ct : float or array_like
            The thrust coefficient at each speed, or one value for every row.
        hub_heights : sequence of float, optional
            The hub heights in m among which a search chooses. By default it keeps `hub_height`.
        air_density : float, default 1.225
            The air density for which the curves hold, in kg/m³. The default is that of the standard atmosphere at sea
            level (ISO 2533).
        **options
            The other arguments of `Turbine`, such as `cost`, `foundation_cost` and `sound_power_dba`.

        Returns
        -------
        Turbine
            The turbine type.

        Raises
        ------
        InputError
            If the table has fewer than two rows, if its speeds do not increase, or if the power is zero throughout or
            far too high for the rotor.

        Examples
        --------
        >>> turbine = wo.Turbine.from_table(
        ...     "T3", diameter=100, hub_height=90, speed=[4, 12, 25], power_kw=[0, 3000, 3000], ct=[0.8, 0.6, 0.1]
        ... )
        >>> turbine.rated_power_kw
        3000.0
        """
        with located(f"turbine '{name}'"):
            speeds = column("speed", speed, at_least=0, at_most=200)
            if len(speeds) < 2:
                raise InputError("a curve needs at least two rows")
            power = column("power_kw", power_kw, rows=len(speeds))
            if not power.any():
                raise InputError("power_kw is zero at every speed")
            rows = CurveRows(speeds, power, _thrust(ct, len(speeds)))
            rows = with_increasing_speeds(without_standby_power(rows, f"turbine '{name}'"))
            curve = Curve(column("speed", rows.speed), column("power_kw", rows.power), column("ct", rows.ct))
        return cls(name, diameter, hub_height, curve, hub_heights, air_density, **options)

    @classmethod
    def from_rated(
        cls,
        name: str,
        *,
        diameter: float,
        hub_height: float,
        rated_power_kw: float,
        cut_in: float,
        rated_speed: float,
        cut_out: float,
        ct: float,
        hub_heights: Sequence[float] = (),
        air_density: float = STANDARD_AIR_DENSITY,
        **options: Any,
    ) -> "Turbine":
        """Make a turbine type with the cubic power curve of the IEA Wind Task 37 case studies.

        Between the cut-in and the rated speed, P = rated_power_kw ((u - cut_in) / (rated_speed - cut_in))³.

        Parameters
        ----------
        name : str
            The name by which layouts refer to this type.
        diameter : float
            The rotor diameter in m.
        hub_height : float
            The hub height in m, which is used where a layout gives none.
        rated_power_kw : float
            The power from `rated_speed` to `cut_out`, in kW.
        cut_in, rated_speed, cut_out : float
            The wind speeds in m/s at which the turbine starts, reaches its rated power, and stops.
        ct : float
            The thrust coefficient, which is the same at every speed.
        hub_heights : sequence of float, optional
            The hub heights in m among which a search chooses. By default it keeps `hub_height`.
        air_density : float, default 1.225
            The air density for which the curves hold, in kg/m³. The default is that of the standard atmosphere at sea
            level (ISO 2533).
        **options
            The other arguments of `Turbine`, such as `cost`, `foundation_cost` and `sound_power_dba`.

        Returns
        -------
        Turbine
            The turbine type.

        Examples
        --------
        >>> turbine = wo.Turbine.from_rated(
        ...     "T3", diameter=130, hub_height=110, rated_power_kw=3350, cut_in=4, rated_speed=9.8, cut_out=25, ct=8 / 9
        ... )
        >>> turbine.hub_heights
        (110.0,)
        """
        with located(f"turbine '{name}'"):
            rated = check_float("rated_power_kw", rated_power_kw, above=0)
            check_float("cut_in", cut_in, at_least=0)
            check_float("rated_speed", rated_speed, above=cut_in)
            check_float("cut_out", cut_out, at_least=rated_speed, at_most=200)
            speeds = column("speed", np.unique([cut_in, rated_speed, cut_out]))
            power = column("power_kw", [0, rated, rated][: len(speeds)])
            curve = Curve(speeds, power, _thrust(check_float("ct", ct, at_least=0), len(speeds)), cubic=True)
        return cls(name, diameter, hub_height, curve, hub_heights, air_density, **options)


def _thrust(ct: ArrayLike | None, rows: int) -> Floats:
    if ct is None:
        raise InputError("wakes need a thrust coefficient. Give a ct column, or one ct for all speeds")
    return column("ct", ct, rows=rows, at_least=0, at_most=10)


def power_of(cp: Floats, speed: Floats, diameter: float, air_density: float = STANDARD_AIR_DENSITY) -> Floats:
    """Return the power in kW of a rotor, from power coefficients, speeds in m/s and the diameter in m."""
    return 0.5 * air_density * np.pi / 4 * diameter**2 * speed**3 * cp / 1000


def differ_in_power(types: Sequence[Turbine], others: Sequence[Turbine]) -> bool:
    """Return whether one of the `others` has another rotor or other curves than the type of the same name."""

    def physics(turbine: Turbine) -> Floats:
        curve = turbine.curve
        return np.hstack([curve.speed, curve.power_kw, curve.ct, curve.cubic, turbine.air_density, turbine.diameter])

    by_name = {each.name: each for each in types}
    pairs = ((by_name[each.name], each) for each in others if each.name in by_name)
    return any(not np.array_equal(physics(first), physics(second)) for first, second in pairs)
