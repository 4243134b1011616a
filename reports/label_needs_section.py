"""The validation report's answer to whether more labels would help: short classes, and any learning curve."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.label_needs import (
    FEWEST_MINUTES,
    FEWEST_PEOPLE,
    FEWEST_PEOPLE_IF_MOST_LACK_IT,
    LearningCurve,
)
from wristlab.data_schemas.metrics import RunMetrics, as_stored

from .drawing import BLUE, panels, short
from .page import Page, counted, joined, number, with_minus_signs, with_span

_MOST_CLASSES_NAMED = 12


def add_label_needs(page: Page, metrics: RunMetrics) -> None:
    """Add the section, if the study has classes."""
    if not metrics.class_epochs:
        return
    page.section("Would more labels help?")
    if metrics.learning_curve:
        _add_curve(page, metrics.learning_curve)
    page.text(_short_classes(metrics))
    if metrics.training and not metrics.learning_curve:
        page.text("To see whether more participants would help, train with --learning-curve.")


def _short_classes(metrics: RunMetrics) -> str:
    """Sentences that name the classes which are short of people, and of minutes, and that give the rule."""
    of_people, of_minutes = [], []
    for name in metrics.class_order:
        found = metrics.short_classes.get(name)
        if found and found.short_of_people:
            of_people.append(f"{short(name, 60)} ({counted(found.participants, 'participant')})")
        if found and found.short_of_minutes:
            of_minutes.append(f"{short(name, 60)} ({number(found.minutes, 1)} minutes)")
    sentences = []
    if of_people:
        sentences.append(f"Short of people: {joined(of_people, _MOST_CLASSES_NAMED)}.")
    if of_minutes:
        sentences.append(f"Short of minutes: {joined(of_minutes, _MOST_CLASSES_NAMED)}.")
    if not sentences:
        sentences.append("No class is short of people or minutes.")
    sentences.append(
        f"As a rule of thumb, a class needs {FEWEST_MINUTES} minutes in all and {FEWEST_PEOPLE} people, or "
        f"{FEWEST_PEOPLE_IF_MOST_LACK_IT} people if most participants lack it."
    )
    return " ".join(sentences)


def _add_curve(page: Page, curve: LearningCurve) -> None:
    """Add what the curve shows, its figure and its table."""
    page.text(with_minus_signs(curve.conclusion))
    points = pd.DataFrame(as_stored(curve.points))
    page.save("learning-curve", points.assign(time_unit=curve.time_unit))
    tested = counted(curve.held_out_participants, "held-out participant")
    if curve.folds > 1:
        tested += f", in {curve.folds} folds"
    caption = (
        f"Every point is of the same {tested}. The error of time use is the mean absolute error of a participant's "
        f"time in a class, in {curve.time_unit}. The 95% intervals allow for who was tested, but not for who was "
        "drawn for training."
    )
    page.figure("learning-curve", _curve_figure(points), caption)
    rows = [
        {
            "Training participants": point.participants,
            "Kappa": with_span(point.kappa, (point.kappa_low, point.kappa_high)),
            "Error of time use": with_span(point.time_error_min, (point.time_error_low, point.time_error_high), 2),
        }
        for point in curve.points
    ]
    page.table(pd.DataFrame(rows), "The same figures, with 95% intervals.")


def _curve_figure(points: pd.DataFrame) -> Figure:
    """Kappa on the left, and the error of time use on the right."""
    figure, (left, right) = panels(2, 2, height_in=2.6)
    counts = points["participants"]
    draw_curve(left, counts, points[["kappa", "kappa_low", "kappa_high"]])
    draw_curve(right, counts, points[["time_error_min", "time_error_low", "time_error_high"]])
    left.set(xlabel="Training participants", ylabel="Kappa")
    right.set(xlabel="Training participants", ylabel="Error of time use (minutes)")
    return figure


def draw_curve(axis: Any, counts: pd.Series, estimates: pd.DataFrame) -> None:
    """Draw a figure against a count, on a log scale. The three columns of `estimates` are it and its interval."""
    value, low, high = estimates.to_numpy(float).T
    axis.fill_between(counts, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axis.plot(counts, value, "o-", color=BLUE)
    axis.set_xscale("log")
    axis.set_xticks(counts, counts)
    axis.minorticks_off()
    axis.grid()
