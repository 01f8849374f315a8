"""The base class of the layout problems, which is what the algorithms depend on."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm

from windopt_pymoo.core.checks import Floats, check_flag
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.fixed_turbines import with_fixed, with_fixed_ids
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.expressions import Constraint, Expression, values_of
from windopt_pymoo.metrics.parser import constraints, expressions
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.operators.base import Operators
from windopt_pymoo.operators.defaults import layout_operators
from windopt_pymoo.operators.free_count import counts_collapse
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.problems.coarse_wind import note_if_directions_are_coarse
from windopt_pymoo.problems.declared import DeclaredProblem, is_same
from windopt_pymoo.problems.open_site import open_places
from windopt_pymoo.problems.overrides import EVALUATION_METHODS, IS_EVALUATING, evaluating, verdict_of_override
from windopt_pymoo.space.design_space import DesignSpace, counts
from windopt_pymoo.space.encoding import BinaryEncoding, GeneArray, IntegerEncoding
from windopt_pymoo.space.packing import pack
from windopt_pymoo.space.pattern_encoding import PatternEncoding
from windopt_pymoo.space.prepared import PreparedProblem

Goals = Expression | str | Sequence[Expression | str] | Mapping[str, Expression | str] | None
_Limit = Constraint | str | Sequence[Constraint | str]
Limits = _Limit | Mapping[str, _Limit] | None

_PYMOO_SETTINGS = (
    "n_eq_constr",
    "callback",
    "data",
    "elementwise",
    "elementwise_func",
    "elementwise_runner",
    "requires_kwargs",
    "replace_nan_values_by",
    "exclude_from_serialization",
)


class BaseLayoutProblem(DeclaredProblem):
    """The part of `LayoutProblem` that runs no search. `LayoutProblem` describes the arguments."""

    model: FarmModel
    start: Layout | None
    prepared: PreparedProblem
    """For this package's own use. It is not part of the public interface."""
    n_obj: int
    n_ieq_constr: int
    _encoding_class: type[IntegerEncoding | BinaryEncoding] = IntegerEncoding
    _argument_names = (
        "n_turbines",
        "min_spacing",
        "min_spacing_diameters",
        "cell_size",
        "positions",
        "maximize",
        "minimize",
        "subject_to",
        "fixed",
        "pattern",
        "one_type",
        "spacing_ellipse",
    )
    _has_checked_directions = False

    def __init__(
        self,
        model: FarmModel,
        *,
        n_turbines: int | Sequence[int],
        min_spacing: float | None = None,
        min_spacing_diameters: float | None = None,
        cell_size: float | None = None,
        positions: ArrayLike | None = None,
        maximize: Goals = None,
        minimize: Goals = None,
        subject_to: Limits = None,
        start: Layout | None = None,
        fixed: Layout | None = None,
        pattern: str | None = None,
        one_type: bool | None = False,
        spacing_ellipse: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(model, FarmModel):
            raise InputError(f"a problem's first argument must be a FarmModel, not {model!r}")
        if n_turbines is None:
            raise InputError("a search needs n_turbines: a number, or a pair [fewest, most]")
        if positions is not None and cell_size is not None:
            raise InputError("give a cell_size or positions, not both")
        # The problem may be made again, so it keeps nothing that the caller can change or use up. Text is read now,
        # because a later metric may take over a name.
        gains, costs, limits = expressions(maximize), expressions(minimize), constraints(subject_to)
        spec = ProblemSpec.declare(
            model,
            n_turbines,
            min_spacing,
            min_spacing_diameters,
            positions,
            gains,
            costs,
            limits,
            fixed,
            pattern=pattern,
            one_type=one_type,
            cell_size=cell_size,
            spacing_ellipse=spacing_ellipse,
        )
        self._arguments: dict[str, Any] = {
            "n_turbines": spec.n_min if spec.n_min == spec.n_max else (spec.n_min, spec.n_max),
            "min_spacing": min_spacing,
            "min_spacing_diameters": min_spacing_diameters,
            "cell_size": cell_size,
            "positions": spec.positions,
            "maximize": tuple(gains),
            "minimize": tuple(costs),
            "subject_to": tuple(limits),
            "fixed": fixed,
            "pattern": pattern,
            "one_type": spec.one_type,
            "spacing_ellipse": spacing_ellipse and dict(spacing_ellipse),
        }
        self._build(model, spec.within_grid(model), start)

    def _build(self, model: FarmModel, spec: ProblemSpec, start: Layout | None) -> None:
        """Build the design space, the fallback layout and the encoding, and initialise pymoo's `Problem`."""
        self.__dict__["model"] = model  # an assignment would build the problem again
        cell_size = 1.0 if self._arguments["cell_size"] is None else self._arguments["cell_size"]
        space = DesignSpace(model, spec, *open_places(model, spec, cell_size))
        is_sequential = model.cables is not None and model.cables.coupling == "sequential"
        if spec.pattern and self._encoding_class is BinaryEncoding:
            raise InputError("a gene per cell cannot hold a pattern. Use the integer encoding")
        encoding = PatternEncoding(space, spec.pattern) if spec.pattern else self._encoding_class(space)
        self.prepared = PreparedProblem(spec, space, encoding, "stand_in" if is_sequential else "estimate", cell_size)
        self._set_start(start)
        try:
            space.fallback_layout = pack(space, self.start)
        except InputError:
            if self.start is None or self._declared_violations(self.start):
                raise
            note("the starting layout is feasible, but no way was found to fit as many turbines on the cells' centres")
            fewest = space.limits.n_min
            space.fallback_layout[:, :fewest] = space.nearest(self.start)[:, :fewest]
        if isinstance(encoding, PatternEncoding):
            encoding.pattern.find_fallback(self.start)
        super().__init__(
            n_var=len(encoding.lower),
            n_obj=len(spec.objectives),
            n_ieq_constr=len(self.prepared.rule_of_column),
            xl=encoding.lower,
            xu=encoding.upper,
            vtype=bool if encoding.dtype is np.bool_ else int,
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "model" and self._is_built:
            self._change_model(value)
        elif name == "start" and self._is_built:
            self._set_start(value)
        else:
            super().__setattr__(name, value)

    def _is_declared_as(self, name: str, value: object) -> bool:
        return is_same(self._arguments[name], value)

    def _change_model(self, model: FarmModel) -> None:
        """Switch the problem to another model. If that fails, the problem stays as it was."""
        if model is self.model:
            return
        other = copy.copy(self)
        if self._keeps_its_places_under(model):  # then the design space is reused, which is far quicker
            other.__dict__["model"] = model
            other.prepared = replace(self.prepared, space=copy.copy(self.prepared.space))
            other.prepared.space.model = model
        else:
            BaseLayoutProblem.__init__(other, model, **self._arguments, start=self.start)
            other._keep_settings_of(self)
        self.__dict__.update(vars(other), _has_checked_directions=False)

    def _keeps_its_places_under(self, model: FarmModel) -> bool:
        """Return whether the design space and the `ProblemSpec` are valid for another model too."""
        if not isinstance(model, FarmModel) or model.prepared.grids != self.model.prepared.grids:
            return False
        has_regret = any(getattr(node, "rule", "") == "savage" for node in self.prepared.spec.nodes)
        parts = ("site", "turbines", "roads", "cables", "export", "neighbours")
        return not has_regret and all(getattr(model, name) == getattr(self.model, name) for name in parts)

    @property
    def objective_names(self) -> list[str]:
        """The text of each objective, in the order of the columns of `F`.

        A name that is in use already gets a number, as in ``width (2)``.
        """
        return self.prepared.spec.objective_names

    def objective_values(self, F: ArrayLike) -> Floats:
        """Convert pymoo's `F` to the values of the objectives. In `F`, those to maximise are negated.

        Parameters
        ----------
        F : array_like
            One row of pymoo's objective values, or an array [layout, objective].

        Returns
        -------
        ndarray
            The values with their natural signs, each in its objective's unit. The shape is that of `F`.
        """
        return np.asarray(F, dtype=np.float64) * [objective.sign for objective in self.prepared.spec.objectives]

    def operators(self, assisted: bool = True) -> Operators:
        """Make the operators that a genetic algorithm of pymoo needs for this problem.

        Parameters
        ----------
        assisted : bool, default True
            Whether the mutation also improves some children by the annealer's incremental moves, and the crossover
            exchanges whole neighbourhoods. With False, the operators are the published ones.

        Returns
        -------
        dict
            New `sampling`, `crossover`, `mutation`, `repair` and `eliminate_duplicates` objects. Pass them as keyword
            arguments, as in ``NSGA2(**problem.operators())``.
        """
        return layout_operators(self, assisted=check_flag("assisted", assisted))

    def _operators_with(self, prob: float, prob_var: float | None, assisted: bool) -> Operators:
        """Return the operators for an algorithm that sets the rates of mutation per individual and per gene."""
        return layout_operators(self, prob, prob_var, assisted)

    def decode(self, x: ArrayLike) -> Layout:
        """Convert one row of genes to a layout.

        Parameters
        ----------
        x : array_like
            `n_var` whole numbers between `xl` and `xu`, such as a row of `X` in pymoo's result.

        Returns
        -------
        Layout
            The turbines, with their positions and hub heights in m and their types. Any fixed turbines come first.

        Raises
        ------
        InputError
            If `x` is not one row of valid genes, or holds no turbine.
        """
        slots = slots_of(self, x)
        space = self.prepared.space
        if len(slots) != 1 or not space.n_fixed + counts(slots)[0]:
            raise InputError("decode takes one row of genes, with at least one turbine")
        return with_fixed_ids(space.farms(slots).layout(0, self.model.turbines), self.prepared.spec.fixed)

    def encode(self, layout: Layout) -> GeneArray:
        """Convert a layout to the nearest row of genes.

        Parameters
        ----------
        layout : Layout
            The turbines. Each is rounded to the nearest cell or permitted position, and to the nearest hub height of
            its type. This may make the layout infeasible. Fixed turbines have no genes, so the layout may hold them or
            leave them out.

        Returns
        -------
        ndarray
            The `n_var` genes.

        Raises
        ------
        InputError
            If the number of turbines is outside the range that the genes can hold.
        """
        space = self.prepared.space
        slots, limits = space.nearest(layout), space.limits
        if not limits.n_min <= (count := counts(slots)[0]) <= limits.n_max:
            turbines = "turbines that are not fixed" if space.n_fixed else "turbines"
            raise InputError(f"the layout has {count} {turbines}, and the genes hold {limits.n_min} to {limits.n_max}")
        return self.prepared.genes_near(slots)[0]

    def violations(self, layout: Layout) -> list[str]:
        """Describe each constraint that a layout breaks.

        If a subclass overrides the evaluation, that is checked too, at the genes nearest to `layout`.

        Parameters
        ----------
        layout : Layout
            The turbines. They need not stand at the centres of cells.

        Returns
        -------
        list of str
            One sentence for each violation. The list is empty if the layout is feasible.
        """
        if not has_own_evaluation(self) or IS_EVALUATING.get():
            return self._declared_violations(layout)
        return assess(self, Evaluation.of(self.model, layout))[1]

    def _declared_violations(self, layout: Layout) -> list[str]:
        find_scenario_optima(self)
        return self.prepared.spec.violations(Evaluation.of(self.model, layout))

    def with_start(self, start: Layout | None) -> Self:
        """Copy the problem with another starting layout.

        Parameters
        ----------
        start : Layout or None
            The layout that seeds the search. With None, the search starts from random layouts alone.

        Returns
        -------
        LayoutProblem
            A copy of the same class. This problem is not changed.
        """
        other = copy.copy(self)
        other._set_start(start)
        return other

    def _count_columns_like(self, original: Self) -> None:
        """Size F and G for the spec, plus the columns that a subclass has added to `original`."""
        self.n_obj = len(self.prepared.spec.objectives) + original.n_obj - len(original.prepared.spec.objectives)
        added = original.n_ieq_constr - len(original.prepared.rule_of_column)
        self.n_ieq_constr = len(self.prepared.rule_of_column) + added

    def _keep_settings_of(self, original: Self) -> None:
        """Restore the pymoo settings of `original`, from which this problem was built again."""
        self._count_columns_like(original)
        self.prepared = replace(self.prepared, title=original.prepared.title, files=original.prepared.files)
        for name in _PYMOO_SETTINGS:
            setattr(self, name, getattr(original, name))

    def _has_own_evaluation(self) -> bool:
        return has_own_evaluation(self)

    def _is_ready_for_moves(self) -> bool:
        """Return whether the declared objectives and constraints are all that counts, and complete them if so."""
        if has_own_evaluation(self):
            return False
        find_scenario_optima(self)
        return True

    def _with_scenario_optima(self) -> ProblemSpec:
        """Return the objectives and constraints, with each scenario's best value wherever a regret needs it."""
        raise NotImplementedError

    def _set_start(self, start: Layout | None) -> None:
        if start is not None:
            if not isinstance(start, Layout):
                raise InputError(f"start must be a Layout, not {start!r}")
            self.model.prepared.batch_of([start])
            start = with_fixed(start, self.prepared.spec.fixed, self.model.turbines)
        self.__dict__["start"] = start

    def do(self, X: GeneArray, return_values_of: list[str], *args: object, **kwargs: object) -> dict[str, Floats]:
        """Override pymoo's step between `evaluate` and `_evaluate`, which a user need not call."""
        with evaluating():
            return super().do(X, return_values_of, *args, **kwargs)

    def _prepare_for(self, algorithm: Algorithm) -> None:
        super()._prepare_for(algorithm)
        counts_collapse(self, algorithm)
        if not self._has_checked_directions:  # `solve` has checked them, but pymoo's `minimize` has not
            check_directions(self)

    def _evaluate(self, X: GeneArray, out: dict[str, Floats], *args: object, **kwargs: object) -> None:
        out["F"], out["G"] = self._declared_values(X)

    def _declared_values(self, X: GeneArray) -> tuple[Floats, Floats]:
        """Return pymoo's F and G for the declared objectives and constraints, ignoring any override."""
        find_scenario_optima(self)
        F, G = self.prepared.evaluate(slots_of(self, X))
        if isinstance(encoding := self.prepared.encoding, PatternEncoding):
            G[:, 0] += encoding.misfits(np.atleast_2d(X))  # the column of the site
        return F, G


def has_own_evaluation(problem: BaseLayoutProblem) -> bool:
    """Return whether a subclass, or an assignment to the object, has replaced a step of the evaluation."""
    return any(
        name in vars(problem) or getattr(type(problem), name) is not getattr(BaseLayoutProblem, name)
        for name in EVALUATION_METHODS
    )


def find_scenario_optima(problem: BaseLayoutProblem) -> None:
    """Search for each scenario's best value, if a regret needs it and `solve` has not done so."""
    if problem.prepared.spec.open_regrets:
        problem.prepared = replace(problem.prepared, spec=problem._with_scenario_optima())


def assess(problem: BaseLayoutProblem, evaluation: Evaluation) -> tuple[list[float], list[str]]:
    """Return the objectives, with their natural signs, and the violations of the one layout of `evaluation`.

    Both take account of an evaluation that the user has overridden.
    """
    find_scenario_optima(problem)
    spec = problem.prepared.spec
    if not has_own_evaluation(problem):
        objectives = [float(values_of(objective.expression, evaluation)[0]) for objective in spec.objectives]
        return objectives, spec.violations(evaluation)
    verdict = verdict_of_override(problem, evaluation.farms.layout(0, problem.model.turbines))
    return verdict.objectives, spec.violations(evaluation, verdict.lifted) + verdict.violations


def check_directions(problem: BaseLayoutProblem, quietly: bool = False) -> None:
    """Give a note if the wind's directions are too coarse for a search, unless `quietly`. No algorithm repeats it."""
    problem._has_checked_directions = True
    if not quietly:
        note_if_directions_are_coarse(problem.model, problem.prepared.space)
