"""A numba compiler for functions that only kernels call.

numba optimises every function with all that it calls and turns it into machine code, and then does both again in each
caller. A function that Python never calls needs neither the first time.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUContext


class LinkOnlyCompiler(Compiler):
    """Compiles a function only as far as LLVM's intermediate code, which its callers take in."""

    def __init__(self, typing_context: object, context: CPUContext, library: None, *others: Any) -> None:
        super().__init__(typing_context, context, _LinkOnlyLibrary(context.codegen(), "linked"), *others)


class _LinkOnlyLibrary(JITCodeLibrary):
    """A library whose functions are tidied one by one, but neither optimised together nor loaded."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> object:
        # numba asks a finished library's generator to set a variable in the machine code, and there is none.
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: object) -> None:
        pass
