"""The sections of a validation report on the classes: agreement, participants and pooled studies."""

from math import ceil

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array
from wristlab.data_schemas.metrics import BehaviourFigures, Classification, RunMetrics, StudyFigures, as_stored
from wristlab.data_schemas.people_columns import PARTICIPANT

from . import validation_figures as figures
from .drawing import short
from .page import Page, number, with_span
from .timelines import strips, timelines

_MOST_STRIPS = 45
_OVERALL_TITLES = {
    "kappa": "Cohen's kappa",
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "macro_f1": "Macro F1",
    "mcc": "MCC",
}
_RATE_TITLES = {"precision": "Precision", "sensitivity": "Sensitivity", "specificity": "Specificity", "f1": "F1"}


def add_agreement(page: Page, metrics: RunMetrics, behaviours: BehaviourFigures) -> None:
    """Add the pooled measures, the confusion matrix and each class's measures."""
    page.section("Agreement")
    if metrics.training and metrics.training.published:
        published = metrics.training.published
        page.text(f"For comparison, {published.source} report a kappa of {published.kappa}.")
    if metrics.tuning:
        page.text(
            f"The settings are the best of {metrics.tuning.trials} trials on {metrics.tuning.search_participants} "
            "other participants. These figures are from people whom the search never saw; "
            f"untuned, their kappa is {number(metrics.tuning.untuned_kappa)}."
        )
    stages = {"Final": behaviours.final, "Before smoothing": behaviours.before_smoothing}
    _add_overall(page, stages)

    counts = np.array(behaviours.final.confusion)
    caption = "Confusion matrix: the percentage of each true class, and below it the minutes."
    page.figure("confusion", figures.confusion(behaviours.final.confusion, metrics), caption)
    page.save("confusion-minutes", class_matrix(counts * metrics.epoch_s / 60, metrics.classes))

    _show_per_class(page, behaviours.final, metrics.class_order)
    _save_per_class(page, stages)


def _add_overall(page: Page, stages: dict[str, Classification]) -> None:
    """Show and save the overall measures of each stage."""
    shown = {"Measure": list(_OVERALL_TITLES.values())}
    saved = []
    for stage, found in stages.items():
        values, intervals = found.overall.by_name(), found.intervals.by_name()
        shown[stage] = [with_span(values[name], intervals[name]) for name in _OVERALL_TITLES]
        saved += [(stage, name, values[name], *intervals[name]) for name in _OVERALL_TITLES]
    page.table(pd.DataFrame(shown), "Pooled over all held-out epochs, with 95% intervals.")
    page.save("overall", pd.DataFrame(saved, columns=["stage", "measure", "value", "low", "high"]))


def _show_per_class(page: Page, final: Classification, order: list[str]) -> None:
    """Show a row for each class, in this order."""
    rows = []
    for class_name in order:
        found = final.per_class[class_name]
        rates, intervals = found.rates.by_name(), found.intervals.by_name()
        cells = {title: with_span(rates[name], intervals[name], 2) for name, title in _RATE_TITLES.items()}
        rows.append({"Class": class_name, "Epochs": found.epochs, **cells})
    page.table(pd.DataFrame(rows), "Each class against the rest, with 95% intervals.")


def _save_per_class(page: Page, stages: dict[str, Classification]) -> None:
    """Save a row for each stage, class and measure."""
    rows = []
    for stage, classification in stages.items():
        for class_name, found in classification.per_class.items():
            rates, intervals = found.rates.by_name(), found.intervals.by_name()
            rows += [(stage, class_name, name, rates[name], *intervals[name]) for name in _RATE_TITLES]
    page.save("per-class", pd.DataFrame(rows, columns=["stage", "class", "measure", "value", "low", "high"]))


def class_matrix(matrix: Array, classes: list[str]) -> pd.DataFrame:
    """A square matrix as a table to save, whose first column names each row's true class."""
    return pd.DataFrame(matrix, classes, classes).rename_axis("true class").reset_index(allow_duplicates=True)


