"""One recording as a picture: a row a day, with its movement, behaviours, sleep and wear."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array

from wristlab.data_schemas.results import Score
from wristlab.data_schemas.summary_names import class_variable
from wristlab.data_schemas.writing.files import write_bytes

from .drawing import INK, ORANGE, colour_legend, colours, panels, rendered, short, styled, use_fonts_for

_GROUNDS = {
    "sleep period": "#c3dcf5",
    "sleep period, not valid": "#fbdcc0",
    "not worn": "#c9ced6",
    "missing": "#f3dbe8",
}
_MINUTES = 1440
# The shares of a day's row that acceleration and behaviour take, and the room above them.
_TRACE, _BAND, _TOP = 0.68, 0.2, 0.05


def draw_actogram(score: Score, path: Path) -> None:
    classes, days = json.loads(score.summary["model-classes"] or "[]"), score.days
    first_minute = int(np.datetime64(days["date"].iloc[0], "m").astype(np.int64))
    by_minute = _by_minute(score.time_series, first_minute, len(days))
    worn = (by_minute["wearTime"] >= 0.5).to_numpy()
    acc_mg = by_minute["acc-recorded"].where(worn).to_numpy() - 1000 * ('"metric": "vm"' in score.summary["settings"])
    top_mg = max(100, 100 * np.ceil(np.nanpercentile(acc_mg, 99.5) / 100)) if worn.any() else 100
    palette, behaviours = colours(len(classes)), np.zeros((len(worn), 4))
    if classes:
        shares = by_minute[list(map(class_variable, classes))].fillna(0).to_numpy()
        behaviours = to_rgba_array(palette)[shares.argmax(axis=1)] * (worn & shares.any(axis=1))[:, None]
    sleep, absence = _grounds(score.nights, by_minute, first_minute)
    with styled():
        use_fonts_for("".join([*classes, path.name]))
        figure, (axis,) = panels(1, height_in=min(0.7 * len(days), 120) + 1)
        for day in range(len(days)):
            rows, floor = slice(day * _MINUTES, (day + 1) * _MINUTES), day + _TOP + _TRACE + _BAND * (not classes)
            _strip(axis, sleep[rows], day + _TOP, floor)
            # Where the two meet, non-wear leaves the top of the sleep period in view.
            _strip(axis, absence[rows], day + _TOP + _BAND, floor)
            _strip(axis, behaviours[rows], floor + 0.02, floor + _BAND)
            heights = (floor - day - _TOP) * np.clip(acc_mg[rows] / top_mg, 0, 1)
            axis.fill_between(np.arange(_MINUTES) / 60, floor, floor - heights, color=INK, linewidth=0, step="post")
        _label_days(axis, days)
        axis.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
        axis.set(xlim=(0, 24), ylim=(len(days), 0), xlabel="Local time")
        axis.set_title(short(path.parent.name, 80), loc="left")
        axis.grid(axis="x")
        names = [f"acceleration, to {top_mg:g} mg", *_GROUNDS, *classes]
        colour_legend(figure, names, [INK, *_GROUNDS.values(), *palette])
        write_bytes(path, rendered(figure, "png"))


def _by_minute(series: pd.DataFrame, first_minute: int, days: int) -> pd.DataFrame:
    minute = series["time"].dt.tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64) - first_minute
    step_min = int(np.ceil(np.median(np.diff(minute)))) if len(minute) > 1 else 0
    means = series.drop(columns="time").groupby(minute).mean()
    return means.reindex(range(days * _MINUTES), method="ffill", tolerance=max(step_min - 1, 0))


def _grounds(nights: pd.DataFrame, by_minute: pd.DataFrame, first_minute: int) -> tuple[Any, Any]:
    """Each minute's colour for sleep periods, and for non-wear and missing data."""
    valid, not_valid, not_worn, missing = to_rgba_array(list(_GROUNDS.values()))
    sleep, absence = np.zeros((2, len(by_minute), 4))
    for night in nights.itertuples():
        onset, wake = (
            np.datetime64(time[:16], "m").astype(np.int64) - first_minute for time in (night.onset, night.wake)
        )
        sleep[max(onset, 0) : wake] = valid if night.valid else not_valid
    absent, recorded = (by_minute["wearTime"] < 0.5).to_numpy(), by_minute["acc-recorded"].notna().to_numpy()
    absence[absent & recorded], absence[absent & ~recorded] = not_worn, missing
    return sleep, absence


def _strip(axis: Any, faces: Any, top: float, bottom: float) -> None:
    if faces.any():
        axis.imshow(faces[None], extent=(0, 24, bottom, top), aspect="auto", interpolation="nearest", zorder=0.9)


def _label_days(axis: Any, days: pd.DataFrame) -> None:
    dates = days["date"].to_numpy().astype("datetime64[D]").tolist()
    labels = [
        f"{date:%a %d %b %Y}\n{wear_h:.1f} h worn{'' if valid else ', not valid'}"
        for date, wear_h, valid in zip(dates, days["wear(hrs)"], days["valid"], strict=True)
    ]
    axis.set_yticks(np.arange(len(days)) + 0.5, labels)
    for label, valid in zip(axis.get_yticklabels(), days["valid"], strict=True):
        label.set_color(INK if valid else ORANGE)
