"""From a study's recordings and labels to its feature table."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.feature_table import FeatureTable
from wristlab.data_schemas.settings import SignalSettings
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.runtime.parallel import ordered_map, progress

from .axes_choice import options_by_recording
from .cache import RecordingFeatures, recording_features
from .dictionary import annotated_met, scheme_columns
from .labelling import label_recordings
from .labels.epochs import majority_annotations
from .study import Study


def check_annotations(study: Study, annotations: Iterable[str], problems: Problems) -> None:
    if study.dictionary is not None and (unknown := sorted(set(annotations) - {""} - set(study.dictionary.index))):
        cause = f"it lacks the annotation{'s' * (len(unknown) > 1)} {listed(unknown)}"
        problems.add(study.dictionary_source, cause, "Add a row for each; an empty class leaves those epochs out")


def build_table(
    study: Study,
    signal: SignalSettings,
    sets: Collection[str],
    options: StudyOptions,
    problems: Problems,
    jobs: int,
    cache: bool = True,
) -> FeatureTable:
    """The table of all that could be read. What could not goes to `problems`."""
    found = dict(_all_features(study, signal, sets, options, problems, jobs, cache))
    if not found:
        problems.raise_any()
    labelling = label_recordings(study, found, options)
    problems.errors += labelling.all_errors()
    warnings = [*study.warnings, *labelling.all_warnings()]
    parts, facts, used = [], {}, set()
    for pid, one in found.items():
        warnings += [f"{study.recordings[pid].name}: {warning}" for warning in one.warnings]
        labels = labelling.people[pid]
        used |= set(labels.annotated.names if labels.annotated else ())
        annotations, met = majority_annotations(labels.annotated, one.epochs.start_ns, signal.epoch_s)
        _, measured = majority_annotations(labels.measured, one.epochs.start_ns, signal.epoch_s)
        met = np.where(np.isnan(met), measured, met)
        time = one.epochs.start_ns.astype("datetime64[ns]")
        parts.append(pd.DataFrame({"pid": pid, "time": time, "annotation": annotations, "met": met}))
        first, last = (time_ns // (signal.epoch_s * SECOND_NS) for time_ns in one.span_ns)
        incomplete = len(one.epochs.incomplete_ns)
        empty = last - first + 1 - len(time) - incomplete
        facts[pid] = replace(one.facts, incomplete_epochs=incomplete, empty_epochs=empty)
    check_annotations(study, used, problems)
    epochs = pd.concat(parts, ignore_index=True)
    epochs["met"] = epochs["met"].fillna(
        epochs["annotation"].map({text: annotated_met(text) for text in used}).astype(float)
    )
    epochs = epochs.join(scheme_columns(epochs["annotation"], study.dictionary))
    features = {name: np.concatenate([one.epochs.features.pop(name) for one in found.values()]) for name in sets}
    return FeatureTable(study.name, signal, epochs, features, facts, study.metadata, study.simulated, [], warnings)


def _all_features(
    study: Study,
    signal: SignalSettings,
    sets: Collection[str],
    options: StudyOptions,
    problems: Problems,
    jobs: int,
    cache: bool,
) -> Iterator[tuple[str, RecordingFeatures]]:
    files_at_once = min(jobs, len(study.recordings))
    own = options_by_recording(study.name, study.metadata, options)

    def one(pid: str) -> RecordingFeatures | FileError:
        try:
            source, threads = study.recordings[pid], jobs // files_at_once
            return recording_features(source, signal, sets, own.get(pid, options), threads, cache)
        except FileError as error:
            return error

    results = progress(ordered_map(one, study.recordings, files_at_once), len(study.recordings), "Features")
    for result, pid in zip(results, study.recordings, strict=True):
        if isinstance(result, FileError):
            problems.errors.append(result)
        else:
            yield pid, result
