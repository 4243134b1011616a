"""The record of what the cohort's tables were made from, by which a later run adds rows without reading the rest.

It is removed before the tables change and written after them. Any doubt about it means making the tables afresh.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import read_own_json, write_json, writing
from wristlab.preprocessing.runtime.parallel import map_over_files

from .folder import SUMMARY, ScoredFolder

_RECORD_FILE = ".wristlab-tables.json"
_REUSED_TABLES = ("cohort.csv", "cohort.parquet", "nights.csv", "nights.parquet", "days.csv", "days.parquet")
_SOURCES_OF_ROWS = (SUMMARY, "nights.csv", "days.csv")
_DIGEST_LENGTH = 16


@dataclass(frozen=True)
class TableRecord:
    """What the tables in a folder hold.

    Attributes:
        names: The recordings that have a row, in the rows' order.
        first_holders: For each column of the cohort table, in order, the first recording that has it.
    """

    names: list[str]
    first_holders: dict[str, str]


def read_record(scored: ScoredFolder, names: Sequence[str]) -> TableRecord | None:
    """The record of a folder's tables, if every row of theirs is still true and is one of `names`. Otherwise None."""
    path = scored.path / _RECORD_FILE
    stored = read_own_json(path)
    if stored.get("version") != WRISTLAB_VERSION or not stored["stamps"].keys() <= set(names):
        return None
    # Its time of writing is set back to when the rows began to be read. Its time of change is when they were written.
    status = path.stat()
    read_from_ns, written_ns = status.st_mtime_ns, status.st_ctime_ns

    def row_stands(name: str) -> bool:
        """Whether nothing that a recording's rows were made from has changed since."""
        if _stamp_digest(scored, name) != stored["stamps"][name]:
            return False
        if scored.stamps[name].get("error"):
            return True
        sources = (f"{scored.path}/{name}/{name}-{ending}" for ending in _SOURCES_OF_ROWS)
        return all(_untouched_since(source, read_from_ns) for source in sources)

    recorded = list(stored["stamps"])
    tables_stand = all(_untouched_since(f"{scored.path}/{table}", written_ns) for table in _REUSED_TABLES)
    if not tables_stand or stored["sizes"] != _table_sizes(scored) or not all(map_over_files(row_stands, recorded)):
        return None
    return TableRecord(recorded, stored["first_holders"])


def remove_record(scored: ScoredFolder) -> None:
    """Say that a folder's tables are not to be built on, as they are about to change."""
    path = scored.path / _RECORD_FILE
    with writing(path):
        path.unlink(missing_ok=True)


def write_record(scored: ScoredFolder, record: TableRecord, read_from_ns: int) -> None:
    """Record tables that were just written, from files that were read after this time on the file system's clock."""
    path = scored.path / _RECORD_FILE
    stored = {
        "version": WRISTLAB_VERSION,
        "sizes": _table_sizes(scored),
        "first_holders": record.first_holders,
        "stamps": {name: _stamp_digest(scored, name) for name in record.names},
    }
    write_json(path, stored)
    try:
        os.utime(path, ns=(read_from_ns, read_from_ns))
    except OSError:  # some file systems let nobody set a time, and then the next run reads everything
        remove_record(scored)


def _stamp_digest(scored: ScoredFolder, name: str) -> str:
    """A short fingerprint of a recording's stamp."""
    return digest(scored.stamps[name])[:_DIGEST_LENGTH]


def _table_sizes(scored: ScoredFolder) -> list[int]:
    """The bytes of each table that a later run would build on."""
    return [(scored.path / table).stat().st_size for table in _REUSED_TABLES]


def _untouched_since(path: str, moment_ns: int) -> bool:
    """Whether a file is there, and has been neither written nor replaced after a moment."""
    try:
        status = os.stat(path)  # noqa: PTH116 (making a Path takes longer than the look itself)
    except OSError:
        return False
    return max(status.st_mtime_ns, status.st_ctime_ns) <= moment_ns
