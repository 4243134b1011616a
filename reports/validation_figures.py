"""The figures of a validation report. Each function returns one figure, and must be called within `styled`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from wristlab.data_schemas.arrays import Array, Floats, Ints, ratio, run_lengths, run_starts
from wristlab.data_schemas.metrics import BlandAltman, Interval

from .drawing import BLUE, GREY, INK, ORANGE, WIDTH_IN, colour_legend, colours, heat_map, panels, short

_MOST_PANELS = 16
_MOST_NAMED_PARTICIPANTS = 70
_MOST_ATOMS = 64
_SECONDS_A_DAY = 86_400
# Epochs that start further apart than this many lengths have a gap between them.
_GAP_EPOCHS = 1.5
# The rows of a timeline from the bottom up: the column of the predictions, and its title.
_TIMELINE_ROWS = {"predicted": "Final", "forest": "Before smoothing", "label": "True"}


def confusion(counts: Array, classes: list[str], epoch_s: int) -> Figure:
    """A confusion matrix of epochs, shaded by the share of each true class, with the minutes under each share."""
    side_in = float(np.clip(0.62 * len(classes) + 2.0, 4, 9))
    figure, (axis,) = panels(1, height_in=side_in - 0.6, width_in=side_in + 0.4)
    shares = ratio(counts, counts.sum(axis=1, keepdims=True))

    def cell_text(row: int, column: int) -> str:
        """The share and the minutes; nothing for an empty cell."""
        minutes = counts[row, column] * epoch_s / 60
        if not minutes:
            return ""
        decimals = 1 if minutes < 10 else 0
        return f"{shares[row, column]:.0%}\n{minutes:,.{decimals}f}"

    heat_map(axis, shares, classes, cell_text)
    axis.set(xlabel="Predicted", ylabel="True")
    return figure


def kappa_by_participant(people: pd.DataFrame, pooled: float) -> Figure:
    """Each participant's kappa before and after smoothing, in rising order. `people` is `per-participant.csv`."""
    people = people.sort_values("kappa")
    figure, (axis,) = panels(1)
    places = np.arange(len(people))
    axis.vlines(places, people["forest_only_kappa"], people["kappa"], color="#d9dee5")
    axis.plot(places, people["forest_only_kappa"], "o", color=GREY, markersize=3.5, label="Before smoothing")
    axis.plot(places, people["kappa"], "o", color=BLUE, markersize=5, label="Final")
    axis.axhline(pooled, color=INK, linewidth=0.8, linestyle="--", label="Pooled")
    if len(people) <= _MOST_NAMED_PARTICIPANTS:
        axis.set_xticks(places, [short(pid, 24) for pid in people["pid"]], rotation=90, fontsize=7.5)
    else:
        axis.set_xticks([])
    axis.set(ylabel="Cohen's kappa", xlabel="Participant")
    axis.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def class_panels(class_count: int) -> tuple[Figure, list[Any]]:
    """A figure with a small panel for each class, or for the first few of many."""
    count = min(class_count, _MOST_PANELS)
    if count == 1:
        return panels(1, height_in=3, width_in=5.5)
    columns = 3 if count in (3, 5, 6, 9) else 4  # whichever leaves fewer places empty
    return panels(count, columns, height_in=2.3, width_in=WIDTH_IN)


def bland_altman(agreements: dict[str, BlandAltman], unit: str) -> Figure:
    """A Bland-Altman plot for each of the first few amounts, titled by its name, with a point for each participant."""
    shown = list(agreements.items())[:_MOST_PANELS]
    figure, axes = class_panels(len(shown))
    for axis, (name, agreement) in zip(axes, shown, strict=True):
        true, predicted = np.array(list(agreement.true_and_predicted.values())).T
        axis.axhline(0, color=GREY, linewidth=0.6)
        draw_limits(axis, agreement.bias, agreement.limits)
        axis.plot((true + predicted) / 2, predicted - true, "o", color=BLUE, markersize=3.5, alpha=0.7)
        axis.locator_params(nbins=4)
        axis.set_title(short(name))
    figure.supxlabel(f"Mean of true and predicted ({unit})", fontsize=9)
    figure.supylabel("Predicted − true", fontsize=9)
    return figure


def draw_limits(axis: Any, bias: float, limits: Interval) -> None:
    """Draw a line at the bias, and a dashed one at each limit of agreement that is defined."""
    axis.axhline(bias, color=ORANGE, linewidth=1)
    for limit in limits:
        if np.isfinite(limit):
            axis.axhline(limit, color=ORANGE, linewidth=0.8, linestyle="--")


