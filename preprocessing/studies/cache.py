"""One recording's features and annotations, cached by the file's content and the settings."""

import zipfile
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.axes import AUTO
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.feature_table import RecordingFacts
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import home_folder
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.settings import Calibration, SignalSettings
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import atomic
from wristlab.preprocessing.extraction import Epochs, extract
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import ClockFacts, Intervals
from wristlab.preprocessing.recording_facts import mapped_facts, surveyed_facts
from wristlab.preprocessing.signal.axes import with_axes
from wristlab.preprocessing.signal.calibration import calibrate
from wristlab.preprocessing.signal.survey import survey
from wristlab.preprocessing.source import Source

from .axes_choice import chosen_axes
from .reopening import Origin

_INTERVAL_ARRAYS = ("start_ns", "end_ns", "codes")
_WINDOW_ARRAYS = ("window_ns", "window_sd_g")


@dataclass(frozen=True)
class RecordingFeatures:
    epochs: Epochs
    annotations: Intervals | None
    clock: ClockFacts
    span_ns: tuple[int, int]
    warnings: list[str]
    facts: RecordingFacts
    calibration: Calibration
    # How much the wrist moves in each 10 s window, against which labels are checked.
    window_ns: Ints
    window_sd_g: Floats


def recording_features(
    source: Source, signal: SignalSettings, sets: Collection[str], options: StudyOptions, threads: int, cache: bool
) -> RecordingFeatures:
    found = (_cached if cache else _computed)(source, signal, sets, options, threads)
    origin = Origin(source, options, signal, found.calibration, found.facts.axes)
    return replace(found, facts=replace(found.facts, origin=origin))


def _cached(
    source: Source, signal: SignalSettings, sets: Collection[str], options: StudyOptions, threads: int
) -> RecordingFeatures:
    # Options that bear only on labels leave the features as they are.
    read = options if options.axes == AUTO else [getattr(options, name) for name in (*ReadOptions.model_fields, "axes")]
    path = home_folder("cache") / f"{digest(WRISTLAB_VERSION, source.digest(), signal, read)}.npz"
    found = _load(path)
    if found is None or not set(sets) <= set(found.epochs.features):
        found = _computed(source, signal, {*sets, *(found.epochs.features if found else ())}, options, threads)
        try:
            _save(path, found)
        except FileError as error:
            log.warning("features are not cached: %s", error)
    return found


def _computed(
    source: Source, signal: SignalSettings, sets: Collection[str], options: StudyOptions, threads: int
) -> RecordingFeatures:
    recording = open_recording(source, options, threads)
    seen = survey(recording, signal.max_gap_s, threads)
    calibration = calibrate(seen.windows, recording.sample_rate_hz, signal.calibrate)
    facts = surveyed_facts(recording, seen.windows)
    facts = mapped_facts(facts, chosen_axes(options, facts))
    mapped, coefficients = with_axes(recording, calibration.coefficients, facts.axes)
    found = extract(mapped, coefficients, signal.max_gap_s, {signal.epoch_s: sets}, threads=threads)
    facts = replace(
        facts,
        # Of the samples and not the file, so that it outlasts renaming, relabelling and packing.
        fingerprint=digest(seen.samples, seen.mean_g.round(6).tolist())[:16],
        calibration_source=calibration.source,
        calibration_reason=calibration.reason or None,
        calibration_error_mg=round(calibration.error_after_mg, 1) if np.isfinite(calibration.error_after_mg) else None,
        clipped_share=round(found.clips_after / seen.samples, 6),
    )
    span_ns = (seen.start_ns, seen.end_ns)
    return RecordingFeatures(
        found.epochs[signal.epoch_s],
        recording.annotations,
        recording.clock,
        span_ns,
        seen.warnings,
        facts,
        calibration.coefficients,
        seen.windows.start_ns,
        np.linalg.norm(seen.windows.sd_g, axis=1).astype(np.float32),
    )


def _save(path: Path, found: RecordingFeatures) -> None:
    about = {**vars(found), "epochs": list(found.epochs.features), "annotations": None, "facts": found.facts.stored()}
    arrays: dict[str, Any] = {"epochs": found.epochs.start_ns, "incomplete": found.epochs.incomplete_ns}
    arrays |= {**found.epochs.features, "postures": found.facts.postures}
    arrays |= {name: about.pop(name) for name in _WINDOW_ARRAYS}
    if found.annotations:
        about["annotations"] = found.annotations.names
        arrays |= {name: vars(found.annotations)[name] for name in _INTERVAL_ARRAYS}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, about=np.frombuffer(json_bytes(about), np.uint8), **arrays)


def _load(path: Path) -> RecordingFeatures | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            about = orjson.loads(arrays["about"].tobytes())
            about["epochs"] = Epochs(
                arrays["epochs"], {name: arrays[name] for name in about["epochs"]}, arrays["incomplete"]
            )
            about["facts"] = RecordingFacts(**about["facts"], postures=arrays["postures"])
            about |= {name: arrays[name] for name in _WINDOW_ARRAYS}
            about["calibration"] = Calibration(**about["calibration"])
            if about["annotations"]:
                start_ns, end_ns, codes = (arrays[name] for name in _INTERVAL_ARRAYS)
                about["annotations"] = Intervals(start_ns, end_ns, codes, about["annotations"])
        return RecordingFeatures(**about | {"clock": ClockFacts(**about["clock"]), "span_ns": tuple(about["span_ns"])})
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        return None
