"""Packing the running wristlab as a wheel, so that a logged model can install the very code that made it."""

import base64
import hashlib
import zipfile
from importlib import import_module, metadata
from pathlib import Path

from wristlab.data_schemas.versions import WRISTLAB_VERSION

WHEEL_NAME = f"wristlab-{WRISTLAB_VERSION}-py3-none-any.whl"
_DIST_INFO = f"wristlab-{WRISTLAB_VERSION}.dist-info"
_WHEEL_FILE = b"Wheel-Version: 1.0\nGenerator: wristlab\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
# An editable install maps these from folders of their own, so they are not found under the package's folder.
_LAYERS = ("data_schemas", "preprocessing", "trainer", "inference", "reports", "experiments")
_SHIPPED_SUFFIXES = (".py", ".typed", ".toml", ".json", ".html", ".css", ".js")


def write_wheel(folder: Path) -> None:
    """Write `WHEEL_NAME` into the folder, which is made if need be."""
    files = _source_files()
    files[f"{_DIST_INFO}/METADATA"] = _metadata_file()
    files[f"{_DIST_INFO}/WHEEL"] = _WHEEL_FILE
    files[f"{_DIST_INFO}/RECORD"] = _record_file(files)
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(folder / WHEEL_NAME, "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, content in files.items():
            wheel.writestr(name, content)


def _source_files() -> dict[str, bytes]:
    """The content of each of wristlab's files, by its name in the wheel.

    Only folders that are packages count, so that data which a user keeps among the source stays out.
    """
    files = {}
    for package in ("wristlab", *(f"wristlab.{layer}" for layer in _LAYERS)):
        root = Path(import_module(package).__path__[0])
        for marker in sorted(root.rglob("__init__.py")):
            for path in sorted(marker.parent.iterdir()):
                if path.suffix in _SHIPPED_SUFFIXES:
                    name = f"{package.replace('.', '/')}/{path.relative_to(root).as_posix()}"
                    files[name] = path.read_bytes()
    return files


def _metadata_file() -> bytes:
    """The wheel's METADATA, with the installed wristlab's requirements apart from its extras."""
    lines = ["Metadata-Version: 2.1", "Name: wristlab", f"Version: {WRISTLAB_VERSION}", "License: MIT"]
    for requirement in metadata.requires("wristlab") or ():
        if "extra ==" not in requirement:
            lines.append(f"Requires-Dist: {requirement}")
    return "\n".join([*lines, ""]).encode()


def _record_file(files: dict[str, bytes]) -> bytes:
    """The wheel's RECORD: the checksum and size of each of these files, and then its own name."""
    lines = []
    for name, content in files.items():
        checksum = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        lines.append(f"{name},sha256={checksum},{len(content)}")
    return "\n".join([*lines, f"{_DIST_INFO}/RECORD,,", ""]).encode()
