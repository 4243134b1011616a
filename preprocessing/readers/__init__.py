"""One reader a format behind one entry point. A file's content, not its name, chooses the reader."""

from itertools import chain
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.settings import flag_of
from wristlab.preprocessing.source import BLOCK_BYTES, Source

from .devices import READERS
from .epoch_files import epoch_file_error
from .exports import companion_kind, holds_samples, open_text
from .recording import Reader, Recording
from .sample_tables.columnar import NamedFrame, open_frame, open_parquet

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".pq")
RECORDING_SUFFIXES = (*_TABLE_SUFFIXES, *chain.from_iterable(reader.suffixes for reader in READERS))
# --encoding and --date-order are not here: they may be meant for the labels or the manifest.
_OPTIONS_FOR_TABLES = {"columns", "units", "start", "rate_hz"}
_PARQUET_MAGIC = b"PAR1"
_BYTES_TO_RECOGNISE = 4096


def open_recording(
    recording: PathLike | Source | pd.DataFrame | NamedFrame,
    options: ReadOptions | None = None,
    threads: int = 1,
    block_bytes: int = BLOCK_BYTES,
) -> Recording:
    """Open a file of any known format, or a data frame of samples. Raises FileError if it is no recording.

    A device's file is streamed afresh in each pass, `block_bytes` at a time. A table is parsed once, here.
    """
    options = options or ReadOptions()
    if isinstance(recording, pd.DataFrame):
        opened = open_frame(recording, options)
    elif isinstance(recording, NamedFrame):
        opened = open_frame(recording.frame, options, recording.name)
    else:
        source = recording if isinstance(recording, Source) else Source(Path(recording))
        opened = _open_file(source, options, threads, block_bytes)
        opened.size_bytes = source.size_bytes()
    if options.range_g is not None:
        opened.range_g = options.range_g
        opened.limits_g = None
    return opened


def _open_file(source: Source, options: ReadOptions, threads: int, block_bytes: int) -> Recording:
    """Open a file as a device's own format, else as Parquet, else as text."""
    reader = _device_reader(source)
    if reader is not None:
        opened = reader.open(source, options, block_bytes)
        _note_unused_options(reader, options, opened.warnings)
        return opened
    if source.head(len(_PARQUET_MAGIC)) == _PARQUET_MAGIC:
        return open_parquet(source, options)
    refusal = epoch_file_error(source)
    if refusal is not None:
        raise refusal
    return open_text(source, options, block_bytes, threads)


def _device_reader(source: Source) -> Reader | None:
    """The reader that recognises a file's first bytes, or None if the file is in no device's own format."""
    head = source.head(_BYTES_TO_RECOGNISE)
    for reader in READERS:
        if reader.recognises(head):
            return reader
    return None


def _note_unused_options(reader: Reader, options: ReadOptions, notes: Notes) -> None:
    """Note the options for tables that were given, and that this reader has no use for."""
    unused = options.model_dump(exclude_defaults=True, include=_OPTIONS_FOR_TABLES - set(reader.uses))
    if unused:
        flags = " and ".join(flag_of(name) for name in unused)
        notes.add(
            "option-has-no-effect", f"{flags} had no effect on this {reader.name} file, which says that for itself"
        )


def recording_stem(source: Source) -> str:
    """A file's name without .gz, and without its extension if that is a recording's."""
    if source.suffix in RECORDING_SUFFIXES:
        return source.stem
    return source.name[: len(source.stem) + len(source.suffix)]


def looks_like_recording(source: Source, options: ReadOptions | None = None) -> bool:
    """Whether a file met in a folder is meant as a recording: by its extension, or else by its content.

    A damaged file with a recording's extension counts as one, so that its reader can say what is wrong with it.
    """
    if source.name.startswith((".", "~$")):  # hidden, or a spreadsheet's lock
        return False
    options = options or ReadOptions()
    is_named_so = source.suffix in RECORDING_SUFFIXES and source.suffix != ".txt"
    try:
        reader = _device_reader(source)
        if reader is not None:
            return reader.holds_recording(source, options)
        if companion_kind(source, options) is not None:
            return False
        return is_named_so or holds_samples(source, options)
    except FileError:
        return is_named_so
