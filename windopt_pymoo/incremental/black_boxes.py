"""Lets the chain's kernel ask Python for the terms that need a whole layout, such as a user's `metric`."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats

_CALLBACK = ctypes.CFUNCTYPE(None)


class BlackBoxes(NamedTuple):
    """Where the values of the black boxes are among the registers. The range is empty if there are none."""

    first: int
    stop: int
    address: int  # of the function that fills this range of the trial registers, for the chain's slots


@contextmanager
def callable_from_kernel(evaluate: Callable[[], list[float | Floats]], out: Floats) -> Iterator[int]:
    """Give the address of a C function that writes the result of `evaluate` to `out`.

    An exception cannot pass through a kernel. So from then on the function gives NaN at once, and the exception is
    raised when the block ends.
    """
    errors: list[BaseException] = []

    # A generator is resumed inside its `try`. In a plain function, Ctrl-C could strike before the `try`, and be lost.
    def calls() -> Iterator[None]:
        try:
            yield
            while True:
                values = evaluate()
                out[:] = values[0] if len(values) == 1 else np.hstack(values)
                yield
        except GeneratorExit:
            return
        except BaseException as error:
            errors.append(error)
        while True:
            out[:] = np.nan
            yield

    resume = calls().__next__
    resume()
    function = _CALLBACK(resume)
    yield ctypes.cast(function, ctypes.c_void_p).value or 0
    if errors:
        raise errors[0]
