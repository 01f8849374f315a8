"""The built-in metrics of a farm's energy and size."""

import math

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import LayoutBatch, TurbineArrays
from windopt_pymoo.metrics.expressions import values_of
from windopt_pymoo.metrics.metric import Metric, derived, register
from windopt_pymoo.metrics.terms import NeighbourLoss, PerTurbine, TurbineSum, TurbineValue, WakedEnergy, WakeEfficiency
from windopt_pymoo.metrics.vectors import Vector
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR


def _gross_energy(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    """Return the expected AEP of each turbine in the free wind, in MWh. Only a wind map makes its position matter."""
    wakes = model.prepared.wakes
    x, y = (turbines.x, turbines.y) if wakes.is_mapped else (np.zeros(1), np.zeros(1))
    shape = np.broadcast(x, y, turbines.type, turbines.hub_height).shape
    return wakes.gross(LayoutBatch.singles(x, y, turbines.type, turbines.hub_height)).reshape(shape)


def _rated_power_kw(turbines: TurbineArrays, model: BaseFarmModel) -> Floats:
    return turbines.of_type("rated_power_kw")


def _efficiency(evaluation: Evaluation) -> Floats:
    return _share_kept(values_of(aep, evaluation), values_of(gross_aep, evaluation))


def _turbine_efficiency(evaluation: Evaluation) -> Vector:
    evaluation.note_built_in_gross()
    return _by_slot(evaluation, _share_kept(evaluation.yields.net, evaluation.yields.gross))


def _share_kept(net: Floats, gross: Floats) -> Floats:
    return np.divide(net, gross, out=np.ones(np.broadcast(net, gross).shape), where=gross > 0)


def _by_slot(evaluation: Evaluation, values: Floats) -> Vector:
    return Vector(values, evaluation.farms.used)


aep = register(
    WakedEnergy("aep", lambda evaluation: evaluation.aep, better=1, risk="direct"),
    doc="""Annual energy production (AEP) after wake losses, in MWh a year.

    It is the power of all turbines, summed over the wind's flow cases by their hours in a year. Downtime and electrical
    losses are not taken off: see `net_aep`. It needs no optional part of the model. With scenarios, the value is the
    mean over them.

    Examples
    --------
    >>> wo.aep / wo.n_turbines
    aep / n_turbines
    """,
)

gross_aep = register(
    TurbineSum("gross_aep", lambda evaluation: evaluation.gross_aep, formula=_gross_energy, better=1, risk="direct"),
    doc="""Annual energy production without wake losses, in MWh a year.

    Each turbine is taken to stand in the free wind, so no wakes are solved. It needs no optional part of the model.
    With scenarios, the value is the mean over them.
    """,
)

mean_power = register(
    derived("mean_power", aep * (1000 / HOURS_PER_YEAR)),
    doc="""Mean power of the farm after wake losses, in kW.

    It is `aep` divided by the hours of a year. It needs no optional part of the model.
    """,
)

efficiency = register(
    Metric("efficiency", _efficiency, approximation=lambda reference: aep / gross_aep, better=1, risk="direct"),
    doc="""Wake efficiency of the farm, as a fraction.

    It is `aep` divided by `gross_aep`, and 1 for a farm with no gross energy. It needs no optional part of the model.
    """,
)

turbine_efficiency = register(
    WakeEfficiency("turbine_efficiency", _turbine_efficiency, better=1, risk="per_scenario"),
    doc="""Wake efficiency of each turbine, as a vector of fractions.

    It is the turbine's AEP divided by its AEP without wakes. It needs no optional part of the model.

    Examples
    --------
    >>> wo.turbine_efficiency >= 0.9
    turbine_efficiency >= 0.9
    """,
)

turbine_gross_aep = TurbineValue.of("turbine gross aep", _gross_energy)
"""The AEP of each turbine without wakes, in MWh a year."""

turbine_aep = register(
    PerTurbine(
        "turbine_aep",
        lambda evaluation: _by_slot(evaluation, evaluation.yields.net),
        approximation=lambda reference: turbine_efficiency * turbine_gross_aep,
        better=1,
        risk="per_scenario",
    ),
    doc="""Annual energy production of each turbine after wake losses, as a vector in MWh a year.

    Its sum is `aep`. It needs no optional part of the model. With scenarios, each value is the mean over them.

    Examples
    --------
    >>> wo.turbine_aep.min() / wo.turbine_aep.mean()
    turbine_aep.min() / turbine_aep.mean()
    """,
)

n_turbines = register(
    derived("n_turbines", TurbineSum.of(lambda turbines, model: 1.0, risk="certain")),
    doc="""Number of turbines in the layout.

    The turbines of neighbouring farms are not counted. It needs no optional part of the model.
    """,
)

capacity_mw = register(
    derived("capacity_mw", TurbineSum.of(_rated_power_kw, risk="certain") / 1000),
    doc="""Installed capacity of the farm, in MW.

    It is the sum of the turbines' rated powers. It needs no optional part of the model.
    """,
)

mosetti_cost = register(
    derived("mosetti_cost", n_turbines * (2 + math.e ** (-0.00174 * n_turbines * n_turbines)) / 3),
    doc="""Yearly cost of the farm after Mosetti et al., in units of the cost of a single turbine.

    For N turbines it is N (2/3 + exp(-0.00174 N²) / 3), so each turbine of a large farm costs up to a third less. It
    needs no optional part of the model.

    References
    ----------
    .. [1] Mosetti, Poloni and Diviacco (1994), "Optimization of wind turbine positioning in large windfarms by
       means of a genetic algorithm". :doi:`10.1016/0167-6105(94)90080-9`
    """,
)

wake_loss_caused = register(
    NeighbourLoss.weighted("wake_loss_caused", 1.0),
    doc="""Energy that the farm's wakes take from its neighbours, in MWh a year.

    It is the neighbours' AEP without the farm, less their AEP with it. It needs a model with `neighbours`.
    """,
)

wake_loss_suffered = register(
    Metric(
        "wake_loss_suffered",
        lambda evaluation: evaluation.loss_suffered,
        needs="neighbours",
        better=-1,
        risk="per_scenario",
    ),
    doc="""Energy that the neighbours' wakes take from the farm, in MWh a year.

    It is the farm's AEP without the neighbours, less its AEP with them. It needs a model with `neighbours`.
    """,
)
