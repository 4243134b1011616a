"""Putting a file's labels on a recording's own clock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, Bools, Ints
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.readers.recording import Intervals
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.tables.cells.numbers import plain_code
from wristlab.preprocessing.tables.cells.times import Moment, unknown_zone
from wristlab.preprocessing.tables.times import NO_TIME, ambiguous_dates

from . import LabelFile
from .reading import OPEN_END, Reading, TimeOrigin

# Labels this near a recording are still meant for it, by a clock that is an hour out.
_NEAR_NS = 90 * MINUTE_NS
_WIDEST_ZONE_NS = 15 * HOUR_NS
# Within a recording this short, a time of day can mean only one moment, whatever the order of the rows.
_UNDER_A_DAY_NS = 20 * HOUR_NS
# Two keys pressed one after the other while coding a video.
_SLIP_NS = SECOND_NS
# Labels that last this many times as long as their recording are in the wrong unit.
_MOST_OVERRUN = 10
_CLOCK_CHANGE_NS = HOUR_NS


@dataclass(frozen=True)
class RecordingSpan:
    """A recording, as far as its labels need it.

    Attributes:
        clock: How its device's clock relates to local time.
        first_ns: The device's time of its first sample.
        last_ns: That of its last.
        label_offset_ns: What is added to its labels' times.
    """

    clock: Clock
    first_ns: int
    last_ns: int
    label_offset_ns: int

    @property
    def length_ns(self) -> int:
        """The time from the first sample to the last."""
        return self.last_ns - self.first_ns

    def holds(self, rows: pd.DataFrame, slack_ns: int = 0) -> Bools:
        """Flag the rows whose time from `start` to `end` touches the recording, or comes within `slack_ns` of it."""
        start_ns, end_ns = rows["start"].to_numpy(), rows["end"].to_numpy()
        end_ns = np.where(end_ns == OPEN_END, start_ns + 1, end_ns)
        return (end_ns > self.first_ns - slack_ns) & (start_ns < self.last_ns + slack_ns)


@dataclass(frozen=True)
class _Trial:
    """One reading of a file, tried on the recordings: each of those, with its rows on its own clock."""

    reading: Reading
    placed: list[tuple[RecordingSpan, pd.DataFrame]]

    def rows_held(self, slack_ns: int) -> int:
        """How many rows come within `slack_ns` of their recording."""
        return sum(int(recording.holds(rows, slack_ns).sum()) for recording, rows in self.placed)

    def usual_wait_ns(self) -> float:
        """The median time between a recording's first sample and its first label."""
        return float(np.median([abs(rows["start"].min() - recording.first_ns) for recording, rows in self.placed]))


def settled(file: LabelFile, recordings: Mapping[str, RecordingSpan]) -> LabelFile:
    """The file with the one reading of its times that fits the recordings."""
    pids = [pid for pid in file.rows["pid"].unique() if pid in recordings]
    if len(file.readings) == 1 or not pids:
        return replace(file, readings=file.readings[:1])
    trials = []
    for reading in file.readings:
        placed = [(recordings[pid], _on_device(file, reading, pid, recordings[pid])) for pid in pids]
        trials.append(_Trial(reading, placed))
    if file.readings[0].origin is TimeOrigin.CALENDAR:
        return replace(file, readings=[_best_dated(file, trials)])
    return replace(file, readings=[_best_undated(trials)])


def _best_dated(file: LabelFile, trials: list[_Trial]) -> Reading:
    """The reading that puts the most rows within the recordings, or else near them. A tie of orders is refused."""
    scores = [(trial.rows_held(0), trial.rows_held(_WIDEST_ZONE_NS)) for trial in trials]
    best = [trial.reading for trial, score in zip(trials, scores, strict=True) if score == max(scores)]
    if len({reading.date_order for reading in best}) > 1:
        raise ambiguous_dates(file.source, best[0].date_codes)
    return best[0]


def _best_undated(trials: list[_Trial]) -> Reading:
    """Of the readings that fit at least half as many rows as the best does, the likeliest, which begins soonest."""
    counts = [trial.rows_held(_NEAR_NS) for trial in trials]
    fitting = [trial for trial, count in zip(trials, counts, strict=True) if 2 * count >= max(counts)]
    return min(fitting, key=lambda trial: (trial.reading.unlikely, trial.usual_wait_ns())).reading


def placed_rows(file: LabelFile, pid: str, recording: RecordingSpan, notes: Notes) -> pd.DataFrame:
    """One participant's rows of a settled file, with their `source`, and `start` and `end` on the device's clock."""
    reading = file.readings[0]
    rows = _on_device(file, reading, pid, recording)
    known_ends_ns = rows["end"].where(rows["end"] != OPEN_END, rows["start"])
    labelled_ns = int(known_ends_ns.max() - rows["start"].min())
    if reading.origin is TimeOrigin.RECORDING:
        _check_overrun(file, pid, labelled_ns, recording.length_ns)
    else:
        _note_clock_changes(file, pid, rows, recording, notes)
    if reading.origin is TimeOrigin.MIDNIGHT and known_ends_ns.max() + DAY_NS <= recording.last_ns:
        cause = f"the times of day for {quoted(pid)} have no date, and would fit more than one day of the recording"
        raise FileError(file.source, cause, "Add a date column")
    return rows.assign(source=file.source)


