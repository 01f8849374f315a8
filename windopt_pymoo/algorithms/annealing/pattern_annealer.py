"""The default search for a problem with a pattern."""

import math
import time

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from windopt_pymoo.algorithms.annealing.exact import log_interp
from windopt_pymoo.algorithms.annealing.support import incremental_model_of
from windopt_pymoo.algorithms.base import SingleObjective, layout_problem
from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.incremental.chain import IncrementalChain
from windopt_pymoo.incremental.metropolis import EpochSettings
from windopt_pymoo.operators.patterns import PatternSampling, pattern_encoding
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.space.pattern import Placed
from windopt_pymoo.termination.budget import RemainingBudget

_MEMBERS = (24, 1)  # at the start, and when the exact phase begins
_DRAWING_ENDS, _EXACT_BEGINS = 0.12, 0.88  # as fractions of the budget
_GENERATIONS = 40  # into which a time limit is divided
_TRIALS_PER_TURBINE = 20  # in a generation, if there is no time limit
_EXACT_BATCH = 4  # the changes that are evaluated together, where there is no surrogate
_TEMPERATURE = 0.1  # at the start, as a multiple of the usual change in the objective
_FRESH = 0.05  # the share of a run's trials that are random layouts, which lead out of a local optimum
_NO_MOVES = EpochSettings(0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)


