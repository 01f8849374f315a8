"""Searches for the best value in each scenario, against which `savage` measures regret."""

from collections.abc import Callable

import numpy as np

from windopt_pymoo.algorithms.annealing.annealer import usual_search
from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.algorithms.front import spread_out
from windopt_pymoo.metrics.criteria import Criterion
from windopt_pymoo.metrics.expressions import Expression, map_operands, outcomes_of
from windopt_pymoo.metrics.spec import Objective, ProblemSpec
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.problems.variants import varied
from windopt_pymoo.space.encoding import GeneArray
from windopt_pymoo.termination.budget import Budget

MOST_SEARCHES = 12
GENERATIONS = 30
Run = Callable[[BaseLayoutProblem, str, int, list[GeneArray]], GeneArray]


def with_scenario_optima(problem: BaseLayoutProblem, run: Run | None = None, most: int = MOST_SEARCHES) -> ProblemSpec:
    """Return the problem's `ProblemSpec`, with each regret measured against the optima that searches find.

    If there are more than `most` scenarios, only the most different ones are searched. Every scenario then takes its
    best value over all the layouts found. `run` takes a problem, a label, the number of searches left and genes to
    start from, and returns the best genes. By default it anneals for a fixed number of generations.
    """
    spec, space = problem.prepared.spec, problem.prepared.space
    constraints = tuple(each for each in spec.constraints if not ProblemSpec(constraints=(each,)).open_regrets)
    samples = problem.prepared.evaluation(space.random(16, np.random.default_rng(0)))
    known: dict[Expression, Expression] = {}
    for turn, regret in enumerate(spec.open_regrets):
        searched = spread_out(
            np.nan_to_num(outcomes_of(regret.operand, samples), posinf=0, neginf=0), most, ends=1
        ).tolist()
        found: list[GeneArray] = []
        for index, scenario in enumerate(searched):
            alone = Criterion(
                f"{regret.operand} in a scenario", "in_scenario", regret.operand, regret.sign, (scenario,)
            )
            single = varied(problem, objectives=(Objective(alone, -regret.sign),), constraints=constraints)
            left = len(searched) * (len(spec.open_regrets) - turn) - index
            found.append((run or _anneal)(single, f"ideal {turn} {index}", left, found[-1:]))
        gains = regret.sign * outcomes_of(
            regret.operand, problem.prepared.evaluation(slots_of(problem, np.array(found)))
        )
        known[regret] = regret.against(regret.sign * np.nan_to_num(np.fmax.reduce(gains, axis=1)))

    def bound(node: Expression) -> Expression:
        return known[node] if node in known else map_operands(node, bound)

    return spec.rewritten(bound)


def _anneal(problem: BaseLayoutProblem, label: str, left: int, seeds: list[GeneArray]) -> GeneArray:
    search = Driver(problem, usual_search(problem, chains=2), Budget(None, GENERATIONS), left, seeds)
    if search.run() == "interrupted":
        raise KeyboardInterrupt
    return search.best(1)[0].X
