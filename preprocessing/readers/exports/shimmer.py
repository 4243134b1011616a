"""Shimmer's exports: names such as Shimmer_A1B2_Accel_WR_X_CAL, then a row of units, with the time in milliseconds.

Consensys writes a `sep=` line and one row of names. ShimmerCapture has a row each for the device, the signal, RAW or
CAL, and the unit. A device can have a low-noise accelerometer of 2 g and a wide-range one, both on.
"""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.preprocessing.readers.recording import USUAL_RANGE_G
from wristlab.preprocessing.readers.sample_tables.columns import COLUMNS_HINT
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout


class _Sensor(NamedTuple):
    """One of a Shimmer's accelerometers: a pattern for its names, and its range."""

    pattern: str
    range_g: float = USUAL_RANGE_G


class _Table(NamedTuple):
    """A layout that lacks its columns as yet, and each column's name: all that stands above it, joined by `_`."""

    layout: TextLayout
    names: list[str]


# In order of preference: a wrist clips at 2 g.
_SENSORS = (
    _Sensor("Accel_WR|Wide_Range_Accelerometer"),
    _Sensor("Accel_LN|Low_Noise_Accelerometer", range_g=2.0),
    _Sensor("Accel_MPU|Accel_HighG|(?<!Noise_)(?<!Range_)Accelerometer"),
)
# Patterns for the other columns, each in order of preference.
_OTHER_SIGNALS = {
    "time": (
        "Timestamp(Sync)?_Unix",
        "Timestamp(Sync)?_FormattedUnix",
        "System_Timestamp",
        "Time_?stamp(Sync)?(_Shimmer)?",
    ),
    "temperature": (r"Temperature(_BMP\d+)?",),
}
_NUMBER = re.compile(r"-?\d+([.,]\d+(E-?\d+)?)?")
_MOST_HEADER_ROWS = 4


def _table(head: Head) -> _Table | None:
    """The table, if one of its columns is named as a Shimmer's accelerometer. Otherwise None."""
    if not re.search("(?i)accel", head.text[:20_000]):
        return None
    for delimiter in "\t;,":
        rows = head.splits[delimiter]
        header_rows = []
        last_header_line = 0
        for line, cells in rows:
            if any(_NUMBER.fullmatch(cell) for cell in cells):
                break
            header_rows.append(cells)
            last_header_line = line
        names = _joined_names(header_rows[-_MOST_HEADER_ROWS:])
        if any(_matching(names, f"({sensor.pattern})_X", "(UN)?CAL|RAW") for sensor in _SENSORS):
            _, first_sample = rows[-1]
            return _Table(TextLayout(delimiter, {}, len(names), last_header_line, first_row=first_sample), names)
    return None


def _joined_names(header_rows: Sequence[list[str]]) -> list[str]:
    """Each column's cells in these rows, joined as in Consensys's names. Short rows, such as `sep=`, are left out."""
    full_rows = [cells for cells in header_rows if len(cells) > 2]
    names = []
    for cells in zip_longest(*full_rows, fillvalue=""):
        names.append("_".join(cell for cell in cells if cell).replace(" ", "_"))
    return names


def _matching(names: list[str], signal: str, form: str = "CAL") -> list[int]:
    """The positions of the columns that hold a signal in a form. Both are patterns."""
    pattern = re.compile(f"(^|_)({signal})_({form})(_|$)", re.IGNORECASE)
    return [position for position, name in enumerate(names) if pattern.search(name)]


def _axis_positions(names: list[str], sensor: _Sensor, axis: str) -> list[int]:
    """The positions of a sensor's calibrated columns for one axis: one for each device in the file."""
    return _matching(names, f"({sensor.pattern})_{axis}")


def _recognises(head: Head) -> bool:
    """Whether a column is named as a Shimmer's accelerometer."""
    return _table(head) is not None


def _layout(head: Head) -> TextLayout:
    """The table, by --columns or else with the most suitable accelerometer that is calibrated."""
    if head.options.columns:
        return head.table()
    table = _table(head)
    assert table is not None
    layout, names = table
    sensors = [sensor for sensor in _SENSORS if all(_axis_positions(names, sensor, axis) for axis in "xyz")]
    if not sensors:
        cause = "it is a Shimmer export without calibrated acceleration on all three axes"
        raise FileError(head.source, cause, "Export it again with the data format set to calibrated")
    sensor = sensors[0]
    x_names = [names[position] for position in _axis_positions(names, sensor, "x")]
    if len(x_names) > 1:
        raise FileError(head.source, f"it holds several devices: {listed(x_names)}", COLUMNS_HINT)
    (x_name,) = x_names

    layout.columns = {axis: _axis_positions(names, sensor, axis)[0] for axis in "xyz"} | _other_columns(names)
    layout.range_g = sensor.range_g
    device = re.match(r"(.+?)_(Accel|Wide_Range|Low_Noise)", x_name)
    layout.device_id = device[1].removeprefix("Shimmer_") if device else None
    if "m/" in x_name:
        layout.stated = layout.stated.replace(units="m/s2")
    if len(sensors) > 1:
        used = quoted(x_name.split("_X_")[0])
        layout.warnings.add(
            "several-accelerometers", f"of its accelerometers, {used} was read", "--columns chooses another"
        )
    return layout


def _other_columns(names: list[str]) -> dict[str, int]:
    """The positions of the time and the temperature, as far as the file has them."""
    columns: dict[str, int] = {}
    for role, signals in _OTHER_SIGNALS.items():
        for signal in signals:
            for position in _matching(names, signal):
                columns.setdefault(role, position)
    return columns


EXPORT = Export("shimmer-csv", _recognises, _layout)