def add_participants(page: Page, metrics: RunMetrics, behaviours: BehaviourFigures, predictions: pd.DataFrame) -> None:
    """Add each participant's kappa, the timelines of the best, the median and the worst, and a strip for everyone."""
    page.section("Participants")
    people = pd.DataFrame([{"pid": pid, **as_stored(own)} for pid, own in behaviours.per_participant.items()])
    page.save("per-participant", people)
    kappas = figures.kappa_by_participant(people, behaviours.final.overall.kappa)
    page.figure("kappa-by-participant", kappas, "Kappa of each held-out participant.")
    examples = timelines(predictions, list(_examples(people, predictions).items()), metrics)
    caption = "True and predicted behaviour on the device's clock. White is unlabelled or unrecorded."
    page.figure("timelines", examples, caption)
    _add_strips(page, metrics, behaviours, predictions)


def _add_strips(page: Page, metrics: RunMetrics, behaviours: BehaviourFigures, predictions: pd.DataFrame) -> None:
    """Add a strip for every held-out recording, in as many figures as it takes for each to fit a printed page."""
    recordings = list(predictions.groupby("pid", sort=False))
    figure_count = ceil(len(recordings) / _MOST_STRIPS)
    for figure_number, members in enumerate(np.array_split(range(len(recordings)), figure_count), 1):
        by_title: dict[str, pd.DataFrame] = {}
        for pid, rows in (recordings[member] for member in members):
            kappa = behaviours.per_participant[rows[PARTICIPANT].iloc[0]].overall.kappa
            title = f"{short(pid)} ({number(kappa, 2)})"
            while title in by_title:  # long IDs may be cut to the same letters
                title = f" {title}"
            by_title[title] = rows
        caption = (
            "Each recording's timeline, with its participant's kappa: true behaviour above, and predicted below. "
            "White is unlabelled. Gaps in a recording are closed, and marked with a tick."
        )
        page.figure(f"timelines-all-{figure_number}", strips(by_title, metrics), caption)


def _examples(people: pd.DataFrame, predictions: pd.DataFrame) -> dict[str, str]:
    """The first labelled recording of the best, the median and the worst participant, each by its panel's title."""
    if people["kappa"].notna().any():
        people = people.dropna(subset="kappa")
    ranked = people.sort_values("kappa")
    picks = {"Best": ranked.iloc[-1], "Median": ranked.iloc[len(ranked) // 2], "Worst": ranked.iloc[0]}
    first_recording = predictions[predictions["label"].notna()].groupby(PARTICIPANT)["pid"].first()
    return {
        f"{rank}: {short(person['pid'])}, kappa {number(person['kappa'], 2)}": first_recording[person["pid"]]
        for rank, person in picks.items()
    }


def add_studies(page: Page, metrics: RunMetrics, studies: dict[str, StudyFigures]) -> None:
    """Add the main figures of each pooled study."""
    page.section("Studies")
    saved = pd.DataFrame([{"study": name, **as_stored(study)} for name, study in studies.items()])
    page.save("per-study", saved.drop(columns=["intervals", "confusion"]))
    rows = []
    for name, study in studies.items():
        row: dict[str, object] = {"Study": name, "Participants": study.participants, "Epochs": study.epochs}
        if study.intervals:
            row["Cohen's kappa"] = with_span(study.kappa, study.intervals.kappa)
            row["Accuracy"] = with_span(study.accuracy, study.intervals.accuracy)
        if metrics.assessment.met:
            row["MET RMSE"] = study.met_rmse
        rows.append(row)
    if metrics.cv == "study":
        held_out = "Each was left out of training whole."
    else:
        held_out = "People were held out whatever their study, so training may have seen others from it."
    page.table(pd.DataFrame(rows), f"Held-out figures by study, with 95% intervals. {held_out}")
