"""The inputs of a noise calculation: a turbine's sound power, and the ground and air through which it spreads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, float_array, set_frozen
from windopt_pymoo.errors import InputError, note

OCTAVES_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
"""The nominal frequencies of the octave bands."""

RECEPTOR_HEIGHT = 4.0
"""The height in m above the ground at which noise is assessed, if a receptor has none of its own."""

# The reference spectrum of the German LAI guidance on wind turbine noise (2016), in dB relative to the total.
# It has no value for 8 kHz, for which this is the one that windPRO's manual gives.
_GENERIC_SPECTRUM = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
_QUIETEST, _LOUDEST = 50.0, 130.0  # dB(A): the total sound power of any wind turbine lies between these


@dataclass(frozen=True, kw_only=True)
class Noise:
    """The ground and the air through which sound spreads, for the method of ISO 9613-2.

    Parameters
    ----------
    ground_factor : float, default 0.5
        The factor G, from 0 for hard ground such as water or paving, to 1 for porous ground such as farmland.
    temperature_c : float, default 10
        The temperature of the air in °C, from -20 to 50.
    humidity_percent : float, default 70
        The relative humidity of the air in percent, from 10 to 100.

    Examples
    --------
    >>> wo.Noise(ground_factor=0)
    Noise(ground_factor=0.0, temperature_c=10.0, humidity_percent=70.0)
    """

    ground_factor: float = 0.5
    temperature_c: float = 10.0
    humidity_percent: float = 70.0

    def __post_init__(self) -> None:
        set_frozen(
            self,
            ground_factor=check_float("ground_factor", self.ground_factor, at_least=0, at_most=1),
            temperature_c=check_float("temperature_c", self.temperature_c, at_least=-20, at_most=50),
            humidity_percent=check_float("humidity_percent", self.humidity_percent, at_least=10, at_most=100),
        )


def total_level(octaves: ArrayLike) -> Floats:
    """Return the level in dB of the summed energy of the levels along the last axis."""
    return 10 * np.log10(np.sum(10 ** (np.asarray(octaves) / 10), axis=-1))


def octaves_of(sound_power_dba: ArrayLike, turbine_name: str) -> tuple[float, ...]:
    """Return a checked sound power in eight octaves. One total is spread over a generic spectrum, with a note."""
    wanted = "one total in dB(A), or a list of the eight octaves from 63 Hz to 8 kHz"
    levels = float_array("sound_power_dba", sound_power_dba, wanted)
    if levels.shape not in ((), (len(OCTAVES_HZ),)):
        raise InputError(f"sound_power_dba must be {wanted}, but it is a list of {levels.size}")
    for level in levels.ravel().tolist():
        check_float("sound_power_dba", level, at_least=0, at_most=_LOUDEST)
    total = float(total_level(levels.ravel()))
    if total < _QUIETEST:
        raise InputError(
            f"a sound power of {total:.4g} dB(A) is too low for a wind turbine. "
            "Give the sound power level of the source, such as 105, and not the level at a house"
        )
    if levels.ndim == 0:
        note(
            f"turbine '{turbine_name}': the sound power of {total:g} dB(A) is spread over a generic spectrum. "
            "For a better result, give the supplier's eight octaves"
        )
        levels = levels + _GENERIC_SPECTRUM - total_level(_GENERIC_SPECTRUM)
    return tuple(levels.tolist())
