"""A study's file of exclusions: whom or which dates it names, and which recordings those are."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.writing.safe_text import without_guard
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.column import Column
from wristlab.preprocessing.tables.cells.missing import is_missing_text
from wristlab.preprocessing.tables.cells.numbers import plain_code
from wristlab.preprocessing.tables.cells.switches import read_switches
from wristlab.preprocessing.tables.cells.times import TypedTime, date_orders, parse_times
from wristlab.preprocessing.tables.headers import first_fitting, plain_name, plain_names, rival_columns
from wristlab.preprocessing.tables.small_tables import read_table, table_of_frame

from .reading import RECORDING, Scored

_SPELLINGS = {
    "date": ("date", "(calendar|wear)date|dates|datum|(date|day)to(exclude|remove|drop)", "day"),
    "reason": ("reasons?", "(exclusion|exclude)reason|reasonforexclusion|exclusion|why", "(comment|note)s?"),
}
_NO_REASON = "no reason given"
# What people write for a visit or a date when they mean every one.
_EVERY = "all"
_ISO_REMEDY = "Write dates as in 2024-05-06, one a row"
_WHOLE = "excluded"
_ONE_DATE = "date excluded"
_NO_PARTICIPANT = "no such participant"
_NO_VISIT = "no such visit"
_NO_DATE = "no such date"


@dataclass(frozen=True)
class Excluded:
    """What a file of exclusions does to a cohort.

    Attributes:
        recordings: The reasons for each recording that is left out whole, by its row in the cohort table.
        dates: The reason for each date that is left out, by the recording's row and the date.
        effects: The file's rows, each with its `effect`. None if there is no file.
    """

    recordings: dict[int, list[str]] = field(default_factory=dict)
    dates: dict[tuple[int, str], str] = field(default_factory=dict)
    effects: pd.DataFrame | None = None


@dataclass(frozen=True)
class Exclusions:
    """The file, with the text columns `pid`, `visit`, `date` and `reason`, indexed by line number."""

    source: Source | str
    table: pd.DataFrame

    @classmethod
    def read(cls, source: Source, encoding: str | None, notes: Notes) -> "Exclusions":
        """From a CSV or .xlsx file. Only the column of participants must be there."""
        return cls._of_text(source, read_table(source, ["pid"], ["visit"], encoding, notes), notes)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, notes: Notes) -> "Exclusions":
        """From a data frame with the same columns."""
        source = "the data frame of exclusions"
        return cls._of_text(source, table_of_frame(source, frame, ["pid"], ["visit"]), notes)

    @classmethod
    def _of_text(cls, source: Source | str, table: pd.DataFrame, notes: Notes) -> "Exclusions":
        """From a table of text in which the participants and any visits have been found."""
        for role, patterns in _SPELLINGS.items():
            headings = [table.columns[at] for at in first_fitting(plain_names(list(table.columns)), patterns)]
            if len(headings) > 1:
                raise rival_columns(source, headings, role)
            table = table.rename(columns=dict.fromkeys(headings, role))
        roles = ["pid", "visit", "date", "reason"]
        _check_other_columns(source, table.drop(columns=roles, errors="ignore"), notes)
        table = table.reindex(columns=roles, fill_value="").astype(object)
        for role in ("visit", "date"):
            table[role] = [_unless_blank(cell) for cell in table[role]]
        table["reason"] = [_NO_REASON if is_missing_text(cell) else without_guard(cell) for cell in table["reason"]]
        return cls(source, table)

    def applied_to(self, scored: Scored, notes: Notes) -> Excluded:
        """The recordings and dates that the file names. A row that names none gets a note."""
        owners = _Owners(scored.table)
        rows_named = [
            owners.rows_of(pid, visit) for pid, visit in zip(self.table["pid"], self.table["visit"], strict=True)
        ]
        dates_of = _recorded_dates(scored, {row for rows in rows_named for row in rows})
        recorded = [{date for row in rows for date in dates_of[row]} for rows in rows_named]
        dates = self._iso_dates(recorded, notes)

        recordings: dict[int, list[str]] = defaultdict(list)
        excluded_dates: dict[tuple[int, str], str] = {}
        effects = []
        for pid, reason, rows, date in zip(self.table["pid"], self.table["reason"], rows_named, dates, strict=True):
            with_date = [row for row in rows if date in dates_of[row]]
            if not rows:
                effects.append(_NO_VISIT if owners.rows_of(pid, "") else _NO_PARTICIPANT)
            elif date:
                excluded_dates |= {(row, date): reason for row in with_date}
                effects.append(_ONE_DATE if with_date else _NO_DATE)
            else:
                for row in rows:
                    recordings[row].append(reason)
                effects.append(_WHOLE)
        table = self.table.assign(date=dates, effect=effects).rename(columns={"pid": "participant"})
        self._note_idle_rows(table, scored.table["participant"].iloc[0], notes)
        return Excluded(dict(recordings), excluded_dates, table.reset_index(names="line"))

    def _iso_dates(self, recorded: list[set[str]], notes: Notes) -> list[str]:
        """Each row's date as in 2024-05-06, or nothing. `recorded` has the dates that each row's recordings cover."""
        column = Column.of(self.source, self.table["date"])
        times = parse_times(column.cells)
        by_order = {order: [_iso_date(time, order) for time in times] for order in date_orders(times)}
        hits = {order: sum(map(set.__contains__, recorded, dates)) for order, dates in by_order.items()}
        order = max(hits, key=lambda order: hits[order])
        for row, date in enumerate(by_order[order]):
            if column.cells[row] and not date:
                raise FileError(self.source, f"{column.cite(row)}, which is not a date", _ISO_REMEDY)
        if len(hits) > 1:
            row = next(row for row, date in enumerate(by_order["dmy"]) if date != by_order["mdy"][row])
            if hits["dmy"] == hits["mdy"]:
                raise FileError(
                    self.source, f"{column.cite(row)}, which could be day-first or month-first", _ISO_REMEDY
                )
            cause = f"{column.cite(row)}, read as {by_order[order][row]} since that order fits the recordings"
            notes.add("date-order-guessed", cause, subject=self.source)
        return by_order[order]

    def _note_idle_rows(self, effects: pd.DataFrame, example_id: str, notes: Notes) -> None:
        """Make a note of each kind of row that excludes nothing."""
        unknown = effects.loc[effects["effect"] == _NO_PARTICIPANT, "participant"].unique()
        if len(unknown):
            cause = f"unknown IDs, which match no recording and exclude nobody: {listed(unknown)}"
            remedy = f"the recordings' IDs are like {quoted(example_id)}, and 007 is not 7"
            notes.add("exclusion-unknown-id", cause, remedy, subject=self.source)
        for effect, column in ((_NO_VISIT, "visit"), (_NO_DATE, "date")):
            idle = effects[effects["effect"] == effect]
            if len(idle):
                named = listed(idle["participant"] + " " + idle[column])
                cause = f"no recording of the participant has this {column}, so nothing is excluded: {named}"
                notes.add(f"exclusion-unknown-{column}", cause, subject=self.source)


class _Owners:
    """Finds the recordings of a participant and visit, as people type those."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._visits = table["visit"].to_dict()
        self._by_participant: dict[str, list[int]] = defaultdict(list)
        for row, participant in table["participant"].items():
            self._by_participant[participant].append(row)
        self._by_name = {name: [row] for row, name in table["name"].items()}

    def rows_of(self, pid: str, visit: str) -> list[int]:
        """Their rows in the cohort table. No visit means all. A recording's own name stands for that one alone."""
        rows: list[int] = []
        for spelling in (pid, without_guard(pid), plain_code(pid)):
            rows = rows or self._by_participant.get(spelling) or self._by_name.get(spelling, [])
        return [row for row in rows if not visit or plain_code(str(self._visits[row])) == plain_code(visit)]


