"""Layouts under evaluation. Whatever a metric needs is computed on first use, once for the whole batch."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Farms, Layout
from windopt_pymoo.model import Energy, FarmModel
from windopt_pymoo.wakes.solver import Yields

if TYPE_CHECKING:
    from windopt_pymoo.problems.expressions import Expression


class Batch:
    """Some farms of one model."""

    def __init__(self, model: FarmModel, farms: Farms) -> None:
        self.model, self.farms = model, farms
        self.known: dict[int, Floats] = {}  # the values of metrics, by their id

    @classmethod
    def of(cls, model: FarmModel, layout: Layout) -> "Batch":
        return cls(model, Farms.of([layout], model.turbines))

    def __len__(self) -> int:
        return len(self.farms.count)

    @cached_property
    def yields(self) -> Yields:
        return self.model._solver.energy(self.farms)


@dataclass(frozen=True)
class Farm:
    """What a user's metric is given. Wakes are solved only if it asks for energy."""

    _batch: Batch
    _row: int

    @property
    def model(self) -> FarmModel:
        """The model under which the layout is judged."""
        return self._batch.model

    @cached_property
    def layout(self) -> Layout:
        """The layout, with every turbine's type and hub height."""
        return self._batch.farms.layout(self._row, self.model.turbines)

    @property
    def energy(self) -> Energy:
        """The layout's energy."""
        return self.model._energy_of(self._batch.yields, self._row, self._batch.farms.count[self._row])

    def value(self, expression: "Expression") -> float:
        """The value of another metric or expression for this layout."""
        return float(expression._values(self._batch)[self._row])
