"""A batch in each of its model's scenarios."""

from functools import cached_property
from typing import Any

import numpy as np

from windopt_pymoo.batch import Batch
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.plant.cables.planner import Electrical


class ScenarioBatch(Batch):
    """What differs between scenarios is [scenario, farm]; the rest stays [farm]. All share one network."""

    def __init__(self, whole: Batch) -> None:
        super().__init__(whole.model, whole.farms, whole.stage)
        self._whole, self.terms = whole, whole.model._futures.terms

    @property
    def whole(self) -> Batch:
        return self._whole

    @property
    def by_scenario(self) -> "ScenarioBatch":
        return self

    @cached_property
    def apart(self) -> list[Batch]:
        """A batch for each scenario, under a model of its own. It is slow, and serves a user's own metrics."""
        if not self.model.scenarios:
            return [self.whole]
        return [Batch(self.model.in_scenario(i), self.farms, self.stage) for i in range(len(self.probability))]

    @property
    def aep(self) -> Floats:
        return self.whole.yields.by_climate if self.model._ensemble.varies else self.whole.aep

    @property
    def gross_aep(self) -> Floats:
        ensemble = self.model._ensemble
        return ensemble.gross_by_climate(self.farms) if ensemble.varies else self.whole.gross_aep

    @cached_property
    def turbine_items(self) -> dict[str, Floats]:
        futures = self.model._futures
        if not any(each.turbines for each in futures.scenarios):
            return self.whole.turbine_items
        priced = [self._items_of(catalogue) for catalogue in futures.catalogues]
        return {name: np.array([items[name] for items in priced])[futures.catalogue_of] for name in priced[0]}

    @cached_property
    def electrical(self) -> Electrical:
        """Losses go with the mean square of the farm's power."""
        found, scale = self.whole.electrical, np.ones(1)
        if self.has_cables and self.model._ensemble.varies:
            squares = self.whole.yields.squares_by_climate
            scale = squares / np.maximum(self.probability @ squares, 1e-300)
        return found._replace(loss=found.loss * scale * (self.delivered / (self.whole.delivered or 1.0)) ** 2)

    @property
    def road_length(self) -> Any:
        return self.whole.road_length
