"""Neighbouring wind farms, which exchange wakes with the farm being designed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from windopt_pymoo.core.checks import amounts, as_tuple, set_frozen
from windopt_pymoo.errors import InputError, located
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.turbine import Turbine


@dataclass(frozen=True, eq=False)
class Neighbour:
    """A nearby wind farm with a fixed layout, which exchanges wakes with the farm being designed.

    Its energy and its costs are not counted in the model's own.

    Parameters
    ----------
    name : str
        The name under which results list this farm.
    layout : Layout
        Its turbines, in the coordinates of the site.
    turbines : sequence of Turbine, optional
        The types that its layout uses. A search cannot choose them. By default they are the model's types.
    min_spacing : float, default 0
        The distance in m to keep from its turbines. It applies if it is greater than a problem's own minimum spacing.
    """

    name: str
    layout: Layout = field(repr=False)
    turbines: Sequence[Turbine] = field(default=(), repr=False)
    min_spacing: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.layout, Layout):
            raise InputError("a neighbour takes a name and a Layout, as in Neighbour('West', Layout(x, y))")
        amounts(self, "min_spacing")
        set_frozen(self, turbines=as_tuple("a neighbour's turbines", self.turbines, Turbine))


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """All neighbours joined into one layout. `turbines` lists the model's types, and then each neighbour's."""

    farm: LayoutBatch
    turbines: tuple[Turbine, ...]
    owner: np.ndarray  # [type]: the index of the neighbour that has this type, or -1 for the model's own
    spacing: np.ndarray  # [turbine]: the distance to keep from it, in m

    @classmethod
    def of(cls, neighbours: Sequence[Neighbour], own: Sequence[Turbine]) -> "Neighbourhood":
        """Join the `neighbours`. One that has no turbine types gets the model's `own`."""
        farm = LayoutBatch.nobody()
        turbines = list(own)
        owner = [-1] * len(own)
        for index, neighbour in enumerate(neighbours):
            types = neighbour.turbines or own
            with located(f"neighbour '{neighbour.name}'"):
                added = LayoutBatch.of([neighbour.layout], types)
            farm = added._replace(type=added.type + len(turbines)).behind(farm)
            turbines, owner = [*turbines, *types], owner + [index] * len(types)
        spacing = np.array([neighbours[owner[kind]].min_spacing for kind in farm.type[0]])
        return cls(farm, tuple(turbines), np.array(owner), spacing)
