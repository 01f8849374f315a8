"""Calls from one kernel to another by its address, so that the caller need not be compiled anew for each callee.

An address holds only in the process that took it, so it must never be stored or sent to a worker.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from windopt_pymoo.compiled.jit import Kernel
from windopt_pymoo.compiled.signatures import declared_signature


@cache
def address_of(compiled: Kernel) -> int:
    """Compile a kernel for its annotated types, or load it from the cache, and return its address."""
    signature = declared_signature(compiled.py_func)
    compiled.compile(signature)
    overload = compiled.overloads[signature]
    return int(overload.library.get_pointer_to_function(overload.fndesc.llvm_func_name))


def caller_returning(result: Any) -> Callable[..., Any]:
    """Return `call(address, arguments)` for use in kernels. It calls a kernel whose numba type of result is `result`.

    Nothing checks the tuple `arguments`: they must have exactly the types with which the kernel is annotated.
    """

    @intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kinds = list(arguments)
            function_type = context.call_conv.get_function_type(result, kinds)
            function = builder.inttoptr(values[0], function_type.as_pointer())
            unpacked = [builder.extract_value(values[1], index) for index in range(len(kinds))]
            _, returned = context.call_conv.call_function(builder, function, result, kinds, unpacked)
            return returned

        return result(address, arguments), generate

    return call


@intrinsic
def call_back(typing: Any, address: Any) -> Any:
    """`call_back(address)`: calls a C function that has no arguments and no result, such as one made by ctypes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.call(builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])

    return types.void(address), generate
