"""A manifest: a table with a row for each file to score."""

import re
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, MINUTE_NS, iso_time
from wristlab.data_schemas.axes import checked_axes
from wristlab.data_schemas.errors import Problems, listed, quoted
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.read_options import ReadOptions, is_zone
from wristlab.preprocessing.signal.clock import offset_text
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.preprocessing.tables.small_tables import MISSING_WORDS, read_table
from wristlab.preprocessing.tables.times import NO_TIME, Stamps, ambiguous_dates, possible_orders

from .inputs import Input

# In the order of Input's fields.
_COLUMNS = ["path", "pid", "visit", "timezone", "axes", "start", "end", "join"]
_OTHER_SPELLINGS = {"axes": "axes", "join": "join(ed)?", "start": "wearstart(time)?", "end": "wearend(time)?"}
_NOT_JOINED = MISSING_WORDS | {"0", "no", "n", "false"}


def read_manifest(source: Source, options: ReadOptions) -> list[Input]:
    """Rows that are to be joined are still apart, with the `join` column in `joined_as`."""
    table = read_table(source, ["path"], ["pid", "visit", "timezone", "start", "end"], options.encoding)
    for role, spelling in _OTHER_SPELLINGS.items():
        if role not in table and (fitting := [name for name in table if re.fullmatch(spelling, plain_name(name))]):
            table = table.rename(columns={fitting[0]: role})
    if unknown := [name for name in table if name not in _COLUMNS]:
        known = ", ".join(_COLUMNS).replace("pid", "participant")
        log.warning("%s: its columns %s are not used; a manifest's are %s", source, listed(unknown), known)
    table = table.reindex(columns=_COLUMNS, fill_value="").astype(object).drop_duplicates()
    table["join"] = ["" if cell.casefold() in _NOT_JOINED else cell for cell in table["join"]]
    problems = Problems()
    for zone in sorted(set(table["timezone"]) - {""}):
        if not is_zone(zone):
            problems.add(source, f"{quoted(zone)} is no time zone", "Use a name such as Europe/London")
    for axes in sorted(set(table["axes"]) - {""}):
        try:
            table.loc[table["axes"] == axes, "axes"] = checked_axes(axes)
        except ValueError as error:
            problems.add(source, f"axes: {error}", "Correct that cell, or leave it empty")
    for line in table.index[(table["path"] == "") | table["path"].duplicated()]:
        problems.add(source, f"line {line} has no path, or one that another line has", "List each recording once")
    with problems.collecting():
        _read_times(source, table, options, problems)
    problems.raise_any()
    return [Input(_located(source.path.parent, path), *rest) for path, *rest in table.itertuples(index=False)]


def _located(folder: Path, path: str) -> Path:
    """A manifest made on Windows has backslashes."""
    return folder / path if "\\" not in path or (folder / path).exists() else folder / path.replace("\\", "/")


def _read_times(source: Source, table: pd.DataFrame, options: ReadOptions, problems: Problems) -> None:
    """Put `start` and `end` in ISO 8601. An end with no time of day includes that day."""
    typed = {key: cell for key, cell in table[["start", "end"]].stack().items() if cell.casefold() not in MISSING_WORDS}
    table[["start", "end"]] = ""
    if not typed:
        return
    stamps = Stamps.from_text(typed.values())
    orders: list[str] = [options.date_order] if options.date_order else possible_orders(stamps.date_codes())
    if len(orders) > 1:
        raise ambiguous_dates(source, stamps.date_codes())
    # A workbook does not tell a date from its midnight.
    ends = [cell for (_, column), cell in typed.items() if column == "end"]
    ends_are_dates = source.suffix == ".xlsx" and all(cell.endswith(" 00:00:00") for cell in ends)
    moments = zip(stamps.dated_ns(orders[0]).tolist(), stamps.zoned(), stamps.offset_min.tolist(), strict=True)
    starts_ns = {}
    for ((line, column), cell), (time_ns, zoned, offset_min) in zip(typed.items(), moments, strict=True):
        if time_ns == NO_TIME:
            cause = f"line {line} has {quoted(cell)} for {quoted(column)}"
            problems.add(source, cause, "Write a time like 2024-05-06 09:00, or leave it empty")
            continue
        if column == "start":
            starts_ns[line] = time_ns
        else:
            time_ns += DAY_NS * (ends_are_dates or (time_ns % DAY_NS == 0 and ":" not in cell))
            if time_ns <= starts_ns.get(line, NO_TIME):
                problems.add(source, f"line {line} does not end after it starts", "Correct one of its times")
        local = iso_time(time_ns + zoned * offset_min * MINUTE_NS)[:19]
        table.loc[line, column] = local + (offset_text(60 * offset_min) if zoned else "")
