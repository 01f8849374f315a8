"""What is typical of a wake model, as measured on a small farm. It is a spiral, so no rows line up with the wind."""

import numpy as np

from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.wakes.added_turbulence import NO_ADDED_TURBULENCE
from windopt_pymoo.wakes.solver import Solver

_PROBE_TURBINES = 20
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _probe_farm(solver: Solver) -> LayoutBatch:
    turbine, index = solver.turbines[0], np.arange(_PROBE_TURBINES)
    radius = 3 * turbine.diameter * np.sqrt(index + 0.5)  # neighbours are then about five diameters apart
    x, y = radius * np.sin(_GOLDEN_ANGLE * index), radius * np.cos(_GOLDEN_ANGLE * index)
    types, heights = np.zeros_like(index), np.full(len(index), float(turbine.hub_height))
    return LayoutBatch(x[None], y[None], types[None], heights[None], np.array([len(index)]))


def typical_wake_loss(solver: Solver) -> float:
    """Return the farm's fractional wake loss."""
    yields = solver.energy(_probe_farm(solver), alone=True)
    gross = float(yields.gross.sum())
    return 1 - float(yields.net.sum()) / gross if gross > 0 else 0.0


def typical_turbulence(solver: Solver) -> float:
    """Return the mean turbulence intensity at a wake's source, at a speed at which wakes cost much energy."""
    if solver.added_turbulence is NO_ADDED_TURBULENCE:
        return solver.turbulence
    curve, directions = solver.curves[0], np.arange(0.0, 360, 5)
    half_power = curve.speed[np.argmax(curve.power_kw >= curve.power_kw.max() / 2)]
    speeds = np.full(len(directions), min(half_power, 9.0))
    return float(solver.turbulence_at_hubs(_probe_farm(solver), directions, speeds, alone=True).mean())
