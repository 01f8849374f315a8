"""The noise and the shadow flicker of one layout on a grid around it, for maps and contour lines."""

from typing import NamedTuple

import contourpy
import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.sound import RECEPTOR_HEIGHT as NOISE_HEIGHT, Noise
from windopt_pymoo.metrics.flicker import RECEPTOR_HEIGHT as FLICKER_HEIGHT, ShadowModel
from windopt_pymoo.metrics.noise import missing_sound_power
from windopt_pymoo.permits.shadow import REACH_PER_BLADE_DEPTH
from windopt_pymoo.permits.sound_paths import SoundPaths

NOISE_LEVELS = (35.0, 40.0, 45.0, 50.0, 55.0)
"""The levels of the noise contours, in dB(A)."""

FLICKER_LEVELS = (10.0, 30.0, 60.0, 100.0)
"""The levels of the flicker contours, in hours a year."""

_NOISE_MARGINS = 500 * 1.5 ** np.arange(9)  # m around the turbines, from which a noise map takes the first that fits
_MOST_SOUND_PATHS = 3e6
_MOST_SHADOW_PAIRS = 1.5e6  # of a turbine and a point
_SHADOW_DIAMETERS = 13  # a little more than a shadow's reach if the blade depth is not given


class ImpactMap(NamedTuple):
    """The values of a quantity on a grid, and the levels of its contours."""

    x: Floats
    y: Floats
    values: Floats  # [y, x]
    levels: tuple[float, ...]

    def lines(self, level: float) -> list[Floats]:
        """Return the contour lines at one level, each as [point, (x, y)]."""
        tracer = contourpy.contour_generator(self.x, self.y, self.values, line_type="Separate")
        return [np.asarray(line) for line in tracer.lines(level) if len(line) > 1]


def noise_map(evaluation: Evaluation) -> ImpactMap:
    """Return the noise in dB(A), as far as the lowest contour of the farm's own turbines reaches."""
    if noise_map not in evaluation.cache:
        model, neighbours = evaluation.model, evaluation.model.prepared.neighbours
        if missing := missing_sound_power(model):
            raise InputError(f"a noise map needs the sound_power_dba of {missing}")
        farms = evaluation.farms.behind(neighbours.farm)
        n_points = float(np.clip(_MOST_SOUND_PATHS / farms.count[0], 2500, 20_000))
        x, y = _axes(evaluation, _noise_margin(evaluation), n_points)
        levels = _noise_at(evaluation, farms, *np.meshgrid(x, y))
        evaluation.cache[noise_map] = ImpactMap(x, y, levels, NOISE_LEVELS)
    return evaluation.cache[noise_map]


def _noise_margin(evaluation: Evaluation) -> float:
    """Return a distance in m around the turbines, beyond which their noise is well below the lowest contour."""
    for margin in _NOISE_MARGINS:
        x, y = np.meshgrid(*_axes(evaluation, margin, n_points=900))
        is_edge = np.ones(x.shape, bool)
        is_edge[1:-1, 1:-1] = False
        if _noise_at(evaluation, evaluation.farms, x[is_edge], y[is_edge]).max() < NOISE_LEVELS[0] - 1:
            break
    return float(margin)


def _noise_at(evaluation: Evaluation, farms: LayoutBatch, x: Floats, y: Floats) -> Floats:
    """Return the level in dB(A) that the one farm of `farms` causes at some points, in their shape."""
    model = evaluation.model
    paths = SoundPaths(model.site, model.noise or Noise(), x.ravel(), y.ravel(), np.full(x.size, NOISE_HEIGHT))
    turbines = farms.turbines(model.prepared.neighbours.turbines).selected(farms.used)
    return 10 * np.log10(paths.energy(turbines).sum(axis=0)).reshape(x.shape)


def flicker_map(evaluation: Evaluation) -> ImpactMap:
    """Return the worst-case flicker in hours a year, as far as the shadows of the farm's own turbines reach."""
    if flicker_map not in evaluation.cache:
        model, farms = evaluation.model, evaluation.farms
        shadows = ShadowModel.of(model) if model.receptors else ShadowModel(model, *farms.points(0).T)
        reach = max(
            REACH_PER_BLADE_DEPTH * each.blade_depth if each.blade_depth else _SHADOW_DIAMETERS * each.diameter
            for each in model.turbines
        )
        n_points = float(np.clip(_MOST_SHADOW_PAIRS / farms.count[0], 10_000, 30_000))
        x, y = _axes(evaluation, 1.03 * reach, n_points)
        east, north = np.meshgrid(x, y)
        hours = shadows.at(farms, east.ravel(), north.ravel(), FLICKER_HEIGHT).hours
        evaluation.cache[flicker_map] = ImpactMap(x, y, hours.reshape(east.shape), FLICKER_LEVELS)
    return evaluation.cache[flicker_map]


def _axes(evaluation: Evaluation, margin: float, n_points: float) -> tuple[Floats, Floats]:
    """Return the axes of a grid of about `n_points`, which reaches `margin` m beyond the turbines."""
    turbines = evaluation.farms.points(0)
    low, high = turbines.min(axis=0) - margin, turbines.max(axis=0) + margin
    cell = np.sqrt(np.prod(high - low) / n_points)
    x, y = (np.linspace(a, b, max(round((b - a) / cell), 2)) for a, b in zip(low, high, strict=True))
    return x, y
