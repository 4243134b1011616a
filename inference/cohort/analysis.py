"""The analyses of a scored cohort, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas.errors import FileError, UsageError, listed, quoted
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.summary_names import CUT_POINT_CLASSES, WEEKDAYS, behaviours_in
from wristlab.inference.batch.collation import cohort_table
from wristlab.inference.batch.folder import ScoredFolder
from wristlab.inference.batch.joining import unjoined_warnings
from wristlab.inference.batch.members import members_of
from wristlab.inference.batch.naming import IdPattern
from wristlab.preprocessing.readers.sample_tables.columnar import parquet_file
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.small_tables import alike, read_table

from . import contrasts, data_quality
from .outcomes import outcomes_in, part_day_warnings
from .people import (
    UNMATCHED_REMEDY,
    People,
    adjuster_warnings,
    as_declared,
    as_groups,
    covariates_of,
    has_too_many_levels,
    identify,
    pick,
)

_MOST_DEFAULT_FACTORS = 8
# No analysis reads these, and at 100,000 recordings they would take half a gigabyte.
_UNUSED = rf"^day\d+-recorded-|-(?:{'|'.join(WEEKDAYS)})-avg$"


@dataclass(frozen=True)
class Plan:
    """What to compare by and adjust for, as `wristlab.cohort` takes it."""

    by: Sequence[str]
    adjust: Sequence[str]
    categorical: Sequence[str]
    continuous: Sequence[str]
    southern: bool
    id_pattern: str | None


def read_scored(folder: Path) -> tuple[pd.DataFrame, list[str]]:
    """The cohort table and its warnings: from the summaries, or from `cohort.parquet` where only that was kept."""
    if not folder.is_dir():
        raise FileError(folder, "it is not a folder", "Give the output folder of `wristlab score`")
    members = members_of(scored := ScoredFolder(folder))
    table = cohort_table(scored, members.names, _UNUSED)
    if table.empty and (folder / "cohort.parquet").exists():
        with parquet_file(Source(folder / "cohort.parquet")) as file:
            table = file.read().to_pandas(self_destruct=True)
    if table.empty or not {"include", "participant", "acc-overall-avg"} <= set(table):
        raise FileError(folder, "it holds no scored recordings", "Give the output folder of `wristlab score`")
    return table, members.warnings


def analyse(table: pd.DataFrame, covariates: Source | None, plan: Plan, encoding: str | None) -> Analysis:
    listing = read_table(covariates, ["pid"], ["visit"], encoding) if covariates else pd.DataFrame(columns=["pid"])
    warnings = identify(table, IdPattern.of(plan.id_pattern) if plan.id_pattern else None, set(listing["pid"]))
    warnings += unjoined_warnings(table)
    people = People.included_in(table)
    seasons = people.seasons(plan.southern)
    known = people.firsts(seasons.to_frame())
    tables = {"flow": data_quality.flow(table), "quality": data_quality.quality_statistics(table)}
    tables["wear-distribution"] = data_quality.wear_distribution(table)
    if "model-id" in table and table["model-id"].notna().any():
        tables["model-applies"] = data_quality.model_applies(table)
        if misfits := tables["model-applies"].set_index("model_applies")["analysed"]["no"]:
            warnings.append(
                f"the model does not apply to {misfits:,} of the recordings analysed, so their behaviours and METs are "
                "in doubt. See quality-modelApplies-reason in cohort.csv, and try --axes auto or --recipe portable"
            )
    if covariates:
        read, tables["unmatched"] = covariates_of(people, covariates, listing)
        known = read.rename(columns={"season": "season (covariate)"}).join(known)
        unmatched = tables["unmatched"].groupby("has")["participant"]
        warnings += [f"{has}: {listed(ids)}" for has, ids in unmatched]
        if unmatched.ngroups == 2:
            warnings[-1] += f". Are these the same people? {UNMATCHED_REMEDY}"
    known = as_declared(known, plan.categorical, plan.continuous)
    usable = [name for name, cells in known.items() if not has_too_many_levels(cells) and cells.nunique() > 1]
    factors = pick(known, [*(plan.by or usable[:_MOST_DEFAULT_FACTORS]), "season"])
    groups = pd.DataFrame({name: as_groups(known[name], is_amount=True) for name in factors})
    adjusters = known[pick(known, plan.adjust)]
    if idle := [
        name for name in pick(known, [*plan.categorical, *plan.continuous]) if name not in (*factors, *adjusters)
    ]:
        raise UsageError(f"{listed(idle)} is neither compared by nor adjusted for; add it to --by or --adjust")
    if not plan.by and (skipped := [name for name in known if name not in factors]):
        warnings.append(
            f"not compared, for having one value or too many, or coming late in the table: {listed(skipped)}"
        )
    for name, levels in groups.items():
        warnings += [
            f"{listed(same)} look alike but are different groups of {quoted(name)}"
            for same in alike(levels.cat.categories)
        ]
    warnings += adjuster_warnings(adjusters, plan.continuous)

    first = table[table["acc-overall-avg"].notna()].head(1).reindex(columns=["model-classes", "model-simulated"])
    behaviours = behaviours_in(next(iter(first["model-classes"].dropna()), None)) or CUT_POINT_CLASSES
    outcomes = outcomes_in(people, behaviours)
    facts: dict[str, Any] = {
        "behaviours": [name for name in behaviours if f"{name}-overall-avg" in table],
        "factors": factors,
        "adjusted_for": list(adjusters.columns),
        "southern": plan.southern,
        "simulated_model": bool(first["model-simulated"].fillna(0).any()),
        "times_of_day": [outcome.name for outcome in outcomes if outcome.is_time_of_day],
        "nights_and_days": [outcome.name for outcome in outcomes if not outcome.variable],
    }
    if people.rows.empty:
        return Analysis(
            tables,
            facts,
            [*warnings, "no recording passes the quality checks, so nothing is compared; see --include-all"],
        )

    warnings += part_day_warnings(people)
    facts["models"] = {
        factor: contrasts.linear_model(factor, adjusters) for factor in factors if groups[factor].nunique() > 1
    }
    overall = contrasts.overall_values(people, outcomes)
    tables["means"], tables["tests"] = contrasts.outcome_contrasts(people, outcomes, groups, adjusters, seasons)
    between = tables["tests"].query("adjusted_for > '' and people > 0")
    if untested := [name for name, p in between.groupby("factor")["p"] if p.isna().all() and name in facts["models"]]:
        warnings.append(
            f"no adjusted test for {listed(untested)}: the adjusters already tell its groups apart, or have too many "
            "levels for so few people (see --continuous)"
        )
    tables["wear"], tables["wear-tests"] = contrasts.wear_contrasts(people, groups)
    tables["profiles"] = contrasts.profiles(people, outcomes, groups)
    tables["intensity"] = contrasts.intensity_curves(people, groups)
    tables["correlations"] = overall.corr().rename_axis("outcome").reset_index()
    tables["minimum-wear"] = data_quality.minimum_wear(people)
    tables["outliers"] = data_quality.outliers(people, outcomes)
    folded = {name.casefold(): name for name in usable}
    boxed = [folded[name] for name in ("age", "sex", "gender") if name in folded]
    facts["boxes_by"] = boxed = list(dict.fromkeys([*boxed, *(name for name in factors if name in usable)]))[:2]
    if boxed:
        inner = as_groups(known[boxed[1]], True) if len(boxed) > 1 else pd.Series("", known.index)
        tables["boxes"] = contrasts.box_statistics(overall, as_groups(known[boxed[0]], True), inner)
    return Analysis(tables, facts, warnings)
