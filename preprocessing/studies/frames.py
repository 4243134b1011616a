"""A study whose samples are in data frames: a frame for each recording, or one frame with a column of participants."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Ints
from wristlab.data_schemas.errors import FileError, UsageError, listed, quoted
from wristlab.data_schemas.people_columns import PARTICIPANT, names_person
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.sample_tables.columnar import NamedFrame, time_stamps
from wristlab.preprocessing.readers.sample_tables.columns import sample_columns
from wristlab.preprocessing.readers.sample_tables.one_wearer import wearer_column
from wristlab.preprocessing.readers.sample_tables.times import Timer
from wristlab.preprocessing.tables.cells.numbers import plain_code
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.preprocessing.tables.small_tables import tidy
from wristlab.preprocessing.tables.times import NO_TIME

from .metadata import label_offsets_s
from .persons import names_nobody, person_column, person_notes
from .study import Study
from .table_columns import SETTINGS
from .table_settings import LEAST_SPACING_EPOCHS

# The frames of samples, by the IDs of their recordings.
Frames = Mapping[Any, pd.DataFrame]

STUDY_NAME = "data frame"
# The ID of the one recording in a frame that has no column of IDs.
LONE_ID = "samples"
_RECORDING_COLUMN = "pid"
_ROWS_FOR_SPACING = 200_000
_SHORTEST_EPOCH_S = 1
# A column that is just called `id` may number rows or packets. It names people only if each has so many samples.
_FEWEST_SAMPLES_AN_ID = 200


def holds_samples(frame: pd.DataFrame, options: ReadOptions) -> bool:
    """Whether a frame has a row for each sample. A feature table may have x, y and z too, but its rows are epochs."""
    frame = _with_index_as_columns(frame)
    columns = _sample_columns(frame, options)
    if not columns or SETTINGS in frame:
        return False
    if "time" not in columns:
        return True
    rows = frame
    position = _id_position(frame, options)
    if position is not None and len(frame):
        rows = frame[pd.factorize(frame.iloc[:, position])[0] == 0]
    spacing_s = _usual_spacing_s(rows.iloc[:_ROWS_FOR_SPACING, columns["time"]], options)
    return spacing_s is None or spacing_s < LEAST_SPACING_EPOCHS * _SHORTEST_EPOCH_S


def has_ids(frame: pd.DataFrame, options: ReadOptions) -> bool:
    """Whether a frame of samples says whose each is, in a column or in its index."""
    return _id_position(_with_index_as_columns(frame), options) is not None


def study_of_frames(given: Frames | pd.DataFrame, options: ReadOptions) -> Study:
    """The study in some frames of samples, which are not changed.

    A recording's labels are its annotation column. Any other column that keeps one value within each recording is
    metadata, as it would be in `metadata.csv`.
    """
    frames = _split(given, options) if isinstance(given, pd.DataFrame) else _by_id(given)
    # In the order that files would have, so that the folds are the same.
    recordings = {pid: NamedFrame(pid, frames[pid]) for pid in sorted(frames)}
    study = Study(STUDY_NAME, recordings, metadata=_metadata(recordings, options))
    study.warnings.include(person_notes(study.metadata))
    study.label_offsets_s = label_offsets_s(STUDY_NAME, study.metadata, study.warnings)
    return study


def _by_id(given: Frames) -> dict[str, pd.DataFrame]:
    """A mapping's frames under their IDs as text."""
    if not given:
        raise UsageError("the mapping is empty; give a data frame of samples for each participant's ID")
    frames = {}
    for key, frame in given.items():
        if not isinstance(frame, pd.DataFrame):
            raise UsageError(
                "a mapping must have a data frame of time, x, y, z and annotation for each participant's ID, "
                f"but has a {type(frame).__name__} for {quoted(key)}"
            )
        pid = _as_id(key)
        if not pid or pid in frames:
            raise UsageError(f"the mapping's key {quoted(key)} is empty, or is the same ID as another; rename it")
        frames[pid] = _with_index_as_columns(frame)
    return frames


def _split(frame: pd.DataFrame, options: ReadOptions) -> dict[str, pd.DataFrame]:
    """One frame's rows by their IDs, without that column. With no such column it is one recording."""
    frame = _with_index_as_columns(frame)
    position = _id_position(frame, options)
    if position is None or frame.empty:
        return {LONE_ID: frame}
    heading = frame.columns[position]
    places, distinct = pd.factorize(frame.iloc[:, position])
    ids = [*map(_as_id, distinct), ""]  # an empty cell has the place -1
    is_nameless = np.array([names_nobody(pid) for pid in ids])[places]
    if is_nameless.any():
        cause = f"{is_nameless.sum():,} of its {len(frame):,} rows have no ID in {quoted(heading)}"
        raise FileError(STUDY_NAME, cause, "Give each row its participant's ID, or remove those rows")
    # Cells that differ only in spaces, or as 1 and "1" do, are one ID.
    number_of_place, pids = pd.factorize(pd.Series(ids[:-1]))
    numbers = number_of_place[places]
    samples = frame.iloc[:, [other for other in range(frame.shape[1]) if other != position or options.columns]]
    rows_by_number = pd.Series(numbers).groupby(numbers).indices
    return {pids[number]: _rows_of(samples, rows) for number, rows in rows_by_number.items()}


