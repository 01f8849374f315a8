"""The fingerprint of a run: its inputs as flat keys and values, which show whether and how they have changed.

An argument that has its default is left out, so that a later release can add one and still recognise old runs.
"""

import dis
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from types import FunctionType

import numpy as np
import shapely
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from windopt_pymoo.compiled.threads import one_thread
from windopt_pymoo.core.callables import name_of
from windopt_pymoo.evaluation.outside_model import EnergyFunction
from windopt_pymoo.metrics.costs import nodes_of_own_items
from windopt_pymoo.metrics.expressions import ConstantVector, Expression, Named
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.problems.layout import LayoutProblem
from windopt_pymoo.runner.algorithms import ALGORITHMS, choose

Fingerprint = dict[str, object]
"""The inputs of a run, as plain values by their paths."""

_LONG = 20  # a list with this many items or more is stored as one hash
_DEPTH = 6  # so many levels of an object's attributes are described
_NOT_SETTINGS = ("termination", "display", "output", "callback", "evaluator", "history", "data", "seed", "verbose")


def problem_identity(problem: LayoutProblem) -> Fingerprint:
    """Return the fingerprint of a problem, its model and its starting layout.

    A user's metric is described by its name, its numeric constants and the plain values that it has captured. That does
    not show every change, so the module `behaviour` checks its values too.
    """
    spec = problem.prepared.spec
    nodes = [*spec.nodes, *nodes_of_own_items(problem.model)]
    own = [each for each in nodes if isinstance(each, Metric) and not each.built_in]
    asked = {
        "objectives": ", ".join(f"{each.sense} {each.expression}" for each in spec.objectives),
        "subject_to": ", ".join(map(str, spec.constraints)),
        "cell_size": problem.prepared.cell_size,
        "kind": type(problem).__name__,
        "metrics": {each.name: _metric_identity(each) for each in own},
        "named": [f"{each} = {each.operand}" for each in nodes if isinstance(each, Named)],
        "lists": [each.elements for each in nodes if isinstance(each, ConstantVector)],
        "fewest": spec.n_min,
        "most": spec.n_max,
        **{name: getattr(spec, name) for name in ("min_spacing", "min_spacing_diameters", "positions", "fixed")},
        "spacing_ellipse": problem._arguments["spacing_ellipse"],
        "pattern": spec.pattern,
        "one_type": spec.one_type or None,
        "gains_on": [each.reference for each in spec.gains if each.reference is not problem.start],
    }
    inputs = dict([*_flat("", problem.model), *_flat("problem", asked), *_flat("layout", problem.start)])
    return inputs | _energy_model_identity(problem.model.energy_model)


def _energy_model_identity(function: EnergyFunction | None) -> Fingerprint:
    """Describe an outside energy model by its name and, if it is a plain function, as a metric's is described."""
    if function is None:
        return {}
    code = _made_of("energy_model.code", function) if isinstance(function, FunctionType) else ()
    return {"energy_model": name_of(function), **dict(code)}


def _metric_identity(metric: Metric) -> Fingerprint:
    """Describe a metric's function. A `partial` or other unnamed object is skipped, as it may hold counters."""
    function = getattr(getattr(metric, "formula", metric.compute), "function", None)
    return dict(_made_of("code", function if hasattr(function, "__name__") else None))


def algorithm_identity(name: str, algorithm: Algorithm, problem: LayoutProblem) -> Fingerprint:
    """Return an algorithm's fingerprint: its name, and each setting that differs from that name's defaults."""
    with one_thread():
        usual = dict(_made_of("algorithm", choose(problem, name)[1])) if name in ALGORITHMS else {}
    return {"algorithm": name} | {
        key: value for key, value in _made_of("algorithm", algorithm) if key not in usual or usual[key] != value
    }


