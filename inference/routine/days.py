"""The days table: a row for each local day, with each measure's columns for the whole day and for its segments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, Array, Bools, Floats
from wristlab.data_schemas.score_settings import ScoreSettings, parse_segment
from wristlab.data_schemas.summary_names import WEEKDAYS
from wristlab.inference.timeline.imputation import filled, usual_values
from wristlab.inference.timeline.slots import MINUTES_A_DAY, Timeline
from wristlab.inference.timeline.totals import Totals
from wristlab.preprocessing.signal.clock import Clock

WEAR_COLUMN = "wear(hrs)"
# A recording's last sample comes just before its end, so a whole day can fall short by this much.
WEAR_SLACK_H = 1e-3
_DECIMALS = 3


class Filling(Enum):
    """Which unobserved time in a column is filled from the same minutes of other days."""

    # Non-wear and gaps; and, for the summary's means, the hours of a first or last day that lie beyond the recording.
    ALWAYS = auto()
    # Only those last, since part days would pull the means down.
    BEYOND_THE_ENDS = auto()
    NEVER = auto()


def _sum_by_day(by_minute: Floats) -> Floats:
    """From shape (days, 1440), the sum of each day."""
    return by_minute @ np.ones(MINUTES_A_DAY)


def day_mean(by_minute: Totals) -> Floats:
    """The mean over each day's minutes."""
    return by_minute.regrouped(_sum_by_day).mean


def day_total(by_minute: Totals) -> Floats:
    """The total over each day's minutes, such as a count."""
    return _sum_by_day(by_minute.integral)


def day_minutes(by_minute: Totals) -> Floats:
    """The minutes of each day, from totals in seconds."""
    return day_total(by_minute) / 60


def day_hours(by_minute: Totals) -> Floats:
    """The hours of each day, from totals in seconds."""
    return day_total(by_minute) / 3600


@dataclass(frozen=True)
class DayColumn:
    """One column of the days table.

    Attributes:
        name: Its heading, with its unit.
        by_minute: The recorded totals of each local minute, of shape (days, 1440).
        reduce: Gives a value for each day from such totals. For a segment, the other minutes' totals are zero.
        filling: Whether unobserved time is imputed first.
        in_summary: Whether the summary gives its mean over valid days. It always gives those of its segments.
    """

    name: str
    by_minute: Totals
    reduce: Callable[[Totals], Floats]
    filling: Filling
    in_summary: bool = True


@dataclass(frozen=True)
class DayValues:
    """Some columns of the days table, by their headings, each with a value a day.

    Attributes:
        shown: As the table shows them. A first or last day covers only what lies within the recording.
        for_means: As the summary averages them, with the hours before the start and after the end imputed too, so
            that all days are alike.
    """

    shown: dict[str, Floats]
    for_means: dict[str, Floats]


class Days:
    """The local days of a timeline, and the segments of the day that the user asked for."""

    def __init__(self, timeline: Timeline, settings: ScoreSettings) -> None:
        self._timeline = timeline
        self._worn_s = timeline.sum_by_minute(timeline.worn_s)
        # The minutes of the whole day and of each segment, by the prefix of their columns.
        self._minutes: dict[str, Bools] = {"": np.ones(MINUTES_A_DAY, bool)}
        for text in settings.segments:
            segment = parse_segment(text)
            self._minutes[f"segment-{segment.name}-"] = _minutes_between(segment.start_min, segment.end_min)
        self.wear_h = _sum_by_day(self._worn_s) / 3600
        self.valid = self.wear_h + WEAR_SLACK_H >= settings.valid_day_h

    def wear_column(self) -> DayColumn:
        """The hours of wear. Unlike any other column, it is 0 and not empty where there are none."""
        return DayColumn(WEAR_COLUMN, Totals(self._worn_s, self._timeline.minute_span_s), day_hours, Filling.NEVER)

    def values(self, columns: Sequence[DayColumn]) -> DayValues:
        """The columns for the whole day, and then all of them again for each segment."""
        timeline = self._timeline
        shown_totals = {}
        whole_day_totals = {}
        for column in columns:
            recorded = shown = whole_day = column.by_minute
            if column.filling is Filling.ALWAYS:
                usual = usual_values(recorded)
                shown = filled(recorded, timeline.minute_span_s, usual)
                whole_day = filled(recorded, timeline.whole_day_span_s, usual)
            elif column.filling is Filling.BEYOND_THE_ENDS:
                beyond_s = timeline.whole_day_span_s - timeline.minute_span_s
                whole_day = filled(recorded, recorded.seconds + beyond_s, usual_values(recorded))
            shown_totals[column.name] = shown
            whole_day_totals[column.name] = whole_day

        values = DayValues({}, {})
        for prefix, minutes in self._minutes.items():
            for column in columns:
                heading = prefix + column.name
                values.shown[heading] = self._reduce(column, shown_totals[column.name], minutes)
                if column.in_summary or prefix:
                    values.for_means[heading] = self._reduce(column, whole_day_totals[column.name], minutes)
        return values

    def table(self, parts: Sequence[DayValues], clock: Clock) -> pd.DataFrame:
        """The days table: what describes each day, and then the columns of each part in turn."""
        timeline = self._timeline
        days_since_1970 = timeline.first_day + np.arange(timeline.days + 1)
        midnights_ns = clock.from_local_ns(days_since_1970 * DAY_NS)
        columns: dict[str, Array | list[str]] = {
            "date": timeline.dates,
            "weekday": [WEEKDAYS[day] for day in timeline.weekdays],
            "length(hrs)": np.diff(midnights_ns) / HOUR_NS,
            WEAR_COLUMN: self.wear_h,
            "valid": self.valid.astype(int),
        }
        for part in parts:
            for heading, values in part.shown.items():
                columns[heading] = values.round(_DECIMALS)
        return pd.DataFrame(columns)

    def _reduce(self, column: DayColumn, by_minute: Totals, minutes: Bools) -> Floats:
        """A column's value on each day, from some of its minutes. NaN if none of those was worn, or is known."""
        chosen = by_minute.regrouped(lambda totals: np.where(minutes, totals, 0.0))
        values = column.reduce(chosen)
        if column.name == WEAR_COLUMN:
            return values
        is_worn = self._worn_s[:, minutes].sum(axis=1) > 0
        is_known = chosen.seconds.sum(axis=1) > 0
        return np.where(is_worn & is_known, values, np.nan)


def _minutes_between(start_min: int, end_min: int) -> Bools:
    """Flag the minutes of a day from one time to another. A span across midnight takes both ends of the same day."""
    minute = np.arange(MINUTES_A_DAY)
    if start_min < end_min:
        return (minute >= start_min) & (minute < end_min)
    return (minute >= start_min) | (minute < end_min)
