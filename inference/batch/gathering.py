"""From files, folders and manifests to the list of files to score."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.readers import companion_kind, looks_like_recording
from wristlab.preprocessing.readers.epoch_files import epoch_file_error
from wristlab.preprocessing.readers.exports import holds_samples
from wristlab.preprocessing.readers.exports.mhealth import sensor_id
from wristlab.preprocessing.runtime.parallel import map_over_files
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.contents import is_label_file, is_study_table
from wristlab.preprocessing.tables.decoding import text_of
from wristlab.preprocessing.tables.headers import find_delimiter, fitting_columns

from .folder import INTENSITY_SERIES, REPORT_FOLDER, RUN_FILE, TIME_SERIES, is_output
from .inputs import Input
from .manifest import read_manifest
from .naming import IdPattern

_SERIES_ENDINGS = (f"-{TIME_SERIES}", f"-{INTENSITY_SERIES}")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
# A table's header is looked for this far into a file.
_HEAD_BYTES = 2048


def gather(
    given: Sequence[PathLike], output_dir: Path, options: ReadOptions, pattern: IdPattern | None, notes: Notes
) -> list[Input]:
    """An input for each file, in order of path. A manifest's row outranks the same file given in another way."""
    files: dict[Path, Input] = {}
    rows: dict[Path, Input] = {}
    for path in map(Path, given):
        if _is_manifest(path, options):
            found = read_manifest(Source(path), options, notes)
            _add_rows(rows, found, path)
        else:
            paths = _recordings_in(path, output_dir, options, notes) if path.is_dir() else [path]
            found = [Input(_absolute(file)) for file in paths]
            files.update((one.path, one) for one in found)
        if not found:
            remedy = "Give raw device files, such as .cwa, or CSV or Parquet"
            raise FileError(Source(path), "it holds no recordings", remedy)
    inputs = sorted((files | rows).values(), key=lambda one: one.path)
    inputs = _without_logs(inputs, notes)
    if pattern and inputs:
        return _identified(inputs, pattern, notes)
    return inputs


def _absolute(path: Path) -> Path:
    """A path from the root. Unlike with `Path.resolve`, a link keeps its own name."""
    if path.is_absolute() and ".." not in path.parts:
        return path
    return Path(os.path.abspath(path))  # noqa: PTH100


def _add_rows(rows: dict[Path, Input], new_rows: list[Input], manifest: Path) -> None:
    """Put a manifest's rows among those so far, by absolute path. Fail if two say different things of one file."""
    for row in new_rows:
        path = _absolute(row.path)
        one = row if path is row.path else replace(row, path=path)
        if rows.setdefault(path, one) != one:
            cause = f"it lists {printable(path)}, which another row or manifest describes differently"
            raise FileError(Source(manifest), cause, "List each recording once")


def _without_logs(inputs: list[Input], notes: Notes) -> list[Input]:
    """The inputs less the log that lies among NHANES's hourly files, and so comes with them in `90001/*.csv`."""
    hourly_folders = {one.path.parent for one in inputs if sensor_id(one.path.name)}
    if not hourly_folders:
        return inputs
    kept = []
    for one in inputs:
        may_be_log = one.path.parent in hourly_folders and not sensor_id(one.path.name)
        kind = companion_kind(Source(one.path)) if may_be_log else None
        if kind:
            notes.add("passed-over-log", f"passed over, as it is {kind}", subject=printable(one.path))
        else:
            kept.append(one)
    return kept


def _identified(inputs: list[Input], pattern: IdPattern, notes: Notes) -> list[Input]:
    """The inputs with the participants and visits that a pattern finds, wherever no manifest gives them."""
    owners = [pattern.find(one.path) for one in inputs]
    if not any(owners):
        raise pattern.fits_none(printable(inputs[0].path.name))
    identified = []
    missed = []
    for one, owner in zip(inputs, owners, strict=True):
        if owner:
            participant = one.participant or owner.participant
            identified.append(replace(one, participant=participant, visit=one.visit or owner.visit))
            continue
        identified.append(one)
        if not one.participant:
            missed.append(printable(one.path.name))
    if missed:
        notes.add("id-pattern-misses", f"--id-pattern does not fit {listed(missed)}; each is its own participant")
    if all(one.participant for one in inputs):
        notes.add("id-pattern-outranked", "the manifest names every participant, and outranks --id-pattern")
    return identified