def _made_of(path: str, value: object, depth: int = _DEPTH) -> Iterator[tuple[str, object]]:
    """Yield (path, value) pairs for an object's class and attributes, or a function's constants and closure."""
    if isinstance(value, FunctionType):
        cells = _captured(value) + list(value.__defaults__ or ())
        numbers = [each for each in value.__code__.co_consts if type(each) in (int, float)]
        parts = [list(_flat("", each)) for each in cells if isinstance(each, int | float | str | np.ndarray | tuple)]
        is_library = value.__module__.startswith(("pymoo", "windopt_pymoo"))
        yield path, value.__name__ if is_library else value.__name__ + digest([numbers, parts])
    elif isinstance(value, Mapping | list | tuple):
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _made_of(f"{path}.{key}", part, depth - 1) if depth else ()
    elif value is None:
        yield path, None
    elif hasattr(value, "__dict__") and not isinstance(value, type | Problem | np.ndarray):
        if depth < _DEPTH:
            yield path, type(value).__name__
        for key, part in vars(value).items():
            if depth and key not in _NOT_SETTINGS and (not key.startswith("_") or key in ("_given", "_chosen")):
                yield from _made_of(path if key == "_given" else f"{path}.{key.lstrip('_')}", part, depth - 1)
    elif not (isinstance(value, np.ndarray) and value.dtype.hasobject):
        yield from _flat(path, value)


def _captured(function: FunctionType) -> list[object]:
    """Return the values in a function's closure. A number that the function assigns is a counter, and counts as 0."""
    assigned = {step.argval for step in dis.get_instructions(function) if step.opname == "STORE_DEREF"}
    cells = zip(function.__code__.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True)
    return [0 if name in assigned and isinstance(value, int | float) else value for name, value in cells]


def digest(value: object) -> str:
    """Return a short hash of bytes or of plain data, which begins with "#"."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return "#" + hashlib.sha256(data).hexdigest()[:16]


def differences(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    """Describe in a few words each key whose value differs between two fingerprints."""
    found = []
    for key in dict.fromkeys([*old, *new]):
        was, now = (each.get(key, "the default") for each in (old, new))
        if was != now and not _is_longer_name(key, was, now):
            is_data = any("#" in str(each) for each in (was, now))
            found.append(f"the data of {key} has changed" if is_data else f"{key} was {was} and is now {now}")
    return found


def _is_longer_name(key: str, was: object, now: object) -> bool:
    """Return whether a stored run only has a turbine's name cut at the first dot, as V112-3 for V112-3.0.csv."""
    return "turbines[" in key and key.endswith(".name") and str(now).split(".")[0] == was


def _flat(path: str, value: object) -> Iterator[tuple[str, object]]:
    """Yield (path, plain value) pairs for an input. Arrays, geometries and long lists become hashes."""
    dot = "." if path else ""
    if isinstance(value, Expression):
        yield path, str(value)
    elif is_dataclass(value) and not isinstance(value, type):
        if path:
            yield path, type(value).__name__
        for each in fields(value):
            part = getattr(value, each.name)
            is_plain = type(part) in (int, float, str, bool, tuple)
            is_default = is_plain and each.default is not MISSING and part == each.default
            if each.init and each.compare and not is_default:
                yield from _flat(path + dot + each.name, part)
    elif isinstance(value, Mapping):
        for key, part in value.items():
            yield from _flat(f"{path}{dot}{key}", part)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "OU":  # such as names that a user's function holds
        yield from _flat(path, value.tolist())
    elif isinstance(value, np.ndarray):
        yield path, digest(np.ascontiguousarray(value, dtype="<f8").tobytes())
    elif isinstance(value, shapely.Geometry):
        yield from _flat(path, shapely.get_coordinates(shapely.normalize(value)))
    elif isinstance(value, Sequence) and not isinstance(value, str):
        parts = [pair for index, part in enumerate(value) for pair in _flat(f"{path}[{index}]", part)]
        yield from parts if len(value) < _LONG else [(path, digest(parts))]
    elif isinstance(value, bool | str):
        yield path, value
    elif isinstance(value, int | float | np.number) and float(value).is_integer():
        yield path, int(value)
    elif isinstance(value, float | np.number):
        yield path, float(value) if np.isfinite(value) else str(value)
    elif value is not None:
        yield path, type(value).__name__
