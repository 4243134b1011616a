"""The validation report's section on suspect labels, with a picture of each finding."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, Floats, Ints, iso_time
from wristlab.data_schemas.metrics import RunMetrics
from wristlab.data_schemas.suspects import CLEANING_CAVEAT, IGNORED_REASON, SUSPECTS_FILE, Picture, Screening, Suspect

from .drawing import BLUE, GREY, INK, ORANGE, WIDTH_IN, colours, short
from .page import Page

_MOST_PICTURES = 60
_MOST_POINTS = 800
_HEIGHT_IN = 1.7
# A picture is drawn straight on its figure, since axes and a legend would take three times as long. These are the
# places of its parts, as shares of the figure's width and height.
_LEFT = 0.095
_RIGHT = 0.76
_KEY_LEFT = 0.785
_SIGNAL_TOP = 0.87
_BANDS_BOTTOM = 0.14
_BAND_HEIGHT = 0.115
_BAND_GAP = 0.025
_TICK_LENGTH = 0.03
_KEY_ROWS = 7
_KEY_COLUMNS = 2
_KEY_COLUMN_WIDTH = 0.11
_KEY_ROW_HEIGHT = 0.125
_SWATCH_WIDTH = 0.012
_FONT_SIZE = 8
# The axes' means are drawn from minus to plus this.
_MEANS_REACH_G = 1.1
_MOST_TICKS = 6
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
    all_colours = colours(len(metrics.classes))
    palette = {label: all_colours[label] for label in map(metrics.classes.index, metrics.class_order)}
    for number, suspect in enumerate(screening.suspects[:_MOST_PICTURES], 1):
        page.figure(f"suspect-{number}", _figure(suspect, palette, metrics.classes), _caption(number, suspect))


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


def _figure(suspect: Suspect, palette: dict[int, Any], names: list[str]) -> Figure:
    """The signal above bands of labels and predictions. `palette` has each class's colour, in the key's order."""
    picture = suspect.picture
    figure = Figure((WIDTH_IN, _HEIGHT_IN))
    signal_bottom = _BANDS_BOTTOM + len(picture.bands) * (_BAND_HEIGHT + _BAND_GAP)
    _draw_signal(figure, picture, signal_bottom, with_means=suspect.kind == "axes")
    _draw_bands(figure, picture, palette)
    _draw_times(figure, picture)
    if suspect.kind == "label":
        left, right = _across(picture, np.array([suspect.start_ns, suspect.end_ns]))
        box = _box(left, right, _BANDS_BOTTOM, _SIGNAL_TOP + _BAND_GAP / 2)
        figure.add_artist(PolyCollection([box], facecolors="none", edgecolors=INK, transform=figure.transFigure))
    shown = set(np.concatenate([band.classes for band in picture.bands.values()]).tolist())
    _draw_key(figure, {names[label]: colour for label, colour in palette.items() if label in shown})
    return figure


def _across(picture: Picture, time_ns: Ints) -> Floats:
    """How far across the figure some times lie. Those beyond the picture lie at its edge."""
    share = (time_ns - picture.first_ns) / (picture.last_ns - picture.first_ns)
    return np.asarray(_LEFT + (_RIGHT - _LEFT) * np.clip(share, 0, 1))


def _box(left: float, right: float, bottom: float, top: float) -> list[tuple[float, float]]:
    """The corners of a rectangle."""
    return [(left, bottom), (left, top), (right, top), (right, bottom)]


def _fill(figure: Figure, boxes: list[Any], fills: list[Any]) -> None:
    """Draw some rectangles, each in its colour."""
    figure.add_artist(PolyCollection(boxes, facecolors=fills, linewidths=0, transform=figure.transFigure))


def _draw_signal(figure: Figure, picture: Picture, bottom: float, with_means: bool) -> None:
    """Draw the movement from its least to its most, or else the axes' means, under a line that says which."""
    if not len(picture.movement):
        return
    if with_means and picture.means_g is not None:
        title = f"Mean of x (blue), y (orange) and z (grey), from −{_MEANS_REACH_G} to {_MEANS_REACH_G} g"
        heights = np.clip((picture.means_g.T / _MEANS_REACH_G + 1) / 2, 0, 1)
        lines = dict(zip((BLUE, ORANGE, GREY), heights, strict=True))
        middle = (bottom + _SIGNAL_TOP) / 2
        figure.add_artist(Line2D([_LEFT, _RIGHT], [middle, middle], color=INK, linewidth=0.3))
    else:
        least, most = min(float(picture.movement.min()), 0), float(picture.movement.max())
        title = f"{short(picture.movement_name, 60)}, from {least:.3g} to {most:.3g}"
        lines = {INK: (picture.movement - least) / max(most - least, 1e-9)}
    figure.text(_LEFT, _SIGNAL_TOP + 2 * _BAND_GAP, title, fontsize=_FONT_SIZE)
    for colour, line in lines.items():
        across, height = _thinned(picture, line)
        figure.add_artist(Line2D(across, bottom + (_SIGNAL_TOP - bottom) * height, color=colour, linewidth=0.9))


