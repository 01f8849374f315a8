"""The energy that is sold, and the returns of a project: NPV, LCOE, IRR and payback time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.cash_flows import (
    Project,
    Quantity,
    levelised_cost,
    net_cash_flows,
    net_factor,
    net_present_value,
    payments,
)
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.economics.returns import internal_rate, payback_time
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.cable_approximation import cable_approximation
from windopt_pymoo.metrics.costs import capex, own_opex
from windopt_pymoo.metrics.energy import aep, capacity_mw
from windopt_pymoo.metrics.expressions import Expression, values_of, wrap
from windopt_pymoo.metrics.metric import Metric, derived, parameter, register

electrical_loss = Metric(
    "electrical loss",
    lambda evaluation: evaluation.electrical.loss,
    approximation=lambda reference: cable_approximation(reference).loss if reference.has_cables else wrap(0),
    risk="averaged",
)
"""The losses in the model's cables and transformers, in MWh a year."""

_net_factor = Metric(
    "net factor",
    lambda evaluation: net_factor(evaluation.economics),
    approximation=lambda reference: wrap(net_factor(reference.economics)),
    risk="direct",
)
_collected_energy = aep * _net_factor - electrical_loss

net_aep = register(
    derived("net_aep", _collected_energy * (1 - parameter("export", "loss_share")), better=1, risk="averaged"),
    doc="""Energy that is sold, in MWh a year.

    It is `aep` less the downtime and other losses of the model's `economics`, and less the electrical losses of its
    `cables` and `export`. Each of these parts is optional. With scenarios, the value is the mean over them.
    """,
)

_PROJECT = Project(capex, net_aep, capacity_mw, own_opex)


def project_of(evaluation: Evaluation) -> Project:
    """Return the capex, the energy sold, the capacity and the user's own running costs of each layout."""
    return Project(*(values_of(each, evaluation) for each in _PROJECT))


def _financial_metric(
    name: str,
    better: int,
    compute: Callable[[Economics, Evaluation], Floats],
    approximate: Callable[[Economics, Evaluation], Expression],
    is_local: bool = False,
) -> Metric:
    """Return a metric that needs economics. Both functions get those that hold in the evaluation as well."""

    def apply(function: Callable[[Economics, Evaluation], Quantity], evaluation: Evaluation) -> Quantity:
        assert evaluation.economics is not None
        with np.errstate(all="ignore"):
            return function(evaluation.economics, evaluation)

    return Metric(
        name,
        partial(apply, compute),
        approximation=partial(apply, approximate),
        needs="economics",
        is_local=is_local,
        better=better,
        risk="averaged",
    )


def _reference_project(reference: Evaluation) -> Project:
    """Return the project of the one layout of `reference`, as numbers."""
    return Project(*(float(np.nan_to_num(each[0])) for each in project_of(reference)))


def _lcoe(economics: Economics, evaluation: Evaluation) -> Floats:
    """Return the levelised cost per MWh. It is infinite, not negative, if the losses exceed the energy."""
    project = project_of(evaluation)
    return levelised_cost(economics, project._replace(energy=np.maximum(project.energy, 0)))


def _irr(economics: Economics, evaluation: Evaluation) -> Floats:
    ruin = -1.0 if evaluation.model.scenarios else np.nan
    return internal_rate(net_cash_flows(economics, project_of(evaluation)), ruin)


def _approximate_irr(economics: Economics, reference: Evaluation) -> Expression:
    """Approximate the IRR by one step of Newton's method from the rate of the reference layout."""
    project, step = _reference_project(reference), 1e-6
    rate = float(np.nan_to_num(internal_rate(net_cash_flows(economics, project)), nan=economics.discount_rate))
    fall = net_present_value(economics, project, rate) - net_present_value(economics, project, rate + step)
    slope = fall / (step * (project.capex or 1.0))
    return rate + net_present_value(economics, _PROJECT, rate) / (capex * max(float(slope), 1e-3))


def _first_income(economics: Economics, project: Project) -> Quantity:
    """Return the revenue less the running costs of year 1."""
    return sum(each.amount for each in payments(economics, project) if each.due == "yearly")


def _payback(name: str, discounted: bool) -> Metric:
    def years(economics: Economics, project: Project) -> Floats:
        return payback_time(net_cash_flows(economics, project, discounted))

    def approximate(economics: Economics, reference: Evaluation) -> Expression:
        """Linearize the payback time at the reference, in the ratio of the first year's net income to the capex."""
        project = _reference_project(reference)
        time = float(years(economics, project))
        time_if_dearer = float(years(economics, project._replace(capex=project.capex * 1.001)))
        if not np.isfinite(time_if_dearer) or time_if_dearer <= time:
            # With no payback to linearize, use a value that exceeds the lifetime when the project makes a loss.
            operating = replace(economics, decommissioning_share=0, residual_share=0)
            rate = economics.discount_rate if discounted else 0.0
            return economics.lifetime * (1 - net_present_value(operating, _PROJECT, rate) / capex)
        ratio = _first_income(economics, _PROJECT) / capex
        relative_ratio = ratio * (project.capex / (_first_income(economics, project) or 1.0))
        return time + (time_if_dearer - time) * 1000 * (1 - relative_ratio)

    def compute(economics: Economics, evaluation: Evaluation) -> Floats:
        return years(economics, project_of(evaluation))

    return _financial_metric(name, -1, compute, approximate, is_local=True)


npv = register(
    _financial_metric(
        "npv",
        better=1,
        compute=lambda economics, evaluation: net_present_value(economics, project_of(evaluation)),
        approximate=lambda economics, reference: net_present_value(economics, _PROJECT),
    ),
    doc="""Net present value (NPV) of the project, in the currency of the model's costs.

    It is the present value of the revenue over the lifetime, less that of all costs: the capex, the running costs, and
    the decommissioning net of the residual value. It needs a model with `economics`. With scenarios, the value is the
    mean over them.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de
       riesgos", doctoral thesis, Universidad de Sevilla, chapter 3.

    Examples
    --------
    >>> wo.npv / wo.capex >= 0.1
    npv / capex >= 0.1
    """,
)

lcoe = register(
    _financial_metric("lcoe", -1, _lcoe, lambda economics, reference: levelised_cost(economics, _PROJECT)),
    doc="""Levelised cost of energy (LCOE), in the currency of the model's costs per MWh.

    It is the present value of all costs, divided by that of the energy sold. It is infinite if no energy is sold. It
    needs a model with `economics`. With scenarios, the value is the mean over them.
    """,
)

irr = register(
    _financial_metric("irr", 1, _irr, _approximate_irr, is_local=True),
    doc="""Internal rate of return (IRR), as a fraction per year.

    It is the highest discount rate at which the NPV is zero, and NaN if there is none. It needs a model with
    `economics`. With scenarios, the value is the mean over them. A scenario that loses too much to have an IRR counts
    as -1.
    """,
)

payback = register(
    _payback("payback", discounted=False),
    doc="""Payback time of the project, in years.

    It is the time until the cash flows add up to zero, and infinite if they never do. Each year's cash flow is spread
    evenly over that year. It needs a model with `economics`. With scenarios, the value is the mean over them.
    """,
)

discounted_payback = register(
    _payback("discounted_payback", discounted=True),
    doc="""Discounted payback time of the project, in years.

    It is the time until the discounted cash flows add up to zero, and infinite if they never do. It needs a model with
    `economics`. With scenarios, the value is the mean over them.
    """,
)

RETURNS = npv, lcoe, irr, payback, discounted_payback
"""The metrics that are computed from a project's cash flows."""
