"""EDF, EDF+ and their 24-bit kin BDF: a header that describes each signal, then records that each hold some of all.

The libraries for these formats either load a whole file, or refuse one that is packed, cut short or discontinuous.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bytes, Floats
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_EDF_RECORD_BYTES
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import (
    USUAL_RANGE_G,
    Chunk,
    Damage,
    Reader,
    Recording,
    checked_rate,
    given_start_ns,
    no_samples,
)
from wristlab.preprocessing.readers.sample_blocks import sample_times_ns
from wristlab.preprocessing.source import Source

from .edf_header import Header, Signal, is_edf, read_header
from .edf_signals import Unit, axis_candidates, find_axes, find_light, find_temperature, find_unit

# A record's first annotation is empty, and gives its onset: the seconds from the file's start to the record's.
_ONSET = re.compile(rb"([+-]\d{1,9}(?:\.\d*)?)\x14\x14")
_ONSET_BYTES = 40
# Zero seldom falls on a whole count, so a value within this many counts of it is taken for zero.
_ZERO_COUNTS = 0.75


@dataclass(frozen=True)
class _Layout:
    """How records become samples.

    Attributes:
        start_ns: The device time from which onsets count.
        timing: The annotations that give each record's onset, in a file that may have gaps. Otherwise None.
    """

    header: Header
    axes: list[Signal]
    unit: Unit
    rate_hz: float
    start_ns: int
    first_onset_s: float
    timing: Signal | None
    temperature: Signal | None
    light: Signal | None


def open_edf(source: Source, options: ReadOptions, block_bytes: int) -> Recording:
    """Open an EDF or BDF file that has acceleration on three axes."""
    notes = Notes()
    layout = _find_layout(source, options, notes)
    return Recording(
        name=str(source),
        format="edf" if layout.axes[0].value_bytes == 2 else "bdf",
        sample_rate_hz=round(layout.rate_hz, 6),
        read=lambda damage: _chunks(source, layout, block_bytes, damage),
        range_g=_range_g(layout),
        has_gyroscope=any("gyr" in signal.label.lower() for signal in layout.header.signals),
        units=layout.unit.name,
        warnings=notes,
    )


def _find_layout(source: Source, options: ReadOptions, notes: Notes) -> _Layout:
    """The layout, from the header and the first records."""
    header = read_header(source)
    axes = find_axes(source, header.signals, options)
    if header.record_bytes > MAX_EDF_RECORD_BYTES:
        cause = f"its records are over the limit of {MAX_EDF_RECORD_BYTES >> 20} MB each"
        raise FileError(source, cause, "Export it with shorter records")
    rate_hz = checked_rate(source, axes[0].samples / header.record_s if header.record_s else np.inf)
    annotations = _annotation_signal(source, header)
    first_records = next(_records(source, header, 1 << 20, Damage()), None)
    if first_records is None:
        raise no_samples(source)
    unit = find_unit(source, axes, first_records, options.units, notes)

    if header.date_is_withheld and not options.start:
        cause = "its date is 1 January 1985, which stands for a withheld one, so weekdays mean nothing"
        notes.add("date-withheld", cause, "give --start")
    start_ns = given_start_ns(source, options, header.start_ns, notes)
    first_onset_s = 0.0
    if annotations is not None:
        first_onset_s = float(np.nan_to_num(_onsets_s(annotations, first_records[:1])[0]))
    if options.start:  # that is the time of the first sample, and not the one from which onsets count
        start_ns -= round(first_onset_s * SECOND_NS)

    others = [signal for signal in header.signals if signal not in axes]
    return _Layout(
        header,
        axes,
        unit,
        rate_hz,
        start_ns,
        first_onset_s,
        timing=annotations if header.is_discontinuous else None,
        temperature=find_temperature(others),
        light=find_light(others),
    )


def _annotation_signal(source: Source, header: Header) -> Signal | None:
    """The signal that holds EDF+'s annotations, if there is one. Raises FileError if the records need it for times."""
    for signal in header.signals:
        if signal.label in ("EDF Annotations", "BDF Annotations"):
            return signal
    if header.is_discontinuous:
        raise FileError(source, "it is discontinuous, but lacks the annotations that time it", "Export it again")
    return None


