"""True and predicted classes over time: some recordings in detail, and every recording in a strip of its own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from wristlab.data_schemas.arrays import Bools, Floats, Ints, run_lengths, run_starts
from wristlab.data_schemas.metrics import RunMetrics

from .drawing import INK, WIDTH_IN, class_legend, colours, one_panel, panels

_SECONDS_A_DAY = 86_400
# Epochs that start further apart than this many lengths have a gap between them.
_GAP_EPOCHS = 1.5
# The rows of a timeline from the bottom up: the column of the predictions, and its title.
_TIMELINE_ROWS = {"predicted": "Final", "forest": "Before smoothing", "label": "True"}
_TIMELINE_HEIGHT_IN = 1.45
# A strip from the top down, in rows of its image: a column of the predictions, or None for white.
_STRIP_ROWS = (None, None, *["label"] * 5, None, *["predicted"] * 5, None, None)
_STRIP_HEIGHT_IN = 0.24
# A strip has no more columns than the picture has pixels.
_MOST_STRIP_COLUMNS = 1200
_LONGEST_IN_MINUTES_S = 3 * 3600


def timelines(
    predictions: pd.DataFrame, recordings: Sequence[tuple[str, str]], metrics: RunMetrics, ax: Any = None
) -> Figure:
    """A panel for each of `recordings`, which are pairs of a title and a `pid`, on the device's clock."""
    if len(recordings) == 1:
        figure, axis = one_panel(ax, height_in=_TIMELINE_HEIGHT_IN + 0.4)
        axes = [axis]
    else:
        figure, axes = panels(len(recordings), height_in=_TIMELINE_HEIGHT_IN)
    for axis, (title, pid) in zip(axes, recordings, strict=True):
        _draw_timeline(axis, predictions[predictions["pid"] == pid], metrics)
        axis.set_title(title, loc="left")
    class_legend(ax or figure, metrics.classes, metrics.class_order)
    return figure


def _draw_timeline(axis: Any, rows: pd.DataFrame, metrics: RunMetrics) -> None:
    """Draw one recording's true classes, and its predicted ones before and after smoothing."""
    palette = colours(len(metrics.classes))
    start_days = dates.date2num(rows["time"])
    follows_gap = _follows_gap(rows, metrics.epoch_s)
    for level, column in enumerate(_TIMELINE_ROWS):
        labels = pd.Index(metrics.classes).get_indexer(rows[column])
        # A bar for each stretch of epochs that have one class and no gap. Those with no class are left white.
        firsts = np.union1d(run_starts(labels), np.flatnonzero(follows_gap))
        length_days = run_lengths(firsts, len(labels)) * metrics.epoch_s / _SECONDS_A_DAY
        labelled = labels[firsts] >= 0
        spans = np.column_stack([start_days[firsts], length_days])[labelled]
        faces = [palette[label] for label in labels[firsts][labelled]]
        axis.broken_barh(spans, (level - 0.42, 0.84), facecolors=faces, linewidth=0, antialiased=False, rasterized=True)
    axis.set_yticks(range(len(_TIMELINE_ROWS)), list(_TIMELINE_ROWS.values()))
    locator = dates.AutoDateLocator()
    axis.xaxis.set_major_locator(locator)
    axis.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False, zero_formats=["%H:%M"] * 6))
    axis.tick_params(axis="y", length=0)
    axis.spines["left"].set_visible(False)
    axis.margins(x=0)


def _follows_gap(rows: pd.DataFrame, epoch_s: int) -> Bools:
    """Flag those of one recording's epochs that come after a gap."""
    return np.asarray(rows["time"].diff() > pd.Timedelta(seconds=_GAP_EPOCHS * epoch_s))


def strips(recordings: Mapping[str, pd.DataFrame], metrics: RunMetrics) -> Figure:
    """A strip for each recording's predictions, by its title: true classes above, and predicted ones below.

    Epochs are laid end to end, with a mark at each gap, so that set tasks on several days still fit one scale. All the
    strips are one image, which is what keeps a large study quick to draw.
    """
    most_epochs = max(len(rows) for rows in recordings.values())
    column_count = min(most_epochs, _MOST_STRIP_COLUMNS)
    epoch_of_column = ((np.arange(column_count) + 0.5) * most_epochs / column_count).astype(int)
    image = np.concatenate([_strip(rows, epoch_of_column, metrics.classes) for rows in recordings.values()])
    unit, unit_s = ("minutes", 60) if most_epochs * metrics.epoch_s <= _LONGEST_IN_MINUTES_S else ("hours", 3600)
    epoch_length = metrics.epoch_s / unit_s

    figure, axis = one_panel(None, height_in=_STRIP_HEIGHT_IN * len(recordings) + 0.7, width_in=WIDTH_IN)
    extent = (0, most_epochs * epoch_length, len(recordings) - 0.5, -0.5)
    axis.imshow(image, extent=extent, aspect="auto", interpolation="none")
    gaps = [np.flatnonzero(_follows_gap(rows, metrics.epoch_s)) for rows in recordings.values()]
    strip_of_gap = np.repeat(np.arange(len(gaps)), [len(own) for own in gaps])
    axis.plot(np.concatenate(gaps) * epoch_length, strip_of_gap, "|", color=INK, ms=3, mew=0.6, rasterized=True)
    axis.set_yticks(range(len(recordings)), list(recordings), fontsize=7.5)
    axis.set_xlabel(f"Recorded time ({unit})")
    axis.tick_params(axis="y", length=0)
    axis.spines["left"].set_visible(False)
    class_legend(figure, metrics.classes, metrics.class_order)
    return figure


def _strip(rows: pd.DataFrame, epoch_of_column: Ints, classes: list[str]) -> Floats:
    """One recording's part of the image, of shape (`_STRIP_ROWS`, columns, RGBA). It is white after the last epoch."""
    palette = to_rgba_array([*colours(len(classes)), "white"])  # the last is for the label -1
    shown = rows.iloc[epoch_of_column[epoch_of_column < len(rows)]]
    labels_by_column = {column: pd.Index(classes).get_indexer(shown[column]) for column in ("label", "predicted")}
    labels = np.full((len(_STRIP_ROWS), len(epoch_of_column)), -1)
    for row, column in enumerate(_STRIP_ROWS):
        if column is not None:
            labels[row, : len(shown)] = labels_by_column[column]
    return palette[labels]
