"""One recording as a picture: a row a day, with its movement, behaviours, sleep and wear."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba, to_rgba_array

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.class_order import by_intensity
from wristlab.data_schemas.results import Score
from wristlab.data_schemas.summary_names import class_variable, own_variable
from wristlab.data_schemas.writing.files import write_bytes

from .drawing import INK, ORANGE, colour_legend, colours, one_panel, rendered, short, styled, use_fonts_for

_BACKGROUNDS = {
    "sleep period": "#c3dcf5",
    "sleep period, not valid": "#fbdcc0",
    "not worn": "#c9ced6",
    "missing": "#f3dbe8",
}
_UNFAMILIAR_COLOUR = "#b2182b"
_MINUTES_A_DAY = 1440
# The shares of a day's row that the acceleration and the band of behaviours take, and the room above them.
_TRACE_HEIGHT = 0.68
_BAND_HEIGHT = 0.2
_TOP_MARGIN = 0.05
# The share of a row that the line of unfamiliar minutes takes, under the band.
_UNFAMILIAR_HEIGHT = 0.06
_ROW_HEIGHT_IN = 0.7
_MOST_HEIGHT_IN = 120
_TICK_SPACINGS_MIN = (1, 2, 5, 10, 30, 60)
_MOST_TICKS = 10


@dataclass(frozen=True)
class _Minutes:
    """What is drawn for each minute from the first midnight to the last. Colours are RGBA, and clear for nothing.

    Attributes:
        height: The acceleration, from 0 to 1 of the top of the scale. NaN where not worn.
        sleep: The colours of sleep periods.
        absence: The colours of non-wear and missing data.
        behaviour: The colour of the commonest class, or None without a model.
        unfamiliar: A colour as strong as the unfamiliar share, or None if the model cannot tell.
    """

    height: Floats
    sleep: Floats
    absence: Floats
    behaviour: Floats | None
    unfamiliar: Floats | None


def draw_actogram(score: Score, path: Path) -> None:
    """Write the picture as a PNG file, with the name of its folder as the title."""
    with styled():
        write_bytes(path, rendered(actogram(score, path.parent.name), "png"))


def actogram(score: Score, title: str, ax: Any = None) -> Any:
    """The picture as a matplotlib figure: a new one, or that of the axes `ax`."""
    classes = json.loads(score.summary["model-classes"] or "[]")
    palette = colours(len(classes))
    days = score.days
    first_minute = _minute_of(days["date"].iloc[0])
    by_minute = _by_minute(score.time_series, first_minute, len(days))
    worn = (by_minute["wearTime"] >= 0.5).to_numpy()
    acc_mg = by_minute["acc-recorded"].where(worn).to_numpy()
    if json.loads(score.summary["settings"])["metric"] == "vm":
        acc_mg = acc_mg - 1000  # gravity
    top_mg = _top_of_scale_mg(acc_mg)
    flag = own_variable("unfamiliar", [class_variable(name) for name in classes])
    minutes = _Minutes(
        height=np.clip(acc_mg / top_mg, 0, 1),
        sleep=_sleep_colours(score.nights, first_minute, len(by_minute)),
        absence=_absence_colours(by_minute),
        behaviour=_behaviour_colours(by_minute, worn, classes, palette) if classes else None,
        unfamiliar=_unfamiliar_colours(by_minute, flag) if flag in by_minute else None,
    )

    use_fonts_for("".join([*classes, title]))
    figure, axis = one_panel(ax, height_in=min(_ROW_HEIGHT_IN * len(days), _MOST_HEIGHT_IN) + 1)
    for day in range(len(days)):
        _draw_day(axis, day, minutes)
    _label_days(axis, days)
    hours = range(0, 25, 3)
    axis.set_xticks(hours, [f"{hour:02}:00" for hour in hours])
    axis.set(xlim=(0, 24), ylim=(len(days), 0), xlabel="Local time")
    axis.set_title(short(title, 80), loc="left")
    axis.grid(axis="x")
    _add_legend(ax or figure, score, classes, top_mg, flag if flag in by_minute else None)
    return figure


def _add_legend(above: Any, score: Score, classes: list[str], top_mg: float, flag: str | None) -> None:
    """Name the colours under a figure or a user's axes. `flag` is the column of unfamiliar epochs, if there is one."""
    palette = colours(len(classes))
    order = by_intensity(classes, _class_intensity(score.time_series, classes))
    names = [f"acceleration, to {top_mg:g} mg", *_BACKGROUNDS, *order]
    class_colours = [palette[classes.index(name)] for name in order]
    if flag is not None:
        share = score.summary.get(f"{flag}-overall-avg")
        names.append("unfamiliar" if share is None else f"unfamiliar, {share:.0%} of wear")
        class_colours.append(_UNFAMILIAR_COLOUR)
    colour_legend(above, names, [INK, *_BACKGROUNDS.values(), *class_colours])


