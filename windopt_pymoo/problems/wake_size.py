"""How wide and how long a single wake is, as a rotor of the same size and height meets it."""

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.formula import Offsets, deficit_at_rotor
from windopt_pymoo.wakes.solver import Solver

_USUAL_CT = 0.75
_TOLERANCE = 1e-6  # of the average over the rotor
_FAINT = 0.03  # the deficit at which a wake counts as ended
_LONGEST = 1000  # in diameters


def wake_width(solver: Solver, distance: float) -> float:
    """Return the width in m over which the smallest rotor's wake has half its greatest deficit, at `distance` m."""
    turbine = min(solver.turbines, key=lambda each: each.diameter)
    downwind = distance / turbine.diameter
    aside = np.linspace(0, 2 + downwind / 2, 2000)
    deficit = _deficit(solver, turbine, np.full_like(aside, downwind), aside)
    half_width = aside[deficit >= deficit.max() / 2].max()
    return float(2 * half_width * turbine.diameter)


def wake_length(solver: Solver) -> float:
    """Return the distance in m beyond which the deficit on the axis of every type's wake is below 3%."""
    downwind = np.arange(1.0, _LONGEST + 1)
    lengths = []
    for turbine in solver.turbines:
        deficit = _deficit(solver, turbine, downwind, np.zeros_like(downwind))
        lengths.append(downwind[deficit >= _FAINT].max(initial=0) * turbine.diameter)
    return float(max(lengths))


def _deficit(solver: Solver, turbine: Turbine, downwind: Floats, aside: Floats) -> Floats:
    """Return the deficit with the model's rotor average and ground mirror. Distances are in diameters."""
    ones = np.ones_like(aside)
    at = WakePoint(s=downwind, r=aside, rotor=0.5 * ones, ct=_USUAL_CT * ones, ti=solver.turbulence * ones)
    offsets = Offsets(aside, rise=0 * ones, above_image=2 * turbine.hub_height / turbine.diameter * ones)
    parameters = solver.wake.parameters(turbine.hub_height, solver.roughness)
    with np.errstate(all="ignore"):
        deficit = deficit_at_rotor(solver.formula, _TOLERANCE)(at, offsets, parameters)
    return np.nan_to_num(np.broadcast_to(deficit, aside.shape))
