"""JSON text from settings, NumPy values and paths."""

import os
from typing import Any

import orjson


def json_bytes(value: Any, options: int = orjson.OPT_INDENT_2) -> bytes:
    """Strict JSON: what is not a number becomes null."""
    return orjson.dumps(value, default=_plain, option=options | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def _plain(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        return value.model_dump()
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)
