"""Recordings as Parquet files and data frames."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wristlab.data_schemas.arrays import DAY_NS, MINUTE_NS, Bools, Floats, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions, is_zone
from wristlab.preprocessing.readers.recording import Chunk, Recording, no_samples
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.scanning import DATE, EMPTY, NO_ZONE
from wristlab.preprocessing.tables.times import Stamps

from .annotations import Vocabulary
from .assembly import assemble
from .columns import no_axes, sample_columns
from .dateless import DatelessForm, dateless_form
from .one_wearer import WearerCheck, wearer_column
from .times import Timer
from .values import Values, is_complete

_BATCH_ROWS = 200_000
# Gives a table's rows from the beginning, a batch at a time, as often as it is called.
Batches = Callable[[], Iterator[pd.DataFrame]]


@dataclass(frozen=True, eq=False)
class NamedFrame:
    """A data frame of samples that stands for one of a study's files, with the name that messages give it."""

    name: str
    frame: pd.DataFrame

    def __str__(self) -> str:
        return self.name


@contextmanager
def parquet_file(source: Source) -> Iterator[Any]:
    """An open `ParquetFile`. Whatever goes wrong while it is read becomes a `FileError`."""
    from pyarrow import parquet

    with source.seekable() as file:
        try:
            yield parquet.ParquetFile(file)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            first_line = str(error).strip().splitlines()[0]
            cause = f"it is not a readable Parquet file ({first_line[:80]})"
            raise FileError(source, cause, "Write or copy it again") from None


def open_parquet(source: Source, options: ReadOptions) -> Recording:
    """The recording in a Parquet file. An index that pandas stored without a name may serve as the time."""

    def batches() -> Iterator[pd.DataFrame]:
        """The file's rows, a batch at a time."""
        with parquet_file(source) as file:
            for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
                yield batch.to_pandas(ignore_metadata=True).rename(columns={"__index_level_0__": "t"})

    return _ColumnarTable(source, batches, options).recording("parquet")


def open_frame(frame: pd.DataFrame, options: ReadOptions, name: str = "data frame") -> Recording:
    """The recording in a data frame. An index of times may serve as the time."""

    def batches() -> Iterator[pd.DataFrame]:
        """The frame's rows, a batch at a time."""
        for first in range(0, len(frame), _BATCH_ROWS):
            batch = frame.iloc[first : first + _BATCH_ROWS]
            yield batch.assign(t=batch.index) if isinstance(batch.index, pd.DatetimeIndex) else batch

    return _ColumnarTable(name, batches, options).recording("data-frame")


class _ColumnarTable:
    """A table of samples whose columns have types already, and the state of reading it."""

    def __init__(self, source: object, batches: Batches, options: ReadOptions) -> None:
        first = next(batches(), None)
        if first is None:
            raise no_samples(source)
        header = [str(name) for name in first.columns]
        columns = sample_columns(source, header, options)
        if columns is None:
            raise no_axes(source, header, options)
        self._source, self._batches, self._options = source, batches, options
        self._header, self._columns = header, columns
        self._zone: str | None = None
        self._dateless: DatelessForm | None = None
        if "time" in columns:
            first_times = first.iloc[:, columns["time"]]
            self._zone = _named_zone(first_times)
            self._dateless = _dateless_form(first_times)
        self._notes = Notes()
        self._timer = Timer(source, options, self._all_stamps, options.date_order, dateless=self._dateless)
        self._vocabulary = Vocabulary(source)

    def recording(self, file_format: str) -> Recording:
        """Read all rows, and return them as a recording."""
        return assemble(
            self._source,
            file_format,
            self._chunks(),
            lambda: self._timer.facts(self._zone),
            self._vocabulary,
            self._options,
            self._notes,
        )

    def _chunks(self) -> Iterator[Chunk]:
        """The complete rows of each batch, in the table's own unit and order."""
        values = Values(self._header, self._columns, self._notes)
        wearer_at = wearer_column(self._header, self._columns.values(), self._options)
        wearers = None if wearer_at is None else WearerCheck(self._source, self._header[wearer_at])
        left_out = 0
        for batch in self._batches():
            cells = {role: batch.iloc[:, position] for role, position in self._columns.items()}
            time_ns = self._times_ns(batch)
            codes = _annotation_codes(cells["annotation"], self._vocabulary) if "annotation" in cells else None
            numbers = np.column_stack([_numbers(cells[role]) for role in values.roles])
            if wearers and not wearers.numbers_rows:
                _note_wearers(wearers, batch.iloc[:, wearer_at], time_ns, is_complete(time_ns, numbers))
            chunk = values.complete_rows(time_ns, numbers, codes)
            left_out += len(batch) - len(chunk)
            yield chunk
        if wearers:
            wearers.finish()
        if left_out:
            self._notes.add("incomplete-rows", f"{left_out:,} rows with an empty or unreadable cell were left out")
        self._notes.include(self._timer.notes(self._options))

    def _times_ns(self, batch: pd.DataFrame) -> Ints:
        """The device time of each row of the next batch, or NO_TIME."""
        if "time" not in self._columns:
            return self._timer.untimed_ns(len(batch))
        return self._timer.times_ns(self._stamps(batch))

    def _stamps(self, batch: pd.DataFrame) -> Stamps:
        """The stamps in a batch's column of times."""
        cells = batch.iloc[:, self._columns["time"]]
        if self._dateless:
            return self._dateless.stamps(cells.astype("string").fillna(""))
        return time_stamps(cells)

    def _all_stamps(self) -> Iterator[Stamps]:
        """The stamps of every batch, from the beginning."""
        return map(self._stamps, self._batches())


