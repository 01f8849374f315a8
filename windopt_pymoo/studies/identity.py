"""What a run depends on, as flat keys and values, to tell whether and how it has changed.

An argument that has its default is left out, so that a later release can add one and still know its old runs.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np
import shapely
from pymoo.core.algorithm import Algorithm

from windopt_pymoo.problems.layout import LayoutProblem

_LONG = 20  # items, from which a list is one digest
_OPERATORS = ("sampling", "selection", "crossover", "mutation")


def problem_identity(problem: LayoutProblem) -> dict[str, Any]:
    """A metric of the user's own is known by its name alone."""
    brief, names = problem._brief, ("fewest", "most", "min_spacing", "min_spacing_diameters", "positions")
    asked = {
        "objectives": ", ".join(f"{each.sense} {each.expression}" for each in brief.objectives),
        "subject_to": ", ".join(map(str, brief.constraints)),
        "cell_size": problem._cell_size,
        "kind": type(problem).__name__,
        **{name: getattr(brief, name) for name in names},
    }
    return dict([*_flat("", problem.model), *_flat("problem", asked), *_flat("layout", problem.start)])


def algorithm_identity(name: str, algorithm: Algorithm) -> dict[str, Any]:
    """Its name, its plain settings and the classes of its operators."""
    mating, given = getattr(algorithm, "mating", None), getattr(algorithm, "_given", {})
    operators = {key: type(each).__name__ for key in _OPERATORS if (each := getattr(mating, key, given.get(key)))}
    settings = getattr(algorithm, "settings", None) or {"pop_size": getattr(algorithm, "pop_size", None)}
    return dict([("algorithm", name), *_flat("algorithm", settings | operators)])


def digest(value: Any) -> str:
    """A short hash of bytes or of plain data."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return "#" + hashlib.sha256(data).hexdigest()[:16]


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """A few words on each key whose value differs."""
    found = []
    for key in dict.fromkeys([*old, *new]):
        was, now = (each.get(key, "not set") for each in (old, new))
        if was != now:
            is_data = any(str(each).startswith("#") for each in (was, now))
            found.append(f"the data of {key} has changed" if is_data else f"{key} was {was} and is now {now}")
    return found


def _flat(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    dot = "." * bool(path)
    if is_dataclass(value) and not isinstance(value, type):
        if path:
            yield path, type(value).__name__
        for each in fields(value):
            part = getattr(value, each.name)
            if each.init and not (
                each.default is not MISSING and type(part) in (int, float, str, bool, tuple) and part == each.default
            ):
                yield from _flat(path + dot + each.name, part)
    elif isinstance(value, Mapping):
        for key, part in value.items():
            yield from _flat(f"{path}{dot}{key}", part)
    elif isinstance(value, np.ndarray):
        yield path, digest(np.ascontiguousarray(value, dtype="<f8").tobytes())
    elif isinstance(value, shapely.Geometry):
        yield from _flat(path, shapely.get_coordinates(shapely.normalize(value)))
    elif isinstance(value, Sequence) and not isinstance(value, str):
        parts = [pair for index, part in enumerate(value) for pair in _flat(f"{path}[{index}]", part)]
        yield from parts if len(value) < _LONG else [(path, digest(parts))]
    elif isinstance(value, bool | str):
        yield path, value
    elif isinstance(value, int | float | np.number):
        yield path, int(value) if float(value).is_integer() else float(value)
    elif value is not None:
        yield path, type(value).__name__