def _range_g(layout: _Layout) -> float:
    """The sensor's range. Some writers set the extremes to the data's, so only what a sensor could have is taken."""
    extremes_g = np.abs([signal.physical for signal in layout.axes]) * layout.unit.size_g[:, None]
    is_like_a_range = extremes_g.min() > max(1.5, 0.9 * float(extremes_g.max()))
    return round(float(extremes_g.min()), 3) if is_like_a_range else USUAL_RANGE_G


def _records(source: Source, header: Header, size: int, damage: Damage) -> Iterator[Bytes]:
    """The records, a row of bytes each, about `size` bytes at a time. Any beyond the stated number are damage."""
    count_is_stated = header.record_count > 0
    left = header.record_count if count_is_stated else 1 << 60
    ending = Damage()
    for rows in source.records(header.record_bytes, header.size_bytes, size, ending.cut):
        wanted = rows[:left]
        damage.blocks += len(rows) - len(wanted)
        left -= len(wanted)
        if len(wanted):
            yield wanted
    if left and (count_is_stated or ending.cut_short):
        damage.cut()


def _onsets_s(annotations: Signal, records: Bytes) -> Floats:
    """When each record starts, in seconds from the file's start. NaN where its first annotation is damaged."""
    onsets_s = []
    for row in annotations.stored(records)[:, :_ONSET_BYTES]:
        found = _ONSET.match(row.tobytes())
        onsets_s.append(float(found[1]) if found else np.nan)
    return np.array(onsets_s)


def _chunks(source: Source, layout: _Layout, block_bytes: int, damage: Damage) -> Iterator[Chunk]:
    """One pass over the samples."""
    done = 0
    for records in _records(source, layout.header, block_bytes, damage):
        if layout.timing is None:
            onsets_s = layout.first_onset_s + np.arange(done, done + len(records)) * layout.header.record_s
            done += len(records)
        else:
            onsets_s = _onsets_s(layout.timing, records)
            is_timed = np.isfinite(onsets_s)
            damage.blocks += int((~is_timed).sum())
            records, onsets_s = records[is_timed], onsets_s[is_timed]
        chunk = _decode(records, onsets_s, layout, damage.wants_light)
        yield _without_padding(chunk, layout)


def _decode(records: Bytes, onsets_s: Floats, layout: _Layout, wants_light: bool) -> Chunk:
    """The samples of these records, which start at these seconds."""
    samples = layout.axes[0].samples
    xyz_g = np.empty((len(records) * samples, 3), np.float32)
    for axis, signal in enumerate(layout.axes):
        xyz_g[:, axis] = (signal.values(records) * layout.unit.size_g[axis]).reshape(-1)
    onsets_us = np.rint(onsets_s * 1e6).astype(np.int64)
    spacing_ns = np.full(len(records), SECOND_NS / layout.rate_hz)
    return Chunk(
        time_ns=sample_times_ns(layout.start_ns + onsets_us * 1000, spacing_ns, np.full(len(records), samples)),
        xyz_g=xyz_g,
        temperature_c=layout.temperature.held(records, samples) if layout.temperature else None,
        light_lux=layout.light.held(records, samples) if layout.light and wants_light else None,
    )


def _without_padding(chunk: Chunk, layout: _Layout) -> Chunk:
    """The chunk less any 0,0,0, with which writers pad gaps and the last record. With gravity, no sensor reads so."""
    if not layout.unit.has_gravity:
        return chunk
    zero_g = np.abs([signal.resolution for signal in layout.axes]) * layout.unit.size_g * _ZERO_COUNTS
    suspects = np.flatnonzero(np.abs(chunk.xyz_g[:, 0]) < zero_g[0])  # one axis first, which is quicker
    padding = suspects[(np.abs(chunk.xyz_g[suspects]) < zero_g).all(axis=1)]
    if not len(padding):
        return chunk
    return chunk[np.delete(np.arange(len(chunk)), padding)]


def _holds_recording(source: Source, options: ReadOptions) -> bool:
    """Whether the file has acceleration. A sleep laboratory's file without any may lie beside the recordings."""
    signals = read_header(source).signals
    return options.columns is not None or all(axis_candidates(signals, axis) for axis in "xyz")


READER = Reader(
    name="edf",
    suffixes=(".edf", ".bdf"),
    recognises=is_edf,
    open=open_edf,
    holds_recording=_holds_recording,
    uses=("columns", "units", "start"),
)
