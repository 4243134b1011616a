"""What a study holds, participant by participant, going on past whatever cannot be read."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import HOUR_NS, SECOND_NS, Floats, Ints, iso_time
from wristlab.data_schemas.digests import array_digest
from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.feature_table import SCHEME_PREFIX
from wristlab.data_schemas.label_track import LabelTrack
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import ClockFacts, Intervals
from wristlab.preprocessing.runtime.parallel import ordered_map, progress
from wristlab.preprocessing.signal.clock import resolve_clock
from wristlab.preprocessing.signal.survey import WINDOW_NS, survey
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.small_tables import alike

from .building import check_annotations, used_annotations
from .dictionary import choose_schemes, scheme_columns
from .labelling import Labelled, Labelling, label_recordings
from .study import Study, open_study

_MET_ALONE = "(MET alone)"
_NO_CLASS = "(no class)"
_RECORDING_FACTS = ("format", "device_id", "sample_rate_hz", "start", "end", "hours")


class Overview(NamedTuple):
    """A study's facts as plain values, and what is needed to draw each participant who could be read."""

    facts: dict[str, Any]
    tracks: list[LabelTrack]


@dataclass(frozen=True)
class _Surveyed:
    """What the survey of one recording found. `facts` has `_RECORDING_FACTS`; the rest is what labelling needs."""

    facts: dict[str, Any]
    annotations: Intervals | None
    clock: ClockFacts
    span_ns: tuple[int, int]
    window_ns: Ints
    window_sd_g: Floats
    # The first and last moment of each window's signal, in turn.
    edges_ns: Ints
    warnings: Notes

    def hours_within(self, start_ns: Ints, end_ns: Ints) -> Floats:
        """How many hours of signal each interval holds."""
        first_ns = self.edges_ns[0]
        signal_ns = np.diff(self.edges_ns, prepend=first_ns)
        signal_ns[::2] = 0  # from one window's last moment to the next one's first there is none
        signal_so_far_ns = np.cumsum(signal_ns)
        before_start_ns = np.interp(start_ns - first_ns, self.edges_ns - first_ns, signal_so_far_ns)
        before_end_ns = np.interp(end_ns - first_ns, self.edges_ns - first_ns, signal_so_far_ns)
        return (before_end_ns - before_start_ns) / HOUR_NS


def describe_study(path: Path, options: StudyOptions, scheme: str | None, jobs: int) -> Overview:
    """What a study holds under a scheme. What is wrong with it is listed among the facts, and not raised."""
    problems = Problems()
    study = open_study(path, options, problems)
    if study.dictionary_source and study.dictionary is None:  # it could not be read, so its schemes are unknown
        scheme = None
    scheme = choose_schemes(study.name, study.schemes, scheme, None)[0]
    results = _survey_all(study, options, jobs)
    readable = {pid: result for pid, result in results.items() if isinstance(result, _Surveyed)}
    labelling = label_recordings(study, readable, options)
    check_annotations(study, used_annotations(labelling), problems)

    people, tracks = [], []
    total_hours: Counter[str] = Counter()
    for pid, result in results.items():
        labelled = labelling.people.get(pid) or Labelled(0.0)
        faults = _faults(result, labelled, study.unread_labels.get(pid, []))
        hours: dict[str, Any] = {}
        if isinstance(result, _Surveyed):
            labels = _classes(labelled, study, scheme)
            hours = _hours_by_class(result, labels)
            tracks.append(_track(pid, result, labelled, labels, bool(faults), options))
        total_hours.update(hours)
        people.append(_participant_row(pid, study, result, labelled, hours, faults))
    facts = {
        "format": "study",
        "simulated": study.simulated,
        "scheme": scheme,
        "schemes": study.schemes,
        "labelled_hours": _rounded(total_hours),
        "participants": people,
        "skipped": study.skipped,
        "problems": _study_problems(study, problems, labelling),
        "warnings": _study_notes(study, labelling, list(total_hours), readable).texts(),
    }
    return Overview(facts, tracks)


def _survey_all(study: Study, options: StudyOptions, jobs: int) -> dict[str, _Surveyed | FileError]:
    """Each recording's survey, or the error that stopped it, by its ID."""
    results = ordered_map(lambda source: _surveyed(source, options), study.files, jobs)
    finished = list(progress(results, len(study.recordings), "Reading"))
    return dict(zip(study.recordings, finished, strict=True))


def _surveyed(source: Source, options: StudyOptions) -> _Surveyed | FileError:
    """One recording's survey. An error is returned, so that the other recordings are still read."""
    try:
        recording = open_recording(source, options)
        surveyed = survey(recording)
    except FileError as error:
        return error
    windows = surveyed.windows
    spacing_ns = round(SECOND_NS / recording.sample_rate_hz)
    edges_ns = np.maximum.accumulate(np.column_stack([windows.first_ns, windows.last_ns + spacing_ns]).ravel())
    signal_ns = (edges_ns[1::2] - edges_ns[::2]).sum()
    facts = {
        "format": recording.format,
        "device_id": recording.device_id,
        "sample_rate_hz": recording.sample_rate_hz,
        "start": iso_time(surveyed.start_ns),
        "end": iso_time(surveyed.end_ns),
        "hours": round(float(signal_ns) / HOUR_NS, 4),
    }
    return _Surveyed(
        facts=facts,
        annotations=recording.annotations,
        clock=recording.clock,
        span_ns=(surveyed.start_ns, surveyed.end_ns),
        window_ns=windows.start_ns,
        window_sd_g=np.linalg.norm(windows.sd_g, axis=1),
        edges_ns=edges_ns,
        warnings=Notes(surveyed.warnings),
    )


