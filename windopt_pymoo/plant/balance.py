"""The road and cable planners of one model, with a cache of their final designs, which take seconds to make."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from windopt_pymoo.compiled.threads import in_parallel
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.layout import LayoutBatch
from windopt_pymoo.farm.site import Polygons
from windopt_pymoo.plant.cables.design import CableRoutes
from windopt_pymoo.plant.cables.planner import CablePlanner
from windopt_pymoo.plant.network import Network
from windopt_pymoo.plant.roads import RoadPlanner

_REMEMBERED = 512
_CACHE_LOCK = threading.Lock()  # it is no attribute, because a model must be able to be pickled


class BalanceOfPlant:
    """Designs the roads and cables of layouts, and caches the latest designs.

    If a design is impossible, the methods return a message that says why.
    """

    def __init__(self, roads: RoadPlanner | None, cables: CablePlanner | None) -> None:
        self.roads, self.cables = roads, cables
        self._designs: dict[tuple[str, bytes, bytes], Network | CableRoutes | str] = {}

    @property
    def out_of_reach(self) -> list[Polygons]:
        """The areas in which no road or no cable could reach a turbine."""
        areas = [planner.cut_off for planner in (self.roads, self.cables) if planner]
        return [Polygons(area) for area in areas if not area.is_empty]

    def road_design(self, farm: LayoutBatch) -> Network | str:
        """Return the final road network of a batch of one layout, or the reason why there is none."""
        planner = self.roads
        assert planner is not None
        return self._remembered("roads", farm, lambda: planner.design(farm.points(0)))

    def cable_design(self, farm: LayoutBatch) -> CableRoutes | str:
        """Return the final cable routes of a batch of one layout, or the reason why there are none."""
        planner = self.cables
        assert planner is not None
        return self._remembered("cables", farm, lambda: planner.design(farm))

    def faults(self, farm: LayoutBatch) -> list[str]:
        """Return the reasons, if any, why the roads or the cables of one layout cannot be designed."""
        designs = [self.roads and self.road_design(farm), self.cables and self.cable_design(farm)]
        return [each for each in designs if isinstance(each, str)]

    def design_ahead(self, farms: Sequence[LayoutBatch]) -> None:
        """Design several layouts on all cores, and cache the designs. Each is the same as if it were made alone."""
        by_size = sorted(farms, key=lambda farm: int(farm.count[0]))  # the last range starts first

        def work(first: int, stop: int) -> None:
            for farm in by_size[first:stop]:
                self.faults(farm)

        in_parallel(work, len(by_size))

    def _remembered(self, kind: str, farm: LayoutBatch, design: Callable[[], Network | CableRoutes]) -> Any:
        key = kind, farm.points(0).tobytes(), farm.type.tobytes()
        if (found := self._designs.get(key)) is None:
            try:
                found = design()
            except InputError as error:
                found = str(error)
            with _CACHE_LOCK:
                if len(self._designs) >= _REMEMBERED:
                    del self._designs[next(iter(self._designs))]  # the oldest
                self._designs[key] = found
        return found
