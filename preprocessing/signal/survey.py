"""The first pass over a recording: counts, gaps, and the mean and SD of each 10 s window."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Bools, Floats, Ints, iso_time, ratio, run_starts
from wristlab.data_schemas.limits import MAX_CLOCK_JUMP_DAYS, MAX_RECORDING_DAYS
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.readers.recording import Chunk, Damage, Recording, no_samples, too_long
from wristlab.preprocessing.runtime.compiled import vector_kernel
from wristlab.preprocessing.runtime.parallel import ordered_map

# The window in which stillness is judged (van Hees et al. 2014; Doherty et al. 2017).
WINDOW_NS = 10 * SECOND_NS
# Time that goes back by more than this is the clock's doing. Less is a page that overlaps the last by a few samples.
LEAST_STEP_BACK_NS = SECOND_NS
# Under 20 Hz, by more than a 20 Hz sensor's clock strays.
_LOW_RATE_HZ = 19.5

# The columns of a window's totals. All are sums, so the parts of a window that two chunks share can be added.
_SUM_X, _SUM_Y, _SUM_Z = 0, 1, 2
_SQUARES_X, _SQUARES_Y, _SQUARES_Z = 3, 4, 5
_COUNT = 6
_FILLED = 7
_TEMPERATURE = 8
_GAPS = 9
_GAP_NS = 10
_LIGHT = 11
_LIGHT_COUNT = 12
_COLUMN_COUNT = 13
_SUMS = slice(_SUM_X, _SUM_Z + 1)
_SQUARES = slice(_SQUARES_X, _SQUARES_Z + 1)


@dataclass(frozen=True)
class Windows:
    """The 10 s windows that hold samples, in time order. Each field has a row for each window.

    Attributes:
        start_ns: The window's start, a multiple of 10 s.
        first_ns: The time of its first sample.
        last_ns: The time of its last sample.
        count: The number of its samples.
        mean_g: The mean of each axis, before calibration.
        sd_g: The SD of each axis.
        temperature_c: The mean temperature, if the device records it.
        filled: Whether any of its samples stand in for a sleeping device.
        gaps: The number of gaps that end in it.
        gap_ns: Their length in all.
        light_lux: The mean of the samples whose light is known, or NaN if none is. None if the device has no light.
    """

    start_ns: Ints
    first_ns: Ints
    last_ns: Ints
    count: Ints
    mean_g: Floats
    sd_g: Floats
    temperature_c: Floats | None
    filled: Bools
    gaps: Ints
    gap_ns: Floats
    light_lux: Floats | None = None


@dataclass(frozen=True)
class Survey:
    """All that the first pass finds.

    Attributes:
        samples: The number of samples that the file stores.
        filled_samples: The number that stand in for a sleeping device.
        mean_g: The mean of each axis over the stored samples.
        windows: The statistics of each 10 s window.
        damage: What the reader had to skip.
        backward_steps: How often the clock steps back.
        warnings: The reader's notes, and then the survey's own.
    """

    samples: int
    filled_samples: int
    mean_g: Floats
    windows: Windows
    damage: Damage
    backward_steps: int
    warnings: Notes

    @property
    def start_ns(self) -> int:
        """The time of the earliest sample."""
        return int(self.windows.first_ns[0])

    @property
    def end_ns(self) -> int:
        """The time of the latest sample."""
        return int(self.windows.last_ns[-1])

    def main_stretch(self) -> slice:
        """The rows of `windows` in the longest stretch between clock jumps."""
        edges = [0, *_rows_after_jumps(self.windows).tolist(), len(self.windows.start_ns)]
        longest = int(np.argmax(np.diff(edges)))
        return slice(edges[longest], edges[longest + 1])


class RisingChunk(NamedTuple):
    """A chunk within which time never goes back, and the time of the sample that was read before it, if any was."""

    chunk: Chunk
    previous_ns: int | None


@dataclass(frozen=True)
class _ChunkTotals:
    """The windows that one chunk touches: each one's first and last time, and its row of totals."""

    first_ns: Ints
    last_ns: Ints
    totals: Floats
    follows_step_back: bool
    has_temperature: bool
    has_light: bool


