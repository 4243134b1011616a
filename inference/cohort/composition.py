"""The day as a composition of sleep, sedentary, light and MVPA time."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats

from .contrasts import EVERYONE

DAY_MIN = 1440
# A ratio has no logarithm at zero. A part that is shorter than this is raised to it, and the rest shrink alike.
LEAST_PART_MIN = 1.0
# Each part, with the summary's variable for it.
PARTS = {
    "sleep": "nights-overall-sleep(mins)",
    "sedentary": "days-overall-sedentary(mins)",
    "light": "days-overall-light(mins)",
    "mvpa": "days-overall-mvpa(mins)",
}
PART_NAMES = tuple(f"comp_{part}_min" for part in PARTS)
COORDINATE_NAMES = ("ilr_1", "ilr_2", "ilr_3")


def compositions(table: pd.DataFrame) -> pd.DataFrame:
    """Each recording's parts and coordinates, under the names above. They are NaN if any part is unknown."""
    parts_min = whole_days(table.reindex(columns=list(PARTS.values())).to_numpy(float))
    values = np.column_stack([parts_min, coordinates(parts_min)])
    return pd.DataFrame(values, table.index, [*PART_NAMES, *COORDINATE_NAMES])


def whole_days(minutes: Floats) -> Floats:
    """Rows of parts scaled to add up to a day, with none under `LEAST_PART_MIN` (multiplicative replacement)."""
    parts_min = _closed(minutes)
    is_short = parts_min < LEAST_PART_MIN
    left_min = DAY_MIN - LEAST_PART_MIN * is_short.sum(axis=1, keepdims=True)
    others_min = _closed(np.where(is_short, 0, parts_min)) * left_min / DAY_MIN
    return np.where(is_short, LEAST_PART_MIN, others_min)


def coordinates(parts: Floats) -> Floats:
    """Isometric log-ratio pivot coordinates: each part but the last, against the geometric mean of those after it."""
    logs = np.log(parts)
    columns = []
    for first in range(parts.shape[1] - 1):
        later = logs[:, first + 1 :]
        count = later.shape[1]
        columns.append(np.sqrt(count / (count + 1)) * (logs[:, first] - later.mean(axis=1)))
    return np.column_stack(columns)


def compositional_means(parts_min: pd.DataFrame, person: pd.Series, groups: pd.DataFrame) -> pd.DataFrame:
    """Each part's geometric mean, scaled to add up to a day, with a row for everyone and for each group.

    `parts_min` has a row a recording. A person counts once, as the geometric mean of theirs.
    """
    logs = np.log(parts_min).groupby(person).mean().dropna()
    rows = []
    for factor, levels in {EVERYONE: pd.Series(EVERYONE, logs.index), **groups}.items():
        for level, own in logs.groupby(levels.reindex(logs.index), observed=True):
            centre_min = _closed(np.exp(own.mean().to_numpy())[None])[0]
            rows.append((factor, level, len(own), *centre_min))
    return pd.DataFrame(rows, columns=["factor", "level", "people", *(f"{part}_min" for part in PARTS)])


def _closed(parts: Floats) -> Floats:
    """Rows scaled to add up to a day. A row that adds up to nothing, or lacks a part, is all NaN."""
    totals = parts.sum(axis=1, keepdims=True)
    return DAY_MIN * parts / np.where(totals > 0, totals, np.nan)
