"""The genes of a problem with a pattern."""

from collections.abc import Iterable

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.space.design_space import DesignSpace, empty_slots
from windopt_pymoo.space.encoding import GeneArray, IntegerEncoding
from windopt_pymoo.space.grid_pattern import GridPattern
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.pattern import Pattern, Placed, used
from windopt_pymoo.space.row_pattern import RowPattern


class PatternEncoding(IntegerEncoding):
    """An encoding with the genes of a pattern, and then those of the turbines as in `IntegerEncoding`."""

    def __init__(self, space: DesignSpace, kind: str) -> None:
        super().__init__(space)
        self.pattern: Pattern = GridPattern(space) if kind == "grid" else RowPattern(space)
        self.free = IntegerEncoding(space)
        self.n_shape = len(self.pattern.lower)
        self.lower, self.upper = np.append(self.pattern.lower, self.lower), np.append(self.pattern.upper, self.upper)

    def slots(self, X: GeneArray) -> Ints:
        return self.free.slots(X[:, self.n_shape :])

    def rows(self, slots: Ints) -> GeneArray:
        """Refuse turbines that come without a pattern, as they do from an operator for free layouts."""
        raise InputError(
            f"this operator places turbines freely, so it cannot keep to the pattern '{self.pattern.name}'. "
            "Use **problem.operators()"
        )

    def nearest_rows(self, slots: Ints) -> GeneArray:
        """Return the genes of slots, each with the pattern that is nearest to its turbines."""
        layouts = map(used, slots)
        return self.genes_of(
            Placed(self.pattern.shape_near(each) if len(each) else self.pattern.lower, each) for each in layouts
        )

    def placed(self, X: GeneArray) -> list[Placed]:
        """Return the layouts of genes within bounds."""
        shapes = X[:, : self.n_shape].astype(np.int32)
        return [Placed(shape, used(slots)) for shape, slots in zip(shapes, self.slots(X), strict=True)]

    def genes_of(self, layouts: Iterable[Placed]) -> GeneArray:
        """Return the genes [layout, gene] of layouts."""
        layouts = list(layouts)
        shapes = np.array([each.shape for each in layouts], dtype=np.int32).reshape(-1, self.n_shape)
        return np.hstack([shapes, self.free.rows(self.slots_of(layouts))])

    def slots_of(self, layouts: list[Placed]) -> Ints:
        """Return the slots of layouts. They are not in canonical order."""
        slots = empty_slots(len(layouts), self.space.limits.n_max)
        for row, (_, turbines) in zip(slots, layouts, strict=True):
            row[: len(turbines)] = turbines[: len(row)]
        return slots

    def misfits(self, X: GeneArray) -> Floats:
        """Return by how much each layout misses its own pattern."""
        return np.array([self.pattern.misfit(each) if len(each.turbines) else 0.0 for each in self.placed(X)])

    def repaired(self, X: GeneArray, generator: np.random.Generator) -> GeneArray:
        """Return the genes of feasible layouts that are near to any numbers."""
        whole = np.clip(np.rint(np.nan_to_num(X.astype(np.float64))), self.lower, self.upper)
        return self.genes_of(self.pattern.repaired(each, generator) for each in self.placed(whole))

    def near(self, layout: Layout, generator: np.random.Generator) -> Placed:
        """Return a feasible layout on the pattern that is near to any layout."""
        return self.pattern.repaired(self.placed(self.nearest_rows(self.space.nearest(layout)))[0], generator)
