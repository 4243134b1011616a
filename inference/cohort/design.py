"""What a cohort is compared by and adjusted for: as the user asks, and as the covariates then give it."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from wristlab.data_schemas.errors import UsageError, listed, quoted
from wristlab.data_schemas.inclusion_rule import InclusionRule
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.tables.small_tables import alike

from .covariates import Covariates
from .groups import as_declared, as_groups, check_adjusters, has_too_many_levels, holds_floats, pick
from .people import SEASON, People

_MOST_DEFAULT_FACTORS = 8
# The box plots are by two covariates: these where the table has them, and then those that are compared by.
_BOXED_FIRST = ("age", "sex", "gender")
# A covariate of the user's gives way to the season that we work out.
_OWN_SEASON = "season (covariate)"


@dataclass(frozen=True)
class Plan:
    """Whom to include, what to analyse, and what to compare by and adjust for, as `wristlab.cohort` takes it."""

    by: Sequence[str]
    adjust: Sequence[str]
    categorical: Sequence[str]
    continuous: Sequence[str]
    southern: bool
    id_pattern: str | None
    include_all: bool
    rule: InclusionRule
    outcomes: Sequence[str]


@dataclass(frozen=True)
class Design:
    """The groups and adjusters of an analysis. Each table has a row for each included person.

    Attributes:
        groups: A column of categories for each factor that is compared by. The season is always one.
        adjusters: The covariates to adjust for. Floats are amounts, and any other column is a factor.
        box_groups: Up to two columns of categories for the box plots.
        seasons: The season of each included recording.
        known: Every covariate that the plan can use, and the season, with codes as categories.
    """

    groups: pd.DataFrame
    adjusters: pd.DataFrame
    box_groups: pd.DataFrame
    seasons: pd.Series
    known: pd.DataFrame

    def adjusters_of(self, factor: str) -> pd.DataFrame:
        """The adjusters in a factor's model. No factor is adjusted for itself."""
        return self.adjusters.drop(columns=factor, errors="ignore")

    def linear_model(self, factor: str) -> str:
        """In words, the model in which a factor is tested."""
        terms = [f"{factor} (factor)"]
        for name, cells in self.adjusters_of(factor).items():
            if holds_floats(cells):
                terms.append(f"{name} (linear)")
            else:
                terms.append(f"{name} (factor, {cells.nunique()} levels)")
        return "outcome ~ " + " + ".join(terms)


def design_of(people: People, covariates: Covariates | None, plan: Plan, notes: Notes) -> Design:
    """The design that a plan asks for. `covariates` must have been matched to the people."""
    seasons = people.seasons(plan.southern)
    known = people.firsts(seasons.to_frame())
    if covariates:
        known = _needed_values(covariates, plan, notes).reindex(known.index).join(known)
    known = as_declared(known, plan.categorical, plan.continuous)

    comparable = [name for name in known if not has_too_many_levels(known[name]) and known[name].nunique() > 1]
    factors = pick(known, [*(plan.by or comparable[:_MOST_DEFAULT_FACTORS]), SEASON])
    groups = _grouped(known, factors)
    adjusters = known[pick(known, plan.adjust)]
    declared = pick(known, [*plan.categorical, *plan.continuous])
    idle = [name for name in declared if name not in factors and name not in adjusters]
    if idle:
        raise UsageError(f"{listed(idle)} is neither compared by nor adjusted for; add it to --by or --adjust")

    skipped = [name for name in known if name not in factors]
    if skipped and not plan.by:
        cause = f"not compared, for having one value or too many, or coming late in the table: {listed(skipped)}"
        notes.add("covariate-not-compared", cause)
    for name, levels in groups.items():
        for same in alike(levels.cat.categories):
            notes.add("groups-look-alike", f"{listed(same)} look alike but are different groups of {quoted(name)}")
    check_adjusters(adjusters, plan.continuous, notes)
    return Design(groups, adjusters, _grouped(known, _boxed(comparable, factors)), seasons, known)


def covariates_at_visits(visits: pd.DataFrame, covariates: Covariates | None, plan: Plan, notes: Notes) -> pd.DataFrame:
    """Every covariate at each visit, under the name that it has in the design."""
    if not covariates:
        return pd.DataFrame(index=visits.index)
    declared = {name.casefold() for name in plan.categorical}
    categorical = [name for name in covariates.names if name.casefold() in declared]
    return covariates.at_visits(visits, categorical, notes).rename(columns={SEASON: _OWN_SEASON})


def _needed_values(covariates: Covariates, plan: Plan, notes: Notes) -> pd.DataFrame:
    """The values of the covariates that the plan can use, indexed by ID. A slip in any other then stops nothing."""
    in_file = {_OWN_SEASON if name == SEASON else name: name for name in covariates.names}
    available = [*in_file, SEASON]
    named = pick(available, [*plan.by, *plan.adjust, *plan.categorical, *plan.continuous])
    needed = [in_file[name] for name in in_file if not plan.by or name in named or name.casefold() in _BOXED_FIRST]
    categorical = [in_file[name] for name in pick(available, plan.categorical) if name in in_file]
    return covariates.values(needed, categorical, notes).rename(columns={SEASON: _OWN_SEASON})


def _grouped(known: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Each person's group under each of these covariates."""
    return pd.DataFrame({name: as_groups(known[name], is_amount=True) for name in names})


def _boxed(comparable: list[str], factors: list[str]) -> list[str]:
    """The covariates, at most two, by which the box plots are drawn."""
    by_lower_case = {name.casefold(): name for name in comparable}
    usual = [by_lower_case[name] for name in _BOXED_FIRST if name in by_lower_case]
    others = [name for name in factors if name in comparable and name not in usual]
    return [*usual, *others][:2]
