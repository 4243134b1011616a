"""One reader a format behind one entry point. A file's content, not its name, chooses the reader."""

from pathlib import Path

import pandas as pd

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.settings import flag_of
from wristlab.preprocessing.source import BLOCK_BYTES, Source

from .devices import READERS
from .epoch_files import epoch_file_error
from .exports import holds_samples, open_text
from .recording import Reader, Recording
from .sample_tables.columnar import open_frame, open_parquet

RECORDING_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".pq", *(s for reader in READERS for s in reader.suffixes))
# --encoding and --date-order are not here: they may be meant for the labels or the manifest.
_FOR_TABLES = {"columns", "units", "start", "rate_hz"}


def open_recording(
    recording: PathLike | Source | pd.DataFrame,
    options: ReadOptions | None = None,
    threads: int = 1,
    block_bytes: int = BLOCK_BYTES,
) -> Recording:
    options = options or ReadOptions()
    if isinstance(recording, pd.DataFrame):
        opened = open_frame(recording, options)
    else:
        source = recording if isinstance(recording, Source) else Source(Path(recording))
        if reader := _device_reader(source):
            opened = reader.open(source, options, block_bytes)
            opened.warnings += _unused_options(reader, options)
        elif source.head(4) == b"PAR1":
            opened = open_parquet(source, options)
        elif refusal := epoch_file_error(source):
            raise refusal
        else:
            opened = open_text(source, options, block_bytes, threads)
        opened.size_bytes = source.size_bytes()
    if options.range_g is not None:
        opened.range_g, opened.limits_g = options.range_g, None
    return opened


def recording_stem(source: Source) -> str:
    """A file's name without .gz, and without its extension if that is a recording's."""
    if source.suffix in RECORDING_SUFFIXES:
        return source.stem
    return source.name[: len(source.stem) + len(source.suffix)]


def _device_reader(source: Source) -> Reader | None:
    head = source.head(4096)
    return next((reader for reader in READERS if reader.recognises(head)), None)


def _unused_options(reader: Reader, options: ReadOptions) -> list[str]:
    given = options.model_dump(exclude_defaults=True, include=_FOR_TABLES - set(reader.uses))
    flags = " and ".join(map(flag_of, given))
    return [f"{flags} had no effect on this {reader.name} file, which says that for itself"] if flags else []


def looks_like_recording(source: Source, options: ReadOptions | None = None) -> bool:
    """Whether a file met in a folder is meant as a recording: by its extension, or else by its content."""
    if source.name.startswith((".", "~$")):
        return False
    by_name = source.suffix in RECORDING_SUFFIXES and source.suffix != ".txt"
    try:
        if reader := _device_reader(source):
            return reader.holds_recording(source, options or ReadOptions())
        return by_name or holds_samples(source, options or ReadOptions())
    except FileError:
        return by_name
