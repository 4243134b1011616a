"""The CSVs of the Sensor Logger app: a file a sensor, each beginning with `time` (Unix ns) and `seconds_elapsed`.

An Apple Watch's WristMotion.csv has gravity and the user's acceleration side by side. The phone's Accelerometer.csv
lacks gravity, which is in Gravity.csv, and a Wear OS watch has its own WatchAccelerometer.csv and WatchGravity.csv.
TotalAcceleration.csv and AccelerometerUncalibrated.csv have it all. The unit is g or m/s2, by platform and setting.
Metadata.csv names the time zone and the platform.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions, is_zone
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, Damage
from wristlab.preprocessing.readers.sample_tables.delimited import open_table
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout, is_sample
from wristlab.preprocessing.readers.sample_tables.units import Sizes
from wristlab.preprocessing.source import BLOCK_BYTES, Source
from wristlab.preprocessing.tables.times import Stamps

from .apple_sign import note_apple_sign, note_possible_apple_sign

# The sensor in the name of a file of acceleration. A zip member's folders are not searched.
_SENSOR_IN_NAME = re.compile(
    r"(?P<watch>Watch)?(?P<sensor>WristMotion|TotalAcceleration|Accelerometer(Uncalibrated)?)(?=[^/]*$)"
)
# These have columns x, y and z too, or gravity and acceleration.
_OTHER_SENSOR_IN_NAME = re.compile(r"(Gravity|Gyroscope|Magnetometer|Headphone)(Uncalibrated)?\.\w+(\.gz)?$", re.I)
_WHICH_FILES = (
    "Give WristMotion.csv, TotalAcceleration.csv, Accelerometer.csv with Gravity.csv beside it, "
    "or WatchAccelerometer.csv with WatchGravity.csv"
)
# A row is left out if no reading of gravity is this near to it.
_FURTHEST_GRAVITY_S = 0.25
# With gravity, the mean of a quiet window is above this in g or m/s2, and above this share of the usual magnitude.
_LEAST_GRAVITY = 0.6
_LEAST_GRAVITY_SHARE = 0.5


def _recognises(head: Head) -> bool:
    """Whether the first line has the two columns that all of Sensor Logger's files open with."""
    return bool(re.match(r'.{,200}time"?\W"?seconds_elapsed', head.text))


def companion(head: Head) -> str | None:
    """What the file is if it is Sensor Logger's, but holds no acceleration. Otherwise None."""
    if _recognises(head) and _is_other_sensor(head):
        return "another sensor of Sensor Logger"
    if re.match(r'.{,3}version"?\W"?device name', head.text):
        return "Sensor Logger's metadata"
    return None


def _is_other_sensor(head: Head) -> bool:
    """Whether the file lacks three axes or is named after another sensor, and no --columns says to read it anyway."""
    if head.options.columns:
        return False
    return not head.by_header or bool(_OTHER_SENSOR_IN_NAME.search(head.source.name))


def _layout(head: Head) -> TextLayout:
    """The table, with the zone and, where it lacks that, the gravity of the files beside it."""
    if _is_other_sensor(head):
        raise FileError(head.source, "it is from another sensor of Sensor Logger than the accelerometer", _WHICH_FILES)
    layout = head.table()
    metadata = _metadata(head.source)
    zone = metadata.get("recording timezone")
    if zone and is_zone(zone):
        layout.clock = ClockFacts(zone=zone)
    _note_sign(head.source, layout, metadata)
    if head.options.columns:
        return layout

    layout.lacks_gravity = True  # so that gravity's columns are added, if it has them
    if "gravity_x" not in layout.columns and not _shows_gravity(head, layout):
        gravity = _gravity_file(head.source)
        if gravity is None:
            cause = "its acceleration lacks gravity, which Sensor Logger keeps apart"
            raise FileError(head.source, cause, _WHICH_FILES)
        layout.complete = partial(_with_gravity, gravity)
    return layout


def _note_sign(source: Source, layout: TextLayout, metadata: dict[str, str]) -> None:
    """Note Apple's sign, which an export from iOS has unless "Standardise Units & Frames" was on."""
    platform = metadata.get("platform", "").casefold()
    is_standardised = metadata.get("standardisation", "").casefold() == "true"
    if platform == "ios" and not is_standardised:
        note_apple_sign(layout.warnings)
    if platform:
        return
    named = _SENSOR_IN_NAME.search(source.name)
    # Only Android has TotalAcceleration.csv and the files of a Wear OS watch.
    is_named_as_on_ios = named is not None and not named["watch"] and named["sensor"] != "TotalAcceleration"
    if is_named_as_on_ios or "gravity_x" in layout.columns:
        note_possible_apple_sign(layout.warnings, "without the platform in a Metadata.csv beside it")


