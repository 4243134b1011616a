"""Compiling kernels: functions of plain loops that numba turns into machine code on first use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not options.get("no_cpython_wrapper"):  # such code is stored as part of the kernels that call it
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function of plain loops. It releases the GIL, so threads run it side by side."""
    return _compile(function, fastmath={"contract"})


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them use SIMD. Its input must be finite."""
    return _compile(function, fastmath=True)


def subkernel(function: Function) -> Function:
    """A `vector_kernel` that only other kernels call and that makes no array. It compiles in half the time."""
    return _compile(function, fastmath=True, _nrt=False, no_cpython_wrapper=True)


def scanning_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, so that it can hand its own to `inner_kernel`s without counting references."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A step that is copied into each `scanning_kernel` that calls it. Python must never call it: it has no wrapper."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _extreme(instruction: str) -> Any:
    def extreme(_: Any, one: Any, other: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = values[0].type
            function = builder.module.declare_intrinsic(instruction, [kind], ir.FunctionType(kind, [kind, kind]))
            return builder.call(function, values, fastmath=("fast",))

        return one(one, one), emit

    extreme.__name__ = instruction.replace(".", "_")
    return intrinsic(extreme)


# `min` and `max` of two finite floats. With the built-in ones, or with `if`, a loop cannot use SIMD.
smaller, larger = _extreme("llvm.minnum"), _extreme("llvm.maxnum")
