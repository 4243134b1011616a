"""The figures of a cohort report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from wristlab.data_schemas.class_order import by_intensity

from .drawing import BLUE, INK, colour_legend, colours, heat_map, panels, short

_MOST_BOX_PANELS = 27
_PARTS_OF_WEEK = ("weekday", "weekend")
# The groups' names are slanted if together they are longer than this.
_MOST_UPRIGHT_CHARACTERS = 40
# The agreement that is usually taken as enough.
_GOOD_ICC = 0.9


def clock_text(hours: float) -> str:
    """Hours after midnight as a time of day, such as "07:05"."""
    hour, minute = divmod(round(hours * 60) % (24 * 60), 60)
    return f"{hour:02}:{minute:02}"


def wear_histogram(bins: pd.DataFrame) -> Figure:
    """How many recordings have each amount of wear."""
    figure, (axis,) = panels(1, height_in=2.4, width_in=7)
    axis.bar(bins["from_h"], bins["recordings"], bins["width_h"] * 0.92, align="edge", color=BLUE)
    axis.set(xlabel="Wear time (hours)", ylabel="Recordings")
    axis.yaxis.get_major_locator().set_params(integer=True)
    return figure


def _clock_axis(axis: Any) -> None:
    """Make the x axis run from one midnight to the next."""
    hours = range(0, 25, 6)
    axis.set_xticks(hours, [f"{hour:02}:00" for hour in hours])
    axis.set_xlim(0, 24)


def _bands(axis: Any, curves: pd.DataFrame, levels: list[Any], along: str, is_share: bool) -> None:
    """Draw each level's mean against the column `along`, with a band of two standard errors either side.

    A share is drawn in per cent. No band runs below zero, or a share's above 100.
    """
    scale = 100 if is_share else 1
    ceiling = 100 if is_share else None
    for level, colour in zip(levels, colours(len(levels)), strict=True):
        curve = curves[curves["level"] == level]
        places = curve[along].to_numpy(float)
        mean = scale * curve["mean"]
        margin = 2 * scale * curve["se"]
        axis.plot(places, mean, color=colour, linewidth=1.3)
        low, high = (mean - margin).clip(lower=0), (mean + margin).clip(upper=ceiling)
        axis.fill_between(places, low, high, color=colour, alpha=0.2, linewidth=0)
    axis.grid()


def _profile_title(variable: str, unit: str) -> str:
    """A variable with the unit in which its profile is drawn."""
    if variable == unit:
        return variable
    name = "Acceleration" if variable == "acc" else short(variable, 18)
    return f"{name} ({'%' if unit == 'share' else unit})"


def worth_drawing(profiles: pd.DataFrame, factor: str) -> pd.DataFrame:
    """A factor's weekday and weekend profiles, without the panels that would be empty or all zeros."""
    profiles = profiles[(profiles["factor"] == factor) & profiles["days"].isin(_PARTS_OF_WEEK)]
    return profiles[profiles.groupby(["variable", "days"])["mean"].transform("max") > 0]


def daily_profiles(profiles: pd.DataFrame, factor: str, units: Mapping[str, str]) -> Figure:
    """Weekday beside weekend for each variable of `worth_drawing`, with a line a group. `units` has each one's unit."""
    profiles = profiles.assign(mid_hour=profiles["hour"] + 0.5)
    levels = list(profiles["level"].unique())
    by_panel = profiles.groupby(["variable", "days"], sort=False)
    if by_panel.ngroups > len(_PARTS_OF_WEEK):
        figure, axes = panels(by_panel.ngroups, 4, 1.85)
    else:
        figure, axes = panels(by_panel.ngroups, 2, 2.6)
    highest = (profiles["mean"] + 2 * profiles["se"].fillna(0)).groupby(profiles["variable"]).max()
    for ((variable, days), curves), axis in zip(by_panel, axes, strict=True):
        is_share = units[variable] == "share"
        _bands(axis, curves, levels, "mid_hour", is_share)
        _clock_axis(axis)
        top = 100 * min(highest[variable], 1) if is_share else highest[variable]
        axis.set_ylim(0, 1.05 * top)
        axis.tick_params(labelsize=7.5)
        axis.set_title(f"{_profile_title(variable, units[variable])}, {days}", fontsize=8.5)
    if len(levels) > 1:
        colour_legend(figure, levels, colours(len(levels)), factor)
    return figure


