"""A line for each sleep or calendar day: our own layout, ActiLife's sleep exports and pyActigraphy's diary."""

import re
from dataclasses import replace
from typing import NamedTuple

from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.tables.cells.switches import read_switches
from wristlab.preprocessing.tables.headers import plain_name

from .layout import DatedBy, Kind, Layout, Row, ends_show_calendar_days, nap_rows
from .sheet import COLUMNS_REMEDY, Sheet

# What a column such as `type` may say. Anything else, such as "main" or "workday", is a night.
_NAP = re.compile(r"(day|daytime|morning|afternoon|evening)?(naps?|napping|siesta|doze)\d*")
_NO_SLEEP = re.compile(r"no[nt]?(wear|worn)\d*|offwrist|(watch|device)(off|removed)|removed|removal|excluded|active")


class _DateColumns(NamedTuple):
    """The position of the rows' date, what it is the date of, and the position of the date of rising."""

    date: int | None
    dated_by: DatedBy
    rise_date: int | None


def read(sheet: Sheet) -> list[Row]:
    """A row for each line, and one for each nap that a line has in further columns."""
    bed_column = _time_column(sheet, "bed")
    rise_column = _time_column(sheet, "rise")
    date_column, dated_by, rise_date_column = _date_columns(sheet)
    nap_starts = sheet.numbered_columns("nap start")
    nap_ends = sheet.numbered_columns("nap end")

    nights, others = [], []
    for line, kind in zip(sheet.lines, _kinds(sheet), strict=True):
        date = line.cell(date_column)
        row = Row(
            line, kind, line.cell(bed_column), line.cell(rise_column), date, dated_by, line.cell(rise_date_column)
        )
        if kind == Kind.NIGHT:
            nights.append(row)
        else:
            others.append(replace(row, dated_by=DatedBy.BED))
        others += nap_rows(line, date, nap_starts, nap_ends)

    if dated_by == DatedBy.EVENING and rise_date_column is None:
        if ends_show_calendar_days(nights):
            nights = [replace(row, kind=Kind.DAY) for row in nights]
        elif rise_column < bed_column:
            nights = [replace(row, kind=Kind.NIGHT_OR_DAY) for row in nights]
    return [*nights, *others]


def _time_column(sheet: Sheet, role: str) -> int:
    """The position of the bed or the rise time, without which there is no diary."""
    position = sheet.column(role)
    if position is None:
        raise FileError(sheet.source, f"it has no column for the {role} time", COLUMNS_REMEDY)
    return position


def _date_columns(sheet: Sheet) -> _DateColumns:
    """The most explicit dates. Beside a plain date, a start and an end date are more likely the study's."""
    rise_date = sheet.column("rise date")
    if sheet.column("bed date") is not None:
        return _DateColumns(sheet.column("bed date"), DatedBy.BED, rise_date)
    if sheet.column("date") is not None or sheet.column("start date") is None:
        return _DateColumns(sheet.column("date"), DatedBy.EVENING, rise_date)
    return _DateColumns(sheet.column("start date"), DatedBy.BED, sheet.column("end date"))


def _kinds(sheet: Sheet) -> list[Kind]:
    """What each line is, by a column such as `is_nap`, `main_sleep` or `type`. With none, each is a night."""
    for role, value_for_nap in (("is nap", True), ("is night", False)):
        position = sheet.column(role)
        switches = None if position is None else read_switches(line.cell(position) for line in sheet.lines)
        if switches:
            return [Kind.NAP if switch is value_for_nap else Kind.NIGHT for switch in switches]
    type_columns = sheet.numbered_columns("type")
    if not type_columns:
        return [Kind.NIGHT for _ in sheet.lines]
    return [_kind_named(line.cell(type_columns[0])) for line in sheet.lines]


def _kind_named(cell: str) -> Kind:
    """The kind that a cell such as "Nap" or "NOWEAR" names."""
    name = plain_name(cell)
    if _NAP.fullmatch(name):
        return Kind.NAP
    if _NO_SLEEP.fullmatch(name):
        return Kind.NO_SLEEP
    return Kind.NIGHT


LAYOUT = Layout(recognises=lambda _: True, read=read)
