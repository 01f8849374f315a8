"""The basic genetic algorithm of Romero Barrera (2023, 4.5)."""

from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination
from pymoo.core.initialization import Initialization
from pymoo.core.mating import Mating
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection

from windopt_pymoo.algorithms.base import SingleObjective
from windopt_pymoo.core.checks import check_flag, check_float, check_int
from windopt_pymoo.operators.base import check_choice
from windopt_pymoo.operators.defaults import default_operators
from windopt_pymoo.operators.selection import RouletteSelection, TournamentSelection, best_first, scores
from windopt_pymoo.space.encoding import GeneArray

_SELECTIONS = {"tournament": TournamentSelection, "roulette": RouletteSelection}


class BGA(SingleObjective):
    """Basic genetic algorithm, with one-point crossover, mutation, and survival of the best parents and children.

    The B means "basic", not "binary": pymoo's own `BGA` is its general GA with operators for bits. This algorithm takes
    its operators from the problem. It works on a `LayoutProblem`, and on any bounded problem with one objective.

    Parameters
    ----------
    pop_size : int, default 100
        The number of individuals in the population, at least 2.
    n_offsprings : int, optional
        The number of children per generation. The default is `pop_size`.
    selection : {"tournament", "roulette"} or pymoo Selection, default "tournament"
        How the parents are chosen.
    mutation_prob : float, default 0.7
        The fraction of the children that mutate.
    gene_mutation_prob : float, optional
        The probability that each turbine of a mutating child changes. The default is 1 over the number of turbines.
    restart_after : int or None, default 150
        A new population is drawn after this many generations without an improvement, and the optimum is kept aside.
        Restarts are an addition to [1]_, and None turns them off.
    assisted : bool, default True
        Whether, on a layout problem, the operators are those of ``problem.operators()``, which improve some children by
        the annealer's incremental moves. With False, they are the published ones.
    sampling, crossover, mutation, repair, eliminate_duplicates : pymoo operators, optional
        Operators that replace those of `problem.operators()`. A given `mutation` uses its own rates.
        `eliminate_duplicates` may also be True or False.
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.

    References
    ----------
    .. [1] Romero Barrera (2023), "Diseño de algoritmos metaheurísticos para el problema de colocación de turbinas
       eólicas sobre el terreno", section 4.5.

    Examples
    --------
    >>> wo.BGA(pop_size=20, selection="roulette").n_offsprings
    20
    """

    assisted = True
    _remembered = ("_stalled",)

    def __init__(
        self,
        pop_size: int = 100,
        *,
        n_offsprings: int | None = None,
        selection: str | Selection = "tournament",
        mutation_prob: float = 0.7,
        gene_mutation_prob: float | None = None,
        restart_after: int | None = 150,
        assisted: bool = True,
        sampling: Sampling | Population | GeneArray | None = None,
        crossover: Crossover | None = None,
        mutation: Mutation | None = None,
        repair: Repair | None = None,
        eliminate_duplicates: DuplicateElimination | bool | None = None,
        **options: object,
    ) -> None:
        super().__init__(**options)
        self.pop_size = check_int("pop_size", pop_size, at_least=2)
        self.n_offsprings = self.pop_size if n_offsprings is None else check_int("n_offsprings", n_offsprings)
        if isinstance(selection, str):
            selection = _SELECTIONS[check_choice("selection", selection, _SELECTIONS)]()
        self.selection = selection
        self.mutation_prob = check_float("mutation_prob", mutation_prob, at_least=0, at_most=1)
        self.gene_mutation_prob = gene_mutation_prob
        if gene_mutation_prob is not None:
            check_float("gene_mutation_prob", gene_mutation_prob, at_least=0, at_most=1)
        self.restart_after = None if restart_after is None else check_int("restart_after", restart_after)
        self._set_option("assisted", check_flag("assisted", assisted))
        self._stalled = 0
        given = {
            "sampling": sampling,
            "crossover": crossover,
            "mutation": mutation,
            "repair": repair,
            "eliminate_duplicates": eliminate_duplicates,
        }
        self._given = {name: operator for name, operator in given.items() if operator is not None}

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        super()._setup(problem)
        operators = default_operators(problem, self.mutation_prob, self.gene_mutation_prob, self.assisted)
        duplicates = self._given.get("eliminate_duplicates", True)
        if isinstance(duplicates, bool):
            duplicates = operators.get("eliminate_duplicates", DefaultDuplicateElimination()) if duplicates else None
        operators |= self._given
        shared = {"repair": operators.get("repair"), "eliminate_duplicates": duplicates}
        self.initialization = Initialization(operators["sampling"], **shared)
        self.mating = Mating(
            self.selection, operators["crossover"], operators["mutation"], n_max_iterations=20, **shared
        )

    def _initialize_infill(self) -> Population:
        return self.initialization.do(self.problem, self.pop_size, algorithm=self, random_state=self.random_state)

    def _infill(self) -> Population | None:
        if self._stalled == self.restart_after:
            return self._initialize_infill()
        children = self.mating.do(
            self.problem, self.pop, self.n_offsprings, algorithm=self, random_state=self.random_state
        )
        if not len(children):  # every child is in the population already
            self.termination.terminate()
            return None
        return children

    def _advance(self, infills: Population | None = None, **kwargs: object) -> None:
        if self._stalled == self.restart_after:
            self.pop, self._stalled = infills, 0
            return
        everyone = Population.merge(infills, self.pop)  # children first, so that they win ties and cross plateaus
        before = min(zip(*scores(self.pop), strict=True))
        self.pop = everyone[best_first(everyone)[: self.pop_size]]
        self._stalled = 0 if (self.pop[0].CV[0], self.pop[0].F[0]) < before else self._stalled + 1
