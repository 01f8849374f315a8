"""Says in sentences how one layout breaks the rules of a problem."""

from collections.abc import Container, Iterator

import numpy as np

from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import are_fixed, departures
from windopt_pymoo.farm.geometry import SAME_PLACE, TOLERANCE
from windopt_pymoo.farm.turbine_ids import with_own_ids
from windopt_pymoo.metrics.constraints import rows_of, violation_in_words
from windopt_pymoo.metrics.expressions import nodes_of, values_of
from windopt_pymoo.metrics.rules import COUNT, FIRST_CONSTRAINT, NOT_FINITE, SITE, SPACING, Rules, unlike_first


def violations_of(rules: Rules, evaluation: Evaluation, lifted: Container[int] = ()) -> list[str]:
    """Return a sentence for each way in which the one layout of `evaluation` is infeasible.

    Turbines with no ID are numbered from 1. The rules in `lifted` are left out.
    """
    misplaced = (sentence for rule, sentence in misplacements(rules, evaluation) if rule not in lifted)
    found = [with_own_ids(sentence, evaluation.ids) for sentence in misplaced]
    if faults := evaluation.faults():  # they explain why the metrics of money are undefined
        return found + faults
    return found + [sentence for rule, sentence in _broken_values(rules, evaluation) if rule not in lifted]


def misplacements(rules: Rules, evaluation: Evaluation) -> Iterator[tuple[int | None, str]]:
    """Yield a sentence for each wrong position, hub height or count, after its rule or None.

    A fixed turbine need only be as it was declared.
    """
    count = int(evaluation.farms.count[0])
    x, y = evaluation.farms.x[0, :count], evaluation.farms.y[0, :count]
    farm, site = evaluation.farms.one(0), evaluation.model.site
    is_fixed = are_fixed(rules.fixed, farm)
    for sentence in () if rules.fixed is None else departures(rules.fixed, farm, evaluation.model.turbines):
        yield None, sentence
    is_off_site = site.clearance(x, y) < -TOLERANCE
    for sentence, is_exempt in zip(site.violations(x, y), is_fixed[is_off_site], strict=True):
        if not is_exempt:
            yield SITE, sentence
    spacing = rules.spacings(evaluation.model)[evaluation.farms.type[0]]
    others = evaluation.model.prepared.neighbours
    for i in range(count):
        apart, needed = np.hypot(x[:i] - x[i], y[:i] - y[i]), np.maximum(spacing[:i], spacing[i])
        needed[is_fixed[:i] & is_fixed[i]] = 0
        if i and apart[j := (apart - needed).argmin()] < needed[j] - TOLERANCE:
            limit = f"min_spacing is {needed[j]:g} m" if needed[j] > SAME_PLACE else "one place"
            yield SPACING, f"turbines {j + 1} and {i + 1} are {apart[j]:.7g} m apart: {limit}"
        if is_fixed[i]:
            continue
        apart, needed = np.hypot(*(others.farm.points(0) - [x[i], y[i]]).T), np.maximum(others.spacing, spacing[i])
        if len(apart) and apart[j := (apart - needed).argmin()] < needed[j] - TOLERANCE:
            name = evaluation.model.neighbours[others.owner[others.farm.type[0, j]]].name
            limit = f"min_spacing is {needed[j]:g} m"
            yield SITE, f"turbine {i + 1} is {apart[j]:.7g} m from one of '{name}': {limit}"
        if rules.positions is not None and (off := np.hypot(*(rules.positions - [x[i], y[i]]).T).min()) > SAME_PLACE:
            yield None, f"turbine {i + 1} is {off:.4g} m from the nearest of the permitted positions"
        turbine, height = evaluation.model.turbines[evaluation.farms.type[0, i]], evaluation.farms.hub_height[0, i]
        if len(turbine.hub_heights) > 1 and height not in turbine.hub_heights:
            yield None, f"turbine {i + 1} has a hub at {height:g} m, which is not among the hub_heights of its type"
    if not rules.n_min <= count <= rules.n_max:
        wanted = rules.n_min if rules.n_min == rules.n_max else f"{rules.n_min} to {rules.n_max}"
        yield COUNT, f"the layout has {count} turbines: n_turbines is {wanted}"
    if rules.one_type and not is_fixed.all():
        new = np.flatnonzero(~is_fixed) + 1
        if len(unlike := new[unlike_first(farm.only(~is_fixed), evaluation.model.turbines)[0]]):
            yield COUNT, f"turbines {new[0]} and {unlike[0]} differ in type or hub height: one_type is set"
    if rules.pattern and not is_fixed.all() and rules.pattern_in(evaluation) is None:
        form = "grid" if rules.pattern == "grid" else "set of parallel rows"
        yield (SITE, f"no {form} was found with every turbine within {rules.cell_size:g} m: pattern is {rules.pattern}")


def _broken_values(rules: Rules, evaluation: Evaluation) -> Iterator[tuple[int, str]]:
    """Yield the rule and a sentence for each undefined objective and each broken constraint."""
    for expression, _ in rules.objectives:
        if not np.isfinite(value := values_of(expression, evaluation)[0]):
            cure = ": the project does not earn enough to have one. npv and lcoe always have a value"
            is_return = any(str(leaf) in ("irr", "payback", "discounted_payback") for leaf in nodes_of(expression))
            yield NOT_FINITE, f"the objective {expression} is {value}{cure if is_return else ''}"
    for rule, constraint in enumerate(rules.constraints, FIRST_CONSTRAINT):
        for row in rows_of(constraint, evaluation):
            if not row.is_met:
                yield rule, violation_in_words(constraint, row)
