"""The section that leads a validation report: how far participants' time in each class can be trusted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.metrics import BehaviourFigures, BlandAltman, TrueAndPredicted, as_stored
from wristlab.data_schemas.summary_names import EXPECTED_TIME_CAVEAT
from wristlab.data_schemas.time_use import GroupTimeUse, TimeAgreement, TimeByClass, TimeUse

from . import validation_figures as figures
from .drawing import BLUE, GREY, ORANGE, short
from .page import Page, joined, number, span, with_span

_EVERYONE = "everyone"
_MOST_CLASSES_NAMED = 8
_UNBROKEN_SPACE = "\xa0"
# An ICC that rounds to zero.
_LEAST_ICC = 0.005
# Where no class has as many minutes as this, tables show a decimal.
_LEAST_WHOLE_MINUTES = 100


@dataclass(frozen=True)
class _Shown:
    """How a study's time use is shown: the order of its classes, its `merges` and `whole_days`, and its decimals."""

    class_order: list[str]
    merges: dict[str, list[str]]
    whole_days: bool
    digits: int

    @classmethod
    def of(cls, time_use: TimeUse, class_order: list[str]) -> "_Shown":
        """The way that suits this study."""
        most_min = max(found.true_min for found in time_use.everyone.counted.per_class.values())
        return cls(
            class_order, time_use.merges, time_use.whole_days, digits=0 if most_min >= _LEAST_WHOLE_MINUTES else 1
        )

    def rows(self, by_class: TimeByClass) -> dict[str, TimeAgreement]:
        """Each class and then each merged class, by the title of its row."""
        merged = {f"{name} ({' + '.join(self.merges[name])})": found for name, found in by_class.merged.items()}
        return {name: by_class.per_class[name] for name in self.class_order} | merged

    def cells(self, found: TimeAgreement) -> dict[str, str]:
        """One row's figures as text, by their headings."""
        cells = {
            "True": number(found.true_min, self.digits),
            "Predicted": number(found.predicted_min, self.digits),
            "Bias": with_span(found.bias_min, found.bias_interval, self.digits),
            "Limits of agreement": "–" if np.isnan(found.limits.low) else span(found.limits, self.digits),
            "Slope": number(found.slope, 2),
            "ICC": number(found.icc, 2),
            "r": number(found.r, 2),
        }
        if not self.whole_days:
            cells["ICC of shares"] = number(found.share_icc, 2)
        cells["Error"] = number(found.error_min, self.digits)
        cells["Error of guessing"] = number(found.guess_error_min, self.digits)
        return {heading: text.replace(" ", _UNBROKEN_SPACE) for heading, text in cells.items()}

    def table(self, by_class: TimeByClass) -> pd.DataFrame:
        """A row for each class."""
        return pd.DataFrame([{"Class": title, **self.cells(found)} for title, found in self.rows(by_class).items()])


def add_time_use(page: Page, time_use: TimeUse, behaviours: BehaviourFigures, class_order: list[str]) -> None:
    """Add the section: what the minutes are of, their agreement, and the same for expected time."""
    everyone = time_use.everyone
    shown = _Shown.of(time_use, class_order)
    page.section("Time use")
    page.text(f"{_scope(time_use)} {_verdict(time_use, shown)}".strip())
    caption = (
        f"Means over held-out participants, in {time_use.unit}. The bias is predicted − true, with its 95% interval. "
        "A slope below 1 shrinks differences between people, and an ICC near 0 does not tell them apart. The error is "
        "the mean absolute error of a participant's time; guessing gives each the others' mean share, with no model."
    )
    if not time_use.whole_days:
        caption += " Unequal lengths of labelled time flatter the slope, ICC and r, but not the ICC of shares."
    page.table(shown.table(everyone.counted), caption)

    pairs = _pairs(time_use, shown)
    rows = shown.rows(everyone.counted)
    caption = "A point for each participant. The grey line is agreement, and the orange one is the fitted slope."
    if len(rows) > figures.MOST_PANELS:
        caption += f" Only the first {figures.MOST_PANELS} classes are drawn."
    page.figure("time-use", _true_against_predicted(pairs, rows, time_use.unit), caption)
    agreements = {title: BlandAltman(found.bias_min, found.limits, pairs[title]) for title, found in rows.items()}
    caption = "Bland-Altman plots of the same times. Lines show the bias and the 95% limits of agreement."
    page.figure("bland-altman-classes", figures.bland_altman(agreements, time_use.unit), caption)

    if everyone.expected and not time_use.scripted:
        caption = f"Expected time, the sum of each class's probabilities, in {time_use.unit}. {EXPECTED_TIME_CAVEAT}"
        page.table(shown.table(everyone.expected), caption)
    page.save("time-use", _saved_table(time_use))
    _save_hours_a_day(page, behaviours, time_use.whole_days)


