"""Terms: the metrics that the incremental search updates when one turbine moves, without evaluating the whole layout.

A term's class is its shape, and the term itself is one formula. The exact evaluation applies that formula to the
turbines of a layout. The search applies it to every part of the site beforehand (`incremental/tables.py`). A metric
that is a formula of terms needs nothing more to run at full speed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.metrics.metric import Metric, Risk
from windopt_pymoo.metrics.vectors import PER_TURBINE, Size, Values, Vector, sum_in_order

TurbineFormula = Callable[[TurbineArrays, BaseFarmModel], Floats | float]
"""Gives a value for each turbine, from its position, type and hub height."""

ListFormula = Callable[[TurbineArrays, BaseFarmModel], Floats]
"""Gives values [turbine] or [turbine, element] for turbines whose arrays all have the one axis [turbine]."""

PairFormula = Callable[[TurbineArrays, TurbineArrays, BaseFarmModel], Floats]
"""Gives values [pair] or [pair, element], from the first and the second turbine [pair] of some pairs."""

_PAIRS_AT_ONCE = 200_000  # which bounds the memory for a large farm


class Term(Metric):
    """The base class of the shapes."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TurbineSum(Term):
    """The sum of one number per turbine, which depends on no other turbine."""

    formula: TurbineFormula

    @classmethod
    def of(cls, formula: TurbineFormula, *, risk: Risk = "direct", is_local: bool = False) -> "TurbineSum":
        """Make the term of a formula. It can be used as a decorator.

        In a scenario that replaces a turbine type, the formula gets the replacement, unless `risk` is "certain".
        """
        return cls(
            formula.__name__, partial(_sum_over_turbines, formula), formula=formula, risk=risk, is_local=is_local
        )


def _sum_over_turbines(formula: TurbineFormula, evaluation: Evaluation) -> Floats:
    def total(types: Sequence[Turbine]) -> Floats:
        values = formula(evaluation.farms.turbines(types), evaluation.model)
        return np.where(evaluation.farms.used, values, 0.0).sum(axis=1)

    return evaluation.for_turbine_types(total)


class _SizedByResult(Term):
    """A term that is a vector if its formula's result has an axis of elements."""

    def _size(self, probe: Evaluation) -> Size:
        values = self._values(probe)
        return values.elements.shape[-1] if isinstance(values, Vector) else None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RefinedSum(_SizedByResult):
    """A sum over the turbines that may be a vector, and whose formula may be steep or jump at an edge.

    Unlike a `TurbineSum`, it has a table of its own in the search, which is refined where that is needed. Its
    `compute` may correct the sum, as for shadows that overlap. The search then follows it from a reference layout.
    """

    formula: ListFormula
    roughness: float = 1.0  # multiplies the tolerance of the table, for a formula that has noise

    @staticmethod
    def computed_by(formula: ListFormula) -> Callable[[Evaluation], Values]:
        """Return the `compute` that goes with a formula."""
        return partial(_sum_over_listed_turbines, formula)


def _sum_over_listed_turbines(formula: ListFormula, evaluation: Evaluation) -> Values:
    farms, is_used = evaluation.farms, evaluation.farms.used
    is_asked = is_used if is_used.any() else ~is_used  # with no turbines, the formula still tells its shape
    shapes = []

    def total(types: Sequence[Turbine]) -> Floats:
        values = formula(farms.turbines(types).selected(is_asked), evaluation.model)
        shapes.append(values.shape[1:])
        by_slot = np.zeros((*is_used.shape, *values.shape[1:]))
        by_slot[is_asked] = values
        by_slot[~is_used] = 0
        return sum_in_order(by_slot, axis=1)

    totals = evaluation.for_turbine_types(total)
    return Vector(totals) if shapes[0] else totals


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairSum(_SizedByResult):
    """The sum of a number or a vector over each unordered pair of turbines."""

    formula: PairFormula

    @staticmethod
    def computed_by(formula: PairFormula) -> Callable[[Evaluation], Values]:
        """Return the `compute` that goes with a formula."""
        return partial(_sum_over_pairs, formula)


