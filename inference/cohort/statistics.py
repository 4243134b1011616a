"""The tests and effect sizes of Doherty et al. (2017) and Willetts et al. (2018). Each takes a row a person."""

import warnings
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.regression.linear_model import OLS

from wristlab.data_schemas.arrays import Floats, ratio

from .groups import holds_floats

# A column of the model adds nothing if less than this is left of it once the others are taken out.
_LEAST_REMAINDER = 1e-7
# A sum of squares that is smaller is rounding error.
_LEAST_SQUARES = 1e-18
_FEWEST_PEOPLE_WITHIN = 3


class Tested(TypedDict):
    """A test's name, the people in it, and its result. Both figures are NaN if it could not be made."""

    test: str
    people: int
    statistic: float
    p: float


class TestedWithMeans(Tested):
    """A test with a row of `adjusted_mean` and `adjusted_se` for each level, or no rows if they are not defined."""

    means: pd.DataFrame


class EffectSize(TypedDict):
    """Cohen's d, and the levels that it is between."""

    cohens_d: float
    highest: Any
    lowest: Any


def _tested(test: str, people: int, statistic: float = np.nan, p: float = np.nan) -> Tested:
    """A result in plain Python numbers."""
    return {"test": test, "people": people, "statistic": float(statistic), "p": float(p)}


def cohens_d(groups: pd.DataFrame) -> EffectSize:
    """The highest mean less the lowest, over their pooled SD. `groups` has `people`, `mean` and `sd` by level."""
    groups = groups[groups["people"] > 1]
    if len(groups) < 2:
        return {"cohens_d": np.nan, "highest": "", "lowest": ""}
    ends = groups.sort_values("mean").iloc[[0, -1]]
    pooled_sd = np.sqrt(np.average(ends["sd"] ** 2, weights=ends["people"] - 1))
    difference = ends["mean"].iloc[1] - ends["mean"].iloc[0]
    return {"cohens_d": float(ratio(difference, pooled_sd)), "highest": ends.index[1], "lowest": ends.index[0]}


def adjusted_anova(values: pd.Series, levels: pd.Series, adjusters: pd.DataFrame) -> TestedWithMeans:
    """The F test of a factor in a linear model that also holds the adjusters: floats as lines, the rest as factors.

    A level's adjusted mean is the model's mean over all the people in it, were they all at that level. The model is
    built of matrices and not of a formula, so that no column's name is ever evaluated.
    """
    known = values.notna() & levels.notna() & adjusters.notna().all(axis=1)
    name = "adjusted ANOVA" if len(adjusters.columns) else "ANOVA"
    people = int(known.sum())
    means = pd.DataFrame(columns=["adjusted_mean", "adjusted_se"], dtype=float)
    if levels[known].nunique() < 2 or values[known].nunique() < 2:
        return {**_tested(name, people), "means": means}

    outcome = values[known].to_numpy(float)
    terms = _centred_terms(adjusters[known])
    groups = _indicators(levels[known])
    reduced = _fit(outcome, np.ones((people, 1)), terms)
    full = _fit(outcome, groups.to_numpy(float), terms)
    factor_freedom = reduced.df_resid - full.df_resid
    if full.df_resid < 1 or factor_freedom == 0 or full.ssr <= 0:
        return {**_tested(name, people), "means": means}

    level_count = len(groups.columns)
    # Where some levels cannot be told from the adjusters, the rest can be tested but no mean is defined.
    if factor_freedom == level_count - 1:
        # With the adjusters centred, each level's coefficient is its adjusted mean.
        coefficients = {"adjusted_mean": full.params[:level_count], "adjusted_se": full.bse[:level_count]}
        means = pd.DataFrame(coefficients, groups.columns.astype(object))
    statistic, p, _ = full.compare_f_test(reduced)
    return {**_tested(name, people, statistic, p), "means": means}


def _indicators(cells: pd.Series) -> pd.DataFrame:
    """A column for each level that occurs, which is true for the people at that level."""
    return pd.get_dummies(cells.astype("category").cat.remove_unused_categories())


def _centred_terms(adjusters: pd.DataFrame) -> Floats:
    """The adjusters as columns of mean zero, with a row a person: one for an amount, and one a level but the first."""
    columns = [np.empty((len(adjusters), 0))]
    for _, cells in adjusters.items():
        if holds_floats(cells):
            columns.append(cells / (cells.std() or 1))
        else:
            columns.append(_indicators(cells).iloc[:, 1:])
    terms = np.column_stack(columns).astype(float)
    return terms - terms.mean(axis=0)


