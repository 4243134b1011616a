"""Sorting the files of a study's folder or zip: each is a recording, labels, a table, or skipped for a reason."""

import zipfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import takewhile
from pathlib import Path, PurePosixPath

from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.readers import RECORDING_SUFFIXES, looks_like_recording, recording_stem
from wristlab.preprocessing.readers.epoch_files import epoch_file_error
from wristlab.preprocessing.readers.exports import holds_samples
from wristlab.preprocessing.source import ZIP_ERRORS, Source
from wristlab.preprocessing.tables.decoding import text_of
from wristlab.preprocessing.tables.headers import find_delimiter, fitting_columns, plain_name
from wristlab.preprocessing.tables.small_tables import tidy

from .labels import shows_labels
from .labels.owners import bare_name, names_labels, owners_of

SIMULATED_MARK = "SIMULATED.txt"
DICTIONARY, LABELS, METADATA = "annotationlabeldictionary", "labels", "metadata"
_TEXT = (".csv", ".tsv", ".txt", ".tab", ".hyp", ".lab")
_TABLES = (*_TEXT, ".xlsx")
_PROJECTS = {
    ".eaf": "an ELAN document: export it as tab-delimited text",
    ".boris": "a BORIS project: export its aggregated events",
    ".xls": "an old workbook: save it as .xlsx or CSV",
    ".ods": "an OpenDocument workbook: save it as .xlsx or CSV",
}
_LITTER = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")
_DEEPEST = 4
_TOP = PurePosixPath()


class Claim(Enum):
    """Why a file is taken for labels. Of several for one participant, those with the earliest claim are used."""

    STUDY_TABLE = auto()
    NAME = auto()
    CONTENT = auto()


@dataclass(frozen=True)
class LabelSource:
    source: Source
    claim: Claim
    owner: str | None
    # Whether it is surely meant as labels, so that a file in no known layout is an error.
    required: bool


@dataclass
class Contents:
    recordings: dict[str, Source] = field(default_factory=dict)
    tables: dict[str, Source] = field(default_factory=dict)
    labels: list[LabelSource] = field(default_factory=list)
    # The reason for each, by its path within the study.
    skipped: dict[str, str] = field(default_factory=dict)
    paths: dict[Source, PurePosixPath] = field(default_factory=dict)
    simulated: bool = False

    def skip(self, source: Source, reason: str) -> None:
        self.skipped[printable(self.paths[source])] = reason


def is_study_table(source: Source) -> bool:
    return plain_name(_stem(source)) in (DICTIONARY, LABELS, METADATA) and source.suffix in _TABLES


def is_label_file(source: Source, options: ReadOptions) -> bool:
    """Whether a file holds labels, by its name or its header, and no samples."""
    if source.suffix not in _TABLES:
        return False
    return shows_labels(source, plainly=True) or (names_labels(_stem(source)) and not holds_samples(source, options))


def participant_of(source: Source) -> str:
    stem = recording_stem(source)
    return tidy(stem if source.suffix in RECORDING_SUFFIXES else PurePosixPath(stem).stem)


def _stem(source: Source) -> str:
    return tidy(PurePosixPath(source.name.removesuffix(".gz")).stem)


def sort_files(path: Path, options: ReadOptions, problems: Problems) -> Contents:
    found = Contents(paths=_listing(path))
    recordings = _recordings(found, options)
    folders = {found.paths[source].parent for source in recordings}
    # With a folder for each participant, and one name for all their recordings, the folder's name is the ID.
    by_folder = len(folders) > 1 and len(set(map(participant_of, recordings))) < len(recordings)
    for source in recordings:
        pid = tidy(printable(found.paths[source].parent.name)) if by_folder else participant_of(source)
        _add(found.recordings, pid, source, problems)
    found.recordings = dict(sorted(found.recordings.items()))
    _sort_others(found, found.paths.keys() - recordings, problems)
    return found


def _add(files: dict[str, Source], key: str, source: Source, problems: Problems) -> None:
    if files.setdefault(key, source) != source:
        problems.add(source, f"it has the same name as {files[key].name}", "Keep one of the two")


def _recordings(found: Contents, options: ReadOptions) -> list[Source]:
    """Those at the top of a folder; else one from each of several folders; else those of the fullest folder."""
    folders: dict[PurePosixPath, list[Source]] = defaultdict(list)
    for source, path in found.paths.items():
        if not is_study_table(source) and source.name != SIMULATED_MARK:
            folders[path.parent].append(source)
    top = folders.pop(_TOP, [])
    sure = {_TOP: _sure_recordings(top, options)}
    if not sure[_TOP] or top[0].member is not None:
        sure |= {folder: _sure_recordings(files, options) for folder, files in folders.items()}
    sure = {folder: files for folder, files in sure.items() if files}
    if len(sure) > 1 and _TOP not in sure and all(len(files) == 1 for files in sure.values()):
        return [files[0] for files in sure.values()]
    folders[_TOP] = top
    counts = Counter({folder: len(files) for folder, files in sure.items()})
    if not counts:
        counts.update(folder for folder, files in folders.items() for one in files if one.suffix in RECORDING_SUFFIXES)
    home = max(counts, key=counts.__getitem__, default=_TOP)
    chosen = sure.get(home, [])
    pids = list(map(participant_of, chosen))
    # What is named like a recording and is nothing else stays one, so that its reader says what is wrong with it.
    for source in sorted(set(folders[home]) - set(chosen), key=str):
        is_tied = bool(owners_of(_stem(source), pids))
        is_labels = is_label_file(source, options) or (is_tied and shows_labels(source, plainly=False))
        is_other = participant_of(source) in pids or names_labels(_stem(source)) or _lists_people(source)
        if not is_labels and not is_other and looks_like_recording(source, options):
            chosen.append(source)
    return chosen


