"""Writing tables as CSV and Parquet."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.paths import PathLike

from .files import atomic
from .safe_text import guarded

_FEW_ROWS, _SHORT_ROWS = 100, 2000


def _as_text(values: pd.Series) -> pa.Array:
    """Each distinct cell is looked at once, unless they are too few to repay finding them."""
    if len(values) <= _FEW_ROWS:
        return pa.array([None if pd.isna(cell) else guarded(str(cell)) for cell in values], pa.large_string())
    codes, distinct = values.astype("string").factorize()
    cells = pa.array([guarded(text) for text in distinct.tolist()], pa.large_string())
    return cells.take(pa.array(codes, mask=codes < 0))


def _arrow_columns(table: pd.DataFrame, as_text: Callable[[pd.Series], pa.Array]) -> Iterator[pa.Array]:
    """A summary has over a thousand short columns, so neighbours of one numeric type are converted together."""
    first, rows = 0, len(table)
    for dtype, alike in groupby(table.dtypes):
        stop = first + len(list(alike))
        if isinstance(dtype, np.dtype) and dtype.kind in "fiub" and rows <= _SHORT_ROWS:
            cells = pa.array(table.iloc[:, first:stop].to_numpy().ravel("F"), from_pandas=True)
            yield from (cells.slice(column * rows, rows) for column in range(stop - first))
        else:
            yield from ((as_text if dtype.kind == "O" else pa.array)(table.iloc[:, at]) for at in range(first, stop))
        first = stop


def _write_rows(sink: Any, table: pd.DataFrame, header: bool) -> None:
    from pyarrow import csv

    if header:
        names = (guarded(str(name)) for name in table.columns)
        quoted = ('"' + name.replace('"', '""') + '"' if re.search('[,"\r\n]', name) else name for name in names)
        sink.write(",".join(quoted).encode() + b"\n")
    columns = list(_arrow_columns(table, _as_text))
    if columns:
        rows = pa.table(columns, names=[str(index) for index in range(len(columns))])
        csv.write_csv(rows, sink, csv.WriteOptions(include_header=False))


def csv_bytes(table: pd.DataFrame, header: bool = True) -> bytes:
    """A table as `write_csv` writes it, for a file that is written in batches."""
    _write_rows(text := io.BytesIO(), table, header)
    return text.getvalue()


def write_csv(path: PathLike, table: pd.DataFrame, gzipped: bool = False) -> None:
    """Write a table. The same table gives the same bytes."""
    from isal import igzip

    with atomic(path) as partial, partial.open("wb") as file:
        sink = igzip.IGzipFile("", "wb", fileobj=file, mtime=0) if gzipped else file
        with sink:
            _write_rows(sink, table, header=True)


def write_parquet(path: PathLike, table: pd.DataFrame, about: dict[str, Any]) -> None:
    """Write a table with `about` under the `wristlab` key of its metadata."""
    from pyarrow import parquet

    columns, names = list(_arrow_columns(table, pa.array)), [str(name) for name in table.columns]
    rows = pa.table(columns, names=names, metadata={"wristlab": json_bytes(about, 0)})
    text_columns = [name for name, dtype in zip(names, table.dtypes, strict=True) if dtype.kind == "O"]
    with atomic(path) as partial, partial.open("wb") as file:
        parquet.write_table(rows, file, use_dictionary=text_columns)
