"""The cohort table as an analysis needs it: only the columns that it reads, and never in memory twice."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import pandas as pd

from wristlab.data_schemas.summary_names import WEEKDAYS
from wristlab.inference.batch.collation import refuse_mixed_models, row_of
from wristlab.inference.batch.folder import ScoredFolder
from wristlab.preprocessing.runtime.large_arrays import let_go, zeros_by_column
from wristlab.preprocessing.runtime.parallel import map_over_files

# No analysis reads these, and at 100,000 recordings they would take half a gigabyte.
_UNUSED = (
    r"^day\d+-recorded-(?!wearTime\(hrs\)$)",
    rf"-(?:{'|'.join(WEEKDAYS)}|week)-avg$",
    r"-overall-sd$",
    r"^wearTime-hourOfWeek",
    r"^calibration-[xyz]",
    r"^cutPointVPA-",
    r"^days-\w+-(?:segment|bouts|boutMean)-",
    r"^warnings$",
)
# These stand in for classes where there is no model, and for minutes by intensity where there are no days.
_STAND_INS = r"^cutPoint.*-hourOfWeek"
# Nearly all of a summary is such means, which are always numbers or null.
_MEANS = re.compile(r"-avg$|-ecdf-|^days-|^nights-")
_BATCH_ROWS = 200

Row = dict[str, Any]


def summaries_table(stored: ScoredFolder, names: Sequence[str]) -> pd.DataFrame:
    """A row for each named folder that holds a summary or a failure. It is empty if none does.

    The means that the first summaries have go straight into one array. Any other column is gathered by pandas.
    """
    rows = filter(None, map_over_files(lambda name: row_of(stored, name), names))
    first_rows = list(islice(rows, _BATCH_ROWS))
    if not first_rows:
        return pd.DataFrame()
    first_columns = list(dict.fromkeys(chain.from_iterable(first_rows)))
    unused = _unused_pattern(first_rows)
    mean_names = [name for name in first_columns if _MEANS.search(name) and not unused.search(name)]
    not_for_pandas = {*mean_names, *filter(unused.search, first_columns)}

    means = zeros_by_column(len(names), len(mean_names))
    others = []
    count = 0
    for batch in chain([first_rows], _batches(rows)):
        means[count : count + len(batch)] = [list(map(row.get, mean_names)) for row in batch]
        let_go()
        count += len(batch)
        rest = pd.DataFrame([{name: row[name] for name in row.keys() - not_for_pandas} for row in batch])
        wanted = sorted(name for name in rest.columns if not unused.search(name))
        others.append(rest[wanted].dropna(axis=1, how="all"))  # an empty column has no type, and would spoil the rest
    of_means = pd.DataFrame(means[:count], columns=mean_names, copy=False)
    table = pd.concat([pd.concat(others, ignore_index=True), of_means], axis=1)
    refuse_mixed_models(stored.path, table)
    return table


def _batches(rows: Iterator[Row]) -> Iterator[list[Row]]:
    """The rows, some hundreds at a time."""
    while True:
        batch = list(islice(rows, _BATCH_ROWS))
        if not batch:
            return
        yield batch


def _unused_pattern(first_rows: list[Row]) -> re.Pattern[str]:
    """What the names of the columns to leave unread look like, in summaries such as these."""
    patterns = list(_UNUSED)
    if any(row.get("model-classes") and "days-overall-valid(num)" in row for row in first_rows):
        patterns.append(_STAND_INS)
    return re.compile("|".join(patterns))
