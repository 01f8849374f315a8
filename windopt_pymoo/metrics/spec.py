"""The objectives and constraints of a problem, and the evaluation of layouts against them without a search."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.compiled.jit import kernel
from windopt_pymoo.core.checks import Floats, check_float, check_int, points
from windopt_pymoo.core.limits import TURBINES
from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import are_fixed, departures, require_own_places
from windopt_pymoo.farm.geometry import SAME_PLACE, TOLERANCE
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.turbine_ids import with_own_ids
from windopt_pymoo.metrics.constraints import (
    ABSENT,
    ConstraintRow,
    constraint_size,
    constraint_values,
    rows_of,
    violation_in_words,
)
from windopt_pymoo.metrics.costs import cable_length, capex
from windopt_pymoo.metrics.criteria import Criterion
from windopt_pymoo.metrics.ellipse import ellipse_constraint
from windopt_pymoo.metrics.energy import aep, capacity_mw
from windopt_pymoo.metrics.expressions import (
    Constraint,
    Expression,
    nodes_of,
    not_a_number,
    size_of,
    unnamed,
    values_of,
)
from windopt_pymoo.metrics.gain import WorstGain, measured_against
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.money import npv
from windopt_pymoo.metrics.parser import constraints, expressions
from windopt_pymoo.metrics.patterns import PATTERNS, pattern_of
from windopt_pymoo.metrics.vectors import PER_TURBINE

UNDEFINED = 1e30
"""The value that pymoo gets in place of NaN or infinity, as an objective or as a violation."""

# The rules of a problem: four that it always has, and then the user's constraints. Each has one column of G, except
# that a vector constraint has one for each element.
_SITE, _SPACING, _COUNT, _NOT_FINITE, FIRST_CONSTRAINT = range(5)

# The names of the columns that the history and the table of a front have besides the objectives.
_TABLE_COLUMNS = (
    "generation",
    "evaluations",
    "incremental_evaluations",
    "seconds",
    "population",
    "violation",
    "hypervolume",
    "layout",
)


class Objective(NamedTuple):
    """An expression, and the sign that makes it something to minimise: -1 to maximise it, and otherwise 1."""

    expression: Expression
    sign: int

    @property
    def sense(self) -> str:
        return "maximize" if self.sign < 0 else "minimize"

    def check(self) -> None:
        """Refuse to maximise a regret, and give a note if the objective seems to seek the worst design."""
        goal = unnamed(self.expression)
        if self.sign < 0 and isinstance(goal, Criterion) and goal.rule == "savage":
            raise InputError(f"{goal} is the greatest regret, so less is better: put it under minimize")
        criteria = [node for node in nodes_of(goal) if isinstance(node, Criterion)]
        is_known = isinstance(goal, Metric) or (criteria and all(each.follows_operand for each in criteria))
        if is_known and goal._sense() == self.sign and not goal._is_sense_guessed():
            note(f"to {self.sense} {goal} is to seek the worst design. Is it under the right key?")


def _note_limit_on_wrong_side(constraint: Constraint) -> None:
    """Give a note for a constraint such as `maximin(aep) <= x`, which the better outcomes may still exceed."""
    margin = constraint.left - constraint.right
    criteria = [node for node in nodes_of(margin) if isinstance(node, Criterion)]
    if constraint.relation == "==" or len(criteria) != 1 or not criteria[0].is_pessimistic:
        return
    wanted = 1 if constraint.relation in (">", ">=") else -1
    if margin._sense() == -wanted and not margin._is_sense_guessed():
        counted, free = ("lowest", "higher") if criteria[0].sign > 0 else ("highest", "lower")
        note(
            f"in {constraint}, the worst outcomes of {criteria[0].operand} are the {counted}, so {free} ones may pass "
            "the limit. To hold every scenario to it, use maximax"
        )


def distinct_names(columns: Iterable[Expression]) -> list[str]:
    """Return a table heading for each expression. A heading that is in use already gets a number."""
    used = set(_TABLE_COLUMNS)
    names = []
    for expression in columns:
        name, count = str(expression), 1
        while name in used:
            count += 1
            name = f"{expression} ({count})"
        used.add(name)
        names.append(name)
    return names


def base_types(turbines: Sequence[Turbine]) -> NDArray[np.int64]:
    """Return, for each type, a number that it shares with its modes, or with the other modes of its base type."""
    names = [each.mode_of or each.name for each in turbines]
    return np.array([names.index(name) for name in names])


def _unlike_first(farms: LayoutBatch, turbines: Sequence[Turbine]) -> NDArray[np.bool_]:
    """Return a mask [layout, turbine] of those with another base type or hub height than their layout's first."""
    base = base_types(turbines)[farms.type]
    return farms.used & ((base != base[:, :1]) | (farms.hub_height != farms.hub_height[:, :1]))


