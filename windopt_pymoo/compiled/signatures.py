"""The numba types of a kernel's arguments, read from its annotations, so that it can be compiled before it is called.

An array is writable and contiguous. It has one axis, unless their number is given, as in ``Annotated[Floats, 2]``.
"""

from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np

Signature = tuple[numba.types.Type, ...]
"""The numba types of a kernel's arguments."""

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def declared_signature(function: Callable[..., object]) -> Signature:
    """Return the types with which the arguments of a function, or the fields of a named tuple, are annotated."""
    hints = get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any, axes: int = 1) -> numba.types.Type:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is Annotated:
        return _numba_type(*get_args(hint))
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(each) for each in get_args(hint)])
    if hasattr(hint, "_fields"):
        return numba.types.BaseTuple.from_types(declared_signature(hint), hint)
    while get_args(hint):  # from NDArray[element] down to the element
        hint = get_args(hint)[-1]
    return numba.types.Array(numba.from_dtype(np.dtype(hint)), axes, "C")
