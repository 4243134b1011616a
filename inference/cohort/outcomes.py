"""The outcomes that a cohort report analyses, and how each is taken from the summaries."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes
from wristlab.inference.measures.for_cohorts import MeasureOutcome, measure_outcomes

from .people import People

_RADIANS_AN_HOUR = np.pi / 12
# What the summary calls the hours of each kind of day, as in acc-hourOfWeekend-7-avg.
_HOUR_NAMES = {"overall": "hourOfDay", "weekday": "hourOfWeekday", "weekend": "hourOfWeekend"}
_BOUTS = re.compile(r"days-overall-(?P<intensity>mvpa|sedentary)-bouts-(?P<minutes>.+)min\(mins\)")

_Values = TypeVar("_Values", pd.Series, pd.DataFrame)


@dataclass(frozen=True)
class Outcome:
    """One thing that is compared between people.

    Attributes:
        name: Its name and unit in the report.
        column: The summary's variable that holds it over all days.
        variable: The summary's `{V}`, if it has hourly means.
        scale: What turns an hourly mean into its unit.
        hourly_unit: The unit of the hourly means, which is "share" for a share of time.
        is_mean_of_hours: Whether it is the mean of the 24 hourly means, so that part days do not tilt it. If not, it
            is `column`, which is a mean over valid nights or days.
        is_time_of_day: Whether it is in hours after midnight, and so lies on a circle.
    """

    name: str
    column: str
    variable: str = ""
    scale: float = 1.0
    hourly_unit: str = ""
    is_mean_of_hours: bool = False
    is_time_of_day: bool = False

    @property
    def has_kinds_of_day(self) -> bool:
        """Whether the summaries have it for weekdays and for weekends too."""
        return "-overall-" in self.column

    def by_recording(self, people: People, days: str = "overall") -> pd.Series:
        """Its value in each included recording, over the days that are "overall", "weekday" or "weekend"."""
        if not self.is_mean_of_hours:
            return people.numbers(self.column.replace("-overall-", f"-{days}-"))
        if days != "overall":
            return _mean_of_hours(people, self.variable, days) * self.scale
        return _whole_day_mean(people, self.variable).fillna(people.numbers(self.column)) * self.scale

    def by_person(self, people: People, days: str = "overall") -> pd.Series:
        """Its mean over each person's recordings. A person's times of day are averaged on the circle."""
        values = self.by_recording(people, days)
        if not self.is_time_of_day:
            return values.groupby(people.person).mean()
        angles = values * _RADIANS_AN_HOUR
        mean_sine = np.sin(angles).groupby(people.person).mean()
        mean_cosine = np.cos(angles).groupby(people.person).mean()
        return np.arctan2(mean_sine, mean_cosine) / _RADIANS_AN_HOUR % 24

    def on_a_line(self, values: _Values) -> _Values:
        """Times of day with the clock cut where they are sparsest, so that 23:00 and 01:00 are two hours apart.

        They may then pass 24. Every figure across people is taken on this line, so that means, adjusted means, spreads
        and tests all agree. Any other outcome's values are unchanged.
        """
        if not self.is_time_of_day:
            return values
        times_h = values.to_numpy(float).ravel()
        times_h = np.sort(times_h[~np.isnan(times_h)])
        if not len(times_h):
            return values
        gaps_before_h = np.diff(times_h, prepend=times_h[-1] - 24)
        earliest_h = times_h[gaps_before_h.argmax()]
        return values.mask(values < earliest_h, values + 24)

    def on_the_clock(self, values: _Values) -> _Values:
        """The reverse of `on_a_line`: times of day from 0 to 24 again."""
        return values % 24 if self.is_time_of_day else values


_SLEEP_OUTCOMES = (
    Outcome("sleep a night (min)", "nights-overall-sleep(mins)"),
    Outcome("sleep period (min)", "nights-overall-period(mins)"),
    Outcome("awake after onset (min)", "nights-overall-waso(mins)"),
    Outcome("sleep efficiency", "nights-overall-efficiency"),
    Outcome("sleep regularity index", "sleep-regularityIndex"),
    Outcome("sleep onset (time of day)", "nights-overall-onset(hrs)", is_time_of_day=True),
    Outcome("waking (time of day)", "nights-overall-wake(hrs)", is_time_of_day=True),
    Outcome("sleep midpoint (time of day)", "nights-overall-midpoint(hrs)", is_time_of_day=True),
)


def outcomes_in(people: People, behaviours: Sequence[str]) -> list[Outcome]:
    """The outcomes that the summaries have, in the report's order. An earlier release's have no nights or bouts."""
    of_measures = [_outcome_of(measure) for measure in measure_outcomes(behaviours)]
    candidates = [*of_measures, *_SLEEP_OUTCOMES, *_bout_outcomes(people.table.columns)]
    return [outcome for outcome in candidates if _is_present(outcome, people)]


def hourly_columns(variable: str, days: str = "overall") -> list[str]:
    """The summary's names for a variable's 24 hourly means, on days that are "overall", "weekday" or "weekend"."""
    return [f"{variable}-{_HOUR_NAMES[days]}-{hour}-avg" for hour in range(24)]


def check_whole_days(people: People, notes: Notes) -> None:
    """Make a note of the included recordings that lack some hour of the day."""
    lacks_an_hour = _whole_day_mean(people, "acc").isna()
    if lacks_an_hour.any():
        names = listed(people.recordings(["name"])["name"][lacks_an_hour])
        cause = f"some hours of the day have no data in {names}, so the mean of the rest stands in for the 24-hour mean"
        notes.add("hours-without-data", cause)


def _outcome_of(measure: MeasureOutcome) -> Outcome:
    """A declared measure as an outcome. A count's hourly means are of events an hour, and its unit is a day's."""
    if measure.day_column:
        return Outcome(measure.label, measure.day_column, measure.variable, scale=24, hourly_unit=measure.hourly_unit)
    column = f"{measure.variable}-overall-avg"
    return Outcome(measure.label, column, measure.variable, measure.scale, measure.hourly_unit, is_mean_of_hours=True)


def _bout_outcomes(columns: Sequence[str]) -> list[Outcome]:
    """An outcome for each length of bout that the recordings were scored with."""
    outcomes = []
    for column in columns:
        bouts = _BOUTS.fullmatch(column)
        if bouts:
            intensity = bouts["intensity"].replace("mvpa", "MVPA")
            outcomes.append(Outcome(f"{intensity} in {bouts['minutes']} min bouts (min/d)", column))
    return outcomes


def _is_present(outcome: Outcome, people: People) -> bool:
    """Whether any included recording has the outcome. With nobody included, whether the summaries have its column."""
    if people.rows.empty:
        return outcome.is_mean_of_hours and outcome.column in people.table
    return outcome.column in people.table and bool(outcome.by_recording(people).notna().any())


def _whole_day_mean(people: People, variable: str) -> pd.Series:
    """Each recording's mean in which every hour of the day counts once, or NaN if it lacks an hour."""
    return people.numbers(f"{variable}-24h-avg").fillna(_mean_of_hours(people, variable, "overall"))


def _mean_of_hours(people: People, variable: str, days: str) -> pd.Series:
    """The mean of each recording's 24 hourly means, or NaN if it lacks one."""
    return people.recordings(hourly_columns(variable, days)).astype(float).mean(axis=1, skipna=False)
