"""The report of `wristlab cohort`, with a function for each section."""

from pathlib import Path

import pandas as pd

from wristlab.data_schemas.results import Analysis

from . import cohort_figures as figures
from .cohort_data import DATA_TABLES, write_data
from .cohort_methods import add_methods
from .cohort_paper import add_coefficients, add_composition, add_exclusions, add_table_1
from .cohort_quality import write_quality_page
from .cohort_tables import FactorTables, as_text, titled, wear_table
from .drawing import styled, use_fonts_for
from .known_bias_section import add_known_bias
from .page import Page, number

_EVERYONE = "everyone"
_MOST_PROFILES = 10
# A table with more groups than this is turned on its side, and cut into parts of this many outcomes.
_MOST_COLUMNS = 5
_MOST_LISTED = 20
_TWO_SE = "Bands are two standard errors either side, cut off at zero."
_SIMULATED_MODEL = "The model was trained on simulated data, so its behaviours and METs are not real."
_FAR_OUT = "over three interquartile ranges beyond the quartiles"


def write_cohort_report(folder: Path, name: str, results: Analysis) -> None:
    """Write report.html into `folder`, with the quality page, the data, tables and figures. `name` is the cohort's."""
    tables = results.tables
    subtitle = "Each person counts once, as the mean of their included recordings."
    simulated = _SIMULATED_MODEL if results.facts["simulated_model"] else ""
    page = Page(folder, f"Cohort: {name}", subtitle, results.warnings, simulated)
    for heading, column in (("People analysed", "people"), ("Recordings analysed", "recordings")):
        counts = tables["flow"][column]
        page.headlines.append((heading, f"{counts.iloc[-1]:,}", f"of {counts.iloc[0]:,}"))
    for table_name, table in tables.items():
        if table_name not in DATA_TABLES:
            page.save(table_name, table)
    write_data(folder, tables)
    write_quality_page(folder, name, tables, simulated)
    page.links = {"Quality of each recording": "quality.html", "people.csv": "people.csv", "Codebook": "codebook.csv"}
    with styled():
        _quality(page, results)
        if "means" in tables:  # there are none if nobody is included
            labels = tables["means"][["factor", "outcome", "level"]].to_numpy().flat
            use_fonts_for("".join(str(label) for label in labels))
            add_table_1(page, results)
            add_known_bias(page, results)
            add_coefficients(page, results)
            _overall(page, results)
            add_composition(page, results)
            for position, factor in enumerate(tables["tests"]["factor"].unique(), 1):
                _by_factor(page, results, factor, position)
            _wear(page, tables)
    add_methods(page, results)
    page.write()


def _rows_of(table: pd.DataFrame, factor: str) -> pd.DataFrame:
    """The rows of one factor."""
    return table[table["factor"] == factor]


def _quality(page: Page, results: Analysis) -> None:
    """Add the section on who is analysed, and on how good their recordings are."""
    tables = results.tables
    page.section("Participants and quality")
    caption = "Participant flow. An excluded recording counts under the first reason that applies."
    page.table(titled(tables["flow"]), caption)
    add_exclusions(page, results)
    if len(tables["wear-distribution"]):
        histogram = figures.wear_histogram(tables["wear-distribution"])
        page.figure("wear-distribution", histogram, "Wear time of all scored recordings.")
    caption = "Wear, calibration, faults and any unfamiliar share, in all scored recordings."
    page.table(titled(tables["quality"]), caption, 2)
    if "model-applies" in tables:
        page.table(
            titled(tables["model-applies"]),
            "Whether each scored recording is like the model's training signal. Could not tell: nothing was found "
            "wrong, but this signal could not have shown it. Not known: the model does not describe its training. "
            "Nobody is excluded for any of these.",
        )
    if "outliers" in tables:
        _outliers(page, tables["outliers"], results.facts["times_of_day"])
    if "unmatched" in tables and len(tables["unmatched"]):
        caption = f"IDs that did not match. All {len(tables['unmatched']):,} are in unmatched.csv."
        page.table(titled(tables["unmatched"].head(_MOST_LISTED)), caption)


def _outliers(page: Page, outliers: pd.DataFrame, times_of_day: list[str]) -> None:
    """Add the furthest outliers, or say that there are none."""
    if outliers.empty:
        page.text(f"No included recording is an outlier: none lies {_FAR_OUT}.")
        return
    shown = as_text(outliers.head(_MOST_LISTED), ["value", "median"], times_of_day, digits=1)
    caption = f"Outliers to look at: {_FAR_OUT}. They stay in the analysis. All {len(outliers):,} are in outliers.csv."
    page.table(titled(shown), caption, 1)


