"""Fetching a public data set, which is checked before it gets its name."""

import errno
import hashlib
import re
import zipfile
from pathlib import Path

from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike, checked_path
from wristlab.data_schemas.writing.files import writable_folder, writing
from wristlab.preprocessing.source import ZIP_ERRORS

from .transfer import Transfer

CAPTURE24_URL = (
    "https://ora.ox.ac.uk/objects/uuid:99d7c092-d865-4a19-b096-cc16440cd001/download_file"
    "?file_format=&safe_filename=capture24.zip&type_of_work=Dataset"
)
CAPTURE24_CITATION = "CAPTURE-24 is licensed CC BY 4.0. Please cite: Chan et al., Scientific Data (2024)."


def fetch(
    name: str = "capture24", output_dir: PathLike = ".", *, url: str | None = None, sha256: str | None = None
) -> Path:
    """Download a data set's zip, which `train` reads as it is. A broken download goes on from where it stopped.

    Args:
        name: The data set. The only one is "capture24".
        output_dir: The folder for the zip.
        url: A mirror, in place of the publisher's address.
        sha256: The zip's checksum, if you have one. Every member's CRC is checked in any case.

    Returns:
        The zip's path.

    Example:
        >>> wristlab.train(wristlab.fetch("capture24", "data"), "model", scheme="Willetts2018", cv="loso-fast")
    """
    url = url or CAPTURE24_URL
    if name != "capture24":
        raise UsageError(f"the only data set is 'capture24', not {quoted(name)}")
    if not url.startswith(("https://", "http://")):
        raise UsageError(f"--url must start with https:// or http://, not {quoted(url)}")
    target = writable_folder(checked_path(output_dir, "output_dir")) / f"{name}.zip"
    if sha256 and not re.fullmatch("[0-9a-fA-F]{64}", sha256):
        raise FileError(target, f"its SHA-256 cannot be {quoted(sha256)}", "Give --sha256 as 64 hexadecimal digits")
    if target.exists():
        problem = _zip_problem(target) or _checksum_problem(target, sha256)
        if problem:
            raise FileError(target, f"it is already there, but {problem}", "Remove it to download it again")
    else:
        _download(url, target, sha256)
    return target


def _download(url: str, target: Path, sha256: str | None) -> None:
    """Download a zip beside its target, check it, and only then give it the target's name."""
    transfer = Transfer(url, target.with_suffix(".zip.part"))
    transfer.finish()
    problem = _zip_problem(transfer.partial)
    if problem:
        transfer.discard()
        raise FileError(url, f"the download is corrupt: {problem}", "Run the command again, or check --url")
    problem = _checksum_problem(transfer.partial, sha256)
    if problem:  # the file is kept, since the checksum may be what is wrong
        remedy = "Check --sha256, or remove this file to download it again"
        raise FileError(transfer.partial, f"the zip is whole, but {problem}", remedy)
    with writing(target):
        transfer.partial.replace(target)
    transfer.discard()


def _zip_problem(path: Path) -> str:
    """Why a file is not a whole zip of recordings, or nothing if it is one."""
    log.info("Checking %s", path.name)
    try:
        with zipfile.ZipFile(path) as archive:
            damaged_member = archive.testzip()
            names = archive.namelist()
    except (*ZIP_ERRORS, OSError) as error:
        # A damaged offset makes an invalid seek. Any other error of the system says nothing about the file.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise FileError(path, f"it cannot be read ({error.strerror})", "Run the command again") from None
        return "it is not a whole zip"
    if damaged_member:
        return f"{quoted(damaged_member)} fails its checksum"
    if not any(name.endswith(".csv.gz") for name in names):
        return "it holds no recordings"
    return ""


def _checksum_problem(path: Path, sha256: str | None) -> str:
    """Words that give a file's SHA-256 if it is not the expected one. Nothing if it is, or if none is expected."""
    if not sha256:
        return ""
    with path.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()
    return "" if found == sha256.lower() else f"its SHA-256 is {found}"