def _fit(outcome: Floats, indicators: Floats, terms: Floats) -> Any:
    """statsmodels' least-squares fit of a mean for each group, and of the terms. The groups' coefficients lead."""
    with warnings.catch_warnings(action="ignore"):  # collinear terms are allowed: they cost degrees of freedom
        return OLS(outcome, np.column_stack([indicators, _independent(terms, indicators)]), hasconst=True).fit()


def _independent(columns: Floats, indicators: Floats) -> Floats:
    """The columns that add something to the groups' indicators and to each other."""
    if not columns.size:
        return columns
    group_means = indicators.T @ columns / indicators.sum(axis=0)[:, None]
    within_groups = columns - indicators @ group_means
    triangle, order = linalg.qr(within_groups, mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(triangle)) > _LEAST_REMAINDER)
    return columns[:, order[:rank]]


def false_discovery(p: pd.Series) -> pd.Series:
    """Benjamini and Hochberg's adjusted p values, over the tests that could be made. The rest stay NaN."""
    adjusted = p.astype(float)
    made = adjusted.notna()
    if made.any():
        adjusted = adjusted.copy()
        adjusted[made] = stats.false_discovery_control(adjusted[made].to_numpy())
    return adjusted


def repeated_anova(by_level: pd.DataFrame) -> Tested:
    """The F test of the columns within people, with the Greenhouse-Geisser correction where the rows are complete.

    Subtracting each person's mean equals giving each a term, which for 100,000 people would not fit in memory.
    """
    name = "repeated-measures ANOVA"
    has_repeats = by_level.notna().sum(axis=1) > 1
    values = by_level[has_repeats].dropna(axis=1, how="all").to_numpy(float)
    people, levels = values.shape
    known = ~np.isnan(values)
    if people < _FEWEST_PEOPLE_WITHIN or known.sum() < people + levels:
        return _tested(name, people)

    person, level = np.nonzero(known)
    centred_values = (values - np.nanmean(values, axis=1, keepdims=True))[known]
    mean_indicators = known / known.sum(axis=1, keepdims=True)
    centred_indicators = np.eye(levels)[level] - mean_indicators[person]
    fit = OLS(centred_values, centred_indicators[:, 1:], hasconst=False).fit()
    level_freedom = fit.df_model
    error_freedom = fit.df_resid - people
    if fit.ssr <= _LEAST_SQUARES or error_freedom < 1:
        return _tested(name, people)

    statistic = (fit.ess / level_freedom) / (fit.ssr / error_freedom)
    sphericity = _sphericity(centred_values.reshape(people, levels)) if known.all() else 1.0
    p = stats.f.sf(statistic, sphericity * level_freedom, sphericity * error_freedom)
    return _tested(name, people, statistic, p)


def _sphericity(centred: Floats) -> float:
    """Greenhouse and Geisser's epsilon, from a row a person with each row's mean taken out."""
    covariance = np.cov(centred.T)
    levels = len(covariance)
    return float(np.trace(covariance) ** 2 / ((levels - 1) * (covariance**2).sum()))


def rank_test_between(values: pd.Series, levels: pd.Series) -> Tested:
    """Mann and Whitney's test of two groups of people, or Kruskal and Wallis's of more."""
    groups = [group.to_numpy() for _, group in values.dropna().groupby(levels, observed=True)]
    people = sum(len(group) for group in groups)
    name = "Mann-Whitney" if len(groups) == 2 else "Kruskal-Wallis"
    if len(groups) < 2 or np.ptp(np.concatenate(groups)) == 0:
        return _tested(name, people)
    result = stats.mannwhitneyu(*groups) if len(groups) == 2 else stats.kruskal(*groups)
    return _tested(name, people, result.statistic, result.pvalue)


def rank_test_within(by_level: pd.DataFrame) -> Tested:
    """Wilcoxon's test of two columns within people, or Friedman's of more, in the people who have them all."""
    columns = by_level.dropna().to_numpy(float).T
    levels, people = columns.shape
    name = "Wilcoxon" if levels == 2 else "Friedman"
    if people < _FEWEST_PEOPLE_WITHIN or not np.ptp(columns, axis=0).any():
        return _tested(name, people)
    result = stats.wilcoxon(*columns) if levels == 2 else stats.friedmanchisquare(*columns)
    return _tested(name, people, result.statistic, result.pvalue)
