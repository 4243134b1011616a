"""From recordings to people: who is analysed, and how a person's several recordings become one row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from wristlab.preprocessing.runtime.large_arrays import let_go

SEASON = "season"
SEASONS = ("spring", "summer", "autumn", "winter")
_NORTHERN_SPRING_MONTH = 3
_SOUTHERN_SPRING_MONTH = 9

_Values = TypeVar("_Values", pd.Series, pd.DataFrame)


@dataclass(frozen=True)
class People:
    """The included recordings. A person counts once: as the mean of their recordings.

    Attributes:
        table: The cohort table, with a row for every recording, included or not.
        rows: The labels of its included rows, in order of time.
        person: The participant of each of those rows.
    """

    table: pd.DataFrame
    rows: pd.Index
    person: pd.Series

    @classmethod
    def included_in(cls, table: pd.DataFrame) -> "People":
        """The people of the rows whose `include` is 1."""
        return cls.of(table, table["include"] == 1, table["participant"])

    @classmethod
    def of(cls, table: pd.DataFrame, is_chosen: pd.Series, owner: pd.Series) -> "People":
        """The flagged rows, each counted under its `owner`, which may be a participant or one of their visits."""
        starts = column_or_blank(table, "file-startTime")
        rows = starts[is_chosen].sort_values(kind="stable").index
        return cls(table, rows, owner[rows])

    def recordings(self, columns: Sequence[str]) -> pd.DataFrame:
        """These columns, with a row for each included recording. One that the summaries lack is all NaN."""
        chosen = self.table.reindex(columns=list(columns)).loc[self.rows]
        let_go()  # a large cohort's table lives in a file
        return chosen

    def numbers(self, column: str) -> pd.Series:
        """One column as floats, with a row for each included recording."""
        return column_or_blank(self.table, column).loc[self.rows].astype(float)

    def means(self, columns: Sequence[str]) -> pd.DataFrame:
        """The mean of these columns over each person's recordings, with a row a person."""
        return self.recordings(columns).astype(float).groupby(self.person).mean()

    def firsts(self, by_recording: _Values) -> _Values:
        """The row of each person's first recording, indexed by person."""
        is_first = ~self.person.duplicated()
        return by_recording[is_first].set_axis(self.person[is_first]).sort_index()

    def seasons(self, southern: bool) -> pd.Series:
        """The season in which each recording starts, once trimmed. Northern spring begins on 1 March."""
        stamps = self.recordings(["file-startTime"])["file-startTime"].astype("string")
        without_offset = stamps.str[: len("2024-05-06T10:00:00")]
        start = pd.to_datetime(without_offset, format="ISO8601", errors="coerce")
        trimmed = pd.to_timedelta(self.numbers("trim-start(hrs)").fillna(0), "h")
        spring_month = _SOUTHERN_SPRING_MONTH if southern else _NORTHERN_SPRING_MONTH
        months_since_spring = ((start + trimmed).dt.month - spring_month) % 12
        codes = (months_since_spring // 3).fillna(-1).astype(int)
        return pd.Series(pd.Categorical.from_codes(codes, SEASONS), self.rows, name=SEASON)


def column_or_blank(table: pd.DataFrame, name: str) -> pd.Series:
    """A column of the cohort table. It is all NaN if the summaries lack it, as an earlier release's may."""
    if name in table:
        return table[name]
    return pd.Series(float("nan"), table.index, name=name)


def was_scored(table: pd.DataFrame) -> pd.Series:
    """Whether each recording was scored without an error."""
    return table["error"].fillna("") == ""
