"""The error of time use: from held-out predictions to each participant's minutes in each class, and their agreement."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.people_columns import PARTICIPANT, STUDY
from wristlab.data_schemas.summary_names import probability_column
from wristlab.data_schemas.time_use import GroupTimeUse, ParticipantTime, TimeAgreement, TimeByClass, TimeUse

from .assessment import LabelledEpochs
from .merges import Merges
from .metrics import counts_of
from .time_agreement import time_agreement

_MINUTES_A_DAY = 1440
_HOURS_A_DAY = 24
# Labels from a camera or a diary have holes, so a whole day need only have some in this many hours of the clock.
_FEWEST_HOURS_IN_A_WHOLE_DAY = 16
_LEAST_SHARE_WITH_WHOLE_DAYS = 1 / 2
# Long waking days pass that test. But their holes are all at night, so each hour must be labelled in this many people.
_LEAST_SHARE_IN_EACH_HOUR = 1 / 3


@dataclass(frozen=True)
class Subgroups:
    """Each participant's group by their ID, under each of the metadata's columns; and remarks on those columns."""

    by_column: Mapping[str, pd.Series]
    remarks: list[str]


@dataclass(frozen=True)
class _Minutes:
    """Participants' minutes, a row each.

    Attributes:
        classes: The classes, in the order of the columns.
        labelled: Their labelled time.
        total: Their time in all the classes: `labelled`, or 24 hours if that is what the rest are scaled to.
        true: Their time in each class by the labels, of shape (people, classes).
        counted: The same by the predicted classes.
        expected: The same by the predicted probabilities, if there are any.
    """

    classes: list[str]
    labelled: Floats
    total: Floats
    true: Floats
    counted: Floats
    expected: Floats | None

    def of(self, people: Bools) -> "_Minutes":
        """The rows of some people."""
        expected = None if self.expected is None else self.expected[people]
        return _Minutes(
            self.classes, self.labelled[people], self.total[people], self.true[people], self.counted[people], expected
        )


def time_use(
    predictions: pd.DataFrame, classes: list[str], epoch_s: int, *, scripted: bool, merges: Merges, groups: Subgroups
) -> TimeUse:
    """The agreement of time in each class, over the labelled rows of a table such as `predictions.parquet`.

    The predicted time is that of the same rows as the true time, so unlabelled epochs count in neither.
    """
    rows = predictions[predictions["label"].notna()]
    epochs = LabelledEpochs.of(rows, classes)
    whole_days = not scripted and covers_whole_days(rows)
    minutes = _minutes(epochs, _probabilities(rows, classes), epoch_s, whole_days)
    subgroups = {
        column: _by_group(minutes, group_of.reindex(epochs.pids), merges)
        for column, group_of in groups.by_column.items()
    }
    return TimeUse(
        unit="minutes a day" if whole_days else "minutes of labelled time",
        whole_days=whole_days,
        scripted=scripted,
        everyone=_group_figures(minutes, merges),
        merges=merges,
        subgroups=subgroups,
        subgroup_remarks=groups.remarks,
        per_participant={pid: _participant_time(minutes, person) for person, pid in enumerate(epochs.pids)},
    )


def covers_whole_days(labelled_rows: pd.DataFrame) -> bool:
    """Whether the labels go round the clock, so that they may stand for 24 hours. Pooled studies must each do so."""
    if STUDY in labelled_rows:
        return all(covers_whole_days(own.drop(columns=STUDY)) for _, own in labelled_rows.groupby(STUDY))
    person, pids = pd.factorize(labelled_rows[PARTICIPANT])
    has_hour = np.zeros((len(pids), _HOURS_A_DAY), bool)
    has_hour[person, labelled_rows["time"].dt.hour] = True
    has_whole_day = has_hour.sum(axis=1) >= _FEWEST_HOURS_IN_A_WHOLE_DAY
    share_in_emptiest_hour = has_hour.mean(axis=0).min()
    return bool(
        has_whole_day.mean() >= _LEAST_SHARE_WITH_WHOLE_DAYS and share_in_emptiest_hour >= _LEAST_SHARE_IN_EACH_HOUR
    )


def _probabilities(rows: pd.DataFrame, classes: list[str]) -> Floats | None:
    """Each row's probability of each class, of shape (rows, classes); None unless all are there."""
    probabilities = rows.reindex(columns=[probability_column(name) for name in classes]).to_numpy(float)
    return None if np.isnan(probabilities).any() else probabilities


def _minutes(epochs: LabelledEpochs, probabilities: Floats | None, epoch_s: int, whole_days: bool) -> _Minutes:
    """Each participant's minutes in each class: of their labelled time, or of a day if they have whole days."""
    epoch_counts = np.bincount(epochs.person)
    labelled_min = epoch_counts * epoch_s / 60
    total_min = np.full(len(labelled_min), float(_MINUTES_A_DAY)) if whole_days else labelled_min
    minutes_an_epoch = (total_min / epoch_counts)[:, None]
    counts = counts_of(epochs.margins(epochs.predicted))
    expected_min = None
    if probabilities is not None:
        expected_epochs = np.column_stack([np.bincount(epochs.person, of_class) for of_class in probabilities.T])
        expected_min = expected_epochs * minutes_an_epoch
    return _Minutes(
        classes=epochs.classes,
        labelled=labelled_min,
        total=total_min,
        true=counts.true * minutes_an_epoch,
        counted=counts.predicted * minutes_an_epoch,
        expected=expected_min,
    )


def _by_group(minutes: _Minutes, group_of: pd.Series, merges: Merges) -> dict[str, GroupTimeUse]:
    """The figures of each group that has anyone, in the groups' order. `group_of` has a category for each row."""
    figures = {}
    for group in group_of.cat.categories:
        members = (group_of == group).to_numpy(bool)
        if members.any():
            figures[str(group)] = _group_figures(minutes.of(members), merges)
    return figures


def _group_figures(minutes: _Minutes, merges: Merges) -> GroupTimeUse:
    """The figures of these people's counted time, and of their expected time if there is any."""
    return GroupTimeUse(
        participants=len(minutes.labelled),
        labelled_min=float(minutes.labelled.mean()),
        counted=_by_class(minutes, minutes.counted, merges),
        expected=None if minutes.expected is None else _by_class(minutes, minutes.expected, merges),
    )


def _by_class(minutes: _Minutes, predicted_min: Floats, merges: Merges) -> TimeByClass:
    """The agreement of these predicted minutes with the true ones, in each class and each merged class."""

    def agreement(names: list[str]) -> TimeAgreement:
        """The agreement of the time in these classes together."""
        columns = [minutes.classes.index(name) for name in names]
        true_min = minutes.true[:, columns].sum(axis=1)
        return time_agreement(true_min, predicted_min[:, columns].sum(axis=1), minutes.total)

    return TimeByClass(
        per_class={name: agreement([name]) for name in minutes.classes},
        merged={name: agreement(members) for name, members in merges.items()},
    )


def _participant_time(minutes: _Minutes, person: int) -> ParticipantTime:
    """One participant's row."""
    return ParticipantTime(
        labelled_min=float(minutes.labelled[person]),
        true_min=dict(zip(minutes.classes, minutes.true[person].tolist(), strict=True)),
        predicted_min=dict(zip(minutes.classes, minutes.counted[person].tolist(), strict=True)),
    )
