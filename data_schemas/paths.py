"""Paths as users give them, and where wristlab keeps its own files."""

import os
from pathlib import Path

import platformdirs

from .errors import UsageError

PathLike = str | os.PathLike[str]


def checked_path(value: object, argument: str) -> Path:
    """An argument that names a file or a folder, as a path. Any other type raises `UsageError`."""
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"`{argument}` takes a path, as text or a Path, not {type(value).__name__}")
    return Path(value)


def home_folder(kind: str) -> Path:
    """Where wristlab keeps its own `cache` or `data`: under WRISTLAB_HOME if set, else the platform's usual place."""
    home = os.environ.get("WRISTLAB_HOME")
    if home:
        return Path(home).absolute() / kind
    if kind == "cache":
        return platformdirs.user_cache_path("wristlab")
    return platformdirs.user_data_path("wristlab")
