"""The cohort table: a row for each recording in a scored folder."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.versions import SUMMARY_FORMAT
from wristlab.data_schemas.writing.files import read_own_json, writing
from wristlab.data_schemas.writing.tables import write_csv, write_parquet
from wristlab.preprocessing.runtime.parallel import map_over_files

from .folder import SUMMARY, ScoredFolder, is_output

_FIRST_COLUMNS = ["name", "participant", "visit", "include", "exclusion", "error"]
# Rows become arrays this many at a time, as a hundred million Python floats would not fit in memory.
_BATCH_ROWS = 500
_GROUP_CELLS = 20_000_000
# Release 1.0.0 stored no `include`. It required these.
_FIRST_RELEASE_CHECKS = ("quality-goodWearTime", "quality-goodCalibration")


class CohortRows(NamedTuple):
    """Rows of the cohort table, and for each column in order, the name of the first recording that has it."""

    table: pd.DataFrame
    first_holders: dict[str, str]


def cohort_table(scored: ScoredFolder, names: Sequence[str]) -> pd.DataFrame:
    """A row for each named folder that holds a summary or a failure, and a column for each variable that any has."""
    table = read_rows(scored, names).table
    refuse_mixed_models(scored.path, table)
    return table


def read_rows(scored: ScoredFolder, names: Sequence[str]) -> CohortRows:
    """The rows of the named folders, from their summaries. Columns are in the order in which they are first met."""
    rows = filter(None, map_over_files(lambda name: row_of(scored, name), names))
    first_holders = dict.fromkeys(_FIRST_COLUMNS, "")
    # For each group of columns, its part of each batch of rows.
    groups: defaultdict[int, list[pd.DataFrame]] = defaultdict(list)
    row_count = 0
    while True:
        batch_rows = list(islice(rows, _BATCH_ROWS))
        if not batch_rows:
            break
        batch = pd.DataFrame(batch_rows, index=range(row_count, row_count + len(batch_rows)))
        row_count += len(batch)
        for column in batch.columns:
            if column not in first_holders:
                first_holders[column] = next(row["name"] for row in batch_rows if column in row)
        filled = batch.dropna(axis=1, how="all")  # an empty column has no type, and would spoil the others'
        for number, columns in enumerate(column_groups(list(first_holders), len(names))):
            groups[number].append(filled.loc[:, filled.columns.isin(columns)].copy())

    pieces = []
    for number, columns in enumerate(column_groups(list(first_holders), len(names))):
        joined = pd.concat(groups.pop(number, [pd.DataFrame()]))
        pieces.append(joined.reindex(index=range(row_count), columns=columns))
    return CohortRows(pd.concat(pieces, axis=1), first_holders)


def column_groups(columns: list[str], row_count: int) -> list[list[str]]:
    """The columns of a table in groups of modest size. One that is put together in these is never in memory twice."""
    width = ceil(_GROUP_CELLS / max(row_count, 1))
    return [columns[first : first + width] for first in range(0, len(columns), width)]


def refuse_mixed_models(folder: Path, table: pd.DataFrame) -> None:
    """Fail if the rows are from different models, as when folders have been copied together by hand."""
    if "model-id" not in table:
        return
    models = table.loc[table["error"] == "", "model-id"]
    if models.nunique(dropna=False) > 1:
        raise FileError(folder, "it mixes the summaries of different models", "Score them all again with one")


def row_of(scored: ScoredFolder, name: str) -> dict[str, Any] | None:
    """One recording's cells, by column. None for a folder that holds neither a summary nor a failure."""
    stamp = scored.stamps[name]
    path = scored[name].output(SUMMARY)
    error = stamp.get("error", "")
    summary = {} if error else read_own_json(path)
    if summary.get("format-version", 0) > SUMMARY_FORMAT:
        raise FileError(path, "it is from a newer wristlab", "Upgrade wristlab")
    if not summary and not error:
        if not path.exists():
            return None
        error = f"{path}: it is not a readable summary. Score its recording again."
    if "include" not in summary:
        failed_checks = [check for check in _FIRST_RELEASE_CHECKS if not summary.get(check, 1)]
        exclusion = error or "; ".join(failed_checks)
        summary["include"] = 0 if exclusion else 1
        summary["exclusion"] = exclusion
    from_stamp = {
        "name": name,
        "participant": stamp.get("participant") or name,
        "visit": stamp.get("visit", ""),
        "error": error,
        "file-name": stamp.get("path"),
    }
    return from_stamp | summary


def write_cohort_parquet(output_dir: Path, table: pd.DataFrame) -> None:
    """Write `cohort.parquet`, with the number of the summaries' format in its metadata."""
    write_parquet(output_dir / "cohort.parquet", table, {"format": SUMMARY_FORMAT})


def write_failures(output_dir: Path, table: pd.DataFrame) -> None:
    """Write `failures.csv` if any row of the cohort table has an error. Otherwise remove an earlier one."""
    failures = table.loc[table["error"] != "", ["name", "file-name", "error"]]
    path = output_dir / "failures.csv"
    if len(failures):
        write_csv(path, failures)
    elif is_output(path):
        with writing(path):
            path.unlink(missing_ok=True)
