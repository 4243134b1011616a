"""The figures of a cohort report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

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


def _bands(axis: Any, curves: pd.DataFrame, levels: list[Any], along: str, scale: float) -> None:
    """Draw each level's mean against the column `along`, with a band of two standard errors either side."""
    for level, colour in zip(levels, colours(len(levels)), strict=True):
        curve = curves[curves["level"] == level]
        places = curve[along].to_numpy(float)
        mean = scale * curve["mean"]
        margin = 2 * scale * curve["se"]
        axis.plot(places, mean, color=colour, linewidth=1.3)
        axis.fill_between(places, mean - margin, mean + margin, color=colour, alpha=0.2, linewidth=0)
    axis.grid()


def _profile_title(variable: str, unit: str) -> str:
    """A variable with the unit in which its profile is drawn."""
    if variable == unit:
        return variable
    name = "Acceleration" if variable == "acc" else short(variable, 18)
    return f"{name} ({'%' if unit == 'share' else unit})"


def daily_profiles(profiles: pd.DataFrame, factor: str, variables: Sequence[str], units: Mapping[str, str]) -> Figure:
    """Weekday beside weekend for each variable, with a line a group. `units` has the unit of each variable."""
    profiles = profiles[profiles["factor"] == factor]
    profiles = profiles.assign(mid_hour=profiles["hour"] + 0.5)
    levels = list(profiles["level"].unique())
    if len(variables) > 1:
        figure, axes = panels(2 * len(variables), 4, 1.85)
    else:
        figure, axes = panels(2, 2, 2.6)
    for variable, weekday_axis, weekend_axis in zip(variables, axes[0::2], axes[1::2], strict=True):
        scale = 100 if units[variable] == "share" else 1
        for days, axis in zip(_PARTS_OF_WEEK, (weekday_axis, weekend_axis), strict=True):
            curves = profiles[(profiles["variable"] == variable) & (profiles["days"] == days)]
            _bands(axis, curves, levels, "mid_hour", scale)
            _clock_axis(axis)
            axis.tick_params(labelsize=7.5)
            axis.set_title(f"{_profile_title(variable, units[variable])}, {days}", fontsize=8.5)
        weekend_axis.sharey(weekday_axis)
        weekend_axis.autoscale(axis="y")
    if len(levels) > 1:
        colour_legend(figure, levels, colours(len(levels)), factor)
    return figure


def stacked_behaviours(profiles: pd.DataFrame, behaviours: list[str]) -> Figure:
    """The share of each hour in each behaviour, stacked, for weekdays and for weekends."""
    figure, axes = panels(2, 2, 3, sharey=True)
    palette = colours(len(behaviours))
    for axis, days in zip(axes, _PARTS_OF_WEEK, strict=True):
        by_hour = profiles[profiles["days"] == days].pivot(index="hour", columns="variable", values="mean")
        percent = 100 * np.nan_to_num(by_hour[behaviours].to_numpy())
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
    _bands(axis, curves, levels, "level_mg", scale=100)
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
