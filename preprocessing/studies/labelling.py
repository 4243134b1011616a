"""Giving each recording its labels: which source, on whose clock, and what is doubtful about it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import HOUR_NS, SECOND_NS, Floats, Ints, iso_time
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.notes import Note, Notes
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.readers.recording import ClockFacts, Intervals
from wristlab.preprocessing.signal.clock import resolve_clock

from .contents import Claim
from .labels import LabelFile
from .labels.alignment import Fit, fit_by_shift, hour_shifts
from .labels.placing import RecordingSpan, as_intervals, closed, length_text, placed_rows, settled
from .study import Study

ANNOTATION_COLUMN = "annotation column"
_CLOCK_HINT = (
    "Check the dates and the clocks: --label-offset moves the labels, --timezone gives their zone "
    "and --setup-timezone the device's"
)
# The share by which a hypnogram's length may differ from its recording's without a word.
_LENGTH_TOLERANCE = 0.1
_MOST_NAMES_SHOWN = 3


class Seen(Protocol):
    """What labelling needs to know of a recording."""

    @property
    def annotations(self) -> Intervals | None:
        """The labels in its own annotation column, if it has one."""

    @property
    def clock(self) -> ClockFacts:
        """What its file says of its clock."""

    @property
    def span_ns(self) -> tuple[int, int]:
        """The device's times of its first and last samples."""

    @property
    def window_ns(self) -> Ints:
        """The start of each of the survey's windows."""

    @property
    def window_sd_g(self) -> Floats:
        """The standard deviation of acceleration in each of those."""


class _Candidate(NamedTuple):
    """A file with labels for some participant, and why it is taken for labels."""

    claim: Claim
    file: LabelFile


@dataclass
class Labelled:
    """One recording's labels, on its own clock.

    Attributes:
        offset_s: What was added to the labels' times.
        annotated: The intervals with an annotation.
        measured: The intervals with a MET and no annotation.
        files: The label files that are used.
        from_column: Whether the recording's own annotation column is used instead.
        assumed: What was taken for granted in reading the files, as phrases for the user.
        warnings: What is doubtful. The notes have no subject, being all about this recording.
        errors: Why its labels cannot be used.
        better_shift_s: By how much its labels would better be moved, if they are an hour out.
        near_miss: That one of its `errors` which says that its labels miss it, if they do so by under an hour.
    """

    offset_s: float
    annotated: Intervals | None = None
    measured: Intervals | None = None
    files: list[LabelFile] = field(default_factory=list)
    from_column: bool = False
    assumed: list[str] = field(default_factory=list)
    warnings: Notes = field(default_factory=Notes)
    errors: list[FileError] = field(default_factory=list)
    better_shift_s: int = 0
    near_miss: FileError | None = None

    @property
    def sources(self) -> list[str]:
        """The names of what the labels come from."""
        if self.from_column:
            return [ANNOTATION_COLUMN]
        return [file.source.name for file in self.files]


@dataclass
class Labelling:
    """The labels of each recording. `warnings` and `errors` are those of label files and of the study as a whole."""

    people: dict[str, Labelled]
    warnings: Notes = field(default_factory=Notes)
    errors: list[FileError] = field(default_factory=list)

    def all_errors(self) -> list[FileError]:
        """The study's errors, and then each participant's."""
        errors = list(self.errors)
        for person in self.people.values():
            errors += person.errors
        return errors

    def bear_near_misses(self) -> None:
        """Make warnings of the errors for labels that just miss their recordings, if most people's labels do not.

        This is for a run that goes on to seek clock errors, which the other participants' labels let it measure.
        """
        labelled = [person for person in self.people.values() if person.sources]
        if 2 * sum(bool(person.errors) for person in labelled) >= len(labelled):
            return
        for person in labelled:
            if person.near_miss:
                person.errors.remove(person.near_miss)
                cause = f"{person.near_miss.cause}, so it is left out"
                self.warnings.add("labels-miss-recording", cause, person.near_miss.remedy)

    def all_warnings(self) -> Notes:
        """What was assumed and what is doubtful, each once, with the files or participants that it concerns."""
        files_by_assumptions: dict[str, list[str]] = defaultdict(list)
        pids_by_note: dict[Note, list[str]] = defaultdict(list)
        for pid, person in self.people.items():
            if person.assumed:
                files_by_assumptions["; ".join(person.assumed)] += person.sources
            for note in person.warnings:
                pids_by_note[note].append(pid)
        notes = Notes()
        for assumptions, files in files_by_assumptions.items():
            # The files are part of the cause, so that a set of assumptions is never printed as "like the first".
            notes.add("labels-assumed", f"{listed(dict.fromkeys(files), _MOST_NAMES_SHOWN)}: {assumptions}")
        for note, pids in pids_by_note.items():
            notes.include([note], subject=listed(pids, _MOST_NAMES_SHOWN))
        notes.include(self.warnings)
        return notes