def _check_overrun(file: LabelFile, pid: str, labelled_ns: int, recorded_ns: int) -> None:
    """Refuse labels that last so much longer than their recording that their unit must be wrong."""
    if labelled_ns <= _MOST_OVERRUN * recorded_ns + MINUTE_NS:
        return
    cause = f"the labels for {quoted(pid)} last {length_text(labelled_ns)}, the recording {length_text(recorded_ns)}"
    if file.fills_recording:
        raise FileError(file.source, cause, "Give a stage's length with --hypnogram-epoch")
    raise FileError(file.source, cause, "If the times are not seconds, name their unit, as in start_ms")


def _note_clock_changes(file: LabelFile, pid: str, rows: pd.DataFrame, recording: RecordingSpan, notes: Notes) -> None:
    """Warn of wall-clock times that came twice, or never, because the clocks changed."""
    if not recording.clock.changes_ns:
        return
    reading = file.readings[0]
    times = reading.times[(file.rows["pid"] == pid).to_numpy()]
    is_doubtful = np.zeros(len(rows), bool)
    for edge in ["start"] if reading.ends_are_lengths else ["start", "end"]:
        device_ns = rows[edge].to_numpy() - recording.label_offset_ns
        local_ns = recording.clock.local_ns(device_ns)
        comes_again = recording.clock.local_ns(device_ns + _CLOCK_CHANGE_NS) == local_ns
        never_came = local_ns % DAY_NS != times[edge].to_numpy() % DAY_NS
        is_local = ~times[f"{edge}_is_utc"].to_numpy() & rows["timezone"].isin(["", recording.clock.zone]).to_numpy()
        is_doubtful |= is_local & (comes_again | never_came)
    if is_doubtful.any():
        cause = (
            f"line {rows.index[is_doubtful.argmax()]} of {file.source.name} has a time in the hour that the clocks "
            "skipped or repeated, which is taken as early as it can be"
        )
        notes.add("label-in-clock-change", cause, "to be exact, add its offset, as in 01:30+00:00")


def _on_device(file: LabelFile, reading: Reading, pid: str, recording: RecordingSpan) -> pd.DataFrame:
    """One participant's rows under one reading, with `start` and `end` on the device's clock."""
    is_own = (file.rows["pid"] == pid).to_numpy()
    rows, times = file.rows[is_own], reading.times[is_own]
    if times[["start_is_utc", "end_is_utc"]].any(axis=None) and recording.clock.device_offset_s is None:
        raise unknown_zone(file.source, f"the times for {quoted(pid)}")
    is_open = times["end"].to_numpy() == OPEN_END
    start_ns = times["start"].to_numpy()
    end_ns = np.where(is_open, start_ns, times["end"])
    lengths_ns = end_ns - start_ns

    if reading.origin is TimeOrigin.RECORDING:
        start_ns = start_ns + recording.first_ns
    else:
        midnights_ns = _midnights_ns(start_ns, recording) if reading.origin is TimeOrigin.MIDNIGHT else 0
        start_ns = _device_ns(start_ns + midnights_ns, times["start_is_utc"], rows["timezone"], recording.clock)
        if not reading.ends_are_lengths:
            end_ns = _device_ns(end_ns + midnights_ns, times["end_is_utc"], rows["timezone"], recording.clock)
            lengths_ns = end_ns - start_ns

    start_ns = start_ns + recording.label_offset_ns
    return rows.assign(start=start_ns, end=np.where(is_open, OPEN_END, start_ns + lengths_ns))


def _device_ns(time_ns: Ints, is_utc: pd.Series, zones: pd.Series, clock: Clock) -> Ints:
    """Times on the device's clock, from times in UTC, in their row's zone, or else in the wearer's local time."""
    device_ns = clock.from_local_ns(time_ns)
    if clock.device_offset_s is None:  # the device's clock is taken for the wall clock, in whichever zone
        return device_ns
    device_offset_ns = clock.device_offset_s * SECOND_NS
    zone_names = zones.tolist()
    for row in np.flatnonzero(~zones.isin(["", clock.zone])).tolist():
        offset_s = Moment(int(time_ns[row])).in_zone(zone_names[row]).offset_s or 0
        device_ns[row] = time_ns[row] - offset_s * SECOND_NS + device_offset_ns
    return np.where(is_utc, time_ns + device_offset_ns, device_ns)


