"""Sorting the files of a study's folder or zip: each is a recording, labels, a table, or skipped for a reason."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path, PurePosixPath

from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.readers import RECORDING_SUFFIXES, companion_kind, looks_like_recording, recording_stem
from wristlab.preprocessing.readers.epoch_files import epoch_file_error
from wristlab.preprocessing.readers.exports import holds_samples
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.decoding import text_of
from wristlab.preprocessing.tables.headers import find_delimiter, fitting_columns, plain_name
from wristlab.preprocessing.tables.small_tables import tidy

from .labels import shows_labels
from .labels.owners import bare_name, names_labels, owners_of
from .listing import list_files

SIMULATED_MARK = "SIMULATED.txt"
# The names of a study's own tables, without case and punctuation.
DICTIONARY = "annotationlabeldictionary"
LABELS = "labels"
METADATA = "metadata"

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".hyp", ".lab")
_TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".xlsx")
_DOCUMENT_SUFFIXES = (".png", ".svg", ".pdf", ".html", ".md")
# Files that may hold labels but cannot be read, and what to do with each.
_PROJECTS = {
    ".eaf": "an ELAN document: export it as tab-delimited text",
    ".boris": "a BORIS project: export its aggregated events",
    ".xls": "an old workbook: save it as .xlsx or CSV",
    ".ods": "an OpenDocument workbook: save it as .xlsx or CSV",
}
_TOP = PurePosixPath()


class Claim(Enum):
    """Why a file is taken for labels. Of several for one participant, those with the earliest claim are used."""

    STUDY_TABLE = auto()
    NAME = auto()
    CONTENT = auto()


@dataclass(frozen=True)
class LabelSource:
    """A file that may hold labels.

    Attributes:
        source: The file.
        claim: Why it is taken for labels.
        owner: The recording that it, or its folder, is named after, if that is just one.
        required: Whether it is surely meant as labels, so that a file in no known layout is an error.
    """

    source: Source
    claim: Claim
    owner: str | None
    required: bool


@dataclass
class Contents:
    """A study's files, sorted.

    Attributes:
        recordings: By their IDs, in order.
        tables: The study's own tables, under `DICTIONARY`, `LABELS` and `METADATA`.
        labels: The files that may hold labels.
        skipped: The reason for which each other file is not used, by its path within the study.
        paths: Every file's path within the study.
        simulated: Whether the study is marked as simulated.
    """

    recordings: dict[str, Source] = field(default_factory=dict)
    tables: dict[str, Source] = field(default_factory=dict)
    labels: list[LabelSource] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    paths: dict[Source, PurePosixPath] = field(default_factory=dict)
    simulated: bool = False

    def skip(self, source: Source, reason: str) -> None:
        """Record that a file is not used, and why."""
        self.skipped[printable(self.paths[source])] = reason


def is_study_table(source: Source) -> bool:
    """Whether a file is named as a study's dictionary, labels or metadata."""
    return plain_name(_stem(source)) in (DICTIONARY, LABELS, METADATA) and source.suffix in _TABLE_SUFFIXES


def is_label_file(source: Source, options: ReadOptions) -> bool:
    """Whether a file holds labels, by its name or its header, and no samples."""
    if source.suffix not in _TABLE_SUFFIXES:
        return False
    if shows_labels(source, plainly=True):
        return True
    return names_labels(_stem(source)) and not holds_samples(source, options)


def participant_of(source: Source) -> str:
    """The ID of a recording: its file's name without the extension."""
    stem = recording_stem(source)
    if source.suffix not in RECORDING_SUFFIXES:
        stem = PurePosixPath(stem).stem
    return tidy(stem)


def skipped_notes(skipped: Mapping[str, str]) -> Notes:
    """A note for each reason for which files were skipped, with their names."""
    names_by_reason = defaultdict(list)
    for name, reason in skipped.items():
        names_by_reason[reason].append(name)
    notes = Notes()
    for reason, names in names_by_reason.items():
        notes.add("skipped-files", f"skipped {listed(names)}: {reason}")
    return notes


def sort_files(path: Path, options: ReadOptions, problems: Problems) -> Contents:
    """The contents of a study's folder or zip. Two files under one name go to `problems`."""
    contents = Contents(paths=list_files(path))
    recordings = _recordings(contents.paths, options)
    folders = {contents.paths[source].parent for source in recordings}
    names = {participant_of(source) for source in recordings}
    # With a folder for each participant, and one name for all their recordings, the folder's name is the ID.
    is_named_by_folder = len(folders) > 1 and len(names) < len(recordings)
    for source in recordings:
        pid = tidy(printable(contents.paths[source].parent.name)) if is_named_by_folder else participant_of(source)
        _add(contents.recordings, pid, source, problems)
    contents.recordings = dict(sorted(contents.recordings.items()))
    _OtherFiles(contents, problems).sort(contents.paths.keys() - recordings)
    return contents


def _stem(source: Source) -> str:
    """A file's name without .gz and without its extension, whatever that is."""
    return tidy(PurePosixPath(source.name.removesuffix(".gz")).stem)


