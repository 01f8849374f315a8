"""Modes of operation. Each is a turbine type of its own that names its machine in `mode_of`."""

from collections.abc import Sequence
from dataclasses import fields, replace

from windopt_pymoo.errors import InputError, quiet
from windopt_pymoo.farm.turbine import Turbine

_OWN_FIELDS = ("name", "curve", "air_density", "sound_power_dba", "mode_of", "nameplate_kw")
_SHARED_FIELDS = tuple(each.name for each in fields(Turbine) if each.name not in _OWN_FIELDS)


def machines_of(types: Sequence[Turbine]) -> list[Turbine]:
    """Return the types without those that are modes of another one among them."""
    names = {each.name for each in types}
    return [each for each in types if each.mode_of not in names]


def with_modes_following(types: Sequence[Turbine]) -> tuple[Turbine, ...]:
    """Give each mode the size, costs and rated power of its machine, so that a change to those reaches the mode."""
    by_name = {each.name: each for each in types}
    return tuple(_following(each, by_name[each.mode_of]) if each.mode_of in by_name else each for each in types)


def _following(mode: Turbine, machine: Turbine) -> Turbine:
    if machine.mode_of is not None:
        raise InputError(f"'{mode.name}' cannot be a mode of '{machine.name}', which is itself a mode")
    shared = {name: getattr(machine, name) for name in _SHARED_FIELDS}
    shared["nameplate_kw"] = machine.rated_power_kw
    if all(getattr(mode, name) == value for name, value in shared.items()):
        return mode
    with quiet():  # Both types have had their notes.
        return replace(mode, **shared)
