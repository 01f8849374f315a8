"""Wind as a file gives it, before the user's options are laid over it."""

import math
from typing import Any, NamedTuple

import numpy as np

from windopt_pymoo.farm.checks import Floats, number
from windopt_pymoo.limits import FLOW_CASES


class Climate(NamedTuple):
    """A class of wind, and its arguments."""

    kind: Any
    arguments: dict[str, Any]


def spread(
    direction: Floats, speed: Floats, probability: Floats, step: float, width: float | None = None
) -> dict[str, Any]:
    """The arguments of a `WindTable`, with each row spread over a sector: by default as wide as the least gap."""
    own = np.unique(direction % 360)
    width = width or float(np.diff(own, append=own[0] + 360).min())
    parts = max(math.ceil(width / number("direction_step", step, at_least=0.05) - 1e-9), 1)
    cases, member = np.unique(direction % 360 + 1j * speed, return_inverse=True)
    FLOW_CASES.check(len(cases) * parts)
    turned = cases.real[:, None] + width * ((np.arange(parts) + 0.5) / parts - 0.5)
    shares = np.bincount(member, probability) / parts
    return {
        "direction": turned.ravel() % 360,
        "speed": np.repeat(cases.imag, parts),
        "probability": np.repeat(shares, parts),
    }
