"""The end of each label in a file that gives none: from a duration, from the spacing of the rows, or left open."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Ints
from wristlab.data_schemas.errors import FileError, quoted

from .reading import OPEN_END, LabelCells, Reading, TimeOrigin

# A file has a row for each epoch if this share of its rows are evenly spaced, and some repeat the label before.
_LEAST_EVEN_SHARE = 0.8
_FEWEST_SPACINGS = 3


def with_ends(cells: LabelCells, reading: Reading) -> Reading:
    """The reading with an end for each label. That of a label that lasts until the next is OPEN_END."""
    if "end" in reading.times:
        return reading
    assumed = list(reading.assumed)
    starts_ns = reading.times["start"].to_numpy()
    if "duration" in cells.rows:
        ends_ns = starts_ns + _durations_ns(cells, reading, assumed)
    else:
        ends_ns = _ends_from_spacing_ns(cells, starts_ns, assumed)
    times = reading.times.assign(end=ends_ns, end_is_utc=reading.times["start_is_utc"])
    return replace(reading, times=times, assumed=assumed, ends_are_lengths=True)


def _durations_ns(cells: LabelCells, reading: Reading, assumed: list[str]) -> Ints:
    """Each row's duration. With no unit it is in seconds, which is added to `assumed`, unless that looks wrong."""
    unit = cells.entries.units.get("duration")
    if unit is None and reading.origin is TimeOrigin.RECORDING:
        unit = cells.unit
    durations_ns = cells.lengths_ns("duration", unit)
    has_two_parts = cells.all_have_two_parts("duration")
    needs_unit = has_two_parts or np.isfinite(cells.rough_numbers("duration")).any()
    if unit is not None or not needs_unit:
        return durations_ns
    may_be_shares_of_day = durations_ns.max() < SECOND_NS
    if has_two_parts or may_be_shares_of_day or _look_like_minutes(cells, reading, durations_ns):
        cause = f"the unit of durations such as {quoted(cells.rows['duration'].iloc[0])} is not clear"
        raise FileError(cells.source, cause, "Name it in the header, as in duration_min or duration (mm:ss)")
    assumed.append("durations are seconds (if not, name the column like duration_min)")
    return durations_ns


def _look_like_minutes(cells: LabelCells, reading: Reading, durations_ns: Ints) -> bool:
    """Whether most durations, read as seconds, are a sixtieth of the time until the next label."""
    spacings = _spacings(cells, reading.times["start"].to_numpy())
    if spacings.empty:
        return False
    shares = durations_ns[spacings.index] / spacings["ns"]
    return bool(np.isclose(shares, 1 / 60, rtol=0.02).mean() > 0.5)


def _ends_from_spacing_ns(cells: LabelCells, starts_ns: Ints, assumed: list[str]) -> Ints:
    """The ends of labels that have starts alone. Which rule was used is added to `assumed`."""
    epoch_ns = _epoch_ns(_spacings(cells, starts_ns))
    if epoch_ns:
        assumed.append(f"with a row each {epoch_ns / SECOND_NS:g} s, each label lasts that long")
        return starts_ns + epoch_ns
    assumed.append("with no ends, each label lasts until the next, and the last to the recording's end")
    return np.full(len(starts_ns), OPEN_END)


def _spacings(cells: LabelCells, starts_ns: Ints) -> pd.DataFrame:
    """By the position of each row that has a later one: the `ns` until that, and whether it `repeats` the label."""
    rows = cells.rows[["pid", "annotation"]].assign(start=starts_ns).reset_index(drop=True).sort_values("start")
    following = rows.groupby("pid")[["start", "annotation"]].shift(-1)
    spacings = pd.DataFrame(
        {"ns": following["start"] - rows["start"], "repeats": following["annotation"] == rows["annotation"]}
    )
    return spacings[spacings["ns"] > 0]


def _epoch_ns(spacings: pd.DataFrame) -> int | None:
    """The spacing, to the millisecond, of a file that has a row for each epoch. None if it has one for each change."""
    if len(spacings) < _FEWEST_SPACINGS or not spacings["repeats"].any():
        return None
    usual_ns = round(spacings["ns"].median(), -6)
    even_share = np.isclose(spacings["ns"], usual_ns, rtol=0.01).mean()
    return int(usual_ns) if even_share > _LEAST_EVEN_SHARE else None
