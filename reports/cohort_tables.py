"""A cohort's tables as its report shows them: with headings for people, and figures as text."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from .cohort_figures import clock_text
from .page import number, p_value

# An outcome as large as this, such as steps, is shown in whole numbers.
_LEAST_WITHOUT_DECIMALS = 2000
_HEADINGS = {"sd": "SD", "iqrs_beyond": "IQRs beyond"}
# \xa0 is a space at which no line breaks.
_FDR_HEADING = "FDR\xa0p"


def titled(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its columns' names as headings."""
    return table.rename(columns=lambda name: _HEADINGS.get(name, name.replace("_", " ").capitalize()))


def as_text(table: pd.DataFrame, columns: Sequence[str], times_of_day: Collection[str], digits: int) -> pd.DataFrame:
    """The table with these columns as text. Rows whose `outcome` is a time of day get hours and minutes."""
    in_thousands = set(table["outcome"][table[columns[0]].abs() >= _LEAST_WITHOUT_DECIMALS])
    shown = table.copy()
    for column in columns:
        cells = []
        for value, outcome in zip(table[column], table["outcome"], strict=True):
            if outcome in times_of_day and pd.notna(value):
                cells.append(clock_text(value))
            else:
                cells.append(number(value, 0 if outcome in in_thousands else digits))
        shown[column] = cells
    return shown


@dataclass(frozen=True)
class FactorTables:
    """One factor's rows of the tables of means and of tests. Each table that it gives has a row an outcome."""

    means: pd.DataFrame
    tests: pd.DataFrame
    times_of_day: Collection[str]

    @property
    def levels(self) -> list[str]:
        """The factor's groups, in order."""
        return list(self.means["level"].unique())

    def plain_means(self) -> pd.DataFrame:
        """The mean ± SD in each level, whose heading has its number of people."""
        people = self.means.groupby("level", sort=False)["people"].max()
        headings = [f"{level}\xa0(n\xa0=\xa0{people[level]:,})" for level in self.levels]
        return self._by_level("mean", "sd").set_axis(headings, axis=1)

    def adjusted_means(self) -> pd.DataFrame:
        """The adjusted mean ± standard error in each level."""
        return self._by_level("adjusted_mean", "adjusted_se").set_axis([str(level) for level in self.levels], axis=1)

    def p_values(self) -> pd.DataFrame:
        """The plain and the corrected p value."""
        tests = self.tests.set_index("outcome")
        return pd.DataFrame({"p": tests["p"].map(p_value), _FDR_HEADING: tests["p_fdr"].map(p_value)})

    def effect_sizes(self) -> pd.DataFrame:
        """Cohen's d."""
        sizes = self.tests.set_index("outcome")["cohens_d"]
        return sizes.map(lambda size: number(size, 2)).to_frame("Cohen's\xa0d")

    def _by_level(self, centre: str, spread: str) -> pd.DataFrame:
        """Two columns of the means as "centre ± spread", with a column a level and a dash where there is none."""
        known = as_text(self.means[self.means[centre].notna()], [centre, spread], self.times_of_day, digits=2)
        cells = {}
        for level, outcome, centre_text, spread_text in known[["level", "outcome", centre, spread]].to_numpy():
            cells[level, outcome] = f"{centre_text}\xa0±\xa0{spread_text}"
        outcomes = pd.Index(self.tests["outcome"])
        columns = {level: [cells.get((level, outcome), "–") for outcome in outcomes] for level in self.levels}
        return pd.DataFrame(columns, outcomes)


def wear_table(wear: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """Wear time with a row a group. What holds for a whole factor stands on its first row only."""
    wear = wear.merge(tests[["factor", "test", "p", "p_fdr"]], on="factor")
    is_first = ~wear["factor"].duplicated()
    medians = [f"{number(row.median, 1)} ({number(row.q1, 1)} to {number(row.q3, 1)})" for row in wear.itertuples()]
    return pd.DataFrame(
        {
            "Factor": wear["factor"].where(is_first, ""),
            "Group": wear["level"],
            "People": wear["people"],
            "Measure": wear["outcome"].where(is_first, ""),
            "Median (quartiles)": medians,
            "Test": wear["test"].where(is_first, ""),
            "p": wear["p"].map(p_value).where(is_first, ""),
            _FDR_HEADING: wear["p_fdr"].map(p_value).where(is_first, ""),
        }
    )
