"""Translates an objective and its constraints into running sums, `Bytecode` over them, and the rows of G."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.incremental.assembler import Assembler, RunningSum, Slots
from windopt_pymoo.incremental.bytecode import Bytecode
from windopt_pymoo.incremental.linearizer import GradientAverage, Linearizer, NotIncremental, black_box
from windopt_pymoo.incremental.penalties import Rows
from windopt_pymoo.incremental.rows import rows_of_constraints
from windopt_pymoo.metrics.expressions import Constraint, Expression, map_operands, nodes_of
from windopt_pymoo.metrics.terms import BlackBox, NeighbourLoss, PairSum, Term, TreeLength, WakeEfficiency
from windopt_pymoo.space.prepared import PreparedProblem


class WideTerm(NamedTuple):
    """A term that may be a vector, and the range of its registers."""

    term: Term
    first: int
    stop: int
    is_in_objective: bool


class LoweredSpec(NamedTuple):
    """An objective and its constraints, as `Bytecode` over running sums.

    The first registers are the `sums`, and the very first is the AEP. The `wide_terms` follow, black boxes last.
    """

    bytecode: Bytecode
    rows: Rows
    sums: list[RunningSum]
    wide_terms: list[WideTerm]
    is_local: bool  # whether it is valid only near the reference layout
    wind_weights: Floats | None  # as in `Linearizer`
    energies: dict[int, Floats]  # the scenarios' weights in each sum of energy in use, the objective's first

    @property
    def black_boxes(self) -> list[WideTerm]:
        return [each for each in self.wide_terms if isinstance(each.term, BlackBox)]

    @property
    def n_running_sums(self) -> int:
        return self.wide_terms[-1].stop if self.wide_terms else len(self.sums)

    def exact_sums(self, reference: Evaluation) -> Floats:
        """Return the value of all running sums for the layout near which the translation was made."""
        wide = self.bytecode.registers[len(self.sums) : self.n_running_sums]
        return np.append([each.value(reference) for each in self.sums], np.nan_to_num(wide, posinf=1e15, neginf=-1e15))


def whole_layouts_clause(black_boxes: list[Term]) -> str:
    """Return a clause that names the metrics that need whole layouts."""
    names = list(dict.fromkeys(f"'{term}'" for term in black_boxes))
    if len(names) == 1:
        return f"the metric {names[0]} needs whole layouts"
    return f"the metrics {', '.join(names[:-1])} and {names[-1]} need whole layouts"


def lower_problem(
    problem: PreparedProblem,
    slots: Slots,
    reference: Evaluation,
    gradients: GradientAverage,
    has_table: Callable[[PairSum], bool],
) -> LoweredSpec:
    """Translate a problem, for layouts near the one layout of `reference`.

    Raises `NotIncremental` if no part of the objective can be updated incrementally.
    """
    linearizer, assembler = Linearizer(reference, gradients, has_table), Assembler(reference, slots)
    ((objective, sign),) = problem.spec.objectives
    in_terms = sign * linearizer.rewrite(objective)
    result = assembler.emit(in_terms).indices[0]
    _require_known_part(in_terms, has_energy=bool(assembler.energies))
    n_objective_steps, in_objective = sum(map(len, assembler.steps)), set(assembler.wide_terms)
    rows = rows_of_constraints(
        [_in_terms(constraint, linearizer) for constraint in problem.spec.constraints], problem.widths, assembler
    )

    wide = sorted(assembler.wide_terms, key=lambda term: (isinstance(term, BlackBox), isinstance(term, WakeEfficiency)))
    running = [each.indices for each in (*assembler.sums.values(), *map(assembler.wide_terms.__getitem__, wide))]
    new_number = _renumbering(np.concatenate(running), len(assembler.initial))
    steps = np.vstack([np.empty((0, 5), np.int64), *assembler.steps])
    steps[:, 1:] = new_number[steps[:, 1:]]
    rows.register[:] = new_number[rows.register]
    registers = np.array(assembler.initial)[np.argsort(new_number)]
    spans = ((term, new_number[assembler.wide_terms[term].indices].tolist()) for term in wide)

    terms = [term for each in assembler.sums for term in each.terms]
    is_local = linearizer.is_local or bool(wide) or any(term.is_local or isinstance(term, TreeLength) for term in terms)
    return LoweredSpec(
        Bytecode(steps.astype(np.uint32), n_objective_steps, int(new_number[result]), registers),
        rows,
        list(assembler.sums),
        [WideTerm(term, span[0], span[-1] + 1, term in in_objective) for term, span in spans],
        is_local,
        linearizer.wind_weights,
        assembler.energies,
    )


def _require_known_part(objective: Expression, has_energy: bool) -> None:
    """Raise `NotIncremental` if the objective offers nothing by which moves could be screened."""
    terms = [node for node in nodes_of(objective) if isinstance(node, Term)]
    if terms and all(isinstance(term, BlackBox) for term in terms):
        raise NotIncremental(whole_layouts_clause(terms))
    for term in terms:  # the neighbours' loss is updated as a part of the sums of energy
        if isinstance(term, NeighbourLoss) and not has_energy:
            raise NotIncremental(f"an objective with '{term}' but without the farm's own energy needs whole layouts")


def _in_terms(constraint: Constraint, linearizer: Linearizer) -> Constraint:
    left, right = (_without_neighbour_loss(linearizer.rewrite(side)) for side in (constraint.left, constraint.right))
    return Constraint(left, constraint.relation, right)


def _without_neighbour_loss(node: Expression) -> Expression:
    """Make the neighbours' loss a black box. The surrogate follows it only as a part of the objective."""
    return black_box(node) if isinstance(node, NeighbourLoss) else map_operands(node, _without_neighbour_loss)


def _renumbering(first: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Return a new number for each of `count` registers, so that those listed come `first`, in that order."""
    return np.argsort(np.append(first, np.setdiff1d(np.arange(count), first)))
