"""What foundations cost, on land and at sea (Serrano González 2012, eqs. 55 and 81 to 83)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from windopt_pymoo.core.checks import Floats, amounts
from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.farm.maps import level_at
from windopt_pymoo.farm.site import Site


@dataclass(frozen=True)
class Foundation:
    """A technology for offshore foundations, whose cost depends on the water depth.

    In z m of water, it costs ``cost_per_mw + linear * z + cubic * z**3`` per MW of rated power. This is added to the
    turbine's own `foundation_cost`. Where a model has several technologies, each turbine gets the cheapest.

    Parameters
    ----------
    name : str
        The name by which results refer to the technology.
    cost_per_mw : float, default 0
        The part of the cost that does not depend on the depth. [currency/MW]
    linear : float, default 0
        The coefficient of the depth. [currency/(MW m)]
    cubic : float, default 0
        The coefficient of the cube of the depth. [currency/(MW m³)]
    floating : bool, default False
        Whether the foundation floats, so that the site's soil surcharge does not apply to it.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla, eqs. 55 and 81 to 83.

    Examples
    --------
    >>> wo.Foundation("monopile", cost_per_mw=300_000, linear=5_000)
    Foundation(name='monopile', cost_per_mw=300000.0, linear=5000.0, cubic=0.0, floating=False)
    """

    name: str
    _: KW_ONLY
    cost_per_mw: float = 0.0
    linear: float = 0.0
    cubic: float = 0.0
    floating: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.floating, bool):
            raise InputError("a foundation's name must be text, and floating must be true or false")
        with located(f"foundation '{self.name}'"):
            amounts(self, "cost_per_mw", "linear", "cubic")


def foundation_costs(turbines: TurbineArrays, foundations: Sequence[Foundation], site: Site) -> Floats:
    """Return the cost of each turbine's foundation in each technology, which is the first axis.

    If `foundations` is empty, there is one technology, which costs each type's own `foundation_cost`.
    """
    extra_height = np.maximum(turbines.hub_height - turbines.of_type("hub_height"), 0)
    height_factor = 1 + extra_height * turbines.of_type("foundation_surcharge_per_m")
    soil, depth = (np.maximum(level_at(each, turbines.x, turbines.y), 0) for each in (site.soil_surcharge, site.depth))
    rated_mw = turbines.of_type("rated_power_kw") / 1000
    costs = []
    for each in foundations or [Foundation("")]:
        per_mw = each.cost_per_mw + each.linear * depth + each.cubic * depth**3
        surcharge = 0 if each.floating else soil
        costs.append((turbines.of_type("foundation_cost") + rated_mw * per_mw) * (height_factor + surcharge))
    return np.array(costs)
