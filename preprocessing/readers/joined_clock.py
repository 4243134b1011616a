"""One clock for the files of a joined recording, whose own clocks may differ by summer time.

Stamps without a zone are of two kinds. A device's clock runs on through a change to or from summer time. A wall clock,
such as a phone's, steps with it. A single table is taken for a wall clock if its stamps make that step. Files that are
joined must give the same result wherever they were cut, so the step is looked for within them and between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise, product
from math import prod
from typing import NamedTuple
from zoneinfo import ZoneInfo

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.signal.clock import resolve_clock

from .recording import ClockFacts

# A file's start may be stamped in whole seconds, or repeat the last samples of the one before.
MOST_OVERLAP_NS = SECOND_NS
# A file that starts within this time of another's end continues it.
_MOST_PAUSE_NS = 2 * SECOND_NS
# Each file within the hour that happens twice doubles the arrangements. This allows files of ten minutes.
_MOST_ARRANGEMENTS = 2**12


class FileTimes(NamedTuple):
    """One file's clock, and its first and last time on that clock. `last_ns` is known if `may_follow_wall_clock`."""

    name: str
    clock: ClockFacts
    first_ns: int
    last_ns: int | None


@dataclass(frozen=True)
class SharedClock:
    """The clock of the whole recording, and what to add to each file's times to put them on it."""

    facts: ClockFacts
    shifts_ns: list[int]
    notes: Notes = field(default_factory=Notes)


class _Placed(NamedTuple):
    """A file's first and last time in UTC, if its stamps are `offset_s` ahead of UTC."""

    first_ns: int
    last_ns: int
    offset_s: int


def may_follow_wall_clock(clock: ClockFacts, options: ReadOptions) -> bool:
    """Whether a file's stamps could be those of a known zone: it tells of no device's clock that was set."""
    tells_of_setting = clock.set_at_ns is not None or (clock.utc_offset_s is not None and not clock.absolute)
    return bool(options.timezone or clock.zone) and not tells_of_setting


def shared_clock(files: Sequence[FileTimes], options: ReadOptions) -> SharedClock:
    """The one clock of these files, which are given in the order of their first stamps."""
    zone = options.timezone or files[0].clock.zone
    some_lack_offset = any(file.clock.utc_offset_s is None for file in files)
    if zone and some_lack_offset and all(file.last_ns is not None for file in files):
        wall_clock = _as_wall_clock(files, zone)
        if wall_clock is not None:
            return wall_clock
    return _as_device_clock(files, options)


def _as_device_clock(files: Sequence[FileTimes], options: ReadOptions) -> SharedClock:
    """The first file's clock. One that was set again between two files, perhaps for summer time, is set back."""
    facts = files[0].clock
    offsets_s: list[int] = []
    for file in files:
        runs_on = file.clock.utc_offset_s is None and file.clock.set_at_ns in (None, facts.set_at_ns)
        if offsets_s and runs_on:
            offsets_s.append(offsets_s[-1])
            continue
        offset_s = resolve_clock(file.clock, options, file.first_ns, file.first_ns).device_offset_s
        if offset_s is None:
            return SharedClock(facts, [0] * len(files))
        offsets_s.append(offset_s)

    shifts_ns = [(offsets_s[0] - offset_s) * SECOND_NS for offset_s in offsets_s]
    changes = _offset_changes(files, offsets_s, shifts_ns)
    if len(changes) > 1:
        facts = replace(facts, offset_changes=tuple(changes))
    return SharedClock(facts, shifts_ns)


def _offset_changes(files: Sequence[FileTimes], offsets_s: list[int], shifts_ns: list[int]) -> list[tuple[int, int]]:
    """`ClockFacts.offset_changes` for the whole recording: the first local offset, and each change of it."""
    stated = []
    for file, offset_s, shift_ns in zip(files, offsets_s, shifts_ns, strict=True):
        for time_ns, local_offset_s in file.clock.offset_changes or [(file.first_ns, offset_s)]:
            stated.append((time_ns + shift_ns, local_offset_s))
    changes = []
    last_offset_s = None
    for time_ns, local_offset_s in sorted(stated):
        if local_offset_s != last_offset_s:
            changes.append((time_ns, local_offset_s))
        last_offset_s = local_offset_s
    return changes


