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

TurbineFormula = Callable[[TurbineArrays, BaseFarmModel], Floats | float]
"""Gives a value for each turbine, from its position, type and hub height."""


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
