"""Ctrl-C inside a compiled kernel."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def _check_signals(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        c_int = ir.IntType(32)
        check = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(c_int, []), "PyErr_CheckSignals"
        )
        with builder.if_then(builder.icmp_signed("<", builder.call(check, []), c_int(0)), False):
            context.call_conv.return_exc(builder)  # The handler's exception is already set.
        return context.get_dummy_value()

    return types.void(), generate


#: Run Python's signal handlers, and leave the kernel with whatever they raise. It costs a few
#: nanoseconds. Python itself runs them only between its own instructions.
stop_if_interrupted: Any = _check_signals
