"""Checks whether a problem still gives the values that a stored run was made with.

A problem's fingerprint (see `identity`) describes its data. It cannot describe what a user's code does, since that may
depend on globals, objects or files. Such a problem therefore evaluates stored layouts again, and the values are
compared.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import NamedTuple

import numpy as np

from windopt_pymoo.algorithms.driver import Driver
from windopt_pymoo.algorithms.front import MOST_POINTS
from windopt_pymoo.algorithms.state import State
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.metrics.costs import nodes_of_own_items, own_items
from windopt_pymoo.metrics.criteria import Criterion
from windopt_pymoo.metrics.energy import aep
from windopt_pymoo.metrics.expressions import Expression, nodes_of, numbers_of, operands_of, outcomes_of
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.operators.interfaces import slots_of
from windopt_pymoo.problems.base import assess, has_own_evaluation
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.runner.saved import Design
from windopt_pymoo.space.encoding import GeneArray

Values = Mapping[str, Floats]
"""For each quantity by name, an array with one value per layout."""

_RANDOM_PROBES = 8
_TOLERANCE = 1e-6  # relative; wakes are computed in float32, which rounds differently on another processor
_LIMIT = "the limit "  # starts the name of a column of G, whose values are relative to a limit already


class Probes(NamedTuple):
    """The genes of some layouts, and the values that a problem's quantities had for them."""

    genes: GeneArray
    values: Values


def has_hidden_inputs(problem: LayoutProblem) -> bool:
    """Return whether a problem's values depend on something that its fingerprint omits, such as a user's code."""
    if problem.model.energy_model is not None:
        return True
    for node in (*problem.prepared.spec.nodes, *nodes_of_own_items(problem.model)):
        is_own_metric = isinstance(node, Metric) and not node.built_in
        has_given_bests = isinstance(node, Criterion) and node.rule == "savage" and not node.needs_ideals
        if is_own_metric or has_given_bests or _is_of_users_class(node):
            return True
    model = problem.model
    inputs = [model, *model.prepared.scenarios.winds, *(climate.wake for climate in model.prepared.scenarios.climates)]
    return has_own_evaluation(problem) or any(_is_of_users_class(part) for each in inputs for part in _parts(each))


def changes_since_checkpoint(problem: LayoutProblem, state: State) -> list[str]:
    """Return the names of the objectives and constraints that now have other values for a checkpoint's layouts."""
    holders = state["algorithm"]["pop"], state["algorithm"]["opt"], state["archive"]["members"]
    populations = [each["population"] for each in holders if each and len(each["population"]["X"])]
    if not populations or not has_hidden_inputs(problem):
        return []
    X, F, G = (np.concatenate([each[name] for each in populations]) for name in "XFG")
    genes, rows = np.unique(X, axis=0, return_index=True)
    return _changed_columns(problem, genes, F[rows], G[rows])


def changes_among_winners(search: Driver, state: State) -> list[str]:
    """Do as `changes_since_checkpoint` for a checkpoint's unfinished generation, once the resumed search has ended.

    These layouts were stored because they are slow to evaluate, so only those among the search's best are checked.
    """
    problem, scored = search.problem, state["scored"]["population"]
    if not len(scored["X"]) or not has_hidden_inputs(problem):
        return []
    winners = {each.X.tobytes() for each in search.best(1 if problem.n_obj == 1 else MOST_POINTS)}
    rows = [row for row, genes in enumerate(scored["X"]) if genes.tobytes() in winners]
    return _changed_columns(problem, *(scored[name][rows] for name in "XFG")) if rows else []


def _changed_columns(problem: LayoutProblem, X: GeneArray, F: Floats, G: Floats) -> list[str]:
    """Return the names of the columns of the stored `F` and `G` that the problem no longer gives for `X`."""
    return _changes(problem, _by_column(problem, F, G), lambda: _evaluated(problem, X))


def probe(problem: LayoutProblem, front: list[Design]) -> Probes:
    """Record the problem's quantities for a run's result, and for some random layouts.

    The random layouts reveal changes that the result does not, such as in a constraint that is inactive there.
    """
    random = problem.prepared.genes_near(problem.prepared.space.random(_RANDOM_PROBES, np.random.default_rng(0)))
    genes = np.vstack([*(problem.encode(design.layout) for design in front), random])
    return Probes(genes, _quantities(problem, genes))


def changes_since_probing(problem: LayoutProblem, probes: Probes) -> list[str]:
    """Return the names of the quantities that now have other values for the probes."""
    return _changes(problem, probes.values, lambda: _quantities(problem, probes.genes))


