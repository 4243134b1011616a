"""The analyses of a scored cohort, as tables."""

import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.score_settings import ENMO_CUT_POINTS_MG
from wristlab.data_schemas.summary_names import CUT_POINT_CLASSES, behaviours_in
from wristlab.inference.batch.joining import unjoined_warnings
from wristlab.inference.batch.naming import IdPattern

from . import composition, contrasts, curves, data_quality, inclusion, recording_list
from .covariates import Covariates
from .design import Design, Plan, covariates_at_visits, design_of
from .exclusions import Excluded, Exclusions
from .groups import holds_floats
from .identity import identify
from .known_bias import known_bias
from .outcomes import Outcome, check_whole_days
from .paper_tables import ByVisit, Tables, data_tables, paper_tables
from .people import People, column_or_blank
from .reading import Scored
from .valid_days import revise_valid_days
from .variables import AMOUNTS_OF_DATA, OF_THE_SIGNAL, chosen_outcomes, default_outcomes, is_present, variables_of
from .visits import Visits, covariate_codes


@dataclass(frozen=True)
class _Outcomes:
    """The outcomes that are analysed, and the default ones, which the 24-hour profiles show in any case."""

    analysed: list[Outcome]
    default: list[Outcome]


def analyse(
    scored: Scored, covariates: Covariates | None, exclusions: Exclusions | None, plan: Plan, notes: Notes
) -> Analysis:
    """Every table of the report, and the facts that go with them. Its warnings are all that `notes` then holds."""
    pattern = IdPattern.of(plan.id_pattern) if plan.id_pattern else None
    identify(scored.table, pattern, covariates.ids if covariates else (), notes)
    notes.include(unjoined_warnings(scored.table))
    tables = _settle_inclusion(scored, exclusions, plan, notes)
    table = scored.table
    people = People.included_in(table)
    tables |= _quality_tables(table, notes)
    if covariates:
        covariates = covariates.matched_to(people, notes)
        tables["unmatched"] = covariates.unmatched(people, notes)
    design = design_of(people, covariates, plan, notes)

    variables = variables_of(table, _stated_behaviours(table))
    outcomes, by_visit = _outcomes_and_visits(people, variables, covariates, plan, notes)
    facts = _facts(table, outcomes, design, plan) | _rule_facts(scored, people, variables, plan)
    if people.rows.empty:
        cause = "no recording passes the quality checks, so nothing is compared"
        notes.add("nobody-included", cause, "see --include-all, and the inclusion rule")
    else:
        compared = _compare(people, outcomes, design, scored.validation, notes)
        tables |= compared.tables | paper_tables(people, by_visit, outcomes.analysed, design, plan)
        facts |= compared.facts
    tables |= _quality_page_tables(scored, tables, plan)
    tables |= data_tables(scored, by_visit, variables, notes)
    return Analysis(tables, facts, notes.texts())


def _compare(people: People, outcomes: _Outcomes, design: Design, validation: dict[str, Any], notes: Notes) -> Analysis:
    """The means, tests and curves of the included people, and the known bias of a model's behaviours."""
    data_quality.check_sample_rates(people, notes)
    check_whole_days(people, notes)
    tables = _comparison_tables(people, outcomes, design)
    varying = [factor for factor, levels in design.groups.items() if levels.nunique() > 1]
    _check_all_were_tested(tables["tests"], varying, notes)
    facts: dict[str, Any] = {
        "models": {factor: design.linear_model(factor) for factor in varying},
        "boxes_by": list(design.box_groups.columns),
        "amount_sds": {name: cells.std() for name, cells in design.known.items() if holds_floats(cells)},
    }
    if column_or_blank(people.table, "model-id").notna().any():
        behaviours = _stated_behaviours(people.table)
        of_behaviours = [outcome for outcome in outcomes.default if outcome.variable in behaviours]
        tables["known-bias"], facts["known_bias"] = known_bias(people, of_behaviours, validation, notes)
    return Analysis(tables, facts)


def _settle_inclusion(scored: Scored, exclusions: Exclusions | None, plan: Plan, notes: Notes) -> Tables:
    """Apply the study's exclusions and rule to `scored`, and return the participant flow and the file's effects."""
    excluded = exclusions.applied_to(scored, notes) if exclusions else Excluded()
    revise_valid_days(scored, plan.rule.valid_day_h, excluded.dates, notes)
    scored.table = pd.concat([scored.table, composition.compositions(scored.table)], axis=1)
    reasons = inclusion.reasons_to_exclude(scored, plan.rule, plan.include_all, excluded.recordings)
    inclusion.set_include(scored.table, reasons)
    inclusion.check_for_daytime_wear(scored.table, inclusion.wear_check(scored, plan.rule, plan.include_all), notes)
    inclusion.check_days_are_left(scored.table, notes)
    tables = {"flow": inclusion.flow(scored.table, reasons)}
    if excluded.effects is not None:
        tables["exclusions"] = excluded.effects
    return tables


