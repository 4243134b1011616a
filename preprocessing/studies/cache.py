"""One recording's features and annotations, cached by the file's content and the settings."""

import zipfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.data_schemas.axes import AUTO
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.feature_table import RecordingFacts
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.notes import Note, Notes
from wristlab.data_schemas.paths import home_folder
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.settings import Calibration, SignalSettings
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import atomic
from wristlab.preprocessing.extraction import Epochs, extract
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import ClockFacts, Intervals
from wristlab.preprocessing.readers.sample_tables.columnar import NamedFrame
from wristlab.preprocessing.recording_facts import mapped_facts, surveyed_facts
from wristlab.preprocessing.signal.axes import with_axes
from wristlab.preprocessing.signal.calibration import calibrate
from wristlab.preprocessing.signal.survey import survey
from wristlab.preprocessing.source import Source

from .axes_choice import chosen_axes
from .reopening import SignalOrigin

# What a cache file raises when it is absent, damaged, or in another layout.
_UNUSABLE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)


@dataclass(frozen=True)
class RecordingFeatures:
    """All that a study needs of one recording, so that it need not be read again.

    Attributes:
        epochs: Its epochs, with their features.
        annotations: Those of its own annotation column, if it has one.
        clock: What it says of its clock.
        span_ns: The times of its first and last samples.
        warnings: What was doubtful in reading it.
        facts: What a feature table keeps of it.
        calibration: The coefficients under which the features were taken.
        window_ns: The start of each 10 s window.
        window_sd_g: How much the wrist moves in each of those, against which labels are checked.
    """

    epochs: Epochs
    annotations: Intervals | None
    clock: ClockFacts
    span_ns: tuple[int, int]
    warnings: Notes
    facts: RecordingFacts
    calibration: Calibration
    window_ns: Ints
    window_sd_g: Floats


def recording_features(
    source: Source | NamedFrame,
    signal: SignalSettings,
    sets: Collection[str],
    options: StudyOptions,
    threads: int,
    cache: bool,
) -> RecordingFeatures:
    """A recording's features, with at least the feature `sets`. With `cache`, a file's are computed only once."""
    if cache and isinstance(source, Source):
        recording = _cached(source, signal, sets, options, threads)
    else:
        recording = _computed(source, signal, sets, options, threads)
    origin = SignalOrigin(source, options, signal, recording.calibration, recording.facts.axes)
    return replace(recording, facts=replace(recording.facts, origin=origin))


def _cached(
    source: Source, signal: SignalSettings, sets: Collection[str], options: StudyOptions, threads: int
) -> RecordingFeatures:
    """The features from the cache. If it lacks a set, they are computed and stored, along with the sets that it had."""
    path = _cache_path(source, signal, options)
    stored = _load(path)
    stored_sets = set(stored.epochs.features) if stored else set()
    if stored and set(sets) <= stored_sets:
        return stored
    recording = _computed(source, signal, {*sets, *stored_sets}, options, threads)
    try:
        _save(path, recording)
    except FileError as error:
        recording.warnings.add("not-cached", f"features are not cached: {error}")
    return recording


def _cache_path(source: Source, signal: SignalSettings, options: StudyOptions) -> Path:
    """The cache file, which is named after everything that the features depend on."""
    reading: object = options  # under `auto` these hold the model's postures too
    if options.axes != AUTO:
        # Options that bear only on labels leave the features as they are.
        reading = [getattr(options, name) for name in (*ReadOptions.model_fields, "axes")]
    return home_folder("cache") / f"{digest(WRISTLAB_VERSION, source.digest(), signal, reading)}.npz"


def _computed(
    source: Source | NamedFrame, signal: SignalSettings, sets: Collection[str], options: StudyOptions, threads: int
) -> RecordingFeatures:
    """The features from the recording itself: it is surveyed, calibrated, mapped to its axes and read once more."""
    recording = open_recording(source, options, threads)
    surveyed = survey(recording, signal.max_gap_s, threads)
    calibration = calibrate(surveyed.windows, recording.sample_rate_hz, signal.calibrate)
    facts = surveyed_facts(recording, surveyed.windows)
    facts = mapped_facts(facts, chosen_axes(options, facts))
    mapped, coefficients = with_axes(recording, calibration.coefficients, facts.axes)
    extracted = extract(mapped, coefficients, signal.max_gap_s, {signal.epoch_s: sets}, threads=threads)
    facts = replace(
        facts,
        # Of the samples and not the file, so that it outlasts renaming, relabelling and packing.
        fingerprint=digest(surveyed.samples, surveyed.mean_g.round(6).tolist())[:16],
        calibration_source=calibration.source,
        calibration_reason=calibration.reason or None,
        calibration_error_mg=round(calibration.error_after_mg, 1) if np.isfinite(calibration.error_after_mg) else None,
        clipped_share=round(extracted.clips_after / surveyed.samples, 6),
    )
    return RecordingFeatures(
        epochs=extracted.epochs[signal.epoch_s],
        annotations=recording.annotations,
        clock=recording.clock,
        span_ns=(surveyed.start_ns, surveyed.end_ns),
        warnings=Notes(surveyed.warnings),
        facts=facts,
        calibration=calibration.coefficients,
        window_ns=surveyed.windows.start_ns,
        window_sd_g=np.linalg.norm(surveyed.windows.sd_g, axis=1).astype(np.float32),
    )


def _save(path: Path, recording: RecordingFeatures) -> None:
    """Write a cache file: the arrays as they are, and all else as JSON in the array `about`."""
    annotations = recording.annotations
    about = {
        "sets": list(recording.epochs.features),
        "annotation_names": annotations.names if annotations else None,
        "clock": recording.clock,
        "span_ns": recording.span_ns,
        "notes": [[note.kind, note.cause, note.remedy, note.subject] for note in recording.warnings],
        "facts": recording.facts.stored(),
        "calibration": recording.calibration,
    }
    arrays: dict[str, Any] = {
        "epochs": recording.epochs.start_ns,
        "incomplete": recording.epochs.incomplete_ns,
        "postures": recording.facts.postures,
        "window_ns": recording.window_ns,
        "window_sd_g": recording.window_sd_g,
        **recording.epochs.features,
    }
    if annotations:
        arrays |= {"start_ns": annotations.start_ns, "end_ns": annotations.end_ns, "codes": annotations.codes}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, about=np.frombuffer(json_bytes(about), np.uint8), **arrays)


def _load(path: Path) -> RecordingFeatures | None:
    """What `_save` wrote, or None if the file is absent or unusable."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return _from_arrays(arrays)
    except _UNUSABLE:
        return None


def _from_arrays(arrays: Mapping[str, Array]) -> RecordingFeatures:
    """A recording's features from the arrays of a cache file."""
    about = orjson.loads(arrays["about"].tobytes())
    annotations = None
    if about["annotation_names"]:
        annotations = Intervals(arrays["start_ns"], arrays["end_ns"], arrays["codes"], about["annotation_names"])
    features = {name: arrays[name] for name in about["sets"]}
    start_ns, end_ns = about["span_ns"]
    return RecordingFeatures(
        epochs=Epochs(arrays["epochs"], features, arrays["incomplete"]),
        annotations=annotations,
        clock=ClockFacts(**about["clock"]),
        span_ns=(start_ns, end_ns),
        warnings=Notes(Note(*fields) for fields in about["notes"]),
        facts=RecordingFacts(**about["facts"], postures=arrays["postures"]),
        calibration=Calibration(**about["calibration"]),
        window_ns=arrays["window_ns"],
        window_sd_g=arrays["window_sd_g"],
    )
