"""A diary's file as a header and rows of text, each with its participant."""

from dataclasses import dataclass

from wristlab.data_schemas.errors import FileError, listed
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.headers import find_columns, fitting_columns
from wristlab.preprocessing.tables.small_tables import as_table, tidy
from wristlab.preprocessing.tables.table_files import TableFile

from .headings import columns_for, numbered_columns_for, participant_columns

COLUMNS_REMEDY = "Name the columns participant, date, bed and rise"


@dataclass(frozen=True)
class Line:
    """One line under the header: its number in the file, whose it is, any time zone that it gives, and its cells."""

    number: int
    participant: str
    zone: str
    cells: list[str]

    def cell(self, position: int | None) -> str:
        """The text in a column, which is empty if the diary has no such column."""
        return "" if position is None else self.cells[position]


@dataclass(frozen=True)
class Sheet:
    """A diary as text. Headings may repeat, as they do in wide logs, so columns go by position."""

    source: Source
    header: list[str]
    lines: list[Line]

    def column(self, role: str) -> int | None:
        """The position of the one column that has a role, if any has."""
        return _only(self.source, self.header, columns_for(self.header, role), role)

    def numbered_columns(self, role: str) -> list[int]:
        """The positions of all the columns that have a role, such as D1_date and D2_date."""
        return numbered_columns_for(self.header, role)


def read_sheet(source: Source, encoding: str | None) -> Sheet:
    """The header and lines of a diary in CSV or .xlsx. The participant is in a column, or above the header."""
    file = TableFile(source, encoding)
    found = file.rows_from(_has_bed_and_rise)
    if not found.rows:  # the layout will then say which column it lacks
        found = file.rows_from(lambda cells: bool(fitting_columns(cells, "pid")))
    if not found.rows:
        raise FileError(source, "it has no header row with a bed time and a rise time", COLUMNS_REMEDY)
    _, header_cells = found.rows[0]
    header = [tidy(cell) for cell in header_cells]
    participant_column = _only(source, header, participant_columns(header), "participant")
    named_above = _participant_above([cells for _, cells in found.above])
    if participant_column is None and not named_above:
        raise FileError(source, "it has no column for the participant, and no ID above its header", COLUMNS_REMEDY)
    zone_column = find_columns(source, header, ["timezone"]).get("timezone")

    body = [(number, cells) for number, cells in found.rows[1:] if cells != header_cells]
    table = as_table(source, [str(position) for position in range(len(header))], body)
    lines = []
    for number, cells in zip(table.index.tolist(), table.to_numpy().tolist(), strict=True):
        participant = named_above if participant_column is None else cells[participant_column]
        zone = "" if zone_column is None else cells[zone_column]
        lines.append(Line(number, participant, zone, cells))
    return Sheet(source, header, lines)


def _has_bed_and_rise(cells: list[str]) -> bool:
    """Whether a row is a diary's header."""
    return bool(numbered_columns_for(cells, "bed") and numbered_columns_for(cells, "rise"))


def _only(source: Source, header: list[str], positions: list[int], role: str) -> int | None:
    """The position, if there is one. Several are refused."""
    if len(positions) > 1:
        names = listed(header[position] for position in positions)
        raise FileError(source, f"the columns {names} could each be {role!r}", "Rename all but one")
    return positions[0] if positions else None


def _participant_above(rows: list[list[str]]) -> str:
    """The ID in a line such as "SubjectID,P01" or "Subject Name: P01". Empty if there is none."""
    values_by_label = {}
    for cells in rows:
        label, _, value = cells[0].partition(":")
        values = [tidy(cell) for cell in [value, *cells[1:]] if cell.strip()]
        if values:
            values_by_label[label] = values[0]
    positions = participant_columns(list(values_by_label))
    return list(values_by_label.values())[positions[0]] if positions else ""