def add_time_use_by_subgroup(page: Page, time_use: TimeUse, class_order: list[str]) -> None:
    """Add a section with a table for each of the metadata's columns, unless there is nothing to say of them."""
    if not time_use.subgroups and not time_use.subgroup_remarks:
        return
    shown = _Shown.of(time_use, class_order)
    page.section("Time use by subgroup")
    for column, groups in time_use.subgroups.items():
        rows = []
        for title in shown.rows(time_use.everyone.counted):
            for name, group in groups.items():
                cells = shown.cells(shown.rows(group.counted)[title])
                rows.append({"Class": title, "Group": name, "n": group.participants, **cells})
        caption = f"By {column}, in {time_use.unit}. Figures of small groups are very uncertain."
        page.table(pd.DataFrame(rows).drop(columns=["Predicted", "r"]), caption)  # for room; time-use.csv has them
    if time_use.subgroup_remarks:
        page.text(f"Of the metadata: {'; '.join(time_use.subgroup_remarks)}.")


def _scope(time_use: TimeUse) -> str:
    """Sentences on what the minutes are of, and so on what they can say of a day."""
    labelled_min = time_use.everyone.labelled_min
    labelled = f"{number(labelled_min, 0)} minutes" if labelled_min < 120 else f"{number(labelled_min / 60, 1)} hours"
    if time_use.whole_days:
        return (
            f"The labels go round the clock, so each participant's labelled time ({labelled} on average) is scaled "
            "to 24 hours. That takes it to be typical of their day."
        )
    if time_use.scripted:
        return (
            f"These are minutes of the labelled time, {labelled} a participant on average. They include set tasks, "
            "so they do not validate hours a day in daily life."
        )
    return (
        f"These are minutes of the labelled time, {labelled} a participant on average. It covers only part of the "
        "day, so nothing is scaled to 24 hours, and the error in the rest of the day is unknown."
    )


def _verdict(time_use: TimeUse, shown: _Shown) -> str:
    """A sentence that names the classes in which the model does no better than guessing; empty if there are none."""
    counted = time_use.everyone.counted
    classes = {name: counted.per_class[name] for name in shown.class_order} | counted.merged
    names = [short(name) for name, found in classes.items() if _is_no_better_than_guessing(found)]
    if not names:
        return ""
    named = joined(names, _MOST_CLASSES_NAMED)
    verdict = f"The model gives a participant's time no better than guessing the mean in: {named}."
    if time_use.scripted:
        verdict += " Guessing is hard to beat where everyone does a task for the same time."
    return verdict


def _is_no_better_than_guessing(found: TimeAgreement) -> bool:
    """Whether the model errs as much as guessing does, or does not tell people apart.

    The error alone is not enough: a model that never predicts a rare class errs less than the mean does.
    """
    errs_as_much = found.error_min > 0 and found.error_min >= found.guess_error_min
    return errs_as_much or found.share_icc < _LEAST_ICC


