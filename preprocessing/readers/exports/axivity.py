"""The CSV of Axivity's OmGui and cwa-convert: no header; time, x, y, z.

The time is a date, spreadsheet or MATLAB days, or Unix seconds to four decimals. All are the device's wall clock, so
here alone Unix seconds are not UTC. It never writes milliseconds or anything finer.
"""

import re

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.tables.times import Stamps, calendar_unit_ns


def _time_unit_ns(layout: TextLayout) -> int | None:
    """The unit in which the first row's time counts, in nanoseconds; None if it is no such number."""
    numbers = Stamps.from_text(layout.first_row[:1]).numbers()
    return calendar_unit_ns(numbers[0]) if len(numbers) else None


def _recognises(head: Head) -> bool:
    """Whether the file has no header, and opens each row with a time of a kind that Axivity writes."""
    if head.by_header or head.options.columns:
        return False
    layout = head.table()
    if "time" not in layout.columns or layout.delimiter == " ":
        return False
    unit_ns = _time_unit_ns(layout)
    return unit_ns is None or unit_ns >= SECOND_NS


def _layout(head: Head) -> TextLayout:
    """The table, on the wall clock. Unix seconds that are not written as Axivity's get a note, as they may be UTC."""
    layout = head.table()
    layout.numbers_are_utc = False
    has_four_decimals = re.fullmatch(r"\d+\.\d{4}", layout.first_row[0])
    if _time_unit_ns(layout) == SECOND_NS and not has_four_decimals and not head.options.setup_timezone:
        layout.warnings.add(
            "unix-seconds-as-wall-clock",
            "with no header, its Unix seconds were taken for the wall clock, as in Axivity's export",
            "if they are UTC, give --setup-timezone UTC",
        )
    return layout


EXPORT = Export("axivity-csv", _recognises, _layout)