def _named_zone(times: pd.Series) -> str | None:
    """The name of the zone that a column of times carries, if it has one such as Europe/London."""
    zone = str(getattr(times.dtype, "tz", None))
    return zone if is_zone(zone) else None


def _dateless_form(times: pd.Series) -> DatelessForm | None:
    """The form of a column of text whose first stamp has no date; else None."""
    if times.dtype.kind != "O":
        return None
    filled = times.dropna()
    return dateless_form(str(filled.iloc[0])) if len(filled) else None


def _note_wearers(wearers: WearerCheck, cells: pd.Series, time_ns: Ints, is_sample: Bools) -> None:
    """Show the check the ID of each row that is a sample."""
    codes, distinct = pd.factorize(cells)
    is_named = is_sample & (codes >= 0)
    wearers.note(time_ns[is_named], codes[is_named], [str(value) for value in distinct])


def _numbers(cells: pd.Series) -> Floats:
    """A column of any type as float32, with NaN for a cell that is no number."""
    if cells.dtype.kind not in "fiub":
        cells = cells.astype("string").str.replace("\N{MINUS SIGN}", "-")
    return pd.to_numeric(cells, errors="coerce").to_numpy(np.float32, na_value=np.nan)


def _annotation_codes(cells: pd.Series, vocabulary: Vocabulary) -> Ints:
    """The vocabulary's code for each cell. A code that pandas made a float, as 1.0, is named 1."""
    places, distinct = pd.factorize(cells)
    names = [f"{value:g}" if isinstance(value, float) else str(value) for value in distinct]
    names.append("")  # a missing cell has the place -1
    codes = np.array([vocabulary.code(name) for name in names], np.int16)
    return codes[places]


def time_stamps(cells: pd.Series) -> Stamps:
    """Any kind of time column in the form that text is scanned to, so that one set of rules serves both."""
    if cells.dtype.kind == "m":
        cells = cells.dt.total_seconds()
    if cells.dtype.kind != "M":
        return Stamps.from_text(cells.astype("string").fillna(""))
    is_missing = cells.isna().to_numpy()
    local_ns = _nanoseconds(cells.dt.tz_localize(None), is_missing)
    offset_min = np.full(len(cells), NO_ZONE)
    if cells.dt.tz is not None:
        utc_ns = _nanoseconds(cells.dt.tz_convert(None), is_missing)
        offset_min = (local_ns - utc_ns) // MINUTE_NS
    days, time_of_day_ns = np.divmod(local_ns, DAY_NS)
    return Stamps(np.where(is_missing, EMPTY, DATE), _date_codes(days), time_of_day_ns, offset_min)


def _date_codes(days: Ints) -> Ints:
    """Days since 1970 as the scanner's codes for dates, whose digits are yyyymm00dd."""
    places, distinct = pd.factorize(days)
    dates = pd.to_datetime(distinct, unit="D")
    codes = dates.year.to_numpy(np.int64) * 1_000_000 + dates.month.to_numpy() * 10_000 + dates.day.to_numpy()
    return codes[places]


def _nanoseconds(times: pd.Series, is_missing: Bools) -> Ints:
    """Times without a zone as nanoseconds since 1970, with 0 where one is missing."""
    return np.where(is_missing, 0, times.to_numpy().astype("datetime64[ns]").view(np.int64))
