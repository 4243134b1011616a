"""The feature table as a data frame, or as a Parquet or CSV file."""

from collections import Counter
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.feature_table import SCHEME_PREFIX, FeatureTable, schemes_of
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import PARTICIPANT, names_person
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.versions import FEATURE_TABLE_FORMAT
from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.tables import write_csv, write_parquet
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.preprocessing.readers import looks_like_recording
from wristlab.preprocessing.readers.exports import holds_samples
from wristlab.preprocessing.readers.sample_tables.columnar import parquet_file
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.headers import plain_name

from .persons import is_sure_person_column, names_nobody, person_notes
from .table_columns import METADATA_PREFIX, ROLES, SETTINGS, is_numeric, is_text, standard_names
from .table_csv import read_csv
from .table_epochs import has_axes, raw_samples_error, read_epochs, tidied, usual_spacing_s
from .table_features import NOT_A_TABLE_REMEDY, table_features
from .table_settings import read_settings, settings_texts

# The line of a frame's first row, as it would be in a file with a header.
_FIRST_LINE = 2


def as_frame(table: FeatureTable) -> pd.DataFrame:
    """The table as users get it, with a row an epoch: ID and time, any labels, metadata, features and settings."""
    is_labelled = (table.epochs["annotation"] != "").any() or table.epochs["met"].notna().any()
    epochs = table.epochs if is_labelled else table.epochs[["pid", "time"]]
    metadata = table.metadata.set_index("pid").add_prefix(METADATA_PREFIX).reindex(epochs["pid"]).fillna("")
    features = [
        pd.DataFrame(values, columns=FEATURE_SETS[name].names(table.signal.epoch_s), copy=False)
        for name, values in table.features.items()
    ]
    settings = epochs["pid"].map(settings_texts(table)).rename(SETTINGS)
    return pd.concat([epochs, metadata.set_axis(epochs.index), *features, settings], axis=1)


def write_table(path: Path, frame: pd.DataFrame, overwrite: bool) -> None:
    """Write what `as_frame` gave as CSV if the name says so, else as Parquet. An equal file may be there already."""
    with atomic(path) as partial:
        if Source(path).suffix == ".csv":
            write_csv(partial, frame.assign(time=frame["time"].astype("datetime64[s]")), path.suffix == ".gz")
        else:
            write_parquet(partial, frame, {"format": FEATURE_TABLE_FORMAT})
        if path.exists() and not overwrite and Source(path).digest() != Source(partial).digest():
            raise FileError(path, "it is there already, with other content", "Choose another name, or give --overwrite")


def read_table_file(
    source: Source, options: ReadOptions, epoch_s: int | None = None, *, keeps_copies: bool = False
) -> FeatureTable:
    """The feature table in a Parquet or CSV file. `from_frame` explains the arguments."""
    if source.head(4) == b"PAR1":
        with parquet_file(source) as file:
            stored = file.read().to_pandas(self_destruct=True)
        return from_frame(source, stored, options, epoch_s, keeps_copies=keeps_copies)
    notes = Notes()
    frame = read_csv(source, options, notes)
    if frame is not None:
        return _from_lines(source, frame, options, epoch_s, notes, keeps_copies)
    # Any file named .csv or .tsv looks like a recording, so its content must show it.
    is_named_as_table = source.suffix in (".csv", ".tsv")
    if holds_samples(source, options) or (not is_named_as_table and looks_like_recording(source, options)):
        raise raw_samples_error(source)
    cause = "it is not a study or a feature table with the columns 'pid' and 'time'"
    raise FileError(source, cause, NOT_A_TABLE_REMEDY)


def from_frame(
    source: object, frame: pd.DataFrame, options: ReadOptions, epoch_s: int | None = None, *, keeps_copies: bool = False
) -> FeatureTable:
    """The feature table in a data frame.

    Args:
        source: Its name, for messages.
        frame: A row an epoch, in any order. It is not changed.
        options: How to read its times.
        epoch_s: The epoch that the user asked for, if any.
        keeps_copies: Whether to keep a column that is the label in another form. This is for a table whose columns
            must match a model's or another table's; `giveaways.giveaway_notes` then names it.
    """
    lines = frame.copy(deep=False)
    lines.index = pd.RangeIndex(_FIRST_LINE, _FIRST_LINE + len(frame))
    return _from_lines(source, lines, options, epoch_s, Notes(), keeps_copies)