def _rows_of(frame: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    """The rows at these rising positions. They are not copied if they stand together."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return frame.iloc[rows[0] : rows[-1] + 1]
    return frame.iloc[rows]


def _as_id(value: object) -> str:
    """A key or a cell as an ID. A number that pandas made a float, as 1.0, is named 1."""
    if isinstance(value, tuple) and len(value) == 1:  # as `groupby(["pid"])` gives its keys
        (value,) = value
    text = tidy(str(value))
    return plain_code(text) if isinstance(value, float) else text


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the named levels of its index as its last columns, as `pd.concat(..., names=...)` leaves IDs."""
    if isinstance(frame.index, pd.DatetimeIndex):  # the reader takes that for the time
        return frame
    levels = [name for name in frame.index.names if isinstance(name, str) and name not in frame]
    if not levels:
        return frame
    return frame.assign(**{name: frame.index.get_level_values(name) for name in levels}).reset_index(drop=True)


def _sample_columns(frame: pd.DataFrame, options: ReadOptions) -> dict[str, int]:
    """The position of each column that the reader of samples will use; none if the frame lacks an axis."""
    return sample_columns(STUDY_NAME, [str(name) for name in frame.columns], options) or {}


def _id_position(frame: pd.DataFrame, options: ReadOptions) -> int | None:
    """The position of the column that parts the recordings: `pid` if there is one, and else one of people."""
    header = [str(name) for name in frame.columns]
    plain_names = [plain_name(name) for name in header]
    if _RECORDING_COLUMN in plain_names:
        return plain_names.index(_RECORDING_COLUMN)
    used = set(_sample_columns(frame, options).values())
    position = wearer_column(header, used, options)
    if position is None or plain_names[position] != "id":
        return position
    has_many_samples_each = len(frame) >= _FEWEST_SAMPLES_AN_ID * frame.iloc[:, position].nunique()
    return position if has_many_samples_each else None


def _usual_spacing_s(cells: pd.Series, options: ReadOptions) -> float | None:
    """The median time between one recording's rows; None if their times cannot be read as a feature table's are."""
    stamps = time_stamps(cells)
    try:
        time_ns = Timer(STUDY_NAME, options, lambda: [stamps], options.date_order).times_ns(stamps)
    except FileError:
        return None
    time_ns = np.sort(time_ns[time_ns != NO_TIME])
    return float(np.median(np.diff(time_ns))) / SECOND_NS if len(time_ns) > 1 else None


def _metadata(recordings: Mapping[str, NamedFrame], options: ReadOptions) -> pd.DataFrame:
    """A row of text for each recording: its `pid`, and the other columns that vary within none of them."""
    rows, varying = [], {_RECORDING_COLUMN}
    for pid, recording in recordings.items():
        frame = recording.frame
        used = _sample_columns(frame, options).values()
        row = {}
        for position, heading in enumerate(map(str, frame.columns)):
            if position in used or heading in varying:
                continue
            values = _distinct(frame.iloc[:, position])
            if len(values) > 1:
                _refuse_several_people(pid, heading, values)
                varying.add(heading)
            row[heading] = _as_id(values[0]) if len(values) else ""
        rows.append(row)
    metadata = pd.DataFrame(rows).fillna("").drop(columns=list(varying), errors="ignore")
    metadata.insert(0, _RECORDING_COLUMN, list(recordings))
    # A column of people that puts no two recordings together would only rename them.
    people = person_column(metadata)
    if people is not None and metadata[people].is_unique:
        return metadata.drop(columns=people)
    return metadata


def _distinct(cells: pd.Series) -> Any:
    """The different values among the filled cells. Objects count as their text, since a list cannot be hashed."""
    filled = cells.dropna()
    return (filled.astype(str) if filled.dtype == object else filled).unique()


def _refuse_several_people(pid: str, heading: str, values: Any) -> None:
    """Fail if a column that varies within a recording is one of people."""
    if not names_person(plain_name(heading)):
        return
    people = {_as_id(value) for value in values if not names_nobody(_as_id(value))}
    if len(people) > 1:
        cause = f"it holds several people: its column {quoted(heading)} has {listed(sorted(people), 4)}"
        raise FileError(pid, cause, f"Give each recording an ID of its own, and one {PARTICIPANT}")
