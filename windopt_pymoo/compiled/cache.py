"""The cache of compiled kernels on disk.

numba's own cache notices edits only to a kernel's own file, and two processes can corrupt the index that the closures
of one function share. Here each compiled kernel has one file, named after a hash of all the code that went into it. So
an edit recompiles just the kernels that can reach the edited function or constant.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType

import numba
import numpy as np
from numba.core.base import BaseContext
from numba.core.caching import CompileResultCacheImpl
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from windopt_pymoo.compiled.signatures import Signature

_LONGEST_WAIT = 60  # in s, for another process that is compiling the same kernel
# These modules act on a kernel through its types and its compiler, so no name in its code leads to them.
_IMPLICIT_MODULES = ("jit.py", "linking.py", "lanes.py", "lanemath.py")


class KernelCache:
    """The cache of one kernel, with the methods that a numba dispatcher calls.

    The constructor raises `RuntimeError` if no folder is writable.
    """

    def __init__(self, function: Callable[..., object], context: BaseContext) -> None:
        self._function, self._context = function, context
        self._serializer = CompileResultCacheImpl(function)
        self.cache_path = self._serializer.locator.get_cache_path()
        if numba.config.CACHE_DIR and self.cache_path.startswith(numba.config.CACHE_DIR):
            self.cache_path = numba.config.CACHE_DIR  # all copies of the package can share the files

    def path(self, signature: Signature) -> Path:
        """Return the file of the kernel that is compiled for a signature."""
        key = repr([self._fingerprint, self._context.codegen().magic_tuple(), *map(_describe_type, signature)])
        return Path(self.cache_path, f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc")

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        """Return the compiled kernel, or None if its file is missing or damaged."""
        try:
            payload = pickle.loads(self.path(signature).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
            return None
        rtsys.initialize(context)  # numba would import all that it can compile, which takes half of a short command
        return self._serializer.rebuild(context, payload)

    def save_overload(self, signature: Signature, result: CompileResult) -> None:
        """Store a compiled kernel. If the disk is full, the next process compiles it again."""
        if self._serializer.check_cachable(result):
            path = self.path(signature)
            unfinished = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
            with suppress(OSError):
                unfinished.write_bytes(dumps(self._serializer.reduce(result)))
                os.replace(unfinished, path)

    @contextmanager
    def reserved(self, signature: Signature) -> Iterator[None]:
        """Wait while another process compiles the kernel, and keep others waiting during the block."""
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # without the lock, the kernel is just compiled twice
                stack.enter_context(FileLock(self.path(signature).with_suffix(".lock"), timeout=_LONGEST_WAIT))
            yield

    @cached_property
    def _fingerprint(self) -> str:
        parts = [sys.version, numba.__version__, _implicit_source(), *_describe(self._function, set())]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _implicit_source() -> str:
    return hashlib.sha256(
        b"".join(Path(__file__).with_name(name).read_bytes() for name in _IMPLICIT_MODULES)
    ).hexdigest()


def _describe(value: object, seen: set[FunctionType]) -> Iterator[object]:
    """Yield plain data that describes a value which a kernel uses. A function is followed to all that it uses."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # of a compiled function or an intrinsic
    if isinstance(value, FunctionType) and value.__module__.startswith("windopt_pymoo"):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _describe_code(value.__code__, value, seen)
            captured = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _describe((*captured, value.__defaults__), seen)
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.tolist()
    elif isinstance(value, int | float | str | np.generic | numba.types.Type | None):
        yield repr(value)
    else:
        yield getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", None)


def _describe_code(code: CodeType, function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    """Yield the instructions, constants and globals of a function's code. Comments and line numbers do not count."""
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, function, seen)
        elif constant != function.__doc__ or constant is None:
            yield from _describe(constant, seen)
    yield from _describe([function.__globals__.get(name) for name in code.co_names], seen)


def _describe_type(numba_type: numba.types.Type) -> object:
    """Describe a type, with the module and the field names of any named tuple, which its text leaves out."""
    if not isinstance(numba_type, numba.types.BaseNamedTuple):
        return str(numba_type)
    return str(numba_type.instance_class), numba_type.fields, [_describe_type(each) for each in numba_type]
