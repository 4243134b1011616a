"""Compiled kernels on disk, safe for hundreds of jobs on different processors that share one install.

numba's own cache numbers its files through an index, so two jobs can each record the other's machine code as their own;
it fails on a full disk or a damaged file; and it misses a change to a constant in another module. Here a file is named
after all that its code depends on and carries a checksum, so there is no index, and any fault just means compiling.

That includes a fault in numba's private parts, which this file needs throughout. Only `compiled.py` imports it.
"""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
import xxhash
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import log, warn
from wristlab.data_schemas.paths import home_folder
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_bytes

_CHECKSUM_BYTES = 16
_VERSIONS = (WRISTLAB_VERSION, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
# numba's settings that change the code which it makes.
_CODE_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")
# Their versions stand for all that is in them.
_LIBRARIES = ("numpy", "numba")


def keep_on_disk(dispatcher: Any, on_fault: Callable[[], None]) -> None:
    """Give a numba dispatcher our cache in place of its own. `on_fault` is called if numba does not work with it."""
    if isinstance(dispatcher._cache, caching.NullCache):
        dispatcher._cache = _KernelCache(dispatcher, on_fault)
    else:
        on_fault()


class _KernelCache(caching.NullCache):
    """The stored machine code of one kernel. numba asks it before compiling, and tells it afterwards."""

    def __init__(self, dispatcher: Any, on_fault: Callable[[], None]) -> None:
        self._dispatcher = dispatcher
        self._on_fault = on_fault

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        """The stored code, or None, which makes numba compile."""
        try:
            return self._load(*arguments, **keywords)
        except Exception:
            self._on_fault()
            return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        """Store newly compiled code, if that can be done."""
        try:
            self._save(*arguments, **keywords)
        except Exception:
            self._on_fault()

    def _load(self, signature: Any, context: Any) -> Any:
        """The code for these types of argument from the first file that is whole, or None."""
        for path in self._paths(signature, context.codegen()):
            content = _checked_content(path)
            if content is not None:
                # Only the runtime is started. The rest of the compiler takes half a second, and is not needed.
                rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        _say_compiling()
        return None

    def _save(self, signature: Any, result: Any) -> None:
        """Write the code to the first place that takes it."""
        if result.library.has_dynamic_globals:  # such code holds addresses in this process
            return
        *parts, environments = result._reduce()
        # Loading an environment imports its module, and so much of numba and SciPy. An empty one is never looked at.
        needed_environments = tuple(environment for environment in environments if environment.consts)
        content = serialize.dumps((*parts, needed_environments))
        for path in self._paths(signature, result.codegen):
            with suppress(FileError):
                write_bytes(path, _checksum(path, content) + content)
                return
        _warn_not_stored()

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        """Where the code for these types of argument and this processor may be, with the best place first."""
        function = self._dispatcher.py_func
        settings = [getattr(numba.config, name, None) for name in _CODE_SETTINGS]
        ingredients = list(_ingredients((self._dispatcher.targetoptions, function), set()))
        key = repr((_VERSIONS, settings, codegen.magic_tuple(), signature, ingredients))
        name = f"{function.__name__}.{xxhash.xxh3_128_hexdigest(key.encode())}.nbc"
        chosen_folder = os.environ.get("NUMBA_CACHE_DIR")
        if chosen_folder:
            return [Path(chosen_folder) / "wristlab" / name]
        beside_source = Path(function.__code__.co_filename).with_name("__pycache__")
        return [beside_source / name, home_folder("cache") / "kernels" / name]


def _checksum(path: Path, content: bytes) -> bytes:
    """The checksum that opens a file. It covers the name too, so that a file cannot pass for another."""
    return xxhash.xxh3_128_digest(path.name.encode() + content)


def _checked_content(path: Path) -> bytes | None:
    """What follows a file's checksum. None if the file is absent, unreadable or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if stored[:_CHECKSUM_BYTES] == _checksum(path, content) else None


@cache
def _say_compiling() -> None:
    """Explain the wait, once in a process."""
    log.info("Compiling for this processor, which takes some seconds and is kept for later runs.")


@cache
def _warn_not_stored() -> None:
    """Say, once in a process, that no folder would take the code."""
    warn(
        "kernels-not-stored",
        "compiled code cannot be stored, so every run compiles it again",
        "Free some space, or set NUMBA_CACHE_DIR to a folder that can be written.",
    )


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """What numba freezes into a kernel from a value, in forms whose `repr` is the same in every process.

    For a kernel that is its code and options, and the constants and kernels that it names. `seen` has the ids of the
    functions already described.
    """
    if isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield from (list(_ingredients(item, seen)) for item in value)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, dict):
        yield from _ingredients(tuple(sorted(value.items())), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, list(_ingredients(value.co_consts, seen))
    elif hasattr(value, "tuned_type"):  # a `Kernel`, whose module imports this one
        yield from _ingredients((value.options, value.function), seen)
    elif hasattr(value, "_defn"):  # an intrinsic, with the operators that its file may define
        yield Path(value._defn.__code__.co_filename).read_bytes(), value.__name__
    elif isinstance(value, FunctionType) and not value.__module__.startswith(_LIBRARIES):
        yield from _function_ingredients(value, seen)
    elif hasattr(value, "__name__"):
        yield value.__name__, getattr(value, "_fields", None)  # a named tuple's fields are compiled into positions
    else:
        yield repr(value)


def _function_ingredients(function: FunctionType, seen: set[int]) -> Iterator[object]:
    """A function's name and, the first time that it is met, its code and all that the code can reach."""
    yield function.__module__, function.__qualname__
    if id(function) in seen:
        return
    seen.add(id(function))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    named = tuple(_globals_named(_names_in(function.__code__), function.__globals__))
    yield from _ingredients((function.__code__, function.__defaults__, enclosed, named), seen)


def _names_in(code: CodeType) -> list[str]:
    """The names of the globals and attributes that some code uses, with those of any functions within it."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names.extend(_names_in(constant))
    return names


def _globals_named(names: list[str], namespace: dict[str, Any]) -> Iterator[Any]:
    """The globals of these names, and what the names may mean in `module.name`."""
    for value in (namespace[name] for name in names if name in namespace):
        yield value
        if isinstance(value, ModuleType) and not value.__name__.startswith(_LIBRARIES):
            yield from (vars(value)[name] for name in names if name in vars(value))
