"""The validation report's section on suspect labels, with a picture of each finding."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, Floats, iso_time
from wristlab.data_schemas.metrics import RunMetrics
from wristlab.data_schemas.suspects import CLEANING_CAVEAT, IGNORED_REASON, SUSPECTS_FILE, Picture, Screening, Suspect

from .drawing import GREY, INK, WIDTH_IN, colours, short
from .page import Page

_MOST_PICTURES = 60
_MOST_POINTS = 800
_MOST_LEGEND_ENTRIES = 12
_HEIGHT_IN = 1.75
# The axes' left, bottom, width and height, as shares of the figure. A fixed layout halves the time to draw.
_AXES_BOX = (0.095, 0.13, 0.665, 0.84)
# The signal is drawn between the heights 0 and 1, and each band of classes takes this much below it.
_BAND_HEIGHT = 0.24
# The axes' means are drawn from minus to plus this.
_MEANS_REACH_G = 1.1
_AXIS_STYLES = {"x": "solid", "y": "dashed", "z": "dotted"}
_BEHIND_TEXT = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
_MOST_TICKS = 7
_TICK_SPACINGS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


def add_suspects(page: Page, metrics: RunMetrics, screening: Screening) -> None:
    """Add the section: what `--ignore` left out, what was searched, the findings, and their pictures."""
    page.section("Suspect labels")
    ignored_epochs = metrics.excluded_epochs.get(IGNORED_REASON)
    if ignored_epochs:
        page.text(f"{_left_out(metrics, ignored_epochs)} Bear in mind that {CLEANING_CAVEAT}.")
    if not screening.recordings:
        page.text("None were sought, since no participant was held out.")
        return
    searched = f"The held-out predictions of {screening.recordings:,} of {len(metrics.recordings):,} recordings"
    found = "Each finding is a reason to look, not a proof, and nothing was changed."
    if not screening.suspects:
        found = "Nothing stood out, which does not prove the labels right."
    opening = f"{searched} were searched for wrong labels, labels on another clock, and turned devices."
    page.text(" ".join([opening, *screening.limits, found]))
    if not screening.suspects:
        return

    table = screening.table_as_text()
    for name in ("start", "end"):
        table[name] = table[name].str.replace("T", " ")
    table = table.rename(columns=str.capitalize).rename(columns={"Pid": "Recording"})
    table.insert(0, "No.", range(1, len(table) + 1))
    caption = (
        f"The rows of {SUSPECTS_FILE}, on each device's own clock. Mend a clock or axes in metadata.csv. To train "
        "without a stretch, keep its row and give the file to --ignore."
    )
    if len(table) > _MOST_PICTURES:
        caption += f" The first {_MOST_PICTURES} are drawn."
    page.table(table, caption)
    for number, suspect in enumerate(screening.suspects[:_MOST_PICTURES], 1):
        page.figure(f"suspect-{number}", _figure(suspect, metrics.classes), _caption(number, suspect))


def _left_out(metrics: RunMetrics, ignored_epochs: int) -> str:
    """A sentence on how much `--ignore` left out."""
    kept_epochs = sum(metrics.class_epochs.values()) or metrics.assessment.epochs
    amount = f"{ignored_epochs * metrics.epoch_s / 60:,.1f} minutes"
    if kept_epochs:
        amount += f", {ignored_epochs / (ignored_epochs + kept_epochs):.1%} of the labelled time"
    return f"With --ignore, {ignored_epochs:,} epochs ({amount}) were left out: neither trained on nor scored."


def _caption(number: int, suspect: Suspect) -> str:
    """What one picture shows."""
    finding = suspect.detail
    if suspect.kind == "label":
        finding = f"the boxed stretch is labelled {suspect.label} and looks like {suspect.suggested} ({finding})"
    return f"{number}. {suspect.pid}, {iso_time(suspect.picture.first_ns)[:10]}: {finding}."


def _figure(suspect: Suspect, classes: list[str]) -> Figure:
    """The signal above bands of labels and predictions. Times are in seconds from the picture's start."""
    picture = suspect.picture
    figure = Figure((WIDTH_IN, _HEIGHT_IN))
    axis = figure.add_axes(_AXES_BOX)
    palette = colours(len(classes))
    legend = _draw_signal(axis, picture, with_means=suspect.kind == "axes")
    _draw_bands(axis, picture, palette)
    bottom = -_BAND_HEIGHT * len(picture.bands) - 0.05
    if suspect.kind == "label":
        start_s, end_s = _seconds(picture, np.array([suspect.start_ns, suspect.end_ns]))
        axis.plot([start_s, end_s, end_s, start_s, start_s], [bottom, bottom, 1, 1, bottom], color=INK, linewidth=1.2)

    band_middles = [-_BAND_HEIGHT * (number + 0.6) for number in range(len(picture.bands))]
    axis.set_yticks([0.5, *band_middles], ["Signal", *picture.bands])
    axis.set(xlim=(0, _seconds(picture, picture.last_ns)), ylim=(bottom - 0.02, 1.03))
    _set_time_ticks(axis, picture)
    axis.tick_params(labelsize=8)
    axis.tick_params(axis="y", length=0)
    axis.spines["left"].set_visible(False)

    shown = np.unique(np.concatenate([band.classes for band in picture.bands.values()]))
    for label in shown[:_MOST_LEGEND_ENTRIES]:
        legend[" " + short(classes[label], 15)] = Patch(color=palette[label])  # a leading _ would hide a name
    _add_legend(figure, legend)
    return figure


