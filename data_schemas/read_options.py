"""Options for reading a recording."""

from contextlib import suppress
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from .errors import quoted
from .limits import MAX_RATE_HZ, MIN_RATE_HZ
from .settings import Settings

DateOrder = Literal["dmy", "mdy", "ymd"]
G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "m/s2": 1 / 9.80665}
# A unit may also be given as a number of counts to the g, within these.
_LEAST_COUNTS_PER_G = 1e-3
_MOST_COUNTS_PER_G = 1e10


class ReadOptions(Settings):
    """What a file cannot say for itself."""

    timezone: str | None = Field(
        default=None,
        description="zone of wear, such as Europe/London (default: the zone in the file, else its own clock)",
    )
    setup_timezone: str | None = Field(
        default=None,
        description="zone in which the device's clock was set (default: as the file says, else the zone of wear)",
    )
    columns: str | None = Field(
        default=None,
        description="the columns 'time,x,y,z[,annotation]' or 'x,y,z', by name or number from 1 (default: by header)",
    )
    units: str | float | None = Field(
        default=None,
        description="unit of acceleration in a table: g, mg, m/s2, or counts per g, such as 2048 "
        "(default: recognised from gravity)",
    )
    start: str | None = Field(
        default=None, description="time of the first sample, for a table without dates (default: from the file)"
    )
    rate_hz: float | None = Field(
        default=None,
        ge=MIN_RATE_HZ,
        le=MAX_RATE_HZ,
        description="sample rate of a table without times (default: from the file)",
    )
    range_g: float | None = Field(
        default=None, gt=0, description="the sensor's range, for counting clips (default: from the file, else 8)"
    )
    date_order: DateOrder | None = Field(
        default=None, description="order of dates such as 03/04/2021 (default: as the file settles it)"
    )
    encoding: str | None = Field(
        default=None, description="text encoding, such as cp1250 (default: UTF-8 or UTF-16, else cp1252 with a warning)"
    )

    @field_validator("timezone", "setup_timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        """The same name. Raises ValueError if it is no time zone."""
        if name is not None and not is_zone(name):
            raise ValueError(f"{quoted(name)} is no time zone; use a name such as Europe/London or UTC")
        return name

    @field_validator("units", mode="before")
    @classmethod
    def _known_unit(cls, unit: object) -> str | float | None:
        """A unit's plain name, or its counts to the g as a number. Raises ValueError if it is neither."""
        if unit is None:
            return None
        name = str(unit).replace("^", "").replace("²", "2")
        if name in G_PER_UNIT:
            return name
        with suppress(ValueError):
            counts_per_g = float(name)
            if _LEAST_COUNTS_PER_G <= counts_per_g <= _MOST_COUNTS_PER_G:
                return counts_per_g
        raise ValueError(f"{quoted(unit)} is no unit; use g, mg, m/s2, or the counts per g, such as 2048")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        """The same name. Raises ValueError if Python knows no such text encoding."""
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"{quoted(name)} is no text encoding; use a name such as cp1252") from None
        return name


def is_zone(name: str) -> bool:
    """Whether this names a zone of the time zone database, such as Europe/London or UTC."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True
