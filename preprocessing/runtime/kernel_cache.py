"""Compiled kernels on disk, safe for hundreds of jobs on different processors that share one install.

numba's own cache numbers its files through an index, so two jobs can each record the other's machine code as their own;
it fails on a full disk or a damaged file; and it misses a change to a constant in another module. Here a file is named
after all that its code depends on and carries a checksum, so there is no index, and any fault just means compiling.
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
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import home_folder
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_bytes

_CHECKSUM_BYTES = 16
_VERSIONS = (WRISTLAB_VERSION, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_CODE_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")


class KernelCache(caching.NullCache):
    """Takes the place of a numba dispatcher's cache."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        function = self._dispatcher.py_func
        settings = [getattr(numba.config, name, None) for name in _CODE_SETTINGS]
        key = repr((_VERSIONS, settings, codegen.magic_tuple(), signature, *_ingredients(self._dispatcher, set())))
        name = f"{function.__name__}.{xxhash.xxh3_128_hexdigest(key.encode())}.nbc"
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(chosen) / "wristlab" / name]
        return [
            Path(function.__code__.co_filename).with_name("__pycache__") / name,
            home_folder("cache") / "kernels" / name,
        ]

    def load_overload(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature, context.codegen()):
            with suppress(OSError):
                stored = path.read_bytes()
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == xxhash.xxh3_128_digest(path.name.encode() + content):
                    # Only the runtime is started. The rest of the compiler takes half a second, and is not needed.
                    rtsys.initialize(context)
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        _once(log.info, "Compiling for this processor, which takes some seconds and is kept for later runs.")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # such code holds addresses in this process
            return
        *parts, environments = result._reduce()
        # Loading an environment imports its module, and so much of numba and SciPy. An empty one is never looked at.
        content = serialize.dumps((*parts, tuple(one for one in environments if one.consts)))
        for path in self._paths(signature, result.codegen):
            with suppress(FileError):
                write_bytes(path, xxhash.xxh3_128_digest(path.name.encode() + content) + content)
                return
        _once(
            log.warning,
            "compiled code cannot be stored, so every run compiles it again. "
            "Free some space, or set NUMBA_CACHE_DIR to a folder that can be written.",
        )


@cache
def _once(say: Callable[[str], None], message: str) -> None:
    say(message)


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """What numba freezes into a kernel: its code and options, and the constants and kernels that it names."""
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
    elif hasattr(value, "py_func"):
        yield from _ingredients((value.targetoptions, value.py_func), seen)
    elif hasattr(value, "_defn"):  # an intrinsic, with the operators that its file may define
        yield Path(value._defn.__code__.co_filename).read_bytes(), value.__name__
    elif isinstance(value, FunctionType) and not value.__module__.startswith(("numpy", "numba")):
        yield value.__module__, value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            named = tuple(_named(_names_in(value.__code__), value.__globals__))
            yield from _ingredients((value.__code__, value.__defaults__, cells, named), seen)
    elif hasattr(value, "__name__"):
        yield value.__name__
    else:
        yield repr(value)


def _names_in(code: CodeType) -> list[str]:
    inner = [name for part in code.co_consts if isinstance(part, CodeType) for name in _names_in(part)]
    return [*code.co_names, *inner]


def _named(names: list[str], namespace: dict[str, Any]) -> Iterator[Any]:
    """The globals of these names, and what they may mean in `module.name`."""
    for value in (namespace[name] for name in names if name in namespace):
        yield value
        if isinstance(value, ModuleType) and not value.__name__.startswith(("numpy", "numba")):
            yield from (vars(value)[name] for name in names if name in vars(value))