def _add(files: dict[str, Source], key: str, source: Source, problems: Problems) -> None:
    """Put a file under a key, unless another has it already, which is a problem."""
    if key in files:
        problems.add(source, f"it has the same name as {files[key].name}", "Keep one of the two")
    else:
        files[key] = source


def _recordings(paths: Mapping[Source, PurePosixPath], options: ReadOptions) -> list[Source]:
    """The recordings: those at the top of a folder; else one from each of several folders; else the fullest's."""
    by_folder: dict[PurePosixPath, list[Source]] = defaultdict(list)
    for source, path in paths.items():
        if not is_study_table(source) and source.name != SIMULATED_MARK:
            by_folder[path.parent].append(source)
    sure = _sure_by_folder(by_folder, options)
    has_one_a_folder = all(len(files) == 1 for files in sure.values())
    if len(sure) > 1 and _TOP not in sure and has_one_a_folder:
        return [files[0] for files in sure.values()]

    home = _fullest_folder(sure, by_folder)
    recordings = sure.get(home, [])
    pids = [participant_of(source) for source in recordings]
    others = sorted(set(by_folder[home]) - set(recordings), key=str)
    # What is named like a recording and is nothing else stays one, so that its reader says what is wrong with it.
    for source in others:
        if not _is_something_else(source, pids, options) and looks_like_recording(source, options):
            recordings.append(source)
    return recordings


def _sure_by_folder(
    by_folder: Mapping[PurePosixPath, list[Source]], options: ReadOptions
) -> dict[PurePosixPath, list[Source]]:
    """The files that are surely recordings, for each folder that has any.

    If there are some at the top of a folder on disk, its subfolders are not searched. Those of a zip always are.
    """
    at_top = _sure_recordings(by_folder.get(_TOP, []), options)
    sure = {_TOP: at_top} if at_top else {}
    if at_top and at_top[0].member is None:
        return sure
    for folder, files in by_folder.items():
        recordings = [] if folder == _TOP else _sure_recordings(files, options)
        if recordings:
            sure[folder] = recordings
    return sure


def _fullest_folder(
    sure: Mapping[PurePosixPath, list[Source]], by_folder: Mapping[PurePosixPath, list[Source]]
) -> PurePosixPath:
    """The folder with the most sure recordings, or if none has any, with the most files named like recordings."""
    if sure:
        return max(sure, key=lambda folder: len(sure[folder]))
    counts: Counter[PurePosixPath] = Counter()
    for folder in sorted(by_folder, key=lambda folder: folder == _TOP):  # in a tie, a subfolder wins
        counts.update(folder for source in by_folder[folder] if source.suffix in RECORDING_SUFFIXES)
    return max(counts, key=lambda folder: counts[folder], default=_TOP)


def _sure_recordings(files: list[Source], options: ReadOptions) -> list[Source]:
    """Those of one folder's files that are recordings beyond doubt."""
    candidates = [source for source in files if _shows_recording(source, options)]
    pids = [participant_of(source) for source in candidates if not names_labels(_stem(source))]
    sure = []
    for source in candidates:
        # Parquet counts as a recording by its extension alone, but P01_labels.parquet beside P01.cwa is none.
        is_named_as_labels = names_labels(_stem(source)) and bool(owners_of(_stem(source), pids))
        if source.suffix in _TEXT_SUFFIXES or not is_named_as_labels:
            sure.append(source)
    return sure


def _shows_recording(source: Source, options: ReadOptions) -> bool:
    """Whether a file is a device's, or Parquet, or text that holds samples."""
    if source.suffix in _TEXT_SUFFIXES:
        return holds_samples(source, options) and not shows_labels(source, plainly=True)
    return source.suffix != ".xlsx" and looks_like_recording(source, options)


def _is_something_else(source: Source, pids: list[str], options: ReadOptions) -> bool:
    """Whether a file beside the recordings `pids` is labels, a table of people, or a namesake of one of them."""
    stem = _stem(source)
    if names_labels(stem) or participant_of(source) in pids:
        return True
    if is_label_file(source, options) or _lists_people(source):
        return True
    return bool(owners_of(stem, pids)) and shows_labels(source, plainly=False)


def _lists_people(source: Source) -> bool:
    """Whether a file is a text table with a row for each participant."""
    if source.suffix not in _TEXT_SUFFIXES:
        return False
    try:
        text = text_of(source, source.head(512), "latin-1")
    except FileError:
        return False
    return find_delimiter(text, _is_header_of_people) is not None


def _is_header_of_people(cells: list[str]) -> bool:
    """Whether a row names an ID, and neither an axis nor a time."""
    return (
        bool(fitting_columns(cells, "pid")) and not fitting_columns(cells, "x") and not fitting_columns(cells, "time")
    )


