"""What a study holds, participant by participant, going on past whatever cannot be read."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import HOUR_NS, SECOND_NS, Floats, Ints, iso_time
from wristlab.data_schemas.digests import array_digest
from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.feature_table import SCHEME_PREFIX
from wristlab.data_schemas.label_track import LabelTrack
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import ClockFacts, Intervals
from wristlab.preprocessing.runtime.parallel import ordered_map, progress
from wristlab.preprocessing.signal.clock import resolve_clock
from wristlab.preprocessing.signal.survey import WINDOW_NS, survey
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.small_tables import alike

from .building import check_annotations
from .dictionary import choose_schemes, scheme_columns
from .labelling import Labelled, label_recordings
from .study import Study, open_study

_MET_ALONE = "(MET alone)"
_NO_CLASS = "(no class)"


@dataclass(frozen=True)
class _Surveyed:
    facts: dict[str, Any]
    annotations: Intervals | None
    clock: ClockFacts
    span_ns: tuple[int, int]
    window_ns: Ints
    window_sd_g: Floats
    # The first and last moment of each window's signal, in turn.
    edges_ns: Ints
    warnings: list[str]

    def hours_within(self, start_ns: Ints, end_ns: Ints) -> Floats:
        """How much signal each interval holds."""
        origin_ns = self.edges_ns[0]
        so_far_ns = np.cumsum(np.diff(self.edges_ns, prepend=origin_ns) * (np.arange(len(self.edges_ns)) % 2))
        start, end = (np.interp(ns - origin_ns, self.edges_ns - origin_ns, so_far_ns) for ns in (start_ns, end_ns))
        return (end - start) / HOUR_NS


def describe_study(
    path: Path, options: StudyOptions, scheme: str | None, jobs: int
) -> tuple[dict[str, Any], list[LabelTrack]]:
    """The facts, as plain values, and what is needed to draw each participant."""
    problems = Problems()
    study = open_study(path, options, problems)
    is_unread = study.dictionary_source and study.dictionary is None
    scheme = choose_schemes(study.name, study.schemes, None if is_unread else scheme, None)[0]
    results = ordered_map(lambda source: _surveyed(source, options), study.recordings.values(), jobs)
    read = dict(zip(study.recordings, list(progress(results, len(study.recordings), "Reading")), strict=True))
    seen = {pid: one for pid, one in read.items() if isinstance(one, _Surveyed)}
    labelling = label_recordings(study, seen, options)
    annotations = {name for one in labelling.people.values() if one.annotated for name in one.annotated.names}
    check_annotations(study, annotations, problems)
    people, tracks, total_h = [], [], Counter[str]()
    for pid, one in read.items():
        unread = study.unread_labels.get(pid, [])
        labelled = labelling.people.get(pid) or Labelled(0.0)
        labels = _classes(labelled, study, scheme)
        if isinstance(one, FileError):
            facts, hours, faults = {}, {}, [*map(_brief, [one, *unread])]
        else:
            held_h = pd.Series(one.hours_within(labels["start"].to_numpy(), labels["end"].to_numpy()))
            facts, hours = one.facts, held_h.groupby(labels["class"].to_numpy()).sum().to_dict()
            faults = [*map(_brief, [*unread, *labelled.errors]), *_doubts(labelled, bool(unread)), *one.warnings]
            tracks.append(_track(pid, one, labelled, labels, bool(faults), options))
        total_h.update(hours)
        people.append(
            {"pid": pid, "recording": study.recordings[pid].name}
            | dict.fromkeys(("format", "device_id", "sample_rate_hz", "start", "end", "hours"))
            | facts
            | {
                "label_source": ", ".join(labelled.sources) or None,
                "label_offset_s": labelled.offset_s,
                "labelled_hours": _rounded(hours),
                "assumed": labelled.assumed,
                "problems": faults,
            }
        )
    own = [error for pid, errors in study.unread_labels.items() if pid for error in errors]
    warnings = [*study.warnings, *labelling.warnings]
    warnings += [f"{listed(same)} look alike but are different classes" for same in alike(total_h)]
    copies = alike(seen, lambda pid: array_digest(seen[pid].window_sd_g))
    warnings += [f"{listed(same)} have the same samples" for same in copies]
    return {
        "format": "study",
        "simulated": study.simulated,
        "scheme": scheme,
        "schemes": study.schemes,
        "labelled_hours": _rounded(total_h),
        "participants": people,
        "skipped": study.skipped,
        "problems": [str(error) for error in (*problems.errors, *labelling.errors) if error not in own],
        "warnings": warnings,
    }, tracks


def _surveyed(source: Source, options: StudyOptions) -> _Surveyed | FileError:
    try:
        recording = open_recording(source, options)
        seen = survey(recording)
    except FileError as error:
        return error
    windows, step_ns = seen.windows, round(SECOND_NS / recording.sample_rate_hz)
    edges_ns = np.maximum.accumulate(np.column_stack([windows.first_ns, windows.last_ns + step_ns]).ravel())
    facts = {
        "format": recording.format,
        "device_id": recording.device_id,
        "sample_rate_hz": recording.sample_rate_hz,
        "start": iso_time(seen.start_ns),
        "end": iso_time(seen.end_ns),
        "hours": round(float(np.diff(edges_ns)[::2].sum()) / HOUR_NS, 4),
    }
    span_ns, sd_g = (seen.start_ns, seen.end_ns), np.linalg.norm(windows.sd_g, axis=1)
    return _Surveyed(
        facts, recording.annotations, recording.clock, span_ns, windows.start_ns, sd_g, edges_ns, seen.warnings
    )


def _classes(labelled: Labelled, study: Study, scheme: str) -> pd.DataFrame:
    """The start, end and class of each label."""
    parts = [pd.DataFrame({"start": [], "end": []}, dtype=np.int64).assign(**{"class": ""})]
    if intervals := labelled.measured:
        parts.append(pd.DataFrame({"start": intervals.start_ns, "end": intervals.end_ns, "class": _MET_ALONE}))
    if intervals := labelled.annotated:
        names = scheme_columns(pd.Series(intervals.names), study.dictionary)[SCHEME_PREFIX + scheme]
        classes = names.replace("", _NO_CLASS).to_numpy()[intervals.codes]
        parts.append(pd.DataFrame({"start": intervals.start_ns, "end": intervals.end_ns, "class": classes}))
    return pd.concat(parts[1:] or parts)


def _doubts(labelled: Labelled, has_unread_file: bool) -> list[str]:
    doubts = list(labelled.warnings)
    if not labelled.sources and not has_unread_file:
        doubts.append("it has no labels")
    if labelled.better_shift_s and not labelled.errors:
        doubts.append(
            f"its labels fit the movement better an hour {'later' if labelled.better_shift_s > 0 else 'earlier'}"
        )
    return doubts


def _track(
    pid: str, one: _Surveyed, labelled: Labelled, labels: pd.DataFrame, has_problems: bool, options: StudyOptions
) -> LabelTrack:
    clock = resolve_clock(one.clock, options, *one.span_ns)
    note = ", ".join(labelled.sources) or "no labels"
    if labelled.offset_s:
        note += f", moved by {labelled.offset_s:+.10g} s"
    if labelled.better_shift_s:
        note += f": they fit better an hour {'later' if labelled.better_shift_s > 0 else 'earlier'}"
    start_ns, end_ns = (clock.local_ns(labels[edge].to_numpy()) for edge in ("start", "end"))
    window_ns, window_s = clock.local_ns(one.window_ns), WINDOW_NS / SECOND_NS
    return LabelTrack(
        pid, note, has_problems, window_ns, window_s, one.window_sd_g, start_ns, end_ns, labels["class"].tolist()
    )


def _rounded(hours: dict[str, Any]) -> dict[str, float]:
    return {name: round(float(hours[name]), 4) for name in sorted(hours) if hours[name] > 0}


def _brief(error: FileError) -> str:
    return f"{Path(error.source).name}: {error.cause}. {error.remedy}"