def _as_variables(at_visits: pd.DataFrame, codes: dict[str, str], visits: Visits, plan: Plan) -> list[Outcome]:
    """The covariates of numbers that `--outcomes` names. Each becomes a column of the cohort table."""
    named = {name.casefold() for name in plan.outcomes}
    variables = []
    for name, cells in at_visits.items():
        if holds_floats(cells) and named & {codes[name], name.casefold()}:
            column = f"covariate:{name}"
            # pandas advises a copy of so wide a table, which could take a gigabyte.
            with warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
                visits.recordings.table[column] = visits.of_recording.map(cells)
            variables.append(Outcome(name, column, code=codes[name], covariate=name))
    return variables


def _outcomes_and_visits(
    people: People, variables: list[Outcome], covariates: Covariates | None, plan: Plan, notes: Notes
) -> tuple[_Outcomes, ByVisit]:
    """The outcomes that the plan names, or else the default ones; and each visit's variables and covariates."""
    visits = Visits.in_table(people.table)
    at_visits = covariates_at_visits(visits.keys, covariates, plan, notes)
    codes = covariate_codes(list(at_visits.columns), variables)
    available = [*variables, *_as_variables(at_visits, codes, visits, plan)]
    default = default_outcomes(variables, people)
    analysed = chosen_outcomes(plan.outcomes, available, people, notes) if plan.outcomes else default
    by_visit = ByVisit(visits.descriptions(plan.southern), visits.values(available), at_visits, codes)
    return _Outcomes(analysed, default), by_visit


def _quality_page_tables(scored: Scored, tables: Tables, plan: Plan) -> Tables:
    """Every recording, worst first, and the days of those that the quality page draws."""
    outlier_rows = tables["outliers"].index if "outliers" in tables else pd.Index([])
    has_own_check = not inclusion.wear_check(scored, plan.rule, include_all=False).in_every_hour
    recordings = recording_list.worst_first(scored.table, outlier_rows, wear_check_stands=not has_own_check)
    drawn = recording_list.days_to_draw(scored, recordings.index)
    return {"recordings": recordings.reset_index(drop=True), "days-drawn": drawn}


def _quality_tables(table: pd.DataFrame, notes: Notes) -> Tables:
    """The tables that describe all the recordings, included or not."""
    tables = {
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


def _comparison_tables(people: People, chosen: _Outcomes, design: Design) -> Tables:
    """The tables that describe and compare the included people."""
    outcomes = chosen.analysed
    of_outcomes = contrasts.outcome_contrasts(people, outcomes, design)
    of_wear = contrasts.wear_contrasts(people, design.groups)
    by_person = contrasts.overall_values(people, outcomes)
    tables = {
        "means": of_outcomes.means,
        "tests": of_outcomes.tests,
        "wear": of_wear.means,
        "wear-tests": of_wear.tests,
        "profiles": curves.profiles(people, chosen.default, design.groups),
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


def _facts(table: pd.DataFrame, outcomes: _Outcomes, design: Design, plan: Plan) -> dict[str, Any]:
    """What the report must know, beyond the tables, to draw and describe them."""
    hourly_units = {outcome.variable: outcome.hourly_unit for outcome in outcomes.default if outcome.variable}
    return {
        "behaviours": [name for name in _stated_behaviours(table) if name in hourly_units],
        "factors": list(design.groups.columns),
        "adjusted_for": list(design.adjusters.columns),
        "southern": plan.southern,
        "simulated_model": bool(column_or_blank(table, "model-simulated").dropna().any()),
        "times_of_day": [outcome.name for outcome in outcomes.analysed if outcome.is_time_of_day],
        "nights_and_days": [outcome.name for outcome in outcomes.analysed if outcome.rests_on_valid_days],
        "hourly_units": hourly_units,
    }


def _rule_facts(scored: Scored, people: People, variables: list[Outcome], plan: Plan) -> dict[str, Any]:
    """The rule and the settings that were really in force, and which variables follow the valid days and nights."""
    wear = inclusion.wear_check(scored, plan.rule, plan.include_all)
    rule = dict(plan.rule) | {"min_wear_h": wear.least_h, "every_hour": wear.in_every_hour}
    rule["valid_day_h"] = plan.rule.valid_day_h or scored.setting("valid_day_h")
    rule["valid_day_is_new"] = rule["valid_day_h"] != scored.setting("valid_day_h")
    rule["quality_checks"] = not plan.include_all
    rule["excluded_days"] = int((scored.days["exclusion"] != "").sum())
    rule["excluded_nights"] = int((scored.nights["exclusion"] != "").sum())
    scoring = {name: scored.setting(name) for name in ("metric", "nonwear_min", "calibrate", "sleep_class")}
    scoring["cut_points_mg"] = list(scored.setting("cut_points_mg") or ENMO_CUT_POINTS_MG)
    scoring["versions"] = sorted(column_or_blank(scored.table, "wristlab-version").dropna().unique())
    present = [variable for variable in variables if is_present(variable, people)]
    means = [variable for variable in present if variable not in (*AMOUNTS_OF_DATA, *OF_THE_SIGNAL)]
    return {
        "inclusion_rule": rule,
        "scoring": scoring,
        "means_of_valid_days": [variable.code for variable in means if variable.rests_on_valid_days],
        "other_means": [variable.code for variable in means if not variable.rests_on_valid_days],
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