def survey(recording: Recording, max_gap_s: float = 1.0, threads: int = 1) -> Survey:
    """Read a recording once, and return its windows, counts and warnings. A gap is a spacing over `max_gap_s`.

    Raises:
        FileError: If it holds no samples, or is longer than the limit.
    """
    _keep_freed_memory()
    damage = Damage()
    total_up = partial(_chunk_totals, max_gap_ns=round(max_gap_s * SECOND_NS))
    parts = []
    stored_count = 0
    stored_sums_g = np.zeros(3)
    window_count = 0
    for part in ordered_map(total_up, rising_chunks(recording.read(damage)), threads):
        parts.append(part)
        stored = part.totals[part.totals[:, _FILLED] == 0]
        stored_count += int(stored[:, _COUNT].sum())
        stored_sums_g += [stored[:, column].sum() for column in (_SUM_X, _SUM_Y, _SUM_Z)]
        window_count += len(part.totals) - 1  # its last window may go on in the next chunk
        if window_count * WINDOW_NS > MAX_RECORDING_DAYS * DAY_NS:
            raise too_long(recording.name)
    if stored_count == 0:
        raise no_samples(recording.name)

    windows = _merged(parts)
    backward_steps = sum(1 for part in parts if part.follows_step_back)
    return Survey(
        samples=stored_count,
        filled_samples=int(windows.count.sum()) - stored_count,
        mean_g=stored_sums_g / stored_count,
        windows=windows,
        damage=damage,
        backward_steps=backward_steps,
        warnings=_warnings(recording, damage, backward_steps, windows),
    )


def rising_chunks(chunks: Iterable[Chunk]) -> Iterator[RisingChunk]:
    """The chunks that hold samples, cut wherever time goes back."""
    previous_ns = None
    for chunk in chunks:
        if not len(chunk):
            continue
        pieces = [chunk]
        if _ever_goes_back(chunk.time_ns):
            cuts = np.flatnonzero(chunk.time_ns[1:] < chunk.time_ns[:-1]) + 1
            pieces = [chunk[first:stop] for first, stop in pairwise([0, *cuts.tolist(), len(chunk)])]
        for piece in pieces:
            yield RisingChunk(piece, previous_ns)
            previous_ns = int(piece.time_ns[-1])


@vector_kernel
def _ever_goes_back(time_ns: Ints) -> bool:
    """`(np.diff(time_ns) < 0).any()`, with no array made: one negative spacing sets the sign bit of their union."""
    later_ns = time_ns[1:]
    union_of_bits = 0
    for sample in range(len(later_ns)):
        union_of_bits |= later_ns[sample] - time_ns[sample]
    return union_of_bits < 0


def _keep_freed_memory() -> None:
    """Make and free one large array.

    Once glibc has seen a large block freed, it reuses smaller ones. Else each chunk faults its pages in afresh.
    """
    np.empty(30 << 20, np.uint8)


def _rows_after_jumps(windows: Windows) -> Ints:
    """The row of the first window after each jump of the clock: a gap too long to be a pause in one recording."""
    return np.flatnonzero(np.diff(windows.start_ns) > MAX_CLOCK_JUMP_DAYS * DAY_NS) + 1


def _warnings(recording: Recording, damage: Damage, backward_steps: int, windows: Windows) -> Notes:
    """The reader's notes, and those on the recording's rate, damage and clock."""
    notes = Notes()
    notes.include(recording.warnings)
    if recording.sample_rate_hz < _LOW_RATE_HZ:
        rate = f"{recording.sample_rate_hz:.3g} Hz"
        notes.add("low-sample-rate", f"its rate of {rate} is under 20 Hz, so brisk movement is underestimated")
    if damage.blocks:
        pieces = "rows" if "csv" in recording.format else "blocks"
        notes.add("damage-skipped", f"{damage.blocks:,} damaged {pieces} were found and skipped")
    if damage.cut_short:
        notes.add("cut-short", "it is cut short; what comes before the cut was read")
    if backward_steps:
        cause = f"its clock steps back {backward_steps:,} times; where times overlap, one stretch is used"
        notes.add("clock-steps-back", cause)
    after_jumps = _rows_after_jumps(windows)
    if len(after_jumps):
        before = iso_time(windows.last_ns[after_jumps[0] - 1])
        after = iso_time(windows.first_ns[after_jumps[0]])
        cause = f"its clock jumps between {before} and {after}; a summary covers only the longest stretch"
        notes.add("clock-jumps", cause)
    return notes


def _chunk_totals(rising: RisingChunk, max_gap_ns: int) -> _ChunkTotals:
    """The totals of each window that a chunk touches."""
    chunk = rising.chunk
    time_ns = chunk.time_ns
    previous_ns = int(time_ns[0]) if rising.previous_ns is None else rising.previous_ns
    starts = _window_starts(time_ns)
    bounds = np.append(starts, len(time_ns))

    totals = np.zeros((len(starts), _COLUMN_COUNT))
    _add_up(time_ns, chunk.xyz_g.reshape(-1), bounds, previous_ns, max_gap_ns, totals)
    totals[:, _COUNT] = np.diff(bounds)
    if chunk.filled is not None and chunk.filled[0]:  # a chunk is filled throughout or not at all
        totals[:, _FILLED] = 1
    if chunk.temperature_c is not None:
        totals[:, _TEMPERATURE] = np.add.reduceat(chunk.temperature_c, starts)
    if chunk.light_lux is not None:
        _add_up_light(chunk.light_lux, starts, totals)
    return _ChunkTotals(
        first_ns=time_ns[starts],
        last_ns=time_ns[bounds[1:] - 1],
        totals=totals,
        follows_step_back=bool(time_ns[0] < previous_ns - LEAST_STEP_BACK_NS),
        has_temperature=chunk.temperature_c is not None,
        has_light=chunk.light_lux is not None,
    )