def _overall(page: Page, results: Analysis) -> None:
    """Add the section on everyone together, and its first two outcomes as headlines."""
    tables, facts = results.tables, results.facts
    everyone = _rows_of(tables["means"], _EVERYONE)
    for row in everyone.head(2).itertuples():
        page.headlines.append((row.outcome, number(row.mean, 1), f"SD {number(row.sd, 1)}"))
    page.section("Overall")
    statistics = ["mean", "sd", "q1", "median", "q3"]
    shown = as_text(everyone[["outcome", "people", *statistics]], statistics, facts["times_of_day"], digits=2)
    page.table(titled(shown), "All people analysed.")

    profiles = figures.worth_drawing(tables["profiles"], _EVERYONE)
    acceleration = profiles[profiles["variable"] == "acc"]
    if len(acceleration):
        figure = figures.daily_profiles(acceleration, _EVERYONE, facts["hourly_units"])
        page.figure("profile", figure, f"Acceleration by local hour. {_TWO_SE}")
    behaviours = profiles[profiles["variable"].isin(facts["behaviours"])]
    if len(behaviours):
        stacked = figures.stacked_behaviours(behaviours, facts["behaviours"])
        page.figure("behaviours", stacked, "How time is spent, by local hour.")
    if "boxes" in tables:
        _boxes(page, tables["boxes"], facts["boxes_by"], facts["times_of_day"])
    page.figure("intensity", figures.cumulative_intensity(tables["intensity"], _EVERYONE), "Cumulative intensity.")
    _correlations(page, tables["correlations"])


def _boxes(page: Page, statistics: pd.DataFrame, by: list[str], times_of_day: list[str]) -> None:
    """Add the box plots of the outcomes that are not all zeros."""
    if statistics.empty:
        return
    is_not_zero = statistics[["p5", "p95"]].abs().max(axis=1) > 0
    drawn = statistics[is_not_zero.groupby(statistics["outcome"]).transform("any")]
    if len(drawn):
        caption = "Medians and quartiles, with whiskers at the 5th and 95th percentiles."
        page.figure("boxes", figures.boxes(drawn, by, times_of_day), caption)


def _correlations(page: Page, correlations: pd.DataFrame) -> None:
    """Add the correlations of the outcomes that vary, if there are two."""
    by_outcome = correlations.set_index(correlations.columns[0]).dropna(how="all").dropna(axis=1, how="all")
    if len(by_outcome) > 1:
        figure = figures.correlations(by_outcome.reset_index(allow_duplicates=True))
        page.figure("correlations", figure, "Pearson's correlations between people.")


def _by_factor(page: Page, results: Analysis, factor: str, position: int) -> None:
    """Add the section on one factor, unless it has only one level. `position` names the files of its figures."""
    tables, facts = results.tables, results.facts
    own = FactorTables(_rows_of(tables["means"], factor), _rows_of(tables["tests"], factor), facts["times_of_day"])
    if len(own.levels) < 2:
        return
    page.section(f"By {factor}")
    _means_and_tests(page, factor, own)
    if factor in facts["factors"]:  # and not a time within people
        profiles = figures.worth_drawing(tables["profiles"], factor)
        profiles = profiles[profiles["variable"].isin(profiles["variable"].unique()[:_MOST_PROFILES])]
        if len(profiles):
            figure = figures.daily_profiles(profiles, factor, facts["hourly_units"])
            page.figure(f"profiles-{position}", figure, f"24-hour profiles by {factor}. {_TWO_SE}")
        intensity = figures.cumulative_intensity(tables["intensity"], factor)
        page.figure(f"intensity-{position}", intensity, f"Cumulative intensity by {factor}.")


def _means_and_tests(page: Page, factor: str, own: FactorTables) -> None:
    """Add a factor's means with their tests. Adjusted tests go in a second table, beside the adjusted means."""

    def add(parts: list[pd.DataFrame], caption: str) -> None:
        """Add tables that have a row an outcome, side by side as one."""
        table = pd.concat(parts, axis=1)
        if len(own.levels) <= _MOST_COLUMNS:
            page.table(table.reset_index(names="Outcome", allow_duplicates=True), caption)
            return
        for start in range(0, len(table), _MOST_COLUMNS):
            turned = table.iloc[start : start + _MOST_COLUMNS].T
            page.table(turned.reset_index(names=factor, allow_duplicates=True), "Continued." if start else caption)

    of_means = "Mean ± SD; d is between the highest and lowest mean."
    if factor == "quarter of the day":
        of_means += " A figure for a day is the rate within that quarter, scaled to 24 hours."
    test = own.tests.iloc[0].fillna("")
    of_tests = f"P is from {test['test']}."
    if test["model"]:
        of_tests = f"P is from {test['test']}: {test['model']}."
    if not test["adjusted_for"]:
        add([own.plain_means(), own.p_values(), own.effect_sizes()], f"{of_means} {of_tests}")
        return
    add([own.plain_means(), own.effect_sizes()], f"Unadjusted. {of_means}")
    of_adjusted = f"Adjusted mean ± standard error, in up to {own.tests['people'].max():,} people with every covariate."
    add([own.adjusted_means(), own.p_values()], f"{of_adjusted} {of_tests}")


def _wear(page: Page, tables: dict[str, pd.DataFrame]) -> None:
    """Add the section on wear time, and on how much of it is enough."""
    page.section("Wear time")
    page.table(wear_table(tables["wear"], tables["wear-tests"]), "Wear time of the people analysed.")
    minimum = tables["minimum-wear"]
    if minimum.empty:
        page.text("The minimum-wear simulation needs five people who wore the device throughout at least two days.")
        return
    who = f"{minimum['people'].iloc[0]:,} people who wore the device throughout {len(minimum)} days"
    caption = f"Agreement of mean acceleration over random days with all days, in {who}."
    page.figure("minimum-wear", figures.minimum_wear(minimum), caption)
