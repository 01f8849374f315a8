"""The wake surrogates that stand for the sums of energy in an objective and its constraints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.prepared import PreparedModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.incremental.layers import Layers
from windopt_pymoo.incremental.lowering import LoweredSpec
from windopt_pymoo.incremental.scenario_layers import Layer, Surrogates
from windopt_pymoo.incremental.surrogate import Surrogate
from windopt_pymoo.metrics.terms import NeighbourLoss

# The most wind directions of the surrogate, before the quench and in it. Fewer directions are faster, but a layout
# can exploit the gaps between them.
_COARSE, _FINE = 120, 360
_SAME_WIND = 0.1  # surrogates are rebuilt once the scenario weights have changed by this much in total


class Blend(NamedTuple):
    """The surrogates for one set of scenario weights."""

    weights: Floats  # [scenario]
    layers: list[Layer]
    surrogates: list[list[Surrogate]]  # [coarse or fine][layer]


class EnergyTables(NamedTuple):
    """What a kernel needs to update the sums of energy."""

    layers: list[Layers]  # [coarse or fine]
    layer_weights: Floats  # [layer, sum]: the weight of each layer's energy in each sum
    free_energy: Floats  # [variant]: the AEP without wakes that the layers give a turbine, in MWh


class EnergyModel:
    """Builds `EnergyTables` for the `variants` of one problem. Each is a type index + 1j x a hub height in m."""

    def __init__(self, model: PreparedModel, variants: NDArray[np.complex128], n_own_variants: int) -> None:
        self._model, self._variants = model, variants
        self._own = slice(n_own_variants)
        self.formulas = Surrogates.of(model).formulas
        self._has_one_solver = len(model.wakes.solvers) == 1
        self._expected = self.blend(model.scenarios.probability)

    def blend(self, weights: Floats) -> Blend:
        """Build the coarse and fine surrogates for the `weights` [scenario]."""
        source = Surrogates.of(self._model)
        layers = source.layers(weights)
        surrogates = [
            [source.build(each, weights, self._variants, most) for each in layers] for most in (_COARSE, _FINE)
        ]
        return Blend(weights, layers, surrogates)

    def blend_for(self, lowered: LoweredSpec, last: Blend | None) -> Blend | None:
        """Return the surrogates for the scenario weights that the risk criteria imply, or None if none are needed.

        The `last` surrogates are reused while the weights stay close to theirs.
        """
        weights = lowered.wind_weights
        if weights is None or not self._model.wakes.varies:
            return None
        if lowered.energies and not self._has_one_solver:
            weights = _combined_weights(list(lowered.energies.values()), self._model.wakes.group_of)
        if last is not None and np.abs(weights - last.weights).sum() < _SAME_WIND:
            return last
        return self.blend(weights)

    def tables(self, lowered: LoweredSpec, blend: Blend | None, reference: Evaluation | None) -> EnergyTables:
        """Return the tables near a `reference` layout, or for all layouts.

        Without a `blend`, the scenarios are weighted by their probabilities.
        """
        surrogates = (blend or self._expected).surrogates
        if self._has_one_solver:
            if blend is not None:  # the first sum stands for the expected energy, so the blend is scaled to that
                pairs = zip(surrogates, self._expected.surrogates, strict=True)
                surrogates = [[self._scaled_like(own[0], expected[0])] for own, expected in pairs]
            layer_weights, free_energy = np.eye(1, len(lowered.sums)), surrogates[0][0].gross
        else:
            layer_weights = _layer_weights(lowered, blend or self._expected, reference)
            probability, layers, (coarse, _) = self._expected
            layer_probability = np.array([probability[layer.climates].sum() for layer in layers])
            free_energy = layer_probability @ [each.gross for each in coarse]
        if reference is not None:
            layer_weights = layer_weights * self._outside_ratio(reference)
            factors = self._variant_factors(lowered, reference)
            surrogates = [[_scaled(each, factors) for each in group] for group in surrogates]
        return EnergyTables([Layers.of(group) for group in surrogates], layer_weights, free_energy)

    def _outside_ratio(self, reference: Evaluation) -> float:
        """Return the AEP of an outside energy model as a multiple of the built-in one, or 1 if there is none."""
        built_in = self._model.wakes.energy(reference.farms).net.sum() if self._model.outside else 0.0
        return float(reference.aep[0] / built_in) if built_in > 0 and reference.aep[0] > 0 else 1.0

    def _scaled_like(self, surrogate: Surrogate, other: Surrogate) -> Surrogate:
        factor = other.gross[self._own].sum() / (surrogate.gross[self._own].sum() or 1.0)
        return _scaled(surrogate, np.full(len(surrogate.gross), factor))

    def _variant_factors(self, lowered: LoweredSpec, reference: Evaluation) -> Floats:
        """Return the factor on each variant's energy.

        It is 1 for the farm's own turbines. For a neighbour's, it is what the objective charges for one MWh that the
        neighbour loses, relative to the value of one MWh of the farm's own.
        """
        sums = lowered.exact_sums(reference)
        step = 1e-4 * sums[0] + 1

        def change(indices: list[int], amount: float) -> float:
            changed = sums + amount * np.isin(np.arange(len(sums)), indices)
            return lowered.bytecode.objective(changed) - lowered.bytecode.objective(sums)

        factors = np.zeros(len(reference.model.neighbours))
        for index, ((term, *_), _) in enumerate(lowered.sums):
            if isinstance(term, NeighbourLoss) and (of_own := change(list(lowered.energies), step)):
                factors += change([index], -step) / of_own * np.asarray(term.weights)
        owner = self._model.neighbours.owner[self._variants.real.astype(np.int64)]
        return np.append(factors, 1.0)[owner]  # the farm's own turbines have the owner -1


def _layer_weights(lowered: LoweredSpec, blend: Blend, reference: Evaluation | None) -> Floats:
    """Return `EnergyTables.layer_weights`. Within a layer, a scenario counts by the reference layout's AEP in it."""
    energy = np.ones(len(blend.weights)) if reference is None else reference.by_scenario.aep.ravel()
    layer_weights = np.zeros((len(blend.layers), len(lowered.sums)))
    for row, (_, climates) in enumerate(blend.layers):
        layer_energy = np.average(energy[climates], weights=blend.weights[climates])
        relative_energy = energy[climates] / layer_energy if layer_energy > 0 else 1.0
        for index, weights in lowered.energies.items():
            layer_weights[row, index] = np.sum(weights[climates] * relative_energy)
    return layer_weights


def _combined_weights(each_sum: list[Floats], group_of: NDArray[np.int64]) -> Floats:
    """Combine the scenario weights of several energy sums into one set, so that one `Blend` serves them all.

    A group of scenarios gets the largest total weight that any sum gives it. Within the group, the weights follow the
    first sum that uses the group.
    """
    within_group, weight = np.zeros((2, len(group_of)))
    for weights in reversed(each_sum):
        group_total = np.bincount(group_of, weights)[group_of]
        np.divide(weights, group_total, out=within_group, where=group_total > 0)
        weight = np.maximum(weight, group_total)
    combined = within_group * weight
    return combined / combined.sum()


def _scaled(surrogate: Surrogate, factors: Floats) -> Surrogate:
    """Return a surrogate with each variant's energy and losses multiplied by its factor."""
    loss = surrogate.loss.copy()
    loss[:, 1:] *= factors[:, None, None].astype(np.float32)  # row 0 is the onset, and no coefficient
    return surrogate._replace(gross=surrogate.gross * factors, loss=loss)
