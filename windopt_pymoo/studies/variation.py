"""A model with one input changed, named by its path."""

import re
from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from windopt_pymoo.economics.scenarios import Scenario, ScenarioProduct
from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.model import FarmModel


def varied(model: FarmModel, input: str, value: Any) -> FarmModel:
    """`input` is a path of arguments, such as "turbines[0].cost", or "speed_factor"."""
    if input == "speed_factor":
        factor = [Scenario(f"speed x {value}", speed_factor=value)]
        return replace(model, scenarios=ScenarioProduct(model.scenarios, factor) if model.scenarios else factor)
    key = input.removeprefix("economics.").split(".")[0].split("[")[0]
    for each in model.scenarios:
        if key in each.economics or (key in ("wind", "wake", "turbines") and getattr(each, key)):
            note(f"scenario '{each.name}' sets {key} itself, and is not changed by the sweep")
            break
    return _replaced(model, re.findall(r"[^.\[\]]+", input) or [""], value)


def _replaced(owner: Any, path: list[str], value: Any) -> Any:
    if not path:  # np.linspace gives even whole years as floats
        return int(value) if isinstance(owner, int) and isinstance(value, float) and value.is_integer() else value
    step, *rest = path
    if isinstance(owner, Sequence):
        if not step.isdigit() or int(step) >= len(owner):
            raise InputError(f"'{step}' must be an index from 0 to {len(owner) - 1}")
        return [_replaced(each, rest, value) if i == int(step) else each for i, each in enumerate(owner)]
    if not is_dataclass(owner) or isinstance(owner, type):
        raise InputError(f"the model has nothing in which to set '{step}'")
    if step not in (known := [each.name for each in fields(owner) if each.init]):
        raise InputError(f"{type(owner).__name__} has no '{step}'. {suggest(step, known)}")
    return replace(owner, **{step: _replaced(getattr(owner, step), rest, value)})