class PatternAnnealer(SingleObjective):
    """A search for the best layout on a grid or in rows. It is the default for a problem with a `pattern`.

    It first screens random patterns with the annealer's surrogate. The best ones are then improved by annealing runs
    that change the pattern and the turbines on it. Each run's best layout is evaluated exactly, and fewer layouts go on
    in each generation. The last generations use exact values alone.

    Parameters
    ----------
    **options
        The options of any pymoo algorithm, such as `callback` and `seed`. An unknown name raises `InputError`.
    """

    least_seconds = 0.0

    def _setup(self, problem: Problem, **kwargs: object) -> None:
        super()._setup(layout_problem(self, problem))
        self._encoding = pattern_encoding(problem)
        model = None if problem.prepared.space.has_few_layouts else incremental_model_of(problem)
        self._model = None if model is None or model.has_black_boxes else model
        self._chain: IncrementalChain | None = None

    def _initialize_infill(self) -> Population:
        return PatternSampling().do(self.problem, 8, random_state=self.random_state)

    def _infill(self) -> Population:
        progress, remaining = min(self.termination.perc, 1.0), RemainingBudget.of(self)
        members = self.pop[best_first(self.pop)]
        is_exact = self._model is None or progress >= _EXACT_BEGINS or remaining.generations == 1
        self._chain = None if is_exact else self._chain_near(members[0])
        trials = max(_TRIALS_PER_TURBINE * self._encoding.space.limits.n_max, 200) / (4 if is_exact else 1)
        seconds = remaining.seconds / max(_GENERATIONS * (1 - progress), 1.5)
        trials = min(trials if seconds == math.inf else math.inf, remaining.evaluations / 4)
        self._are_successors = self.n_gen > 2 and progress >= _DRAWING_ENDS
        if not self._are_successors:
            found = self._screened(trials, seconds)
        else:
            share = (progress - _DRAWING_ENDS) / (_EXACT_BEGINS - _DRAWING_ENDS)
            self.pop = members[: round(log_interp(_MEMBERS, share))]
            heat = _TEMPERATURE * max(1 - share, 0)
            found = [self._annealed(each, trials / len(self.pop), seconds / len(self.pop), heat) for each in self.pop]
        infills = Population.new(X=self._encoding.genes_of(found))
        self._evaluation_began = working_clock()
        return infills

    def _advance(self, infills: Population, **kwargs: object) -> None:
        """Let each run's result replace the layout that it began from, if it is better. Drawn layouts join the rest."""
        self.least_seconds = working_clock() - self._evaluation_began
        if self._are_successors:
            pairs = (Population.create(new, old) for new, old in zip(infills, self.pop, strict=True))
            self.pop = Population.create(*(pair[best_first(pair)[0]] for pair in pairs))
        else:
            everyone = Population.merge(self.pop, infills)
            self.pop = everyone[best_first(everyone)[: _MEMBERS[0]]]

    def _chain_near(self, member: Individual) -> IncrementalChain | None:
        """Return a chain whose surrogate is fitted around one layout, and is not fitted again for the others."""
        if self._model is None:
            return None
        chain = IncrementalChain(self._model, self._encoding.slots(member.X[None]), self.random_state)
        chain.is_local = False
        return chain

    def _values(self, layouts: list[Placed]) -> Floats:
        """Return the objective and then the constraints' values g of each layout, by the surrogate if one is in use."""
        if self._chain is None:
            self.count(full=len(layouts))
            return np.hstack(self.problem.evaluate(self._encoding.genes_of(layouts), return_values_of=["F", "G"]))
        self.count(incremental=len(layouts))
        values = np.zeros((len(layouts), 1 + self.problem.n_ieq_constr))
        for row, slots in zip(values, self._encoding.slots_of(layouts), strict=True):
            self._chain.slots = slots[None]
            objective, violation, *g = self._chain.run(_NO_MOVES, fine=True).outcome
            row[0], row[len(row) - len(g) :] = objective, g
            row[1] = violation >= 1e6  # the objective is undefined
        return np.nan_to_num(values, nan=1e6, posinf=1e6, neginf=-1e6)

    def _screened(self, trials: float, seconds: float) -> list[Placed]:
        """Return the most promising of some random layouts."""
        until, layouts, values = time.monotonic() + seconds, list[Placed](), list[Floats]()
        while not layouts or (len(layouts) < trials / 2 and time.monotonic() < until):
            layouts += [self._encoding.pattern.random(self.random_state) for _ in range(_EXACT_BATCH)]
            values += list(self._values(layouts[-_EXACT_BATCH:]))
        order = sorted(range(len(layouts)), key=lambda index: _score(values[index]))
        return [layouts[index] for index in order[: _MEMBERS[0] // 2]]

    def _trial(self, current: Placed) -> Placed:
        pattern, generator = self._encoding.pattern, self.random_state
        return pattern.random(generator) if generator.random() < _FRESH else pattern.mutated(current, generator)

    def _annealed(self, member: Individual, trials: float, seconds: float, heat: float) -> Placed:
        """Return the best new layout of a short annealing run. `heat` scales its temperature, which falls to 0."""
        began, generator = time.monotonic(), self.random_state
        current = self._encoding.placed(member.X[None])[0]
        exact = np.append(member.F, member.G)
        estimate = exact if self._chain is None else self._values([current])[0]
        error = np.where(np.abs(exact - estimate) < 0.5, exact - estimate, 0)  # the constraints' error stays alike
        score, best, best_score = _score(estimate + error), current, (math.inf, math.inf)
        size, done, usual_change, spent = _EXACT_BATCH if self._chain is None else 1, 0, 0.0, 0.0
        while spent < 1:
            tried = [self._trial(current) for _ in range(size)]
            new, index = min((_score(values + error), index) for index, values in enumerate(self._values(tried)))
            change = abs(new[1] - score[1])  # its running median is followed, which large changes do not upset
            usual_change = usual_change * (1.1 if change > usual_change else 1 / 1.1) or change
            allowance = heat * (1 - spent) * usual_change * generator.exponential()
            if new < best_score:
                best, best_score = tried[index], new
            if new <= (score[0], score[1] + allowance):
                current, score = tried[index], new
            done += size
            spent = max(done / trials, (time.monotonic() - began) / max(seconds, 1e-6))
        return best


def _score(values: Floats) -> tuple[float, float]:
    """Return the total violation and the objective, by which layouts are ranked."""
    return float(np.maximum(values[1:], 0).sum()), float(values[0])
