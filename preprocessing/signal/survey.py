"""The first pass over a recording: counts, gaps, and the mean and SD of each 10 s window."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Bools, Floats, Ints, iso_time, ratio, run_starts
from wristlab.data_schemas.limits import MAX_CLOCK_JUMP_DAYS, MAX_RECORDING_DAYS
from wristlab.preprocessing.readers.recording import Chunk, Damage, Recording, no_samples, too_long
from wristlab.preprocessing.runtime.compiled import vector_kernel
from wristlab.preprocessing.runtime.parallel import ordered_map

WINDOW_NS = 10 * SECOND_NS
# Columns of a window's totals, after the sums (0-2) and sums of squares (3-5) of the axes.
_COUNT, _FILLED, _HEAT, _GAPS, _GAP_NS, _LIGHT, _LIGHT_COUNT, _COLUMNS = range(6, 14)
# Under 20 Hz, by more than a 20 Hz sensor's clock strays.
_LOW_RATE_HZ = 19.5


@dataclass(frozen=True)
class Windows:
    """The 10 s windows that hold samples, in time order. `gaps` and `gap_ns` are of the gaps that end in each."""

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
    # The mean of the samples whose light is known; NaN if none is.
    light_lux: Floats | None = None


@dataclass(frozen=True)
class Survey:
    samples: int
    filled_samples: int
    mean_g: Floats
    windows: Windows
    damage: Damage
    backward_steps: int
    warnings: list[str]

    @property
    def start_ns(self) -> int:
        return int(self.windows.first_ns[0])

    @property
    def end_ns(self) -> int:
        return int(self.windows.last_ns[-1])

    def main_stretch(self) -> slice:
        """The windows of the longest stretch between clock jumps."""
        jumps = np.flatnonzero(np.diff(self.windows.start_ns) > MAX_CLOCK_JUMP_DAYS * DAY_NS) + 1
        return slice(*max(pairwise([0, *jumps.tolist(), len(self.windows.start_ns)]), key=lambda s: s[1] - s[0]))


def rising_runs(chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, int | None]]:
    """Chunks within which time never steps back, each with the time of the sample before it."""
    last_ns = None
    for chunk in filter(len, chunks):
        runs = [chunk]
        if _steps_back(chunk.time_ns):
            steps_back = np.flatnonzero(chunk.time_ns[1:] < chunk.time_ns[:-1]) + 1
            runs = [chunk[first:stop] for first, stop in pairwise([0, *steps_back.tolist(), len(chunk)])]
        for run in runs:
            yield run, last_ns
            last_ns = int(run.time_ns[-1])


@vector_kernel
def _steps_back(time_ns: Ints) -> bool:
    later, signs = time_ns[1:], 0
    for sample in range(len(later)):
        signs |= later[sample] - time_ns[sample]
    return signs < 0


def survey(recording: Recording, max_gap_s: float = 1.0, threads: int = 1) -> Survey:
    _keep_freed_memory()
    damage, max_gap_ns = Damage(), round(max_gap_s * SECOND_NS)
    parts, stored_sums, window_count, backward_steps = [], np.zeros(4), 0, 0
    channels: set[str] = set()

    def summarise(run: tuple[Chunk, int | None]) -> tuple[Ints, Floats, bool, set[str]]:
        chunk, before_ns = run
        stepped_back = before_ns is not None and chunk.time_ns[0] < before_ns - SECOND_NS
        return *_window_totals(chunk, before_ns, max_gap_ns), stepped_back, set(chunk.parts())

    for spans_ns, totals, stepped_back, held in ordered_map(summarise, rising_runs(recording.read(damage)), threads):
        parts.append((spans_ns, totals))
        stored_sums += totals[totals[:, _FILLED] == 0][:, [0, 1, 2, _COUNT]].sum(axis=0)
        window_count, backward_steps = window_count + len(totals) - 1, backward_steps + stepped_back
        channels |= held
        if window_count * WINDOW_NS > MAX_RECORDING_DAYS * DAY_NS:
            raise too_long(recording.name)
    if not stored_sums[3]:
        raise no_samples(recording.name)
    spans_ns, totals = map(np.concatenate, zip(*parts, strict=True))
    windows = _merged(spans_ns, totals, channels)
    samples = int(stored_sums[3])
    warnings = [*recording.warnings, *_warnings(recording, damage, backward_steps, windows)]
    filled = int(windows.count.sum()) - samples
    return Survey(samples, filled, stored_sums[:3] / samples, windows, damage, int(backward_steps), warnings)


def _keep_freed_memory() -> None:
    """Once glibc has seen a large block freed, it reuses smaller ones. Else each chunk faults its pages in afresh."""
    np.empty(30 << 20, np.uint8)


def _warnings(recording: Recording, damage: Damage, backward_steps: int, windows: Windows) -> Iterator[str]:
    if recording.sample_rate_hz < _LOW_RATE_HZ:
        yield f"its rate of {recording.sample_rate_hz:.3g} Hz is under 20 Hz, so brisk movement is underestimated"
    if damage.blocks:
        yield f"{damage.blocks:,} damaged {'rows' if 'csv' in recording.format else 'blocks'} were found and skipped"
    if damage.cut_short:
        yield "it is cut short; what comes before the cut was read"
    if backward_steps:
        yield f"its clock steps back {backward_steps:,} times; where times overlap, one stretch is used"
    if len(jumps := np.flatnonzero(np.diff(windows.start_ns) > MAX_CLOCK_JUMP_DAYS * DAY_NS)):
        before, after = iso_time(windows.last_ns[jumps[0]]), iso_time(windows.first_ns[jumps[0] + 1])
        yield f"its clock jumps between {before} and {after}; a summary covers only the longest stretch"


def _window_totals(chunk: Chunk, before_ns: int | None, max_gap_ns: int) -> tuple[Ints, Floats]:
    """The first and last time and the totals of each window that a chunk touches."""
    time_ns = chunk.time_ns
    first, last = time_ns[0] // WINDOW_NS, time_ns[-1] // WINDOW_NS
    if last - first < len(time_ns):
        starts: Ints = np.unique(np.searchsorted(time_ns, np.arange(first, last + 1) * WINDOW_NS))
    else:
        starts = run_starts(time_ns // WINDOW_NS)
    bounds = np.append(starts, len(time_ns))
    totals = np.zeros((len(starts), _COLUMNS))
    before_ns = int(time_ns[0]) if before_ns is None else before_ns
    _add_up(time_ns, chunk.xyz_g.reshape(-1), bounds, before_ns, max_gap_ns, totals)
    totals[:, _COUNT] = np.diff(bounds)
    totals[:, _FILLED] = chunk.filled is not None and chunk.filled[0]
    if chunk.temperature_c is not None:
        totals[:, _HEAT] = np.add.reduceat(chunk.temperature_c, starts)
    if (light_lux := chunk.light_lux) is not None:
        totals[:, _LIGHT], totals[:, _LIGHT_COUNT] = np.add.reduceat(light_lux, starts), totals[:, _COUNT]
        if np.isnan(totals[:, _LIGHT]).any():
            known = ~np.isnan(light_lux)
            totals[:, _LIGHT] = np.add.reduceat(np.where(known, light_lux, 0), starts)
            totals[:, _LIGHT_COUNT] = np.add.reduceat(known, starts)
    return np.column_stack([time_ns[starts], time_ns[bounds[1:] - 1]]), totals


@vector_kernel
def _add_up(time_ns: Ints, xyz_g: Floats, bounds: Ints, before_ns: int, max_gap_ns: int, totals: Floats) -> None:
    for window in range(len(bounds) - 1):
        times, values = time_ns[bounds[window] : bounds[window + 1]], xyz_g[3 * bounds[window] :]
        sum_x = sum_y = sum_z = square_x = square_y = square_z = 0.0
        for sample in range(len(times)):
            x, y, z = (
                np.float64(values[3 * sample]),
                np.float64(values[3 * sample + 1]),
                np.float64(values[3 * sample + 2]),
            )
            sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
            square_x, square_y, square_z = square_x + x * x, square_y + y * y, square_z + z * z
        gaps = gap_ns = 0
        if times[0] - before_ns > max_gap_ns:
            gaps, gap_ns = 1, times[0] - before_ns
        later = times[1:]
        for sample in range(len(later)):
            step_ns = later[sample] - times[sample]
            gaps += step_ns > max_gap_ns
            gap_ns += step_ns if step_ns > max_gap_ns else 0
        before_ns, row = times[-1], totals[window]
        row[0], row[1], row[2], row[3], row[4], row[5] = sum_x, sum_y, sum_z, square_x, square_y, square_z
        row[_GAPS], row[_GAP_NS] = gaps, gap_ns


def _merged(spans_ns: Ints, totals: Floats, channels: set[str]) -> Windows:
    """Join the parts of windows that chunks split."""
    order = np.argsort(spans_ns[:, 0], kind="stable")
    spans_ns = spans_ns[order]
    starts = run_starts(spans_ns[:, 0] // WINDOW_NS)
    totals = np.add.reduceat(totals[order], starts)
    count = totals[:, _COUNT]
    mean_g = totals[:, :3] / count[:, None]
    return Windows(
        start_ns=spans_ns[starts, 0] // WINDOW_NS * WINDOW_NS,
        first_ns=spans_ns[starts, 0],
        last_ns=np.maximum.reduceat(spans_ns[:, 1], starts),
        count=count.astype(np.int64),
        mean_g=mean_g,
        sd_g=np.sqrt(np.maximum(totals[:, 3:6] / count[:, None] - mean_g**2, 0)),
        temperature_c=totals[:, _HEAT] / count if "temperature_c" in channels else None,
        filled=totals[:, _FILLED] > 0,
        gaps=totals[:, _GAPS].astype(np.int64),
        gap_ns=totals[:, _GAP_NS].copy(),
        light_lux=ratio(totals[:, _LIGHT], totals[:, _LIGHT_COUNT]) if "light_lux" in channels else None,
    )
