"""Linear regressions of each outcome on the covariates: the effects, with their 95% intervals."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from wristlab.data_schemas.arrays import Bools, Floats, Ints

from .groups import holds_floats
from .outcomes import Outcome

COLUMNS = [
    "outcome",
    "term",
    "estimate",
    "low",
    "high",
    "p",
    "n",
    "se",
    "visits",
    "reference",
    "label",
    "model",
    "method",
]
ORDINARY = "least squares"
OF_MEANS = "least squares on each person's mean"
CLUSTERED = "least squares on visits, with errors clustered by person"
# A direction of the design with less than this share of the largest variance is a linear dependence.
_LEAST_EIGENVALUE = 1e-11
_LEAST_LOADING = 1e-6


@dataclass(frozen=True)
class Model:
    """The covariates of one regression, and those of them whose effects it reports."""

    covariates: list[str]
    reported: list[str]


@dataclass(frozen=True)
class _Term:
    """One column of a design: whose it is, its name, the level that it is against, and its value in each row."""

    covariate: str
    name: str
    reference: str
    values: Floats


def models_of(factors: Sequence[str], adjusters: Sequence[str]) -> list[Model]:
    """A model for each factor, with the adjusters, as in its test. The first also reports the adjusters' effects."""
    only_adjusters = [name for name in adjusters if name not in factors]
    if not factors:
        return [Model(only_adjusters, only_adjusters)] if adjusters else []
    models = [Model(list(dict.fromkeys([factor, *adjusters])), [factor]) for factor in factors]
    models[0].reported.extend(only_adjusters)
    return models


def coefficients(
    values: pd.DataFrame, covariates: pd.DataFrame, person: pd.Series, outcomes: list[Outcome], models: list[Model]
) -> pd.DataFrame:
    """A row for each outcome and term, in `COLUMNS`. An outcome that does not vary has none.

    The first three arguments have a row for each included visit. `values` has the outcomes under their codes.
    """
    person_numbers = pd.factorize(person)[0]
    regressions = [_Regression(covariates[model.covariates], person_numbers, model.reported) for model in models]
    rows = []
    for outcome in outcomes:
        own = outcome.on_a_line(values[outcome.code].astype(float)).to_numpy()
        for model, regression in zip(models, regressions, strict=True):
            if outcome.covariate not in model.covariates:
                about = {"outcome": outcome.code, "label": outcome.name, "model": " + ".join(model.covariates)}
                rows += [about | row for row in regression.effects(own)]
    return pd.DataFrame(rows, columns=COLUMNS)


class _Regression:
    """One design, ready for any outcome. It is built of matrices, so that no name is ever evaluated as a formula."""

    def __init__(self, covariates: pd.DataFrame, person: Ints, reported: list[str]) -> None:
        self._person = person
        self._reported = reported
        self._is_complete = covariates.notna().all(axis=1).to_numpy()
        self._amounts = {name: cells.to_numpy() for name, cells in covariates.items() if holds_floats(cells)}
        self._factors = {name: pd.Categorical(cells) for name, cells in covariates.items() if not holds_floats(cells)}
        self._order = list(covariates.columns)

    def effects(self, outcome: Floats) -> Iterator[dict[str, Any]]:
        """The figures of each reported term, over the visits that have the outcome and every covariate."""
        known = self._is_complete & ~np.isnan(outcome)
        terms = list(self._terms(known))
        if not terms or np.ptp(outcome[known]) == 0:
            return
        columns = np.column_stack([term.values for term in terms])
        figures = fitted(outcome[known], columns, self._person[known])
        for term, row in zip(terms, figures, strict=True):
            if term.covariate in self._reported:
                yield {"term": term.name, "reference": term.reference} | row

    def _terms(self, known: Bools) -> Iterator[_Term]:
        """A term for each amount that varies, and for each level of a factor but the first that occurs."""
        for name in self._order:
            if name in self._amounts:
                amounts = self._amounts[name][known]
                if len(amounts) and np.ptp(amounts) > 0:
                    yield _Term(name, name, "", amounts)
                continue
            levels = self._factors[name].categories
            codes = self._factors[name].codes[known]
            occurring = np.unique(codes)
            for code in occurring[1:]:
                yield _Term(name, f"{name}={levels[code]}", str(levels[occurring[0]]), (codes == code).astype(float))


def fitted(outcome: Floats, columns: Floats, person: Ints) -> list[dict[str, Any]]:
    """The estimate, interval, p value and counts of each of `columns`, in a regression with a constant.

    A person's visits never count as independent. If their covariates are the same at each, they enter as their mean,
    which keeps the intervals exact in small studies. Otherwise the errors are clustered by person.
    """
    _, first_rows, person = np.unique(person, return_index=True, return_inverse=True)
    counts = {"n": len(first_rows), "visits": len(person)}
    method = ORDINARY
    options: dict[str, Any] = {}
    if len(first_rows) < len(person):
        if (columns == columns[first_rows][person]).all():
            method = OF_MEANS
            outcome = np.bincount(person, weights=outcome) / np.bincount(person)
            columns = columns[first_rows]
        else:
            method = CLUSTERED
            options = {"cov_type": "cluster", "cov_kwds": {"groups": person}, "use_t": True}

    spreads = columns.std(axis=0)
    standardised = (columns - columns.mean(axis=0)) / spreads
    is_defined, rank = _defined_columns(standardised)
    figures = np.full((columns.shape[1], 5), np.nan)
    if len(first_rows) > rank + 1:  # or there are no more people than effects, and no error can be told
        with warnings.catch_warnings(action="ignore"):  # a perfect fit divides by zero
            fit = OLS(outcome, np.column_stack([np.ones(len(outcome)), standardised]), hasconst=True).fit(**options)
            in_units = np.column_stack([fit.params, fit.conf_int(), fit.bse])[1:] / spreads[:, None]
            figures[is_defined] = np.column_stack([in_units, fit.pvalues[1:]])[is_defined]
    names = ("estimate", "low", "high", "se", "p")
    return [dict(zip(names, row, strict=True)) | counts | {"method": method} for row in figures.tolist()]


def _defined_columns(standardised: Floats) -> tuple[Bools, int]:
    """Flags for the columns whose effect can be told from the others', and the number of independent columns."""
    variances, directions = np.linalg.eigh(standardised.T @ standardised)
    is_dependence = variances < _LEAST_EIGENVALUE * variances.max()
    is_defined = (np.abs(directions[:, is_dependence]) < _LEAST_LOADING).all(axis=1)
    return is_defined, int(np.count_nonzero(~is_dependence))
