"""GGIR's basic sleep log: a line a person, with an onset and a waking for each night from the recording's first."""

from wristlab.data_schemas.errors import FileError, quoted

from .headings import columns_for, day_number_in
from .layout import DatedBy, Kind, Layout, Row
from .sheet import Sheet

_LONGEST_TIME_OF_DAY = len("11:15:00 p.m.")


def recognises(sheet: Sheet) -> bool:
    """Whether the bed times are numbered, or repeat in a sheet with no dates."""
    bed_columns = sheet.numbered_columns("bed")
    if bed_columns and not columns_for(sheet.header, "bed"):
        return True
    has_dates = bool(_date_columns(sheet))
    has_dated_times = any(len(line.cell(bed)) > _LONGEST_TIME_OF_DAY for line in sheet.lines for bed in bed_columns)
    return len(bed_columns) > 1 and len(sheet.numbered_columns("rise")) > 1 and not has_dates and not has_dated_times


def read(sheet: Sheet) -> list[Row]:
    """A row for each night that is not blank. If the log has one date, it is that of the first night."""
    bed_columns = sheet.numbered_columns("bed")
    rise_columns = sheet.numbered_columns("rise")
    if len(bed_columns) != len(rise_columns):
        cause = f"it has {len(bed_columns)} columns of bed times but {len(rise_columns)} of rise times"
        raise FileError(sheet.source, cause, "Give each night both, as in onset_N1 and wakeup_N1")
    _check_one_line_a_person(sheet)
    date_columns = _date_columns(sheet)
    nights = list(zip(_days_later(sheet, bed_columns), bed_columns, rise_columns, strict=True))
    rows = []
    for line in sheet.lines:
        first_date = line.cell(date_columns[0]) if date_columns else ""
        for days_later, bed, rise in nights:
            row = Row(line, Kind.NIGHT, line.cell(bed), line.cell(rise), first_date, DatedBy.NOON, "", days_later)
            if not row.is_blank:
                rows.append(row)
    return rows


def _date_columns(sheet: Sheet) -> list[int]:
    """The positions of the columns that date a line."""
    return sheet.numbered_columns("date") or sheet.numbered_columns("bed date") or sheet.numbered_columns("start date")


def _days_later(sheet: Sheet, bed_columns: list[int]) -> list[int]:
    """How many days after the first night each column's is: by its heading's number, or else by its place."""
    numbers = [day_number_in(sheet.header[position]) for position in bed_columns]
    numbered = [number for number in numbers if number]
    if len(set(numbered)) == len(bed_columns):
        return [number - 1 for number in numbered]
    return list(range(len(bed_columns)))


def _check_one_line_a_person(sheet: Sheet) -> None:
    """Refuse a person's second line, since nothing says which recording each is for."""
    first_lines = {}
    for line in sheet.lines:
        if line.participant not in first_lines:
            first_lines[line.participant] = line
        elif line.participant and line.cells != first_lines[line.participant].cells:
            cause = f"its nights are numbered, and line {line.number} is a second one for {quoted(line.participant)}"
            raise FileError(sheet.source, cause, "Keep one line a person, or give every night its date")


LAYOUT = Layout(recognises, read)