def label_recordings(study: Study, seen: Mapping[str, Seen], options: StudyOptions) -> Labelling:
    """The labels of each recording in `seen`. What is wrong is kept in the result, so that all can be told at once."""
    usual_offset_s = options.label_offset_s or 0.0
    result = Labelling({pid: Labelled(study.label_offsets_s.get(pid, usual_offset_s)) for pid in seen})
    spans = {pid: _span(recording, result.people[pid].offset_s, options) for pid, recording in seen.items()}
    candidates = _candidates_by_participant(study, spans, result)

    fits, misses, near_misses = {}, {}, set()
    for pid, person in result.people.items():
        _choose_source(person, candidates[pid], seen[pid].annotations)
        try:
            rows = _place(person, pid, seen[pid].annotations, spans[pid])
        except FileError as error:
            person.errors.append(error)
            continue
        if rows is not None and not spans[pid].holds(rows).any():
            misses[pid] = _miss_in_words(pid, rows, spans[pid])
            if _distance_ns(rows, spans[pid]) <= HOUR_NS:
                near_misses.add(pid)
        elif rows is not None:
            _warn_of_labels_outside(person, rows, spans[pid])
        intervals = person.annotated or person.measured
        if intervals:
            fits[pid] = fit_by_shift(intervals, seen[pid].window_ns, seen[pid].window_sd_g)

    advice = _warn_of_shifts(result, fits, bool(study.label_offsets_s), options)
    for pid, miss in misses.items():
        person = result.people[pid]
        source = person.files[0].source if person.files else study.recordings[pid]
        person.errors.append(FileError(source, miss, advice.get(pid, "") + _CLOCK_HINT))
        if pid in near_misses:
            person.near_miss = person.errors[-1]
    has_read_all = not study.unread_labels and not result.errors and len(seen) == len(study.recordings)
    if has_read_all:
        _check_options(study, result, options)
    return result


def _span(recording: Seen, label_offset_s: float, options: StudyOptions) -> RecordingSpan:
    """A recording's clock and extent."""
    first_ns, last_ns = recording.span_ns
    clock = resolve_clock(recording.clock, options, first_ns, last_ns)
    return RecordingSpan(clock, first_ns, last_ns, round(label_offset_s * SECOND_NS))


def _candidates_by_participant(
    study: Study, spans: Mapping[str, RecordingSpan], result: Labelling
) -> dict[str, list[_Candidate]]:
    """The files with rows for each participant, their times settled. Their warnings and errors go to `result`."""
    candidates: dict[str, list[_Candidate]] = defaultdict(list)
    for claim, file in study.labels.files:
        result.warnings.include(file.warnings)
        try:
            candidate = _Candidate(claim, settled(file, spans))
        except FileError as error:
            result.errors.append(error)
            continue
        for pid in file.rows["pid"].unique():
            candidates[pid].append(candidate)
    return candidates


def _choose_source(person: Labelled, candidates: list[_Candidate], column: Intervals | None) -> None:
    """Set the files with the best claim, or else the annotation column, as a person's source. Name the others."""
    best_claim = min((candidate.claim.value for candidate in candidates), default=Claim.CONTENT.value)
    has_column = column is not None and any(column.names)
    # A file that only looks like labels, and is not named so, does not overrule the recording's own.
    person.from_column = has_column and best_claim == Claim.CONTENT.value
    passed_over = []
    for claim, file in candidates:
        if claim.value == best_claim and not person.from_column:
            person.files.append(file)
            person.assumed += [*file.assumed, *file.readings[0].assumed]
        else:
            passed_over.append(quoted(file.source.name))
    person.assumed = list(dict.fromkeys(person.assumed))

    own_column = f"the recording's {ANNOTATION_COLUMN}"
    if person.files and has_column:
        passed_over.append(own_column)
    if passed_over:
        used = own_column if person.from_column else listed(person.sources)
        cause = f"the labels are taken from {used}, and not from {' or '.join(passed_over)}"
        person.warnings.add("labels-passed-over", cause)


def _place(person: Labelled, pid: str, column: Intervals | None, span: RecordingSpan) -> pd.DataFrame | None:
    """Set a person's intervals, and return the `start` and `end` of each label. None if there are no labels."""
    if person.from_column and column:
        start_ns = column.start_ns + span.label_offset_ns
        end_ns = column.end_ns + span.label_offset_ns
        person.annotated = replace(column, start_ns=start_ns, end_ns=end_ns)
        return pd.DataFrame({"start": start_ns, "end": end_ns})
    if not person.files:
        return None
    rows = pd.concat([placed_rows(file, pid, span, person.warnings) for file in person.files])
    rows = closed(rows, span.last_ns)
    is_annotated = rows["annotation"] != ""
    annotated = as_intervals(pid, rows[is_annotated])
    person.measured = as_intervals(pid, rows[~is_annotated])
    person.annotated = annotated
    for file in person.files:
        if file.fills_recording:
            _warn_of_hypnogram_length(person, file, span.length_ns)
    return rows if len(rows) else None


