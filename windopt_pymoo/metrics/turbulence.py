"""The metric of each turbine's effective turbulence, against what its class permits.

The search follows the damage, which is the ratio raised to the Wöhler exponent, because the neighbours' parts of it add
up. It does so for two bands of wind speed, since wakes decide near the rated speed and the ambient wind near cut-out.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.metrics.expressions import Expression
from windopt_pymoo.metrics.functions import maximum
from windopt_pymoo.metrics.metric import register
from windopt_pymoo.metrics.terms import InfluenceSum, PerTurbine, TurbineValue
from windopt_pymoo.metrics.vectors import Size, Vector
from windopt_pymoo.permits.effective_turbulence import REACH, Rose, damage_of, has_gaps

_BANDS = 2


def _rose_of(model: BaseFarmModel, variant: complex) -> Rose:
    """Return the rose of a variant, which is a type index + 1j x a hub height in m."""
    if (key := (Rose, variant)) not in model.prepared.cache:
        turbine, wind = model.turbines[int(variant.real)], model.prepared.solver.wind
        if turbine.turbulence_class is None:
            raise InputError(f"turbulence_ratio needs the turbulence_class of the type '{turbine.name}': A+, A, B or C")
        if wind.turbulence_intensity is None:
            raise InputError("turbulence_ratio needs the wind's turbulence_intensity")
        if has_gaps not in model.prepared.cache and model.prepared.cache.setdefault(has_gaps, has_gaps(wind)):
            note(
                "the wind has so few directions that the effective turbulence misses the turbines between them, and "
                "may be far too low. Set the wind's direction_step to 1"
            )
        model.prepared.cache[key] = Rose.of(wind, turbine, variant.imag)
    return model.prepared.cache[key]


def _thrust(model: BaseFarmModel, source: complex, receiver: complex) -> Floats:
    """Return a source's Ct at its free speed, at each of the speeds at which the receiver is checked."""
    solver = model.prepared.solver
    speed_up = solver.wind.speed_up(source.imag) / solver.wind.speed_up(receiver.imag)
    return solver.curves[int(source.real)].ct_at(_rose_of(model, receiver).speeds * speed_up)


def _worst_in_bands(damage: Floats) -> Floats:
    """Reduce the last axis from the speeds to the bands."""
    parts = np.array_split(damage, _BANDS, axis=-1) if damage.shape[-1] >= _BANDS else [damage] * _BANDS
    return np.stack([each.max(axis=-1) for each in parts], axis=-1)


def _damage(evaluation: Evaluation) -> Floats:
    """Return the exact damage [farm, slot, band]. Under scenarios, its worst band gives the expected ratio."""
    model, damage = evaluation.model, _damage_in_one_wind(evaluation)
    first_alike: dict[tuple[int, int], int] = {}
    shares: dict[int, float] = defaultdict(float)
    for index, climate in enumerate(model.prepared.scenarios.climates):
        shares[first_alike.setdefault((id(climate.wind), id(climate.neighbours)), index)] += evaluation.probability[
            index
        ]
    if len(shares) == 1:
        return damage
    root = _root(evaluation.farms.turbines(model.turbines), model)
    if (key := (Rose, "expected")) not in evaluation.cache:
        alone = (Evaluation(model.in_scenario(index), evaluation.farms, evaluation.fidelity) for index in shares)
        ratios = [_damage_in_one_wind(each).max(axis=-1) ** root for each in alone]
        evaluation.cache[key] = np.average(ratios, axis=0, weights=list(shares.values()))
    scale = evaluation.cache[key] ** (1 / root) / np.maximum(damage.max(axis=-1), 1e-300)
    return damage * scale[..., None]


def _damage_in_one_wind(evaluation: Evaluation) -> Floats:
    """Return the damage [farm, slot, band] in the model's most probable wind."""
    if Rose not in evaluation.cache:
        model, neighbours = evaluation.model, evaluation.model.prepared.neighbours
        farms = evaluation.farms.behind(neighbours.farm)
        variants, index = np.unique(farms.type + 1j * farms.hub_height, return_inverse=True)
        index, diameters = index.reshape(farms.x.shape), farms.turbines(neighbours.turbines).of_type("diameter")
        places, worst = np.stack([farms.x, farms.y, diameters], axis=-1), np.zeros((*index.shape, _BANDS))
        for row in np.unique(index[farms.used & (farms.type < len(model.turbines))]).tolist():
            is_used = np.isin(np.arange(len(variants)), index[farms.used])
            ct = np.array([_thrust(model, each, variants[row]) for each in np.where(is_used, variants, variants[row])])
            worst += _worst_in_bands(
                damage_of(_rose_of(model, variants[row]), places, farms.count, index, ct, index == row)
            )
        evaluation.cache[Rose] = worst[:, neighbours.farm.count[0] :]
    return evaluation.cache[Rose]


