"""The figures of a validation report. Each function returns one figure, and must be called within `styled`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.arrays import Array, Floats, ratio
from wristlab.data_schemas.metrics import BlandAltman, Interval, RunMetrics
from wristlab.data_schemas.time_use import TimeUse

from .drawing import BLUE, GREY, INK, ORANGE, WIDTH_IN, class_legend, colours, heat_map, one_panel, panels, short

MOST_PANELS = 16
_MOST_NAMED_PARTICIPANTS = 70
_MOST_ATOMS = 64


def in_order(matrix: Any, classes: list[str], order: list[str]) -> Array:
    """A square matrix with a row and a column for each of `classes`, rearranged to have them in this order."""
    places = [classes.index(name) for name in order]
    return np.asarray(matrix)[np.ix_(places, places)]


def confusion(stored_counts: list[list[int]], metrics: RunMetrics, ax: Any = None) -> Figure:
    """A confusion matrix of epochs, shaded by the share of each true class, with the minutes under each share."""
    classes, epoch_s = metrics.class_order, metrics.epoch_s
    counts = in_order(stored_counts, metrics.classes, classes)
    side_in = float(np.clip(0.62 * len(classes) + 2.0, 4, 9))
    figure, axis = one_panel(ax, height_in=side_in - 0.6, width_in=side_in + 0.4)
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


def time_use_bars(time_use: TimeUse, order: list[str], ax: Any = None) -> Figure:
    """Two bars for each class, the mean true and predicted time, with a line joining each participant's two times."""
    figure, axis = one_panel(ax, height_in=min(0.5 * len(order) + 1, 12), width_in=7)
    people = time_use.per_participant.values()
    true_min = np.array([[own.true_min[name] for name in order] for own in people])
    predicted_min = np.array([[own.predicted_min[name] for name in order] for own in people])
    true_at, predicted_at = np.arange(len(order)) - 0.19, np.arange(len(order)) + 0.19
    axis.barh(true_at, true_min.mean(axis=0), 0.38, color="#c9ced6", label="True")
    axis.barh(predicted_at, predicted_min.mean(axis=0), 0.38, color="#8cc0e0", label="Predicted")
    # NaN breaks the line, so that one artist draws everyone's.
    breaks = np.full(true_min.shape, np.nan)
    minutes = np.stack([true_min, predicted_min, breaks], axis=-1).ravel()
    heights = np.stack(np.broadcast_arrays(true_at, predicted_at, breaks), axis=-1).ravel()
    axis.plot(minutes, heights, "o-", color=INK, markersize=2, linewidth=0.5, alpha=0.5, label="A participant")
    axis.set_yticks(range(len(order)), map(short, order))
    axis.set(xlabel=time_use.unit.capitalize(), ylim=(len(order) - 0.5, -0.5))
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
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
    count = min(class_count, MOST_PANELS)
    if count == 1:
        return panels(1, height_in=3, width_in=5.5)
    columns = 3 if count in (3, 5, 6, 9) else 4  # whichever leaves fewer places empty
    figure, axes = panels(count, columns, height_in=2.3, width_in=WIDTH_IN)
    figure.set_layout_engine("constrained", hspace=0.08)  # or a title would seem to name the axis above it
    return figure, axes


def bland_altman(agreements: dict[str, BlandAltman], unit: str) -> Figure:
    """A Bland-Altman plot for each of the first few amounts, titled by its name, with a point for each participant."""
    shown = list(agreements.items())[:MOST_PANELS]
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


def embedding(points: pd.DataFrame, order: list[str]) -> Figure:
    """A scatter of the columns `x` and `y`, coloured by `label`, with a legend in this order."""
    classes = sorted(order)
    figure, (axis,) = panels(1, height_in=5)
    palette = colours(len(classes))
    point_colours = [palette[classes.index(name)] for name in points["label"]]
    axis.scatter(points["x"], points["y"], s=9, c=point_colours, linewidths=0)
    axis.set_axis_off()
    class_legend(figure, classes, order)
    return figure
