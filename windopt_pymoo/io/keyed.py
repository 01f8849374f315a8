"""Another program's YAML data, with messages that name the keys."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.netcdf import read_netcdf
from windopt_pymoo.io.text import PathLike, ending
from windopt_pymoo.io.yaml import read_yaml

_NUMBER = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*")


def unquoted(value: PlainData) -> PlainData:
    """Return a value, or nested lists of values, with each text that spells a number converted to a float."""
    if isinstance(value, list):
        return [unquoted(each) for each in value]
    return float(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value


@dataclass(frozen=True)
class Keyed:
    """A value from a YAML file, and the `path` of keys that leads to it, which error messages quote."""

    value: Any
    path: str = ""

    def __contains__(self, key: Hashable) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __getitem__(self, key: Hashable) -> "Keyed":
        if key not in self:
            raise InputError(f"{self.path or 'the file'} must have the key {key}")
        return Keyed(self.value[key], f"{self.path}.{key}".lstrip("."))

    def __iter__(self) -> Iterator["Keyed"]:
        """Iterate over the items of a list. Any other value counts as a list of one."""
        if not isinstance(self.value, list):
            return iter([self])
        return (Keyed(each, f"{self.path}[{i}]") for i, each in enumerate(self.value))

    def get(self, *keys: str) -> "Keyed":
        """Return the entry under some nested keys. Its value is None if a key is missing."""
        inner = self[keys[0]] if keys[0] in self else Keyed(None, f"{self.path}.{keys[0]}".lstrip("."))
        return inner.get(*keys[1:]) if keys[1:] else inner

    def either(self, key: str, other_key: str) -> "Keyed":
        """Return the entry under `key`, or else under `other_key`, as `get` does."""
        return self.get(key if key in self else other_key)

    def within(self, *keys: str) -> "Keyed":
        """Descend through those of the nested keys that exist, so a file may hold a whole system or only a part."""
        found = self
        for key in keys:
            if key in found:
                found = found[key]
        return found

    def keys(self) -> list[PlainData]:
        if not isinstance(self.value, dict):
            raise InputError(f"{self.path or 'the file'} must be a mapping of keys")
        return [key for key in self.value if key in self]

    def lower(self) -> str:
        """Return the value as a text in lower case. A missing value gives "none"."""
        return str(self.value).lower()

    def number(self, **limits: float) -> float:
        return check_float(self.path, unquoted(self.value), **limits)

    def number_or(self, key: str, default: float, **limits: float) -> float:
        """Return the number under a key, or `default` if the key is missing."""
        return self[key].number(**limits) if key in self else default

    def other_keys(self, *known: str) -> list[str]:
        """Return the keys that are present and are not among the `known` ones."""
        return [str(key) for key in self.keys() if key not in known] if isinstance(self.value, dict) else []

    def note_unmodelled(self, source: str, what: str, *known: str) -> None:
        """Give a note that lists any `other_keys` as the parts of `what` that are not modelled."""
        if others := self.other_keys(*known):
            note(f"{source}: these parts of {what} are not modelled: {', '.join(others)}")

    def array(self) -> Floats:
        """Return the value as an array of floats of any shape. It may contain NaN, but not infinity."""
        try:
            values = np.array(unquoted(self.value))
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in "iuf" or not values.size or np.isinf(values).any():
            raise InputError(f"{self.path} must be numbers, in lists of equal length")
        return values.astype(np.float64)

    def numbers(self, count: int | None = None) -> Floats:
        """Return the value as a 1-D array of finite numbers, whose length must be `count` if that is given."""
        values = np.atleast_1d(self.array())
        if values.ndim > 1 or np.isnan(values).any() or count not in (None, len(values)):
            raise InputError(f"{self.path} must be a list of {count or 'finite'} numbers")
        return values


def read_keyed(path: PathLike) -> Keyed:
    """Read a YAML file, or a NetCDF file if it has the ending .nc."""
    return Keyed(read_netcdf(path) if ending(path) == ".nc" else read_yaml(path).data)