def _from_lines(
    source: object, frame: pd.DataFrame, options: ReadOptions, epoch_s: int | None, notes: Notes, keeps_copies: bool
) -> FeatureTable:
    """The feature table in a frame whose index holds line numbers."""
    frame = _with_standard_names(source, frame)
    epochs = read_epochs(source, frame, options, notes)
    metadata = _metadata(source, frame, epochs)
    first_rows = epochs.drop_duplicates("pid").set_index("pid")
    texts = first_rows[SETTINGS].to_dict() if SETTINGS in epochs else dict.fromkeys(first_rows.index, "")
    settings = read_settings(source, texts, usual_spacing_s(epochs), epoch_s)

    # A column of people has become metadata, and is no feature that went unused.
    person_columns = [name for name in frame.columns if _is_person_column(name) and name in metadata]
    rest = frame.drop(columns=person_columns) if person_columns else frame
    features = table_features(source, rest, epochs, settings.signal.epoch_s, notes, keeps_copies)
    notes.include(person_notes(_with_constant_columns(metadata, rest, epochs)))

    columns = [*ROLES, *(SCHEME_PREFIX + scheme for scheme in schemes_of(epochs))]
    kept = epochs.loc[features.is_usable, columns].reset_index(drop=True).astype({"time": "datetime64[ns]"})
    return FeatureTable(
        name=str(source),
        signal=settings.signal,
        epochs=kept,
        features=features.matrices,
        recordings=settings.recordings,
        metadata=metadata,
        simulated=settings.simulated,
        custom_names=features.custom_names,
        warnings=notes,
    )


def _with_standard_names(source: object, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its columns in wristlab's spelling. It is refused if it lacks an ID, a time, or all labels."""
    frame = frame.rename(columns=str)
    numeric = [name for name, cells in frame.items() if is_numeric(cells)]
    names = standard_names(source, list(frame.columns), numeric)
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise FileError(source, f"more than one column is called {listed(repeated)}", "Rename or remove the extra ones")
    frame = frame.set_axis(names, axis=1)
    has_answers = "annotation" in names or "met" in names or bool(schemes_of(frame))
    if "pid" in names and "time" in names and has_answers and not frame.empty:
        return frame
    if has_axes(names):
        raise raw_samples_error(source, ": it has x, y and z, and not all of 'pid', 'time' and labels")
    cause = "it is not a study or a feature table with 'pid', 'time' and labels or 'met'"
    raise FileError(source, cause, NOT_A_TABLE_REMEDY)


def _is_person_column(name: str) -> bool:
    """Whether a column without the metadata's prefix is named like one of people, as `subject_id` is."""
    return not is_text(name) and names_person(plain_name(name))


def _metadata(source: object, frame: pd.DataFrame, epochs: pd.DataFrame) -> pd.DataFrame:
    """A row of text for each recording: its `pid`, the `meta:` columns of its first epoch, and any column of people."""
    first_rows = epochs.drop_duplicates("pid").set_index("pid")
    metadata = pd.DataFrame(index=first_rows.index)
    for column in frame.columns:
        name = column.removeprefix(METADATA_PREFIX)
        if METADATA_PREFIX + column in frame:  # the one with the prefix overrules it
            continue
        if names_person(plain_name(name)) and not column.startswith(SCHEME_PREFIX):
            persons = _person_of_each(epochs["pid"], tidied(frame[column]))
            if persons.index.is_unique:
                metadata[name] = persons
            elif is_sure_person_column(name):
                shared_pid = persons.index[persons.index.duplicated()][0]
                cause = f"the rows of the pid {quoted(shared_pid)} have more than one {quoted(name)}"
                raise FileError(source, cause, f"Give each recording a pid of its own, and one {PARTICIPANT}")
        elif column.startswith(METADATA_PREFIX):
            metadata[name] = first_rows[column]
    return metadata.reset_index()


def _person_of_each(pids: pd.Series, cells: pd.Series) -> pd.Series:
    """The people whom each recording's rows name, indexed by `pid`. One that names nobody keeps its first cell."""
    pairs = pd.DataFrame({"pid": pids, "person": cells}).drop_duplicates()
    is_named = ~pairs["person"].map(names_nobody).astype(bool)
    unnamed = pairs[~pairs["pid"].isin(pairs["pid"][is_named])].drop_duplicates("pid")
    return pd.concat([pairs[is_named], unnamed]).set_index("pid")["person"]


def _with_constant_columns(metadata: pd.DataFrame, frame: pd.DataFrame, epochs: pd.DataFrame) -> pd.DataFrame:
    """The metadata with, as text, each other column that keeps one value through each recording."""
    recording_of_row = pd.factorize(epochs["pid"].sort_index())[0]
    first_rows = frame.iloc[epochs.drop_duplicates("pid").index].reset_index(drop=True)
    last_rows = frame.iloc[epochs.drop_duplicates("pid", keep="last").index].reset_index(drop=True)
    described = metadata.copy()
    for name in frame.columns:
        if name in ROLES or is_text(name) or name in metadata:
            continue
        if not first_rows[name].equals(last_rows[name]):  # this spares nearly every feature the full check
            continue
        values_a_recording = frame[name].astype(str).groupby(recording_of_row).nunique()
        if values_a_recording.max() <= 1:
            described[name] = first_rows[name].astype("string").fillna("").to_numpy(object)
    return described
