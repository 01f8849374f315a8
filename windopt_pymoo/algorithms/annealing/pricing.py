"""Turns a problem into what an incremental chain needs: surrogates of the wakes, and a program over running sums."""

import math
from typing import NamedTuple

import numpy as np

from windopt_pymoo.batch import Batch
from windopt_pymoo.farm.checks import Floats
from windopt_pymoo.farm.layout import Farms
from windopt_pymoo.problems.guides import Memory
from windopt_pymoo.problems.lattice import Ints
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.problems.metrics import Metric, NeighbourLoss, TreeLength, TurbineSum, gross_aep
from windopt_pymoo.problems.program import Formula, Program, compile_brief, run_program
from windopt_pymoo.wakes.surrogate import Surrogate

# The most directions, while a chain is hot and once it is cold. Coarse ones are faster, but leave gaps to exploit.
_COARSE, _FINE = 120, 360
_SAME_WIND = 0.1  # the change in the scenarios' shares, summed, that is worth new surrogates
_NODES_ACROSS = 100  # of a field; on a lattice that has no more, each place has its own value


class Fit(NamedTuple):
    """A program and its surrogates, made for one reference layout."""

    program: Program
    surrogates: tuple[Surrogate, ...]
    exact: Floats | None  # [sum]: the reference's; None if the chain's own sums need no offset
    wind: tuple[Floats, tuple[Surrogate, ...]] | None = None  # the scenarios' shares, and the surrogates made for them


