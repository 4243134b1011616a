"""The tables behind the report's figures: hourly profiles, cumulative intensity and box plots."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.summary_names import INTENSITY_LEVELS_MG, intensity_name

from .contrasts import EVERYONE, hourly_means
from .outcomes import Outcome
from .people import People

# The table's name for each kind of day, and the summary's.
_KINDS_OF_DAY = {"all days": "overall", "weekday": "weekday", "weekend": "weekend"}
_BOX_QUANTILES = {0.05: "p5", 0.25: "q1", 0.5: "median", 0.75: "q3", 0.95: "p95"}


def profiles(people: People, outcomes: list[Outcome], groups: pd.DataFrame) -> pd.DataFrame:
    """The mean and standard error by variable, kind of day, factor, level and hour.

    They are in the summaries' own units: mg, MET, a share of time, or events an hour.
    """
    parts = {}
    for variable in [outcome.variable for outcome in outcomes if outcome.variable]:
        for label, days in _KINDS_OF_DAY.items():
            parts[variable, label] = _curves(hourly_means(people, variable, days), groups, "hour")
    return pd.concat(parts, names=["variable", "days"]).reset_index()


def intensity_curves(people: People, groups: pd.DataFrame) -> pd.DataFrame:
    """The mean and standard error of the share of the 24 hours at or below each level, by factor and group.

    A summary that lacks that gives the share of all its time.
    """

    def shares(whole_day: bool) -> pd.DataFrame:
        """A row a recording and a column a level."""
        columns = [intensity_name(level_mg, whole_day) for level_mg in INTENSITY_LEVELS_MG]
        return people.recordings(columns).astype(float).set_axis(INTENSITY_LEVELS_MG, axis=1)

    by_recording = shares(whole_day=True).fillna(shares(whole_day=False))
    return _curves(by_recording.groupby(people.person).mean(), groups, "level_mg").reset_index()


def box_statistics(values: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """Five percentiles of each outcome, by the first column of `groups` and within that by its second, if any."""
    outer = groups.iloc[:, 0]
    inner = groups.iloc[:, 1] if len(groups.columns) > 1 else pd.Series("", groups.index)
    parts = {}
    for outcome, column in values.items():
        grouped = column.groupby([outer.rename("group"), inner.rename("subgroup")], observed=True)
        parts[outcome] = grouped.quantile(list(_BOX_QUANTILES)).unstack().rename(columns=_BOX_QUANTILES)
    return pd.concat(parts, names=["outcome"]).reset_index()


def _curves(values: pd.DataFrame, groups: pd.DataFrame, along: str) -> pd.DataFrame:
    """The `mean` and `se` of each column in each group, indexed by factor, level and the column, named `along`."""
    levels_by_factor = {EVERYONE: pd.Series(EVERYONE, values.index), **groups}
    parts = {}
    for factor, levels in levels_by_factor.items():
        grouped = values.groupby(levels, observed=True)
        means = grouped.mean()
        index = pd.MultiIndex.from_product([means.index.astype(object), means.columns], names=["level", along])
        parts[factor] = pd.DataFrame({"mean": np.ravel(means), "se": np.ravel(grouped.sem())}, index)
    return pd.concat(parts, names=["factor"])
