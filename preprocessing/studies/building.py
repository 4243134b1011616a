"""From a study's recordings and labels to its feature table."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Ints
from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.feature_table import SCHEME_PREFIX, FeatureTable, LabelSpans, RecordingFacts
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.settings import SignalSettings
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.runtime.parallel import ordered_map, progress

from .axes_choice import options_by_recording
from .cache import RecordingFeatures, recording_features
from .dictionary import annotated_met, scheme_columns, unlisted_annotations
from .labelling import Labelled, Labelling, label_recordings
from .labels.epochs import majority_annotations
from .study import Study


def check_annotations(study: Study, annotations: Iterable[str], problems: Problems) -> None:
    """Add a problem if the study has a dictionary and it lacks any of these annotations."""
    if study.dictionary is None:
        return
    unknown = unlisted_annotations(annotations, study.dictionary)
    if unknown:
        noun = "annotations" if len(unknown) > 1 else "annotation"
        remedy = "Add a row for each; an empty class leaves those epochs out"
        problems.add(study.dictionary_source, f"it lacks the {noun} {listed(unknown)}", remedy)


def used_annotations(labelling: Labelling) -> set[str]:
    """Every annotation that some recording was given."""
    used: set[str] = set()
    for labels in labelling.people.values():
        if labels.annotated:
            used.update(labels.annotated.names)
    return used


def build_table(
    study: Study,
    signal: SignalSettings,
    sets: Collection[str],
    options: StudyOptions,
    problems: Problems,
    jobs: int,
    cache: bool = True,
    bears_near_misses: bool = False,
) -> FeatureTable:
    """The feature table, with the feature `sets`, of all that could be read. What could not goes to `problems`.

    `Labelling.bear_near_misses` explains the last argument.
    """
    recordings = _all_features(study, signal, sets, options, problems, jobs, cache)
    if not recordings:
        problems.raise_any()
    labelling = label_recordings(study, recordings, options)
    if bears_near_misses:
        labelling.bear_near_misses()
    problems.errors += labelling.all_errors()
    annotations = used_annotations(labelling)
    check_annotations(study, annotations, problems)

    notes = Notes(study.warnings)
    notes.include(labelling.all_warnings())
    parts, facts = [], {}
    classes = _classes_by_scheme(annotations, study.dictionary)
    for pid, recording in recordings.items():
        notes.include(recording.warnings, subject=study.recordings[pid].name)
        parts.append(_labelled_epochs(pid, recording.epochs.start_ns, labelling.people[pid], signal.epoch_s))
        facts[pid] = _with_labels(_with_lost_epochs(recording, signal.epoch_s), labelling.people[pid], classes)
    epochs = pd.concat(parts, ignore_index=True)
    mets_in_text = epochs["annotation"].map({text: annotated_met(text) for text in annotations})
    epochs["met"] = epochs["met"].fillna(mets_in_text.astype(float))
    epochs = epochs.join(scheme_columns(epochs["annotation"], study.dictionary))

    features = {}
    for name in sets:
        # Popped, so that only one set is in memory twice.
        features[name] = np.concatenate([recording.epochs.features.pop(name) for recording in recordings.values()])
    return FeatureTable(study.name, signal, epochs, features, facts, study.metadata, study.simulated, warnings=notes)


def _labelled_epochs(pid: str, start_ns: Ints, labels: Labelled, epoch_s: int) -> pd.DataFrame:
    """A row for each of a recording's epochs, with `pid`, `time`, `annotation` and `met`."""
    annotations, met = majority_annotations(labels.annotated, start_ns, epoch_s)
    _, measured_met = majority_annotations(labels.measured, start_ns, epoch_s)
    met = np.where(np.isnan(met), measured_met, met)
    return pd.DataFrame({"pid": pid, "time": start_ns.astype("datetime64[ns]"), "annotation": annotations, "met": met})


def _with_lost_epochs(recording: RecordingFeatures, epoch_s: int) -> RecordingFacts:
    """A recording's facts, with the numbers of slots in its span that have too few samples or none."""
    first_slot, last_slot = (time_ns // (epoch_s * SECOND_NS) for time_ns in recording.span_ns)
    slots = last_slot - first_slot + 1
    complete, incomplete = len(recording.epochs.start_ns), len(recording.epochs.incomplete_ns)
    return replace(recording.facts, incomplete_epochs=incomplete, empty_epochs=slots - complete - incomplete)


def _classes_by_scheme(annotations: Collection[str], dictionary: pd.DataFrame | None) -> dict[str, dict[str, str]]:
    """For each scheme, the class of each of the annotations, or ""."""
    texts = sorted(annotations)
    columns = scheme_columns(pd.Series(texts, texts, dtype=object), dictionary)
    return {name.removeprefix(SCHEME_PREFIX): column.to_dict() for name, column in columns.items()}


def _with_labels(facts: RecordingFacts, labels: Labelled, classes: dict[str, dict[str, str]]) -> RecordingFacts:
    """A recording's facts with its labels as they were placed, so that they can be tried at other times."""
    intervals = labels.annotated
    if intervals is None:
        return facts
    own_classes = {scheme: [class_of[name] for name in intervals.names] for scheme, class_of in classes.items()}
    spans = LabelSpans(intervals.start_ns, intervals.end_ns, intervals.codes, own_classes)
    return replace(facts, labels=spans, label_offset_s=labels.offset_s or None)


def _all_features(
    study: Study,
    signal: SignalSettings,
    sets: Collection[str],
    options: StudyOptions,
    problems: Problems,
    jobs: int,
    cache: bool,
) -> dict[str, RecordingFeatures]:
    """The features of each recording that can be read, by its ID. The others' errors go to `problems`."""
    files_at_once = min(jobs, len(study.recordings))
    threads_a_file = jobs // files_at_once
    own_options = options_by_recording(study.name, study.metadata, options)

    def features_or_error(pid: str) -> RecordingFeatures | FileError:
        """One recording's features. An error is returned, so that the other recordings are still read."""
        chosen = own_options.get(pid, options)
        try:
            return recording_features(study.recordings[pid], signal, sets, chosen, threads_a_file, cache)
        except FileError as error:
            return error

    results = ordered_map(features_or_error, study.recordings, files_at_once)
    recordings = {}
    for result, pid in zip(progress(results, len(study.recordings), "Features"), study.recordings, strict=True):
        if isinstance(result, FileError):
            problems.errors.append(result)
        else:
            recordings[pid] = result
    return recordings
