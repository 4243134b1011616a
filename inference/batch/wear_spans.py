"""A manifest's `start` and `end`: the part of each recording to keep."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS
from wristlab.data_schemas.errors import Problems, quoted
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.missing import is_missing
from wristlab.preprocessing.tables.cells.numbers import is_number
from wristlab.preprocessing.tables.cells.times import Moment, TypedTime, parse_times, settled_date_order


class WearSpan(NamedTuple):
    """A start and an end in ISO 8601, with an offset if one was typed. Either is empty if it was not given."""

    start: str
    end: str


def read_wear_spans(source: Source, table: pd.DataFrame, options: ReadOptions, problems: Problems) -> list[WearSpan]:
    """The span of each row of a manifest. An end with no time of day includes that day."""
    start_cells, end_cells = table["start"].tolist(), table["end"].tolist()
    cells = [cell for cell in dict.fromkeys([*start_cells, *end_cells]) if not is_missing(cell)]
    times = {cell: time for cell, time in zip(cells, parse_times(cells), strict=True) if time}
    order = settled_date_order(source, times.values(), options.date_order)
    moments = {cell: time.moment(order) for cell, time in times.items()}
    whole_days = _dates_alone({cell: times[cell] for cell in end_cells if cell in times}, source.suffix == ".xlsx")

    def moment_in(cell: str, line: object, column: str) -> Moment | None:
        """A cell's moment. None if it is missing, or unreadable, which is a problem."""
        moment = moments.get(cell)
        if moment is None and not is_missing(cell):
            cause = f"line {line} has {quoted(cell)} for {quoted(column)}"
            problems.add(source, cause, "Write a time like 2024-05-06 09:00, or leave it empty")
        return moment

    spans = []
    for line, start_cell, end_cell in zip(table.index, start_cells, end_cells, strict=True):
        start = moment_in(start_cell, line, "start")
        end = moment_in(end_cell, line, "end")
        if end and end_cell in whole_days:
            end = replace(end, wall_ns=end.wall_ns + DAY_NS)
        if start and end and _length_ns(start, end) <= 0:
            problems.add(source, f"line {line} does not end after it starts", "Correct one of its times")
        spans.append(WearSpan(start.iso() if start else "", end.iso() if end else ""))
    return spans


def _dates_alone(times: dict[str, TypedTime], is_workbook: bool) -> set[str]:
    """Those of a column's cells that name a day, and not a moment.

    A workbook's cell or a spreadsheet's day number does not tell a date from its midnight. Such cells are dates if
    all of them are at midnight.
    """
    dates = set()
    undecided = {}
    for cell, time in times.items():
        if time.offset_s is None and (is_number(cell) or (is_workbook and time.of_day_ns is not None)):
            undecided[cell] = time
        elif time.of_day_ns is None:
            dates.add(cell)
    if not any(time.of_day_ns for time in undecided.values()):
        dates.update(undecided)
    return dates


def _length_ns(start: Moment, end: Moment) -> int:
    """The time from one moment to another. Unless both have an offset, they are taken to be on one clock."""
    length_ns = end.wall_ns - start.wall_ns
    if start.offset_s is not None and end.offset_s is not None:
        length_ns -= (end.offset_s - start.offset_s) * SECOND_NS
    return length_ns