def _as_wall_clock(files: Sequence[FileTimes], zone: str) -> SharedClock | None:
    """The files' clock if their stamps follow the zone's clock changes, or None if nothing shows that they do."""
    arrangements = _best_arrangements(files, zone)
    if not arrangements:
        return None
    placed = arrangements[0]
    # A table's reader has already taken out a step within it, and marked its offset as certain.
    steps_within = any(file.clock.absolute for file in files)
    steps_between = any(
        _continues(earlier, later) and earlier.offset_s != later.offset_s for earlier, later in pairwise(sorted(placed))
    )
    if not (steps_within or steps_between):
        return None

    first_offset_s = min(placed).offset_s
    shifts_ns = [(first_offset_s - one.offset_s) * SECOND_NS for one in placed]
    notes = Notes()
    in_doubt = [file.name for index, file in enumerate(files) if len({one[index] for one in arrangements}) > 1]
    if in_doubt:
        notes.add(
            "repeated-hour",
            f"{listed(in_doubt)} lie in the hour that happens twice in {zone}, and their stamps do not say in which",
            "they were taken in the order of their stamps and then as listed, so check that",
        )
    return SharedClock(ClockFacts(first_offset_s, absolute=True, zone=zone), shifts_ns, notes)


def _best_arrangements(files: Sequence[FileTimes], zone: str) -> list[Sequence[_Placed]]:
    """The ways to place all files in UTC with no overlap and the fewest breaks. Each has an entry for each file.

    There is a choice only for files within the hour that happens twice. The first arrangement has them earliest.
    """
    choices = [_possible_places(file, zone) for file in files]
    if prod(len(places) for places in choices) > _MOST_ARRANGEMENTS:
        choices = [places[:1] for places in choices]
    best: list[Sequence[_Placed]] = []
    fewest_breaks = len(files)
    for arrangement in product(*choices):
        neighbours = list(pairwise(sorted(arrangement)))
        if any(later.first_ns < earlier.last_ns - MOST_OVERLAP_NS for earlier, later in neighbours):
            continue
        breaks = sum(not _continues(earlier, later) for earlier, later in neighbours)
        if breaks < fewest_breaks:
            best, fewest_breaks = [], breaks
        if breaks == fewest_breaks:
            best.append(arrangement)
    return best


def _continues(earlier: _Placed, later: _Placed) -> bool:
    """Whether the later file takes up where the earlier one ends."""
    return later.first_ns - earlier.last_ns < _MOST_PAUSE_NS


def _possible_places(file: FileTimes, zone: str) -> list[_Placed]:
    """Where a file lies in UTC if its stamps are the zone's wall clock: one place, or two within the repeated hour."""
    assert file.last_ns is not None
    if file.clock.utc_offset_s is not None:
        offsets_s = [file.clock.utc_offset_s]
    else:
        offsets_s = _wall_offsets_s(zone, file.first_ns)
        if len(_wall_offsets_s(zone, file.last_ns)) == 1:
            # To leave the repeated hour without a step back, it must have begun in the second one.
            offsets_s = offsets_s[-1:]
    return [
        _Placed(file.first_ns - offset_s * SECOND_NS, file.last_ns - offset_s * SECOND_NS, offset_s)
        for offset_s in offsets_s
    ]


def _wall_offsets_s(zone: str, wall_ns: int) -> list[int]:
    """The zone's offset from UTC at a wall-clock time. A time that happens twice has two, the earlier time's first."""
    moment = datetime(1970, 1, 1, tzinfo=ZoneInfo(zone)) + timedelta(seconds=wall_ns // SECOND_NS)
    first_s = int((moment.utcoffset() or timedelta()).total_seconds())
    second_s = int((moment.replace(fold=1).utcoffset() or timedelta()).total_seconds())
    return [first_s, second_s] if second_s < first_s else [first_s]
