"""A manifest: a table with a row for each file to score."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.axes import checked_axes
from wristlab.data_schemas.errors import Problems, listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions, is_zone
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.missing import is_missing, is_missing_text
from wristlab.preprocessing.tables.cells.numbers import plain_code
from wristlab.preprocessing.tables.cells.switches import read_switches, switch_word
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.preprocessing.tables.small_tables import read_table

from .inputs import JOIN, KEEP_APART, Input
from .wear_spans import read_wear_spans

_COLUMNS = ["path", "pid", "visit", "timezone", "axes", "start", "end", "join"]
# Those that `read_table` knows by their usual spellings, and patterns for the further spellings of a manifest's.
_COMMON_COLUMNS = ["pid", "visit", "timezone", "start", "end"]
_OTHER_SPELLINGS = {"axes": "axes", "join": "join(ed)?", "start": "wearstart(time)?", "end": "wearend(time)?"}


def read_manifest(source: Source, options: ReadOptions, notes: Notes) -> list[Input]:
    """An input for each row. Rows that are to be joined are still apart. All that is wrong is raised together."""
    table = _read_columns(source, options, notes)
    problems = Problems()
    zones = _zones(source, table["timezone"].tolist(), problems)
    axes = _axes(source, table["axes"].tolist(), problems)
    for line in table.index[(table["path"] == "") | table["path"].duplicated()]:
        problems.add(source, f"line {line} has no path, or one that another line has", "List each recording once")
    with problems.collecting():
        spans = read_wear_spans(source, table, options, problems)
    problems.raise_any()

    participants = _identifiers(source, table["pid"].tolist(), "participant", notes)
    visits = _identifiers(source, table["visit"].tolist(), "visit", notes)
    joins = _joins(source, table["join"].tolist(), notes)
    typed_participants = table["pid"].tolist()
    folder = source.path.parent.absolute()
    return [
        Input(
            _located(folder, path),
            participant=participants[row],
            visit=visits[row],
            timezone=zones[row],
            axes=axes[row],
            wear_start=spans[row].start,
            wear_end=spans[row].end,
            join=joins[row],
            participant_is_unknown=participants[row] != typed_participants[row],
        )
        for row, path in enumerate(table["path"])
    ]


def _read_columns(source: Source, options: ReadOptions, notes: Notes) -> pd.DataFrame:
    """The manifest's distinct rows as text, by line, with each of `_COLUMNS`. One that it lacks is empty."""
    table = read_table(source, ["path"], _COMMON_COLUMNS, options.encoding, notes)
    for role, spelling in _OTHER_SPELLINGS.items():
        fitting = [name for name in table.columns if re.fullmatch(spelling, plain_name(name))]
        if fitting and role not in table:
            table = table.rename(columns={fitting[0]: role})
    unused = [name for name in table.columns if name not in _COLUMNS]
    if unused:
        known = ", ".join(_COLUMNS).replace("pid", "participant")
        cause = f"its columns {listed(unused)} are not used"
        notes.add("unused-manifest-columns", cause, f"a manifest's are {known}", subject=source)
    return table.reindex(columns=_COLUMNS, fill_value="").astype(object).drop_duplicates()


def _located(folder: Path, path: str) -> Path:
    """The file that a cell names, from the manifest's folder. A manifest made on Windows has backslashes."""
    if "\\" in path and not (folder / path).exists():
        path = path.replace("\\", "/")
    return folder / path


def _identifiers(source: Source, cells: list[str], column: str, notes: Notes) -> list[str]:
    """A column of participants or visits, with marks such as NA made empty, so that they group no rows."""
    marks = [cell for cell in dict.fromkeys(cells) if cell and is_missing_text(cell)]
    if not marks:
        return cells
    cause = f"{listed(marks)} for the {column} is taken as missing"
    if column == "participant":
        cause += ", so each such recording is a participant of its own"
    notes.add(f"missing-{column}", cause, "if it is a name, choose another", subject=source)
    return ["" if cell in marks else cell for cell in cells]


def _zones(source: Source, cells: list[str], problems: Problems) -> list[str]:
    """Each row's time zone, or empty text if it has none."""
    zones = ["" if is_missing(cell) else cell for cell in cells]
    for zone in sorted(set(zones) - {""}):
        if not is_zone(zone):
            problems.add(source, f"{quoted(zone)} is no time zone", "Use a name such as Europe/London")
    return zones


def _axes(source: Source, cells: list[str], problems: Problems) -> list[str]:
    """Each row's mapping of axes in its plain spelling, or empty text if it has none."""
    plain_spellings = {}
    for cell in sorted(set(cells)):
        if is_missing(cell):
            continue
        try:
            plain_spellings[cell] = checked_axes(cell)
        except ValueError as error:
            problems.add(source, f"axes: {error}", "Correct that cell, or leave it empty")
    return [plain_spellings.get(cell) or "" for cell in cells]


def _joins(source: Source, cells: list[str], notes: Notes) -> list[str]:
    """What each cell of `join` says: JOIN, KEEP_APART, the label of a group, or nothing.

    The column decides whether a cell such as 1 or x is a yes or a label.
    """
    meaning_of = {True: JOIN, False: KEEP_APART, None: ""}
    switches = read_switches(cells)
    if switches is not None:
        return [meaning_of[switch] for switch in switches]

    meanings = {}
    for cell, rows in Counter(cells).items():
        label = plain_code(cell)
        if is_missing(cell) or switch_word(cell) is not None:
            meanings[cell] = meaning_of[switch_word(cell)]
        elif label == "0":
            meanings[cell] = KEEP_APART
            if rows > 1:
                cause = f"0 in `join` keeps its {rows} rows apart"
                notes.add("join-zero", cause, "if they are one wear period, give them another label", subject=source)
        else:
            meanings[cell] = label
            if rows > 1 and label.casefold() == "n":
                cause = f"{quoted(cell)} in `join` is taken as a label like the others, and joins its rows"
                notes.add("join-label", cause, "write `no` to keep them apart", subject=source)
    return [meanings[cell] for cell in cells]
