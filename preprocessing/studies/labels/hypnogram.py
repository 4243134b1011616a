"""A hypnogram: a sleep stage a line, perhaps after the epoch's number or time."""

import re

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.limits import MAX_TABLE_ROWS
from wristlab.preprocessing.tables.cells.column import DECIMAL_MARK
from wristlab.preprocessing.tables.cells.missing import is_missing_text
from wristlab.preprocessing.tables.cells.numbers import POINT, lone_number
from wristlab.preprocessing.tables.small_tables import as_table
from wristlab.preprocessing.tables.table_files import Row

from .layout import Entries, Layout, Sheet

# The epoch of the AASM's manual, and of Rechtschaffen and Kales.
DEFAULT_EPOCH_S = 30.0
_PREFIX = r"(?:sleep[ _-]?)?(?:stage[ _-]?)?"
_UNSCORED = _PREFIX + r"(?:\?+|-[12]?|u|uns|unscored|not scored|unknown|n/?a|nan)"
_STAGE = (
    rf"{_UNSCORED}|{_PREFIX}(?:w|wk|a?wake|r|rem|(?:n|s|nrem|nonrem|non-rem)[ _-]?[0-4]?|\d(?:[.,]0)?|sws|sleep|asleep"
    r"|(?:light|deep|rem)(?: sleep)?|l|d|m|mt|mvt|movement(?: time)?|a|art[ie]fact|art)"
)
_TIME_AND_STAGE = re.compile(rf"(?:(?P<time>\d[\d:.,/ T-]*?(?: ?[ap]m)?)\s+)??(?P<stage>{_STAGE})", re.IGNORECASE)
_LONGEST_LINE = 60
# Other text is let through as a class of its own, but too much of it means that this is no hypnogram.
_LEAST_KNOWN_SHARE = 0.8
_MOST_STAGES = 12
# A file has the last one, two or three of these.
_COLUMNS = ["epoch", "start", "annotation"]


def _split_at_space(cells: list[str]) -> list[str]:
    """A row's cells, also where a space parts the time from the stage."""
    if len(cells) > 1 or len(cells[0]) >= _LONGEST_LINE:
        return cells
    line = _TIME_AND_STAGE.fullmatch(cells[0])
    if line and line["time"]:
        return [line["time"], line["stage"]]
    return cells


def _recognises(cells: list[str]) -> bool:
    """Whether a row is a usual stage, after at most two numbers or times."""
    *before, stage = _split_at_space(cells)
    are_numbers_or_times = all(cell[:1].isdigit() for cell in before)
    return len(before) < len(_COLUMNS) and are_numbers_or_times and bool(re.fullmatch(_STAGE, stage, re.IGNORECASE))


def _read(sheet: Sheet) -> Entries | None:
    """The stages, or None if the rest of the file shows it to be no hypnogram."""
    titles, rows = _titles_and_stages(sheet)
    width = len(rows[0][1])
    if not _has_hypnogram_shape(titles, rows):
        return None
    table = as_table(sheet.source, _COLUMNS[-width:], rows, sheet.delimiter)
    is_known = table["annotation"].str.fullmatch(_STAGE, case=False)
    is_named_so = re.search("hypno|stag", sheet.source.name, re.IGNORECASE)
    has_few_stages = table["annotation"].nunique() <= _MOST_STAGES
    if is_known.mean() < _LEAST_KNOWN_SHARE and not (is_named_so and has_few_stages):
        return None

    entries = Entries(table, decimal_mark=table.attrs[DECIMAL_MARK], assumed=["read as a hypnogram"])
    unusual = sorted(stage for stage in set(table["annotation"][~is_known]) if not is_missing_text(stage))
    if unusual:
        entries.assumed.append(f"{listed(unusual)} is no usual stage, but is taken as one")
    drop_unscored(entries)
    if titles:
        entries.assumed.append(f"the line {quoted(' '.join(titles[-1][1]), 40)} is taken as a title")
    numbers = _epoch_numbers(sheet, table)
    if numbers is not None:
        time_epochs(sheet, entries, numbers)
    return entries


