"""One wear period that is split over several files, as one recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wristlab.data_schemas.arrays import HOUR_NS, iso_time
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source

from . import open_recording
from .joined_clock import MOST_OVERLAP_NS, FileTimes, may_follow_wall_clock, shared_clock
from .recording import Chunk, Damage, Intervals, Recording, no_samples

# Rates that are estimated from stamps differ a little from file to file.
_MOST_RATE_RATIO = 1.05
_REMEDY = "Join only the files of one wear period on one device; give the others another visit"


@dataclass(frozen=True)
class _Part:
    """What is kept of a file between passes. An open table holds its samples, so each pass opens it again.

    Attributes:
        header: The recording, without its samples.
        channels: The names of the arrays that its chunks have.
        shift_ns: Added to its times to put them on the clock of the whole.
    """

    source: Source
    header: Recording
    times: FileTimes
    channels: frozenset[str]
    shift_ns: int = 0

    @property
    def start_ns(self) -> int:
        """The time of its first sample, on the clock of the whole."""
        return self.times.first_ns + self.shift_ns


def open_joined(sources: Sequence[Source], options: ReadOptions, threads: int = 1) -> Recording:
    """The files as one recording, in order of time whatever their names. The time between two is a gap like any other.

    Raises FileError if they are from different devices. An overlap is found, and raised, when the samples are read.
    """
    if len(sources) == 1:
        return open_recording(sources[0], options, threads)
    parts = [_open_part(source, options, threads) for source in sources]
    parts.sort(key=lambda part: part.start_ns)
    for part in parts[1:]:
        _check_alike(parts[0], part)

    clock = shared_clock([part.times for part in parts], options)
    parts = [replace(part, shift_ns=shift_ns) for part, shift_ns in zip(parts, clock.shifts_ns, strict=True)]
    parts.sort(key=lambda part: part.start_ns)

    notes = Notes()
    for part in parts:
        notes.include(part.header.warnings)
    notes.include(clock.notes)
    device_ids = [part.header.device_id for part in parts if part.header.device_id]
    return replace(
        parts[0].header,
        read=lambda damage: _joined_chunks(parts, options, threads, damage),
        clock=clock.facts,
        size_bytes=sum(part.header.size_bytes or 0 for part in parts),
        device_id=device_ids[0] if device_ids else None,
        annotations=_joined_annotations(parts),
        warnings=notes,
    )


def _open_part(source: Source, options: ReadOptions, threads: int) -> _Part:
    """Open a file for its header, its times and its channels."""
    recording = open_recording(source, options, threads)
    chunks = filter(len, recording.read(Damage()))
    first = next(chunks, None)
    if first is None:
        raise no_samples(source)
    last_ns = None
    if may_follow_wall_clock(recording.clock, options):  # only then is the end worth a pass
        last_ns = int(first.time_ns[-1])
        for chunk in chunks:
            last_ns = int(chunk.time_ns[-1])
    return _Part(
        source,
        header=replace(recording, read=lambda _: iter(())),
        times=FileTimes(source.name, recording.clock, int(first.time_ns[0]), last_ns),
        channels=frozenset(first.parts()) - {"annotation_codes"},
    )


def _check_alike(first: _Part, part: _Part) -> None:
    """Raise FileError if a file differs from the first in its device, format, rate or range."""
    one, other = first.header, part.header
    slower_hz, faster_hz = sorted([one.sample_rate_hz, other.sample_rate_hz])
    if one.device_id and other.device_id and one.device_id != other.device_id:
        difference = f"is from a different device, {quoted(other.device_id)} and not {quoted(one.device_id)}"
    elif one.format != other.format:
        difference = f"is from a different device or export, {other.format} and not {one.format}"
    elif faster_hz > _MOST_RATE_RATIO * slower_hz:
        difference = f"has a different rate, {other.sample_rate_hz:.4g} Hz and not {one.sample_rate_hz:.4g}"
    elif one.range_g != other.range_g:
        difference = f"has a different range, {other.range_g:g} g and not {one.range_g:g}"
    else:
        return
    raise FileError(part.source, f"it cannot be joined to {first.source.name}, as it {difference}", _REMEDY)


def _joined_chunks(parts: list[_Part], options: ReadOptions, threads: int, damage: Damage) -> Iterator[Chunk]:
    """The samples of all files on one clock, with the channels that all have. Repeats at a cut are dropped."""
    channels = frozenset.intersection(*(part.channels for part in parts)) | {"filled"}
    latest_ns = np.iinfo(np.int64).min + MOST_OVERLAP_NS
    before = parts[0]
    for part in parts:
        cut_ns = latest_ns
        if part.start_ns < cut_ns - MOST_OVERLAP_NS:
            raise _overlap_error(before, part, cut_ns, options)
        # A reader takes the counts in its Damage for its own file's, so each file has its own.
        own_damage = Damage(wants_light=damage.wants_light)
        for whole in open_recording(part.source, options, threads).read(own_damage):
            chunk = Chunk(**{name: values for name, values in whole.parts().items() if name in channels})
            if part.shift_ns:
                chunk = replace(chunk, time_ns=chunk.time_ns + part.shift_ns)
            if len(chunk) and chunk.time_ns[0] <= cut_ns:
                chunk = chunk[chunk.time_ns > cut_ns]
            if len(chunk):
                latest_ns = max(latest_ns, int(chunk.time_ns[-1]))
                yield chunk
        damage.blocks += own_damage.blocks
        damage.cut_short |= own_damage.cut_short
        before = part


def _overlap_error(before: _Part, part: _Part, end_ns: int, options: ReadOptions) -> FileError:
    """The error for a file that begins before the one before it ends, which is at `end_ns`."""
    begins, ends = iso_time(part.start_ns), iso_time(end_ns)
    cause = f"it overlaps {before.source.name}: it begins at {begins}, and that file ends at {ends}"
    remedy = _REMEDY
    could_be_clock_change = part.header.clock.utc_offset_s is None and end_ns - part.start_ns <= HOUR_NS
    if could_be_clock_change and not options.timezone:
        remedy += ". If summer time ended between them, give their zone with --timezone"
    return FileError(part.source, cause, remedy)


def _joined_annotations(parts: list[_Part]) -> Intervals | None:
    """The annotated spans of all files, on one clock and under one list of names. None if no file has any."""
    code_of_name: dict[str, int] = {}
    starts_ns, ends_ns, codes = [], [], []
    for part in parts:
        own = part.header.annotations
        if own is None:
            continue
        new_codes = np.array([code_of_name.setdefault(name, len(code_of_name)) for name in own.names])
        starts_ns.append(own.start_ns + part.shift_ns)
        ends_ns.append(own.end_ns + part.shift_ns)
        codes.append(new_codes[own.codes])
    if not codes:
        return None
    return Intervals(np.concatenate(starts_ns), np.concatenate(ends_ns), np.concatenate(codes), list(code_of_name))
