"""The mHealth format, in which NHANES 2011-2014 is published: a file for each hour, with HEADER_TIMESTAMP, X, Y and Z.

A file is named after its sensor and its start, as in
GT3XPLUS-AccelerationCalibrated-2x5x0.NEO1G00000001.2000-01-06-13-00-00-000-P0000.sensor.csv. NHANES adds a log of
quality flags for each person, which is no part of the recording.
"""

import re

from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.readers.vendor_headers import actigraph_range_g

from .own_names import table_by_own_names

_FILE_NAME = re.compile(r"[^.]+\.(?P<serial>[^.]+)\.\d{4}(-\d\d){5}-\d{3}-[PM]\d{4}\.sensor\.csv(\.gz)?", re.IGNORECASE)
_TIME_COLUMN = re.compile("HEADER_TIME_?STAMP", re.IGNORECASE)
# Each role's column, as a pattern. Other writers than NHANES name an axis as X_ACCELERATION and so on.
_COLUMNS = {"time": _TIME_COLUMN.pattern, "x": "x(_ACCEL.*)?", "y": "y(_ACCEL.*)?", "z": "z(_ACCEL.*)?"}
_HEADER_CHARACTERS = 500


def sensor_id(file_name: str) -> str | None:
    """The sensor's serial number in the name of an hourly file. None if the name is not such a file's."""
    found = _FILE_NAME.fullmatch(file_name)
    return found["serial"].split("-")[0] if found else None


def companion(head: Head) -> str | None:
    """What the file is if it is NHANES's log. Otherwise None."""
    header = head.text[:_HEADER_CHARACTERS].upper()
    is_log = "DAY_OF_DATA" in header and "DATA_QUALITY_FLAG_CODE" in header
    return "NHANES's log of quality flags" if is_log else None


def _recognises(head: Head) -> bool:
    """Whether the file has mHealth's name for the time, or is NHANES's log."""
    return bool(_TIME_COLUMN.search(head.text[:_HEADER_CHARACTERS])) or companion(head) is not None


def _layout(head: Head) -> TextLayout:
    """The table, with the device that its name gives. The log is refused."""
    kind = companion(head)
    if kind is not None:
        remedy = "Give the folder of its hourly .sensor.csv files, with --join"
        raise FileError(head.source, f"it is {kind}, and holds no samples", remedy)
    layout = None if head.options.columns else table_by_own_names(head, _COLUMNS)
    if layout is None:
        layout = head.table()
    layout.device_id = sensor_id(head.source.name)
    layout.range_g = actigraph_range_g(layout.device_id or "")
    # Gravity would show the unit too, but not in an hour in which the sensor was faulty.
    if "accelerationcalibrated" in head.source.name.casefold():
        layout.stated = layout.stated.replace(units="g")
    return layout


EXPORT = Export("mhealth-csv", _recognises, _layout)
