"""Each behaviour's mean in a cohort beside the bias that validation found, with an interval that allows for both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.metrics import Interval
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.summary_names import class_variable, own_variable

from .outcomes import Outcome
from .people import People, column_or_blank

_HOURS_A_DAY = 24
_MINUTES_AN_HOUR = 60
_UPPER_QUANTILE = 0.975
# A cohort is unlike the validation's people if their predicted means differ at this level, which is strict since
# every behaviour is tested; and by enough to move the bias by more than its standard error.
_UNLIKE_P = 0.01
# The errors in a class that only a few of the participants had are too skewed for Student's t (docs/time-use.md).
_FEWEST_WITH_A_RARE_CLASS = 10
_NEVER_VALIDATED = "The model was never validated on daily life"
_NOT_RECORDED = (
    f"{_NEVER_VALIDATED}, as far as this folder records. It was scored by an earlier release, or copied without its "
    "hidden files; score it again with a model from this release."
)
_COLUMNS = [
    *("behaviour", "estimate", "people", "mean", "mean_low", "mean_high"),
    *("bias", "bias_low", "bias_high", "corrected", "corrected_low", "corrected_high", "slope", "icc"),
    *("part_day_bias_min", "part_day_bias_low_min", "part_day_bias_high_min", "reason"),
]


class Mean(NamedTuple):
    """A mean over some people, with its standard error."""

    value: float
    standard_error: float
    people: int

    @classmethod
    def of(cls, by_person: pd.Series) -> "Mean":
        """The mean of the values that are known. With one person its standard error is NaN."""
        return cls(float(by_person.mean()), float(by_person.sem()), int(by_person.count()))

    @property
    def interval(self) -> Interval:
        """Its 95% interval, from Student's t."""
        reach = stats.t.ppf(_UPPER_QUANTILE, self.people - 1) * self.standard_error
        return Interval(self.value - reach, self.value + reach)


def difference_interval(first: Mean, second: Mean, quantile: float = _UPPER_QUANTILE) -> Interval:
    """Welch's interval for the first mean less the second, which is of other people. By default it is of 95%."""
    difference = first.value - second.value
    if min(first.people, second.people) < 2:
        return Interval(np.nan, np.nan)
    first_variance, second_variance = first.standard_error**2, second.standard_error**2
    variance = first_variance + second_variance
    if variance == 0:
        return Interval(difference, difference)
    freedom = variance**2 / (first_variance**2 / (first.people - 1) + second_variance**2 / (second.people - 1))
    reach = stats.t.ppf(quantile, freedom) * variance**0.5
    return Interval(difference - reach, difference + reach)


@dataclass(frozen=True)
class _Validated:
    """What validation found of one behaviour, in hours: the bias, the mean predicted time, the slope and the ICC.

    `is_rare` is whether only a few of the participants had the behaviour.
    """

    bias: Mean
    predicted: Mean
    slope: float
    icc: float
    is_rare: bool

    @classmethod
    def of(cls, stored: Mapping[str, Any], people: int) -> "_Validated":
        """From a class's figures as a model file has them, in minutes and with null for NaN."""

        def number(name: str) -> float:
            """One of the figures."""
            return np.nan if stored[name] is None else float(stored[name])

        def hours(name: str) -> float:
            """One of those that are in minutes."""
            return number(name) / _MINUTES_AN_HOUR

        return cls(
            bias=Mean(hours("bias_min"), hours("bias_se_min"), people),
            predicted=Mean(hours("predicted_min"), hours("predicted_sd_min") / people**0.5, people),
            slope=number("slope"),
            icc=number("icc"),
            is_rare=number("participants_with_class") < min(people, _FEWEST_WITH_A_RARE_CLASS),
        )


@dataclass(frozen=True)
class _Validation:
    """What a scored folder knows of its model's error.

    Attributes:
        reason: Why no mean can be corrected; empty if the model was validated on whole days of daily life.
        people: The number of held-out participants.
        found: The figures of "counted" and of "expected" time, by behaviour. A scripted study gives none.
        merges: The summary's variables that make up each merged class.
    """

    reason: str
    people: int = 0
    found: dict[str, dict[str, _Validated]] = field(default_factory=dict)
    merges: dict[str, list[str]] = field(default_factory=dict)


class KnownBias(NamedTuple):
    """The table `known-bias`, in hours a day, and the facts that its report needs."""

    table: pd.DataFrame
    facts: dict[str, Any]


def known_bias(people: People, outcomes: Sequence[Outcome], record: Mapping[str, Any], notes: Notes) -> KnownBias:
    """A row for each behaviour's counted time, and for its expected time where the summaries have that.

    `outcomes` are the first model's behaviours, and `record` is the folder's `recorded_validation`.
    """
    validation = _read(record, people)
    counted_h = pd.DataFrame({outcome.variable: outcome.by_person(people) for outcome in outcomes})
    expected_h = pd.DataFrame({name: _expected_hours(people, name, list(counted_h)) for name in counted_h})
    members_of = {name: [name] for name in counted_h} | validation.merges
    rows = []
    unlike = []
    for behaviour, members in members_of.items():
        for estimate, hours in (("counted", counted_h), ("expected", expected_h)):
            mean = Mean.of(hours.reindex(columns=members).sum(axis=1, skipna=False))
            if not mean.people:
                continue
            found = validation.found.get(estimate, {}).get(behaviour)
            rows.append({"behaviour": behaviour, "estimate": estimate, **_figures(mean, found, validation.reason)})
            if found and _bias_may_differ(mean, found):
                unlike.append(behaviour)
    if not validation.reason:
        _note_doubtful_intervals(unlike, validation.found["counted"], notes)
    reasons_without_expected = column_or_blank(people.table, "expected-reason").replace("", np.nan).dropna()
    facts = {
        "reason": validation.reason,
        "participants": validation.people,
        "expected_reason": next(iter(reasons_without_expected), ""),
    }
    return KnownBias(pd.DataFrame(rows, columns=_COLUMNS), facts)


