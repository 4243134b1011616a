"""Suspect labels, as `suspects.csv` lists them and the report draws them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from .arrays import Floats, Ints

SUSPECTS_FILE = "suspects.csv"
SUSPECT_COLUMNS = ("pid", "kind", "start", "end", "label", "suggested", "detail")
# The reason, in `excluded_epochs`, for the labelled epochs that `--ignore` left out.
IGNORED_REASON = "left out by --ignore"
CLEANING_CAVEAT = (
    "figures after such cleaning are optimistic, since labels that a model got wrong are no longer counted against it"
)


@dataclass(frozen=True)
class Band:
    """Classes over time: the start and end of each span on the device's clock, and the number of its class."""

    start_ns: Ints
    end_ns: Ints
    classes: Ints


@dataclass(frozen=True)
class Picture:
    """The part of a recording that shows a finding.

    Attributes:
        first_ns: Where the picture begins.
        last_ns: Where it ends.
        middle_ns: The middle of each epoch within it.
        epoch_s: The length of an epoch.
        movement_name: What `movement` is, with its unit.
        movement: A measure of the signal in each epoch.
        means_g: The mean of x, y and z in each epoch, of shape (epochs, 3); None if the features lack them.
        bands: The labels and the predictions by their titles, from the top down.
    """

    first_ns: int
    last_ns: int
    middle_ns: Ints
    epoch_s: int
    movement_name: str
    movement: Floats
    means_g: Floats | None
    bands: dict[str, Band]


@dataclass(frozen=True, kw_only=True)
class Suspect:
    """One finding. Its times are on the device's clock, and span the recording unless it is of the kind "label"."""

    pid: str
    kind: Literal["label", "clock", "axes"]
    start_ns: int
    end_ns: int
    label: str = ""
    suggested: str = ""
    detail: str
    picture: Picture


@dataclass(frozen=True)
class Screening:
    """The result of a search for suspect labels.

    Attributes:
        suspects: The findings, the weightiest first.
        recordings: How many recordings had held-out predictions, and so were searched.
        limits: A sentence on each kind of finding that could not be sought in all of them.
    """

    suspects: list[Suspect] = field(default_factory=list)
    recordings: int = 0
    limits: list[str] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        """The rows of `suspects.csv`, with times as times."""
        columns = {}
        for name in SUSPECT_COLUMNS:
            if name in ("start", "end"):
                times_ns = [getattr(suspect, f"{name}_ns") for suspect in self.suspects]
                columns[name] = pd.Series(np.array(times_ns, "datetime64[ns]"))
            else:
                columns[name] = pd.Series([getattr(suspect, name) for suspect in self.suspects], dtype="string")
        return pd.DataFrame(columns)

    def table_as_text(self) -> pd.DataFrame:
        """The same rows with times in ISO 8601. A spreadsheet keeps those as text, and so keeps their seconds."""
        table = self.table()
        for name in ("start", "end"):
            times = table[name].dt.round("s").to_numpy()
            table[name] = pd.Series(np.datetime_as_string(times, "s"), dtype="string")
        return table
