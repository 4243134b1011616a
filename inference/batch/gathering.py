"""From files, folders and manifests to the list of recordings to score."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.readers import looks_like_recording
from wristlab.preprocessing.readers.epoch_files import epoch_file_error
from wristlab.preprocessing.readers.exports import holds_samples
from wristlab.preprocessing.runtime.parallel import map_over_files
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.contents import is_label_file, is_study_table
from wristlab.preprocessing.tables.decoding import text_of
from wristlab.preprocessing.tables.headers import find_delimiter, fitting_columns

from .folder import REPORT_FOLDER, RUN_FILE, is_output
from .inputs import Input
from .manifest import read_manifest
from .naming import IdPattern

_SERIES = ("-timeSeries.csv.gz", "-intensitySeries.csv.gz")


def gather(given: Sequence[PathLike], output_dir: Path, options: ReadOptions, pattern: IdPattern | None) -> list[Input]:
    """An input a file, in order of path. A manifest's row outranks the same file given in another way."""
    found: dict[Path, Input] = {}
    for path in map(Path, given):
        is_manifest = not path.is_dir() and (Source(path).suffix == ".xlsx" or _is_table_of(path, ["path"], options))
        if is_manifest:
            inputs = read_manifest(Source(path), options)
        else:
            inputs = [Input(file) for file in (_in_folder(path, output_dir, options) if path.is_dir() else [path])]
        if not inputs:
            raise FileError(
                Source(path), "it holds no recordings", "Give raw device files, such as .cwa, or CSV or Parquet"
            )
        for one in inputs:
            absolute = Path(os.path.abspath(one.path))  # noqa: PTH100 (a link keeps its own name)
            if absolute not in found or is_manifest:
                found[absolute] = replace(one, path=absolute)
    inputs = sorted(found.values(), key=lambda one: one.path)
    return _identified(inputs, pattern) if pattern and inputs else inputs


def _identified(inputs: list[Input], pattern: IdPattern) -> list[Input]:
    ids = [pattern.find(one.path) for one in inputs]
    if not any(ids):
        raise pattern.fits_none(printable(inputs[0].path.name))
    if missed := [one.path.name for one, who in zip(inputs, ids, strict=True) if not who and not one.participant]:
        log.warning("--id-pattern does not fit %s; each is its own participant", listed(map(printable, missed)))
    if all(one.participant for one in inputs):
        log.warning("the manifest names every participant, and outranks --id-pattern")
    return [
        replace(one, participant=one.participant or who[0], visit=one.visit or who[1]) if who else one
        for one, who in zip(inputs, ids, strict=True)
    ]


def _in_folder(folder: Path, output_dir: Path, options: ReadOptions) -> list[Path]:
    def is_recording(path: Path) -> bool:
        source = Source(path)
        if source.name.endswith(_SERIES) or is_study_table(source) or is_label_file(source, options):
            return False
        return looks_like_recording(source, options) and not _is_table_of(path, ["path", "pid"], options)

    files = sorted(_files_in(folder, output_dir))
    chosen = dict(zip(files, map_over_files(is_recording, files), strict=True))
    recordings, others = ([path for path in files if chosen[path] == wanted] for wanted in (True, False))
    refusal = next(filter(None, (epoch_file_error(Source(path)) for path in others)), None)
    if refusal and not recordings:
        raise refusal
    if others and recordings:
        names = listed(printable(path.relative_to(folder)) for path in others)
        log.warning("%s: passed over %d that are no raw recordings: %s", printable(folder), len(others), names)
    return recordings


def _files_in(folder: Path, output_dir: Path) -> Iterator[Path]:
    """All but hidden files and wristlab's outputs, whichever run wrote them."""

    def refuse(error: OSError) -> None:
        raise FileError(error.filename, f"cannot be read ({error.strerror})", "Check its permissions")

    output_dir = output_dir.resolve()
    for parent, folders, names in os.walk(folder, onerror=refuse):
        here = Path(parent)
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__MACOSX"))
            and not (here / name / RUN_FILE).exists()
            and not (name == REPORT_FOLDER and RUN_FILE in names)
            and (here / name).resolve() != output_dir
        ]
        if links := [name for name in folders if (here / name).is_symlink()]:
            log.warning("%s: passed over the links %s; give them by name", printable(here), listed(links))
        yield from (here / name for name in names if not name.startswith((".", "~$")) and not is_output(here / name))


def _is_table_of(path: Path, roles: list[str], options: ReadOptions) -> bool:
    """Whether a text file is a table with one of these columns, and no recording."""
    source = Source(path)
    if source.suffix not in (".csv", ".tsv", ".txt"):
        return False

    def is_header(cells: list[str]) -> bool:
        return any(fitting_columns(cells, role) for role in roles) and not fitting_columns(cells, "x")

    try:
        has_header = find_delimiter(text_of(source, source.head(2048), "latin-1"), is_header)
    except FileError:
        return False
    return bool(has_header) and not holds_samples(source, options)
