"""Compiling kernels: functions of loops over arrays that numba turns into machine code on first use.

Each kernel can be compiled in two ways. The *tuned* way uses private parts of numba, to compile and run sooner and to
keep the code on disk. The *public* way uses only what numba documents. A new numba may break the first, and then the
second takes over, so that the user loses time and nothing else.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, update_wrapper
from threading import Lock
from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

from wristlab.data_schemas.arrays import Real
from wristlab.data_schemas.notes import warn

Function = TypeVar("Function", bound=Callable[..., Any])

# The newest numba that the tuned way is known to work with.
_TESTED_NUMBA = "0.68"
_PUBLIC_OPTIONS = {"nogil": True, "error_model": "numpy"}
# Private options, which leave out code that a kernel does not need.
_NO_CALLS_FROM_C = {"no_cfunc_wrapper": True}
_NO_CALLS_FROM_PYTHON = {"no_cpython_wrapper": True}
_NO_NEW_ARRAYS = {"_nrt": False}
_ALWAYS_INLINED = {"forceinline": True}

# True while a kernel is called the public way, so that the kernels which it calls are compiled that way too.
_in_public_call = ContextVar("in_public_call", default=False)
_making_public = Lock()


class Kernel:
    """A function that is compiled the tuned way if numba allows, and else the public way.

    Attributes:
        function: The Python function.
        options: numba's options for the tuned way.
        tuned: numba's dispatcher for the tuned way. None once that has failed.
    """

    def __init__(self, function: Callable[..., Any], fastmath: bool | set[str], private_options: dict[str, Any]):
        update_wrapper(self, function)
        self.function = function
        self._public_options = _PUBLIC_OPTIONS | {"fastmath": fastmath}
        self.options = self._public_options | _NO_CALLS_FROM_C | private_options
        self._public: Any = None
        self.tuned: Any = None
        try:
            self.tuned = self._tuned_dispatcher()
        except Exception:
            warn_of_slower_path()

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        tuned = self.tuned
        if tuned is None:
            return self._call_public(arguments, keywords)
        try:
            return tuned(*arguments, **keywords)
        except Exception:
            if _is_compiled_for(tuned, [*arguments, *keywords.values()]):
                raise  # the kernel itself raised it, and may have changed its arrays already
        result = self._call_public(arguments, keywords)  # if this fails too, the fault is not the tuned way's
        self.tuned = None
        warn_of_slower_path()
        return result

    def __reduce__(self) -> str:
        return self.function.__qualname__  # pickled by name, as a function is

    def public(self) -> Any:
        """numba's dispatcher for the public way. It stores nothing, as numba's own cache is not safe to share."""
        with _making_public:
            if self._public is None:
                self._public = numba.njit(**self._public_options)(self.function)
        return self._public

    def tuned_type(self) -> Any:
        """numba's type for the tuned way, by which other kernels call it."""
        return numba.typeof(self.tuned)

    def _call_public(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """The result of the kernel when compiled the public way."""
        token = _in_public_call.set(True)
        try:
            return self.public()(*arguments, **keywords)
        finally:
            _in_public_call.reset(token)

    def _tuned_dispatcher(self) -> Any:
        """numba's dispatcher for the tuned way, with our cache if that can be given to it."""
        dispatcher = numba.njit(**self.options)(self.function)
        if "no_cpython_wrapper" in self.options:  # such code is stored as part of the kernels that call it
            return dispatcher
        try:
            from .kernel_cache import keep_on_disk

            keep_on_disk(dispatcher, on_fault=warn_of_slower_path)
        except Exception:
            warn_of_slower_path()
        return dispatcher


@typeof_impl.register(Kernel)
def _type_of_kernel(called: Kernel, _context: Any) -> Any:
    """What numba sees when one kernel calls another: the other's dispatcher, for the same way of compiling."""
    if _in_public_call.get() or called.tuned is None:
        return numba.typeof(called.public())
    return called.tuned_type()


def _is_compiled_for(dispatcher: Any, arguments: list[Any]) -> bool:
    """Whether a dispatcher has machine code for the types of these arguments."""
    return tuple(numba.typeof(argument) for argument in arguments) in dispatcher.signatures


@cache
def warn_of_slower_path() -> None:
    """Say, once in a process, that a private part of numba has failed and the public way has taken over."""
    cause = f"numba {numba.__version__} does not work with some of wristlab's shortcuts, so runs will be slower"
    warn("numba-changed", cause, f"Update wristlab, or install numba {_TESTED_NUMBA}")


def kernel(function: Function) -> Function:
    """Compile a function of plain loops. It releases the GIL, so threads run it side by side."""
    return cast(Function, Kernel(function, fastmath={"contract"}, private_options={}))


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them use SIMD. Its input must be finite."""
    return cast(Function, Kernel(function, fastmath=True, private_options={}))


def subkernel(function: Function) -> Function:
    """A `vector_kernel` that only other kernels call and that makes no array. It compiles in half the time."""
    return cast(Function, Kernel(function, fastmath=True, private_options=_NO_NEW_ARRAYS | _NO_CALLS_FROM_PYTHON))


def scanning_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, so that it can hand its own to `inner_kernel`s without counting references."""
    return cast(Function, Kernel(function, fastmath=False, private_options=_NO_NEW_ARRAYS))


def inner_kernel(function: Function) -> Function:
    """A step that is copied into each `scanning_kernel` that calls it. Python must never call it: it has no wrapper."""
    private_options = _NO_NEW_ARRAYS | _NO_CALLS_FROM_PYTHON | _ALWAYS_INLINED
    return cast(Function, Kernel(function, fastmath=False, private_options=private_options))


class _Extreme(Kernel):
    """`min` or `max` of two finite floats, for other kernels to call.

    The tuned way is one LLVM instruction. With the built-in functions, or with `if`, a loop cannot use SIMD.
    """

    def __init__(self, function: Callable[..., Any], instruction: str) -> None:
        self._instruction = instruction
        super().__init__(function, fastmath=True, private_options={})

    def _tuned_dispatcher(self) -> Any:
        """The instruction, which takes the place of a dispatcher."""
        from .instructions import of_two_floats

        return of_two_floats(self._instruction)

    def tuned_type(self) -> Any:
        """numba's type for the instruction."""
        from .instructions import type_of

        return type_of(self.tuned)


def _smaller(one: Real, other: Real) -> Real:
    """The smaller of two floats."""
    return min(one, other)


def _larger(one: Real, other: Real) -> Real:
    """The larger of two floats."""
    return max(one, other)


smaller = _Extreme(_smaller, "llvm.minnum")
larger = _Extreme(_larger, "llvm.maxnum")