def changes_since_result(problem: LayoutProblem, front: list[Design]) -> list[str]:
    """Return the names of the objectives and constraints that disagree with a result stored without probes."""
    if problem.prepared.spec.open_regrets:  # the scenario optima that the run found were not stored
        return ["the regret"]
    names = problem.objective_names

    def assessed() -> Values:
        verdicts = [assess(problem, Evaluation.of(problem.model, design.layout)) for design in front]
        objectives = np.array([objectives for objectives, _ in verdicts])
        broken = np.array([len(violations) for _, violations in verdicts])
        return dict(zip(names, objectives.T, strict=True)) | {"the limits": broken}

    stored = dict(zip(names, np.array([design.objectives for design in front]).T, strict=True))
    return _changes(problem, stored | {"the limits": np.zeros(len(front))}, assessed)


def _changes(problem: LayoutProblem, stored: Values, measure: Callable[[], Values]) -> list[str]:
    """Return the names whose `stored` values differ from those that `measure` gives. Random ones are left out."""

    def afresh() -> Values:
        if outside := problem.model.prepared.outside:
            outside.forget()
        return measure()

    now = afresh()
    changed = [name for name in {**stored, **now} if not _agree(name, stored, now)]
    if not changed:
        return []
    again = afresh()
    random = [name for name in changed if name in now and not _agree(name, now, again)]
    for name in random:
        note(f"{name} differs from call to call, so it cannot be told whether it has changed since the run was stored")
    return [name for name in changed if name not in random]


def _agree(name: str, first: Values, second: Values) -> bool:
    if name not in first or name not in second or first[name].shape != second[name].shape:
        return False
    margin = _TOLERANCE if name.startswith(_LIMIT) else 0.0
    return bool(np.allclose(first[name], second[name], rtol=_TOLERANCE, atol=margin, equal_nan=True))


def _quantities(problem: LayoutProblem, genes: GeneArray) -> Values:
    """Evaluate the AEP, each metric and criterion, and also F and G if the problem overrides its evaluation."""
    evaluation = problem.prepared.evaluation(slots_of(problem, genes))
    values: dict[str, Floats] = {}
    roots = aep, *problem.prepared.spec.roots, *own_items(problem.model)
    for node in dict.fromkeys(each for root in roots for each in _quantities_in(root)):
        name = str(node)
        while name in values:
            name += "'"
        if isinstance(node, Criterion) and node.needs_ideals:
            values[name] = np.array(outcomes_of(node.operand, evaluation))
        else:
            values[name] = np.array(numbers_of(node, evaluation))
    if has_own_evaluation(problem):
        values |= _evaluated(problem, genes)
    return values


def _quantities_in(expression: Expression) -> Iterator[Expression]:
    """Yield the outermost metrics and criteria of an expression. A metric in a criterion may have no single value."""
    parts = operands_of(expression).values()
    holds_open_regret = any(getattr(node, "needs_ideals", False) for part in parts for node in nodes_of(part))
    if (isinstance(expression, Metric | Criterion) or _is_of_users_class(expression)) and not holds_open_regret:
        yield expression
    else:
        for part in parts:
            yield from _quantities_in(part)


def _evaluated(problem: LayoutProblem, genes: GeneArray) -> Values:
    found = problem.evaluate(genes, return_values_of=["F", "G"], return_as_dictionary=True)
    return _by_column(problem, found["F"], found["G"])


def _by_column(problem: LayoutProblem, F: Floats, G: Floats) -> Values:
    """Return the columns of F and G by name. Columns that a subclass has added are named by their index."""
    objectives = dict(enumerate(problem.objective_names))
    limits = {
        column: problem.prepared.spec.rule_names[rule] for column, rule in enumerate(problem.prepared.rule_of_column)
    }
    columns = {f"the objective {objectives.get(index, f'F[{index}]')}": values for index, values in enumerate(F.T)}
    for index, values in enumerate(G.T):
        meaning = f" ({limits[index]})" if index in limits else ""
        columns[f"{_LIMIT}G[{index}]{meaning}"] = values
    return columns


def _parts(value: object) -> Iterator[object]:
    """Yield an input of a model, and every input inside it that a user could have subclassed."""
    if isinstance(value, tuple | list):
        for item in value:
            yield from _parts(item)
    elif is_dataclass(value) and not isinstance(value, type):
        yield value
        for each in fields(value):
            if each.init:
                yield from _parts(getattr(value, each.name))
    elif any(parent.__module__.startswith("windopt_pymoo.") for parent in type(value).__mro__):
        yield value


def _is_of_users_class(value: object) -> bool:
    return not type(value).__module__.startswith("windopt_pymoo.")
