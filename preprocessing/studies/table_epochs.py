"""The epochs of a ready table: whose each is, when it was, and its labels."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Floats, Ints
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.feature_table import SCHEME_PREFIX, schemes_of
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.sample_tables.columnar import time_stamps
from wristlab.preprocessing.readers.sample_tables.times import Timer
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.column import DECIMAL_MARK, Column
from wristlab.preprocessing.tables.cells.missing import is_missing_text, without_missing_codes
from wristlab.preprocessing.tables.cells.numbers import read_numbers
from wristlab.preprocessing.tables.cells.times import parse_times
from wristlab.preprocessing.tables.headers import fitting_columns
from wristlab.preprocessing.tables.scanning import DATE, NO_ZONE, UNREADABLE
from wristlab.preprocessing.tables.small_tables import tidy
from wristlab.preprocessing.tables.times import NO_TIME, TIME_HINT, Stamps

from .dictionary import annotated_met, scheme_columns
from .persons import names_nobody
from .table_columns import SETTINGS, is_numeric, is_text
from .table_settings import LEAST_SPACING_EPOCHS

_SHORTEST_EPOCH_S = 1


def raw_samples_error(source: object, evidence: str = "") -> FileError:
    """The error for samples where a study or a table of epochs is wanted. `evidence` continues the sentence."""
    remedy = (
        "Put each participant's samples in a file of their own, in one folder, and give that folder; "
        "or give features for epochs of 1 s or more"
    )
    if not isinstance(source, Source):
        remedy = "A data frame of samples needs the columns x, y and z; rename yours, or name them with `columns`"
    return FileError(source, f"it holds raw samples, so is not a study or a table of epochs{evidence}", remedy)


def has_axes(header: list[str]) -> bool:
    """Whether a header names x, y and z, as that of a recording does."""
    return all(fitting_columns(header, axis) for axis in "xyz")


def tidied(cells: pd.Series) -> pd.Series:
    """A column of any type as trimmed text, with "" for an empty cell, indexed by position."""
    places, distinct = pd.factorize(cells)
    texts = [tidy(str(value)) for value in distinct]
    texts.append("")  # an empty cell has the place -1
    return pd.Series(np.array(texts, object)[places])


def read_epochs(source: object, frame: pd.DataFrame, options: ReadOptions, notes: Notes) -> pd.DataFrame:
    """The text columns of a frame with standard names, with `time` in nanoseconds, `met`, and a scheme at least.

    The frame's index holds line numbers. The result is in order of `pid` and time, and indexed by position in it.
    """
    epochs = pd.DataFrame({name: tidied(frame[name]) for name in frame.columns if is_text(name)})
    _check_ids(source, frame, epochs["pid"])
    epochs["time"] = _times_ns(source, frame["time"], options)
    epochs["met"] = _mets(source, frame, notes)
    epochs = epochs.sort_values(["pid", "time"])
    _check_spacing(source, frame, epochs)

    schemes = schemes_of(epochs)
    if "annotation" not in epochs:
        epochs["annotation"] = epochs[SCHEME_PREFIX + schemes[0]] if schemes else ""
    if not schemes:
        epochs = epochs.join(scheme_columns(epochs["annotation"], None))
    annotations = epochs["annotation"].unique()
    mets_in_text = epochs["annotation"].map({text: annotated_met(text) for text in annotations})
    epochs["met"] = epochs["met"].fillna(mets_in_text)
    marks = [text for text in annotations if text and is_missing_text(text)]
    if marks and SETTINGS not in frame:
        notes.add(
            "missing-mark-as-class", f"{listed(marks)} is taken as a class", "if it means none, empty those cells"
        )
    return epochs


def usual_spacing_s(epochs: pd.DataFrame) -> float | None:
    """The median time between a recording's consecutive rows, of sorted epochs. None if no recording has two."""
    follows_own = epochs["pid"].duplicated()
    if not follows_own.any():
        return None
    return float(epochs["time"].diff()[follows_own].median()) / SECOND_NS


def _check_ids(source: object, frame: pd.DataFrame, pids: pd.Series) -> None:
    """Refuse rows with no ID, which would count as one person. In wristlab's own tables, NA is a file's name."""
    missing = [""]
    if SETTINGS not in frame:
        missing += [pid for pid in pids.unique() if names_nobody(pid)]
    rows = np.flatnonzero(pids.isin(missing))
    if len(rows):
        cause = (
            f"line {frame.index[rows[0]]} has {quoted(pids[rows[0]])} for the participant, so lacks a readable pid "
            f"({len(rows):,} of {len(pids):,} rows do)"
        )
        raise FileError(source, cause, "Give each row its participant's ID, or remove those rows")


def _times_ns(source: object, cells: pd.Series, options: ReadOptions) -> Ints:
    """Each row's time on the device's clock. All must be readable."""
    stamps = time_stamps(cells)
    _read_unusual_stamps(stamps, cells)
    time_ns = Timer(source, options, lambda: [stamps], options.date_order).times_ns(stamps)
    unreadable = np.flatnonzero(time_ns == NO_TIME)
    if len(unreadable):
        row = unreadable[0]
        cause = f"line {cells.index[row]} lacks a readable time: it has {quoted(tidied(cells)[row])}"
        raise FileError(source, cause, TIME_HINT)
    return time_ns


def _read_unusual_stamps(stamps: Stamps, cells: pd.Series) -> None:
    """Fill in the stamps that the quick scanner could not read and the parser of typed times can, as with a weekday."""
    rows = np.flatnonzero(stamps.kind == UNREADABLE)
    for row, typed in zip(rows, parse_times(str(cell) for cell in cells.iloc[rows]), strict=True):
        if typed and typed.date_code is not None:
            stamps.kind[row] = DATE
            stamps.major[row] = typed.date_code
            stamps.minor[row] = typed.of_day_ns or 0
            stamps.offset_min[row] = NO_ZONE if typed.offset_s is None else typed.offset_s // 60


def _mets(source: object, frame: pd.DataFrame, notes: Notes) -> Floats:
    """Each row's MET, with NaN where there is none or a code such as -999 stands for none."""
    if "met" not in frame:
        return np.full(len(frame), np.nan)
    cells = frame["met"]
    if is_numeric(cells) and not np.isinf(cells.to_numpy(float, na_value=np.nan)).any():
        mets = cells.to_numpy(float, na_value=np.nan)
    else:
        texts = cells.astype("string").fillna("").tolist()
        mets = read_numbers(
            Column(source, "met", texts, frame.index.tolist(), frame.attrs.get(DECIMAL_MARK, "")), notes
        )
    return without_missing_codes(mets, notes, source=source, name="met", never_negative=True)


def _check_spacing(source: object, frame: pd.DataFrame, epochs: pd.DataFrame) -> None:
    """Refuse sorted rows that are too close together to be epochs, or that share a recording and a time."""
    spacing_s = usual_spacing_s(epochs)
    if spacing_s is not None and 0 < spacing_s < LEAST_SPACING_EPOCHS * _SHORTEST_EPOCH_S:
        raise raw_samples_error(source, f": its rows are {spacing_s:.3g} s apart")
    if spacing_s == 0 and has_axes(list(frame.columns)):
        raise raw_samples_error(source, ": it has x, y and z, and most rows share a time")
    repeats = epochs.index[epochs.duplicated(["pid", "time"])]
    if len(repeats):
        cause = f"line {frame.index[repeats[0]]} repeats another's pid and time"
        remedy = "Keep one row for each epoch, with its time in full, and give each recording a pid of its own"
        raise FileError(source, cause, remedy)