def _seconds(picture: Picture, time_ns: Any) -> Any:
    """Times on the device's clock as seconds from the start of the picture."""
    return (time_ns - picture.first_ns) / SECOND_NS


def _draw_signal(axis: Any, picture: Picture, with_means: bool) -> dict[str, Any]:
    """Draw the movement from its least to its most, or else the axes' means. Return the legend's entries for that."""
    if not len(picture.movement):
        return {}
    if with_means and picture.means_g is not None:
        entries = {}
        for (name, style), mean_g in zip(_AXIS_STYLES.items(), picture.means_g.T, strict=True):
            heights = np.clip((mean_g / _MEANS_REACH_G + 1) / 2, 0, 1)
            axis.plot(*_line(picture, heights), color=INK, linewidth=0.8, linestyle=style)
            entries[f"{name}, ±{_MEANS_REACH_G} g"] = Line2D([], [], color=INK, linewidth=0.8, linestyle=style)
        axis.axhline(0.5, color=GREY, linewidth=0.5)
        return entries
    least, most = min(float(picture.movement.min()), 0), float(picture.movement.max())
    heights = (picture.movement - least) / max(most - least, 1e-9)
    axis.plot(*_line(picture, heights), color=INK, linewidth=0.8)
    scale = f"{short(picture.movement_name, 40)}, {least:.2g} to {most:.2g}"
    axis.text(0.003, 0.995, scale, transform=axis.transAxes, va="top", fontsize=7, bbox=_BEHIND_TEXT)
    return {}


def _line(picture: Picture, heights: Floats) -> tuple[Floats, Floats]:
    """Times and heights to plot: the means of a few epochs each if there are many, with NaN where none was recorded."""
    time_s = _seconds(picture, picture.middle_ns)
    bin_s = picture.epoch_s * ceil(len(time_s) / _MOST_POINTS)
    bins, bin_of_epoch = np.unique((time_s - time_s[0]) // bin_s, return_inverse=True)
    counts = np.bincount(bin_of_epoch)
    bin_time_s = np.bincount(bin_of_epoch, time_s) / counts
    bin_heights = np.bincount(bin_of_epoch, heights) / counts
    after_a_gap = np.flatnonzero(np.diff(bins) > 2) + 1
    return np.insert(bin_time_s, after_a_gap, np.nan), np.insert(bin_heights, after_a_gap, np.nan)


def _draw_bands(axis: Any, picture: Picture, palette: list[Any]) -> None:
    """Draw each band of classes under the signal."""
    for number, band in enumerate(picture.bands.values()):
        top, bottom = -_BAND_HEIGHT * (number + 0.2), -_BAND_HEIGHT * (number + 1)
        spans_s = zip(_seconds(picture, band.start_ns), _seconds(picture, band.end_ns), strict=True)
        boxes = [[(start, bottom), (start, top), (end, top), (end, bottom)] for start, end in spans_s]
        axis.add_collection(PolyCollection(boxes, facecolors=[palette[label] for label in band.classes], linewidths=0))


def _set_time_ticks(axis: Any, picture: Picture) -> None:
    """Put ticks at round times of day, with the date if the picture is over a day and a half long."""
    length_ns = picture.last_ns - picture.first_ns
    spacings_ns = [minutes * MINUTE_NS for minutes in _TICK_SPACINGS_MIN]
    whole_days_ns = ceil(length_ns / _MOST_TICKS / DAY_NS) * DAY_NS
    spacing_ns = next((one for one in spacings_ns if length_ns / one <= _MOST_TICKS), whole_days_ns)
    first_tick_ns = -(-picture.first_ns // spacing_ns) * spacing_ns
    ticks_ns = np.arange(first_tick_ns, picture.last_ns + 1, spacing_ns)
    letters = slice(5, 16) if length_ns > 36 * HOUR_NS else slice(11, 16)
    axis.set_xticks(_seconds(picture, ticks_ns), [iso_time(tick)[letters].replace("T", " ") for tick in ticks_ns])


def _add_legend(figure: Figure, entries: dict[str, Any]) -> None:
    """Put a legend to the right of the axes, in one column or two."""
    if entries:
        left, _, width, _ = _AXES_BOX
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="center left",
            bbox_to_anchor=(left + width, 0.55),
            ncols=ceil(len(entries) / 8),
            fontsize=7.5,
            handlelength=1.4,
            handletextpad=0.3,
            columnspacing=0.8,
        )
