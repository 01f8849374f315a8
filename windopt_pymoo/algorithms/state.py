"""The state of a running algorithm as plain data: numbers, text, lists, mappings and arrays.

To restore an algorithm, a new one is set up in the same way, and its attributes are overwritten from the state.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.util.archive import Archive

State = dict[str, Any]
"""A checkpoint, or a part of one, as plain data by name."""

_SCALARS = (bool, int, float, str, type(None))
_SHARED = ("random_state", "n_iter", "is_initialized", "pop", "opt")
_NOT_STATE = (
    *(*_SHARED, "problem", "termination", "display", "output", "callback", "evaluator", "history", "archive", "off"),
    *("start_time", "seed", "data"),
)
# The attributes that checkpoints store under another name. Any other key is the name without its leading underscore.
_STORED_KEYS = {
    "_calibration_moves": "sample",
    "_generation_best": "found",
    "_idle_trials": "idle",
    "_is_quenching": "quenching",
    "_is_sizing": "choosing",
    "_step_size": "stride",
}


def serialize(value: object) -> Any:
    """Return a copy as plain data. A population or a generator becomes a mapping whose only key names its kind."""
    if isinstance(value, Population):
        return {"population": _columns(value)}
    if isinstance(value, np.random.Generator):
        seeds: Any = value.bit_generator.seed_seq
        return {"generator": {"state": value.bit_generator.state, "seeds": serialize(seeds.state)}}
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, dict):
        return {key: serialize(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [serialize(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def deserialize(value: object) -> Any:
    """Rebuild the value that `serialize` was given. Tuples come back as lists."""
    if isinstance(value, dict) and value.keys() == {"population"}:
        return _population(value["population"])
    if isinstance(value, dict) and value.keys() == {"generator"}:
        generator = np.random.default_rng(np.random.SeedSequence(**value["generator"]["seeds"]))
        generator.bit_generator.state = value["generator"]["state"]
        return generator
    if isinstance(value, dict):
        return {key: deserialize(each) for key, each in value.items()}
    return [deserialize(each) for each in value] if isinstance(value, list) else serialize(value)


def _columns(population: Population) -> State:
    arrays = {name: np.array([getattr(each, name) for each in population]) for name in "XFG"}
    keys = {key for each in population for key, value in each.data.items() if np.isscalar(value)}
    data = {key: serialize([each.data.get(key) for each in population]) for key in sorted(keys)}
    for key in sorted(population[0].data.keys() - keys) if len(population) else ():  # such as a particle's velocity
        rows = [each.data.get(key) for each in population]
        if all(isinstance(row, np.ndarray) and _is_data(row) and row.shape == np.shape(rows[0]) for row in rows):
            data[key] = np.array(rows)
    return arrays | {"data": data}


def _population(columns: State) -> Population:
    if not len(columns["X"]):
        return Population.empty()
    population = Population.new(**{name: columns[name].copy() for name in "XFG"})
    for index, each in enumerate(population):
        each.evaluated.update("FGH")
        each.data.update({key: values[index] for key, values in columns["data"].items() if values[index] is not None})
    return population


def _stored_key(attribute: str) -> str:
    return _STORED_KEYS.get(attribute, attribute.lstrip("_"))


def attributes(owner: object, names: Iterable[str]) -> State:
    """Serialize the named attributes of an object."""
    return {_stored_key(name): serialize(getattr(owner, name)) for name in names}


def set_attributes(owner: object, names: Iterable[str], state: State) -> None:
    """Set the named attributes of an object from what `attributes` returned."""
    for name in names:
        setattr(owner, name, deserialize(state[_stored_key(name)]))


def algorithm_state(algorithm: Algorithm) -> State:
    """Return an algorithm's state between generations. Without `own_state`, all its plain attributes are saved."""
    own = algorithm.own_state() if hasattr(algorithm, "own_state") else plain_attributes(algorithm)
    return attributes(algorithm, _SHARED) | {"evaluations": int(algorithm.evaluator.n_eval), "own": own}


def restore_algorithm(algorithm: Algorithm, state: State, has_new_limits: bool) -> None:
    """Apply a saved state to an algorithm that has just been set up."""
    set_attributes(algorithm, _SHARED, state)
    if hasattr(algorithm, "restore"):
        algorithm.restore(state["own"], has_new_limits)
    else:
        _set_plain_attributes(algorithm, state["own"], algorithm.problem.n_obj)
    set_attributes(algorithm, ["random_state"], state)  # again, since restoring may draw from it
    algorithm.evaluator.n_eval = state["evaluations"]


def plain_attributes(owner: object, depth: int = 3) -> State:
    """Serialize the plain attributes of an object and of its parts, such as a survival operator's ideal point.

    Each part is stored with the name of its class. Parts are followed `depth` levels down.
    """
    found: State = {}
    for name, value in vars(owner).items():
        if name in _NOT_STATE:
            continue
        if isinstance(value, (*_SCALARS, np.generic)) or _is_data(value):
            found[name] = serialize(value)
        elif (
            depth
            and hasattr(value, "__dict__")
            and not isinstance(value, type)
            and type(value).__module__ != "builtins"
            and not name.startswith("_")
        ):
            found[name] = {"part": type(value).__name__, "attributes": plain_attributes(value, depth - 1)}
    return found


def _is_data(value: object) -> bool:
    if isinstance(value, Population):
        return all("F" in each.evaluated for each in value)
    if isinstance(value, list):
        return all(isinstance(each, _SCALARS) for each in value)
    return isinstance(value, np.ndarray) and not value.dtype.hasobject


def _set_plain_attributes(owner: object, saved: State, n_obj: int) -> None:
    """Set the attributes of an object and of its parts from what `plain_attributes` returned."""
    for name, value in saved.items():
        if isinstance(value, dict) and "part" in value:
            if getattr(owner, name, None) is None and value["part"] == "HyperplaneNormalization":  # SPEA2's is lazy
                from pymoo.algorithms.moo.nsga3 import HyperplaneNormalization

                setattr(owner, name, HyperplaneNormalization(n_obj))
            if (part := getattr(owner, name, None)) is not None:
                _set_plain_attributes(part, value["attributes"], n_obj)
        else:
            restored, fresh = deserialize(value), getattr(owner, name, None)
            if isinstance(fresh, Archive):  # a population with rules of its own, such as CMOPSO's elites
                restored = restored.view(type(fresh))
                vars(restored).update(vars(fresh))
            setattr(owner, name, restored)