def _midnights_ns(of_day_ns: Ints, recording: RecordingSpan) -> Ints:
    """The local midnight before each time of day: the nearest to a short recording, and in a long one as rows go on."""
    span_ns = np.array([recording.first_ns, recording.last_ns]) - recording.label_offset_ns
    first_ns, last_ns = recording.clock.local_ns(span_ns)
    if last_ns - first_ns < _UNDER_A_DAY_NS:
        middle_ns = (first_ns + last_ns) // 2
        nearest_days = (middle_ns + DAY_NS // 2 - of_day_ns) // DAY_NS
        return nearest_days * DAY_NS
    first_day = (first_ns - _NEAR_NS - of_day_ns[0]) // DAY_NS + 1
    midnights_passed = np.cumsum(np.diff(of_day_ns, prepend=0) < 0)
    return (first_day + midnights_passed) * DAY_NS


def closed(rows: pd.DataFrame, last_ns: int) -> pd.DataFrame:
    """The labelled rows in order, each open one ending at the next start, or else at `last_ns`."""
    rows = rows.sort_values("start", kind="stable")
    start_ns = rows["start"].to_numpy()
    boundaries_ns = np.append(start_ns, max(last_ns, start_ns[-1]))
    next_start_ns = boundaries_ns[np.searchsorted(start_ns, start_ns, "right")]
    rows = rows.assign(end=np.where(rows["end"] == OPEN_END, next_start_ns, rows["end"]))
    return rows[(rows["annotation"] != "") | rows["met"].notna()]


def as_intervals(pid: str, rows: pd.DataFrame) -> Intervals | None:
    """Rows in order as intervals, or None if there are none. Where they overlap they must agree, and count once."""
    if rows.empty:
        return None
    _check_overlaps(pid, rows[rows["end"] > rows["start"]])
    start_ns = rows["start"].to_numpy().copy()
    end_ns = np.maximum.accumulate(rows["end"].to_numpy())
    start_ns[1:] = np.maximum(start_ns[1:], end_ns[:-1])
    codes, names = pd.factorize(rows["annotation"])
    return Intervals(start_ns, end_ns, codes, list(names), rows["met"].to_numpy())


def _check_overlaps(pid: str, rows: pd.DataFrame) -> None:
    """Refuse two rows, of some in order, that overlap by more than a slip and have different labels."""
    labels = rows["annotation"].where(rows["annotation"] != "", "MET " + rows["met"].astype(str)).tolist()
    furthest_row, furthest_end_ns = 0, NO_TIME
    for row, (start_ns, end_ns) in enumerate(zip(rows["start"].tolist(), rows["end"].tolist(), strict=True)):
        overlaps = start_ns + _SLIP_NS <= furthest_end_ns
        if overlaps and plain_code(labels[row]) != plain_code(labels[furthest_row]):
            both = f"{quoted(labels[furthest_row])} and {quoted(labels[row])}"
            raise _overlap_error(pid, rows.iloc[furthest_row], rows.iloc[row], both)
        if end_ns > furthest_end_ns:
            furthest_row, furthest_end_ns = row, end_ns


def _overlap_error(pid: str, earlier: pd.Series, later: pd.Series, both_labels: str) -> FileError:
    """The error for two rows that overlap and disagree."""
    lines = f"lines {earlier.name} and {later.name}"
    if earlier["source"] != later["source"]:
        lines = f"line {earlier.name} and line {later.name} of {later['source'].name}"
    remedy = "Shorten or remove one of them"
    if earlier["tier"] != later["tier"]:
        remedy = f"Choose {quoted(earlier['tier'])} or {quoted(later['tier'])} with --label-tier"
    return FileError(earlier["source"], f"{lines} overlap for {quoted(pid)} but disagree ({both_labels})", remedy)


def check_early(file: LabelFile) -> None:
    """Refuse the overlaps that show without the recordings, which take long to read."""
    reading = file.readings[0]
    if len(file.readings) > 1 or reading.origin is TimeOrigin.MIDNIGHT or file.rows["timezone"].nunique() > 1:
        return
    start_ns, end_ns = reading.times["start"].to_numpy(), reading.times["end"].to_numpy()
    if reading.origin is TimeOrigin.CALENDAR and reading.ends_are_lengths:
        # If the clocks went back meanwhile, a label ends an hour earlier by the wall clock than its length suggests.
        end_ns = np.where(end_ns == OPEN_END, OPEN_END, np.maximum(start_ns, end_ns - _CLOCK_CHANGE_NS))
    rows = file.rows.assign(start=start_ns, end=end_ns, source=file.source)
    for pid, own_rows in rows.groupby("pid"):
        labelled = closed(own_rows, 0)
        as_intervals(str(pid), labelled[labelled["annotation"] != ""])


def length_text(length_ns: float) -> str:
    """A length of time for a message, such as "4.5 min", in the largest unit of which it has two."""
    for unit, unit_ns in (("h", HOUR_NS), ("min", MINUTE_NS)):
        if length_ns >= 2 * unit_ns:
            return f"{length_ns / unit_ns:,.1f} {unit}"
    return f"{length_ns / SECOND_NS:.0f} s"
