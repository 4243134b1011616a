"""One recording as a picture: a row a day."""

import json
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgba_array

from wristlab.data_schemas.output import write_bytes
from wristlab.data_schemas.results import Score
from wristlab.data_schemas.summary_names import class_variable

from .drawing import INK, colour_legend, colours, panels, rendered, short, styled, use_fonts_for

_NOT_WORN = "#d5dae1"
_MINUTES = 1440
# The shares of a day's row that acceleration and behaviour take.
_TRACE, _BAND = 0.68, 0.2


def draw_actogram(score: Score, path: Path) -> None:
    series, classes = score.time_series, json.loads(score.summary["model-classes"] or "[]")
    minute = series["time"].dt.tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64)
    first_day, days = minute.min() // _MINUTES, minute.max() // _MINUTES - minute.min() // _MINUTES + 1
    columns = series.drop(columns="time").assign(imputed=(series["imputed"] > 0) | series["acc"].isna())
    step_min = int(np.median(np.diff(minute))) if len(minute) > 1 else 0
    by_minute = columns.groupby(minute - first_day * _MINUTES).mean().reindex(range(days * _MINUTES))
    if step_min > 1:
        by_minute = by_minute.ffill(limit=step_min - 1)
    worn, absent = (by_minute["imputed"] <= 0.5).to_numpy(), (by_minute["imputed"] > 0.5).to_numpy()
    acc_mg = by_minute["acc"].where(worn).to_numpy()
    top_mg = max(100, 100 * np.ceil(np.nanpercentile(acc_mg, 99.5) / 100)) if worn.any() else 100
    palette, faces = colours(len(classes)), np.zeros((len(worn), 4))
    if classes:
        shares = by_minute[list(map(class_variable, classes))].fillna(0).to_numpy()
        faces = to_rgba_array(palette)[shares.argmax(axis=1)] * (worn & shares.any(axis=1))[:, None]
    with styled():
        use_fonts_for("".join([*classes, path.name]))
        figure, (axis,) = panels(1, height_in=min(0.7 * days, 120) + 1)
        hours = np.arange(_MINUTES) / 60
        for day in range(days):
            rows, floor = slice(day * _MINUTES, (day + 1) * _MINUTES), day + 0.05 + _TRACE
            axis.fill_between(hours, day + 0.05, floor + _BAND, where=absent[rows], color=_NOT_WORN, linewidth=0)
            axis.fill_between(
                hours, floor, floor - _TRACE * np.minimum(acc_mg[rows] / top_mg, 1), color=INK, linewidth=0, step="post"
            )
            axis.imshow(
                faces[None, rows],
                extent=(0, 24, floor + _BAND, floor + 0.02),
                aspect="auto",
                interpolation="nearest",
                zorder=2,
            )
        dates = (first_day + np.arange(days)).astype("datetime64[D]").tolist()
        axis.set_yticks(np.arange(days) + 0.5, [f"{date:%a %d %b %Y}" for date in dates])
        axis.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
        axis.set(xlim=(0, 24), ylim=(days, 0), xlabel="Local time")
        axis.set_title(short(path.parent.name, 80), loc="left")
        axis.grid(axis="x")
        colour_legend(
            figure, [f"acceleration, to {top_mg:g} mg", *classes, "not worn or missing"], [INK, *palette, _NOT_WORN]
        )
        write_bytes(path, rendered(figure, "png"))
