"""The names by which messages call a user's functions."""

from collections.abc import Callable
from functools import partial


def name_of(function: Callable[..., object]) -> str:
    """Return the name of a function, of the function inside a `partial`, or of the class of a callable object."""
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)
