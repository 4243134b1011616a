"""A study's labels drawn over its signal, a row a participant."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, SECOND_NS, iso_time
from wristlab.data_schemas.label_track import LabelTrack
from wristlab.data_schemas.writing.files import write_bytes

from .drawing import INK, ORANGE, colour_legend, colours, panels, rendered, short, styled, use_fonts_for

_ROWS_A_PICTURE = 40
_MOST_POINTS = 1500
_BAND = 0.14
# Labels further from the recording than this would squeeze it out of sight.
_REACH_NS = 2 * HOUR_NS


def draw_labels(tracks: Sequence[LabelTrack], path: Path, simulated: bool) -> list[Path]:
    """Write the picture, and for a large study further ones named like labels-2.png."""
    classes = sorted({name for track in tracks for name in track.classes})
    palette = dict(zip(classes, colours(len(classes)), strict=True))
    written: list[Path] = []
    top_g = max(0.1, *(float(np.nanpercentile(track.sd_g, 99.5)) for track in tracks))
    with styled():
        use_fonts_for("".join([*classes, *(track.pid + track.note for track in tracks)]))
        for first in range(0, len(tracks), _ROWS_A_PICTURE):
            shown = tracks[first : first + _ROWS_A_PICTURE]
            figure, axes = panels(len(shown), height_in=1.05 + (0.4 + len(classes) / 25) / len(shown))
            for axis, track in zip(axes, shown, strict=True):
                _draw(axis, track, palette, top_g)
            figure.suptitle(
                "Simulated data. " * simulated + "Labels over movement (SD of acceleration in g, square-root scale), "
                "in local time",
                fontsize=9.5,
            )
            if classes:
                colour_legend(figure, classes, list(palette.values()))
            written.append(path.with_stem(f"{path.stem}-{len(written) + 1}") if written else path)
            write_bytes(written[-1], rendered(figure, path.suffix[1:].lower()))
    return written


def _draw(axis: Any, track: LabelTrack, palette: dict[str, Any], top_g: float) -> None:
    first_ns, last_ns = track.window_ns[0], track.window_ns[-1] + round(track.window_s * SECOND_NS)
    classes = np.array(track.classes, object)
    for name in set(track.classes):
        own = classes == name
        bars = np.column_stack([track.start_ns[own], track.end_ns[own] - track.start_ns[own]]) / DAY_NS
        axis.broken_barh(bars, (0, 1), color=palette[name], alpha=0.3, linewidth=0, rasterized=True)
        axis.broken_barh(bars, (1, _BAND), color=palette[name], linewidth=0, rasterized=True)
    # The mean of each of a bounded number of steps, with NaN where there is no signal.
    step_ns = round(
        track.window_s * SECOND_NS * np.ceil((last_ns - first_ns) / SECOND_NS / track.window_s / _MOST_POINTS)
    )
    steps = np.maximum(track.window_ns - first_ns, 0) // step_ns
    counts = np.bincount(steps)
    sd_g = np.bincount(steps, track.sd_g) / np.where(counts, counts, np.nan)
    edges = (first_ns + np.arange(len(sd_g) + 1) * step_ns) / DAY_NS
    axis.stairs(np.sqrt(np.clip(sd_g / top_g, 0, 1)), edges, color=INK, linewidth=0.7, baseline=None)
    near = (track.end_ns > first_ns - _REACH_NS) & (track.start_ns < last_ns + _REACH_NS)
    left_ns = max(track.start_ns[near].min(initial=first_ns), first_ns - _REACH_NS)
    right_ns = min(track.end_ns[near].max(initial=last_ns), last_ns + _REACH_NS)
    axis.set(xlim=(left_ns / DAY_NS, right_ns / DAY_NS), ylim=(-0.03, 1 + _BAND))
    axis.set_yticks([0, 0.5, 1], ["0", f"{top_g / 4:.2g}", f"{top_g:.2g}"])
    length_h = (right_ns - left_ns) / HOUR_NS
    axis.xaxis.set_major_locator(dates.AutoDateLocator(minticks=4, maxticks=11))
    axis.xaxis.set_major_formatter(
        dates.DateFormatter("%H:%M:%S" if length_h < 0.2 else "%H:%M" if length_h < 36 else "%d %b %H:%M")
    )
    axis.tick_params(labelsize=7.5)
    title = f"{short(track.pid)}   {iso_time(first_ns)[:10]}   {short(track.note, 100)}"
    axis.set_title(title, loc="left", fontsize=8.5, pad=3, color=ORANGE if track.has_problems else INK)
