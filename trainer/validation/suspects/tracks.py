"""Each held-out recording as a track: its labels beside its predictions, over time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Floats, Ints, run_starts
from wristlab.data_schemas.feature_table import LabelSpans
from wristlab.trainer.dataset import Dataset

NO_CLASS = -1


@dataclass(frozen=True)
class Spans:
    """Labels with their own times, in order and without overlap. Times are seconds from a track's first epoch."""

    start_s: Floats
    end_s: Floats
    labels: Ints

    def labels_at(self, time_s: Floats) -> Ints:
        """The label at each time, or `NO_CLASS`."""
        if not len(self.labels):
            return np.full(len(time_s), NO_CLASS)
        latest = np.searchsorted(self.start_s, time_s, "right") - 1
        is_within = (latest >= 0) & (time_s < self.end_s[latest])
        return np.where(is_within, self.labels[latest], NO_CLASS)

    def joined(self) -> "Spans":
        """The same labels without those of no class, and with each that runs on into its like made one."""
        has_class = self.labels != NO_CLASS
        start_s, end_s, labels = self.start_s[has_class], self.end_s[has_class], self.labels[has_class]
        is_first = np.ones(len(labels), bool)
        is_first[1:] = (labels[1:] != labels[:-1]) | (start_s[1:] > end_s[:-1])
        is_last = np.roll(is_first, -1)
        return Spans(start_s[is_first], end_s[is_last], labels[is_first])


@dataclass(frozen=True)
class Track:
    """One recording. The arrays have a value for each epoch, and classes are numbers.

    Attributes:
        pid: The recording's ID.
        person: The number of its participant, which their other tracks share.
        rows: Each epoch's row in the feature table.
        first_ns: The start of the first epoch, on the device's clock.
        epoch_s: The length of an epoch.
        start_s: The start of each epoch, from the first.
        labels: Each epoch's label, or `NO_CLASS`.
        unsmoothed: What the learner called each epoch.
        smoothed: The final prediction.
        spans: The labels with their own times. A feature table has only those of its epochs.
    """

    pid: str
    person: int
    rows: Ints
    first_ns: int
    epoch_s: int
    start_s: Floats
    labels: Ints
    unsmoothed: Ints
    smoothed: Ints
    spans: Spans

    @property
    def length_s(self) -> float:
        """The time from the start of its first epoch to the end of its last."""
        return float(self.start_s[-1] + self.epoch_s)

    def labels_after(self, shift_s: float) -> Ints:
        """The label in the middle of each epoch, once `shift_s` has been added to the labels' times."""
        return self.spans.labels_at(self.start_s + self.epoch_s / 2 - shift_s)

    def clock_ns(self, time_s: float) -> int:
        """A time of this track on the device's clock."""
        return self.first_ns + round(time_s * SECOND_NS)


def tracks_of(data: Dataset, predictions: pd.DataFrame, classes: list[str]) -> list[Track]:
    """A track for each recording in a table of predictions whose index is that of the study's epochs.

    Epochs that `--ignore` left out, or whose fold had no class to predict, are no part of any track.
    """
    is_used = ~data.is_ignored[predictions.index]
    if classes:
        is_used &= predictions["predicted"].notna().to_numpy()
    predictions = predictions.loc[is_used, ["pid", "label", "forest", "predicted"]]
    rows = predictions.index.to_numpy()
    recording, pids = pd.factorize(predictions["pid"])
    person = pd.factorize(np.array([data.person_of[pid] for pid in pids], object))[0]
    labels, unsmoothed, smoothed = (_numbered(predictions[name], classes) for name in ("label", "forest", "predicted"))
    epoch_s = data.table.signal.epoch_s

    tracks = []
    for first, stop in pairwise([*run_starts(recording), len(rows)]):
        own, pid = slice(first, stop), pids[recording[first]]
        start_ns = data.start_ns[rows[own]]
        first_ns = int(start_ns[0])
        start_s = (start_ns - first_ns) / SECOND_NS
        placed = data.table.recordings[pid].labels
        if placed and classes:
            spans = _placed_spans(placed, data.behaviour.scheme, classes, first_ns)
        else:
            # A table's epochs may overlap, and spans may not.
            next_start_s = np.append(start_s[1:], np.inf)
            spans = Spans(start_s, np.minimum(start_s + epoch_s, next_start_s), labels[own])
        track = Track(
            pid=pid,
            person=int(person[recording[first]]),
            rows=rows[own],
            first_ns=first_ns,
            epoch_s=epoch_s,
            start_s=start_s,
            labels=labels[own],
            unsmoothed=unsmoothed[own],
            smoothed=smoothed[own],
            spans=spans.joined(),
        )
        tracks.append(track)
    return tracks


def _numbered(names: pd.Series, classes: list[str]) -> Ints:
    """Each name's place in `classes`, or `NO_CLASS`."""
    codes, distinct = pd.factorize(names)
    numbers = np.append(pd.Index(classes).get_indexer(distinct), NO_CLASS)  # the last is for a missing name
    return numbers[codes]


def _placed_spans(placed: LabelSpans, scheme: str, classes: list[str], first_ns: int) -> Spans:
    """A recording's own labels under one scheme, with times that count from `first_ns`."""
    number_of_annotation = pd.Index(classes).get_indexer(placed.classes[scheme])
    start_s = (placed.start_ns - first_ns) / SECOND_NS
    end_s = (placed.end_ns - first_ns) / SECOND_NS
    return Spans(start_s, end_s, number_of_annotation[placed.codes])
