"""The choice of cable sections and transformers: the least price plus present value of the losses.

A network's nodes are its substations and then its turbines. Loads are whole watts of rated power, so that they add up
exactly. Root-mean-square powers are added along the tree, as if all turbines rose and fell together.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined, kernel
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.plant.cables.equipment import Collector
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR

Whole = NDArray[np.int64]

UNLIMITED = 2**60
ARRAY_CABLES = 0
"""The group of a `CableCatalogue` that holds the cables between the turbines."""

CHOICE, LOAD, COST, LOSS = range(4)
"""The columns of `size_up`: the index of the chosen size, the load in W, the price, and the loss in MWh per year."""


class CableCatalogue(NamedTuple):
    """The equipment of a `Collector`, as arrays for the kernels.

    The sizes stand in groups. Group 0 is the collector's cables. For substation s, group 1 + 2s is its transformers,
    and group 2 + 2s is the cables of its link to the grid.
    """

    first: Whole  # [group + 1]: where its sizes begin
    rating: Whole  # [size], W
    price: Floats  # [size], per m or per piece
    loss: Floats  # [size]: MWh per year and per m or piece, for each W² of root-mean-square power
    capacity: int  # W, of the largest collector cable
    limit: Whole  # [substation], W
    energy_value: float  # the present value of one MWh a year
    rms_ratio: float  # the typical ratio of root-mean-square to rated power, used before the wakes are known

    @classmethod
    def of(cls, collector: Collector, energy_value: float, rms_ratio: float) -> "CableCatalogue":
        factor, voltage = collector.power_factor, collector.voltage_kv
        groups = [[(c.rating_mva, c.cost_per_m, c.resistance_ohm_per_km / 1000, voltage) for c in collector.cables]]
        for station in collector.substations:
            cables, high = (station.link.cables, station.link.voltage_kv) if station.link else ((), 1.0)
            groups.append([(t.rating_mva, t.cost, t.resistance_ohm, voltage) for t in station.transformers])
            groups.append([(c.rating_mva, c.cost_per_m, c.resistance_ohm_per_km / 1000, high) for c in cables])
        groups = [sizes or [(math.inf, 0.0, 0.0, 1.0)] for sizes in groups]
        mva, price, ohms, kv = np.concatenate(groups).T
        rating = watts(mva * factor * 1000)
        return cls(
            first=np.cumsum([0, *map(len, groups)]),
            rating=rating,
            price=price.copy(),
            loss=ohms / (factor * kv * 1000) ** 2 * HOURS_PER_YEAR / 1e6,  # 3 I² R = R S² / V²
            capacity=int(rating[: len(collector.cables)].max()),
            limit=watts(np.array([station._limit_mw(factor) * 1000 for station in collector.substations])),
            energy_value=max(float(energy_value), 0.0),
            rms_ratio=float(rms_ratio),
        )

    @classmethod
    def by_length(cls, capacity: int, substations: int) -> "CableCatalogue":
        """Return a catalogue in which cost equals length, with one cable for `capacity` turbines of load 1."""
        unpriced = 2 * substations  # a transformer and a grid link for each
        return cls(
            first=np.arange(unpriced + 2),
            rating=np.array([capacity] + [UNLIMITED] * unpriced),
            price=np.array([1.0] + [0.0] * unpriced),
            loss=np.zeros(unpriced + 1),
            capacity=capacity,
            limit=np.full(substations, UNLIMITED),
            energy_value=0.0,
            rms_ratio=0.0,
        )


@inlined
def grid_cables(station: int) -> int:
    """Return the group of a `CableCatalogue` that holds the cables of a substation's link to the grid."""
    return 2 + 2 * station


def watts(kw: Floats) -> Whole:
    """Convert kW to whole watts, capped at `UNLIMITED`."""
    return np.rint(np.minimum(kw * 1000, UNLIMITED)).astype(np.int64)


class Topology(NamedTuple):
    """The topology of each farm's network."""

    parent: Whole  # [farm, node]: the next node toward the substation
    length: Floats  # [farm, node]: of a turbine's cable to its parent, or of a substation's link; 0 in an empty slot
    stations: Floats  # [farm, substation, (x, y)]


@inlined
def cheapest(catalogue: CableCatalogue, group: int, load: int, rms: float) -> tuple[int, float]:
    """Return the cheapest size that carries `load`, and its price plus the present value of its losses.

    `load` and the root-mean-square power `rms` are in W. If no size is large enough, the largest is returned.
    """
    chosen, least_cost = catalogue.first[group], math.inf
    loss_value = catalogue.energy_value * rms * rms
    for size in range(catalogue.first[group], catalogue.first[group + 1]):
        if catalogue.rating[size] >= load:
            cost = catalogue.price[size] + loss_value * catalogue.loss[size]
            if cost < least_cost:
                chosen, least_cost = size, cost
        elif least_cost == math.inf and catalogue.rating[size] > catalogue.rating[chosen]:
            chosen = size
    return chosen, catalogue.price[chosen] + loss_value * catalogue.loss[chosen]


def size_up(catalogue: CableCatalogue, topology: Topology, load: Whole, rms_kw: Floats) -> Floats:
    """Choose the size of every element, and return an array with axes [farm, element, column].

    The elements are the transformers, then the grid links, then each turbine's cable. `load` (W) and `rms_kw` are each
    turbine's own rated and root-mean-square power, with axes [farm, slot]. They are 0 in an empty slot.
    """
    sized = np.zeros((len(load), len(catalogue.limit) + topology.parent.shape[1], 4))
    _size_up(catalogue, topology, np.ascontiguousarray(load), np.ascontiguousarray(rms_kw * 1000), sized)
    return sized


@kernel
def _size_up(catalogue: CableCatalogue, topology: Topology, load: Whole, rms: Floats, sized: Floats) -> None:
    """Fill in `sized`. The LOSS column first collects the root-mean-square power, and is then turned into the loss."""
    stations = len(catalogue.limit)
    for farm in range(len(load)):
        element = sized[farm]
        for slot in range(load.shape[1]):
            node = stations + slot
            while load[farm, slot]:  # from the turbine to its substation, unless the slot is empty
                element[stations + node, LOAD] += load[farm, slot]
                element[stations + node, LOSS] += rms[farm, slot]
                if node < stations:
                    break
                node = topology.parent[farm, node]
        for s in range(stations):
            element[s, LOAD], element[s, LOSS] = element[stations + s, LOAD], element[stations + s, LOSS]
        for i in range(len(element)):
            if i < stations:  # one transformer
                group, amount = 1 + 2 * i, 1.0
            else:
                group = grid_cables(i - stations) if i < 2 * stations else ARRAY_CABLES
                amount = topology.length[farm, i - stations]
            power = element[i, LOSS]
            size, _ = cheapest(catalogue, group, int(element[i, LOAD]), power)
            element[i, CHOICE] = size - catalogue.first[group]
            element[i, COST] = amount * catalogue.price[size]
            element[i, LOSS] = amount * catalogue.loss[size] * power * power
