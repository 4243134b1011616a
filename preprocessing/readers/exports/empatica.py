"""The Empatica E4's ACC.csv: a row with the start in UTC, a row with the rate, then x, y and z in 1/64 g.

The start and the rate are repeated for each column. Some public data sets have the start as a date.
"""

import re
from itertools import islice

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.readers.vendor_headers import usable_rate
from wristlab.preprocessing.tables.scanning import DATE, NUMBER
from wristlab.preprocessing.tables.times import NO_TIME, Stamps, calendar_unit_ns

_COUNTS_PER_G = 64
_RANGE_G = 2.0
_EXTREME_COUNTS = (-128, 127)
_MOST_RATE_HZ = 1000
_ROWS_SEARCHED = 20
# How the E4's other sensors open: Unix seconds alone on a line, and then a rate alone on a line.
_ONE_COLUMN_OPENING = re.compile(r"\d{10}\.\d+\s+\d{1,3}\.\d+\s*[\r\n]")


def _repeated(cells: list[str]) -> Stamps | None:
    """A row's cells, parsed, if they are all the same number or the same date. Otherwise None."""
    stamps = Stamps.from_text(cells)
    if (stamps.kind == NUMBER).all():
        is_repeated = np.allclose(stamps.numbers(), stamps.numbers()[0], rtol=1e-13)
    else:
        is_repeated = bool((stamps.kind == DATE).all()) and len(set(cells)) == 1
    return stamps if is_repeated else None


def _start_ns(cells: list[str]) -> int | None:
    """The time in UTC that fills a row, as Unix seconds or as a date. None if the row is anything else."""
    start = _repeated(cells)
    if start is None:
        return None
    is_unix = len(start.numbers()) > 0 and calendar_unit_ns(start.numbers()[0]) == SECOND_NS
    times_ns = start.counted_ns(SECOND_NS) if is_unix else start.dated_ns()
    return None if times_ns[0] == NO_TIME else int(times_ns[0])


def _rate_hz(cells: list[str]) -> float | None:
    """The rate that fills a row. None if the row is anything else."""
    rate = _repeated(cells)
    if rate is None or not len(rate.numbers()):
        return None
    rate_hz = float(rate.numbers()[0])
    return round(rate_hz, 6) if 0 < rate_hz <= _MOST_RATE_HZ else None


def _opening(head: Head) -> TextLayout | None:
    """The layout that the first two rows of numbers give, if they are a start and a rate. Otherwise None."""
    # Commas come last, as under another delimiter they are decimal marks.
    for delimiter in "\t;,":
        first_rows = islice(head.rows(delimiter), _ROWS_SEARCHED)
        numeric_rows = list(islice(((line, cells) for line, cells in first_rows if cells[0][:1].isdigit()), 2))
        if len(numeric_rows) < 2:
            continue
        (_, start_cells), (rate_line, rate_cells) = numeric_rows
        if len(start_cells) != len(rate_cells):
            continue
        start_ns, rate_hz = _start_ns(start_cells), _rate_hz(rate_cells)
        if start_ns is None or rate_hz is None:
            continue
        start = f"{np.datetime64(start_ns, 'ns')}Z"
        stated = ReadOptions(start=start, rate_hz=usable_rate(rate_hz), units=_COUNTS_PER_G)
        return TextLayout(delimiter, {"x": 0, "y": 1, "z": 2}, len(start_cells), rate_line, stated=stated)
    return None


def _recognises(head: Head) -> bool:
    """Whether the file opens with a start and a rate, as those of all the E4's sensors do."""
    return _opening(head) is not None


def companion(head: Head) -> str | None:
    """What the file is if it is one of the E4's other sensors, such as EDA.csv. Otherwise None."""
    return "another sensor of an Empatica E4" if _ONE_COLUMN_OPENING.match(head.text) else None


def _layout(head: Head) -> TextLayout:
    """The table of ACC.csv. The file of another sensor is refused."""
    layout = _opening(head)
    assert layout is not None
    if layout.width != 3:
        cause = "it is from another sensor of an Empatica E4 than its accelerometer"
        raise FileError(head.source, cause, "Give the ACC.csv of the same export")
    if head.options.columns:
        layout.warnings.add("columns-not-used", "--columns was not used: an Empatica E4's columns are x, y and z")
    layout.range_g = _RANGE_G
    layout.limits_g = np.outer(_EXTREME_COUNTS, np.ones(3)) / _COUNTS_PER_G
    return layout


EXPORT = Export("empatica-csv", _recognises, _layout)
