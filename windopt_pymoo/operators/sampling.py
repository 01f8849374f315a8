"""Samplings, which make the first population of layouts."""

import numpy as np

from windopt_pymoo.core.checks import check_float
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.operators.base import WholeGeneSampling
from windopt_pymoo.operators.interfaces import LayoutGenes
from windopt_pymoo.space.design_space import MOVES_ONLY
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.space.packing import HEXAGONAL, SQUARE, rotation, widest_grid


class RandomSampling(WholeGeneSampling):
    """A first population of layouts with their turbines at random feasible positions.

    The number of turbines is drawn evenly from the problem's range. This is the default sampling of a `LayoutProblem`
    with no `start`. It has no parameters.
    """

    def _do(
        self, problem: LayoutGenes, n_samples: int, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        return problem.prepared.encoding.rows(problem.prepared.space.random(n_samples, random_state))


class GridSampling(WholeGeneSampling):
    """A first population of regular grids, each spaced as widely as the site allows.

    The first grid is square and faces north. The others are square or hexagonal, and are turned and shifted at random.
    The number of turbines is drawn evenly from the problem's range. The sampling has no parameters.
    """

    def _do(
        self, problem: LayoutGenes, n_samples: int, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        space, layouts = problem.prepared.space, []
        for sample, count in enumerate(
            random_state.integers(space.limits.n_min, space.limits.n_max + 1, size=n_samples)
        ):
            size = max(count, 1)  # beside fixed turbines, the count may be 0
            if sample:
                shape = (SQUARE, HEXAGONAL)[sample % 2] @ rotation(random_state.uniform(0, 180))
                points = widest_grid(space, size, shape, random_state.random(2))
            else:  # through the middle of the site or half a step beside it, whichever fits the count better
                points = min((widest_grid(space, size, SQUARE, np.full(2, half)) for half in (0, 0.5)), key=len)
            layouts.append(space.repaired(space.at(points[:, 0], points[:, 1], random_state), random_state, count))
        return problem.prepared.encoding.rows(np.concatenate(layouts))


class SeededSampling(WholeGeneSampling):
    """A first population of a given layout, variations of it, and random layouts.

    This is the default sampling of a `LayoutProblem` that has a `start`.

    Parameters
    ----------
    layout : Layout, optional
        The layout to start from. The default is the problem's `start`. It is rounded to the cells and made feasible.
    share : float, default 0.5
        The part of the population that comes from this layout, from 0 to 1. One individual is always the layout itself,
        and each of the others has one to three moves of a turbine.

    Raises
    ------
    InputError
        When it is used, if there is no `layout` and the problem has no `start`.
    """

    def __init__(self, layout: Layout | None = None, share: float = 0.5) -> None:
        super().__init__()
        self.layout, self.share = layout, check_float("share", share, at_least=0, at_most=1)

    def _do(
        self, problem: LayoutGenes, n_samples: int, *, random_state: np.random.Generator, **kwargs: object
    ) -> GeneArray:
        layout, space = self.layout or problem.start, problem.prepared.space
        if layout is None:
            raise InputError("SeededSampling needs a layout: give it one, or give the problem a start")
        seeded = max(round(self.share * n_samples), 1)
        copies = np.repeat(space.repaired(space.nearest(layout), random_state), seeded, axis=0)
        moves = np.append(0, random_state.integers(1, 4, size=seeded - 1))
        slots = [
            space.edited(copies, moves, MOVES_ONLY, 0.9, random_state),
            space.random(n_samples - seeded, random_state),
        ]
        return problem.prepared.encoding.rows(np.concatenate(slots))