class _OtherFiles:
    """Sorts the files that are not recordings into a study's contents, by their names and where they lie."""

    def __init__(self, contents: Contents, problems: Problems) -> None:
        self._contents = contents
        self._problems = problems
        pid_by_folder = {contents.paths[source].parent: pid for pid, source in contents.recordings.items()}
        # Where each participant has a folder, whose each one is.
        self._personal_folders = pid_by_folder if len(pid_by_folder) > 1 else {}
        # The folders that hold recordings, and those above them.
        self._near_folders = {_TOP}
        for folder in pid_by_folder:
            self._near_folders.update([folder, *folder.parents])

    def sort(self, files: set[Source]) -> None:
        """Sort these files. Those beside or above the recordings come first, and so win a table's name."""
        for source in sorted(files, key=lambda source: (self._folder(source) not in self._near_folders, str(source))):
            if source.name == SIMULATED_MARK:
                self._contents.simulated = True
            elif self._is_table_of_study(source):
                self._add_table(source)
            elif self._is_well_placed(source):
                self._add_labels_or_skip(source)
            else:
                self._contents.skip(source, "in a folder that is neither the recordings' nor named like 'labels'")

    def _add_table(self, source: Source) -> None:
        """Take a file for the study's dictionary, labels or metadata."""
        key = plain_name(_stem(source))
        _add(self._contents.tables, key, source, self._problems)
        if key == LABELS and self._contents.tables[key] == source:
            self._contents.labels.append(LabelSource(source, Claim.STUDY_TABLE, self._owner(source), required=True))

    def _add_labels_or_skip(self, source: Source) -> None:
        """Take a file for labels if its name, its folder or its content suggests so."""
        stem = _stem(source)
        is_named_as_labels = (
            names_labels(stem) or self._is_in_label_folder(source) or bool(owners_of(stem, self._contents.recordings))
        )
        if source.suffix in _TABLE_SUFFIXES and is_named_as_labels:
            # A participant's own folder may hold any other table about them.
            is_plain_table = source.suffix in (".csv", ".tsv") and self._folder(source) not in self._personal_folders
            is_required = names_labels(stem) or is_plain_table
            self._contents.labels.append(LabelSource(source, Claim.NAME, self._owner(source), is_required))
        elif self._may_hold_labels(source):
            self._contents.labels.append(LabelSource(source, Claim.CONTENT, self._owner(source), required=False))
        else:
            self._contents.skip(source, _why_unused(source))

    def _may_hold_labels(self, source: Source) -> bool:
        """Whether a file is a workbook, or text that looks like labels. Less proof will do in someone's folder."""
        if source.suffix == ".xlsx":
            return True
        return source.suffix in _TEXT_SUFFIXES and shows_labels(source, plainly=not self._folder_owners(source))

    def _is_table_of_study(self, source: Source) -> bool:
        """Whether a file is one of the whole study's tables. In a zip, the first of a name counts wherever it lies."""
        if not is_study_table(source) or self._folder_owners(source):
            return False
        is_first_in_zip = source.member is not None and plain_name(_stem(source)) not in self._contents.tables
        return self._is_well_placed(source) or is_first_in_zip

    def _is_well_placed(self, source: Source) -> bool:
        """Whether a file lies where labels are looked for."""
        if self._folder(source) in self._near_folders or self._is_in_label_folder(source):
            return True
        return bool(self._folder_owners(source)) and names_labels(_stem(source))

    def _is_in_label_folder(self, source: Source) -> bool:
        """Whether a file is within a folder named like 'labels' that holds no recordings."""
        folders = self._contents.paths[source].parents
        return any(names_labels(folder.name) for folder in folders if folder not in self._near_folders)

    def _owner(self, source: Source) -> str | None:
        """The one recording that a file belongs to by its folder or its name, or by being the study's only one."""
        stem = _stem(source)
        owners = self._folder_owners(source) or owners_of(stem, self._contents.recordings)
        if not owners and not bare_name(stem):
            owners = list(self._contents.recordings)
        return owners[0] if len(owners) == 1 else None

    def _folder_owners(self, source: Source) -> list[str]:
        """The recordings that a file's folder belongs to, or is named after."""
        folder = self._folder(source)
        if folder in self._personal_folders:
            return [self._personal_folders[folder]]
        if folder in self._near_folders:
            return []
        return owners_of(folder.name, self._contents.recordings)

    def _folder(self, source: Source) -> PurePosixPath:
        """A file's folder within the study."""
        return self._contents.paths[source].parent


def _why_unused(source: Source) -> str:
    """The reason to give for skipping a file that lies among the recordings."""
    if source.suffix in _PROJECTS:
        return f"{_PROJECTS[source.suffix]}, if it holds labels"
    if names_labels(_stem(source)) and source.suffix not in _DOCUMENT_SUFFIXES:
        return "labels are read only from text and .xlsx: export them as CSV"
    refusal = epoch_file_error(source)
    if refusal:
        return refusal.cause
    companion = companion_kind(source)
    if companion:
        return companion
    if _lists_people(source):
        return "a table of participants is used only if it is called metadata.csv"
    return "neither a recording nor labels"
