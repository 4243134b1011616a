"""The files of a study's folder or zip."""

import zipfile
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.source import ZIP_ERRORS, Source

# How the names begin of what an operating system or an editor leaves behind.
_LITTER = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")
_DEEPEST_FOLDER = 4


def list_files(path: Path) -> dict[Source, PurePosixPath]:
    """Each file with its path in the study, less the folders that wrap the whole of it."""
    if path.is_dir():
        files = {Source(file): PurePosixPath(file.relative_to(path).as_posix()) for file in _walk(path)}
    else:
        files = _zip_members(path)
    wrapping = _shared_depth(files.values())
    return {source: PurePosixPath(*name.parts[wrapping:]) for source, name in files.items()}


def _zip_members(path: Path) -> dict[Source, PurePosixPath]:
    """Each file in a zip, litter aside, with its path there."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(entry.filename for entry in archive.infolist() if not entry.is_dir())
    except (*ZIP_ERRORS, OSError):
        raise FileError(path, "the zip is damaged or cut short", "Copy or download it again") from None
    members = {}
    for name in names:
        member_path = PurePosixPath(name)
        if not any(_is_litter(part) for part in member_path.parts):
            members[Source(path, name)] = member_path
    return members


def _shared_depth(files: Collection[PurePosixPath]) -> int:
    """How many folders, from the top, all of these files lie in."""
    depth = 0
    for folders_at_depth in zip(*(file.parent.parts for file in files), strict=False):
        if len(set(folders_at_depth)) > 1:
            break
        depth += 1
    return depth


def _is_litter(name: str) -> bool:
    """Whether a file or folder is one that an operating system or an editor left behind."""
    return name.startswith(_LITTER) and name != ".."


def _walk(folder: Path, depth: int = 0) -> list[Path]:
    """The files within, in order. A folder that is too deep or unreadable stands for itself, so that it is named."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if not _is_litter(entry.name))
    except OSError as error:
        if depth > 0:
            return [folder]
        raise FileError(folder, f"cannot be read ({error.strerror})", "Check its permissions") from None
    files = []
    for entry in entries:
        if entry.is_dir() and depth < _DEEPEST_FOLDER:
            files.extend(_walk(entry, depth + 1))
        else:
            files.append(entry)
    return files
