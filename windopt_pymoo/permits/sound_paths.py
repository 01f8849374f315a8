"""The spread of sound from hubs to points near the ground, by the general method of ISO 9613-2.

Sound is handled as energy, which is 10^(level / 10) for a level in dB(A), since the energies of sources add up.
"""

import math

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.sound import OCTAVES_HZ, Noise
from windopt_pymoo.farm.terrain import ground_at

_PER_DB = math.log(10) / 10  # the natural logarithm of the energy ratio of 1 dB
_SPHERE_DB = 11.0  # the loss by spreading over a sphere with a radius of 1 m
_NEAREST = 0.001  # m
_PATHS_AT_ONCE = 8192  # so that the arrays stay in the processor's cache
_HEIGHT_BANDS = (1, 2, 3, 4)  # the octaves from 125 to 1000 Hz, in which the ground's effect depends on the height


def air_absorption(noise: Noise) -> Floats:
    """Return the absorption of each octave in dB/m, by ISO 9613-1 at 101.325 kPa and the nominal frequencies."""
    kelvin = noise.temperature_c + 273.15
    warmth = kelvin / 293.15
    vapour = noise.humidity_percent * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)  # molar, in percent
    oxygen_hz = 24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour)
    nitrogen_hz = (9 + 280 * vapour * math.exp(-4.17 * (warmth ** (-1 / 3) - 1))) / math.sqrt(warmth)
    squared = np.square(OCTAVES_HZ, dtype=np.float64)
    oxygen = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen_hz + squared / oxygen_hz)
    nitrogen = 0.1068 * math.exp(-3352 / kelvin) / (nitrogen_hz + squared / nitrogen_hz)
    return 8.685889638 * squared * (1.84e-11 * math.sqrt(warmth) + (oxygen + nitrogen) / warmth**2.5)


def _ground_terms(height: Floats) -> Floats:
    """Return the attenuation in dB [term, point] that porous ground adds at one end of a long path.

    The terms are those of the four `_HEIGHT_BANDS`, and then a second one of 125 Hz that builds up more slowly.
    """
    squared = height**2
    return np.array(
        [
            3.0 * np.exp(-0.12 * (height - 5) ** 2),
            8.6 * np.exp(-0.09 * squared),
            14.0 * np.exp(-0.46 * squared),
            5.0 * np.exp(-0.9 * squared),
            5.7 * np.exp(-0.09 * squared),
        ]
    )


class SoundPaths:
    """The paths from any hub on a site to some points, which have `x`, `y` and a `height` above the ground in m."""

    def __init__(self, site: Site, noise: Noise, x: Floats, y: Floats, height: Floats) -> None:
        self._site, self._x, self._y, self._height = site, x, y, height
        self._elevation = ground_at(site, x, y) + height
        self._absorption = _PER_DB * air_absorption(noise)
        self._porosity = noise.ground_factor
        self._ground_terms = _ground_terms(height)
        # The two ends of a path together add so much, and its middle up to as much again. At 63 Hz all ground is hard.
        self._reflection_db = 3 * (1 - np.array([0.0, *[noise.ground_factor] * (len(OCTAVES_HZ) - 1)]))

    def energy(self, turbines: TurbineArrays) -> Floats:
        """Return the sound energy [turbine, point] from turbines [turbine], whose types must have a sound power."""
        spectra = np.array([each.sound_power_dba or [np.nan] * len(OCTAVES_HZ) for each in turbines.types])
        at_one_metre = _PER_DB * (spectra - _SPHERE_DB + self._reflection_db)
        hub_elevation = ground_at(self._site, turbines.x, turbines.y) + turbines.hub_height
        energy = np.empty((len(turbines.x), len(self._x)))
        step = max(_PATHS_AT_ONCE // len(self._x), 1)
        for start in range(0, len(energy), step):
            rows = slice(start, start + step)
            some = turbines.selected(rows)
            energy[rows] = self._energy(some, hub_elevation[rows], at_one_metre[some.type])
        return energy

    def _energy(self, turbines: TurbineArrays, hub_elevation: Floats, at_one_metre: Floats) -> Floats:
        """Do as `energy`, given the logarithm [turbine, octave] of the energy at 1 m, with the ground's reflection."""
        east, north = turbines.x[:, None] - self._x, turbines.y[:, None] - self._y
        level_squared = np.maximum(east**2 + north**2, _NEAREST**2)
        straight_squared = level_squared + (hub_elevation[:, None] - self._elevation) ** 2
        level, straight = np.sqrt(level_squared), np.sqrt(straight_squared)
        middle_share = np.maximum(1 - 30 * (turbines.hub_height[:, None] + self._height) / level, 0)
        ground = self._ground_attenuation(turbines.hub_height, level, level_squared)

        total = np.zeros(level.shape)
        for band, absorption in enumerate(self._absorption):
            exponent = at_one_metre[:, band, None] - absorption * straight
            exponent += _PER_DB * self._reflection_db[band] * middle_share
            if band in ground:
                exponent -= ground[band]
            total += np.exp(exponent, out=exponent)
        return total / straight_squared

    def _ground_attenuation(self, hub_height: Floats, level: Floats, level_squared: Floats) -> dict[int, Floats]:
        """Return the logarithm [turbine, point] of the loss at both ends of each path, for the `_HEIGHT_BANDS`."""
        scale = _PER_DB * self._porosity
        *terms, slow_term = scale * _ground_terms(hub_height)[:, :, None] + scale * self._ground_terms[:, None]
        build_up = 1 - np.exp(level / -50)
        attenuation = {band: term * build_up for band, term in zip(_HEIGHT_BANDS, terms, strict=True)}
        attenuation[_HEIGHT_BANDS[0]] += slow_term * (1 - np.exp(-2.8e-6 * level_squared))
        return attenuation
