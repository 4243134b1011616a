"""What an outcome of a cohort is, and how it is taken from the summaries."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes

from .people import People

_RADIANS_AN_HOUR = np.pi / 12
# Rounding keeps midnight from being 23.999.
_DECIMALS_OF_AN_HOUR = 9
# What the summary calls the hours of each kind of day, as in acc-hourOfWeekend-7-avg.
_HOUR_NAMES = {"overall": "hourOfDay", "weekday": "hourOfWeekday", "weekend": "hourOfWeekend"}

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
        day_column: For a mean of hours, the mean over valid days that stands in where some hours were never worn.
        day_scale: What turns that into its unit.
        code: Its name in `people.csv` and the codebook.
        unit: Its unit there.
        definition: What the codebook says of it.
        is_default: Whether the report analyses it unless it is told which outcomes to take.
        is_total: Whether a visit's recordings are added up, as their valid days are, and not averaged.
        covariate: The user's name for it, if it is one of their covariates.
    """

    name: str
    column: str
    variable: str = ""
    scale: float = 1.0
    hourly_unit: str = ""
    is_mean_of_hours: bool = False
    is_time_of_day: bool = False
    day_column: str = ""
    day_scale: float = 1.0
    code: str = ""
    unit: str = ""
    definition: str = ""
    is_default: bool = False
    is_total: bool = False
    covariate: str = ""

    @property
    def source(self) -> str:
        """The summary's variable that it comes from."""
        return f"{self.variable}-24h-avg" if self.is_mean_of_hours else self.column

    @property
    def rests_on_valid_days(self) -> bool:
        """Whether it is a mean over valid days or nights, which therefore follows the study's rule and exclusions."""
        return self.column.startswith(("days-", "nights-", "comp_", "ilr_"))

    @property
    def has_kinds_of_day(self) -> bool:
        """Whether the summaries have it for weekdays and for weekends too."""
        return "-overall-" in self.column

    def by_recording(self, people: People, days: str = "overall") -> pd.Series:
        """Its value in each included recording, over the days that are "overall", "weekday" or "weekend"."""
        if not self.is_mean_of_hours:
            return people.numbers(self.column.replace("-overall-", f"-{days}-"))
        over_days = people.numbers(self.day_column.replace("-overall-", f"-{days}-")) * self.day_scale
        if days != "overall":
            return (_mean_of_hours(people, self.variable, days) * self.scale).fillna(over_days)
        over_hours = _whole_day_mean(people, self.variable) * self.scale
        return over_hours.fillna(over_days).fillna(people.numbers(self.column) * self.scale)

    def by_person(self, people: People, days: str = "overall") -> pd.Series:
        """Its mean over each person's recordings. A person's times of day are averaged on the circle."""
        values = self.by_recording(people, days)
        if self.is_time_of_day:
            return circular_means(values, people.person)
        return values.groupby(people.person).mean()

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


def circular_means(times_h: pd.Series, owner: pd.Series) -> pd.Series:
    """Each owner's mean time of day, taken round the clock, so that 23:00 and 01:00 give 0."""
    angles = times_h * _RADIANS_AN_HOUR
    mean_sine = np.sin(angles).groupby(owner).mean()
    mean_cosine = np.cos(angles).groupby(owner).mean()
    mean_h = np.arctan2(mean_sine, mean_cosine) / _RADIANS_AN_HOUR
    return mean_h.round(_DECIMALS_OF_AN_HOUR) % 24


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


def _whole_day_mean(people: People, variable: str) -> pd.Series:
    """Each recording's mean in which every hour of the day counts once, or NaN if it lacks an hour."""
    stored = people.numbers(f"{variable}-24h-avg")
    if stored.notna().all():
        return stored
    return stored.fillna(_mean_of_hours(people, variable, "overall"))


def _mean_of_hours(people: People, variable: str, days: str) -> pd.Series:
    """The mean of each recording's 24 hourly means, or NaN if it lacks one."""
    return people.recordings(hourly_columns(variable, days)).astype(float).mean(axis=1, skipna=False)