def _thinned(picture: Picture, heights: Floats) -> tuple[Floats, Floats]:
    """Places across and heights to draw: the means of a few epochs each if there are many, with NaN at any gap."""
    bin_ns = picture.epoch_s * SECOND_NS * ceil(len(heights) / _MOST_POINTS)
    bins, bin_of_epoch = np.unique((picture.middle_ns - picture.middle_ns[0]) // bin_ns, return_inverse=True)
    counts = np.bincount(bin_of_epoch)
    across = np.bincount(bin_of_epoch, _across(picture, picture.middle_ns)) / counts
    mean_heights = np.bincount(bin_of_epoch, heights) / counts
    after_a_gap = np.flatnonzero(np.diff(bins) > 2) + 1
    return np.insert(across, after_a_gap, np.nan), np.insert(mean_heights, after_a_gap, np.nan)


def _draw_bands(figure: Figure, picture: Picture, palette: dict[int, Any]) -> None:
    """Draw each band of classes with its title, from the bottom up."""
    for number, (title, band) in enumerate(reversed(picture.bands.items())):
        bottom = _BANDS_BOTTOM + number * (_BAND_HEIGHT + _BAND_GAP)
        spans = zip(_across(picture, band.start_ns), _across(picture, band.end_ns), strict=True)
        boxes = [_box(left, right, bottom, bottom + _BAND_HEIGHT) for left, right in spans]
        _fill(figure, boxes, [palette[label] for label in band.classes.tolist()])
        figure.text(_LEFT - 0.005, bottom + _BAND_HEIGHT / 2, title, fontsize=_FONT_SIZE, ha="right", va="center")


def _draw_times(figure: Figure, picture: Picture) -> None:
    """Put ticks at round times of day, with the date if the picture is over a day and a half long."""
    length_ns = picture.last_ns - picture.first_ns
    spacings_ns = [minutes * MINUTE_NS for minutes in _TICK_SPACINGS_MIN]
    whole_days_ns = ceil(length_ns / _MOST_TICKS / DAY_NS) * DAY_NS
    spacing_ns = next((one for one in spacings_ns if length_ns / one <= _MOST_TICKS), whole_days_ns)
    first_tick_ns = picture.first_ns + -picture.first_ns % spacing_ns
    ticks_ns = np.arange(first_tick_ns, picture.last_ns + 1, spacing_ns)
    letters = slice(5, 16) if length_ns > 36 * HOUR_NS else slice(11, 16)
    tick_bottom = _BANDS_BOTTOM - _TICK_LENGTH
    marks = []
    for tick_ns, across in zip(ticks_ns.tolist(), _across(picture, ticks_ns), strict=True):
        marks.append([(across, tick_bottom), (across, _BANDS_BOTTOM)])
        text = iso_time(tick_ns)[letters].replace("T", " ")
        figure.text(across, tick_bottom - 0.01, text, fontsize=_FONT_SIZE, ha="center", va="top")
    figure.add_artist(LineCollection(marks, colors=INK, linewidths=0.7, transform=figure.transFigure))


def _draw_key(figure: Figure, colour_of: dict[str, Any]) -> None:
    """Name the colours to the right of the picture, as many as there is room for."""
    names = list(colour_of)[: _KEY_ROWS * _KEY_COLUMNS]
    most_letters = 28 if len(names) <= _KEY_ROWS else 13
    boxes = []
    for number, name in enumerate(names):
        column, row = divmod(number, _KEY_ROWS)
        left = _KEY_LEFT + column * _KEY_COLUMN_WIDTH
        middle = _SIGNAL_TOP - row * _KEY_ROW_HEIGHT
        boxes.append(_box(left, left + _SWATCH_WIDTH, middle - _KEY_ROW_HEIGHT / 3, middle + _KEY_ROW_HEIGHT / 3))
        figure.text(left + 1.4 * _SWATCH_WIDTH, middle, short(name, most_letters), fontsize=_FONT_SIZE, va="center")
    _fill(figure, boxes, [colour_of[name] for name in names])