def _classes(labelled: Labelled, study: Study, scheme: str) -> pd.DataFrame:
    """A row for each of a recording's labels, with its `start` and `end` in nanoseconds and its `class`."""
    parts = []
    measured, annotated = labelled.measured, labelled.annotated
    if measured:
        parts.append(pd.DataFrame({"start": measured.start_ns, "end": measured.end_ns, "class": _MET_ALONE}))
    if annotated:
        class_of_name = scheme_columns(pd.Series(annotated.names), study.dictionary)[SCHEME_PREFIX + scheme]
        classes = class_of_name.replace("", _NO_CLASS).to_numpy()[annotated.codes]
        parts.append(pd.DataFrame({"start": annotated.start_ns, "end": annotated.end_ns, "class": classes}))
    if not parts:
        no_times = np.empty(0, np.int64)
        return pd.DataFrame({"start": no_times, "end": no_times, "class": ""})
    return pd.concat(parts)


def _hours_by_class(recording: _Surveyed, labels: pd.DataFrame) -> dict[str, Any]:
    """The hours of signal under the labels of each class."""
    hours = recording.hours_within(labels["start"].to_numpy(), labels["end"].to_numpy())
    return pd.Series(hours).groupby(labels["class"].to_numpy()).sum().to_dict()


def _faults(result: _Surveyed | FileError, labelled: Labelled, unread_labels: list[FileError]) -> list[str]:
    """All that is wrong or doubtful about one participant's recording and labels, as text."""
    if isinstance(result, FileError):
        return [_brief(error) for error in (result, *unread_labels)]
    notes = Notes(labelled.warnings)
    if not labelled.sources and not unread_labels:
        notes.add("no-labels", "it has no labels")
    if labelled.better_shift_s and not labelled.errors:
        notes.add("labels-an-hour-out", f"its labels fit the movement better an hour {_direction(labelled)}")
    notes.include(result.warnings)
    errors = [_brief(error) for error in (*unread_labels, *labelled.errors)]
    return errors + notes.texts()


def _direction(labelled: Labelled) -> str:
    """The way in which labels that are an hour out should be moved: "later" or "earlier"."""
    return "later" if labelled.better_shift_s > 0 else "earlier"


def _participant_row(
    pid: str,
    study: Study,
    result: _Surveyed | FileError,
    labelled: Labelled,
    hours: Mapping[str, Any],
    faults: list[str],
) -> dict[str, Any]:
    """One participant's facts. Those of a recording that could not be read are None."""
    recording_facts = result.facts if isinstance(result, _Surveyed) else dict.fromkeys(_RECORDING_FACTS)
    return {
        "pid": pid,
        "recording": study.recordings[pid].name,
        **recording_facts,
        "label_source": ", ".join(labelled.sources) or None,
        "label_offset_s": labelled.offset_s,
        "labelled_hours": _rounded(hours),
        "assumed": labelled.assumed,
        "problems": faults,
    }


def _study_problems(study: Study, problems: Problems, labelling: Labelling) -> list[str]:
    """The errors that are not already listed under a participant, as text."""
    listed_by_person = []
    for pid, errors in study.unread_labels.items():
        if pid:
            listed_by_person.extend(errors)
    return [str(error) for error in (*problems.errors, *labelling.errors) if error not in listed_by_person]


def _study_notes(study: Study, labelling: Labelling, classes: list[str], readable: dict[str, _Surveyed]) -> Notes:
    """What is doubtful about the study as a whole."""
    notes = Notes(study.warnings)
    notes.include(labelling.warnings)
    for same in alike(classes):
        notes.add("classes-look-alike", f"{listed(same)} look alike but are different classes")
    for same in alike(readable, lambda pid: array_digest(readable[pid].window_sd_g)):
        notes.add("same-samples", f"{listed(same)} have the same samples")
    return notes


def _track(
    pid: str, recording: _Surveyed, labelled: Labelled, labels: pd.DataFrame, has_problems: bool, options: StudyOptions
) -> LabelTrack:
    """One participant's movement and labels in local time, with a caption."""
    clock = resolve_clock(recording.clock, options, *recording.span_ns)
    caption = ", ".join(labelled.sources) or "no labels"
    if labelled.offset_s:
        caption += f", moved by {labelled.offset_s:+.10g} s"
    if labelled.better_shift_s:
        caption += f": they fit better an hour {_direction(labelled)}"
    return LabelTrack(
        pid=pid,
        note=caption,
        has_problems=has_problems,
        window_ns=clock.local_ns(recording.window_ns),
        window_s=WINDOW_NS / SECOND_NS,
        sd_g=recording.window_sd_g,
        start_ns=clock.local_ns(labels["start"].to_numpy()),
        end_ns=clock.local_ns(labels["end"].to_numpy()),
        classes=labels["class"].tolist(),
    )


def _rounded(hours: Mapping[str, Any]) -> dict[str, float]:
    """The hours of each class that has any, to four decimals, in order of the classes' names."""
    return {name: round(float(hours[name]), 4) for name in sorted(hours) if hours[name] > 0}


def _brief(error: FileError) -> str:
    """An error's text, with its file's name in place of the whole path."""
    return f"{Path(error.source).name}: {error.cause}. {error.remedy}"
