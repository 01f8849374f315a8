"""Checks of input values. Each raises an `InputError` that names the value at fault."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.errors import InputError

Floats = NDArray[np.float64]


def check_float(
    name: str, value: object, *, above: float = -math.inf, at_least: float = -math.inf, at_most: float = math.inf
) -> float:
    """Return `value` as a float, after checking that it is a finite number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    result = float(value)
    if result <= above:
        raise InputError(f"{name} must be greater than {above:g}, not {result:g}")
    if result < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {result:g}")
    if result > at_most:
        raise InputError(f"{name} must be at most {at_most:g}, not {result:g}")
    return result


def check_optional(name: str, value: object, **limits: float) -> None:
    """Check `value` as `check_float` does, unless it is None."""
    if value is not None:
        check_float(name, value, **limits)


def check_flag(name: str, value: object) -> bool:
    """Return `value`, after checking that it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_int(name: str, value: object, at_least: int = 1) -> int:
    """Return `value` as an int, after checking that it is an integer of at least `at_least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise InputError(f"{name} must be a whole number of at least {at_least}, not {value!r}")
    return int(value)


def float_array(name: str, values: ArrayLike, wanted: str = "an array of numbers") -> Floats:
    """Return a read-only copy of an array of numbers of any shape. An error says that `name` must be `wanted`."""
    try:
        result = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {wanted}") from None
    result.flags.writeable = False
    return result


def column(
    name: str,
    values: ArrayLike,
    *,
    rows: int | None = None,
    above: float = -math.inf,
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> Floats:
    """Return a list of finite numbers as a read-only array. A single number is repeated `rows` times."""
    result = float_array(name, values, "a list of numbers")
    if result.ndim == 0:
        result = np.full(1 if rows is None else rows, result)
    if result.ndim != 1 or result.size == 0:
        raise InputError(f"{name} must be a flat list with at least one number")
    if rows is not None and len(result) != rows:
        raise InputError(f"{name} has {len(result)} values where {rows} are needed")
    bad = np.flatnonzero(~(np.isfinite(result) & (result > above) & (result >= at_least) & (result <= at_most)))
    if bad.size:
        place = f"{name} in row {bad[0] + 1}"
        check_float(place, float(result[bad[0]]), above=above, at_least=at_least, at_most=at_most)
    result.flags.writeable = False
    return result


def points(name: str, values: ArrayLike, at_least: int = 1) -> Floats:
    """Return a list of at least `at_least` finite [x, y] pairs as a read-only array [point, 2]."""
    wanted = f"a list of at least {at_least} [x, y] pairs"
    result = float_array(name, values, wanted)
    if result.ndim != 2 or result.shape[1] != 2 or len(result) < at_least:
        raise InputError(f"{name} must be {wanted}")
    column(f"{name}: x", result[:, 0])
    column(f"{name}: y", result[:, 1])
    return result


def as_tuple(name: str, values: object, *kinds: type) -> tuple[Any, ...]:
    """Return one object, or an iterable of them, as a tuple. Each must be an instance of one of `kinds`."""
    found = tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else (values,)
    for each in found:
        if not isinstance(each, kinds):
            wanted = " or ".join(kind.__name__ for kind in kinds)
            raise InputError(f"each of {name} must be a {wanted} object, not {each!r}")
    return found


def amounts(frozen: object, *names: str) -> None:
    """Check that some fields of a frozen dataclass are numbers that are not negative, and store them as floats."""
    set_frozen(frozen, **{name: check_float(name, getattr(frozen, name), at_least=0) for name in names})


def set_frozen(frozen: object, **values: object) -> None:
    """Store checked values on a frozen dataclass, from its `__post_init__`."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
