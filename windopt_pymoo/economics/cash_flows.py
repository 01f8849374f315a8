"""The payments of a project, and from them its yearly cash flows and their present values.

`payments` is the one place that says what is paid and when. It uses arithmetic alone, so it serves numbers, arrays over
scenarios and layouts, and the expressions that the incremental search follows.
"""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.parameters import Economics

Quantity: TypeAlias = Any
"""A number, an array or a metric expression."""


class Project(NamedTuple):
    """The quantities on which the cash flows depend."""

    capex: Quantity
    energy: Quantity  # MWh sold per year
    capacity: Quantity  # MW
    own_opex: Quantity = 0.0  # the running costs of year 1 besides those that the economics give


class Payment(NamedTuple):
    """Money that the project receives, or pays if it is negative."""

    item: str  # the column of the cash flow table to which it belongs
    amount: Quantity  # of a yearly payment: that of year 1
    due: Literal["at_start", "yearly", "at_end"]
    growth: float = 0.0  # of a yearly payment, as a fraction per year

    def present_value(self, lifetime: int, rate: float) -> Quantity:
        """Return the present value at a discount `rate`."""
        if self.due == "yearly":
            return self.amount * annuity_factor(rate, self.growth, lifetime)
        return self.amount if self.due == "at_start" else self.amount / (1 + rate) ** lifetime

    def by_year(self, lifetime: int) -> Floats:
        """Return the amount in each year from 0, as [..., year]."""
        year = np.arange(np.max(lifetime) + 1)
        amount, growth, last_year = (np.expand_dims(each, -1) for each in (self.amount, self.growth, lifetime))
        if self.due == "yearly":
            return amount * (1.0 + growth) ** (year - 1) * ((year > 0) & (year <= last_year))
        return amount * (year == (0 if self.due == "at_start" else last_year))


def investment(amount: Quantity) -> Payment:
    """Return the payment of the capex, or of a part of it."""
    return Payment("capex", -amount, "at_start")


def running_cost(economics: Economics, amount: Quantity) -> Payment:
    """Return the payment of a running cost, given its `amount` in year 1."""
    return Payment("opex", -amount, "yearly", economics.opex_growth)


def payments(economics: Economics, project: Project) -> list[Payment]:
    """Return all that a project pays and receives."""
    revenue = project.energy * economics.price_per_mwh
    opex = project.capacity * economics.opex_per_mw + project.energy * economics.opex_per_mwh + economics.fixed_opex
    return [
        investment(project.capex),
        Payment("revenue", revenue, "yearly", economics.price_growth),
        running_cost(economics, opex + project.own_opex),
        Payment("opex", -revenue * economics.opex_share, "yearly", economics.price_growth),
        Payment("decommissioning", -project.capex * economics.decommissioning_share, "at_end"),
        Payment("residual_value", project.capex * economics.residual_share, "at_end"),
    ]


def annuity_factor(rate: ArrayLike, growth: ArrayLike, years: ArrayLike) -> Floats:
    """Return the present value of `years` payments, the first of which is 1 at the end of year 1.

    The discount `rate` and the payments' `growth` are fractions per year.
    """
    step = np.log1p(growth) - np.log1p(rate)
    step = np.where(step == 0, 1e-300, step)
    return np.expm1(step * years) / np.expm1(step) / np.add(1, rate)


def net_present_value(economics: Economics, project: Project, rate: float | None = None) -> Quantity:
    """Return the net present value at `rate`, which is the discount rate by default."""
    rate = economics.discount_rate if rate is None else rate
    return sum(each.present_value(economics.lifetime, rate) for each in payments(economics, project))


def levelised_cost(economics: Economics, project: Project) -> Quantity:
    """Return the present value of all costs, divided by that of the MWh sold."""
    lifetime, rate = economics.lifetime, economics.discount_rate
    costs = [each for each in payments(economics, project) if each.item != "revenue"]
    present_cost = sum(-each.present_value(lifetime, rate) for each in costs)
    return present_cost / (project.energy * annuity_factor(rate, 0, lifetime))


def cash_flows(economics: Economics, project: Project) -> dict[str, Floats]:
    """Return each item of the cash flow as [..., year], from year 0."""
    flows: dict[str, Floats] = {}
    for payment in payments(economics, project):
        flows[payment.item] = flows.get(payment.item, 0.0) + payment.by_year(economics.lifetime)
    return flows


def net_cash_flows(economics: Economics, project: Project, discounted: bool = False) -> Floats:
    """Return the sum of the cash flow's items as [..., year], as present values if `discounted`."""
    net: Floats = sum(cash_flows(economics, project).values(), start=np.zeros(1))
    return net / np.add(1, economics.discount_rate)[..., None] ** np.arange(net.shape[-1]) if discounted else net


def net_factor(economics: Economics | None) -> float:
    """Return the fraction of the AEP that is left after downtime and other losses. Without economics it is 1."""
    return economics.availability * (1 - economics.other_losses) if economics else 1.0


def energy_value(economics: Economics) -> float:
    """Return the increase in NPV from selling one more MWh in every year."""
    return net_present_value(economics, Project(0, 1, 0)) - net_present_value(economics, Project(0, 0, 0))