def _unless_blank(cell: str) -> str:
    """A visit or a date as it was typed, or nothing if it stands for every one."""
    return "" if is_missing_text(cell) or cell.casefold() == _EVERY else cell


def _check_other_columns(source: Source | str, others: pd.DataFrame, notes: Notes) -> None:
    """Refuse a table that also lists people to keep, since all of them would go. Name any other unused column."""
    for heading, cells in others.items():
        switches = read_switches(cells) or []
        keeps_some = plain_name(heading) in ("include", "included", "keep") and True in switches
        spares_some = plain_name(heading) in ("exclude", "excluded", "drop") and not all(switches)
        if keeps_some or spares_some:
            cause = f"its column {quoted(heading)} marks some rows to keep, but every row of this file is excluded"
            raise FileError(source, cause, "List only those to leave out")
    if len(others.columns):
        cause = f"columns that are not used: {listed(others.columns)}"
        notes.add("exclusion-columns-unused", cause, "it takes participant, visit, date and reason", subject=source)


def _recorded_dates(scored: Scored, rows: set[int]) -> dict[int, set[str]]:
    """The dates on which each of these recordings has a day or a night."""
    dates_of: dict[int, set[str]] = {row: set() for row in rows}
    for table in (scored.days, scored.nights):
        own = table.loc[table[RECORDING].isin(rows), [RECORDING, "date"]]
        for row, date in own.itertuples(index=False):
            dates_of[row].add(date)
    return dates_of


def _iso_date(time: TypedTime | None, order: str) -> str:
    """The date of a typed time, or nothing if it has none in this order of day and month."""
    moment = time.moment(order) if time else None
    if moment is None:
        return ""
    return str(np.datetime64(moment.wall_ns // DAY_NS, "D"))
