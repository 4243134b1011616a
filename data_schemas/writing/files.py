"""Files that are written whole or not at all."""

import os
import socket
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import orjson

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.paths import PathLike

# This machine in the names of hidden files, since several may write to one folder.
HOST_TAG = f"{zlib.crc32(socket.gethostname().encode()):08x}"
_PROBE_BYTES = 4096


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into an error that names the file."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise FileError(path, f"cannot be written ({reason})", "Free some space or choose another place") from None


def writable_folder(path: PathLike) -> Path:
    """Make a folder and prove that it takes data, before any long work."""
    folder = Path(path)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(bytes(_PROBE_BYTES))
    return folder


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a hidden path that takes the place of `path` only once it is complete."""
    target = Path(path)
    partial = target.with_name(f".{digest(target.name)[:8]}.{HOST_TAG}.{os.getpid()}.part")
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink()


def process_is_running(process_id: int) -> bool:
    """Whether a process of this machine is alive. One that may not be looked at is taken to be."""
    import psutil

    try:
        return bool(psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return True


def remove_leftovers(folder: Path) -> None:
    """Delete the partial files of killed processes on this machine."""
    for partial in folder.glob(f".*.{HOST_TAG}.*.part"):
        with suppress(OSError, ValueError):
            process_id = int(partial.name.split(".")[-2])
            if not process_is_running(process_id):
                partial.unlink()


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write a file, whole or not at all."""
    with atomic(path) as partial:
        partial.write_bytes(data)


def write_json(path: PathLike, value: Any) -> None:
    """Write a value as indented JSON, whole or not at all."""
    write_bytes(path, json_bytes(value))


def read_own_json(path: Path) -> dict[str, Any]:
    """One of wristlab's bookkeeping files; empty if it is absent or unreadable, so that the work is done again."""
    try:
        return own_json(path.read_bytes())
    except (OSError, ValueError):
        return {}


def own_json(content: bytes) -> dict[str, Any]:
    """The content of such a file, parsed; empty if it is no JSON object."""
    try:
        value = orjson.loads(content)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
