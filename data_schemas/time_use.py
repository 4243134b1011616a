"""The typed results of the error of time use, which are `time_use` in `metrics.json`."""

from dataclasses import dataclass, field

from .stored_results import Interval, Storage

_INLINE = {"storage": Storage(inline=True)}


@dataclass(frozen=True, kw_only=True)
class TimeAgreement:
    """How participants' predicted minutes in one class agree with their true minutes. Intervals are 95%.

    Attributes:
        true_min: The mean over participants, by the labels.
        true_sd_min: Its SD between participants.
        predicted_min: The mean by the model.
        predicted_sd_min: Its SD between participants.
        bias_min: The mean of predicted less true.
        bias_se_min: The standard error of the bias.
        bias_interval: The interval of the bias, from Student's t.
        limits: The limits of agreement, within which 95% of participants' errors lie.
        slope: Of predicted on true minutes. Below 1, the model shrinks differences between people.
        slope_interval: The interval of the slope.
        icc: ICC(A,1), which is 1 for perfect agreement and 0 if the model cannot tell people apart.
        icc_interval: The interval of the ICC.
        r: Pearson's correlation of the minutes.
        share_r: That of the shares of labelled time, to which the length of a recording adds nothing.
        share_icc: The ICC of those shares.
        error_min: The mean absolute error of a participant's minutes.
        guess_error_min: The same with no model, if each is given the others' mean share of time in the class.
        participants_with_class: How many truly have any time in the class.
    """

    true_min: float
    true_sd_min: float
    predicted_min: float
    predicted_sd_min: float
    bias_min: float
    bias_se_min: float
    bias_interval: Interval
    limits: Interval
    slope: float
    slope_interval: Interval
    icc: float
    icc_interval: Interval
    r: float
    share_r: float
    share_icc: float
    error_min: float
    guess_error_min: float
    participants_with_class: int


@dataclass(frozen=True)
class TimeByClass:
    """The agreement of time in each of the scheme's classes, and in each class that the user merged from them."""

    per_class: dict[str, TimeAgreement]
    merged: dict[str, TimeAgreement]


@dataclass(frozen=True, kw_only=True)
class GroupTimeUse:
    """The time use of some participants, who have `labelled_min` of labelled time on average.

    Counted time is that of the epochs given a class. Expected time is the sum of the class's probabilities, and is
    None if the predictions have none.
    """

    participants: int
    labelled_min: float
    counted: TimeByClass = field(metadata=_INLINE)
    expected: TimeByClass | None


@dataclass(frozen=True)
class ParticipantTime:
    """One participant's labelled time, and their true and predicted minutes by class, in the unit of `TimeUse`."""

    labelled_min: float
    true_min: dict[str, float]
    predicted_min: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class TimeUse:
    """The error of held-out participants' time in each class.

    Attributes:
        unit: "minutes a day" in a study of whole days, and otherwise "minutes of labelled time".
        whole_days: Whether the labels go round the clock. Only then is a participant's time scaled to 24 hours.
        scripted: Whether the study is of set tasks, whose shares of time say nothing of daily life.
        everyone: The figures of all the held-out participants.
        merges: The classes that make up each merged class.
        subgroups: The figures of each group, by the metadata's column and then by the group's name.
        subgroup_remarks: What was assumed of the metadata, and which of its columns make no groups.
        per_participant: The minutes behind the figures, by ID.
    """

    unit: str
    whole_days: bool
    scripted: bool
    everyone: GroupTimeUse = field(metadata=_INLINE)
    merges: dict[str, list[str]]
    subgroups: dict[str, dict[str, GroupTimeUse]]
    subgroup_remarks: list[str]
    per_participant: dict[str, ParticipantTime]
