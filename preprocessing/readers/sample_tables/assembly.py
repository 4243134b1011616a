"""What CSV, Parquet and data frames share: from rows as they stand to a recording."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, Damage, Recording, checked_rate, no_samples
from wristlab.preprocessing.signal.clock import offset_at_local_s

from .annotations import Vocabulary
from .spool import Spool
from .stamp_repair import StampOrder, clock_changes, repaired, without_jumps
from .units import GRAVITY_ABSENT_G, Sizes, g_per_unit, unit_name, zero_rows

# No wrist device measures this much, so such a value is an error code.
_IMPOSSIBLE_G = 400
_SAMPLES_FOR_RATE = 20_000
# A spacing this many times the upper quartile means that a sample is missing.
_GAP_IN_SPACINGS = 1.9


@dataclass(frozen=True)
class _Samples:
    """A table's samples in its own unit, with what must still be done to them each time that they are read."""

    spool: Spool
    g_per_unit: np.float64
    has_temperature: bool
    drops_zeros: bool
    drops_impossible: bool

    def read(self, damage: Damage) -> Iterator[Chunk]:
        """The samples in g, without the rows that are no samples."""
        temperature_part = "temperature_c" if self.has_temperature else None
        light_part = "light_lux" if damage.wants_light else None
        parts = self.spool.columns("time_ns", "xyz_g", temperature_part, light_part)
        for time_ns, xyz, temperature_c, light_lux in parts:
            xyz_g = xyz if self.g_per_unit == 1 else (xyz * self.g_per_unit).astype(np.float32)
            chunk = Chunk(time_ns, xyz_g, temperature_c, light_lux=light_lux)
            if self.drops_zeros:
                chunk = _without_zero_rows(chunk)
            if self.drops_impossible:
                chunk = chunk[np.abs(chunk.xyz_g).max(axis=1) <= _IMPOSSIBLE_G]
            yield chunk


def assemble(
    source: object,
    file_format: str,
    rows: Iterable[Chunk],
    clock: Callable[[], ClockFacts],
    vocabulary: Vocabulary,
    options: ReadOptions,
    notes: Notes,
    zeros_are_missing: bool = False,
) -> Recording:
    """A table's rows as a recording: with mended stamps, and with its unit, rate and annotated intervals found.

    `clock` is called once all rows are in, as the stamps themselves may tell of the clock.
    """
    order, sizes = StampOrder(source), Sizes()
    spool = Spool(map(sizes.note, order.watch(rows)))
    if spool.rows < 2:
        raise no_samples(source)

    facts = clock()
    zone = options.timezone or facts.zone
    jumps = [] if facts.absolute else clock_changes(order, zone)
    if zone and jumps:
        first_ns = next(iter(spool)).time_ns[0]
        facts = ClockFacts(offset_at_local_s(zone, first_ns), absolute=True, zone=facts.zone)
        order = StampOrder(source)
        spool = Spool(order.watch(without_jumps(spool, jumps)))
    spool = repaired(spool, order, notes)
    if order.backward:
        _measure_gravity_again(sizes, spool)

    rate_hz = checked_rate(source, _rate_hz(spool))
    units = sizes.units(source, options.units, notes)
    samples = _plan_reading(spool, sizes, units, rate_hz, zeros_are_missing, notes)
    recording = Recording(
        str(source), file_format, rate_hz, samples.read, clock=facts, units=unit_name(units), warnings=notes
    )
    recording.annotations = vocabulary.intervals(spool.columns("time_ns", "annotation_codes"), rate_hz)
    return recording


def _measure_gravity_again(sizes: Sizes, spool: Spool) -> None:
    """Replace the windows of `sizes` by those of the sorted rows. Gravity shows only in rows that follow in time."""
    sizes.windows.clear()
    for (xyz,) in spool.columns("xyz_g"):
        sizes.note_windows(xyz[xyz.any(axis=1)])


def _plan_reading(
    spool: Spool, sizes: Sizes, units: str | float, rate_hz: float, zeros_are_missing: bool, notes: Notes
) -> _Samples:
    """The samples, with a decision on which rows to leave out. Each such decision gets a note."""
    scale = np.float64(g_per_unit(units))
    has_impossible = bool(sizes.largest * scale > _IMPOSSIBLE_G)
    if has_impossible:
        notes.add("impossible-values", f"rows beyond {_IMPOSSIBLE_G} g were left out as errors")
    # Nothing worn falls freely for a second, so in any table with gravity such stretches are an exporter's padding.
    is_padded = sizes.zero_rows_in_stretches >= rate_hz and bool(sizes.gravity() * scale > GRAVITY_ABSENT_G)
    drops_zeros = sizes.zero_rows > 0 and (zeros_are_missing or is_padded)
    if drops_zeros:
        cause = f"{sizes.zero_rows:,} rows of 0,0,0 stand for no sample, and were taken as missing data"
        notes.add("zero-rows", cause)
    return _Samples(spool, scale, sizes.temperature_complete, drops_zeros, has_impossible)


def _without_zero_rows(chunk: Chunk) -> Chunk:
    """The chunk without its samples of 0,0,0."""
    zeros = zero_rows(chunk.xyz_g)
    if not len(zeros):
        return chunk
    return chunk[np.delete(np.arange(len(chunk)), zeros)]


def _rate_hz(spool: Spool) -> float:
    """The mean rate of the first samples, gaps aside, to two decimals. 0 if there is only one sample."""
    still_wanted, first_times_ns = _SAMPLES_FOR_RATE, []
    for chunk in spool:
        first_times_ns.append(chunk.time_ns[:still_wanted])
        still_wanted -= len(first_times_ns[-1])
        if still_wanted == 0:
            break
    spacing_ns = np.diff(np.concatenate(first_times_ns))
    if not len(spacing_ns):
        return 0.0
    is_ordinary = spacing_ns <= _GAP_IN_SPACINGS * np.quantile(spacing_ns, 0.75)
    return round(SECOND_NS / float(spacing_ns[is_ordinary].mean()), 2)