def _titles_and_stages(sheet: Sheet) -> tuple[list[Row], list[Row]]:
    """The title rows, and the rows of stages.

    A stage of the lab's own that comes first is no title, and leaving it out would shift all the rest.
    """
    titles = list(sheet.above)
    rows = [(line, _split_at_space(cells)) for line, cells in sheet.rows]
    width = len(rows[0][1])
    stages = {cells[-1] for _, cells in rows}
    while titles:
        _, cells = titles[-1]
        is_stage = len(cells) == width and (cells[-1] in stages or cells[0][:1].isdigit())
        if not is_stage:
            break
        rows.insert(0, titles.pop())
    return titles, rows


def _has_hypnogram_shape(titles: list[Row], rows: list[Row]) -> bool:
    """Whether no row is wider than the first, the titles are few, and no header names something else."""
    width = len(rows[0][1])
    has_wider_row = any(len(cells) > width for _, cells in rows)
    is_mostly_titles = len(titles) >= max(len(rows), 2)
    has_other_header = width > 1 and bool(titles) and len(titles[-1][1]) == width
    return not (has_wider_row or is_mostly_titles or has_other_header)


def _epoch_numbers(sheet: Sheet, table: pd.DataFrame) -> Floats | None:
    """The number of each row's epoch, as written or as counted. None if the rows have times instead."""
    if "start" not in table:
        check_unbroken(sheet, table)
        return np.arange(len(table), dtype=float)
    numbers = np.array([lone_number(cell) for cell in table["start"]])
    if len(numbers) > 1 and np.median(np.abs(np.diff(numbers))) != 1:
        return None
    return numbers


def drop_unscored(entries: Entries) -> None:
    """Empty the annotation of each epoch that is marked as not scored, and say so."""
    stages = entries.rows["annotation"]
    marks = sorted(stage for stage in set(stages) - {""} if _means_unscored(stage))
    if marks:
        entries.assumed.append(f"{listed(marks)} is taken as not scored")
        entries.rows = entries.rows.assign(annotation=stages.mask(stages.isin(marks), ""))


def _means_unscored(stage: str) -> bool:
    """Whether a stage is a scorer's mark for no stage, or a program's for no value."""
    return is_missing_text(stage) or bool(re.fullmatch(_UNSCORED, stage, re.IGNORECASE))


def time_epochs(sheet: Sheet, entries: Entries, numbers: Floats) -> None:
    """Give rows their times from the numbers of their epochs, which count from 1 unless there is a 0."""
    is_number = (numbers >= 0) & (numbers < MAX_TABLE_ROWS)
    if not is_number.all():
        raise FileError(sheet.source, f"line {entries.rows.index[is_number.argmin()]} has no epoch number", "Add it")
    epoch_s = sheet.options.hypnogram_epoch_s or DEFAULT_EPOCH_S
    start_s = (numbers - numbers.min(initial=1)) * epoch_s
    entries.rows = entries.rows.assign(start=start_s.astype(str), duration=str(epoch_s))
    entries.units = {"start": "s"}
    entries.decimal_mark = POINT
    entries.from_start = True
    entries.fills_recording = True
    entries.assumed.append(f"each stage lasts {epoch_s:g} s (if not, give --hypnogram-epoch)")


def check_unbroken(sheet: Sheet, table: pd.DataFrame) -> None:
    """Refuse an empty line among stages that have no numbers, unless every other line is empty."""
    lines_apart = np.diff(table.index)
    if not len(lines_apart):
        return
    precedes_gap = lines_apart > lines_apart.min()
    if precedes_gap.any():
        cause = f"line {table.index[precedes_gap.argmax()] + 1} is empty, and may or may not stand for an epoch"
        raise FileError(sheet.source, cause, "Remove it, or write ? for an epoch that was not scored")


LAYOUT = Layout("hypnogram", _recognises, _read)
