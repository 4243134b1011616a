"""The cohort's `nights` and `days` tables: every recording's rows, one after another, in flat memory."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from statistics import mode

import pandas as pd
import pyarrow as pa

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.versions import NIGHTS_AND_DAYS_FORMAT
from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.safe_text import without_guard
from wristlab.data_schemas.writing.tables import csv_bytes
from wristlab.preprocessing.runtime.parallel import map_over_files

from .folder import ScoredFolder

_WHOSE = ["name", "participant", "visit", "include"]
# Types go by name, so that they are the same in every cohort. Any other column holds fractions.
_TYPES = dict.fromkeys(
    ("name", "participant", "visit", "date", "weekday", "onset", "wake", "midpoint", "cut", "source"), pa.string()
)
_TYPES |= dict.fromkeys(("include", "night", "valid"), pa.int64())
_BATCH_RECORDINGS = 1000


def write_long_table(scored: ScoredFolder, cohort: pd.DataFrame, kind: str) -> None:
    """Write KIND.csv and KIND.parquet. The recordings of one run have the same columns."""
    from pyarrow import parquet

    recordings = list(cohort.loc[cohort["error"] == "", _WHOSE].itertuples(index=False, name=None))
    paths = [scored[name].output(f"{kind}.csv") for name, *_ in recordings]
    # The usual one, in case the first file is one that somebody has edited.
    header = list(mode([tuple(rows[0]) for rows in islice(filter(None, map(_rows, paths)), 5)] or [()]))
    schema = pa.schema(
        [(name, _TYPES.get(name, pa.float64())) for name in (*_WHOSE, *map(without_guard, header))],
        {"wristlab": json_bytes({"table": kind, "format": NIGHTS_AND_DAYS_FORMAT}, 0)},
    )

    def batches() -> Iterator[pa.Table]:
        files = zip(recordings, paths, map_over_files(_rows, paths), strict=True)
        while batch := list(islice(files, _BATCH_RECORDINGS)):
            try:
                yield _typed(batch, header, schema)
            except ValueError:
                for one in batch:  # to find the one to blame
                    with suppress(ValueError):
                        _typed([one], header, schema)
                        continue
                    raise FileError(one[1], "it is not as wristlab wrote it", "Delete it and score again") from None

    with (
        atomic(scored.path / f"{kind}.csv") as text_path,
        atomic(scored.path / f"{kind}.parquet") as parquet_path,
        text_path.open("wb") as text,
        parquet_path.open("wb") as file,
        parquet.ParquetWriter(file, schema) as writer,
    ):
        text.write(csv_bytes(pd.DataFrame(columns=schema.names)))
        for table in batches():
            writer.write_table(table)
            text.write(csv_bytes(table.to_pandas(use_threads=False), header=False))


def _rows(path: Path) -> list[list[str]]:
    with suppress(FileNotFoundError), path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        return list(filter(None, csv.reader(file)))
    return []


def _typed(
    batch: list[tuple[tuple[object, ...], Path, list[list[str]]]], header: list[str], schema: pa.Schema
) -> pa.Table:
    if any(rows[0] != header for *_, rows in batch if rows):
        raise ValueError("other columns")
    columns = list(zip(*((*who, *row) for who, _, rows in batch for row in rows[1:]), strict=True)) or [()] * len(
        schema
    )
    arrays = [
        pa.array(cells, field.type)
        if field.name in _WHOSE or field.type == pa.string()
        else pa.array([cell or None for cell in cells], pa.string()).cast(field.type)
        for field, cells in zip(schema, columns, strict=True)
    ]
    return pa.Table.from_arrays(arrays, schema=schema)