def zoom_to_recording(axis: Any, score: Score) -> None:
    """Narrow the picture of a recording that fills only a few hours of one day to those hours."""
    if len(score.days) > 1:
        return
    first_min = _minute_of(score.summary["file-startTime"]) % _MINUTES_A_DAY
    last_min = _minute_of(score.summary["file-endTime"]) % _MINUTES_A_DAY + 1
    for spacing_min in _TICK_SPACINGS_MIN:
        if 0 < last_min - first_min <= _MOST_TICKS * spacing_min:
            ticks_min = np.arange(0, _MINUTES_A_DAY + 1, spacing_min)
            ticks_min = ticks_min[(ticks_min >= first_min) & (ticks_min <= last_min)]
            axis.set_xticks(ticks_min / 60, [f"{minute // 60:02}:{minute % 60:02}" for minute in ticks_min])
            axis.set_xlim(first_min / 60, last_min / 60)
            return


def _class_intensity(series: pd.DataFrame, classes: list[str]) -> dict[str, float]:
    """The mean MET of the time in each class, or its acceleration if there are no METs; NaN for an absent class."""
    measure = "MET" if "MET" in series and series["MET"].notna().any() else "acc-recorded"
    return {name: series.loc[series[class_variable(name)] == 1, measure].mean() for name in classes}


def _minute_of(local_time: str) -> int:
    """The minutes since 1970 of a local date or time in ISO 8601. Its seconds and offset are ignored."""
    return int(np.datetime64(local_time[: len("2024-05-10T07:30")], "m").astype(np.int64))


def _by_minute(series: pd.DataFrame, first_minute: int, days: int) -> pd.DataFrame:
    """The time series with a row for every minute of its days. An epoch of several minutes fills them all."""
    local_times = series["time"].dt.tz_localize(None).to_numpy()
    minute = local_times.astype("datetime64[m]").astype(np.int64) - first_minute
    epoch_min = int(np.ceil(np.median(np.diff(minute)))) if len(minute) > 1 else 0
    means = series.drop(columns="time").groupby(minute).mean()
    return means.reindex(range(days * _MINUTES_A_DAY), method="ffill", tolerance=max(epoch_min - 1, 0))


def _top_of_scale_mg(acc_mg: Floats) -> float:
    """The round hundred of mg that all but the few highest minutes lie under."""
    if np.isnan(acc_mg).all():
        return 100
    return max(100, 100 * np.ceil(np.nanpercentile(acc_mg, 99.5) / 100))


def _sleep_colours(nights: pd.DataFrame, first_minute: int, count: int) -> Floats:
    """A colour for each of `count` minutes, which shows the sleep periods, valid or not."""
    faces = np.zeros((count, 4))
    for night in nights.itertuples():
        onset = max(_minute_of(night.onset) - first_minute, 0)
        wake = _minute_of(night.wake) - first_minute
        faces[onset:wake] = to_rgba(_BACKGROUNDS["sleep period" if night.valid else "sleep period, not valid"])
    return faces


