"""The text files of Polar Sensor Logger: a file a stream, with the phone's time, the sensor's time and the values.

Acceleration has the header `Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]`. The sensor counts from the
year 2000, but its clock is seldom set, so the date and the time of day are always the phone's.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.tables.times import NO_TIME, Stamps

from .own_names import table_by_own_names

# Every stream's header has the phone's time, and one of these units.
_PHONE_TIME = re.compile(r"Phone[ _](Data RX )?timestamp", re.IGNORECASE)
_UNIT = re.compile(r"\[(ns|ms|mg|bpm)\]", re.IGNORECASE)
_ACCELERATION = re.compile(r"X[ _]*\[mg\]", re.IGNORECASE)
_HEADER_CHARACTERS = 1000
# Each role's column, as a pattern.
_COLUMNS = {"time": "phone[ _]timestamp", "x": r"x[ _]*\[mg\]", "y": r"y[ _]*\[mg\]", "z": r"z[ _]*\[mg\]"}
_SENSOR_TIME = re.compile(r"sensor[ _]timestamp[ _]*\[ns\]", re.IGNORECASE)
_FILE_NAME = re.compile(r"Polar_.+_(?P<serial>[0-9A-F]{8})_\d{8}_?\d{6}_ACC", re.IGNORECASE)
# Samples reach the phone in packets. Beyond this share of spacings unlike the sensor's, its stamps are of arrival.
_MOST_UNEVEN_SHARE = 0.002
_PHONE_TICK_NS = 1_000_000


def _recognises(head: Head) -> bool:
    """Whether the file has the header of one of Polar Sensor Logger's streams."""
    header = head.text[:_HEADER_CHARACTERS]
    return bool(_PHONE_TIME.search(header) and _UNIT.search(header))


def companion(head: Head) -> str | None:
    """What the file is if it is another of Polar's streams, such as the gyroscope or the pulse. Otherwise None."""
    if _recognises(head) and not _ACCELERATION.search(head.text[:_HEADER_CHARACTERS]):
        return "another stream of Polar Sensor Logger"
    return None


def _layout(head: Head) -> TextLayout:
    """The table, by --columns or else by Polar's names. Another stream is refused."""
    if head.options.columns:
        return head.table()
    layout = table_by_own_names(head, _COLUMNS)
    if layout is None:
        cause = "it is from Polar Sensor Logger, but lacks acceleration on three axes"
        raise FileError(head.source, cause, "Give the file of the same session whose name ends in _ACC.txt")
    layout.stated = ReadOptions(units="mg")
    named = _FILE_NAME.search(head.source.name)
    layout.device_id = named["serial"] if named else None
    _use_sensor_spacing_if_uneven(head, layout)
    return layout


def _use_sensor_spacing_if_uneven(head: Head, layout: TextLayout) -> None:
    """If the phone's first stamps are uneven and the sensor's rise, time the rows by the sensor's instead."""
    sensor_columns = [position for position, name in enumerate(layout.header) if _SENSOR_TIME.fullmatch(name)]
    if len(sensor_columns) != 1 or "date" in layout.columns:
        return
    (sensor_column,) = sensor_columns
    phone_column = layout.columns["time"]
    whole_rows = [cells for _, cells in head.rows(layout.delimiter) if len(cells) >= layout.width][:-1]
    rows = [cells for cells in whole_rows if re.fullmatch("[0-9]{1,18}", cells[sensor_column])]
    if len(rows) < 2:
        return
    phone = Stamps.from_text([cells[phone_column] for cells in rows])
    phone_ns = phone.dated_ns()
    sensor_ns = np.array([int(cells[sensor_column]) for cells in rows])
    sensor_spacings_ns = np.diff(sensor_ns)
    if (phone_ns == NO_TIME).any() or (sensor_spacings_ns <= 0).any():
        return
    tolerance_ns = max(np.median(sensor_spacings_ns) / 2, _PHONE_TICK_NS)
    is_uneven = np.abs(np.diff(phone_ns) - sensor_spacings_ns) > tolerance_ns
    if is_uneven.mean() <= _MOST_UNEVEN_SHARE:
        return

    # No sample arrives before it is taken, so the one that was delayed least ties the two clocks together.
    start_ns = int(sensor_ns[0] + (phone_ns - sensor_ns).min())
    if phone.zoned()[0]:
        offset_s = int(phone.offset_min[0]) * 60
        layout.clock = ClockFacts(offset_s, absolute=True)
        start_ns += offset_s * SECOND_NS
    layout.columns["time"] = sensor_column
    layout.numbers_are_utc = False
    layout.stated = layout.stated.replace(start=str(np.datetime64(start_ns, "ns")))  # for a sensor that counts from 0
    layout.complete = partial(_moved_to_start, start_ns)


def _moved_to_start(start_ns: int, rows: Iterator[Chunk], notes: Notes) -> Iterator[Chunk]:
    """The rows, moved in time so that the first is at `start_ns`."""
    shift_ns = None
    for chunk in filter(len, rows):
        if shift_ns is None:
            shift_ns = start_ns - int(chunk.time_ns[0])
        yield replace(chunk, time_ns=chunk.time_ns + shift_ns)
    cause = "the phone's stamps are uneven, so they give only the start, and the sensor's stamps give the spacing"
    notes.add("timed-by-sensor", cause)


EXPORT = Export("polar-csv", _recognises, _layout)