def stacked_behaviours(profiles: pd.DataFrame, behaviours: list[str]) -> Figure:
    """The share of each hour in each behaviour, stacked, for those of weekdays and weekends that `profiles` has."""
    kinds_of_day = [days for days in _PARTS_OF_WEEK if days in set(profiles["days"])]
    figure, axes = panels(len(kinds_of_day), 2, 3, sharey=True)
    colour_of = dict(zip(behaviours, colours(len(behaviours)), strict=True))
    behaviours = by_intensity(behaviours)
    palette = [colour_of[name] for name in behaviours]
    for axis, days in zip(axes, kinds_of_day, strict=True):
        by_hour = profiles[profiles["days"] == days].pivot(index="hour", columns="variable", values="mean")
        percent = 100 * np.nan_to_num(by_hour.reindex(columns=behaviours).to_numpy())
        # The last hour is given again, so that its step reaches midnight.
        at_edges = np.vstack([percent, percent[-1]])
        axis.stackplot(np.arange(25), at_edges.T, colors=palette, step="post", linewidth=0)
        axis.set(title=days.capitalize(), ylim=(0, 100))
        _clock_axis(axis)
    axes[0].set_ylabel("Share of time (%)")
    colour_legend(figure, behaviours, palette)
    return figure


def boxes(statistics: pd.DataFrame, by: list[str], times_of_day: list[str]) -> Figure:
    """A panel an outcome, with boxes along it by the first of `by`, and coloured by the second if there is one."""
    outcomes = list(statistics["outcome"].unique())[:_MOST_BOX_PANELS]
    groups = list(statistics["group"].unique())
    subgroups = list(statistics["subgroup"].unique())
    figure, axes = panels(len(outcomes), 3, 2.3)
    for axis, outcome in zip(axes, outcomes, strict=True):
        _draw_boxes(axis, statistics[statistics["outcome"] == outcome], groups, subgroups)
        axis.set(title=short(outcome, 34), xlabel=short(by[0]))
        if outcome in times_of_day:
            axis.yaxis.set_major_formatter(lambda hours, _: clock_text(hours))
    if len(by) > 1:
        colour_legend(figure, subgroups, colours(len(subgroups)), by[1])
    return figure


def _draw_boxes(axis: Any, statistics: pd.DataFrame, groups: list[Any], subgroups: list[Any]) -> None:
    """Draw a box for each row. A group's boxes stand side by side in 0.8 of the space between groups."""
    width = 0.8 / len(subgroups)
    palette = colours(len(subgroups))
    for row in statistics.itertuples():
        place = subgroups.index(row.subgroup)
        centre = groups.index(row.group) - 0.4 + width * (place + 0.5)
        axis.vlines(centre, row.p5, row.p95, color=palette[place], linewidth=1)
        axis.bar(centre, row.q3 - row.q1, 0.85 * width, row.q1, color=palette[place])
        axis.hlines(row.median, centre - 0.425 * width, centre + 0.425 * width, color=INK, linewidth=1.2)
    axis.use_sticky_edges = False
    if statistics["p5"].min() >= 0:
        axis.set_ylim(bottom=max(axis.get_ylim()[0], 0))
    names = [short(group, 16) for group in groups]
    is_crowded = sum(len(name) + 2 for name in names) > _MOST_UPRIGHT_CHARACTERS
    slant = {"rotation": 30, "ha": "right"} if is_crowded else {}
    axis.set_xticks(range(len(groups)), names, fontsize=7.5, **slant)
    axis.grid(axis="y")


def cumulative_intensity(curves: pd.DataFrame, factor: str) -> Figure:
    """The share of time at or below each acceleration, with a line for each of a factor's groups."""
    curves = curves[curves["factor"] == factor]
    levels = list(curves["level"].unique())
    figure, (axis,) = panels(1, height_in=3.1, width_in=7)
    _bands(axis, curves, levels, "level_mg", is_share=True)
    axis.set(xscale="log", xlabel="Acceleration in 5 s epochs (mg)", ylabel="Time at or below (%)")
    axis.xaxis.set_major_formatter(ScalarFormatter())
    if len(levels) > 1:
        colour_legend(figure, levels, colours(len(levels)), factor)
    return figure


def correlations(table: pd.DataFrame) -> Figure:
    """A heat map of the correlations between outcomes, whose names are the table's first column."""
    names = list(table.iloc[:, 0])
    values = table.iloc[:, 1:].to_numpy(float)

    def cell_text(row: int, column: int) -> str:
        """A correlation to two decimals, or nothing where it is not defined."""
        return "" if np.isnan(values[row, column]) else f"{values[row, column]:.2f}"

    figure, (axis,) = panels(1, height_in=min(0.45 * len(values) + 1.6, 7), width_in=8.5)
    heat_map(axis, values, names, cell_text, cmap="RdBu_r", vmin=-1)
    figure.colorbar(axis.images[0], ax=axis, shrink=0.5, label="r")
    return figure


def minimum_wear(table: pd.DataFrame) -> Figure:
    """The agreement with all days that each number of days gives."""
    figure, (axis,) = panels(1, height_in=2.6, width_in=6)
    axis.plot(table["days"], table["icc"], "o-", color=BLUE)
    axis.axhline(_GOOD_ICC, color=INK, linewidth=0.8, linestyle="--")
    axis.set(xlabel="Days of wear", ylabel="Intraclass correlation", xticks=table["days"])
    axis.grid()
    return figure