def _pairs(time_use: TimeUse, shown: _Shown) -> dict[str, dict[str, TrueAndPredicted]]:
    """Each participant's true and predicted minutes, by the title of the class's row and then by ID."""
    counted = time_use.everyone.counted
    members_of_rows = [[name] for name in shown.class_order] + list(time_use.merges.values())
    pairs: dict[str, dict[str, TrueAndPredicted]] = {}
    for title, members in zip(shown.rows(counted), members_of_rows, strict=True):
        pairs[title] = {}
        for pid, own in time_use.per_participant.items():
            true_min = sum(own.true_min[name] for name in members)
            predicted_min = sum(own.predicted_min[name] for name in members)
            pairs[title][pid] = TrueAndPredicted(true_min, predicted_min)
    return pairs


def _true_against_predicted(
    pairs: dict[str, dict[str, TrueAndPredicted]], rows: dict[str, TimeAgreement], unit: str
) -> Figure:
    """A scatter plot for each of the first few classes, on equal axes, with the lines of agreement and of the slope."""
    figure, axes = figures.class_panels(len(rows))
    for axis, (title, found) in zip(axes, rows.items(), strict=False):
        points = np.array(list(pairs[title].values()))
        true_min, predicted_min = points.T
        ends = np.array([points.min(), points.max()])
        axis.plot(ends, ends, color=GREY, linewidth=0.8)
        true_ends = np.array([true_min.min(), true_min.max()])
        fitted_ends = found.predicted_min + found.slope * (true_ends - found.true_min)
        axis.plot(true_ends, fitted_ends, color=ORANGE, linewidth=1, scaley=False)
        axis.plot(true_min, predicted_min, "o", color=BLUE, markersize=3.5, alpha=0.7)
        axis.locator_params(nbins=4)
        axis.set_ylim(axis.get_xlim())
        axis.set_title(short(title))
    figure.supxlabel(f"True ({unit})", fontsize=9)
    figure.supylabel("Predicted", fontsize=9)
    return figure


def _saved_table(time_use: TimeUse) -> pd.DataFrame:
    """Every figure, with a row for each group, estimate and class."""
    rows = _saved_rows(_EVERYONE, _EVERYONE, time_use.everyone)
    for column, groups in time_use.subgroups.items():
        for name, group in groups.items():
            rows += _saved_rows(column, name, group)
    return pd.DataFrame(rows).assign(unit=time_use.unit)


def _saved_rows(factor: str, level: str, group: GroupTimeUse) -> list[dict[str, object]]:
    """One group's rows of the saved table."""
    about = {"factor": factor, "level": level, "participants": group.participants, "labelled_min": group.labelled_min}
    rows = []
    for estimate, by_class in (("counted", group.counted), ("expected", group.expected)):
        if by_class is None:
            continue
        for is_merged, classes in ((False, by_class.per_class), (True, by_class.merged)):
            for name, found in classes.items():
                rows.append({**about, "estimate": estimate, "class": name, "merged": int(is_merged), **_flat(found)})
    return rows


def _flat(found: TimeAgreement) -> dict[str, float]:
    """The figures by their columns, where an interval such as `bias_interval` is `bias_low` and `bias_high`."""
    columns = {}
    for name, value in as_stored(found).items():
        if isinstance(value, list):
            stem = name.removesuffix("_interval")
            columns[f"{stem}_low"], columns[f"{stem}_high"] = value
        else:
            columns[name] = value
    return columns


def _save_hours_a_day(page: Page, behaviours: BehaviourFigures, whole_days: bool) -> None:
    """Save `hours_a_day`, which is scaled to 24 hours whatever the study, with a flag for whether that is sound."""
    rows = [(name, found.bias, *found.limits, int(whole_days)) for name, found in behaviours.hours_a_day.items()]
    columns = ["class", "bias_h", "lower_limit_h", "upper_limit_h", "whole_days"]
    page.save("daily-time", pd.DataFrame(rows, columns=columns))
