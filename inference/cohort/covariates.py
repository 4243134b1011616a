"""A table of covariates: which of its rows is each person's, and what its cells mean."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.inference.batch.naming import PATTERN_HINT
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.column import Column
from wristlab.preprocessing.tables.cells.missing import (
    is_missing,
    is_missing_text,
    missing_levels,
    without_missing_codes,
)
from wristlab.preprocessing.tables.cells.numbers import (
    AmbiguousNumberError,
    is_number,
    numbers_or_nan,
    plain_code,
    rows_of_other_text,
)
from wristlab.preprocessing.tables.small_tables import by_participant, read_table, table_of_frame

from .groups import MOST_CODES, is_age
from .people import People

_UNMATCHED_REMEDY = (
    f"Name the participants in a manifest when scoring, or find them in the files' names, {PATTERN_HINT}"
)
# A column of amounts stays one while no more than this share of its cells is other text, such as "90+".
_MOST_OTHER_TEXT = 0.25
# In a small study, this many values may be groups though they hardly repeat.
_FEW_GROUPS = 4
# A number with something around it, such as "45 years", "(0.8)" or "<5".
_DRESSED_NUMBER = re.compile(r"[^\w]*\d[\d.,]*\D*")


@dataclass(frozen=True)
class Covariates:
    """A table of covariates as text, indexed by line number. Its IDs are in `pid`."""

    source: Source | str
    table: pd.DataFrame

    @classmethod
    def read(cls, source: Source, encoding: str | None, notes: Notes) -> "Covariates":
        """From a CSV or .xlsx file with a column of participant IDs."""
        return cls(source, read_table(source, ["pid"], ["visit"], encoding, notes))

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Covariates":
        """From a data frame with participant IDs in a column, or in an index with such a name."""
        source = "the data frame of covariates"
        return cls(source, table_of_frame(source, frame, ["pid"], ["visit"]))

    def digest(self) -> str:
        """A fingerprint of the file, or of the frame's cells."""
        return self.source.digest() if isinstance(self.source, Source) else digest(self.table.to_csv())

    @property
    def names(self) -> list[str]:
        """The covariates, in the file's order."""
        return [name for name in self.table.columns if name not in ("pid", "visit")]

    @property
    def ids(self) -> set[str]:
        """Every ID that is written in the table."""
        return set(self.table["pid"])

    def matched_to(self, people: People, notes: Notes) -> "Covariates":
        """With one row for each ID and visit. A person's first row is of their first included visit, if it has one."""
        scored_ids = set(people.table["participant"])
        no_ids = [pid for pid in self.ids if is_missing_text(pid) and pid not in scored_ids]
        has_no_id = self.table["pid"].isin(no_ids)
        if has_no_id.any():
            cause = f"lines with no participant are left out: {listed(self.table.index[has_no_id])}"
            notes.add("covariates-without-id", cause, subject=self.source)

        by_visit = "visit" in self.table and (people.table["visit"].fillna("") != "").any()
        table = by_participant(self.source, self.table[~has_no_id], ["pid", "visit"] if by_visit else ["pid"])
        listed_ids = set(table["pid"])
        if not listed_ids & scored_ids:
            cause = f"its IDs ({listed(sorted(listed_ids), 3)}) match no recording's ({listed(sorted(scored_ids), 3)})"
            raise FileError(self.source, cause, f"{_UNMATCHED_REMEDY}. 007 and 7 are different IDs")
        if by_visit:
            first_visits = people.firsts(people.recordings(["visit"]))["visit"].astype(str).map(plain_code)
            is_other_visit = table["visit"].map(plain_code) != table["pid"].map(first_visits)
            table = table.iloc[np.argsort(is_other_visit.to_numpy(), kind="stable")]
        else:
            table = table.drop(columns="visit", errors="ignore")
        table.attrs = self.table.attrs  # the file's decimal mark
        return Covariates(self.source, table)

    def unmatched(self, people: People, notes: Notes) -> pd.DataFrame:
        """The IDs that only one side has, as the columns `participant` and `has`. Each side gets a note."""
        scored_ids = set(people.table["participant"])
        only_listed = sorted(self.ids - scored_ids)
        only_scored = sorted(scored_ids - self.ids)
        if only_scored:
            notes.add("recording-without-covariates", f"a recording but no covariates: {listed(only_scored)}")
        if only_listed:
            remedy = f"Are these the same people? {_UNMATCHED_REMEDY}" if only_scored else ""
            notes.add("covariates-without-recording", f"covariates but no recording: {listed(only_listed)}", remedy)
        rows = [(pid, "covariates but no recording") for pid in only_listed]
        rows += [(pid, "a recording but no covariates") for pid in only_scored]
        return pd.DataFrame(rows, columns=["participant", "has"])

    def values(self, names: Collection[str], categorical: Collection[str], notes: Notes) -> pd.DataFrame:
        """These covariates as `typed` gives them, from each person's first row, indexed by ID."""
        columns = {name: typed(self.table[name], self.source, notes, name in categorical) for name in names}
        by_row = pd.DataFrame(columns, self.table.index).set_axis(self.table["pid"])
        return by_row[~by_row.index.duplicated()]

    def at_visits(self, visits: pd.DataFrame, categorical: Collection[str], notes: Notes) -> pd.DataFrame:
        """Every covariate, for each row of `visits`, which has the columns `participant` and `visit`."""
        columns = {}
        for name in self.names:
            try:
                columns[name] = typed(self.table[name], self.source, notes, name in categorical).to_numpy()
            except AmbiguousNumberError as error:  # in a column that is analysed, this has been raised already
                notes.add("covariate-kept-as-text", f"{error.cause}, so people.csv has it as text", subject=self.source)
                columns[name] = self.table[name].to_numpy()
        by_row = pd.DataFrame(columns, range(len(self.table)))
        return by_row.reindex(self._rows_for(visits, notes)).set_axis(visits.index)

    def _rows_for(self, visits: pd.DataFrame, notes: Notes) -> list[int]:
        """The position of each visit's own row, else of its person's first, else -1."""
        listed_visits = self.table.get("visit", pd.Series("", self.table.index)).map(plain_code)
        row_of: dict[tuple[str, str], int] = {}
        first_row_of: dict[str, int] = {}
        for row, (pid, visit) in enumerate(zip(self.table["pid"], listed_visits, strict=True)):
            row_of.setdefault((pid, visit), row)
            first_row_of.setdefault(pid, row)
        rows, borrowers = [], []
        for pid, visit in zip(visits["participant"], visits["visit"], strict=True):
            own_row = row_of.get((pid, plain_code(visit)), row_of.get((pid, "")))
            if own_row is None and pid in first_row_of:
                borrowers.append(f"{pid} {visit}")
            rows.append(first_row_of.get(pid, -1) if own_row is None else own_row)
        if borrowers:
            cause = f"these visits have no row, so take the covariates of the person's first: {listed(borrowers)}"
            notes.add("visit-without-covariates", cause, subject=self.source)
        return rows


