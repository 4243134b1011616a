"""The search for all three kinds of suspect, and their ranking."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.feature_table import RecordingFacts
from wristlab.data_schemas.suspects import Screening, Suspect
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.model import ActivityModel

from .axes import turned_recordings
from .clock import Shift, clock_shifts
from .confusions import Confusions
from .pictures import Camera
from .stretches import Stretch, suspect_stretches
from .tracks import NO_CLASS, Track, tracks_of

# With fewer held-out participants than this, the report says that findings are less sure.
_AMPLE_PEOPLE = 8


def find_suspects(
    data: Dataset, predictions: pd.DataFrame, classes: list[str], model: ActivityModel, is_external: bool
) -> Screening:
    """The findings in some held-out predictions: axes, then clocks, then stretches, each kind the weightiest first.

    Args:
        data: The study.
        predictions: Rows of `predictions.parquet`, under the index of the study's epochs.
        classes: Every class that is labelled or predicted; none if there are only METs.
        model: The final model. It predicts nothing here, but says which mappings of the axes matter.
        is_external: Whether the model was trained on another study.
    """
    tracks = tracks_of(data, predictions, classes)
    if not tracks:
        return Screening()
    camera = Camera(data.table, model)
    by_pid = {track.pid: track for track in tracks}
    turned = turned_recordings(data, list(by_pid), model, is_external)
    suspects = [_axes_suspect(by_pid[pid], axes, camera) for pid, axes in turned.axes.items()]
    limits = []
    if turned.unjudged:
        limits.append(
            f"The axes of {turned.unjudged} of them could not be checked: that takes each axis's mean, and some "
            "walking or running, both there and in at least two other participants."
        )
    if not classes:
        return Screening(suspects, len(tracks), [*limits, "With no classes, labels and clocks cannot be checked."])

    shifts = clock_shifts(tracks, Confusions.of(tracks, len(classes)))
    for pid in sorted(shifts, key=lambda pid: -shifts[pid].gain.size):
        suspects.append(_clock_suspect(by_pid[pid], shifts[pid], data.table.recordings[pid], camera))
    # A turned device's predictions say nothing about its labels.
    upright = [track for track in tracks if track.pid not in turned.axes]
    callable_classes = _callable_classes(data, model, is_external)
    for stretch in _unexplained_stretches(upright, shifts, len(classes)):
        if classes[stretch.label] in callable_classes:
            suspects.append(_label_suspect(stretch, classes, camera))
    if len({track.person for track in tracks}) < _AMPLE_PEOPLE:
        limits.append("With so few participants, the model's usual confusions are poorly known, and may be listed.")
    return Screening(suspects, len(tracks), limits)


def _callable_classes(data: Dataset, model: ActivityModel, is_external: bool) -> set[str]:
    """The classes that a held-out prediction could be. Any other label is bound to be called something else."""
    if is_external:
        return set(model.classes)
    behaviour = data.behaviour
    people_by_class = [np.unique(data.person[behaviour.labels == label]) for label in range(len(behaviour.classes))]
    shared = {name for name, people in zip(behaviour.classes, people_by_class, strict=True) if len(people) > 1}
    return shared & set(model.classes)


def _unexplained_stretches(tracks: Sequence[Track], shifts: dict[str, Shift], class_count: int) -> list[Stretch]:
    """The suspect stretches that would remain once the clocks were mended, the weightiest first."""
    if not tracks:
        return []
    mended = []
    for track in tracks:
        labels = track.labels
        if track.pid in shifts:
            labels = np.where(labels == track.labels_after(shifts[track.pid].seconds), labels, NO_CLASS)
        mended.append(replace(track, labels=labels))
    stretches = suspect_stretches(mended, class_count)
    return sorted(stretches, key=lambda stretch: -stretch.length_s * stretch.confidence)


def _axes_suspect(track: Track, axes: str, camera: Camera) -> Suspect:
    """The finding for a turned device."""
    return Suspect(
        pid=track.pid,
        kind="axes",
        start_ns=track.first_ns,
        end_ns=track.clock_ns(track.length_s),
        detail=f"axes={axes} in metadata.csv makes its postures fit other people's",
        picture=camera.of_recording(track),
    )


def _clock_suspect(track: Track, shift: Shift, facts: RecordingFacts, camera: Camera) -> Suspect:
    """The finding for labels that are early or late. Its offset takes the place of any that they have."""
    offset_s = (facts.label_offset_s or 0) + shift.seconds
    way = "later" if shift.seconds > 0 else "earlier"
    detail = (
        f"label_offset={offset_s:.13g} in metadata.csv moves its labels {abs(shift.seconds)} s {way}, where "
        f"{shift.agreement_after:.0%} agree with the predictions"
    )
    if (track.labels != NO_CLASS).any():
        detail += f" (now {shift.agreement_before:.0%})"
    else:
        detail += " (now they miss the recording)"
    if facts.labels is None and facts.label_offset_s is None:
        detail += "; add any offset that the table was made with"
    return Suspect(
        pid=track.pid,
        kind="clock",
        start_ns=track.first_ns,
        end_ns=track.clock_ns(track.length_s),
        detail=detail,
        picture=camera.of_shift(track, shift.seconds),
    )


def _label_suspect(stretch: Stretch, classes: list[str], camera: Camera) -> Suspect:
    """The finding for one stretch."""
    track = stretch.track
    return Suspect(
        pid=track.pid,
        kind="label",
        start_ns=track.clock_ns(stretch.start_s),
        end_ns=track.clock_ns(stretch.end_s),
        label=classes[stretch.label],
        suggested=classes[stretch.called],
        detail=f"{stretch.length_s / 60:.1f} minutes, confidence {stretch.confidence:.2f}",
        picture=camera.of_stretch(track, stretch.start_s, stretch.end_s),
    )
