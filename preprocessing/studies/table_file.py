"""The feature table as a Parquet or CSV file.

Its settings travel in a text column and not in file metadata, so that they survive CSV and a trip through R or pandas.
"""

import csv
from collections import Counter
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Floats
from wristlab.data_schemas.errors import FileError, UsageError, listed
from wristlab.data_schemas.feature_table import CUSTOM_SET, SCHEME_PREFIX, FeatureTable, RecordingFacts, schemes_of
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.settings import SignalSettings
from wristlab.data_schemas.versions import FEATURE_TABLE_FORMAT
from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.safe_text import without_guard
from wristlab.data_schemas.writing.tables import write_csv, write_parquet
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.preprocessing.readers.sample_tables.columnar import parquet_file, time_stamps
from wristlab.preprocessing.readers.sample_tables.times import Timer
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.decoding import text_of, wide_or_marked
from wristlab.preprocessing.tables.headers import find_delimiter, split_rows
from wristlab.preprocessing.tables.small_tables import numbers, tidy
from wristlab.preprocessing.tables.times import NO_TIME, TIME_HINT

from .dictionary import annotated_met, scheme_columns
from .table_columns import METADATA_PREFIX, is_header, is_text, own_features, standard_names

_REMEDY = "Give a study's folder or zip, or a table from `wristlab features`"


def as_frame(table: FeatureTable) -> pd.DataFrame:
    shared = {"format": FEATURE_TABLE_FORMAT, **dict(table.signal), "simulated": table.simulated}
    settings = {pid: urlencode(shared | facts.stored()) for pid, facts in table.recordings.items()}
    is_labelled = (table.epochs["annotation"] != "").any() or table.epochs["met"].notna().any()
    epochs = table.epochs if is_labelled else table.epochs[["pid", "time"]]
    metadata = table.metadata.set_index("pid").add_prefix(METADATA_PREFIX).reindex(epochs["pid"]).fillna("")
    features = [
        pd.DataFrame(values, columns=FEATURE_SETS[name].names(table.signal.epoch_s), copy=False)
        for name, values in table.features.items()
    ]
    return pd.concat(
        [epochs, metadata.set_axis(epochs.index), *features, epochs["pid"].map(settings).rename("settings")], axis=1
    )


def write_table(path: Path, frame: pd.DataFrame, overwrite: bool) -> None:
    with atomic(path) as partial:
        if Source(path).suffix == ".csv":
            write_csv(partial, frame.assign(time=frame["time"].astype("datetime64[s]")), path.suffix == ".gz")
        else:
            write_parquet(partial, frame, {"format": FEATURE_TABLE_FORMAT})
        if path.exists() and not overwrite and Source(path).digest() != Source(partial).digest():
            raise FileError(path, "it is there already, with other content", "Choose another name, or give --overwrite")


def read_table_file(source: Source, options: ReadOptions, epoch_s: int | None = None) -> FeatureTable:
    if source.head(4) == b"PAR1":
        with parquet_file(source) as file:
            frame = file.read().to_pandas(self_destruct=True)
    else:
        frame = _read_csv(source, options)
    return from_frame(source, frame, options, epoch_s)


def _read_csv(source: Source, options: ReadOptions) -> pd.DataFrame:
    head = source.head(1 << 18)
    text = text_of(source, head, "latin-1")
    found = find_delimiter(text, is_header)
    if found is None:
        raise FileError(source, "it is not a study or a feature table with the columns 'pid' and 'time'", _REMEDY)
    delimiter, line = found
    header = next(cells for number, cells in split_rows(text, delimiter) if number == line)
    header = [name or f"Unnamed: {position}" for position, name in enumerate(header)]
    standard = zip(header, standard_names(source, header, numeric=header), strict=True)
    text_columns = [name for name, role in standard if is_text(role) or role == "time"]
    try:
        with source.seekable() as file:
            frame = pd.read_csv(
                file,
                sep=delimiter,
                skiprows=line,
                names=header,
                usecols=range(len(header)),
                skipinitialspace=True,
                decimal="," if delimiter != "," and text.count(",") > text.count(".") else ".",
                encoding=wide_or_marked(head) or options.encoding or "utf-8",
                dtype=dict.fromkeys(text_columns, str),
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
            )
    except (ValueError, csv.Error) as error:
        raise FileError(
            source, f"it is not a readable table ({error})", "Save it as UTF-8, or give --encoding"
        ) from None
    for name in text_columns:
        frame[name] = frame[name].map(without_guard, na_action="ignore")
    return frame.dropna(how="all")


