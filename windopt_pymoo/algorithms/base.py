"""The base class and the helpers that this package's algorithms share."""

import inspect
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.util.display.single import SingleObjectiveOutput

from windopt_pymoo.algorithms.state import State, attributes, set_attributes
from windopt_pymoo.core.display import shortened
from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.operators.base import mend_termination
from windopt_pymoo.operators.effort import MOST_EVALUATIONS, count_evaluations
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.termination.budget import Budget

_PYMOO_OPTIONS = (
    *("termination", "output", "display", "callback", "archive", "return_least_infeasible"),
    *("save_history", "verbose", "seed", "evaluator"),
)


class _MainSearch:
    """Marks the algorithm that the user asked for, as opposed to auxiliary searches.

    Copies of the algorithm share one marker, so that a note on slow moves is given only once.
    """

    has_begun = False

    def __deepcopy__(self, memo: dict[int, object]) -> "_MainSearch":
        return self


class SingleObjective(Algorithm):
    """Base class of this package's algorithms.

    The optimum is the best individual that was ever evaluated, and a misspelt option raises `InputError`.

    Parameters
    ----------
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.

    Attributes
    ----------
    n_incremental : int
        How many of the evaluations in `evaluator.n_eval` were of a single move or zone, and not of a whole layout.
    """

    pop: Population
    opt: Population
    least_seconds: float | None = None
    """The shortest duration of a generation in s, or None if the algorithm does not fit generations to a time limit."""
    unfinished: Population | None = None
    """The individuals that an interrupted generation had found. They have not been evaluated yet."""
    offer_state: Callable[[], object] | None = None
    """A hook that a long generation calls at each point where a checkpoint of `own_state` could be resumed."""
    # The attributes, besides pymoo's, that a checkpoint stores: at any time, and after the first generation.
    _always_remembered: tuple[str, ...] = ("n_incremental",)
    _remembered: tuple[str, ...] = ()
    _main: _MainSearch | None = None

    def __init__(self, **options: object) -> None:
        for name in options:
            if name not in _PYMOO_OPTIONS:
                known = [*inspect.signature(type(self)).parameters, *_PYMOO_OPTIONS]
                raise InputError(f"{type(self).__name__} has no option '{name}'. {suggest(name, known)}")
        super().__init__(**{"output": SingleObjectiveOutput(), **options})
        self.n_incremental = 0

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={shortened(repr(value))}" for name, value in self.settings.items())
        return f"{type(self).__name__}({arguments})"

    def setup(self, problem: Problem, *args: object, **kwargs: object) -> "SingleObjective":
        """Prepare the algorithm for a problem, as pymoo's `setup` does.

        A note is given if the problem rules out the algorithm's fast incremental moves. On a layout problem with one
        objective, the default termination allows 10 million evaluations, because single moves count as evaluations.

        Parameters
        ----------
        problem : pymoo Problem
            The problem to solve.
        *args, **kwargs
            The arguments of pymoo's `setup`, such as `termination` and `seed`.

        Returns
        -------
        SingleObjective
            The algorithm itself.
        """
        has_no_termination = kwargs.get("termination", self.termination) is None
        if has_no_termination and isinstance(problem, BaseLayoutProblem) and problem.n_obj == 1:
            kwargs["termination"] = DefaultSingleObjectiveTermination(n_max_evals=MOST_EVALUATIONS)
        super().setup(problem, *args, **kwargs)
        if problem.vtype is int:
            mend_termination(self)
        if self._main is None and not isinstance(self.termination, Budget):  # auxiliary searches have a Budget
            self._main = _MainSearch()
        if self._main is not None and not self._main.has_begun:
            self._main.has_begun = True
            if isinstance(problem, BaseLayoutProblem) and (slowdown := self._slowdown(problem)):
                note(slowdown)
        return self

    def _set_option(self, name: str, value: object) -> None:
        """Set an option whose default is an attribute of the class, and so is no part of a stored run's identity."""
        if value != getattr(type(self), name):
            setattr(self, name, value)

    def _slowdown(self, problem: BaseLayoutProblem) -> str | None:
        """Return a note on why incremental moves are impossible on this problem, or None if they are possible."""
        return None

    @property
    def settings(self) -> dict[str, object]:
        """The constructor's arguments that are numbers, text or None, by name. A result records them."""
        given = {name: getattr(self, name, self) for name in inspect.signature(type(self)).parameters}
        return {name: value for name, value in given.items() if isinstance(value, int | float | str | None)}

    @property
    def record(self) -> dict[str, float]:
        """The values that the algorithm adds to the newest row of the history, by column name."""
        return {}

    @property
    def _stored_attributes(self) -> tuple[str, ...]:
        return self._always_remembered + (self._remembered if self.is_initialized else ())

    def own_state(self) -> State:
        """Return the part of a checkpoint that is specific to this algorithm.

        Returns
        -------
        dict
            What a resumed run needs besides the population, the optimum, pymoo's counters and the random generator.
        """
        return attributes(self, self._stored_attributes)

    def restore(self, state: State, has_new_limits: bool) -> None:
        """Restore the algorithm's own state, after the population and the other shared state are in place.

        Parameters
        ----------
        state : dict
            What `own_state` returned.
        has_new_limits : bool
            Whether the run is resumed with a different time limit or number of generations.
        """
        set_attributes(self, self._stored_attributes, state)

    def count(self, full: int = 0, incremental: int = 0) -> None:
        """Add evaluations that did not pass through pymoo's evaluator to the counters.

        Parameters
        ----------
        full : int
            The number of evaluations of whole layouts.
        incremental : int
            The number of evaluations of single moves or zones.
        """
        count_evaluations(self, full, incremental)

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        if problem.n_obj != 1:
            raise InputError(f"{type(self).__name__} takes one objective, not {problem.n_obj}. Use NSGA2 for several")

    def _initialize_infill(self) -> Population:
        return self._infill()

    def _advance(self, infills: Population, **kwargs: object) -> None:
        self.pop = infills

    def _set_optimum(self) -> None:
        candidates = Population.merge(self.opt, self.pop, self.off)
        self.opt = candidates[best_first(candidates)[:1]]


