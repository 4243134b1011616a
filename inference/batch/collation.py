"""The cohort table: a row for each recording in a scored folder."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.versions import SUMMARY_FORMAT
from wristlab.data_schemas.writing.files import read_own_json, writing
from wristlab.data_schemas.writing.tables import write_csv, write_parquet
from wristlab.preprocessing.runtime.parallel import map_over_files

from .folder import ScoredFolder, is_output
from .members import members_of

_FIRST_COLUMNS = ["name", "participant", "visit", "include", "exclusion", "error"]
_BATCH_ROWS = 1000
_FLAGS = ("quality-goodWearTime", "quality-goodCalibration")


def collate(output_dir: Path) -> pd.DataFrame:
    scored = ScoredFolder(output_dir)
    return cohort_table(scored, members_of(scored).names)


def cohort_table(scored: ScoredFolder, names: Sequence[str], unwanted: str = "^$") -> pd.DataFrame:
    """`unwanted` is a pattern for the columns to leave out."""
    rows = filter(None, map_over_files(lambda name: _row(scored, name), names))
    batches, columns = [], dict.fromkeys(_FIRST_COLUMNS)
    # In batches, as a hundred million Python floats would not fit in memory.
    while batch := list(islice(rows, _BATCH_ROWS)):
        frame = pd.DataFrame(batch)
        frame = frame.loc[:, ~frame.columns.str.contains(unwanted)]
        columns |= dict.fromkeys(frame.columns)
        batches.append(frame.dropna(axis=1, how="all"))
    table = pd.concat(batches, ignore_index=True) if batches else pd.DataFrame()
    batches.clear()
    table = table.reindex(columns=list(columns))
    if "model-id" in table and table["model-id"][table["error"] == ""].nunique(dropna=False) > 1:
        raise FileError(scored.path, "it mixes the summaries of different models", "Score them all again with one")
    return table


def _row(scored: ScoredFolder, name: str) -> dict[str, Any] | None:
    stamp, path = scored.stamps[name], scored[name].output("summary.json")
    error = stamp.get("error", "")
    summary = {} if error else read_own_json(path)
    if summary.get("format-version", 0) > SUMMARY_FORMAT:
        raise FileError(path, "it is from a newer wristlab", "Upgrade wristlab")
    if not summary and not error:
        if not path.exists():
            return None
        error = f"{path}: it is not a readable summary. Score its recording again."
    if "include" not in summary:
        failed = [flag for flag in _FLAGS if not summary.get(flag, 1)]
        summary |= {"include": int(not (error or failed)), "exclusion": error or "; ".join(failed)}
    who = {"participant": stamp.get("participant") or name, "visit": stamp.get("visit", "")}
    return {"name": name, **who, "error": error, "file-name": stamp.get("path"), **summary}


def write_tables(output_dir: Path, table: pd.DataFrame) -> None:
    write_parquet(output_dir / "cohort.parquet", table, {"format": SUMMARY_FORMAT})
    write_csv(output_dir / "cohort.csv", table)
    failures, path = table.loc[table["error"] != "", ["name", "file-name", "error"]], output_dir / "failures.csv"
    if len(failures):
        write_csv(path, failures)
    elif is_output(path):
        with writing(path):
            path.unlink(missing_ok=True)