def from_frame(source: object, frame: pd.DataFrame, options: ReadOptions, epoch_s: int | None = None) -> FeatureTable:
    """`epoch_s` is the one that the user asked for."""
    frame = frame.rename(columns=str)
    numeric = [name for name, kind in frame.dtypes.items() if kind.kind in "iuf"]
    frame = frame.set_axis(standard_names(source, list(frame), numeric), axis=1)
    if repeated := [name for name, count in Counter(frame.columns).items() if count > 1]:
        raise FileError(source, f"more than one column is called {listed(repeated)}", "Rename or remove the extra ones")
    if (
        not {"pid", "time"} <= set(frame)
        or not ({"annotation", "met"} & set(frame) or schemes_of(frame))
        or frame.empty
    ):
        raise FileError(source, "it is not a study or a feature table with 'pid', 'time' and labels or 'met'", _REMEDY)
    text = pd.DataFrame({name: _tidied(frame[name]) for name in frame if is_text(name)}).reset_index(drop=True)
    stamps = time_stamps(frame["time"])
    text["time"] = Timer(source, options, lambda: [stamps], options.date_order).times_ns(stamps)
    if (text["time"] == NO_TIME).any() or (text["pid"] == "").any() or text.duplicated(["pid", "time"]).any():
        raise FileError(source, "a row lacks a readable pid or time, or repeats another's", TIME_HINT)
    text["met"] = _mets(source, frame["met"]) if "met" in frame else np.nan
    text = text.sort_values(["pid", "time"])
    order, text = text.index.to_numpy(), text.reset_index(drop=True)

    if "annotation" not in text:
        text["annotation"] = text[SCHEME_PREFIX + schemes_of(text)[0]] if schemes_of(text) else ""
    if not schemes_of(text):
        text = text.join(scheme_columns(text["annotation"], None))
    text["met"] = text["met"].fillna(text["annotation"].map({a: annotated_met(a) for a in text["annotation"].unique()}))
    people = text.drop_duplicates("pid").set_index("pid")
    signal, recordings, simulated = _settings(source, people, text["time"].diff()[text["pid"].duplicated()], epoch_s)

    names = {name: list(feature_set.names(signal.epoch_s)) for name, feature_set in FEATURE_SETS.items()}
    names = {name: columns for name, columns in names.items() if set(columns) <= set(frame)}
    warnings: list[str] = []
    custom = own_features(frame, (column for columns in names.values() for column in columns), warnings)
    if names and (partial := [name for name in custom if not np.isfinite(frame[name].astype(float)).all()]):
        warnings.append(f"the added columns {listed(partial)} have empty cells, so cannot be features")
        custom = [name for name in custom if name not in partial]
    if not names and len(custom) < 4:
        cause = "; ".join(["it has no set of features, nor four columns of numbers", *warnings])
        raise FileError(source, cause, _REMEDY)
    features = {}
    for name, columns in (names | ({CUSTOM_SET: custom} if custom else {})).items():
        features[name] = np.empty((len(frame), len(columns)), np.float32)
        for index, column in enumerate(columns):
            features[name][:, index] = pd.to_numeric(frame[column], errors="coerce").to_numpy(np.float32)[order]
        if not (finite := np.isfinite(features[name]).all(axis=0)).all():
            cause = f"the features {listed(np.array(columns)[~finite])} have cells that are empty or not numbers"
            raise FileError(source, cause, "Fill or remove those rows")
    metadata = people.filter(regex=f"^{METADATA_PREFIX}").rename(columns=lambda name: name[len(METADATA_PREFIX) :])
    epochs = text[["pid", "time", "annotation", "met", *(SCHEME_PREFIX + name for name in schemes_of(text))]]
    epochs = epochs.astype({"time": "datetime64[ns]"})
    return FeatureTable(
        str(source), signal, epochs, features, recordings, metadata.reset_index(), simulated, custom, warnings
    )


def _mets(source: object, cells: pd.Series) -> Floats:
    if cells.dtype.kind in "iuf" and not np.isinf(mets := cells.to_numpy(float, na_value=np.nan)).any():
        return mets
    return numbers(source, cells.astype("string").fillna("").astype(object).set_axis(range(2, len(cells) + 2)))


def _tidied(cells: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    return pd.Series(np.array([*(tidy(str(value)) for value in distinct), ""], object)[codes])


def _settings(
    source: object, people: pd.DataFrame, steps_ns: pd.Series, epoch_s: int | None
) -> tuple[SignalSettings, dict[str, RecordingFacts], bool]:
    """What the table says of itself. One from elsewhere says nothing, and its epoch is about its usual step."""
    texts = people["settings"] if "settings" in people else pd.Series("", people.index)
    said = {pid: {key: value for key, value in parse_qsl(text) if value != "None"} for pid, text in texts.items()}
    try:
        if any(int(one.get("format", 1)) > FEATURE_TABLE_FORMAT for one in said.values()):
            raise FileError(source, "it is from a newer wristlab", "Upgrade wristlab")
        usual_s = steps_ns.median() / SECOND_NS if len(steps_ns) else epoch_s or 30
        step_s = epoch_s if epoch_s and 0.7 < usual_s / epoch_s < 1.4 else int(np.clip(round(usual_s), 1, 600))
        signals = {
            SignalSettings().replace(
                **{key: ({"epoch_s": step_s} | one).get(key) for key in SignalSettings.model_fields}
            )
            for one in said.values()
        }
        recordings = {pid: RecordingFacts.from_text(one) for pid, one in said.items()}
    except (UsageError, ValueError) as error:
        raise FileError(source, f"its settings cannot be right ({error})", "Make the table again") from None
    if len(signals) > 1:
        raise FileError(source, "its rows were made with different settings", "Make the table again in one go")
    if epoch_s not in (None, (signal := signals.pop()).epoch_s):
        remedy = f"Leave out --epoch, or make the table with --epoch {epoch_s}"
        raise FileError(source, f"its epochs are {signal.epoch_s} s, not {epoch_s} s", remedy)
    return signal, recordings, any(one.get("simulated") == "True" for one in said.values())