class Pricing:
    """What the chains of one problem share. Kinds are the problem's options, then those of the fixed turbines."""

    def __init__(self, problem: LayoutProblem, formula: Formula) -> None:
        self.problem, self.space, model = problem, problem._space, problem.model
        lattice, (kind, step) = self.space.lattice, self.space.rules.options.T
        fixed = problem._fixed().behind(model._solver.around.farm)
        others, fixed_kind = np.unique(fixed.type[0] + 1j * fixed.hub_height[0], return_inverse=True)
        self._options = kind + 1j * self.space.heights[kind, step]
        self._keys = np.concatenate([self._options, others])
        self.surrogates = tuple(model._surrogate(self._keys, most) for most in (_COARSE, _FINE))
        self.fixed_xy = np.column_stack([fixed.x[0] - lattice.west, fixed.y[0] - lattice.south])
        self.fixed_kind = (fixed_kind + len(kind)).astype(np.int32)
        spacings = np.append(self.space.rules.spacings, np.zeros(len(model._solver.turbines)))
        self.fixed_spacing = spacings[fixed.type[0]]
        self.is_fitted = formula.is_fitted or len(fixed_kind) > 0 or problem._is_part
        """Whether the program holds only near a reference layout, and must be renewed as the chain moves on."""
        self._step = 1 if lattice.is_listed else math.ceil(max(lattice.columns, lattice.rows) / _NODES_ACROSS)
        self._fields: dict[Metric, Floats] = {}
        self._constant = (
            None if self.is_fitted else Fit(self._program(formula, self.surrogates[0].gross), self.surrogates, None)
        )

    @classmethod
    def of(cls, problem: LayoutProblem) -> "Pricing | None":
        """None if the objective or a constraint needs whole layouts, or if a subclass evaluates in its own way."""
        if problem._has_own_evaluation:
            return None
        problem._find_ideals()
        formula = compile_brief(problem._brief, problem._batch(problem._space.packed), Memory())
        return None if formula is None else cls(problem, formula)

    def surrogates_for(self, shares: Floats) -> tuple[Surrogate, ...]:
        """Those of the scenarios' wind in some shares."""
        return tuple(self.problem.model._surrogate(self._keys, most, shares) for most in (_COARSE, _FINE))

    def fit(self, slots: Ints, memory: Memory, was: Fit | None) -> Fit:
        """The program for layouts near one, given a chain's memory and its last fit."""
        if self._constant is not None:
            return self._constant
        reference = self.problem._batch(slots)
        formula = compile_brief(self.problem._brief, reference, memory)
        assert formula is not None
        exact = np.nan_to_num([metric._values(reference)[0] for metric in formula.sums])
        shares, plain = formula.wind_shares, self.surrogates
        if shares is not None and self.problem.model._ensemble.varies:
            if was is not None and was.wind is not None and np.abs(shares - was.wind[0]).sum() < _SAME_WIND:
                shares, plain = was.wind
            else:
                plain = self.surrogates_for(shares)
            plain, unscaled = (
                tuple(_as_expected(*each, len(self._options)) for each in zip(plain, self.surrogates, strict=True)),
                plain,
            )
        else:
            shares, unscaled = None, plain
        program = self._program(formula, plain[0].gross)
        weight = self._weights(formula, program, exact)
        surrogates = (_weighted(each, weight) for each in plain)
        return Fit(program, tuple(surrogates), exact, None if shares is None else (shares, unscaled))

    def _weights(self, formula: Formula, program: Program, sums: Floats) -> Floats:
        """[kind]: what its energy counts for. A neighbour's counts as far as the objective charges for its loss."""

        def objective(term: int, change: float) -> float:
            changed, spare = sums + change * (np.arange(len(sums)) == term), np.zeros(program.n_constraints)
            with np.errstate(all="ignore"):
                return run_program(program, changed, np.zeros(len(program.code)), spare, spare.copy())[0]

        weights, change = np.zeros(len(self.problem.model.neighbours)), 1e-4 * sums[0] + 1
        for term, metric in enumerate(formula.sums):
            if isinstance(metric, NeighbourLoss) and (own := objective(0, change) - objective(0, 0)):
                weights += (objective(term, -change) - objective(0, 0)) / own * np.asarray(metric.weights)
        return np.append(weights, 1.0)[self.problem.model._solver.around.owner[self._keys.real.astype(np.int64)]]

    def _program(self, formula: Formula, gross: Floats) -> Program:
        model, options = self.problem.model, len(self._options)
        shares = np.zeros((len(self._keys), len(formula.sums)))
        field_of, trees = np.full(shares.shape, -1), []
        fields: list[Floats] = []
        kinds = Batch(model, Farms.singles(0, 0, self._options.real, self._options.imag))
        for term, metric in enumerate([gross_aep, *formula.sums[1:]]):
            if isinstance(metric, TreeLength):
                trees.append((term, len(fields)))
                fields += list(self._tabulated(metric, by_kind=False))
            elif isinstance(metric, TurbineSum) and metric.placed(model):
                field_of[:options, term] = len(fields) + np.arange(options) * metric.by_kind
                fields += list(self._tabulated(metric, metric.by_kind))
                if term == 0:  # the surrogate has the gross energy of the mean climate already
                    shares[:options, 0] = -gross[:options]
            elif isinstance(metric, TurbineSum) and term:
                shares[:options, term] = metric._values(kinds)
        table = np.array(fields) if fields else np.empty((0, 2, 2))
        return Program(
            *formula.steps, shares, field_of, table, 1 / self._step, np.array(trees, np.int64).reshape(-1, 2)
        )

    def _tabulated(self, metric: Metric, by_kind: bool) -> Floats:
        """[kind, row, column]: a metric of one turbine at the nodes of a field."""
        if metric in self._fields:
            return self._fields[metric]
        lattice, keys = self.space.lattice, self._options[: None if by_kind else 1, None, None]
        row, column = (
            np.arange((count - 1) // self._step + 2) * self._step for count in (lattice.rows, lattice.columns)
        )
        if lattice.is_listed:
            column = np.minimum(column, lattice.columns - 1)
        x, y = np.broadcast_arrays(*lattice.coordinates(*np.meshgrid(column, row)))
        singles = (Batch(self.problem.model, Farms.singles(x, y, key.real, key.imag)) for key in keys)
        values = np.array([_filled(metric._values(batch).reshape(x.shape)) for batch in singles])
        if isinstance(metric, TreeLength) and (fixed := self.problem._fixed()).count[0]:
            from scipy.spatial import KDTree

            values = np.minimum(values, KDTree(fixed.points(0)).query(np.dstack([x, y]))[0])  # these have theirs
        if not metric.is_fitted:
            self._fields[metric] = values
        return values


def _as_expected(blended: Surrogate, expected: Surrogate, options: int) -> Surrogate:
    """A surrogate scaled to the expected energy, which is what the program's first sum stands for."""
    weight = np.full(len(blended.gross), expected.gross[:options].sum() / (blended.gross[:options].sum() or 1.0))
    return _weighted(blended, weight)


def _weighted(surrogate: Surrogate, weight: Floats) -> Surrogate:
    return surrogate._replace(
        gross=surrogate.gross * weight, loss=surrogate.loss * _per_coefficient(weight, surrogate.loss)
    )


def _per_coefficient(weight: Floats, loss: np.ndarray) -> np.ndarray:
    """`weight` for each kind's coefficients in `Surrogate.loss`, and 1 for its first row, which is not one."""
    return np.where(np.arange(loss.shape[1])[:, None] > 0, weight[:, None, None], 1).astype(np.float32)


def _filled(field: Floats) -> Floats:
    """A field with the nearest value at each node that no road reaches."""
    unknown = ~np.isfinite(field)
    if unknown.all() or not unknown.any():
        return np.nan_to_num(field)
    from scipy.ndimage import distance_transform_edt

    return field[tuple(distance_transform_edt(unknown, return_distances=False, return_indices=True))]
