"""JSON text from settings, NumPy values and paths."""

import os
from typing import Any

import orjson


def json_bytes(value: Any, options: int = orjson.OPT_INDENT_2) -> bytes:
    """A value as strict JSON in UTF-8, in which NaN and infinity are null. `options` are orjson's."""
    options |= orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    return orjson.dumps(value, default=_plain, option=options)


def _plain(value: Any) -> Any:
    """Settings as a dictionary, an array as a list and a path as text, since orjson cannot write these itself."""
    if hasattr(value, "model_dump"):
        return value.model_dump()
    if hasattr(value, "tolist"):
        return value.tolist()
    return os.fspath(value)
