"""Roads and cables as they are designed: links with their paths."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import brief, counted


@dataclass(frozen=True, eq=False)
class Link:
    """One road or cable of a designed network.

    Attributes
    ----------
    start : int
        The node at which the link starts. Turbines are numbered from 0 in the layout's order, and the substations
        follow them. In a cable, power flows from `start` to `end`.
    end : int or None
        The node at which the link ends, or None if it ends on the access road or on a grid line.
    path : numpy.ndarray
        The points from start to end, with axes [point, (x, y)]. [m]
    length : float
        The length of the path, measured over the terrain. [m]
    cost : float
        The investment in the link. [currency]
    cable : str or None
        The name of the cable section that costs least over the project's life, losses included. It is None for a road,
        and for the links of `design_cables`.
    load_mw : float
        The total rated power of the turbines that the cable serves. [MW]
    loss_mwh : float
        The electrical loss in the cable. [MWh/year]
    """

    start: int
    end: int | None
    path: Floats = field(repr=False)
    length: float
    cost: float = 0.0
    cable: str | None = None
    load_mw: float = 0.0
    loss_mwh: float = 0.0


def ends_by_id(link: Link, ids: Sequence[str]) -> dict[str, str | None]:
    """Return a link's columns `from_id` and `to_id` of a table, given the ID of each node."""
    return {"from_id": ids[link.start], "to_id": None if link.end is None else ids[link.end]}


@dataclass(frozen=True, eq=False)
class Network:
    """The designed roads or cables of a farm.

    Each turbine has one link, which leads toward the access road or toward a substation. `FarmModel.appraise` and
    `design_cables` make networks.

    Attributes
    ----------
    links : tuple of Link
        The link that starts at each turbine, in the order of the turbines.
    substations : numpy.ndarray
        The positions of the substations, with axes [substation, (x, y)]. It has no rows for roads. [m]
    transformers : tuple of (str or None)
        The name of the transformer chosen for each substation, or None where there were none to choose from.
    grid_links : tuple of Link
        The links to the grid, from those substations that have a grid line.
    """

    links: tuple[Link, ...] = field(repr=False)
    substations: Floats = field(default_factory=lambda: np.empty((0, 2)))
    transformers: tuple[str | None, ...] = ()
    grid_links: tuple[Link, ...] = field(default=(), repr=False)

    @property
    def length(self) -> float:
        """The total length of `links`, without the links to the grid.

        Returns
        -------
        float
            The length over the terrain. [m]
        """
        return float(sum(link.length for link in self.links))

    def __repr__(self) -> str:
        substations = len(self.substations) and counted(len(self.substations), "substation")
        return brief(self, counted(len(self.links), "link"), f"{self.length:,.0f} m", substations)


def named(points: Floats, index: int, kind: str = "turbine") -> str:
    """Return how a message names a turbine or a substation: by its number, counted from 1, and its position."""
    return f"{kind} {index + 1} at ({points[index, 0]:.0f}, {points[index, 1]:.0f})"