def _warn_of_hypnogram_length(person: Labelled, hypnogram: LabelFile, recorded_ns: int) -> None:
    """Warn if a hypnogram with no times of its own is not about as long as its recording."""
    staged_ns = int(hypnogram.readings[0].times["end"].max())
    if abs(staged_ns - recorded_ns) > _LENGTH_TOLERANCE * recorded_ns:
        cause = f"its hypnogram lasts {length_text(staged_ns)} and its recording {length_text(recorded_ns)}"
        remedy = "Check that they start together (--label-offset), and the length of a stage (--hypnogram-epoch)"
        person.warnings.add("hypnogram-length", cause, remedy)


def _distance_ns(rows: pd.DataFrame, span: RecordingSpan) -> int:
    """How far from their recording the nearest of some labels is, all of which lie outside it."""
    return int(np.maximum(rows["start"] - span.last_ns, span.first_ns - rows["end"]).min())


def _miss_in_words(pid: str, rows: pd.DataFrame, span: RecordingSpan) -> str:
    """The cause of the error for labels that all lie outside their recording."""
    labelled = _period_in_words(rows["start"].min(), rows["end"].max())
    recorded = _period_in_words(span.first_ns, span.last_ns)
    return f"the labels for {quoted(pid)} ({labelled}) miss the recording ({recorded})"


def _period_in_words(first_ns: int, last_ns: int) -> str:
    """Two times, to the second."""
    return f"{iso_time(first_ns)[:19]} to {iso_time(last_ns)[:19]}"


def _warn_of_labels_outside(person: Labelled, rows: pd.DataFrame, span: RecordingSpan) -> None:
    """Warn if some of a file's labels lie outside the recording."""
    outside = int((~span.holds(rows)).sum())
    if outside and not person.from_column:
        person.warnings.add("labels-outside", f"{outside} of {len(rows)} labels lie outside the recording", _CLOCK_HINT)


def _warn_of_shifts(
    result: Labelling, fits: dict[str, Fit], has_own_offsets: bool, options: StudyOptions
) -> dict[str, str]:
    """Warn of labels that are an hour out, and return the advice for each participant concerned."""
    advice = {}
    for shift_s, pids in hour_shifts(fits).items():
        way = "later" if shift_s > 0 else "earlier"
        if len(pids) == len(fits) and not has_own_offsets:
            whose = "the labels"
            change = f"give --label-offset {(options.label_offset_s or 0) + shift_s:.10g}"
        else:
            whose = f"the labels of {listed(pids)}"
            change = _change_in_metadata([result.people[pid].offset_s for pid in pids], shift_s)
        cause = f"{whose} fit the movement far better an hour {way}, as when one clock was on summer time"
        remedy = f"If so, {change}; `wristlab inspect STUDY -o labels.png` draws them"
        result.warnings.add("labels-an-hour-out", cause, remedy)
        for pid in pids:
            result.people[pid].better_shift_s = shift_s
            advice[pid] = f"They fit the movement an hour {way}: if that is right, {change}. "
    return advice


def _change_in_metadata(offsets_s: list[float], shift_s: int) -> str:
    """What to do in order to move some participants' labels, which now have these offsets."""
    totals = {f"{offset_s + shift_s:.10g}" for offset_s in offsets_s}
    if len(totals) == 1:
        return f"set their label_offset to {totals.pop()} in metadata.csv"
    return f"add {shift_s} to their label_offset in metadata.csv"


def _check_options(study: Study, result: Labelling, options: StudyOptions) -> None:
    """Refuse a flag that can have no effect on this study, and warn of one that passes some people by."""
    labelled_pids = [pid for pid, person in result.people.items() if person.sources]
    files = [file for person in result.people.values() for file in person.files]
    why_idle = {}
    if not labelled_pids:
        why_idle["--label-offset"] = "it has no labels"
    if not any(file.rows["tier"].any() for file in files):
        why_idle["--label-tier"] = "no label file has tiers"
    if not any(file.fills_recording for file in files):
        why_idle["--hypnogram-epoch"] = "it has no hypnogram without times"
    for flag in options.label_flags():
        if flag in why_idle:
            result.errors.append(
                FileError(study.name, f"{why_idle[flag]}, so {flag} can have no effect", "Leave it out")
            )

    with_own_offset = [pid for pid in labelled_pids if pid in study.label_offsets_s]
    if options.label_offset_s and with_own_offset:
        cause = f"--label-offset does not apply to {listed(with_own_offset)}, who have a label_offset of their own"
        result.warnings.add("label-offset-overruled", cause)