def _sure_recordings(files: list[Source], options: ReadOptions) -> list[Source]:
    def is_sure(source: Source) -> bool:
        if source.suffix in _TEXT:
            return holds_samples(source, options) and not shows_labels(source, plainly=True)
        return source.suffix != ".xlsx" and looks_like_recording(source, options)

    sure = list(filter(is_sure, files))
    plain = [participant_of(source) for source in sure if not names_labels(_stem(source))]
    # Parquet counts as a recording by its extension alone, but P01_labels.parquet beside P01.cwa is none.
    return [
        source
        for source in sure
        if source.suffix in _TEXT or not (names_labels(_stem(source)) and owners_of(_stem(source), plain))
    ]


def _lists_people(source: Source) -> bool:
    def is_header(cells: list[str]) -> bool:
        return bool(fitting_columns(cells, "pid")) and not any(fitting_columns(cells, role) for role in ("x", "time"))

    try:
        return source.suffix in _TEXT and bool(find_delimiter(text_of(source, source.head(512), "latin-1"), is_header))
    except FileError:
        return False


def _sort_others(found: Contents, others: set[Source], problems: Problems) -> None:
    """Sort the files that are not recordings. Those beside or above the recordings come first."""
    pids = {found.paths[source].parent: pid for pid, source in found.recordings.items()}
    own_folders = pids if len(pids) > 1 else {}
    near = {_TOP, *pids, *(parent for folder in pids for parent in folder.parents)}
    for source in sorted(others, key=lambda one: (found.paths[one].parent not in near, str(one))):
        folder, stem = found.paths[source].parent, _stem(source)
        in_label_folder = any(names_labels(part.name) for part in (folder, *folder.parents) if part not in near)
        by_folder = owners_of(folder.name, found.recordings) if folder not in near else []
        by_folder = [own_folders[folder]] if folder in own_folders else by_folder
        by_name = owners_of(stem, found.recordings)
        owners = by_folder or by_name or ([] if bare_name(stem) else list(found.recordings))
        owner = owners[0] if len(owners) == 1 else None
        is_near = folder in near or in_label_folder or (bool(by_folder) and names_labels(stem))
        key = plain_name(stem) if is_study_table(source) and not by_folder else None
        if source.name == SIMULATED_MARK:
            found.simulated = True
        elif key and (is_near or (source.member is not None and key not in found.tables)):
            _add(found.tables, key, source, problems)
            if key == LABELS and found.tables[key] == source:
                found.labels.append(LabelSource(source, Claim.STUDY_TABLE, owner, True))
        elif not is_near:
            found.skip(source, "in a folder that is neither the recordings' nor named like 'labels'")
        elif source.suffix in _TABLES and (names_labels(stem) or in_label_folder or by_name):
            is_meant = names_labels(stem) or (source.suffix in (".csv", ".tsv") and folder not in own_folders)
            found.labels.append(LabelSource(source, Claim.NAME, owner, is_meant))
        elif source.suffix == ".xlsx" or (source.suffix in _TEXT and shows_labels(source, plainly=not by_folder)):
            found.labels.append(LabelSource(source, Claim.CONTENT, owner, False))
        else:
            found.skip(source, _why_unused(source))


def _why_unused(source: Source) -> str:
    if source.suffix in _PROJECTS:
        return f"{_PROJECTS[source.suffix]}, if it holds labels"
    if names_labels(_stem(source)) and source.suffix not in (".png", ".svg", ".pdf", ".html", ".md"):
        return "labels are read only from text and .xlsx: export them as CSV"
    if error := epoch_file_error(source):
        return error.cause
    if _lists_people(source):
        return "a table of participants is used only if it is called metadata.csv"
    return "neither a recording nor labels"


def skipped_warnings(skipped: dict[str, str]) -> list[str]:
    names = defaultdict(list)
    for name, reason in skipped.items():
        names[reason].append(name)
    return [f"skipped {listed(files)}: {reason}" for reason, files in names.items()]


def _listing(path: Path) -> dict[Source, PurePosixPath]:
    """Each file with its path in the study, less the folders that wrap the whole of it."""
    if path.is_dir():
        files = {Source(file): PurePosixPath(file.relative_to(path).as_posix()) for file in _walk(path)}
    else:
        try:
            with zipfile.ZipFile(path) as archive:
                names = sorted(entry.filename for entry in archive.infolist() if not entry.is_dir())
        except (*ZIP_ERRORS, OSError):
            raise FileError(path, "the zip is damaged or cut short", "Copy or download it again") from None
        files = {Source(path, name): PurePosixPath(name) for name in names}
        files = {one: name for one, name in files.items() if not any(map(_is_litter, name.parts))}
    levels = zip(*(name.parent.parts for name in files.values()), strict=False)
    wrapping = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    return {source: PurePosixPath(*name.parts[wrapping:]) for source, name in files.items()}


def _is_litter(name: str) -> bool:
    """What an operating system or an editor leaves behind."""
    return name.startswith(_LITTER) and name != ".."


def _walk(folder: Path, depth: int = 0) -> list[Path]:
    """The files within. A folder that is too deep, or cannot be read, stands for itself."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if not _is_litter(entry.name))
    except OSError as error:
        if depth:
            return [folder]
        raise FileError(folder, f"cannot be read ({error.strerror})", "Check its permissions") from None
    return [
        file
        for entry in entries
        for file in (_walk(entry, depth + 1) if entry.is_dir() and depth < _DEEPEST else [entry])
    ]