def timelines(predictions: pd.DataFrame, recordings: dict[str, str], classes: list[str], epoch_s: int) -> Figure:
    """True and predicted classes over time. `recordings` gives, by each panel's title, the recording to draw."""
    figure, axes = panels(len(recordings), height_in=1.45)
    palette = colours(len(classes))
    for axis, (title, pid) in zip(axes, recordings.items(), strict=True):
        rows = predictions[predictions["pid"] == pid]
        start_days = dates.date2num(rows["time"])
        for level, column in enumerate(_TIMELINE_ROWS):
            labels = pd.Index(classes).get_indexer(rows[column])
            _draw_stretches(axis, level, start_days, labels, epoch_s / _SECONDS_A_DAY, palette)
        axis.set_yticks(range(len(_TIMELINE_ROWS)), list(_TIMELINE_ROWS.values()))
        locator = dates.AutoDateLocator()
        axis.xaxis.set_major_locator(locator)
        axis.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(locator, show_offset=False, zero_formats=["%H:%M"] * 6)
        )
        axis.set_title(title, loc="left")
        axis.tick_params(axis="y", length=0)
        axis.spines["left"].set_visible(False)
        axis.margins(x=0)
    colour_legend(figure, classes, palette)
    return figure


def _draw_stretches(
    axis: Any, level: int, start_days: Floats, labels: Ints, epoch_days: float, palette: list[Any]
) -> None:
    """Draw, at this height, one bar for each stretch of epochs that have one class and no gap. -1 is left white."""
    follows_gap = np.diff(start_days, prepend=start_days[0]) > _GAP_EPOCHS * epoch_days
    firsts = np.union1d(run_starts(labels), np.flatnonzero(follows_gap))
    length_days = run_lengths(firsts, len(labels)) * epoch_days
    labelled = labels[firsts] >= 0
    spans = np.column_stack([start_days[firsts], length_days])[labelled]
    faces = [palette[label] for label in labels[firsts][labelled]]
    axis.broken_barh(spans, (level - 0.42, 0.84), facecolors=faces, linewidth=0, antialiased=False, rasterized=True)


def hmm_matrices(matrices: dict[str, Floats], classes: list[str]) -> Figure:
    """Square matrices of probabilities side by side, each under the name of what its columns are."""
    height_in = float(np.clip(0.3 * len(classes) + 1.7, 2.6, 4.6))
    figure, axes = panels(len(matrices), 2, height_in)
    for axis, (columns_name, matrix) in zip(axes, matrices.items(), strict=True):
        heat_map(axis, matrix, classes, partial(_probability_text, matrix))
        axis.set(xlabel=columns_name, ylabel="True class")
    return figure


def _probability_text(matrix: Floats, row: int, column: int) -> str:
    """A cell as in ".25"; nothing if it rounds to zero."""
    probability = matrix[row, column]
    return f"{probability:.2f}".removeprefix("0") if probability >= 0.005 else ""


def bars(values: pd.Series, label: str) -> Figure:
    """A horizontal bar for each value, named by its index, the first at the top."""
    figure, (axis,) = panels(1, height_in=0.19 * len(values) + 0.5, width_in=6.5)
    axis.barh(range(len(values)), values, color=BLUE)
    axis.set_yticks(range(len(values)), [short(name, 36) for name in values.index])
    axis.set(xlabel=label, ylim=(len(values) - 0.4, -0.6))
    axis.grid(axis="x")
    return figure


def atoms(shapes: pd.DataFrame, duration_s: float) -> Figure:
    """A small panel for each of the first atoms of a codebook, which are the rows of `shapes`."""
    shown = shapes.head(_MOST_ATOMS)
    figure, axes = panels(len(shown), 8, 0.95, sharex=True, sharey=True)
    time_s = np.linspace(0, duration_s, shown.shape[1])
    for axis, (name, shape_g) in zip(axes, shown.iterrows(), strict=True):
        axis.plot(time_s, shape_g.to_numpy(), color=BLUE, linewidth=1)
        axis.set_title(name, fontsize=7.5, pad=2)
    figure.supxlabel("Seconds", fontsize=9)
    figure.supylabel("Vector magnitude (g)", fontsize=9)
    return figure


def atom_weights(weights: pd.DataFrame) -> Figure:
    """A heat map of how much each class (a row) uses each atom (a column), in SDs from the mean."""
    figure, (axis,) = panels(1, height_in=min(0.26 * len(weights) + 1, 9))
    image = axis.imshow(weights, cmap="RdBu_r", vmin=-2.5, vmax=2.5, aspect="auto")
    axis.set_xticks(range(weights.shape[1]), weights.columns, rotation=90, fontsize=7)
    axis.set_yticks(range(len(weights)), map(short, weights.index))
    figure.colorbar(image, label="SDs from the mean")
    return figure


def embedding(points: pd.DataFrame) -> Figure:
    """A scatter of the columns `x` and `y`, coloured by `label`."""
    classes = sorted(set(points["label"]))
    figure, (axis,) = panels(1, height_in=5)
    palette = colours(len(classes))
    point_colours = [palette[classes.index(name)] for name in points["label"]]
    axis.scatter(points["x"], points["y"], s=9, c=point_colours, linewidths=0)
    axis.set_axis_off()
    colour_legend(figure, classes, palette)
    return figure