def _gravity_file(source: Source) -> Head | None:
    """The file with the gravity of the same device: a watch's acceleration never goes with the phone's gravity."""
    return _file_beside(source, r"\g<watch>Gravity")


def _metadata(source: Source) -> dict[str, str]:
    """The one row of the export's Metadata.csv, by column name. Empty if there is no such file."""
    metadata = _file_beside(source, "Metadata")
    if metadata is None:
        return {}
    rows = [cells for _, cells in islice(metadata.rows(","), 2)]
    if len(rows) < 2:
        return {}
    names, values = rows
    return dict(zip(names, values, strict=False))


def _file_beside(source: Source, replacement: str) -> Head | None:
    """The file whose name has `replacement` in place of this one's sensor, gzipped or not. None if there is none."""
    own_name = source.member or source.path.name
    name, replaced = _SENSOR_IN_NAME.subn(replacement, own_name)
    if not replaced:
        return None
    unpacked = name.removesuffix(".gz")
    for candidate in dict.fromkeys([name, unpacked, f"{unpacked}.gz"]):
        other = Source(source.path, candidate) if source.member else Source(source.path.with_name(candidate))
        with suppress(FileError, KeyError):  # a zip raises KeyError for a member that it lacks
            return Head(other, ReadOptions())
    return None


def _shows_gravity(head: Head, layout: TextLayout) -> bool:
    """Whether the first rows hold gravity. Movement alone averages out, in either unit."""
    positions = [layout.columns[axis] for axis in "xyz"]
    whole_rows = list(head.rows(layout.delimiter))[:-1]  # the head may end within the last
    samples = []
    for _, cells in whole_rows:
        if is_sample(cells) and len(cells) > max(positions):
            numbers = Stamps.from_text([cells[position] for position in positions]).numbers()
            if len(numbers) == 3:
                samples.append(numbers)
    if not samples:
        return True
    xyz = np.array(samples)
    sizes = Sizes()
    sizes.note_windows(xyz)
    usual_magnitude = float(np.median(np.linalg.norm(xyz, axis=1)))
    return sizes.gravity() > max(_LEAST_GRAVITY, _LEAST_GRAVITY_SHARE * usual_magnitude)


def _with_gravity(gravity: Head, rows: Iterator[Chunk], notes: Notes) -> Iterator[Chunk]:
    """The rows with gravity added at each one's time, less those that the file of gravity does not cover."""
    as_written = ReadOptions(units="g")  # both files are in one unit, which is found from their sum
    recording = open_table(gravity.source, gravity.placed(gravity.table()), as_written, BLOCK_BYTES, 1)
    upcoming = recording.read(Damage())
    held = next(upcoming)
    left_out = 0
    for chunk in filter(len, rows):
        held = _gravity_around(chunk, held, upcoming)
        row_s = (chunk.time_ns - held.time_ns[0]) / SECOND_NS
        gravity_s = (held.time_ns - held.time_ns[0]) / SECOND_NS
        added = np.column_stack([np.interp(row_s, gravity_s, axis) for axis in held.xyz_g.T]).astype(np.float32)
        nearest = np.rint(np.interp(row_s, gravity_s, np.arange(len(held)))).astype(int)
        covered = np.abs(gravity_s[nearest] - row_s) <= _FURTHEST_GRAVITY_S
        left_out += int((~covered).sum())
        yield replace(chunk, xyz_g=chunk.xyz_g + added)[covered]
    name = gravity.source.name
    notes.add("gravity-file-added", f"its acceleration lacks gravity, so that of {name} was added to it")
    if left_out:
        notes.add("rows-without-gravity", f"{left_out:,} rows at times that {name} does not cover were left out")


def _gravity_around(chunk: Chunk, held: Chunk, upcoming: Iterator[Chunk]) -> Chunk:
    """The gravity held so far, read on until it is past the chunk. Both files run forward, so older rows go."""
    # The medians, so that one garbled stamp cannot use up the gravity.
    first_ns = np.median(chunk.time_ns[:3])
    last_ns = max(np.median(chunk.time_ns), np.median(chunk.time_ns[-3:]))
    while held.time_ns[-1] < last_ns + SECOND_NS:
        more = next(upcoming, None)
        if not more:
            break
        first_kept = max(0, int(np.searchsorted(held.time_ns, first_ns - 10 * SECOND_NS)) - 1)
        held = Chunk.join([held[first_kept:], more])
    return held


EXPORT = Export("sensor-logger-csv", _recognises, _layout)
