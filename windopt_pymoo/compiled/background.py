"""Compiles kernels in a second process, while this one compiles others or does its work.

The two meet only in the cache on disk. If the second process fails, this one compiles what it needs as usual.
"""

import atexit
import pickle
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress

from windopt_pymoo.compiled.jit import Kernel
from windopt_pymoo.compiled.signatures import declared_signature
from windopt_pymoo.compiled.threads import thread_count

_WORKER = """
import gc, pickle, sys
gc.disable()
sys.path[:] = pickle.load(sys.stdin.buffer)
for kernel, signature in pickle.load(sys.stdin.buffer):
    kernel.compile(signature)
"""

_handled: set[Kernel] = set()


def compile_in_background(kernels: Iterable[Kernel]) -> None:
    """Start to compile those of the `kernels` that the cache lacks, in their order and for their annotated types."""
    if thread_count() == 1 or getattr(sys, "frozen", False):  # a bundled application has no Python to start
        return
    jobs = [(each, declared_signature(each.py_func)) for each in kernels if each not in _handled]
    _handled.update(kernel for kernel, _ in jobs)
    if missing := [(kernel, signature) for kernel, signature in jobs if kernel.is_missing_on_disk(signature)]:
        with suppress(OSError, TypeError):  # `sys.executable` may be empty or None
            silent = subprocess.DEVNULL
            worker = subprocess.Popen(
                [sys.executable, "-P", "-c", _WORKER], stdin=subprocess.PIPE, stdout=silent, stderr=silent
            )
            atexit.register(_stop, worker)
            assert worker.stdin is not None
            with worker.stdin as pipe:
                pipe.write(pickle.dumps(sys.path) + pickle.dumps(missing))


def _stop(worker: subprocess.Popen) -> None:
    worker.kill()
    worker.wait()
