"""The report of `train`, `evaluate` and `tune`: its headlines, and the order of its sections."""

from pathlib import Path

import pandas as pd

from wristlab.data_schemas.accounts import ModelAccount, Procedure
from wristlab.data_schemas.metrics import Assessment, Interval, RunMetrics
from wristlab.data_schemas.suspects import Screening

from .agreement_sections import add_agreement, add_participants, add_studies
from .drawing import styled, use_fonts_for
from .label_needs_section import add_label_needs
from .met_section import add_mets
from .methods_text import methods, validation_name
from .model_section import add_model
from .page import Page, number, shown_warnings, simulated_notice, span
from .recordings_section import add_recordings
from .references import references
from .results_text import results
from .suspects_section import add_suspects
from .time_use_section import add_time_use, add_time_use_by_subgroup
from .travel_section import add_travel
from .trust_sections import add_trust


def write_validation_report(
    folder: Path,
    metrics: RunMetrics,
    predictions: pd.DataFrame,
    model: ModelAccount,
    procedure: Procedure,
    screening: Screening | None = None,
) -> None:
    """Write `report.html` into the folder, with its `figures/` and `tables/`."""
    target = f"Scheme {metrics.scheme}" if metrics.classes else "METs"
    subtitle = f"{target} · recipe {metrics.recipe.name} · {metrics.epoch_s} s epochs · {validation_name(procedure.cv)}"
    title = f"Activity model: {metrics.study}"
    page = Page(folder, title, subtitle, shown_warnings(metrics.warnings), simulated_notice(metrics.simulated))
    assessment = metrics.assessment
    if procedure.cv != "none":
        _add_headlines(page, assessment)
    with styled():
        use_fonts_for(_names_drawn(metrics))
        _add_classes(page, metrics, predictions)
        add_trust(page, metrics)
        if screening:
            add_suspects(page, metrics, screening)
        if metrics.time_use:
            add_time_use_by_subgroup(page, metrics.time_use, metrics.class_order)
        if assessment.met:
            whole_days = metrics.time_use is not None and metrics.time_use.whole_days
            add_mets(page, assessment.met, predictions, whole_days)
        if assessment.per_study:
            add_studies(page, metrics, assessment.per_study)
        add_label_needs(page, metrics)
        add_model(page, model, metrics.class_order)
    _add_data(page, metrics)
    _add_paragraphs(page, metrics, model, procedure)
    add_recordings(page, metrics)  # last, as it has a row for each
    page.write()


def _names_drawn(metrics: RunMetrics) -> str:
    """The names of the classes, the participants and the recordings, as one text for which fonts must be found."""
    merged_classes = list(metrics.time_use.merges) if metrics.time_use else []
    participants = [entry.participant for entry in metrics.recordings.values()]
    return "".join([*metrics.classes, *merged_classes, *participants, *metrics.recordings])


def _add_classes(page: Page, metrics: RunMetrics, predictions: pd.DataFrame) -> None:
    """Add the sections on how well the classes were predicted, if any were tested."""
    behaviours = metrics.assessment.behaviours
    if behaviours is None:
        return
    if metrics.time_use:
        add_time_use(page, metrics.time_use, behaviours, metrics.class_order)
    add_agreement(page, metrics, behaviours)
    add_travel(page, metrics)
    add_participants(page, metrics, behaviours, predictions)


def _add_paragraphs(page: Page, metrics: RunMetrics, model: ModelAccount, procedure: Procedure) -> None:
    """Add the text for a paper: the methods, the results, and the sources that those cite."""
    paragraphs = {"Methods": methods(metrics, model, procedure), "Results": results(metrics, procedure)}
    for heading, paragraph in paragraphs.items():
        page.section(heading)
        page.text(paragraph)
    sources = references(" ".join(paragraphs.values()))
    if sources:
        page.section("References")
    for source in sources:
        page.reference(source)


def _add_headlines(page: Page, assessment: Assessment) -> None:
    """Put the main figures at the top of the page."""

    def add(title: str, value: float, interval: Interval, digits: int = 3) -> None:
        """Add one figure, with its interval under it."""
        page.headlines.append((title, number(value, digits), f"95%: {span(interval, 2)}"))

    if assessment.behaviours:
        final = assessment.behaviours.final
        add("Cohen's kappa", final.overall.kappa, final.intervals.kappa)
        add("Accuracy", final.overall.accuracy, final.intervals.accuracy)
        add("Macro F1", final.overall.macro_f1, final.intervals.macro_f1)
    if assessment.met:
        by_epoch = assessment.met.model.by_epoch
        add("MET RMSE", by_epoch.errors.rmse, by_epoch.intervals.rmse, digits=2)
    page.headlines.append(("Participants", str(assessment.participants), f"{assessment.epochs:,} epochs"))


def _add_data(page: Page, metrics: RunMetrics) -> None:
    """Add the class balance, a table's own feature columns, and the epochs that were left out."""
    page.section("Data")
    epoch_min = metrics.epoch_s / 60
    if metrics.class_epochs:
        epochs = pd.Series(metrics.class_epochs)
        share = 100 * epochs / epochs.sum()
        balance = pd.DataFrame(
            {"Class": epochs.index, "Epochs": epochs, "Minutes": epochs * epoch_min, "Share (%)": share}
        )
        in_order = [name for name in metrics.class_order if name in epochs.index]
        page.table(balance.loc[in_order], "Class balance of the labelled epochs.", digits=1)
        page.save("class-balance", balance)
    if metrics.feature_columns:
        page.text(f"The table's columns used as features: {', '.join(metrics.feature_columns)}.")
    left_out = pd.Series(metrics.excluded_epochs)
    exclusions = pd.DataFrame({"Reason": left_out.index, "Epochs": left_out, "Minutes": left_out * epoch_min})
    caption = "Epochs between each recording's start and end that were neither trained on nor scored."
    page.table(exclusions, caption, digits=1)
    page.save("exclusions", exclusions)
