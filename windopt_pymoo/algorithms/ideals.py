"""Each scenario's own best, against which `savage` measures regret."""

from collections.abc import Callable

import numpy as np

from windopt_pymoo.algorithms.annealing.annealer import Annealer
from windopt_pymoo.algorithms.budget import Budget
from windopt_pymoo.algorithms.driver import Search
from windopt_pymoo.algorithms.front import spread_out
from windopt_pymoo.operators.selection import best_first
from windopt_pymoo.problems.brief import Brief, Objective
from windopt_pymoo.problems.criteria import Criterion
from windopt_pymoo.problems.expressions import Expression
from windopt_pymoo.problems.layout import LayoutProblem

MOST_SEARCHES = 12
GENERATIONS = 30


def with_ideals(problem: LayoutProblem, run: Callable[[LayoutProblem, int], Search] | None = None) -> Brief:
    """The problem's brief, with each regret measured against the best layouts that searches find for its scenarios.

    With many scenarios, the most unlike are searched, and each takes the best of all the layouts found. `run` is given
    a problem and the number of searches that are left; by default it anneals for a fixed number of generations.
    """
    brief, space = problem._brief, problem._space
    limits = tuple(each for each in brief.constraints if not Brief(constraints=(each,)).open_regrets)
    samples, known = problem._batch(space.random(16, np.random.default_rng(0))), dict[Expression, Expression]()
    for turn, regret in enumerate(brief.open_regrets):
        picks = spread_out(np.nan_to_num(regret.outcomes(samples), posinf=0, neginf=0), MOST_SEARCHES, ends=1).tolist()
        found = []
        for index, scenario in enumerate(picks):
            alone = Criterion(
                f"{regret.operand} in a scenario", "in_scenario", regret.operand, regret.sign, (scenario,)
            )
            single = problem._varied(objectives=(Objective(alone, -regret.sign),), constraints=limits)
            left = len(picks) * (len(brief.open_regrets) - turn) - index
            candidates = (run or _anneal)(single, left).candidates()
            found.append(candidates[best_first(candidates)[0]].X)
        gains = regret.sign * regret.outcomes(problem._batch(problem._slots(np.array(found))))
        known[regret] = regret.against(regret.sign * np.nan_to_num(np.fmax.reduce(gains, axis=1)))

    def bound(node: Expression) -> Expression:
        return known[node] if node in known else node._with_parts(bound)

    return brief.rewritten(bound)


def _anneal(problem: LayoutProblem, left: int) -> Search:
    search = Search(problem, Annealer(chains=2), Budget(None, GENERATIONS), seed=left)
    if search.run() == "interrupted":
        raise KeyboardInterrupt
    return search
