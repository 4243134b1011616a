"""The `key:value` headers of devices' files. Only named keys are read, never the wearer's details."""

import math
import re

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_RATE_HZ, MIN_RATE_HZ
from wristlab.preprocessing.tables.times import NO_TIME, Stamps

from .recording import USUAL_RANGE_G, ClockFacts

_OFFSET = re.compile(r"(?:GMT|UTC)? *(?P<sign>[-+]?)(?P<hours>\d\d?)(?::(?P<minutes>\d\d))?(?::00)?")
# No zone on Earth is further from UTC.
MOST_OFFSET_HOURS = 14


def header_text(header: str, key: str) -> str | None:
    """The value after a key at the start of a line, or None if the key is absent or its value is empty."""
    found = re.search(rf'(?:^|[\r\n])[ "]*{re.escape(key)}[":,;\t ]+([^\r\n]*)', header, re.IGNORECASE)
    if found is None:
        return None
    return found[1].strip('\0 \t,;"') or None


def header_number(header: str, key: str) -> float | None:
    """The number that opens a key's value, with a point or a decimal comma, or None if there is none."""
    found = re.match(r"[-+]?\d+(?:[.,]\d+)?", header_text(header, key) or "")
    if found is None:
        return None
    value = float(found[0].replace(",", "."))
    return value if math.isfinite(value) else None


def required_number(source: object, header: str, key: str) -> float:
    """The number after a key. Raises FileError if there is none."""
    value = header_number(header, key)
    if value is None:
        raise FileError(source, f"its header has no readable {key!r}", "Download the recording from the device again")
    return value


def header_time_ns(header: str, key: str) -> int | None:
    """The time after a key, written year first, in nanoseconds since 1970; None if there is none."""
    time_ns = int(Stamps.from_text([header_text(header, key) or ""]).dated_ns()[0])
    return None if time_ns == NO_TIME else time_ns


def header_offset_s(header: str, key: str) -> int | None:
    """The offset from UTC after a key, written as `GMT +01`, `GMT -05:00` or `-05:00:00`; None if there is none."""
    found = _OFFSET.fullmatch(header_text(header, key) or "")
    if found is None or int(found["hours"]) > MOST_OFFSET_HOURS:
        return None
    offset_s = int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60
    return -offset_s if found["sign"] == "-" else offset_s


def usable_rate(rate_hz: float | None) -> float | None:
    """A header's rate if it is within the limits, else None: then the stamps, or the user, must give it."""
    if rate_hz is not None and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return rate_hz
    return None


def geneactiv_clock(header: str) -> ClockFacts:
    """The offset of a GENEActiv's clock and when it was set, which the .bin and the CSV state alike."""
    return ClockFacts(header_offset_s(header, "Time Zone"), set_at_ns=header_time_ns(header, "Config Time"))


def geneactiv_serial(header: str) -> str | None:
    """A GENEActiv's serial number, without the leading zeros that only the binary file has."""
    serial = header_text(header, "Device Unique Serial Code") or ""
    return serial.lstrip("0") or None


def actigraph_range_g(serial: str) -> float:
    """An ActiGraph's range by its serial number: 6 g for the GT3X+ and wGT3X+, and 8 g for later models."""
    return 6.0 if serial.startswith(("NEO", "CLE")) else USUAL_RANGE_G
