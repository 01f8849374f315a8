"""Particle swarm optimisation, after Romero Barrera (2023, 4.6)."""

import math

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.base import SingleObjective, ranks
from windopt_pymoo.algorithms.real_encoding import real_encoding_of
from windopt_pymoo.core.checks import check_flag, check_float, check_int
from windopt_pymoo.errors import InputError
from windopt_pymoo.operators.defaults import default_operators

_FOLLOW_COUNT = 0.2  # the probability that a particle adds or removes a turbine to match its leader


class PSO(SingleObjective):
    """Particle swarm optimisation (PSO).

    Positions and velocities are real numbers. A position is rounded to the lattice and repaired only to be evaluated.
    With r1 and r2 drawn uniformly from [0, 1), the velocity v of a particle at x is updated as::

        v ← χ (w v + c1 r1 (own best - x) + c2 r2 (group's best - x))

    Before two layouts are subtracted, their turbines are paired for the least total distance. The algorithm also solves
    any bounded problem with one objective.

    Parameters
    ----------
    pop_size : int, default 40
        The number of particles. It must be at least `groups`.
    inertia : float, optional
        The inertia weight w, which is used with χ = 1. By default w = 1, and χ is the constriction factor of [2]_.
    cognitive, social : float, optional
        The coefficients c1 and c2. Both default to 2.05 with constriction, and to 1.5 with inertia. With constriction,
        their sum must exceed 4.
    max_velocity : float, default 0.1
        The longest step along each axis, as a fraction of the site's extent.
    groups : int, default 2
        The number of groups. Each particle follows the best of its own group.
    exchange_every : int, default 10
        The number of generations between exchanges. In each, a random particle of every group moves to the next group.
    mutation_prob : float, default 0.3
        The fraction of the particles that are evaluated with a mutation. Such a particle moves to the mutated position
        if that is its best so far. Without mutation, a swarm on a lattice stops once it has gathered.
    assisted : bool, default True
        Whether, on a layout problem, some of the particles that mutate are then improved by the annealer's incremental
        moves.
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.

    References
    ----------
    .. [1] Romero Barrera (2023), "Diseño de algoritmos metaheurísticos para el problema de colocación de turbinas
       eólicas sobre el terreno", section 4.6.
    .. [2] Clerc and Kennedy (2002), "The particle swarm - explosion, stability, and convergence in a multidimensional
       complex space".

    Examples
    --------
    >>> round(wo.PSO().constriction, 2)  # 2 / (2.1 + sqrt(0.41))
    0.73
    """

    assisted = True
    _remembered = ("positions", "velocities", "group")

    def __init__(
        self,
        pop_size: int = 40,
        *,
        inertia: float | None = None,
        cognitive: float | None = None,
        social: float | None = None,
        max_velocity: float = 0.1,
        groups: int = 2,
        exchange_every: int = 10,
        mutation_prob: float = 0.3,
        assisted: bool = True,
        **options: object,
    ) -> None:
        super().__init__(**options)
        self.groups, self.exchange_every = check_int("groups", groups), check_int("exchange_every", exchange_every)
        self.pop_size = check_int("pop_size", pop_size, at_least=self.groups)
        self.inertia = None if inertia is None else check_float("inertia", inertia, at_least=0)
        usual = 2.05 if inertia is None else 1.5
        self.cognitive = check_float("cognitive", usual if cognitive is None else cognitive, at_least=0)
        self.social = check_float("social", usual if social is None else social, at_least=0)
        self.max_velocity = check_float("max_velocity", max_velocity, above=0)
        self.mutation_prob = check_float("mutation_prob", mutation_prob, at_least=0, at_most=1)
        self._set_option("assisted", check_flag("assisted", assisted))
        pull = self.cognitive + self.social
        if inertia is None and pull <= 4:
            raise InputError(
                f"constriction needs cognitive + social above 4, not {pull:g}. Raise them, or give an inertia"
            )
        self.constriction = 2 / (pull - 2 + math.sqrt(pull * pull - 4 * pull)) if inertia is None else 1.0

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        super()._setup(problem)
        self._encoding = real_encoding_of(problem)
        self._operators = default_operators(problem, assisted=self.assisted)
        self._speed_limit = self.max_velocity * (self._encoding.upper - self._encoding.lower)

    def _initialize_infill(self) -> Population:
        return self._operators["sampling"].do(self.problem, self.pop_size, random_state=self.random_state)

    def _initialize_advance(self, infills: Population, **kwargs: object) -> None:
        """Start the swarm at the first population. From here on, `pop` holds each particle's own best."""
        self.positions = self._encoding.points(infills.get("X"))
        self.velocities = self.random_state.uniform(-1, 1, self.positions.shape) * self._speed_limit
        self.group = np.arange(len(infills)) % self.groups

    def _infill(self) -> Population:
        generator, x = self.random_state, self.positions
        bests, rank = self._encoding.points(self.pop.get("X")), ranks(self.pop)
        leader = np.where(self.group == self.group[:, None], rank, len(rank)).argmin(axis=1)
        own, social = self._encoding.matched(x, bests), self._encoding.matched(x, bests[leader])
        pull = self.cognitive * generator.random(x.shape) * np.nan_to_num(own - x)
        pull += self.social * generator.random(x.shape) * np.nan_to_num(social - x)
        velocity = self.constriction * ((1.0 if self.inertia is None else self.inertia) * self.velocities + pull)
        moved = x + np.clip(velocity, -self._speed_limit, self._speed_limit)
        moved = np.clip(moved, self._encoding.lower, self._encoding.upper)
        self.velocities = np.nan_to_num(moved - x)
        follows = (np.isnan(x) != np.isnan(social)) & (generator.random((*x.shape[:2], 1)) < _FOLLOW_COUNT)
        self.positions = np.where(follows, social, moved)

        swarm = Population.new(X=self._encoding.genes(self.positions, generator))
        self._mutant = generator.random(len(swarm)) < self.mutation_prob
        if self._mutant.any():
            self._operators["mutation"].do(self.problem, swarm[self._mutant], algorithm=self, random_state=generator)
        return swarm

    def _advance(self, infills: Population, **kwargs: object) -> None:
        rank = ranks(Population.merge(infills, self.pop))
        improved = rank[: len(infills)] < rank[len(infills) :]
        self.pop = self.pop.copy()
        self.pop[improved] = infills[improved]
        if (improved_mutants := improved & self._mutant).any():
            self.positions[improved_mutants] = self._encoding.matched(
                self.positions[improved_mutants], self._encoding.points(infills[improved_mutants].get("X"))
            )
        if self.n_gen % self.exchange_every == 0:
            migrants = [self.random_state.choice(np.flatnonzero(self.group == each)) for each in range(self.groups)]
            self.group[migrants] = np.roll(self.group[migrants], -1)
