"""Tables that describe people: Table 1, and those who are analysed beside those who are left out."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from scipy import stats

from wristlab.data_schemas.arrays import ratio

from .contrasts import EVERYONE
from .groups import holds_floats

MISSING = "missing"
_FIGURES = ["people", "percent", "mean", "sd", "q1", "median", "q3"]
_KEYS = ["characteristic", "category"]


def characteristics(values: pd.DataFrame, groups: pd.DataFrame, times_of_day: Collection[str]) -> pd.DataFrame:
    """Table 1 as numbers: a row for each factor, level, characteristic and category.

    `values` has a row a person and a column a characteristic, with times of day laid out on a line.
    """
    rows = []
    for factor, levels in {EVERYONE: pd.Series(EVERYONE, values.index), **groups}.items():
        for level, own in values.groupby(levels, observed=True):
            about = {"factor": factor, "level": level}
            rows.append(about | {"characteristic": "people", "category": "", "people": len(own)})
            rows += [about | row for row in _described(own, with_missing=values.isna().any())]
    table = pd.DataFrame(rows, columns=["factor", "level", *_KEYS, *_FIGURES])
    is_time = table["characteristic"].isin(times_of_day)
    table.loc[is_time, ["mean", "q1", "median", "q3"]] %= 24
    return table


def _described(values: pd.DataFrame, with_missing: pd.Series) -> Iterator[dict[str, object]]:
    """A row for each amount, and for each category of the rest. Percentages are of those whose value is known."""
    for name, cells in values.items():
        about = {"characteristic": name, "category": ""}
        if holds_floats(cells):
            yield about | _spread(cells.dropna().to_numpy())
        else:
            counts = cells.value_counts(sort=False)
            for category, count in counts.items():
                yield about | {
                    "category": category,
                    "people": count,
                    "percent": 100 * float(ratio(count, counts.sum())),
                }
        if with_missing[name]:
            yield about | {"category": MISSING, "people": int(cells.isna().sum())}


def _spread(amounts: np.ndarray) -> dict[str, object]:
    """The count, mean, SD and quartiles of some known amounts."""
    if not len(amounts):
        return {"people": 0}
    q1, median, q3 = np.quantile(amounts, [0.25, 0.5, 0.75])
    sd = amounts.std(ddof=1) if len(amounts) > 1 else np.nan
    return {"people": len(amounts), "mean": amounts.mean(), "sd": sd, "q1": q1, "median": median, "q3": q3}


def included_and_excluded(values: pd.DataFrame, is_included: pd.Series) -> pd.DataFrame:
    """Each characteristic in the people who are analysed and in the rest, with a row for each of its categories.

    `difference` is standardised: included less excluded, over the root of the mean of their variances. `p` is from
    Welch's test for an amount. For categories it is from Fisher's exact test if there are two, and else chi-squared.
    """
    rows = []
    for name, cells in values.items():
        sides = {"included": cells[is_included].dropna(), "excluded": cells[~is_included].dropna()}
        if not all(len(side) for side in sides.values()):
            continue
        compared = [_compare_amounts(sides)] if holds_floats(cells) else _compare_categories(sides)
        rows += [{"characteristic": name} | row for row in compared]
    figures = [
        f"{side}_{figure}" for side in ("included", "excluded") for figure in ("people", "percent", "mean", "sd")
    ]
    return pd.DataFrame(rows, columns=[*_KEYS, *figures, "difference", "p"])


def _compare_amounts(sides: dict[str, pd.Series]) -> dict[str, object]:
    """The row of an amount."""
    row: dict[str, object] = {"category": ""}
    for side, amounts in sides.items():
        row |= {f"{side}_people": len(amounts), f"{side}_mean": amounts.mean(), f"{side}_sd": amounts.std()}
    inside, outside = sides.values()
    spread = np.sqrt((inside.var() + outside.var()) / 2)
    if spread > 0:
        row["difference"] = (inside.mean() - outside.mean()) / spread
        moments = [figure for side in (inside, outside) for figure in (side.mean(), side.std(), len(side))]
        row["p"] = stats.ttest_ind_from_stats(*moments, equal_var=False).pvalue
    return row


def _compare_categories(sides: dict[str, pd.Series]) -> list[dict[str, object]]:
    """The rows of a factor's categories. The one test of them all stands on each."""
    counts = pd.DataFrame({side: cells.value_counts(sort=False) for side, cells in sides.items()})
    counts = counts[counts.sum(axis=1) > 0]
    p = np.nan
    if len(counts) == 2:
        p = stats.fisher_exact(counts).pvalue
    elif len(counts) > 2:
        p = stats.chi2_contingency(counts).pvalue
    rows = []
    for category, shares in (counts / counts.sum()).iterrows():
        spread = np.sqrt((shares * (1 - shares)).mean())
        row = {
            "category": category,
            "difference": float(ratio(shares["included"] - shares["excluded"], spread)),
            "p": p,
        }
        for side in sides:
            row |= {f"{side}_people": counts.loc[category, side], f"{side}_percent": 100 * shares[side]}
        rows.append(row)
    return rows
