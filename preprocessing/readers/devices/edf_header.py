"""The header of an EDF or BDF file: 256 bytes about the file, and 256 about each signal. All of it is padded text.

The field that describes the patient is never read.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bytes, Floats
from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.source import Source

_PART_BYTES = 256
# The fields of the first part.
_RECORDING = slice(88, 168)
_START_DATE = slice(168, 176)
_START_TIME = slice(176, 184)
_VARIANT = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
# The widths of a signal's fields, in their order. Each field is given for all signals before the next begins.
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_low": 8,
    "physical_high": 8,
    "digital_low": 8,
    "digital_high": 8,
    "filter": 80,
    "samples": 8,
}
# The specification's two-digit years run from this one.
_FIRST_YEAR = 1985
_WITHHELD_DATE = "01.01.85"


class Extremes(NamedTuple):
    """The lowest and highest value that a signal can store."""

    low: float
    high: float


@dataclass(frozen=True)
class Signal:
    """One signal. Its digital values, which are stored, map in a straight line to physical ones, which are in `unit`.

    Attributes:
        samples: How many values each record holds.
        at: Where they begin in a record, in bytes.
        value_bytes: 2 in EDF, and 3 in BDF.
    """

    label: str
    unit: str
    physical: Extremes
    digital: Extremes
    samples: int
    at: int
    value_bytes: int

    @property
    def plain_unit(self) -> str:
        """The unit in one spelling: lower case, with `u` for micro, and `m/s2` for each way to write that."""
        unit = re.sub(r"[\s^*.\xc2]", "", self.unit.lower()).replace("\xb2", "2").replace("\xb5", "u")
        return "m/s2" if unit in ("m/s/s", "m/ss", "ms-2", "m/sec2") else unit

    @property
    def resolution(self) -> float:
        """The physical value of one digital count. It is negative if the signal is stored upside down."""
        return (self.physical.high - self.physical.low) / (self.digital.high - self.digital.low)

    def is_scaled(self) -> bool:
        """Whether it has samples, and extremes from which their physical values can be had."""
        physical_span = abs(self.physical.high - self.physical.low)
        return self.digital.low < self.digital.high and 0 < physical_span < 1e12 and self.samples > 0

    def stored(self, records: Bytes) -> Bytes:
        """Its bytes, a row a record."""
        return np.ascontiguousarray(records[:, self.at : self.at + self.samples * self.value_bytes])

    def values(self, records: Bytes) -> Floats:
        """Its physical values, of shape (records, samples)."""
        stored = self.stored(records)
        if self.value_bytes == 2:
            digital = stored.view("<i2")
        else:
            digital = stored[:, 0::3] + 256.0 * stored[:, 1::3] + 65536.0 * stored[:, 2::3].astype(np.int8)
        return np.asarray((digital - self.digital.low) * self.resolution + self.physical.low)

    def held(self, records: Bytes, samples: int) -> Floats:
        """Its latest physical value at each sample of another signal that has `samples` a record, as one flat array."""
        latest = np.arange(samples) * self.samples // samples
        return self.values(records)[:, latest].astype(np.float32).reshape(-1)


@dataclass(frozen=True)
class Header:
    """What a file says of itself.

    Attributes:
        record_count: -1 if the recorder was stopped before it could write the number.
        start_ns: None if the date or the time is unreadable.
        is_discontinuous: Whether there may be gaps between records, so that each must say when it starts.
    """

    signals: list[Signal]
    record_count: int
    record_s: float
    start_ns: int | None
    date_is_withheld: bool
    is_discontinuous: bool

    @property
    def size_bytes(self) -> int:
        """The header's own length."""
        return _PART_BYTES * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        """The length of one record."""
        return sum(signal.samples * signal.value_bytes for signal in self.signals)


def is_edf(head: bytes) -> bool:
    """Whether these first bytes have EDF's or BDF's version, and numbers where the header's length and signals go."""
    return bool(re.match(rb"(?s)(0 {7}|\xffBIOSEMI)[^\r\n]{176} *\d+ *[^\r\n]{60}[ \d]{4}", head))


def read_header(source: Source) -> Header:
    """The file's header. Raises FileError if it is damaged."""
    damaged = FileError(source, "its EDF header is damaged or cut short", "Copy or export it again")
    first_part = source.head(_PART_BYTES).decode("latin-1")
    signal_count = _number(first_part[_SIGNAL_COUNT])
    record_count = _number(first_part[_RECORD_COUNT])
    record_s = _number(first_part[_RECORD_SECONDS])
    if not (1 <= signal_count <= 9999 and 0 <= record_s < 1e8 and abs(record_count) < 1e9):
        raise damaged

    value_bytes = 2 if first_part[0] == "0" else 3
    signals = []
    at = 0
    for fields in _signal_fields(source, int(signal_count)):
        if not fields["samples"].isdecimal():
            raise damaged
        physical = Extremes(_number(fields["physical_low"]), _number(fields["physical_high"]))
        digital = Extremes(_number(fields["digital_low"]), _number(fields["digital_high"]))
        samples = int(fields["samples"])
        signals.append(Signal(fields["label"], fields["unit"], physical, digital, samples, at, value_bytes))
        at += samples * value_bytes
    return Header(
        signals,
        int(record_count),
        record_s,
        start_ns=_start_ns(first_part),
        date_is_withheld=first_part[_START_DATE] == _WITHHELD_DATE,
        is_discontinuous=first_part[_VARIANT] in ("EDF+D", "BDF+D"),
    )


def _signal_fields(source: Source, signal_count: int) -> list[dict[str, str]]:
    """For each signal, its fields by name, without their padding."""
    text = source.head(_PART_BYTES * (signal_count + 1)).decode("latin-1")
    signals: list[dict[str, str]] = [{} for _ in range(signal_count)]
    at = _PART_BYTES
    for name, width in _SIGNAL_FIELDS.items():
        for fields in signals:
            fields[name] = text[at : at + width].strip("\0 ")
            at += width
    return signals


def _number(text: str) -> float:
    """The number in a field, with a point or a decimal comma. NaN if there is none."""
    try:
        return float(text.replace(",", ".").strip("\0 "))
    except ValueError:
        return np.nan


def _start_ns(first_part: str) -> int | None:
    """The start in nanoseconds since 1970, or None if it is unreadable. EDF+ repeats the date with its year in full."""
    date = first_part[_START_DATE].replace("yy", "00")  # as the year is written after 2084
    numbers = re.findall(r"\d+", f"{date} {first_part[_START_TIME]}")
    full_year = re.match(r"Startdate \d\d-[A-Za-z]{3}-(19[5-9]\d|2[01]\d\d)", first_part[_RECORDING])
    try:
        day, month, short_year, hour, minute, second = map(int, numbers)
        year = int(full_year[1]) if full_year else _FIRST_YEAR + (short_year - _FIRST_YEAR) % 100
        start = datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None
    return (start - datetime(1970, 1, 1)) // timedelta(seconds=1) * SECOND_NS
