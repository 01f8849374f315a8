"""The noise at each receptor: the level of the summed sound energy of the farm and its neighbours."""

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.farm.sound import RECEPTOR_HEIGHT, Noise
from windopt_pymoo.metrics.expressions import Expression, numbers_of
from windopt_pymoo.metrics.functions import log10
from windopt_pymoo.metrics.metric import register
from windopt_pymoo.metrics.receptors import PerReceptor, at_receptors, receptors_of
from windopt_pymoo.metrics.terms import RefinedSum
from windopt_pymoo.metrics.vectors import Vector
from windopt_pymoo.permits.sound_paths import SoundPaths


def _paths_of(model: BaseFarmModel) -> SoundPaths:
    cache = model.prepared.cache
    if SoundPaths not in cache:
        receptors = receptors_of(model)
        heights = receptors.heights(RECEPTOR_HEIGHT)
        cache[SoundPaths] = SoundPaths(model.site, model.noise or Noise(), receptors.x, receptors.y, heights)
    return cache[SoundPaths]


def _energy_of_each(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    return _paths_of(model).energy(turbines)


_own_energy = RefinedSum("sound energy", RefinedSum.computed_by(_energy_of_each), formula=_energy_of_each)


def _neighbours_energy(model: BaseFarmModel) -> Floats:
    """Return the sound energy [receptor] of all the neighbours' turbines."""
    cache, neighbours = model.prepared.cache, model.prepared.neighbours
    if "sound of the neighbours" not in cache:
        turbines = neighbours.farm.turbines(neighbours.turbines).selected(0)
        cache["sound of the neighbours"] = _energy_of_each(turbines, model).sum(axis=0)
    return cache["sound of the neighbours"]


def _level(evaluation: Evaluation) -> Expression:
    """Return the noise in terms. The exact evaluation and the search both use this formula."""
    model = evaluation.model
    return 10 * log10(_own_energy + _neighbours_energy(model) if model.neighbours else _own_energy)


def _levels_at_receptors(evaluation: Evaluation) -> Vector:
    return at_receptors(evaluation, numbers_of(_level(evaluation), evaluation))


def missing_sound_power(model: BaseFarmModel) -> str | None:
    """Name the first type that has no sound power, among the model's and those that its neighbours use."""
    neighbours = model.prepared.neighbours
    for kind in [*range(len(model.turbines)), *np.unique(neighbours.farm.type).tolist()]:
        turbine, owner = neighbours.turbines[kind], neighbours.owner[kind]
        if turbine.sound_power_dba is None:
            whose = f" of the neighbour '{model.neighbours[owner].name}'" if owner >= 0 else ""
            return f"the turbine type '{turbine.name}'{whose}"
    return None


class _NoiseLevel(PerReceptor):
    """The class of the metric `noise`."""

    def _require(self, model: BaseFarmModel) -> None:
        super()._require(model)
        if missing := missing_sound_power(model):
            raise InputError(
                f"noise needs the sound power of {missing}. "
                "Give it a sound_power_dba: the eight octaves from 63 Hz to 8 kHz, or one total in dB(A)"
            )


noise = register(
    _NoiseLevel("noise", _levels_at_receptors, approximation=_level, needs="receptors"),
    doc="""Sound pressure level at each receptor by ISO 9613-2, in dB(A), as a vector.

    It adds up the farm's turbines and those of its neighbours, each at its type's `sound_power_dba` and as if the
    receptor were downwind of it. The terrain changes the distances, but screens nothing. It needs a model with
    `receptors`, and a sound power for every type.
    """,
)
