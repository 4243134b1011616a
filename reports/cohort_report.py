"""The report of `wristlab cohort`, with a function for each section."""

from pathlib import Path

import pandas as pd

from wristlab.data_schemas.results import Analysis

from . import cohort_figures as figures
from .cohort_tables import FactorTables, as_text, titled, wear_table
from .drawing import styled, use_fonts_for
from .known_bias_section import add_known_bias
from .page import Page, number

_EVERYONE = "everyone"
_MOST_PROFILES = 8
# A table with more groups than this is turned on its side, and cut into parts of this many outcomes.
_MOST_COLUMNS = 5
_MOST_LISTED = 20
_TWO_SE = "Bands are two standard errors either side."
_SIMULATED_MODEL = "The model was trained on simulated data, so its behaviours and METs are not real."
_FAR_OUT = "over three interquartile ranges beyond the quartiles"


def write_cohort_report(folder: Path, name: str, results: Analysis) -> None:
    """Write report.html into `folder`, with its tables and figures beside it. `name` is the cohort's."""
    tables = results.tables
    subtitle = "Each person counts once, as the mean of their included recordings."
    simulated = _SIMULATED_MODEL if results.facts["simulated_model"] else ""
    page = Page(folder, f"Cohort: {name}", subtitle, results.warnings, simulated)
    for heading, column in (("People analysed", "people"), ("Recordings analysed", "recordings")):
        counts = tables["flow"][column]
        page.headlines.append((heading, f"{counts.iloc[-1]:,}", f"of {counts.iloc[0]:,}"))
    for table_name, table in tables.items():
        page.save(table_name, table)
    with styled():
        _quality(page, results)
        if "means" in tables:  # there are none if nobody is included
            labels = tables["means"][["factor", "outcome", "level"]].to_numpy().flat
            use_fonts_for("".join(str(label) for label in labels))
            add_known_bias(page, results)
            _overall(page, results)
            for position, factor in enumerate(tables["tests"]["factor"].unique(), 1):
                _by_factor(page, results, factor, position)
            _wear(page, tables)
    _methods(page, results)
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
    histogram = figures.wear_histogram(tables["wear-distribution"])
    page.figure("wear-distribution", histogram, "Wear time of all scored recordings.")
    page.table(titled(tables["quality"]), "Wear, calibration, clips and interrupts of all scored recordings.", 1)
    if "model-applies" in tables:
        page.table(
            titled(tables["model-applies"]),
            "Whether each scored recording is like the model's training signal. It is not known when the signal cannot "
            "tell, or the model does not describe its training. Nobody is excluded for it.",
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

    profiles = _rows_of(tables["profiles"], _EVERYONE)
    acceleration = figures.daily_profiles(profiles, _EVERYONE, ["acc"], facts["hourly_units"])
    page.figure("profile", acceleration, f"Acceleration by local hour. {_TWO_SE}")
    if facts["behaviours"]:
        stacked = figures.stacked_behaviours(profiles, facts["behaviours"])
        page.figure("behaviours", stacked, "How time is spent, by local hour.")
    if "boxes" in tables and len(tables["boxes"]):
        boxes = figures.boxes(tables["boxes"], facts["boxes_by"], facts["times_of_day"])
        page.figure("boxes", boxes, "Medians and quartiles, with whiskers at the 5th and 95th percentiles.")
    page.figure("intensity", figures.cumulative_intensity(tables["intensity"], _EVERYONE), "Cumulative intensity.")
    page.figure("correlations", figures.correlations(tables["correlations"]), "Pearson's correlations between people.")


def _by_factor(page: Page, results: Analysis, factor: str, position: int) -> None:
    """Add the section on one factor, unless it has only one level. `position` names the files of its figures."""
    tables, facts = results.tables, results.facts
    own = FactorTables(_rows_of(tables["means"], factor), _rows_of(tables["tests"], factor), facts["times_of_day"])
    if len(own.levels) < 2:
        return
    page.section(f"By {factor}")
    _means_and_tests(page, factor, own)
    if factor in facts["factors"]:  # and not a time within people
        variables = list(tables["profiles"]["variable"].unique())[:_MOST_PROFILES]
        profiles = figures.daily_profiles(tables["profiles"], factor, variables, facts["hourly_units"])
        page.figure(f"profiles-{position}", profiles, f"24-hour profiles by {factor}. {_TWO_SE}")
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


def _methods(page: Page, results: Analysis) -> None:
    """Add the section that says how the figures were made."""
    facts = results.facts
    anova = "ANOVA"
    if facts["adjusted_for"]:
        anova += f", adjusted for {', '.join(facts['adjusted_for'])}"
    spring_month = "September" if facts["southern"] else "March"
    page.section("Methods")
    page.text(
        "Non-wear and gaps were imputed from the same minute of the day on other days. Acceleration, MET-hours and "
        "hours a day are the mean of the 24 hourly means, so part days do not tilt them. Groups were compared by "
        f"{anova}, and times within people by repeated-measures ANOVA, with "
        "the Greenhouse–Geisser correction where all levels were present. Wear time was compared by rank tests. "
        f"Spring begins on 1 {spring_month}; a person's season and covariates "
        "are those of their first included recording. FDR p is Benjamini and Hochberg's, over all the tests of "
        "outcomes in this report, and separately over those of wear time; plain p is uncorrected."
    )
    if facts["nights_and_days"]:
        page.text(
            "Sleep, bouts and daily counts are means over valid nights and days. A person's times of day are averaged "
            "on the circle. Across people, the clock is cut where the times are sparsest and laid out as a line, on "
            "which means, adjusted means, spreads and tests are all taken."
        )
