"""The message of a run that has found no feasible layout."""

import math
from collections.abc import Sequence

from windopt_pymoo.core.display import first_few, shortened
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.constraints import ConstraintRow, rows_of, violation_in_words
from windopt_pymoo.metrics.expressions import Constraint
from windopt_pymoo.problems.base import assess
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.runner.conflicts import Conflict

_MOST_VIOLATIONS = 3
_MOST_ELEMENTS = 3  # of one vector
_MOST_CONSTRAINTS = 8  # of one conflict
_LONGEST_VIOLATION = 240  # characters
_NO_PROOF = "This is no proof: a longer search may still find one."


def why_infeasible(problem: LayoutProblem, nearest: Layout, conflict: Conflict | None) -> str:
    """Return the message of `NoFeasibleLayout`, from the run's `nearest` layout and any conflict that was found."""
    opening = "No feasible layout was found."
    if conflict and conflict.constraints:
        evaluation = Evaluation.of(problem.model, conflict.nearest)
        broken = [_broken_in_words(each, list(rows_of(each, evaluation))) for each in conflict.constraints]
        if any(broken):  # the final roads and cables may meet a limit that their estimates break
            return f"{opening} {_cause(problem, conflict)} The smallest violation: {_joined(broken)}. {_NO_PROOF}"
    plain = f"{opening} The smallest violation: {_joined(_violations(problem, nearest))}"
    if conflict and not conflict.constraints:
        return (
            f"{plain}. The constraints do not seem to conflict, since a short annealing run then met them all. "
            "Search for longer, or with another algorithm."
        )
    return plain


def _cause(problem: LayoutProblem, conflict: Conflict) -> str:
    """Return sentences that name the constraints of a conflict."""
    names = first_few((f"'{each.label}'" for each in conflict.constraints), _MOST_CONSTRAINTS)
    if len(conflict.constraints) == 1:
        alone = ", even without the other constraints" if len(problem.prepared.spec.constraints) > 1 else ""
        return f"No layout met {names}{alone}."
    rest = "Whichever of them was left out, a layout met the rest."
    return (
        f"The constraints {names} seem to conflict: no layout met them together. "
        f"{rest if conflict.is_irreducible else 'There was no time to check whether fewer of them conflict too.'}"
    )


def _violations(problem: LayoutProblem, layout: Layout) -> list[str]:
    """Return a layout's violations, with one sentence for all elements of a vector."""
    evaluation = Evaluation.of(problem.model, layout)
    sentences = dict.fromkeys(assess(problem, evaluation)[1])
    condensed = []
    for constraint in problem.prepared.spec.constraints:
        rows = list(rows_of(constraint, evaluation))
        if own := sentences.keys() & {violation_in_words(constraint, row) for row in rows}:
            sentences = dict.fromkeys(each for each in sentences if each not in own)
            condensed.append(_broken_in_words(constraint, rows))
    return [*sentences, *condensed]


def _broken_in_words(constraint: Constraint, rows: Sequence[ConstraintRow]) -> str:
    """Describe the worst elements of a constraint, and count the broken ones. The text is empty if it is met."""
    broken = sorted((row for row in rows if not row.is_met), key=_relative_slack)
    if not broken:
        return ""
    worst = shortened(violation_in_words(constraint, broken[0]), _LONGEST_VIOLATION)
    if len(broken) == 1:
        return worst
    following = ", ".join(f"{shortened(row.name)} = {row.value:.7g}" for row in broken[1:_MOST_ELEMENTS])
    return f"{worst} ({len(broken):,} of {len(rows):,} elements are broken; the next worst: {following})"


def _relative_slack(row: ConstraintRow) -> float:
    return row.slack / (abs(row.limit) or 1) if math.isfinite(row.slack) else -math.inf


def _joined(sentences: Sequence[str]) -> str:
    return "; ".join([each for each in sentences if each][:_MOST_VIOLATIONS])
