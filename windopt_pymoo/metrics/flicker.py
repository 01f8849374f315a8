"""The metrics of worst-case shadow flicker at the receptors."""

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import note
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.geography import geography_of
from windopt_pymoo.farm.layout import LayoutBatch, TurbineArrays
from windopt_pymoo.farm.terrain import ground_at
from windopt_pymoo.metrics.groups import GroupMaximum
from windopt_pymoo.metrics.metric import register
from windopt_pymoo.metrics.receptors import PerReceptor, at_receptors, receptors_of
from windopt_pymoo.metrics.terms import RefinedSum
from windopt_pymoo.metrics.vectors import Vector
from windopt_pymoo.permits.shadow import REACH_PER_BLADE_DEPTH, Shadows, shadows_of
from windopt_pymoo.permits.sun import SEASONS, sun_path

RECEPTOR_HEIGHT = 2.0
"""In m above the ground, for a receptor that has no height of its own."""

_DIAMETERS_PER_BLADE_DEPTH = 55  # about that of today's large rotors
_ROUGHNESS = 10  # whole minutes make a count noisy, which no table can follow


class ShadowModel:
    """The sun over a model's site, and how far the shadow of each turbine type counts."""

    def __init__(self, model: BaseFarmModel, x: Floats, y: Floats) -> None:
        self._site, self._neighbours = model.site, model.prepared.neighbours
        self._sun = sun_path(*geography_of(model.site, x, y))
        types = self._neighbours.turbines
        if unknown := list(dict.fromkeys(f"'{each.name}'" for each in types if each.blade_depth is None)):
            note(
                f"shadow flicker needs the blade_depth of {' and '.join(unknown)}: "
                f"using 1/{_DIAMETERS_PER_BLADE_DEPTH} of the diameter"
            )
        depth = np.array([each.blade_depth or each.diameter / _DIAMETERS_PER_BLADE_DEPTH for each in types])
        self._radius, self._reach = np.array([each.diameter / 2 for each in types]), REACH_PER_BLADE_DEPTH * depth

    @classmethod
    def of(cls, model: BaseFarmModel) -> "ShadowModel":
        """Return that of a model with receptors."""
        receptors = receptors_of(model)
        if cls not in model.prepared.cache:
            model.prepared.cache[cls] = cls(model, receptors.x, receptors.y)
        return model.prepared.cache[cls]

    def at(self, farms: LayoutBatch, x: Floats, y: Floats, height: Floats | float, alone: bool = False) -> Shadows:
        """Return the flicker at points with a `height` above the ground. With `alone`, neighbours are left out."""
        farms = farms if alone else farms.behind(self._neighbours.farm)
        z = ground_at(self._site, farms.x, farms.y) + farms.hub_height
        rotors = np.stack([farms.x, farms.y, z, self._radius[farms.type], self._reach[farms.type]], axis=-1)
        points = np.column_stack([x, y, ground_at(self._site, x, y) + height])
        return shadows_of(self._sun, rotors, farms.count, points)


def _shadows(model: BaseFarmModel, farms: LayoutBatch, alone: bool) -> Shadows:
    receptors = receptors_of(model)
    return ShadowModel.of(model).at(farms, receptors.x, receptors.y, receptors.heights(RECEPTOR_HEIGHT), alone)


def _of_farms(evaluation: Evaluation) -> Shadows:
    if Shadows not in evaluation.cache:
        evaluation.cache[Shadows] = _shadows(evaluation.model, evaluation.farms, alone=False)
    return evaluation.cache[Shadows]


def _of_each_alone(turbines: TurbineArrays, model: BaseFarmModel) -> Shadows:
    return _shadows(model, LayoutBatch.singles(*turbines[:4]), alone=True)


class _SumAtReceptors(PerReceptor, RefinedSum):
    """A sum over the turbines with one element for each receptor."""


flicker_hours = register(
    _SumAtReceptors(
        "flicker_hours",
        lambda evaluation: at_receptors(evaluation, _of_farms(evaluation).hours),
        formula=lambda turbines, model: _of_each_alone(turbines, model).hours,
        roughness=_ROUGHNESS,
        needs="receptors",
    ),
    doc="""Worst-case shadow flicker at each receptor, as a vector in hours a year.

    The sky is always clear, and every rotor turns and faces the sun. Shadows that overlap in time count once, and the
    neighbours' turbines count too. It needs a model with `receptors`, and a site with a `latitude` or a `crs`.

    Examples
    --------
    >>> wo.flicker_hours <= 30
    flicker_hours <= 30
    """,
)

# The shadows of two turbines add up on one day only if they fall in the same season.
_worst_day_by_season = RefinedSum(
    "flicker on each season's worst day",
    lambda evaluation: Vector(_of_farms(evaluation).worst_days.reshape(len(evaluation), -1)),
    formula=lambda turbines, model: _of_each_alone(turbines, model).worst_days.reshape(len(turbines.x), -1),
    roughness=5 * _ROUGHNESS,
)


flicker_minutes = register(
    PerReceptor(
        "flicker_minutes",
        lambda evaluation: at_receptors(evaluation, _of_farms(evaluation).worst_days.max(axis=1)),
        approximation=lambda reference: GroupMaximum(_worst_day_by_season, SEASONS),
        needs="receptors",
    ),
    doc="""Worst-case shadow flicker at each receptor on its worst day, as a vector in minutes.

    The method is that of `flicker_hours`. It needs a model with `receptors`, and a site with a `latitude` or a `crs`.
    """,
)
