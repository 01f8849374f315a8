"""`Economics`: the prices, running costs and discount rate of a project."""

import math
from dataclasses import dataclass

from windopt_pymoo.core.checks import check_float, check_int, set_frozen

_RATE, _SHARE, _AMOUNT = (-0.5, 0.9), (0.0, 1.0), (0.0, math.inf)
LIMITS: dict[str, tuple[float, float]] = {
    "lifetime": (1, 200),
    **dict.fromkeys(("discount_rate", "price_growth", "opex_growth"), _RATE),
    **dict.fromkeys(("availability", "other_losses", "opex_share", "decommissioning_share", "residual_share"), _SHARE),
    **dict.fromkeys(("price_per_mwh", "fixed_capex", "capex_per_mw", "capex_factor"), _AMOUNT),
    **dict.fromkeys(("fixed_opex", "opex_per_mw", "opex_per_mwh"), _AMOUNT),
}
"""The range in which each field of `Economics` makes sense."""


@dataclass(frozen=True, kw_only=True)
class Economics:
    """The prices, running costs and discount rate of a project.

    All amounts are in one currency, before tax and financing. Rates and shares are fractions, not percent. The capital
    expenditure (capex) is paid in year 0, and everything else at the end of its year.

    Parameters
    ----------
    lifetime : int
        The number of years of operation, from 1 to 200.
    discount_rate : float
        The discount rate, as a fraction per year.
    price_per_mwh : float
        The price of one MWh in year 1.
    price_growth : float, default 0
        The growth of the price, as a fraction per year.
    availability : float, default 1
        The fraction of the time in which the turbines can run.
    other_losses : float, default 0
        The fraction of the energy that is lost to causes other than wakes, downtime and the modelled cables.
    fixed_capex, capex_per_mw : float, default 0
        The investment besides the turbines and the modelled balance of plant: a fixed amount, and an amount per MW of
        capacity.
    capex_factor : float, default 1
        A factor on the whole capex, for a contingency or for an overrun in a scenario.
    fixed_opex, opex_per_mw, opex_per_mwh : float, default 0
        The running costs (opex) in year 1: a fixed amount, an amount per MW of capacity, and an amount per MWh sold.
    opex_growth : float, default 0
        The growth of those running costs, as a fraction per year.
    opex_share : float, default 0
        Further running costs, as a fraction of each year's revenue.
    decommissioning_share, residual_share : float, default 0
        The cost of decommissioning and the residual value at the end of the last year, as fractions of the capex.

    Raises
    ------
    InputError
        If a value is out of its range, such as a discount rate of 6 where 0.06 is meant.

    Examples
    --------
    >>> economics = wo.Economics(lifetime=20, discount_rate=0.06, price_per_mwh=70, opex_per_mw=40_000)
    >>> economics.availability
    1.0
    """

    lifetime: int
    discount_rate: float
    price_per_mwh: float
    price_growth: float = 0.0
    availability: float = 1.0
    other_losses: float = 0.0
    fixed_capex: float = 0.0
    capex_per_mw: float = 0.0
    capex_factor: float = 1.0
    fixed_opex: float = 0.0
    opex_per_mw: float = 0.0
    opex_per_mwh: float = 0.0
    opex_growth: float = 0.0
    opex_share: float = 0.0
    decommissioning_share: float = 0.0
    residual_share: float = 0.0

    def __post_init__(self) -> None:
        set_frozen(self, lifetime=check_int("lifetime (years)", self.lifetime))
        for name, (low, high) in LIMITS.items():
            hint = " (a fraction: 0.06 for 6%)" if high <= 1 else ""
            check_float(name + hint, getattr(self, name), at_least=low, at_most=high)
