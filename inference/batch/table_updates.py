"""Bringing the cohort's tables up to date: by adding rows if recordings were only added, and otherwise afresh.

Both ways give the same files. Adding spares the dear parts, which are parsing each summary and formatting its numbers.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from heapq import merge
from pathlib import Path

import numpy as np
import pandas as pd

from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.tables import csv_bytes, csv_records, write_csv
from wristlab.preprocessing.runtime.parallel import ordered_map

from .collation import CohortRows, column_groups, read_rows, refuse_mixed_models, write_cohort_parquet, write_failures
from .folder import ScoredFolder
from .long_tables import write_long_table
from .table_record import TableRecord, read_record, remove_record, write_record

# Each holds a group of columns several times over.
_THREADS = 2


def update_tables(scored: ScoredFolder, names: Sequence[str], now_ns: int) -> pd.DataFrame:
    """Write the tables of the named recordings, and return the cohort table. `now_ns` is on the file system's clock."""
    earlier = read_record(scored, names)
    known = set(earlier.names) if earlier else set()
    added = read_rows(scored, [name for name in names if name not in known])
    if earlier:
        cohort, has_same_layout = _with_earlier_rows(scored.path, earlier, added)
    else:
        cohort, has_same_layout = added, False
    table = cohort.table
    refuse_mixed_models(scored.path, table)

    remove_record(scored)
    # Writing Parquet needs no interpreter, so it goes on beside the rest.
    with ThreadPoolExecutor(1) as beside:
        parquet_written = beside.submit(write_cohort_parquet, scored.path, table)
        if earlier and has_same_layout:
            _add_csv_rows(scored.path / "cohort.csv", earlier.names, table[~table["name"].isin(known)])
        else:
            write_csv(scored.path / "cohort.csv", table)
        write_failures(scored.path, table)
        for kind in ("nights", "days"):
            write_long_table(scored, table, kind, already_in=known)
        parquet_written.result()
    if len(table) and not _has_unreadable_summary(scored, table):
        write_record(scored, TableRecord(table["name"].tolist(), cohort.first_holders), now_ns)
    return table


def _has_unreadable_summary(scored: ScoredFolder, table: pd.DataFrame) -> bool:
    """Whether a row is a failure only because its summary could not be read, which may pass, so must be tried again."""
    failed = table.loc[table["error"] != "", "name"]
    return any(not scored.stamps[name].get("error") for name in failed)


def _with_earlier_rows(folder: Path, earlier: TableRecord, added: CohortRows) -> tuple[CohortRows, bool]:
    """The earlier and the added rows in order of name, and whether the earlier ones keep their columns and types."""
    from pyarrow import parquet

    first_holders = _merged_first_holders(earlier.first_holders, added.first_holders)
    columns = list(first_holders)
    names = [*earlier.names, *added.table["name"]]
    order = np.array(sorted(range(len(names)), key=names.__getitem__))

    def joined(these: list[str]) -> tuple[pd.DataFrame, bool]:
        """All rows of some columns, and whether the earlier rows keep their types."""
        with (folder / "cohort.parquet").open("rb") as file:
            stored_columns = [name for name in these if name in earlier.first_holders]
            rows = parquet.ParquetFile(file).read(use_threads=False, columns=stored_columns)
        old = rows.to_pandas(use_threads=False).reindex(range(len(earlier.names))).dropna(axis=1, how="all")
        new = added.table.reindex(columns=these).dropna(axis=1, how="all")
        both = pd.concat([old, new], ignore_index=True) if len(new) else old
        has_same_types = both.dtypes[old.columns].equals(old.dtypes)
        return both.reindex(columns=these).take(order).reset_index(drop=True), has_same_types

    pieces, have_same_types = zip(*ordered_map(joined, column_groups(columns, len(names)), _THREADS), strict=True)
    has_same_layout = columns == list(earlier.first_holders) and all(have_same_types)
    return CohortRows(pd.concat(pieces, axis=1), first_holders), has_same_layout


def _merged_first_holders(earlier: dict[str, str], added: dict[str, str]) -> dict[str, str]:
    """The columns of two sets of rows, each with its first holder, in the order in which one pass would meet them."""
    first_holders: dict[str, str] = {}
    for column, holder in merge(earlier.items(), added.items(), key=lambda item: item[1]):
        first_holders.setdefault(column, holder)
    return first_holders


def _add_csv_rows(path: Path, earlier_names: list[str], added: pd.DataFrame) -> None:
    """Put rows into a CSV table, in order of name, and copy its own rows as they stand."""
    text = csv_bytes(added, header=False)
    new_rows = zip(added["name"], csv_records(iter(text.splitlines(keepends=True))), strict=True)
    with atomic(path) as partial, partial.open("wb") as target, path.open("rb", buffering=1 << 20) as source:
        records = csv_records(source)
        target.write(next(records))  # the header
        for _, record in merge(zip(earlier_names, records, strict=True), new_rows):
            target.write(record)
