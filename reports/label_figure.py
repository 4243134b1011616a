"""A study's labels drawn over its signal, a row a participant."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, SECOND_NS, iso_time, ratio
from wristlab.data_schemas.label_track import LabelTrack
from wristlab.data_schemas.writing.files import write_bytes

from .drawing import INK, ORANGE, colour_legend, colours, panels, rendered, short, styled, use_fonts_for

_ROWS_A_PICTURE = 40
_MOST_POINTS = 1500
# The solid band of labels above the signal, as a share of the signal's height.
_BAND = 0.14
# The axis reaches this percentile of the liveliest participant's SD, and at least `_LEAST_TOP_G`.
_TOP_PERCENTILE = 99.5
_LEAST_TOP_G = 0.1
# Labels further from the recording than this would squeeze it out of sight.
_REACH_NS = 2 * HOUR_NS


def draw_labels(tracks: Sequence[LabelTrack], path: Path, simulated: bool) -> list[Path]:
    """Write the picture, and for a large study further ones named like labels-2.png. Return their paths."""
    classes = sorted({name for track in tracks for name in track.classes})
    palette = dict(zip(classes, colours(len(classes)), strict=True))
    top_g = max(_LEAST_TOP_G, *(float(np.nanpercentile(track.sd_g, _TOP_PERCENTILE)) for track in tracks))
    title = "Labels over movement (SD of acceleration in g, square-root scale), in local time"
    if simulated:
        title = f"Simulated data. {title}"
    written = []
    with styled():
        use_fonts_for("".join([*classes, *(track.pid + track.note for track in tracks)]))
        for number, first in enumerate(range(0, len(tracks), _ROWS_A_PICTURE), 1):
            shown = tracks[first : first + _ROWS_A_PICTURE]
            legend_in = 0.4 + len(classes) / 25
            figure, axes = panels(len(shown), height_in=1.05 + legend_in / len(shown))
            for axis, track in zip(axes, shown, strict=True):
                _draw_row(axis, track, palette, top_g)
            figure.suptitle(title, fontsize=9.5)
            if classes:
                colour_legend(figure, classes, list(palette.values()))
            target = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
            write_bytes(target, rendered(figure, path.suffix[1:].lower()))
            written.append(target)
    return written


def _draw_row(axis: Any, track: LabelTrack, palette: dict[str, Any], top_g: float) -> None:
    """Draw one participant. Times are in days, as matplotlib has them, and heights run from 0 to 1 at `top_g`."""
    first_ns = track.window_ns[0]
    last_ns = track.window_ns[-1] + round(track.window_s * SECOND_NS)
    _draw_bars(axis, track, palette)
    _draw_movement(axis, track, first_ns, last_ns, top_g)

    is_near = (track.end_ns > first_ns - _REACH_NS) & (track.start_ns < last_ns + _REACH_NS)
    left_ns = max(track.start_ns[is_near].min(initial=first_ns), first_ns - _REACH_NS)
    right_ns = min(track.end_ns[is_near].max(initial=last_ns), last_ns + _REACH_NS)
    axis.set(xlim=(left_ns / DAY_NS, right_ns / DAY_NS), ylim=(-0.03, 1 + _BAND))
    axis.set_yticks([0, 0.5, 1], ["0", f"{top_g / 4:.2g}", f"{top_g:.2g}"])
    axis.xaxis.set_major_locator(dates.AutoDateLocator(minticks=4, maxticks=11))
    axis.xaxis.set_major_formatter(dates.DateFormatter(_time_format((right_ns - left_ns) / HOUR_NS)))
    axis.tick_params(labelsize=7.5)
    day = iso_time(first_ns)[:10]
    title = f"{short(track.pid)}   {day}   {short(track.note, 100)}"
    axis.set_title(title, loc="left", fontsize=8.5, pad=3, color=ORANGE if track.has_problems else INK)


def _draw_bars(axis: Any, track: LabelTrack, palette: dict[str, Any]) -> None:
    """Draw each label as a pale bar behind the signal and a solid one above it."""
    classes = np.array(track.classes, object)
    for name in sorted(set(track.classes)):
        start_ns, end_ns = track.start_ns[classes == name], track.end_ns[classes == name]
        bars = np.column_stack([start_ns, end_ns - start_ns]) / DAY_NS
        axis.broken_barh(bars, (0, 1), color=palette[name], alpha=0.3, linewidth=0, rasterized=True)
        axis.broken_barh(bars, (1, _BAND), color=palette[name], linewidth=0, rasterized=True)


def _draw_movement(axis: Any, track: LabelTrack, first_ns: int, last_ns: int, top_g: float) -> None:
    """Draw the mean SD in each of at most `_MOST_POINTS` bins of whole windows, with a break where none has signal."""
    windows_a_bin = np.ceil((last_ns - first_ns) / SECOND_NS / track.window_s / _MOST_POINTS)
    bin_ns = round(track.window_s * SECOND_NS * windows_a_bin)
    bins = np.maximum(track.window_ns - first_ns, 0) // bin_ns
    sd_g = ratio(np.bincount(bins, weights=track.sd_g), np.bincount(bins))
    edges_days = (first_ns + np.arange(len(sd_g) + 1) * bin_ns) / DAY_NS
    axis.stairs(np.sqrt(np.clip(sd_g / top_g, 0, 1)), edges_days, color=INK, linewidth=0.7, baseline=None)


def _time_format(length_h: float) -> str:
    """The format of the ticks on an axis of this length."""
    if length_h < 0.2:
        return "%H:%M:%S"
    if length_h < 36:
        return "%H:%M"
    return "%d %b %H:%M"
