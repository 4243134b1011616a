"""Outcomes and wear time by group, and by time within people: their means and their tests."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .design import Design
from .outcomes import Outcome, hourly_columns
from .people import SEASON, People
from .statistics import adjusted_anova, cohens_d, false_discovery, rank_test_between, rank_test_within, repeated_anova

EVERYONE = "everyone"
_QUARTER_OF_DAY = "quarter of the day"
_QUARTERS = ("00:00-05:59", "06:00-11:59", "12:00-17:59", "18:00-23:59")
_PART_OF_WEEK = "weekday or weekend"
_PARTS_OF_WEEK = ("weekday", "weekend")
# The figures that are times of day if the outcome is. Spreads are not.
_LOCATIONS = ("mean", "q1", "median", "q3", "adjusted_mean")
# A rank test would find even the last part second of each recording. Shares that print alike count as tied.
_WORN_SHARE_DECIMALS = 3


@dataclass(frozen=True)
class Contrasts:
    """A table with a row for each factor, outcome and level, and a table with a row for each test."""

    means: pd.DataFrame
    tests: pd.DataFrame


@dataclass(frozen=True)
class _Contrast:
    """One outcome under one factor: its figures with a row a level, and its row in the table of tests, if any."""

    factor: str
    described: pd.DataFrame
    test: dict[str, Any] = field(default_factory=dict)


def overall_values(people: People, outcomes: list[Outcome]) -> pd.DataFrame:
    """A row a person and a column an outcome. Times of day are laid out on a line, so may pass 24."""
    return pd.DataFrame({outcome.name: outcome.on_a_line(outcome.by_person(people)) for outcome in outcomes})


def hourly_means(people: People, variable: str, days: str = "overall") -> pd.DataFrame:
    """A variable's mean in each local hour, with a row a person and the columns 0 to 23."""
    return people.means(hourly_columns(variable, days)).set_axis(range(24), axis=1)


def outcome_contrasts(people: People, outcomes: list[Outcome], design: Design) -> Contrasts:
    """Every outcome in everyone, between the design's groups, and between times within people."""
    means, tests = {}, []
    for outcome in outcomes:
        for contrast in [*_between_people(people, outcome, design), *_within_people(people, outcome, design)]:
            described = contrast.described
            if contrast.test:
                tests.append({"factor": contrast.factor, "outcome": outcome.name} | contrast.test | cohens_d(described))
            locations = [name for name in _LOCATIONS if name in described]
            described[locations] = outcome.on_the_clock(described[locations])
            means[contrast.factor, outcome.name] = described
    table = pd.DataFrame(tests)
    table["model"] = table.pop("model")  # the longest text goes after the figures
    return Contrasts(_stacked(means), table.assign(p_fdr=false_discovery(table["p"])))


def _between_people(people: People, outcome: Outcome, design: Design) -> Iterator[_Contrast]:
    """An outcome in everyone, and then under each factor."""
    by_person = outcome.on_a_line(outcome.by_person(people))
    yield _Contrast(EVERYONE, _described(by_person.to_frame(EVERYONE)))
    for factor, levels in design.groups.items():
        values = by_person
        if factor == SEASON:  # it belongs to a recording, so only each person's first is compared
            values = people.firsts(outcome.on_a_line(outcome.by_recording(people)))
        adjusters = design.adjusters_of(factor)
        test: dict[str, Any] = dict(adjusted_anova(values, levels, adjusters))
        adjusted_means = test.pop("means")
        described = _described(values.groupby(levels, observed=True))
        if len(adjusters.columns):
            described = described.join(adjusted_means)
        test["adjusted_for"] = ", ".join(adjusters.columns)
        test["model"] = design.linear_model(factor)
        yield _Contrast(factor, described, test)


def _within_people(people: People, outcome: Outcome, design: Design) -> Iterator[_Contrast]:
    """An outcome by quarter of the day, by part of the week, and by season, as far as the summaries allow."""
    by_factor = {}
    if outcome.variable:
        by_factor[_QUARTER_OF_DAY] = _quarters(people, outcome.variable).dropna() * outcome.scale
    if outcome.has_kinds_of_day:
        by_part = pd.DataFrame({days: outcome.by_person(people, days) for days in _PARTS_OF_WEEK})
        by_factor[_PART_OF_WEEK] = outcome.on_a_line(by_part.dropna())
    if people.person.duplicated().any():
        by_recording = outcome.on_a_line(outcome.by_recording(people))
        by_season = by_recording.groupby([people.person, design.seasons], observed=True).mean().unstack()
        with_repeats = by_season[by_season.notna().sum(axis=1) > 1]
        if len(with_repeats):
            by_factor["season, in people with repeats"] = with_repeats
    for factor, by_level in by_factor.items():
        yield _Contrast(factor, _described(by_level), dict(repeated_anova(by_level)))


def wear_contrasts(people: People, groups: pd.DataFrame) -> Contrasts:
    """Wear time between groups and within people. It is far from normal, so it gets rank tests."""
    wear_days = people.numbers("wearTime-overall(days)").groupby(people.person).mean()
    described, tests = {}, []
    for factor, levels in groups.items():
        described[factor, "wear (days)"] = _described(wear_days.groupby(levels, observed=True))
        tests.append({"factor": factor, **rank_test_between(wear_days, levels)})
    by_part = people.means([f"wearTime-{days}-avg" for days in _PARTS_OF_WEEK]).set_axis(_PARTS_OF_WEEK, axis=1)
    for factor, worn_share in {_QUARTER_OF_DAY: _quarters(people, "wearTime"), _PART_OF_WEEK: by_part}.items():
        described[factor, "wear (% of time)"] = _described(100 * worn_share)
        tests.append({"factor": factor, **rank_test_within(worn_share.round(_WORN_SHARE_DECIMALS))})
    table = pd.DataFrame(tests)
    return Contrasts(_stacked(described), table.assign(p_fdr=false_discovery(table["p"])))


def _quarters(people: People, variable: str) -> pd.DataFrame:
    """A variable's mean in each quarter of the day, with a row a person. NaN where one of its hours has none."""
    hourly = hourly_means(people, variable)
    by_quarter = hourly.to_numpy().reshape(-1, len(_QUARTERS), 6)
    return pd.DataFrame(by_quarter.mean(axis=2), hourly.index, _QUARTERS)


def _described(by_level: Any) -> pd.DataFrame:
    """The count, mean, SD and quartiles, with a row a level. It takes a group-by, or a table with a column a level."""
    table = pd.DataFrame(
        {
            "people": by_level.count(),
            "mean": by_level.mean(),
            "sd": by_level.std(),
            "q1": by_level.quantile(0.25),
            "median": by_level.quantile(0.5),
            "q3": by_level.quantile(0.75),
        }
    )
    return table.set_axis(pd.Index(table.index.astype(object), name="level"))


def _stacked(tables: dict[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    """Tables by factor and outcome as one, with those two as its first columns."""
    return pd.concat(tables, names=["factor", "outcome"]).reset_index()
