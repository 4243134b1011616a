"""A recording's first and last day at their full length, as the summary's means over days count them.

The days table shows only what lies within the recording. The summary imputes the rest from the same minutes of other
days, but stores only the mean. Here the rest is estimated from the summary's hourly profiles, and then adjusted so that
the days that were valid give back the stored mean. With one such part day that is exact.
"""

import re

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats, ratio

from .outcomes import hourly_columns
from .people import column_or_blank
from .reading import RECORDING

_HOURS = np.arange(24)
_CLASS_COLUMN = re.compile(r"class-(.+)\(mins\)")
# For a column of the days: the summary's hourly variables that add up to it, and what turns them into an hour's worth.
_PROFILES = {
    "sedentary(mins)": (["cutPoint-sedentary"], 60),
    "light(mins)": (["cutPoint-light"], 60),
    "moderate(mins)": (["cutPoint-moderate"], 60),
    "vigorous(mins)": (["cutPoint-vigorous"], 60),
    "mvpa(mins)": (["cutPoint-moderate", "cutPoint-vigorous"], 60),
    "MET(hrs)": (["MET"], 1),
    "steps": (["steps"], 1),
}
# A column with no profile, by how its name starts, is filled in proportion to the column that it is a part of.
_PART_OF = {"mvpa-bouts-": "mvpa(mins)", "sedentary-bouts-": "sedentary(mins)", "walking(mins)": "steps"}


class PartDays:
    """Fills up the part days among `days`, which holds all the days of some recordings of the cohort `table`."""

    def __init__(self, table: pd.DataFrame, days: pd.DataFrame) -> None:
        self._table = table
        self._days = days
        first_h = self._hour_on_day("startTime").fillna(0).to_numpy()
        last_h = self._hour_on_day("endTime").fillna(24).to_numpy()
        self._is_part = (first_h > 0) | (last_h < 24)
        self._rows = days[RECORDING].to_numpy()[self._is_part]
        # For each part day, the share of each hour that lies outside the recording.
        self._outside = 1 - _overlap_with_hours(first_h[self._is_part], last_h[self._is_part])

    def at_full_length(self, column: str, was_valid: pd.Series) -> pd.Series:
        """A column of the days with its part days filled up. `was_valid` flags the days behind the stored mean."""
        shown = self._days[column].astype(float)
        values = shown.copy()
        values[self._is_part] += self._estimated_rest(column)

        recording = self._days[RECORDING]
        stored_mean = recording.map(self._table[f"days-overall-{column}"].astype(float))
        shortfall = (stored_mean - values).where(was_valid).groupby(recording).transform("sum")
        outside_h = pd.Series(0.0, values.index)
        outside_h[self._is_part] = self._outside.sum(axis=1)
        outside_h = outside_h.where(was_valid & values.notna(), 0)
        share_of_shortfall = (outside_h / outside_h.groupby(recording).transform("sum")).fillna(0)
        values += shortfall * share_of_shortfall
        return values.mask((values < 0) & (shown >= 0), 0)

    def _hour_on_day(self, which: str) -> pd.Series:
        """For each day, the local hour of the recording's "startTime" or "endTime", if that falls on it."""
        stamps = column_or_blank(self._table, f"trim-{which}").fillna(column_or_blank(self._table, f"file-{which}"))
        local = local_times(stamps)
        since_midnight = self._days[RECORDING].map(local) - pd.to_datetime(self._days["date"])
        hour = since_midnight / pd.Timedelta(hours=1)
        return hour.where(hour.between(0, 24))

    def _estimated_rest(self, column: str) -> Floats:
        """What each part day gains in a column if the hours outside the recording are as on the mean day."""
        if column == "acc":
            return self._shift_of_mean(column)
        a_class = _CLASS_COLUMN.fullmatch(column)
        if a_class:
            return self._usual_outside(60 * self._profile(a_class[1]))
        if column in _PROFILES:
            variables, scale = _PROFILES[column]
            profile = np.sum([self._profile(variable) for variable in variables], axis=0)
            if column == "sedentary(mins)":  # the cut-point's class includes sleep
                profile = np.maximum(profile - self._share_asleep(), 0)
            return self._usual_outside(scale * profile)
        for start, whole in _PART_OF.items():
            if column.startswith(start) and whole in self._days:
                totals = self._days.groupby(RECORDING)[[column, whole]].sum().loc[self._rows]
                share = np.nan_to_num(ratio(totals[column].to_numpy(), totals[whole].to_numpy()))
                return share * self._estimated_rest(whole)
        return np.zeros(len(self._rows))

    def _shift_of_mean(self, column: str) -> Floats:
        """How far each part day's mean moves when the usual hours outside the recording join it."""
        profile = self._profile(column)
        is_known = ~np.isnan(profile)
        shown = self._days[column].to_numpy(float)[self._is_part]
        return ratio(self._usual_outside(profile - shown[:, None]), is_known.sum(axis=1))

    def _usual_outside(self, profile: Floats) -> Floats:
        """The sum of a profile over the hours outside the recording. An hour that was never worn adds nothing."""
        return np.nansum(profile * self._outside, axis=1)

    def _profile(self, variable: str) -> Floats:
        """A variable's 24 hourly means, of shape (part days, 24)."""
        return self._table.reindex(columns=hourly_columns(variable)).loc[self._rows].to_numpy(float)

    def _share_asleep(self) -> Floats:
        """The share of each hour that the mean night spends asleep, of shape (part days, 24)."""
        names = ["nights-overall-onset(hrs)", "nights-overall-wake(hrs)", "nights-overall-efficiency"]
        onset_h, wake_h, efficiency = self._table.reindex(columns=names).loc[self._rows].to_numpy(float).T
        end_h = onset_h + (wake_h - onset_h) % 24
        in_night = _overlap_with_hours(onset_h, end_h) + _overlap_with_hours(onset_h - 24, end_h - 24)
        return np.nan_to_num(in_night * efficiency[:, None])


def local_times(stamps: pd.Series) -> pd.Series:
    """ISO 8601 text as the times that the wearer's clock showed, to the second and without their offsets."""
    without_offset = stamps.astype("string").str[: len("2024-05-06T10:00:00")]
    return pd.to_datetime(without_offset, format="ISO8601", errors="coerce")


def _overlap_with_hours(from_h: Floats, to_h: Floats) -> Floats:
    """The share of each hour of the day that each span covers, of shape (spans, 24)."""
    overlap = np.minimum(to_h[:, None], _HOURS + 1) - np.maximum(from_h[:, None], _HOURS)
    return np.maximum(overlap, 0)
