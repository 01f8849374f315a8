"""The substrates of CRO-SL. Each is a function that takes a reef and the parents' points, and returns their larvae."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pymoo.core.population import Population

from windopt_pymoo.algorithms.annealing.cooling import AdaptiveSchedule
from windopt_pymoo.algorithms.base import SingleObjective
from windopt_pymoo.algorithms.real_encoding import RealEncoding
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.operators.patterns import PatternMutation
from windopt_pymoo.space.design_space import MOVES_ONLY, counts
from windopt_pymoo.space.placement import EMPTY

_HARMONY_MEMORY = 4  # the corals from which `harmony_search` takes units


@dataclass(frozen=True)
class Reef:
    """The state of a `CROSL` search, as a substrate function receives it.

    Corals are points with the axes [coral, unit, coordinate]. A unit is a group of genes that belong together. On a
    layout problem it is a turbine, whose coordinates are x and y in m, the type index and the height step. An empty
    slot is NaN. On any other problem a unit is one variable. Larvae may leave the bounds and break the placement
    limits, because they are rounded and repaired afterwards. If the problem has a pattern, the first unit holds the
    pattern's genes.

    Attributes
    ----------
    corals : ndarray
        The points of all corals, from best to worst.
    progress : float
        The fraction of the budget that is spent, from 0 to 1.
    random_state : numpy.random.Generator
        The generator to draw from, so that a seed repeats the run.
    """

    corals: Floats
    progress: float
    random_state: np.random.Generator
    _encoding: RealEncoding
    _algorithm: SingleObjective  # which counts the evaluations
    _get_descent: Callable[[], AdaptiveSchedule | None] = lambda: (
        None
    )  # builds the chain of `local_search` on first use

    @property
    def lower(self) -> Floats:
        """The lower bound of each coordinate, with the axes [unit, coordinate]."""
        return self._encoding.lower

    @property
    def upper(self) -> Floats:
        """The upper bound of each coordinate, with the axes [unit, coordinate]."""
        return self._encoding.upper

    def mates(self, parents: Floats, best: bool = False) -> Floats:
        """Choose a coral as a mate for each parent.

        Parameters
        ----------
        parents : ndarray
            Points with the axes [parent, unit, coordinate].
        best : bool, default False
            Whether every mate is the best coral. Otherwise each is drawn at random.

        Returns
        -------
        ndarray
            The mates, in the shape of `parents`. Each mate's turbines are reordered to pair with those of its parent.
        """
        chosen = self.random_state.integers(1 if best else len(self.corals), size=len(parents))
        return self._encoding.matched(parents, self.corals[chosen])

    def some_units(self, parents: Floats, rate: float | Floats | None = None) -> NDArray[np.bool_]:
        """Choose some units of each parent at random, and at least one.

        Parameters
        ----------
        parents : ndarray
            Points with the axes [parent, unit, coordinate].
        rate : float or ndarray, optional
            The probability that each unit is chosen. The default is 1 over the parent's number of units in use.

        Returns
        -------
        ndarray of bool
            A mask with the axes [parent, unit, 1]. Empty slots are not chosen.
        """
        used = ~np.isnan(parents[..., :1])
        draw = np.where(used, self.random_state.random(used.shape), 2)
        rate = 1 / np.maximum(used.sum(axis=1, keepdims=True), 1) if rate is None else rate
        return used & ((draw < rate) | (draw == draw.min(axis=1, keepdims=True)))

    def __repr__(self) -> str:
        return brief(self, counted(len(self.corals), "coral"), f"progress {self.progress:.2f}")


Substrate = Callable[[Reef, Floats], Floats]


def harmony_search(reef: Reef, parents: Floats) -> Floats:
    """Take each unit from one of four corals. Then shift some units slightly, and sometimes draw one at random."""
    generator, span = reef.random_state, reef.upper - reef.lower
    memory = np.stack([parents, *(reef.mates(parents) for _ in range(_HARMONY_MEMORY - 1))])
    larvae = np.take_along_axis(memory, generator.integers(_HARMONY_MEMORY, size=(1, *parents.shape[:2], 1)), axis=0)[0]
    larvae += reef.some_units(parents) * generator.uniform(-0.05, 0.05, parents.shape) * span
    anew = reef.some_units(parents) & (generator.random((len(parents), 1, 1)) < 0.2)
    return np.where(anew, reef.lower + generator.random(parents.shape) * span, larvae)


def differential_evolution(reef: Reef, parents: Floats) -> Floats:
    """Move some units toward the best coral, and by the difference between two random corals."""
    weight, rate = reef.random_state.uniform([0.4, 0], [0.9, 1], (len(parents), 1, 1, 2)).transpose(3, 0, 1, 2)
    to_best = np.nan_to_num(reef.mates(parents, best=True) - parents)
    step = to_best + np.nan_to_num(reef.mates(parents) - reef.mates(parents))
    return parents + reef.some_units(parents, rate) * weight * step


def two_point(reef: Reef, parents: Floats) -> Floats:
    """Take the units between two random cuts from a mate."""
    length = (~np.isnan(parents[..., 0])).sum(axis=1)
    first, last = np.sort(reef.random_state.integers(length + 1, size=(2, len(parents))), axis=0)[..., None, None]
    unit = np.arange(parents.shape[1])[:, None]
    return np.where((first <= unit) & (unit <= last), reef.mates(parents), parents)


def multi_point(reef: Reef, parents: Floats) -> Floats:
    """Take each unit from the parent or from a mate, with equal probability."""
    return np.where(reef.random_state.random((*parents.shape[:2], 1)) < 0.5, reef.mates(parents), parents)


def gaussian_mutation(reef: Reef, parents: Floats) -> Floats:
    """Add normal noise to some units. Its σ shrinks from 0.2 to 0.02 of the range over the run."""
    sigma = (0.2 - 0.18 * reef.progress) * (reef.upper - reef.lower)
    return parents + reef.some_units(parents) * reef.random_state.normal(size=parents.shape) * sigma


def move_most_waked(reef: Reef, parents: Floats) -> Floats:
    """Move the movable turbine with the largest relative wake loss to a random position. This costs one evaluation."""
    problem = reef._encoding.problem
    slots = slots_of(problem, reef._encoding.genes(parents, reef.random_state))
    yields = Evaluation(problem.model, problem.prepared.space.farms(slots)).yields
    reef._algorithm.count(full=len(slots))
    loss = (yields.gross - yields.net) / np.maximum(yields.gross, 1e-9)
    wanted = counts(slots)
    if wanted.any():
        most_waked = loss[:, problem.prepared.space.n_fixed :].argmax(axis=1)
        slots[np.arange(len(slots)), most_waked, 0] = EMPTY
    slots = problem.prepared.space.repaired(slots, reef.random_state, wanted)
    return reef._encoding.points(problem.prepared.encoding.rows(slots))


def local_search(reef: Reef, parents: Floats) -> Floats:
    """Run a short descent with the annealer's incremental moves, or make one local move if those are impossible."""
    problem = reef._encoding.problem
    descent = reef._get_descent()
    slots = slots_of(problem, reef._encoding.genes(parents, reef.random_state))
    if descent is None:
        slots = problem.prepared.space.edited(slots, np.ones(len(slots)), MOVES_ONLY, 1, reef.random_state)
    else:
        for layout in slots:
            descent.chain.slots = layout[None]
            descent.local_search(16 * descent.turbines)
            layout[:] = descent.pop_best()[0][0]
        descent.report_evaluations(reef._algorithm.count)
    return reef._encoding.points(problem.prepared.encoding.rows(slots))


def change_pattern(reef: Reef, parents: Floats) -> Floats:
    """Make one change to the pattern or to a turbine on it, as the mutation of a problem with a pattern does."""
    genes = Population.new(X=reef._encoding.genes(parents, reef.random_state))
    changed = PatternMutation().do(reef._encoding.problem, genes, random_state=reef.random_state)
    return reef._encoding.points(changed.get("X"))


GENERAL = (harmony_search, differential_evolution, two_point, multi_point, gaussian_mutation)
FOR_LAYOUTS = (move_most_waked, local_search)