def _window_starts(time_ns: Ints) -> Ints:
    """The row of the first sample in each window that has one."""
    first_window = time_ns[0] // WINDOW_NS
    last_window = time_ns[-1] // WINDOW_NS
    if last_window - first_window >= len(time_ns):  # a clock jump, across which there are too many windows to list
        return run_starts(time_ns // WINDOW_NS)
    window_starts_ns = np.arange(first_window, last_window + 1) * WINDOW_NS
    return np.unique(np.searchsorted(time_ns, window_starts_ns))


def _add_up_light(light_lux: Floats, starts: Ints, totals: Floats) -> None:
    """Fill in each window's sum and count of the light readings that are known. Usually all are, which is quicker."""
    totals[:, _LIGHT] = np.add.reduceat(light_lux, starts)
    totals[:, _LIGHT_COUNT] = totals[:, _COUNT]
    if np.isnan(totals[:, _LIGHT]).any():
        known = ~np.isnan(light_lux)
        totals[:, _LIGHT] = np.add.reduceat(np.where(known, light_lux, 0), starts)
        totals[:, _LIGHT_COUNT] = np.add.reduceat(known, starts)


@vector_kernel
def _add_up(time_ns: Ints, xyz_g: Floats, bounds: Ints, previous_ns: int, max_gap_ns: int, totals: Floats) -> None:
    """Fill in each window's sums, sums of squares and gaps.

    Window i has the samples from bounds[i] up to bounds[i + 1]. `xyz_g` is flat: x, y and z of each sample in turn.
    """
    for window in range(len(bounds) - 1):
        times_ns = time_ns[bounds[window] : bounds[window + 1]]
        values_g = xyz_g[3 * bounds[window] :]
        sum_x = sum_y = sum_z = 0.0
        squares_x = squares_y = squares_z = 0.0
        for sample in range(len(times_ns)):
            x = np.float64(values_g[3 * sample])
            y = np.float64(values_g[3 * sample + 1])
            z = np.float64(values_g[3 * sample + 2])
            sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
            squares_x, squares_y, squares_z = squares_x + x * x, squares_y + y * y, squares_z + z * z
        row = totals[window]
        row[_SUM_X], row[_SUM_Y], row[_SUM_Z] = sum_x, sum_y, sum_z
        row[_SQUARES_X], row[_SQUARES_Y], row[_SQUARES_Z] = squares_x, squares_y, squares_z
        row[_GAPS], row[_GAP_NS] = _gaps(times_ns, previous_ns, max_gap_ns)
        previous_ns = times_ns[-1]


@vector_kernel
def _gaps(time_ns: Ints, previous_ns: int, max_gap_ns: int) -> tuple[int, int]:
    """The number of gaps that end at one of these samples, and their length in all."""
    gaps = gap_ns = 0
    if time_ns[0] - previous_ns > max_gap_ns:
        gaps = 1
        gap_ns = time_ns[0] - previous_ns
    later_ns = time_ns[1:]
    for sample in range(len(later_ns)):
        spacing_ns = later_ns[sample] - time_ns[sample]
        if spacing_ns > max_gap_ns:
            gaps += 1
            gap_ns += spacing_ns
    return gaps, gap_ns


def _merged(parts: list[_ChunkTotals]) -> Windows:
    """The windows of all chunks in time order, with the parts of each window that chunks split added together."""
    first_ns = np.concatenate([part.first_ns for part in parts])
    order = np.argsort(first_ns, kind="stable")
    first_ns = first_ns[order]
    last_ns = np.concatenate([part.last_ns for part in parts])[order]
    starts = run_starts(first_ns // WINDOW_NS)
    totals = np.add.reduceat(np.concatenate([part.totals for part in parts])[order], starts)

    count = totals[:, _COUNT]
    mean_g = totals[:, _SUMS] / count[:, None]
    variance = totals[:, _SQUARES] / count[:, None] - mean_g**2
    has_temperature = any(part.has_temperature for part in parts)
    has_light = any(part.has_light for part in parts)
    return Windows(
        start_ns=first_ns[starts] // WINDOW_NS * WINDOW_NS,
        first_ns=first_ns[starts],
        last_ns=np.maximum.reduceat(last_ns, starts),
        count=count.astype(np.int64),
        mean_g=mean_g,
        sd_g=np.sqrt(np.maximum(variance, 0)),
        temperature_c=totals[:, _TEMPERATURE] / count if has_temperature else None,
        filled=totals[:, _FILLED] > 0,
        gaps=totals[:, _GAPS].astype(np.int64),
        gap_ns=totals[:, _GAP_NS].copy(),
        light_lux=ratio(totals[:, _LIGHT], totals[:, _LIGHT_COUNT]) if has_light else None,
    )
