"""Settings for scoring a recording."""

import os
import re
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from .axes import checked_axes
from .errors import quoted
from .limits import MAX_RECORDING_DAYS
from .settings import Calibration, Settings, Triple

Metric = Literal["enmo", "enmo-abs", "highpass", "vm"]
# Where light, moderate and vigorous intensity begin.
ENMO_CUT_POINTS_MG = (45.0, 100.0, 400.0)
_MINUTES_A_DAY = 1440
# Hours and minutes, from 0:00 to 24:00.
_CLOCK = r"([01]?\d|2[0-3]|24(?=[:.]00))[:.]([0-5]\d)"
_SEGMENT = re.compile(rf"\s*(\w+)\s*=\s*{_CLOCK}\s*[-–]\s*{_CLOCK}\s*")


@dataclass(frozen=True)
class Segment:
    """A named part of the day, with the minutes after midnight at which it starts and ends."""

    name: str
    start_min: int
    end_min: int


def parse_segment(text: str) -> Segment:
    """Read a segment such as school=09:00-15:30. One that is malformed, or has no length, raises `ValueError`."""
    match = _SEGMENT.fullmatch(text)
    if match:
        name, start_hour, start_minute, end_hour, end_minute = match.groups()
        start_min = 60 * int(start_hour) + int(start_minute)
        end_min = 60 * int(end_hour) + int(end_minute)
        if end_min not in (start_min, start_min - _MINUTES_A_DAY):
            return Segment(name, start_min, end_min)
    raise ValueError(f"write a segment like school=09:00-15:30, with one word for its name, not {quoted(text)}")


class ScoreSettings(Settings):
    """How recordings are summarised."""

    metric: Metric = Field(
        default="enmo",
        description="what `acc` holds: ENMO truncated or absolute, or vector magnitude high-passed or plain",
    )
    cut_points_mg: Triple | None = Field(
        default=None,
        description="where light, moderate and vigorous intensity begin, in the metric (default: 45 100 400 of ENMO)",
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
    probabilities: bool = Field(default=False, description="add each class's probability to the time series")
    actogram: bool = Field(default=False, description="also draw each recording, a row a day")
    axes: str | None = Field(
        default=None,
        description="map the axes before features, as in y,-x,z; auto fits them to the model (default: as recorded)",
    )

    diary: str | None = Field(
        default=None,
        description="a table of participant, date, bed and rise, to guide the nights (default: none)",
    )
    sleep_class: tuple[str, ...] = Field(
        default=(), description="take the nights' sleep from these classes of a model, not from the arm's angle"
    )
    valid_day_h: float = Field(default=16.0, gt=0, le=24, description="the least wear of a valid day")
    mvpa_bouts_min: tuple[float, ...] = Field(
        default=(1.0, 5.0, 10.0), description="least lengths of moderate or vigorous bouts"
    )
    sedentary_bouts_min: tuple[float, ...] = Field(default=(30.0,), description="least lengths of sedentary bouts")
    bout_tolerance: float = Field(default=0.2, ge=0, le=0.5, description="the share of a bout that may be breaks")
    bout_break_s: float = Field(default=90.0, ge=0, le=3600, description="the longest break within a bout")
    segments: tuple[str, ...] = Field(default=(), description="parts of the day to describe, as in school=09:00-15:30")

    trim_start_h: float = Field(default=0.0, ge=0, le=24 * MAX_RECORDING_DAYS, description="drop the first hours")
    trim_end_h: float = Field(default=0.0, ge=0, le=24 * MAX_RECORDING_DAYS, description="drop the last hours")
    whole_days: bool = Field(default=False, description="keep only days from midnight to midnight")
    first_days: int | None = Field(
        default=None, ge=1, le=MAX_RECORDING_DAYS, description="keep the first days of what is left (default: all)"
    )

    _plain_axes = field_validator("axes")(checked_axes)

    @field_validator("diary", mode="before")
    @classmethod
    def _path_as_text(cls, path: Any) -> Any:
        """A `Path` is kept as text, which JSON can hold."""
        return os.fspath(path) if isinstance(path, os.PathLike) else path

    @field_validator("sleep_class", "mvpa_bouts_min", "sedentary_bouts_min", "segments", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        """One value may be given alone."""
        return (given,) if isinstance(given, str | int | float) else given

    @field_validator("cut_points_mg")
    @classmethod
    def _rising(cls, points: Triple | None) -> Triple | None:
        """Refuse cut-points that are out of order."""
        if points and not 0 < points[0] < points[1] < points[2]:
            raise ValueError("give three rising values above 0")
        return points

    @field_validator("mvpa_bouts_min", "sedentary_bouts_min")
    @classmethod
    def _within_a_day(cls, lengths_min: tuple[float, ...]) -> tuple[float, ...]:
        """Refuse a bout that no day could hold."""
        if not all(0 < length <= _MINUTES_A_DAY for length in lengths_min):
            raise ValueError("give lengths above 0 and at most 1440 minutes")
        return lengths_min

    @field_validator("segments")
    @classmethod
    def _named_once(cls, segments: tuple[str, ...]) -> tuple[str, ...]:
        """Refuse a segment that cannot be read, or two of one name."""
        if len({parse_segment(text).name for text in segments}) < len(segments):
            raise ValueError("give each segment a name of its own")
        return segments

    @model_validator(mode="after")
    def _cut_points_fit_the_metric(self) -> Self:
        """Refuse cut-points for plain magnitude that forget gravity."""
        if self.metric == "vm" and self.cut_points_mg and self.cut_points_mg[0] <= 1000:
            raise ValueError("the metric vm is 1000 mg at rest: give cut-points above that, or none to use ENMO's")
        return self
