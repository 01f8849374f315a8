"""The internal rate of return and the payback time of cash flows [..., year], whose first year is 0."""

import numpy as np

from windopt_pymoo.core.checks import Floats

_GROWTH = np.linspace(np.log(1e4), np.log(0.05), 400)  # ln(1 + rate), from a million percent down to -95%


def internal_rate(flows: Floats, ruin: float = np.nan) -> Floats:
    """Return the highest rate at which the present value is zero, or NaN if there is none above -95%.

    Decommissioning ends the flows with a payment, which adds a second, far lower root that is ignored. Flows that are a
    loss at every rate give the value `ruin`.
    """
    year = np.arange(flows.shape[-1])
    gains = flows @ np.exp(-np.outer(year, _GROWTH)) > 0
    first = gains.argmax(axis=-1)
    low, high = _GROWTH[first], _GROWTH[np.maximum(first - 1, 0)]
    guess = (low + high) / 2
    with np.errstate(all="ignore"):
        for _ in range(6):  # Newton's method, kept within the bracket
            present_values = flows * np.exp(-guess[..., None] * year)
            guess = np.clip(guess + present_values.sum(axis=-1) / (present_values @ year), low, high)
    return np.where(
        first > 0, np.expm1(guess), np.where(gains.any(axis=-1) | np.isnan(flows).any(axis=-1), np.nan, ruin)
    )


def payback_time(flows: Floats) -> Floats:
    """Return the years until the running total first reaches zero, or infinity. A year's flow is spread evenly."""
    total = np.cumsum(flows, axis=-1)
    repaid = total >= 0
    year = repaid.argmax(axis=-1)[..., None]
    surplus, last = (np.take_along_axis(each, year, axis=-1)[..., 0] for each in (total, flows))
    years = np.where(year[..., 0] > 0, year[..., 0] - surplus / np.where(last > 0, last, 1), 0)
    return np.where(repaid.any(axis=-1), years, np.where(np.isnan(total[..., -1]), np.nan, np.inf))
