"""Fetching a public data set, which is checked before it gets its name."""

import errno
import hashlib
import re
import zipfile
from pathlib import Path

from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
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
    target = writable_folder(output_dir) / f"{name}.zip"
    if sha256 and not re.fullmatch("[0-9a-fA-F]{64}", sha256):
        raise FileError(target, f"its SHA-256 cannot be {quoted(sha256)}", "Give --sha256 as 64 hexadecimal digits")
    if target.exists():
        if problem := _fault(target) or _other_checksum(target, sha256):
            raise FileError(target, f"it is already there, but {problem}", "Remove it to download it again")
        return target
    transfer = Transfer(url, target.with_suffix(".zip.part"))
    transfer.finish()
    if problem := _fault(transfer.partial):
        transfer.discard()
        raise FileError(url, f"the download is corrupt: {problem}", "Run the command again, or check --url")
    if problem := _other_checksum(transfer.partial, sha256):  # kept, since the checksum may be what is wrong
        remedy = "Check --sha256, or remove this file to download it again"
        raise FileError(transfer.partial, f"the zip is whole, but {problem}", remedy)
    with writing(target):
        transfer.partial.replace(target)
    transfer.discard()
    return target


def _fault(path: Path) -> str:
    log.info("Checking %s", path.name)
    try:
        with zipfile.ZipFile(path) as archive:
            if damaged := archive.testzip():
                return f"{quoted(damaged)} fails its checksum"
    except (*ZIP_ERRORS, OSError) as error:
        # A damaged offset makes an invalid seek. Any other error of the system says nothing about the file.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise FileError(path, f"it cannot be read ({error.strerror})", "Run the command again") from None
        return "it is not a whole zip"
    return "" if any(name.endswith(".csv.gz") for name in archive.namelist()) else "it holds no recordings"


def _other_checksum(path: Path, sha256: str | None) -> str:
    if not sha256:
        return ""
    with path.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()
    return "" if found == sha256.lower() else f"its SHA-256 is {found}"
