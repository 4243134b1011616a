"""The analyses of a scored cohort, as tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.summary_names import CUT_POINT_CLASSES, WEEKDAYS, behaviours_in
from wristlab.inference.batch.collation import cohort_table
from wristlab.inference.batch.folder import ScoredFolder
from wristlab.inference.batch.joining import unjoined_warnings
from wristlab.inference.batch.members import members_of
from wristlab.inference.batch.naming import IdPattern
from wristlab.preprocessing.readers.sample_tables.columnar import parquet_file
from wristlab.preprocessing.source import Source

from . import contrasts, curves, data_quality
from .covariates import Covariates
from .design import Design, Plan, design_of
from .identity import identify
from .known_bias import known_bias
from .outcomes import Outcome, check_whole_days, outcomes_in
from .people import People, column_or_blank

# No analysis reads these columns, and at 100,000 recordings they would take half a gigabyte.
_UNUSED = rf"^day\d+-recorded-|-(?:{'|'.join(WEEKDAYS)})-avg$"
_FOLDER_REMEDY = "Give the output folder of `wristlab score`"

Tables = dict[str, pd.DataFrame]


def read_scored(folder: Path, notes: Notes) -> pd.DataFrame:
    """The cohort table, with a row a recording: from the summaries, or from `cohort.parquet` if only that was kept."""
    if not folder.is_dir():
        raise FileError(folder, "it is not a folder", _FOLDER_REMEDY)
    scored = ScoredFolder(folder)
    members = members_of(scored)
    table = cohort_table(scored, members.names, _UNUSED)
    if table.empty and (folder / "cohort.parquet").exists():
        with parquet_file(Source(folder / "cohort.parquet")) as file:
            table = file.read().to_pandas(self_destruct=True)
    if table.empty or not {"include", "participant", "acc-overall-avg"} <= set(table):
        raise FileError(folder, "it holds no scored recordings", _FOLDER_REMEDY)
    notes.include(members.warnings)
    return table


def analyse(
    table: pd.DataFrame,
    covariates: Covariates | None,
    plan: Plan,
    notes: Notes,
    validation: dict[str, Any] | None = None,
) -> Analysis:
    """Every table of the report, and the facts that go with them. Its warnings are all that `notes` then holds.

    `validation` is the scored folder's `recorded_validation`.
    """
    pattern = IdPattern.of(plan.id_pattern) if plan.id_pattern else None
    identify(table, pattern, covariates.ids if covariates else (), notes)
    notes.include(unjoined_warnings(table))
    people = People.included_in(table)
    tables = _quality_tables(table, notes)
    if covariates:
        covariates = covariates.matched_to(people, notes)
        tables["unmatched"] = covariates.unmatched(people, notes)
    design = design_of(people, covariates, plan, notes)

    behaviours = _stated_behaviours(table)
    outcomes = outcomes_in(people, behaviours)
    facts = _facts(table, behaviours, outcomes, design, plan)
    if people.rows.empty:
        cause = "no recording passes the quality checks, so nothing is compared"
        notes.add("nobody-included", cause, "see --include-all")
    else:
        check_whole_days(people, notes)
        tables |= _comparison_tables(people, outcomes, design)
        varying = [factor for factor, levels in design.groups.items() if levels.nunique() > 1]
        _check_all_were_tested(tables["tests"], varying, notes)
        facts["models"] = {factor: design.linear_model(factor) for factor in varying}
        facts["boxes_by"] = list(design.box_groups.columns)
        if "model-applies" in tables:  # so a model scored them
            of_behaviours = [outcome for outcome in outcomes if outcome.variable in behaviours]
            tables["known-bias"], facts["known_bias"] = known_bias(people, of_behaviours, validation or {}, notes)
    return Analysis(tables, facts, notes.texts())


def _quality_tables(table: pd.DataFrame, notes: Notes) -> Tables:
    """The tables that describe all the recordings, included or not."""
    tables = {
        "flow": data_quality.flow(table),
        "quality": data_quality.quality_statistics(table),
        "wear-distribution": data_quality.wear_distribution(table),
    }
    if column_or_blank(table, "model-id").notna().any():
        tables["model-applies"] = data_quality.model_applies(table)
        misfits = tables["model-applies"].set_index("model_applies").loc["no", "analysed"]
        if misfits:
            notes.add(
                "model-does-not-apply",
                f"the model does not apply to {misfits:,} of the recordings analysed, so their behaviours and METs are "
                "in doubt",
                "See quality-modelApplies-reason in cohort.csv, and try --axes auto or --recipe portable",
            )
    return tables


def _comparison_tables(people: People, outcomes: list[Outcome], design: Design) -> Tables:
    """The tables that describe and compare the included people."""
    of_outcomes = contrasts.outcome_contrasts(people, outcomes, design)
    of_wear = contrasts.wear_contrasts(people, design.groups)
    by_person = contrasts.overall_values(people, outcomes)
    tables = {
        "means": of_outcomes.means,
        "tests": of_outcomes.tests,
        "wear": of_wear.means,
        "wear-tests": of_wear.tests,
        "profiles": curves.profiles(people, outcomes, design.groups),
        "intensity": curves.intensity_curves(people, design.groups),
        "correlations": by_person.corr().rename_axis("outcome").reset_index(),
        "minimum-wear": data_quality.minimum_wear(people),
        "outliers": data_quality.outliers(people, outcomes),
    }
    if len(design.box_groups.columns):
        tables["boxes"] = curves.box_statistics(by_person, design.box_groups)
    return tables


def _stated_behaviours(table: pd.DataFrame) -> list[str]:
    """The first model's classes, as the summaries state them. With no model, the cut-points' classes stand in."""
    stated = column_or_blank(table, "model-classes").dropna()
    if stated.empty:
        return list(CUT_POINT_CLASSES)
    return behaviours_in(stated.iloc[0])


def _facts(
    table: pd.DataFrame, behaviours: list[str], outcomes: list[Outcome], design: Design, plan: Plan
) -> dict[str, Any]:
    """What the report must know, beyond the tables, to draw and describe them."""
    variables = {outcome.variable for outcome in outcomes}
    return {
        "behaviours": [name for name in behaviours if name in variables],
        "factors": list(design.groups.columns),
        "adjusted_for": list(design.adjusters.columns),
        "southern": plan.southern,
        "simulated_model": bool(column_or_blank(table, "model-simulated").dropna().any()),
        "times_of_day": [outcome.name for outcome in outcomes if outcome.is_time_of_day],
        "nights_and_days": [outcome.name for outcome in outcomes if not outcome.is_mean_of_hours],
        "hourly_units": {outcome.variable: outcome.hourly_unit for outcome in outcomes if outcome.variable},
    }


def _check_all_were_tested(tests: pd.DataFrame, factors: list[str], notes: Notes) -> None:
    """Make a note of the factors for which the adjusters leave no test of any outcome."""
    adjusted = tests[(tests["adjusted_for"].fillna("") != "") & (tests["people"] > 0)]
    untested = [factor for factor, p in adjusted.groupby("factor")["p"] if factor in factors and p.isna().all()]
    if untested:
        cause = (
            f"no adjusted test for {listed(untested)}: the adjusters already tell its groups apart, or have too many "
            "levels for so few people (see --continuous)"
        )
        notes.add("no-adjusted-test", cause)
