"""What every reader returns: a `Recording`, which streams its samples as `Chunk`s."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Array, Bools, Floats, Ints
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.limits import MAX_RATE_HZ, MAX_RECORDING_DAYS, MIN_RATE_HZ
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.times import NO_TIME, TIME_HINT, Stamps

# The range that most wrist studies set. It is taken where a file states none.
USUAL_RANGE_G = 8.0
# `Stamps` codes a date's three numbers as one. From this code on, the first of them is a year.
_LEAST_YEAR_FIRST_CODE = 100_000_000


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples, as a reader yields them. Each array has a row for each sample.

    Attributes:
        time_ns: Nanoseconds since 1970 on the device's clock.
        xyz_g: Acceleration in g, of shape (samples, 3).
        temperature_c: Degrees Celsius. It is in all of a recording's chunks or in none.
        filled: True for a sample that stands in for a sleeping device, and was never stored.
        annotation_codes: The number of each row's annotation, while a table is being read.
        light_lux: Lux, or NaN where it is not known. It is in all of a recording's chunks or in none.
    """

    time_ns: Ints
    xyz_g: Floats
    temperature_c: Floats | None = None
    filled: Bools | None = None
    annotation_codes: Ints | None = None
    light_lux: Floats | None = None

    def __len__(self) -> int:
        return len(self.time_ns)

    def __getitem__(self, rows: slice | Array) -> "Chunk":
        return replace(self, **{name: part[rows] for name, part in self.parts().items()})

    def parts(self) -> dict[str, Any]:
        """The arrays that this chunk has, by the name of their attribute."""
        return {name: part for name, part in vars(self).items() if part is not None}

    @staticmethod
    def join(chunks: Sequence["Chunk"]) -> "Chunk":
        """One chunk with the samples of all, in the order given. They must have the same arrays."""
        if len(chunks) == 1:
            return chunks[0]
        joined = {}
        for name in chunks[0].parts():
            joined[name] = np.concatenate([getattr(chunk, name) for chunk in chunks])
        return Chunk(**joined)


@dataclass
class Damage:
    """What one pass over a file had to skip. The caller hands it to `Recording.read`, which fills it in.

    Attributes:
        blocks: How many blocks, or rows of a table, were unreadable.
        cut_short: Whether the file breaks off.
        wants_light: Set to False by a pass with no use for light, so that a reader may leave it out.
    """

    blocks: int = 0
    cut_short: bool = False
    wants_light: bool = True

    def cut(self) -> None:
        """Record that the file breaks off. It is a method so that it can be passed as an `on_cut`."""
        self.cut_short = True


@dataclass(frozen=True)
class Intervals:
    """Annotated spans of device time, in order and without overlap. `codes` index `names`."""

    start_ns: Ints
    end_ns: Ints
    codes: Ints
    names: list[str]
    met: Floats | None = None


@dataclass(frozen=True)
class ClockFacts:
    """What a file says about its clock.

    Attributes:
        utc_offset_s: How far the device's clock is ahead of UTC.
        absolute: Whether the stamps themselves fix that offset, so that no option can overrule it.
        zone: The time zone that the file names, such as Europe/London.
        set_at_ns: When the clock was set, in device time.
        offset_changes: Pairs of a device time and local time's offset from then on, where zoned stamps change it.
    """

    utc_offset_s: int | None = None
    absolute: bool = False
    zone: str | None = None
    set_at_ns: int | None = None
    offset_changes: tuple[tuple[int, int], ...] = ()


@dataclass
class Recording:
    """A recording's header, and a way to stream its samples as often as needed.

    Attributes:
        read: Starts a pass over the samples, and records in its argument what it had to skip.
        range_g: The size of acceleration at which the sensor clips.
        limits_g: The lowest and highest value of each axis, of shape (2, 3), where they are not simply the range.
        units: The unit that the file is written in. The chunks are always in g.
        warnings: What was doubtful on opening it. The notes have no subject, as the caller names the recording.
    """

    name: str
    format: str
    sample_rate_hz: float
    read: Callable[[Damage], Iterator[Chunk]]
    range_g: float = USUAL_RANGE_G
    limits_g: Floats | None = None
    device_id: str | None = None
    clock: ClockFacts = ClockFacts()
    has_gyroscope: bool = False
    units: str = "g"
    annotations: Intervals | None = None
    warnings: Notes = field(default_factory=Notes)
    size_bytes: int | None = None


def _always(_source: Source, _options: ReadOptions) -> bool:
    """True, for a format that is used for nothing but recordings."""
    return True


@dataclass(frozen=True)
class Reader:
    """One binary format.

    Attributes:
        suffixes: The extensions that its files usually have.
        recognises: Whether a file's first bytes are of this format.
        open: Opens a file, given the options and how many bytes to read at a time.
        holds_recording: For a container that has other uses too: whether one met in a folder is meant as a recording.
        uses: The options for tables that it can use. A user who gives another is warned.
    """

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    open: Callable[[Source, ReadOptions, int], Recording]
    holds_recording: Callable[[Source, ReadOptions], bool] = _always
    uses: tuple[str, ...] = ()


def checked_rate(source: object, rate_hz: float) -> float:
    """The same rate. Raises FileError if no raw recording could have it."""
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        cause = f"its sample rate comes to {rate_hz:.4g} Hz, outside the limits of {MIN_RATE_HZ:g}-{MAX_RATE_HZ:g} Hz"
        raise FileError(source, cause, "Use the raw recording, not epochs or counts, with its times in full")
    return rate_hz


def given_start_ns(source: object, options: ReadOptions, stated_ns: int | None, notes: Notes) -> int:
    """The start of a file that states only one time, on the device's clock. --start overrules the file."""
    if options.start is None:
        if stated_ns is None:
            raise FileError(source, "its start is missing or is not a time", "Give --start")
        return stated_ns
    stamp = Stamps.from_text([options.start])
    start_ns = int(stamp.dated_ns(options.date_order or "ymd")[0])
    order_is_known = options.date_order is not None or stamp.major[0] >= _LEAST_YEAR_FIRST_CODE
    if start_ns == NO_TIME or stamp.zoned()[0] or not order_is_known:
        raise FileError(source, f"--start {quoted(options.start)} is not a local time, year first", TIME_HINT)
    if stated_ns is not None and stated_ns != start_ns:
        notes.add("start-replaced", "--start replaced the start that it states")
    return start_ns


def no_samples(source: object) -> FileError:
    """The error for a recording in which no sample can be read."""
    return FileError(source, "it holds no readable samples", "Download or export the recording again")


def too_long(source: object) -> FileError:
    """The error for a recording that lasts beyond the limit."""
    return FileError(source, f"it is longer than the limit of {MAX_RECORDING_DAYS} days", "Split the recording")