def _note_doubtful_intervals(unlike: list[str], found: dict[str, _Validated], notes: Notes) -> None:
    """Name the behaviours whose corrected intervals may be too narrow: those `unlike` validation, and the rare."""
    if unlike:
        notes.add(
            "unlike-validation",
            f"the cohort's time in {listed(dict.fromkeys(unlike))} is unlike that of the people on whom the model was "
            "validated, so their bias may not hold here and the corrected intervals may be too narrow",
            "validate it on people like these",
        )
    rare = [behaviour for behaviour, validated in found.items() if validated.is_rare]
    if rare:
        notes.add(
            "rare-in-validation",
            f"fewer than {_FEWEST_WITH_A_RARE_CLASS} of the people on whom the model was validated had any "
            f"{listed(rare)}, so those corrected intervals may be too narrow",
            "train with --merge to judge them together with a commoner class",
        )


def _expected_hours(people: People, behaviour: str, behaviours: list[str]) -> pd.Series:
    """Each person's expected hours a day in a class. As for counted time, the plain mean stands in for a part day."""
    variable = own_variable(f"{behaviour}-expected", behaviours)
    shares = people.numbers(f"{variable}-24h-avg").fillna(people.numbers(f"{variable}-overall-avg"))
    return shares.groupby(people.person).mean() * _HOURS_A_DAY


def _figures(mean: Mean, found: _Validated | None, reason: str) -> dict[str, Any]:
    """The cells of one row. Only a bias that was measured on whole days is taken from the mean."""
    cells: dict[str, Any] = {"people": mean.people, "mean": mean.value, "reason": reason}
    cells["mean_low"], cells["mean_high"] = np.clip(mean.interval, 0, _HOURS_A_DAY)
    if found is None:
        return cells | {"reason": reason or "Validation did not measure it."}
    bias = found.bias
    if reason:
        cells["part_day_bias_min"] = bias.value * _MINUTES_AN_HOUR
        cells["part_day_bias_low_min"] = bias.interval.low * _MINUTES_AN_HOUR
        cells["part_day_bias_high_min"] = bias.interval.high * _MINUTES_AN_HOUR
        return cells
    cells["bias"] = bias.value
    cells["bias_low"], cells["bias_high"] = bias.interval
    cells["corrected"] = np.clip(mean.value - bias.value, 0, _HOURS_A_DAY)
    cells["corrected_low"], cells["corrected_high"] = np.clip(difference_interval(mean, bias), 0, _HOURS_A_DAY)
    return cells | {"slope": found.slope, "icc": found.icc}


def _bias_may_differ(mean: Mean, found: _Validated) -> bool:
    """Whether the cohort is so unlike the validation's people that their bias is no guide to its own.

    A true shift of d moves the predicted mean by slope * d, and so the bias by (slope - 1) * d.
    """
    shift = difference_interval(mean, found.predicted, 1 - _UNLIKE_P / 2)
    if not (shift.low > 0 or shift.high < 0):
        return False
    if np.isnan(found.slope):
        return True
    # Both sides are multiplied by the slope, which may be zero.
    change_of_bias = abs((found.slope - 1) * (mean.value - found.predicted.value))
    return change_of_bias > abs(found.slope) * found.bias.standard_error


def _read(record: Mapping[str, Any], people: People) -> _Validation:
    """The validation in a folder's record, if that is of the model that scored these people, and is whole."""
    if record.get("model-id") not in list(column_or_blank(people.table, "model-id").dropna().head(1)):
        return _Validation(_NOT_RECORDED)
    if record.get("time_use") is None:
        return _Validation(f"{_NEVER_VALIDATED}: {record.get('time_use_reason')}.")
    try:
        return _validation_of(record["time_use"])
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        return _Validation(f"{_NEVER_VALIDATED}, as far as can be told: its figures are unreadable, so score again.")


def _validation_of(time_use: Mapping[str, Any]) -> _Validation:
    """The validation that a model file's `time_use` stands for. A merged class is named with its members."""
    people = int(time_use["participants"])
    titles = {name: f"{name} ({' + '.join(members)})" for name, members in time_use["merges"].items()}
    merges = {titles[name]: [class_variable(one) for one in members] for name, members in time_use["merges"].items()}
    if time_use["scripted"]:
        reason = f"{_NEVER_VALIDATED}: it was tested on set tasks, whose errors say nothing of hours a day."
        return _Validation(reason, people, merges=merges)

    found = {}
    for estimate, by_class in (("counted", time_use), ("expected", time_use["expected"])):
        if by_class:
            stored = {class_variable(name): figures for name, figures in by_class["per_class"].items()}
            stored |= {titles[name]: figures for name, figures in by_class["merged"].items()}
            found[estimate] = {name: _Validated.of(figures, people) for name, figures in stored.items()}
    reason = ""
    if not time_use["whole_days"]:
        labelled_h = time_use["labelled_min"] / _MINUTES_AN_HOUR
        reason = (
            f"{_NEVER_VALIDATED} around the clock: its labels cover only part of the day ({labelled_h:.1f} hours a "
            "participant), and its error in the other hours is unknown."
        )
    return _Validation(reason, people, found, merges)
