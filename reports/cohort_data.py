"""The tables to analyse, each as CSV, Parquet and a labelled Stata file, with its codebook."""

import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.tables import write_csv, write_parquet

_CODEBOOK_OF = {"people": "codebook", "days": "days-codebook", "nights": "nights-codebook"}
# These lie beside the report, and not in `tables/`.
DATA_TABLES = (*_CODEBOOK_OF, *_CODEBOOK_OF.values())
_FORMAT = 1
# The format of Stata 14 and later, which is the first to hold Unicode.
_STATA_VERSION = 118
_LONGEST_STATA_LABEL = 80
# Stata pads every cell of a text column to the longest, unless the column is of its type for long text.
_LONGEST_PADDED_TEXT = 100
# A fixed date, so that a rerun gives the same bytes.
_STATA_DATE = datetime(2000, 1, 1)


def write_data(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    """Write the people, and the days and nights if there are any. Parquet has the codebook in its metadata."""
    for name, codebook_name in _CODEBOOK_OF.items():
        if name not in tables:
            continue
        table, codebook = tables[name], tables[codebook_name]
        write_csv(folder / f"{name}.csv", table)
        write_csv(folder / f"{codebook_name}.csv", codebook)
        about = {"table": name, "format": _FORMAT, "codebook": codebook.to_dict("records")}
        write_parquet(folder / f"{name}.parquet", _with_plain_text(table, missing=None), about)
        pa.default_memory_pool().release_unused()  # pandas will hold the table three times over for Stata
        _write_stata(folder / f"{name}.dta", _with_plain_text(table, missing=""), codebook)


def _with_plain_text(table: pd.DataFrame, missing: str | None) -> pd.DataFrame:
    """The table with each column that holds no numbers as text, with `missing` in its empty cells."""
    columns = {}
    for name, cells in table.items():
        if cells.dtype.kind in "fiu":
            columns[name] = cells
        elif missing is None:
            columns[name] = cells.astype("string")
        else:
            columns[name] = _shared_texts(cells, missing)
    return pd.DataFrame(columns, copy=False)


def _shared_texts(cells: pd.Series, missing: str) -> pd.Series:
    """A column as Python's own strings, with one object for all the cells that are equal, to spare memory."""
    codes, distinct = cells.factorize()
    texts = np.array([*distinct, missing], object)  # an empty cell's code is -1
    return pd.Series(texts[codes], cells.index, dtype=object)


def _write_stata(path: Path, table: pd.DataFrame, codebook: pd.DataFrame) -> None:
    """Write a table with each variable labelled as in the codebook."""
    labels = {entry.name: _stata_label(entry.label, entry.unit) for entry in codebook.itertuples()}
    texts = table.select_dtypes(exclude="number")
    long_texts = [name for name, cells in texts.items() if max(map(len, set(cells))) > _LONGEST_PADDED_TEXT]
    with atomic(path) as partial, partial.open("wb") as file, warnings.catch_warnings(action="ignore"):
        table.to_stata(
            file,
            write_index=False,
            version=_STATA_VERSION,
            variable_labels=labels,
            convert_strl=long_texts,
            time_stamp=_STATA_DATE,
        )


def _stata_label(label: str, unit: str) -> str:
    """A label, with its unit unless it ends in one, in as many bytes as Stata allows."""
    if unit and not label.endswith(")"):
        label = f"{label} ({unit})"
    return label.encode()[:_LONGEST_STATA_LABEL].decode(errors="ignore")
