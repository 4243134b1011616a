"""What a run says of each recording: its device and calibration, and in `evaluate` whether the model applies."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from wristlab.data_schemas.axes import AUTO
from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.feature_table import FeatureTable, RecordingFacts
from wristlab.data_schemas.metrics import Applicability, RecordingEntry
from wristlab.data_schemas.notes import Note, Notes
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.inference.outcomes.quality import MOST_CLIPPED_SHARE
from wristlab.preprocessing.studies.axes_choice import OptionsForModel
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.applicability import (
    accepted_axes,
    cannot_fit_axes,
    facts_in,
    posture_shares,
    unfamiliar_verdict,
    verdict,
)
from wristlab.trainer.trust.epochs import are_moving
from wristlab.trainer.trust.judgement import is_mostly_unfamiliar

_MOST_GROUPED_NOTES = 6
_MOST_NAMES = 4


@dataclass(frozen=True)
class Verdicts:
    """How a study's recordings stand against a model.

    Attributes:
        applicability: Whether the model applies, by each recording's name.
        notes: The doubts, each with one recording as its subject.
        grouped_notes: The commonest of those doubts as results store them, each once with the recordings that share it.
    """

    applicability: dict[str, Applicability]
    notes: Notes
    grouped_notes: Notes


def recording_entries(data: Dataset) -> dict[str, RecordingEntry]:
    """The `recordings` of `metrics.json`, by name."""
    return {
        name: RecordingEntry(
            calibrated=_is_calibrated(facts),
            calibration_source=facts.calibration_source,
            calibration_reason=facts.calibration_reason,
            calibration_error_mg=facts.calibration_error_mg,
            sample_rate_hz=facts.rate_hz,
            make=facts.make,
            device_id=facts.device_id,
            clipped_share=facts.clipped_share,
            axes=facts.axes,
            participant=data.person_of[name],
        )
        for name, facts in data.table.recordings.items()
    }


def _is_calibrated(facts: RecordingFacts) -> bool | None:
    """Whether any coefficients were applied; None if a feature table does not say."""
    if facts.calibration_source is None:
        return None
    return facts.calibration_source not in ("none", "off")


def recording_notes(table: FeatureTable) -> Notes:
    """One note for all the recordings that could not be calibrated, and one for all that are much clipped."""
    recordings, notes = table.recordings, Notes()
    uncalibrated = [name for name, facts in recordings.items() if facts.calibration_source == "none"]
    if uncalibrated:
        reasons = Counter(recordings[name].calibration_reason for name in uncalibrated)
        ((commonest_reason, _),) = reasons.most_common(1)
        notes.add(
            "recordings-not-calibrated",
            f"{len(uncalibrated)} of {len(recordings)} recordings could not be calibrated, and are used as they are: "
            f"{listed(uncalibrated, _MOST_NAMES)} (the commonest reason: {commonest_reason})",
        )
    clipped = [name for name, facts in recordings.items() if (facts.clipped_share or 0) > MOST_CLIPPED_SHARE]
    if clipped:
        cause = f"over {MOST_CLIPPED_SHARE:.1%} of the samples are clipped in {listed(clipped)}"
        notes.add("recordings-clipped", cause)
    return notes


def options_for_model(model: ActivityModel, options: StudyOptions) -> StudyOptions:
    """The options, with what `auto` needs of the model, be it given as `--axes` or in the study's metadata."""
    shares = posture_shares(model)
    if shares is not None:
        return OptionsForModel(**dict(options), posture_shares=shares.tolist(), accepted_axes=accepted_axes(model))
    if options.axes == AUTO:
        raise cannot_fit_axes()
    return options


def held_against(model: ActivityModel, table: FeatureTable, predictions: pd.DataFrame) -> Verdicts:
    """Judge whether the model applies to each of the table's recordings, by its signal and its rows of predictions."""
    unfamiliar = _mostly_unfamiliar(model, table, predictions)
    applicability, notes = {}, Notes()
    recordings_by_note: dict[Note, list[str]] = defaultdict(list)
    for name in table.recordings:
        found = verdict(model, facts_in(table, name))
        if name in unfamiliar and found.applies != 0:
            doubts = found.warnings
            found = unfamiliar_verdict()
            found.warnings.include(doubts)
        applicability[name] = Applicability(found.applies, found.reason)
        notes.include(found.warnings, subject=name)
        for note in found.warnings:
            recordings_by_note[note].append(name)
    return Verdicts(applicability, notes, _grouped(recordings_by_note))


def _mostly_unfamiliar(model: ActivityModel, table: FeatureTable, predictions: pd.DataFrame) -> set[str]:
    """The recordings that are mostly unfamiliar while moving. The predictions have the index of the table's epochs."""
    if model.trust is None:
        return set()
    is_moving = are_moving(model.recipe, table.features)
    by_recording = predictions.groupby("pid")["unfamiliar"]
    return {name for name, flags in by_recording if is_mostly_unfamiliar(flags.to_numpy(bool), is_moving[flags.index])}


def _grouped(recordings_by_note: dict[Note, list[str]]) -> Notes:
    """The commonest notes, each under the names of its recordings, and one more for the recordings of all the rest."""
    commonest_first = sorted(recordings_by_note, key=lambda note: -len(recordings_by_note[note]))
    grouped = Notes()
    for note in commonest_first[:_MOST_GROUPED_NOTES]:
        grouped.include([note], subject=listed(recordings_by_note[note], _MOST_NAMES))
    others = {name for note in commonest_first[_MOST_GROUPED_NOTES:] for name in recordings_by_note[note]}
    if others:
        grouped.add(
            "differs-from-training",
            "these differ from training too",
            "see `recordings` in metrics.json",
            subject=listed(sorted(others), _MOST_NAMES),
        )
    return grouped