def _sum_over_pairs(formula: PairFormula, evaluation: Evaluation) -> Values:
    shapes = []

    def of_farm(row: int, types: Sequence[Turbine]) -> Floats:
        turbines = evaluation.farms.turbines(types).selected(row)
        first, second = np.triu_indices(evaluation.farms.count[row], k=1)
        if not len(first):  # the formula is still asked, for its shape
            values = formula(*some_pairs(turbines.selected(slice(1))), evaluation.model)
            return np.zeros(values.shape[1:])
        chunks = (slice(at, at + _PAIRS_AT_ONCE) for at in range(0, len(first), _PAIRS_AT_ONCE))
        parts = (
            formula(turbines.selected(first[at]), turbines.selected(second[at]), evaluation.model) for at in chunks
        )
        with np.errstate(all="ignore"):
            return np.sum([part.sum(axis=0) for part in parts], axis=0)

    def total(types: Sequence[Turbine]) -> Floats:
        by_farm = np.array([of_farm(row, types) for row in range(len(evaluation))])
        shapes.append(by_farm.shape[1:])
        return by_farm

    totals = evaluation.for_turbine_types(total)
    return Vector(totals) if shapes[0] else totals


def some_pairs(turbines: TurbineArrays) -> tuple[TurbineArrays, TurbineArrays]:
    """Pair each of some turbines [turbine] with the one before it. A single one gets a copy three diameters away."""
    others = turbines.selected(np.arange(len(turbines.x)) - 1)
    if len(turbines.x) == 1:
        others = others._replace(x=others.x + 3 * others.of_type("diameter"))
    return turbines, others


class PerTurbine(Term):
    """A vector with one element for each turbine."""

    def _size(self, probe: Evaluation) -> Size:
        return PER_TURBINE


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TurbineValue(PerTurbine):
    """A value for each turbine that depends on no other turbine."""

    formula: ListFormula

    @classmethod
    def of(cls, name: str, formula: ListFormula) -> "TurbineValue":
        return cls(name, partial(_value_of_each_turbine, formula), formula=formula, risk="per_scenario")


def _value_of_each_turbine(formula: ListFormula, evaluation: Evaluation) -> Vector:
    is_used = evaluation.farms.used
    values = np.zeros(is_used.shape)
    values[is_used] = formula(evaluation.farms.turbines(evaluation.model.turbines).selected(is_used), evaluation.model)
    return Vector(values, is_used)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InfluenceSum(PerTurbine):
    """For each turbine, the sum of what all others do to it, including those of the neighbours.

    The formula takes the sources and then the receivers, and depends on their positions only through the offset. Its
    `types` include the neighbours'. As in a `RefinedSum`, `compute` may correct the sum.
    """

    formula: PairFormula
    reach: float  # in diameters of the larger rotor: the formula is 0 for turbines that are further apart


class WakeEfficiency(PerTurbine):
    """Each turbine's AEP as a fraction of its AEP without wakes."""


class BlackBox(Term):
    """A part of an expression that the search cannot update. It evaluates it in full, for promising moves only."""


class TreeLength(Term):
    """A length in m that is close to that of the minimum spanning tree of the turbines and a root.

    The search takes each position's distance to the root from the value of a single turbine there. Its own tree has
    straight edges, so it is corrected to the value of a reference layout.
    """


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WakedEnergy(Term):
    """The AEP after wakes, in MWh a year, as a mean over the scenarios."""

    weights: Floats | None = None  # [scenario]; None for their probabilities

    @classmethod
    def weighted(cls, weights: Floats) -> "WakedEnergy":
        return cls("weighted aep", lambda evaluation: weights @ evaluation.by_scenario.aep, weights=weights)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NeighbourLoss(Term):
    """The energy in MWh a year that a farm's wakes take from its neighbours, each counted by its weight."""

    weights: float | tuple[float, ...] = 1.0

    @classmethod
    def weighted(cls, name: str, weights: float | tuple[float, ...]) -> "NeighbourLoss":
        compute = partial(_loss_caused, weights)
        return cls(name, compute, weights=weights, needs="neighbours", better=-1, risk="per_scenario")


def _loss_caused(weights: float | tuple[float, ...], evaluation: Evaluation) -> Floats:
    return (evaluation.loss_caused * weights).sum(axis=1)
