"""The methods of a cohort's report, with the rule and the counts that were really in force, ready to quote."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_bytes

from .page import Page, counted, joined

_METRICS = {
    "enmo": "the Euclidean norm minus one g, with negative values set to zero (ENMO)",
    "enmo-abs": "the absolute value of the Euclidean norm minus one g",
    "highpass": "the high-pass filtered vector magnitude",
    "vm": "the vector magnitude",
}
_COUNTED = {"min_valid_days": "valid day", "min_weekend_days": "valid weekend day", "min_valid_nights": "valid night"}


def add_methods(page: Page, results: Analysis) -> None:
    """Add the section that says how the figures were made, and save it as `methods.txt`."""
    parts = [_scoring(results), _inclusion(results)]
    if "means" in results.tables:
        parts += [_outcomes(results), _statistics(results)]
    paragraphs = [" ".join(sentences) for sentences in parts]
    page.section("Methods")
    for paragraph in paragraphs:
        page.text(paragraph)
    write_bytes(page.folder / "methods.txt", ("\n\n".join(paragraphs) + "\n").encode())


def _scoring(results: Analysis) -> Iterator[str]:
    """How the recordings became summaries."""
    scoring = results.facts["scoring"]
    versions = joined(scoring["versions"]) or WRISTLAB_VERSION
    yield f"Recordings were scored with wristlab {versions}, and analysed with wristlab {WRISTLAB_VERSION}."
    yield f"Acceleration was {_METRICS.get(scoring['metric'], scoring['metric'])}."
    yield f"Stillness of {scoring['nonwear_min']:g} minutes or more was taken as non-wear."
    yield "Non-wear and gaps were imputed from the same minute of the day on other days."
    light, moderate, vigorous = scoring["cut_points_mg"]
    yield f"Light, moderate and vigorous intensity began at {light:g}, {moderate:g} and {vigorous:g} mg, in 5 s epochs."
    if "nights" in results.tables:
        by = "a model's classes" if scoring["sleep_class"] else "the stillness of the arm's angle"
        yield f"Sleep was found from {by}."


def _inclusion(results: Analysis) -> Iterator[str]:
    """The rule, and how many were left out and left in."""
    rule = results.facts["inclusion_rule"]
    yield f"A valid day had at least {rule['valid_day_h']:g} hours of wear from midnight to midnight."
    demands = list(_demands(rule, results.facts["scoring"]))
    if demands:
        yield f"A recording was included if it had {joined(demands)}."
    if not rule["quality_checks"]:
        yield "The quality checks excluded no recording."
    if rule["excluded_days"] or rule["excluded_nights"]:
        removed = f"{counted(rule['excluded_days'], 'day')} and {counted(rule['excluded_nights'], 'night')}"
        yield f"The study's own exclusions removed {removed} from the means over valid days and nights."
    yield from _counts(results.tables["flow"])


def _demands(rule: dict[str, Any], scoring: dict[str, Any]) -> Iterator[str]:
    """Each thing that an included recording has."""
    if rule["min_wear_h"]:
        yield f"at least {rule['min_wear_h']:g} hours of wear"
    if rule["every_hour"]:
        yield "some wear in each hour of the day"
    for setting, thing in _COUNTED.items():
        if rule[setting]:
            yield f"at least {counted(rule[setting], thing)}"
    if rule["quality_checks"]:
        if scoring["calibrate"] is not False:
            yield "a good calibration to gravity"
        yield "at most 0.1% of its samples clipped"
        yield "a mean ENMO of at most 100 mg"


def _counts(flow: pd.DataFrame) -> Iterator[str]:
    """The participant flow in words."""
    first, *excluded, last = flow.itertuples()
    total = f"{counted(first.recordings, 'recording')} from {counted(first.people, 'participant')}"
    reasons = [f"{row.step.removeprefix('Excluded: ')}, {row.recordings:,}" for row in excluded if row.recordings]
    if not reasons:
        yield f"Of {total}, none was excluded."
        return
    yield f"Of {total}, those excluded numbered {first.recordings - last.recordings:,} ({'; '.join(reasons)})."
    yield f"That left {counted(last.recordings, 'recording')} from {counted(last.people, 'participant')}."


def _outcomes(results: Analysis) -> Iterator[str]:
    """How each kind of outcome was taken."""
    yield (
        "Acceleration, MET-hours and hours a day are the mean of the 24 hourly means, so part days do not tilt them. "
        "Where some hours were never worn, acceleration is the mean of the rest, and the others are means over valid "
        "days if there are any."
    )
    if results.facts["nights_and_days"]:
        yield (
            "Sleep, minutes by intensity, bouts and daily counts are means over valid nights and days, with a first or "
            "last day imputed to its full length."
        )
    if results.facts["times_of_day"]:
        yield (
            "A person's times of day are averaged on the circle. Across people, the clock is cut where the times are "
            "sparsest and laid out as a line, on which means, adjusted means, spreads and tests are all taken."
        )
    if "composition" in results.tables:
        yield (
            "For the 24-hour composition, sleep, sedentary, light and MVPA time were scaled to add up to 1,440 "
            "minutes. A part of zero, or under 1 minute, was raised to 1 minute, and the others shrunk in proportion. "
            "Its means are geometric, and its coordinates are isometric log-ratios in that order of parts."
        )


def _statistics(results: Analysis) -> Iterator[str]:
    """The tests and the regressions."""
    facts = results.facts
    anova = "ANOVA"
    if facts["adjusted_for"]:
        anova += f", adjusted for {joined(facts['adjusted_for'])}"
    spring_month = "September" if facts["southern"] else "March"
    yield (
        f"Each person counts once, as the mean of their included recordings. Groups were compared by {anova}, and "
        "times within people by repeated-measures ANOVA, with the Greenhouse–Geisser correction where all levels were "
        f"present. Wear time was compared by rank tests. Spring begins on 1 {spring_month}; in those tests a person's "
        "season and covariates are those of their first included recording. FDR p is Benjamini and Hochberg's, over "
        "all the tests of outcomes in this report, and separately over those of wear time; plain p is uncorrected."
    )
    methods = results.tables["coefficients"]["method"].unique()
    if len(methods):
        yield (
            "Effects and their 95% intervals are from linear regression in those with every covariate, by "
            f"{', or '.join(methods)}."
        )
