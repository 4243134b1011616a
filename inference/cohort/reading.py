"""Reading a scored folder: its summaries, days and nights. No recording is opened."""

import csv as text_csv
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.data_schemas.summary_names import MVPA, WEEKDAYS
from wristlab.data_schemas.writing.safe_text import without_guard
from wristlab.inference.batch.folder import ScoredFolder
from wristlab.inference.batch.members import members_of
from wristlab.inference.batch.model_validation import recorded_validation
from wristlab.inference.routine.days import WEAR_COLUMN, WEAR_SLACK_H
from wristlab.preprocessing.readers.sample_tables.columnar import parquet_file
from wristlab.preprocessing.runtime.parallel import map_over_files
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.switches import read_switches
from wristlab.preprocessing.tables.headers import DELIMITERS

from .people import column_or_blank, was_scored
from .summaries import summaries_table

# The column of the days and the nights that holds each row's label in the cohort table.
RECORDING = "recording"
_FOLDER_REMEDY = "Give the output folder of `wristlab score`"
_TEXT_COLUMNS = ("date", "weekday", "onset", "wake", "midpoint", "cut", "source")
_FILES_A_BATCH = 2000
_DAY_DATE = re.compile(r"day(\d+)-date")
# `include` is among the first columns of cohort.csv, so only the start of each long line need be parsed.
_LINE_START_CHARACTERS = 2000


@dataclass
class Scored:
    """What `score` stored.

    Attributes:
        table: The cohort table, with a row a recording.
        days: A row for each local day. Where only a summary is left, it has only the date and the wear.
        nights: A row for each main sleep. Release 1.0 stored none.
        validation: What the folder records of its model's validation.
    """

    table: pd.DataFrame
    days: pd.DataFrame
    nights: pd.DataFrame
    validation: dict[str, Any]

    def setting(self, name: str) -> Any:
        """One of the settings that the folder was scored with. Its default, if the summaries do not state it."""
        stated = column_or_blank(self.table, "settings").dropna()
        settings = json.loads(stated.iloc[0]) if len(stated) else {}
        return settings.get(name, ScoreSettings.model_fields[name].default)


def read_scored(folder: Path, notes: Notes) -> Scored:
    """A folder's results: from each recording's own files, or from its Parquet tables if only they were kept."""
    if not folder.is_dir():
        raise FileError(folder, "it is not a folder", _FOLDER_REMEDY)
    table = _from_summaries(folder, notes)
    if table.empty and (folder / "cohort.parquet").exists():
        with parquet_file(Source(folder / "cohort.parquet")) as file:
            table = file.read().to_pandas(self_destruct=True)
    if table.empty or not {"include", "participant", "acc-overall-avg"} <= set(table):
        raise FileError(folder, "it holds no scored recordings", _FOLDER_REMEDY)
    _note_edited_include(folder / "cohort.csv", table[["name", "include"]][was_scored(table)], notes)

    days, nights = _long_table(folder, table, "days"), _long_table(folder, table, "nights")
    pa.default_memory_pool().release_unused()  # or Arrow keeps as much again as the two tables take
    scored = Scored(_with_mvpa(table), days, nights, recorded_validation(folder) or {})
    lacks_days = ~table.index.isin(scored.days[RECORDING])
    from_summaries = _days_in_summaries(table.filter(regex=r"^day\d")[lacks_days], scored.setting("valid_day_h"))
    scored.days = _stacked([scored.days, *from_summaries])
    return scored


def _from_summaries(folder: Path, notes: Notes) -> pd.DataFrame:
    """The cohort table, from the summary of each recording that belongs to the cohort."""
    stored = ScoredFolder(folder)
    members = members_of(stored)
    notes.include(members.warnings)
    return summaries_table(stored, members.names)


