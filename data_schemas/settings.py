"""Settings for reading and scoring. Each field's description is also its help on the command line."""

from difflib import get_close_matches
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from .errors import UsageError, quoted
from .limits import MAX_RATE_HZ, MIN_RATE_HZ

Triple = tuple[float, float, float]


class Settings(BaseModel):
    """Immutable, checked settings. A wrong value raises `UsageError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise UsageError("; ".join(map(self._explain, error.errors()))) from None

    @classmethod
    def _explain(cls, problem: Any) -> str:
        name = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            close = get_close_matches(name, list(cls.model_fields), 1)
            hint = f"did you mean {close[0]!r}?" if close else "known: " + ", ".join(cls.model_fields)
            return f"unknown setting {quoted(name)} ({hint})"
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] in ("value_error", "missing"):
            return f"{name}: {message}" if name else message
        return f"{name}: {message[0].lower()}{message[1:]}, not {quoted(problem['input'])}"

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some settings changed. `None` leaves a setting as it is."""
        return type(self)(**{**dict(self), **{name: value for name, value in changes.items() if value is not None}})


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
    units: Literal["g", "mg", "m/s2"] | None = Field(
        default=None, description="unit of acceleration in a table (default: recognised from gravity)"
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
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="order of dates such as 03/04/2021 (default: as the file settles it)"
    )
    encoding: str | None = Field(
        default=None, description="text encoding, such as cp1250 (default: UTF-8 or UTF-16, else cp1252 with a warning)"
    )

    @field_validator("timezone", "setup_timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and not is_zone(name):
            raise ValueError(f"{quoted(name)} is no time zone; use a name such as Europe/London or UTC")
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"{quoted(name)} is no text encoding; use a name such as cp1252") from None
        return name


def is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


class Calibration(Settings):
    """calibrated = offset + slope * raw + slope_temp * (temperature - reference), axis by axis."""

    offset_g: Triple = Field(default=(0.0, 0.0, 0.0), description="offsets of x, y and z")
    slope: Triple = Field(default=(1.0, 1.0, 1.0), description="gains of x, y and z")
    slope_temp_g_per_c: Triple = Field(default=(0.0, 0.0, 0.0), description="temperature terms of x, y and z")
    reference_temp_c: float = Field(default=0.0, description="the temperature at which those terms are zero")

    @field_validator("slope")
    @classmethod
    def _positive(cls, slope: Triple) -> Triple:
        if min(slope) <= 0:
            raise ValueError("slopes must be above 0")
        return slope


class ScoreSettings(Settings):
    """How recordings are summarised."""

    metric: Literal["enmo", "enmo-abs", "highpass", "vm"] = Field(
        default="enmo",
        description="what `acc` holds: ENMO truncated or absolute, or vector magnitude high-passed or plain",
    )
    cut_points_mg: Triple = Field(
        default=(45.0, 100.0, 400.0), description="where light, moderate and vigorous intensity begin"
    )
    nonwear_min: float = Field(default=60.0, gt=0, description="the shortest stillness that counts as non-wear")
    min_wear_h: float = Field(default=72.0, ge=0, description="the least wear of a good recording")
    max_gap_s: float | None = Field(
        default=None, gt=0, le=30, description="the longest gap to interpolate across (default: the model's, else 1)"
    )
    calibrate: bool | None = Field(
        default=None, description="autocalibrate to gravity (default: as the model did, else yes)"
    )
    calibration: Calibration | None = None
    epoch_s: int | None = Field(
        default=None, ge=1, le=3600, description="step of the time series (default: the first model's epoch, else 30)"
    )
    intensity_series: bool = Field(default=False, description="also write acceleration in 5 s epochs")
    actogram: bool = Field(default=False, description="also draw each recording, a row a day")

    @field_validator("cut_points_mg")
    @classmethod
    def _rising(cls, points: Triple) -> Triple:
        if not 0 < points[0] < points[1] < points[2]:
            raise ValueError("give three rising values above 0")
        return points


class SignalSettings(Settings):
    """Everything that an epoch's features depend on."""

    epoch_s: int = Field(default=30, ge=1, le=600)
    max_gap_s: float = Field(default=1.0, gt=0, le=30)
    calibrate: bool = True
