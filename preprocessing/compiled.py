"""Compiling kernels, with a disk cache that also works where the package folder is read-only."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # numba tries the package folder, then the user's cache folder. With neither, each run compiles afresh.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function of plain loops. It releases the GIL, so threads run it side by side."""
    return _compile(function, fastmath={"contract"})


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them use SIMD. Its input must be finite."""
    return _compile(function, fastmath=True)
