"""Coral reefs optimisation with substrate layers (Salcedo-Sanz et al.), after Romero Barrera (2023, 3.1.3, 4.7)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.annealing.cooling import AdaptiveSchedule
from windopt_pymoo.algorithms.annealing.support import incremental_model_of, slow_moves_note
from windopt_pymoo.algorithms.base import SingleObjective, ranks
from windopt_pymoo.algorithms.real_encoding import real_encoding_of
from windopt_pymoo.algorithms.state import State
from windopt_pymoo.algorithms.substrates import FOR_LAYOUTS, GENERAL, Reef, Substrate, change_pattern, local_search
from windopt_pymoo.core.checks import check_flag, check_float, check_int
from windopt_pymoo.errors import InputError
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.operators.base import check_choice
from windopt_pymoo.operators.defaults import default_operators
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.space.encoding import GeneArray

_BUILT_IN = {substrate.__name__: substrate for substrate in (*GENERAL, *FOR_LAYOUTS, change_pattern)}
_FREE = _NO_SUBSTRATE = -1  # in place of an index: an empty cell, and a larva that was brooded or budded
_SUCCESS_DECAY = 0.9  # the factor by which a substrate's past success fades in each generation
_EVEN_SHARE = 0.3  # this fraction of the spawning is split evenly, so that no substrate dies out
_MOST_ATTEMPTS = 20  # to breed a larva that is not a coral already


class CROSL(SingleObjective):
    """Coral reefs optimisation with substrate layers (CRO-SL).

    Each individual is a coral in one cell of a reef, and each substrate is a search operator. In each generation most
    corals spawn a larva with a substrate, the others brood a mutated larva, and the best ones bud mutated copies. A
    larva tries a few random cells, and settles in one that is free or holds a worse coral. Then some of the worst
    corals are removed. Substrates whose larvae beat their parents get more corals in later generations.

    Parameters
    ----------
    reef_size : int, default 60
        The number of cells, at least 2.
    substrates : sequence of str or callable, optional
        The default is `CROSL.GENERAL`, and on a layout problem also "move_most_waked" and "local_search". With a
        pattern, "change_pattern" takes the place of those two. A function
        takes a `Reef` and the points of the parents, and returns the points of the larvae in the same shape.
    occupation : float, default 0.6
        The fraction of the cells that hold a coral at the start.
    spawning : float, default 0.85
        The fraction of the corals that spawn. The others brood.
    attempts : int, default 3
        The number of cells that a larva tries.
    budding : float, default 0.1
        The fraction of the corals that bud, counted from the best.
    depredation : float, default 0.1
        The fraction of the corals that may be removed, counted from the worst.
    depredation_prob : float, default 0.1
        The probability that each of those corals is removed.
    adaptive : bool, default True
        Whether each substrate's share of the spawning follows its success. 30% is always shared evenly.
    fixed_layers : bool, default False
        Whether the cells are divided into one layer for each substrate, as in [1]_. A coral then spawns with the
        substrate of its cell, and `adaptive` has no effect. Otherwise it draws a substrate in each generation.
    assisted : bool, default True
        Whether, on a layout problem, the search uses the annealer's incremental moves: in "local_search", and to
        improve some of the larvae that are brooded or budded. With False, the default substrates are `GENERAL` alone.
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.

    Attributes
    ----------
    wins : dict of str to int
        For each substrate, the number of its larvae that have settled and beaten their parent.
    shares : dict of str to float
        For each substrate, its current fraction of the spawning. With `fixed_layers`, it is the fraction of the cells.

    References
    ----------
    .. [1] Romero Barrera (2023), "Diseño de algoritmos metaheurísticos para el problema de colocación de turbinas
       eólicas sobre el terreno", sections 3.1.3 and 4.7. The method is due to Salcedo-Sanz et al.

    Examples
    --------
    >>> wo.CROSL.GENERAL
    ('harmony_search', 'differential_evolution', 'two_point', 'multi_point', 'gaussian_mutation')
    >>> def nudge_west(reef, parents):
    ...     return parents - reef.some_units(parents) * [50, 0, 0, 0]
    >>> algorithm = wo.CROSL(reef_size=20, substrates=[*wo.CROSL.GENERAL, nudge_west])
    """

    GENERAL = tuple(substrate.__name__ for substrate in GENERAL)
    fixed_layers, assisted = False, True
    _remembered = ("cells", "wins", "shares", "_tried", "_won")

    def __init__(
        self,
        reef_size: int = 60,
        *,
        substrates: Sequence[str | Substrate] | None = None,
        occupation: float = 0.6,
        spawning: float = 0.85,
        attempts: int = 3,
        budding: float = 0.1,
        depredation: float = 0.1,
        depredation_prob: float = 0.1,
        adaptive: bool = True,
        fixed_layers: bool = False,
        assisted: bool = True,
        **options: object,
    ) -> None:
        super().__init__(**options)
        self.reef_size, self.attempts = check_int("reef_size", reef_size, at_least=2), check_int("attempts", attempts)
        self.occupation = check_float("occupation", occupation, above=0, at_most=1)
        self.spawning = check_float("spawning", spawning, at_least=0, at_most=1)
        self.budding = check_float("budding", budding, at_least=0, at_most=1)
        self.depredation = check_float("depredation", depredation, at_least=0, at_most=1)
        self.depredation_prob = check_float("depredation_prob", depredation_prob, at_least=0, at_most=1)
        self.adaptive = adaptive
        self._set_option("fixed_layers", check_flag("fixed_layers", fixed_layers))
        self._set_option("assisted", check_flag("assisted", assisted))
        self._chosen = None if substrates is None else [_substrate(each) for each in substrates]
        if self._chosen == []:
            raise InputError("CROSL needs at least one substrate")

    @property
    def record(self) -> dict[str, float]:
        """The wins of each substrate so far, as the history's columns ``wins_<name>``."""
        return {f"wins_{name}": wins for name, wins in self.wins.items()}

    def own_state(self) -> State:
        """Return the part of a checkpoint that is specific to this algorithm.

        Returns
        -------
        dict
            The reef's cells, the success of the substrates, and the chain that `local_search` uses.
        """
        descent = vars(self).get("_descent")
        return super().own_state() | {"descent": descent and descent.state()}

    def restore(self, state: State, has_new_limits: bool) -> None:
        """Restore the reef and the chain of `local_search` from a checkpoint.

        Parameters
        ----------
        state : dict
            What `own_state` returned.
        has_new_limits : bool
            Whether the run is resumed with different limits. It has no effect here.
        """
        super().restore(state, has_new_limits)
        if state["descent"] and self._descent:
            self._descent.restore(state["descent"])

    @cached_property
    def _descent(self) -> AdaptiveSchedule | None:
        """The annealing chain that `local_search` uses, or None if moves cannot be evaluated incrementally."""
        if self.problem.prepared.space.families or (model := incremental_model_of(self.problem)) is None:
            return None  # a chain would mix the types of a farm that must have one
        chain = IncrementalChain(model, slots_of(self.problem, self.opt[0].X), self.random_state)
        schedule = AdaptiveSchedule(chain, self.problem.prepared.space)
        schedule.calibrate(200)
        return schedule

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        super()._setup(problem)
        is_layout = isinstance(problem, BaseLayoutProblem)
        has_pattern = is_layout and problem.prepared.spec.pattern is not None
        own = (change_pattern,) if has_pattern else FOR_LAYOUTS if is_layout and self.assisted else ()
        self._substrates = self._chosen or [*GENERAL, *own]
        if (has_pattern or not is_layout) and set(self._substrates) & set(FOR_LAYOUTS):
            raise InputError("the substrates move_most_waked and local_search need a layout problem with no pattern")
        names = [getattr(each, "__name__", type(each).__name__) for each in self._substrates]
        names = [name if names.count(name) == 1 else f"{name}_{i}" for i, name in enumerate(names, 1)]
        self.wins, self.shares = dict.fromkeys(names, 0), dict.fromkeys(names, 1 / len(names))
        self._tried, self._won = np.ones(len(names)), np.ones(len(names))
        self._encoding = real_encoding_of(problem)
        self._operators = default_operators(problem, assisted=self.assisted)
        if self.fixed_layers:
            self._divide_into_layers()

    def _divide_into_layers(self) -> None:
        """Give each substrate a run of cells. The sizes of these layers differ by one cell at most."""
        layers = len(self._substrates)
        if self.reef_size < layers:
            raise InputError(f"fixed_layers needs a reef_size of at least {layers}, one cell for each substrate")
        self._layer_of_cell = np.arange(self.reef_size) * layers // self.reef_size
        shares = np.bincount(self._layer_of_cell) / self.reef_size
        self.shares = dict(zip(self.shares, shares.tolist(), strict=True))

    def _slowdown(self, problem: BaseLayoutProblem) -> str | None:
        has_local_search = self.assisted if self._chosen is None else local_search in self._chosen
        if problem.prepared.spec.pattern or not has_local_search:
            return None
        return slow_moves_note(
            problem,
            "CRO-SL's local_search cannot make incremental moves. It takes one step in place of 16 for each turbine, "
            "so the reef improves more slowly. Allow it more time or generations",
        )

    def _initialize_infill(self) -> Population:
        corals = max(round(self.occupation * self.reef_size), 1)
        return self._operators["sampling"].do(self.problem, corals, random_state=self.random_state)

    def _initialize_advance(self, infills: Population, **kwargs: object) -> None:
        self.cells = np.full(self.reef_size, _FREE)  # the index in `pop` of each cell's coral
        self.cells[self.random_state.permutation(self.reef_size)[: len(infills)]] = np.arange(len(infills))

    def _infill(self) -> Population | None:
        corals = {row.tobytes() for row in self.pop.get("X")}
        for _ in range(_MOST_ATTEMPTS):
            X, parent, substrate_of = self._breed()
            first_index: dict[bytes, int] = {}
            for i, row in enumerate(X):
                first_index.setdefault(row.tobytes(), i)
            if new := [i for key, i in first_index.items() if key not in corals]:
                self._parent, self._substrate_of = parent[new], substrate_of[new]
                return Population.new(X=X[new])
        self.termination.terminate()  # every larva is a coral already
        return None

    def _breed(self) -> tuple[GeneArray, NDArray[np.int64], NDArray[np.int64]]:
        """Return the genes of the larvae and buds, and for each the index of its parent and of its substrate."""
        generator, genes = self.random_state, self.pop.get("X")
        order = best_first(self.pop)
        points = self._encoding.points(genes)
        reef = Reef(
            points[order], min(self.termination.perc, 1.0), generator, self._encoding, self, lambda: self._descent
        )
        substrate_of = self._assign_substrates()
        substrate_of[generator.random(len(genes)) >= self.spawning] = _NO_SUBSTRATE
        larvae = points.copy()
        for index, (name, substrate) in enumerate(zip(self.shares, self._substrates, strict=True)):
            if (parents := substrate_of == index).any():
                spawn = np.asarray(substrate(reef, points[parents]))
                if spawn.shape != points[parents].shape:
                    raise InputError(f"the substrate {name} must return its parents' shape, {points[parents].shape}")
                larvae[parents] = spawn
        buds = order[: round(self.budding * len(genes))]
        X = np.concatenate([self._encoding.genes(larvae, generator), genes[buds]]).astype(genes.dtype)
        substrate_of = np.append(substrate_of, np.full(len(buds), _NO_SUBSTRATE))
        if (mutants := substrate_of == _NO_SUBSTRATE).any():
            mutation, brood = self._operators["mutation"], Population.new(X=X[mutants])
            X[mutants] = mutation.do(self.problem, brood, algorithm=self, random_state=generator).get("X")
        return X, np.append(np.arange(len(genes)), buds), substrate_of

    def _assign_substrates(self) -> NDArray[np.int64]:
        """Return the index of each coral's substrate, which is that of its layer or is drawn by the shares."""
        if not self.fixed_layers:
            return self.random_state.choice(len(self.shares), size=len(self.pop), p=list(self.shares.values()))
        taken = np.flatnonzero(self.cells != _FREE)
        cell_of_coral = taken[np.argsort(self.cells[taken])]
        return self._layer_of_cell[cell_of_coral]

    def _advance(self, infills: Population | None = None, **kwargs: object) -> None:
        if infills is None:
            return
        everyone = Population.merge(self.pop, infills)
        rank = ranks(everyone)
        corals = len(self.pop)  # in `everyone`, the larvae come after them
        settled = np.zeros(len(infills), dtype=bool)
        for larva, tried in enumerate(self.random_state.integers(self.reef_size, size=(len(infills), self.attempts))):
            for cell in tried:
                if self.cells[cell] == _FREE or rank[corals + larva] < rank[self.cells[cell]]:
                    self.cells[cell], settled[larva] = corals + larva, True
                    break
        self._reward(settled & (rank[corals:] < rank[self._parent]))

        taken = np.flatnonzero(self.cells != _FREE)
        at_risk = min(round(self.depredation * len(taken)), len(taken) - 1)
        weakest = taken[np.argsort(-rank[self.cells[taken]])][:at_risk]
        self.cells[weakest[self.random_state.random(len(weakest)) < self.depredation_prob]] = _FREE
        taken = self.cells != _FREE
        self.pop = everyone[self.cells[taken]]
        self.cells[taken] = np.arange(taken.sum())

    def _reward(self, won: NDArray[np.bool_]) -> None:
        """Update each substrate's success and share, given which larvae settled and beat their parent."""
        spawned = self._substrate_of != _NO_SUBSTRATE
        size = len(self.wins)
        wins = np.bincount(self._substrate_of[spawned & won], minlength=size)
        self.wins = {name: total + int(more) for (name, total), more in zip(self.wins.items(), wins, strict=True)}
        self._won = _SUCCESS_DECAY * self._won + wins
        self._tried = _SUCCESS_DECAY * self._tried + np.bincount(self._substrate_of[spawned], minlength=size)
        if self.adaptive and not self.fixed_layers:
            success = (self._won + 1e-6) / (self._tried + 1)
            shares = _EVEN_SHARE / size + (1 - _EVEN_SHARE) * success / success.sum()
            self.shares = dict(zip(self.shares, shares.tolist(), strict=True))


def _substrate(given: str | Substrate) -> Substrate:
    return given if callable(given) else _BUILT_IN[check_choice("substrate", given, _BUILT_IN)]
