"""Paths as users give them, and where wristlab keeps its own files."""

import os
from pathlib import Path

import platformdirs

PathLike = str | os.PathLike[str]


def home_folder(kind: str) -> Path:
    """Where wristlab keeps its own `cache` or `data`: under WRISTLAB_HOME if set, else the platform's usual place."""
    home = os.environ.get("WRISTLAB_HOME")
    if home:
        return Path(home).absolute() / kind
    if kind == "cache":
        return platformdirs.user_cache_path("wristlab")
    return platformdirs.user_data_path("wristlab")
