"""A model with one input changed, named by its path."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from numbers import Real
from typing import Any

from windopt_pymoo.economics.scenarios import Scenario, ScenarioProduct
from windopt_pymoo.economics.wake_scenarios import declared_scenarios
from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.turbine import differ_in_power
from windopt_pymoo.farm.turbulence import TurbulenceTable
from windopt_pymoo.model.farm_model import FarmModel


def varied(model: FarmModel, input: str | Callable[[FarmModel, Any], FarmModel], value: Any) -> FarmModel:
    """Return the model with one input set to `value`.

    `input` is a path like "turbines[0].cost", or "speed_factor", or a function of the model and the value.
    """
    other = input(model, value) if callable(input) else _with_input(model, input, value)
    check_energy_follows(model, other)
    return other


def check_energy_follows(before: FarmModel, after: FarmModel) -> None:
    """Refuse a change that should alter the energy, but that an unchanged outside energy model cannot see."""
    if (outside := before.prepared.outside) is None or after.energy_model != before.energy_model:
        return
    changes = {
        "wind": after.wind is not before.wind,
        "roughness": after.site.roughness != before.site.roughness,
        "turbines' rotors or curves": differ_in_power(before.turbines, after.turbines),
    }
    if changed := [name for name in changes if changes[name]]:
        raise InputError(
            f"the energy_model '{outside.name}' gets only the layout, so it would not follow a change of the "
            f"{changed[0]}. Give each value a model with its own energy_model"
        )
    if after.wake != before.wake:
        note(f"another wake only guides a search differently, since the energy_model '{outside.name}' gives the energy")


def note_without_blockage(name: str) -> None:
    """Tell the user that the wake model called `name` does not take over the blockage of the model that it replaces."""
    note(f"'{name}' has its defaults, so the study's blockage is left out with it")


def _with_input(model: FarmModel, input: str, value: Any) -> FarmModel:
    declared = declared_scenarios(model.scenarios)
    if input == "speed_factor":
        factor = [Scenario(f"speed x {value}", speed_factor=value)]
        return replace(model, scenarios=ScenarioProduct(declared, factor) if declared else factor)
    key = input.removeprefix("economics.").split(".")[0].split("[")[0]
    for each in declared:
        if key in each.economics or (key in ("wind", "wake", "turbines") and getattr(each, key)):
            note(f"scenario '{each.name}' sets {key} itself, and is not changed by the sweep")
            break
    has_table = model.wind is not None and isinstance(model.wind.turbulence_intensity, TurbulenceTable)
    if has_table and input == "wind.turbulence_intensity" and isinstance(value, Real):
        note("each number replaces the wind's table of turbulence, and holds for every direction and speed")
    return _replaced(model, re.findall(r"[^.\[\]]+", input) or [""], value)


def carried(layout: Layout | None, before: FarmModel, after: FarmModel) -> Layout | None:
    """Return the layout for a changed model. A turbine at its type's old `hub_height` gets the type's new one."""
    old, new = ({each.name: each.hub_height for each in model.turbines} for model in (before, after))
    if layout is None or layout.hub_height is None or old == new:
        return layout
    names = layout.type or [before.turbines[0].name] * len(layout)
    heights = [new.get(name, h) if h == old.get(name) else h for name, h in zip(names, layout.hub_height, strict=True)]
    return Layout(layout.x, layout.y, layout.type, heights, layout.id)


def _replaced(owner: object, path: list[str], value: object) -> Any:
    """Return a copy of `owner` in which the attribute or item at `path` is `value`."""
    if not path:  # np.linspace gives even whole years as floats
        return int(value) if isinstance(owner, int) and isinstance(value, float) and value.is_integer() else value
    step, *rest = path
    if isinstance(owner, Mapping):
        name = ".".join(path)  # the name of a cost item may have a dot
        if name not in owner:
            raise InputError(f"there is no '{name}' to set. {suggest(name, owner) if owner else 'The model has none.'}")
        return {**owner, name: value}
    if isinstance(owner, Sequence):
        if not step.isdigit() or int(step) >= len(owner):
            raise InputError(f"'{step}' must be an index from 0 to {len(owner) - 1}")
        return [_replaced(each, rest, value) if i == int(step) else each for i, each in enumerate(owner)]
    if not is_dataclass(owner) or isinstance(owner, type):
        raise InputError(f"the model has nothing in which to set '{step}'")
    known = [each.name for each in fields(owner) if each.init]
    step = "cables" if step == "sections" and "cables" in known else step  # as a study calls them
    if step not in known:
        raise InputError(f"{type(owner).__name__} has no '{step}'. {suggest(step, known)}")
    return replace(owner, **{step: _replaced(getattr(owner, step), rest, value)})
