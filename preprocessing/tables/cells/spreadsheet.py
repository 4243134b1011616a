"""How spreadsheets count days."""

import re

# Excel, LibreOffice and Google Sheets count days from 30 December 1899, which is this many days before 1970.
SPREADSHEET_DAYS_TO_1970 = 25_569

# A spreadsheet holds a time with no date, or a duration, as a moment in the first days of its calendar. Programs show
# day zero as 30 or 31 December 1899, as 0 January 1900 or, from old Macs, as 1 January 1904.
_DAY_ZERO = re.compile(r"(?:1899-12-3[01]|3[01][/.]12[/.]1899|12/3[01]/1899|0?[01]/0?[01]/1900|1904-01-01)[ T]")
_FIRST_MONTH = re.compile(r"1900-01-(\d\d)[ T]")
# Python's way to write a duration, which is how such a cell of a workbook reaches us.
_COUNTED_DAYS = re.compile(r"(\d{1,3}) days?,? ", re.IGNORECASE)


def split_off_days(cell: str) -> tuple[int, str]:
    """The whole days that a spreadsheet put before a time with no date, and the rest of the cell.

    "1900-01-01 02:00" gives 1 and "02:00". Any other cell gives 0 and itself.
    """
    counted = _FIRST_MONTH.match(cell) or _COUNTED_DAYS.match(cell)
    if counted:
        return int(counted[1]), cell[counted.end() :]
    day_zero = _DAY_ZERO.match(cell)
    if day_zero:
        return 0, cell[day_zero.end() :]
    return 0, cell
