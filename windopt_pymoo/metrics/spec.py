"""Declares the objectives and constraints of a problem: checks the arguments, and fills in their defaults."""

import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, check_float, check_int, points
from windopt_pymoo.core.limits import TURBINES
from windopt_pymoo.errors import InputError, located, note, suggest
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import require_own_places
from windopt_pymoo.farm.geometry import SAME_PLACE
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.turbine_ids import with_own_ids
from windopt_pymoo.metrics.constraints import ConstraintRow, constraint_size, rows_of
from windopt_pymoo.metrics.costs import cable_length
from windopt_pymoo.metrics.criteria import Criterion
from windopt_pymoo.metrics.ellipse import ellipse_constraint
from windopt_pymoo.metrics.energy import aep, capacity_mw
from windopt_pymoo.metrics.expressions import Constraint, Expression, nodes_of, not_a_number, size_of
from windopt_pymoo.metrics.gain import WorstGain, measured_against
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.parser import constraints, expressions
from windopt_pymoo.metrics.patterns import PATTERNS
from windopt_pymoo.metrics.rules import FIRST_CONSTRAINT as FIRST_CONSTRAINT, Objective as Objective, Rules
from windopt_pymoo.metrics.scores import UNDEFINED as UNDEFINED, scores_of
from windopt_pymoo.metrics.vectors import PER_TURBINE
from windopt_pymoo.metrics.violations import misplacements, violations_of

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


@dataclass(frozen=True, eq=False)
class ProblemSpec(Rules):
    """The `Rules` of a layout problem, made from those of its arguments that do not concern the encoding."""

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
        for_new = Rules(min_spacing=self.min_spacing, min_spacing_diameters=self.min_spacing_diameters)
        if broken := [sentence for _, sentence in misplacements(for_new, evaluation)]:
            first = with_own_ids(broken[0], self.fixed.id)
            others = f" (and {len(broken) - 1} more)" if len(broken) > 1 else ""
            note(f"the fixed turbines are accepted as they stand, although {first}{others}")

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
        """Return pymoo's F [layout, objective] and G [layout, column], as `scores_of` describes."""
        return scores_of(self, evaluation, farms, site, widths)

    def violations(self, evaluation: Evaluation, lifted: Container[int] = ()) -> list[str]:
        """Return a sentence for each way in which one layout is infeasible, as `violations_of` describes."""
        return violations_of(self, evaluation, lifted)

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