def _recordings_in(folder: Path, output_dir: Path, options: ReadOptions, notes: Notes) -> list[Path]:
    """The recordings in a folder, at any depth, in order of path. A note names its other files."""
    files = sorted(_files_in(folder, output_dir, notes))
    recordings = []
    others = []
    for path, is_recording in zip(files, map_over_files(lambda file: _is_recording(file, options), files), strict=True):
        if is_recording:
            recordings.append(path)
        else:
            others.append(path)
    if not recordings:
        _refuse_epoch_files(others)
    elif others:
        names = listed(printable(path.relative_to(folder)) for path in others)
        cause = f"passed over {len(others)} that are no raw recordings: {names}"
        notes.add("passed-over-files", cause, subject=printable(folder))
    return recordings


def _refuse_epoch_files(paths: list[Path]) -> None:
    """Fail, saying why they cannot be scored, if any of these files holds epochs in place of samples."""
    for path in paths:
        refusal = epoch_file_error(Source(path))
        if refusal:
            raise refusal


def _is_recording(path: Path, options: ReadOptions) -> bool:
    """Whether a file that was met in a folder is meant as a recording, and not as labels, a table or results."""
    source = Source(path)
    if source.name.endswith(_SERIES_ENDINGS) or is_study_table(source) or is_label_file(source, options):
        return False
    return looks_like_recording(source, options) and not _is_table_of(source, ["path", "pid"], options)


def _files_in(folder: Path, output_dir: Path, notes: Notes) -> Iterator[Path]:
    """All files at any depth but hidden ones and wristlab's outputs, whichever run wrote them."""

    def refuse(error: OSError) -> None:
        """Fail on a folder that cannot be listed, which `os.walk` would pass over in silence."""
        raise FileError(error.filename, f"cannot be read ({error.strerror})", "Check its permissions")

    output_dir = output_dir.resolve()
    for parent, subfolders, names in os.walk(folder, onerror=refuse):
        here = Path(parent)
        # `os.walk` goes on into those that are left in this list.
        subfolders[:] = [name for name in subfolders if _may_hold_recordings(here / name, output_dir)]
        links = [name for name in subfolders if (here / name).is_symlink()]
        if links:
            cause = f"passed over the links {listed(links)}"
            notes.add("passed-over-links", cause, "give them by name", subject=printable(here))
        for name in names:
            if not name.startswith((".", "~$")) and not is_output(here / name):
                yield here / name


def _may_hold_recordings(folder: Path, output_dir: Path) -> bool:
    """Whether to look inside a subfolder: not if it is hidden, or holds this run's or another's results."""
    if folder.name.startswith((".", "__MACOSX")) or (folder / RUN_FILE).exists():
        return False
    if folder.name == REPORT_FOLDER and (folder.parent / RUN_FILE).exists():
        return False
    return folder.resolve() != output_dir


def _is_manifest(path: Path, options: ReadOptions) -> bool:
    """Whether a path that the user gave is a list of recordings: a workbook, or a table with a column of paths."""
    if path.is_dir():
        return False
    source = Source(path)
    return source.suffix == ".xlsx" or _is_table_of(source, ["path"], options)


def _is_table_of(source: Source, roles: list[str], options: ReadOptions) -> bool:
    """Whether a text file is a table with one of these columns, and no recording."""
    if source.suffix not in _TEXT_SUFFIXES:
        return False

    def is_header(cells: list[str]) -> bool:
        """Whether a row names one of the columns, and no axis."""
        return any(fitting_columns(cells, role) for role in roles) and not fitting_columns(cells, "x")

    try:
        header = find_delimiter(text_of(source, source.head(_HEAD_BYTES), "latin-1"), is_header)
    except FileError:
        return False
    return header is not None and not holds_samples(source, options)