def mark_as_main(algorithm: Algorithm) -> None:
    """Mark an algorithm as the one that the user asked for, so that it or one of its copies notes slow moves once."""
    if isinstance(algorithm, SingleObjective):
        algorithm._main = _MainSearch()


def slowdown_of(algorithm: Algorithm, problem: BaseLayoutProblem) -> str | None:
    """Return `SingleObjective._slowdown`, or None for pymoo's algorithms, which make no incremental moves."""
    return algorithm._slowdown(problem) if isinstance(algorithm, SingleObjective) else None


def ranks(pop: Population) -> NDArray[np.int64]:
    """Return each individual's rank, with 0 for the best. Of two equal individuals, the earlier ranks first."""
    return np.argsort(best_first(pop))


def require_free(algorithm: Algorithm, problem: BaseLayoutProblem) -> None:
    """Raise `InputError` if the problem has a pattern, to which the algorithm's moves would not keep."""
    if pattern := problem.prepared.spec.pattern:
        raise InputError(
            f"{type(algorithm).__name__} moves turbines freely, so it cannot keep to the pattern '{pattern}'. "
            "Use the default algorithm, which is 'pattern', or 'bga', 'cro-sl' or 'nsga2'"
        )


def layout_problem(algorithm: Algorithm, problem: Problem) -> BaseLayoutProblem:
    """Return `problem` if it is a layout problem, and raise `InputError` otherwise."""
    if not isinstance(problem, BaseLayoutProblem):
        raise InputError(f"{type(algorithm).__name__} needs a LayoutProblem, not a {type(problem).__name__}")
    return problem
