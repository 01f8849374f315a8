"""What a farm's electrical network may be built from."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from windopt_pymoo.core.checks import Floats, amounts, as_tuple, check_float, check_optional, set_frozen
from windopt_pymoo.errors import InputError, located, suggest
from windopt_pymoo.farm.site import Shape, zones_of
from windopt_pymoo.plant.ground import LinesLike, polylines

COUPLINGS = ("in_loop", "late", "sequential", "ignored")


@dataclass(frozen=True)
class Cable:
    """A size (section) of three-phase cable, for the collector network or for a link to the grid.

    Parameters
    ----------
    name : str
        The name by which results refer to it. It must be unique in its list of cables.
    rating_mva : float
        The greatest apparent power that the cable may carry. [MVA]
    cost_per_m : float, default 0
        The price of all three phases, including the laying. [currency/m]
    resistance_ohm_per_km : float, default 0
        The resistance of one phase. [Ω/km]

    Examples
    --------
    >>> wo.Cable("240 mm2", rating_mva=25, cost_per_m=60)
    Cable(name='240 mm2', rating_mva=25, cost_per_m=60.0, resistance_ohm_per_km=0.0)
    """

    name: str
    _: KW_ONLY
    rating_mva: float
    cost_per_m: float = 0.0
    resistance_ohm_per_km: float = 0.0

    def __post_init__(self) -> None:
        with located(f"cable '{self.name}'"):
            check_float("rating_mva", self.rating_mva, above=0, at_most=1e6)
            amounts(self, "cost_per_m", "resistance_ohm_per_km")


@dataclass(frozen=True)
class Transformer:
    """A size of transformer that a substation may be given.

    Parameters
    ----------
    name : str
        The name by which results refer to it. It must be unique among the transformers of a substation.
    rating_mva : float
        The greatest apparent power that the transformer may carry. [MVA]
    cost : float, default 0
        What this size adds to the substation's own `cost`. [currency]
    resistance_ohm : float, default 0
        The resistance of one phase, as seen from the collector's side. [Ω]
    """

    name: str
    _: KW_ONLY
    rating_mva: float
    cost: float = 0.0
    resistance_ohm: float = 0.0

    def __post_init__(self) -> None:
        with located(f"transformer '{self.name}'"):
            check_float("rating_mva", self.rating_mva, above=0, at_most=1e6)
            amounts(self, "cost", "resistance_ohm")


@dataclass(frozen=True, eq=False)
class GridLink:
    """The connection from a substation to an existing line of the grid.

    Parameters
    ----------
    line : array_like or shapely.Geometry
        The existing line as a list of [x, y] points, which may be joined anywhere. One point, a list of lines, or
        shapely lines are also accepted. [m]
    voltage_kv : float
        The voltage of the connection, between phases. [kV]
    cables : sequence of Cable
        The sections to choose from. Of those that carry the load, the cheapest over the project's life is used.
    capacity_mw : float, optional
        The greatest rated power that the line accepts from this substation. By default there is no limit. [MW]
    """

    line: Sequence[Floats] = field(repr=False)
    _: KW_ONLY
    voltage_kv: float
    cables: Sequence[Cable]
    capacity_mw: float | None = None

    if TYPE_CHECKING:

        def __init__(
            self, line: LinesLike, *, voltage_kv: float, cables: Sequence[Cable], capacity_mw: float | None = None
        ): ...

    def __post_init__(self) -> None:
        check_float("voltage_kv", self.voltage_kv, above=0, at_most=1500)
        check_optional("capacity_mw", self.capacity_mw, above=0, at_most=1e6)
        set_frozen(self, line=polylines("the grid line", self.line), cables=_catalogue("cables", self.cables, Cable))


@dataclass(frozen=True, eq=False)
class Substation:
    """A substation, at which the feeders of the collector network end.

    Every substation that is declared is built and paid for.

    Parameters
    ----------
    x, y : float, optional
        The position. If both are left out, the substation is placed anew for each layout, where a turbine could stand
        and 50 m or more from any turbine. [m]
    cost : float, default 0
        The cost that does not depend on the size, such as that of a platform. [currency]
    transformers : sequence of Transformer, optional
        The sizes to choose from. With none, there is no transformer to limit the power or to add a cost or a loss.
    link : GridLink, optional
        The connection to the grid. By default, none is designed or paid for.
    """

    x: float | None = None
    y: float | None = None
    _: KW_ONLY
    cost: float = 0.0
    transformers: Sequence[Transformer] = ()
    link: GridLink | None = None

    def __post_init__(self) -> None:
        if (self.x is None) != (self.y is None):
            raise InputError("give a substation both x and y, or neither to have it placed")
        if self.x is not None:
            set_frozen(self, x=check_float("a substation's x", self.x), y=check_float("a substation's y", self.y))
        if not isinstance(self.link, GridLink | None):
            raise InputError(f"a substation's link must be a GridLink object, not {self.link!r}")
        amounts(self, "cost")
        set_frozen(self, transformers=_catalogue("transformers", self.transformers, Transformer, may_be_empty=True))

    def _limit_mw(self, power_factor: float) -> float:
        """Return the rated power in MW that the largest transformer, the link and the grid line all allow."""
        catalogues: list[Sequence[Cable | Transformer]] = [self.transformers, self.link.cables if self.link else ()]
        ratings = [max((each.rating_mva for each in sizes), default=math.inf) * power_factor for sizes in catalogues]
        return min(*ratings, (self.link and self.link.capacity_mw) or math.inf)


@dataclass(frozen=True, eq=False, kw_only=True)
class Collector:
    """The equipment and the rules for the electrical network from the turbines to the grid.

    Parameters
    ----------
    voltage_kv : float
        The voltage of the cables between the turbines, between phases. [kV]
    cables : sequence of Cable
        The sections to choose from. Each link gets the one that carries its load at the least sum of price and present
        value of the losses.
    substations : sequence of Substation, optional
        The substations. By default there is one, which is placed for each layout and costs nothing.
    closed : sequence of Circle, Polygons or Line, optional
        The zones that cables may not cross. Cables may cross the site's exclusions, and may leave its boundary.
    power_factor : float, default 1
        The ratio of active to apparent power, in (0, 1]. [unitless]
    coupling : {"in_loop", "late", "sequential", "ignored"}, default "in_loop"
        When a layout search takes the network into account. With "in_loop" it always does, and with "late" it does in
        the last part of the budget of `solve`. With "sequential", the network is designed only after the search. With
        "ignored", the search does not use it and the result has no network.
    stand_in : float, default 0
        While the network is not taken into account, its cost is assumed to be this many times that of the roads and
        foundations. Serrano González [1]_ uses 1. [unitless]

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla.

    Examples
    --------
    >>> collector = wo.Collector(voltage_kv=33, cables=[wo.Cable("240 mm2", rating_mva=25, cost_per_m=60)])
    >>> len(collector.substations), collector.coupling
    (1, 'in_loop')
    """

    voltage_kv: float
    cables: Sequence[Cable]
    substations: Sequence[Substation] = field(default_factory=lambda: (Substation(),))
    closed: Sequence[Shape] = ()
    power_factor: float = 1.0
    coupling: str = "in_loop"
    stand_in: float = 0.0

    def __post_init__(self) -> None:
        check_float("voltage_kv", self.voltage_kv, above=0, at_most=1500)
        check_float("power_factor", self.power_factor, above=0, at_most=1)
        amounts(self, "stand_in")
        if self.coupling not in COUPLINGS:
            raise InputError(f"unknown coupling '{self.coupling}'. {suggest(self.coupling, COUPLINGS)}")
        set_frozen(
            self,
            cables=_catalogue("cables", self.cables, Cable),
            substations=as_tuple("substations", self.substations, Substation),
            closed=zones_of("the zones closed to cables", self.closed),
        )
        if not self.substations:
            raise InputError("a collector needs at least one substation")


def _catalogue(name: str, given: object, kind: type, may_be_empty: bool = False) -> tuple[Cable | Transformer, ...]:
    """Return a list of equipment as a tuple, after checking its types and that its names are unique."""
    found = as_tuple(name, given, kind)
    if not found and not may_be_empty:
        raise InputError(f"the list of {name} is empty")
    for repeated, uses in Counter(each.name for each in found).most_common(1):
        if uses > 1:
            raise InputError(f"{uses} {name} are called '{repeated}'. Give each a name of its own")
    return found
