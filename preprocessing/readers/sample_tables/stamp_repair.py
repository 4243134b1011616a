"""Mending a table's time stamps: out of order, repeated, rounded, or following daylight saving."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import HOUR_NS, SECOND_NS, Ints, iso_time, run_lengths, run_starts
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_ROWS_A_STAMP
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.signal.clock import offset_at_local_s

from .spool import Spool

# A jump is taken for one of an hour, on the hour, if it is within this of both.
_SLACK_NS = 2 * SECOND_NS
_MOST_JUMPS_A_CHUNK = 100
# The hours of the day in which some zone ends summer time.
_HOURS_OF_CLOCK_CHANGES = (23, 0, 1, 2, 3, 4)
# Stamps are rounded, and not rows doubled, if over this share of rows repeat a stamp and not nearly all are copies.
_ROUNDED_REPEAT_SHARE = 0.05
_NEARLY_ALL = 0.99
# Two stamps of a rounded clock have a gap between them if they are more than this many ticks apart.
_GAP_TICKS = 1.5


class HourJump(NamedTuple):
    """Where the stamps move by an hour, on the hour: the first row after it, the time before it, and ±1 hour."""

    row: int
    before_ns: int
    jump_ns: int


@dataclass
class StampOrder:
    """What is irregular about the stamps: how often they go back or repeat, and where they jump by an hour."""

    source: object
    backward: int = 0
    repeated: int = 0
    hour_jumps: list[HourJump] = field(default_factory=list)

    def watch(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Pass on the chunks that are not empty, and note their stamps on the way."""
        last_ns, rows_before, rows_on_one_stamp = None, 0, 0
        for chunk in filter(len, chunks):
            spacing_ns = differences_from(chunk.time_ns[0] - 1 if last_ns is None else last_ns, chunk.time_ns)
            odd_rows = np.flatnonzero((spacing_ns <= 0) | (spacing_ns > HOUR_NS - _SLACK_NS))
            odd_spacing_ns = spacing_ns[odd_rows]
            self.backward += int((odd_spacing_ns < 0).sum())
            self.repeated += int((odd_spacing_ns == 0).sum())
            is_stuck = len(odd_rows) == len(chunk) and not odd_spacing_ns.any()
            rows_on_one_stamp = rows_on_one_stamp + len(chunk) if is_stuck else 0
            if rows_on_one_stamp > MAX_ROWS_A_STAMP:
                raise _one_stamp(self.source)
            is_an_hour = np.abs(np.abs(odd_spacing_ns) - HOUR_NS) < _SLACK_NS
            for row in odd_rows[is_an_hour][:_MOST_JUMPS_A_CHUNK].tolist():
                self._note_jump(rows_before + row, int(chunk.time_ns[row]), int(spacing_ns[row]))
            last_ns = chunk.time_ns[-1]
            rows_before += len(chunk)
            yield chunk

    def _note_jump(self, row: int, time_ns: int, spacing_ns: int) -> None:
        """Keep a jump of about an hour if it begins on the hour, as a change of the clocks does."""
        before_ns = time_ns - spacing_ns
        if (before_ns + _SLACK_NS) % HOUR_NS < 2 * _SLACK_NS:
            self.hour_jumps.append(HourJump(row, before_ns, HOUR_NS if spacing_ns > 0 else -HOUR_NS))


def differences_from(before: int, values: Ints) -> Ints:
    """Each value less the one before it, which for the first is `before`. This is `np.diff` without its copy."""
    differences = np.empty_like(values)
    differences[0] = values[0] - before
    np.subtract(values[1:], values[:-1], out=differences[1:])
    return differences


def _one_stamp(source: object) -> FileError:
    """The error for stamps that are too coarse to time the rows by."""
    return FileError(source, "too many rows share one time stamp to time them", "Export the times in full")


def clock_changes(order: StampOrder, zone: str | None) -> list[HourJump]:
    """The jumps that the zone's changes of the clocks explain.

    An unexplained jump back at night is refused, since sorting would interleave two hours.
    """
    explained = []
    for jump in order.hour_jumps:
        hour_of_day = jump.before_ns // HOUR_NS % 24
        if zone and _change_of_offset_ns(zone, jump.before_ns) == jump.jump_ns:
            explained.append(jump)
        elif jump.jump_ns < 0 and hour_of_day in _HOURS_OF_CLOCK_CHANGES:
            cause = f"its times step back an hour at {iso_time(jump.before_ns)}, as when summer time ends"
            raise FileError(order.source, cause, "Give the zone that they follow with --timezone")
    return explained


