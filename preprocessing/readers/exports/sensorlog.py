"""The CSV of SensorLog, for the iPhone and Apple Watch: a row has the latest value of each sensor that was on.

Acceleration is in g. Without the raw accelerometer it is the sum of the motion sensor's two parts. The columns
`activity` (the phone's own guess) and `label` (0 unless a button was pressed) are no annotations, unless by --columns.
"""

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.tables.headers import plain_name

from .apple_sign import note_apple_sign

# Each role's column, by its plain name.
_RAW_COLUMNS = {
    "time": "loggingtime",
    "x": "accelerometeraccelerationx",
    "y": "accelerometeraccelerationy",
    "z": "accelerometeraccelerationz",
}
_MOTION_COLUMNS = {
    "time": "loggingtime",
    "x": "motionuseraccelerationx",
    "y": "motionuseraccelerationy",
    "z": "motionuseraccelerationz",
    "gravity_x": "motiongravityx",
    "gravity_y": "motiongravityy",
    "gravity_z": "motiongravityz",
}


def _recognises(head: Head) -> bool:
    """Whether the file has SensorLog's name for the time."""
    return "loggingtime" in head.text[:500].casefold()


def _columns(header: list[str]) -> dict[str, int] | None:
    """The position of each role: the raw accelerometer's, else the motion sensor's. None if the row has neither."""
    names = [plain_name(cell) for cell in header]
    for wanted in (_RAW_COLUMNS, _MOTION_COLUMNS):
        if all(name in names for name in wanted.values()):
            return {role: names.index(name) for role, name in wanted.items()}
    return None


def _layout(head: Head) -> TextLayout:
    """The table, by --columns or else by SensorLog's names. An export without whole acceleration is refused."""
    layout: TextLayout | None
    if head.options.columns:
        layout = head.table()
    else:
        layout = head.named(_columns)
        if layout is None:
            cause = "it is a SensorLog export with neither the accelerometer nor both user acceleration and gravity"
            raise FileError(head.source, cause, "Record with the accelerometer on, or name the columns with --columns")
        layout.stated = ReadOptions(units="g")
        layout.lacks_gravity = True  # so that gravity's columns are added, if they were chosen
    note_apple_sign(layout.warnings)
    return layout


EXPORT = Export("sensorlog-csv", _recognises, _layout)
