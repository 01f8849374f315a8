"""What a pattern costs: a second search, in which the turbines may stand anywhere."""

from windopt_pymoo.errors import InputError, quiet
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.variants import varied
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.runner.final_design import design_of
from windopt_pymoo.runner.saved import Design
from windopt_pymoo.runner.stages import Stages

FREE_SHARE = 0.3  # of the time limit, for the free search
_LEAST_GENERATIONS = 10


def require_comparable(problem: LayoutProblem) -> None:
    """Raise `InputError` unless the cost of a problem's pattern is one number."""
    if problem.prepared.spec.pattern is None:
        raise InputError("the cost of a pattern needs a problem with one, such as 'pattern: grid'")
    if problem.n_obj > 1:
        raise InputError(f"the cost of a pattern needs one objective, and this problem has {problem.n_obj}")


def cost_of_pattern(problem: LayoutProblem, best: Design, stages: Stages) -> JsonObject | None:
    """Return by how much a free layout beats the `best` one on the pattern, or None if the run was interrupted."""
    spec = problem.prepared.spec
    with quiet():  # the problem has given its notes already
        free = problem.replace(pattern=None, start=best.layout)
    free = varied(free, objectives=spec.objectives, constraints=spec.constraints)  # they have the scenario optima
    seconds, generations = FREE_SHARE * (stages.budget.time_limit or 0), max(len(stages.history), _LEAST_GENERATIONS)
    evaluations = stages.budget.evaluations and FREE_SHARE * stages.budget.evaluations
    genes = stages.short("free", free, seconds, [], generations, evaluations)
    if stages.is_interrupted:
        return None
    design, violations = design_of(free, free.decode(genes))
    own, sign = best.objectives[0], spec.objectives[0].sign
    cost = 0.0 if violations else max(sign * (own - design.objectives[0]), 0.0)
    reference = design.objectives[0] if cost else own
    return {"free_objective": reference, "cost": cost, "fraction": cost / abs(reference) if reference else None}
