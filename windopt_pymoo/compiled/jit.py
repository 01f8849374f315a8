"""Decorators for compiled code.

Kernels allocate nothing: callers pass in scratch and output arrays. That lets numba drop its reference
counting, which would otherwise dominate small helpers that take tuples of arrays.
"""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic, register_jitable

from windopt_pymoo.compiled.cache import KernelCache
from windopt_pymoo.compiled.linking import LinkOnlyCompiler
from windopt_pymoo.compiled.signatures import Signature

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_CALLED_BY_KERNELS = {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler, **_OPTIONS}


def inlined(function: F) -> F:
    """Make a plain function callable from kernels, at no cost per call. Python can still call it."""
    return cast(F, register_jitable(forceinline=True, **_CALLED_BY_KERNELS)(function))


def helper(function: F) -> F:
    """Compile a function that is too large to copy into each caller. Kernels share it, and Python cannot call it."""
    return cast(F, numba.njit(forceinline=False, **_CALLED_BY_KERNELS)(function))


def summing_helper(function: F) -> F:
    """Do as `helper`, but let the compiler add numbers in any order, so that it can add several at once."""
    return cast(F, numba.njit(forceinline=False, fastmath={"reassoc"}, **_CALLED_BY_KERNELS)(function))


def body(function: F) -> F:
    """Inline a large function that has one caller. Unlike `inlined`, this compiles it only there, in half the time."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


@intrinsic
def keep_apart(typing: Any) -> Any:
    """`keep_apart()`: stops LLVM from copying the calling helper into its callers, which is slow to compile."""
    return numba.void(), lambda context, builder, signature, args: builder.function.attributes.add("noinline")


def kernel(function: F, variant: str = "", on_disk: bool = True) -> F:
    """Compile an entry point that releases the GIL and is cached on disk.

    The closures of one function each need a `variant` of their own, which keeps their machine code's names apart.
    """
    function.__qualname__ = f"{function.__name__}_{variant}_{'cached' if on_disk else 'own'}"
    dispatcher = Kernel(function, targetoptions={"nopython": True, "nogil": True, **_OPTIONS})
    if on_disk:
        with suppress(RuntimeError):  # no folder is writable: compile in each process instead
            dispatcher._cache = KernelCache(function, dispatcher.targetctx)
    return cast(F, dispatcher)


class Kernel(CPUDispatcher):
    """A numba function that one process at a time compiles. The others wait, and then load it from the cache."""

    made_by: tuple[Callable[..., object], tuple[object, ...]] | None = None
    """For a closure: the function that returns this kernel, and its arguments. Another process calls it again."""

    def __reduce__(self) -> str | tuple:
        return self.made_by or self.py_func.__name__

    def compile(self, signature: Signature) -> object:
        if not self.is_missing_on_disk(signature):
            return super().compile(signature)
        with global_compiler_lock, COMPILING, self._cache.reserved(signature), _without_garbage_collection():
            return super().compile(signature)

    def is_missing_on_disk(self, signature: Signature) -> bool:
        """Return whether the kernel belongs in the cache, and is not there yet for this signature."""
        return isinstance(self._cache, KernelCache) and not self._cache.path(signature).exists()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause Python's collector, which would spend a tenth of the compiling time on objects that are still in use."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _CompileClock(event.Listener):
    """Adds up the time that numba spends compiling. Compilations nest, and numba runs one at a time."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._began = 0.0, 0, 0.0

    def __enter__(self) -> None:
        if not self._depth:
            self._began = time.monotonic()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.monotonic() - self._began

    def on_start(self, _: event.Event) -> None:
        self.__enter__()

    def on_end(self, _: event.Event) -> None:
        self.__exit__()


COMPILING = _CompileClock()
event.register("numba:compile", COMPILING)


def working_clock() -> float:
    """Return `time.monotonic()` less the time that numba has spent compiling, in seconds."""
    return time.monotonic() - COMPILING.seconds