def _absence_colours(by_minute: pd.DataFrame) -> Floats:
    """A colour for each minute, which shows non-wear and missing data."""
    absent = (by_minute["wearTime"] < 0.5).to_numpy()
    recorded = by_minute["acc-recorded"].notna().to_numpy()
    faces = np.zeros((len(by_minute), 4))
    faces[absent & recorded] = to_rgba(_BACKGROUNDS["not worn"])
    faces[absent & ~recorded] = to_rgba(_BACKGROUNDS["missing"])
    return faces


def _behaviour_colours(by_minute: pd.DataFrame, worn: Bools, classes: list[str], palette: Any) -> Floats:
    """A colour for each worn minute: that of its commonest class."""
    shares = by_minute[[class_variable(name) for name in classes]].fillna(0).to_numpy()
    faces = to_rgba_array(palette)[shares.argmax(axis=1)]
    faces[~(worn & shares.any(axis=1))] = 0
    return faces


def _unfamiliar_colours(by_minute: pd.DataFrame, flag: str) -> Floats:
    """A colour for each minute, which is the more opaque the more of it is unfamiliar. `flag` names that column."""
    faces = np.tile(to_rgba(_UNFAMILIAR_COLOUR), (len(by_minute), 1))
    faces[:, 3] = by_minute[flag].fillna(0)
    return faces


def _draw_day(axis: Any, day: int, minutes: _Minutes) -> None:
    """Draw one day's row, which runs down from `day` to `day + 1` on the vertical axis."""
    rows = slice(day * _MINUTES_A_DAY, (day + 1) * _MINUTES_A_DAY)
    top = day + _TOP_MARGIN
    floor = top + _TRACE_HEIGHT
    if minutes.behaviour is None:
        floor += _BAND_HEIGHT
    else:
        _draw_strip(axis, minutes.behaviour[rows], floor + 0.02, floor + _BAND_HEIGHT)
    if minutes.unfamiliar is not None:
        under_band = floor + _BAND_HEIGHT + 0.01
        _draw_strip(axis, minutes.unfamiliar[rows], under_band, under_band + _UNFAMILIAR_HEIGHT)
    _draw_strip(axis, minutes.sleep[rows], top, floor)
    # Where the two meet, non-wear leaves the top of the sleep period in view.
    _draw_strip(axis, minutes.absence[rows], top + _BAND_HEIGHT, floor)
    peaks = floor - (floor - top) * minutes.height[rows]
    # Each minute's start and end, so that the last one before a gap has its width too.
    edges_h = np.repeat(np.arange(_MINUTES_A_DAY + 1), 2)[1:-1] / 60
    axis.fill_between(edges_h, floor, np.repeat(peaks, 2), color=INK, linewidth=0)


def _draw_strip(axis: Any, faces: Floats, top: float, bottom: float) -> None:
    """Draw a colour for each minute of a day, as one image."""
    if faces.any():
        axis.imshow(faces[None], extent=(0, 24, bottom, top), aspect="auto", interpolation="nearest", zorder=0.9)


def _label_days(axis: Any, days: pd.DataFrame) -> None:
    """Name each row by its date, wear and steps, in orange if the day is not valid."""
    dates = days["date"].to_numpy().astype("datetime64[D]").tolist()
    labels = []
    for date, wear_h, valid, steps in zip(dates, days["wear(hrs)"], days["valid"], days["steps"], strict=True):
        label = f"{date:%a %d %b %Y}\n{wear_h:.1f} h worn"
        if not valid:
            label += ", not valid"
        if not np.isnan(steps):
            label += f"\n{steps:,.0f} steps"
        labels.append(label)
    axis.set_yticks(np.arange(len(days)) + 0.5, labels)
    for tick_label, valid in zip(axis.get_yticklabels(), days["valid"], strict=True):
        tick_label.set_color(INK if valid else ORANGE)