def _change_of_offset_ns(zone: str, local_ns: int) -> int:
    """By how much a zone's clocks go forward within two hours of a local time."""
    earlier_s = offset_at_local_s(zone, local_ns - 2 * HOUR_NS)
    later_s = offset_at_local_s(zone, local_ns + 2 * HOUR_NS)
    return (later_s - earlier_s) * SECOND_NS


def without_jumps(spool: Spool, jumps: list[HourJump]) -> Iterator[Chunk]:
    """The samples with the times that they would have if the clock had not jumped."""
    rows_before = 0
    for chunk in spool:
        time_ns = chunk.time_ns.copy()
        for jump in jumps:
            first_moved = max(0, jump.row - rows_before)
            time_ns[first_moved:] -= jump.jump_ns
        yield replace(chunk, time_ns=time_ns)
        rows_before += len(chunk)


def repaired(spool: Spool, order: StampOrder, notes: Notes) -> Spool:
    """The samples with strictly rising stamps. Each kind of repair gets a note."""
    if not order.backward and not order.repeated:
        return spool
    if order.backward:
        notes.add("rows-sorted", f"its times step back {order.backward:,} times, so the rows were sorted")
    spool = Spool(spool.in_time_order())
    repeats = copies = 0
    for chunk in spool:
        repeats_stamp = np.diff(chunk.time_ns) == 0
        repeats_values = (chunk.xyz_g[1:] == chunk.xyz_g[:-1]).all(axis=1)
        repeats += int(repeats_stamp.sum())
        copies += int((repeats_stamp & repeats_values).sum())
    if not repeats:
        return spool
    if copies < _NEARLY_ALL * repeats and repeats > _ROUNDED_REPEAT_SHARE * spool.rows:
        notes.add("rounded-stamps", "its stamps are rounded, so rows that share one were spread evenly in time")
        return Spool(_spread(order.source, spool))
    notes.add("repeated-stamps", f"{repeats:,} rows repeat an earlier stamp and were left out")
    return Spool(chunk[run_starts(chunk.time_ns)] for chunk in spool)


class _Tick(NamedTuple):
    """The usual time between the distinct stamps of a rounded clock, and the usual number of rows that share one."""

    length_ns: int
    rows: float


def _spread(source: object, spool: Spool) -> Iterator[Chunk]:
    """The sorted samples, with each tick of their rounded clock shared evenly among its rows."""
    tick = _usual_tick(source, next(iter(spool)).time_ns)
    last_stamp_ns = None
    for chunk in spool:
        within_ns = _times_within_ticks_ns(chunk.time_ns, tick, last_stamp_ns)
        last_stamp_ns = int(chunk.time_ns[-1])
        yield replace(chunk, time_ns=chunk.time_ns + within_ns)


def _usual_tick(source: object, time_ns: Ints) -> _Tick:
    """The tick of sorted, rounded stamps. The first and last stamps may be short of rows, so do not count."""
    first_rows = run_starts(time_ns)
    if len(first_rows) < 2:
        raise _one_stamp(source)
    length_ns = int(np.quantile(np.diff(time_ns[first_rows]), 0.5, method="lower"))
    counts = run_lengths(first_rows, len(time_ns))
    rows = np.median(counts[1:-1]) if len(counts) > 2 else counts.max()
    return _Tick(length_ns, float(rows))


def _times_within_ticks_ns(time_ns: Ints, tick: _Tick, stamp_before_ns: int | None) -> Ints:
    """How long after its rounded stamp each row is taken to lie. `stamp_before_ns` is that of the previous chunk.

    Beside a gap a tick is only partly filled: its rows keep the usual pace, up against their neighbours.
    """
    first_rows = run_starts(time_ns)
    counts = run_lengths(first_rows, len(time_ns))
    stamps_ns = time_ns[first_rows]
    if stamp_before_ns is None:
        stamp_before_ns = stamps_ns[0] - 2 * tick.length_ns
    from_previous_ns = np.diff(stamps_ns, prepend=stamp_before_ns)
    to_next_ns = np.diff(stamps_ns, append=stamps_ns[-1] + 2 * tick.length_ns)
    follows_gap = from_previous_ns > _GAP_TICKS * tick.length_ns
    precedes_gap = to_next_ns > _GAP_TICKS * tick.length_ns

    places = np.where(follows_gap | precedes_gap, np.maximum(counts, tick.rows), counts)
    empty_places_first = np.where(follows_gap, places - counts, 0)
    place_of_row = np.arange(len(time_ns)) - np.repeat(first_rows - empty_places_first, counts)
    pace_ns = np.minimum(to_next_ns, tick.length_ns) / places
    return np.rint(place_of_row * np.repeat(pace_ns, counts)).astype(np.int64)