@dataclass(frozen=True, eq=False)
class ProblemSpec:
    """The objectives and constraints of a layout problem: its checked arguments that do not concern the encoding.

    `n_min` and `n_max` bound the number of turbines, including the `fixed` ones. `min_spacing` and `positions`
    [position, (x, y)] are in m. So is `cell_size`, which is how far a turbine may stand from its `pattern`.
    """

    objectives: tuple[Objective, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    n_min: int = 1
    n_max: float = math.inf
    min_spacing: float = SAME_PLACE
    min_spacing_diameters: float = 0.0
    positions: Floats | None = None
    fixed: Layout | None = None
    pattern: str | None = None
    one_type: bool = False
    cell_size: float = 1.0

    @classmethod
    def declare(
        cls,
        model: BaseFarmModel,
        n_turbines: int | Sequence[int] | None = None,
        min_spacing: float | None = None,
        min_spacing_diameters: float | None = None,
        positions: ArrayLike | None = None,
        maximize: object = None,
        minimize: object = None,
        subject_to: object = None,
        fixed: Layout | None = None,
        *,
        pattern: str | None = None,
        one_type: bool | None = None,
        cell_size: float | None = None,
        spacing_ellipse: Mapping[str, float] | None = None,
    ) -> "ProblemSpec":
        """Check the arguments, which are those of `LayoutProblem`, and fill in their defaults."""
        objectives = [Objective(e, -1) for e in expressions(maximize)] + [
            Objective(e, 1) for e in expressions(minimize)
        ]
        if min_spacing is None:  # twice the largest rotor diameter, as in the IEA Wind Task 37 case studies
            min_spacing = 2 * max(each.diameter for each in model.turbines) if min_spacing_diameters is None else 0
        diameters = 0 if min_spacing_diameters is None else min_spacing_diameters
        spec = cls(
            tuple(objectives or [Objective(aep, -1)]),
            tuple(constraints(subject_to)),
            *_count_range(n_turbines),
            max(check_float("min_spacing", min_spacing, at_least=0), SAME_PLACE),
            check_float("min_spacing_diameters", diameters, at_least=0, at_most=100),
            None if positions is None else points("positions", positions),
            fixed,
        )
        spec = spec._with_form(pattern, one_type, cell_size)
        spec._check_fixed(model)
        if spacing_ellipse is not None:
            spec = replace(spec, constraints=(*spec.constraints, ellipse_constraint(spacing_ellipse, fixed)))
        for objective in objectives:
            objective.check()
        for constraint in spec.constraints:
            _note_limit_on_wrong_side(constraint)
        if not diameters and 1 < min_spacing <= min(10, *(each.diameter / 4 for each in model.turbines)):
            note(f"min_spacing is in metres, and {min_spacing:g} lets rotors overlap. Is min_spacing_diameters meant?")
        for leaf in spec.nodes:
            if isinstance(leaf, Criterion) and not model.scenarios:
                note(f"the model has no scenarios, so {leaf} sees a single outcome and no risk")
            if isinstance(leaf, Metric):
                leaf._require(model)
            if leaf is cable_length and model.cables and model.cables.coupling in ("sequential", "ignored"):
                raise InputError(f"a search cannot see cable_length under the coupling '{model.cables.coupling}'")
        return spec

    def _with_form(self, pattern: str | None, one_type: bool | None, cell_size: float | None) -> "ProblemSpec":
        """Return the spec with a pattern and the rule of one type, after checking them."""
        if not isinstance(one_type, bool | np.bool_ | None):
            raise InputError(f"one_type must be True or False, not {one_type!r}")
        if pattern is None:
            return replace(self, one_type=bool(one_type))
        if not isinstance(pattern, str) or pattern not in PATTERNS:
            raise InputError(f"unknown pattern {pattern!r}. {suggest(str(pattern), PATTERNS)}")
        if self.positions is not None:
            raise InputError("give a pattern or positions, not both: a pattern chooses the positions itself")
        cell = check_float("cell_size", 1.0 if cell_size is None else cell_size, above=0)
        return replace(self, pattern=pattern, one_type=bool(one_type), cell_size=cell)

    def _check_fixed(self, model: BaseFarmModel) -> None:
        """Refuse fixed turbines that cannot be used, and give a note if they break rules that hold for new ones."""
        if self.fixed is None:
            return
        if not isinstance(self.fixed, Layout):
            raise InputError(f"fixed must be a Layout, as in Layout(x, y), not {self.fixed!r}")
        require_own_places(self.fixed)
        if self.n_max <= self.n_fixed:
            raise InputError(
                f"n_turbines allows at most {self.n_max} turbines, and {self.n_fixed} are fixed, so there is none to "
                "place. n_turbines counts the fixed turbines too"
            )
        with located("fixed"):
            evaluation = Evaluation.of(model, self.fixed)
        for_new = ProblemSpec(min_spacing=self.min_spacing, min_spacing_diameters=self.min_spacing_diameters)
        if broken := [sentence for _, sentence in for_new._misplacements(evaluation)]:
            first = with_own_ids(broken[0], self.fixed.id)
            others = f" (and {len(broken) - 1} more)" if len(broken) > 1 else ""
            note(f"the fixed turbines are accepted as they stand, although {first}{others}")

    @property
    def n_fixed(self) -> int:
        """The number of fixed turbines."""
        return 0 if self.fixed is None else len(self.fixed)

    @property
    def objective_names(self) -> list[str]:
        """A distinct heading for each objective."""
        return distinct_names(objective.expression for objective in self.objectives)

    @property
    def rule_names(self) -> list[str]:
        """The name of each rule."""
        return ["the site", "the spacing", "the count", "undefined objectives", *(c.label for c in self.constraints)]

    @property
    def roots(self) -> list[Expression]:
        """The objectives, and both sides of each constraint."""
        sides = [side for each in self.constraints for side in (each.left, each.right)]
        return [*(each.expression for each in self.objectives), *sides]

    @property
    def nodes(self) -> list[Expression]:
        """Every subexpression of the objectives and the constraints."""
        return [node for root in self.roots for node in nodes_of(root)]

    @cached_property
    def open_regrets(self) -> list[Criterion]:
        """The regret criteria that still lack the best value of each scenario."""
        return list(dict.fromkeys(node for node in self.nodes if isinstance(node, Criterion) and node.needs_ideals))

    @property
    def gains(self) -> list[WorstGain]:
        """The criteria that are measured against the starting layout."""
        return [node for node in self.nodes if isinstance(node, WorstGain)]

    def with_gains_on(self, start: Layout | None) -> "ProblemSpec":
        """Return the spec with its gains measured against `start`. With None, they keep any reference they have."""
        if start is None or not self.gains:
            return self
        return self.rewritten(lambda root: measured_against(start, root))

    def rewritten(self, change: Callable[[Expression], Expression]) -> "ProblemSpec":
        """Return a copy in which `change` has been applied to each objective and each side of a constraint."""
        objectives = tuple(Objective(change(expression), sign) for expression, sign in self.objectives)
        limits = tuple(replace(each, left=change(each.left), right=change(each.right)) for each in self.constraints)
        return replace(self, objectives=objectives, constraints=limits)

    def within_grid(self, model: BaseFarmModel) -> "ProblemSpec":
        """Return the spec with a limit on the capacity, if the substations, grid links or export link set one."""
        limit = math.inf if model.prepared.plant.cables is None else model.prepared.plant.cables.most_mw
        limit = min(limit, (model.export and model.export.capacity_mw) or math.inf)
        if limit > 1e9:
            return self
        rated_kw = np.array([each.rated_power_kw for each in model.turbines])
        fixed_kw = 0.0 if self.fixed is None else rated_kw[LayoutBatch.of([self.fixed], model.turbines).type].sum()
        fewest = max(self.n_min, self.n_fixed)
        if (least := (fixed_kw + (fewest - self.n_fixed) * rated_kw.min()) / 1000) > limit + 1e-9:
            raise InputError(
                f"{fewest} turbines have at least {least:g} MW, but the substations take {limit:g} MW. "
                "Lower n_turbines, or enlarge the transformers, the links' cables or a capacity_mw"
            )
        return replace(self, constraints=(*self.constraints, capacity_mw <= limit))

    def spacings(self, model: BaseFarmModel) -> Floats:
        """Return the distance in m that a turbine of each type must keep from any other, as an array [type]."""
        return np.array([max(self.min_spacing, self.min_spacing_diameters * each.diameter) for each in model.turbines])

    def widths(self, probe: Evaluation, most_turbines: int) -> tuple[int, ...]:
        """Return the number of columns of G that each constraint has, after trying all expressions on one layout."""
        for expression, _ in self.objectives:
            if size_of(expression, probe) is not None:
                raise not_a_number(expression)
        sizes = (constraint_size(each, probe) for each in self.constraints)
        return tuple(most_turbines if size == PER_TURBINE else size or 1 for size in sizes)

    def evaluate(
        self, evaluation: Evaluation, farms: LayoutBatch, site: Site, widths: Sequence[int]
    ) -> tuple[Floats, Floats]:
        """Return pymoo's F [layout, objective] and G [layout, column], given the constraints' `widths`.

        G's columns are the site, the spacing, the count, the undefined objectives, and then the constraints. The first
        three concern `farms`, which are the last turbines of `evaluation`: those that the search places on `site`.
        """
        F = np.column_stack([sign * values_of(expression, evaluation) for expression, sign in self.objectives])
        G = np.zeros((len(evaluation), FIRST_CONSTRAINT + sum(widths)))
        outside = np.where(farms.used, -site.clearance(farms.x, farms.y), 0)  # infinite with no boundary
        spacings = self.spacings(evaluation.model)
        G[:, _SITE] = np.where(outside > TOLERANCE, outside, 0).sum(axis=1) / max(spacings.min(), 1)
        near = evaluation.farms if np.ptp(spacings) else farms  # exclusions enforce only the smallest spacing
        _crowding(near.x, near.y, near.count - farms.count, near.count, spacings[near.type], G)
        count = farms.count + self.n_fixed
        G[:, _COUNT] = np.maximum(self.n_min - count, 0) + np.maximum(count - self.n_max, 0)
        if self.one_type:
            G[:, _COUNT] += _unlike_first(farms, evaluation.model.turbines).sum(axis=1)
        G[:, _NOT_FINITE] = (~np.isfinite(F)).sum(axis=1)
        first = FIRST_CONSTRAINT
        for constraint, width in zip(self.constraints, widths, strict=True):
            g = np.nan_to_num(constraint_values(constraint, evaluation), nan=UNDEFINED, posinf=UNDEFINED, neginf=-1)
            G[:, first : first + width] = ABSENT
            G[:, first : first + min(width, g.shape[1])] = g[:, :width]  # more turbines than that break the count
            first += width
        undefined = (G[:, _NOT_FINITE] > 0) | (G[:, FIRST_CONSTRAINT:] == UNDEFINED).any(axis=1)
        if evaluation.model.economics and undefined.any():
            # Where there is no IRR or payback, a smaller loss is nearer to having one.
            shortfall = np.clip(np.nan_to_num(values_of(-npv / capex, evaluation), nan=1e3), 0, 1e3)
            G[:, _NOT_FINITE] += shortfall * undefined
            G[:, FIRST_CONSTRAINT:] = np.minimum(G[:, FIRST_CONSTRAINT:], 1e6)
        return np.where(np.isfinite(F), F, UNDEFINED), G

    def violations(self, evaluation: Evaluation, lifted: Container[int] = ()) -> list[str]:
        """Return a sentence for each way in which the one layout of `evaluation` is infeasible.

        Turbines with no ID are numbered from 1. The rules in `lifted` are left out.
        """
        misplaced = (sentence for rule, sentence in self._misplacements(evaluation) if rule not in lifted)
        found = [with_own_ids(sentence, evaluation.ids) for sentence in misplaced]
        if faults := evaluation.faults():  # they explain why the metrics of money are undefined
            return found + faults
        return found + [sentence for rule, sentence in self._broken_values(evaluation) if rule not in lifted]

    def _misplacements(self, evaluation: Evaluation) -> Iterator[tuple[int | None, str]]:
        """Yield a sentence for each wrong position, hub height or count, after its rule or None.

        A fixed turbine need only be as it was declared.
        """
        count = int(evaluation.farms.count[0])
        x, y = evaluation.farms.x[0, :count], evaluation.farms.y[0, :count]
        farm, site = evaluation.farms.one(0), evaluation.model.site
        is_fixed = are_fixed(self.fixed, farm)
        for sentence in () if self.fixed is None else departures(self.fixed, farm, evaluation.model.turbines):
            yield None, sentence
        is_off_site = site.clearance(x, y) < -TOLERANCE
        for sentence, is_exempt in zip(site.violations(x, y), is_fixed[is_off_site], strict=True):
            if not is_exempt:
                yield _SITE, sentence
        spacing, others = (
            self.spacings(evaluation.model)[evaluation.farms.type[0]],
            evaluation.model.prepared.neighbours,
        )
        for i in range(count):
            apart, needed = np.hypot(x[:i] - x[i], y[:i] - y[i]), np.maximum(spacing[:i], spacing[i])
            needed[is_fixed[:i] & is_fixed[i]] = 0
            if i and apart[j := (apart - needed).argmin()] < needed[j] - TOLERANCE:
                limit = f"min_spacing is {needed[j]:g} m" if needed[j] > SAME_PLACE else "one place"
                yield _SPACING, f"turbines {j + 1} and {i + 1} are {apart[j]:.7g} m apart: {limit}"
            if is_fixed[i]:
                continue
            apart, needed = np.hypot(*(others.farm.points(0) - [x[i], y[i]]).T), np.maximum(others.spacing, spacing[i])
            if len(apart) and apart[j := (apart - needed).argmin()] < needed[j] - TOLERANCE:
                name = evaluation.model.neighbours[others.owner[others.farm.type[0, j]]].name
                limit = f"min_spacing is {needed[j]:g} m"
                yield _SITE, f"turbine {i + 1} is {apart[j]:.7g} m from one of '{name}': {limit}"
            if self.positions is not None and (off := np.hypot(*(self.positions - [x[i], y[i]]).T).min()) > SAME_PLACE:
                yield None, f"turbine {i + 1} is {off:.4g} m from the nearest of the permitted positions"
            turbine, height = evaluation.model.turbines[evaluation.farms.type[0, i]], evaluation.farms.hub_height[0, i]
            if len(turbine.hub_heights) > 1 and height not in turbine.hub_heights:
                yield None, f"turbine {i + 1} has a hub at {height:g} m, which is not among the hub_heights of its type"
        if not self.n_min <= count <= self.n_max:
            wanted = self.n_min if self.n_min == self.n_max else f"{self.n_min} to {self.n_max}"
            yield _COUNT, f"the layout has {count} turbines: n_turbines is {wanted}"
        if self.one_type and not is_fixed.all():
            new = np.flatnonzero(~is_fixed) + 1
            if len(unlike := new[_unlike_first(farm.only(~is_fixed), evaluation.model.turbines)[0]]):
                yield _COUNT, f"turbines {new[0]} and {unlike[0]} differ in type or hub height: one_type is set"
        if self.pattern and not is_fixed.all() and self.pattern_in(evaluation) is None:
            form = "grid" if self.pattern == "grid" else "set of parallel rows"
            yield (
                _SITE,
                f"no {form} was found with every turbine within {self.cell_size:g} m: pattern is {self.pattern}",
            )

    def pattern_in(self, evaluation: Evaluation) -> dict[str, Any] | None:
        """Describe the pattern of the one layout of `evaluation`, without its fixed turbines. It may have none."""
        farm = evaluation.farms.one(0)
        xy = farm.points(0)[~are_fixed(self.fixed, farm)]
        if self.pattern is None or not len(xy):
            return None
        return pattern_of(self.pattern, xy, self.cell_size, float(self.spacings(evaluation.model).min()))

    def _broken_values(self, evaluation: Evaluation) -> Iterator[tuple[int, str]]:
        """Yield the rule and a sentence for each undefined objective and each broken constraint."""
        for expression, _ in self.objectives:
            if not np.isfinite(value := values_of(expression, evaluation)[0]):
                cure = ": the project does not earn enough to have one. npv and lcoe always have a value"
                is_return = any(str(leaf) in ("irr", "payback", "discounted_payback") for leaf in nodes_of(expression))
                yield _NOT_FINITE, f"the objective {expression} is {value}{cure if is_return else ''}"
        for rule, constraint in enumerate(self.constraints, FIRST_CONSTRAINT):
            for row in rows_of(constraint, evaluation):
                if not row.is_met:
                    yield rule, violation_in_words(constraint, row)

    def rows(self, evaluation: Evaluation) -> list[ConstraintRow]:
        """Return the value, limit and slack of each element of each constraint, for the one layout of `evaluation`."""
        return [row for constraint in self.constraints for row in rows_of(constraint, evaluation)]


def _count_range(n_turbines: int | Sequence[int] | None) -> tuple[int, float]:
    """Return the lowest and the highest number of turbines that the argument `n_turbines` allows."""
    if n_turbines is None:
        return 1, math.inf
    pair = list(n_turbines) if isinstance(n_turbines, Sequence | np.ndarray) else [n_turbines] * 2
    if len(pair) != 2:
        raise InputError(f"n_turbines must be a number or a pair [fewest, most], not {n_turbines!r}")
    n_min, n_max = (check_int("n_turbines", count) for count in pair)
    TURBINES.check(n_max)
    if n_min > n_max:
        raise InputError(f"n_turbines must be [fewest, most], but {n_min} is more than {n_max}")
    return n_min, n_max


@kernel
def _crowding(
    x: Floats, y: Floats, unmoved: NDArray[np.int64], count: NDArray[np.int64], spacings: Floats, G: Floats
) -> None:
    """Add to the spacing's column of `G` how much too close each pair is, as a share of its required spacing.

    `x`, `y` and `spacings` are [layout, turbine], in m. Pairs among a layout's first `unmoved` turbines do not count.
    """
    for farm in range(len(count)):
        for i in range(unmoved[farm], count[farm]):
            for j in range(i):
                spacing = max(spacings[farm, i], spacings[farm, j])
                square = (x[farm, i] - x[farm, j]) ** 2 + (y[farm, i] - y[farm, j]) ** 2
                if square < (spacing - TOLERANCE) ** 2:
                    G[farm, _SPACING] += 1 - math.sqrt(square) / spacing
