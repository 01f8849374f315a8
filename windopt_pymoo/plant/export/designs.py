"""The export links that a catalogue allows: each with the fewest identical units in parallel that carry the farm."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.plant.export.catalogue import LinkCatalogue
from windopt_pymoo.plant.export.lines import ACLine, DCLine


class Bank(NamedTuple):
    """Identical units in parallel."""

    kind: str  # its reliability is the catalogue's field `<kind>_failures`
    units: int
    each_mw: float

    @classmethod
    def carrying(cls, kind: str, mw: float, each_mw: float) -> "Bank":
        """Return the bank with the fewest units of `each_mw` that carries `mw`."""
        return cls(kind, math.ceil(mw / each_mw - 1e-9), each_mw)

    @property
    def total_mw(self) -> float:
        return self.units * self.each_mw


@dataclass(frozen=True, eq=False)
class LinkDesign:
    """One possible export link, with its costs by item.

    `banks` holds the cables, then the equipment at sea, and then any equipment on shore.
    """

    line: ACLine | DCLine
    banks: tuple[Bank, ...]
    costs: dict[str, float]

    @property
    def description(self) -> dict[str, str | float | None]:
        """The columns that describe this design in a table."""
        cables, offshore, *onshore = self.banks
        is_ac = isinstance(self.line, ACLine)
        compensation = "both ends" if self.line.offshore_mvar else "onshore"
        return {
            "technology": "hvac" if is_ac else "hvdc",
            "voltage_kv": self.line.cable.voltage_kv,
            "cables": cables.units,
            "section_mm2": self.line.cable.section_mm2,
            "compensation": compensation if is_ac else None,
            "offshore_units": offshore.units,
            "offshore_unit_mva": offshore.each_mw,
            "onshore_units": onshore[0].units if onshore else 0,
            "onshore_unit_mva": onshore[0].each_mw if onshore else 0,
            "capacity_mw": min(bank.total_mw for bank in self.banks),
        }

    def losses(self, power: Floats, failed: Bank | None = None) -> dict[str, Floats]:
        """Return the losses in MW by cause, at each power of the farm. If `failed` is given, one unit of it is out.

        Each part is assumed to carry the whole power that is sent, as in Serrano González (2012).
        """
        data = self.line.catalogue
        cables, *stations = (bank._replace(units=bank.units - 1) if bank is failed else bank for bank in self.banks)
        sent = np.minimum(power, min(bank.total_mw for bank in (cables, *stations)))
        lost = {"curtailed": power - sent, "cables": 0 * power, "stations": 0 * power, "reactors": 0 * power}
        if all(bank.units for bank in (cables, *stations)):
            lost["cables"] = cables.units * self.line.loss(sent / cables.units)
            lost["reactors"] += data.reactor_loss * cables.units * self.line.charging_mvar
            for bank in stations:
                if isinstance(self.line, ACLine):
                    lost["stations"] += data.transformer_loss * sent
                else:
                    linear = data.converter_linear_loss + data.converter_square_loss * sent / bank.total_mw
                    lost["stations"] += data.converter_idle_loss * bank.total_mw + linear * sent
        return lost


def list_designs(catalogue: LinkCatalogue, mw: float, km: float, grid_kv: float) -> list[LinkDesign]:
    """Return every design for a farm of `mw` at `km` from the grid. Raise an `InputError` if there is none."""
    if km > catalogue.longest_km:
        raise InputError(f"no design can span {km:g} km: the catalogue's longest_km is {catalogue.longest_km:g}")
    lines: list[ACLine | DCLine] = [ACLine(c, km, share, catalogue) for c in catalogue.ac_cables for share in (0, 0.5)]
    lines += [DCLine(cable, km, catalogue) for cable in catalogue.dc_cables]
    feasible = [(line, each) for line in lines if (each := line.capacity) * catalogue.most_cables >= mw]
    if not feasible:
        raise InputError(
            f"no design can span {km:g} km with {mw:g} MW: on {catalogue.most_cables} cables (most_cables), the "
            "current or the voltage passes its limit"
            + ("" if catalogue.dc_cables else ". AC cables carry less the longer they are: add dc_cables")
        )
    designs = [
        each
        for line, carried in feasible
        for each in _designs_with(line, Bank.carrying("cable", mw, carried), mw, grid_kv)
    ]
    if not designs:
        raise InputError(
            f"the catalogue has no converter, and no transformers to a grid of {grid_kv:g} kV, for the cables that can "
            f"span {km:g} km"
        )
    for kind, lack in ((ACLine, f"transformers to a grid of {grid_kv:g} kV"), (DCLine, "converters")):
        unused = {line.cable.voltage_kv for line, _ in feasible if isinstance(line, kind)}
        if unused := unused - {each.line.cable.voltage_kv for each in designs if isinstance(each.line, kind)}:
            volts = " and ".join(f"{each:g}" for each in sorted(unused))
            note(f"the {kind.__name__[:2]} cables of {volts} kV are left out: the catalogue has no {lack} for them")
    return designs


def _designs_with(line: ACLine | DCLine, cables: Bank, mw: float, grid_kv: float) -> Iterator[LinkDesign]:
    """Yield a design for each choice of converters or transformers that suits the given cables."""
    data, kv = line.catalogue, line.cable.voltage_kv
    km = cables.units * line.km
    costs = {"cables": km * line.cable.cost_per_km, "laying": km * line.cable.laying_per_km}
    if isinstance(line, DCLine):
        for size in sorted(
            {each.rating_mw for each in data.converters if 0.9 * each.voltage_kv <= kv <= each.voltage_kv}
        ):
            banks = [Bank.carrying(f"{end}_converter", mw, size) for end in ("offshore", "onshore")]
            station = data.converter_per_mw * banks[0].total_mw
            stations = {
                "offshore_station": station + data.dc_platform_cost,
                "onshore_station": station,
                "reactors": 0.0,
            }
            yield LinkDesign(line, (cables, *banks), costs | stations)
        return
    high_enough = [each for each in data.onshore_transformers if each.high_kv >= max(kv, grid_kv)]
    highest_low_kv = max((each.low_kv for each in high_enough), default=0)
    low_kv = min(kv, highest_low_kv if kv == grid_kv else grid_kv)
    dearest_first = sorted(high_enough, key=lambda each: -each.cost)
    prices = {each.rating_mva: each.cost for each in dearest_first if each.low_kv >= low_kv}  # the least of each size
    on_shore = line.charging_mvar - line.offshore_mvar
    reactors = cables.units * (
        line.offshore_mvar * data.offshore_reactor_per_mvar + on_shore * data.onshore_reactor_per_mvar
    )
    for at_sea, size in product(
        data.offshore_transformers_mva, [0] if kv == grid_kv and data.direct_connection else sorted(prices)
    ):
        offshore = Bank.carrying("offshore_transformer", mw, at_sea)
        onshore = [Bank.carrying("onshore_transformer", mw, size)] if size else []
        per_mva = data.offshore_transformer_per_mva * (1 + data.crowding_surcharge * max(offshore.units - 2, 0))
        stations = {
            "offshore_station": data.ac_platform_cost + (per_mva + data.ac_platform_per_mva) * offshore.total_mw,
            "onshore_station": sum(bank.units * prices[size] for bank in onshore) + 0.0,
            "reactors": reactors,
        }
        yield LinkDesign(line, (cables, offshore, *onshore), costs | stations)
