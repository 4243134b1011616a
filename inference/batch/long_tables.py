"""The cohort's `nights` and `days` tables: every recording's rows, one after another, in flat memory."""

import csv
from collections.abc import Generator, Iterable, Sequence, Set
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.versions import NIGHTS_AND_DAYS_FORMAT
from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.safe_text import without_guard
from wristlab.data_schemas.writing.tables import csv_bytes, csv_records
from wristlab.preprocessing.runtime.parallel import map_over_files

from .folder import ScoredFolder

# The columns of the cohort table that go in front of each row.
_OWNER_COLUMNS = ["name", "participant", "visit", "include"]
_NAME = _OWNER_COLUMNS.index("name")
# Types go by name, so that they are the same in every cohort. Any other column holds fractions.
_TEXT_COLUMNS = ("name", "participant", "visit", "date", "weekday", "onset", "wake", "midpoint", "cut", "source")
_WHOLE_NUMBER_COLUMNS = ("include", "night", "valid")

_BATCH_RECORDINGS = 1000
# The header is the commonest among this many files, in case the first is one that somebody has edited.
_FILES_THAT_SETTLE_THE_HEADER = 5


class _OwnTable(NamedTuple):
    """One recording's nights or days. Its `rows` are text, the first being the header; none if there is no file."""

    owner_cells: tuple[Any, ...]
    path: Path
    rows: list[list[str]]


def write_long_table(scored: ScoredFolder, cohort: pd.DataFrame, kind: str, already_in: Set[str] = frozenset()) -> None:
    """Write KIND.csv and KIND.parquet, where `kind` is "nights" or "days". One run's recordings have like columns.

    The rows of the recordings named in `already_in` are taken from the two present files, not from their folders.
    """
    from pyarrow import parquet

    succeeded = cohort.loc[cohort["error"] == "", _OWNER_COLUMNS]
    owners = list(succeeded.itertuples(index=False, name=None))
    header = _usual_header(scored[name].output(f"{kind}.csv") for name in succeeded["name"])
    schema = _schema(header, kind)
    stored_path = scored.path / f"{kind}.parquet"
    stored_records = _records_of(scored.path / f"{kind}.csv")
    with (
        atomic(scored.path / f"{kind}.csv") as text_path,
        atomic(stored_path) as parquet_path,
        closing(stored_records),
        text_path.open("wb") as text,
        parquet_path.open("wb") as file,
        parquet.ParquetWriter(file, schema) as writer,
    ):
        text.write(csv_bytes(pd.DataFrame(columns=schema.names)))
        for first in range(0, len(owners), _BATCH_RECORDINGS):
            batch = owners[first : first + _BATCH_RECORDINGS]
            to_read = [owner for owner in batch if owner[_NAME] not in already_in]
            table = _from_own_files(scored, to_read, kind, header, schema)
            records: list[bytes] = []
            if len(to_read) < len(batch):
                stored = _stored_rows(stored_path, batch[0][_NAME], batch[-1][_NAME])
                if stored.column_names != schema.names:
                    raise FileError(stored_path, "its columns are not its recordings'", "Delete it and score again")
                records = list(islice(stored_records, len(stored)))
                table = pa.concat_tables([table, stored])
                if to_read:
                    table = table.sort_by("name")  # the sort keeps each recording's order
            writer.write_table(table.combine_chunks())
            text.write(csv_bytes(table.to_pandas(use_threads=False), header=False) if to_read else b"".join(records))


def _records_of(path: Path) -> Generator[bytes, None, None]:
    """The rows of a long table's CSV as they stand, without its header. The file is opened only if one is wanted."""
    with path.open("rb", buffering=1 << 20) as file:
        yield from islice(csv_records(file), 1, None)


def _stored_rows(path: Path, first_name: str, last_name: str) -> pa.Table:
    """The rows of a long table from one recording to another, both included. Only the row groups needed are read."""
    from pyarrow import compute, parquet

    with path.open("rb") as file:
        stored = parquet.ParquetFile(file)
        groups = []
        for group in range(stored.num_row_groups):
            names = stored.metadata.row_group(group).column(_NAME).statistics
            if names and names.has_min_max and names.min <= last_name and names.max >= first_name:
                groups.append(group)
        rows = stored.read_row_groups(groups, use_threads=False)
    from_first = compute.greater_equal(rows["name"], first_name)
    to_last = compute.less_equal(rows["name"], last_name)
    return rows.filter(compute.and_(from_first, to_last))


def _read_rows(path: Path) -> list[list[str]]:
    """The rows of a CSV file that are not empty, as text. There are none if the file is not there."""
    try:
        with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
            return [row for row in csv.reader(file) if row]
    except FileNotFoundError:
        return []


def _usual_header(paths: Iterable[Path]) -> list[str]:
    """The column names that most of the first files have. Empty if there are no files."""
    with_rows = filter(None, map(_read_rows, paths))
    headers = [tuple(rows[0]) for rows in islice(with_rows, _FILES_THAT_SETTLE_THE_HEADER)]
    return list(mode(headers)) if headers else []


def _schema(header: list[str], kind: str) -> pa.Schema:
    """The long table's names and types, with its kind and format in the metadata."""
    names = [*_OWNER_COLUMNS, *map(without_guard, header)]
    about = json_bytes({"table": kind, "format": NIGHTS_AND_DAYS_FORMAT}, options=0)
    return pa.schema([(name, _type_of(name)) for name in names], {"wristlab": about})


def _type_of(column: str) -> pa.DataType:
    """The Arrow type of a column of nights or days."""
    if column in _TEXT_COLUMNS:
        return pa.string()
    if column in _WHOLE_NUMBER_COLUMNS:
        return pa.int64()
    return pa.float64()


def _from_own_files(
    scored: ScoredFolder, owners: list[tuple[Any, ...]], kind: str, header: list[str], schema: pa.Schema
) -> pa.Table:
    """Some recordings' rows, from their own folders. Fails, naming the file, if one is not as it was written."""
    paths = [scored[owner[_NAME]].output(f"{kind}.csv") for owner in owners]
    batch = list(map(_OwnTable, owners, paths, map_over_files(_read_rows, paths)))
    table = _stacked(batch, header, schema)
    if table is None:
        culprit = next(own for own in batch if _stacked([own], header, schema) is None)
        raise FileError(culprit.path, "it is not as wristlab wrote it", "Delete it and score again")
    return table


def _stacked(batch: list[_OwnTable], header: list[str], schema: pa.Schema) -> pa.Table | None:
    """The recordings' rows as one typed table. None if a header, the length of a row or a number is wrong."""
    rows = []
    for own in batch:
        if own.rows and own.rows[0] != header:
            return None
        rows += [(*own.owner_cells, *row) for row in own.rows[1:]]
    if not rows:
        return schema.empty_table()
    try:
        columns = zip(*rows, strict=True)
        arrays = [_typed_column(field, cells) for field, cells in zip(schema, columns, strict=True)]
    except ValueError:
        return None
    return pa.Table.from_arrays(arrays, schema=schema)


def _typed_column(field: pa.Field, cells: Sequence[Any]) -> pa.Array:
    """A column's cells in its type. Numbers are parsed from their text, in which an empty cell is null."""
    if field.name in _OWNER_COLUMNS or field.type == pa.string():
        return pa.array(cells, field.type)
    return pa.array([cell or None for cell in cells], pa.string()).cast(field.type)
