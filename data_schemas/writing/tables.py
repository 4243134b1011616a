"""Writing tables as CSV and Parquet."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.paths import PathLike

from .files import atomic
from .safe_text import guarded

# Up to here, finding a column's distinct cells takes longer than guarding every cell.
_MOST_ROWS_GUARDED_SINGLY = 100
# Up to here, converting a column costs more than its cells do, so neighbouring columns are converted together.
_MOST_ROWS_CONVERTED_TOGETHER = 2000
# NumPy's codes for floats, signed and unsigned integers, and booleans; and for everything that pandas holds as text.
_NUMBER_KINDS = "fiub"
_TEXT_KIND = "O"


def write_csv(path: PathLike, table: pd.DataFrame, gzipped: bool = False) -> None:
    """Write a table, with text guarded against spreadsheets. The same table gives the same bytes."""
    write_csv_in_parts(path, [table], gzipped)


def write_csv_in_parts(path: PathLike, parts: Iterable[pd.DataFrame], gzipped: bool = False) -> None:
    """Write tables of the same columns as one, under the first one's header, so that only one need be in memory."""
    from isal import igzip

    with atomic(path) as partial, partial.open("wb") as file:
        sink = igzip.IGzipFile("", "wb", fileobj=file, mtime=0) if gzipped else file
        with sink:
            for number, part in enumerate(parts):
                _write_rows(sink, part, header=number == 0)


def csv_bytes(table: pd.DataFrame, header: bool = True) -> bytes:
    """A table as `write_csv` writes it, for a file that is written in batches."""
    text = io.BytesIO()
    _write_rows(text, table, header)
    return text.getvalue()


def csv_records(lines: Iterable[bytes]) -> Iterator[bytes]:
    """The rows of CSV text. A line that leaves a quote open goes on in the next."""
    record = b""
    for line in lines:
        record += line
        if record.count(b'"') % 2 == 0:
            yield record
            record = b""


def write_parquet(path: PathLike, table: pd.DataFrame, about: dict[str, Any]) -> None:
    """Write a table with `about` under the `wristlab` key of its metadata."""
    from pyarrow import parquet

    columns = list(_arrow_columns(table, pa.array))
    names = [str(name) for name in table.columns]
    rows = pa.table(columns, names=names, metadata={"wristlab": json_bytes(about, options=0)})
    text_columns = [name for name, dtype in zip(names, table.dtypes, strict=True) if dtype.kind == _TEXT_KIND]
    with atomic(path) as partial, partial.open("wb") as file:
        parquet.write_table(rows, file, use_dictionary=text_columns)


def _write_rows(sink: Any, table: pd.DataFrame, header: bool) -> None:
    """Write a table as CSV to an open binary file. The header is written here, as Arrow would quote every name."""
    from pyarrow import csv

    if header:
        names = ",".join(_header_cell(str(name)) for name in table.columns)
        sink.write(names.encode() + b"\n")
    columns = list(_arrow_columns(table, _guarded_column))
    if columns:
        rows = pa.table(columns, names=[str(position) for position in range(len(columns))])
        csv.write_csv(rows, sink, csv.WriteOptions(include_header=False))


def _header_cell(name: str) -> str:
    """A column's name for CSV: guarded, and in quotes only if it needs them."""
    cell = guarded(name)
    if re.search('[,"\r\n]', cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _guarded_column(values: pd.Series) -> pa.Array:
    """A column as text that no spreadsheet runs as a formula. Missing cells are null."""
    if len(values) <= _MOST_ROWS_GUARDED_SINGLY:
        return pa.array([None if pd.isna(cell) else guarded(str(cell)) for cell in values], pa.large_string())
    codes, distinct = values.astype("string").factorize()
    cells = pa.array([guarded(text) for text in distinct.tolist()], pa.large_string())
    return cells.take(pa.array(codes, mask=codes < 0))


def _arrow_columns(table: pd.DataFrame, convert_text: Callable[[pd.Series], pa.Array]) -> Iterator[pa.Array]:
    """Each column of a table as an Arrow array, in order. Columns of text go through `convert_text`."""
    is_short = len(table) <= _MOST_ROWS_CONVERTED_TOGETHER
    first = 0
    for dtype, neighbours in groupby(table.dtypes):
        stop = first + len(list(neighbours))
        if is_short and isinstance(dtype, np.dtype) and dtype.kind in _NUMBER_KINDS:
            yield from _converted_together(table.iloc[:, first:stop])
        else:
            convert = convert_text if dtype.kind == _TEXT_KIND else pa.array
            for position in range(first, stop):
                yield convert(table.iloc[:, position])
        first = stop


def _converted_together(numbers: pd.DataFrame) -> Iterator[pa.Array]:
    """Columns of one numeric type as slices of one array, since a summary has over a thousand short columns."""
    row_count, column_count = numbers.shape
    cells = pa.array(numbers.to_numpy().ravel(order="F"), from_pandas=True)
    for column in range(column_count):
        yield cells.slice(column * row_count, row_count)
