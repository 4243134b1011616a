"""The plots of results in Python. Each returns a figure: a new one, or that of the axes `ax` if they are given."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wristlab.data_schemas.errors import UsageError, listed, quoted
from wristlab.data_schemas.metrics import BehaviourFigures, RunMetrics
from wristlab.data_schemas.people_columns import PARTICIPANT
from wristlab.data_schemas.results import Score

from . import validation_figures as figures
from .actogram import actogram, zoom_to_recording
from .drawing import short, styled, use_fonts_for
from .inline import InlineFigure, show_when_cell_ends
from .timelines import timelines

_LEAST_SCORE_HEIGHT_IN = 3.0


def plot_confusion(metrics: RunMetrics, ax: Any) -> Figure:
    """The confusion matrix of the held-out epochs."""
    behaviours = _held_out(metrics)
    with _drawing(ax, metrics.classes):
        figure = figures.confusion(behaviours.final.confusion, metrics, ax)
        (ax or figure.axes[0]).set_title("Share of each true class, and minutes")
        return _shown(figure, ax)


def plot_time_use(metrics: RunMetrics, ax: Any) -> Figure:
    """The true and the predicted time in each class."""
    _held_out(metrics)
    assert metrics.time_use is not None
    with _drawing(ax, metrics.classes):
        return _shown(figures.time_use_bars(metrics.time_use, metrics.class_order, ax), ax)


def plot_timeline(metrics: RunMetrics, predictions: pd.DataFrame, pid: object, ax: Any) -> Figure:
    """The classes over time of one held-out recording, or of each of one participant's."""
    _held_out(metrics)
    recordings = _recordings_of(predictions, str(pid))
    if ax is not None and len(recordings) > 1:
        raise UsageError(f"{quoted(pid)} has several recordings, and `ax` holds one: give one of {listed(recordings)}")
    with _drawing(ax, [*metrics.classes, *recordings]):
        return _shown(timelines(predictions, [(short(name, 80), name) for name in recordings], metrics, ax), ax)


def plot_score(score: Score, ax: Any) -> Figure:
    """One scored recording, a row a day."""
    with _drawing(ax, []):
        figure = actogram(score, score.summary["file-name"], ax)
        zoom_to_recording(ax or figure.axes[0], score)
        if ax is None:
            figure.set_figheight(max(figure.get_figheight(), _LEAST_SCORE_HEIGHT_IN))
        return _shown(figure, ax)


def _held_out(metrics: RunMetrics) -> BehaviourFigures:
    """The figures of the classes. Raises `UsageError` for a run that has none."""
    if not metrics.classes:
        raise UsageError("there are no classes to plot, as the model gives only METs")
    if metrics.assessment.behaviours is None:
        raise UsageError('there is nothing to plot, as nobody was held out; train with a `cv` other than "none"')
    return metrics.assessment.behaviours


def _recordings_of(predictions: pd.DataFrame, pid: str) -> list[str]:
    """The held-out recording with this ID, or else the recordings of the participant with it."""
    if (predictions["pid"] == pid).any():
        return [pid]
    recordings = list(predictions.loc[predictions[PARTICIPANT] == pid, "pid"].unique())
    if not recordings:
        raise UsageError(f"{quoted(pid)} was not held out; choose from {listed(predictions['pid'].unique())}")
    return recordings


@contextmanager
def _drawing(ax: Any, names: list[str]) -> Iterator[None]:
    """Check the user's axes, and hold wristlab's style, with fonts for these names, only while the plot is made."""
    if ax is not None and not isinstance(ax, Axes):
        raise UsageError(f"`ax` takes one matplotlib Axes, not {type(ax).__name__}")
    with styled():
        use_fonts_for("".join(names))
        yield


def _shown(figure: Figure, ax: Any) -> Figure:
    """The same figure, which a notebook will show if it is ours. One of the user's own is theirs to show."""
    if ax is None and isinstance(figure, InlineFigure):
        show_when_cell_ends(figure)
    return figure
