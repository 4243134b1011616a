"""Single LLVM instructions for kernels. This reaches below numba, so `compiled.py` is ready for it to fail."""

from typing import Any

from llvmlite import ir
from numba.core.registry import cpu_target
from numba.extending import intrinsic


def of_two_floats(name: str) -> Any:
    """A function, for kernels only, that applies an instruction such as "llvm.minnum" to two floats of one type."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        """Write the instruction into the kernel's code."""
        float_type = values[0].type
        function_type = ir.FunctionType(float_type, [float_type, float_type])
        function = builder.module.declare_intrinsic(name, [float_type], function_type)
        return builder.call(function, values, fastmath=("fast",))

    def instruction(_typing_context: Any, one_type: Any, other_type: Any) -> Any:
        """The signature, in which both arguments and the result have the first argument's type, and its code."""
        return one_type(one_type, one_type), emit

    instruction.__name__ = name.replace(".", "_")
    return intrinsic(instruction)


def type_of(instruction: Any) -> Any:
    """numba's type for an instruction, which `numba.typeof` does not give."""
    return cpu_target.typing_context.resolve_value_type(instruction)