def _with_mvpa(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the means of `cutPointMVPA`. Release 1.0 has only its moderate and its vigorous part."""
    sums = {}
    for moderate in table.filter(regex="^cutPoint-moderate-.*-avg$"):
        name = moderate.replace("cutPoint-moderate", MVPA)
        if name not in table:
            sums[name] = table[moderate] + column_or_blank(table, moderate.replace("moderate", "vigorous"))
    return pd.concat([table, pd.DataFrame(sums)], axis=1) if sums else table


def _long_table(folder: Path, table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The "days" or the "nights" of the table's recordings, each recording's together and in order."""
    names = table["name"][was_scored(table)]
    parts = []
    without_file: list[int] = []
    for first in range(0, len(names), _FILES_A_BATCH):
        parts += _from_own_files(folder, names.iloc[first : first + _FILES_A_BATCH], kind, without_file)
    collated = folder / f"{kind}.parquet"
    if without_file and collated.exists():
        parts.append(_from_collated(collated, names.loc[without_file]))
    return _stacked(parts)


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Tables of days or nights as one. With no rows, it still has the columns that every analysis reads."""
    parts = [part for part in parts if len(part)]
    if not parts:
        types = {RECORDING: int, "date": object, "valid": float}
        return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})
    return pd.concat(parts, ignore_index=True)


def _content(path: str) -> bytes:
    """A file's bytes, or none if it is not there."""
    try:
        with open(path, "rb") as file:  # noqa: PTH123 (making a Path takes longer than the reading)
            return file.read()
    except OSError:
        return b""


def _from_own_files(folder: Path, names: pd.Series, kind: str, without_file: list[int]) -> list[pd.DataFrame]:
    """Some recordings' rows, as a table for each header that occurs. Those with no file are added to `without_file`."""
    paths = [f"{folder}/{name}/{name}-{kind}.csv" for name in names]
    lines_by_header: dict[bytes, dict[int, list[bytes]]] = defaultdict(dict)
    for row, content in zip(names.index, map_over_files(_content, paths), strict=True):
        lines = [line for line in content.splitlines() if line]
        if lines:
            lines_by_header[lines[0]][row] = lines[1:]
        else:
            without_file.append(row)

    tables = []
    for header, lines_of in lines_by_header.items():
        table = _parsed(header, lines_of)
        if table is None:
            row = next(row for row, lines in lines_of.items() if _parsed(header, {row: lines}) is None)
            path = paths[names.index.get_loc(row)]
            raise FileError(path, "it is not as wristlab wrote it", "Delete it and score again")
        tables.append(table)
    return tables


def _parsed(header: bytes, lines_of: dict[int, list[bytes]]) -> pd.DataFrame | None:
    """The lines of several recordings, parsed at once, which is far quicker. None if they are no such table."""
    text = b"\n".join([header, *(line for lines in lines_of.values() for line in lines), b""])
    try:
        headings = next(text_csv.reader([header.decode("utf-8-sig")]))
        types = {heading: pa.string() if heading in _TEXT_COLUMNS else pa.float64() for heading in headings}
        rows = csv.read_csv(pa.py_buffer(text), convert_options=csv.ConvertOptions(column_types=types))
    except ValueError:
        return None
    if not {"date", "valid"} <= set(headings):
        return None
    table = rows.to_pandas().rename(columns=without_guard)
    table.insert(0, RECORDING, np.repeat(list(lines_of), [len(lines) for lines in lines_of.values()]))
    return table


def _from_collated(path: Path, names: pd.Series) -> pd.DataFrame:
    """The rows of the named recordings in the cohort's own table of days or nights."""
    with parquet_file(Source(path)) as file:
        rows = file.read().to_pandas(self_destruct=True)
    if not {"name", "date", "valid"} <= set(rows):
        return pd.DataFrame()
    rows = rows[rows["name"].isin(names)]
    rows.insert(0, RECORDING, rows["name"].map(pd.Series(names.index, names)))
    return rows.drop(columns=["name", "participant", "visit", "include"])


def _days_in_summaries(by_day: pd.DataFrame, valid_day_h: float) -> Iterator[pd.DataFrame]:
    """The date and the wear of each day, as every release's summaries have them. `by_day` has their columns."""
    parts = []
    for column in by_day.columns:
        day = _DAY_DATE.fullmatch(column)
        if day:
            wear_h = column_or_blank(by_day, f"day{day[1]}-recorded-wearTime(hrs)").astype(float)
            part = pd.DataFrame({RECORDING: by_day.index, "date": by_day[column], WEAR_COLUMN: wear_h.round(3)})
            parts.append(part.dropna(subset="date"))
    days = _stacked(parts)
    if len(days):
        days = days.sort_values([RECORDING, "date"])
        days["weekday"] = np.array(WEEKDAYS)[pd.to_datetime(days["date"]).dt.day_of_week]
        days["valid"] = (days[WEAR_COLUMN] + WEAR_SLACK_H >= valid_day_h).astype(float)
        yield days


def _note_edited_include(path: Path, table: pd.DataFrame, notes: Notes) -> None:
    """Make a note if `include` in cohort.csv is not what the summaries say, since someone then meant it to count."""
    typed: dict[str, str] = {}
    with suppress(OSError, text_csv.Error):
        typed = dict(_typed_includes(path))
    meanings = {cell: read_switches([cell]) for cell in set(typed.values())}
    edited = []
    for name, include in zip(table["name"], table["include"], strict=True):
        # A spreadsheet saves the name 007 as 7.
        cell = typed.get(name, typed.get(name.lstrip("0")))
        if cell is not None and meanings[cell] != [include == 1]:
            edited.append(name)
    if edited:
        cause = f"`include` was edited for {listed(edited)}, but that column is not read"
        remedy = (
            "To leave people out, list them in a file for --exclude; to let more in, see --min-wear or --include-all"
        )
        notes.add("include-edited", cause, remedy, subject=path)


def _typed_includes(path: Path) -> Iterator[tuple[str, str]]:
    """The name and the `include` of each row of cohort.csv, with whatever delimiter a spreadsheet has saved it."""
    with path.open(encoding="utf-8-sig", errors="replace") as lines:
        first_line = next(lines, "")[:_LINE_START_CHARACTERS]
        delimiter = max(DELIMITERS, key=first_line.count)
        header = next(text_csv.reader([first_line], delimiter=delimiter), [])
        if "name" not in header or "include" not in header:
            return
        name_at = header.index("name")
        include_at = header.index("include")
        for line in lines:
            cells = next(text_csv.reader([line[:_LINE_START_CHARACTERS]], delimiter=delimiter), [])
            if len(cells) > max(name_at, include_at):
                yield without_guard(cells[name_at]), cells[include_at]
