"""Checks whether a wind's directions are fine enough for a search on a site."""

import math

import numpy as np

from windopt_pymoo.errors import note
from windopt_pymoo.farm.flow_cases import FINE_STEP, FlowCases, parts_of_sector, sectors_around
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.problems.wake_size import wake_width
from windopt_pymoo.space.design_space import DesignSpace

_WIDEST_SAFE_GAP = 2 / 3
"""The widest gap between two directions that gives no note, in widths of a wake.

On Horns Rev 1, a search on directions 0.6 widths apart (3°) overstates its gain by under a fiftieth. On directions a
whole width apart (5°), it overstates it by up to two fifths.
"""


def note_if_directions_are_coarse(model: FarmModel, space: DesignSpace) -> None:
    """Tell the user if a turbine can stand between the wakes of two neighbouring directions."""
    if space.most_turbines == 1 and not model.neighbours:
        return
    sector = max(_mean_sector(wind.cases()) for wind in model.prepared.scenarios.winds)
    if parts_of_sector(sector, FINE_STEP) == 1:
        return
    south_west, north_east = space.corners
    distance = max(float(np.hypot(*(north_east - south_west))), model.turbines[0].diameter)
    wake_angle = math.degrees(wake_width(model.prepared.solver, distance) / distance)
    if sector <= _WIDEST_SAFE_GAP * wake_angle:
        return
    given = "a single direction" if math.isclose(sector, 360) else f"directions {sector:.3g}° apart"
    note(
        f"the wind has {given}, which is too coarse for this site: over its {distance:,.0f} m, a wake covers only "
        f"{wake_angle:.2g}°. A search will put turbines where none of these directions wakes them, and report a gain "
        "that a real wind does not give. Unless you are repeating a published case, set the wind's direction_step "
        "to 1, which spreads each direction over its sector"
    )


def _mean_sector(cases: FlowCases) -> float:
    """Return the width in degrees of the sector for which a direction stands, as a mean over time."""
    return float(sectors_around(cases.direction).width @ cases.probability)