def _by_variant(turbines: TurbineArrays) -> Iterator[tuple[complex, NDArray[np.bool_]]]:
    variants = turbines.type + 1j * turbines.hub_height
    return ((variant, variants == variant) for variant in np.unique(variants).tolist())


def _undisturbed(band: int, turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    damage = np.zeros(len(turbines.x))
    for variant, is_it in _by_variant(turbines):
        if (key := (Rose, variant, "undisturbed")) not in model.prepared.cache:
            model.prepared.cache[key] = _worst_in_bands(_rose_of(model, variant).undisturbed)
        damage[is_it] = model.prepared.cache[key][band]
    return damage


def _added_by_one(band: int, sources: TurbineArrays, receivers: TurbineArrays, model: BaseFarmModel) -> Floats:
    """Return by how much each source, were it alone, would raise its receiver's worst damage in a band."""
    diameter = sources.of_type("diameter")
    east, north = (sources.x - receivers.x) / diameter, (sources.y - receivers.y) / diameter
    added = np.zeros(len(east))
    for receiver, is_receiver in _by_variant(receivers):
        rose = _rose_of(model, receiver)
        alone = rose.undisturbed
        for source, is_source in _by_variant(sources):
            near = is_receiver & is_source & (np.hypot(east, north) < REACH)
            damage = alone + rose.added_damage(east[near], north[near], _thrust(model, source, receiver))
            added[near] = (_worst_in_bands(damage) - _worst_in_bands(alone))[:, band]
    return added


def _added_by_all(band: int, evaluation: Evaluation) -> Vector:
    farms = evaluation.farms
    added = _damage(evaluation)[..., band].copy()
    added[farms.used] -= _undisturbed(
        band, farms.turbines(evaluation.model.turbines).selected(farms.used), evaluation.model
    )
    return Vector(added, farms.used)


def _damage_in(band: int) -> Expression:
    wakes = InfluenceSum(
        f"damage by wakes in band {band}",
        partial(_added_by_all, band),
        formula=partial(_added_by_one, band),
        reach=REACH,
    )
    return TurbineValue.of(f"ambient damage in band {band}", partial(_undisturbed, band)) + wakes


def _root(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    return 1 / turbines.of_type("woehler_exponent")


_WORST_DAMAGE = maximum(reduce(maximum, map(_damage_in, range(_BANDS))), 1e-30)
_ROOT = TurbineValue.of("1 over the Wöhler exponent", _root)


def _ratio(evaluation: Evaluation) -> Vector:
    root = _root(evaluation.farms.turbines(evaluation.model.turbines), evaluation.model)
    return Vector(_damage(evaluation).max(axis=-1) ** root, evaluation.farms.used)


def _ratio_in_terms(reference: Evaluation) -> Expression:
    exponents = {each.woehler_exponent for each in reference.model.turbines}
    return _WORST_DAMAGE ** (1 / exponents.pop() if len(exponents) == 1 else _ROOT)


class _NeedsClasses(PerTurbine):
    """A vector that refuses a model at once if one of its types has no turbulence class."""

    def _size(self, probe: Evaluation) -> Size:
        for index, turbine in enumerate(probe.model.turbines):
            _rose_of(probe.model, complex(index, turbine.hub_height))
        return super()._size(probe)


turbulence_ratio = register(
    _NeedsClasses("turbulence_ratio", _ratio, approximation=_ratio_in_terms, better=-1, risk="per_scenario"),
    doc="""Each turbine's effective turbulence over what its class permits, as a vector. It passes up to 1.

    It follows IEC 61400-1, annex E, and is the greatest ratio from 0.6 of the rated speed to the cut-out. It needs each
    type's `turbulence_class`, and the wind's `turbulence_intensity`. With scenarios, each value is the mean over them.

    Examples
    --------
    >>> wo.turbulence_ratio <= 1
    turbulence_ratio <= 1
    """,
)