def typed(cells: pd.Series, source: object, notes: Notes, is_categorical: bool = False) -> pd.Series:
    """A covariate as floats if it holds numbers, and otherwise as text. Either way a missing value is NaN.

    Codes such as 007 are text. `notes` gets whatever is taken as missing without being plainly so, such as -999.
    """
    cells = cells.astype(object).fillna("")
    column = Column.of(source, cells)
    other_rows = rows_of_other_text(column)
    numbers = [cell for cell in column.cells if is_number(cell)]
    has_padded_codes = cells.str.fullmatch(r"0\d+").any()
    is_text = bool(other_rows) and (is_categorical or not _are_amounts_with_slips(numbers, len(other_rows)))
    if is_text and not is_categorical and _are_varied([cell for cell in cells if _DRESSED_NUMBER.fullmatch(cell)]):
        cause = f"{column.cite(other_rows[0])}, so that column is taken as groups and not as amounts"
        notes.add("amounts-as-text", cause, "if it holds amounts, write plain numbers", subject=source)
    if is_text or has_padded_codes or not numbers:
        return cells.mask(missing_levels(column, notes)).astype(object)

    if other_rows:
        cause = f"{column.cite(other_rows[0])}, among numbers, so is taken as missing ({len(other_rows):,} in all)"
        notes.add("text-among-numbers", cause, "write a number, or give --categorical", subject=source)
    # "none" may be meant as zero.
    words = sorted({cell for cell in column.cells if is_missing(cell) and not is_missing_text(cell)})
    if words:
        notes.add("missing-word", f"{listed(words)} in {quoted(column.name)} is taken as missing", subject=source)
    values = numbers_or_nan(column, notes)
    values = without_missing_codes(values, notes, source=source, name=column.name, never_negative=is_age(cells))
    return pd.Series(values, cells.index, name=cells.name)


def _are_amounts_with_slips(numbers: list[str], other_count: int) -> bool:
    """Whether a column's numbers are amounts and its other cells are slips, unlike the groups 0, 1, 2 and "3+"."""
    return _are_varied(numbers) and other_count <= _MOST_OTHER_TEXT * (len(numbers) + other_count)


def _are_varied(cells: list[str]) -> bool:
    """Whether cells are too many and too different to be the names of groups."""
    distinct = len(set(cells))
    return distinct > MOST_CODES or (distinct > _FEW_GROUPS and distinct > len(cells) / 2)
