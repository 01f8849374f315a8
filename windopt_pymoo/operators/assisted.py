"""The mutation that carries the annealer's incremental moves into any genetic algorithm."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from windopt_pymoo.compiled.jit import working_clock
from windopt_pymoo.incremental.bursts import Burst, model_for_bursts, run_bursts, temperature_for
from windopt_pymoo.incremental.model import IncrementalModel
from windopt_pymoo.metrics.trade_off import Aim, ranges_of
from windopt_pymoo.operators.effort import Effort, count_evaluations
from windopt_pymoo.operators.interfaces import LayoutGenes, slots_of
from windopt_pymoo.operators.mutation import LayoutMutation
from windopt_pymoo.space.design_space import canonical, counts
from windopt_pymoo.space.prepared import PreparedProblem


class AssistedMutation(LayoutMutation):
    """A `LayoutMutation` that then improves some of the children by a short burst of annealing.

    A burst makes thousands of the annealer's incremental moves, within the constraints. With several objectives, it
    improves all of them near the child's own values, so the child keeps its place along the front. The number and the
    length of the bursts follow the algorithm's termination, and every move is added to its count of evaluations.

    There are no bursts where moves cannot be evaluated incrementally, where an objective or a constraint holds a plain
    `metric`, or where there are at most a million layouts. This is the default mutation of a `LayoutProblem`.

    Parameters
    ----------
    prob, prob_var, move, add, remove, change, short
        These are as in `LayoutMutation`. Any child may get a burst, whether it has mutated or not.
    """

    # What is kept from one generation to the next. Copies and checkpoints do without it.
    _known: tuple[PreparedProblem, IncrementalModel | None, Effort] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_known"}

    def do(self, problem: LayoutGenes, pop: Population, *args: object, **kwargs: Any) -> Population:
        """Override pymoo's `do` to add the bursts. It adds nothing for a user."""
        generator = kwargs["random_state"] = kwargs.get("random_state") or np.random.default_rng(kwargs.get("seed"))
        children = super().do(problem, pop, *args, **kwargs)
        model, effort = self._model_and_effort(problem)
        if model is not None and len(children):
            self._assist(problem, model, effort, children, kwargs.get("algorithm"), generator)
        return children

    def _model_and_effort(self, problem: LayoutGenes) -> tuple[IncrementalModel | None, Effort]:
        if self._known is None or self._known[0] is not problem.prepared:
            model = model_for_bursts(problem.prepared) if problem._is_ready_for_moves() else None
            self._known = problem.prepared, model, Effort()
        return self._known[1:]

    def _assist(
        self,
        problem: LayoutGenes,
        model: IncrementalModel,
        effort: Effort,
        children: Population,
        algorithm: Algorithm | None,
        generator: np.random.Generator,
    ) -> None:
        """Replace the genes of some children by those at which their bursts end."""
        prepared = problem.prepared
        slots = slots_of(problem, children.get("X"))
        plan = effort.plan(algorithm, counts(slots), len(prepared.spec.objectives) > 1, generator)
        if not len(plan.children):
            return
        starts = canonical(prepared.space.repaired(slots[plan.children], generator))
        bursts = [
            Burst(start, moves, temperature_for(moves, start) * generator.uniform(0.6, 1.4))
            for start, moves in zip(starts[:, None], plan.moves.tolist(), strict=True)
        ]
        if len(prepared.spec.objectives) > 1:
            bursts = _along_trade_offs(problem, bursts, _parents(problem, algorithm, children))
        began = working_clock()
        improved = run_bursts(prepared, model, bursts, generator, plan.deadline)
        effort.record(plan, working_clock() - began)
        count_evaluations(algorithm, improved.full_evaluations, improved.incremental_evaluations)
        children[plan.children].set("X", prepared.encoding.rows(improved.slots))


def _along_trade_offs(problem: LayoutGenes, bursts: list[Burst], parents: Population) -> list[Burst]:
    """Aim each burst at the front near its own start. If there are enough, one for each objective extends an end."""
    F, violation = parents.get("F", "CV")
    ranges = ranges_of(F)
    aimed = [burst._replace(aim=Aim(ranges)) for burst in bursts]
    for end in range(F.shape[1] if len(bursts) > 2 * F.shape[1] else 0):
        leader = parents[np.lexsort([F[:, end], violation[:, 0]])[0]]
        start = problem.prepared.space.repaired(slots_of(problem, leader.X), np.random.default_rng(0))
        moves = max(burst.moves for burst in bursts)
        aimed[end] = Burst(canonical(start), moves, temperature_for(moves, start), aim=Aim.at_end(ranges, end))
    return aimed


def _parents(problem: LayoutGenes, algorithm: Algorithm | None, children: Population) -> Population:
    """Return the algorithm's evaluated population. A mutation that is used alone evaluates its children instead."""
    if algorithm is not None and algorithm.pop is not None and len(algorithm.pop):
        return algorithm.pop
    X = children.get("X")
    F, G = problem.prepared.evaluate(slots_of(problem, X))
    count_evaluations(algorithm, len(X), 0)
    return Population.new(X=X, F=F, G=G)
