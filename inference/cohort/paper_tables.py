"""The tables to analyse and the tables that papers print. All rest on one row for each participant and visit."""

from dataclasses import dataclass

import pandas as pd

from wristlab.data_schemas.notes import Notes

from . import composition, description
from .coefficients import coefficients, models_of
from .design import Design, Plan
from .groups import declared_like, has_too_many_levels, holds_floats
from .long_exports import long_table
from .outcomes import Outcome
from .people import SEASON, People
from .reading import Scored
from .variables import AMOUNTS_OF_DATA, with_room
from .visits import codebook, people_table

Tables = dict[str, pd.DataFrame]
# Beside the covariates, what those left in and those left out are compared on.
_COMPARED = ("valid_days", "wear_h", "acc_mg")


@dataclass(frozen=True)
class ByVisit:
    """What is known of each visit. Each table has a row for every visit, included or not.

    Attributes:
        descriptions: Whose it is, whether it is included, its season and the like.
        values: The variables, under their codes.
        covariates: The covariates as they were read, under the user's names.
        codes: Each covariate's name in people.csv.
    """

    descriptions: pd.DataFrame
    values: pd.DataFrame
    covariates: pd.DataFrame
    codes: dict[str, str]

    def as_in(self, design: Design) -> pd.DataFrame:
        """The design's covariates and the season, each as amounts or as categories as the design has it."""
        everything = self.covariates.assign(**{SEASON: self.descriptions[SEASON]})
        return pd.DataFrame({name: declared_like(everything[name], known) for name, known in design.known.items()})


def data_tables(scored: Scored, by_visit: ByVisit, variables: list[Outcome], notes: Notes) -> Tables:
    """The people, the days and the nights, each with its codebook. `variables` are ours, without the covariates."""
    shown = with_room(variables, notes)
    values = by_visit.values[[variable.code for variable in shown]]
    people = people_table(by_visit.descriptions, values, by_visit.covariates, by_visit.codes)
    tables = {"people": people, "codebook": codebook(people, shown, by_visit.codes)}
    for kind, stored in (("days", scored.days), ("nights", scored.nights)):
        if len(stored):
            export = long_table(kind, stored, scored.table, variables, notes)
            tables |= {kind: export.rows, f"{kind}-codebook": export.codebook}
    return tables


def paper_tables(people: People, by_visit: ByVisit, outcomes: list[Outcome], design: Design, plan: Plan) -> Tables:
    """Table 1, the regressions and the composition. One that has no rows is left out, but for the coefficients."""
    tables = {
        "characteristics": _characteristics(people, outcomes, design),
        "coefficients": _coefficients(by_visit, outcomes, design, plan),
    }
    parts_min = people.recordings(composition.PART_NAMES).astype(float)
    means = composition.compositional_means(parts_min, people.person, design.groups)
    if len(means):
        tables["composition"] = means
    if not by_visit.descriptions.groupby("participant")["include"].max().all():
        tables["included-excluded"] = _included_and_excluded(by_visit, design)
    return tables


def _described_covariates(covariates: pd.DataFrame) -> pd.DataFrame:
    """Those that a table can describe, with text as categories."""
    usable = {name: cells for name, cells in covariates.items() if not has_too_many_levels(cells)}
    typed = {name: cells if holds_floats(cells) else cells.astype("category") for name, cells in usable.items()}
    return pd.DataFrame(typed, covariates.index).dropna(axis=1, how="all")


def _characteristics(people: People, outcomes: list[Outcome], design: Design) -> pd.DataFrame:
    """Table 1 as numbers: the covariates, the amount of data and the outcomes, overall and in each group."""
    values = _described_covariates(design.known.drop(columns=SEASON))
    amounts = [variable for variable in AMOUNTS_OF_DATA if variable.code in ("valid_days", "valid_nights", "wear_h")]
    for variable in dict.fromkeys([*amounts, *outcomes]):
        by_person = variable.on_a_line(variable.by_person(people))
        if by_person.notna().any() and not variable.covariate:
            values[_apart_from(design.known, variable.name)] = by_person
    varying = [factor for factor, levels in design.groups.items() if levels.nunique() > 1]
    times_of_day = [outcome.name for outcome in outcomes if outcome.is_time_of_day]
    return description.characteristics(values, design.groups[varying], times_of_day)


def _apart_from(covariates: pd.DataFrame, name: str) -> str:
    """A name of ours, marked as such if a covariate has it too."""
    return f"{name} (wristlab)" if name in covariates else name


def _coefficients(by_visit: ByVisit, outcomes: list[Outcome], design: Design, plan: Plan) -> pd.DataFrame:
    """The regressions over the included visits. Where `--by` names the factors, the season is one only if named."""
    factors = list(design.groups.columns)
    if plan.by and SEASON not in [name.casefold() for name in plan.by]:
        factors.remove(SEASON)
    models = models_of(factors, list(design.adjusters.columns))
    included = by_visit.descriptions["include"] == 1
    person = by_visit.descriptions["participant"][included]
    return coefficients(by_visit.values[included], by_visit.as_in(design)[included], person, outcomes, models)


def _included_and_excluded(by_visit: ByVisit, design: Design) -> pd.DataFrame:
    """Those with an included visit beside those with none, each person as at their first such visit."""
    visits = by_visit.descriptions.sort_values(["include", "start_date"], ascending=[False, True], kind="stable")
    firsts = visits.drop_duplicates("participant").index
    values = _described_covariates(by_visit.as_in(design).loc[firsts])
    names = {variable.code: variable.name for variable in AMOUNTS_OF_DATA} | {"acc_mg": "acceleration (mg)"}
    for code in _COMPARED:
        values[_apart_from(design.known, names[code])] = by_visit.values[code]
    return description.included_and_excluded(values, visits["include"][firsts] == 1)
